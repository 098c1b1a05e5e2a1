"""Immutability and printing, shared by regions, models and results."""

from __future__ import annotations

import html
from typing import Any, NoReturn

import numpy as np

from ._errstate import wrap_public_members


class FrozenDict(dict):
    """A dictionary that cannot be changed."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is read-only; copy it with dict(...)")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def freeze(value: Any) -> Any:
    """Return `value` with its arrays and dictionaries read-only. Arrays are not copied."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    elif type(value) in (dict, FrozenDict):
        plain = set(map(type, value.values())) <= {float}  # as a large interval matrix has
        value = FrozenDict(value if plain else {key: freeze(item) for key, item in value.items()})
    elif type(value) is tuple:
        value = tuple(freeze(item) for item in value)
    return value


class Frozen:
    """An object whose attributes are set once, and that prints as its `_summary`.

    Its public members compute under NumPy's default error state.
    """

    def __init_subclass__(cls) -> None:
        wrap_public_members(cls)

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update({name: freeze(value) for name, value in attributes.items()})

    def __post_init__(self) -> None:
        self._set(**self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one")

    def _summary(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return self._summary()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._summary())}</pre>"


wrap_public_members(Frozen)


def number(value: complex, digits: int = 6) -> str:
    """Format a real or complex number for a summary."""
    value = complex(value)
    if value.imag == 0 or not np.isfinite(value):
        return f"{value.real + 0.0:.{digits}g}"
    return f"{value.real + 0.0:.{digits}g}{value.imag:+.{digits}g}j"


def listing(items: list[str], most: int = 6, separator: str = ", ") -> str:
    """Join the first `most` items, and count the rest."""
    rest = [f"... ({len(items) - most} more)"] if len(items) > most else []
    return separator.join(items[:most] + rest)


def counted(count: int, noun: str, plural: str = "") -> str:
    """Return "1 state" or "2 states"."""
    return f"{count} {noun if count == 1 else plural or noun + 's'}"
