"""A model, a region and a question, and how one is run."""

import re
import warnings
import zlib
from collections import Counter
from typing import NamedTuple

import numpy as np

import robustpoles

from . import compare, connections, edges, models, transfer_matrices
from .claims import Disagreement
from .oracle.arithmetic import CannotTell, Undefined
from .oracle.family import Family
from .regions import Around
from .source import Writer

#: The time limit of one answer, in seconds. A usual case takes less than a hundredth of it.
TIME_LIMIT = 20.0

_ANY = [("margin", "auto")] * 4 + [("verdict", "auto")] * 4 + [("margin", "mapping")]
_ANY += [("verdict", "mapping"), ("verdict", "mu"), ("verdict", "exact")]
_VERDICTS = [("verdict", "auto")] * 3 + [("verdict", "exact")]
_WORST = [("worst_case", "decay"), ("worst_case", "damping")]
_LMI = [("verdict", "quadratic"), ("verdict", "slack")]
_RADII = [("radius", "auto")] * 12 + [("radius", "lmi"), ("regularity_radius",)]
_DESIGNS = [("design", kind) for kind in ("auto", "quadratic", "slack", "direct", "output", "tune")]

#: By name: how often it is drawn, its model, and the questions that may be asked of it.
KINDS = {
    "polynomial": (12, models.polynomial, _ANY + [("margin", "mu")]),
    "chain": (6, models.chain, _ANY),
    "hidden valley": (2, models.hidden_valley, _ANY),
    "loop": (6, models.loop, _ANY),
    "mechanics": (6, models.mechanics, _ANY + _WORST),
    "state space": (10, models.state_space, _ANY + _WORST),
    "fast sampling": (3, models.fast_sampling, _ANY),
    "transfer matrix": (14, models.transfer_matrix, _ANY),
    "interval matrix": (8, models.interval_matrix, _ANY + _LMI),
    "polytope": (5, models.polytope, _ANY + _LMI + [("polytope_radius",)]),
    "polynomial matrix": (3, models.polynomial_matrix, _ANY),
    "one block": (40, models.one_block, _RADII),
    "repeated poles": (20, models.repeated_poles, _RADII),
    "low peak": (10, models.low_peak, _RADII),
    "thin radius": (1, models.thin_radius, _RADII),
    "thin margin": (1, models.thin_margin, _ANY + [("margin", "mu")]),
    "mixed": (2, models.mixed, [("verdict", "auto"), ("verdict", "mu"), ("margin", "mu")]),
    "wired": (4, connections.wired, _ANY + _WORST),
    "channels": (4, connections.channels, _ANY),
    "mass matrix": (1, connections.mass_matrix, _ANY),
    "sampled": (2, connections.sampled, _ANY),
    "dead time": (1, connections.dead_time, _ANY),
    "linearised": (1, connections.linearised, _ANY),
    "fixed": (2, connections.fixed, _ANY),
    "cascade": (4, transfer_matrices.cascade, _ANY),
    "cancelled integrator": (3, transfer_matrices.cancelled_integrator, _ANY),
    "twins": (3, transfer_matrices.twins, _ANY),
    "spellings": (3, transfer_matrices.spellings, _ANY),
    "range end": (4, edges.range_end, _VERDICTS),
    "function end": (3, edges.function_end, _VERDICTS),
    "conserved": (3, edges.conserved, _VERDICTS + _LMI),
    "interval": (1, models.one_parameter, [("interval",)]),
    "gains": (2, models.open_loop, [("gains",)]),
    "design": (1, models.to_control, _DESIGNS),
}
_MOSTLY_PLAIN = "one block", "repeated poles", "low peak", "transfer matrix", "hidden valley"
#: Why cases were declined, so that a wrong refusal shows.
REFUSALS = Counter()


class Case(NamedTuple):
    kind: str
    source: str
    question: tuple[str, ...]

    def __repr__(self):
        """Return a script that runs the case."""
        return (
            "from tests.differential.cases import Case, run\n"
            f'source = """\n{self.source}\n"""\n'
            f"run(Case({self.kind!r}, source, {self.question!r}))"
        )


def seeded(kind, count):
    """Return the same cases of one kind on every run, whatever other kinds there are."""
    return [generated([kind], [zlib.crc32(kind.encode()), number]) for number in range(count)]


def generated(kinds, seed):
    w = Writer(seed)
    kind = w.pick(*(name for name in kinds for _ in range(KINDS[name][0])))
    _, model, questions = KINDS[kind]
    model(w)
    if not w.lines[-1].startswith("region"):
        w.define("region", _region(w, kind))
    return Case(kind, "\n".join(w.lines), w.pick(*questions))


def _region(w, kind):
    if w.chance(0.7 if kind in _MOSTLY_PLAIN else 0.35):
        return "None"
    try:
        poles = Family("\n".join(w.lines)).nominal_poles
    except (Undefined, CannotTell):  # the package declines such a model
        return "None"
    if kind == "design":
        poles = poles * 0.7 if "dt=1" in w.lines[-2] else poles - np.abs(poles).max()
    if not len(poles) or not np.isfinite(poles).all():
        return "None"
    # A polynomial may lose degree in a region that holds infinity, where a state matrix may not.
    return Around(w, poles, holes=KINDS[kind][1].__module__ == models.__name__).region()


def run(case, package=robustpoles, time_limit=TIME_LIMIT):
    """Return "decided", "undecided" or "declined", or raise `Disagreement`."""
    name, *arguments = case.question
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", category=RuntimeWarning, module=package.__name__)
        warnings.simplefilter("error", package.DiscardedProofWarning)
        try:
            subject = compare.Subject(case.source, package, time_limit)
            is_decided = getattr(compare, name)(subject, *arguments)
        except (package.InputError, package.LimitError) as error:
            REFUSALS[re.sub(r"[-+.e]*\d[-+.e\d]*", "#", str(error))[:70]] += 1
            return "declined"
        except Disagreement:
            raise
        except Exception as error:
            raise Disagreement(f"{name}: {type(error).__name__}", str(error)) from error
    return "decided" if is_decided else "undecided"


def check(cases, package=robustpoles, time_limit=TIME_LIMIT):
    """Run the cases. It fails at a disagreement, and also if under half of them are decided."""
    outcomes = Counter()
    for case in cases:
        try:
            outcomes[run(case, package, time_limit)] += 1
        except Disagreement as fault:
            fault.add_note(repr(case))
            raise
    if 2 * outcomes["decided"] < len(cases):
        raise AssertionError(f"too few of {len(cases)} cases are decided: {dict(outcomes)}")
