"""The Chebyshev–Galerkin form of the tip-growth model's beam.

With ξ = σ/L and y = L w, the curvature is a series w″ = Σ aⱼ Tⱼ(2ξ − 1), integrated twice from the clamp. For each
test function ψ with ψ(0) = 0,

    ∫ ψ (ẇ − v w′ + v ξ k) + β (∫ ψ″ w″ + k ψ′(0)) + f ∫ ψ′ w′ = g ψ(1)

where v = V/L, β = B/ζL⁴, f = F·τ̂/ζL² and g = F·ν̂/ζL². Both tip conditions are natural, so neither is approximated.
The clamp's curvature k = L y_σσ(0) is an unknown of its own, tested with ψ = ξ: the balance of moments gives it to
twice as many digits as the series does. In matrices, for u = (k, a₀, a₁, …),

    mass u̇ + (v advection + β bending + f stretching) u = g tip_test

For Galerkin's method on Chebyshev bases that meet the boundary conditions, see Shen (1995), SIAM J. Sci. Comput. 16,
"Efficient spectral-Galerkin method II".
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from rodfem.core.arrays import Floats
from rodfem.solvers.stepping.history import POSE_SIZE

# A state is one row: u at the front, and these at the back.
TIP, CLAMP = -POSE_SIZE, -2 * POSE_SIZE
ARCLENGTH, TENSION = CLAMP - 1, CLAMP - 2
CLAMP_CURVATURE = 0  # k, the first entry of u
ROW = 0
SAMPLES = np.linspace(0, 1, 9)  # where shapes are recorded


class Beam(NamedTuple):
    """The matrices are held by columns, as in `dense.py`. The leading block of each is that of a shorter series."""

    mass: Floats
    advection: Floats
    bending: Floats
    stretching: Floats
    tip_test: Floats
    deflection: Floats  # w at each of SAMPLES
    curvature: Floats
    tip_deflection: Floats
    tip_slope: Floats


def _basis(size: int, points: Floats, derivative: int) -> Floats:
    """A derivative of w at some points, for each entry of u. The first, k, adds nothing."""
    series = chebyshev.chebint(np.eye(size, size, 1)[:-1], 2 - derivative, lbnd=-1, scl=0.5)
    return np.ascontiguousarray(chebyshev.chebval(2 * points - 1, series).T)


@functools.cache
def beam_matrices(size: int) -> Beam:
    points, weights = legendre.leggauss(size + 2)
    points, weights = (points + 1) / 2, weights / 2
    w, slope, curvature = (_basis(size, points, derivative) for derivative in range(3))
    test, test_slope = w.copy(), slope.copy()
    test[:, 0], test_slope[:, 0] = points, 1.0
    carried = -slope
    carried[:, 0] = points
    bending = curvature.T * weights @ curvature
    bending[0, 0] = 1.0
    deflection = _basis(size, SAMPLES, 0)
    return Beam(
        mass=w.T * weights @ test,
        advection=carried.T * weights @ test,
        bending=bending,
        stretching=slope.T * weights @ test_slope,
        tip_test=np.r_[1.0, deflection[-1, 1:]],
        deflection=deflection,
        curvature=_basis(size, SAMPLES, 2),
        tip_deflection=deflection[-1].copy(),
        tip_slope=_basis(size, SAMPLES, 1)[-1].copy(),
    )
