import numpy as np
import pytest
from scipy.integrate import solve_bvp
from support import CASES, case, measured_gain, read_table

import rodfem as rf

STIFF = {"shaft.axial_stiffness": 1e8, "shaft.viscosity": 8, "shaft.friction": 2}  # Λ = 2 and V = 1/4


@pytest.mark.parametrize("threshold", [0, 0.3])
def test_speed_of_a_straight_rod(threshold):
    path = rf.grow(case("straight", {**STIFF, "shaft.critical_tension": threshold, "duration": 40})).path()[1:]
    np.testing.assert_allclose(path["speed"], (1 - threshold) / 4 * np.tanh(path["length"] / 2), rtol=5e-4)
    lengths = 2 * np.arcsinh(np.sinh(0.25) * np.exp((1 - threshold) / 8 * path["time"]))
    np.testing.assert_allclose(path["length"], lengths, atol=5e-4)


@pytest.mark.parametrize("threshold", [0, 0.3])
def test_tension_decays_behind_the_tip(threshold):
    shape = rf.grow(case("straight", {**STIFF, "shaft.critical_tension": threshold, "start.length": 30})).shape()
    behind = shape["x"][-1] - shape["x"]
    np.testing.assert_allclose(shape["tension"], threshold + (1 - threshold) * np.exp(-behind / 2), atol=2e-3)


def elastica(load, axial_stiffness, with_stretch=True):
    """The tip of a cantilever with B = 1 and rest length 1, under a dead load along y."""

    def slopes(_, state):
        angle, moment = state[2:]
        stretch = 1 + load * np.sin(angle) / axial_stiffness
        lever = stretch if with_stretch else 1
        return [stretch * np.cos(angle), stretch * np.sin(angle), stretch * moment, -lever * load * np.cos(angle)]

    mesh = np.linspace(0, 1, 100)
    solution = solve_bvp(slopes, lambda base, tip: [*base[:3], tip[3]], mesh, np.zeros((4, 100)), tol=1e-9)
    assert solution.success
    return solution.y[:3, -1]


def resting_tip(load, axial_stiffness):
    shaft = rf.Shaft(axial_stiffness=axial_stiffness, bending_stiffness=1, viscosity=1, friction=1, critical_tension=99)
    start = rf.ListStart(tips=[(1, 0)], angles_deg=[0], length=1)
    result = rf.grow(case("straight").replace(shaft=shaft, start=start, load=lambda x, y, angle, t: (0, load)))
    return result.axons[["x", "y", "angle_rad"]][0].item()


@pytest.mark.parametrize("load", [1, 10])
def test_a_cantilever_comes_to_rest_on_the_elastica(load):
    np.testing.assert_allclose(resting_tip(load, 1e9), elastica(load, 1e9), atol=1e-5)


@pytest.mark.filterwarnings("ignore:K/F")
def test_correction_1_the_moment_balance_has_the_stretch_in_it():
    tip = resting_tip(3, axial_stiffness=5)
    np.testing.assert_allclose(tip, elastica(3, 5), atol=1e-5)
    assert np.abs(tip - elastica(3, 5, with_stretch=False)).max() > 0.05


@pytest.mark.parametrize("row", read_table(CASES / "gain.csv").tolist(), ids=str)
def test_steering_gain_of_the_nonlinear_solvers_and_of_the_quick_function(row):
    model, bending, remodelling, length, gain = row
    own = {"remodelling_time": remodelling} if model == "rod" else {"active_length": length}
    shaft = {"bending_stiffness": bending, **own}
    duration = 12 * max(1, bending ** (1 / 3)) + (2 * remodelling if model == "rod" else 20)
    assert measured_gain(model, shaft, gain, duration) == pytest.approx(gain, rel=0.01)
    assert rf.steering_gain(case("straight").shaft.replace(**shaft), 1.0, model) == pytest.approx(gain, rel=1e-3)
