"""The gains at which every member of a loop is proven to be inside a region.

The safe gains of single members are intersected until what is left can be proven, with the gain as
one more parameter of the branch and bound.
"""

from __future__ import annotations

import numpy as np
import scipy.optimize

from .._checks import Array
from ..regions.pieces import Pieces
from ..regions.region import Region
from ..regions.shapes import HalfPlane
from .clock import Clock
from .decide import Options, decide
from .family import Family
from .profile import boundary_samples
from .sheets import Loop, Sheet
from .walk import Judgement, walk
from .zonotopes import drift, gap, merged_intervals, noise_at, values_at

Intervals = list[tuple[float, float]]


def crossings(den: Array, num: Array, region: Region) -> tuple[Array, Array]:
    """Estimate where the root locus of one member meets the boundary, and at which gains."""
    pieces = boundary_samples(region, np.append(np.roots(den), np.roots(num)), True, 1500)
    with np.errstate(all="ignore"):
        k = -np.polyval(den, pieces.ends) / np.polyval(num, pieces.ends)
        share = np.nan_to_num(k[:, 0].imag / (k[:, 0] - k[:, 1]).imag)
        share = np.where((k[:, 1].imag == 0) & (k[:, 0].imag != 0), 1, share)
        gains = (k[:, 0] + share * (k[:, 1] - k[:, 0])).real
    found = (np.sign(k.imag).prod(axis=1) <= 0) & (gains > 0) & np.isfinite(gains)
    return pieces.start[found] + 2 * share[found] * pieces.half[found], gains[found]


def typical_gain(den: Array, num: Array) -> float:
    """Return a gain at which both terms of D + k N matter."""
    sizes = np.abs(np.append(np.roots(den), np.roots(num)))
    size = float(np.exp(np.log(sizes[sizes > 0]).mean())) if sizes.any() else 1.0
    return float(np.polyval(np.abs(den), size) / (np.polyval(np.abs(num), size) or np.inf)) or 1.0


def _safe_gains(closed: Family, x: Array, region: Region, marks: Array) -> Intervals:
    """Return the gains that look safe for the member x, which are tried at and between `marks`."""

    def height(gains: Array) -> Array:
        points = np.tile(x, (len(gains), 1))
        points[:, 0] = gains
        poles = closed.poles(points)
        far = ~np.isfinite(poles)
        return np.where(far, 1.0, region._distance(np.where(far, 0, poles))).max(
            axis=1, initial=-1e9
        )

    marks = np.unique(marks)
    gains = np.unique(np.append(marks, np.sqrt(marks[1:] * marks[:-1])))
    safe = height(gains) < 0
    edges = [
        scipy.optimize.brentq(
            lambda k: height(np.array([k]))[0],
            gains[i],
            gains[i + 1],
            xtol=1e-300,
            rtol=1e-13,
            disp=False,
        )
        for i in np.flatnonzero(safe[1:] != safe[:-1])
    ]
    edges = [0.0] * int(safe[0]) + edges + [np.inf] * int(safe[-1])
    return list(zip(edges[::2], edges[1::2]))


