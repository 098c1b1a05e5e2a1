"""From continuous to discrete time, in the typed form. The states are python-control's."""

from __future__ import annotations

import numpy as np

from . import graph
from .graph import Node
from .plant import Plant, wired


def held(plant: Plant, period: float, step: Node) -> Plant:
    """Return the plant behind a zero-order hold: [Ad, Bd] is the top of exp([[A, B], [0, 0]] T).

    It is kept as I + (exp(.) - I), since fast sampling would lose the digits of the second term.
    T is `step`, and the time base `period` is its nearest float.
    """
    n, m, everything = plant.states, plant.inputs, slice(None)
    top = graph.multiply(step, graph.select(plant.matrix, slice(n), everything))
    change = graph.expm1(graph.block([[top], [graph.constant(np.zeros((m, n + m)))]]))
    top = graph.add(graph.constant(np.eye(n, n + m)), graph.select(change, slice(n), everything))
    matrix = graph.block([[top], [graph.select(plant.matrix, slice(n, None), everything)]])
    return plant._replace(matrix=matrix if n else plant.matrix, dt=period)


def bilinear(plant: Plant, period: float, alpha: float, step: Node) -> Plant:
    """Return the plant with s = (z - 1) / (step (alpha z + 1 - alpha)).

    With f = step (A v + B u) and v = x + alpha f, the next state is x + f. So the matrices are
    used once, and no element is repeated.
    """
    n, m, p = plant.states, plant.inputs, plant.outputs
    # Scale the rows of the states by the step, and leave those of the outputs.
    sources = np.diag([1] * n + [2] * p) - 1
    scaling = graph.gather([step, graph.constant(1.0)], sources)
    increments = plant._replace(matrix=graph.matmul(scaling, plant.matrix), states=0, dt=None)
    loop, through = np.zeros((n + m, n + p)), np.zeros((n + p, n + m))
    loop[:n, :n], through[:n, :n] = alpha * np.eye(n), np.eye(n)
    static = wired([increments], loop, np.eye(n + m), np.eye(n + p), through, is_connection=False)
    return plant._replace(matrix=static.matrix, dt=period)
