"""Proofs that a member has a failing mode that no tuning moves.

Write the state matrix of one member as A0 + sum m_i A_i, where the m_i are products of tunables.
Whatever their values, the columns of the A_i act as inputs to A0, and their rows as outputs. So the
theorem of `fixed_modes` applies. A block of states without tunables that the other states do not
both drive and follow is a plainer case, which holds with functions too.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._checks import Array
from ..algebra import free, graph, structure
from ..algebra.domain import Domain
from ..algebra.graph import Node, Typed
from ..analysis.subject import MOST_EXACT, Subject
from ..analysis.worst_case.integrators import outside_loops
from ..clock import Clock
from ..errors import RobustPolesError
from ..lfts.conversion import constant_of
from ..lfts.divisors import krylov_rank
from ..realisation import symbols_of
from ..regions.geometry import Geometry
from .aims import Aim
from .fixed_modes import quotient


def untunable_mode(aim: Aim, x: Array, clock: Clock) -> complex | None:
    """Return a mode of the member x that fails the goal at all values of the tunables, or None."""
    plant = aim.loop
    if not 0 < plant.states <= MOST_EXACT:
        return None
    if aim.kind in ("gain", "h2"):  # some tuning may cancel the integrator of a weight
        plant, integrators, _ = outside_loops(plant)
        plant = plant.with_states(np.setdiff1d(np.arange(plant.states), integrators))
    region = aim.region or Geometry.stable(bool(aim.dt))
    domain = Domain(plant.elements)
    A = graph.at_values(plant.state_matrix, domain.by_element(domain.values(x)))
    for block in _fixed_blocks(A, clock):
        status, pole, _ = Subject(Typed(block), Domain(())).locate(np.zeros(0), region)
        if status == "outside":
            return region.just_outside(pole)
    return None


def _fixed_blocks(A: Node, clock: Clock) -> Iterator[Node]:
    """Yield known matrices whose eigenvalues are poles at all values of the tunables."""
    if not A.size:
        return
    lifted = free.lifted(A)
    kinds = structure.kinds(lifted)
    count, block_of = connected_components(kinds > structure.ZERO, connection="strong")
    for block in (np.flatnonzero(block_of == k) for k in range(count)):
        if kinds[np.ix_(block, block)].max() <= structure.CONSTANT:
            yield graph.select(A, block, block)

    try:
        symbols = symbols_of([lifted])
        known, moving = symbols.by_monomials(symbols.arrays[0])
    except RobustPolesError:  # the polynomials are past their limits
        return
    if not moving:
        return
    for A0, B in (known, np.hstack(moving)), (known.T, np.vstack(moving).T):
        B = B[:, B.astype(bool).any(axis=0)]
        if krylov_rank(A0, B)[0] < len(A0):
            block = quotient(A0, B, clock)
            if len(block):
                yield constant_of(block)
