"""Poles that crowd far from the origin, beside exact arithmetic on the formula that was typed."""

import itertools
import pickle
from collections.abc import Callable
from typing import NamedTuple

import control as ct
import numpy as np
import pytest
from flint import ctx, fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st

import robustpoles as rp
from robustpoles.rootlocus import zonotopes
from tests.support import R, seeds

BOUNDS = {"k": (0.9, 1.1), "a": (0.8, 1.2)}
k, a = (rp.Parameter(name, 1, bounds=bounds) for name, bounds in BOUNDS.items())
CORNERS = [dict(zip(BOUNDS, corner)) for corner in itertools.product(*BOUNDS.values())]


def lags(z, dt, k, a):
    w = z - 1
    return k * dt * dt * dt, (w + a * dt) * (w + 2 * dt) * (w + 4 * dt)


def delayed(z, dt, k, a):
    num, den = lags(z, dt, k, a)
    return num, den * z**24


def integrating(z, dt, k, a):
    w = z - 1
    return k * dt * dt * (w + a * dt), w * w * (w + 4 * dt) * (2 * z - 1) * z


def alternating(z, dt, k, a):
    return lags(-z, dt, k, a)


def bilinear(alpha):
    def formula(z, dt, k, a):
        w, step = z - 1, dt * (alpha * z + 1 - alpha)
        return k * step**3, (w + a * step) * (w + 2 * step) * (w + 4 * step)

    return formula


def exact(number):
    return fmpq(*float(number).as_integer_ratio())


def typed_in_z(formula, dt):
    # As a parameter that does not vary, dt is multiplied in the model and not in floats.
    num, den = formula(rp.tf([1, 0], [1], dt), rp.Parameter("dt", dt, bounds=(dt, dt)), k, a)
    return (num / den).fix({"dt": dt})


class Loop(NamedTuple):
    """A `formula` for N and D, and a way to type it. Its slow poles are next to `center`."""

    formula: Callable
    build: Callable = typed_in_z
    center: float = 1.0

    def poles(self, dt, gain, values):
        k, a = (exact(values[name]) for name in BOUNDS)
        z = fmpq_poly([exact(self.center), 1])  # FLINT is quicker with a cluster at zero
        num, den = self.formula(z, exact(dt), k, a)
        with ctx.workprec(200):
            roots = (den + exact(gain) * num).complex_roots()
            return np.array([complex(root + self.center) for root, _ in roots])


LAGS = rp.tf(k, [1, a]) * ct.tf(1, [1, 6, 8])
LOOPS = {
    "lags": Loop(lags),
    "delay": Loop(delayed),
    "integrators and a zero": Loop(integrating),
    "at z = -1": Loop(alternating, center=-1.0),
    "companion form": Loop(lags, lambda formula, dt: rp.ss(typed_in_z(formula, dt))),
    "euler": Loop(lags, lambda _, dt: rp.c2d(LAGS, dt, "euler")),
    "tustin": Loop(bilinear(fmpq(1, 2)), lambda _, dt: rp.c2d(LAGS, dt, "tustin")),
    "backward": Loop(bilinear(1), lambda _, dt: rp.c2d(LAGS, dt, "backward_diff")),
}


@pytest.mark.parametrize(
    ("name", "dt"), [*((name, 1e-7) for name in LOOPS), ("delay", 1e-2), ("tustin", 1e-2)]
)
def test_points_and_witnesses(name, dt):
    loop, gain = LOOPS[name], 20
    locus = loop.build(loop.formula, dt).robust_root_locus()
    section = locus.cross_section(gain)
    # The poles of every member are in, also those at the corners and those of the delay.
    poles = np.concatenate([loop.poles(dt, gain, values) for values in CORNERS])
    assert section.contains(poles).all()
    assert locus.contains(poles).all()
    for x in poles.real[poles.imag == 0]:
        assert any(low - 1e-14 <= x <= high + 1e-14 for low, high in section.real_intervals)
    # Points that are a little further out than the corners are not.
    slow = poles[(np.abs(poles - loop.center) < 10 * dt) & (poles.imag > 0)]
    beyond = slow.real + 1j * (slow.imag.max() + 0.01 * dt)
    assert not section.contains(beyond).any()
    assert section.witness(beyond[0]) is None
    # A point between them has a member with a pole there.
    point = slow.mean()
    found = loop.poles(dt, gain, section.witness(point).values)
    assert np.abs(found - point).min() < 1e-6 * dt
    assert any(low < gain < high for low, high in locus.gain_intervals(point))
    # The nominal branches are right, at the scale of each cluster.
    expected = loop.poles(dt, gain, {"k": 1, "a": 1})
    (drawn,) = loop.build(loop.formula, dt).robust_root_locus(gains=[gain]).loci
    assert len(drawn) == len(expected)
    assert np.abs(drawn - expected[:, None]).min(axis=1).max() < 1e-6 * dt


