"""Answers are about the model as typed: no form that is derived from it may change them."""

import math
import pickle

import control as ct
import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import robustpoles as rp
from tests.support import holds, seeds

P, R = rp.Parameter, rp.Region
k, a, b = P("k", 1, percent=10), P("a", 1, percent=5), P("b", 1, percent=5)
n = P("n", 1, bounds=(0.5, 3))
DIP = 10 * (n - 2.4) ** 2 - 0.01


@pytest.mark.parametrize(
    "model",
    [
        rp.tf(1, [1, a]) * rp.tf(1, [1, b]) * rp.tf(1 / n**2, [1, DIP, 1]) * rp.tf(1, [1, 0.1]),
        (rp.tf(n, [1, a]) * rp.tf(1 / n, [1, b])).feedback(rp.tf(1e-9, [1, DIP, 1])),
        rp.ss([[0, n], [-1 / n, -DIP * a]]),
    ],
)
def test_degrees_are_those_of_the_form_that_is_tested(model):
    holds(model.d_stability_margin(rtol=1e-2), (1.4 - 0.001**0.5) / 2, 1e-2, 1e-6)


def test_a_divisor_that_cancels_still_ends_the_margin():
    holds(rp.tf(1, [1, k * n / n]).d_stability_margin(), 2, 1e-4)


def test_a_leading_coefficient_that_floats_round_to_zero_is_kept():
    # It is cos(1e-9) - 1 = -5e-19, so one pole is far out in the right half plane.
    cosines = np.cos(k * np.array([1, 0]) + np.array([0, 1e-9]))
    model = rp.tf(1, [cosines[1] - 1, 1, 1])
    assert "degree 2" in repr(model)


# Realisations keep every pole


@pytest.mark.parametrize(
    ("model", "pole"),
    [
        (k * rp.ss(ct.tf([[[1]]] * 3, [[np.poly([0.9999, 0.9998, 0.9995, 0.998])], [[1, -1.002]],
                                       [[1, -0.9998]]], 0.01)), 1.002),
        (rp.tf([[[k]], [[1]]], [[np.poly([0.99998, 0.99995, 0.9999])], [[1, -1]]], 1e-4), 1),
        (rp.tf([[[k], [1]]], [[np.poly([-1e-9, -1, -1e6]), [1, -1e-9]]]), 1e-9),
        (rp.tf([[[k, -k]], [[1]]], [[[1, 0, -1]], [[1, 1]]]), 1),
        (k * rp.ss(ct.tf([[[1]], [[1]]], [[[1, 1e-13 - 1]], [[1, -1 - 1e-13]]], 1)), 1),
        (rp.tf([[[k - 1]], [[1]]], [[[1, -1]], [[1, 1]]]).fix({"k": 1}), 1),
    ],
)  # fmt: skip
def test_an_unstable_pole_of_one_entry_stays(model, pole):
    assert model.is_d_stable().witness.pole == pytest.approx(pole)


def test_the_slower_of_two_close_poles_stays():
    model = k * rp.ss(ct.tf([[[1]], [[1]]], [[[1, 2 - 1e-13]], [[1, 2 + 1e-13]]]))
    assert model.is_d_stable(R.left_half_plane(2)).status == "unstable"


@given(seeds, st.sampled_from([(2, 1), (1, 3), (2, 2)]), st.booleans())
def test_every_root_of_every_denominator_is_a_pole(seed, shape, uncertain):
    rng = np.random.default_rng(seed)
    pool = 1 - rng.choice([-1, 1], 5) * np.geomspace(1e-4, 1e-2, 5)
    roots = [[rng.choice(pool, rng.integers(1, 4), False) for _ in range(shape[1])]
             for _ in range(shape[0])]  # fmt: skip
    nums = [[[rng.normal() * (k if uncertain else 1)] for _ in row] for row in roots]
    poles = rp.tf(nums, [[np.poly(x) for x in row] for row in roots], 1e-3).poles()
    typed = np.concatenate([x for row in roots for x in row])
    assert np.abs(typed[:, None] - poles).min(axis=1).max() < 1e-7


# Names that the library chooses


def affine(pole, direction, **name):
    return rp.IntervalMatrix.affine([[pole]], [[[direction]]], [(-1, 1)], B=[[1]], C=[[1]], **name)


def polytope(**name):
    return rp.PolytopeUncertainty([ct.ss(-1, 1, 2, 0), ct.ss(-1, 1, -2, 0)], **name)


