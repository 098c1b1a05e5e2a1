"""The questions. Each asks the package, and hands what it claims to the oracle.

Each returns whether the case is decided: the package gave a full answer, and the oracle could tell.
"""

import contextlib

import numpy as np

from .claims import NEAR, Claims, Disagreement
from .oracle.elements import Interval
from .oracle.family import Family
from .source import executed, text

LARGEST = 1e9  # stands for an infinite end
#: The time limit of a second opinion. It only suggests members, so no decision waits for it.
SECOND_OPINION = 0.3


class Subject:
    """The same lines, as the package reads them and as the oracle does."""

    def __init__(self, source, package, time_limit):
        self.source = source
        self.package = package
        self.time_limit = time_limit
        names = executed(source, package)
        self.model = names["model"]
        self.region = names["region"]

    def claims(self, *lines, held=()):
        """Return the judge of this model, or of what some more lines make of it."""
        return Claims(Family("\n".join([self.source, *lines])), held)

    def followed_by(self, *lines):
        return Subject("\n".join([self.source, *lines]), self.package, self.time_limit)

    def ask(self, question, **options):
        return getattr(self.model, question)(self.region, time_limit=self.time_limit, **options)

    def suspect(self, question, **options):
        """Return the witness of the exact prover, which finds failures that samples miss."""
        with contextlib.suppress(self.package.InputError, self.package.LimitError):
            ask = getattr(self.model, question)
            return ask(self.region, method="exact", time_limit=SECOND_OPINION, **options).witness
        return None

    def is_safe(self, what):
        """Check a claim that all the declared members are safe."""
        return self.claims().safe(what, 1.0, [self.suspect("is_d_stable")])


def _bracket(what, found, claims, suspect):
    if found.lower > found.upper:
        raise Disagreement(f"{what}: the ends are crossed", repr(found))
    told = True
    if found.lower:
        told &= claims.safe_below(what, min(found.lower, LARGEST), [found.witness, suspect])
    if found.witness is not None:
        told &= claims.fails(what, found.witness, found.upper)
    return told and found.converged


def margin(subject, method):
    rtol = 1e-3 if method in ("auto", "mapping") else 0.05
    found = subject.ask("d_stability_margin", method=method, rtol=rtol)
    suspect = subject.suspect("d_stability_margin", rtol=1e-3)
    return _bracket(f"margin by {method}", found, subject.claims(), suspect)


def verdict(subject, method):
    found = subject.ask("is_d_stable", method=method)
    what = f"verdict by {method}"
    if found.status == "stable":
        return subject.is_safe(what)
    if found.status == "unstable":
        return subject.claims().fails(what, found.witness)
    return False


def radius(subject, method):
    """The block has the radius one, so that the radius is a margin."""
    found = subject.ask("d_stability_radius", method=method)
    suspect = subject.suspect("d_stability_radius", rtol=1e-6)
    return _bracket(f"radius by {method}", found, subject.claims(), suspect)


def regularity_radius(subject):
    """If the nominal poles are inside, a pole leaves only by way of the boundary."""
    found = subject.ask("d_regularity_radius", rtol=1e-3)
    claims = subject.claims()
    if not claims.family.at({}).is_safe:
        return False
    suspect = subject.suspect("d_regularity_radius", rtol=1e-3)
    return _bracket("regularity radius", found, claims, suspect)


def polytope_radius(subject):
    """A block is added to the state matrix, and only the block grows."""
    found = subject.ask("d_stability_radius", rtol=1e-3)
    suspect = subject.suspect("d_stability_radius", rtol=1e-3)
    perturbed = "model = rp.ss(model.A + rp.NormBounded('Delta', len(model.A)), dt=model.dt)"
    claims = subject.claims(perturbed, held=["weights"])
    return _bracket("radius of a polytope", found, claims, suspect)


def worst_case(subject, name):
    """A decay or a damping is a region. It holds all poles at `lower`, and not so at `upper`."""
    found = getattr(subject.model, f"worst_case_{name}")(rtol=0.01, time_limit=subject.time_limit)
    what = f"worst {name}"
    guaranteed = _region_of(name, found.lower - NEAR * abs(found.lower), subject.model.dt)
    reached = _region_of(name, found.upper + NEAR * abs(found.upper), subject.model.dt)
    told = []
    if guaranteed:
        told.append(subject.followed_by(guaranteed).is_safe(what))
    if reached and found.witness is not None:
        told.append(subject.claims(reached).fails(what, found.witness))
    return bool(told) and all(told) and found.converged


def _region_of(name, level, dt):
    """Return the line that defines the poles beyond a level, or None if no `Region` is that."""
    level = float(level)
    if name == "damping":
        return f"region = R.sector({level})" if 0 < level < 1 and not dt else None
    if not level or not np.isfinite(level):
        return None
    if not dt:
        return f"region = R.left_half_plane({level})"
    # The radius is a float, so it stands for the level only if it is well away from 0 and from 1.
    return f"region = R.disc(0, {np.exp(-level * dt)})" if 1e-8 < abs(level * dt) < 20 else None


def interval(subject):
    ends = subject.ask("stability_interval")
    claims = subject.claims()
    ((name, declared),) = claims.family.elements.items()
    nominal = float(declared.nominal)
    reach = LARGEST * float(declared.high - declared.low)
    low, high = np.clip(ends, nominal - reach, nominal + reach)

    # The interval becomes the range of the parameter.
    claims.family.elements[name] = Interval.declared(nominal, bounds=(low, high))
    suspect = subject.suspect("d_stability_margin", rtol=1e-3)
    return low < high and claims.safe_below("stability_interval", 1.0, [suspect])


def gains(subject):
    """Each range of safe gains becomes one more parameter."""
    locus = subject.model.robust_root_locus()
    told = []
    for low, high in locus.stable_gains(subject.region, time_limit=subject.time_limit):
        high = min(high * (1 - 1e-12), LARGEST * max(low, 1))
        low = max(low * (1 + 1e-12), high * 1e-18)
        gain = f"P('gain', {(low * high) ** 0.5}, bounds=({low}, {high}))"
        loop = subject.followed_by(f"model = ({gain} * model).feedback(1)")
        told.append(loop.is_safe("stable_gains"))
    return bool(told) and all(told)


def design(subject, kind):
    """The loop is closed again here, from the gain alone."""
    rp = subject.package
    try:
        if kind == "output":
            K = subject.ask("dr_output_feedback").K
        elif kind == "tune":
            goal = rp.goals.poles(subject.model.feedback(rp.Tunable("K", 0.0)), subject.region)
            K = rp.tune(None, [goal], time_limit=subject.time_limit).values["K"]
        else:
            K = subject.ask("dr_state_feedback", method=kind).K
    except rp.DesignError as error:
        # Samples cannot show that a gain works, so here the exact prover is the judge.
        is_impossible = error.reason == "impossible"
        if is_impossible and subject.ask("is_d_stable", method="exact").status == "stable":
            raise Disagreement("design: a false 'impossible'", "K = 0 works") from None
        return False
    plant = "model" if kind in ("output", "tune") else "states"
    loop = subject.followed_by(f"model = {plant}.feedback(np.array({text(K)}))")
    return loop.is_safe(f"design by {kind}")