@pytest.mark.parametrize(
    ("name", "dt"),
    [("lags", 1e-3), ("lags", 1e-7), ("integrators and a zero", 1e-3), ("at z = -1", 1e-5)]
    + [("companion form", 1e-4), ("tustin", 1e-4)],
)
def test_stable_gains_end_just_inside_the_true_ones(name, dt):
    loop = LOOPS[name]
    ((low, high),) = loop.build(loop.formula, dt).robust_root_locus().stable_gains(time_limit=None)

    def is_stable(gain):
        """By the Schur-Cohn test, at every corner."""
        for values in CORNERS:
            num, den = loop.formula(fmpq_poly([0, 1]), exact(dt), *map(exact, values.values()))
            c = np.array((den + exact(gain) * num).coeffs(), object)
            while len(c) > 1:
                if abs(c[0]) >= abs(c[-1]):
                    return False
                c = (c - c[0] / c[-1] * c[::-1])[1:]
        return True

    assert low < 1e-6
    assert is_stable(low) and is_stable(high)
    assert not is_stable(high * (1 + 1e-5))


def test_a_point_beside_four_slow_poles_is_out():
    dt = 1e-4
    z = rp.tf([1, 0], [1], dt)
    plant = k * dt**4 / ((z - 1 + dt) * (z - 1 + 2 * dt) * (z - 1 + 3 * dt) * (z - 1 + 4 * dt))
    locus, point = plant.robust_root_locus(), 1 + dt * (2 + 3j)
    assert not locus.contains(point)
    assert locus.gain_intervals(point) == []
    assert locus.cross_section(1).witness(point) is None


def test_a_hold_tends_to_the_continuous_loop():
    # (s + 1) (s + 2) (s + 3) + 60 has the roots -6 and ± j sqrt(11).
    dt = 1e-7
    locus = (k * rp.c2d(ct.tf(1, [1, 6, 11, 6]), dt)).robust_root_locus()
    np.testing.assert_allclose(np.sort((locus.poles - 1) / dt), [-3, -2, -1], rtol=1e-5)
    np.testing.assert_allclose(locus.stable_gains(time_limit=None), [(0, 60 / 1.1)], rtol=1e-5)
    np.testing.assert_allclose(locus.gain_intervals(1 - 6 * dt), [(60 / 1.1, 60 / 0.9)], rtol=1e-5)


def test_a_cluster_far_out_in_s():
    s, far = rp.tf("s"), 2.0**20
    locus = (k / ((s + far + 1) * (s + far + 2) * (s + far + 3))).robust_root_locus()
    crossing = -far + 1j * np.sqrt(11)
    assert locus.contains([crossing, crossing + 1e-3], 60).tolist() == [True, False]
    gains = locus.stable_gains(R.left_half_plane(far), time_limit=None)
    np.testing.assert_allclose(gains, [(0, 60 / 1.1)], rtol=1e-5)


def test_a_cluster_of_resonances():
    def formula(s, _, k, a):
        square = s * s + 10**8
        return k * 8 * 10**12, (square + 2 * a * s) * (square + 4 * s) * (square + 6 * s)

    num, den = formula(rp.tf("s"), 0, k, a)
    section = pickle.loads(pickle.dumps((num / den).robust_root_locus())).cross_section(20)
    loop = Loop(formula, center=0.0)
    poles = np.concatenate([loop.poles(0, 20, values) for values in CORNERS])
    assert section.contains(poles).all()
    top = poles[poles.imag.argmax()]
    assert not section.contains(top + 1e-3j)
    assert np.abs(loop.poles(0, 20, section.witness(top).values) - top).min() < 1e-6
    assert [len(piece.nominal_poles) for piece in section.components] == [1] * 6


