"""Numbers as the user typed them: as floats where those hold them, and otherwise as fractions."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from .. import _checks as checks
from .._checks import Array
from . import graph
from .graph import Node


def constant(name: str, value: Any) -> Node:
    """Return a number or an array as a node, with nothing rounded."""
    if type(value) in (int, float) and abs(value) < 2**53:  # the usual case, which needs no check
        return graph.constant(value)
    nearest, parts = checks.numeric_with_fractions(name, value)
    if parts is None:
        return graph.constant(nearest)
    real, imag = parts
    if not imag.any():
        return graph.constant(real)
    return graph.add(graph.constant(real), graph.scaled(1j, graph.constant(imag)))


def reals(name: str, value: Any) -> list[Fraction]:
    """Return the entries of a real array as the rational numbers that they are."""
    checks.numeric(name, value, real=True)
    entries: Array = constant(name, value).data
    return [Fraction(entry) for entry in entries.flat]


def real(name: str, value: Any) -> Fraction:
    """Return one real number as the rational number that it is."""
    checks.real_scalar(name, value)
    return reals(name, value)[0]


def node_of(number: Fraction) -> Node:
    """Return a rational number as a node. It holds a float if that is the same number."""
    return graph.constant(float(number) if float(number) == number else number)


def rounded_down(number: Fraction) -> float:
    """Return the greatest float that is not above `number`."""
    nearest = float(number)
    return nearest if nearest <= number else math.nextafter(nearest, -math.inf)


def rounded_up(number: Fraction) -> float:
    """Return the least float that is not below `number`."""
    nearest = float(number)
    return nearest if nearest >= number else math.nextafter(nearest, math.inf)
