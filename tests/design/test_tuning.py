"""`tune` beside closed forms, Riccati equations and members that are closed by python-control."""

import pickle
import warnings
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import cache

import control as ct
import numpy as np
import pytest
from hypothesis import given, settings

import robustpoles as rp
from robustpoles import goals
from robustpoles.design.aims import Aim
from robustpoles.design.tuning import Tuner
from tests.support import R, seeds

P, s, k = rp.Parameter, ct.tf("s"), rp.Tunable("k", 0.0)
LAG = rp.tf(1, [1, P("a", 1.0, percent=20)])


def tune(*arguments, **options):
    return rp.tune(*arguments, time_limit=None, **options)


def peak(system, low=1e-3, high=1e3):
    w = np.geomspace(low, high, 2000)
    return np.abs(system(np.exp(1j * w * system.dt) if system.dt else 1j * w)).max()


@cache
def fastest():
    loops = LAG.sensitivities(k)
    constraints = [goals.gain(loops.CS, below=5), goals.poles(loops.S, R.disc(0, 20))]
    return tune(goals.decay(loops.T), constraints)


def test_a_constraint_is_met_with_little_room():
    tuning = fastest()
    assert 4.96 < k.at(tuning) < 5
    assert tuning.objective.lower <= 0.8 + k.at(tuning) <= tuning.objective.upper * (1 + 1e-9)
    assert k.at(tuning) * (1 - 1e-9) <= tuning.results[0].upper <= 5
    assert tuning.results[1].status == "stable"


def test_the_result_prints_plots_pickles_and_fixes():
    tuning = pickle.loads(pickle.dumps(fastest()))
    assert "peak gain below 5" in repr(tuning) and "k = 4.9" in repr(tuning)
    assert tuning.plot().axes.shape == (1, 3)
    loop = LAG.feedback(k).fix(tuning)
    assert list(loop.elements) == ["a"]
    assert loop.poles() == pytest.approx([-1 - tuning.values["k"]])
    assert LAG.at(tuning).poles() == pytest.approx([-1])
    with pytest.raises(TypeError):
        tuning.values["k"] = 0


@pytest.mark.parametrize("dt", [0, 0.1])
def test_h2_state_feedback_is_the_regulator(dt):
    A, B, K = np.array([[1.1, 1], [0, 1]]), np.array([[0.0], [1]]), rp.Tunable("K", [[0.0, 0]])
    tuning = tune(goals.h2(rp.ss(A - B @ K, np.eye(2), np.vstack([np.eye(2), -K]), 0, dt)))
    best = np.sqrt(np.trace((ct.dlqr if dt else ct.lqr)(A, B, np.eye(2), 1)[1]))
    assert best <= float(tuning.objective) < 1.003 * best


def test_tuning_on_threads_leaves_the_warning_filters_alone(monkeypatch):
    def regulator(dt):
        return tune(goals.h2(rp.ss(0.5 - k, 1, [[1], [k]], 0, dt)))

    regulator(0)  # an import may add a filter
    before, entered, enter = list(warnings.filters), [], warnings.catch_warnings.__enter__
    monkeypatch.setattr(
        warnings.catch_warnings, "__enter__", lambda self: entered.append(self) or enter(self)
    )
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(regulator, [0, 0.1]))
    assert not entered  # whether a filter is left behind would depend on the threads' timing
    assert warnings.filters == before


def test_full_order_reaches_the_optimum():
    """For 1 / (s - 1), no controller makes the peak of CS smaller than 2."""
    K = rp.tunable_ss("K", 1, 1, 1)
    tuning = tune(goals.gain(rp.tf(1, [1, -1]).sensitivities(K).CS))
    assert 2 <= float(tuning.objective) < 2.01
    assert peak(ct.feedback(K.at(tuning), 1 / (s - 1))) <= float(tuning.objective)


@pytest.mark.parametrize(("speed", "gain", "dt"), [(1e6, 1e-9, 0), (1e-4, 1e7, 0), (1, 1, 0.05)])
def test_a_pi_controller_in_any_units(speed, gain, dt):
    plant = rp.tf(gain * P("g", 1, percent=20), [1 / speed, -1])
    plant, pi = rp.c2d(plant, dt) if dt else plant, rp.tunable_pid("C", "PI", dt=dt)
    S = plant.sensitivities(pi).S
    tuning = tune(None, [goals.decay(S, above=speed), goals.gain(S, below=1.5)])
    assert tuning.objective is None
    assert 2 < tuning.values["C.kp"] * gain < 20
    for g in (0.8, 1, 1.2):
        S = ct.feedback(1, plant.at({"g": g}) * pi.at(tuning))
        assert (np.log(S.poles() + 0j) / dt if dt else S.poles()).real.max() < -speed
        assert peak(S, 1e-2 * speed, 60 * speed) < 1.5


