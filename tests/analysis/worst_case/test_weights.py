"""Integrating weights, against responses that are worked out by hand."""

import itertools

import control as ct
import numpy as np
import pytest

import robustpoles as rp
from robustpoles.analysis.worst_case import weights
from tests.support import holds

s, z = ct.tf("s"), ct.tf([1, 0], 1, 0.5)
k, m = rp.Parameter("k", 1, percent=10), rp.Parameter("m", 1, percent=10)
PLANT = ct.ss([[-1, 0.2], [0.1, -2]], np.eye(2), [[1, 0.3], [0.2, 1]], 0)
PI = ct.ss(np.zeros((2, 2)), np.eye(2), np.eye(2), np.eye(2))
S_OF_TWO = (rp.ss(PLANT) * np.diag([k, m])).sensitivities(PI).S
S_OF_TYPE_2 = rp.tf(k, [1, 0]).sensitivities((2 * s + 1) / s).S  # s^2 / (s^2 + 2 k s + k)


def peak_of_two():
    """S / s = (s I + P diag(k, m) (s + 1))^-1, at the corners."""
    points = 1j * np.append(0, np.geomspace(1e-2, 1e2, 200))[:, None, None]
    P = np.moveaxis(PLANT(points.ravel()), -1, 0)
    loops = [
        points * np.eye(2) + P * x * (points + 1) for x in itertools.product((0.9, 1.1), repeat=2)
    ]
    return np.linalg.norm(np.linalg.inv(loops), 2, axis=(2, 3)).max()


@pytest.mark.parametrize("model", [S_OF_TWO * (1 / s), (1 / s) * S_OF_TWO])
def test_two_loops_under_pi_control(model):
    found = model.worst_case_gain()
    holds(found, peak_of_two(), 2e-3)
    assert "cancels exactly" in repr(found)
    assert model.performance_margin(1.01 * found.upper).lower > 1


@pytest.mark.parametrize(
    "model",
    [
        S_OF_TYPE_2 / s**2,
        S_OF_TYPE_2 / s / s,
        S_OF_TYPE_2 / (2 * rp.tf(s / (s + 1))) * (2 / (s * (s + 1))),
        S_OF_TYPE_2 * (s + 1) / s / (s + 1) / s,
        (s + 3) ** 2 * S_OF_TYPE_2 / s**2 / (s + 3) ** 2,
        rp.ss(1 / s**2) * rp.ss(S_OF_TYPE_2),
        rp.ss(1 / s) * rp.ss(S_OF_TYPE_2) * rp.ss(1 / s),
        rp.ss(1 / s)
        * (rp.ss((s + 2) / (s + 1)) * (rp.ss((s + 1) / (s + 2) / s) * rp.ss(S_OF_TYPE_2))),
        rp.ss(S_OF_TYPE_2) * ct.ss([[1, 1], [-1, -1]], [[0], [1]], [[1, 0]], 0),
    ],
)
def test_a_loop_of_type_2(model):
    holds(model.worst_case_gain(), 1 / 0.9, 2e-3)
    holds(model.worst_case_h2(), 1 / (2 * 0.9), 2e-3)


def test_a_sampled_loop_of_type_2():
    S = rp.c2d(rp.tf(k * m, [1, 0]), 0.5).sensitivities((2 * z - 1.75) / (z - 1)).S
    for model in (S * (1 / (z - 1) ** 2), (1 / (z - 1) ** 2) * S):
        # It is 1 / ((z - 1)^2 + k m (z - 0.875)), whose peak is at z = 1.
        holds(model.worst_case_gain(), 8 / 0.81, 2e-3)


@pytest.mark.parametrize(
    "model", [S_OF_TYPE_2 / s**3, S_OF_TWO * (1 / s**2), (1 / s) * S_OF_TWO * (1 / s)]
)
def test_one_integrator_too_many(model):
    found = model.worst_case_gain()
    assert found.lower == np.inf and "does not cancel" in repr(found)
    assert model.performance_margin(100).upper == 0


def test_the_witness_is_a_member_in_which_it_does_not_cancel():
    found = (1 / s * rp.tf([1, k - 1], [1, 1])).worst_case_gain()
    assert found.lower == np.inf and 0 < abs(found.witness.values["k"] - 1) <= 0.1


def test_a_known_loop_that_cancels_an_integrator_stays_unstable():
    for plant, controller in (1 / s, s / (s + 1)), (1 / (z - 1), (z - 1) / (z + 0.5) / 4):
        found = (k * rp.ss(plant).sensitivities(controller).T).worst_case_gain()
        assert found.lower == np.inf and "hidden mode" in repr(found)


@pytest.mark.parametrize("loop", [rp.tf(1, [1, 1, -2]).feedback(2), rp.tf(1, [1, -1]).feedback()])
def test_the_pole_of_a_loop_is_no_weight_even_if_a_washout_cancels_it(loop):
    assert (k * s / (s + 1) * loop).worst_case_gain().lower == np.inf


def test_a_weight_that_was_sampled_by_tustins_rule():
    model = rp.c2d(S_OF_TYPE_2 / s**2, 0.5, "tustin")
    holds(model.worst_case_gain(), 1 / 0.9, 2e-3)


def test_a_residue_below_the_digits_of_a_known_function():
    model = rp.ss(k / s) * rp.ss(rp.tf([1, 1 - np.cos(m)], [1, 1]))
    assert model.fix({"m": 1e-20}).worst_case_gain().lower == np.inf


def test_in_doubt_neither_end_is_false(monkeypatch):
    model = 1 / s * rp.tf([k, np.sin(k) ** 2 + np.cos(k) ** 2 - 1], [1, 1])
    found, margin = model.worst_case_gain(), model.performance_margin(2)
    assert (found.lower, found.upper, found.converged) == (pytest.approx(1.1), np.inf, False)
    assert margin.lower == 0 < margin.upper
    monkeypatch.setattr(weights, "_MOST_STATES", 0)
    found, margin = (S_OF_TYPE_2 / s**2).worst_case_gain(), (S_OF_TYPE_2 / s).performance_margin(2)
    assert (found.lower, found.upper, margin.lower, margin.upper) == (0, np.inf, 0, np.inf)
    assert (S_OF_TYPE_2 / s**3).worst_case_gain().lower == np.inf
    assert (rp.ss(k / s).feedback(s / (s + 1)) / s).worst_case_gain().lower == np.inf
