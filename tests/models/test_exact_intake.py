"""Nothing is rounded between the user's call and the graph. The references are exact."""

import math
import pickle
from decimal import Decimal
from fractions import Fraction as F

import control as ct
import flint
import numpy as np
import pytest

import robustpoles as rp
from robustpoles.algebra import graph
from robustpoles.algebra.rationals import precision
from robustpoles.exact.evaluation import member

P = rp.Parameter
k = P("k", 1, percent=10)
THIRD, ODD = F(1, 3), 2**53 + 1


def entries(thing, **values):
    """Return the value of the graph of an expression or a model, in rationals or balls."""
    node = thing._node if isinstance(thing, rp.Expression) else thing._plant.matrix
    given = {e: values[e.name] for e in graph.elements_of(node) if e.name in values}
    with precision(200):
        return member(node, given).real


def exactly(thing, **values):
    found = entries(thing, **values)
    fractions = [F(int(x.numerator), int(x.denominator)) for x in found.flat]
    return np.array(fractions, object).reshape(found.shape).tolist()


def assert_agrees(ball, reference):
    """Assert far more digits than a float has. `reference` is a function that gives a ball."""
    with precision(200):
        assert abs(flint.arb(ball) / reference() - 1) < 1e-40


# Ranges


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("nominal", [0.0078, 0.007, 5.1, 1.3e-9])
def test_a_hundred_percent_reaches_zero(nominal, method):
    c = P("c", nominal, percent=100)
    assert c.bounds == (0, 2 * nominal)
    verdict = rp.tf(1, [1, c, 1]).is_d_stable(method=method)
    assert verdict.status == "unstable" and verdict.witness.values == {"c": 0}


RANGES = [
    (P("p", 1, percent=10), F(9, 10), F(11, 10)),
    (P("p", 0.7, percent=30), F(0.7) * F(7, 10), F(0.7) * F(13, 10)),
    (P("p", -3, plus_minus=0.1), -3 - F(0.1), -3 + F(0.1)),
    (P("p", 1e8, plus_minus=1e-3), F(1e8) - F(1e-3), F(1e8) + F(1e-3)),
    (P("p", F(1, 2), bounds=(THIRD, Decimal("0.7"))), THIRD, F(7, 10)),
]


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("p, low, high", RANGES)
def test_verdicts_at_an_end_that_is_no_float(p, low, high, method):
    """The pole is -(p - limit), or its mirror image. The limit is on the end, or next to it."""
    for side, end in ((1, low), (-1, high)):
        nearest = float(end)
        floats = nearest, math.nextafter(nearest, -math.inf), math.nextafter(nearest, math.inf)
        for limit in (end, *floats):
            verdict = rp.tf(1, [1, side * (p - limit)]).is_d_stable(method=method)
            if side * (end - F(limit)) > 0:
                assert verdict.status != "unstable"
            elif limit == end:
                assert verdict.status != "stable"
            else:
                assert verdict.status == "unstable"
                assert low <= F(verdict.witness.values["p"]) <= high


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("p, low, high", RANGES)
def test_a_margin_is_in_units_of_the_exact_range(p, low, high, method):
    limit = F(p.nominal) + 3 * (high - F(p.nominal))
    margin = rp.tf(1, [1, limit - p]).d_stability_margin(method=method)
    assert margin.lower <= 3 <= margin.upper and margin.converged


def test_the_floats_that_show_a_range_are_covered_too():
    assert k.bounds == (0.9, 1.1)
    assert rp.tf(1, [1, 1.1 - k]).is_d_stable().status == "unknown"


def test_worst_members_are_members():
    witness = rp.tf(k, [1, 1]).worst_case_gain().witness
    assert 1.09 < F(witness.values["k"]) <= F(11, 10)


def test_ranges_that_floats_cannot_hold():
    with pytest.raises(rp.InputError, match="no float lies within"):
        P("p", THIRD, plus_minus=0)
    with pytest.raises(rp.InputError, match="too large"):
        P("p", 1e308, percent=100)
    assert THIRD < P("p", THIRD, bounds=(THIRD, 1)).nominal < THIRD + F(1, 10**16)
    assert pickle.loads(pickle.dumps(k)) == k


