"""Solving z = C + L z where the signals differ in size by many orders, as those of an LFT do.

Pivoting would mix the scales. So the signals are put in block triangular order, in which nothing
is pivoted across blocks, and each block is balanced.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._checks import Array
from .system import balancing, inverses


@lru_cache(maxsize=16)
def _blocks(packed: bytes, count: int) -> tuple[Array, Array]:
    """Return an order in which no signal reads an earlier block, and the block of each signal."""
    pattern = np.unpackbits(np.frombuffer(packed, np.uint8), count=count**2).reshape(count, count)
    total, labels = connected_components(pattern, connection="strong")
    i, j = np.nonzero(pattern)
    readers, read = labels[i][labels[i] != labels[j]], labels[j][labels[i] != labels[j]]
    levels = np.zeros(total, int)
    while (late := levels[read] <= levels[readers]).any():
        np.maximum.at(levels, read[late], levels[readers[late]] + 1)
    return np.lexsort((labels, levels[labels])), labels


def _arranged(loop: Array) -> tuple[Array, Array, Array]:
    """Return I - loop in that order and balanced, with the order and the scale."""
    size = np.abs(loop).reshape(-1, *loop.shape[-2:]).max(axis=0, initial=0)
    size = np.where(np.isfinite(size), size, 1)
    order, labels = _blocks(np.packbits(size > 0).tobytes(), len(size))
    scale = balancing(size * (labels[:, None] == labels))[order]
    return (
        np.eye(len(size)) - loop[..., order[:, None], order] * (scale / scale[:, None]),
        order,
        scale,
    )


def settled(loop: Array, C: Array) -> Array:
    """Return z for one loop or a stack of them; NaN where it is ill-posed."""
    if not loop.size:
        return np.broadcast_to(C, (*loop.shape[:-1], C.shape[-1]))
    M, order, scale = _arranged(loop)
    return (inverses(M) @ (C[order] / scale[:, None]) * scale[:, None])[..., np.argsort(order), :]


def determinants(loop: Array) -> Array:
    """Return det(I - loop) for a stack."""
    return np.linalg.det(_arranged(loop)[0]) if loop.size else np.ones(len(loop))
