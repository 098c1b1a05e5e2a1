"""A matrix exponential as its Pade approximant, which is rational, and a small remainder.

With Q(M) = sum Q_j M^j and Q_j = (-1)^j (2m - j)! / (j! (m - j)!), exactly

    Q(M) (exp(M) - I) = Q(-M) - Q(M) + R(M),
    R(M) = (-1)^m M^(2m + 1) sum_k (m + k)! / (k! (2m + k + 1)!) M^k

(Baker and Graves-Morris, "Pade Approximants", section 1.2). Behind a zero-order hold M is small, so
nearly all of the dependence on the parameters is in the rational part, which provers take whole.
"""

from __future__ import annotations

from math import factorial

import numpy as np

from .._checks import Array
from .._loops import solved
from ..tolerances.rounding import of_sum
from . import graph
from .graph import Node

#: Up to these sizes of M, the remainder of order 1, 2, ... varies about 0.1% as much as M at most.
_SIZES = 0.03, 0.4, 1.1, 2.0, 3.0, 4.0, 5.0
_TERMS = 24


def order_for(sizes: Array) -> int | None:
    """Return the order for matrices whose entries have these sizes; None if they are large."""
    if not np.isfinite(sizes).all():
        return None
    size = np.abs(np.linalg.eigvals(sizes)).max()
    return next((m for m, most in enumerate(_SIZES, 1) if size <= most), None)


def split(M: Node, m: int) -> Node:
    """Return exp(M) - I as a rational function of M, which it uses m times, and of R(M).

    That is X in Q_0 X + M Y_1 = R, with Y_j = Q_j X + (Q_j - (-1)^j Q_j) I + M Y_(j + 1). It is
    undefined where Q(M) is singular, which needs an eigenvalue of size 2 or more.
    """
    identity, zero = np.eye(M.shape[0]), graph.constant(np.zeros(M.shape))
    Q = [
        (-1) ** j * factorial(2 * m - j) // (factorial(j) * factorial(m - j)) for j in range(m + 1)
    ]
    rows, right = [], [[Node("remainder", (M,), m, M.shape)]]
    for j in range(m + 1):
        row = [graph.constant(Q[j] * identity), *[zero] * m]
        if j:
            row[j] = graph.constant(-identity)
            right.append([graph.constant(-2 * Q[j] * (j % 2) * identity)])
        if j < m:
            row[j + 1] = M
        rows.append(row)
    solution = graph.solve(graph.block(rows), graph.block(right))
    return graph.select(solution, slice(M.shape[0]), slice(None))


def remainder(M: Array, m: int) -> Array:
    """Return the first terms of R(M), for a stack of matrices."""
    series, identity = np.zeros_like(M), np.eye(M.shape[-1])
    for k in range(_TERMS, -1, -1):
        series = M @ series + _coefficient(m, k) * identity
    return (-1) ** m * np.linalg.matrix_power(M, 2 * m + 1) @ series


def _coefficient(m: int, k: int) -> float:
    return factorial(m + k) / (factorial(k) * factorial(2 * m + k + 1))


def remainder_radius(center: Array, spread: Array, m: int) -> Array:
    """Bound abs(R(M) - remainder(center)) for all M within `spread` of `center`, entry by entry.

    The coefficients have one sign, so the series at abs(center) and at X = abs(center) + spread
    differ by more than that. Coefficient k is below 1 / k!, so the terms past k = K are below
    X^(2m + K + 2) / (K + 1)! times any S >= I + X S / (K + 2).
    """
    X, order, identity = np.abs(center) + spread, center.shape[-1], np.eye(center.shape[-1])
    far, near = (np.abs(remainder(M, m)) for M in (X, np.abs(center)))
    Y = X / (_TERMS + 2)
    S = np.abs(solved(identity - 2 * Y, 2 * identity))
    S = np.where((identity + Y @ S * (1 + of_sum(order)) <= S).all(), S, np.inf)
    divisor = float(factorial(_TERMS + 1))  # NumPy 1 would turn so large an int into an object
    tail = np.linalg.matrix_power(X, 2 * m + _TERMS + 2) @ S / divisor
    return far - near + 3 * (2 * m + _TERMS + 3) * of_sum(order + 1) * far + 2 * tail
