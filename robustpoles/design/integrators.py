"""A weight's integrator that the loop cancels. For the search alone, it is moved just inside."""

from __future__ import annotations

import numpy as np

from ..algebra import free, graph
from ..algebra.plant import Plant
from ..analysis.worst_case.integrators import outside_loops
from ..analysis.worst_case.weights import cancellation

_LEAK = 1e-6  # of the loop's speed


def with_leaks(plant: Plant, pace: float) -> Plant:
    """Return `plant` with a slow decay for such states, if they cancel for any tunables."""
    values = free.moved(plant.matrix.free, np.random.default_rng(0))
    generic = plant._replace(matrix=graph.substituted(plant.matrix, values))
    if cancellation(generic).status != "cancels":
        return plant
    separated, states, depth = outside_loops(plant)
    leaks = np.zeros(plant.matrix.shape)
    if depth:  # integrators in a row each take a share of the digits
        leaks[states, states] = -(_LEAK ** (1 / depth)) * pace * float(plant.dt or 1)
    return separated._replace(matrix=graph.add(separated.matrix, graph.constant(leaks)))
