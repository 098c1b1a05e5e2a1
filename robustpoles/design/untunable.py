"""Proofs that a member has a failing mode that no tuning moves.

Each of these has only such modes:

- A block of states without tunables that is in no loop with the other states.
- Write the state matrix as A0 + sum m_i A_i, where the m_i are products of tunables. The columns of
  the A_i act as inputs to A0, and their rows as outputs. So the quotients of `fixed_modes` do.
- A factor of the characteristic polynomial that has no tunable in it. This finds the most, but only
  with few tunables.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._checks import Array
from ..algebra import floats, free, graph, polynomials, structure
from ..algebra.domain import Domain
from ..algebra.graph import Node, Typed
from ..analysis.subject import MOST_EXACT, Subject
from ..analysis.worst_case.integrators import blocks_at_rest
from ..clock import Clock
from ..errors import RobustPolesError
from ..lfts.conversion import constant_of
from ..lfts.divisors import krylov_rank
from ..realisation import symbols_of
from ..regions.geometry import Geometry
from ..tolerances.models import MULTIPLE_POLE
from .aims import Aim
from .fixed_modes import quotient

if TYPE_CHECKING:
    from ..realisation.symbols import Symbols


def untunable_mode(aim: Aim, x: Array, clock: Clock) -> complex | None:
    """Return a mode of the member x that fails the goal at all values of the tunables, or None."""
    plant = aim.loop
    if not 0 < plant.states <= MOST_EXACT:
        return None
    if aim.kind in ("gain", "h2"):
        # Some tuning may cancel the integrator of a weight. Without the blocks that may hold one,
        # the poles that are left are still poles of the model.
        values = free.moved(plant.matrix.free, np.random.default_rng(0))
        tuned = plant._replace(matrix=graph.substituted(plant.matrix, values))
        forgiven = [state for block in blocks_at_rest(tuned) for state in block]
        plant = plant.with_states(np.setdiff1d(np.arange(plant.states), forgiven))
    region = aim.region or Geometry.stable(bool(aim.dt))
    domain = Domain(plant.elements)
    A = graph.at_values(plant.state_matrix, domain.by_element(domain.values(x)))
    if not _seems_fixed(A, region):
        return None
    for typed in _fixed_parts(A, clock):
        status, pole, _ = Subject(typed, Domain(())).locate(np.zeros(0), region)
        if status == "outside":
            return region.just_outside(pole)
    return None


def _seems_fixed(A: Node, region: Geometry) -> bool:
    """Say whether floats show a pole that fails, and is the same for two random tunings."""
    rng, spectra = np.random.default_rng(0), []
    for _ in range(2):
        M = floats.nominal(graph.substituted(A, free.moved(A.free, rng)))
        if not (M.size and np.isfinite(M).all()):
            return bool(M.size)
        spectra.append(np.linalg.eigvals(M).astype(complex))
    first, second = spectra
    blur = MULTIPLE_POLE * np.abs(first) + MULTIPLE_POLE**2 * np.abs(first).max()
    stays = np.abs(first[:, None] - second).min(axis=1) <= blur
    return bool((stays & (region.distance(first) >= -blur)).any())


def _fixed_parts(A: Node, clock: Clock) -> Iterator[Typed]:
    """Yield known matrices and polynomials whose poles are those of A at every tuning."""
    lifted = free.lifted(A)
    kinds = structure.kinds(lifted)
    count, block_of = connected_components(kinds > structure.ZERO, connection="strong")
    for block in (np.flatnonzero(block_of == k) for k in range(count)):
        if kinds[np.ix_(block, block)].max() <= structure.CONSTANT:
            yield Typed(graph.select(A, block, block))
    try:
        symbols = symbols_of([lifted])
        yield from _quotients(symbols, clock)
        yield from _known_factors(symbols)
    except RobustPolesError:  # the polynomials are past their limits
        return


def _quotients(symbols: Symbols, clock: Clock) -> Iterator[Typed]:
    known, moving = symbols.by_monomials(symbols.arrays[0])
    for A0, B in [(known, np.hstack(moving)), (known.T, np.vstack(moving).T)] if moving else []:
        B = B[:, B.astype(bool).any(axis=0)]
        if krylov_rank(A0, B)[0] < len(A0) and len(block := quotient(A0, B, clock)):
            yield Typed(constant_of(block))


def _known_factors(symbols: Symbols) -> Iterator[Typed]:
    characteristic = symbols.determinant(symbols.pencil(symbols.arrays[0], False))
    for factor, _ in symbols.factors(symbols.fraction(characteristic)[0]):
        node = symbols.coefficient_node(factor)
        if not node.varies:
            yield Typed(polynomials.as_row(node), polynomial=True)