# Numbers that are no floats

LONG = np.longdouble(1) / 3


@pytest.mark.parametrize(
    "number, value",
    [
        (THIRD, THIRD),
        (ODD, ODD),
        (np.int64(ODD), ODD),
        (10**30, 10**30),
        (Decimal("0.1"), F(1, 10)),
        (LONG, F(*LONG.as_integer_ratio())),
    ],
)
def test_expressions_keep_any_rational_number(number, value):
    assert exactly(k * number) == value
    assert exactly(k * np.array([number])) == [value]
    assert exactly(rp.ss([[number, 0.5], [k, 1]])) == [[value, 0.5], [1, 1]]
    assert exactly(rp.ss([[number, 0.5], [0, 1]])) == [[value, 0.5], [0, 1]]
    assert exactly(rp.ss(k).fix({"k": number})) == [[value]]
    assert exactly(rp.ss(rp.Tunable("t", 0)).fix({"t": number})) == [[value]]


def test_a_pole_that_only_exact_numbers_put_at_zero():
    """Each matrix is singular. With its entries rounded it is stable."""
    for A in ([[-THIRD, 1], [1, -3]], [[-5, 1], [1, -F(1, 5)]], [[-(ODD + 2), 5], [ODD + 2, -5]]):
        assert rp.ss(A).is_d_stable().status == "unstable"
    assert rp.tf(1, [1, F(1, 5), 5, 1]).is_d_stable().status == "unstable"


def test_fractions_beside_complex_numbers():
    assert exactly((k * [THIRD, 1j]).real) == [THIRD, 0]
    assert exactly((k * [THIRD, 1j]).imag) == [0, 1]


@pytest.mark.parametrize(
    "call",
    [
        lambda x: rp.IntervalMatrix([[x]], [[2**60]]),
        lambda x: rp.IntervalMatrix.affine([[1]], [[[x]]], [(-1, 1)]),
        lambda x: rp.PolytopeUncertainty([[[x]], [[1]]]),
        lambda x: rp.PolytopeUncertainty([([[1]], [[x]])]),
        lambda x: rp.LFTUncertainty([[-1]], [[1]], [[x]]),
        lambda x: rp.NormBounded("d", 1, x),
        lambda x: rp.Tunable("t", x),
        lambda x: rp.interconnect(
            [rp.ss(k, 1, 1, name="a")], [[("a", 0), ("a", 0, x)]], inplist="a", outlist="a"
        ),
        lambda x: rp.tf(k, [1, 1]).feedback(1, sign=x),
        lambda x: rp.ss(k, 1, 1).feedback(1, sign=x),
        lambda x: rp.Region.left_half_plane(x),
        lambda x: rp.Region.disc(0, x),
        lambda x: rp.goals.gain(rp.tf(k, [1, 1]), below=x),
    ],
)
def test_where_only_floats_are_kept_other_numbers_are_rounded_with_a_warning(call):
    call(F(1, 4))
    for number in (THIRD, ODD):
        with pytest.warns(UserWarning, match="no float equals"):
            call(number)


# Functions


def test_angles_and_logarithms_have_their_true_constants():
    arb = flint.arb
    for function in (np.deg2rad, np.radians):
        assert_agrees(entries(function(k)).item(), lambda: arb.pi() / 180)
    for function in (np.rad2deg, np.degrees):
        assert_agrees(entries(function(k)).item(), lambda: 180 / arb.pi())
    assert_agrees(entries(np.log10(1000 * k)).item(), lambda: 3)
    assert_agrees(entries(np.log2(8 * k)).item(), lambda: 3)


