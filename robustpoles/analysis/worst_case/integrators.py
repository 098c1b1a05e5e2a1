"""The integrators of a model that lie in no loop, such as those of weights.

The states fall into blocks that drive one another in one direction only. A block of one state with
its pole at rest (s = 0, or z = 1) is such an integrator. A known block of several states, such as
the companion form of 1 / (z - 1)^2, gives those of its poles at rest, if it shows them all to the
blocks next to it. A loop in which a zero cancels an integrator does not, so that one stays.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from ..._checks import Array
from ..._linalg import reachable
from ...algebra import floats, free, graph, rationals, structure
from ...algebra.graph import Node
from ...algebra.plant import Plant
from ...lfts.conversion import constant_of
from ...realisation.degree import exact_nominal, is_clearly_regular, vanishes

_MOST_IN_A_BLOCK = 24  # states


class Integrators(NamedTuple):
    """The same system, in which the `states` are integrators. No path has more than `depth`."""

    plant: Plant
    states: Array
    depth: int


def less_rest(plant: Plant) -> Node:
    """Return [[A, B], [C, D]], with A - I for A in discrete time. Poles at rest are then at 0."""
    if not plant.dt:
        return plant.matrix
    rows, cols = plant.matrix.shape
    identity = np.eye(rows, cols) * (np.arange(cols) < plant.states)
    return graph.add(plant.matrix, graph.constant(-identity))


def outside_loops(plant: Plant) -> Integrators:
    """Find the integrators that are in no loop, and on a path from an input to an output."""
    n = plant.states
    kinds = structure.kinds(free.lifted(plant.matrix))
    joined = kinds > structure.ZERO
    drives = joined[:n, :n]
    on_a_path = reachable(drives, joined[:n, n:]) & reachable(drives.T, joined[n:, :n].T)
    count, block_of = connected_components(drives, connection="strong") if n else (0, np.zeros(0))

    found: list[int] = []
    for block in (np.flatnonzero(block_of == k) for k in range(count)):
        own = np.ix_(block, block)
        if not on_a_path[block[0]] or len(block) > _MOST_IN_A_BLOCK:
            continue
        A = graph.select(less_rest(plant), block, block)
        if is_clearly_regular(floats.nominal(A)):
            continue
        if len(block) == 1:
            found += [block[0]] if vanishes(A) else []
        elif kinds[own].max() <= structure.CONSTANT and _shows_its_poles_at_rest(plant, block):
            change, at_rest = _separated(exact_nominal(A))
            plant = _in_states(plant, block, change)
            found += list(block[at_rest])
    states = np.array(found, int)
    return Integrators(plant, states, _depth(drives, states, block_of))


def _shows_its_poles_at_rest(plant: Plant, block: Array) -> bool:
    """Apply Hautus's test at rest to one block, with all that drives it and all that it drives."""
    M = less_rest(plant)
    sides = graph.select(M, block, slice(None)), graph.select(M, slice(None), block)
    return all(len(rationals.row_basis(exact_nominal(side))[1]) == len(block) for side in sides)


def _separated(A: Array) -> tuple[Array, list[int]]:
    """Return T, and the states of T^-1 A T that are integrators. Each drives only earlier ones."""
    T, others, found = np.eye(len(A), dtype=object), list(range(len(A))), []
    while others:
        # A column that depends on the others gives a null vector, which becomes a state.
        weights, pivots = rationals.row_basis(A[np.ix_(others, others)].T)
        dependent = np.setdiff1d(np.arange(len(others)), pivots)
        if not len(dependent):
            break
        step, state = np.eye(len(A), dtype=object), others[dependent[0]]
        step[np.array(others)[pivots], state] = -weights[dependent[0]]
        A = rationals.product(rationals.inverse(step), rationals.product(A, step))
        T = rationals.product(T, step)
        others.remove(state)
        found.append(state)
    return T, found


def _in_states(plant: Plant, block: Array, T: Array) -> Plant:
    """Return the plant with the states `block` replaced by T^-1 times them."""
    left, right = (np.eye(size, dtype=object) for size in plant.matrix.shape)
    left[np.ix_(block, block)] = rationals.inverse(T)
    right[np.ix_(block, block)] = T
    matrix = graph.matmul(graph.matmul(constant_of(left), plant.matrix), constant_of(right))
    return plant._replace(matrix=matrix, labels=plant.labels._replace(states=None))


def _depth(drives: Array, states: Array, block_of: Array) -> int:
    """Return the most integrators on one path. All those of one block may follow one another."""
    if not len(states):
        return 0
    leads_to = np.isfinite(shortest_path(drives, unweighted=True))[np.ix_(states, states)]
    same_block = block_of[states][:, None] == block_of[states]
    follows = np.where(same_block, np.tri(len(states), k=-1, dtype=bool).T, leads_to)
    depth = 0
    ends: Any = np.ones(len(states), bool)
    while ends.any():
        depth += 1
        ends = follows[:, ends].any(axis=1)
    return depth
