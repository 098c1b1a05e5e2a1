"""How far the uncertainty can grow while the loop is stable and its gain stays below a limit.

The badness of a failing member is 1 / its size. A level is the claim of `gain.py` at that limit,
for the same model with its uncertainty scaled by 1 / level.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._checks import Array
from ...algebra import graph
from ...algebra.elements import Ball, Element, Interval, Simplex
from ...algebra.graph import Node
from ...algebra.plant import Plant
from ...branching.options import Options
from ...regions.geometry import Geometry
from ...results.margin import Margin
from ...results.witness import frequency_of
from ...tolerances.worst_cases import CLAIM_ROUNDING
from .ascent import Ascent
from .bracketing import worst_case
from .gain import Gain
from .measure import Attempt, Follow, Measure, Member, reciprocal

_SIZES = 1.0, 4.0, 32.0, 1e3, 1e6  # at which a first failure is looked for
_STEPS = np.arange(1, 9) / 8


def performance_margin(
    plant: Plant, limit: float, rtol: float, method: str, options: Options
) -> Margin:
    """Bracket the least size of a member that is unstable, or has a gain of `limit`."""
    measure = Performance(plant, limit)
    found = worst_case(measure, rtol, options, method=method, search=SmallestViolation)
    witness, shares = found.witness, None
    if witness is not None:
        x = measure.domain.point(witness.values)
        status, pole, _ = measure.subject.locate(x, measure.stable)
        if status in ("outside", "undefined"):
            witness = replace(witness, pole=pole, frequency=frequency_of(pole, plant.dt))
        elif total := sum((found.sensitivity or {}).values()):
            shares = {name: share / total for name, share in (found.sensitivity or {}).items()}
    return Margin(
        found.lower, found.upper, witness, found.converged, found.method, None, shares, found.exact
    )


class Performance(Measure):
    name, needs_stability = "performance margin", False

    def __init__(self, plant: Plant, limit: float) -> None:
        self.gain, self.limit, self.dt = Gain(plant), limit, plant.dt
        self.domain, self.subject = self.gain.domain, self.gain.subject
        self.stable = Geometry.stable(bool(plant.dt))

    def value(self, badness: float) -> float:
        return reciprocal(badness)

    def scale(self, badness: float) -> float:
        return badness or 1e-3

    def slopes(self, x: Array, points: Array) -> Array:
        return self.gain.slopes(x, points)

    def _size(self, x: Array) -> float:
        return float(self.domain.norm(x[None])[0])

    def reached(self, member: Member) -> Member:
        for factor in (1, 1 + 1e-7, 1 + 1e-5, 1 + 1e-3) if member.badness else ():
            x = factor * member.x
            fails = self.gain.reached(member._replace(x=x)).badness >= self.limit
            if fails or self.subject.locate(x, self.stable).status in ("outside", "undefined"):
                return Member(x, reciprocal(self._size(x) * (1 + CLAIM_ROUNDING)), member.point)
        return Member(member.x, 0.0, complex(np.nan))

    def attempt(self, level: float, method: str, options: Options, follow: Follow) -> Attempt:
        if not level and self.domain.widths.any():
            return Attempt(False, "search")
        size = (1 + CLAIM_ROUNDING) / (level or 1)
        found = Gain(grown(self.gain.plant, size)).attempt(self.limit, method, options, follow)
        if found.lead is None:
            return found
        x = found.lead.x.copy()
        x[self.domain.weights] *= size
        badness = reciprocal(self._size(x) * (1 + CLAIM_ROUNDING))
        return found._replace(lead=Member(x, badness, found.lead.point))


def grown(plant: Plant, size: float) -> Plant:
    """Return the plant with every deviation from nominal `size` times as large, or a bit more."""
    changes: dict[Element, Node] = {}
    elements: list[Element] = []
    for element in plant.elements:
        new = element
        if isinstance(element, Interval):
            ends = element.nominal + size * (
                np.array([element.low, element.high]) - element.nominal
            )
            moves = ends != element.nominal
            low, high = np.where(moves, np.nextafter(ends, [-np.inf, np.inf]), ends).tolist()
            new = element._replace(low=low, high=high, ends=None)
        elif isinstance(element, Ball):
            new = element._replace(radius=size * element.radius)
        node = graph.element(new)
        if isinstance(element, Simplex):
            mean = graph.reciprocal(graph.constant(element.vertices))
            node = graph.add(mean, graph.scaled(size, graph.add(node, graph.scaled(-1, mean))))
        changes[element] = node
        elements.append(new)
    return plant._replace(matrix=graph.substituted(plant.matrix, changes), elements=tuple(elements))


class SmallestViolation:
    """Alternates between the worst member of a size, and the least size in its direction."""

    def __init__(self, measure: Performance, options: Options) -> None:
        self.gain, self.limit, self.options = measure.gain, measure.limit, options

    def worst(self) -> Member:
        nominal = np.zeros(self.gain.domain.size)
        badness, points = self._figures(nominal[None], np.nan)
        if badness[0] >= self.limit:
            return Member(nominal, np.inf, complex(points[0]))
        for size in _SIZES:
            member = Ascent(self.gain, self.options, size).worst()
            if member.badness >= self.limit:
                return self.from_member(member.x, member.point)
        return Member(nominal, 0.0, complex(np.nan))

    def from_member(self, x: Array, near: complex) -> Member:
        found = Member(x, 0.0, near)
        for _ in range(30):
            x, near = self._first_along(*self.gain.mirrored(x, near))
            size = float(self.gain.domain.norm(x[None])[0])
            if np.isnan(near) or reciprocal(size) <= found.badness * (1 + 1e-6):
                break
            found = Member(x, reciprocal(size), near)
            if not size or self.options.clock.expired():
                break
            x, _, near = Ascent(self.gain, self.options, size).from_member(x, near)
        return found

    def _figures(self, x: Array, near: complex) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return self.gain.figures(x, np.full(len(x), near, complex))

    def _first_along(self, x: Array, near: complex) -> tuple[Array, complex]:
        """Return the first member on the way to `x` that fails, and its peak; NaN if none does."""
        low, high, point = 0.0, 1 + 1e-9, complex(np.nan)
        for _ in range(30):
            sizes = low + (high - low) * _STEPS
            badness, points = self._figures(sizes[:, None] * x, near)
            fails = badness >= self.limit
            if not fails.any():
                break
            k = int(fails.argmax())
            low, high, point = sizes[k - 1] if k else low, sizes[k], complex(points[k])
            if high - low < 1e-6 * high or self.options.clock.expired():
                break
        return high * x, point
