"""A known system without the modes that cancel to a tolerance. Only `minreal(tol)` asks for this.

It works in floats, and changes the model. Hautus's test proposes the direction in which a mode is
least seen, or least reached. The mode goes if the response hardly changes without it. That is
judged next to every pole, and each entry against the largest in its row or in its column, whichever
is less. So no unit or time scale makes a mode look small.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from .._checks import Array, TimeBase
from ..lfts.system import System
from ..tolerances.models import MULTIPLE_POLE

MOST_STATES = 120
_AT_REST = 1e-6  # of 1 rad/s, or of the fastest pole if that is less: slower is an integrator
_ASIDE = 0.7 * np.exp(1j)  # a step from a pole in no special direction, so that it meets no other
_SAME_POLE = 0.1  # of that step: how far a pole that stays may move
_OFF_BOUNDARY = 1e-3  # of its speed: the least distance from a pole at which its mode is judged


def without_near_cancellations(system: System, tol: float, dt: TimeBase) -> System:
    """Drop modes for as long as the response stays within a relative `tol` of that of `system`."""
    if not len(system.A):
        return system
    found = system.balanced_with_signals()
    poles = np.linalg.eigvals(found.A).astype(complex)
    distances = _distances(poles, dt)
    points = poles + _ASIDE * distances
    wanted = found.at(points)
    size = np.abs(wanted)
    # An entry that is small beside both its row and its column is judged by the lesser of those.
    size = np.minimum(size.max(axis=1, keepdims=True), size.max(axis=2, keepdims=True))

    def is_close(smaller: System, pole: complex, share: float) -> bool:
        # Most candidates fail at their own pole, which is quick to see.
        own = [np.abs(poles - pole).argmin()]
        for k in (own, slice(None)):
            if not (np.abs(smaller.at(points[k]) - wanted[k]) <= share * size[k]).all():
                return False
        # No pole may be new.
        left = np.linalg.eigvals(smaller.A)
        return bool((np.abs(left[:, None] - poles) <= _SAME_POLE * distances).any(axis=1).all())

    # The clearest cancellations go first, since each inexact one blurs the others.
    for share in (1e-6 * tol, 1e-3 * tol, tol):
        while smaller := next(
            (x for x, p in _deflations(found, dt) if is_close(x, p, share)), None
        ):
            found = smaller
    return found


def _distances(poles: Array, dt: TimeBase) -> Array:
    """Return how far from each pole its mode is judged: as far as the stability boundary is."""
    speed = np.abs(poles - bool(dt))
    depth = np.abs(np.abs(poles) - 1) if dt else np.abs(poles.real)
    distances = np.maximum(depth, _OFF_BOUNDARY * speed)
    # An integrator has no speed of its own. It is judged at 1 rad/s, or at any slower pole's speed.
    unit = min(float(dt or 1), speed.max() or np.inf)
    at_rest = speed <= _AT_REST * unit
    # Rounding splits a double integrator by far more, into two poles on opposite sides of it.
    to_mirror_image = np.abs(poles[:, None] + poles - 2 * bool(dt)).min(axis=1)
    at_rest |= (speed <= _AT_REST**0.5 * unit) & (to_mirror_image <= _AT_REST * unit)
    distances[at_rest] = speed[~at_rest].min(initial=unit)
    return distances


def _deflations(system: System, dt: TimeBase) -> Iterator[tuple[System, complex]]:
    """Yield the system without one mode or one pair, and that pole, for every pole and side."""
    poles = np.linalg.eigvals(system.A).astype(complex)
    # The mean of a split pole is far more accurate than its parts.
    close = np.abs(poles[:, None] - poles) <= MULTIPLE_POLE * np.abs(poles)
    integrator = float(bool(dt))
    trials = [integrator, *poles, *(close @ poles / close.sum(axis=1))] if len(poles) else []
    for pole in np.unique(trials):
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
