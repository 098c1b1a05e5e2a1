"""The gains k at which some member of an affine family D + k N has a root at a given point.

At a fixed s, the centre and the generators of the value set are affine in k. That gives two things.

- Zero enters or leaves the set through an edge, which is parallel to one generator. The cross
  products of that generator with the others are quadratic in k, so `intervals` finds those gains.
- A direction that separates the set from zero at two gains does so at all gains between them. So
  `reached` decides a range of gains by bisection, for many points at once.
"""

from __future__ import annotations

import numpy as np
import scipy.optimize

from .._checks import Array
from .._linalg import chunks
from ..tolerances.root_locus import HIGHEST_GAIN, ZERO
from . import real_roots
from .cover import AffineLoop
from .expansions import Table
from .real_roots import Intervals
from .zonotopes import AT_ONCE, gap, nearest

_MOST_HALVINGS = 48
_MOST_RANGES = 2000  # with more, a point is within rounding of the locus all along
_STEPS = 2.0 ** np.arange(-52, 1)  # relative to a gain


def intervals(affine: AffineLoop, s: complex) -> Intervals:
    """Return the closed intervals of those gains. Their ends err outward."""
    point = np.array([s])
    D, N = affine.D.values(point)[0], affine.N.values(point)[0]
    nearest_gain = -(D[0] * N[0].conj()).real / (abs(N[0]) ** 2 or 1)
    # If all values lie on one line, zero enters along it. A direction across it covers that case.
    across = 1j * max([*D, *N], key=abs)
    candidates = [np.array([0, nearest_gain])]
    for j, (d, n) in enumerate(zip(np.conj([across, *D[1:]]), np.conj([0j, *N[1:]]))):
        crosses = np.column_stack([N * n, D * n + N * d, D * d]).imag
        candidates.append(real_roots.breakpoints(crosses[0], np.delete(crosses, [0, j], axis=0)))

    def holds(k: Array) -> Array:
        noise = affine.D.noise(point) + np.abs(k) * affine.N.noise(point)
        return (k >= 0) & (gap(D + k[:, None] * N) <= noise)

    def outward(end: float, side: int) -> float:
        """Step away from a computed end until the point is out by more than rounding."""
        if not 0 < end < np.inf:
            return end
        gains = end * (1 + side * _STEPS)
        beyond = gains[~holds(gains)]
        return float(beyond[0] if len(beyond) else gains[-1])

    found = real_roots.where(holds, np.maximum(np.concatenate(candidates), 0))
    return [(outward(low, -1), outward(high, 1)) for low, high in found]


def reached_at(affine: AffineLoop, s: Array, gains: Array) -> Array:
    """Say of each s whether its own gain puts a root there."""
    found = np.zeros(len(s), bool)
    for rows in chunks(len(s), AT_ONCE // affine.D.rows):
        part, k = s[rows], gains[rows]
        noise = affine.D.noise(part) + k * affine.N.noise(part)
        values = affine.D.values(part) + k[:, None] * affine.N.values(part)
        found[rows] = gap(values, noise) <= noise
    return found


def reached(affine: AffineLoop, s: Array, low: float = 0.0, high: float = np.inf) -> Array:
    """Say of each s whether some gain from `low` to `high` puts a root there."""
    found = np.zeros(len(s), bool)
    may_vanish = _may_vanish(affine.N)
    for rows in chunks(len(s), AT_ONCE // affine.D.rows):
        D, noise_D, size_D = _normalised(affine.D, s[rows])
        N, noise_N, size_N = _normalised(affine.N, s[rows])
        with np.errstate(all="ignore"):  # D + k N is a multiple of (1 - t) D + t N, as normalised
            first, last = (1 / (1 + size_D / size_N / k) if k else 0 * size_D for k in (low, high))
        # An infinite gain reaches the zeros of all members, and those count as in the locus. But
        # a member without a numerator has a zero everywhere, and no branch runs over a fixed zero.
        limited = may_vanish | ~N.any(axis=1)
        last = np.fmin(last, np.where(limited, 1 - HIGHEST_GAIN, 1))
        found[rows] = _bisect(D, N - D, noise_D + noise_N, first, last)
    return found


def _may_vanish(table: Table) -> bool:
    """Say whether some member is the zero polynomial, to within rounding."""
    rows = table.monomial / np.where(table.sizes[0] > 0, table.sizes[0], 1)
    if table.rows == 1 or (2 * np.abs(rows[0]) > 1 + ZERO).any():  # a coefficient keeps its sign
        return not rows.any()
    nearest_member = scipy.optimize.lsq_linear(rows[1:].T, -rows[0], (-1, 1), "bvls", 1e-14)
    return bool(np.abs(nearest_member.fun).max() <= ZERO)


def _normalised(table: Table, s: Array) -> tuple[Array, Array, Array]:
    """Return the values and their noise, both over a size, and that size."""
    values, noise = table.values(s), table.noise(s)
    size = np.abs(values[:, 0]) + noise / HIGHEST_GAIN + 1e-300
    return values / size[:, None], noise / size, size


def _bisect(start: Array, slope: Array, noise: Array, low: Array, high: Array) -> Array:
    """Decide whether each zonotope `start` + t `slope` holds zero for a t from `low` to `high`."""
    found = np.zeros(len(start), bool)
    # The direction between those of the centre at both ends settles most points.
    between = _unit(start[:, 0] + np.array([low, high]) * slope[:, 0]).sum(axis=0)
    rows = np.flatnonzero((low <= high) & ~_separates(between, start, slope, low, high, noise))
    low, high = low[rows], high[rows]
    closest = -(start[rows, 0] * slope[rows, 0].conj()).real / (abs(slope[rows, 0]) ** 2 + 1e-300)
    middle = np.clip(closest, low, high)
    for _ in range(_MOST_HALVINGS):
        if not len(rows):
            break
        values = start[rows] + middle[:, None] * slope[rows]
        found[rows[gap(values, noise[rows]) <= noise[rows]]] = True
        left = ~found[rows]
        rows, low, middle, high = rows[left], low[left], middle[left], high[left]
        direction = nearest(values[left])[1]
        left = ~_separates(direction, start[rows], slope[rows], low, high, noise[rows])
        found |= np.bincount(rows[left], minlength=len(found)) > _MOST_RANGES
        left &= ~found[rows]
        rows = np.tile(rows[left], 2)
        low, high = np.append(low[left], middle[left]), np.append(middle[left], high[left])
        middle = (low + high) / 2
    found[rows] = True
    return found


def _separates(
    direction: Array, start: Array, slope: Array, low: Array, high: Array, noise: Array
) -> Array:
    """Say whether each zonotope lies in the `direction` from zero, at both `low` and `high`."""
    turn = _unit(direction).conj()[:, None]
    start, slope = (start * turn).real, (slope * turn).real
    ends = (start + t[:, None] * slope for t in (low, high))
    return np.minimum(*(end[:, 0] - np.abs(end[:, 1:]).sum(axis=1) for end in ends)) > noise / 2


def _unit(z: Array) -> Array:
    return z / np.maximum(np.abs(z), 1e-300)
