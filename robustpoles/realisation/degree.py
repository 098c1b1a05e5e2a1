"""Whether an entry is zero, a degree is lost or a matrix is singular. No tolerance decides it."""

from __future__ import annotations

import numpy as np

from .._checks import Array
from ..algebra import floats, free, graph, rationals, structure
from ..algebra.graph import Node
from ..errors import InputError, RobustPolesError
from ..lfts import functions
from ..lfts.derivation import derived
from . import symbols_of

_SUSPECT = 1e-9  # floats this near to zero or to singular are looked at exactly


def exact_nominal(node: Node) -> Array:
    """Return the nominal value as an exact matrix. Only a function's value is rounded."""
    return derived(graph.at_nominal(node), exactly=True).M11


def is_zero(node: Node) -> bool:
    """Say whether it is proven that every member is zero, at all values of the tunables."""
    node = free.lifted(node)
    return vanishes(node) if graph.is_rational(node) else _is_the_zero_polynomial(node)


def vanishes(node: Node) -> bool:
    """Say whether every member is zero wherever it is defined.

    In a function of an array, the entries that do not vary are read as floats.
    """
    if (structure.kinds(node) == structure.ZERO).all():
        return True
    if node.op == "constant":
        return False
    try:
        # The LFT is quick however many elements there are, but does not know that they commute.
        lft = derived(functions.lifted(node)[0], exactly=True)
        if lft.M11.any() or not (lft.M12.any() and lft.M21.any()):
            return not lft.M11.any()
    except RobustPolesError:
        pass
    return _is_the_zero_polynomial(node)


def _is_the_zero_polynomial(node: Node) -> bool:
    """Each value of a function is a variable here, so nothing is rounded."""
    if (structure.kinds(node) == structure.ZERO).all():
        return True
    try:
        symbols = symbols_of([node])
        return symbols.are_zero(symbols.arrays[0])
    except RobustPolesError:  # the polynomials are past their limits
        return False


def trimmed(p: Node, size: float = 0.0) -> Node:
    """Drop leading coefficients that are zero in every member. `size` is that of their terms."""
    nominal, first = np.abs(floats.nominal(p)), 0
    while first < p.size - 1 and nominal[first] <= _SUSPECT * size:
        if not is_zero(graph.gather([p], first)):
            break
        first += 1
    return graph.gather([p], np.arange(first, p.size)) if first else p


def is_regular(M: Node) -> bool:
    """Say whether a square matrix is invertible at the nominal values."""
    if is_clearly_regular(floats.nominal(M)):
        return True
    try:
        return len(rationals.row_basis(exact_nominal(M))[1]) == M.shape[0]
    except InputError:
        return False


def is_clearly_regular(M: Array) -> bool:
    """Say whether floats show a matrix to be invertible, in the best of units."""
    if not (np.isfinite(M).all() and M.any(axis=0).all() and M.any(axis=1).all()):
        return False
    if len(M) <= 1:
        return True
    for axis in (0, 1, 0, 1):
        M = M / np.abs(M).max(axis=axis, keepdims=True)
    return bool(np.linalg.svd(M, compute_uv=False)[-1] > _SUSPECT)


def is_well_posed(connection: Node) -> bool:
    """Say whether the algebraic loop of a connection can be solved at the nominal values."""
    if connection.op != "schur":
        return True
    inner = slice(-connection.data, None)
    return is_regular(graph.select(connection.operands[0], inner, inner))