def test_one_gain_for_several_plants_within_its_bounds():
    gains = rp.Tunable("gains", [0.0, 7.0], bounds=(0, 10), free=[True, False])
    loops = [rp.tf(1, [1, -a]).feedback(gains[0]) for a in (1, 3)]
    found = tune(None, [goals.poles(loop, R.left_half_plane(1)) for loop in loops]).values["gains"]
    assert 4 < found[0] < 4.5 and found[1] == 7
    assert 9.97 < tune(goals.decay(loops[1])).values["gains"][0] <= 10


def test_the_worst_member_is_inside_the_box():
    p = P("p", 0.1, bounds=(-1, 1))
    plant = rp.tf(1, [1, 20 * (p - 0.5) ** 2 - 2])
    assert 3 < k.at(tune(None, goals.decay(plant.feedback(k), above=1))) < 3.3


def test_damping_and_disk_margin():
    c = rp.Tunable("c", 0.0, bounds=(-5, 2))
    tuning = tune(goals.damping(rp.tf(1, [1, c, P("w2", 4, bounds=(1, 4))])))
    assert 0.498 < float(tuning.objective) <= 0.5
    plant = rp.tf(P("g", 1, percent=10), [1, 2, 1, 0])
    tuning = tune(
        goals.gain(plant.feedback(k), band=(0, 0.01)), goals.disk_margin(plant * k, above=1)
    )
    L = plant.at({"g": 1.1}) * k.at(tuning)
    assert 1 <= 1 / peak(ct.feedback(1, L) - 0.5) < 1.02


def test_a_weight_may_have_an_integrator_that_the_loop_cancels():
    """The peak of S / s is at least its value at rest, which is a / ki."""
    pi = rp.tunable_pid("C", "PI", bounds={"ki": (0, 2), "kp": (0, 10)})
    tuning = tune(goals.gain((1 / s) * LAG.sensitivities(pi).S))
    assert 0.6 <= float(tuning.objective) < 0.603
    with pytest.raises(rp.DesignError, match="integrator of a weight"):
        tune(goals.gain((1 / s) * LAG.sensitivities(k).S))


def test_small_gains_are_preferred_and_endless_ones_get_a_warning():
    plant = rp.ss(-1, [[1, 1]], [[1], [0], [1]], [[0, 0], [1, 0], [0, 0]])
    tuning = tune(goals.gain(rp.lft(plant, -k)))  # it is the root of 1 + 1 / (1 + k)^2
    assert float(tuning.objective) < 1.002 and k.at(tuning) < 30
    with pytest.warns(UserWarning, match="gains grow"):
        tune(goals.decay(rp.tf(1, [1, 1]).feedback(k)))


def test_a_miss_names_the_goal_the_amount_and_the_member():
    loop = LAG.feedback(rp.Tunable("k", 0.0, bounds=(0, 1.2)))
    with pytest.raises(rp.DesignError, match=r"below 0.25' fails.*by 0.25 at a = 0.8") as error:
        tune(None, [goals.poles(loop), goals.gain(loop, below=0.25)])
    best = error.value.best
    assert (error.value.reason, best.witness.values) == ("not_found", {"a": 0.8})
    assert best.violation == pytest.approx(0.25, abs=1e-3)
    assert loop.fix(best).poles() == pytest.approx([-2.2], abs=5e-3)


def test_only_the_proof_accepts_values(monkeypatch):
    """The search is made blind to a narrow band of members that no allowed gain stabilises."""
    monkeypatch.setattr(Aim, "worst_member", lambda aim, *_: np.zeros(1))
    plant = rp.tf(1, [1, 1 - 3 / (1 + 1e4 * (P("p", 0.0, bounds=(-1, 1)) - 0.37) ** 2)])
    loop = plant.feedback(rp.Tunable("k", 0.0, bounds=(0, 1.9)))
    for objective, constraints in ((None, goals.poles(loop)), (goals.gain(loop), ())):
        with pytest.raises(rp.DesignError) as error:
            tune(objective, constraints)
        assert error.value.best.witness.values["p"] == pytest.approx(0.37, abs=0.01)


