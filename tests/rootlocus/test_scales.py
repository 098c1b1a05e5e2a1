"""Loops whose numbers span many decades, beside closed forms and exact arithmetic."""

from fractions import Fraction

import control as ct
import numpy as np
import pytest
from flint import ctx, fmpq_mat, fmpq_poly

import robustpoles as rp
from robustpoles.algebra.rationals import exact
from robustpoles.results.verdict import Verdict
from robustpoles.rootlocus import stable_gains
from tests.support import R

s = rp.tf("s")
g = rp.Parameter("g", 1, bounds=(0.9, 1.1))


def between(low, high):
    return rp.Parameter("a", (low + high) / 2, bounds=(low, high))


def roots(polynomial):
    with ctx.workprec(200):
        return np.array([complex(root) for root, _ in polynomial.complex_roots()])


@pytest.mark.parametrize(
    "plant",
    [
        ((5 * s + 1) / (5 * s + 3)) ** 4,
        rp.tf(np.poly([-0.2] * 4), np.poly([-0.6] * 4)),
        (s + 0.2) / ((s + 0.6) * (s + 0.6 + 1e-12)),
    ],
    ids=["repeated", "spread by rounding", "tight"],
)
def test_a_repeated_pole_does_not_set_the_scale(plant):
    locus = (g * plant).robust_root_locus()
    assert locus.stable_gains(time_limit=None) == [(0, np.inf)]
    assert locus.gains.max() > 1
    left, right = locus.plot(sections=[]).axes[0, 0].get_xlim()
    assert left < -0.6 and right > 0


@pytest.mark.parametrize(("far", "distance"), [(0.6, 0.6), (2.0**20, 1.0)])
def test_a_triple_pole_reaches_the_boundary(far, distance):
    locus = (g / (s + far) ** 3).robust_root_locus()
    gains = locus.stable_gains(R.left_half_plane(far - distance), time_limit=None)
    np.testing.assert_allclose(gains, [(0, 8 * distance**3 / 1.1)], rtol=1e-5)


@pytest.mark.parametrize("slowest", [1e-6, 1e-3])
def test_a_slow_member_sets_the_safe_gains(slowest):
    plant = 1 / (s * (s + between(slowest, 1e3)) * (s + 1e6))
    ((low, high),) = plant.robust_root_locus().stable_gains(time_limit=None)
    routh = slowest * 1e6 * (slowest + 1e6)
    assert 0 < low < 2e-6 * routh
    assert (1 - 1e-5) * routh < high < routh


def test_an_integrator_that_is_inside_by_rounding():
    plant = rp.c2d(rp.ss(ct.ss(ct.tf([1, 0.2, 4], [1, 1, 9, 1, 0]))), 1e-3)
    ((low, high),) = (plant * g).robust_root_locus().stable_gains(time_limit=None)
    assert low < 1e-5 and high > 1e3


def test_a_proof_that_runs_out_of_its_share_warns(monkeypatch):
    verdict = stable_gains.verdict

    def hurried(subject, region, method, options):
        """Use up the time of any range that reaches above 50."""
        if subject.domain.nominal[0] + subject.domain.high[0] < 50:
            return verdict(subject, region, method, options)
        options.clock.deadline = options.clock.started
        return Verdict("unknown", method)

    monkeypatch.setattr(stable_gains, "verdict", hurried)
    locus = (g / (s * (s + 4) * (s + 4))).robust_root_locus()
    with pytest.warns(rp.TimeLimitWarning, match="others may be too; raise time_limit$"):
        gains = locus.stable_gains(time_limit=1e6)
    assert gains[-1][1] < 50


