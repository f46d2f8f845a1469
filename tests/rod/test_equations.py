"""The discrete equations of a rod caught in the middle of a turn."""

import numpy as np
import pytest
from support import case

from rodfem.scenario.scenario import plan_of
from rodfem.solvers.rod import cell, frontal, step
from rodfem.solvers.rod.assembly import assembly_for
from rodfem.solvers.rod.layout import BAND
from rodfem.solvers.setup import new_solver
from rodfem.solvers.stepping import bdf
from rodfem.solvers.stepping.history import interpolate


def turning_rod(changes):
    scenario = case("reflection", {"duration": 2.5, "shaft.axial_stiffness": 10, "solver.tolerance": 1e-7, **changes})
    solver = new_solver(plan_of(scenario))
    solver.grow(0, *plan_of(scenario).poses[0], lambda: None)
    return solver, solver.history, slice(solver.history.clock["first"], solver.history.clock["last"])


def assembled_rod():
    """Its assembly with the residual and the Jacobian in place, and that Jacobian as a dense matrix."""
    solver, history, rows = turning_rod({"start.length": 0.5})
    cells = int(rows.stop - rows.start)
    assembly = assembly_for(cells)
    bdf.begin_step(history, 1.0, 3.0)
    step.hold_clamp(history)
    step.write_past(history, solver.material, assembly.arrays)
    step.write_unknowns(history, solver.load.compiled, solver.tracker.force, assembly.arrays)
    assembly.assemble(cells, with_jacobian=True)
    jacobian = np.zeros([cells * cell.OWN_UNKNOWNS + 3] * 2)
    for start in range(0, cells * cell.OWN_UNKNOWNS, cell.OWN_UNKNOWNS):
        own = np.arange(start, start + cell.CELL_UNKNOWNS)
        jacobian[own[:, None], own] = assembly.arrays.jacobian[own, own[:, None] % BAND]
    return solver, rows, assembly, jacobian[:-3, :-3]


def test_the_jacobian_with_the_follower_load_against_finite_differences():
    solver, rows, assembly, jacobian = assembled_rod()
    history, arrays, cells = solver.history, assembly.arrays, int(rows.stop - rows.start)
    state = history.states[0].copy()

    def residual(change):
        history.states[0] = state
        history.states[0][rows][::-1][:, cell.UNKNOWNS] += change.reshape(cells, -1)
        step.write_unknowns(history, solver.load.compiled, solver.tracker.force, arrays)
        arrays.residual[:] = 0.0
        assembly.assemble(cells, with_jacobian=False)
        return arrays.residual[arrays.dofs[: len(jacobian)]]

    assert np.abs(solver.tracker.force[:, 1:4]).max() > 0.1
    differences = [(residual(change) - residual(-change)) / 2e-6 for change in 1e-6 * np.eye(len(jacobian))]
    np.testing.assert_allclose(jacobian, np.transpose(differences), rtol=1e-6, atol=1e-6)


def test_the_elimination_against_lapack():
    _, rows, assembly, jacobian = assembled_rod()
    arrays, cells = assembly.arrays, int(rows.stop - rows.start)
    wanted = np.linalg.solve(jacobian, arrays.residual[arrays.dofs[: len(jacobian)]])
    frontal.factorise(arrays, cells)
    frontal.solve(arrays, cells)
    np.testing.assert_allclose(arrays.update[: len(jacobian)], wanted, atol=1e-8 * np.abs(wanted).max())
    assert not arrays.jacobian.any()
    assert not arrays.residual.any()


def test_a_singular_step_leaves_nothing_that_spoils_the_next():
    _, rows, assembly, jacobian = assembled_rod()
    arrays, cells = assembly.arrays, int(rows.stop - rows.start)
    wanted = np.linalg.solve(jacobian, arrays.residual[arrays.dofs[: len(jacobian)]])
    arrays.factors[:] = arrays.inverses[:] = arrays.update[:] = np.nan
    frontal.factorise(arrays, cells)
    frontal.solve(arrays, cells)
    np.testing.assert_allclose(arrays.update[: len(jacobian)], wanted, atol=1e-8 * np.abs(wanted).max())


def test_friction_balances_the_force_and_the_moment_of_the_cone():
    solver, history, rows = turning_rod({"start.length": 40})  # so long that the base carries nothing
    interpolate(history, 2.5)
    state, rate = history.states[0], history.past
    within, weights = np.polynomial.legendre.leggauss(12)

    def along(rows_of, derivative=0):
        nodes = np.hstack([rows_of[rows.start - 1 : rows.stop - 1, -3:], rows_of[rows, cell.POSES :]])
        values = cell.interpolation(cell.NODES, (within + 1) / 2, derivative) @ nodes.reshape(len(nodes), -1, 3)
        return values[..., 0] + 1j * values[..., 1]

    drag = np.abs(along(state, 1)) * weights / 2 * along(rate)
    x, y, angle = state[rows.stop - 1, -3:]
    assert drag.sum() == pytest.approx(complex(*solver.load(x, y, angle)[:, 0]), abs=2e-5)
    moments = (np.conj(along(state) - complex(x, y)) * drag).imag
    assert np.abs(moments).sum() > 0.01
    assert moments.sum() == pytest.approx(0, abs=2e-5)
