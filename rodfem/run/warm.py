"""Compiles each model once for each cache and kind of processor, before many ranks ask for it together."""

import contextlib
import gc
import importlib
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numba

from rodfem.core import ranks
from rodfem.core.cache import build_digest, cache_folder, kernel_folder, wanted_folder
from rodfem.core.errors import InputError, warn
from rodfem.core.libraries import DOLFINX, require_version
from rodfem.core.locks import locked
from rodfem.core.signals import Interrupts
from rodfem.run.grower import Grower
from rodfem.scenario.scenario import Scenario, plan_of
from rodfem.solvers.setup import new_solver

_PACKAGE = Path(__file__).parents[1]
# For each part that is compiled, a module whose digest changes when most of its kernels do.
_LAST_COMPILED = {
    "load": "physics/terms.py",
    "rod": "solvers/rod/control.py",
    "tip": "solvers/tip/control.py",
    "walls": "solvers/rod/probes.py",
    "adhesion": "solvers/rod/probes.py",
    "body_force": "solvers/rod/probes.py",
}


def _example(model: str, terms: str) -> Scenario:
    """The least scenario that needs the kernels of a model, and those of "walls", "adhesion" or "body_force"."""
    sections = {
        "walls": {"circles": [[0, 1, 0.5]], "range": 0.5},
        "adhesion": {"strength": 0.1},
        "body_force": lambda x, y, t: (0, 0.1),
    }
    return Scenario(
        model=model,
        duration=1e-3,
        shaft={"axial_stiffness": 100, "bending_stiffness": 1, "viscosity": 1, "friction": 1},
        cone={"radius": 0.5},
        traction={"law": "direct"},
        substrate={"kind": "uniform", "value": 1},
        start={"kind": "disk", "radius": 0, "count": 1, "length": 1},
        **({terms: sections[terms]} if terms else {}),
    )


def _marker(part: str) -> Path:
    """A file that says that this part is in the cache."""
    return kernel_folder() / f"{part}-{build_digest(_PACKAGE / _LAST_COMPILED[part])}.ready"


@contextlib.contextmanager
def _collecting_no_garbage() -> Iterator[None]:
    """The compiler makes millions of objects, and searching them for garbage took an eighth of its time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


@contextlib.contextmanager
def _load_compiling_elsewhere() -> Iterator[None]:
    """The load takes half as long to compile as a rod, so a second process puts it into the cache meanwhile.

    That process starts no MPI. If it fails, the load is simply compiled here when it is first needed.
    """
    program = "import gc; gc.disable(); from rodfem.physics.terms import compile_load; compile_load()"
    environment = {**os.environ, "RODFEM_CACHE": str(cache_folder().absolute())}
    silent = subprocess.DEVNULL
    command = [sys.executable, "-c", program]
    with subprocess.Popen(command, cwd=_PACKAGE.parent, env=environment, stdin=silent, stderr=silent) as process:
        try:
            yield
            process.wait()
        finally:
            process.kill()


def _compile(model: str, terms: str, progress: bool) -> None:
    marker = _marker(terms or model)
    if marker.exists() or numba.config.DISABLE_JIT:
        return
    with locked(marker.with_suffix(".lock")), _collecting_no_garbage():
        if marker.exists():
            return
        if progress:
            what = f"the rod's {terms}" if terms else f"the {model} model"
            print(f"Compiling {what}. This takes up to half a minute, once.", file=sys.stderr, flush=True)
        plan = plan_of(_example(model, terms))
        if not _marker("load").exists():
            with _load_compiling_elsewhere():
                load = plan.new_load()
                load.switch_off()
                new_solver(plan, load).grow(0, 0.0, 0.0, 0.0, lambda: None)
        Grower([plan]).grow(0, lambda: None)
        with contextlib.suppress(OSError):
            _marker("load").touch()
            marker.touch()


def _import_fenics() -> None:
    try:
        fenics = importlib.import_module("rodfem.solvers.rod.fenics")
    except ImportError as error:
        raise InputError(
            f"The full rod needs DOLFINx 0.11 and petsc4py ({error}). pip has them only for Linux x86_64: elsewhere "
            "use docker/environment.yml or docker/Dockerfile. The tip-growth model runs without them."
        ) from None
    remedy = "Load that version, or use the one that pip installs with rodfem. The tip-growth model runs without it."
    require_version("DOLFINx", fenics.dolfinx.__version__, DOLFINX, remedy)
    scalar = fenics.PETSc.ScalarType.__name__
    if scalar != "float64":
        raise InputError(
            f"The full rod needs PETSc built for real double precision, and this one is for {scalar}. In the DOLFINx "
            "image run `source dolfinx-real-mode`; with conda install 'petsc=*=real*'. The tip model runs as it is."
        )


def warm_up(
    models: Iterable[str], progress: bool, interrupts: Interrupts | None = None, terms: Iterable[str] = ()
) -> None:
    """Collective. `terms` names the sections that give the rod a term along its shaft."""
    needed, interrupts = sorted(set(models)), interrupts or Interrupts()

    def compile_all() -> None:
        for model in needed:
            _compile(model, "", progress and ranks.is_root())
        for name in sorted(set(terms)):
            _compile("rod", name, progress and ranks.is_root())

    if "rod" in needed:
        ranks.everywhere(_import_fenics)  # PETSc starts and ends on all ranks together
    unwritable = ranks.WORLD.gather(None if cache_folder() == wanted_folder() else wanted_folder())
    if needed and (folder := next(filter(None, unwritable or ()), None)):
        warn(
            f"The cache, {folder}, cannot be written, so every run compiles again. Set the environment variable "
            "RODFEM_CACHE to a lasting, writable folder."
        )
    ranks.from_root(lambda: interrupts.at_once(compile_all))  # enough for one cache, even on a disk without locks
    ranks.everywhere(lambda: interrupts.at_once(compile_all))
