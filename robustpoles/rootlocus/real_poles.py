"""The real roots of an affine family of real polynomials, in exact arithmetic.

`rows` has the polynomial in the middle first and then the generators, for parameters in [-1, 1].

Theorem. At a real point the value set is the segment centre ± sum |generators|. Between the roots
of the generators their signs are fixed, so the ends of that segment are the values of two vertices
of the family. Zero enters or leaves the segment only at their roots. So those roots, and one test
in each gap between them, decide the whole axis.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from .._checks import Array
from ..algebra import rationals
from ..algebra.typed_numbers import rounded_up
from .real_roots import Intervals, merged

_BITS = 100  # to which the roots are enclosed
_LARGEST = Fraction(float(np.finfo(float).max))


def real_poles(rows: Array, center: float = 0.0) -> Intervals:
    """Return the real roots of all members, rounded outward. `rows` are in powers of s - center."""
    flint = rationals.flint()
    middle, *generators = (flint.fmpq_poly(row[::-1].tolist()) for row in rows)

    # The vertices that give the ends of the value set somewhere.
    kinks = [root for generator in generators for root in _real_roots(generator)]
    patterns = {tuple(-1 if g(x) < 0 else 1 for g in generators) for x in _between(kinks)}
    patterns |= {tuple(-sign for sign in signs) for signs in patterns}
    vertices = [sum((sign * g for sign, g in zip(signs, generators)), middle) for signs in patterns]
    roots = sorted(root for vertex in vertices for root in _real_roots(vertex))

    # Each of their roots is a pole. A gap between two is full of poles, or has none.
    offset = Fraction(center)
    found = [(0.0 - _above(-offset - low), _above(offset + high)) for low, high in roots]
    starts = [-np.inf, *(low for low, _ in found)]
    stops = [*(high for _, high in found), np.inf]
    for start, stop, x in zip(starts, stops, _between(roots)):
        if abs(middle(x)) <= sum(abs(g(x)) for g in generators):
            found.append((start, stop))
    return merged(found, touching=0.0)


def coefficient_ratios(rows: Array) -> Array:
    """Bound each later coefficient over the leading one, for all members, rounded up."""
    sizes = np.abs(rows).sum(axis=0)
    first = int(sizes.astype(bool).argmax())
    least_lead = 2 * abs(rows[0, first]) - sizes[first]
    if not least_lead > 0:  # the degree drops, and a root passes through infinity
        return np.array([np.inf])
    ratios = (_fraction(size) / _fraction(least_lead) for size in sizes[first + 1 :])
    return np.array([_above(ratio) for ratio in ratios])


def _above(number: Fraction) -> float:
    """Round up, also beyond the range of floats."""
    return np.inf if number > _LARGEST else rounded_up(max(number, -_LARGEST))


def _real_roots(polynomial: Any) -> list[tuple[Fraction, Fraction]]:
    """Return an enclosure of each real root."""
    if polynomial.degree() < 1:
        return []
    enclosures = []
    for factor, _ in polynomial.factor()[1]:
        if factor.degree() == 1:
            enclosures.append((_fraction(-factor[0] / factor[1]),) * 2)
            continue
        with rationals.precision(_BITS):
            balls = [z.real for z, _ in factor.numer().complex_roots() if z.imag.is_zero()]
            for ball in balls:
                middle, radius = _fraction(ball.mid().fmpq()), _fraction(ball.rad().fmpq())
                enclosures.append((middle - radius, middle + radius))
    return enclosures


def _between(roots: list[tuple[Fraction, Fraction]]) -> list[Any]:
    """Return a rational point in each gap of the `roots`, and one beyond each end."""
    points = [(low + high) / 2 for low, high in sorted(roots)]
    if not points:
        return [0]
    far = 1 + 2 * max(map(abs, points))
    tests = [-far, *((a + b) / 2 for a, b in pairwise(points)), far]
    return rationals.exact(tests).tolist()


def _fraction(number: Any) -> Fraction:
    return Fraction(int(number.numerator), int(number.denominator))