def test_at_the_time_limit_the_best_proven_tuning_is_returned(monkeypatch):
    prove = Tuner._prove

    def last_proof(tuner, v):
        prove(tuner, v)
        tuner.clock.deadline = 0
        return True

    goal = goals.decay(LAG.feedback(rp.Tunable("k", 0.0, bounds=(0, 1))))
    with pytest.raises(rp.DesignError, match="time_limit"):
        rp.tune(None, goals.decay(goal.model, above=1.7), time_limit=0)
    monkeypatch.setattr(Tuner, "_prove", last_proof)
    with pytest.warns(rp.TimeLimitWarning):
        assert 1.79 < float(rp.tune(goal, time_limit=1e4).objective) <= 1.8


def test_the_bar_shows_the_objective(monkeypatch, capsys):
    monkeypatch.setattr("robustpoles.clock._BAR_AFTER", 0)
    tune(goals.decay(LAG.feedback(rp.Tunable("k", 0.0, bounds=(0, 1)))), progress=True)
    assert "objective 1.8" in capsys.readouterr().err


class Pickling(ThreadPoolExecutor):
    tasks = 0

    def submit(self, *job):
        self.tasks += 1
        return super().submit(*pickle.loads(pickle.dumps(job)))


class Idle(Executor):
    _max_workers = 40

    def submit(self, *job):
        return Future()


def test_executors_that_work_and_that_do_not():
    goal = goals.decay(rp.tf(1, [1, 2]).feedback(rp.tf(k, [1, 0])))
    with Pickling(2) as pool:
        for executor in (pool, Idle()):
            assert 0.99 < float(tune(goal, executor=executor).objective) <= 1
    assert pool.tasks
    with pytest.raises(rp.DesignError, match="no gain was found, though"):
        rp.tf(1, [1, -1, 0]).dr_output_feedback(executor=Idle(), time_limit=None)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rp.tune(), "nothing to tune"),
        (lambda: rp.tune(goals.gain(LAG)), "no goal depends on a tunable"),
        (lambda: rp.tune(goals.gain(LAG * k, below=1)), "is a constraint"),
        (lambda: rp.tune(None, [goals.gain(LAG * k)]), "has no bound"),
        (lambda: rp.tune([goals.gain(LAG * k)]), "one goal"),
        (lambda: rp.tune(None, [LAG]), r"subject_to\[0\]"),
        (lambda: rp.tune(goals.h2(LAG * k + 1)), "feedthrough"),
        (lambda: rp.tune(goals.gain(LAG * rp.Tunable("k", 1, free=False))), "may move"),
        (lambda: goals.h2(LAG * rp.NormBounded("d", 1)), "real parameters"),
        (lambda: goals.gain(LAG, below=-1), "below"),
        (lambda: goals.gain(LAG, band=(2, 1)), "band"),
        (lambda: goals.damping(LAG, above=1), "below 1"),
        (lambda: goals.poles(rp.c2d(LAG, 0.1), R.from_specs(min_decay=1)), "dt="),
        (lambda: goals.poles(LAG, R.disc(3, 1)), "no part that is stable"),
        (lambda: goals.disk_margin(rp.ss(-1, [[1, 1]], 1)), "as many"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(rp.InputError, match=words):
        call()


@settings(max_examples=3)
@given(seeds)
def test_properties(seed):
    """No member passes a proven bound, and the same call gives the same values."""
    rng = np.random.default_rng(seed)
    A, E, B = rng.normal(size=(3, 2, 2))
    plant = rp.ss(A + P("p", 0, plus_minus=0.1) * E, np.eye(2) + 0.2 * B, np.eye(2), 0)
    loop = plant.feedback(rp.Tunable("K", np.zeros((2, 2))))
    constraints = [goals.gain(loop, below=0.5), goals.poles(loop, R.sector(0.7))]
    K = tune(None, constraints).values["K"]
    np.testing.assert_array_equal(K, tune(None, constraints).values["K"])
    for member in plant.sample(10, rng=0):
        closed = member.feedback(K)
        assert R.sector(0.7).contains(closed.poles()).all()
        response = closed(1j * np.geomspace(1e-2, 1e2, 100))
        assert np.linalg.norm(response, 2, axis=(0, 1)).max() < 0.5
