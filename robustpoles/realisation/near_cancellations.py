"""A known system without the modes that cancel to a tolerance. Only `minreal(tol)` asks for this.

It works in floats, and changes the model. Hautus's test proposes the direction in which a mode is
least seen, or least reached. The mode goes if the response hardly changes without it. That is
judged next to every pole and entry by entry, so that no unit or time scale makes a mode look small.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from .._checks import Array
from .._linalg import solutions
from ..lfts.system import System

MOST_STATES = 120
_SPLIT = 1e-4  # rounding splits a multiple pole by up to this share of its size
_AT_REST = 1e-12  # of the fastest pole: a slower one is taken for an integrator
_OFF_BOUNDARY = 1e-3  # of its speed: the least distance from a pole at which its mode is judged


def without_near_cancellations(system: System, tol: float, discrete: bool) -> System:
    """Drop modes for as long as the response stays within a relative `tol` of that of `system`."""
    if not len(system.A):
        return system
    found = system.balanced_with_signals()
    points = _points_near_poles(found.A, discrete)
    wanted = _response(found, points)
    size = np.abs(wanted)
    # An entry that is small beside both its row and its column is judged by the lesser of those.
    size = np.minimum(size.max(axis=1, keepdims=True), size.max(axis=2, keepdims=True))

    def is_close(smaller: System, pole: complex, share: float) -> bool:
        # Most candidates fail at their own pole, which is quick to see.
        own = [np.abs(points - pole).argmin()]
        return all(
            (np.abs(_response(smaller, points[k]) - wanted[k]) <= share * size[k]).all()
            for k in (own, slice(None))
        )

    # The clearest cancellations go first, since each inexact one blurs the others.
    for share in (1e-6 * tol, 1e-3 * tol, tol):
        while smaller := next((x for x, p in _deflations(found) if is_close(x, p, share)), None):
            found = smaller
    return found


def _points_near_poles(A: Array, discrete: bool) -> Array:
    """Return a point for each pole, as far from it as the stability boundary is."""
    poles = np.linalg.eigvals(A).astype(complex)
    speed = np.abs(poles - discrete)
    depth = np.abs(np.abs(poles) - 1) if discrete else np.abs(poles.real)
    distance = np.maximum(depth, _OFF_BOUNDARY * speed)
    # An integrator has no speed of its own, so it takes that of the slowest other pole.
    at_rest = speed <= _AT_REST * speed.max(initial=0)
    distance[at_rest] = 1.0 if at_rest.all() else speed[~at_rest].min()
    return poles + 0.7 * np.exp(1j) * distance


def _response(system: System, points: Array) -> Array:
    A, B, C, D = system
    return C @ solutions(points[:, None, None] * np.eye(len(A)) - A, B) + D


def _deflations(system: System) -> Iterator[tuple[System, complex]]:
    """Yield the system without one mode or one pair, and that pole, for every pole and side."""
    poles = np.linalg.eigvals(system.A).astype(complex)
    # The mean of a split pole is far more accurate than its parts.
    close = np.abs(poles[:, None] - poles) <= _SPLIT * np.abs(poles)
    for pole in np.unique(np.append(poles, close @ poles / close.sum(axis=1))):
        if system.real and pole.imag < 0:
            continue
        yield _without_unseen(system, pole), pole
        yield _transposed(_without_unseen(_transposed(system), pole)), pole


def _transposed(system: System) -> System:
    A, B, C, D = system
    return System(A.T, C.T, B.T, D.T)


def _without_unseen(system: System, pole: complex) -> System:
    """Project out the direction v that makes (A - pole I) v and C v least."""
    A, B, C, D = system
    shifted = A - (pole if pole.imag else pole.real) * np.eye(len(A))
    rows = np.abs(C).max(axis=1, keepdims=True)
    outputs = C / np.where(rows > 0, rows, 1) * (np.abs(shifted).max() or 1.0)
    v = np.linalg.svd(np.vstack([shifted, outputs]))[2][-1].conj()
    is_pair = system.real and pole.imag != 0
    hidden = np.column_stack([v.real, v.imag]) if is_pair else v[:, None]
    Q = scipy.linalg.qr(hidden)[0][:, hidden.shape[1] :]
    return System(Q.conj().T @ A @ Q, Q.conj().T @ B, C @ Q, D)
