"""The typed form with derivatives: numbers by the reverse mode, and graphs by the forward mode."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._checks import Array
from .._loops import solved
from . import floats, graph
from .elements import Element
from .graph import Node


def gradients(root: Node, found: Mapping[Node, Array], weights: Array) -> dict[Node, Array]:
    """Return for each leaf that varies the G with d sum(weights * root) = sum(G * d leaf).

    `found` is `floats.all_nodes` of a stack of members, and `weights` has one array for each.
    """
    pulled = {root: weights}
    nodes = [node for node in graph.ordered([root], lambda x: not x.varies) if node.varies]
    for node in reversed(nodes):
        if not node.operands:
            continue
        with np.errstate(all="ignore"):
            parts = pulled_back(node, found, pulled.pop(node))
        for operand, part in zip(node.operands, parts):
            if operand.varies:
                pulled[operand] = pulled[operand] + part if operand in pulled else part
    return pulled if root.varies else {}


def pulled_back(node: Node, found: Mapping[Node, Array], W: Array) -> list[Array]:
    """Return the weights on the operands of one node, from the weights W on its value."""
    operands = [found[operand] for operand in node.operands]
    a = operands[0]
    if node.op == "add":
        return [_summed(W, operand) for operand in node.operands]
    if node.op == "multiply":
        others = [floats.aligned(x, node) for x in reversed(operands)]
        return [_summed(W * other, x) for other, x in zip(others, node.operands)]
    if node.op == "matmul":
        return [W @ operands[1].swapaxes(1, 2), a.swapaxes(1, 2) @ W]
    if node.op == "arrange":
        return _scattered(node, W)
    if node.op == "reciprocal":
        return [-W * found[node] ** 2]
    if node.op == "function":
        return [W * slope_of(node.data, a)]
    if node.op == "schur":  # its change is [I, -M12 M22^-1] dM [I; -M22^-1 M21]
        (p, m), transposed = node.shape, a.swapaxes(1, 2)
        right = -solved(a[:, p:, m:], a[:, p:, :m])
        left = -solved(transposed[:, m:, p:], transposed[:, m:, :p])
        rows = np.concatenate([W, left @ W], axis=1)
        return [np.concatenate([rows, rows @ right.swapaxes(1, 2)], axis=2)]
    # The derivative of exp(M) in the direction W is the corner of exp([[M, W], [0, M]]).
    n, size = node.shape[0], np.abs(W).max(axis=(1, 2), keepdims=True) + 1e-300
    doubled = np.zeros((len(W), 2 * n, 2 * n), W.dtype)
    doubled[:, :n, :n] = doubled[:, n:, n:] = a.swapaxes(1, 2)
    doubled[:, :n, n:] = W / size
    return [floats.expm1(doubled)[:, :n, n:] * size]


def _summed(W: Array, operand: Node) -> Array:
    """Undo the broadcasting of an operand."""
    shape = (1,) * (W.ndim - 1 - len(operand.shape)) + operand.shape
    axes = tuple(k + 1 for k, size in enumerate(shape) if size == 1)
    return W.sum(axis=axes).reshape(len(W), *operand.shape)


def _scattered(node: Node, W: Array) -> list[Array]:
    if isinstance(node.data, graph.Blocks):
        return [W[:, rows[:, None], cols] for rows, cols in node.data.places]
    starts = np.cumsum([0, *(operand.size for operand in node.operands)])
    numbered = [graph.positions(x) + start for x, start in zip(node.operands, starts)]
    sources = np.ravel(node.data.apply(node, numbered, -1))
    flat = np.zeros((starts[-1] + 1, len(W)), W.dtype)
    np.add.at(flat, sources, W.reshape(len(W), -1).T)
    parts = np.split(flat.T, starts[1:], axis=1)
    return [part.reshape(len(W), *x.shape) for part, x in zip(parts, node.operands)]


def slope_of(name: str | float, x: Array) -> Array:
    """Return the derivative of a function of the typed form."""
    if not isinstance(name, str):
        return name * x**name / x if name < 0 else name * x ** (name - 1)
    slopes = {
        "sin": np.cos,
        "cos": lambda x: -np.sin(x),
        "tan": lambda x: 1 / np.cos(x) ** 2,
        "arctan": lambda x: 1 / (1 + x**2),
        "tanh": lambda x: 1 / np.cosh(x) ** 2,
        "exp": np.exp,
        "log": lambda x: 1 / x,
        "sqrt": lambda x: 0.5 / np.sqrt(x),
    }
    return slopes[name](x)  # type: ignore[operator]


def derivative(root: Node, variable: Element) -> Node:
    """Return the graph of the derivative with respect to a real parameter."""

    def rule(node: Node, changes: list[Node | None]) -> Node | None:
        if not node.operands:
            return graph.constant(1.0) if node.op == "element" and node.data == variable else None
        return _changed(node, changes) if any(changes) else None

    return graph.evaluate([root], rule)[root] or _zero(root)


def _zero(node: Node) -> Node:
    return graph.constant(np.zeros(node.shape))


def _changed(node: Node, changes: list[Node | None]) -> Node:
    """Return the derivative of a node from those of its operands. None stands for zero."""
    a, filled = node.operands[0], [d or _zero(x) for d, x in zip(changes, node.operands)]
    if node.op in ("add", "arrange"):
        return Node(node.op, tuple(filled), _plain(node.data), node.shape)
    if node.op in ("multiply", "matmul"):
        times, (da, db) = getattr(graph, node.op), changes
        first, second = da and times(da, node.operands[1]), db and times(a, db)
        return graph.add(first, second) if first and second else first or second or _zero(node)
    da, everything = filled[0], slice(None)
    if node.op == "reciprocal":
        return graph.multiply(graph.scaled(-1, graph.power(node, 2)), da)
    if node.op == "function":
        return graph.multiply(_slope_graph(node), da)
    if node.op == "expm1":
        n, doubled = a.shape[0], graph.block([[a, da], [_zero(a), a]])
        return graph.select(graph.expm1(doubled), slice(n), slice(n, None))
    (p, m), M22 = node.shape, graph.select(a, slice(node.shape[0], None), slice(-node.data, None))
    X = graph.solve(M22, graph.constant(-np.eye(node.data)))
    left = graph.matmul(graph.select(a, slice(p), slice(m, None)), X)
    right = graph.matmul(X, graph.select(a, slice(p, None), slice(m)))
    rows = graph.matmul(graph.block([[graph.constant(np.eye(p)), left]]), da)
    columns = graph.block([[graph.constant(np.eye(m))], [right]])
    return graph.matmul(graph.select(rows, everything, everything), columns)


def _plain(data: object) -> object:
    """Drop the mark of a special rearrangement, since its derivative is not special."""
    return graph.Gather(*data) if isinstance(data, graph.Gather) else data


def _slope_graph(node: Node) -> Node:
    name, (x,), one = node.data, node.operands, graph.constant(1.0)
    if not isinstance(name, str):
        if name < 0.5:  # name - 1 may be no float. There is no slope at zero in either form.
            return graph.scaled(name, graph.multiply(node, graph.reciprocal(x)))
        return graph.scaled(name, graph.function(name - 1, x))
    slopes = {
        "sin": graph.function("cos", x),
        "cos": graph.scaled(-1, graph.function("sin", x)),
        "tan": graph.add(one, graph.power(node, 2)),
        "arctan": graph.reciprocal(graph.add(one, graph.power(x, 2))),
        "tanh": graph.add(one, graph.scaled(-1, graph.power(node, 2))),
        "exp": node,
        "log": graph.reciprocal(x),
        "sqrt": graph.scaled(0.5, graph.reciprocal(node)),
    }
    return slopes[name]
