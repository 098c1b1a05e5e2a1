"""Quick values of the norms of a stack of stable systems, with their gradients.

They steer a search, and prove nothing: a peak is looked for on a grid that follows the poles.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .._checks import Array
from .._linalg import balancing, inverses, largest_singular_value
from ..frequency.gramians import Lyapunov
from ..lfts.system import System
from .samples import Loops

#: Adds weights times the gradients of the logarithms of the norms to the loops.
Backward = Callable[[Array], None]
_GRID, _PEAKS, _ROUNDS = 48, 10, 2


class Peaks:
    """The peak gain of each system within `band`, which is in radians a sample if `discrete`.

    With `scaled`, each response is first given the diagonal scaling that lowers its gain. That is
    an estimate of mu for one complex number a loop, and is mu itself for two loops.
    """

    def __init__(
        self, loops: Loops, discrete: bool, band: tuple[float, float], scaled: bool = False
    ) -> None:
        self._loops, self._discrete = loops, discrete
        self._scaled = scaled and loops.system.D.shape[1] > 1
        A, B, C, D = loops.system
        grid = self._grid(band)
        modal = partial(_modal_response, loops.poles, loops.left @ B, C @ loops.V, D)
        estimates, self.frequencies = self._highest(modal, grid)
        self._look()
        doubtful = ~(np.abs(estimates - self.values) <= 1e-6 * self.values)
        if doubtful.any():  # the eigenvectors are nearly dependent
            direct = partial(_direct_response, System(*(M[doubtful] for M in loops.system)))
            self.frequencies[doubtful] = self._highest(direct, grid[doubtful])[1]
            self._look()

    def _points(self, omega: Array) -> Array:
        return np.exp(1j * omega) if self._discrete else 1j * omega

    def _grid(self, band: tuple[float, float]) -> Array:
        """Return sorted frequencies for each system: a sweep, and some about each resonance."""
        poles, (low, high) = self._loops.poles, band
        poles = np.log(poles + 1e-30) if self._discrete else poles
        poles = poles if poles.size else -np.ones((len(poles), 1))
        speeds = np.abs(poles)
        high = min(high, np.pi if self._discrete else 1e8 * max(speeds.max(), low))
        first = np.clip(speeds.min(axis=1, keepdims=True) / 8, max(low, 1e-200), high / 8)
        last = np.clip(speeds.max(axis=1, keepdims=True) * 8, 8 * first, high)
        sweep = first * (last / first) ** np.linspace(0, 1, _GRID)
        ends = np.tile([low, high], (len(poles), 1))
        if self._loops.real:  # the two poles of a pair give different points
            turns, widths = np.abs(poles.imag), np.abs(poles.real)
            near = np.where(poles.imag < 0, turns - widths, turns + widths)
            marks = [sweep, ends, np.abs(near), np.where(poles.imag > 0, turns, speeds * 1.01)]
            return np.sort(np.clip(np.hstack(marks), low, high), axis=1)
        marks = [sweep, ends, -sweep, -ends, poles.imag + poles.real, poles.imag - poles.real]
        grid = np.hstack([*marks, poles.imag])
        return np.sort(np.copysign(np.clip(np.abs(grid), low, high), grid), axis=1)

    def _gains(self, G: Array) -> Array:
        G = np.where(np.abs(G) < 1e100, G, 1e100)
        if G.shape[-2:] == (1, 1):
            return np.abs(G[..., 0, 0])
        return largest_singular_value(G * _scaling(G) if self._scaled else G)

    def _highest(self, response: Callable[[Array], Array], grid: Array) -> tuple[Array, Array]:
        """Return the highest gain of each system and where it is, from its best local peaks."""
        gains = self._gains(response(self._points(grid)))
        gap = 1e-6 * np.abs(grid)
        gains[:, 1:][np.diff(grid) <= 1e-6 * gap[:, 1:]] = -1  # a repeated point goes to the end
        rows = np.arange(len(grid))[:, None]
        order = np.argsort(gains < 0, axis=1, kind="stable")
        last = (gains >= 0).sum(axis=1, keepdims=True) - 1
        grid, gains = grid[rows, order], gains[rows, order]
        tops = gains.copy()
        tops[:, 1:][gains[:, 1:] < gains[:, :-1]] = -1
        tops[:, :-1][gains[:, :-1] < gains[:, 1:]] = -1
        best = np.argsort(-tops, axis=1)[:, :_PEAKS]
        best = best[:, (tops[rows, best] >= 0.8 * tops[rows, best[:, :1]]).any(axis=0)]
        near: Array = np.clip(best[..., None] + [-1, 0, 1], 0, last[..., None])
        omega, values = (x[rows[..., None], near].reshape(-1, 3) for x in (grid, gains))
        sides = omega[:, :1] * omega[:, 2:] < 0
        each = np.arange(len(omega))[:, None]
        for _ in range(_ROUNDS):
            new = _trials(omega, values)
            if not self._loops.real:  # no point may fall into the gap of a band
                new = np.where(sides & (np.abs(new) < np.abs(grid).min()), omega[:, 1:2], new)
            found = self._gains(response(self._points(new.reshape(len(grid), -1))))
            omega, values = np.hstack([omega, new]), np.hstack([values, found.reshape(new.shape)])
            order = omega.argsort(axis=1)
            top = values[each, order].argmax(axis=1)[:, None]
            order = order[each, np.clip(top + [-1, 0, 1], 0, order.shape[1] - 1)]
            omega, values = omega[each, order], values[each, order]
        omega, values = (x[:, 1].reshape(len(grid), -1) for x in (omega, values))
        return values.max(axis=1), omega[rows[:, 0], values.argmax(axis=1)]

    def _look(self) -> None:
        """Work out the responses at the peaks afresh, without eigenvectors."""
        A, B, C, D = self._loops.system
        R = inverses(self._points(self.frequencies)[:, None, None] * np.eye(A.shape[1]) - A)
        self._RB, self._CR = R @ B, C @ R
        self._G = C @ self._RB + D
        self.values = self._gains(self._G)

    def backward(self, weights: Array) -> None:
        # A peak at a pole on the boundary has no slope.
        rows = np.flatnonzero((weights != 0) & np.isfinite(self._G).all(axis=(1, 2)))
        G = self._G[rows]
        scaling = _scaling(G) if self._scaled else 1
        U, sigma, Vh = np.linalg.svd(G * scaling, full_matrices=False)
        W = (U[:, :, :1] * Vh[:, :1]).conj() * scaling
        W *= (weights[rows] / (sigma[:, 0] + 1e-300))[:, None, None]
        W = np.concatenate([W @ self._RB[rows].swapaxes(1, 2), W], axis=2)
        self._loops.add(rows, np.concatenate([self._CR[rows].swapaxes(1, 2) @ W, W], axis=1))


def _trials(omega: Array, values: Array) -> Array:
    """Return points within each bracket: near the top of a parabola, and halfway to each end.

    The parabola is that of 1 / gain^2, which is exact for a resonance.
    """
    (a, b, c), (fa, fb, fc) = omega.T, ((values[:, 1:2] + 1e-150) / (values + 1e-150)).T ** 2
    left, right = (b - a) * (fc - fb), (c - b) * (fa - fb)
    top = b + 0.5 * ((c - b) * right - (b - a) * left) / (left + right + 1e-300)
    step = (c - a) / 23
    points = np.array([top, top - step, top + step, (a + b) / 2, (b + c) / 2])
    return np.where((points > a) & (points < c), points, a + (c - a) * _SPARE).T


_SPARE = np.array([[0.37], [0.13], [0.87], [0.27], [0.71]])


def _modal_response(poles: Array, B: Array, C: Array, D: Array, points: Array) -> Array:
    count, (p, m) = len(poles), D.shape[1:]
    residues = (C.swapaxes(1, 2)[..., None] * B[:, :, None]).reshape(count, -1, p * m)
    G = (1 / (points[:, :, None] - poles[:, None])) @ residues
    return G.reshape(count, -1, p, m) + D[:, None]


def _direct_response(system: System, points: Array) -> Array:
    found = []
    for A, B, C, D, s in zip(*system, points):
        found.append(C @ inverses(s[:, None, None] * np.eye(len(A)) - A) @ B + D)
    return np.array(found)


def _scaling(G: Array) -> Array:
    """Return the factors d_i / d_j that make the Frobenius norm least (Osborne's iteration)."""
    size = G.shape[-1]
    squares = np.abs(G) ** 2
    squares = (squares + 1e-24 * squares.max(axis=(-2, -1), keepdims=True) + 1e-300) * (
        1 - np.eye(size)
    )
    d = np.ones(G.shape[:-1])  # the squares of the scalings
    for k in list(range(size)) * (1 if size == 2 else 6):
        d[..., k] = np.sqrt((squares[..., k] * d).sum(-1) / (squares[..., k, :] / d).sum(-1))
    return np.sqrt(d[..., None] / d[..., None, :])


class Energies:
    """The H2 norm of each system. In continuous time, D is taken to be zero."""

    def __init__(self, loops: Loops, discrete: bool) -> None:
        self._loops, self._discrete = loops, discrete
        A, B, C, D = loops.system
        self._scale = balancing(np.abs(A).max(axis=0))
        self._P = np.array([self._gramian(*pair, self._scale) for pair in zip(A, B)])
        squares = np.einsum("kij,kij->k", C @ self._P, C.conj()).real
        squares = squares + discrete * (np.abs(D) ** 2).sum(axis=(1, 2))
        self.values = np.where(squares >= 0, np.sqrt(np.abs(squares)), np.inf)

    def _gramian(self, A: Array, B: Array, scale: Array) -> Array:
        """Return the controllability Gramian, solved in balanced states; NaN if A is not stable."""
        if not len(A):
            return A
        A, B = A * scale / scale[:, None], B / scale[:, None]
        P = Lyapunov(A.conj().T, self._discrete)(B @ B.conj().T)
        return P * scale * scale[:, None]

    def backward(self, weights: Array) -> None:
        for k in np.flatnonzero(weights):
            (A, B, C, D), P = (M[k] for M in self._loops.system), self._P[k]
            Q = self._gramian(A.conj().T, C.conj().T, 1 / self._scale)
            slope = np.block(
                [[Q @ A @ P if self._discrete else Q @ P, Q @ B], [C @ P, D * self._discrete]]
            )
            factor = weights[k] / (self.values[k] ** 2 + 1e-300)
            self._loops.add(np.array([k]), factor * slope.conj()[None])
