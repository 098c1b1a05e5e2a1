"""The gains at which one member of a loop looks safe. These are estimates, and prove nothing."""

from __future__ import annotations

import numpy as np
import scipy.optimize

from .._checks import Array
from ..regions.geometry import Geometry
from .branches import Branches
from .real_roots import Intervals


def safe_gains(member: Branches, region: Geometry, marks: Array) -> Intervals:
    """Return the gains that look safe: they are tried at `marks`, and by each crossing."""
    den, num = member.den.monomial[0], member.num.monomial[0]
    known = np.append(member.crossings(region)[1], abs(den[0] / (num[0] or np.inf)))
    marks = np.append(marks, np.outer(known, [0.99, 1.01]))
    marks = np.unique(marks[np.isfinite(marks) & (marks > 0)])
    gains = np.unique(np.append(marks, np.sqrt(marks[1:] * marks[:-1])))

    def height(gain: float) -> float:
        return float(_heights(member, np.array([gain]), region)[0])

    def edge(low: float, high: float, safe_below: bool) -> float:
        if height(low) * height(high) > 0:  # one of them is on the boundary to within rounding
            return high if (height(low) < 0) == safe_below else low
        return scipy.optimize.brentq(height, low, high, xtol=1e-300, rtol=1e-13, disp=False)

    safe = _heights(member, gains, region) < 0
    edges = [edge(gains[k], gains[k + 1], safe[k]) for k in np.flatnonzero(safe[1:] != safe[:-1])]
    if safe[0]:
        edges.insert(0, 0.0)
    if safe[-1]:
        edges.append(np.inf)
    return list(zip(edges[::2], edges[1::2]))


def _heights(member: Branches, gains: Array, region: Geometry) -> Array:
    """Return how far outside the worst closed-loop pole is, at each gain."""
    poles = member.closed_loop_poles(gains)
    finite = np.isfinite(poles)
    heights = region.distance(np.where(finite, poles, 0)).max(axis=1, initial=-1e9)
    return np.where(finite.all(axis=1), heights, 1.0)
