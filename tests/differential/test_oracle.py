"""The oracle alone, against closed forms. The library takes no part."""

import re
from pathlib import Path

import numpy as np
import pytest
from flint import fmpq

from tests.differential.oracle.family import Family

TINY = fmpq(1, 10**40)
START = "s, k = rp.tf('s'), P('k', 0.3125, plus_minus=0.125)\n"


def is_safe(source, **values):
    family = Family(START + source)
    return family.at({name: fmpq(value) for name, value in values.items()}).is_safe


def test_the_oracle_imports_nothing_of_the_package():
    """Nor anything from the folder above, which does."""
    files = list((Path(__file__).parent / "oracle").glob("*.py"))
    assert files
    for file in files:
        assert not re.search(r"robustpoles|from \.\.|(from|import) tests", file.read_text()), file


#: Each model is safe just below this value of k, and fails just above it.
LIMITS = [
    ("(k / (s + 1)**3).feedback()", 8),
    ("rp.ss(1 / (s + 1)**3).feedback(k)", 8),
    ("rp.ss(1 / (s + 1)**3).sensitivities(k).CS", 8),
    ("rp.series(ct.tf(1, [1, 2, 1]), k, rp.ss(-1, 1, 1)).feedback()", 8),
    ("rp.feedback(rp.parallel(rp.ss(-1, 1, -k), rp.ss(-2, 1, -k)))", fmpq(2, 3)),
    ("rp.ss(-1, 1, 1, 1).lft(k)", fmpq(1, 2)),
    ("rp.ss([[-1, 1], [1, -2]], E=[[1, 0], [0, 3 - k]])", 3),
    ("rp.ss(np.linalg.solve(np.array([[2, k], [k, 2]]), -np.eye(2)))", 2),
    ("rp.PolyMatrix([np.eye(2), np.eye(2), [[2, k], [k, 2]]])", 2),
    ("rp.LFTUncertainty(-1, 1, 1, 0.5, blocks=[k])", fmpq(2, 3)),
    ("(k / s * rp.tf(*rp.pade(0.5, 1))).feedback()", 4),
    ("rp.c2d(1 / s, 0.25).feedback(k)", 8),
    ("rp.c2d(1 / (s + 1), 0.25, 'euler').feedback(k)", 7),
    ("rp.c2d(1 / (s + 1)**3, 0.25, 'tustin').feedback(k)", 8),
    ("rp.tf([[1 / s], [1 / s**2], [1 / s**3]]).feedback(np.array([[2, 3, k]]))", 6),
    ("rp.tf(1, [1, 1 - np.log10(k)])", 10),
    ("rp.tf(1, [1, np.cos(np.deg2rad(k)) - 0.5])", 60),
    ("rp.tf(1, [1, 8 - k**1.5])", 4),
    (
        "rp.interconnect([rp.ss(k / (s + 1)**3, inputs='e', outputs='y'),"
        " ct.summing_junction(['r', '-y'], 'e')], inputs='r', outputs='y')",
        8,
    ),
]


@pytest.mark.parametrize("model, limit", LIMITS)
def test_a_known_limit(model, limit):
    assert is_safe(f"model = {model}", k=limit - TINY) is True
    assert is_safe(f"model = {model}", k=limit + TINY) is False
    assert is_safe(f"model = {model}", k=limit) is False


PENDULUM = "ct.nlsys(lambda t, x, u, p: [x[1], -np.sin(x[0]) - np.tanh(x[1])], states=2, inputs=1)"


@pytest.mark.parametrize(
    "model, limit",
    [
        ("rp.c2d(1 / (s + 1), 1).feedback(k)", (np.e + 1) / (np.e - 1)),
        (f"rp.linearize({PENDULUM}, [k, 0], [0], params={{}})", np.pi / 2),
        ("(k / (s + 1)**5).feedback()", np.cos(np.pi / 5) ** -5),
        ("rp.tf(1, [1, 2 - np.exp(k)]) / (s + 1)**4", np.log(2)),
    ],
)
def test_an_irrational_limit(model, limit):
    digits = round(limit * 10**12)
    assert is_safe(f"model = {model}", k=fmpq(digits - 1, 10**12)) is True
    assert is_safe(f"model = {model}", k=fmpq(digits + 1, 10**12)) is False


def test_a_ball_on_the_boundary_is_not_told():
    assert is_safe("model = rp.tf(1, [1, np.sin(k)**2 + np.cos(k)**2 - 1])") is None


@pytest.mark.parametrize("pole", ["-k / k", "-np.sqrt(k - 0.25)", "np.log(k)"])
def test_an_undefined_member_fails(pole):
    assert is_safe(f"model = rp.ss({pole})") is True
    assert is_safe(f"model = rp.ss({pole})", k=0) is False


def test_a_system_over_zero_is_undefined():
    assert is_safe("model = 1 / ((s + 1) / k)", k=1) is True
    assert is_safe("model = 1 / ((s + 1) / k)", k=0) is False


def test_a_lost_degree_fails_unless_the_region_holds_infinity():
    assert is_safe("model = rp.tf(1, [k, 1, 1])", k=0) is False
    assert is_safe("model = rp.tf(1, [k, 1, 1])\nregion = ~R.disc(0, 0.5)", k=0) is None


