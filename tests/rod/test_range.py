import numpy as np
import pytest
from support import case, poses

import rodfem as rf


def test_a_thousand_growth_lengths_cost_in_proportion():
    short, long = (rf.grow(case("reflection", {"duration": end, "output.frames": 0})) for end in (100, 1000))
    assert long.axons["status"][0] == "finished"
    assert long.axons["length"][0] > 1000
    assert long.axons["unknowns"][0] == short.axons["unknowns"][0]
    assert long.axons["newton_iterations"][0] < 10.5 * short.axons["newton_iterations"][0]
    assert len(long.shape()) < 10.5 * len(short.shape())
    assert long.shape()["log_growth"][-1] == pytest.approx(1000, rel=0.01)  # γ itself would overflow
    assert long.axons["angle_rad"][0] == pytest.approx(short.axons["angle_rad"][0], abs=1e-5)


@pytest.mark.parametrize("bending", [1e-3, 1, 1e3])
@pytest.mark.parametrize("axial", [5, 1e6])
def test_convergence_over_the_range_of_stiffness(bending, axial):
    scenario = case("reflection", {"shaft.bending_stiffness": bending, "shaft.axial_stiffness": axial})
    default, fine, finest = (poses(rf.grow(scenario.set({"solver.tolerance": t})).tips) for t in (1e-5, 1e-7, 1e-8))
    assert np.abs(fine - finest).max() < 1e-5
    assert np.abs(fine - finest).max() < np.abs(default - finest).max() < 5e-4


def test_a_rod_in_compression_does_not_shrink():
    def load(x, y, angle, t):
        return (1.0 if t < 2 else -0.01), 0.0

    result = rf.grow(case("straight", {"shaft.bending_stiffness": 10, "output.frames": 7}).replace(load=load))
    assert result.shape(frame=6)["tension"].max() < 0
    assert result.shape(frame=6)["log_growth"][-1] == pytest.approx(2, abs=0.01)
    assert result.axons["status"][0] == "stalled"
