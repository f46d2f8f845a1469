"""Assembles the rod's equations with DOLFINx, into a banded PETSc matrix.

Cells are numbered from the tip. A rod of n cells uses the first n of one long mesh and is clamped where they end,
so splitting, merging or retiring a cell rebuilds nothing.

Two short cuts go beyond what the libraries promise: kernels write the packed coefficients themselves, and the band is
a dense matrix whose rows wrap round. Before a process uses a form, it checks both against the documented way.
"""

import contextlib
import functools
import platform
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from cffi import VerificationError

from rodfem.core.arrays import Ints
from rodfem.core.cache import cache_folder, tools_digest
from rodfem.core.compiled import records
from rodfem.core.errors import InputError
from rodfem.core.lanes import aligned_zeros
from rodfem.core.locks import locked
from rodfem.core.streams import Stream
from rodfem.solvers.rod import forms
from rodfem.solvers.rod.cell import CELL_UNKNOWNS, OWN_UNKNOWNS
from rodfem.solvers.rod.fenics import MPI, PETSc, cpp, fem, mesh
from rodfem.solvers.rod.layout import BAND, COEFFICIENTS, COLUMN, CONSTANTS, FACTORED, LOADED_COEFFICIENTS, Arrays
from rodfem.solvers.stepping.history import POSE_SIZE

_LEAST_CAPACITY = 32  # cells: enough for most rods, which then never change their mesh
_MESHES_KEPT, _FORMS_KEPT = 4, 256  # a rod's count of cells wanders within a narrow range
_COMPILER_WAIT = 120  # seconds
_CELLS_CHECKED = 4  # enough for the rows of the band to wrap round


def _compiler_flags() -> list[str]:
    flags = ["-O3", "-g0", "-fno-math-errno"]
    if platform.machine() == "x86_64":
        # FFCx keys its cache by the flags, so the digest keeps apart the processors that share a folder.
        flags += ["-march=native", f"-DRODFEM_BUILD_{tools_digest()}"]
    return flags


@contextlib.contextmanager
def _sole_compiler(folder: Path) -> Iterator[None]:
    """Hold the form cache, and clear any form that a killed compilation or a purge left in part: FFCx would wait for
    it, then fail, for ever.
    """
    with locked(folder / "lock"):
        for name in {path.name.partition(".")[0] for path in folder.glob("libffcx*")}:
            files = list(folder.glob(f"{name}.*"))
            libraries = [path for path in files if path.suffix == ".so" and path.stat().st_size]
            if not (libraries and {folder / f"{name}.c", folder / f"{name}.c.cached"} <= set(files)):
                for path in files:
                    path.unlink()
        yield


@functools.cache
def _compiled_forms(loaded: bool) -> tuple[forms.WeakForm, Any, Any]:
    weak, folder = forms.weak_form(loaded), cache_folder() / "forms"
    options = {"cache_dir": folder, "timeout": _COMPILER_WAIT, "cffi_extra_compile_args": _compiler_flags()}
    with _sole_compiler(folder):
        try:
            residual, jacobian = (fem.compile_form(MPI.COMM_SELF, f, jit_options=options) for f in weak[:2])
        except (VerificationError, RuntimeError) as error:
            raise InputError(
                f"The rod's forms could not be compiled in {folder} ({error}). FEniCSx needs a C compiler, Python's "
                "headers (on Debian: apt install gcc python3-dev) and some free space there."
            ) from None
    return weak, residual, jacobian


def _places_by_field(element: Any) -> list[Ints]:
    """Where each field of a mixed element has its values, ordered towards the tip."""
    fields, start = [], 0
    for part in element.sub_elements:
        fields.append(start + np.argsort(part.basix_element.points[:, 0]))
        start += part.dim
    return fields


def _places() -> Ints:
    """Where DOLFINx packs a cell's coefficients."""
    (x, y, angle, *forces), past, terms = map(_places_by_field, forms.elements())
    near, *inner, far = np.column_stack([x, y, angle])
    given = CELL_UNKNOWNS + np.concatenate(past), COEFFICIENTS + np.concatenate(terms)
    return np.concatenate([far, *inner, *forces, near, *given])


