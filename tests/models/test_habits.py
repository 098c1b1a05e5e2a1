"""What users type out of habit gives NumPy's or python-control's value, or a clear error."""

import inspect
import warnings
from fractions import Fraction

import control as ct
import numpy as np
import pytest
import scipy.sparse

import robustpoles as rp
from robustpoles._errstate import default_errstate
from tests.test_docs import public_callables

k = rp.Parameter("k", 2, percent=10)
G = rp.tf(k, [1, 1])
A, K = np.array([[1.0, 2], [3, 5]]), np.array([[7.0, 1], [2, 4]])
M = np.array([[2.0, 3], [1, 4]]).view(np.matrix)

# np.matrix


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "formula",
    [
        lambda k: A - (k * M) * K,
        lambda k: (M * k) * K,
        lambda k: (M / k) * K,
        lambda k: (k / M) * K,
        lambda k: (M + k * A) * K,
        lambda k: (k * A - M).T * (k * K),
        lambda k: (k * K) * (k * M),
        lambda k: (k * K) * M * A,
        lambda k: M * (k * K) * A,
        lambda k: K.tolist() * (k * M),
        lambda k: (k * M) ** 2,
        lambda k: (k * M) ** -1 * K,
        lambda k: (k * M)[0] * K,
        lambda k: (k * M)[:, 0] * K[0],
        lambda k: (k * M) / K,
        lambda k: K / (k * M),
        lambda k: np.multiply(k * M, K) * A,
        lambda k: np.multiply(M, k * K),
        lambda k: np.power(k * M, 2),
        lambda k: np.square(k * M),
        lambda k: np.hypot(k * M, K),
        lambda k: np.sin(k * M) * K,
        lambda k: np.linalg.inv(k * M) * K,
        lambda k: np.vstack([k * M, A]) * K,
        lambda k: np.diag(np.diag(k * M)) * K,
        lambda k: np.outer((k * M)[0], K[0]) * K,
        lambda k: (k * M).sum(0) * K,
        lambda k: (k * M).diagonal() * K,
        lambda k: (k * scipy.sparse.csr_matrix(A)) * K,
        lambda k: (k * scipy.sparse.csr_array(A)) * K,
    ],
)
def test_what_is_made_from_a_matrix_stays_one(formula):
    expected = formula(2.1)
    expected = expected.toarray() if scipy.sparse.issparse(expected) else np.asarray(expected)
    assert formula(k).at({"k": 2.1}) == pytest.approx(expected)


def test_an_array_times_an_uncertain_matrix_is_ambiguous():
    with pytest.raises(rp.InputError, match="write @"):
        K * (k * M)
    assert (K @ (k * M)).nominal == pytest.approx(K @ (2 * M.A))


def test_models_read_a_matrix_as_its_entries():
    assert rp.PolyMatrix([np.eye(2), k * M])(3).nominal == pytest.approx(3 * np.eye(2) + 2 * M.A)
    assert pytest.approx(K @ (1 / (2 * M.A))) == (rp.ss(A, K, K) / (k * M)).nominal.B


# Keywords that must not be ignored


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: rp.ss(ct.ss(-1, 1, 1, 0), D=5), "D and E must be left out"),
        (lambda: rp.ss(G, D=k), "D and E must be left out"),
        (lambda: rp.ss([[G, G]], D=[[1, 2]]), "D and E must be left out"),
        (lambda: rp.PolyMatrix(ct.tf(1, [1, 1]), dt=0.1), "mixed time bases"),
        (lambda: rp.PolyMatrix(rp.tf(k, [1, 1], 0.2), dt=0.1), "mixed time bases"),
        (lambda: rp.tf("s", dt=0.1), 'use "z"'),
    ],
)
def test_a_keyword_that_cannot_apply_is_refused(call, words):
    with pytest.raises(rp.InputError, match=words):
        call()


def test_a_time_base_that_was_left_open_is_given():
    assert rp.PolyMatrix(ct.tf(1, [1, 1], True), dt=0.1).dt == 0.1
    assert rp.PolyMatrix(ct.tf(1, [1, 1], 0.2)).dt == 0.2


def test_a_tuning_does_not_freeze_a_schedule_without_a_word():
    slope = rp.Tunable("slope", 1.0)
    tuning = rp.Tuning({"slope": 3.0}, None, (), ())
    schedule = rp.tf(slope * k, 1)
    for thing in (schedule, slope * k):
        with pytest.warns(UserWarning, match=r"'k' at nominal.*\.fix") as caught:
            thing.at(tuning)
        assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert schedule.fix(tuning).at({"k": 1}).dcgain() == 3
        assert schedule.at(tuning.values).dcgain() == 6
        assert slope.at(tuning) == 3
        assert k.at(tuning) == 2


