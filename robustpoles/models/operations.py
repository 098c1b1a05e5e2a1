"""The operations on expressions that can be undefined, with the checks of their domains."""

from __future__ import annotations

import numbers
from decimal import Decimal
from typing import Any

import numpy as np

from ..algebra import floats, graph, ranges, typed_numbers
from ..algebra.graph import Node
from ..algebra.text import text_of
from ..errors import InputError
from ..realisation.degree import is_regular

MAX_POWER = 64
FUNCTIONS = ("sin", "cos", "tan", "arctan", "tanh", "exp", "log", "sqrt")


def _named(what: str, node: Node) -> str:
    text = text_of(node)
    return what if text is None else f"{what} {text}"


def reciprocal(node: Node) -> Node:
    if not node.varies and not floats.nominal(node).all():
        raise InputError("the divisor is zero")
    if node.varies and ranges.can_vanish(node):
        raise InputError(
            f"{_named('the divisor', node)} can be zero within the declared bounds; narrow them"
        )
    return graph.reciprocal(node)


def solve(E: Node, B: Node, name: str = "the matrix") -> Node:
    """Return E^-1 B for a vector or a matrix B."""
    if len(E.shape) != 2 or E.shape[0] != E.shape[1]:
        raise InputError(f"{name} must be square to be inverted, not of shape {E.shape}")
    if B.shape[:1] != E.shape[:1]:
        raise InputError(f"the shapes {E.shape} and {B.shape} do not fit for solve")
    if not is_regular(E):
        raise InputError(f"{name} is singular at the nominal values, so it has no inverse")
    if ranges.can_be_singular(E):
        raise InputError(f"{name} can be singular within the declared bounds; narrow them")
    columns = graph.reshape(B, (B.size, 1)) if len(B.shape) == 1 else B
    return graph.reshape(graph.solve(E, columns), B.shape)


def power(node: Node, exponent: Any) -> Node:
    if np.ndim(exponent) == 0 and isinstance(exponent, np.ndarray):
        exponent = exponent.item()
    if not isinstance(exponent, numbers.Real | Decimal):
        raise InputError(f"a power must be one finite real number, not {exponent!r}")
    typed = typed_numbers.real("the power", exponent)
    exponent = float(typed)
    if abs(typed) > MAX_POWER:
        raise InputError(f"the power {exponent:g} is too high; the limit is {MAX_POWER}")
    if exponent != typed:  # the exponent of a node is a float, but a factor may be a fraction
        if graph.is_real(node) and ranges.least(node) <= 0:
            raise InputError(
                f"the power {typed} is no float, so {_named('its base', node)} must be positive in "
                "every member; narrow the bounds, or round the power yourself with float(...)"
            )
        return function("exp", graph.multiply(graph.constant(typed), function("log", node)))
    if not exponent.is_integer():
        return function("sqrt" if exponent == 0.5 else exponent, node)
    base = reciprocal(node) if exponent < 0 else node
    return graph.power(base, abs(int(exponent)))


def function(name: str | float, node: Node) -> Node:
    """Apply one of `FUNCTIONS`, or a power that is no integer."""
    shown = f"np.{name}" if isinstance(name, str) else f"the power {name:g}"
    if not graph.is_real(node):
        raise InputError(
            f"{shown} takes real parameters and real numbers only; for a complex argument write "
            "the real and imaginary parts out, and keep complex blocks outside of functions"
        )
    if name == "tan":
        outside = ranges.can_vanish(graph.function("cos", node))
    elif name in ("log", "sqrt") or not isinstance(name, str):
        least = ranges.least(node)
        outside = least < 0 or (least == 0 and (name == "log" or (name != "sqrt" and name < 0)))  # type: ignore[operator]
    else:
        outside = False
    if outside:
        raise InputError(
            f"{_named('the argument', node)} can leave the domain of {shown} within the declared "
            "bounds; narrow them"
        )
    return graph.function(name, node)
