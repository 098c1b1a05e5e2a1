"""A few seeded cases of each kind, and planted faults. `python -m tests.differential` runs many."""

import dataclasses

import numpy as np
import pytest
from hypothesis import settings

import robustpoles as rp
from tests.differential import __main__ as command
from tests.differential import compare
from tests.differential.cases import KINDS, Case, check, run, seeded
from tests.differential.claims import Disagreement

#: Cases of a kind for each twelve examples of a property. One rounding errs to the unsafe side only
#: now and then, so the kinds that look for it get more.
USUAL_COUNT = 3
COUNTS = {
    "transfer matrix": 8,
    "one block": 8,
    "cascade": 6,
    "cancelled integrator": 8,
    "twins": 8,
    "spellings": 6,
    "range end": 24,
    "function end": 12,
    "conserved": 16,
    "gains": 8,
}

LAG = "model = rp.tf(1, [1, 2 + P('p', 0, plus_minus=1)])\nregion = None"
FADING = "model = rp.ss(-1 / P('m', 2, plus_minus=1)**3)\nregion = None"


@pytest.mark.parametrize("kind", KINDS)
def test_the_answers_agree_with_the_oracle(kind):
    count = COUNTS.get(kind, USUAL_COUNT) * settings().max_examples // 12
    check(seeded(kind, max(count, 1)))


@pytest.mark.parametrize("kind", ["hidden valley", "state space", "low peak"])
def test_answers_that_run_out_of_time_do_not_pass(kind):
    with pytest.raises(AssertionError, match="too few of 4 cases are decided"):
        check(seeded(kind, 4), time_limit=1e-9)


def test_cases_that_are_declined_do_not_pass():
    with pytest.raises(AssertionError, match="'declined': 1"):
        check([Case("", LAG, ("verdict", "no such method"))])


def falsify(monkeypatch, question, **change):
    """Change the answer to a question, but not the second opinion."""
    honest = compare.Subject.ask

    def wrong(subject, asked, **options):
        assert asked == question
        return dataclasses.replace(honest(subject, asked, **options), **change)

    monkeypatch.setattr(compare.Subject, "ask", wrong)


@pytest.mark.parametrize(
    "source, change, fault",
    [
        (LAG, {"lower": 2 + 1e-9, "upper": 3}, "false proof"),
        (LAG, {"lower": 1, "upper": 1.99}, "false failure"),
        (LAG, {"lower": 1, "witness": rp.Witness({"p": -2 + 1e-9}, 0j)}, "does not fail"),
        (FADING, {"lower": 1, "witness": rp.Witness({"m": 0.001}, np.inf)}, "does not fail"),
    ],
)
def test_a_wrong_margin_is_a_disagreement(source, change, fault, monkeypatch):
    case = Case("", source, ("margin", "auto"))
    assert run(case) == "decided"
    falsify(monkeypatch, "d_stability_margin", **change)
    with pytest.raises(Disagreement, match=fault):
        exec(repr(case), {})


def test_a_margin_past_an_undefined_member_is_a_disagreement(monkeypatch):
    """The pole is -1 on both sides of m = sqrt(2), which no sample can hit."""
    source = "x = P('m', 3, plus_minus=1)**2 - 2\nmodel = rp.ss(-x / x)\nregion = None"
    falsify(monkeypatch, "d_stability_margin", lower=2.1, upper=np.inf, witness=None)
    with pytest.raises(Disagreement, match="is undefined"):
        run(Case("", source, ("margin", "auto")))


def test_a_failure_between_the_samples_is_a_disagreement(monkeypatch):
    """Only the second opinion finds the members near p = 1.7."""
    damping = "(P('p', 1, bounds=(0, 3)) - 1.7)**2 - 1e-8"
    source = f"model = rp.tf(1, [1, {damping}, 1])\nregion = None"
    monkeypatch.setattr(compare, "SECOND_OPINION", None)
    falsify(monkeypatch, "is_d_stable", status="stable", witness=None)
    with pytest.raises(Disagreement, match="false proof"):
        run(Case("", source, ("verdict", "auto")))


def test_a_witness_one_rounding_outside_its_range_is_a_disagreement(monkeypatch):
    source = "model = rp.tf(1, [1, P('p', 1, bounds=(1e-20, 2))])\nregion = None"
    falsify(monkeypatch, "is_d_stable", status="unstable", witness=rp.Witness({"p": 0.0}, 0j))
    with pytest.raises(Disagreement, match="does not fail"):
        run(Case("", source, ("verdict", "auto")))


def test_the_command_counts_its_cases(capsys):
    arguments = "--minutes 0 --cases 3 --seconds 60 --kinds polynomial"
    assert command.main(arguments.split()) == 0
    assert "# 3 cases: 3 decided, 0 undecided" in capsys.readouterr().out


@pytest.mark.parametrize("middle", ["2 / b", "2 * np.sqrt(b)"])
def test_a_lost_degree_is_no_failure_where_the_region_holds_infinity(middle):
    """The long run found this, for polynomials with a divisor."""
    b, c = "b = P('b', 1, percent=10)", "c = P('c', 0.15, bounds=(-0.1, 0.4))"
    lines = b, c, f"model = rp.PolyMatrix([c, {middle}, 1])", "region = ~R.disc(0.1, 0.05)"
    assert run(Case("", "\n".join(lines), ("verdict", "auto"))) == "decided"
