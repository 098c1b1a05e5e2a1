"""Polynomials whose coefficients, highest power first, are a vector expression."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import _checks as checks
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


def over_one_denominator(nums: Grid, dens: Grid) -> tuple[list[Expression], Expression]:
    """Return the numerators of a row or a column, and their common denominator."""
    entries = [entry for rows in zip(nums, dens) for entry in zip(*rows)]
    common = expression("one", [1.0])
    factors: dict[int, Expression] = {}
    for k in sorted(range(len(entries)), key=lambda k: -entries[k][1].shape[0]):
        den = entries[k][1]
        factor = cofactor(common, den)
        if factor is None:
            factors = {j: multiplied(other, den) for j, other in factors.items()}
            factor, common = common, multiplied(common, den)
        factors[k] = factor
    return [multiplied(num, factors[k]) for k, (num, _) in enumerate(entries)], common
