"""A transfer matrix is realised exactly, with each shared pole once."""

import pickle
from fractions import Fraction

import control as ct
import flint
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustpoles as rp
from robustpoles.realisation import shared_poles
from tests.support import R, holds, seeds

P, s, known_s = rp.Parameter, rp.tf("s"), ct.tf("s")
k = P("k", 1, percent=10)
a, b, c, d = (P(name, 1, percent=10) for name in "abcd")
REMARK = "but for rounding"


def column(roots, dt=0, gain=1):
    return rp.tf([[[gain]] for _ in roots], [[np.poly(x)] for x in roots], dt)


def test_a_chain_of_slow_lags_keeps_its_loop():
    lags = np.cumprod([1 / (known_s + pole * 1e-5) for pole in (1, 2, 3, 4)])
    plant = rp.tf([[lag] for lag in lags])
    assert plant.nstates == 4
    # Routh's test of s^4 + 4 s^3 + 6 s^2 + 4 s + p allows p < 5.
    failing = plant.feedback(np.array([[4, 6, 4, P("p", 6, bounds=(5.5, 8))]]))
    assert failing.is_d_stable().status == "unstable"
    holds(
        plant.feedback(np.array([[4, 6, 4, P("p", 4, plus_minus=1)]])).d_stability_margin(),
        1,
        1e-3,
        1e-3,
    )


def test_a_zero_at_the_origin_stays_there():
    lag = known_s + 0.1
    plant = rp.tf([[known_s / (lag * (known_s + 2))], [1 / (lag * (known_s + 3))]])
    margin = plant.feedback(k * rp.tf([[(known_s + 1) / known_s, 0.1]])).d_stability_margin()
    assert plant.nstates == 3
    assert margin.upper == 0 and margin.witness.pole == 0


def test_poles_that_are_only_close_stay_apart():
    plant = rp.tf([[[1]], [[1]]], [[[1, -1]], [[1, -1 - 2**-40]]])
    verdict = plant.feedback(np.array([[1.0, 1.0]])).is_d_stable()
    assert verdict.witness.pole == pytest.approx(1)
    assert "copy" in repr(verdict) and "minreal(tol" in repr(verdict)
    assert REMARK not in repr(plant)


@pytest.mark.parametrize(
    ("entries", "states"),
    [
        ([[k / (s * (s + 1)), 1 / s], [1 / (s + 1), 1]], 2),
        ([[1 / (k * s - 1), 1 / (s - 1 / k)]], 1),
        ([[np.cos(k) / (s - 1), np.cos(k) / (s - 1)], [1 / (s - 1), 1 / (s - 1)]], 1),
        ([[np.cos(k) / (s * (s + 1)), 1 / s], [1 / (s + np.sqrt(k)), 1 / (s + k**0.5)]], 3),
        ([[a * c / s, a * d / s], [b * c / s, b * d / s]], 1),
        ([[a / ((s - 1) * (s + b)), np.cos(a) / (2 * s - 2)], [np.exp(c) / (s + b), 1]], 2),
        ([[k / (s - a) ** 2, 2 / ((s - a) * (s + 1))], [3 / (s - a), 2 / (s + 1) ** 2]], 4),
        ([[1 / (s - 1 - 1j)], [k / (s * s - 2 * s + 2)]], 2),
        ([[a / s, b / s], [c / s, d / s]], 2),
        (
            [
                [a / s + 1 / (s - 1), b / s + 1 / (s - 1)],
                [a / s + c / (s - 1), b / s + c / (s - 1)],
            ],
            2,
        ),
        ([[1 / (s - a), 1 / (s + b)], [k / (s - a), 1 / ((s - a) * (s + b))]], 3),
        ([[1j / (s - k), 1 / (s - k)], [-1 / (s - k), 1j / (s - k)]], 1),
    ],
)
def test_a_pole_that_is_shared_over_the_parameters_has_its_states_once(entries, states):
    model = rp.tf(entries)
    values = dict(zip(model.elements, (0.93, 1.07, 0.96, 1.02)))
    wanted = [
        [rp.ss(x + 0 * s).at({n: values[n] for n in (x + 0 * s).elements})(2j) for x in row]
        for row in entries
    ]
    assert model.nstates == states
    np.testing.assert_allclose(rp.ss(model).at(values)(2j), wanted, atol=1e-12)


def test_the_loop_of_a_shared_integrator_is_stable():
    plant = rp.tf([[k / (s * (s + 1)), 1 / s], [1 / (s + 1), 1]])
    assert plant.feedback(np.diag([1, 0])).is_d_stable().status == "stable"


