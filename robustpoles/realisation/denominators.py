"""Common factors of polynomials in s, by exact greatest common divisors over the elements."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from .._checks import Array
from ..algebra import free, graph, polynomials
from ..algebra.elements import merged_free
from ..algebra.graph import Node
from . import symbols_of

if TYPE_CHECKING:
    pass


def common_denominator(dens: Sequence[Node]) -> tuple[Node, list[Node]]:
    """Return the least common multiple of `dens`, and the factor that takes each to it."""
    if len(set(dens)) == 1:
        return dens[0], [graph.constant([1.0])] * len(dens)
    symbols = symbols_of(dens)
    fractions = [symbols.fraction(symbols.polynomial(vector)) for vector in symbols.arrays]
    # The longest one stays a factor as it was typed, so that its elements are not repeated.
    longest = max(range(len(dens)), key=lambda k: dens[k].size)
    multiple = reduce(symbols.lcm, (above for above, _ in fractions), fractions[longest][0])
    scale = symbols.inverse_of_unit(fractions[longest][1])
    factors = [
        symbols.coefficient_node(multiple / above * (below * scale if k != longest else 1))
        for k, (above, below) in enumerate(fractions)
    ]
    common = polynomials.multiplied(dens[longest], factors[longest])
    return graph.defined_where(common, [den for den in dens if den is not dens[longest]]), factors


def over_one_denominator(nums: Sequence[Node], dens: Sequence[Node]) -> tuple[list[Node], Node]:
    """Return the numerators of a row or a column over their least common denominator, and it."""
    common, factors = common_denominator(dens)
    return [polynomials.multiplied(num, factor) for num, factor in zip(nums, factors)], common


def about_one(typed: Sequence[Node]) -> list[Node]:
    """Return polynomials in z as polynomials in z - 1. Known terms are added up exactly."""
    symbols = symbols_of(typed)
    found = []
    for node, vector in zip(typed, symbols.arrays):
        shifted = reduce(lambda p, c: p * (symbols.s + 1) + c, vector, symbols.zero)
        found.append(graph.defined_where(symbols.coefficient_node(shifted), [node]))
    return found


def in_lowest_terms(num: Node, den: Node) -> tuple[Node, Node]:
    """Return num / den without the factors that cancel in every member, at all tunings."""
    symbols = symbols_of([free.lifted(num), free.lifted(den)])
    fractions = [symbols.fraction(symbols.polynomial(vector)) for vector in symbols.arrays]
    common = fractions[0][0].gcd(fractions[1][0])
    if symbols.degree(common) < 1:
        return num, den
    tunables = merged_free(num.free, den.free)
    cancelled = math.prod(factor**power for factor, power in symbols.factors(common))
    found = []
    for above, below in fractions:
        quotient = above / cancelled * symbols.inverse_of_unit(below)
        found.append(free.lowered(symbols.coefficient_node(quotient), tunables))
    return found[0], graph.defined_where(found[1], [num, den])


def sharing_groups(dens: Sequence[Node]) -> Array:
    """Number the denominators so that two with different numbers have no pole in common."""
    symbols = symbols_of(dens)
    groups = np.arange(len(dens)) * symbols.is_real  # complex factors are not all found
    first_with: dict[str, int] = {}
    for k, vector in enumerate(symbols.arrays):
        for factor, _ in symbols.factors(symbols.fraction(symbols.polynomial(vector))[0]):
            first = first_with.setdefault(str(factor), k)
            groups[groups == groups[k]] = groups[first]
    return groups


def cancelled_everywhere(nums: Sequence[Node], dens: Sequence[Node]) -> list[Node]:
    """Return the factors of the denominators that may be poles of no entry, each once."""
    symbols = symbols_of([*nums, *dens])
    exact = [symbols.fraction(symbols.polynomial(vector))[0] for vector in symbols.arrays]
    typed, shown = [], []
    for num, den in zip(exact, exact[len(nums) :]):
        common = num.gcd(den)
        for factor, _ in symbols.factors(den):
            if factor not in typed:
                typed.append(factor)
            if (den / common % factor).is_zero() and symbols.are_coprime(factor, num / common):
                shown.append(factor)
    return [symbols.coefficient_node(factor) for factor in typed if factor not in shown]
