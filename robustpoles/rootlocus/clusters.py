"""Where the poles and zeros of a loop crowd, and so where its polynomials are expanded."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..tolerances.root_locus import CANCELLATION, POINT

NEAR_END = 0.1  # a root this near to z = 1 or z = -1 is one of a cluster there
_CROWDED = 1e-2  # points in s are one cluster if they are within this share of their size


class Focus(NamedTuple):
    """The point about which a locus takes shape, and how far from it those poles and zeros are."""

    center: float
    distances: Array

    @property
    def scale(self) -> float:
        """The geometric mean of the distances that are not zero; 1 if all are."""
        apart = self.distances[self.distances > 0]
        return float(np.exp(np.log(apart).mean())) if len(apart) else 1.0


def is_crowded(points: Array) -> bool:
    """Say whether several points in s lie close to one real point, for their distance from zero."""
    if len(points) < 2:
        return False
    middle = float(points.real.mean())
    return bool(np.abs(points - middle).max() < _CROWDED * abs(middle))


def focus_of(poles: Array, zeros: Array, discrete: bool) -> Focus:
    """Return z = 1 or z = -1 if poles are near, the middle of a far cluster in s, or else zero."""
    roots = np.append(poles, zeros)
    if discrete:
        for end in (1.0, -1.0):
            distances = _distances(roots, end)
            near = distances[distances < NEAR_END]
            if near.any() and np.abs(poles - end).min(initial=1) < NEAR_END:
                return Focus(end, near)
    elif is_crowded(poles):
        middle = float(poles.real.mean())
        distances = _distances(roots, middle)
        return Focus(middle, distances[distances < _CROWDED * abs(middle)])
    return Focus(0.0, np.abs(roots))


def _distances(roots: Array, center: float) -> Array:
    """Return how far the roots are from a centre; zero for those that only rounding sets apart."""
    distances = np.abs(roots - center)
    return np.where(distances > POINT * abs(center), distances, 0.0)


def neighbours(roots: Array, discrete: bool) -> Array:
    """Return the roots, and the real points of the stability boundary: they set the local scale."""
    return np.append(roots, [1, -1] if discrete else [0])


def centers_for(roots: list[Array], moved: list[Array] | None, discrete: bool) -> Array:
    """Return the origin, and as many other centres as it takes to resolve every root.

    `roots` are the nominal poles and the nominal zeros. An outer set, in which each centre is
    costly, also gives those of another member as `moved`. A root is then resolved no more finely
    than it moves, and a double root like a single one.
    """
    everything = np.concatenate(roots)
    centers = [0j]
    if discrete:
        centers += [end for end in (1, -1) if (np.abs(everything - end) < NEAR_END).any()]
    for k, own in enumerate(roots):
        for root in own[own.imag >= 0]:
            gap = _gap(root, neighbours(everything, discrete), pairs_as_one=moved is not None)
            move = np.abs(moved[k] - root).min() if moved and len(moved[k]) else 0.0
            # A centre beside the path of a root keeps the coefficients away from zero.
            beside = root + 2 * move
            for options in ([beside.real], [beside, beside.conjugate()]):
                if not _is_resolved(root, max(gap, move), own, np.array(centers)):
                    centers += options
    distinct = np.array(list(dict.fromkeys(centers)))
    return distinct if distinct.imag.any() else distinct.real


def _gap(root: complex, points: Array, pairs_as_one: bool) -> float:
    """Return the distance from a root, which is one of the `points`, to the next of them."""
    distances = np.sort(np.abs(points - root))[1:]
    if pairs_as_one and len(distances) > 1 and distances[0] <= POINT * abs(root):
        return float(distances[1])
    return float(distances[0])


def _is_resolved(root: complex, radius: float, roots: Array, centers: Array) -> bool:
    """Say whether little cancels at `radius` from one of a polynomial's `roots`, about some centre.

    The terms about c add up to no more than the product of abs(s - c) + abs(r - c) over the roots.
    """
    if not radius:  # a repeated root has no scale, and must be a centre itself
        return root in centers
    values = np.abs(roots - root) + radius
    terms = np.abs(root - centers[:, None]) + radius + np.abs(roots - centers[:, None])
    return bool(np.log(terms / values).sum(axis=1).min() <= np.log(CANCELLATION))
