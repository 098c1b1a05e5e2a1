"""Marks on the matrices of parts of a model, which say where those parts came from.

A mark is an `arrange` that moves nothing, so it changes no value. It stays in the graph through
every connection. It lets a summary name a cause, and tells a loop from a filter.
"""

from __future__ import annotations

import numpy as np

from . import graph
from .graph import Node


class Mark(graph.Select):
    """The marked part has this many `states`."""

    states: int


class TransferMatrix(Mark):
    """The realisation of a transfer matrix with several entries."""


class SharedButForRounding(TransferMatrix):
    """One whose denominators were moved by a few roundings, so as to share a pole."""


class MayHaveCopies(TransferMatrix):
    """One, or a part of one, that could not be rid of its hidden modes."""


class Divisor(Mark):
    """A system that was divided by, as 1 + L is in L / (1 + L)."""


class Wires(Mark):
    """The gains that close the loops of a connection."""


def marked(matrix: Node, states: int, kind: type[Mark]) -> Node:
    mark = kind(*map(np.arange, matrix.shape))
    mark.states = states
    return Node("arrange", (matrix,), mark, matrix.shape)


def parts(root: Node, kind: type[Mark]) -> list[tuple[Node, int]]:
    """Return the matrix and the number of states of each part of `root` with such a mark."""
    return [(x, x.data.states) for x in graph.ordered([root]) if isinstance(x.data, kind)]


def unwired(root: Node) -> Node:
    """Return the graph with all its loops cut. Each part then has its own poles."""
    cut = {wires: graph.constant(np.zeros(wires.shape)) for wires, _ in parts(root, Wires)}
    return graph.rewritten(root, lambda leaf: leaf, cut)
