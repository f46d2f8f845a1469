"""Steps that use the factors of an earlier Jacobian."""

import numpy as np
import pytest
from support import case

from rodfem.scenario.scenario import plan_of
from rodfem.solvers.rod.assembly import Assembly
from rodfem.solvers.setup import new_solver

NOISE = {"angle_deg": 2, "pull": 0.2, "correlation_time": 0.5}


def started(changes):
    plan = plan_of(case("refraction", {"noise": NOISE, "duration": 6, **changes}))
    rod = new_solver(plan)
    rod.start(0, *plan.poses[0])
    return rod


def grown(rod, times=(6.0,)):
    for time in times:
        rod.advance_to(time, lambda: None)
    return rod.result()


@pytest.mark.parametrize(
    "changes", [{}, {"shaft.critical_tension": 0.5, "shaft.axial_stiffness": 1e6}, {"shaft.rest_tension": 0.5}]
)
def test_many_steps_need_no_jacobian_and_the_path_is_as_accurate_as_asked(changes, monkeypatch):
    converged = grown(started({**changes, "solver.tolerance": 1e-9}))
    asked, assemble = [], Assembly.assemble

    def counting(self, cells, with_jacobian, loaded):
        asked.append(with_jacobian)
        assemble(self, cells, with_jacobian, loaded)

    monkeypatch.setattr(Assembly, "assemble", counting)
    axon = grown(started(changes))
    assert sum(asked) < 0.8 * axon.effort.steps
    np.testing.assert_allclose(axon.tips[:, 1:3], converged.tips[:, 1:3], atol=3e-4)


def test_rods_that_take_turns_do_not_use_each_others_factors():
    times = np.linspace(0.1, 6, 60).tolist()
    alone = grown(started({}), times)
    rod, twin = started({}), started({"shaft.friction": 1.01})
    for time in times:
        twin.advance_to(time, lambda: None)
        rod.advance_to(time, lambda: None)
    np.testing.assert_array_equal(rod.result().tips, alone.tips)


def test_a_long_rod_does_not_depend_on_the_room_that_an_earlier_one_left():
    plan = plan_of(case("refraction", {"noise": NOISE, "duration": 150, "shaft.remodelling_time": np.inf}))
    rod = new_solver(plan)
    rows = len(rod.history.past)
    first = rod.grow(0, *plan.poses[0], lambda: None)
    assert len(rod.history.past) > rows
    np.testing.assert_array_equal(rod.grow(0, *plan.poses[0], lambda: None).tips, first.tips)
