"""The uncertain quantities from which models are built."""

from __future__ import annotations

import sys
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _checks as checks
from .._frozen import number
from ..algebra import graph, typed_numbers
from ..algebra.elements import Ball, Element, Interval, new_owner
from ..errors import InputError
from .expression import Expression

MAX_BLOCK = 5000  # rows or columns


class _Named(Expression):
    """An expression that is one element."""

    def __init__(self, element: Interval | Ball) -> None:
        super().__init__(graph.element(element), [element])
        self._set(_element=element)

    @property
    def name(self) -> str:
        """The key of the element in `values`."""
        return self._elements[0].name

    def _is_the_same_as(self, other: object) -> bool:
        return isinstance(other, _Named) and self._without_owner == other._without_owner

    @property
    def _without_owner(self) -> Element:
        return self._elements[0]._replace(owner="")

    def __hash__(self) -> int:
        return hash(self._without_owner)

    def _summary(self) -> str:
        return describe(self._elements[0])


class Parameter(_Named):
    """A real number that is known only within bounds.

    Give exactly one of `bounds`, `percent` and `plus_minus`. The range is worked out without
    rounding.

    Parameters
    ----------
    name : str
        One name is one quantity wherever it appears.
    nominal : float
        It may sit on a bound.
    bounds : (float, float), optional
    percent : float, optional
        Of the size of `nominal`, to either side.
    plus_minus : float, optional

    See Also
    --------
    NormBounded, Expression

    Examples
    --------
    >>> rp.Parameter("m", 2.0, percent=20)
    Parameter m = 2 in [1.6, 2.4]
    """

    _element: Interval

    def __init__(
        self,
        name: str,
        nominal: float,
        *,
        bounds: tuple[float, float] | None = None,
        percent: float | None = None,
        plus_minus: float | None = None,
    ) -> None:
        check_name(name)
        center = typed_numbers.real("nominal", nominal)
        if sum(option is not None for option in (bounds, percent, plus_minus)) != 1:
            raise InputError(f"give {name!r} exactly one of bounds, percent and plus_minus")
        if bounds is not None:
            if checks.numeric(f"bounds of {name!r}", bounds, real=True).shape != (2,):
                raise InputError(f"bounds of {name!r} must be one pair (low, high)")
            low, high = typed_numbers.reals(f"bounds of {name!r}", bounds)
        elif percent is not None:
            if center == 0:
                raise InputError(
                    f"a percent of the nominal value 0 is nothing; give {name!r} bounds"
                )
            spread = abs(center) * _spread("percent", percent) / 100
            low, high = center - spread, center + spread
        else:
            spread = _spread("plus_minus", plus_minus)
            low, high = center - spread, center + spread
        super().__init__(_interval(name, center, low, high))

    @property
    def nominal(self) -> float:
        """The nominal value."""
        return self._element.nominal

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value, as the nearest floats."""
        low, high = self._element.exact_bounds
        return float(low), float(high)


class NormBounded(_Named):
    """A matrix of bounded 2-norm, nominally zero. A complex one also covers unmodelled dynamics.

    Parameters
    ----------
    name : str
    shape : (int, int) or int
        One number makes a square block. A 1x1 block acts as a scalar.
    radius : float
    field : {"complex", "real"}

    See Also
    --------
    Parameter, Witness.as_systems

    Examples
    --------
    >>> rp.NormBounded("delta", (2, 3), 0.5)
    NormBounded delta: complex 2x3 of norm at most 0.5
    """

    _element: Ball

    def __init__(
        self,
        name: str,
        shape: tuple[int, int] | int,
        radius: float = 1.0,
        *,
        field: str = "complex",
    ) -> None:
        check_name(name)
        sizes: Any = (
            tuple(shape) if isinstance(shape, tuple | list | np.ndarray) else (shape, shape)
        )
        if len(sizes) != 2:
            raise InputError(f"shape must be (rows, columns), not {shape!r}")
        sizes = tuple(checks.count("shape", size, 1) for size in sizes)
        checks.within("rows or columns", max(sizes), MAX_BLOCK, "use a smaller block")
        real = checks.choice("field", field, ("complex", "real")) == "real"
        super().__init__(Ball(name, sizes, checks.positive("radius", radius, warn=True), real))

    @property
    def radius(self) -> float:
        """The bound on the largest singular value."""
        return self._element.radius

    @property
    def field(self) -> str:
        """Either "complex" or "real"."""
        return "real" if self._element.real else "complex"


def _spread(label: str, value: Any) -> Fraction:
    checks.positive(label, value, or_zero=True)
    return typed_numbers.real(label, value)


def _interval(name: str, nominal: Fraction, low: Fraction, high: Fraction) -> Interval:
    """Return the parameter with exactly this range."""
    if max(-low, high, high - low) > sys.float_info.max:
        raise InputError(f"the range of {name!r} is too large for floats; rescale it")
    check_bounds(name, nominal, low, high)
    outer = typed_numbers.rounded_down(low), typed_numbers.rounded_up(high)
    if outer == (low, high):
        return Interval(name, float(nominal), *outer)
    ends = low.as_integer_ratio(), high.as_integer_ratio()
    interval = Interval(name, float(nominal), *outer, ends=ends)
    # The nominal value is a float, and must stay a member.
    least, greatest = interval.inner_bounds
    if least > greatest:
        raise InputError(
            f"no float lies within the bounds of {name!r}; widen them, or use a plain number"
        )
    return interval._replace(nominal=min(max(interval.nominal, least), greatest))


def check_bounds(
    name: str, nominal: float | Fraction, low: float | Fraction, high: float | Fraction
) -> None:
    """Refuse bounds that do not hold `nominal`."""
    if low > high:
        raise InputError(
            f"the bounds of {name!r} are crossed: {float(low):g} is above {float(high):g}"
        )
    if not low <= nominal <= high:
        raise InputError(
            f"the nominal value {float(nominal):g} of {name!r} is outside its bounds "
            f"[{float(low):g}, {float(high):g}]"
        )


def public(element: Interval | Ball) -> Parameter | NormBounded:
    """Return the object that a user would have made."""
    named: Any = object.__new__(Parameter if isinstance(element, Interval) else NormBounded)
    _Named.__init__(named, element)
    return named


def describe(element: Element, name: str | None = None) -> str:
    """Return one line for a summary."""
    name = name or element.name
    if isinstance(element, Interval):
        nominal, low, high = map(number, (element.nominal, element.low, element.high))
        return f"Parameter {name} = {nominal} in [{low}, {high}]"
    if isinstance(element, Ball):
        (p, q), field = element.shape, "real" if element.real else "complex"
        return f"NormBounded {name}: {field} {p}x{q} of norm at most {number(element.radius)}"
    return f"{name} of {element.vertices} vertices"


def naming(name: str | None) -> tuple[str, str]:
    """Return the prefix and the owner of the elements of a model that has this `name`, or none."""
    if name is None:
        return "", new_owner()
    check_name(name)
    return f"{name}.", ""


def check_name(name: Any) -> None:
    if not isinstance(name, str) or not name:
        raise InputError(f"name must be a string that is not empty, not {name!r}")
