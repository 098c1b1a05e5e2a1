"""Small routines on matrices, and on stacks of them.

The norms hold for entries of any magnitude: no square underflows or overflows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy.linalg

from ._checks import Array
from .tolerances.rounding import EPS, of_sum


def chunks(count: int, size: int) -> Iterator[slice]:
    """Yield the slices that cut `count` rows into runs of `size`, taken as at least one."""
    size = max(1, size)
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def reachable(pattern: Array, B: Array) -> Array:
    """Return the nodes that the inputs B lead to, where pattern[i, j] is an edge from j to i."""
    new = np.count_nonzero(B, axis=1) > 0
    seen = new.copy()
    while new.any() and not seen.all():
        new = pattern[:, new].any(axis=1) & ~seen
        seen |= new
    return seen


def on_paths(pattern: Array, states: int) -> Array:
    """Return the states of [[A, B], [C, D]] that lie on a path from an input to an output."""
    A, B, C = pattern[:states, :states], pattern[:states, states:], pattern[states:, :states]
    return reachable(A, B) & reachable(A.T, C.T)


def balancing(A: Array) -> Array:
    """Return the powers of two that even out the rows and columns of A."""
    if not len(A):
        return np.ones(0)
    (gebal,) = scipy.linalg.get_lapack_funcs(("gebal",), (A,))
    return gebal(A, scale=1, permute=0)[3]


def exponent(M: Array | float) -> int:
    """Return the e for which the largest entry of M is just below 2^e; zero if M is zero."""
    return math.frexp(np.abs(M).max(initial=0))[1]


def ldexp(M: Array, exponents: Array | int) -> Array:
    """Multiply a real or complex array by powers of two. It is exact, short of the range's ends."""
    if np.iscomplexobj(M):
        return np.ldexp(M.real, exponents) + 1j * np.ldexp(M.imag, exponents)
    return np.ldexp(M, exponents)


def lengths(M: Array, axis: int) -> Array:
    """Return the 2-norms along an axis."""
    return np.hypot.reduce(np.abs(M), axis=axis, initial=0.0)


def frobenius(M: Array) -> Array:
    """Return the Frobenius norm of each matrix of a stack."""
    squares = _summed_squares(M)
    if _in_range(M, squares):
        return np.sqrt(squares)
    return _rescaled(lambda unit: np.sqrt(_summed_squares(unit)), M)


def largest_singular_value(M: Array) -> Array:
    """Return the 2-norm of each matrix of a stack; infinity for one that is not finite."""
    squares = _summed_squares(M)
    if _in_range(M, squares):
        return np.sqrt(squares) if min(M.shape[-2:]) <= 1 else _by_gram(M)
    norms = _rescaled(_by_gram, M)
    return np.where(np.isnan(norms), np.inf, norms)


def _summed_squares(M: Array) -> Any:
    if M.ndim == 2:
        return np.vdot(M, M).real
    return np.einsum("...ij,...ij->...", M, M.conj()).real


def _in_range(M: Array, squares: Array) -> bool:
    """Say whether the summed `squares` of M lost nothing to underflow or overflow."""
    if not squares.ndim:
        return bool(1e-280 < squares < 1e280) or not M.any()
    if not squares.max(initial=0) < 1e280:
        return False
    return bool(squares.min(initial=1) > 1e-280) or not M[squares <= 1e-280].any()


def _rescaled(norm: Callable[[Array], Array], M: Array) -> Array:
    """Take the `norm` of each matrix at the scale of one. What is not finite stays as it is."""
    with np.errstate(all="ignore"):
        size = np.abs(M).max(axis=(-2, -1), initial=0.0)
        finite = np.isfinite(size)
        exponents = np.frexp(np.where(finite, size, 0))[1]
        unit = ldexp(np.where(finite[..., None, None], M, 0), -exponents[..., None, None])
        return np.where(finite, np.ldexp(norm(unit), exponents), size)[()]


def _by_gram(M: Array) -> Array:
    if min(M.shape[-2:]) <= 1:
        return np.sqrt(_summed_squares(M))
    adjoint = M.conj().swapaxes(-2, -1)
    gram = M @ adjoint if M.shape[-2] < M.shape[-1] else adjoint @ M
    return np.sqrt(np.linalg.eigvalsh(gram)[..., -1])


def inverses(M: Array) -> Array:
    """Invert a stack of matrices; a singular one gives NaN."""
    try:
        return np.linalg.inv(M)
    except np.linalg.LinAlgError:
        if M.ndim == 2:
            return np.full_like(M, np.nan)
        return np.array([inverses(item) for item in M])


def solutions(M: Array, B: Array) -> Array:
    """Solve M X = B for one matrix B and a stack of M; a singular one gives NaN."""
    try:
        return np.linalg.solve(M, B[(None,) * (M.ndim - 2)])
    except np.linalg.LinAlgError:
        if M.ndim == 2:
            return np.full(B.shape, np.nan)
        return np.array([solutions(item, B) for item in M])


def sharp_residual(M: Array, X: Array, B: Array) -> tuple[Array, Array]:
    """Return B - M X with little rounding, however much cancels, and a bound on that rounding.

    The leading bits of each row of M and of each column of X multiply and add exactly, so only a
    small rest is rounded (Ozaki, Ogita, Oishi and Rump, 2012).
    """
    bits = (50 - len(X).bit_length()) // 2
    M_size, X_size = np.abs(M), np.abs(X)
    rows, columns = M_size.max(axis=1, keepdims=True), X_size.max(axis=0)
    M_head, X_head = _leading(M, rows, bits), _leading(X, columns, bits)
    rest = M_head @ (X - X_head) + (M - M_head) @ X
    residual = (B - M_head @ X_head) - rest
    rest_size = M_size.sum(axis=1, keepdims=True) * columns + rows * X_size.sum(axis=0)
    return residual, EPS * np.abs(residual) + of_sum(len(X) + 2) * 2.0 ** (2 - bits) * rest_size


def _leading(M: Array, size: Array, bits: int) -> Array:
    shift = np.ldexp(1.5, np.frexp(size)[1] + 52 - bits) * (1 + 1j if np.iscomplexobj(M) else 1)
    return (M + shift) - shift


def block_diagonal(blocks: Sequence[Array]) -> Array:
    """Put matrices down a diagonal. Empty ones keep their rows and columns."""
    ends = np.cumsum([(0, 0), *(M.shape for M in blocks)], axis=0)
    result = np.zeros(ends[-1], complex if any(map(np.iscomplexobj, blocks)) else float)
    for M, a, b in zip(blocks, ends, ends[1:]):
        result[a[0] : b[0], a[1] : b[1]] = M
    return result
