"""The algebra of single-channel transfer functions, which cancels nothing.

A fraction has a numerator and a denominator. Where it was put together from proper parts, it also
keeps them connected in state space. That form has the same poles, repeats elements less, and is far
better conditioned than the product of the polynomials.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from ..algebra import floats, free, graph, structure
from ..algebra import plant as wiring
from ..algebra.graph import Node
from ..algebra.plant import Plant
from ..algebra.polynomials import added, multiplied, single_input_form
from ..errors import InputError
from ..lfts.derivation import derived
from ..lfts.divisors import is_never_ill_posed
from ..lfts.reduction import reduced
from .degree import is_regular, trimmed

_FEW_ELEMENTS = 6  # up to this many, the multiplied-out form is worth deriving too


def check_proper(num: Node, den: Node) -> None:
    if num.size > den.size:
        raise InputError(
            "the transfer function is improper: it has more zeros than poles; add a fast pole"
        )


class Fraction(NamedTuple):
    """num / den. `connected` is ill-posed exactly where den loses degree, or is undefined.

    An improper product has no such form yet, and keeps its `factors` until it gets one.
    """

    num: Node
    den: Node
    connected: Plant | None = None
    factors: tuple[Fraction, ...] = ()

    @classmethod
    def of(cls, num: Node, den: Node) -> Fraction:
        return cls(trimmed(num), trimmed(den))

    def realised(self) -> Plant | None:
        """Return the state-space form; None if it is improper or its nominal degree is lower."""
        if self.connected is not None:
            return self.connected
        if self.num.size > self.den.size or not _has_its_degree(self.den):
            return None
        return Plant(single_input_form(self.den, [self.num]), self.den.size - 1, (), None)

    def state_matrices(self) -> list[Node]:
        """Return the forms that an analysis may choose from, the likely best first."""
        check_proper(self.num, self.den)
        own = self._replace(connected=None).realised()
        if own is None or self.connected is None:
            return [] if own is None else [own.state_matrix]
        if self.den.varies and structure.kinds(self.den).max() <= structure.AFFINE:
            return [own.state_matrix]
        few = len(graph.elements_of(self.den)) <= _FEW_ELEMENTS and graph.is_rational(self.den)
        return [
            plant.state_matrix for plant in ([self.connected, own] if few else [self.connected])
        ]

    def times(self, first: Fraction) -> Fraction:
        product = _multiplied_out(self, first)
        if parts := _both(first, self):
            return product._replace(connected=wiring.series(*parts))
        factors = (*(first.factors or [first]), *(self.factors or [self]))
        if product.num.size > product.den.size:
            return product._replace(factors=factors)
        return product._replace(connected=_in_series(factors))

    def plus(self, other: Fraction) -> Fraction:
        parts = _both(self, other)
        num = _sum(multiplied(self.num, other.den), multiplied(other.num, self.den))
        return Fraction(num, multiplied(self.den, other.den), parts and wiring.parallel(*parts))

    def feedback(self, other: Fraction, sign: float) -> Fraction:
        open_loop = multiplied(self.den, other.den)
        den = _sum(open_loop, graph.scaled(-sign, multiplied(self.num, other.num)))
        if den.size < open_loop.size or (_has_its_degree(open_loop) and not _has_its_degree(den)):
            raise InputError("the nominal loop is ill-posed: 1 - sign D1 D2 is zero")
        parts = _both(self, other)
        if parts and _lead_varies(open_loop) and _feedthrough_may_blow_up(*parts):
            parts = None
        closed = parts and wiring.feedback(*parts, sign)
        return Fraction(multiplied(self.num, other.den), den, closed)

    def inverse(self) -> Fraction:
        plant = self.connected if self.num.size == self.den.size else None
        if plant is None or not _has_its_degree(self.num):
            return Fraction(self.den, self.num)
        if _lead_varies(self.den) and _feedthrough_may_blow_up(plant):
            return Fraction(self.den, self.num)
        return Fraction(self.den, self.num, wiring.inverse(plant))


def _multiplied_out(second: Fraction, first: Fraction) -> Fraction:
    return Fraction(trimmed(multiplied(second.num, first.num)), multiplied(second.den, first.den))


def _in_series(factors: tuple[Fraction, ...]) -> Plant | None:
    """Join the connected factors to the product of the others, if that is proper.

    So in S * (s + 1) / s the weight stays a part of its own, outside the loop.
    """
    connected = [x.connected for x in factors if x.connected is not None]
    plain = [x for x in factors if x.connected is None]
    rest = reduce(_multiplied_out, plain).realised() if connected and plain else None
    return None if rest is None else reduce(wiring.series, connected, rest)


def _both(first: Fraction, second: Fraction) -> tuple[Plant, Plant] | None:
    if first.num.size > first.den.size or second.num.size > second.den.size:
        return None
    a, b = first.realised(), second.realised()
    return None if a is None or b is None else (a, b)


def _sum(first: Node, second: Node) -> Node:
    """Add, and drop the leading coefficients that cancel exactly."""
    size = max(np.abs(floats.nominal(p)[0]) for p in (first, second))
    return trimmed(added(first, second), float(size) if first.size == second.size else 0.0)


def _has_its_degree(p: Node) -> bool:
    return is_regular(graph.gather([p], [[0]]))


def _lead_varies(p: Node) -> bool:
    return bool(structure.kinds(free.lifted(p))[0] > structure.CONSTANT)


def _feedthrough_may_blow_up(*parts: Plant) -> bool:
    """If it does, a part can lose degree where the whole does not, so the parts are no guide.

    If it is a polynomial, the leading coefficient of the whole is a multiple of those of the parts.
    """
    kinds = [structure.kinds(free.lifted(part.matrix))[-1, -1] for part in parts]
    varying = [part for part, kind in zip(parts, kinds) if kind > structure.CONSTANT]
    return bool(min(kinds) > structure.ZERO) and not all(map(_has_polynomial_feedthrough, varying))


def _has_polynomial_feedthrough(plant: Plant) -> bool:
    last = slice(plant.states, None)
    D = graph.select(free.lifted(plant.matrix), last, last)
    return graph.is_rational(D) and is_never_ill_posed(reduced(derived(D, exactly=True)))
