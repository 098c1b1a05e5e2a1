"""Checks on the values that a user gives to elements."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks as checks
from .._frozen import listing
from ..algebra import graph, typed_numbers
from ..algebra.domain import Domain
from ..algebra.elements import Ball, Element, Free, Simplex, name_clash
from ..errors import InputError, caller_level
from ..results.tuning import Tuned
from ..results.witness import Witness


def plain(values: Any) -> Mapping[str, Any]:
    """Return values by name: those of a witness, and for None those of the nominal member."""
    values = values.values if isinstance(values, Witness) else {} if values is None else values
    if not isinstance(values, Mapping):
        raise InputError(f"values must map names to values, and not be a {type(values).__name__}")
    return values


def split_tuned(
    tunables: tuple[Free, ...], domain: Domain, values: Any
) -> tuple[dict[Free, graph.Node], Mapping[str, Any]]:
    """Return the values of `tunables`, as constants for `graph.substituted`, and the other values.

    Of a `Tuning`, only the names of these tunables are used.
    """
    whole = isinstance(values, Tuned)
    values = values.values if whole else plain(values)
    if not tunables:
        return {}, {} if whole else values
    known, constants = {free.name: free for free in tunables}, {}
    for name in values:
        if name in known:
            if name in domain.all_names:
                raise name_clash(name)
            constants[known[name]] = _tuned_constant(known[name], values[name])
        elif not whole and name not in domain.all_names and not domain.simplices:
            names = listing([repr(n) for n in [*known, *domain.all_names]], 12)
            raise InputError(f"values has the unknown name {name!r}; the elements are {names}")
    return constants, {} if whole else {k: v for k, v in values.items() if k not in known}


def _tuned_constant(free: Free, value: Any) -> graph.Node:
    label = f"values[{free.name!r}]"
    if free.shape:
        rows, cols = (1, *free.shape)[-2:]
        checks.matrix(label, value, rows, cols, real=True)
    else:
        checks.real_scalar(label, value)
    return graph.reshape(typed_numbers.constant(label, value), free.shape)


def warn_if_left_nominal(
    tunables: tuple[Free, ...], domain: Domain, values: Any, instead: str
) -> None:
    """A `Tuning` gives no value to a parameter, so one member of a gain schedule is frozen."""
    if isinstance(values, Tuned) and tunables and domain.size:
        names = listing([repr(name) for name in domain.all_names])
        warnings.warn(
            f"a tuning sets only the tunables, so .at takes {names} at nominal. {instead}",
            stacklevel=caller_level(),
        )


def elements_named(domain: Domain, values: Mapping[str, Any]) -> list[Element]:
    """Return the element of each name in `values`."""
    known = dict(zip(domain.all_names, domain.elements)) if values else {}
    for name in values:
        if name not in known:
            names = listing([repr(n) for n in domain.all_names], 12) or "none"
            raise InputError(f"values has the unknown name {name!r}; the elements are {names}")
    return [known[name] for name in values]


def by_element(domain: Domain, values: Any) -> dict[Element, Any]:
    """Return `values` as floats and arrays of the right shapes, with their elements as keys."""
    values = plain(values)
    elements = elements_named(domain, values)
    return {e: checked(e, name, value) for e, (name, value) in zip(elements, values.items())}


def checked(element: Element, name: str, value: Any) -> Any:
    label = f"values[{name!r}]"
    if isinstance(element, Ball):  # the witness of a complex radius is complex for a real block too
        real = element.real and not isinstance(value, np.ndarray)
        return checks.matrix(label, value, *element.shape, real=real)
    if isinstance(element, Simplex):
        weights = checks.numeric(label, value, real=True).ravel()
        if len(weights) != element.vertices or abs(weights.sum() - 1) > 1e-8 * abs(weights).sum():
            raise InputError(f"{label} must be {element.vertices} numbers that add up to 1")
        return weights
    return (
        value if type(value) is float and np.isfinite(value) else checks.real_scalar(label, value)
    )


def constants_of(domain: Domain, values: Any) -> dict[Element, graph.Node]:
    """Return `values` as nodes for `graph.substituted`, with nothing rounded."""
    values, constants = plain(values), {}
    for element, (name, value) in zip(by_element(domain, values), values.items()):
        node = typed_numbers.constant(f"values[{name!r}]", value)
        constants[element] = graph.value_of(element, node)
    return constants
