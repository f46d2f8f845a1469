import math

import numpy as np
import pytest
from scipy.integrate import quad_vec

import rodfem as rf
from rodfem.physics.load import LoadParts, TipLoad

CLUTCH = rf.Clutch(myosin=7.5, drag=1, binding=2.422298)


def load_of(substrate, traction=None, tolerance=1e-8, **cone):
    return TipLoad(
        LoadParts(substrate, traction or rf.Direct(), rf.Cone(**{"radius": 0.5, **cone})), tolerance, duration=1
    )


@pytest.mark.parametrize("half_angle", [5, 45, 90, 150, 180])
@pytest.mark.parametrize("width", [0.125, 1e-3])
def test_the_rim_integral_against_quadrature(half_angle, width):
    substrate, half = rf.Interface(left=1, right=0.3, width=width), np.radians(half_angle)

    def pull(phi):
        return 2 * 0.5 * CLUTCH(substrate(-0.2 + 0.5 * np.cos(phi), 0)) * np.array([np.cos(phi), np.sin(phi)])

    exact, _ = quad_vec(pull, 1.1 - half, 1.1 + half, epsabs=1e-11)
    force = load_of(substrate, CLUTCH, 1e-5, half_angle_deg=half_angle, density=2)(-0.2, 0, 1.1)
    np.testing.assert_allclose(force[:, 0], exact, atol=1e-6)


@pytest.mark.parametrize("x", [-0.4999, -0.498, -0.45, -0.3])
def test_a_step_is_felt_however_little_the_rim_overlaps_it(x):
    heading, arc = 0.47, np.arccos(-x / 0.5)
    exact = np.array([np.cos(heading), np.sin(heading)]) + np.array([0.25 * np.sin(arc), 0])
    force = load_of(rf.Interface(left=1, right=1.25, width=0), tolerance=1e-5)(x, 0, heading)
    np.testing.assert_allclose(force[:, 0], exact, atol=1e-5)


@pytest.mark.parametrize("half_angle", [30, 90, 140])
def test_the_linearised_force_is_exact_on_a_linear_field(half_angle):
    field = rf.Gradient(value=2, gradient=(0.3, -0.7))
    full, linear = (load_of(field, half_angle_deg=half_angle, force=rule) for rule in ("integral", "linearised"))
    np.testing.assert_allclose(linear(0.2, 0.1, 2.0), full(0.2, 0.1, 2.0), atol=1e-8)


@pytest.mark.parametrize("rule", ["integral", "linearised"])
@pytest.mark.parametrize("traction", [CLUTCH, rf.Direct()])
@pytest.mark.parametrize(
    "substrate",
    [rf.Interface(left=1, right=0.3, width=0.1), rf.SubstrateFunction(function=lambda x, y, t: 1.5 + np.sin(x * y))],
)
def test_derivatives(substrate, traction, rule):
    load, pose = load_of(substrate, traction, force=rule, half_angle_deg=70), np.array([-0.1, 0.8, 0.7])
    differences = [(load(*pose + step) - load(*pose - step))[:, 0] / 2e-5 for step in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(load(*pose)[:, 1:], np.transpose(differences), atol=1e-5)


@pytest.mark.parametrize(("offset", "heading"), [(1.0, 0.0), (0.0, 0.01), (-0.5, 0.01)])
def test_correction_3_the_restoring_force_near_the_optimal_line(offset, heading):
    radius, slope, half = 0.5, -1e-5, np.radians(60)
    load = load_of(rf.Gradient(value=CLUTCH.optimal_stiffness, gradient=(0, 10 * slope)), CLUTCH, half_angle_deg=60)
    sideways = load(0, offset * radius, heading)[:, 0] @ [-np.sin(heading), np.cos(heading)]

    def expansion(factor):
        shape = factor * offset * (half - np.sin(half) * np.cos(half)) + 4 * heading * np.sin(half) ** 3
        return radius**3 * CLUTCH.peak_curvature * (10 * slope) ** 2 * shape / 6

    assert sideways == pytest.approx(expansion(6), rel=0.01, abs=0)
    assert offset == 0 or abs(sideways / expansion(3)) > 1.9


def test_a_map_under_the_clutch_gives_the_force_of_its_own_samples(tmp_path):
    np.save(tmp_path / "map.npy", np.random.default_rng(0).lognormal(0, 1, (8, 8)))
    measured = rf.Map(file=tmp_path / "map.npy", pixel_size=1, first_row="top", value_unit="Pa")
    direct, sampled = (load_of(field, CLUTCH) for field in (measured, rf.SubstrateFunction(function=measured.__call__)))
    np.testing.assert_allclose(direct(3.3, 2.9, 1.0), sampled(3.3, 2.9, 1.0), atol=1e-6)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y, t: np.linalg.norm([x, y]),
        lambda x, y, t: np.linalg.norm([x, y]) + 0 * x,
        lambda x, y, t: math.hypot(x, y),
    ],
)
def test_a_function_written_for_one_point_is_not_misread(function):
    assert rf.SubstrateFunction(function=function)([3, 6, 9], [4, 8, 12]).tolist() == [5, 10, 15]


def test_a_function_written_for_arrays_only_is_not_called_point_by_point():
    def clipped(x, y, t):
        stiffness = x + y
        stiffness[stiffness > 15] = 15
        return stiffness

    assert rf.SubstrateFunction(function=clipped)([3, 6, 9], [4, 8, 12]).tolist() == [7, 14, 15]


def test_a_jump_in_a_function_is_integrated_and_warned_of():
    step = rf.SubstrateFunction(function=lambda x, y, t: np.where(x < 0, 1, 1.25))
    with pytest.warns(rf.RodfemWarning, match="jumps"):
        force = load_of(step, tolerance=1e-5)(-0.3, 0, 0)
    np.testing.assert_allclose(force[:, 0], [1.2, 0], atol=1e-6)
