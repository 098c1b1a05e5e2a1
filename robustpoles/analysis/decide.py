"""Verdicts and margins of a family: which test runs, and how it meets the search."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._checks import EPS
from ..errors import InputError, LimitError
from ..regions.region import Region
from ..results.margin import Margin
from ..results.verdict import Verdict
from ..results.witness import Witness
from .bracket import Bracket
from .branch import Examiner, exhaust
from .cells import Cell
from .clock import Clock
from .domain import Domain
from .family import Family
from .lft import LFT
from .loci import LociTest
from .majorant import Majorant
from .mapping import MappingTest, check_mapping, vertex_count
from .mu import MAX_CHANNELS, MuTest, channel_count, check_mu
from .radius import check_states, stability_radius
from .search import Search
from .small_gain import SmallGainTest
from .spectrum import failing_pole
from .unbounded import safe_beyond
from .vertex_lmis import LmiTest, check_lmi, lmi_fits

METHODS = ("auto", "mapping", "mu", "quadratic", "slack")
_QUICK_MAPPING = 2.5e8  # vertices times (states + 4)^3: about two seconds


class Options(NamedTuple):
    """What every search takes."""

    clock: Clock
    rng: np.random.Generator
    solver: str | None = None
    executor: Executor | None = None


def check_method(family: Family, region: Region, method: str) -> None:
    """Refuse a method that does not apply, or whose limits the family is past."""
    check_states(family.states)
    if method == "mapping":
        if any(family.repeats):
            raise InputError(
                "the mapping theorem takes real parameters only, and this model has NormBounded "
                "blocks; use d_stability_margin(method='mu')"
            )
        if not _one_parameter(family):
            check_mapping(family)
    elif method == "mu":
        check_mu(family)
    elif method != "auto":
        if not family.affine or not family.states:
            raise InputError(
                f"method={method!r} needs a polytope or a state matrix affine in real parameters; "
                "use method='auto'"
            )
        check_lmi(family, region, method == "slack")


def _one_parameter(family: Family) -> bool:
    alone = family.active.sum() == 1 == family.active[: family.domain.parameters].sum()
    return bool(alone) and not any(family.repeats) and family.states <= 1000


def _examiner(family: Family, region: Region, method: str, options: Options) -> Examiner:
    if method in ("quadratic", "slack"):
        return LmiTest(_trimmed(family), region, (method,), options.solver, split=False)
    if method == "mu":
        return MuTest(family.essential, region)
    count = (
        np.inf if any(family.repeats) and any(family.essential.repeats) else vertex_count(family)
    )
    if _one_parameter(family) and count > 7:
        return LociTest(family.essential, region)
    quick = count * (family.states + 4) ** 3 <= _QUICK_MAPPING and count <= 2**17
    if method == "mapping" or (quick and family.essential.degrees.max(initial=0) <= 12):
        return MappingTest(family.essential, region)
    channels = channel_count(family)
    whole_curves = all((arc._t0, arc._t1) == arc._shape.span for arc in region._arcs)
    if family.affine and (region._convex or whole_curves):
        trimmed = _trimmed(family)
        if family.domain.corners or (channels > 24 and trimmed.domain.vertex_count <= 32):
            kinds = tuple(
                k for k in ("quadratic", "slack") if lmi_fits(trimmed, region, k == "slack")
            )
            if kinds:
                return LmiTest(trimmed, region, kinds, options.solver, split=True)
    if channels <= MAX_CHANNELS:
        return MuTest(family.essential, region)
    return SmallGainTest(family, region, options.clock.share(0.5))


def _may_use_scalings(examine: Examiner, method: str) -> bool:
    """On a lightly damped structure, scalings prove at once what takes the hull many cells."""
    return (
        method == "auto" and examine.name == "mapping" and 4 <= len(examine.family.channels) <= 40
    )


def _trimmed(family: Family) -> Family:
    """Fix the parameters that do not appear."""
    domain, used = family.domain, family.active[: family.domain.parameters]
    return family.over(domain.within(domain.low * used, domain.high * used))


def searched(family: Family) -> Family:
    """Return the form in which the poles of members are best computed."""
    return family.essential if channel_count(family) <= MAX_CHANNELS else _trimmed(family)


def _nominal_failure(family: Family, region: Region) -> Witness | None:
    pole = failing_pole(family.nominal, region)
    return (
        None if pole is None else Witness(family.domain.values(np.zeros(family.domain.size)), pole)
    )


def _is_fixed(family: Family) -> bool:
    """Say whether every member has the nominal poles."""
    return channel_count(family) == 0


def _block_margin(family: Family, region: Region, rtol: float, clock: Clock) -> Margin | None:
    """Return the margin where a single full block moves the poles, from its exact radius."""
    if (
        not any(family.repeats)
        or len(family.essential.channels)
        or sum(family.essential.repeats) != 1
    ):
        return None
    ball = family.domain.balls[family.essential.repeats.index(1)]
    found = stability_radius(
        family.essential.system, region, ball.name, ball.real, False, min(rtol, 1e-8), clock
    )
    witness = found.witness
    if witness is not None:
        nominal = family.domain.values(np.zeros(family.domain.size))
        witness = Witness(nominal | dict(witness.values), witness.pole)
    lower, upper = found.lower / ball.radius, found.upper / ball.radius
    shares = {name: float(name == ball.name) for name in family.domain.all_names}
    converged = lower >= upper * (1 - rtol)
    return replace(
        found, lower=lower, upper=upper, witness=witness, converged=converged, sensitivity=shares
    )


def _whole(family: Family, region: Region) -> partial[Cell]:
    poles = np.linalg.eigvals(family.nominal).astype(complex)
    near = poles[np.argsort(-region._distance(poles))[:16]]
    pieces = region._pieces(np.append(near, poles[np.argsort(-np.abs(poles))[:1]]), family.real)
    return partial(Cell.whole, family.domain, pieces=pieces.split(2))


def decide(family: Family, region: Region, method: str, options: Options) -> Verdict:
    """Prove that every member is inside, or find one that is not."""
    check_method(family, region, method)
    clock = options.clock
    majorant = Majorant.of(family, region) if method == "auto" else None
    corner = None if majorant is None else majorant.corner(1.0)
    if majorant is not None and corner is not None:
        if majorant.proves(1.0):
            return Verdict("stable", "positive")
        search = Search(family, region, clock, options.rng, 1e-9)
        failure = search.at(corner)
        if failure is not None:
            return Verdict("unstable", "positive", search.witness(failure))
    witness = _nominal_failure(family, region)
    if witness is not None:
        return Verdict("unstable", "nominal", witness)
    if _is_fixed(family) and method not in ("quadratic", "slack"):
        return Verdict("stable", "nominal")
    block = _block_margin(family, region, 1e-8, clock) if method in ("auto", "mu") else None
    if block is not None:
        if block.upper <= 1 + 1e-8:
            return Verdict("unstable", block.method, block.witness)
        return Verdict("stable" if block.lower > 1 else "unknown", block.method)
    search = Search(searched(family), region, clock.share(0.3), options.rng, 1e-9)
    x, excess = search.within()
    failure = search.confirmed(x) if excess >= 0 else None
    if failure is not None:
        return Verdict("unstable", "search", search.witness(failure))
    search.clock, examine = clock, _examiner(family, region, method, options)
    whole = _whole(examine.family, region)(1.0)
    outcome = examine(whole, clock)
    if outcome.hint is not None:
        u, heights = search.climb(
            search.domain.project(outcome.hint[0][None]), np.array([outcome.hint[1]]), 1.0
        )
        outcome = outcome._replace(failing=u[0]) if heights[0] >= 0 else outcome
    if not outcome.ended and _may_use_scalings(examine, method):
        root = whole._replace(pieces=outcome.open[0].pieces)
        outcome = exhaust(outcome.open, examine, clock, examine.first_budget)
        if not outcome.ended and not MuTest(examine.family, region)(root, clock.share(0.3)).open:
            return Verdict("stable", "mu")
    if not outcome.ended:
        outcome = exhaust(outcome.open, examine, clock, executor=options.executor)
    if not outcome.open:
        return Verdict("stable", examine.name, certificate=outcome.certificate)
    if outcome.failing is not None:
        failure = search.confirmed(search.domain.project(outcome.failing[None])[0], rounding=True)
        if failure is not None:
            return Verdict("unstable", examine.name, search.witness(failure))
    return Verdict("unknown", examine.name)


def margin(family: Family, region: Region, method: str, rtol: float, options: Options) -> Margin:
    """Bracket the factor by which the declared uncertainty can grow."""
    check_method(family, region, method)
    clock, gap = options.clock, max(rtol * (0.9 if rtol > 1e-3 else 0.2), 8 * EPS)
    witness = _nominal_failure(family, region)
    if witness is not None:
        return Margin(0.0, 0.0, witness, True, "nominal")
    if _is_fixed(family):
        return Margin(np.inf, np.inf, None, True, "nominal")
    found = _block_margin(family, region, rtol, clock) if method in ("auto", "mu") else None
    if found is None and method == "auto":
        found = _positive_margin(family, region, gap, options)
    if found is not None:
        return found
    search = Search(searched(family), region, clock.share(0.4), options.rng, min(gap / 10, 2e-6))
    failure = search.smallest()
    search.clock, examine = clock, _examiner(family, region, method, options)
    whole = _whole(examine.family, region)
    bracket = Bracket(whole, examine, search, failure, clock, options.executor)
    endless = failure is None and _one_parameter(family) and method not in ("quadratic", "slack")
    if endless:
        bracket.close(gap, largest=1.0)
        endless = bracket.lower == 1 and safe_beyond(family.essential, region, 1.0)
    if not endless:
        if isinstance(examine, MuTest) and gap > 0.01:  # never settle for less than the D-G bound
            bracket.close(0.01, once=True)
        elif _may_use_scalings(examine, method):
            bracket.compete(MuTest(examine.family, region), gap)
        bracket.close(gap)
        endless = (
            bracket.failure is None
            and _one_parameter(family)
            and safe_beyond(family.essential, region, bracket.lower)
        )
    failure, lower = bracket.failure, np.inf if endless else bracket.lower
    profile, shown = getattr(examine, "profile", None), bracket.lower
    if isinstance(examine, MappingTest) and failure is not None and np.isfinite(failure.pole):
        shown = failure.size  # just past the margin, where the spread reaches half a turn
    return Margin(
        min(lower, bracket.upper),
        bracket.upper,
        None if failure is None else search.witness(failure),
        lower >= bracket.upper * (1 - rtol),
        bracket.method,
        bracket.certificate,
        None if failure is None else search.shares(failure),
        partial(profile, whole(shown), failure) if profile and bracket.lower else None,
    )


def _positive_margin(family: Family, region: Region, gap: float, options: Options) -> Margin | None:
    """Return the margin of a family whose upper bounds fail first, if it is one."""
    majorant = Majorant.of(family, region)
    if majorant is None or majorant.corner(1e-6) is None:
        return None
    limit = majorant.limit()
    corner = majorant.corner(limit) if np.isfinite(limit) else None
    if corner is None or not majorant.proves(limit * (1 - gap / 2)):
        return None
    search = Search(family, region, options.clock, options.rng, gap / 10)
    failure = search.at(corner * limit * (1 + gap / 10))
    if failure is None:
        return None
    witness, shares = search.witness(failure), search.shares(failure)
    return Margin(limit * (1 - gap / 2), failure.size, witness, True, "positive", None, shares)


def stability_interval(family: Family, region: Region, options: Options) -> tuple[float, float]:
    """Return the safe values of the only parameter, as far as they are proven."""
    domain, pole = family.domain, _nominal_failure(family, region)
    if pole is not None:
        raise InputError(
            f"there is no safe interval about the nominal value: its pole {pole.pole:.6g} is not "
            "inside the region; choose a nominal value that is safe"
        )
    nominal = float(domain.nominal[0])
    unit = float(domain.widths[0]) or abs(nominal) or 1.0
    B, C = (np.abs(M).max(initial=0) for M in family.system[1:3])
    unit = max(unit, 1e-3 * np.abs(family.nominal).max(initial=0) / (B * C or np.inf))
    ends = []
    for sign in (-1.0, 1.0):
        step = np.array([sign * unit])
        side = family.over(domain.within(np.minimum(step, 0), np.maximum(step, 0)))
        share = options._replace(clock=options.clock.share(0.5 if sign < 0 else 1))
        ends.append(nominal + sign * unit * margin(side, region, "mapping", 1e-9, share).lower)
    return ends[0], ends[1]


def vanishes(lft: LFT, domain: Domain) -> bool:
    """Say whether a scalar is known to be zero somewhere in its domain."""
    if not lft.N.any():
        return True
    if (
        not lft.S.any()
        and domain.size == domain.parameters
        and not np.iscomplexobj(lft.P @ lft.Q + lft.N)
    ):
        down, up = Family.of(lft, domain).as_affine().spread()
        noise = 4 * EPS * (np.abs(lft.N) + up - down)
        return bool(lft.N + down <= noise and lft.N + up >= -noise)
    family = Family.of(lft.inverse().part(slice(0), slice(0)), domain)
    try:
        options = Options(Clock(5), np.random.default_rng(0))
        return decide(family, Region.unit_disc(), "auto", options).status == "unstable"
    except LimitError:
        return False  # analyses count a zero divisor as a failure, so nothing unsafe follows
