"""Polynomials that are affine in parameters: at each s their values fill a zonotope.

A `table` has the polynomial in the middle as its first row and one generator in each of the others,
for parameters in [-1, 1]. It has a root at s exactly when that zonotope holds zero.

Theorem. Turn the generators into the upper half plane, and sort them by angle. The two edges along
generator j then have their middles at centre ± (sum of those before j - sum of those after j). So
one sort and one cumulative sum give all edges, and zero is inside if it is beyond none of them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.optimize

from .._checks import Array
from .._linalg import chunks
from ..regions.shapes import segment_distance
from .expansions import Table

AT_ONCE = 60_000  # values in one array, so that it stays in the cache


def _ordered(g: Array) -> tuple[Array, Array, Array]:
    """Turn the generators upward and sort them by angle. Also return the signs and the order."""
    signs = np.where((g.imag < 0) | ((g.imag == 0) & (g.real < 0)), -1.0, 1.0)
    g = g * signs
    order = np.argsort(np.arctan2(np.abs(g.imag), g.real), axis=1)
    return np.take_along_axis(g, order, 1), np.take_along_axis(signs, order, 1), order


def gap(values: Array, enough: Array | float = np.inf) -> Array:
    """Return a lower bound on the distance of each zonotope from zero, or minus the depth inside.

    Where a first look shows more than `enough`, that is returned.
    """
    c, g = values[:, 0], values[:, 1:]
    size = np.abs(c)
    unit = np.where(size > 0, c, 1) / np.where(size > 0, size, 1)
    result = size - np.abs(g.real * unit.real[:, None] + g.imag * unit.imag[:, None]).sum(axis=1)
    rows = np.flatnonzero(~(result > enough))
    if g.shape[1] and len(rows):
        result[rows] = np.maximum(result[rows], _beyond(values[rows])[0].max(axis=1))
    return result


def _beyond(values: Array) -> tuple[Array, Array]:
    """Return how far zero is beyond each pair of parallel edges, and their generators' numbers."""
    center, (g, _, order) = values[:, :1], _ordered(values[:, 1:])
    sums, lengths = np.cumsum(g, axis=1), np.abs(g)
    along = g / np.where(lengths > 0, lengths, 1)  # a product of two small values could underflow
    beyond = np.abs(_cross(along, center)) - _cross(along, sums[:, -1:] - 2 * sums)
    return np.where(lengths > 0, beyond, -np.inf), order


def _cross(a: Array, b: Array) -> Array:
    return a.real * b.imag - a.imag * b.real


def stays_beyond(around: Sequence[Array]) -> Array:
    """Say whether the edge that best excludes zero at a point also does so well around it.

    `around` holds the values at the points themselves, and then at each of their neighbours.
    """
    beyond, order = _beyond(around[0])
    rows = np.arange(len(order))
    edge = 1 + order[rows, beyond.argmax(axis=1)]
    side = np.sign((around[0][:, 0] * around[0][rows, edge].conj()).imag)
    heights = []
    for values in around:
        across = (values * values[rows, edge, None].conj()).imag
        heights.append(side * across[:, 0] - np.abs(across[:, 1:]).sum(axis=1))
    bend = np.abs(np.mean(heights[1:], axis=0) - heights[0])
    return np.min(heights, axis=0) > 0.1 * np.ptp(heights, axis=0) + 4 * bend


def nearest(values: Array) -> tuple[Array, Array]:
    """Return the parameters of the point on each zonotope's edge nearest zero, and that point."""
    c, count = values[:, :1], values.shape[1] - 1
    if not count:
        return values[:, :0].real, c[:, 0]
    g, signs, order = _ordered(values[:, 1:])
    sums = np.cumsum(g, axis=1)
    middles = 2 * sums - g - sums[:, -1:]
    middles, both = c + np.hstack([middles, -middles]), np.hstack([g, -g])
    rows = np.arange(len(c))
    edge = segment_distance(np.array(0j), middles - both, middles + both).argmin(axis=1)
    middle, step = middles[rows, edge], both[rows, edge]
    t = np.clip(-(middle * step.conj()).real / (np.abs(step) ** 2 + 1e-300), -1, 1)
    ordered = np.sign(edge[:, None] % count - np.arange(count)).astype(float)
    ordered[rows, edge % count] = t
    q = np.empty(ordered.shape)
    np.put_along_axis(q, order, ordered * signs * np.where(edge < count, 1, -1)[:, None], 1)
    return q, middle + t * step


def holds_root(table: Table, s: Array) -> Array:
    """Say of each s whether some member has a root there."""
    found = np.zeros(len(s), bool)
    for rows in chunks(len(s), AT_ONCE // table.rows):
        noise = table.noise(s[rows])
        found[rows] = gap(table.values(s[rows]), noise) <= noise
    return found


def member_with_root(table: Table, s: complex) -> Array:
    """Return the parameters that bring the value at s nearest to zero."""
    values = table.values(np.array([s]))[0]
    if not values[1:].any():
        return np.zeros(len(values) - 1)
    M = np.array([values.real, values.imag])
    U, sigma, _ = np.linalg.svd(M[:, 1:])
    M = U.T @ M / np.maximum(np.append(sigma, 0)[:2], 1e-7 * sigma[0])[:, None]
    found = scipy.optimize.lsq_linear(M[:, 1:], -M[:, 0], (-1, 1), "bvls", 1e-14).x
    options = np.array([np.clip(found, -1, 1), nearest(values[None])[0][0]])
    return options[np.abs(values[0] + options @ values[1:]).argmin()]
