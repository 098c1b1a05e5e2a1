"""Closed intervals, and the points where a condition |centre| <= sum |terms| changes, in floats.

Centre and terms are real polynomials. Between the roots of the terms their signs are fixed, so the
condition changes only at the roots of two polynomials. Testing those, and one point in each gap,
decides the whole axis.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from .._checks import Array
from ..analysis.value_sets import powers
from ..tolerances.root_locus import REAL_ROOT, TOUCHING
from .companions import roots_of

Intervals: TypeAlias = list[tuple[float, float]]


def breakpoints(center: Array, terms: Array) -> Array:
    """Return points that include all those where |center| = sum |terms|, for real polynomials."""
    terms = terms[terms.any(axis=1)]
    kinks = np.unique(np.concatenate([np.zeros(1), *map(_real_roots, terms)]))
    ends = np.concatenate([[-np.inf], kinks, [np.inf]])
    found = [kinks]
    values = powers(_between(kinks), len(center)).real @ terms.T
    for low, high, signs in zip(ends, ends[1:], np.sign(values)):
        roots = np.concatenate([_real_roots(center + side * signs @ terms) for side in (1, -1)])
        found.append(roots[(roots >= low) & (roots <= high)])
    return np.concatenate(found)


def where(holds: Callable[[Array], Array], points: Array) -> Intervals:
    """Return the closed set on which a condition `holds` that changes only at `points`."""
    points = np.unique(points)
    ends = np.concatenate([[-np.inf], points, [np.inf]])
    gaps = [(ends[k], ends[k + 1]) for k in np.flatnonzero(holds(_between(points)))]
    return merged(gaps + [(x, x) for x in points[holds(points)]])


def merged(parts: Iterable[tuple[float, float]], touching: float = TOUCHING) -> Intervals:
    """Join the intervals that overlap, or miss each other by a relative `touching`."""
    result: Intervals = []
    for low, high in sorted(parts):
        if result and low <= result[-1][1] + touching * min(abs(low), 1e300):
            result[-1] = result[-1][0], max(result[-1][1], float(high))
        else:
            result.append((float(low), float(high)))
    return result


def common(first: Intervals, second: Intervals) -> Intervals:
    """Return the intersection of two unions of closed intervals."""
    pairs = [(max(a, c), min(b, d)) for a, b in first for c, d in second]
    return [(low, high) for low, high in pairs if low <= high]


def _between(points: Array) -> Array:
    """Return a point in each gap of the sorted `points`, and one beyond each end."""
    far = 1 + 2 * np.abs(points).max()
    return np.concatenate([[-far], (points[1:] + points[:-1]) / 2, [far]])


def _real_roots(polynomial: Array) -> Array:
    roots = roots_of(polynomial)
    return roots.real[np.abs(roots.imag) <= REAL_ROOT * np.abs(roots)]
