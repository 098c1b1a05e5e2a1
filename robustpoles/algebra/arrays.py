"""NumPy's array operations on the typed form, with NumPy's shapes."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from . import graph
from .elements import Ball
from .graph import Node


def broadcast_shape(a: Node, b: Node) -> None:
    try:
        np.broadcast_shapes(a.shape, b.shape)
    except ValueError:
        raise InputError(f"the shapes {a.shape} and {b.shape} do not fit") from None


def matmul(a: Node, b: Node) -> Node:
    """Return a @ b. A number counts as a 1 by 1 matrix."""
    a, b = (x if x.shape else graph.reshape(x, (1, 1)) for x in (a, b))
    if a.shape[-1] != b.shape[0]:
        raise InputError(f"shapes {a.shape} and {b.shape} do not fit for @")
    left = graph.reshape(a, (1, a.size)) if len(a.shape) == 1 else a
    right = graph.reshape(b, (b.size, 1)) if len(b.shape) == 1 else b
    return graph.reshape(graph.matmul(left, right), a.shape[:-1] + b.shape[1:])


def kron(a: Node, b: Node) -> Node:
    left = graph.gather([a], np.kron(graph.positions(a), np.ones(b.shape, int)))
    right = graph.gather([b], np.kron(np.ones(a.shape, int), graph.positions(b)))
    return graph.multiply(left, right)


def conjugate(a: Node) -> Node:
    """The conjugate of a function of real elements is that function of the conjugate constants."""

    def change(leaf: Node) -> Node:
        if isinstance(leaf.data, Ball) and not leaf.data.real:
            raise InputError(
                f"the conjugate, real or imaginary part of the complex block {leaf.data.name!r} is "
                "no system; use two real parameters, or field='real'"
            )
        return graph.constant(leaf.data.conj()) if leaf.op == "constant" else leaf

    return graph.rewritten(a, change)


def parts(a: Node) -> tuple[Node, Node]:
    """Return the real and the imaginary part, each as a graph of real numbers only."""
    conjugate(a)  # refuses complex blocks
    re, im = graph.evaluate([a], _parts)[a]
    return re, graph.scaled(0, re) if im is None else im


def _parts(node: Node, operands: list[tuple[Node, Node | None]]) -> tuple[Node, Node | None]:
    if node.op == "constant" and np.iscomplexobj(node.data):
        return graph.constant(node.data.real), graph.constant(node.data.imag)
    if all(im is None for _, im in operands):
        return node, None
    re = [x for x, _ in operands]
    im = [graph.constant(np.zeros(x.shape)) if y is None else y for x, y in operands]

    def same(*parts: Node) -> Node:
        return Node(node.op, parts, node.data, node.shape)

    if node.op in ("add", "arrange"):
        return same(*re), same(*im)
    if node.op in ("multiply", "matmul"):
        if operands[0][1] is None:
            return same(re[0], re[1]), same(re[0], im[1])
        if operands[1][1] is None:
            return same(re[0], re[1]), same(im[0], re[1])
        real = graph.add(same(re[0], re[1]), graph.scaled(-1, same(im[0], im[1])))
        return real, graph.add(same(re[0], im[1]), same(im[0], re[1]))
    if node.op == "reciprocal":
        size = same(graph.add(graph.power(re[0], 2), graph.power(im[0], 2)))
        return graph.multiply(re[0], size), graph.scaled(-1, graph.multiply(im[0], size))
    return _parts_of_schur(node, re[0], im[0])


def _parts_of_schur(node: Node, re: Node, im: Node) -> tuple[Node, Node]:
    """Write each complex number as a real 2 by 2 block."""
    doubled = graph.block([[re, graph.scaled(-1, im)], [im, re]])
    rows, cols = (np.arange(2 * size).reshape(2, -1).T.ravel() for size in re.shape)
    result = graph.schur(graph.select(doubled, rows, cols), 2 * node.data)
    even, odd = slice(0, None, 2), slice(1, None, 2)
    return graph.select(result, even, even), graph.select(result, odd, even)
