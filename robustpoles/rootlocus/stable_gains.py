"""The gains at which every member of a loop is proven to be inside a region.

Theorem. Every interval that is returned is a union of overlapping closed ranges of gains, and for
each range the closed loop, with the gain as one more parameter, has the verdict "stable"
(`_Search.attempt`). An infinite end has its own exact proof (`_Search.is_safe_above`).

Everything else here only chooses the ranges, and a poor choice can only lose gains:

1. A *candidate* is an interval that looks safe for the nominal member. Its *core*, a range just
   inside it, is put to the verdict. If a member fails, the candidate is cut down to the gains that
   look safe for that member too; if the verdict is "unknown", it is halved.
2. The ends of each proven core are moved out towards those of its candidate, sliver by sliver.
3. The last digits, which cost the most and matter the least, are sought once all else is done.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..analysis.exactly import is_safe_beyond
from ..analysis.margin import verdict
from ..branching.options import Options
from ..clock import Clock
from ..errors import InputError, TimeLimitWarning, caller_level
from ..regions.geometry import Geometry
from .member_gains import safe_gains
from .open_loop import OpenLoop
from .real_roots import Intervals, common, merged

_MOST_SPLITS = 3
_MOST_SLIVERS = 12
_NEGLIGIBLE = 1e-9  # a candidate that starts below this many of its units starts at zero
_ROUNDING = 1e-14  # one that ends below this many units of the loop is only rounding
_CORE, _NEAR, _NEAREST = 1e-3, 1e-6, 1e-9  # how far inside its candidate a proven end is sought
_LAST_DIGITS = 5.0  # the seconds that a sliver of step 3 may take
_TO_INFINITY = 20.0  # the seconds that the proof of an infinite end may take


class _Attempt(NamedTuple):
    """Whether a range of gains is proven; if not, perhaps a member that fails, and at what gain."""

    proven: bool
    member: Array | None = None
    gain: float = 0.0


@dataclass
class _End:
    """The lower (`side` -1) or the upper end of a proven range, and the gain that it may reach.

    A `target` of zero is approached in shares of `unit`.
    """

    gain: float
    target: float
    side: int
    unit: float


def stable_gains(loop: OpenLoop, region: Geometry, options: Options) -> Intervals:
    """Return the proven intervals, in order. Warn if the time limit has cost some gains."""
    search = _Search(loop, region, options)
    ranges = search.proven_cores()
    ends = [end for pair in ranges for end in pair]
    for end in ends:
        if end.target == np.inf:
            search.extend_to_infinity(end)
        else:
            search.extend(end, _NEAR)
    for end in ends:
        search.extend(end, _NEAREST, _LAST_DIGITS)
        if not end.target and end.unit > 100:
            search.extend(end, 1e-3 * _NEAREST, _LAST_DIGITS)
        if not end.target and search.safe_without_gain:
            search.extend(end, 0.0, _LAST_DIGITS)
    proven = merged(((low.gain, high.gain) for low, high in ranges), touching=0.0)
    if search.was_cut_short(proven):
        warnings.warn(
            f"the search ran short of time at time_limit={options.clock.limit:g} s. The gains that "
            "it returns are safe, but others may be too; raise time_limit",
            TimeLimitWarning,
            stacklevel=caller_level(),
        )
    return proven


class _Search:
    """The steps of the search. `unit` is a gain that moves the poles noticeably."""

    def __init__(self, loop: OpenLoop, region: Geometry, options: Options) -> None:
        self.loop, self.region, self.options, self.clock = loop, region, options, options.clock
        self.nominal = np.zeros(loop.domain.size)
        member = loop.member(self.nominal)
        # However tight a cluster is, its poles have to travel as far as the boundary.
        center = member.focus.center
        reach = abs(float(region.distance(np.array([complex(center)]))[0])) if center else 0.0
        self.unit = member.typical_gain(member.focus, reach if np.isfinite(reach) else 0.0)
        self.out_of_time: Intervals = []  # the ranges whose proofs used up their share of the time
        self.safe_without_gain = self.attempt(0.0, 0.0, 0.1).proven
        self.starts_at_zero = self.safe_without_gain  # whether a core may hold the gain zero

    def attempt(self, low: float, high: float, share: float, most: float = np.inf) -> _Attempt:
        """Decide a closed range of gains in a `share` of the time left, and at `most` seconds."""
        middle = min((low + high) / 2, max(2 * low, self.unit))
        closed = self.loop.closed(low, middle, high)[0]
        stage = self.clock.share(share, most)
        seconds = stage.left
        try:
            found = verdict(closed, self.region, "auto", self.options._replace(clock=stage))
        except InputError:  # the loop is ill-posed at that gain
            return _Attempt(False, self.nominal, middle)
        if found.witness is None:
            if not found and most == np.inf:
                self._note_undecided(low, high, stage, seconds)
            return _Attempt(bool(found))
        x = closed.domain.point(found.witness.values)
        return _Attempt(False, x[1:], middle + x[0])

    def is_safe_above(self, gain: float) -> bool:
        """Say whether all gains from this one on are proven."""
        closed, element = self.loop.closed(gain, gain, gain)
        stage = self.clock.share(0.5, _TO_INFINITY)
        seconds = stage.left
        proven = is_safe_beyond(closed, self.region, element, 1, gain, stage)
        if not proven and seconds < 0.99 * _TO_INFINITY:  # or a higher limit would not help
            self._note_undecided(gain, np.inf, stage, seconds)
        return proven

    def _note_undecided(self, low: float, high: float, stage: Clock, seconds: float) -> None:
        """Blame the time limit for a range if its `stage` took most of the `seconds` it had."""
        if stage.left < seconds / 2:
            self.out_of_time.append((low, high))

    def was_cut_short(self, proven: Intervals) -> bool:
        """Say whether time ran out: in all, or for a range that was not proven in parts later."""
        widened = [(a - _CORE * max(a, min(self.unit, b)), b * (1 + _CORE)) for a, b in proven]
        made_good = (
            any(a <= low and high <= b for a, b in widened) for low, high in self.out_of_time
        )
        return self.clock.left == 0 or not all(made_good)

    def proven_cores(self) -> list[tuple[_End, _End]]:
        """Take step 1."""
        waiting = [(low, high, 0) for low, high in self._looks_safe(self.nominal)]
        proven = []
        while waiting and not self.clock.expired():
            low, high, splits = waiting.pop()
            # A slow member may end a candidate far below the unit of the nominal one.
            unit = min(self.unit, high)
            low = low if low > _NEGLIGIBLE * unit else 0.0
            if (core := self._core(low, high)) is None:
                continue
            first, last = core
            attempt = self.attempt(first, last, 0.3)
            if attempt.proven:
                proven.append((_End(first, low, -1, unit), _End(last, high, 1, unit)))
                continue
            if first == 0 and attempt.member is None:
                # An open-loop pole may be inside by a rounding error alone, as a sampled integrator
                # is. Then no range from zero can be proven, and zero is left to step 3.
                self.starts_at_zero = False
                waiting.append((low, high, splits))
                continue
            parts = self._cut_down(low, high, attempt)
            if not any(a <= first and last <= b for a, b in parts):
                waiting += [(a, b, splits) for a, b in parts]
            elif splits < _MOST_SPLITS:  # the halves overlap, so that their proofs join up
                middle = np.sqrt(max(first, 1e-3 * last) * last)
                waiting.append((low, min(1.01 * middle, high), splits + 1))
                waiting.append((max(0.99 * middle, low), high, splits + 1))
        return proven

    def extend(self, end: _End, inset: float, most: float = np.inf) -> None:
        """Move a proven end to within a relative `inset` of its target, or as near as is proven."""
        for _ in range(_MOST_SLIVERS):
            trial = end.target * (1 - end.side * inset) if end.target else inset * end.unit
            if not np.isfinite(trial) or end.side * (trial - end.gain) <= 0 or self.clock.expired():
                return
            attempt = self.attempt(min(end.gain, trial), max(end.gain, trial), 0.5, most)
            if attempt.proven:
                end.gain = trial
            elif not self._retarget(end, trial, attempt):
                if inset < _NEAR:
                    return
                inset *= 30  # a sliver that keeps farther from the boundary is easier to prove

    def extend_to_infinity(self, end: _End) -> None:
        """Prove all higher gains, if need be from farther out; failing that, as many as can be."""
        for turn in range(4):
            if turn < 2 and self.is_safe_above(end.gain):
                end.gain = end.target = np.inf
                return
            end.target = far = 1e3 * end.gain
            self.extend(end, _NEAR)
            if end.target != far or end.gain < far * (1 - _CORE):
                return
        end.target = end.gain

    def _retarget(self, end: _End, trial: float, attempt: _Attempt) -> bool:
        """Pull the target back to where the failing member leaves. Say whether that helps."""
        if attempt.member is None:
            return False
        for low, high in self._looks_safe(attempt.member, attempt.gain, end.gain):
            limit = high if end.side > 0 else low
            if low <= end.gain <= high and end.side * (limit - trial) < 0:
                end.target = limit
                return True
        return False

    def _looks_safe(self, x: Array, *gains: float) -> Intervals:
        marks = np.append(self.unit * np.logspace(-9, 6, 31), gains)
        return safe_gains(self.loop.member(x), self.region, marks)

    def _core(self, low: float, high: float) -> tuple[float, float] | None:
        """Return a finite range just inside a candidate, or None if it is too small to matter."""
        top = min(high, 1e3 * max(self.unit, low))
        inset = min(_CORE, 0.1 * (1 - low / top))
        if high <= _ROUNDING * self.unit or inset < _NEAREST:
            return None
        first = low * (1 + inset) if low or self.starts_at_zero else inset * min(self.unit, top)
        return first, top * (1 - inset)

    def _cut_down(self, low: float, high: float, attempt: _Attempt) -> Intervals:
        """Return the part of a candidate that looks safe for the member that failed, if any did."""
        parts = [(low, high)]
        if attempt.member is not None:
            size = self.loop.domain.norm(attempt.member[None])[0] or 1.0
            for x in (attempt.member, attempt.member / size):  # further out it tends to be worse
                safe = self._looks_safe(x, attempt.gain)
                pairs = common(parts, safe)
                parts = [(a, b) for a, b in pairs if a < b and not self._flips_lead(x, a, b)]
        return parts

    def _flips_lead(self, x: Array, low: float, high: float) -> bool:
        """Say whether the leading coefficient at x has the opposite sign to the nominal one.

        Then a member between the two is ill-posed, however safe both are.
        """
        gain = min(2 * low, (low + high) / 2)  # any gain between the ends will do
        den, num = self.loop.polynomials(np.array([self.nominal, x]))
        leads = den.plus(gain, num).monomial[:, 0]
        return bool(np.sign(leads).prod() < 0)
