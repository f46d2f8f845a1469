"""VTK's XML files with raw appended arrays.

meshio has no polylines, which tubes need, and importing VTK itself takes longer than a short run.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

type Arrays = Mapping[str, Any]

_TYPES = {"Float64": "<f8", "Int64": "<i8", "Int32": "<i4", "UInt8": "u1"}
_OPENING = b'<AppendedData encoding="raw">\n_'


def write(path: Path, kind: str, sizes: Mapping[str, int], sections: Mapping[str, Arrays]) -> None:
    """One piece of PolyData or of an UnstructuredGrid. `sections` are Points, PointData, FieldData and so on."""
    root = ElementTree.Element("VTKFile", type=kind, version="1.0", byte_order="LittleEndian", header_type="UInt64")
    data = ElementTree.SubElement(root, kind)
    piece = ElementTree.Element("Piece", {f"NumberOf{name}": str(size) for name, size in sizes.items()})
    blocks, offset = [], 0
    for section, arrays in sections.items():
        parent = ElementTree.SubElement(data if section == "FieldData" else piece, section)
        if section == "PointData":
            parent.set("Scalars", next(iter(arrays)))
        for name, array in arrays.items():
            vtk_type = next(key for key, dtype in _TYPES.items() if array.dtype.name == np.dtype(dtype).name)
            blocks.append(np.ascontiguousarray(array, _TYPES[vtk_type]))
            shape = {"NumberOfTuples": str(len(array)), "NumberOfComponents": str(np.prod(array.shape[1:], dtype=int))}
            ElementTree.SubElement(
                parent, "DataArray", shape, type=vtk_type, Name=name, format="appended", offset=str(offset)
            )
            offset += 8 + array.nbytes
    data.append(piece)
    ElementTree.indent(root)
    with path.open("wb") as file:
        file.write(b'<?xml version="1.0"?>\n' + ElementTree.tostring(root).removesuffix(b"</VTKFile>") + _OPENING)
        for block in blocks:
            file.write(block.nbytes.to_bytes(8, "little"))
            file.write(block.data)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")


def read(path: Path) -> dict[str, dict[str, Any]]:
    """The sections of a file that `write` made."""
    raw = path.read_bytes()
    header = raw.index(_OPENING)
    sections: dict[str, dict[str, Any]] = {}
    for parent in ElementTree.fromstring(raw[:header] + b"</VTKFile>").iterfind(".//DataArray/.."):
        for entry in (child.attrib for child in parent):
            rows, width = int(entry["NumberOfTuples"]), int(entry["NumberOfComponents"])
            array = np.frombuffer(
                raw, _TYPES[entry["type"]], rows * width, header + len(_OPENING) + int(entry["offset"]) + 8
            )
            sections.setdefault(parent.tag, {})[entry["Name"]] = array.reshape(rows, width) if width > 1 else array
    return sections


def write_collection(path: Path, entries: Iterable[tuple[float, str]]) -> None:
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for time, file in entries:
        ElementTree.SubElement(collection, "DataSet", timestep=repr(float(time)), part="0", file=file)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, xml_declaration=True, encoding="utf-8")
