"""Costs of whole `rodfem run` processes, output included. A marginal cost is the slope between two ensemble sizes."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import tomli_w
from timing import whole_process

import rodfem as rf
from rodfem.scenario_file import to_tables

HERE = Path(__file__).parent
CASES = HERE.parent / "tests" / "cases"
RODFEM = [sys.executable, "-m", "rodfem"]
COUNTS = {"baseline": (10, 110), "rod": (10, 110), "tip": (1000, 6000)}


def scenarios():
    scatter = rf.ScatterStart(centre=(-1.5, 0), spread=0.3, angle_deg=60, angle_spread_deg=10, count=1, length=6)
    interface = rf.Scenario.read(CASES / "reflection.toml").replace(start=scatter)
    # Half of these axons stop almost at once, and the others grow four times as far as usual.
    wall = rf.Target(polygon=[(-2, -9), (-2, 9), (-3, 9), (-3, -9)])
    uneven = interface.set({"duration": 48, "start.angle_spread_deg": 180, "target": wall})
    found = {"interface": interface, "uneven": uneven}
    if folder := os.environ.get("RODFEM_SAMPLE_DATA"):
        brain = rf.Map(file=Path(folder).absolute() / "xenopus_brain_1.csv", length_unit="m", value_unit="Pa")
        start = scatter.replace(centre=brain._outline().centroid.coords[0], spread=30, angle_spread_deg=180, length=80)
        found["brain"] = rf.Scenario.read(CASES / "physical.toml").replace(substrate=brain, start=start)
    return found


class Runs:
    def __init__(self, folder, repeats):
        self.folder, self.repeats, self.scenarios = folder, repeats, scenarios()
        for name, scenario in self.scenarios.items():
            (folder / f"{name}.toml").write_text(tomli_w.dumps(to_tables(scenario, str)), encoding="utf-8")

    def once(self, name, model, count, ranks=1):
        file, out = self.folder / f"{name}.toml", self.folder / "out"
        shutil.rmtree(out, ignore_errors=True)
        if model == "baseline":
            return whole_process([sys.executable, HERE / "baseline.py", file, count])
        command = [*RODFEM, "run", file, "--out", out, "--model", model, "--set", f"start.count={count}", "--quiet"]
        return whole_process(["mpirun", "-n", ranks, *command] if ranks > 1 else command, one_core=ranks == 1)

    def marginal(self, *runs):
        """Seconds per axon for each run. Repeats take turns, so that a busy spell of the machine hits all alike."""
        seconds = [
            [[self.once(name, model, count, ranks).seconds for count in COUNTS[model]] for name, model, ranks in runs]
            for _ in range(self.repeats)
        ]
        slopes = np.diff(np.min(seconds, axis=0))[:, 0] / [np.ptp(COUNTS[model]) for _, model, _ in runs]
        return dict(zip(runs, slopes, strict=True))

    def distance(self, name):
        """Growth lengths grown per axon."""
        scenario = self.scenarios[name].set({"start.count": 110})
        return (rf.grow(scenario, "tip").axons["length"].mean() - scenario.start.length) / scenario.shaft.growth_length


def line(what, value, target):
    print(f"  {what:52}{value:>10}   target: {target}", flush=True)


def report_costs(runs):
    plain = [(name, model, 1) for name in runs.scenarios.keys() - {"uneven"} for model in ("rod", "tip")]
    shared = [("interface", "rod", 2), ("interface", "tip", 2), ("uneven", "rod", 1), ("uneven", "rod", 2)]
    cost = runs.marginal(("interface", "baseline", 1), *plain, *shared)
    baseline, rod, tip = (cost["interface", model, 1] for model in COUNTS)
    print(f"\nMarginal cost per axon: baseline {1e3 * baseline:.1f} ms, rod {1e3 * rod:.1f} ms, tip {1e3 * tip:.2f} ms")
    line("rod / baseline", f"{rod / baseline:.2f}", "2 or less")
    line("baseline / tip", f"{baseline / tip:.0f}", "30 or more")
    for model in ("rod", "tip"):
        ratio = "not run"
        if "brain" in runs.scenarios:
            on_map, analytic = (cost[name, model, 1] / runs.distance(name) for name in ("brain", "interface"))
            ratio = f"{on_map / analytic:.2f}"
        line(f"{model}: Xenopus map (RODFEM_SAMPLE_DATA) / interface", ratio, "2 or less, per Λ")
    for name, model, _ in (run for run in shared if run[2] == 2):
        line(f"{model}: one rank / two, {name}", f"{cost[name, model, 1] / cost[name, model, 2]:.2f}", "1.7 or more")


def report_sizes(runs):
    print("\nLarge ensembles")
    for model, count in (("tip", 10_000), ("rod", 1_000)):
        one, tenth, whole = (
            min(runs.once("interface", model, n) for _ in range(r)) for n, r in ((1, 3), (count // 10, 2), (count, 1))
        )
        line(f"{model}: peak memory for {count:,} axons", f"{whole.megabytes:.0f} MB", "under 1,000")
        ratio = (whole.seconds - one.seconds) / (tenth.seconds - one.seconds)
        line(f"{model}: time for ten times the axons, less the start", f"{ratio:.1f}", "10")
    far = [runs.scenarios["interface"].set({"duration": end, "output.frames": 0}) for end in (100, 1000)]
    short, long = (rf.grow(scenario, progress=False).summary["solver"]["seconds"] for scenario in far)
    line("rod: time for 1,000 Λ / 100 Λ", f"{long / short:.1f}", "10")


def report_start(runs):
    print("\nFrom the shell")
    one = [*RODFEM, "run", CASES / "reflection.toml", "--out", runs.folder / "out", "--overwrite"]
    for what, command, target in (("one rod", one, "under 3"), ("rodfem --help", [*RODFEM, "--help"], "immediate")):
        line(what, f"{np.median([whole_process(command, one_core=False).seconds for _ in range(5)]):.2f} s", target)
