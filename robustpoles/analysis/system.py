"""A state-space quadruple as plain arrays, and the exact changes that condition it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._checks import Array


class System(NamedTuple):
    """G(s) = C (sI - A)^-1 B + D, real or complex."""

    A: Array
    B: Array
    C: Array
    D: Array

    @classmethod
    def split(cls, M: Array, n: int) -> System:
        """Cut [[A, B], [C, D]], or a stack of them, where A has `n` rows."""
        return cls(M[..., :n, :n], M[..., :n, n:], M[..., n:, :n], M[..., n:, n:])

    @property
    def real(self) -> bool:
        return not any(np.iscomplexobj(M) for M in self)

    def closed(self, delta: Array) -> Array:
        """Return A + B delta (I - D delta)^-1 C for one delta or a stack of them."""
        A, B, C, D = self
        if not D.any():
            return A + B @ delta @ C
        return A + B @ delta @ np.linalg.solve(
            np.eye(len(D)) - D @ delta, C[(None,) * (delta.ndim - 2)]
        )

    def blended(self, weights: Array) -> System:
        """Return the weighted sum of a stack of systems; a stack again for rows of `weights`."""
        return System(*(np.tensordot(weights, M, 1) for M in self))

    def scaled(self, scale: Array) -> System:
        """Return the system in the states x / scale."""
        A, B, C, D = self
        return System(A * scale / scale[:, None], B / scale[:, None], C * scale, D)

    def balanced(self) -> System:
        return self.scaled(balancing(self.A))

    def connected(self) -> System:
        """Drop the states that lie on no path from an input to an output."""
        A, B, C, D = self
        keep = reachable(A != 0, B) & reachable(A.T != 0, C.T)
        return self if keep.all() else System(A[np.ix_(keep, keep)], B[keep], C[:, keep], D)


def reachable(pattern: Array, B: Array) -> Array:
    """Return the nodes that the inputs B lead to, where pattern[i, j] is an edge from j to i."""
    new = np.count_nonzero(B, axis=1) > 0
    seen = new.copy()
    while new.any() and not seen.all():
        new = pattern[:, new].any(axis=1) & ~seen
        seen |= new
    return seen


def balancing(A: Array) -> Array:
    """Return the powers of two that even out the rows and columns of A."""
    if not len(A):
        return np.ones(0)
    (gebal,) = scipy.linalg.get_lapack_funcs(("gebal",), (A,))
    return gebal(A, scale=1, permute=0)[3]


def largest_singular_value(M: Array) -> Array:
    """Return the 2-norm of each matrix of a stack; infinity for one that is not finite."""
    if min(M.shape[-2:]) <= 1:
        return np.nan_to_num(frobenius(M), nan=np.inf, posinf=np.inf)
    size = frobenius(M)
    if size.size and size.min() > 1e-100 and size.max() < 1e100:
        return _by_gram(M)
    size = np.abs(M).max(axis=(-2, -1))
    usable = np.isfinite(size) & (size > 1e-300)
    M = np.where(usable[..., None, None], M, 0) / np.where(usable, size, 1)[..., None, None]
    return np.where(np.isfinite(size), _by_gram(M) * np.where(usable, size, 0), np.inf)


def _by_gram(M: Array) -> Array:
    adjoint = M.conj().swapaxes(-2, -1)
    gram = M @ adjoint if M.shape[-2] < M.shape[-1] else adjoint @ M
    return np.sqrt(np.linalg.eigvalsh(gram)[..., -1])


def frobenius(M: Array) -> Array:
    """Return the Frobenius norm of each matrix of a stack."""
    return np.sqrt(np.einsum("...ij,...ij->...", M, M.conj()).real)


def inverses(M: Array) -> Array:
    """Invert a stack of matrices; a singular one gives NaN."""
    try:
        return np.linalg.inv(M)
    except np.linalg.LinAlgError:
        if M.ndim == 2:
            return np.full_like(M, np.nan)
        return np.array([inverses(item) for item in M])
