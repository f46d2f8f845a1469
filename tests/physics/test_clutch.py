import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import exp1
from support import CASES, read_table

import rodfem as rf

PAPER = rf.Clutch(myosin=7.5, drag=1, binding=2.422298)
X_STAR, H_STAR, H_CURVATURE = 0.38669814936664, 0.29770797251188, -0.4724688


def test_traction_matches_thirty_digit_values():
    for myosin, drag, binding, chi, traction in read_table(CASES / "clutch.csv").tolist():
        assert rf.Clutch(myosin=myosin, drag=drag, binding=binding)(chi) == pytest.approx(traction, rel=1e-7, abs=0)


def test_landmarks():
    assert PAPER.optimal_stiffness == pytest.approx(0.560189, abs=1e-6)
    assert PAPER.peak_curvature == pytest.approx(-0.182665, abs=1e-6)
    assert PAPER.critical_myosin == pytest.approx(H_STAR + 1 / X_STAR, rel=1e-12)
    assert PAPER.rigid_traction == pytest.approx(PAPER(1e12), rel=1e-9)
    peak = minimize_scalar(lambda chi: -PAPER(chi), bounds=(0.1, 3), options={"xatol": 1e-9})
    assert (peak.x, -peak.fun) == pytest.approx((PAPER.optimal_stiffness, H_STAR), rel=1e-6)


@pytest.mark.parametrize("derivative", [1, 2])
def test_derivatives(derivative):
    chi = np.geomspace(1e-2, 1e2, 40)
    difference = (PAPER(1.00001 * chi, derivative - 1) - PAPER(0.99999 * chi, derivative - 1)) / (2e-5 * chi)
    np.testing.assert_allclose(PAPER(chi, derivative), difference, rtol=1e-5)


def test_correction_2_the_curvature_at_the_peak():
    def as_printed(clutch):
        excess = X_STAR * (clutch.myosin - H_STAR) - 1
        return H_CURVATURE / (1 - np.exp(X_STAR) / (X_STAR * exp1(X_STAR)) - 1 / (excess * X_STAR)) ** 2

    scaled = []
    for clutch in (PAPER.replace(myosin=myosin) for myosin in (7.5, 1e3, 1e5)):
        best = clutch.optimal_stiffness
        measured = clutch(best * np.array([0.998, 1, 1.002])) @ [1, -2, 1] / (0.002 * best) ** 2
        assert clutch.peak_curvature == pytest.approx(measured, rel=1e-3)
        assert abs(measured / as_printed(clutch)) > 2
        scaled.append(best**2 * measured)
    assert scaled[2] == pytest.approx(scaled[1], rel=0.02)


def test_no_optimum_and_only_positive_durotaxis_below_the_critical_myosin():
    weak, chi = PAPER.replace(myosin=2.8), np.geomspace(1e-3, 1e4, 200)
    assert weak.optimal_stiffness is None
    assert weak.peak_curvature is None
    assert np.all(weak.sensitivity(chi) > 0)
    assert np.array_equal(PAPER.sensitivity(chi) > 0, chi < PAPER.optimal_stiffness)


@pytest.mark.parametrize("chi", [0.05, 0.56, 20])
def test_the_bridges_carry_the_traction_and_balance_the_actin(chi):
    def moment(power):
        return quad(lambda y: y**power * PAPER.bridge_distribution(chi, y), 0, 20)[0]

    assert moment(0) == pytest.approx(PAPER.bound_bridges(chi), rel=1e-7)
    assert moment(1) / PAPER.binding == pytest.approx(PAPER(chi), rel=1e-7)
    u = PAPER.bridge_distribution(chi, 0) / PAPER.binding
    assert PAPER.actin_speed(chi) == pytest.approx((1 + moment(0) / chi) / u, rel=1e-7)


def test_nothing_pulls_on_ground_without_stiffness():
    assert PAPER([0, -1]).tolist() == [0, 0]


def test_scales():
    scaled = PAPER.replace(force_scale=0.1, stiffness_scale=6000)
    assert scaled(3000, 1) == pytest.approx(0.1 / 6000 * PAPER(0.5, 1))
    assert scaled.optimal_stiffness == pytest.approx(6000 * PAPER.optimal_stiffness)


def test_stick_slip_is_refused():
    with pytest.raises(rf.InputError, match="stick-slip"):
        rf.Clutch(myosin=0.3, drag=0.003)
