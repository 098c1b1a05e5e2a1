"""The search for a failing member. It proves nothing, and what it finds is only a candidate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.optimize

from .._checks import Array
from .._linalg import inverses
from ..clock import Clock
from ..lfts.family import Family
from ..regions.geometry import Geometry
from .ill_posed import singular_scales, singular_slope, steered

LARGEST_SCALE = 1e6


class Failure(NamedTuple):
    """The member `x`, of norm `size`, has the pole `pole` outside."""

    x: Array
    size: float
    pole: complex


def distances(family: Family, region: Geometry, poles: Array) -> Array:
    """Return how far outside each pole is. That of an ill-posed member is infinitely far."""
    finite = np.isfinite(poles)
    lost = -np.inf if family.polynomial and region.holds_infinity else np.inf
    return np.where(finite, region.distance(np.where(finite, poles, 0)), lost)


class Search:
    """Rays from the nominal member, and ascent of single poles towards the boundary.

    A failure is put a relative `beyond` past the boundary, so that it fails however it is rounded.
    `deciding` are directions that are known to hold the first failure. A step that is worth less
    than `rtol` of the size of a failure ends an ascent.
    """

    def __init__(
        self,
        family: Family,
        region: Geometry,
        clock: Clock,
        rng: np.random.Generator,
        beyond: float,
        deciding: Array | None = None,
        *,
        rtol: float = 0.0,
    ) -> None:
        self.deciding, self.rtol = deciding, rtol
        self.family, self.region, self.domain = family, region, family.domain
        self.clock, self.rng, self.beyond = clock, rng, beyond
        self._can_be_ill_posed = family.rational and not (
            family.polynomial and region.holds_infinity
        )
        self.effort = int(np.clip(3e7 / (family.states**3 + 30 * self.domain.size + 1), 2, 256))

    def excess(self, x: Array) -> Array:
        """Return how far outside the worst pole of each member is."""
        return self.excess_of(self.family.poles(x))

    def excess_of(self, poles: Array) -> Array:
        return distances(self.family, self.region, poles).max(axis=1, initial=-np.inf)

    def _failure(self, x: Array, poles: Array | None = None) -> Failure:
        poles = self.family.poles(x[None])[0] if poles is None else poles
        poles = poles if len(poles) else np.array([complex(np.inf)])
        worst = poles[np.lexsort((poles.imag, distances(self.family, self.region, poles)))[-1]]
        if np.isfinite(worst) and self.region.distance(np.array(worst)) < 0:
            worst = self.region.just_outside(self.region.nearest(np.array([worst]))[0])
        return Failure(x, float(self.domain.norm(x[None])[0]), complex(worst))

    def _gradients(self, x: Array, targets: Array) -> tuple[Array, Array, Array]:
        """Return the pole nearest each target (the worst, for NaN), its distance and its slope."""
        with np.errstate(all="ignore"):
            poles, V = np.linalg.eig(np.nan_to_num(self.family.matrices(x), posinf=0, neginf=0))
            poles, rows = poles.astype(complex), np.arange(len(x))
            depth = self.region.distance(poles)
            nearest = np.abs(poles - np.nan_to_num(targets)[:, None]).argmin(axis=1)
            k = np.where(np.isnan(targets), depth.argmax(axis=1), nearest)
            left = inverses(V)[rows, k] * self.region.normal(poles[rows, k]).conj()[:, None]
            slope = self.family.slopes(x, left, V[rows, :, k])
        return poles[rows, k], depth[rows, k], np.where(np.abs(slope) < 1e150, slope, 0)

    def shares(self, failure: Failure) -> dict[str, float] | None:
        """Return by how much of the margin each element's range counts."""
        x = failure.x[None]
        if np.isfinite(failure.pole):
            slope = self._gradients(x, np.array([failure.pole]))[2]
        elif not self.family.rational:  # a function has left its domain
            return None
        else:
            slope = singular_slope(self.family, failure.x)[0][None]
        return self.domain.shares(failure.x, slope[0] * np.sign(slope[0] @ failure.x))

    def _modes(self) -> tuple[Array, Array]:
        """Return the nominal poles that first order expects to leave first, and their worst x."""
        poles = self.family.poles(np.zeros((1, self.domain.size)))[0]
        if self.family.real and self.region.symmetric:
            poles = poles[poles.imag >= 0]
        poles = poles[np.argsort(-self.region.distance(poles))[: self.effort]]
        if not len(poles):
            return poles, np.zeros((0, self.domain.size))
        _, depth, slope = self._gradients(np.zeros((len(poles), self.domain.size)), poles)
        rays = self.domain.extreme(slope)
        with np.errstate(over="ignore"):  # a multiple pole moves infinitely fast
            order = np.argsort(np.sum(slope * rays, axis=1) / np.minimum(depth, -1e-300))[:12]
        return poles[order], rays[order]

    def rays(self) -> Array:
        """Return directions of norm one, in which failures are likely."""
        if self.deciding is not None:
            return self.deciding
        inner = self.domain.random(self.effort // 8, self.rng)
        rays = np.vstack([self.domain.extremes(self.effort, self.rng), self._modes()[1], inner])
        norms = self.domain.norm(rays)
        rays = rays[norms > 0] / norms[norms > 0, None]
        return np.vstack([rays, self._steered(rays)])

    def climb(self, u: Array, targets: Array, scale: float, steps: int = 30) -> tuple[Array, Array]:
        """Push one pole of each member `scale * u` outward. Return the best u, and their excess."""
        u, widths = u.copy(), self.domain.widths
        targets = np.where(np.isfinite(targets), targets, np.nan).astype(complex)
        best, excess = u.copy(), self.excess(scale * u)
        lengths, rows = np.full(len(u), 0.3), np.flatnonzero(np.isfinite(excess))
        for step in range(steps):
            if not len(rows) or self.clock.expired():
                break
            pole, depth, slope = self._gradients(scale * u[rows], targets[rows])
            here, far = u[rows], self.domain.extreme(slope)
            slope = self.domain.tangent(slope)
            pull = slope * widths
            free = np.abs(slope * widths) * (np.abs(far - here) > 1e-9 * widths)
            least = 1e-3 * np.abs(slope * widths).max(axis=1) + 1e-300
            pull = (
                pull / np.maximum(free.max(axis=1), least)[:, None] * widths * lengths[rows, None]
            )
            trials = [far, here + 0.3 * (far - here)]
            trials += [self.domain.project(here + factor * pull) for factor in (2, 0.7, 0.15)]
            options, each = np.stack(trials, axis=1), np.arange(len(rows))
            poles = self.family.poles(scale * options.reshape(-1, len(widths))).reshape(
                len(rows), 5, -1
            )
            found = distances(self.family, self.region, poles)
            overall = found.max(axis=2)
            gaps = np.abs(poles - pole[:, None, None])
            near = np.where(gaps <= 1.5 * gaps.min(axis=2, keepdims=True), found, -np.inf)
            dominant = np.isnan(targets[rows])
            found = np.where(dominant[:, None, None], found, near)
            pick, top = found.max(axis=2).argmax(axis=1), overall.argmax(axis=1)
            better = overall[each, top] > excess[rows]
            best[rows[better]] = options[each, top][better]
            excess[rows[better]] = overall[each, top][better]
            gain = found[each, pick].max(axis=1) - depth
            moved = gain > 0
            u[rows[moved]] = options[each, pick][moved]
            followed = poles[each, pick, found[each, pick].argmax(axis=1)]
            targets[rows[moved & ~dominant]] = followed[moved & ~dominant]
            lengths[rows] *= np.where(moved, np.array([1, 1, 2, 0.7, 0.15])[pick], 0.03)
            promising = np.sum(slope * (far - here), axis=1) * scale > 1e-3 * np.abs(depth)
            worth = self.rtol * scale * np.abs(np.sum(slope * here, axis=1))
            enough = np.maximum(3e-3 * np.abs(depth), worth)
            lively = np.where(moved, gain > enough, lengths[rows] > 1e-7)
            # A pole that stays inside at its present pace is given up, once another is outside.
            if excess.max() >= 0:
                lively &= ~moved | (depth + gain * (steps - step) >= 0)
            rows = rows[promising & lively & np.isfinite(excess[rows])]
        return best, excess

    def _ill_posed_at(self, rays: Array) -> Array:
        return (
            singular_scales(self.family, rays)
            if self._can_be_ill_posed
            else np.full(len(rays), np.inf)
        )

    def _steered(self, rays: Array) -> Array:
        """Return more rays, on which complex blocks make the loop ill-posed."""
        if not self._can_be_ill_posed or all(ball.real for ball in self.domain.balls):
            return rays[:0]
        sizes = np.abs(np.linalg.eigvals(self.family.returns(rays))).max(axis=1)
        return np.array([steered(self.family, u) for u in rays[np.argsort(-sizes)[:2]]])

    def along(self, x: Array) -> Failure | None:
        """Return the first failure that is found on the way from the nominal member to `x`."""
        size = float(self.domain.norm(x[None])[0])
        if not 0 < size < np.inf:
            return None
        u = x / size
        wall = float(self._ill_posed_at(u[None])[0])
        found = Failure(wall * u, wall, complex(np.inf)) if wall <= size * (1 + 1e-9) else None
        low, high = 0.0, size if found is None else wall * (1 - max(self.beyond, 1e-9))
        while not low and high > 1e-200:
            scales = high * np.arange(1, 9) / 8 if self.effort > 8 else high * np.array([0.5, 1])
            failing = self.excess(scales[:, None] * u) >= 0
            if not failing.any():
                return found
            low, high = np.append(0, scales)[failing.argmax() :][:2]

        def height(scale: float) -> float:
            return float(np.clip(self.excess(scale * u[None])[0], -1e100, 1e100))

        if height(low) < 0 < height(high):
            edge = scipy.optimize.brentq(height, low, high, xtol=1e-300, rtol=1e-13, disp=False)
            for scale in edge * (1 + self.beyond * np.array([1, 0.03, 1e-3, 30])):
                if scale < high and height(scale) > 0:
                    return self._failure(scale * u)
        return self._failure(high * u)

    def _starts(self, scale: float, rays: Array) -> tuple[Array, Array]:
        """Return the worst of `rays`, and a start for each critical nominal pole."""
        poles, worst = self._modes()
        rays = rays[np.argsort(-self.excess(scale * rays))[: max(1, self.effort // 32)]]
        targets = np.concatenate([np.full(len(rays), np.nan), poles])
        return np.vstack([rays, 1e-3 * worst]), targets

    def within(self, scale: float = 1.0) -> tuple[Array, float]:
        """Return the worst member that is found within `scale`, and its excess."""
        rays = self.rays()
        if not len(rays):
            return np.zeros(self.domain.size), float(
                self.excess(np.zeros((1, self.domain.size)))[0]
            )
        walls = self._ill_posed_at(rays)
        if walls.min() <= scale * (1 + 1e-12):
            return rays[walls.argmin()] * min(walls.min(), scale), np.inf
        excess = self.excess(scale * rays)
        if excess.max() < 0 and self.family.states:
            rays, excess = self.climb(*self._starts(scale, rays), scale, 12)
        return scale * rays[excess.argmax()], float(excess.max())

    def at(self, x: Array) -> Failure | None:
        """Return the member `x` if it has a finite pole outside."""
        poles = self.family.poles(x[None])[0]
        excess = distances(self.family, self.region, poles).max(initial=-np.inf)
        return self._failure(x, poles) if 0 <= excess < np.inf else None

    def nearly(self, x: Array) -> Failure:
        """Return the worst member near `x` and of its size, whether it fails or not."""
        size = float(self.domain.norm(x[None])[0]) or 1.0
        if self.family.states:
            x = size * self.climb(x[None] / size, np.array([np.nan]), size)[0][0]
        return self._failure(x)

    def smallest(self) -> Failure | None:
        """Return the failure of least norm that is found."""
        rays = self.rays()
        if not len(rays):
            return None
        walls = self._ill_posed_at(rays)
        failing, low, high = rays[:0], 0.0, 0.5
        while high < min(walls.min(), LARGEST_SCALE) and not self.clock.expired():
            failing = rays[self.excess(high * rays) >= 0]
            if len(failing):
                break
            low, high = high, high * (2 if high < 16 else 8)
        if not len(failing) and np.isfinite(walls.min()):
            high = walls.min()
            failing = rays[self.excess(high * (1 - 1e-6) * rays) >= 0]
            failing = failing if len(failing) else rays[[walls.argmin()]]
        while len(failing) > 1 and high - low > 1e-3 * high and not self.clock.expired():
            middle = (low + high) / 2
            still = failing[self.excess(middle * failing) >= 0]
            low, high, failing = (low, middle, still) if len(still) else (middle, high, failing)
        failure = self.along(high * failing[0]) if len(failing) else None
        for scale in (1.0, 8.0) if failure is None else ():
            failure = failure or self.along(self.within(scale)[0])
        if failure is None or not self.family.states or self.deciding is not None:
            return failure
        return self._descend(failure, *self._starts(failure.size * (1 - 1e-6), rays))

    def elsewhere(self, failure: Failure) -> Array:
        """Return the worst member of the size of `failure` that new random starts lead to."""
        slopes = self.rng.normal(size=(max(2, self.effort // 8), self.domain.size))
        u, excess = self.climb(
            self.domain.extreme(slopes), np.full(len(slopes), np.nan), failure.size
        )
        return failure.size * u[excess.argmax()]

    def improved(self, failure: Failure | None, x: Array, near: complex = np.nan) -> Failure | None:
        """Return a smaller failure than `failure`, if one is found from `x` and its pole `near`."""
        found = self.along(x)
        if np.isinf(near) and x.any():
            for u in self._steered(x[None] / self.domain.norm(x[None])):
                found = (
                    self.along(u * np.nan_to_num(self._ill_posed_at(u[None])[0], posinf=0)) or found
                )
        if found is not None and (failure is None or found.size < failure.size):
            failure, x = found, found.x
        size = float(self.domain.norm(x[None])[0])
        if failure is None or not 0 < size < np.inf or not self.family.states:
            return failure
        return self._descend(failure, x[None] / max(size, failure.size), np.array([near]))

    def _descend(self, failure: Failure, u: Array, targets: Array) -> Failure:
        """Alternate between the worst member of a size, and the least size in its direction."""
        u, targets = np.vstack([u, failure.x / failure.size]), np.append(targets, np.nan)
        for _ in range(25):
            scale = failure.size * (1 if np.isfinite(failure.pole) else 1 - 1e-6)
            u, excess = self.climb(u, targets, scale)
            order = np.argsort(-excess)[: min(4, int(np.sum(excess >= 0)))]
            options = [failure, *filter(None, (self.along(scale * u[k]) for k in order))]
            previous, failure = failure, min(options, key=lambda option: option.size)
            if failure.size > previous.size * (1 - max(self.beyond, self.rtol)):
                break
            u = np.array([option.x / option.size for option in options[1:]])
            targets = np.full(len(u), np.nan)
        return failure
