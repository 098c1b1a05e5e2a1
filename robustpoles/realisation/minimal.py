"""A plant without the modes that are hidden in every member.

Theorem. Let A T = T Ar and B = T Br. Then (Ar, Br, C T, D) has the transfer function of (A, B, C,
D), and each of its poles is one of A. If the columns of T span B, A B, A^2 B, ..., the modes that
are left out are those that no input reaches. For the outputs, take the transposes.

T may depend on the elements. `spans` proposes it, and `_restricted` checks the two equations as
identities of polynomials, and that Ar and Br divide by nothing that the model did not.

Source: Kalman, Mathematical description of linear dynamical systems, 1963.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._linalg import on_paths
from ..algebra import free, graph, structure
from ..algebra.graph import Node
from ..algebra.plant import Plant
from ..errors import RobustPolesError
from ..lfts.divisors import krylov_rank
from . import symbols_of
from .spans import Basis, proposals

if TYPE_CHECKING:
    from .symbols import Symbols

MOST_STATES = 120  # past this, only the states that lie on no path are removed


class Reduction(NamedTuple):
    """`is_minimal` says that no mode is left that is hidden for all values of the variables."""

    plant: Plant
    is_minimal: bool


def minimal(plant: Plant) -> Reduction:
    """Remove the modes that no input reaches or no output sees, at all values of the tunables."""
    tunables = plant.matrix.free
    found = plant._replace(matrix=free.lifted(plant.matrix))
    joined = structure.kinds(found.matrix) > structure.ZERO
    found = found.with_states(np.flatnonzero(on_paths(joined, plant.states)))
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
        if rank == 0:
            is_cut_off = symbols.are_zero(dynamics[:, n:])
            static = plant.with_states(np.zeros(0, int))
            return Reduction(static if is_cut_off else plant, is_cut_off)
        for basis in proposals(symbols, dynamics, member, rank, steps):
            matrix = _restricted(symbols, plant, basis)
            if matrix is not None:
                return Reduction(plant._replace(matrix=matrix, states=basis.T.shape[1]), True)
    except RobustPolesError:  # the polynomials are past their limits
        pass
    return Reduction(plant, False)


def _restricted(symbols: Symbols, plant: Plant, basis: Basis) -> Node | None:
    """Return [[Ar, Br], [C T, D]] of the theorem; None unless its hypotheses hold."""
    n, M, T = plant.states, symbols.arrays[0], basis.T
    image = np.hstack([symbols.matmul(M[:, :n], T), M[:, n:]])  # [[A T, B], [C T, D]]

    # Solve for Ar and Br, and check the equations.
    dynamics = symbols.quotients(symbols.matmul(basis.left, image[:n]), basis.divisor)
    if dynamics is None or not symbols.are_zero(symbols.matmul(T, dynamics) - image[:n]):
        return None
    if basis.rows is None:
        multiplied_out = np.vstack([dynamics, image[n:]])
        return graph.defined_where(symbols.node(multiplied_out), [plant.matrix])

    # Ar and Br are those rows of A T and B, so the graph keeps the shape in which it was typed.
    change = graph.diagonal([symbols.node(T), graph.constant(np.eye(plant.inputs))])
    kept = np.append(np.array(basis.rows, int), np.arange(n, len(M)))
    return graph.matmul(graph.select(plant.matrix, kept, slice(None)), change)
