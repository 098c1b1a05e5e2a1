"""Entries of the typed form as exact polynomials, and polynomials as nodes again.

The variables are s, the imaginary unit, the numbers of the elements, the inverses of the typed
divisors and the values of functions. A value of a function is a free variable, so an identity that
is found holds for every member. One that rests on sin^2 + cos^2 = 1 is not found.

A *unit* is a polynomial that is zero only where the model is undefined anyway. To divide by
anything else would make members undefined that the user typed well.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from flint import fmpq_poly

from .._checks import Array
from ..algebra import graph, rationals
from ..algebra.elements import Element, Simplex
from ..algebra.graph import Node
from ..clock import Clock
from ..errors import InputError
from ..exact.expansion import OWN, Expansion, J, S, coefficients, each, parts, single, variables_of
from ..exact.rationals import Undefined, objects
from ..lfts.conversion import constant_of

MOST_PRODUCTS = 20_000_000  # of two terms, which is some seconds of work
_INVERSE = -1.0  # the name under which an expansion lists the inverse of a divisor


class Symbols(Expansion):
    """The polynomials of some nodes without tunables. Too much work is a `LimitError`."""

    def __init__(self, roots: Sequence[Node]) -> None:
        elements = graph.elements_of(*roots)
        sizes = [graph.element(element).size for element in elements]
        together = Node("arrange", tuple(roots), graph.Gather(np.zeros(0, int)), (0,))
        super().__init__(graph.shared(together), sum(sizes), Clock(), MOST_PRODUCTS)
        self.is_real = graph.has_real_numbers(together)
        self.zero, self.one = self.ring.constant(0), self.ring.constant(1)
        self._first = dict(zip(elements, OWN + np.cumsum([0, *sizes])))
        self._atoms: dict[int, Node] = {}
        for element, size in zip(elements, sizes):
            leaf = graph.element(element)
            for k in range(size):
                self._atoms[self._first[element] + k] = graph.gather([leaf], k)
        try:
            values = self.values(roots, self._leaf)
        except Undefined:
            raise InputError("every member is ill-posed: a divisor is zero") from None
        self.arrays: list[Array] = [values[root][0, ...] for root in roots]

    def _leaf(self, element: Element) -> Array:
        leaf = graph.element(element)
        own = list(self.variables[self._first[element] :][: leaf.size])
        if isinstance(element, Simplex):  # the weights add up to exactly 1
            own[-1] = self.one - sum(own[:-1])
        return objects(own, (leaf.size,))

    def reduced(self, p: Any) -> Any:
        return p if self.is_real else super().reduced(p)

    def _schur(self, M: Array, order: int) -> Array:
        """Eliminate known pivots first, touching no zeros. Most of a connection is such wiring."""
        M = M.copy()
        is_nonzero = np.vectorize(bool, otypes=[bool])
        p, m = len(M) - order, M.shape[1] - order
        rows, cols = list(range(p, len(M))), list(range(m, M.shape[1]))
        for i in list(rows):
            k = next((k for k in cols if M[i, k] and M[i, k].is_constant()), None)
            if k is None:
                continue
            rows.remove(i)
            cols.remove(k)
            below, beside = np.flatnonzero(is_nonzero(M[:, k])), np.flatnonzero(is_nonzero(M[i]))
            row = M[i, beside] / M[i, k].leading_coefficient()
            M[np.ix_(below, beside)] -= each(self.reduced, self._times(M[below, k][:, None], row))
        M = M[np.ix_([*range(p), *rows], [*range(m), *cols])]
        return super()._schur(M, len(rows)) if rows else M

    # Fractions

    def fraction(self, p: Any) -> tuple[Any, Any]:
        """Return a numerator and a denominator in which no inverse is left."""
        numerator, powers = self.cleared(self.reduced(p))
        denominator = self.one
        for divisor, power in powers:
            denominator *= divisor**power
        return numerator, denominator

    def are_zero(self, entries: Array) -> bool:
        return all(self.fraction(p)[0].is_zero() for p in entries.flat)

    def scaled(self, factor: Any, entries: Array) -> Array:
        return each(self.reduced, self._times(entries, single(factor)))

    def lcm(self, first: Any, second: Any) -> Any:
        self.spend(len(first) * len(second))
        return first * (second / first.gcd(second))

    def primitive(self, vector: Array) -> Array:
        """Return a multiple of `vector` whose entries have no inverse and no common factor."""
        fractions = [self.fraction(p) for p in vector]
        common = reduce(self.lcm, (below for _, below in fractions), self.one)
        entries = [self.reduced(above * (common / below)) for above, below in fractions]
        self.spend(sum(map(len, entries)))
        factor = reduce(lambda first, second: first.gcd(second), entries, self.zero)
        if factor.is_zero():
            return objects(entries, vector.shape)
        # Scale too, so that the numbers stay short.
        factor *= next(p for p in entries if not p.is_zero()).leading_coefficient()
        return objects((p / factor for p in entries), vector.shape)

    def without_units(self, p: Any) -> Any:
        """Return a polynomial that is not zero, without its factors that are units."""
        for divisor in self.divisors:
            while (p % divisor).is_zero():
                p = p / divisor
        return self.one if variables_of(p) in ([], [J]) else p

    def inverse_of_unit(self, unit: Any) -> Any:
        assert self.without_units(unit).is_constant()  # or it would become a divisor unseen
        return self._reciprocal(unit)

    def quotients(self, entries: Array, divisor: Any) -> Array | None:
        """Return entries / divisor; None unless that needs the inverses of units alone."""
        rest = self.without_units(divisor)
        found = []
        for p in entries.flat:
            above, below = self.fraction(p)
            above, left = self._cancelled(above, rest, 1)
            if left:
                return None
            found.append(above * self._reciprocal(below))
        return self._divided(objects(found, (len(found),)), divisor / rest).reshape(entries.shape)

    # Polynomials in s

    def polynomial(self, vector: Array) -> Any:
        """Return the polynomial of these coefficients, which have the highest power first."""
        return reduce(lambda total, coefficient: total * self.s + coefficient, vector, self.zero)

    def degree(self, p: Any) -> int:
        return p.degrees()[S]

    def are_coprime(self, first: Any, second: Any) -> bool:
        """Say so of two polynomials whose gcd is one. A gcd does not know that j^2 = -1."""
        if max(first.degrees()[J], second.degrees()[J]) < 1:
            return True
        return not self.reduced(first.resultant(second, S)).is_zero()

    def known_factor(self, p: Any) -> fmpq_poly:
        """Return the greatest monic factor of p whose coefficients are known real numbers."""
        by_monomial: dict[tuple[int, ...], fmpq_poly] = {}
        for power, coefficient in enumerate(coefficients(p, S)):
            for exponents, number in coefficient.terms():
                term = fmpq_poly([0] * power + [number])
                by_monomial[exponents] = by_monomial.get(exponents, 0) + term
        return reduce(fmpq_poly.gcd, by_monomial.values(), fmpq_poly())

    def factors(self, p: Any) -> list[tuple[Any, int]]:
        """Return the irreducible factors of p that have roots in s, each with its power."""
        self.spend(len(p))
        found = [(factor, int(power)) for factor, power in p.factor()[1] if self.degree(factor)]
        return [(factor / factor.leading_coefficient(), power) for factor, power in found]

    def coefficient_node(self, p: Any) -> Node:
        """Undo `polynomial`, and return a node."""
        rising = coefficients(self.reduced(p), S) or [self.zero]
        return self.node(objects(reversed(rising), (len(rising),)))

    # Back to numbers and nodes

    def at_random(self, entries: Array) -> Array:
        """Return the exact numbers that `entries` are at one pseudo-random point.

        A rank at any point is a lower bound on the rank over the variables.
        """
        draw = random.Random(0)
        point = [self.ring.constant(draw.randrange(2**19, 2**20)) for _ in self.variables]
        point[J] = self.j

        def value(p: Any) -> Any:
            return p if p.is_constant() else self.reduced(p.compose(*point))

        for symbol, divisor in self._inverses.items():
            point[symbol] = self._reciprocal(value(divisor))

        def number(p: Any) -> Any:
            real, imag = (part.leading_coefficient() if part else 0 for part in parts(value(p)))
            return rationals.joined(real, imag)

        return each(number, entries)

    def of_numbers(self, M: Array) -> Array:
        """Return exact numbers as polynomials."""
        return self.constants(*rationals.split(M))

    def node(self, entries: Array) -> Node:
        """Return polynomials without s as a node: a sum of monomials times constant arrays."""
        terms = []
        for exponents, array in self._arrays(entries).items():
            used = [k for k, exponent in enumerate(exponents) if exponent]
            powers = [graph.power(self._atom(k), int(exponents[k])) for k in used]
            terms.append(reduce(graph.multiply, powers, constant_of(array)))
        return reduce(graph.add, terms)

    def by_monomials(self, entries: Array) -> tuple[Array, list[Array]]:
        """Return the constant term of polynomials, and the coefficients of their monomials."""
        constant, *others = self._arrays(entries).values()
        return constant, others

    def _arrays(self, entries: Array) -> dict[tuple[int, ...], Array]:
        """Return the exact complex coefficients of each monomial, those of 1 first."""
        arrays = {(0,) * len(self.variables): np.zeros(entries.shape, object)}
        for index, p in np.ndenumerate(entries):
            for unit, part in zip((1, rationals.Gaussian(0, 1)), parts(self.reduced(p))):
                for exponents, coefficient in part.terms():
                    array = arrays.setdefault(exponents, np.zeros(entries.shape, object))
                    array[index] += unit * coefficient
        return arrays

    def _atom(self, variable: int) -> Node:
        """Return the node that a variable stands for."""
        if variable not in self._atoms:
            name, argument, symbols = next(f for f in self.functions if variable in f.symbols)
            operand = self.node(argument)
            if name == "expm1":
                value = graph.expm1(operand)
            elif name == _INVERSE:
                value = graph.reciprocal(operand)
            else:
                value = graph.function(name, operand)
            for k, symbol in enumerate(symbols.flat):
                self._atoms[symbol] = graph.gather([value], k)
        return self._atoms[variable]
