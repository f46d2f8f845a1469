"""The share of length that lies in bundles, and the warning that their axons are not independent."""

from dataclasses import replace

import numpy as np
import pytest
from support import shaft_case
from tracks.bundled import bundled_walks
from tracks.walks import columns_of, joined, walks

import rodfem as rf
from rodfem.results.bundles import traced_bundles
from rodfem.results.tracks import Track, Tracks

pytestmark = pytest.mark.filterwarnings("ignore::rodfem.RodfemWarning")


def line(name, start, end, **more):
    places = np.linspace(start, end, 21)
    return Track(name, None, places.real, places.imag, **more)


def measured(table, **keys):
    return rf.measure(rf.Observed(table=table, y_axis="up", **keys))


def warns(measurement):
    return any("may be far too narrow" in note for note in measurement.summary["warnings"])


def test_shares_and_sizes_of_straight_lines():
    """Three lie together for 1,000 µm, and two of them for 1,000 more. One lies apart, and one crosses them all."""
    lines = [line("a", 0, 2000), line("b", 1j, 2000 + 1j), line("c", 0.5j, 1000 + 0.5j)]
    lines += [line("apart", 50j, 2000 + 50j), line("across", 500 - 500j, 500 + 500j)]
    bundles = traced_bundles(Tracks(lines), 0.0)
    assert bundles["sizes"] == [1, 2, 3]
    assert bundles["share_of_each_size"] == pytest.approx([3 / 8, 2 / 8, 3 / 8], abs=0.005)
    assert (bundles["share"], bundles["mean_size"]) == pytest.approx((5 / 8, 13 / 5), abs=0.005)
    assert (bundles["largest"], bundles["share_by_chance"], bundles["found"]) == (3, 0, True)


def test_branches_of_one_axon_are_no_bundle_and_short_tracks_cannot_tell():
    branches = [line("a", 0, 100, family="a"), line("b", 1j, 100 + 1j, family="a")]
    assert traced_bundles(Tracks(branches), 0.0)["share"] == 0
    assert traced_bundles(Tracks([line("a", 0, 5), line("b", 1j, 5 + 1j)]), 0.0) is None


def test_a_resting_cone_adds_no_length():
    scatter = np.random.default_rng(0).normal(scale=0.5, size=(2, 2000))
    resting = Track("resting", None, 50 + scatter[0], 30 + scatter[1])
    bundles = traced_bundles(Tracks([line("a", 0, 100), line("b", 1j, 100 + 1j), resting]), 0.5)
    assert bundles["share"] > 0.99


def test_traced_bundles_are_reported_and_warned_of(tmp_path):
    measurement = measured(columns_of(bundled_walks(0, [4] * 3 + [1] * 12)))
    assert warns(measurement)
    assert measurement.summary["bundles"]["share"] == pytest.approx(0.5, abs=0.1)
    assert measurement.summary["bundles"]["mean_size"] == pytest.approx(4, abs=0.3)
    measurement.save(tmp_path)
    assert "In bundles, within 2 µm of another axon" in str(rf.load(tmp_path))


@pytest.mark.parametrize("axons", [5, 30, 300])
def test_independent_axons_raise_no_warning_however_crowded(axons):
    assert not any(traced_bundles(Tracks(walks(seed, axons, error=0.5)), 0.5)["found"] for seed in range(3))


def test_tracks_of_different_dishes_do_not_lie_together():
    tracks = walks(0, 6, error=0.5)
    dishes = [columns_of([replace(t, name=dish + t.name) for t in tracks], dish=dish) for dish in "abc"]
    assert measured(joined(*dishes)).summary["bundles"]["share"] < 0.05
    assert measured(joined(*dishes), dish=False).summary["bundles"]["share"] < 0.05


def test_with_dishes_as_the_unit_bundles_are_reported_without_a_warning():
    table = joined(*(columns_of(bundled_walks(seed, [3, 3]), dish=str(seed)) for seed in range(3)))
    by_dish = measured(table)
    assert "In bundles" in str(by_dish)
    assert not warns(by_dish)
    assert warns(measured(table, dish=False))


def test_each_condition_has_its_own_bundles():
    table = joined(
        columns_of(bundled_walks(0, [4] * 3), condition="control"), columns_of(walks(1, 12), condition="drug")
    )
    measurement = measured(table)
    assert [own["bundles"]["found"] for own in measurement.summary["conditions"].values()] == [True, False]
    assert str(measurement).count("In bundles") == 1


def test_grown_bundles_agree_with_the_solvers_own_field():
    tips = [(0, 0.02), (0, 0), (0, -0.02), (0, 3)]
    scenario = shaft_case("cross", {"start.tips": tips, "start.angles_deg": [0], "duration": 1})
    result = rf.grow(scenario)
    measurement = rf.measure(result)
    bundles = measurement.summary["bundles"]
    assert warns(measurement)
    assert bundles["share"] == pytest.approx(0.75, abs=0.02)
    assert bundles["mean_size"] == pytest.approx(np.median(result.shape(1)["bundle_size"]), abs=0.1)
    for alone in (scenario.replace(adhesion=None), scenario.set({"adhesion.strength": 0})):
        assert not warns(rf.measure(rf.grow(alone)))


@pytest.mark.parametrize(("gap", "share"), [(0.02, "100%"), (3, "0%")])
def test_the_control_without_strength_reports_its_share_too(gap, share):
    changes = {"start.tips": [(0, 0), (0, gap)], "start.angles_deg": [0], "duration": 1, "adhesion.strength": 0}
    assert f"of another axon: {share} of the length." in str(rf.measure(rf.grow(shaft_case("cross", changes))))
