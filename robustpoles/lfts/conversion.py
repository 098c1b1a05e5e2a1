"""Between the typed form and its LFT, with a check that they agree.

The LFT is a cache, never the truth. Before it proves anything, it is compared with the graph at
corners and inner points of the declared set.
"""

from __future__ import annotations

from functools import cache, partial

import numpy as np

from .._checks import Array
from ..algebra import floats, graph, rationals, structure
from ..algebra.domain import Domain
from ..algebra.elements import Ball, Simplex
from ..algebra.graph import Node
from ..errors import InputError, RobustPolesError
from ..tolerances.models import LFT_AGREES
from .derivation import affine_parts, derived
from .family import AffineFamily, Family
from .functions import NOT_RATIONAL, FunctionFamily
from .lft import LFT, Slot
from .low_rank import is_harmless


def family_of(root: Node, domain: Domain, polynomial: bool = False) -> Family:
    """Return a graph as a family, checked against it.

    A polytope or a large interval matrix that is still affine gets no channels until they are used.
    """
    if not graph.is_rational(root):
        return FunctionFamily(root, domain)
    many = domain.simplices or domain.parameters > 64
    if many and not domain.balls and structure.kinds(root).max(initial=0) <= structure.AFFINE:
        parts = affine_parts(root, domain)
        if parts is not None:
            return checked(root, AffineFamily(domain, *parts))
    return channels_of(root, domain, polynomial)


def channels_of(root: Node, domain: Domain, polynomial: bool = False) -> Family:
    """Return a rational graph as the family of its LFT, checked against it."""
    if not graph.is_rational(root):
        raise InputError(NOT_RATIONAL)

    def matrices(x: Array) -> Array:
        return floats.members(root, domain.assignment(x), len(x))

    lft = derived(root, may_round_ranks=cache(partial(is_harmless, matrices, domain, root.shape)))
    return checked(root, Family.of(lft, domain, polynomial), lft)


def checked(root: Node, family: Family, lft: LFT | None = None) -> Family:
    """Return a family that should equal the graph; raise if it does not.

    Either side may lose digits in floats. So where they differ, the exact `lft` decides.
    """
    domain, rng = family.domain, np.random.default_rng(0)
    x = np.vstack([domain.extreme(rng.normal(size=(2, domain.size))), domain.random(2, rng)])
    typed = floats.members(root, domain.assignment(x), len(x))
    with np.errstate(all="ignore"):
        found = family.matrices(x)
        sizes = np.abs(family.nominal) + np.abs(found - family.nominal).max(axis=0)
        errors = np.abs(found - typed.reshape(found.shape))
    for k in np.flatnonzero(~(errors <= LFT_AGREES * sizes).all(axis=(1, 2))):
        if family.exact is None or lft is None:
            allowed = LFT_AGREES**0.5 * np.sqrt(np.outer(sizes.max(axis=1), sizes.max(axis=0)))
            agree = not (errors[k] > allowed).any()
        else:
            agree = _agree_exactly(root, lft, domain, x[k])
        if not agree:
            raise RobustPolesError(
                "the floating-point form of this model differs from the model as typed, so it can "
                "prove nothing; rescale the model, or use method='exact'"
            )
    return family


def _agree_exactly(root: Node, lft: LFT, domain: Domain, x: Array) -> bool:
    values = domain.by_element(domain.values(x))
    try:
        first, second = (
            derived(graph.at_values(node, values), exactly=True).M11
            for node in (root, graph_of(lft))
        )
    except RobustPolesError:  # the member is undefined
        return True
    differences, value, nominal = (
        np.abs(M.astype(complex)) for M in (first - second, first, lft.M11)
    )
    return not (differences > LFT_AGREES * (value + nominal)).any()


def constant_of(M: Array) -> Node:
    """Return exact numbers, or floats, as a node."""
    if not rationals.is_exact(M):
        return graph.constant(M)
    re, im = (_plain(part) for part in rationals.fractions(M))
    return graph.add(re, graph.scaled(1j, im)) if rationals.is_complex(M) else re


def _plain(fractions: Array) -> Node:
    nearest = fractions.astype(float)
    return graph.constant(nearest if (fractions == nearest).all() else fractions)


def graph_of(lft: LFT) -> Node:
    """Return an LFT as a graph."""
    M11, M12, M21, M22, slots = lft
    blocks = [_deviation(slot) for slot in slots for _ in range(slot.repeats)]
    if not blocks:
        return constant_of(M11)
    return graph.closed(constant_of(np.block([[M22, M21], [M12, M11]])), 0, graph.diagonal(blocks))


def _deviation(slot: Slot) -> Node:
    element, node = slot.element, graph.element(slot.element)
    if isinstance(element, Ball):
        return node
    if isinstance(element, Simplex):
        mean = graph.reciprocal(graph.constant(-element.vertices))
        return graph.add(graph.gather([node], [[slot.part]]), mean)
    return graph.add(node, graph.constant([[-element.nominal]]))
