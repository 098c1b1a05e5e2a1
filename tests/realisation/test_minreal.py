"""`minreal` removes the modes that are hidden in every member, and no others."""

import control as ct
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustpoles as rp
from robustpoles.realisation import minimal, spans, symbols_of
from tests.realisation.geared_motor import by_hand, geared_motor
from tests.support import holds, seeds

P, s = rp.Parameter, rp.tf("s")
k, a = P("k", 1, percent=10), P("a", 2, percent=10)
SHAFT = P("stiffness", 100, percent=20), P("inertia", 0.5, percent=20)


@pytest.mark.parametrize("ratio", [10, P("ratio", 10, percent=5)])
def test_a_geared_motor(ratio):
    motor, wanted = geared_motor(ratio, *SHAFT).minreal(), by_hand(ratio, *SHAFT)
    assert (motor.nstates, motor.input_labels, motor.output_labels) == (3, ["u"], ["speed"])
    holds(motor.worst_case_gain(), wanted.worst_case_gain(rtol=1e-5).lower, 2e-3, 1e-4)


def test_each_message_names_the_hidden_mode():
    motor = geared_motor(10, *SHAFT) / 10
    results = [
        motor.is_d_stable(),
        motor.d_stability_margin(),
        motor.worst_case_gain(),
        motor.worst_case_h2(),
        motor.worst_case_margins(),
        motor.worst_case_decay(),
        motor.performance_margin(10),
    ]
    for text in map(repr, results):
        assert "no output sees it" in text and "minreal()" in text
        assert "weight" not in text and "1 + L" not in text
    assert motor.minreal().worst_case_margins().disk.lower > 1


def test_a_pole_that_shows_is_blamed_on_nothing():
    text = repr(rp.tf(k, [1, 0]).feedback(s / (s + 1)).worst_case_gain())
    assert "hidden" not in text and "weight" not in text


@given(seeds, st.sampled_from([1, 2**-17, 2**20]))
def test_a_kalman_form_in_any_states_and_time_scale(seed, speed):
    rng = np.random.default_rng(seed)
    # The states are: one that is not seen, two that count, and one that is not reached.
    A = np.triu(rng.integers(1, 4, (4, 4))).astype(object)
    A[1:3, 1:3] = [[0, 1], [-k, -a]]
    B, C = np.array([[1], [0], [1], [0]]), np.array([[0, 1, 0, 1]])
    # A shear has an exact inverse. One of its entries is uncertain.
    shear, unit = np.zeros((4, 4), object), np.eye(4, dtype=int)
    order = rng.permutation(4)
    shear[np.ix_(order[:2], order[2:])] = rng.integers(-2, 3, (2, 2))
    shear[order[0], order[2]] = k
    T, inverse = unit + shear, unit - shear
    model = rp.ss(speed * (T @ A @ inverse), speed * (T @ B), C @ inverse, 0).minreal()
    assert model.nstates == 2
    point = 0.7j
    member = model.at({"k": 0.9, "a": 2.1})
    assert member(point * speed) == pytest.approx(1 / (point**2 + 2.1 * point + 0.9), 1e-9)
    assert model.at({"k": 0, "a": 1}).poles().real.min() == pytest.approx(-speed)


@pytest.mark.parametrize(
    "model",
    [
        rp.tf([1, -k], [1, 1, -2]),
        rp.ss(rp.tf([1, -k], [1, 1, -2])),
        rp.ss(np.diag([1, -1]), [[1], [1]], [[k - 1, 1]], 0),
        rp.ss(rp.tf([1, -1 - 2**-50], [1, 1, -2])),
        rp.ss(rp.tf([1, -rp.Tunable("zero", 1.0)], [1, 1, -2])),
    ],
)
def test_a_mode_that_some_member_shows_stays(model):
    assert model.minreal() is model


def test_a_transfer_function_stays_one():
    found = ((s + k) * (s - 1) * s**2 / ((a * s + a * k) * (s - 1))).minreal()
    assert isinstance(found, rp.UncertainTransferFunction)
    assert found.at({"a": 2})(3) == pytest.approx(4.5)
    assert not len(found.at({}).poles())
    L = k / (s * (s + a))
    assert (L / (1 + L)).minreal().nstates == 2
    assert rp.ss(L / (1 + L)).minreal().is_d_stable().status == "stable"


def test_a_complex_factor_of_a_real_denominator():
    assert ((s - 1j) / (s * s + 1)).minreal().poles() == pytest.approx([-1j])


def test_blocks_polytopes_functions_and_tunables():
    block = rp.NormBounded("D", (2, 2), 0.1)
    polytope = rp.PolytopeUncertainty([ct.ss(-x, 1, 1, 0) for x in (1, 2)])
    lags = [rp.ss(block - np.eye(2), np.eye(2), np.eye(2), 0), polytope]
    lags += [rp.ss(-np.exp(k), 1, np.sin(k), 0), rp.ss(-rp.Tunable("t", 1.0), k, 1, 0)]
    for lag in lags:
        found = (lag + lag).minreal()
        assert found.nstates == lag.nstates and list(found.elements) == list(lag.elements)
        assert found.nominal(1j) == pytest.approx(2 * lag.nominal(1j))


