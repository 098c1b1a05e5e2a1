"""Lyapunov equations, Gramians and H2 norms in floating point. Nothing here is a proof."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from .._checks import Array
from ..lfts.system import System


class Lyapunov:
    """Solves A' X + X A + Q = 0, or A' X A - X + Q = 0, for many Q (Bartels and Stewart, 1972).

    The second becomes the first by Cayley's transform. If A is not `stable`, X is NaN.
    """

    def __init__(self, A: Array, discrete: bool) -> None:
        self.stable, identity = False, np.eye(len(A))
        if not len(A):  # SciPy 1.12 has no Schur form of an empty matrix
            self.stable = True
            return
        try:
            into = np.linalg.inv(A + identity) if discrete else identity
            self._T, self._Z = scipy.linalg.schur((A - identity) @ into / 2 if discrete else A)
        except (np.linalg.LinAlgError, ValueError):  # a pole at -1, or entries that are not finite
            return
        self._into, self.stable = into @ self._Z, bool((np.diag(self._T).real < 0).all())

    def __call__(self, Q: Array) -> Array:
        """Return X for one Hermitian Q, or for a stack."""
        if not (self.stable and Q.size):
            return Q * np.nan
        T, Z = self._T, self._Z
        Q = self._into.conj().T @ Q @ self._into
        (trsyl,) = scipy.linalg.get_lapack_funcs(("trsyl",), (T,))

        def solution(M: Array) -> Array:
            if np.iscomplexobj(M) and not np.iscomplexobj(T):
                return solution(M.real) + 1j * solution(M.imag)
            Y, scale, _ = trsyl(T, T, -M, trana="C")
            return Y / scale

        Y = np.array([solution(M) for M in Q.reshape(-1, *T.shape)]).reshape(Q.shape)
        X = Z @ Y @ Z.conj().T
        return (X + X.conj().swapaxes(-1, -2)) / 2


def controllability(system: System, discrete: bool, noise: float = 0.0) -> Array:
    """Return the Gramian, with this share of the input's power added to every state."""
    Q = system.B @ system.B.conj().T
    Q = Q + noise * (np.trace(Q).real or 1.0) * np.eye(len(Q))
    return Lyapunov(system.A.conj().T, discrete)(Q)


def squared_h2(system: System, P: Array, discrete: bool) -> float:
    """Return the square of the H2 norm from the Gramian; in continuous time, without D."""
    _, _, C, D = system
    return float(np.vdot(C, C @ P).real + discrete * np.vdot(D, D).real)