def test_a_pole_that_a_logarithm_or_an_angle_brings_to_zero():
    p, angle = P("p", 2, bounds=(1, 10)), P("angle", 90, bounds=(45, 180))
    for coefficient in (1 - np.log10(p), np.sin(np.deg2rad(angle))):
        assert rp.tf(1, [1, coefficient]).is_d_stable().status != "stable"
        assert rp.tf(1, [1, coefficient + 1e-6]).is_d_stable().status == "stable"


def test_a_power_that_is_no_float():
    assert_agrees(entries((8 * k) ** THIRD).item(), lambda: 2)
    assert_agrees(entries((8 * k) ** [THIRD, 1])[0], lambda: 2)
    with pytest.raises(rp.InputError, match="1/3 is no float"):
        P("p", 1, bounds=(0, 2)) ** THIRD


@pytest.mark.parametrize("power", [0.1, -0.3, 0.7, 2.3])
def test_the_slope_of_a_power(power):
    system = ct.nlsys(lambda t, x, u, p: x**power - u**power, states=1, inputs=1)
    slope = entries(rp.linearize(system, 5, 5))[0, 0]
    assert_agrees(slope, lambda: power * flint.arb(5) ** (flint.arb(power) - 1))


X, Y = [0.1, 0.7, 0.3], [0.9, 0.2, 1.3]


@pytest.mark.parametrize(
    "call",
    [
        lambda x, y, p: np.diff(x, prepend=p),
        lambda x, y, p: np.diff(x, 2, 0, p / 2, y),
        lambda x, y, p: np.diff(x * p, append=y),
        lambda x, y, p: np.einsum("i,i,i", x, y, x * p),
        lambda x, y, p: np.einsum(x, [0], y, [0], x * p, [0], [0]),
        lambda x, y, p: np.polyint(x * p, 4, k=np.tile(y, 2)),
        lambda x, y, p: np.polyval(x, p),
        lambda x, y, p: np.mean(np.append(x, p)),
        lambda x, y, p: np.cumprod(np.insert(x, 2, p)),
        lambda x, y, p: np.sum(x * p, initial=p),
        lambda x, y, p: np.cross(x, y * p),
    ],
)
def test_numpy_does_not_round_the_known_entries(call):
    x, y = (np.array([F(entry) for entry in row], object) for row in (X, Y))
    expected = np.asarray(call(x, y, F(1)))
    assert exactly(call(np.array(X), np.array(Y), k)) == expected.tolist()


# Conversions


def chain(g):
    return rp.ss([[-g, g, 0], [g, -(g + 0.3), 0.3], [0, 0.3, -0.3]])


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_polytope_keeps_a_pole_at_zero(method):
    polytope = chain(P("g", 0.7, percent=10)).to_polytope()
    assert polytope.is_d_stable(method=method).status == "unstable"


def test_the_vertices_of_a_polytope_are_exact():
    g = P("g", 0.7, plus_minus=0.1)
    pair = rp.PolytopeUncertainty([([[-0.1]], [[1]]), ([[-0.3]], [[1]])])
    polytope = (pair * rp.ss(k + g * 0.3, 0.1, k)).to_polytope()
    ks, gs = (F(9, 10), F(11, 10)), (F(0.7) - F(0.1), F(0.7) + F(0.1))
    corners = [(x, y, F(a)) for x in ks for y in gs for a in (-0.1, -0.3)]
    expected = [[[x + y * F(0.3), 0], [x, a]] for x, y, a in corners]
    for weights, vertex, A in zip(np.eye(8), polytope.vertices, expected, strict=True):
        assert [row[:2] for row in exactly(polytope, weights=weights)[:2]] == A
        assert vertex.A.tolist() == np.array(A, float).tolist()


def test_a_polytope_keeps_a_constant_that_no_fraction_holds():
    polytope = rp.ss(np.deg2rad(k)).to_polytope()
    found = entries(polytope, weights=np.array([0.0, 1.0])).item()
    assert_agrees(found, lambda: flint.arb.pi() * 11 / 1800)


