"""The ordinary root locus of one member, and the gains and the view that show it well."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._checks import Array
from ..frequency.profile import boundary_samples
from ..regions.geometry import Geometry
from ..regions.pieces import Pieces
from .clusters import NEAR_END, Focus, focus_of, is_crowded, neighbours
from .expansions import Table, matched

_MOST_REFINEMENTS = 16
_VERY_SLOW = 0.01  # a pole this near to z = 1 cannot be told from it on the whole unit circle
_CLOSE_UP = 30  # a close-up reaches at most this many times as far as the poles that it is for


class Branches:
    """The roots of `den` + k `num`. Each is a table of one row, and both have the same length."""

    def __init__(self, den: Table, num: Table, discrete: bool) -> None:
        self.den, self.num, self.discrete = den, num, discrete
        self.poles, self.zeros = _finite_roots(den), _finite_roots(num)
        self.focus = focus_of(self.poles, self.zeros, discrete)

    def roots(self, gain: float) -> Array:
        """Return the finite roots at one gain."""
        return _finite_roots(self.den.plus(gain, self.num))

    def closed_loop_poles(self, gains: Array) -> Array:
        """Return a row of roots for each gain, in any order; NaN for a root at infinity."""
        rows = self.den.coefficients + gains[:, None] * self.num.coefficients
        return Table.of(self.den.centers, rows).roots()

    def paths(self, gains: Array) -> Array:
        """Return a row for each gain and a column for each branch; NaN for a root at infinity."""
        rows = self.closed_loop_poles(gains)
        for last, row in zip(rows, rows[1:]):
            row[:] = matched(last, row)
        return rows

    def typical_gain(self, focus: Focus, reach: float = 0.0) -> float:
        """Return a gain at which both terms of D + k N matter, among the poles of a focus.

        It takes them at least about as far as `reach`.
        """
        scale = max(focus.scale, reach) if focus.distances.any() else reach or focus.scale
        point = np.array([focus.center + 1j * scale])
        den, num = (table.terms(point).min() for table in (self.den, self.num))
        return float(den / (num or np.inf)) or 1.0

    def local_scale(self, s: complex) -> float:
        """Return the distance to the second nearest pole, zero or end of the stability boundary.

        The nearest one may be at s itself.
        """
        points = np.unique(neighbours(np.append(self.poles, self.zeros), self.discrete))
        return float(np.sort(np.abs(points - s))[:2].max())

    def _gains_at(self, s: Array) -> Array:
        """Return the complex gain that puts a root at each s."""
        with np.errstate(all="ignore"):
            return (-self.den.values(s.ravel()) / self.num.values(s.ravel())).reshape(s.shape)

    def crossings(self, region: Geometry) -> tuple[Array, Array]:
        """Estimate where the locus meets the boundary of a region, and at which gains."""
        pieces = self._boundary(region)
        k = self._gains_at(pieces.ends)
        with np.errstate(all="ignore"):
            share = np.nan_to_num(k[:, 0].imag / (k[:, 0] - k[:, 1]).imag)
            share = np.where((k[:, 1].imag == 0) & (k[:, 0].imag != 0), 1, share)
            gains = (k[:, 0] + share * (k[:, 1] - k[:, 0])).real
        found = (np.sign(k.imag).prod(axis=1) <= 0) & (gains > 0) & np.isfinite(gains)
        return pieces.start[found] + 2 * share[found] * pieces.half[found], gains[found]

    def _boundary(self, region: Geometry) -> Pieces:
        """Cut the boundary into pieces that are short beside their distance from the roots."""
        roots = np.append(self.poles, self.zeros)
        pieces = boundary_samples(region, roots, True, 1500)
        # Next to a root on the boundary, the distance to its neighbour stands in.
        apart = np.abs(roots[:, None] - neighbours(roots, self.discrete))
        gaps = np.where(apart > 0, apart, np.inf).min(axis=1)
        done = []
        for _ in range(_MOST_REFINEMENTS):
            distances = np.maximum(np.abs(pieces.middle[:, None] - roots), 0.1 * gaps)
            long = np.abs(pieces.half) > 0.02 * distances.min(axis=1, initial=np.inf)
            long &= ~pieces.atomic
            if not long.any():
                break
            done.append(pieces[~long])
            pieces = pieces[long].split(8)
        return Pieces.joined([*done, pieces])

    @cached_property
    def _crossings(self) -> tuple[Array, Array]:
        """The crossings of the stability boundary, and their gains."""
        return self.crossings(Geometry.stable(self.discrete))

    @cached_property
    def _features(self) -> tuple[Array, Array]:
        """The breakaway points and the crossings of the stability boundary, and their gains."""
        points, gains = self._crossings
        pairs = zip(self.den.coefficients[:, 0], self.num.coefficients[:, 0])
        slopes = np.array([[_slope_of_ratio(den, num)] for den, num in pairs])
        turns = _finite_roots(Table.of(self.den.centers, slopes))
        k = self._gains_at(turns)
        real = np.isfinite(k) & (k.real > 0) & (np.abs(k.imag) <= 1e-6 * k.real)
        points = np.concatenate([points, turns[real]])
        return points, np.append(gains, k[real].real)

    @cached_property
    def close_up(self) -> float:
        """How far from the focus a plot looks; infinity if it shows the whole locus.

        The unit circle is too large a frame for a loop that is sampled fast: one that loses its
        stability next to its slow poles, or one that has only very slow poles and delays. A
        cluster in s gets no close-up: it may be a repeated pole that rounding has spread.
        """
        center = self.focus.center
        if not center or not self.discrete:
            return np.inf
        reach = min(_CLOSE_UP * self.focus.distances.max(), NEAR_END)
        others = self.poles[np.abs(self.poles - center) >= NEAR_END]
        crossings = self._crossings[0]
        leaves_here = (np.abs(crossings - center) < reach) & (crossings.imag != 0)
        only_slow = self.focus.distances.max() < _VERY_SLOW and (np.abs(others) < NEAR_END).all()
        return reach if leaves_here.any() or only_slow else np.inf

    def in_view(self, s: Array) -> Array:
        """Say which points a plot is about."""
        return np.abs(s - self.focus.center) <= self.close_up

    def framing(self, s: Array) -> Array:
        """Return those of the points s that a plot shows, and some of the stability boundary."""
        points = np.append(s, [1, -1, 1j, -1j] if self.discrete else [0j])
        return points[self.in_view(points)] if self.in_view(s).any() else points

    def section_framing(self, outlines: Array) -> Array:
        """Return the points that the plot of a cross section shows: a far cluster in s alone."""
        if not self.discrete and is_crowded(self.poles) and is_crowded(outlines):
            return outlines
        return self.framing(outlines)

    @cached_property
    def landmarks(self) -> Array:
        """Points that a plot should show."""
        features = self._features[0]
        points = self.framing(np.concatenate([self.poles, self.zeros, features, features.conj()]))
        size = max(np.ptp(points.real), np.ptp(points.imag)) or 1.0
        return np.append(points, points.real.mean() + size * np.array([0.45j, -0.45j, -0.3]))

    def default_gains(self) -> Array:
        """Return gains that take each branch to its zero or out of view, in even steps."""
        middle = self.landmarks.real.mean()
        size = np.abs(self.landmarks - middle).max()
        points, special = self._features
        special = special[self.in_view(points)]
        whole = Focus(0.0, np.abs(np.append(self.poles, self.zeros)))
        unit = self.typical_gain(self.focus if np.isfinite(self.close_up) else whole)
        for last in unit * np.logspace(-2, 10, 60):
            roots = self.roots(last)
            gone = np.abs(roots - middle) > 1.8 * size
            arrived = (np.abs(roots[:, None] - self.zeros) < 0.02 * size).any(axis=1)
            if last > 2 * special.max(initial=0) and (gone | arrived).all():
                break
        gains = np.unique([0, *np.geomspace(1e-4 * min(unit, last), last, 60), *special])
        for _ in range(5):
            paths = self.paths(gains)
            paths = np.where(np.abs(paths - middle) < 5 * size, paths, np.nan)
            wide = (np.abs(np.diff(paths, axis=0)) > size / 60).any(axis=1)
            gains = np.union1d(gains, (gains[1:] + gains[:-1])[wide] / 2)
        return gains

    def spaced_gains(self, gains: Array) -> Array:
        """Return a few round gains whose poles are evenly spaced along the locus, within view."""
        paths, marks = self.paths(gains), self.landmarks
        seen = (np.abs(paths.imag) <= np.abs(marks.imag).max()) & (paths.real >= marks.real.min())
        seen &= self.in_view(paths)
        turning = (paths.imag != 0)[1:] if paths.imag.any() else True
        steps = np.nan_to_num(np.abs(np.diff(paths, axis=0))) * seen[1:] * (0.05 + turning)
        travelled = np.cumsum(steps.sum(axis=1)) / (steps.sum() or 1)
        picks = np.interp(np.linspace(0.15, 0.97, 5), travelled, gains[1:])
        return np.unique([float(f"{gain:.2g}") for gain in picks])


def _finite_roots(polynomial: Table) -> Array:
    (roots,) = polynomial.roots()
    return roots[np.isfinite(roots)]


def _slope_of_ratio(den: Array, num: Array) -> Array:
    """Return D' N - D N'. Its leading coefficient is zero, and is not left to rounding."""
    exponents = np.arange(len(den))[::-1]
    terms = np.outer(den, num) * (exponents[:, None] - exponents)
    slope = np.zeros(2 * len(den) - 1, terms.dtype)
    np.add.at(slope, np.add.outer(np.arange(len(den)), np.arange(len(den))), terms)
    return slope[:-1] if len(den) > 1 else slope  # these were the coefficients of s (D' N - D N')