# Signal names


def pendulum():
    return ct.nlsys(lambda t, x, u, p: u - np.sin(x), states=1, inputs=1, outputs=1)


@pytest.mark.parametrize(
    "names",
    [{"input": "e", "output": "v"}, {"inputs": 1, "outputs": 1}, {"input": 1, "output": ["v"]}],
    ids=str,
)
@pytest.mark.parametrize(
    "call",
    [
        lambda lib, **names: lib.ss(-1, 1, 1, 0, state="w", **names),
        lambda lib, **names: lib.ss(ct.ss(-1, 1, 1, 0, inputs="a"), states=1, **names),
        lambda lib, **names: lib.tf(1, [1, 1], **names),
        lambda lib, **names: lib.series(ct.tf(1, [1, 1]), ct.tf(1, [1, 2]), **names),
        lambda lib, **names: lib.parallel(ct.tf(1, [1, 1]), ct.tf(1, [1, 2]), **names),
        lambda lib, **names: lib.feedback(ct.tf(1, [1, 1]), 1, **names),
        lambda lib, **names: lib.append(ct.ss(-1, 1, 1, 0), **names),
        lambda lib, **names: lib.c2d(ct.ss(-1, 1, 1, 0), 0.1, **names),
        lambda lib, **names: lib.linearize(pendulum(), [0], [0], **names),
        lambda lib, **names: lib.interconnect(
            [ct.ss(-1, 1, 1, 0, name="a")], inplist=["a.u[0]"], outlist=["a.y[0]"], **names
        ),
    ],
)
def test_signal_names_are_given_as_to_python_control(call, names):
    plurals = {key.removesuffix("s") + "s": value for key, value in names.items()}
    ours, theirs = call(rp, **names), call(ct, **plurals)
    assert (ours.input_labels, ours.output_labels) == (theirs.input_labels, theirs.output_labels)


def test_more_signal_names():
    assert rp.ss(-k, 1, 1, state="w").state_labels == ["w"]
    assert rp.tunable_pid("C", input="e", outputs=1).input_labels == ["e"]
    assert rp.tunable_ss("K", 1, output="v", input="e").output_labels == ["v"]
    with pytest.raises(rp.InputError, match="inputs=2 does not fit"):
        rp.tf(k, [1, 1], inputs=2)
    with pytest.raises(rp.InputError, match="not both"):
        rp.tf(k, [1, 1], input="e", inputs="e")


# NumPy's keywords


@pytest.mark.parametrize("mode", ["full", "same", "valid"])
def test_convolve(mode):
    for m, n in np.ndindex(4, 5):
        x, y = np.arange(1.0, m + 2), np.arange(3.0, n + 4) ** 2
        assert np.convolve(k * x, y, mode).nominal.tolist() == np.convolve(2 * x, y, mode).tolist()


@pytest.mark.parametrize(
    "formula",
    [
        lambda k: np.diff(A, axis=0, prepend=k, append=k * K),
        lambda k: np.pad(k * A, 1, constant_values=k),
        lambda k: np.pad(k * A, 1, "mean"),
        lambda k: np.append(A, values=k * K, axis=1),
        lambda k: np.prod(k * A, axis=0, initial=k),
        lambda k: np.sum(a=k * A, axis=1, keepdims=True),
        lambda k: np.where(A > 2, k, K),
        lambda k: np.tensordot(np.arange(8).reshape(2, 2, 2), k * A),
        lambda k: np.polyval(np.poly1d([1, 2, 3]), k * A),
        lambda k: np.convolve(a=k * A[0], v=K[0], mode="same"),
    ],
)
def test_keywords_have_numpys_meaning(formula):
    assert formula(k).nominal == pytest.approx(formula(2.0))


@pytest.mark.parametrize(
    "call",
    [
        lambda out: np.concatenate([k * A[:1], K[:1]], out=out),
        lambda out: np.concatenate([k * A[:1], K[:1]], 0, out),
        lambda out: np.cumsum(k * A, 0, None, out),
        lambda out: np.einsum("ij->ji", k * A, out=out),
        lambda out: np.dot(k * A, K, out=out),
        lambda out: np.zeros_like(k * A, shape=3),
        lambda out: np.convolve(k * A[0], K[0], "middle"),
        lambda out: np.pad(k * A, 1, "linear_ramp"),
        lambda out: np.linalg.matrix_power(k * A, 0.5),
        lambda out: np.diff(k * A, axis=3),
        lambda out: np.diff(k * A, k),
    ],
)
def test_other_keywords_are_refused(call):
    out = np.zeros((2, 2))
    with pytest.raises(rp.InputError):
        call(out)
    assert not out.any()


# Other habits


