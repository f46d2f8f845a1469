"""Axons that adhere to each other, in one process. tests/parallel has them on several."""

import numpy as np
import pytest
from scipy.special import erf
from support import poses, shaft_case

import rodfem as rf
from rodfem.physics.along import term
from rodfem.physics.along.adhesion import Neighbours

pytestmark = pytest.mark.filterwarnings("ignore::rodfem.RodfemWarning")


def shaft(start, end):
    """Of complex ends, as quadrature points."""
    places, weights = np.polynomial.legendre.leggauss(200)
    points = start + (end - start) * (places + 1) / 2
    return np.column_stack([points.real, points.imag, weights * abs(end - start) / 2])


def sampled(neighbours, points):
    samples = np.zeros((len(points), term.COLUMNS))
    samples[:, :2] = points
    neighbours.add_to(samples, 0.25)
    return samples


def among(shafts):
    neighbours = Neighbours(0.1, 0.125)
    for time in (0.0, 1.0):
        neighbours.move_on(time, np.concatenate(shafts))
    return neighbours


@pytest.mark.parametrize("count", [1, 7])
def test_the_energy_beside_straight_neighbours_against_the_closed_form(count):
    start, direction = -31.3 + 17.1j, np.exp(0.4j)
    along, across = np.random.default_rng(0).uniform([-1, -1], [5, 1], (300, 2)).T
    points = start + direction * (along + 1j * across)
    samples = sampled(among([shaft(start, start + 4 * direction)] * count), np.column_stack([points.real, points.imag]))
    ends = erf(np.array([along, 4 - along]) / (0.125 * np.sqrt(2))).sum(axis=0) / 2
    density = count * ends * np.exp(-((across / 0.125) ** 2) / 2)
    np.testing.assert_allclose(samples[:, term.SHOWN], 1 + density, atol=1e-4 * count)
    np.testing.assert_allclose(samples[:, term.ENERGY], -0.1 * density / (1 + (density / 3) ** 4) ** 0.25, atol=2e-5)


def test_the_force_and_its_derivatives_against_differences():
    neighbours = among([shaft(-1, 1 + 0.1j * k) for k in range(5)])
    points = np.random.default_rng(1).uniform([-1.3, -0.4], [1.3, 0.7], (100, 2))
    samples = sampled(neighbours, points)
    for axis, step in enumerate(1e-8 * np.eye(2)):
        slopes = (sampled(neighbours, points + step) - sampled(neighbours, points - step)) / 2e-8
        for column in (term.ENERGY, term.PULL_X, term.PULL_Y):
            np.testing.assert_allclose(samples[:, column + 1 + axis], slopes[:, column], atol=1e-4)


def test_a_shaft_is_left_out_without_a_trace():
    first, second = shaft(0, 2), shaft(0.1j, 2 - 0.1j)
    points = np.random.default_rng(2).uniform([0, -0.3], [2, 0.3], (50, 2))
    both = among([first, second])
    before = sampled(both, points)
    with both.without(first, first):
        assert np.array_equal(sampled(both, points), sampled(among([second]), points))
    assert np.array_equal(sampled(both, points), before)


@pytest.mark.parametrize(
    "changes", [{"adhesion.strength": 0}, {"start.tips": [(0, 9), (0, -9)], "start.angles_deg": [20, -20]}]
)
def test_without_strength_or_far_apart_axons_follow_their_lone_paths(changes):
    noise = {"angle_deg": 2, "pull": 0.1, "correlation_time": 1, "pull_spread": 0.2}
    scenario = shaft_case("cross", {**changes, "noise": noise, "duration": 4})
    np.testing.assert_allclose(
        poses(rf.grow(scenario).tips), poses(rf.grow(scenario.replace(adhesion=None)).tips), atol=1e-4
    )


def side_by_side(changes):
    start = {"start.tips": [(0, 0.1), (0, -0.1)], "start.angles_deg": [0], "duration": 2}
    return shaft_case("cross", start | changes)


def test_each_pulls_on_the_other():
    upper, lower = rf.grow(side_by_side({})).axons
    assert upper["y"] < 0.05
    assert upper["y"] == pytest.approx(-lower["y"], abs=1e-4)


def test_an_axon_that_fails_keeps_its_shape_and_the_others_go_on_and_adhere_to_it():
    def load(x, y, angle, t):
        return (np.nan, 0) if x > 1.5 and t < 1 else (np.cos(angle), np.sin(angle))

    result = rf.grow(side_by_side({"start.tips": [(3, 0.1), (-1, -0.1)], "duration": 4}).replace(load=load))
    assert result.axons["status"].tolist() == ["failed", "finished"]
    np.testing.assert_allclose(result.shape(0)["y"], 0.1, atol=1e-12)
    assert result.axons["x"][1] > 1
    assert result.path(1)["y"].max() > 0.05


def test_too_little_tension_for_the_adhesion_is_warned_of():
    with pytest.warns(rf.RodfemWarning, match="tension is too low for the adhesion"):
        rf.grow(side_by_side({"adhesion.strength": 0.2, "duration": 0.01}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"adhesion.range": 1e-6}, "adhesion.range = 1e-06 is under the limit"),
        ({"adhesion.strength": 1e6}, "friction × range² / strength = .* not pN"),
    ],
)
def test_a_run_that_could_never_end_is_refused(changes, message):
    with pytest.raises(rf.InputError, match=message):
        rf.grow(side_by_side(changes))


@pytest.mark.filterwarnings("ignore:.*(barely grew|will grow about|too low)")
@pytest.mark.parametrize("slip", [{"adhesion.strength": 80}, {"adhesion.range": 0.001}])
def test_a_slip_of_units_that_makes_a_run_crawl_is_warned_of(slip):
    with pytest.warns(rf.RodfemWarning, match="this run will be very slow"):
        rf.grow(side_by_side(slip | {"duration": 1e-5}))


def test_the_tip_model_names_all_that_it_refuses_and_runs_without_it():
    scenario = side_by_side({"shaft.rest_tension": 0.1})
    with pytest.raises(rf.InputError, match=r"cannot take adhesion or shaft\.rest_tension"):
        rf.grow(scenario, "tip")
    assert len(rf.grow(scenario.set({"adhesion": "unset", "shaft.rest_tension": "unset"}), "tip").axons) == 2


def test_a_sweep_may_hold_cultures_beside_independent_axons(tmp_path):
    sweep = rf.sweep(side_by_side({"duration": 1}), {"adhesion.strength": [0, 0.08]}, out=tmp_path)
    for opened in (sweep, rf.load(tmp_path)):
        lone, adhering = opened.results
        assert "bundle_size" not in lone.shape().dtype.names
        assert adhering.shape()["bundle_size"].max() > 1.8
