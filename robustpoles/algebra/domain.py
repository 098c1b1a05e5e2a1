"""The set over which the elements of a model range, as one real vector."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._checks import Array
from .._linalg import largest_singular_value
from .elements import Ball, Box, Element, Interval, Simplex, distinct_names, is_scalar
from .floats import Values
from .typed_numbers import rounded_down, rounded_up


class Domain:
    """Deviations x from the nominal member: parameters, then weights, then entries of blocks.

    The declared set is ``norm(x) <= 1``. Methods take one x a row. A real block of one entry counts
    as a parameter. `low` and `high` bound the deviations of the parameters, and are rounded
    outward, so that they hold the typed bounds.
    """

    def __init__(self, source: Box | Iterable[Element]) -> None:
        self._source = source if isinstance(source, Box) else tuple(source)
        listed = () if isinstance(self._source, Box) else self._source
        self.simplices = tuple(e for e in listed if isinstance(e, Simplex))
        self.balls = tuple(e for e in listed if isinstance(e, Ball) and not is_scalar(e))
        if isinstance(source, Box):
            self.nominal, low, high = source.nominal, source.low, source.high
        else:
            rows = [_range_of(e) for e in listed if _is_parameter(e)]
            self.nominal, low, high = np.array(rows, float).reshape(-1, 3).T
        self._outer, self._inner = (low, high), (low.copy(), high.copy())
        self.low = -_rounded_up(self.nominal, low)
        self.high = _rounded_up(high, self.nominal)
        for k, element in enumerate(filter(_is_parameter, listed)):
            if isinstance(element, Interval) and element.ends is not None:  # an end is no float
                self._inner[0][k], self._inner[1][k] = element.inner_bounds
                self.low[k], self.high[k] = _deviations(element)
        self._declared = self.low, self.high
        self.parameters = len(self.low)
        self.groups = _slices(self.parameters, [simplex.vertices for simplex in self.simplices])
        self.corners = sum(simplex.vertices for simplex in self.simplices)
        self.scalars = self.parameters + self.corners
        self.weights = slice(self.parameters, self.scalars)
        self.spans = _slices(self.scalars, [ball.entries for ball in self.balls])
        self.size = self.scalars + sum(ball.entries for ball in self.balls)

    def within(self, low: Array, high: Array) -> Domain:
        """Return the domain with other bounds on the deviations of the parameters."""
        other = copy.copy(self)
        other.low, other.high = low, high
        return other

    # Elements and their names

    @property
    def typed_elements(self) -> tuple[Element, ...]:
        """The elements in the order in which they were typed."""
        return self._source.intervals if isinstance(self._source, Box) else self._source

    @cached_property
    def elements(self) -> tuple[Element, ...]:
        """The elements in the order of x."""
        return (*filter(_is_parameter, self.typed_elements), *self.simplices, *self.balls)

    @cached_property
    def all_names(self) -> list[str]:
        """The name of each of `elements` in a user's `values`."""
        if isinstance(self._source, Box):
            return self._source.names
        names = distinct_names(self._source)
        return [names[element] for element in self.elements]

    @cached_property
    def first_entry(self) -> dict[Element, int]:
        """Where each element starts in x."""
        starts = [*range(self.parameters), *(part.start for part in self.groups + self.spans)]
        return dict(zip(self.elements, starts))

    @cached_property
    def axis_of(self) -> Array:
        """For each real number of x, the axis of a cell: its parameter, or else its polytope."""
        sizes = [1] * self.parameters + [simplex.vertices for simplex in self.simplices]
        return np.arange(len(sizes)).repeat(sizes)

    @property
    def axes(self) -> int:
        return self.parameters + len(self.simplices)

    @property
    def widths(self) -> Array:
        """The range of each entry of x."""
        balls = [np.full(ball.entries, 2 * ball.radius) for ball in self.balls]
        return np.concatenate([self.high - self.low, np.ones(self.corners), *balls])

    # Between x and values

    def blocks(self, x: Array) -> list[Array]:
        """Return the matrices of the balls."""
        parts = [x[:, span] for span in self.spans]
        return [
            (part if ball.real else part[:, ::2] + 1j * part[:, 1::2]).reshape(-1, *ball.shape)
            for ball, part in zip(self.balls, parts)
        ]

    def packed(self, scalars: Array, blocks: Iterable[Array]) -> Array:
        """Return x from its real numbers and the matrices of the balls."""
        parts = [scalars]
        for ball, M in zip(self.balls, blocks):
            entries = M.real if ball.real else np.stack([M.real, M.imag], axis=-1)
            parts.append(entries.reshape(len(M), ball.entries))
        return np.hstack(parts)

    def parameter_values(self, x: Array) -> Array:
        """Return nominal + x, but a typed bound itself where x is on that bound.

        A bound that is no float is rounded outward, as the ends of a cell need.
        """
        return self._values_within(x, self._outer)

    def member_values(self, x: Array) -> Array:
        """Do the same, but round a bound inward: an x of the declared set gives a member of it."""
        return self._values_within(x, self._inner)

    def _values_within(self, x: Array, bounds: tuple[Array, Array]) -> Array:
        p, (low, high) = x[:, : self.parameters], self._declared
        clipped = np.clip(self.nominal + p, *bounds)
        clipped = np.where(p == low, bounds[0], np.where(p == high, bounds[1], clipped))
        return np.where((low <= p) & (p <= high), clipped, self.nominal + p)

    def _other_values(self, x: Array) -> list[Array]:
        weights = [x[:, group] + 1 / (group.stop - group.start) for group in self.groups]
        return [np.where(np.abs(w) < 1e-15, 0.0, w) for w in weights] + self.blocks(x)

    def assignment(self, x: Array) -> Values:
        """Return the members x in the form that `floats.members` takes."""
        p = self.member_values(x)
        others = dict(zip(self.simplices + self.balls, self._other_values(x)))

        def values(element: Element | Box) -> Array:
            if not isinstance(element, Box):
                return others[element] if element in others else p[:, self.first_entry[element]]
            if element is self._source:
                return p
            return p[:, [self.first_entry[interval] for interval in element.intervals]]

        return values

    def _listed(self, x: Array) -> list[Any]:
        others = [stack[0] for stack in self._other_values(x[None])]
        return self.member_values(x[None])[0].tolist() + others

    def values(self, x: Array) -> dict[str, Any]:
        """Return one x as values by name."""
        return dict(zip(self.all_names, self._listed(x)))

    def by_element(self, values: Mapping[str, Any]) -> dict[Element, Any]:
        """Return checked `values` with elements in place of their names."""
        return {e: values[name] for name, e in zip(self.all_names, self.elements) if name in values}

    def by_name(self, values: Mapping[Element, Any]) -> dict[str, Any]:
        """Return values by name. What they leave out is nominal."""
        found = self.values(np.zeros(self.size))
        for name, element in zip(self.all_names, self.elements):
            if element in values:
                value = values[element]
                found[name] = np.asarray(value).item() if _is_parameter(element) else value
        return found

    def point(self, values: Mapping[str, Any]) -> Array:
        """Return the x of checked `values`. What they leave out is nominal."""
        names = iter(self.all_names)
        given = [values.get(name, value) for value, name in zip(self.nominal.tolist(), names)]
        scalars = [np.array(given, float) - self.nominal]
        for simplex, name in zip(self.simplices, names):
            scalars.append(values.get(name, simplex.nominal) - simplex.nominal)
        blocks = [values.get(name, ball.nominal)[None] for ball, name in zip(self.balls, names)]
        return self.packed(np.concatenate(scalars)[None], blocks)[0]

    # The geometry of the declared set

    def norm(self, x: Array) -> Array:
        """Return the factor by which the declared set must grow to hold x."""
        p = x[:, : self.parameters]
        bound = np.where(p > 0, self.high, -self.low)
        with np.errstate(all="ignore"):
            parts = [np.where(p == 0, 0, np.abs(p) / np.abs(bound))]
        parts += [-s.vertices * x[:, group] for s, group in zip(self.simplices, self.groups)]
        for ball, M in zip(self.balls, self.blocks(x)):
            parts.append(largest_singular_value(M)[:, None] / (ball.radius or np.inf))
        return np.hstack(parts).max(axis=1, initial=0.0)

    def extreme(self, slope: Array) -> Array:
        """Return the x of the declared set that maximise slope . x."""
        scalars = [np.where(slope[:, : self.parameters] > 0, self.high, self.low)]
        for simplex, group in zip(self.simplices, self.groups):
            scalars.append(simplex_corners(simplex)[slope[:, group].argmax(axis=1)])
        blocks = []
        for ball, M in zip(self.balls, self.blocks(slope)):
            U, _, Vh = np.linalg.svd(M, full_matrices=False)
            blocks.append(ball.radius * U @ Vh)
        return self.packed(np.hstack(scalars), blocks)

    def project(self, x: Array) -> Array:
        """Return the nearest x of the declared set."""
        scalars = [np.clip(x[:, : self.parameters], self.low, self.high)]
        for simplex, group in zip(self.simplices, self.groups):
            w = x[:, group] + simplex.nominal
            sums = np.cumsum(-np.sort(-w, axis=1), axis=1) - 1
            shift = (sums / np.arange(1, simplex.vertices + 1)).max(axis=1, keepdims=True)
            scalars.append(np.maximum(w - shift, 0) - simplex.nominal)
        blocks = []
        for ball, M in zip(self.balls, self.blocks(x)):
            U, sigma, Vh = np.linalg.svd(M, full_matrices=False)
            blocks.append(U * np.minimum(sigma, ball.radius)[:, None] @ Vh)
        return self.packed(np.hstack(scalars), blocks)

    def tangent(self, slope: Array) -> Array:
        """Return the part of `slope` along which the weights still add up to one."""
        slope = slope.copy()
        for group in self.groups:
            slope[:, group] -= slope[:, group].mean(axis=1, keepdims=True)
        return slope

    def random(self, count: int, rng: np.random.Generator) -> Array:
        """Draw from the declared set: uniformly, but blocks with a uniform norm."""
        parts = [rng.uniform(self.low, self.high, (count, self.parameters))]
        for simplex in self.simplices:
            weights = rng.exponential(size=(count, simplex.vertices))  # a lone one gives exactly 1
            parts.append(weights / weights.sum(axis=1, keepdims=True) - simplex.nominal)
        blocks = []
        for ball, M in zip(self.balls, self.blocks(rng.normal(size=(count, self.size)))):
            sizes = rng.uniform(0, ball.radius, count) / largest_singular_value(M)
            blocks.append(M * sizes[:, None, None])
        return self.packed(np.hstack(parts), blocks)

    @property
    def vertex_count(self) -> float:
        varying = int(np.count_nonzero(self.high > self.low))
        return 2.0 ** min(varying, 900) * math.prod(s.vertices for s in self.simplices)

    def vertices(self) -> Array:
        """Return the vertices of the parameters and weights, with the blocks at zero."""
        scalars = box_vertices(self.low, self.high, map(simplex_corners, self.simplices))
        return np.pad(scalars, ((0, 0), (0, self.size - self.scalars)))

    def extremes(self, most: int, rng: np.random.Generator) -> Array:
        """Return all the vertices or, if they are more than `most`, as many at random."""
        if not self.balls and self.vertex_count <= most:
            return self.vertices()
        return self.extreme(rng.normal(size=(most, self.size)))

    def shares(self, x: Array, slope: Array) -> dict[str, float] | None:
        """Split the growth slope . x of a failure among the elements."""
        terms = x * slope
        others = [terms[part].sum() for part in self.groups + self.spans]
        shares = np.maximum(np.append(terms[: self.parameters], others), 0)
        if not 0 < shares.sum() < np.inf:
            return None
        return dict(zip(self.all_names, (shares / shares.sum()).tolist()))


