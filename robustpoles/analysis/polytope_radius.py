"""The radius of a polytope of systems: the least radius of any of its members.

From above it is that of the worst member found. From below it is Theorem 5.1 of Bachelier et al.
or, where that leaves a gap, a bound on the gain over cells of the polytope and pieces of the
boundary that is exact to first order in both.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._checks import EPS, Array
from ..regions.pieces import Pieces
from ..regions.region import Region
from ..results.certificate import Certificate
from ..results.margin import Margin
from ..results.witness import Witness
from ..sdp.solvers import work
from .bracket import Bracket
from .branch import Outcome
from .cells import Cell
from .clock import Clock
from .decide import Options
from .family import AffineFamily, Family
from .frames import curves_of, frames
from .lmi_radius import check_radius_size, largest_proven, prove_radius
from .radius import stability_radius
from .real_gain import hull_bound
from .search import Failure, Search
from .system import System, frobenius, inverses, largest_singular_value
from .walk import Judgement, walk

NAME = "Delta"
_QUICK_LMI = 2e6  # the interior-point work, over all curves, up to which Theorem 5.1 goes first


class _Members:
    """The search for the member of least radius. A `Failure` here has its radius as its size."""

    def __init__(
        self,
        stack: System,
        family: AffineFamily,
        region: Region,
        real: bool,
        regular: bool,
        options: Options,
    ) -> None:
        self.stack, self.region, self.real, self.regular = stack, region, real, regular
        self.search = Search(family, region, options.clock, options.rng, 1e-9)
        self.domain, self.clock = family.domain, options.clock
        self.margins: dict[bytes, Margin] = {}
        self.inside = self._count(np.zeros(self.domain.size))

    def _count(self, x: Array) -> int:
        return int(np.sum(self.region._distance(self.search.family.poles(x[None])) < 0))

    def margin(self, x: Array) -> Margin:
        if x.tobytes() not in self.margins:
            system = System(*(np.tensordot(x + 1 / len(x), M, 1) for M in self.stack))
            found = stability_radius(
                system, self.region, NAME, self.real, self.regular, 1e-7, self.clock
            )
            self.margins[x.tobytes()] = found
        return self.margins[x.tobytes()]

    def confirmed(self, x: Array, rounding: bool = False) -> Failure | None:
        if self.regular and self._count(x) != self.inside:  # a pole crosses on the way there
            near = 0 * x
            for _ in range(60):
                middle = (near + x) / 2
                near, x = (middle, x) if self._count(middle) == self.inside else (near, middle)
        found = self.margin(x)
        return None if found.witness is None else Failure(x, found.upper, found.witness.pole)

    def improved(self, failure: Failure | None, x: Array, near: complex = np.nan) -> Failure | None:
        """Go down from `x`, towards the vertex that the witness's pole likes best."""
        best, step = self.confirmed(x), 1.0
        while best is not None and best.size and step > 1e-3 and not self.clock.expired():
            pull = self._pull(best)
            if pull is None:
                break
            trial = self.confirmed(self.domain.project((best.x + step * pull)[None])[0])
            if trial is not None and trial.size < best.size * (1 - 1e-6):
                best = trial
            else:
                step *= 0.3 * (trial is None or np.abs(trial.x - best.x).max() > 1e-9)
        return min(filter(None, (failure, best)), key=lambda found: found.size, default=None)

    def _pull(self, failure: Failure) -> Array | None:
        witness = self.margin(failure.x).witness
        if witness is None or not np.isfinite(failure.pole):
            return None
        weights = (
            failure.x + 1 / len(failure.x) + 1e-6 * np.eye(len(failure.x) + 1, len(failure.x), -1)
        )
        weights /= weights.sum(axis=1, keepdims=True)
        depths = []
        for w in weights:
            poles = np.linalg.eigvals(
                System(*(np.tensordot(w, M, 1) for M in self.stack)).closed(witness.values[NAME])
            )
            depths.append(
                float(
                    self.region._distance(
                        poles[np.abs(poles - failure.pole).argmin()].astype(complex)
                    )
                )
            )
        slope = np.array(depths[1:]) - depths[0]
        if self.regular:  # the pole may come from outside
            poles = self.search.family.poles(failure.x[None])[0]
            slope *= -np.sign(self.region._distance(poles[np.abs(poles - failure.pole).argmin()]))
        slope -= slope.mean()
        return slope / np.abs(slope).max() if slope.any() else None

    def smallest(self) -> Failure | None:
        starts = [np.zeros(self.domain.size), *self.domain.extremes(64, self.search.rng)]
        if not self.regular:
            starts.insert(1, self.search.within()[0])
        found: list[Failure] = []
        for x in starts:
            found += filter(None, [self.confirmed(x)])
            if found and (found[-1].size == 0 or self.clock.expired()):
                break
        failure = None
        for start in sorted(found, key=lambda option: option.size)[:2]:
            failure = self.improved(failure, start.x)
        return failure


