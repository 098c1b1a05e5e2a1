"""The roots of polynomials in floats, as the eigenvalues of their companion matrices."""

from __future__ import annotations

import numpy as np

from .._checks import Array
from .._linalg import ldexp


def roots_of(polynomial: Array) -> Array:
    """Return the finite roots of one polynomial."""
    (terms,) = np.nonzero(polynomial)
    if not len(terms):
        return np.zeros(0, complex)
    (found,) = _eigenvalues(polynomial[None, terms[0] : terms[-1] + 1])
    return np.append(found, np.zeros(len(polynomial) - 1 - terms[-1]))


def roots_of_rows(rows: Array) -> Array:
    """Return the roots of each row, filled up with NaN where its degree drops."""
    roots = np.full((len(rows), rows.shape[1] - 1), np.nan, complex)
    regular = (rows[:, 0] != 0) & (rows[:, -1] != 0)
    roots[regular] = _eigenvalues(rows[regular])
    for k in np.flatnonzero(~regular):
        found = roots_of(rows[k])
        roots[k, : len(found)] = found
    return roots


def _eigenvalues(rows: Array) -> Array:
    """Return the roots of rows whose first and last coefficients are not zero."""
    degree = rows.shape[1] - 1
    if not degree:
        return np.zeros((len(rows), 0), complex)
    companions = np.tile(np.eye(degree, k=-1, dtype=rows.dtype), (len(rows), 1, 1))
    companions[:, 0] = -rows[:, 1:] / rows[:, :1]
    # LAPACK's balancing stops too early on z^n + c with a tiny c, which is a long delay at a low
    # gain. So the states are first scaled, exactly, by the powers of the mean size of the roots.
    log_size = (np.log2(np.abs(rows[:, -1])) - np.log2(np.abs(rows[:, 0]))) / degree
    exponents = np.round(np.outer(log_size, np.arange(degree))).astype(int)
    companions = ldexp(companions, exponents[:, :, None] - exponents[:, None, :])
    return np.linalg.eigvals(companions).astype(complex)