def stable_gains(
    loop: Loop, sheets: list[Sheet], closed: Family, region: Region, options: Options
) -> Intervals:
    """`closed` is the closed loop, with the gain as its first parameter and nominally zero."""
    domain, clock = closed.domain, options.clock
    unit = typical_gain(*loop.polynomials(np.zeros((1, domain.size - 1)))[0])

    def safe_for(x: Array, extra: list[float]) -> Intervals:
        den, num = loop.polynomials(x[None, 1:])[0]
        known = np.append(crossings(den, num, region)[1], abs(den[0] / (num[0] or np.inf)))
        beside = np.outer(known[known > 0], [0.99, 1.01]).ravel()
        marks = np.concatenate([unit * np.logspace(-9, 6, 31), beside, extra])
        return _safe_gains(closed, x, region, marks[np.isfinite(marks) & (marks > 0)])

    def attempt(low: float, high: float, share: float) -> tuple[bool, Array | None]:
        start = np.zeros(domain.size)
        start[0] = min((low + high) / 2, max(2 * low, unit))
        lows, highs = domain.low.copy(), domain.high.copy()
        lows[0], highs[0] = low - start[0], high - start[0]
        try:
            family = Family(domain.within(lows, highs), closed.about(start), closed.channels)
        except np.linalg.LinAlgError:
            return False, start
        family.degree_limits = closed.degree_limits
        verdict = decide(family, region, "auto", options._replace(clock=clock.share(share)))
        return bool(verdict), None if verdict.witness is None else domain.point(
            verdict.witness.values
        ) + start

    def safe_above(gain: float) -> bool:
        return all(_safe_above(sheet, region, gain, clock) for sheet in sheets)

    def extended(end: float, target: float, sign: int) -> float:
        """Move a proven end towards `target`, sliver by sliver."""
        insets = [1e-6, 1e-9] + [1e-12] * (not target and unit > 100)
        for _ in range(12):
            if not insets or clock.expired():
                break
            trial = target * (1 - sign * insets[0]) if target else insets[0] * unit
            done, x = (
                attempt(min(end, trial), max(end, trial), 0.1)
                if sign * (trial - end) > 0
                else (None, None)
            )
            if done is not False:
                end, insets = trial if done else end, insets[1:]
                continue
            ends = (
                []
                if x is None
                else [
                    pair[sign > 0] for pair in safe_for(x, [x[0], end]) if pair[0] <= end <= pair[1]
                ]
            )
            if not ends or sign * (ends[0] - trial) >= 0:
                break
            target = ends[0]
        return end

    proven: Intervals = []
    waiting = [(low, high, 0) for low, high in safe_for(np.zeros(domain.size), [])]
    open_loop = attempt(0.0, 0.0, 0.1)[0]
    while waiting and not clock.expired():
        low, high, splits = waiting.pop()
        low = low if low > 1e-9 * unit else 0.0
        last = min(high, 1e3 * max(unit, low))
        inset = min(1e-3, 0.1 * (1 - low / last))
        first, last = (
            low * (1 + inset) if low or open_loop else inset * min(unit, last),
            last * (1 - inset),
        )
        if high <= 1e-8 * unit or inset < 1e-9:
            continue
        done, x = attempt(first, last, 0.3)
        parts = [] if x is None else [(max(low, a), min(high, b)) for a, b in safe_for(x, [x[0]])]
        if done:
            first = 0.0 if first == 0 else extended(first, low, -1)
            endless = high == np.inf and safe_above(last)
            last = last if endless else extended(last, min(high, 1e6 * max(unit, low)), 1)
            proven.append(
                (first, np.inf if endless or (high == np.inf and safe_above(last)) else last)
            )
        elif x is not None and not any(a <= first and last <= b for a, b in parts):
            waiting += [(a, b, splits) for a, b in parts if a < b]
        elif splits < 3:  # the halves overlap, so that their proofs join up
            middle = np.sqrt(max(first, 1e-3 * last) * last)
            waiting += [
                (low, min(1.01 * middle, high), splits + 1),
                (max(0.99 * middle, low), high, splits + 1),
            ]
    return merged_intervals(proven)


