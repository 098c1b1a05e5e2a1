"""Fewer repeats in an LFT: the Kalman decomposition in several variables.

Ranks are decided entry by entry, against the sizes of the terms that cancelled. So a change of
units changes nothing, a small entry is never taken for rounding, and zeros stay exact.
"""

from __future__ import annotations

import numpy as np

from .._checks import EPS, Array
from .lft import LFT, block_diagonal

ROUNDING = 64 * EPS


def column_basis(
    M: Array, size: Array | None = None, tolerance: float = ROUNDING
) -> tuple[Array, Array]:
    """Return T and `pivots` with M = T @ M[pivots]. `size` bounds the terms that made up M."""
    size = np.abs(M) if size is None else size
    M = np.where(np.abs(M) > tolerance * size, M, 0)
    used = M.any(axis=0)
    M, size = M[:, used], size[:, used]
    T, pivots = np.zeros((len(M), 0), M.dtype), []
    while M.any():
        row, col = np.unravel_index(np.abs(M).argmax(), M.shape)
        column = M[:, col] / M[row, col]
        column[row] = 1
        error = size[:, col] / abs(M[row, col])
        size = size + np.outer(np.abs(column), size[row]) + np.outer(error, np.abs(M[row]))
        size = np.minimum(size, size.max(initial=0, where=M != 0))
        M = M - np.outer(column, M[row])
        M[np.abs(M) <= tolerance * size] = 0
        M[:, col] = 0
        T = np.column_stack([T - np.outer(column, T[row]), column])
        pivots.append(row)
    if len(pivots) == len(M):
        return np.eye(len(M)), np.arange(len(M))
    return T, np.array(pivots, int)


def rank_factors(M: Array) -> tuple[Array, Array]:
    """Return L and R of the least inner size with M = L @ R."""
    T, pivots = column_basis(M)
    return T, M[pivots]


def reduced(lft: LFT, tolerance: float = ROUNDING) -> LFT:
    """Return the same function, without the copies of elements that have no effect."""
    lft = _reached(lft.gathered(), tolerance)
    return _reached(lft.transposed(), tolerance).transposed()


def _reached(lft: LFT, tolerance: float) -> LFT:
    """Keep of each slot the combinations of copies that the input reaches."""
    if not lft.slots:
        return lft
    channels = lft.channels()
    bases = [np.zeros((slot.repeats, 0)) for slot in lft.slots]
    pivots = [np.zeros(0, int) for _ in lft.slots]
    while True:
        T = block_diagonal(
            [np.kron(basis, np.eye(slot.element.shape[0])) for basis, slot in zip(bases, lft.slots)]
        )
        signals = np.hstack([lft.Q, lft.S @ T])
        sizes = np.hstack([np.abs(lft.Q), np.abs(lft.S) @ np.abs(T)])
        grew = False
        for k, (slot, (_, z)) in enumerate(zip(lft.slots, channels)):
            if len(pivots[k]) < slot.repeats:
                M, size = (X[z].reshape(slot.repeats, -1) for X in (signals, sizes))
                basis, rows = column_basis(M, size, tolerance)
                if len(rows) > len(pivots[k]):
                    bases[k], pivots[k], grew = basis, rows, True
        if not grew:
            break
    z = np.concatenate(
        [
            z.reshape(s.repeats, -1)[rows].ravel()
            for s, (_, z), rows in zip(lft.slots, channels, pivots)
        ]
    )
    slots = tuple(s._replace(repeats=len(rows)) for s, rows in zip(lft.slots, pivots) if len(rows))
    return LFT(lft.N, _product(lft.P, T), lft.Q[z], _product(lft.S[z], T), slots)


def _product(L: Array, R: Array) -> Array:
    """Multiply, and put zeros where terms cancel to rounding."""
    M = L @ R
    return np.where(np.abs(M) > 8 * EPS * (np.abs(L) @ np.abs(R)), M, 0)
