"""The search for the worst values of the other elements, at many points of a map at once.

It proves nothing. Its members are what a tile is tested with, to show that it fails.
"""

from __future__ import annotations

import numpy as np

from ..._checks import Array
from ..._linalg import chunks, inverses
from ...branching.search import distances
from ..question import Question

_INSIDE = 1 - 1e-12  # keeps a block within its bound, however its norm is rounded


class Worst:
    """Moves all the elements but the two parameters `plane`."""

    def __init__(self, question: Question, plane: Array) -> None:
        self.family, self.region, self.clock = question.family, question.region, question.clock
        self.domain, self.plane, self.rng = question.domain, plane, question.options.rng

    def random(self, tiles: int, count: int) -> Array:
        """Return `count` extreme members for each tile."""
        size = self.domain.size
        return self.domain.extreme(self.rng.normal(size=(tiles * count, size))).reshape(
            -1, count, size
        )

    def members(self, points: Array, x: Array) -> Array:
        """Return the members of the declared set next to x, with the plane's values `points`."""
        domain = self.domain
        x = domain.project(x)
        blocks_alone = np.where(np.arange(domain.size) < domain.scalars, 0, x)
        norms = np.maximum(domain.norm(blocks_alone), _INSIDE)
        x[:, domain.scalars :] *= _INSIDE / norms[:, None]
        x[:, self.plane] = points - domain.nominal[self.plane]
        return x

    def best_of(self, points: Array, options: Array) -> Array:
        """Return the worst of the members `options[k]`, with the plane's values `points[k]`."""
        tiles, count, size = options.shape
        x = self.members(points.repeat(count, axis=0), options.reshape(-1, size))
        excess = np.zeros(len(x))
        for rows in chunks(len(x), self.family.chunk // 16):
            if not self.clock.expired():
                poles = self.family.poles(x[rows])
                found = distances(self.family, self.region, poles).max(axis=1)
                excess[rows] = np.where(found < np.inf, found, -np.inf)  # no cell holds such a one
        best = excess.reshape(tiles, count).argmax(axis=1)
        return x.reshape(options.shape)[np.arange(tiles), best]

    def climbed(self, points: Array, options: Array, steps: int) -> Array:
        """Start from the best option, and move towards the extreme that first order points to."""
        x = self.best_of(points, options)
        for _ in range(steps):
            if self.clock.expired():
                break
            slopes = [self._slopes(x[rows]) for rows in chunks(len(x), self.family.chunk // 4)]
            step = self.domain.extreme(np.vstack(slopes)) - x
            shares = np.array([0, 1, 0.4, 0.1])[:, None]
            x = self.best_of(points, x[:, None] + shares * step[:, None])
        return x

    def _slopes(self, x: Array) -> Array:
        """Return the gradient of the distance of the worst pole."""
        with np.errstate(all="ignore"):
            poles, V = np.linalg.eig(np.nan_to_num(self.family.matrices(x), posinf=0, neginf=0))
            poles, rows = poles.astype(complex), np.arange(len(x))
            k = self.region.distance(poles).argmax(axis=1)
            left = inverses(V)[rows, k] * self.region.normal(poles[rows, k]).conj()[:, None]
            slopes = self.family.slopes(x, left, V[rows, :, k])
        return np.where(np.abs(slopes) < 1e150, slopes, 0)