def test_everything_may_go():
    lag = rp.ss(1, k, 1, 2)
    found = (lag - lag + 3).minreal()
    assert found.nstates == 0 and found.nominal.D == 3


def test_it_warns_of_what_it_may_have_left(monkeypatch):
    monkeypatch.setattr(minimal, "MOST_STATES", 2)
    with pytest.warns(UserWarning, match="may have left hidden modes"):
        assert geared_motor(10, *SHAFT).minreal().nstates == 4


@pytest.mark.parametrize(
    ("B", "span", "holds"),
    [([1, 1], [1, 1], True), ([1, 1], [1, 0], False), ([1, k], [1, 1], False)],
)
def test_the_check_refuses_a_basis_that_does_not_hold_the_inputs(B, span, holds):
    plant = rp.ss(-np.eye(2), np.array(B)[:, None], [[1, 0]], 0)._plant
    symbols = symbols_of([plant.matrix])
    basis = spans.with_identity_in(symbols, symbols.of_numbers(np.array([span], object).T), [0])
    assert (minimal._restricted(symbols, plant, basis) is not None) == holds


def test_the_check_refuses_a_basis_that_is_not_invariant():
    plant = rp.ss(np.diag([-1, -k]), [[1], [1]], [[1, 0]], 0)._plant
    symbols = symbols_of([plant.matrix])
    basis = spans.with_identity_in(symbols, symbols.of_numbers(np.ones((2, 1), object)), [0])
    assert minimal._restricted(symbols, plant, basis) is None


# With a tolerance


@pytest.mark.parametrize("speed", [1, 1e-6, 1e6])
@pytest.mark.parametrize(("tol", "states"), [(0, 2), (1e-11, 2), (1e-7, 1)])
def test_a_zero_next_to_a_pole(speed, tol, states):
    model = rp.tf([speed, speed**2 * (1 + 1e-9)], [1, 3 * speed, 2 * speed**2]).minreal(tol)
    assert model.nstates == states
    assert model.nominal(1j * speed) == pytest.approx(1 / (2 + 1j), 1e-7)


@pytest.mark.parametrize(
    "model",
    [
        rp.tf(1e-9, np.poly([-1e-4, -1e5])),
        rp.tf(1, [1, 0, 0]),
        (s + 1) / ((s + 1e-4) * (s / 1e9 + 1)),
        (s - 1) / (s * (s / 1e7 + 1)),
        (s + 1) / (s * s * (s / 1e9 + 1)),
        1 + rp.tf(1e-6, [1, -1], 1e-6),
        rp.ss(np.diag([-1, -2]), np.diag([1, 1e-12]), np.diag([1, 1e-12]), 0),
        rp.tf(1, [1, 1]) + rp.tf(1e-7, [1, 2e-6, 1]),
        rp.tf(1e-12, np.poly([0.9999, 0.9998, 0.9997]), 1e-4),
    ],
)
def test_small_units_slow_poles_and_faint_resonances_stay(model):
    assert model.minreal(1e-5).nstates == model.nstates


@pytest.mark.parametrize("tol", [1e-8, 1e-4])
def test_the_copies_of_a_converted_state_space_model_go(tol):
    rng = np.random.default_rng(1)
    A = [[0.3, 1.1, 0], [-1.1, 0.3, 0.2], [0, 0, -2.3]]
    system = ct.ss(A, rng.normal(size=(3, 2)), rng.normal(size=(2, 3)), 0)
    found = rp.ss(ct.tf(system)).minreal(tol)
    assert found.nstates == 3
    assert found.nominal(1j) == pytest.approx(system(1j), 1e-7)


@pytest.mark.parametrize("dt", [0, 0.1])
def test_the_copies_of_a_double_integrator_go(dt):
    A = [[0, 0, 1, 0], [0, 0, 0, 1], [-1.3, 1.3, -0.1, 0.1], [0.7, -0.7, 0.05, -0.05]]
    system = ct.ss(A, [[0, 0], [0, 0], [1.3, 0], [0, 0.7]], np.eye(2, 4), 0)
    system = ct.c2d(system, dt) if dt else system
    found = rp.ss(ct.tf(system)).minreal(1e-5)
    assert found.nstates == 4
    assert found.nominal(2j) == pytest.approx(system(2j), 1e-4)


@pytest.mark.parametrize(
    ("model", "tol", "words"),
    [
        (rp.tf(k, [1, 1]), 1e-6, "without elements"),
        (rp.tf(1, [1, 1]), -1, "at least 0"),
        (rp.tf(1, [1, 1]), np.nan, "tol"),
        (rp.PolyMatrix([1, k]), None, "to_ss"),
    ],
)
def test_bad_input(model, tol, words):
    with pytest.raises(rp.InputError, match=words):
        model.minreal(tol)
