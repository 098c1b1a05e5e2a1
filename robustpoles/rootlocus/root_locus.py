"""The robust root locus of one loop, behind its result classes.

Theorem (zero exclusion). Some member of D + k N has a root at s exactly when its value set at s
holds zero. If the coefficients are affine in l parameters, that set is a zonotope, and the test
costs O(l log l): see zonotopes.py. Any other loop is covered by affine families in cover.py, and
its locus is then an outer bound.

Source: Barmish and Tempo, The robust root locus, Automatica, 1990.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

import numpy as np

from .._checks import Array
from ..algebra.typed_numbers import rounded_up
from ..branching.options import Options
from ..clock import Clock
from ..regions.geometry import Geometry
from ..results.cross_section import Component
from ..results.witness import Witness
from ..tolerances.root_locus import MARKOV, POINT
from . import gain_sets, real_roots, zonotopes
from .branches import Branches
from .cover import affine_cover
from .expansions import Table
from .open_loop import OpenLoop
from .outlines import components
from .real_poles import coefficient_ratios, real_poles
from .real_roots import Intervals
from .stable_gains import stable_gains
from .witnesses import witness


class Locus:
    """The roots of D + k N, from affine families `cover` that hold every member."""

    def __init__(self, loop: OpenLoop) -> None:
        self.loop, self.dt = loop, loop.plant.dt
        self.cover = affine_cover(loop)
        self.nominal = loop.member(np.zeros(loop.domain.size))

    def extreme_members(self) -> list[Branches]:
        """Return the loci of a few members at corners of the uncertainty."""
        return list(map(self.loop.member, self.loop.domain.extremes(8, np.random.default_rng(0))))

    @cached_property
    def _highest_gain(self) -> float:
        """Where "any gain" ends. Far out, rounded Markov parameters make branches of their own."""
        if not any(affine.N.monomial[:, : self.loop.vanishing].any() for affine in self.cover):
            return np.inf
        return self.nominal.typical_gain(self.nominal.focus, 0.0) / MARKOV

    def contains(
        self, s: Array, gain: Array | None, span: tuple[float, float] = (0, np.inf)
    ) -> Array:
        """Test points at one gain, each at its own, or without any, at all those in `span`."""
        found = np.zeros(len(s), bool)
        span = span[0], max(span[0], min(span[1], self._highest_gain))
        for affine in self.cover:
            rest = np.flatnonzero(~found) if found.any() else slice(None)
            if gain is None:
                found[rest] = gain_sets.reached(affine, s[rest], *span)
            elif gain.size == 1:
                found[rest] = zonotopes.holds_root(affine.at(gain.item()), s[rest])
            else:
                found[rest] = gain_sets.reached_at(affine, s[rest], gain[rest])
        return found

    def gain_intervals(self, s: complex) -> Intervals:
        """Return the gains that put a root of some member at s."""
        return real_roots.merged(x for part in self.cover for x in gain_sets.intervals(part, s))

    def real_intervals(self, gain: float) -> Intervals:
        """Return the real roots of all members, rounded outward."""
        if self.loop.is_affine:
            return real_poles(self.loop.exact_rows(gain))
        parts = []
        for table in self._at(gain):
            # Each expansion holds all the roots, and is sharp near its own centre.
            found = [(-np.inf, np.inf)]
            for j in np.flatnonzero(table.centers.imag == 0).tolist():
                own = real_poles(table.enclosing_rows(j), float(table.centers[j].real))
                found = real_roots.common(found, own)
            parts += found
        return real_roots.merged(parts, POINT)

    def stable_gains(
        self, region: Geometry, time_limit: float | None, progress: bool | None
    ) -> Intervals:
        """Return the gains at which every member is proven to be inside."""
        with Clock(time_limit, progress) as clock:
            clock.warn = False  # the search has a warning of its own
            return stable_gains(self.loop, region, Options(clock, np.random.default_rng(0)))

    def witness(self, s: complex, gain: float) -> Witness | None:
        """Return a member with a root at s, if one is found."""
        return witness(self.loop, self.cover, s, gain, self.nominal.local_scale(s))

    def radius_bound(self, gain: float) -> float:
        """Return Cauchy's bound on the roots, rounded up."""
        largest = max(ratios.max(initial=0) for ratios in self._ratios(gain))
        return rounded_up(1 + Fraction(largest)) if np.isfinite(largest) else np.inf

    def components(self, gain: float) -> list[Component]:
        """Return the connected pieces."""
        levels = 10 if len(self.cover) <= 4 else 9
        return components(self._at(gain), self._nominal_poles(gain), self._radius(gain), levels)

    def sketch(self, gain: float) -> list[Component]:
        """Return the pieces as finely as a plot of the whole locus shows them."""
        roots, radius, finest = self._nominal_poles(gain), self._radius(gain), 0.0
        if len(self.cover) > 1:  # many families are costly, so skip what is too far or too fine
            marks = self.nominal.landmarks
            radius, finest = min(radius, 4 * np.abs(marks).max()), np.ptp(marks.real) / 200
            roots = roots[np.maximum(np.abs(roots.real), np.abs(roots.imag)) < radius]
        return components(self._at(gain), roots, radius, 8, finest)

    def _nominal_poles(self, gain: float) -> Array:
        """Return the nominal poles of the loop as it was typed, which are in the set."""
        den, num = self.loop.polynomials(np.zeros((1, self.loop.domain.size)))
        return Branches(den, num, bool(self.dt)).roots(gain)

    def _radius(self, gain: float) -> float:
        """Return a radius that holds all roots or, if they are unbounded, all nominal ones."""
        radius = 0.0
        for ratios in self._ratios(gain):  # Fujiwara's bound
            sizes = ratios ** (1 / np.arange(1, len(ratios) + 1))
            radius = max(radius, 2.2 * sizes.max(initial=0))
        if not np.isfinite(radius):
            known = np.concatenate(
                [self.nominal.roots(gain), self.nominal.poles, self.nominal.zeros]
            )
            radius = 20 * np.abs(known).max(initial=0)
        return float(radius) or 1.0

    def _at(self, gain: float) -> list[Table]:
        return [affine.at(gain) for affine in self.cover]

    def _ratios(self, gain: float) -> list[Array]:
        """Bound each coefficient over the leading one, in each affine family."""
        if self.loop.is_affine:
            return [coefficient_ratios(self.loop.exact_rows(gain))]
        return [coefficient_ratios(table.enclosing_rows(0)) for table in self._at(gain)]
