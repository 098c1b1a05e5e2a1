"""A tuning is "impossible" only if a fixed failing mode is proven."""

import control as ct
import numpy as np
import pytest

import robustpoles as rp
from robustpoles import goals
from robustpoles.clock import Clock
from robustpoles.design import untunable
from tests.realisation.geared_motor import geared_motor
from tests.support import R

s, a, t = ct.tf("s"), rp.Parameter("a", 1, percent=20), rp.Tunable("t", 0.0)
PI = rp.tf([rp.Tunable("kp", 0.1), rp.Tunable("ki", 0.1)], [1, 0])
MOTOR = geared_motor(10, rp.Parameter("stiffness", 100, percent=20), 0.5)
UNREACHED = rp.ss([[0, a], [a, 0]], [[1], [-1]], [[1, 0]], 0)  # the sum of its states grows
LAG = rp.tf(1, [1, a])
z = rp.tf([1, 0], 1, 0.1)
SAMPLED = rp.c2d(rp.tf(a, [1, 0]), 0.1).sensitivities(rp.tunable_pid("C", "PI", dt=0.1))
WASHOUT = rp.tf([1, 0], [1, a])
CANCELLED = rp.tf([1, -np.sqrt(2 * a)], [1, 1]) * rp.tf(1, [1, -np.sqrt(2 * a)])


def refusal(*goals):
    with pytest.raises(rp.DesignError) as caught:
        rp.tune(None, goals, time_limit=None)
    return caught.value


@pytest.mark.parametrize(
    ("goal", "pole", "words"),
    [
        (goals.gain(MOTOR.sensitivities(PI).S / s, below=10), 0, "minreal"),
        (goals.disk_margin(MOTOR * PI, above=0.1), 0, "no output sees it"),
        (
            goals.decay(UNREACHED.feedback(rp.tunable_ss("K", 2, 1, 1)), above=0.1),
            1,
            "no input reaches",
        ),
        (goals.gain(WASHOUT.sensitivities(rp.tunable_pid("C", "PI")).S, below=2), 0, "hidden"),
        (goals.poles(WASHOUT.feedback(PI)), 0, "hidden"),
        (goals.poles(CANCELLED.feedback(t)), 2**0.5, "hidden"),
        (goals.h2(LAG.feedback(t) / (s - 2), below=10), 2, "filter"),
        (goals.poles(LAG.feedback(t) / (s + 2), R.left_half_plane(3)), -2, "not in the region"),
        (
            goals.gain(rp.c2d(LAG.append(rp.tf(1, [1, -1])), 1).feedback(np.diag([t, 0])), below=9),
            np.e,
            "actuator",
        ),
    ],
)
def test_a_fixed_mode_is_impossible(goal, pole, words):
    error = refusal(goal)
    assert error.reason == "impossible" and words in str(error) and "may exist" not in str(error)
    assert error.best.witness.pole == pytest.approx(pole)


def test_a_fixed_mode_that_fails_in_another_member_than_the_nominal():
    error = refusal(goals.poles(LAG.feedback(t) * rp.tf(1, [1, a - 0.9]), R.left_half_plane()))
    assert error.reason == "impossible" and error.best.witness.values["a"] <= 0.9


@pytest.mark.parametrize(
    "goal",
    [
        goals.decay(rp.tf(1, [1, -a]).feedback(t)),
        goals.decay(rp.tf([1, -1 - 2**-50], [1, 0, -1]).feedback(t)),
        goals.decay(rp.ss(np.diag([1, -1]), [[t], [1]], [[1, 1]], 0).feedback(1)),
        goals.decay(rp.tf(1, [1, np.sin(t) - 0.5])),
        goals.gain(LAG.sensitivities(rp.tunable_ss("K", 1, 1, 1)).S / s),
        goals.gain(rp.ss(1 / (z - 1) ** 2) * SAMPLED.CS * rp.ss((z - 1) / z)),
        goals.gain(rp.ss(1 / ((z - 1) * (z - t / 2))) * rp.ss(a * (z - 1) / z)),
    ],
)
def test_the_rule_refuses_a_mode_that_some_tuning_moves_or_cancels(goal, monkeypatch):
    monkeypatch.setattr(untunable, "_seems_fixed", lambda A, region: True)
    x = np.zeros(len(goal._aim.plant.elements))
    assert untunable.untunable_mode(goal._aim, x, Clock()) is None


def test_the_motor_can_be_tuned_without_its_hidden_mode():
    goal = goals.decay(MOTOR.minreal().sensitivities(PI).T, above=0.05)
    assert rp.tune(None, [goal], time_limit=None).results[0].lower >= 0.05


def test_a_weight_with_two_integrators():
    loops = rp.tf(a, [1, 0]).sensitivities(PI)
    tuning = rp.tune(None, [goals.gain(loops.S / s**2, below=1)], time_limit=None)
    assert tuning.values["ki"] >= 1 / 0.8  # the gain at rest is 1 / (a ki)
