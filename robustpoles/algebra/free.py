"""Tunables as parameters, for what must hold at all their values and not only at the first."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from . import graph
from .elements import Free, Interval
from .graph import Node

_OWNER = "tunable"


def _entries(free: Free) -> dict[int, Interval]:
    """Return a parameter without width for each entry that may move."""
    return {
        k: Interval(f"{free.name}[{k}]", value, value, value, _OWNER)
        for k, value in enumerate(free.initial)
        if free.movable[k]
    }


def lifted(root: Node) -> Node:
    """Return the graph with parameters in place of its tunables."""
    nodes = {}
    for free in root.free:
        entries, initial = _entries(free), graph.constant(free.nominal)
        sources = np.arange(initial.size)
        sources[list(entries)] = initial.size + np.arange(len(entries))
        parts = [initial, *map(graph.element, entries.values())]
        nodes[free] = graph.gather(parts, sources.reshape(free.shape))
    return graph.substituted(root, nodes) if nodes else root


def lowered(root: Node, tunables: Iterable[Free]) -> Node:
    """Undo `lifted`, in a graph that was made from lifted ones."""
    nodes = {}
    for free in tunables:
        whole = graph.tunable(free)
        nodes.update({entry: graph.gather([whole], k) for k, entry in _entries(free).items()})
    return graph.substituted(root, nodes) if nodes else root


def moved(tunables: Iterable[Free], rng: np.random.Generator) -> dict[Free, Node]:
    """Return values in general position, near the initial ones, for `graph.substituted`."""
    values = {}
    for free in tunables:
        x = np.array(free.initial)
        step = rng.uniform(0.1, 0.2, len(x)) * (abs(x) + 1)
        x = np.where(free.movable, np.clip(x + step, free.low, free.high), x)
        values[free] = graph.constant(x.reshape(free.shape))
    return values
