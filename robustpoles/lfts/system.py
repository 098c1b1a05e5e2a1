"""A state-space quadruple as plain arrays, and the exact changes that condition it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._linalg import balancing, reachable, solutions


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

    def at(self, points: Array) -> Array:
        """Return G at each of a few points; NaN at a pole."""
        A, B, C, D = self
        return C @ solutions(points[:, None, None] * np.eye(len(A)) - A, B) + D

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
        return System(A * (scale / scale[:, None]), B / scale[:, None], C * scale, D)

    def balanced(self) -> System:
        """Even out the rows and columns of A by powers of two, unless an entry would suffer."""
        scale = balancing(self.A)
        if (scale == 1).all():
            return self
        try:
            with np.errstate(over="raise", under="raise"):
                return self.scaled(scale)
        except FloatingPointError:
            return self

    def balanced_with_signals(self) -> System:
        """Even out the states, with their couplings to the inputs and the outputs."""
        A, B, C, _ = self
        driven = np.abs(B).sum(axis=1, keepdims=True)
        seen = np.abs(C).sum(axis=0, keepdims=True)
        scale = balancing(np.block([[np.abs(A), driven], [seen, np.zeros((1, 1))]]))
        return self.scaled(scale[:-1] / scale[-1])

    def connected(self) -> System:
        """Drop the states that lie on no path from an input to an output.

        Only exact zeros count, so G is the same for all data with this pattern.
        """
        A, B, C, D = self
        if A.all() and B.any() and C.any():
            return self
        keep = reachable(A != 0, B) & reachable(A.T != 0, C.T)
        return self if keep.all() else System(A[np.ix_(keep, keep)], B[keep], C[:, keep], D)
