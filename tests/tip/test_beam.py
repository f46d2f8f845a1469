import numpy as np
import pytest
from support import case, poses, reference

import rodfem as rf
from rodfem.scenario.scenario import plan_of
from rodfem.scenario.starts import poses_of
from rodfem.solvers.setup import new_solver
from rodfem.solvers.stepping import bdf
from rodfem.solvers.tip import control, step
from rodfem.solvers.tip.beam import CLAMP


def with_fixed_series(size):
    """The tip's poses with a series of this size, and time steps too short to matter."""
    scenario = case("elastic", {"model": "tip", "solver.tolerance": 1e-10, "duration": 3.0})
    solver = new_solver(plan_of(scenario))
    history, system, load = solver.history, solver.system, solver.load.compiled
    solver.parts.hold(history, solver.tracker, solver.shapes, system, load)
    control.start(solver.parts.address, solver.parts.kind, *poses_of(scenario.start)[0])
    while history.times[1] < 3:
        bdf.begin_step(history, 0.1, 3.0)
        assert step.solve_step(system, history, load, solver.tracker.force, size)
        bdf.end_step(history)
    return history.states[1, 0, -3:].copy()


def test_spectral_convergence():
    finest = with_fixed_series(16)
    np.testing.assert_allclose(finest, poses(reference("elastic", "tip"))[2], atol=3e-6)
    errors = np.array([np.abs(with_fixed_series(size) - finest).max() for size in (4, 6, 8, 10)])
    assert np.all(errors[1:] < errors[:-1] / 15)
    assert errors[-1] < 1e-7


def test_the_jacobian_against_finite_differences():
    scenario = case("refraction", {"model": "tip", "duration": 2.0, "shaft.active_length": 1.3, "shaft.friction": 0.8})
    solver = new_solver(plan_of(scenario.set({"solver.tolerance": 1e-8})))
    solver.grow(0, *plan_of(scenario).poses[0], lambda: None)
    history, system, size = solver.history, solver.system, 8
    history.clock["step"] = 0.2
    bdf.begin_step(history, 0.2, 3.0)
    state, columns = history.states[0, 0].copy(), np.r_[:size, CLAMP : CLAMP + 3]

    def residual(change):
        history.states[0, 0, columns] = state[columns] + change * np.r_[np.ones(size), 1.3, 1.3, 1]
        step.linearise(system, history, solver.load.compiled, solver.tracker.force, size, True)
        return system.residual[: size + 3].copy()

    differences = [(residual(change) - residual(-change)) / 2e-6 for change in 1e-6 * np.eye(size + 3)]
    residual(0)
    np.testing.assert_allclose(system.jacobian[: size + 3, : size + 3], differences, atol=1e-8)


def test_resolution_follows_the_tolerance_and_the_boundary_layer():
    def run(changes):
        return rf.grow(case("reflection", changes), "tip")

    default, fine = run({}), run({"solver.tolerance": 1e-9})
    floppy, converged = (run({"shaft.bending_stiffness": 1e-3, "solver.tolerance": t}) for t in (1e-5, 1e-9))
    assert default.axons["unknowns"] < fine.axons["unknowns"] < floppy.axons["unknowns"] < converged.axons["unknowns"]
    np.testing.assert_allclose(poses(floppy.tips), poses(converged.tips), atol=5e-4)


def test_the_trail_is_frozen_and_has_the_curvature_of_its_shape():
    result = rf.grow(case("reflection", {"solver.tolerance": 1e-7}), "tip")
    earlier, final = (result.shape(frame=frame) for frame in (4, -1))
    trail = earlier[earlier["speed"] == 0]
    assert len(trail) > 20
    assert np.array_equal(trail, final[: len(trail)])
    chords = np.diff(final["x"] + 1j * final["y"])
    turn = np.trapezoid(final["curvature"], np.r_[0, np.abs(chords).cumsum()])
    assert turn == pytest.approx(result.axons["angle_rad"][0] - np.pi / 3, abs=2e-3)


def test_a_steep_beam_is_warned_of():
    with pytest.warns(rf.RodfemWarning, match="assumes small deflections"):
        result = rf.grow(case("refraction", {"substrate.right": 3}), "tip")
    assert result.axons["max_slope"][0] > 0.3
    assert rf.grow(case("reflection"), "tip").summary["warnings"] == []


def test_a_beam_that_noise_folds_says_so():
    noise = {"angle_deg": 30, "correlation_time": 1}
    with pytest.warns(rf.RodfemWarning):
        result = rf.grow(case("straight", {"noise": noise, "shaft.bending_stiffness": 1e-3}), "tip")
    assert "folded" in result.axons["reason"][0]
