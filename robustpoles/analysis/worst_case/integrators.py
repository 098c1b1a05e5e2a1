"""The integrators of a model that lie in no loop, such as those of weights.

The states fall into blocks that drive one another in one direction only. A block is in no loop if
it is the same with all loops cut. Such a block of one state, with its pole at rest (s = 0, or
z = 1), is an integrator.

A known block of several states, such as the companion form of 1 / (z - 1)^2, is brought to a form
in which its poles at rest are single states. It may be a loop that was closed before it came here.
So it is left alone if a pole at rest is hidden within it, as where a zero cancels an integrator.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from ..._checks import Array
from ..._linalg import on_paths
from ...algebra import floats, free, graph, marks, rationals, structure
from ...algebra.graph import Node
from ...algebra.plant import Plant
from ...lfts.conversion import constant_of
from ...realisation.degree import exact_nominal, is_clearly_regular, vanishes

_MOST_IN_A_BLOCK = 24  # states
_ALIKE = 1e-9  # blocks that differ by less than this share are compared exactly


class Integrators(NamedTuple):
    """The same system, in which the `states` are integrators. No path has more than `depth`."""

    plant: Plant
    states: Array
    depth: int


def less_rest(plant: Plant) -> Node:
    """Return [[A, B], [C, D]], with A - I for A in discrete time. Poles at rest are then at 0."""
    return plant.shifted(-1).matrix if plant.dt else plant.matrix


def _drives(plant: Plant) -> Array:
    """Say of each entry of [[A, B], [C, D]] whether it may be other than zero."""
    return structure.kinds(free.lifted(plant.matrix)) > structure.ZERO


def blocks_at_rest(plant: Plant) -> Iterator[Array]:
    """Yield the blocks that floats show to be in no loop, and to have a pole at rest.

    Only those on a path from an input to an output count. Tunables are at their initial values.
    """
    n, drives = plant.states, _drives(plant)
    on_a_path = on_paths(drives, n)
    if not on_a_path.any():
        return
    M = less_rest(plant)
    wired, unwired = floats.nominal(M), None
    block_of = connected_components(drives[:n, :n], connection="strong")[1]
    for k in np.unique(block_of[on_a_path]):
        block = np.flatnonzero(block_of == k)
        own = np.ix_(block, block)
        if len(block) <= _MOST_IN_A_BLOCK and not is_clearly_regular(wired[own]):
            unwired = unwired or marks.unwired(M)
            change = floats.nominal(unwired)[own] - wired[own]
            if np.abs(change).max() <= _ALIKE * np.abs(wired[own]).max():
                yield block


def outside_loops(plant: Plant) -> Integrators:
    """Find the integrators that are in no loop, in every member."""
    typed, found, blocks = less_rest(plant), [], []
    kinds = structure.kinds(free.lifted(plant.matrix))
    separated = plant
    for block in blocks_at_rest(plant):
        A = graph.select(typed, block, block)
        cut = marks.unwired(A)
        at_rest: list[int] = []
        if len(block) == 1:
            at_rest = [0] if vanishes(A) and vanishes(cut) else []
        elif kinds[np.ix_(block, block)].max() <= structure.CONSTANT:
            exact = exact_nominal(A)
            if (exact == exact_nominal(cut)).all() and _shows_its_poles_at_rest(plant, block):
                change, at_rest = _separated(exact)
                separated = _in_states(separated, block, change)
        found += list(block[at_rest])
        blocks += [block[0]] * len(at_rest)
    states, n = np.array(found, int), plant.states
    return Integrators(separated, states, _depth(_drives(plant)[:n, :n], states, np.array(blocks)))


def _shows_its_poles_at_rest(plant: Plant, block: Array) -> bool:
    """Apply Hautus's test at rest to one block, with all that drives it and that it drives.

    Full rank at the nominal member is full rank at almost all of them.
    """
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


def _depth(drives: Array, states: Array, blocks: Array) -> int:
    """Return the most integrators on one path. All those of one block may follow one another."""
    if not len(states):
        return 0
    leads_to = np.isfinite(shortest_path(drives, unweighted=True))[np.ix_(states, states)]
    same_block = blocks[:, None] == blocks
    follows = np.where(same_block, np.tri(len(states), k=-1, dtype=bool).T, leads_to)
    depth = 0
    ends: Any = np.ones(len(states), bool)
    while ends.any():
        depth += 1
        ends = follows[:, ends].any(axis=1)
    return depth
