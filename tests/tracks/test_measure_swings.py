"""The tip of a shaft under tension swings, which over short lags looks like a shorter persistence length."""

import pytest
from tracks.walks import columns_of, covers, joined, walks

import rodfem as rf

pytestmark = pytest.mark.filterwarnings("ignore::rodfem.RodfemWarning")

TRUTH = 1000
TAUT = rf.Scenario(
    lab=rf.Lab(
        speed_um_per_h=24, pull_nN=1.7, preferred_stiffness_Pa=200, rest_tension_nN=0.68, persistence_length_um=TRUTH
    ),
    substrate=rf.Uniform(value=200),
    start=rf.DiskStart(radius=100, count=20, length=96),
    duration=400,
    output=rf.Output(frames=0),
)


def test_intervals_from_a_few_short_tracks_cover_the_truth():
    """With lags chosen from the tracks alone, fewer than half of them do."""
    results = [rf.grow(TAUT.set({"noise.seed": seed})) for seed in range(15)]
    found = [rf.measure(result).summary["persistence_length"] for result in results]
    assert sum(covers(told, TRUTH) for told in found) >= 13


def test_tracks_too_short_to_outlast_the_swings_are_warned_of():
    notes = rf.measure(rf.grow(TAUT.replace(duration=150))).summary["warnings"]
    assert any("only an apparent one" in note for note in notes)


def test_all_conditions_get_the_lags_that_one_of_them_needs():
    first, second = (walks(seed, persistence=TRUTH) for seed in (0, 1))
    table = joined(columns_of(first, condition="taut"), columns_of(second, condition="slack"))
    observed = rf.Observed(table=table, y_axis="up")
    conditions = {"taut": {}, "slack": {"lab.rest_tension_nN": "unset"}}
    scenario = TAUT.replace(observed=observed, conditions=conditions)
    taut, slack = (own["persistence_length"] for own in rf.measure(scenario).summary["conditions"].values())
    alone = rf.measure(observed).summary["conditions"]["slack"]["persistence_length"]
    assert 3 * TAUT.shaft.growth_length < taut["lags"][0]
    assert alone["lags"][0] < 3 * TAUT.shaft.growth_length < slack["lags"][0]
