"""The members at one scale of the uncertainty, as the image of a unit cube.

A parameter has one axis. A polytope of k vertices has k - 1: each weight takes its share of what
the earlier ones left. A complex block has none, only a radius.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from flint import fmpq

from ..algebra.elements import Ball, Element, Interval, Simplex, is_scalar
from .evaluation import Values, value_of
from .rationals import above, nearest, rational


def axes_of(element: Element) -> int:
    return element.vertices - 1 if isinstance(element, Simplex) else int(is_scalar(element))


def _range(element: Interval | Ball) -> tuple[fmpq, fmpq, fmpq]:
    """Return the low, the nominal and the high value of a real number."""
    if isinstance(element, Ball):
        return -rational(element.radius), fmpq(0), rational(element.radius)
    low, high = element.exact_bounds
    return rational(low), rational(element.nominal), rational(high)


class Space:
    """The elements in `grows` are scaled about their nominal values; the others are as declared.

    `ranges` replaces the ends of some parameters.
    """

    def __init__(
        self,
        elements: Sequence[Element],
        scale: float = 1.0,
        grows: Collection[Element] | None = None,
        ranges: Mapping[Element, tuple[fmpq, fmpq]] | None = None,
    ) -> None:
        self.elements, self.scale, self.ranges = elements, rational(scale), ranges or {}
        self.grows = set(elements if grows is None else grows)
        self.axes = sum(map(axes_of, elements))

    def _scale_of(self, element: Element) -> fmpq:
        return self.scale if element in self.grows else fmpq(1)

    @property
    def radius(self) -> fmpq:
        """That of the complex block."""
        radii = (self._scale_of(x) * _range(x)[2] for x in self.elements if _is_block(x))  # type: ignore[arg-type]
        return next(radii, fmpq(0))

    def at(self, shares: Sequence[Any]) -> list[Any]:
        """Return the variable of each axis at a point of the cube, in numbers or polynomials."""
        found, given = [], iter(shares)
        for element in self.elements:
            scale = self._scale_of(element)
            if isinstance(element, Simplex):
                left, centre = fmpq(1), fmpq(1, element.vertices)
                for _ in range(element.vertices - 1):
                    weight = left * next(given)
                    found.append(centre + scale * (weight - centre))
                    left = left - weight
            elif is_scalar(element):
                low, nominal, high = _range(element)
                if scale == 1 and isinstance(element, Interval):
                    # A verdict also covers the floats that the ends are shown as.
                    low, high = rational(element.low), rational(element.high)
                ends = (nominal + scale * (end - nominal) for end in (low, high))
                low, high = self.ranges.get(element, ends)
                found.append(low + (high - low) * next(given))
        return found

    def member(self, shares: Sequence[fmpq]) -> dict[Element, Any]:
        """Return the floats that are nearest to a point of the cube."""
        found: dict[Element, Any] = {}
        given = iter(self.at(shares))
        for element in self.elements:
            own = [next(given) for _ in range(axes_of(element))]
            if isinstance(element, Simplex):
                found[element] = np.array([nearest(w) for w in (*own, fmpq(1) - sum(own))])
            elif isinstance(element, Interval):
                found[element] = nearest(own[0])
                if self._scale_of(element) <= 1 and element not in self.ranges:
                    low, high = element.inner_bounds  # the nearest float may be no member
                    found[element] = min(max(found[element], low), high)
            elif own:
                found[element] = np.array([[nearest(own[0])]])
        return found

    def size(self, values: Values) -> float:
        """Return a scale that holds a member: the least, to rounding, if its block has rank one."""
        sizes = [_size(x, values) for x in self.elements if x in self.grows and x in values]
        return max(sizes, default=0.0)


def _is_block(element: Element) -> bool:
    return not is_scalar(element)


def _size(element: Element, values: Values) -> float:
    value = value_of(element, values)
    if isinstance(element, Simplex):
        return above(1 - element.vertices * value.real.min())
    low, nominal, high = _range(element)
    if is_scalar(element):
        step = value.real.flat[0] - nominal
        room = (high if step > 0 else low) - nominal
        return 0.0 if not step else above(step / room) if room else math.inf
    square = sum((part * part).sum() for part in value.parts)
    if not square or not high:
        return math.inf if square else 0.0
    size = math.hypot(*np.abs(values[element]).flat) / element.radius * (1 - 2.0**-50)  # type: ignore[union-attr]
    while math.isfinite(size) and (rational(size) * high) ** 2 < square:
        size = math.nextafter(size, math.inf)
    return size


def between(first: Values, second: Values, share: float) -> dict[Element, Any]:
    """Return floats on the way from one member to another. What `first` lacks is nominal."""
    found = {}
    for element, end in second.items():
        start = first.get(element, element.nominal)
        found[element] = start + share * (end - start)
    return found
