"""Bases of the states that the inputs reach, as polynomials in the elements.

They are only proposals, which `minimal` checks. A basis is of use if the plant's matrices, written
in it, divide by units alone. That holds if no combination of its columns has a common factor.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import Array
from ..algebra import rationals

if TYPE_CHECKING:
    from .symbols import Symbols


class Basis(NamedTuple):
    """The columns T. A vector T x has the coordinates x = `left` (T x) / `divisor`.

    If `rows` are given, T is the identity in those rows.
    """

    T: Array
    left: Array
    divisor: Any
    rows: list[int] | None = None


class _Echelon(NamedTuple):
    """Columns of polynomials. Of the rows `pivots`, column k has an entry in the k-th alone."""

    columns: list[Array]
    pivots: list[int]


def proposals(
    symbols: Symbols, dynamics: Array, member: Array, rank: int, steps: int
) -> Iterator[Basis]:
    """Yield bases for [A, B], the plainest first. In `member`, `steps` blocks have this `rank`."""
    n = len(dynamics)
    # Often all members reach the same states, and one of them shows which.
    blocks = [member[:, n:]]
    while len(blocks) < steps:
        blocks.append(rationals.product(member[:, :n], blocks[-1]))
    T, pivots = rationals.row_basis(np.hstack(blocks))
    yield with_identity_in(symbols, symbols.of_numbers(T), list(pivots))

    echelon = _with_better_pivots(symbols, _spanned(symbols, dynamics, rank))
    if _cost(symbols, echelon):
        yield _without_common_factors(symbols, echelon)
    else:
        scaled = [
            symbols.scaled(symbols.inverse_of_unit(x[pivot]), x) for x, pivot in zip(*echelon)
        ]
        yield with_identity_in(symbols, np.column_stack(scaled), echelon.pivots)


def with_identity_in(symbols: Symbols, T: Array, rows: list[int]) -> Basis:
    left = symbols.of_numbers(np.eye(len(T), dtype=object)[rows])
    return Basis(T, left, symbols.one, rows)


# Elimination without fractions


def _spanned(symbols: Symbols, dynamics: Array, rank: int) -> _Echelon:
    """Return `rank` columns that span B, A B, ..."""
    A, B = np.hsplit(dynamics, [len(dynamics)])
    echelon, waiting = _Echelon([], []), list(B.T)
    while waiting and len(echelon.pivots) < rank:
        vector = symbols.primitive(waiting.pop(0))
        for column, pivot in zip(*echelon):
            vector = _eliminated(symbols, vector, column, pivot)
        if not symbols.are_zero(vector):
            echelon.columns.append(vector)
            echelon.pivots.append(_plainest_row(symbols, vector))
            _clear_pivot_row(symbols, echelon, len(echelon.pivots) - 1)
            waiting.append(symbols.matmul(A, vector[:, None])[:, 0])
    return echelon


def _eliminated(symbols: Symbols, vector: Array, column: Array, pivot: int) -> Array:
    """Return a combination of `vector` and `column` that is zero in the row `pivot`."""
    if vector[pivot].is_zero():
        return vector
    combination = symbols.scaled(column[pivot], vector) - symbols.scaled(vector[pivot], column)
    return symbols.primitive(combination)


def _clear_pivot_row(symbols: Symbols, echelon: _Echelon, k: int) -> None:
    columns, pivots = echelon
    for other in range(len(columns)):
        if other != k:
            columns[other] = _eliminated(symbols, columns[other], columns[k], pivots[k])


# The choice of pivots


def _plainest_row(symbols: Symbols, column: Array) -> int:
    """A unit is a better pivot than any other, and a constant is the best unit."""

    def degrees(row: int) -> tuple[int, int]:
        return symbols.without_units(column[row]).total_degree(), column[row].total_degree()

    return min((row for row, entry in enumerate(column) if not entry.is_zero()), key=degrees)


def _cost(symbols: Symbols, echelon: _Echelon) -> int:
    """Return the degree of all that is no unit in the pivots."""
    return sum(symbols.without_units(x[pivot]).total_degree() for x, pivot in zip(*echelon))


def _with_better_pivots(symbols: Symbols, echelon: _Echelon) -> _Echelon:
    """Exchange one pivot at a time, for as long as that lowers the cost."""
    while cost := _cost(symbols, echelon):
        better = next((x for x in _exchanges(symbols, echelon) if _cost(symbols, x) < cost), None)
        if better is None:
            break
        echelon = better
    return echelon


def _exchanges(symbols: Symbols, echelon: _Echelon) -> Iterator[_Echelon]:
    for k, column in enumerate(echelon.columns):
        for row, entry in enumerate(column):
            if not entry.is_zero() and row != echelon.pivots[k]:
                exchanged = _Echelon(list(echelon.columns), list(echelon.pivots))
                exchanged.pivots[k] = row
                _clear_pivot_row(symbols, exchanged, k)
                yield exchanged


# Pivots that are no units


def _without_common_factors(symbols: Symbols, echelon: _Echelon) -> Basis:
    """Divide combinations of the columns by the factors of the pivots, wherever that is exact."""
    T = np.column_stack(echelon.columns)
    entries = [column[pivot] for column, pivot in zip(*echelon)]
    divisor = reduce(symbols.lcm, entries)
    left = symbols.of_numbers(np.zeros(T.T.shape, object))
    for k, (pivot, entry) in enumerate(zip(echelon.pivots, entries)):
        left[k, pivot] = divisor / entry
    for factor, _ in symbols.without_units(divisor).factor()[1]:
        while _divide_a_column(symbols, T, left, factor) or _shorten(symbols, T, left, factor):
            pass
    return Basis(T, left, divisor)


def _divide_a_column(symbols: Symbols, T: Array, left: Array, factor: Any) -> bool:
    """Divide one column by `factor`, in place, and say whether one could be."""
    for k, column in enumerate(T.T):
        if all((entry % factor).is_zero() for entry in column):
            T[:, k] = [entry / factor for entry in column]
            left[k] = symbols.scaled(factor, left[k])
            return True
    return False


def _shorten(symbols: Symbols, T: Array, left: Array, factor: Any) -> bool:
    """Take one step of Euclid's algorithm on the columns modulo `factor`, in place, if one is left.

    It compares two columns whose first entries, modulo the factor, are in the same row.
    """
    symbols.spend(sum(map(len, T.flat)))
    firsts = []
    for column in T.T:
        rests = ((row, entry % factor) for row, entry in enumerate(column))
        firsts.append(next((row, rest) for row, rest in rests if not rest.is_zero()))
    for i, j in itertools.permutations(range(len(firsts)), 2):
        (row_i, first_i), (row_j, first_j) = firsts[i], firsts[j]
        if row_i == row_j and not (multiple := first_i // first_j).is_zero():
            T[:, i] -= symbols.scaled(multiple, T[:, j])
            left[j] += symbols.scaled(multiple, left[i])
            return True
    return False