def test_a_number_as_the_numerator_of_a_matrix_fraction():
    matrix = rp.PolyMatrix([np.eye(2), A])
    assert matrix.to_ss(3)(1j) == pytest.approx(3 * np.linalg.inv(1j * np.eye(2) + A))
    assert rp.PolyMatrix([1, k]).to_ss(1).nominal.dcgain() == pytest.approx(0.5)
    with pytest.raises(rp.InputError, match="must be known"):
        matrix.to_ss([k * A])


def test_value_sets_take_arrays():
    model = rp.tf(1, [1, k])  # at s, the values are s + [1.8, 2.2]
    assert model.value_set(0).contains([1.7, 2, 2.3]).tolist() == [False, True, False]
    assert model.value_set([0, 1]).contains([2, 2]).tolist() == [True, False]
    assert model.value_set([0, 1]).contains([[2], [3]]).tolist() == [[True, False], [False, True]]
    for value in (np.nan, "zero", [1, 2, 3]):
        with pytest.raises(rp.InputError, match="value"):
            model.value_set([0, 1]).contains(value)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: k * x,
        lambda x: k**x,
        lambda x: x**k,
        lambda x: G / x,
        lambda x: G**x,
        lambda x: np.linalg.matrix_power(k * A, x),
        lambda x: rp.Parameter("p", x, percent=1),
        lambda x: rp.Parameter("p", 1, percent=x),
        lambda x: rp.Parameter("p", 1, bounds=(0, x)),
        lambda x: rp.NormBounded("d", 1, x),
        lambda x: rp.Tunable("t", 0, bounds=(0, x)),
        lambda x: rp.ss([[k, x], [0, 1]]),
        lambda x: rp.ss(k, dt=x),
        lambda x: rp.tf(1, [1, x]),
        lambda x: rp.IntervalMatrix([[0]], [[x]]),
        lambda x: rp.c2d(G, x),
        lambda x: rp.pade(x),
        lambda x: rp.Region.disc(0, x),
        lambda x: rp.Region.unit_disc().contains(x),
        lambda x: rp.linearize(pendulum(), x),
        lambda x: G.at({"k": x}),
        lambda x: G.is_d_stable(time_limit=x),
        lambda x: G.worst_case_gain(band=(0, x)),
        lambda x: G.step_response(x),
        lambda x: G.value_set(0).contains(x),
        lambda x: k * Fraction(1, x),
    ],
)
def test_a_number_beyond_the_floats(call):
    with pytest.raises(rp.InputError, match="for a float|too high|powers up to"):
        call(10**400)


@pytest.mark.parametrize("size", [10**9, 10**400], ids=["large", "past the floats"])
@pytest.mark.parametrize(
    "call",
    [
        lambda n: G.pole_map(samples=n),
        lambda n: G.sample(n),
        lambda n: G.step_response(samples=n),
        lambda n: G.dr_output_feedback(order=n),
        lambda n: rp.tunable_ss("K", n, 1, 1),
        lambda n: rp.tunable_ss("K", 0, n, 1),
        lambda n: rp.NormBounded("d", (n, 1)),
        lambda n: rp.pade(k, n),
        lambda n: rp.Region.unit_disc().boundary()[0].points(n),
    ],
)
def test_a_count_that_would_exhaust_the_memory(call, size):
    with pytest.raises(rp.LimitError):
        call(size)


@pytest.mark.parametrize(
    "call",
    [
        lambda: rp.tunable_ss("K", 100_000, 1, 1),
        lambda: rp.tf(1, np.ones(100_000)),
        lambda: rp.ss(-k, np.ones((1, 100_000)), np.ones((100_000, 1))),
        lambda: rp.LFTUncertainty(-1, np.ones((1, 100_000)), np.ones((100_000, 1))),
        lambda: k * scipy.sparse.eye(100_000),
    ],
)
def test_an_array_that_would_exhaust_the_memory(call):
    with pytest.raises(rp.LimitError):
        call()


# NumPy's error state


def test_every_public_call_sets_the_error_state():
    wrapped = default_errstate(len).__code__
    items = [x for _, x in public_callables()] + [getattr(rp.goals, x) for x in rp.goals.__all__]
    functions = [x for x in items if inspect.isfunction(x) or inspect.ismethod(x)]
    assert len(functions) > 100
    assert [x.__qualname__ for x in functions if x.__code__ is not wrapped] == []


def test_the_callers_error_state_changes_no_answer():
    def answers():
        tiny = rp.Parameter("tiny", 1e-200, percent=10)
        model = rp.tf(k, [1, 1 + tiny * tiny, k])
        margin, gain = model.d_stability_margin(), model.worst_case_gain()
        return margin.lower, gain.upper, repr(margin)

    expected = answers()
    with np.errstate(all="raise"):
        assert answers() == expected
        assert set(np.geterr().values()) == {"raise"}