class Assembly:
    """Serves every rod of up to `capacity` cells, one at a time."""

    def __init__(self, capacity: int) -> None:
        self._mesh = mesh.create_interval(MPI.COMM_SELF, capacity, [-capacity, 0.0])
        self._spaces = [fem.functionspace(self._mesh, element) for element in forms.elements()]
        near, far = self._mesh.geometry.x[self._mesh.geometry.dofmaps[0], 0].T
        assert np.all(near < far)
        self._cells = np.argsort(-far).astype(np.int32)
        # Kernels write the packed coefficients themselves, so these only stand in the forms.
        self._functions = [fem.Function(space) for space in self._spaces]
        self._constants = fem.Constant(self._mesh, np.zeros(CONSTANTS))

        places, size = _places(), capacity * OWN_UNKNOWNS + POSE_SIZE
        by_cell = self._spaces[0].dofmap.list[self._cells][:, places[:CELL_UNKNOWNS]]
        self.arrays = Arrays(
            constants=self._constants.value,
            coefficients=np.zeros((capacity, COEFFICIENTS)),
            loaded_coefficients=np.zeros((capacity, LOADED_COEFFICIENTS)),
            places=places,
            residual=np.zeros(size),
            dofs=np.append(by_cell[:, :OWN_UNKNOWNS], by_cell[-1, OWN_UNKNOWNS:]).astype(np.int64),
            jacobian=aligned_zeros(size, BAND),
            factors=aligned_zeros(capacity, CELL_UNKNOWNS, COLUMN),
            inverses=np.zeros((capacity, OWN_UNKNOWNS, 2)),
            factored=records(FACTORED, 1)[0],
            update=aligned_zeros(size + COLUMN - CELL_UNKNOWNS),
        )
        # Dense storage whose rows wrap round is a band. Unlike a sparse matrix, it finds an entry without a search.
        self._matrix = PETSc.Mat().createDense((BAND, size), array=self.arrays.jacobian.ravel(), comm=PETSc.COMM_SELF)
        order = np.argsort(self.arrays.dofs).astype(PETSc.IntType)
        self._matrix.setLGMap(*(PETSc.LGMap().create(to, comm=PETSc.COMM_SELF) for to in (order % BAND, order)))
        self._forms = functools.lru_cache(maxsize=_FORMS_KEPT)(self._new_forms)

    def assemble(self, cells: int, with_jacobian: bool, loaded: bool = False) -> None:
        """Add to `arrays.residual`, and perhaps to `arrays.jacobian`. A `loaded` rod has terms along its shaft."""
        residual, jacobian, coefficients = self._forms(cells, loaded)
        cpp.fem.assemble_vector(self.arrays.residual, residual, self.arrays.constants, coefficients)
        if with_jacobian:
            cpp.fem.petsc.assemble_matrix(self._matrix, jacobian, self.arrays.constants, coefficients, [])

    def _public_forms(self, cells: int, loaded: bool) -> list[Any]:
        weak, *compiled = _compiled_forms(loaded)
        far_end = 1
        subdomains = {
            fem.IntegralType.cell: [(forms.SHAFT, self._cells[:cells])],
            fem.IntegralType.exterior_facet: [(forms.TIP, np.array([self._cells[0], far_end], dtype=np.int32))],
        }
        functions = dict(zip(weak.coefficients, self._functions, strict=False))
        constants = {weak.constants: self._constants}
        return [
            fem.create_form(form, self._spaces[:1] * rank, self._mesh, subdomains, functions, constants)
            for rank, form in enumerate(compiled, 1)
        ]

    def _new_forms(self, cells: int, loaded: bool) -> tuple[Any, Any, Any]:
        # The Python wrappers of DOLFINx cost as much as assembling so small a system, so forms are used without them.
        residual, jacobian = (form._cpp_object for form in self._public_forms(cells, loaded))
        packed = self.arrays.loaded_coefficients if loaded else self.arrays.coefficients
        shaft, tip = fem.IntegralType.cell, fem.IntegralType.exterior_facet
        return residual, jacobian, {(shaft, 0): packed[:cells], (tip, 0): packed[:1]}

    def agrees_with_dolfinx(self, loaded: bool) -> bool:
        """Whether `assemble` gives, for random fields, what the documented functions of DOLFINx give."""
        arrays, stream = self.arrays, Stream(0)
        arrays.constants[:] = 1 + stream.uniform(CONSTANTS)
        for function in self._functions:
            function.x.array[:] = stream.uniform(len(function.x.array))
        packed = np.hstack([f.x.array[f.function_space.dofmap.list[self._cells]] for f in self._functions])
        arrays.coefficients[:] = packed[:, :COEFFICIENTS]
        arrays.loaded_coefficients[:] = packed
        self.assemble(len(self._cells), True, loaded)

        residual, jacobian = self._public_forms(len(self._cells), loaded)
        wanted = fem.assemble_matrix(jacobian).to_dense()[np.ix_(arrays.dofs, arrays.dofs)]
        rows, columns = np.nonzero(wanted)
        band = np.zeros_like(arrays.jacobian)
        band[columns, rows % BAND] = wanted[rows, columns]
        return np.allclose(arrays.jacobian, band) and np.allclose(arrays.residual, fem.assemble_vector(residual).array)


@functools.cache
def check_assembly(loaded: bool) -> None:
    """Compile a form if need be, and refuse libraries on which the short cuts would give a wrong rod."""
    _compiled_forms(loaded)
    try:
        problem = "" if Assembly(_CELLS_CHECKED).agrees_with_dolfinx(loaded) else "the two differ"
    except (AttributeError, TypeError, RuntimeError) as error:  # PETSc's errors are RuntimeErrors
        problem = str(error).partition("\n")[0]
    if problem:
        version = ".".join(map(str, PETSc.Sys.getVersion()))
        raise InputError(
            f"With this DOLFINx and PETSc {version}, the rod's fast assembly fails its check against the usual one "
            f"({problem}). Use the libraries that pip installs with rodfem, or those of docker/environment.yml. "
            "The tip-growth model runs without them."
        )


@functools.lru_cache(maxsize=_MESHES_KEPT)
def _assembly(capacity: int) -> Assembly:
    return Assembly(capacity)


def assembly_for(cells: int) -> Assembly:
    """The smallest of the shared meshes that holds a rod, cleared of anything that an interrupted one left."""
    assembly = _assembly(max(_LEAST_CAPACITY, 1 << (cells - 1).bit_length()))
    assembly.arrays.residual[:] = assembly.arrays.jacobian[:] = 0.0
    return assembly
