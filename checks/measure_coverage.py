"""Counts how often the 95% intervals of `rodfem measure` cover the truth, on synthetic tracks.

python checks/measure_coverage.py [DATA_SETS]
"""

import sys
from pathlib import Path

import numpy as np

import rodfem as rf
from rodfem.results.measures import measures_of
from rodfem.results.persistence import least_lag_for
from rodfem.results.tracks import Track, films_of

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from tracks.walks import ramp, walks

BASE = {"axons": 30, "frames": 60, "step": 4.0, "persistence": 150.0, "slope": 0.0, "turning": 0.0}
CASES = {
    "exact positions": {},
    "error 0.5": {"error": 0.5},
    "error 1, steps of 1": {"error": 1.0, "step": 1.0, "frames": 240},
    "8 axons, error 0.5": {"axons": 8, "error": 0.5},
    "200 axons, error 0.5": {"axons": 200, "error": 0.5},
    "L = 40, error 0.5": {"persistence": 40.0, "error": 0.5},
    "L = 2000, error 0.5": {"persistence": 2000.0, "error": 0.5},
    "smooth over 10": {"memory": 10.0},
    "smooth over 10, error 0.5": {"memory": 10.0, "error": 0.5},
    "smooth over 20, error 0.5": {"memory": 20.0, "error": 0.5},
    "aligned, smooth, error 0.5": {"fan": 0.2, "memory": 10.0, "error": 0.5},
    "faster when stiff, error 0.5": {"slope": 2.0, "error": 0.5},
    "guided, error 0.5": {"turning": 0.01, "error": 0.5},
}


def intervals(summary, case):
    """Each with its truth, where the case has one."""
    if not case["turning"]:
        yield "persistence", summary["persistence_length"], case["persistence"]
    if not case["slope"]:
        yield "speed", summary["means"]["speed"], case["step"]
    yield "speed slope", summary["speed_against_stiffness"]["slope"], case["slope"]
    yield "within axons", summary["speed_against_stiffness"]["slope_within_axons"], case["slope"]
    yield "turning slope", summary["turning_against_gradient"]["slope"], case["turning"]


def covers(told, truth):
    return (told["low"] or -np.inf) <= truth <= (told["high"] or np.inf)


def simulated(count, axons=30, error=0.03):
    """The tip model under weak noise, against the persistence length V/D of the theory. Lengths are in Λ."""
    total = count * axons
    scenario = rf.Scenario.read(Path(__file__).parents[1] / "tests" / "cases" / "straight.toml").replace(
        duration=20.0,
        start=rf.ListStart(tips=[(0, 0)] * total, angles_deg=[0] * total, length=4),
        noise={"angle_deg": 1.5, "correlation_time": 0.4},
        solver={"tolerance": 1e-4},
        output={"interval": 0.4, "frames": 0},
    )
    result, random = rf.grow(scenario, "tip", progress=False), np.random.default_rng(0)
    films = [Track(film.name, film.time, *random.normal([film.x, film.y], error)) for film in films_of(result)]
    found = [measures_of(films[first::count]).summary["persistence_length"] for first in range(count)]
    truth, median = result.summary["persistence_length"], np.median([told["estimate"] for told in found])
    share = np.mean([covers(told, truth) for told in found])
    print(f"{'tip model':30}  persistence {share:.0%} ({median:.3g}/{truth:.3g})")


def under_tension(count, duration, axons=20):
    """Rods with a rest tension, whose tips swing. They are measured with their shaft known, and then without."""
    lab = rf.Lab(
        speed_um_per_h=24, pull_nN=1.7, preferred_stiffness_Pa=200, rest_tension_nN=0.68, persistence_length_um=1000
    )
    scenario = rf.Scenario(
        lab=lab,
        substrate=rf.Uniform(value=200),
        start=rf.DiskStart(radius=100, count=count * axons, length=96),
        duration=duration,
        output=rf.Output(frames=0),
    )
    films, truth = films_of(rf.grow(scenario.set({"noise.seed": 1}), progress=False)), lab.persistence_length_um
    for name, lag in (("known", least_lag_for(scenario.shaft)), ("unknown", 0.0)):
        sets = [films[first::count] for first in range(count)]
        found = [measures_of(tracks, least_lag=lag).summary["persistence_length"] for tracks in sets]
        share = np.mean([covers(told, truth) for told in found])
        median = np.median([told["estimate"] or np.inf for told in found])
        print(f"{f'rods, {duration} min, shaft {name}':30}  persistence {share:.0%} ({median:.3g}/{truth:g})")


def main(count):
    print(f"Share of {count} data sets whose interval covers the truth (median estimate / truth)")
    for name, changes in CASES.items():
        case, found = BASE | changes, {}
        for seed in range(count):
            for what, told, truth in intervals(measures_of(walks(seed, **case), ramp).summary, case):
                found.setdefault((what, truth), []).append((covers(told, truth), told["estimate"] or np.inf))
        cells = [
            f"{what} {np.mean([hit for hit, _ in rows]):.0%} ({np.median([value for _, value in rows]):.3g}/{truth:g})"
            for (what, truth), rows in found.items()
        ]
        print(f"{name:30}", *cells, sep="  ", flush=True)
    simulated(count)
    for duration in (400, 800, 1600):
        under_tension(count, duration)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
