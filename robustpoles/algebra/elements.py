"""The quantities that a model depends on.

One name is one quantity. A name that the library chose, such as "p0", belongs to the model that
was given it: its `owner` keeps it apart from the "p0" of any other model.
"""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from .._checks import Array
from ..errors import InputError


class Interval(NamedTuple):
    """A real parameter.

    Where an end of its range is no float, `low` and `high` are rounded outward, and `ends` holds
    both ends as ratios of integers, which hash faster than fractions. Replace the three together.
    """

    name: str
    nominal: float
    low: float
    high: float
    owner: str = ""
    ends: tuple[tuple[int, int], tuple[int, int]] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return 1, 1

    @property
    def exact_bounds(self) -> tuple[Fraction, Fraction]:
        """The range as it was typed."""
        if self.ends is None:
            return Fraction(self.low), Fraction(self.high)
        return Fraction(*self.ends[0]), Fraction(*self.ends[1])

    @property
    def inner_bounds(self) -> tuple[float, float]:
        """The least and the greatest float that is a member."""
        if self.ends is None:
            return self.low, self.high
        low_is_member = self.low.as_integer_ratio() == self.ends[0]
        high_is_member = self.high.as_integer_ratio() == self.ends[1]
        return (
            self.low if low_is_member else math.nextafter(self.low, math.inf),
            self.high if high_is_member else math.nextafter(self.high, -math.inf),
        )


class Ball(NamedTuple):
    """A matrix whose 2-norm is at most `radius`."""

    name: str
    shape: tuple[int, int]
    radius: float
    real: bool
    owner: str = ""

    @property
    def nominal(self) -> Array:
        return np.zeros(self.shape)

    @property
    def entries(self) -> int:
        """How many real numbers it holds."""
        return self.shape[0] * self.shape[1] * (1 if self.real else 2)


class Simplex(NamedTuple):
    """The weights of a polytope. Floats that are given for them stand for w / sum(w)."""

    name: str
    vertices: int
    owner: str = ""

    @property
    def shape(self) -> tuple[int, int]:
        return 1, 1

    @property
    def nominal(self) -> Array:
        return np.full(self.vertices, 1 / self.vertices)


Element: TypeAlias = Interval | Ball | Simplex


class Free(NamedTuple):
    """A tunable array, by its flattened entries. It is no `Element`: analyses see `initial`.

    `role` tells the search what kind of number it is, where the library itself made it.
    """

    name: str
    shape: tuple[int, ...]
    initial: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    movable: tuple[bool, ...]
    role: str = ""

    @property
    def nominal(self) -> Array:
        return np.reshape(self.initial, self.shape)

    @property
    def is_bounded_scalar(self) -> bool:
        return len(self.initial) == 1 and bool(np.isfinite([self.low, self.high]).all())

    def as_interval(self) -> Interval:
        """Return a bounded scalar as the parameter that ranges over its bounds."""
        return Interval(self.name, self.initial[0], self.low[0], self.high[0])


def merged_free(*groups: tuple[Free, ...]) -> tuple[Free, ...]:
    """Return the tunables of all the groups, each once."""
    found: dict[str, Free] = {}
    for group in groups:
        for free in group:
            known = found.setdefault(free.name, free)
            if known is not free and known != free:
                raise name_clash(free.name)
    return tuple(found.values())


def name_clash(name: str) -> InputError:
    return InputError(
        f"two different elements have the name {name!r}; "
        "use one object for one quantity, or give them different names"
    )


class Box:
    """Many real parameters in arrays, so that a large interval matrix needs no object an entry."""

    def __init__(
        self, naming: Callable[[], list[str]], nominal: Array, low: Array, high: Array, owner: str
    ) -> None:
        self._naming, self.owner = naming, owner
        self.nominal, self.low, self.high = nominal, low, high

    @cached_property
    def names(self) -> list[str]:
        return self._naming()

    @cached_property
    def intervals(self) -> tuple[Interval, ...]:
        columns = (part.tolist() for part in (self.nominal, self.low, self.high))
        rows = zip(self.names, *columns)
        return tuple(Interval(name, x, low, high, self.owner) for name, x, low, high in rows)


def new_owner() -> str:
    """Return a mark that no other model has, in this process or any other."""
    return uuid.uuid4().hex


def is_scalar(element: Element) -> bool:
    """Say whether the element consists of real numbers that commute with everything."""
    return not isinstance(element, Ball) or element.entries == 1


def merged(*groups: Iterable[Element]) -> tuple[Element, ...]:
    """Return the elements of all the groups, each once."""
    found: dict[tuple[str, str], Element] = {}
    for group in groups:
        for element in group:
            if found.setdefault((element.name, element.owner), element) != element:
                raise name_clash(element.name)
    return tuple(found.values())


def distinct_names(elements: Iterable[Element]) -> dict[Element, str]:
    """Return the name of each element in `values`.

    Where a chosen name is taken, all the names of its owner get a number: "p0#2", "p1#2".
    """
    elements = list(elements)
    owners: dict[str, list[Element]] = {"": []}
    for element in elements:
        owners.setdefault(element.owner, []).append(element)
    names: dict[Element, str] = {}
    taken: set[str] = set()
    for own in owners.values():
        number, suffix = 1, ""
        while any(element.name + suffix in taken for element in own):
            number += 1
            suffix = f"#{number}"
        names.update({element: element.name + suffix for element in own})
        taken.update(element.name + suffix for element in own)
    return {element: names[element] for element in elements}
