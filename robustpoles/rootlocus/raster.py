"""The cells of a raster in which some member of several affine families may have a root.

A cell is free of roots if the value set at its centre is farther from zero than any member can
change within the cell, and full of them if zero is that deep inside. Other cells are quartered.

The change has two bounds. Taylor's is good where the uncertainty is large. The other is for p / p0,
with p0 the centre of the family, which has the same roots as p away from the roots r of p0:

    p(s) / p0(s) = constant + sum of w / (s - r),    w = p(r) / p0'(r).

It does not see the growth that all members share, and so is good away from the roots.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.ndimage
from scipy.special import comb

from .._checks import Array
from .expansions import Table, evaluated, noise_of
from .zonotopes import gap, stays_beyond

COARSEST = 4  # the first raster has 2^4 cells a side
_MOST_CELLS = 250_000  # in one round, of all families; past it, the cells in doubt count as full
_CORNERS = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])


class Families:
    """Tables as in zonotopes.py, stacked. A method takes points `s`, and a family `k` for each."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self.centers, self.height = tables[0].centers, max(table.rows for table in tables)
        self.thin = all(map(_is_thin, tables))
        self._tables = tables
        # The expansions of the first family, then those of the second, and so on.
        self._sizes = np.vstack([table.sizes for table in tables])
        self._coefficients = np.vstack(
            [np.pad(x.coefficients, ((0, 0), (0, self.height - x.rows), (0, 0))) for x in tables]
        )
        expansions, count = self._sizes.shape
        shape = expansions, count - 1, self.height, count
        self._taylor = np.zeros(shape, self._coefficients.dtype)
        for order in range(1, count):
            factors = comb(np.arange(count)[::-1], order)
            self._taylor[:, order - 1, :, order:] = (self._coefficients * factors)[..., :-order]
        fractions = [_partial_fractions(table) for table in tables]
        self._roots, self._residues = (np.array(part) for part in zip(*fractions))

    def __len__(self) -> int:
        return len(self._tables)

    def _placed(self, k: Array, s: Array) -> tuple[Array, Array]:
        """Return the expansion in which each s is evaluated, and its offset from that centre."""
        best = self._tables[0].best(s)  # the families have their clusters in common
        return k * len(self.centers) + best, s - self.centers[best]

    def values(self, k: Array, s: Array) -> Array:
        """Return the centre and the generators of each value set."""
        return evaluated(self._coefficients, *self._placed(k, s))

    def slopes(self, k: Array, s: Array) -> Array:
        """Return the derivatives of `values` in s."""
        return evaluated(self._taylor[:, 0], *self._placed(k, s))

    def noise(self, k: Array, s: Array) -> Array:
        """Return the size below which a value counts as zero."""
        which, offsets = self._placed(k, s)
        centers = self.centers[which % len(self.centers)]
        return noise_of(self._coefficients, self._sizes, which, offsets, centers)

    def taylor_change(self, k: Array, s: Array, radius: Array) -> Array:
        """Bound the change of every member within `radius` of each s."""
        expansions, orders, height, count = self._taylor.shape
        rows = self._taylor.reshape(expansions, orders * height, count)
        terms = evaluated(rows, *self._placed(k, s))
        sizes = np.abs(terms).reshape(len(s), orders, height).sum(axis=2)
        return (sizes * radius[:, None] ** np.arange(1, count)).sum(axis=1)

    def relative_change(self, k: Array, s: Array, radius: Array) -> Array:
        """Bound the change of every p / p0 within `radius` of each s. It may be NaN."""
        away = np.abs(s[:, None] - self._roots[k])
        with np.errstate(all="ignore"):
            terms = self._residues[k] / (away * np.maximum(away - radius[:, None], 0))
            return radius * terms.sum(axis=1)


