"""The real roots of an affine family of real polynomials, as closed intervals.

On the real axis the value set is the segment centre ± sum |generators|. It holds zero where
|centre| <= sum |generators|. Between the roots of the generators their signs are fixed, so that
condition changes only at the roots of two polynomials. Testing those, and one point in each gap,
decides the whole axis.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from .._checks import Array
from ..analysis.value_sets import powers
from ..tolerances.root_locus import POINT, REAL_ROOT, TOUCHING
from .companions import roots_of
from .expansions import Table
from .zonotopes import holds_root

Intervals: TypeAlias = list[tuple[float, float]]


def intervals(table: Table) -> Intervals:
    """Return the real roots of all members."""
    # Each expansion places the ends that are near its centre. Its other points do no harm.
    points = [
        center.real + breakpoints(rows[0].real, rows[1:].real)
        for center, rows in zip(table.centers, table.coefficients)
        if not center.imag
    ]
    return where(lambda x: holds_root(table, x), np.concatenate(points), POINT)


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


def where(holds: Callable[[Array], Array], points: Array, touching: float = TOUCHING) -> Intervals:
    """Return the closed set on which a condition `holds` that changes only at `points`."""
    points = np.unique(points)
    ends = np.concatenate([[-np.inf], points, [np.inf]])
    gaps = [(ends[k], ends[k + 1]) for k in np.flatnonzero(holds(_between(points)))]
    return merged(gaps + [(x, x) for x in points[holds(points)]], touching)


def merged(parts: Iterable[tuple[float, float]], touching: float = TOUCHING) -> Intervals:
    """Join the intervals that overlap, or miss each other by a relative `touching`."""
    result: Intervals = []
    for low, high in sorted(parts):
        if result and low <= result[-1][1] + touching * min(abs(low), 1e300):
            result[-1] = result[-1][0], max(result[-1][1], float(high))
        else:
            result.append((float(low), float(high)))
    return result


def _between(points: Array) -> Array:
    """Return a point in each gap of the sorted `points`, and one beyond each end."""
    far = 1 + 2 * np.abs(points).max()
    return np.concatenate([[-far], (points[1:] + points[:-1]) / 2, [far]])


def _real_roots(polynomial: Array) -> Array:
    roots = roots_of(polynomial)
    return roots.real[np.abs(roots.imag) <= REAL_ROOT * np.abs(roots)]