@pytest.mark.parametrize(
    ("low", "point"), [(1e-6, -1.1e-6), (1e-3, -1.0001e-3), (1e-6, -1.0001e-6)]
)
def test_a_pole_next_to_the_end_of_a_wide_range_of_zeros(low, point):
    locus = ((s + between(low, 1e3)) / s**2).robust_root_locus()
    assert locus.contains(point)
    assert not locus.contains(-0.9 * low)
    least_gain = Fraction(point) ** 2 / -(Fraction(point) + Fraction(low))
    ((first, last),) = locus.gain_intervals(point)
    assert first <= least_gain and last == np.inf


def test_a_numerator_that_vanishes_does_not_fill_the_plane():
    locus = (between(0, 1) * (s + 1) / (s + 4)).robust_root_locus()
    assert locus.contains([-2, -5, 1, -2 + 1j, -1]).tolist() == [True, False, False, False, False]


@pytest.mark.parametrize("outer", [False, True])
@pytest.mark.parametrize(("fast", "gain"), [(1e5, 1e8), (1e8, 1e-6)])
def test_slow_real_poles_beside_fast_ones(fast, gain, outer):
    a = between(1, 2)
    plant = (s + 1e-6) * (s + (a * a if outer else a)) / (s**3 * (s + 10 * fast) * (s + fast))
    found = plant.robust_root_locus().cross_section(gain).real_intervals
    x, (small, large, k) = fmpq_poly([0, 1]), exact([1e-6, fast, gain])
    slow = []
    for zero in (1, 4 if outer else 2):
        poles = roots(x**3 * (x + 10 * large) * (x + large) + k * (x + small) * (x + zero))
        real = poles.real[poles.imag == 0]
        assert all(any(low <= pole <= high for low, high in found) for pole in real)
        slow.append(real.max())
    np.testing.assert_allclose(found[-1], sorted(slow), rtol=1e-2 if outer else 1e-15)


def test_the_tiny_pole_of_a_delay():
    dt = 1e-6
    z = rp.tf([1, 0], [1], dt)
    section = (g * (dt / (z - 1 + dt)) ** 6 / z).robust_root_locus().cross_section(1)
    expected = np.array([[-1.1, -0.9]]) * (dt / (1 - dt)) ** 6
    np.testing.assert_allclose(section.real_intervals, expected, rtol=1e-12)


@pytest.mark.parametrize("low", [1e-10, 1e-12, 1e-100])
def test_a_leading_coefficient_next_to_zero(low):
    section = (1 / (between(low, 1) * s + 1)).robust_root_locus().cross_section(1)
    fastest = 2 / Fraction(low)
    ((left, right),) = section.real_intervals
    assert right == -2
    assert fastest <= -left < (1 + 1e-15) * fastest
    assert 1 + fastest <= section.radius_bound < (1 + 1e-15) * (1 + fastest)


def test_the_poles_of_badly_conditioned_matrices():
    U, _, V = np.linalg.svd(np.random.default_rng(1).normal(size=(3, 3)))
    T = U @ np.diag([1, 1e2, 1e4]) @ V
    plant = ct.ss(ct.tf(1, [1, 3, 2, 0]))
    A, B, C = T @ plant.A @ np.linalg.inv(T), T @ plant.B, plant.C @ np.linalg.inv(T)
    locus = (g * rp.ss(A, B, C, 0)).robust_root_locus()
    A, B, C = (fmpq_mat(exact(M).tolist()) for M in (A, B, C))
    for gain in (1, 100, 10**6):
        assert locus.contains(roots((A - B * C * gain).charpoly()), gain).all()
    assert [len(piece.nominal_poles) for piece in locus.cross_section(100).components] == [1] * 3


def test_no_gain_is_tried_beyond_the_loss_of_degree(monkeypatch):
    verdict, calls = stable_gains.verdict, []
    monkeypatch.setattr(stable_gains, "verdict", lambda *args: calls.append(1) or verdict(*args))
    locus = (between(-0.1, 1) * (s + 1) / (s + 4)).robust_root_locus()
    np.testing.assert_allclose(locus.stable_gains(time_limit=None), [(0, 10)], rtol=1e-5)
    assert len(calls) < 20
