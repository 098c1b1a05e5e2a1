"""Polynomials whose coefficients, highest power first, are a vector of the typed form."""

from __future__ import annotations

import numpy as np

from .._linalg import balancing
from . import floats, graph
from .graph import Gather, Node


def padded(p: Node, size: int) -> Node:
    return p if p.size == size else graph.gather([p], np.arange(p.size - size, p.size).clip(-1))


def added(first: Node, second: Node) -> Node:
    size = max(first.size, second.size)
    return graph.add(padded(first, size), padded(second, size))


def multiplied(first: Node, second: Node) -> Node:
    short, long = sorted((first, second), key=lambda p: p.size)
    if short.size == 1:
        return long if _is_one(short) else graph.multiply(short, long)
    shifts = np.arange(short.size + long.size - 1) - np.arange(short.size)[:, None]
    toeplitz = graph.gather([long], np.where((shifts >= 0) & (shifts < long.size), shifts, -1))
    return graph.reshape(graph.matmul(as_row(short), toeplitz), (-1,))


def _is_one(p: Node) -> bool:
    return p.op == "constant" and p.data.item() == 1


def as_row(p: Node) -> Node:
    return graph.reshape(p, (1, p.size))


def stacked(polynomials: list[Node]) -> Node:
    """Return polynomials as the rows of one matrix."""
    size = max(p.size for p in polynomials)
    return graph.block([[as_row(padded(p, size))] for p in polynomials])


class _Powers(Gather):
    """Marks the vector (1, r, r^2, ...)."""


class _Tail(Gather):
    """Marks a polynomial from which only leading zeros were taken."""


def in_scaled_variable(polynomials: list[Node], rate: Node) -> list[Node]:
    """Return r^n p(s / r) for constant polynomials p of degree n at most, where r is `rate`."""
    powers, size = [graph.constant(1.0), rate], max(p.size for p in polynomials)
    while len(powers) < size:
        powers.append(graph.multiply(powers[-1], rate))
    vector = Node("arrange", tuple(powers), _Powers(np.arange(len(powers))), (len(powers),))
    whole = [graph.multiply(padded(p, size), vector) for p in polynomials]
    return [
        q if p.size == size else Node("arrange", (q,), _Tail(np.arange(size)[-p.size :]), p.shape)
        for p, q in zip(polynomials, whole)
    ]


def single_input_form(den: Node, nums: list[Node]) -> Node:
    """Return [[A, B], [C, D]] for the outputs num / den of one input."""
    parts = [p.operands[0] if isinstance(p.data, _Tail) else p for p in (den, *nums)]
    powers = den.operands[-1] if den.op == "multiply" else den
    if isinstance(powers.data, _Powers) and all(_is_multiple(p, powers) for p in parts):
        # Each integrator runs at the rate r, so r is needed once a state and no more.
        M = controller_form(stacked([p.operands[0] for p in parts]), 1)
        n, everything = den.size - 1, slice(None)
        top = graph.multiply(powers.operands[1], graph.select(M, slice(n), everything))
        return graph.block([[top], [graph.select(M, slice(n, None), everything)]])
    rows = stacked([den, *nums])
    if not rows.varies and floats.nominal(den)[0] != 1:
        rows = graph.multiply(graph.reciprocal(graph.gather([den], 0)), rows)
    return controller_form(rows, 1)


def _is_multiple(p: Node, vector: Node) -> bool:
    """Say whether p is some vector times this one, or times a copy such as pickling makes."""
    if p.op != "multiply" or p.operands[0].shape != vector.shape:
        return False
    first, second = graph.shared(graph.gather([p.operands[1], vector], 0)).operands
    return first is second


def controller_form(rows: Node, k: int) -> Node:
    """Return [[A, B], [C, D]] of N(s) P(s)^-1, in balanced states.

    `rows` is [P_d ... P_0] on top of [N_d ... N_0], where P is k by k and P_d is regular. With
    P(s) v = u, the states are s^(d-1) v, ..., v, and s^d v is solved for.
    """
    n, outputs = rows.shape[1] - k, rows.shape[0] - k
    states, inputs = np.arange(n), n + np.arange(k)
    equations, highest = n + outputs + np.arange(k), n + k + np.arange(k)
    parts = [
        (graph.constant(np.eye(n, n + k)), states, np.append(highest, states)),
        (rows, np.append(equations, n + np.arange(outputs)), np.append(highest, states)),
        (graph.constant(-np.eye(k)), equations, inputs),
    ]
    M = graph.placed(parts, (n + outputs + k, n + 2 * k))
    A = floats.nominal(graph.schur(M, k))[:n, :n]
    scale = balancing(A) if np.isfinite(A).all() else np.ones(n)
    if (scale != 1).any():
        left = graph.constant(np.diag(np.append(1 / scale, np.ones(outputs + k))))
        right = graph.constant(np.diag(np.append(scale, np.ones(2 * k))))
        M = graph.matmul(graph.matmul(left, M), right)
    return graph.schur(M, k)
