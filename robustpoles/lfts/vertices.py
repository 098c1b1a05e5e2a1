"""The vertices of a graph that is affine in its elements, with nothing rounded.

Each vertex is the first one plus some *steps*: one for each element that is at another of its own
corners. So the graph is evaluated once for each step, and not for each vertex.
"""

from __future__ import annotations

import numpy as np

from .._checks import Array
from ..algebra import graph, rationals, typed_numbers
from ..algebra.domain import Domain
from ..algebra.elements import Element, Interval, Simplex
from ..algebra.graph import Node
from .conversion import constant_of
from .derivation import derived


class Vertices:
    """Those of `root` over `domain`, in the order of `Domain.vertices`."""

    def __init__(self, root: Node, domain: Domain) -> None:
        corners = {element: _corners(element, domain) for element in domain.elements}
        first = {element: own[0] for element, own in corners.items()}
        neighbours = [{**first, e: corner} for e, own in corners.items() for corner in own[1:]]
        self._shape = root.shape
        self._sizes = [len(own) for own in corners.values() if len(own) > 1]
        self.count = int(np.prod(self._sizes))
        # The first vertex and its neighbours, flattened, as graphs and as exact numbers.
        members = [graph.substituted(root, values) for values in (first, *neighbours)]
        self._rows = [graph.reshape(member, (1, root.size)) for member in members]
        numbers = np.vstack([derived(member).M11.ravel() for member in members])
        self._first, self._steps = numbers[:1], numbers[1:] - numbers[:1]
        self._has_functions = any(x.op in ("function", "expm1") for x in graph.ordered([root]))

    def _sums(self, first: Array, steps: Array) -> Array:
        """Return a row for each vertex: the row `first`, plus the rows of `steps` that it takes."""
        sums, start = first, 0
        for size in self._sizes:
            own = np.vstack([0 * first, steps[start : start + size - 1]])
            sums = (sums[:, None] + own).reshape(len(sums) * size, first.shape[1])
            start += size - 1
        return sums

    def _taken(self) -> Array:
        """Return a row for each vertex, with a one for each step that it takes."""
        return self._sums(np.zeros((1, len(self._steps))), np.eye(len(self._steps)))

    def rounded(self) -> Array:
        """Return the stack of the vertices, each entry rounded once."""
        varies = self._steps.astype(bool).any(axis=0)
        moving = rationals.rounded(self._sums(self._first[:, varies], self._steps[:, varies]))
        fixed = rationals.rounded(self._first)
        stack = fixed.astype(np.result_type(fixed, moving)).repeat(self.count, axis=0)
        stack[:, varies] = moving
        return stack.reshape(self.count, *self._shape)

    def differences(self) -> tuple[Array, Array]:
        """Return each vertex less the first, and the sizes of the steps that were added for it.

        Their rounding is relative to those sizes, however close the vertices are to each other.
        """
        taken, steps = self._taken(), rationals.rounded(self._steps)
        shape = self.count, *self._shape
        return (taken @ steps).reshape(shape), (taken @ np.abs(steps)).reshape(shape)

    def centroid(self) -> Array:
        """Return the mean of the vertices, rounded once."""
        # Of an element with k corners, each step is taken by one vertex in k.
        corners = np.repeat(self._sizes, [size - 1 for size in self._sizes])
        mean = self._first[0]
        for step, size in zip(self._steps, corners.tolist()):
            share = rationals.flint().fmpq(1, size) if rationals.is_exact(step) else 1 / size
            mean = mean + step * share
        return rationals.rounded(mean).reshape(self._shape)

    def blended(self, weights: Node) -> Node:
        """Return the graph of the mean of the vertices, for a row of weights that add up to one."""
        if self._has_functions:  # no fraction holds their values
            first = self._rows[0]
            rows = graph.block([[row] for row in self._rows])
            steps = graph.add(
                graph.select(rows, slice(1, None), slice(None)), graph.scaled(-1, first)
            )
        else:
            first, steps = constant_of(self._first), constant_of(self._steps)
        change = graph.matmul(graph.matmul(weights, graph.constant(self._taken())), steps)
        return graph.reshape(graph.add(first, change), self._shape)


def _corners(element: Element, domain: Domain) -> list[Node]:
    """Return the corners of one element; only its nominal value, if it does not vary."""
    if isinstance(element, Simplex):
        return [graph.constant(unit) for unit in np.eye(element.vertices)]
    k = domain.first_entry[element]
    if k >= domain.parameters or domain.low[k] == domain.high[k]:
        return [graph.constant(element.nominal)]
    if isinstance(element, Interval):
        return [typed_numbers.node_of(end) for end in element.exact_bounds]
    return [graph.constant([[end]]) for end in (-element.radius, element.radius)]
