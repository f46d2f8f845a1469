"""The load on an axon's tip as a chain of terms: the one load that both solvers take.

A term is a named tuple with a state in which it does nothing, and a kernel that adds to the force or changes it.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from rodfem.core.arrays import Floats
from rodfem.core.compiled import call_python, kernel
from rodfem.core.linking import address_of_kernel, function_at, kind_of_function, value_at
from rodfem.fields.sampling import SAMPLE_ROWS, sample_field
from rodfem.physics.cone_force import BY_ANGLE, CALM, FORCE, FORCE_COLUMNS, NO_RIM, Reach, Rim, add_cone_force
from rodfem.physics.wavering import QUIET, Wavering, waver


class PythonLoad(NamedTuple):
    """`exchange` carries the pose out in its first row, and the force back. A handle of 0 is no load."""

    handle: int
    exchange: Floats


class Terms(NamedTuple):
    """`strength` holds one number: the factor by which this axon pulls harder than the mean one."""

    cone: Rim
    python: PythonLoad
    strength: Floats
    noise: Wavering


class Load(NamedTuple):
    """What solvers hold: the addresses of the terms and of the kernel that applies them."""

    cone: Reach
    terms: Any
    code: Any


NO_TERMS = Terms(NO_RIM, PythonLoad(0, np.zeros((0, 0))), np.ones(1), QUIET)
TERMS = numba.typeof(NO_TERMS)
APPLY_TERMS = kind_of_function(0, 0.0, 0.0, 0.0, 0.0, np.zeros((2, FORCE_COLUMNS)))


@kernel
def _add_python_load(term: PythonLoad, x: float, y: float, angle: float, time: float, force: Floats) -> None:
    if term.handle:
        term.exchange[0, 0], term.exchange[0, 1], term.exchange[0, 2] = x, y, angle
        call_python(term.handle, 1, time)
        for component in range(2):
            for column in range(BY_ANGLE + 1):
                force[component, column] += term.exchange[component, column]


@kernel
def apply_terms(address: Any, x: float, y: float, angle: float, time: float, force: Floats) -> None:
    terms = value_at(address, TERMS)
    force[:] = 0.0
    add_cone_force(terms.cone, x, y, angle, time, force)
    _add_python_load(terms.python, x, y, angle, time, force)
    for component in range(2):
        for column in range(BY_ANGLE + 1):
            force[component, column] *= terms.strength[0]
    force[0, CALM], force[1, CALM] = force[0, FORCE], force[1, FORCE]
    waver(terms.noise, time, force)


@kernel
def apply_nothing(address: Any, x: float, y: float, angle: float, time: float, force: Floats) -> None:
    force[:] = 0.0


def compile_load() -> None:
    """With the sampling of fields from Python, which every run needs for its checks and its figure."""
    address_of_kernel(apply_terms, APPLY_TERMS)
    sample_field(NO_RIM.grip.fields, 0, np.zeros((SAMPLE_ROWS, 1)), 1, 0.0)


@kernel
def tip_force(load: Load, x: float, y: float, angle: float, time: float, force: Floats) -> None:
    """Fill the columns of `force`: F, ∂F/∂x, ∂F/∂y, ∂F/∂θ, and F without its wavering."""
    function_at(load.code, APPLY_TERMS)(load.terms, x, y, angle, time, force)