def test_vertices_that_round_to_the_same_floats_still_differ():
    polytope = rp.ss(P("p", 0, plus_minus=1e-17) - 1).to_polytope()
    assert polytope.d_stability_margin().lower <= 1e17
    assert polytope.poles({"weights": [1 - 2**53, 2**53]}).real == pytest.approx(-1 + 2**54 * 1e-17)


def test_the_vertices_of_a_closed_polytope_are_rounded_once():
    loop = rp.PolytopeUncertainty([([[0.3]], [[0.1]]), ([[0.7]], [[0.2]])]).feedback(3)
    expected = [float(F(0.3) - 3 * F(0.1)), float(F(0.7) - 3 * F(0.2))]
    assert [vertex.A.item() for vertex in loop.vertices] == expected


def test_fixed_weights_add_up_to_one():
    weights = [0.1, 0.2, 0.7]
    fixed = rp.PolytopeUncertainty([[[-3]]] * 3).fix({"weights": weights})
    assert sum(map(F, weights)) != 1 and exactly(fixed) == [[-3]]


def test_a_value_for_a_known_entry_of_an_interval_matrix():
    model = rp.IntervalMatrix([[-2, 1e8], [0, -1]], [[-1, 1e8], [0, -1]])
    assert exactly(model.fix({"a[0,1]": 0.1}))[0][1] == F(0.1)


def test_a_second_state_feedback_does_not_round_again():
    model = rp.IntervalMatrix([[0.1]], [[0.2]], nominal=[[0.1]], B=[[1]])
    twice = model._with_state_feedback(np.array([[1e9]]))._with_state_feedback(np.array([[-1e9]]))
    assert twice._subject.family.nominal.item() == 0.1


def test_a_polynomial_matrix_at_a_point():
    assert exactly(rp.PolyMatrix([k, 0, 0, 0])(0.1)) == [[F(0.1) ** 3]]


def test_a_numerator_that_is_a_product():
    numerator = rp.PolyMatrix([0.1]) * rp.PolyMatrix([0.7])
    (_, B), (C, _) = exactly(rp.PolyMatrix([1, k]).to_ss(numerator))
    assert F(0.1) * F(0.7) == C * B


def test_pade_has_its_closed_form():
    n, f = 20, math.factorial
    num, den = rp.pade(k, n)
    expected = [F(f(2 * n - j), f(j) * f(n - j)) for j in range(n, -1, -1)]
    assert exactly(den) == expected
    assert exactly(num) == [x * (-1) ** j for j, x in enumerate(expected)]


def test_sampling_with_a_period_that_is_no_float():
    assert exactly(rp.c2d(rp.ss(-k), THIRD, "euler")) == [[F(2, 3)]]
    held = entries(rp.c2d(rp.ss(-k), THIRD)).item()
    assert_agrees(held, lambda: (flint.arb(-1) / 3).exp())


def test_prewarping():
    def reference():
        half_step = (3 * flint.arb(0.1) / 2).tan() / 3
        return (1 - half_step) / (1 + half_step)

    sampled = rp.c2d(rp.ss(-k), 0.1, "tustin", prewarp_frequency=3)
    assert_agrees(entries(sampled).item(), reference)


def test_an_output_that_reads_an_input_through_two_gains():
    first, second = rp.ss(-k, 1, 1, name="a"), rp.ss(-1, 1, 1, name="b")
    model = rp.interconnect(
        [first, second],
        connections=[[("b", 0), ("a", 0, 0.1)]],
        inplist=[("a", 0)],
        outlist=[("b", "u[0]", 0.7)],
    )
    assert exactly(model)[2] == [F(0.1) * F(0.7), 0, 0]


def test_linearize_takes_the_branch_of_the_exact_point():
    def rate(t, x, u, p):  # at 0.75 the sum is 0.25, and in floats -0.5
        return u - x if x[0] + 2.0**53 - 2.0**53 - 0.5 > 0 else x - u

    # On floats the function takes the other branch, so that its record cannot be confirmed.
    with pytest.raises(rp.InputError, match="other values for numbers"):
        rp.linearize(ct.nlsys(rate, states=1, inputs=1), 0.75, 0.75)