def test_removing_a_copy_makes_no_member_undefined():
    x, y = (P(name, 0.5, bounds=(-1, 1)) for name in "xy")
    model = rp.tf([[x * x / (s + 1), x * y / (s + 1)], [x * y / (s + 1), y * y / (s + 1)]])
    assert model.nstates == 1
    assert model.is_d_stable().status == "stable"
    assert rp.ss(model).at({"x": 0, "y": 0}).poles() == pytest.approx([-1])


def test_a_loop_whose_copy_depends_on_two_parameters_is_stable():
    pole = P("pole", 2, percent=1)
    plant = rp.tf(
        [[k / (s - pole) ** 2, 2 / ((s - pole) * (s + 1))], [3 / (s - pole), 2 / (s + 1) ** 2]]
    )
    loop = plant.feedback(np.array([[6.0, 3], [9, 2]]))
    # The roots of (s - 2)^2 (s + 1)^2 det(I + G K)
    assert np.sort(loop.poles().real) == pytest.approx([-1.781] * 2 + [-1.719] * 2, abs=1e-3)
    assert loop.is_d_stable().status == "stable"


def test_a_copy_that_cannot_be_removed_is_in_the_summary():
    # No two columns of polynomials span the vectors that are orthogonal to (a, b, c).
    skew = rp.tf([[0, c / s, -b / s], [-c / s, 0, a / s], [b / s, -a / s, 0]])
    assert skew.nstates == 3 and "hidden copies" in repr(skew)


def test_the_members_of_a_column_that_is_sampled_fast_keep_their_poles():
    dt, speeds = 1e-3, [[-0.1, -2, -1], [-0.1, -3, -4]]
    dens = [np.poly(np.exp(np.array(x) * dt)) for x in speeds]
    member = rp.ss(rp.tf([[[den.sum()]] for den in dens], [[den] for den in dens], dt)).nominal
    assert np.sort(np.log(member.poles().real) / dt) == pytest.approx([-4, -3, -2, -1, -0.1], 1e-4)
    assert member(1).ravel() == pytest.approx([1, 1], 1e-4)


def test_a_typed_divisor_still_ends_the_margin():
    holds(rp.tf([[1 / (s + 2), 1 / (s + 2 * k / k)]]).d_stability_margin(), 10, 1e-3)


@pytest.mark.parametrize("root", [1, k, 1j + 1])
def test_a_root_that_every_numerator_cancels_is_still_a_pole(root):
    entry = rp.tf([1, -root], [1, -root]) / (s + 1)
    model = rp.tf([[entry, entry], [entry, entry]])
    assert model.nstates == 2
    assert model.poles().real.max() == pytest.approx(1)


def test_half_of_a_real_pair_that_complex_numerators_cancel_is_still_a_pole():
    entry = rp.tf([1, -1j], [1, 0, 1])
    assert np.abs(rp.tf([[entry, entry], [entry, entry]]).poles() - 1j).min() < 1e-12


def test_a_pole_is_shared_only_if_it_is_at_every_tuning():
    t = rp.Tunable("t", 1.0)
    assert rp.tf([[1 / (s + t), 1 / (s + 1)]]).nstates == 2
    model = rp.tf([[t / (s + t), 1 / (s + t)], [t / (s + t), 1 / (s + t)]])
    assert model.nstates == 1
    assert rp.ss(model).fix({"t": 3}).nominal(0) == pytest.approx(np.array([[1, 1 / 3]] * 2))


def mcmillan_degree(residues):
    """Of sum R_k / (s - p_k) with distinct p_k."""
    return sum(flint.fmpz_mat(R.tolist()).rank() for R in residues)


@given(seeds, st.sampled_from([(2, 2), (2, 3), (3, 2)]), st.sampled_from([1, 2**-20, 2**14]))
def test_the_order_is_the_mcmillan_degree_at_any_time_scale(seed, shape, speed):
    rng = np.random.default_rng(seed)
    poles = [speed * pole for pole in rng.choice([-3, -1, 0, 2, a, -b], 2, False)]
    ranks = rng.integers(1, 3, 2)
    residues = [
        rng.integers(1, 5, (shape[0], r)) @ rng.integers(1, 5, (r, shape[1])) for r in ranks
    ]
    gains = [k, *[1] * (shape[1] - 1)]
    entries = [
        [
            sum(int(R[i, j]) * gains[j] / (s - pole) for R, pole in zip(residues, poles))
            for j in range(shape[1])
        ]
        for i in range(shape[0])
    ]
    model = rp.ss(rp.tf(entries))
    at_nominal = [getattr(pole, "nominal", pole) for pole in poles]
    wanted = sum(R / (1j * speed - pole) for R, pole in zip(residues, at_nominal))
    assert model.nstates == mcmillan_degree(residues)
    np.testing.assert_allclose(model.nominal(1j * speed), wanted, rtol=1e-9)


# Poles that are shared but for rounding