def test_separate_models_are_independent():
    witness = affine(-2, 1).feedback(2 * affine(-3, -2), sign=1).is_d_stable().witness
    assert witness.values == {"p0": 1, "p0#2": -1}
    assert witness.pole == pytest.approx(2**0.5 - 1)
    witness = polytope().feedback(polytope()).is_d_stable().witness
    assert list(witness.values) == ["weights", "weights#2"]
    assert witness.pole == pytest.approx(1)
    first, second = (rp.IntervalMatrix([[-3]], [[-1]], B=[[1]], C=[[1]]) for _ in range(2))
    assert list(first.elements) == ["a[0,0]"]
    assert list((first * second).elements) == ["a[0,0]", "a[0,0]#2"]


def test_one_model_is_tied_to_itself():
    model = polytope()
    for twin in (model, pickle.loads(pickle.dumps(model)), model.to_lft(), model[0, 0]):
        assert model.feedback(twin).is_d_stable()
    assert polytope(name="x").feedback(polytope(name="x")).is_d_stable()
    assert set((affine(-2, 1, name="G") * affine(-2, 1, name="H")).elements) == {"G.p0", "H.p0"}


# NumPy's meaning

D, v = rp.NormBounded("D", (2, 2), 0.5, field="real"), np.array([1.0, 0])


def test_a_block_is_not_transposed():
    loop = rp.ss(np.array([[-1, 10], [0, -1]]) + D, np.eye(2), [[1, 0]], 0).feedback(v @ D)
    assert loop.poles({"D": [[0, 0], [0.5, 0]]}).real.max() == pytest.approx(5**0.5 - 1)
    assert loop.is_d_stable().status == "unstable"


@pytest.mark.parametrize(
    "formula",
    [
        lambda D, k: v + D @ v,
        lambda D, k: v @ D,
        lambda D, k: v @ D @ v[::-1],
        lambda D, k: D * np.array([1, 2]) + D.T,
        lambda D, k: D[0] - D[:, ::-1][1] + D[[1, 0], [0, 0]],
        lambda D, k: (D + 2) ** -1,
        lambda D, k: np.linalg.inv(D + 2 * np.eye(2)),
        lambda D, k: np.linalg.matrix_power(D + np.eye(2), -2),
        lambda D, k: np.kron(D, v) + np.outer(D[0], np.tile(D[1], 2)),
        lambda D, k: np.block([[D, k * np.eye(2)], [np.diag(D[0]), np.triu(D)]]),
        lambda D, k: np.real((-1 + 2j) * k) + 3 * np.imag((-1 + 2j) * k * (k + 1j)),
        lambda D, k: np.imag(np.linalg.inv(D + 1j * k * np.eye(2))) + np.real(1 / (k + 1j)),
        lambda D, k: np.conj((1 + 2j) * k),
        lambda D, k: sum(D) + np.sum(D, axis=1) + np.trace(D) + D.mean() + np.sum(k),
        lambda D, k: D.reshape(4)[1:].dot(D.flatten()[:3]),
        lambda D, k: np.polymul(D[0], np.block([1, k])) + np.polyval([1, 2], k),
        lambda D, k: np.hypot(k, 2) + np.cosh(k) + np.log10(k) + np.deg2rad(k),
    ],
)
def test_shapes_and_values_are_numpys(formula):
    values = {"D": np.array([[0.1, 0.2], [-0.3, 0.25]]), "k": 1.05}
    found, expected = formula(D, k), formula(**values)
    assert found.shape == np.shape(expected)
    used = {element.name: values[element.name] for element in found._elements}
    np.testing.assert_allclose(found.at(used), expected, rtol=1e-12)


@pytest.mark.parametrize(
    "build",
    [
        lambda k, a: k - (a - 2),
        lambda k, a: -(k + a) * -a,
        lambda k, a: k / (a * k) / (1 / a),
        lambda k, a: (k**2) ** 1.5 - 1 / k * a,
        lambda k, a: (-1 + 2j) * k + 1j,
        lambda k, a: np.block([2, a, k])[2] * np.imag((1 + 3j) * a),
        lambda k, a: np.polyval([3, 2], k) * np.sqrt(k + a),
    ],
)
def test_the_printed_formula_is_the_formula(build):
    text = repr(build(k, a)).removeprefix("Expression: ")
    assert eval(text, {"k": 1.5, "a": 0.7, "sqrt": math.sqrt}) == pytest.approx(build(1.5, 0.7))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sum(k), "cannot be iterated"),
        (lambda: np.real(rp.NormBounded("d", 1)), "complex block 'd'"),
        (lambda: np.linalg.det(D), "det takes no uncertain"),
        (lambda: math.sin(k), "np.sin for math.sin"),
        (lambda: abs(k), "sign of k is not known"),
        (lambda: np.maximum(k, 1), "sign of k - 1"),
        (lambda: np.exp(1j * k), "real parameters"),
        (lambda: np.sqrt(k - 0.95), r"k - 0.95 can leave the domain of np.sqrt"),
        (lambda: np.log(n - 0.5), "domain of np.log"),
        (lambda: np.tan(n), "domain of np.tan"),
        (lambda: (n - 0.5) ** -0.5, "domain of the power"),
        (lambda: np.linalg.inv(np.block([[k, 1.05], [1, 1]])), "can be singular"),
        (lambda: rp.ss(-np.eye(2), E=[[k, k], [1, 1]]), "E is singular"),
        (lambda: np.reshape(D, 3), "np.reshape"),
    ],
)
def test_what_is_not_right_raises(call, words):
    with pytest.raises(rp.InputError, match=words):
        call()


