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

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..analysis.exactly import is_safe_beyond
from ..analysis.margin import verdict
from ..branching.options import Options
from ..errors import InputError
from ..regions.geometry import Geometry
from .member_gains import safe_gains
from .open_loop import OpenLoop
from .real_roots import Intervals, merged

_MOST_SPLITS = 3
_MOST_SLIVERS = 12
_NEGLIGIBLE = 1e-9  # a gain below this many units is as good as zero
_CORE, _NEAR, _NEAREST = 1e-3, 1e-6, 1e-9  # how far inside its candidate a proven end is sought
_LAST_DIGITS = 5.0  # the seconds that a sliver of step 3 may take


class _Attempt(NamedTuple):
    """Whether a range of gains is proven; if not, perhaps a member that fails, and at what gain."""

    proven: bool
    member: Array | None = None
    gain: float = 0.0


@dataclass
class _End:
    """The lower (`side` -1) or the upper end of a proven range, and the gain that it may reach."""

    gain: float
    target: float
    side: int


def stable_gains(loop: OpenLoop, region: Geometry, options: Options) -> Intervals:
    """Return the proven intervals, in order."""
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
        if not end.target and search.unit > 100:
            search.extend(end, 1e-3 * _NEAREST, _LAST_DIGITS)
    return merged(((low.gain, high.gain) for low, high in ranges), touching=0.0)


class _Search:
    """The steps of the search. `unit` is a gain that moves the poles noticeably."""

    def __init__(self, loop: OpenLoop, region: Geometry, options: Options) -> None:
        self.loop, self.region, self.options, self.clock = loop, region, options, options.clock
        self.nominal = np.zeros(loop.domain.size)
        member = loop.member(self.nominal)
        self.unit = member.typical_gain(member.focus)
        self.safe_without_gain = self.attempt(0.0, 0.0, 0.1).proven

    def attempt(self, low: float, high: float, share: float, most: float = np.inf) -> _Attempt:
        """Decide a closed range of gains in a `share` of the time left, and at `most` seconds."""
        middle = min((low + high) / 2, max(2 * low, self.unit))
        closed = self.loop.closed(low, middle, high)[0]
        options = self.options._replace(clock=self.clock.share(share, most))
        try:
            found = verdict(closed, self.region, "auto", options)
        except InputError:  # the loop is ill-posed at that gain
            return _Attempt(False, self.nominal, middle)
        if found.witness is None:
            return _Attempt(bool(found))
        x = closed.domain.point(found.witness.values)
        return _Attempt(False, x[1:], middle + x[0])

    def is_safe_above(self, gain: float) -> bool:
        """Say whether all gains from this one on are proven."""
        closed, element = self.loop.closed(gain, gain, gain)
        return is_safe_beyond(closed, self.region, element, 1, gain, self.clock.share(0.5, 20))

    def proven_cores(self) -> list[tuple[_End, _End]]:
        """Take step 1."""
        waiting = [(low, high, 0) for low, high in self._looks_safe(self.nominal)]
        proven = []
        while waiting and not self.clock.expired():
            low, high, splits = waiting.pop()
            low = low if low > _NEGLIGIBLE * self.unit else 0.0
            if (core := self._core(low, high)) is None:
                continue
            first, last = core
            attempt = self.attempt(first, last, 0.3)
            if attempt.proven:
                proven.append((_End(first, low, -1), _End(last, high, 1)))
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
            trial = end.target * (1 - end.side * inset) if end.target else inset * self.unit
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
        if high <= 10 * _NEGLIGIBLE * self.unit or inset < _NEAREST:
            return None
        first = low * (1 + inset) if low or self.safe_without_gain else inset * min(self.unit, top)
        return first, top * (1 - inset)

    def _cut_down(self, low: float, high: float, attempt: _Attempt) -> Intervals:
        """Return the part of a candidate that looks safe for the member that failed, if any did."""
        parts = [(low, high)]
        if attempt.member is not None:
            size = self.loop.domain.norm(attempt.member[None])[0] or 1.0
            for x in (attempt.member, attempt.member / size):  # further out it tends to be worse
                safe = self._looks_safe(x, attempt.gain)
                pairs = [(max(a, c), min(b, d)) for a, b in parts for c, d in safe]
                parts = [(a, b) for a, b in pairs if a < b]
        return parts
