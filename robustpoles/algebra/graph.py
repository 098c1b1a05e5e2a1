"""The typed form: an immutable graph of the operations that the user wrote.

A node is an array of at most two dimensions. Nothing is computed when it is made, so nothing is
rounded: a float stands for the rational number that it is. An *arithmetic* gives the graph a
meaning, in floats, in exact numbers or as an LFT, by a rule for each of these operations:

==========  ==========================  ========================================================
op          data                        value
==========  ==========================  ========================================================
constant    array (floats or Fraction)  that array
element     Interval, Ball or Simplex   a number, a matrix, or the vector of weights
parameters  Box                         the vector of its parameters
add                                     a + b, with broadcasting
multiply                                a * b, entry by entry, with broadcasting
matmul                                  a @ b, for two matrices
arrange     Blocks, Select or Gather    the entries of the operands, and zeros, in other places
reciprocal                              1 / a, entry by entry
schur       k                           M11 - M12 M22^-1 M21, where M22 is k by k
function    a name, or a real exponent  sin, cos, tan, arctan, tanh, exp, log, sqrt or a power
expm1                                   exp(M) - I, for a real square matrix
==========  ==========================  ========================================================

A proof may rewrite expm1 with one more operation, `remainder`; see `exponentials`.

A member is *undefined* where any node of its graph is: at a zero divisor, at a singular M22, at a
pole of tan, and where the argument of log, sqrt or a power is outside their domain.

A tunable is its initial value behind an `arrange` that moves nothing and is marked `Tuned`. So
every arithmetic reads it as a constant. What must hold at all its values is seen in `free.lifted`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._checks import Array
from .elements import Ball, Box, Element, Free, Interval, Simplex, merged, merged_free

Value = TypeVar("Value")
Shape = tuple[int, ...]


class Node:
    """One operation. `varies` says whether an element is among the things that it is made of.

    `free` lists the tunables among them.
    """

    __slots__ = ("data", "free", "memo", "op", "operands", "shape", "varies")

    def __init__(self, op: str, operands: tuple[Node, ...], data: Any, shape: Shape) -> None:
        self.op, self.operands, self.data, self.shape = op, operands, data, shape
        self.varies: bool = any(x.varies for x in operands) if operands else op != "constant"
        self.free: tuple[Free, ...] = (data.free,) if isinstance(data, Tuned) else ()
        for x in operands:
            if x.free and x.free is not self.free:
                self.free = merged_free(self.free, x.free) if self.free else x.free
        self.memo: dict[Any, Any] = {}  # see `remembered`

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        nodes = ordered([self])  # as a flat list, since pickle would recurse down a long chain
        place = {node: k for k, node in enumerate(nodes)}
        rows = [(x.op, [place[y] for y in x.operands], x.data, x.shape) for x in nodes]
        return _from_rows, (rows,)


def _from_rows(rows: list[tuple[str, list[int], Any, Shape]]) -> Node:
    nodes: list[Node] = []
    for op, operands, data, shape in rows:
        nodes.append(Node(op, tuple(nodes[k] for k in operands), data, shape))
    return nodes[-1]


class Typed(NamedTuple):
    """What the poles of a model are, as typed.

    They are the eigenvalues of `node`. If it is `polynomial`, they are the zeros of the determinant
    of the polynomial matrix whose square coefficients [P_d ... P_0] stand side by side in it.
    """

    node: Node
    polynomial: bool = False


# Rearrangements. `apply` takes arrays of any dtype, which may have leading axes of their own.


class Blocks(NamedTuple):
    """Each operand, a matrix, goes to its own rows and columns."""

    places: tuple[tuple[Array, Array], ...]

    def apply(self, node: Node, arrays: Sequence[Array], zero: Any = 0) -> Array:
        batch = np.broadcast_shapes(*(M.shape[:-2] for M in arrays))
        result = np.full((*batch, *node.shape), zero, np.result_type(*arrays))
        for (rows, cols), M in zip(self.places, arrays):
            result[..., rows[:, None], cols] = M
        return result


class Select(NamedTuple):
    """Rows and columns of one matrix."""

    rows: Array
    cols: Array

    def apply(self, node: Node, arrays: Sequence[Array], zero: Any = 0) -> Array:
        return arrays[0][..., self.rows[:, None], self.cols]


class Gather(NamedTuple):
    """The entries `sources` of all the operands, flattened and joined. The index -1 is a zero."""

    sources: Array

    def apply(self, node: Node, arrays: Sequence[Array], zero: Any = 0) -> Array:
        flat = [
            M.reshape(*M.shape[: M.ndim - len(x.shape)], x.size)
            for M, x in zip(arrays, node.operands)
        ]
        flat.append(np.full(1, zero, np.result_type(*flat)))
        batch = np.broadcast_shapes(*(M.shape[:-1] for M in flat))
        if batch:
            flat = [np.broadcast_to(M, (*batch, M.shape[-1])) for M in flat]
        return np.concatenate(flat, axis=-1)[..., self.sources]


class Tuned(Gather):
    """Marks a constant as the initial value of the tunable `free`."""

    free: Free


# Walking the graph


def ordered(roots: Iterable[Node], stop: Callable[[Node], bool] | None = None) -> list[Node]:
    """Return each node once, after its operands. The operands of a `stop` node are left out."""
    done: dict[Node, None] = {}
    waiting = [(root, False) for root in reversed(list(roots))]
    while waiting:
        node, ready = waiting.pop()
        if node in done:
            continue
        if ready or not node.operands or (stop is not None and stop(node)):
            done[node] = None
        else:
            waiting.append((node, True))
            waiting += [(operand, False) for operand in reversed(node.operands)]
    return list(done)


def evaluate(
    roots: Iterable[Node],
    rule: Callable[[Node, list[Value]], Value],
    known: Mapping[Node, Value] | None = None,
) -> dict[Node, Value]:
    """Return `rule(node, values of its operands)` for every node that is not `known` already."""
    values = dict(known or {})
    for node in ordered(roots, values.__contains__ if values else None):
        if node not in values:
            values[node] = rule(node, [values[operand] for operand in node.operands])
    return values


def remembered(root: Node, rule: Callable[[Node, list[Value]], Value]) -> Value:
    """Evaluate with a rule whose values are kept on the nodes.

    A check that runs at each step of a long chain then looks at the new node only.
    """
    for node in ordered([root], lambda node: rule in node.memo):
        if rule not in node.memo:
            node.memo[rule] = rule(node, [operand.memo[rule] for operand in node.operands])
    return root.memo[rule]


def elements_of(*roots: Node) -> tuple[Element, ...]:
    """Return the elements in the order in which they were typed."""
    leaves = [node for node in ordered(roots) if node.varies and not node.operands]
    return merged(*(x.data.intervals if x.op == "parameters" else [x.data] for x in leaves))


def rewritten(
    root: Node, change: Callable[[Node], Node], known: Mapping[Node, Node] | None = None
) -> Node:
    """Return the graph with `change` applied to each leaf, and the `known` nodes replaced."""

    def rule(node: Node, operands: list[Node]) -> Node:
        if not operands:
            return change(node)
        same = all(new is old for new, old in zip(operands, node.operands))
        return node if same else Node(node.op, tuple(operands), node.data, node.shape)

    return evaluate([root], rule, known)[root]


def substituted(root: Node, replacements: Mapping[Any, Node]) -> Node:
    """Return the graph with nodes of the same shape in place of some elements or tunables."""
    if any(free in replacements for free in root.free):
        marks = [x for x in ordered([root], lambda x: not x.free) if isinstance(x.data, Tuned)]
        known = {x: replacements[x.data.free] for x in marks if x.data.free in replacements}
        root = rewritten(root, lambda leaf: leaf, known)

    def change(leaf: Node) -> Node:
        if leaf.op == "parameters" and any(x in replacements for x in leaf.data.intervals):
            parts = [replacements.get(x) or element(x) for x in leaf.data.intervals]
            return gather(parts, np.arange(len(parts)))
        return replacements.get(leaf.data, leaf) if leaf.op == "element" else leaf

    return rewritten(root, change)


def with_elements(root: Node, changes: Mapping[Any, Element]) -> Node:
    """Return the graph with other elements, of the same size, in place of some or of tunables."""
    shapes = {old: old.shape if isinstance(old, Free) else element(old).shape for old in changes}
    nodes = {old: reshape(element(new), shapes[old]) for old, new in changes.items()}
    return substituted(root, nodes) if nodes else root


def at_nominal(root: Node) -> Node:
    """Return the graph of the nominal member."""

    def change(leaf: Node) -> Node:
        if isinstance(leaf.data, Simplex):
            return reciprocal(constant(np.full(leaf.shape, leaf.size)))
        return constant(leaf.data.nominal) if leaf.varies else leaf

    return rewritten(root, change) if root.varies else root


def at_values(root: Node, values: Mapping[Element, Any]) -> Node:
    """Return the graph of the member with these values."""
    return substituted(root, {x: value_of(x, constant(value)) for x, value in values.items()})


def value_of(data: Element, given: Node) -> Node:
    """Return the node that stands for an element whose numbers are `given`."""
    node = reshape(given, element(data).shape)
    return normalised(node) if isinstance(data, Simplex) else node


def shared(root: Node) -> Node:
    """Return the graph with one node for each operation that was typed several times."""
    seen: dict[Hashable, Node] = {}

    def rule(node: Node, operands: list[Node]) -> Node:
        key = node.op, tuple(operands), _key(node.data), node.shape
        if key not in seen:
            seen[key] = Node(node.op, tuple(operands), node.data, node.shape) if operands else node
        return seen[key]

    return evaluate([root], rule)[root]


def _key(data: Any) -> Hashable:
    if isinstance(data, Tuned):
        return data.free
    if isinstance(data, np.ndarray):
        small = data.size <= 1024 and data.dtype != object
        return (data.shape, data.dtype.char, data.tobytes()) if small else id(data)
    return (type(data), *map(_key, data)) if isinstance(data, tuple) else data


# Making nodes. The shapes are taken to fit: the public classes check them.


def constant(value: Any) -> Node:
    array = np.asarray(value)
    array = array.astype(float) if array.dtype.kind in "biu" else array
    return Node("constant", (), array, array.shape)


def element(data: Element) -> Node:
    shape: Shape = () if isinstance(data, Interval) else data.shape
    return Node("element", (), data, (data.vertices,) if isinstance(data, Simplex) else shape)


def tunable(free: Free) -> Node:
    initial = constant(free.nominal)
    mark = Tuned(positions(initial))
    mark.free = free
    return Node("arrange", (initial,), mark, free.shape)


def parameters(box: Box) -> Node:
    return Node("parameters", (), box, box.nominal.shape)


def add(a: Node, b: Node) -> Node:
    return Node("add", (a, b), None, np.broadcast_shapes(a.shape, b.shape))


def multiply(a: Node, b: Node) -> Node:
    return Node("multiply", (a, b), None, np.broadcast_shapes(a.shape, b.shape))


def scaled(factor: complex, a: Node) -> Node:
    return a if factor == 1 else multiply(constant(factor), a)


def matmul(a: Node, b: Node) -> Node:
    return Node("matmul", (a, b), None, (a.shape[0], b.shape[1]))


def reciprocal(a: Node) -> Node:
    return Node("reciprocal", (a,), None, a.shape)


def normalised(weights: Node) -> Node:
    """Return w / sum(w), which is what the floats w stand for as the weights of a polytope."""
    total = matmul(reshape(weights, (1, weights.size)), constant(np.ones((weights.size, 1))))
    return multiply(weights, reciprocal(reshape(total, ())))


def power(a: Node, exponent: int) -> Node:
    """Return an integer power, entry by entry."""
    if exponent <= 0:
        zeroth = add(scaled(0, a), constant(1.0))
        return power(reciprocal(a), -exponent) if exponent else zeroth
    if exponent == 1:
        return a
    half = power(a, exponent // 2)
    return multiply(multiply(half, half), a) if exponent % 2 else multiply(half, half)


def schur(M: Node, order: int) -> Node:
    return Node("schur", (M,), order, (M.shape[0] - order, M.shape[1] - order)) if order else M


def solve(E: Node, B: Node) -> Node:
    """Return E^-1 B."""
    n, m = B.shape
    return schur(block([[constant(np.zeros((n, m))), constant(-np.eye(n))], [B, E]]), n)


def closed(M: Node, states: int, delta: Node) -> Node:
    """Close w = delta z around the first inputs w and outputs z of a system [[A, B], [C, D]]."""
    (rows, cols), (w, z) = M.shape, delta.shape
    p, m = rows - z, cols - w  # those of the result; then come the equations, and z, w as unknowns
    z_rows, w_rows = p + np.arange(z), p + z + np.arange(w)
    z_cols, w_cols = m + np.arange(z), m + z + np.arange(w)
    parts = [
        (M, np.insert(np.arange(p), states, z_rows), np.insert(np.arange(m), states, w_cols)),
        (constant(-np.eye(z)), z_rows, z_cols),
        (delta, w_rows, z_cols),
        (constant(-np.eye(w)), w_rows, w_cols),
    ]
    return schur(placed(parts, (p + z + w, m + z + w)), z + w)


def function(name: str | float, a: Node) -> Node:
    return Node("function", (a,), name, a.shape)


def expm1(M: Node) -> Node:
    return Node("expm1", (M,), None, M.shape)


def _arranged(operands: Sequence[Node], how: Blocks | Select | Gather, shape: Shape) -> Node:
    node = Node("arrange", tuple(operands), how, shape)
    if all(x.op == "constant" and x.data.dtype != object for x in operands):  # that rounds nothing
        return constant(how.apply(node, [x.data for x in operands]))
    return node


def placed(parts: Sequence[tuple[Node, Array, Array]], shape: Shape) -> Node:
    """Return a matrix of zeros, but for each (matrix, its rows, its columns)."""
    parts = [part for part in parts if part[0].size or part[0].varies or part[0].free] or parts[:1]
    first, *indices = parts[0]
    if len(parts) == 1 and first.shape == shape and all((np.diff(x) > 0).all() for x in indices):
        return parts[0][0]
    return _arranged([x for x, _, _ in parts], Blocks(tuple(x[1:] for x in parts)), shape)


def block(rows: Sequence[Sequence[Node]]) -> Node:
    """Join matrices into a block matrix."""
    tops = np.cumsum([0, *(row[0].shape[0] for row in rows)])
    lefts = np.cumsum([0, *(x.shape[1] for x in rows[0])])
    parts = [
        (x, np.arange(tops[i], tops[i + 1]), np.arange(lefts[j], lefts[j + 1]))
        for i, row in enumerate(rows)
        for j, x in enumerate(row)
    ]
    return placed(parts, (int(tops[-1]), int(lefts[-1])))


def diagonal(parts: Sequence[Node]) -> Node:
    """Put matrices down a diagonal."""
    ends = np.cumsum([(0, 0), *(x.shape for x in parts)], axis=0)
    places = [
        (x, np.arange(a[0], b[0]), np.arange(a[1], b[1])) for x, a, b in zip(parts, ends, ends[1:])
    ]
    return placed(places, tuple(ends[-1].tolist()))


def select(M: Node, rows: Any, cols: Any) -> Node:
    """Return rows and columns of a matrix, each given as a slice or as indices."""
    rows, cols = np.arange(M.shape[0])[rows], np.arange(M.shape[1])[cols]
    if np.array_equal(rows, np.arange(M.shape[0])) and np.array_equal(cols, np.arange(M.shape[1])):
        return M
    return _arranged([M], Select(rows, cols), (len(rows), len(cols)))


def gather(operands: Sequence[Node], index: Any) -> Node:
    index = np.asarray(index)
    return _arranged(operands, Gather(index), index.shape)


def defined_where(a: Node, others: Sequence[Node]) -> Node:
    """Return `a`, undefined also wherever one of `others` is."""
    partial = [x for x in others if _may_be_undefined(x)]
    return gather([a, *partial], positions(a)) if partial else a


def _may_be_undefined(root: Node) -> bool:
    restricting = ("reciprocal", "schur", "function")
    return any(x.op in restricting and (x.varies or x.free) for x in ordered([root]))


def positions(a: Node) -> Array:
    """Return the flat index of each entry. Rearrange it with NumPy, and `gather` does the same."""
    return np.arange(a.size).reshape(a.shape)


def reshape(a: Node, shape: Shape) -> Node:
    if a.op == "constant":
        return a if shape == a.shape else constant(a.data.reshape(shape))
    sources = positions(a).reshape(shape)
    return a if sources.shape == a.shape else gather([a], sources)


def transpose(a: Node) -> Node:
    return gather([a], positions(a).T) if len(a.shape) == 2 else a


def is_real(root: Node) -> bool:
    """Say whether no complex number was typed, and no complex block."""
    leaves = (node.data for node in ordered([root]) if not node.operands)
    return not any(
        x.dtype.kind == "c" if isinstance(x, np.ndarray) else isinstance(x, Ball) and not x.real
        for x in leaves
    )


def is_rational(root: Node) -> bool:
    """Say whether no element passes through a function."""
    return not any(x.varies and x.op in ("function", "expm1") for x in ordered([root]))


def has_real_numbers(root: Node) -> bool:
    """Say whether no complex number was typed. The conjugate of a member is then a member."""
    return not any(x.op == "constant" and x.data.dtype.kind == "c" for x in ordered([root]))
