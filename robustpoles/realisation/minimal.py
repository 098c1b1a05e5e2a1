"""A plant without the modes that are hidden in every member.

Theorem. Let A T = T Ar and B = T Br. Then (Ar, Br, C T, D) has the transfer function of (A, B, C,
D), and each of its poles is one of A. If the columns of T span B, A B, A^2 B, ..., the modes that
are left out are those that no input reaches. For the outputs, take the transposes.

T may depend on the elements. Whatever proposes it, `_restricted` checks the two equations as
identities of polynomials, and that Ar and Br divide by nothing that the model did not.

Source: Kalman, Mathematical description of linear dynamical systems, 1963.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import Array
from .._linalg import reachable
from ..algebra import free, graph, rationals, structure
from ..algebra.graph import Node
from ..algebra.plant import Plant
from ..errors import RobustPolesError
from ..lfts.divisors import krylov_rank
from . import symbols_of

if TYPE_CHECKING:
    from .symbols import Symbols

MOST_STATES = 120  # past this, only the states that lie on no path are removed


class Reduction(NamedTuple):
    """`is_minimal` says that no mode of `plant` was seen, or is feared, to be hidden still."""

    plant: Plant
    is_minimal: bool


class _Basis(NamedTuple):
    """Columns of polynomials. Of the rows `pivots`, column k has an entry in the k-th alone."""

    columns: list[Array]
    pivots: list[int]


def minimal(plant: Plant) -> Reduction:
    """Remove the modes that no input reaches or no output sees, at all values of the tunables."""
    tunables = plant.matrix.free
    found = _on_paths(plant._replace(matrix=free.lifted(plant.matrix)))
    # What one side removes can make the other side's basis simpler, so go round until nothing goes.
    while True:
        reached = _reached_part(found)
        seen = _reached_part(reached.plant.transposed())
        is_minimal = reached.is_minimal and seen.is_minimal
        progress = seen.plant.states < found.states
        if progress:
            found = seen.plant.transposed()
        if is_minimal or not progress:
            break
    if found.states == plant.states:
        return Reduction(plant, is_minimal)
    matrix = free.lowered(found.matrix, tunables)
    labels = plant.labels._replace(states=None)
    return Reduction(plant._replace(matrix=matrix, states=found.states, labels=labels), is_minimal)


def _on_paths(plant: Plant) -> Plant:
    """Keep the states that lie on a path of nonzero entries from an input to an output."""
    n = plant.states
    joined = structure.kinds(plant.matrix) > structure.ZERO
    A, B, C = joined[:n, :n], joined[:n, n:], joined[n:, :n]
    return plant.with_states(np.flatnonzero(reachable(A, B) & reachable(A.T, C.T)))


def _reached_part(plant: Plant) -> Reduction:
    n = plant.states
    if not 0 < n <= MOST_STATES:
        return Reduction(plant, n == 0)
    try:
        symbols = symbols_of([plant.matrix])
        dynamics = symbols.arrays[0][:n]
        member = symbols.at_random(dynamics)
        rank, steps = krylov_rank(member[:, :n], member[:, n:])
        if rank == n:
            return Reduction(plant, True)
        for basis in _bases(symbols, dynamics, member, rank, steps):
            matrix = _restricted(symbols, plant, basis)
            if matrix is not None:
                return Reduction(plant._replace(matrix=matrix, states=len(basis.pivots)), True)
    except RobustPolesError:  # the polynomials are past their limits
        pass
    return Reduction(plant, False)


def _bases(
    symbols: Symbols, dynamics: Array, member: Array, rank: int, steps: int
) -> Iterator[_Basis]:
    """Propose bases of what the inputs reach, the plainest first."""
    n = len(dynamics)
    # Often all members reach the same states, and one of them shows which.
    blocks = [member[:, n:]]
    while len(blocks) < steps:
        blocks.append(rationals.product(member[:, :n], blocks[-1]))
    T, pivots = rationals.row_basis(np.hstack(blocks))
    yield _Basis(list(symbols.of_numbers(T).T), list(pivots))
    yield _with_better_pivots(symbols, _spanned(symbols, dynamics[:, :n], dynamics[:, n:], rank))


def _spanned(symbols: Symbols, A: Array, B: Array, rank: int) -> _Basis:
    """Return `rank` columns that span B, A B, ..., by elimination without fractions."""
    basis, waiting = _Basis([], []), list(B.T)
    while waiting and len(basis.pivots) < rank:
        vector = symbols.primitive(waiting.pop(0))
        for column, pivot in zip(*basis):
            vector = _eliminated(symbols, vector, column, pivot)
        if not symbols.are_zero(vector):
            basis.columns.append(vector)
            basis.pivots.append(_best_pivot(symbols, vector))
            _clear_pivot_row(symbols, basis, len(basis.pivots) - 1)
            waiting.append(symbols.matmul(A, vector[:, None])[:, 0])
    return basis


def _eliminated(symbols: Symbols, vector: Array, column: Array, pivot: int) -> Array:
    """Return a combination of `vector` and `column` that is zero in the row `pivot`."""
    if vector[pivot].is_zero():
        return vector
    weights = np.array([[0], [0]], object)
    weights[0, 0], weights[1, 0] = column[pivot], -vector[pivot]
    return symbols.primitive(symbols.matmul(np.column_stack([vector, column]), weights)[:, 0])


def _clear_pivot_row(symbols: Symbols, basis: _Basis, k: int) -> None:
    columns, pivots = basis
    for other in range(len(columns)):
        if other != k:
            columns[other] = _eliminated(symbols, columns[other], columns[k], pivots[k])


def _cost(symbols: Symbols, pivot: Any) -> tuple[int, int]:
    """Rank a pivot: a unit is better than any other, and a constant is the best unit."""
    return symbols.without_units(pivot).total_degree(), pivot.total_degree()


def _best_pivot(symbols: Symbols, column: Array) -> int:
    rows = [k for k, entry in enumerate(column) if not entry.is_zero()]
    return min(rows, key=lambda k: _cost(symbols, column[k]))


def _with_better_pivots(symbols: Symbols, basis: _Basis) -> _Basis:
    """Exchange one pivot at a time, for as long as that leaves less in them that is no unit."""

    def cost(basis: _Basis) -> int:
        return sum(_cost(symbols, column[pivot])[0] for column, pivot in zip(*basis))

    while least := cost(basis):
        better = next((x for x in _exchanges(symbols, basis) if cost(x) < least), None)
        if better is None:
            break
        basis = better
    return basis


def _exchanges(symbols: Symbols, basis: _Basis) -> Iterator[_Basis]:
    for k, column in enumerate(basis.columns):
        for row, entry in enumerate(column):
            if not entry.is_zero() and row != basis.pivots[k]:
                exchanged = _Basis(list(basis.columns), list(basis.pivots))
                exchanged.pivots[k] = row
                _clear_pivot_row(symbols, exchanged, k)
                yield exchanged


def _restricted(symbols: Symbols, plant: Plant, basis: _Basis) -> Node | None:
    """Return [[Ar, Br], [C T, D]] of the theorem; None unless its hypotheses hold."""
    n, rank, M = plant.states, len(basis.pivots), symbols.arrays[0]
    if not rank:
        return plant.with_states(np.zeros(0, int)).matrix
    T = np.column_stack(basis.columns)
    image = np.hstack([symbols.matmul(M[:, :n], T), M[:, n:]])  # [[A T, B], [C T, D]]

    # Solve for Ar and Br in the pivots' rows, and check the equations in all rows.
    divisors = [T[pivot, k] for k, pivot in enumerate(basis.pivots)]
    rows = [symbols.quotients(image[pivot], d) for pivot, d in zip(basis.pivots, divisors)]
    if any(row is None for row in rows):
        return None
    dynamics = np.vstack(rows)  # type: ignore[arg-type]
    if not symbols.are_zero(symbols.matmul(T, dynamics) - image[:n]):
        return None

    if not all(symbols.without_units(d).is_constant() for d in divisors):
        multiplied_out = np.vstack([dynamics, image[n:]])
        return graph.defined_where(symbols.node(multiplied_out), [plant.matrix])

    # With units as pivots, the new states are some of the old ones, and the graph keeps its shape.
    columns = [symbols.quotients(column, d) for column, d in zip(basis.columns, divisors)]
    inputs = graph.constant(np.eye(plant.inputs))
    change = graph.diagonal([symbols.node(np.column_stack(columns)), inputs])  # type: ignore[arg-type]
    kept = np.append(basis.pivots, np.arange(n, len(M)))
    return graph.matmul(graph.select(plant.matrix, kept, slice(None)), change)