def simplex_corners(simplex: Simplex) -> Array:
    """Return the deviations of the weights at each vertex."""
    return np.eye(simplex.vertices) - simplex.nominal


def box_vertices(low: Array, high: Array, simplices: Iterable[Array]) -> Array:
    """Return the vertices of the product of a box and of simplices, given by their corners."""
    ends = [sorted({a, b}) for a, b in zip(low, high)]
    points = np.array(list(itertools.product(*ends)), float)
    for corners in simplices:
        points = np.hstack(
            [points.repeat(len(corners), axis=0), np.tile(corners, (len(points), 1))]
        )
    return points


def _is_parameter(element: Element) -> bool:
    return is_scalar(element) and not isinstance(element, Simplex)


def _range_of(element: Any) -> tuple[float, float, float]:
    if isinstance(element, Interval):
        return element.nominal, element.low, element.high
    return 0.0, -element.radius, element.radius


@lru_cache(maxsize=1024)
def _deviations(interval: Interval) -> tuple[float, float]:
    """Return the steps from the nominal value to the exact ends, rounded outward."""
    low, high = interval.exact_bounds
    nominal = Fraction(interval.nominal)
    return rounded_down(low - nominal), rounded_up(high - nominal)


def _rounded_up(a: Array, b: Array) -> Array:
    """Return the least float that is at least a - b (Knuth's exact error of a sum)."""
    difference = a - b
    moved = difference - a
    error = (a - (difference - moved)) - (b + moved)
    return np.where(error > 0, np.nextafter(difference, np.inf), difference)


def _slices(start: int, sizes: list[int]) -> list[slice]:
    ends = list(itertools.accumulate(sizes, initial=start))
    return list(map(slice, ends[:-1], ends[1:]))