@pytest.mark.parametrize(
    "region",
    [
        "R.left_half_plane(3)",
        "R.half_plane(1, 1 + 1j)",
        "R.vertical_strip(-9, -3)",
        "R.disc(-6, 5)",
        "~R.disc(0, 5)",
        "R.disc(0, 9) & R.left_half_plane(3)",
        "R.around([-4 + 4j, -4 - 4j], 1)",
        "R.parabola(1, 0.125)",
        "R.disc(-6, 5) | R.disc(9, 1)",
        "R.from_lmi([[-5, 6], [6, -5]], [[0, 1], [0, 0]])",
    ],
)
def test_a_pair_on_the_boundary_of_a_region(region):
    """The poles are -k + 4j and its conjugate. Each region has them on its boundary at k = 3."""
    source = f"model = 1 / ((s + k)**2 + 16)\nregion = {region}"
    assert is_safe(source, k=3 + TINY) is True
    assert is_safe(source, k=3) is False
    assert is_safe(source, k=3 - TINY) is False


@pytest.mark.parametrize(
    "den, region, limit",
    [
        ("s**2 + k * s + 1", "R.sector(0.5)", 1),
        ("s**2 + k * s + 2", "R.horizontal_strip(1)", 2),
        ("s**2 + 4 * s + 13 - k", "R.hyperbola(1, 0.5)", 0),
        ("s**2 + 2 * s + 2 - k", "R.ellipse(-1, 3, 0.5)", fmpq(3, 4)),
    ],
)
def test_a_pair_that_enters_a_conic(den, region, limit):
    source = f"model = 1 / ({den})\nregion = {region}"
    assert is_safe(source, k=limit + TINY) is True
    assert is_safe(source, k=limit) is False


@pytest.mark.parametrize(
    "rows, poles",
    [
        ("[[k / (s * (s + 1)), 1 / s], [1 / (s + 1), 1]]", [-1, 0]),
        ("[[np.cos(k) / (s * (s + 1)), 1 / s], [1 / (s + 1), 1]]", [-1, 0]),
        ("[[1 / (k * s - 1), 1 / (s - 1 / k)]]", [3.2]),
        ("[[1 / (s - 1), 0], [0, 1 / (s - 1)]]", [1, 1]),
        ("[[1 / (s - 1), 2 / (s - 1)], [3 / (s - 1), 6 / (s - 1)]]", [1]),
        ("[[1 / (s - 1)], [1 / (s - 1 - 2**-40)]]", [1, 1]),
        ("[[(s - 2) / ((s - 2) * (s + 1)), (s - 2) / (s - 2)]]", [-1, 2]),
    ],
)
def test_the_poles_of_a_transfer_matrix(rows, poles):
    family = Family(f"{START}model = rp.tf({rows})")
    assert np.sort(family.nominal_poles.real) == pytest.approx(poles, abs=1e-6)
    assert not family.is_rounded


@pytest.mark.parametrize(
    "model, expected",
    [
        ("rp.tf([[1 / (s - 1)], [1 / (s - 1)]]).feedback(np.ones((1, 2)))", True),
        ("rp.tf([[1 / (s - 1)], [1 / (s - 1 - 2**-40)]]).feedback(np.ones((1, 2)))", False),
        ("rp.tf([[s / (s + 1)], [1 / (s + 1)]]).feedback(rp.tf([[1 / s, 1]]))", False),
        ("(s - 1) / (s - 1)", False),
        # The entries share a pole only in this member, and the family has two.
        ("rp.tf([[1 / (s - k)], [1 / (s - 0.3125)]]).feedback(np.ones((1, 2)))", None),
    ],
)
def test_hidden_modes(model, expected):
    assert is_safe(f"model = {model}") is expected


@pytest.mark.parametrize(
    "pole, gain, expected", [(-0.3, 1, True), (-0.3, -9, False), (0.3, 1, None)]
)
def test_a_pole_that_is_shared_but_for_rounding(pole, gain, expected):
    """Taken as typed, it has a copy. So the readings differ if it is unstable and is moved."""
    dens = f"[[np.poly([{pole}, -0.7])], [np.poly([{pole}, -1.1])]]"
    family = Family(f"model = rp.tf([[[1]], [[1]]], {dens}).feedback(np.full((1, 2), {gain}))")
    assert family.is_rounded
    assert family.at({}).is_safe is expected


def test_the_ends_of_a_range_are_not_rounded():
    lines = "a = P('a', 0.0078, percent=100)", "b = P('b', 1, plus_minus=2**-60)"
    elements = Family("\n".join([*lines, "model = rp.ss(a + b)"])).elements
    assert elements["a"].low == 0
    assert elements["b"].high == 1 + fmpq(1, 2**60)


def test_a_polytope_has_the_members_of_its_model():
    family = Family(f"{START}model = rp.ss(k - 0.375).to_polytope()")
    weights = family.elements["weights"]
    assert family.at({"weights": weights.read([1, 3])}).is_safe is False
    assert family.at({"weights": weights.read([1, 3 - 1e-15])}).is_safe is True


def test_a_fixed_parameter_is_no_element():
    family = Family(f"{START}model = rp.ss(k - 0.375).fix({{'k': 0.4}})")
    assert not family.elements
    assert family.at({}).is_safe is False


def test_a_complex_block():
    """The pole is -1 + 2j + Delta, and the region is not symmetric."""
    family = Family("model = rp.LFTUncertainty(-1 + 2j, 1, 1)\nregion = R.half_plane(3j, 1j)")
    block = family.elements["Delta"]
    assert family.at({"Delta": block.read(0.999j)}).is_safe is True
    assert family.at({"Delta": block.read(1.001j)}).is_safe is False
    assert family.at({"Delta": block.read(-9j)}).is_safe is True
