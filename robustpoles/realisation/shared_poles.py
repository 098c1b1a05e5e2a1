"""Poles that known denominators share but for the rounding of their coefficients.

np.poly([0.3, -1]) and np.poly([0.3, -2]) have no common root. Taken literally, a column of the two
has two poles near 0.3, and no controller can move both. So each is replaced by a polynomial next to
it that has the common factor exactly.

Floats only propose factors. `_may_replace` decides, and says how near "next to it" is.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._checks import Array, TimeBase
from ..algebra import graph, rationals
from ..algebra.graph import Node, Typed
from ..lfts.conversion import constant_of
from ..regions.geometry import Geometry
from ..tolerances.models import SHARED_POLE, SHARED_POLE_FELT
from . import symbols_of

Polynomial = Any  # a monic `fmpq_poly`
_ON_ROOT = 1e-7  # of its size: rounding splits a double root on the boundary by this much
_OFF_ROOT = 1e-5  # and this is how far from such a root a change is measured


def with_shared_poles(dens: Sequence[Node], dt: TimeBase) -> list[Node] | None:
    """Return denominators that share what `dens` nearly share; None if none has to change."""
    symbols = symbols_of(dens)
    typed = [symbols.polynomial(vector) for vector in symbols.arrays]
    known = [symbols.known_factor(p) for p in typed]
    distinct = [p for k, p in enumerate(known) if p.degree() > 0 and p not in known[:k]]
    moved = _sharing(distinct, dt)
    if moved == distinct:
        return None
    found = list(dens)
    for k, old in enumerate(known):
        new = moved[distinct.index(old)] if old.degree() > 0 else old
        if new != old:
            before, after = (symbols.polynomial(p.coeffs()[::-1]) for p in (old, new))
            replaced = typed[k] / before * after
            found[k] = graph.defined_where(symbols.coefficient_node(replaced), [dens[k]])
    return found


def _sharing(typed: list[Polynomial], dt: TimeBase) -> list[Polynomial]:
    """Take out one common factor after another, each time that which fits the most."""
    shared = [p**0 for p in typed]  # what each has in common with others
    rest = list(typed)
    while True:
        best: dict[int, Polynomial] = {}
        for factor, near in _candidates(typed, rest):
            if len(near) <= max(len(best), 1):
                break
            fits = {k: _rest(typed[k], shared[k], factor, dt) for k in near}
            fits = {k: cofactor for k, cofactor in fits.items() if cofactor is not None}
            if len(fits) > max(len(best), 1):
                best, chosen = fits, factor
        if not best:
            return [first * second for first, second in zip(shared, rest)]
        for k, cofactor in best.items():
            shared[k], rest[k] = shared[k] * chosen, cofactor


def _candidates(
    typed: list[Polynomial], rest: list[Polynomial]
) -> list[tuple[Polynomial, list[int]]]:
    """Return factors of what is left, each with the polynomials that nearly vanish at its root.

    Those near the most come first. Among equals, exact and plain factors do, so that a pole that
    one denominator has at exactly 1 stays there.
    """
    if sum(p.degree() > 0 for p in rest) < 2:
        return []
    exact = [factor / factor[factor.degree()] for p in rest for factor, _ in p.factor()[1]]
    exact.sort(key=lambda factor: (factor.degree(), factor.numer().height_bits()))
    roots = [_roots(factor) for factor in exact]
    factors = [(factor, own[0]) for factor, own in zip(exact, roots)]
    factors += [pair for own in roots if len(own) > 1 for pair in _of_roots(own)]
    points = np.array([root for _, root in factors])
    with np.errstate(all="ignore"):
        vanishes = np.array([_nearly_vanishes(p, points) for p in typed])
    vanishes &= np.array([[factor.degree() <= p.degree() for factor, _ in factors] for p in rest])
    found = [
        (factor, np.flatnonzero(near).tolist()) for (factor, _), near in zip(factors, vanishes.T)
    ]
    return sorted(found, key=lambda candidate: -len(candidate[1]))


def _typed(p: Polynomial) -> Typed:
    return Typed(constant_of(np.array([p.coeffs()[::-1]], object)), True)


def _roots(p: Polynomial) -> Array:
    from ..exact import members

    return np.asarray(members.poles(_typed(p), {}))


def _of_roots(roots: Array) -> Iterator[tuple[Polynomial, complex]]:
    """Yield the real factor of each real root, and of each pair."""
    fmpq_poly = rationals.flint().fmpq_poly
    for root in roots[np.isfinite(roots)]:
        real, imag = rationals.exact([root.real, root.imag])
        if imag == 0:
            yield fmpq_poly([-real, 1]), root
        elif imag > 0:
            yield fmpq_poly([real**2 + imag**2, -2 * real, 1]), root


def _floats(p: Polynomial) -> Array:
    return np.array([float(c) for c in p.coeffs()[::-1]])


def _nearly_vanishes(p: Polynomial, points: Array) -> Array:
    falling = _floats(p)
    terms = np.polyval(np.abs(falling), np.abs(points))
    return np.abs(np.polyval(falling, points)) <= len(falling) * SHARED_POLE * terms


def _rest(p: Polynomial, shared: Polynomial, factor: Polynomial, dt: TimeBase) -> Polynomial | None:
    """Return q such that shared * factor * q may replace p, if one is found."""
    once = _cofactor(p, shared * factor, dt)
    if once is not None or (shared * factor**2).degree() > p.degree():
        return once
    # Of a double root on the boundary, one half alone could slip inside. So both stay together.
    twice = _cofactor(p, shared * factor**2, dt)
    return None if twice is None else factor * twice


def _cofactor(p: Polynomial, factor: Polynomial, dt: TimeBase) -> Polynomial | None:
    """Return q such that factor * q may replace p, if one is found."""
    if (p % factor).is_zero():
        return p // factor
    nearest = _nearest_multiple(p, factor)
    if nearest is None:
        return None
    # The exact cofactor has thousands of digits, and its floats usually do as well.
    exact = nearest // factor
    short = rationals.flint().fmpq_poly(list(rationals.exact(_floats(exact)[::-1])))
    return next((q for q in (short, exact) if _may_replace(p, factor * q, dt)), None)


def _nearest_multiple(p: Polynomial, factor: Polynomial) -> Polynomial | None:
    """Return the multiple of `factor` with the least relative changes of p, by least squares."""
    flint, n, m = rationals.flint(), p.degree(), factor.degree()
    # Column k is the remainder that a relative change of coefficient k adds.
    terms = [flint.fmpq_poly([0] * k + [p[k]]) % factor for k in range(n)]
    R = np.array([[term[i] for term in terms] for i in range(m)], object)
    wanted = np.array([[-(p % factor)[i]] for i in range(m)], object)
    rows = rationals.row_basis(R)[1]  # zero coefficients can make some equations depend on others
    R, wanted = R[rows], wanted[rows]
    multipliers = rationals.product(rationals.inverse(rationals.product(R, R.T)), wanted)
    changes = rationals.product(R.T, multipliers)[:, 0]
    nearest = p + flint.fmpq_poly([p[k] * changes[k] for k in range(n)])
    return nearest if (nearest % factor).is_zero() else None


def _may_replace(typed: Polynomial, moved: Polynomial, dt: TimeBase) -> bool:
    """Say whether `moved` is `typed` but for rounding, and has no more stable roots."""
    # No coefficient moves by more than a few roundings. So a zero stays a zero.
    most = rationals.exact([SHARED_POLE])[0]
    if any(abs(moved[k] - c) > most * abs(c) for k, c in enumerate(typed.coeffs())):
        return False
    for discrete in (False, True) if dt is None else (bool(dt),):
        region = Geometry.stable(discrete)
        if _stable_roots(moved, region) > _stable_roots(typed, region):
            return False
        if _felt_change(typed, moved, region) > SHARED_POLE_FELT:
            return False
    return True


def _stable_roots(p: Polynomial, region: Geometry) -> int:
    from ..exact import members

    return members.locate(_typed(p), {}, region.typed).inside


def _felt_change(typed: Polynomial, moved: Polynomial, region: Geometry) -> float:
    """Return the relative change on the stability boundary, next to the roots.

    Where many roots crowd at the boundary, a few roundings make another plant altogether.
    """
    roots = _roots(typed)
    points = region.nearest(roots)
    on_a_root = np.abs(points[:, None] - roots).min(axis=1) < _ON_ROOT * np.abs(points)
    points = np.where(on_a_root, points * (1 + 1j * _OFF_ROOT), points)
    with np.errstate(all="ignore"):
        change = np.polyval(_floats(moved - typed), points)
        value = np.prod(points[:, None] - roots, axis=1)
        return float(np.abs(change / value)[value != 0].max(initial=0))