@pytest.mark.parametrize(
    ("roots", "dt", "states"),
    [
        ([[0.3, -1], [0.3, -2]], 0, 3),
        ([[3e-7, -1e-6], [3e-7, -2e3]], 0, 3),
        ([[0.3, 0.3, -1], [0.3, -2]], 0, 4),
        ([[0.3, 0.3, 0.3, -1], [0.3, 0.3, -2]], 0, 5),
        ([[0.3 + 0.7j, 0.3 - 0.7j, -1.1], [0.3 + 0.7j, 0.3 - 0.7j, -2.3, 0]], 0, 5),
        ([[0.1j, -0.1j, 0.3], [0.1j, -0.1j, 0.7j, -0.7j]], 0, 5),
        ([[1, 0.3], [1, 0.6]], 0.1, 3),
        ([[1, 1, 0.3], [1, 0.6], [1]], 0.1, 4),
        ([[1, 0.999, 0.998], [1, 0.999, 0.997]], 1e-3, 4),
    ],
)
def test_a_pole_that_is_shared_but_for_rounding_has_its_states_once(roots, dt, states):
    model, point = column(roots, dt), 0.5 + 0.5j
    assert model.nstates == states
    wanted = [[1 / np.prod(point - np.array(x))] for x in roots]
    np.testing.assert_allclose(rp.ss(model).nominal(point), wanted, rtol=1e-12)
    assert model.is_d_stable().status == "unstable"


def test_the_summary_says_so_wherever_the_matrix_goes():
    model = column([[0.3, -1], [0.3, -2]], gain=k)
    loop = model.feedback(np.array([[3.0, 3.0]]))
    assert all(
        REMARK in repr(x) for x in (model, rp.ss(model), loop, pickle.loads(pickle.dumps(loop)))
    )
    assert loop.is_d_stable().status == "stable"
    assert REMARK not in repr(column([[0.5, -1], [0.5, -2]], gain=k))


def test_a_known_factor_of_an_uncertain_denominator_is_shared_too():
    first, second = (rp.tf(1, np.poly([0.3, x])) for x in (-1, -2))
    assert rp.tf([[first / (k * s + 1)], [second]]).nstates == 4


def test_the_plainest_of_two_copies_stays():
    model = column([[np.nextafter(-2, -3)], [-2]])
    assert model.nstates == 1
    assert model.is_d_stable(R.left_half_plane(2)).status == "unstable"


@pytest.mark.parametrize("order", [1, -1])
def test_sharing_makes_no_unstable_pole_stable(order):
    model = column([[np.nextafter(1, 0)], [np.nextafter(1, 2)]][::order], 1)
    assert model.nstates == 1
    assert model.is_d_stable().status == "unstable"


def test_sharing_moves_no_root_inside_beside_another_that_is_outside():
    outside, inside = 1 + 2**-52, 1 - 2**-51
    model = rp.tf([[[1, -outside]], [[1]]], [[np.poly([-2, outside])], [[1, -inside]]], 1)
    assert model.feedback(np.array([[-2.0, 0]])).is_d_stable().status == "unstable"


def test_crowded_poles_are_not_moved_to_meet_another():
    assert column([[0.9999, 0.9998, 0.9995, 0.998], [0.9997]], 1e-4).nstates == 5


def polynomial(*falling):
    return flint.fmpq_poly([flint.fmpq(*Fraction(x).as_integer_ratio()) for x in falling[::-1]])


@pytest.mark.parametrize(
    ("typed", "moved", "dt", "allowed"),
    [
        ((1, 3, 2), (1, 3, 2 + 2**-50), 0, True),
        ((1, 3, 2), (1, 3, 2 + 2**-48), 0, False),
        ((1, 0, -2), (1, 1e-300, -2), 0, False),
        ((1, 3, 0), (1, 3, -1e-300), 0, False),
        ((1, -1), (1, -1 + 2**-53), 0, True),
        ((1, -1), (1, -1 + 2**-53), 0.1, False),
        ((1, -1), (1, -1 + 2**-53), None, False),
        ((1, 1, -2), (1, 1, -2 + 2**-51), 0.1, False),
    ],
)
def test_the_rule_alone(typed, moved, dt, allowed):
    assert shared_poles._may_replace(polynomial(*typed), polynomial(*moved), dt) == allowed


def test_a_copy_from_rounded_residues_is_named_with_a_cure_that_works():
    nums = [[[0.1 * 0.7], [0.1 * 0.3]], [[0.9 * 0.7], [0.9 * 0.3]]]
    plant = rp.ss(ct.tf(nums, [[[1, -1]] * 2] * 2))
    assert plant.nstates == 2
    assert "copy" in repr((k * plant).feedback(9 * np.eye(2)).is_d_stable())
    assert (k * plant.minreal(tol=1e-8)).feedback(9 * np.eye(2)).is_d_stable().status == "stable"
