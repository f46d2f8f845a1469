"""A cache that is purged in part, made on another processor, or not writable."""

import gc
import os
import shutil
from pathlib import Path
from unittest import mock

import numba
import numpy as np
import pytest
from support import CASES, ROOT, case, python

import rodfem as rf
from rodfem.core import cache, sources
from rodfem.run import warm
from rodfem.solvers.rod import assembly, fenics

CLUTCH = "import rodfem as rf; print(rf.Clutch(myosin=7.5, binding=2.422298)(0.560189).round(6))"


def test_empty_and_truncated_kernels_are_compiled_again(tmp_path):
    rf.Clutch(myosin=7.5)(1.0)
    (source,) = {path.parent for path in cache.kernel_folder().glob(f"traction_table-{table_digest()}/*.nbi")}
    copy = Path(shutil.copytree(source, tmp_path / "kernels" / source.name))
    for path in copy.glob("*look_up_all*.nbi"):
        path.write_bytes(b"")
    for path in copy.glob("*.nbc"):
        path.write_bytes(path.read_bytes()[:99])
    assert python("-c", CLUTCH, env={"RODFEM_CACHE": str(tmp_path)}) == "0.297708\n"
    assert all(path.stat().st_size > 99 for path in copy.glob("*look_up_all*.nbi"))


def test_the_second_model_starts_no_process_for_the_load_and_leaves_the_collector_on(tmp_path, monkeypatch):
    monkeypatch.setattr(warm, "kernel_folder", lambda: tmp_path)
    with mock.patch.object(warm.subprocess, "Popen") as start:
        warm.warm_up(["rod", "tip"], progress=False)
    assert [call.args[0][-1].endswith("compile_load()") for call in start.call_args_list].count(True) == 1
    assert gc.isenabled()


def table_digest():
    return cache.build_digest(Path(rf.__file__).parent / "physics" / "traction_table.py")


def test_the_key_covers_the_processor_and_the_constants_of_other_files(monkeypatch):
    solvers, before = Path(rf.__file__).parent / "solvers", table_digest()
    assert solvers / "rod" / "cell.py" in sources.dependencies(solvers / "rod" / "control.py")
    assert solvers / "rod" / "cell.py" not in sources.dependencies(solvers / "tip" / "control.py")
    monkeypatch.setattr(cache, "build_digest", cache.build_digest.__wrapped__)
    monkeypatch.setattr(cache, "tools_digest", cache.tools_digest.__wrapped__)
    assert table_digest() == before
    monkeypatch.setattr(numba.config, "CPU_NAME", "generic")
    assert table_digest() != before


LAW = """
from rodfem.core.compiled import kernel
{}


@kernel
def law(x):
    return FACTOR * x + 0
"""