def _is_thin(table: Table) -> bool:
    """Say whether all generators are multiples of one, so that the roots fill no area."""
    generators = np.hstack(list(table.coefficients[:, 1:]))
    if len(generators) <= 1:
        return True
    sizes = np.abs(generators).max(axis=0)
    return bool(np.linalg.matrix_rank(generators / np.where(sizes > 0, sizes, 1)) <= 1)


def _partial_fractions(table: Table) -> tuple[Array, Array]:
    """Return the roots of the centre, and bounds on the w; NaN if there is no such expansion."""
    lead, degree = table.monomial[0, 0], table.monomial.shape[1] - 1
    if not lead:
        return np.full(degree, np.nan, complex), np.full(degree, np.nan)
    (roots,) = Table.of(table.centers, table.coefficients[:, :1]).roots()
    slopes = lead * (roots[:, None] - roots + np.eye(degree)).prod(axis=1)
    with np.errstate(all="ignore"):
        return roots, np.abs(table.values(roots)).sum(axis=1) / np.abs(slopes)


def cells_with_roots(families: Families, x: Array, y: Array, mirrored: bool) -> Array:
    """Mark the cells between the edges `x` and `y`, a power of two a side, that may hold a root.

    If the raster and the families are `mirrored` in the real axis, only the upper half is tested.
    """
    full = np.zeros((2**COARSEST,) * 2, bool)
    asked = np.ones((len(families), *full.shape), bool)
    if mirrored:
        asked[..., : len(full) // 2] = False
    k, i, j = np.nonzero(asked)
    while True:
        stride = (len(x) - 1) // len(full)
        xs, ys = x[::stride], y[::stride]
        s = (xs[i] + xs[i + 1] + 1j * (ys[j] + ys[j + 1])) / 2
        radius = np.hypot(xs[i + 1] - xs[i], ys[j + 1] - ys[j]) / 2
        distance, change = _distance_and_change(families, k, s, radius)
        full[i[distance < -change], j[distance < -change]] = True
        if len(families) > 1 and len(full) >= 64:
            # Cells deep in a union are seldom deep in one family. So an outer bound takes a cell
            # as full if the centres of all its neighbours are roots.
            hit = full.copy()
            hit[i[distance <= 0], j[distance <= 0]] = True
            full |= scipy.ndimage.binary_erosion(hit, np.ones((3, 3)))
        doubtful = (distance <= change) & ~full[i, j]
        k, i, j = k[doubtful], i[doubtful], j[doubtful]
        last = stride == 1 or 4 * len(k) > _MOST_CELLS
        if len(full) >= 128 and (last or len(families) > 1) and families.height > 1:
            # Where the value sets are flat, as near the real axis, both bounds leave a wide rim.
            corners = xs[i[:, None] + _CORNERS[0]] + 1j * ys[j[:, None] + _CORNERS[1]]
            around = [families.values(k, s) for s in (corners.mean(axis=1), *corners.T)]
            doubtful = ~stays_beyond(around)
            k, i, j = k[doubtful], i[doubtful], j[doubtful]
        if last:
            break
        full = full.repeat(2, axis=0).repeat(2, axis=1)
        k = k.repeat(4)
        i, j = (2 * i[:, None] + _CORNERS[0]).ravel(), (2 * j[:, None] + _CORNERS[1]).ravel()
    full[i, j] = True
    if mirrored:
        full = full | full[:, ::-1]
    return full.repeat(stride, axis=0).repeat(stride, axis=1)


def _distance_and_change(
    families: Families, k: Array, s: Array, radius: Array
) -> tuple[Array, Array]:
    """Return the signed distance of each value set from zero, and its change within `radius`."""
    values, noise = families.values(k, s), families.noise(k, s)
    with np.errstate(invalid="ignore"):
        change = np.fmin(np.abs(values[:, 0]) * families.relative_change(k, s, radius), np.inf)
    distance = gap(values, change + noise)
    rest = np.abs(distance) <= change + noise
    change[rest] = np.minimum(change[rest], families.taylor_change(k[rest], s[rest], radius[rest]))
    return distance, change + noise