@pytest.mark.parametrize("num", [[[1], [2]], [[1, 2]], [[[1], [2]]], [1, 2]])
def test_tf_reads_nested_lists_as_python_control_does(num):
    shape = ct.tf(num, num).shape
    model = rp.tf(num, [1, k])
    assert (model.noutputs, model.ninputs) == shape


# Doubt is never "unstable"


def fast_lags():
    return k * math.prod(rp.tf(w * 1e-4, [1, w * 1e-4 - 1], 1e-4) for w in (1, 2, 5, 10))


@pytest.mark.parametrize(
    "build",
    [
        lambda: rp.tf(1, list(scipy.signal.butter(10, 0.03)[1]), 1),
        lambda: rp.tf(k, list(scipy.signal.cheby1(8, 1, 0.02)[1]), 1),
        lambda: (k * rp.tf(*scipy.signal.butter(8, 0.02), 1)).feedback(0.2),
        lambda: fast_lags().feedback(),
        lambda: rp.tf(1, np.poly([-1] * 20)),
        lambda: (rp.tf(k, [1, 1]) * ct.tf(*ct.pade(1e-6, 20))).feedback(),
        lambda: rp.tf(1, [1, 1 / P("R", 1e3, bounds=(1e-3, 1e13))]),
        lambda: rp.ss([[-k, 1e200 * k], [0, -1]]),
    ],
)
def test_stable_models_that_floats_blur(build):
    assert build().is_d_stable(time_limit=None).status == "stable"


def test_a_passive_circuit_with_a_singular_capacitance():
    c, stray = P("c", 1e-6, percent=10), 1e-11
    model = rp.PolyMatrix(
        [[[c, -c, 0], [-c, c + stray, -stray], [0, -stray, stray]], np.eye(3) / 50]
    )
    capacitances = np.linalg.eigvalsh([[2e-6, -(1e-17**0.5)], [-(1e-17**0.5), 2e-11]])
    np.testing.assert_allclose(np.sort(model.poles()), -0.02 / capacitances, rtol=1e-9)
    assert model.is_d_stable().status == "stable"


def test_a_member_with_a_zero_numerator_keeps_its_poles():
    loop = rp.tf(P("k", 1, bounds=(0, 2)), [1, 0]).feedback(1)
    witness = loop.is_d_stable().witness
    for member in (loop.at(witness), rp.ss(loop).at(witness), loop.fix(witness).nominal):
        np.testing.assert_array_equal(member.poles(), [0])


# Blocks and gains in unusual places


@pytest.mark.parametrize(
    ("model", "value"),
    [
        (rp.tf(1, [1, 1 + D[0, 0]]), 2),
        (rp.tf(1, [1, 1 + rp.NormBounded("F", 2)[0, 1]]), 1),
        (rp.ss(-1, [[1, 1]], 1, 0).feedback(rp.NormBounded("E", (2, 1), 0.1)), 50**0.5),
        (rp.ss(-1, 1, [[1], [1]], 0).feedback(rp.NormBounded("E", (1, 2), 0.1)), 50**0.5),
    ],
)
def test_parts_of_blocks_and_blocks_that_are_not_square(model, value):
    holds(model.d_stability_margin(), value, 1e-4)


def test_a_radius_by_lmis_at_a_high_speed():
    found = rp.LFTUncertainty(np.diag([-3e12, -2e12])).d_stability_radius(method="lmi")
    holds(found, 2e12, 1e-3)


@pytest.mark.parametrize("gain", [rp.tf(k, 1), rp.ss([], [], [], k), rp.tf([[[k]], [[1]]], 1)])
def test_a_static_gain_joins_a_sampled_plant(gain):
    assert (gain * ct.tf(1, [1, 0.5], 0.1)).dt == (gain + rp.ss(0.5, 1, 1, 0, 0.1)).dt == 0.1
