"""What the constructors of `Region` share."""

from __future__ import annotations

from typing import Self

from .. import _checks as checks
from .._checks import TimeBase
from .._frozen import Frozen, number
from ..errors import InputError
from .geometry import Geometry
from .leaves import node_of
from .typed import TypedLeaf, TypedNode


class RegionBase(Frozen):
    """The public face of a `Geometry`."""

    _geometry: Geometry

    @classmethod
    def _of(cls, geometry: Geometry) -> Self:
        region = object.__new__(cls)
        region._set(_geometry=geometry)
        return region

    @classmethod
    def _typed(cls, typed: TypedNode, text: str, dt: TimeBase = None, title: str = "") -> Self:
        return cls._of(Geometry(node_of(typed), typed, text, dt, title))


def call_text(name: str, *arguments: complex) -> str:
    """Write out the call of a constructor."""
    return f"{name}({', '.join(number(value) for value in arguments)})"


def checked_damping(name: str, value: float) -> float:
    """Return a damping ratio as a float, or refuse it."""
    damping = checks.real_scalar(name, value, warn=True)
    if not 0 <= damping < 1:
        raise InputError(f"{name} must be at least 0 and below 1, not {damping:g}")
    return damping


def half_plane(point: complex, normal: complex) -> TypedLeaf:
    """Return the typed leaf of a half plane."""
    return TypedLeaf("half_plane", (complex(point), complex(normal)))
