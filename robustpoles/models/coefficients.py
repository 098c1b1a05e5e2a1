"""Polynomials whose coefficients, highest power first, are a vector expression."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from .. import _checks as checks
from .._checks import Array
from .expression import Expression, expression

Grid = Sequence[Sequence[Expression]]


def trimmed(p: Expression) -> Expression:
    first = int(np.argmax(p._support)) if p._support.any() else p.shape[0] - 1
    return p[first:] if first else p


def padded(p: Expression, size: int) -> Expression:
    return p._mapped(
        lambda value: np.pad(value, (size - len(value), 0)), "a coefficient of a transfer function"
    )


def added(first: Expression, second: Expression) -> Expression:
    size = max(first.shape[0], second.shape[0])
    return padded(first, size) + padded(second, size)


def multiplied(first: Expression, second: Expression) -> Expression:
    checks.within(
        "terms", len(first._terms) * len(second._terms), 200_000, "convert the parts with rp.ss"
    )
    return padded(first, first.shape[0])._combined(padded(second, second.shape[0]), np.convolve)


def cofactor(whole: Expression, part: Expression) -> Expression | None:
    """Return the known polynomial that takes `part` to `whole`, if there is one."""
    if part.shape > whole.shape or not part.nominal[0]:
        return None
    factor = np.polydiv(whole.nominal, part.nominal)[0]
    for monomial in {*whole._terms, *part._terms}:
        given, inner = (p._terms.get(monomial, np.zeros(p.shape)) for p in (whole, part))
        if (
            np.abs(given - np.convolve(inner, factor))
            > 1e-13 * np.convolve(np.abs(inner), np.abs(factor))
        ).any():
            return None
    return expression("the factor", factor)


def _quotient(divisor: Array, p: Array) -> Array:
    return np.asarray(np.polydiv(p, divisor)[0])


def _split(p: Expression) -> tuple[list[complex], Expression]:
    """Return the roots that all members share, and what is left without them."""
    terms = np.array([value for value in p._terms.values() if value.any()])
    shared: list[complex] = []
    rest = p
    for root in np.roots(p.nominal):
        sizes = np.abs(terms) @ abs(root) ** np.arange(terms.shape[1])[::-1]
        if root.imag >= 0 and (np.abs(np.polyval(terms.T, root)) <= 1e-13 * sizes).all():
            roots = [root, root.conjugate()] if root.imag else [root.real]
            factor = np.poly(roots)
            smaller = rest._mapped(partial(_quotient, factor))
            if cofactor(rest, smaller) is not None:
                shared, rest = shared + roots, smaller
    return shared, rest


def over_one_denominator(nums: Grid, dens: Grid) -> tuple[list[Expression], Expression]:
    """Return the numerators of a row or a column, and a common denominator of low degree."""
    entries = [entry for rows in zip(nums, dens) for entry in zip(*rows)]
    common, roots = expression("one", [1.0]), list[complex]()
    parts: list[Expression] = []  # with the known `roots`, the factors of `common`
    factors: dict[int, Expression] = {}
    for k in sorted(range(len(entries)), key=lambda k: -entries[k][1].shape[0]):
        den = entries[k][1]
        factor = cofactor(common, den)
        if factor is None:
            (own, rest), spare, new = _split(den), list(roots), []
            for root in own:
                match = next((r for r in spare if abs(r - root) <= 1e-13 * abs(root)), None)
                if match is None:
                    new.append(root)
                else:
                    spare.remove(match)
            twin = next((x for x in parts if x.shape == rest.shape and cofactor(x, rest)), None)
            factor = expression("the factor", np.atleast_1d(np.poly(spare)))
            for part in parts:
                factor = multiplied(factor, (part is twin and cofactor(part, rest)) or part)
            growth = expression("the factor", np.atleast_1d(np.poly(new)))
            growth = multiplied(growth, rest) if twin is None else growth
            factors = {j: multiplied(other, growth) for j, other in factors.items()}
            common, roots, parts = (
                multiplied(common, growth),
                roots + new,
                parts + [rest] * (twin is None),
            )
        factors[k] = factor
    return [multiplied(num, factors[k]) for k, (num, _) in enumerate(entries)], common