def _safe_above(sheet: Sheet, region: Region, gain: float, clock: Clock) -> bool:
    """Prove that no larger gain puts a root on the boundary, or sends one through infinity."""
    D, N = (np.abs(table).sum(axis=0) for table in (sheet.D, sheet.N))
    if N[0] and not 2 * abs(sheet.N[0, 0]) - N[0] > D[0] / gain:
        return False
    lines = {arc._shape.key(): arc._shape for arc in region._arcs if not arc.bounded}
    if not all(isinstance(line, HalfPlane) for line in lines.values()):
        return False
    far = max((_no_crossing_beyond(sheet, line) for line in lines.values()), default=0.0)  # type: ignore[arg-type]

    differentiates = region == Region.left_half_plane() and not sheet.N[:, -1].any()

    def test(pieces: Pieces) -> Judgement:
        s, r = pieces.middle, pieces.radius
        room = (
            gap(values_at(sheet.N, s)) - noise_at(sheet.N, s) - np.polyval(D, np.abs(s) + r) / gain
        )
        beyond = (pieces.distance(np.zeros(1))[:, 0] > far) & np.array(
            [not x.closed for x in pieces.shapes]
        )[pieces.curve]
        proven = beyond | (~pieces.tail & (room > drift(sheet.N, s, r)))
        if differentiates:  # a root then needs Re(D conj(N / s)) = 0
            (a, b), (c, d) = (_part_bounds(table, s, r) for table in (sheet.D, sheet.N[:, :-1]))
            proven |= ~pieces.tail & (a * c > b * d)
        return Judgement(r, proven, (room <= 0) & (r < 1e-3 * np.abs(s)) & ~pieces.tail)

    pieces = region._pieces(np.roots(sheet.D[0]), True)
    return bool(np.isfinite(far)) and not len(
        walk(pieces, test, clock, budget=20_000, persist=False).unproven
    )


def _no_crossing_beyond(sheet: Sheet, line: HalfPlane) -> float:
    """Return a radius beyond which N / D is not real and negative on the line; maybe infinity."""
    n, rows = sheet.D.shape[1], [np.ones(1, complex)]
    for _ in range(n - 1):
        rows.append(np.convolve(rows[-1], line.direction * np.array([1j, line.offset])))
    change = np.array([np.pad(row, (n - len(row), 0)) for row in rows[::-1]])
    D, N = sheet.D @ change, sheet.N @ change  # in powers of the distance along the line
    products = np.array([[np.convolve(a, b.conj()) for b in D] for a in N])
    best = np.inf
    for part, signed in ((products.imag, False), (products.real, True)):
        center, linear = part[0, 0], part[1:, 0] + part[0, 1:]
        squares = np.diagonal(part[1:, 1:]).T
        spread = np.abs(linear).sum(axis=0) + np.abs(part[1:, 1:]).sum(axis=(0, 1))
        size = np.abs(center) + spread
        if not size.any():
            continue
        k = int(np.flatnonzero(size)[0])
        least = (
            abs(center[k]) - spread[k] + np.abs(squares[:, k])[squares[:, k] * center[k] > 0].sum()
        )
        pairs = (
            [(N.real, D.real), (N.imag, D.imag)]
            if signed
            else [(N.imag, D.real), (-N.real, D.imag)]
        )
        ends = np.sum([_product_range(a, b, k) for a, b in pairs], axis=0)
        least = max(least, float((ends * np.sign(center[k])).min()))
        least -= (
            1e-12
            * np.convolve(
                *(np.abs(table).sum(axis=0) @ np.abs(change) for table in (sheet.D, sheet.N))
            )[k]
        )
        if least > 0 and not (signed and (center[k] < 0 or (len(size) - k) % 2 == 0)):
            ratios = (size[k + 1 :] / least) ** (1 / np.arange(1, len(size) - k))
            best = min(best, 2.01 * ratios.max(initial=0) + abs(line.offset))
    return float(best)


def _product_range(first: Array, second: Array, k: int) -> Array:
    """Bound coefficient k of the product of two tables, by interval arithmetic."""
    a, b = (T[0] + np.outer([-1, 1], np.abs(T[1:]).sum(axis=0)) for T in (first, second))
    i = np.arange(max(0, k - b.shape[1] + 1), min(k + 1, a.shape[1]))
    corners = (a[:, None, i] * b[:, k - i]).reshape(4, -1)
    return np.array([corners.min(axis=0).sum(), corners.max(axis=0).sum()])


def _part_bounds(table: Array, s: Array, radius: Array) -> tuple[Array, Array]:
    """Bound |Re p| from below and |Im p| from above, within `radius` of each s."""
    values, slack = values_at(table, s), drift(table, s, radius) + noise_at(table, s)
    least = 2 * np.abs(values[:, 0].real) - np.abs(values.real).sum(axis=1) - slack
    return np.maximum(least, 0), np.abs(values.imag).sum(axis=1) + slack