class GainTest:
    """Bound the gain of every member of a cell below one over its scale."""

    family: Family
    name, first_budget = "subdivision", 30

    def __init__(self, stack: System, family: AffineFamily, region: Region, real: bool) -> None:
        self.stack, self.family, self.region, self.real = stack, family, region, real

    def __call__(self, cell: Cell, clock: Clock) -> Outcome:
        weights, level = cell.corners + 1 / len(cell.corners), 1 / cell.scale
        A, B, C, D = (np.tensordot(weights, M, 1) for M in self.stack)
        frame = frames(A)[0]
        B, C = frame.inverse @ B, C @ frame.T
        b, c = (np.sqrt(np.sum(np.abs(M) ** 2, axis=(0, k))) for M, k in ((B, 2), (C, 1)))
        scale = np.sqrt((b + 1e-3 * b.max() + 1e-150) / (c + 1e-3 * c.max() + 1e-150))
        A = frame.inverse @ A @ frame.T * scale / scale[:, None]
        corners = System(A, B / scale[:, None], C * scale, D)
        rounding = 8 * EPS * frobenius(frame.T) * frobenius(frame.inverse) / len(scale)
        worst = [0.0, 0]

        def gain(values: Array, radius: Array) -> Array:
            if self.real:
                return hull_bound(values, radius, level, 1e-5)[0]
            return largest_singular_value(values).max(axis=1) + radius

        def test(pieces: Pieces) -> Judgement:
            values, radius, own, alone = _enclose(corners, pieces, min(float(rounding), 1e-11))
            bound = gain(values, radius)
            tops = (
                largest_singular_value(values)
                * (bound >= level)[:, None]
                * (radius < level)[:, None]
            )
            if tops.max() > worst[0]:
                worst[:] = tops.max(), tops.argmax() % len(weights)
            # Cutting the piece helps until the cell's own share of the bound is what is left.
            moves = frobenius(values[:, : len(weights)] - values[:, len(weights) :]).max(axis=1)
            spread = frobenius(values[:, : len(weights)] - values[:, :1]).max(axis=1)
            hopeless = ~np.isfinite(alone) & ~pieces.tail
            hopeless |= (radius <= 1.5 * alone) & (
                (bound - level > 2 * (radius - alone + moves)) | (moves < 0.3 * spread)
            )
            return Judgement(bound, bound < level, hopeless & (own < 1))

        pieces = cell.pieces
        if gain(D[None].astype(complex), np.zeros(1))[0] < level:
            chunk = max(1, 100_000 // (len(weights) * (len(scale) + max(D.shape[1:])) ** 2))
            pieces = walk(pieces, test, clock, chunk=chunk, budget=3000).unproven
            if not len(pieces):
                return Outcome([])
        center, corner = cell.corners.mean(axis=0), cell.corners[int(worst[1])]
        for x in (corner, center) if cell.depth % 4 == 0 else ():
            system = System(*(np.tensordot(x + 1 / len(x), M, 1) for M in self.stack))
            if (
                stability_radius(system, self.region, NAME, self.real, True, 1e-6, clock).upper
                <= cell.scale
            ):
                return Outcome([cell], x)
        if np.ptp(cell.corners, axis=0).max() < 1e-9:
            return Outcome([cell._replace(pieces=pieces)], center, stuck=True)
        metric = np.hstack([(M / (np.abs(M).max() or 1)).reshape(len(M), -1) for M in self.stack])
        return Outcome(cell.halves(0, pieces, metric))


def _enclose(corners: System, pieces: Pieces, rounding: float) -> tuple[Array, Array, Array, Array]:
    """Enclose G on each piece, for every member in the hull of `corners`.

    With X = (sI - A)^-1 at the centres and E the change in sI - A, G is its linear part plus
    (dC - C X E) (I + X E)^-1 X (dB - E X B). Return the linear part at the corners and the ends,
    the radius, how long the piece is against X, and the radius that the cell causes alone.
    """
    A, B, C, D = (M.mean(axis=0) for M in corners)
    dA, dB, dC, dD = (M - M.mean(axis=0) for M in corners)
    X = inverses(pieces.middle[:, None, None] * np.eye(len(A)) - A)[:, None]
    # Each state is weighted by the root of its resolvent, so that only its own distance counts.
    root = np.sqrt(np.linalg.norm(X, axis=3, keepdims=True))
    R, L, r = X @ B, C @ X, pieces.radius
    linear = C @ R + D + dD + dC @ R + L @ dB + L @ dA @ R
    step = (L @ R) * pieces.half[:, None, None, None]
    norm, across = largest_singular_value, root.swapaxes(2, 3)
    left, left_s = norm((dC + L @ dA) * across).max(axis=1), frobenius(L * across)[:, 0]
    right, right_s = norm(X @ (dB + dA @ R) / root).max(axis=1), frobenius(X @ R / root)[:, 0]
    loop, own = norm(X @ dA / root * across).max(axis=1), r * norm(X / root * across)[:, 0]
    noise = rounding * (frobenius(L) * frobenius(R))[:, 0] * (frobenius(A) + np.abs(pieces.middle))
    alone = left * right / np.maximum(1 - loop, 0) + noise
    radius = (left + r * left_s) * (right + r * right_s) / np.maximum(1 - loop - own, 0)
    radius = radius + pieces.bulge * frobenius(L @ R)[:, 0] + noise
    values = np.concatenate([linear + step, linear - step], axis=1)
    if pieces.tail.any():
        room = np.maximum(pieces.reach[pieces.tail] - norm(corners.A).max(), 0)
        values[pieces.tail], alone[pieces.tail] = np.tile(corners.D, (2, 1, 1)), 0
        radius[pieces.tail] = norm(corners.B).max() * norm(corners.C).max() / room
    usable = np.isfinite(radius) & np.isfinite(values).all(axis=(1, 2, 3))
    return (
        np.where(usable[:, None, None, None], values, 0),
        np.where(usable, radius, np.inf),
        np.nan_to_num(own),
        alone,
    )


def polytope_radius(
    stack: System,
    family: AffineFamily,
    region: Region,
    real: bool,
    regular: bool,
    method: str,
    rtol: float,
    options: Options,
) -> Margin:
    """Bracket the radius. `stack` holds the vertices along its first axis, and `family` their A."""
    vertices, clock, gap = [System(*vertex) for vertex in zip(*stack)], options.clock, rtol / 2
    if method == "lmi":
        check_radius_size(vertices, region)
    members = _Members(stack, family, region, real, regular, options)
    failure = members.smallest()
    lower, certificate = 0.0, None

    def prove(radius: float) -> Certificate | None:
        return prove_radius(
            vertices, region, radius, options.solver, clock.share(1 if method == "lmi" else 0.3)
        )

    order = 2 * family.states + sum(stack.D.shape[1:])
    cheap = (
        work([2 * order * c.order for c in curves_of(region)] * len(vertices)) <= _QUICK_LMI * 10
    )
    if failure is not None and failure.size == 0:
        method = "search" if failure.x.any() else "nominal"
    elif method == "lmi":
        lower, certificate = largest_proven(prove, failure.size if failure else 1e6, rtol, clock)
    else:
        if failure is not None and not real and cheap and order <= 30:
            certificate = prove(failure.size * (1 - 0.9 * rtol))
            lower, method = (
                (failure.size * (1 - 0.9 * rtol), "lmi") if certificate else (0.0, method)
            )
        if not lower:
            poles = np.linalg.eigvals(family.nominal).astype(complex)
            whole = Cell.whole(family.domain, 1.0, region._pieces(poles, stack.real).split(2))
            test = GainTest(stack, family, region, real)
            bracket = Bracket(
                partial(_at_scale, whole), test, members, failure, clock, options.executor
            )
            bracket.close(gap, largest=np.inf if failure else 1e6)
            lower, failure, method = bracket.lower, bracket.failure, test.name
    if failure is None:
        return Margin(lower, np.inf, None, False, method, certificate)
    worst = members.margin(failure.x)
    assert worst.witness is not None
    witness = Witness(family.domain.values(failure.x) | dict(worst.witness.values), failure.pole)
    converged = lower >= worst.upper * (1 - rtol)
    return replace(
        worst,
        lower=min(lower, worst.upper),
        witness=witness,
        converged=converged,
        method=method,
        certificate=certificate,
        sensitivity=None,
    )


def _at_scale(cell: Cell, scale: float) -> Cell:
    return cell._replace(scale=scale)