def test_many_slow_poles():
    dt = 2.0**-23
    z = rp.tf([1, 0], [1], dt)
    plant = k * dt**25 / ((z - 1 + a * dt) * (z - 1 + dt) ** 24)
    section = plant.robust_root_locus().cross_section(1)
    # The nominal poles are on a circle, and those next to the real axis move by less than 0.02.
    turn = np.exp(1j * np.pi / 25)
    points = 1 - dt + dt * turn * np.array([1, 1.03, np.exp(0.03j)])
    assert section.contains(points).tolist() == [True, False, False]


def test_a_member_that_misses_the_point_is_no_witness(monkeypatch):
    dt = 1e-7
    section = typed_in_z(lags, dt).robust_root_locus().cross_section(20)
    point = LOOPS["lags"].poles(dt, 20, {"k": 1, "a": 1})[-1]
    assert section.witness(point) is not None
    monkeypatch.setattr(zonotopes, "member_with_root", lambda table, s: np.full(2, 0.01))
    assert section.witness(point) is None


def test_the_plots_show_the_slow_poles_as_in_continuous_time():
    dt = 1e-6
    sampled = (typed_in_z(lags, dt) / ct.tf([1, 0], 1, dt)).robust_root_locus()
    continuous = LAGS.robust_root_locus()
    ax = sampled.plot(region=R.unit_disc(), sections=[]).axes[0, 0]
    expected = continuous.plot(sections=[]).axes[0, 0]
    np.testing.assert_allclose((np.array(ax.get_xlim()) - 1) / dt, expected.get_xlim(), rtol=0.01)
    (edge,) = (line.get_xydata() @ [1, 1j] for line in ax.lines if line.get_label() == "region")
    assert np.abs(np.abs(edge) - 1).max() < 1e-3 * dt
    assert np.ptp(sampled.cross_section(20).plot().axes[0, 0].get_xlim()) < 20 * dt


def test_an_ordinary_sampled_loop_is_shown_with_its_unit_circle():
    locus = rp.tf(k * np.poly([0.99]), np.poly([1, 0.95, 0.6]), 0.1).robust_root_locus()
    left, right = locus.plot(sections=[]).axes[0, 0].get_xlim()
    assert left < -1 and right > 1


@settings(max_examples=max(settings().max_examples // 2, 1))
@given(seeds, st.integers(7, 23), st.sampled_from([1, -1]))
def test_a_change_of_time_scale_changes_nothing(seed, exponent, end):
    """With s = (z - 1) / dt, or its mirror image, the locus in z is that in s."""
    rng, dt = np.random.default_rng(seed), 2.0**-exponent
    rates, zero = rng.integers(0, 5, rng.integers(1, 4)), rng.integers(1, 9)
    gain = 10 ** rng.uniform(-1, 1.5)

    def locus_in(s):
        plant = k * (s + float(zero)) / (s + 3 * a) / (s + 0.5)
        for rate in rates:
            plant = plant / (s + float(rate))
        return plant.robust_root_locus()

    slow, fast = locus_in(rp.tf("s")), locus_in(rp.tf([end / dt, -1 / dt], [1], dt))
    before, after = slow.cross_section(gain), fast.cross_section(gain)
    # These points are floats in both planes.
    near = np.concatenate([piece.nominal_poles for piece in before.components]).repeat(40)
    s = np.round((near + rng.normal(0, 0.05, (len(near), 2)) @ [1, 1j]) * 2**20) / 2**20
    z = end * (1 + dt * s)
    np.testing.assert_array_equal(after.contains(z), before.contains(s))
    np.testing.assert_array_equal(fast.contains(z), slow.contains(s))
    np.testing.assert_allclose(fast.gain_intervals(z[0]), slow.gain_intervals(s[0]), rtol=1e-5)
    real = np.sort((end * np.ravel(after.real_intervals) - 1) / dt)
    np.testing.assert_allclose(real, np.ravel(before.real_intervals), atol=1e-6)
    assert len(after.components) == len(before.components)
    assert after.area / dt**2 == pytest.approx(before.area, rel=0.01, abs=1e-6)