@pytest.fixture
def in_a_copy(tmp_path):
    """Runs Python on a copy of the package, which has a constant that a test may edit."""
    for name in ("core", "physics"):
        shutil.copytree(ROOT / "rodfem" / name, tmp_path / "rodfem" / name, ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copy(ROOT / "rodfem" / "__init__.py", tmp_path / "rodfem")
    (tmp_path / "rodfem/physics/constant.py").write_text("FACTOR = 2\n")
    environment = {"PYTHONPATH": str(tmp_path), "RODFEM_CACHE": str(tmp_path / "cache")}
    return lambda script: python("-c", script, cwd=tmp_path, env=environment)


@pytest.mark.parametrize(("file", "old", "new"), [("law", "+ 0", "+ 18"), ("constant", "2", "20")])
def test_a_law_that_is_edited_after_its_import_is_not_stored_as_the_new_one(in_a_copy, tmp_path, file, old, new):
    (tmp_path / "rodfem/physics/law.py").write_text(LAW.format("from rodfem.physics.constant import FACTOR"))
    edit = f"path = Path('rodfem/physics/{file}.py'); path.write_text(path.read_text().replace({old!r}, {new!r}))"
    assert in_a_copy(f"from pathlib import Path; from rodfem.physics.law import law; {edit}; print(law(1))") == "2\n"
    assert in_a_copy("from rodfem.physics.law import law; print(law(1))") == "20\n"


@pytest.mark.parametrize(
    "statement",
    [
        "from rodfem.physics import (\n    constant,\n)\nFACTOR = constant.FACTOR",
        "from .constant import FACTOR",
        "import rodfem.physics.constant as constant\nFACTOR = constant.FACTOR",
    ],
    ids=["wrapped", "relative", "plain"],
)
def test_every_kind_of_import_is_followed(in_a_copy, tmp_path, statement):
    (tmp_path / "rodfem/physics/law.py").write_text(LAW.format(statement))
    script = "from rodfem.physics.law import law; print(law(1))"
    assert in_a_copy(script) == "2\n"
    assert list(tmp_path.glob("cache/kernels/law-*/*.nbi"))
    (tmp_path / "rodfem/physics/constant.py").write_text("FACTOR = 20\n")
    assert in_a_copy(script) == "20\n"


@pytest.mark.parametrize("lost", [".c", ".c.cached", ".so"])
def test_a_form_that_is_there_in_part_is_cleared(tmp_path, lost):
    whole, part = ([tmp_path / f"libffcx_forms_{name}{end}" for end in (".c", ".c.cached", ".so")] for name in "ab")
    for path in (*whole, *(path for path in part if not path.name.endswith(lost))):
        path.write_text("code")
    with assembly._sole_compiler(tmp_path):
        assert sorted(tmp_path.glob("libffcx*")) == whole


def test_an_unwritable_cache_leaves_nothing_behind(tmp_path):
    script = "from rodfem.core.cache import cache_folder; (cache_folder() / 'kernel').touch(); print(cache_folder())"
    assert str(tmp_path) in python("-c", script, env={"RODFEM_CACHE": os.devnull + "/cache", "TMPDIR": str(tmp_path)})
    assert not list(tmp_path.iterdir())


def test_an_unwritable_cache_is_warned_of(monkeypatch):
    monkeypatch.setattr(warm, "wanted_folder", lambda: Path("/locked"))
    with pytest.warns(rf.RodfemWarning, match="/locked, cannot be written.*RODFEM_CACHE"):
        rf.grow(case("straight"), "tip")


def test_a_complex_petsc_is_refused(monkeypatch):
    monkeypatch.setattr(fenics.PETSc, "ScalarType", np.complex128)
    with pytest.raises(rf.InputError, match="real double precision, and this one is for complex128"):
        rf.grow(case("straight"))


def test_another_version_of_dolfinx_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(fenics.dolfinx, "__version__", "0.9.0.dev0")
    with pytest.raises(rf.InputError, match=r"needs DOLFINx 0\.11, and this Python has 0\.9\.0\.dev0\. Load"):
        rf.grow(case("straight"))


def test_a_newer_numba_is_refused_before_its_private_names_are_used(tmp_path):
    newer = "import numba; numba.__version__ = '0.99.0'; del numba.core.caching._CacheLocator"
    run = f"from rodfem.cli import main; main(['run', '{CASES / 'straight.toml'}', '--out', '{tmp_path}'])"
    printed = python("-c", f"{newer}; {run}", expect=2)
    assert "and this Python has 0.99.0. Install one of those" in printed
    assert "Traceback" not in printed


@pytest.mark.parametrize("fault", ["an entry is lost", "a private name is gone"])
def test_an_assembly_that_differs_from_the_documented_one_is_refused(monkeypatch, fault):
    assemble = assembly.Assembly.assemble

    def faulty(self, *arguments):
        assemble(self, *arguments)
        if fault == "a private name is gone":
            raise AttributeError("no _cpp_object")
        self.arrays.jacobian[45, 2] = 0.0

    monkeypatch.setattr(assembly.Assembly, "assemble", faulty)
    with pytest.raises(rf.InputError, match="fails its check against the usual one"):
        assembly.check_assembly.__wrapped__(False)
