"""Exact numbers, and arrays of them.

A number is a rational (`fmpq`). One that is complex or irrational is a ball (`acb`), which holds
the true value. Arrays are NumPy's, with these as objects.
"""

from contextlib import contextmanager

import numpy as np
from flint import acb, acb_mat, fmpq, fmpq_mat, fmpq_poly

#: The precision of the balls.
BITS = 512

_recordings = []


class Undefined(Exception):
    """The member divides by zero, or a function leaves its domain."""


class CannotTell(Exception):
    """The answer is not certain, as when a ball holds numbers of both signs."""


def number(x):
    """Return the number that x is. A float is a rational."""
    x = getattr(x, "value", x)
    if isinstance(x, fmpq):
        return x
    if isinstance(x, acb):
        is_rational = x.is_exact() and x.imag.is_zero()
        return x.real.fmpq() if is_rational else x
    if isinstance(x, int | np.integer):
        return fmpq(int(x))
    if x.imag:
        return acb(x.real, x.imag)
    return fmpq(*float(x.real).as_integer_ratio())


def array(x):
    entries = np.array(x, dtype=object)
    return np.array([number(entry) for entry in entries.flat], dtype=object).reshape(entries.shape)


def matrix(x):
    return np.atleast_2d(array(x))


def zeros(rows, columns):
    return np.full((rows, columns), fmpq(0), dtype=object)


def identity(n):
    return array(np.eye(n, dtype=int))


def block_diagonal(blocks):
    whole = zeros(sum(M.shape[0] for M in blocks), sum(M.shape[1] for M in blocks))
    row = column = 0
    for M in blocks:
        whole[row : row + M.shape[0], column : column + M.shape[1]] = M
        row += M.shape[0]
        column += M.shape[1]
    return whole


def is_rational(entries):
    return all(isinstance(x, fmpq) for x in entries.flat)


def may_be_zero(x):
    return x.contains(0) if isinstance(x, acb) else x == 0


def sign(x):
    """Return the sign of a real number, or None if it is complex or its ball is too wide."""
    if isinstance(x, acb):
        if not x.imag.contains(0):
            return None
        x = x.real
    if x > 0:
        return 1
    if x < 0:
        return -1
    return 0 if x == 0 else None


@contextmanager
def recorded_divisors():
    """Collect all that is divided by. Where one of those changes sign, a member is undefined."""
    _recordings.append([])
    try:
        yield _recordings[-1]
    finally:
        _recordings.pop()


def divisor(x):
    """Return x, once it is certain that it is not zero."""
    x = number(x)
    if x == 0:
        raise Undefined
    if may_be_zero(x):
        raise CannotTell
    if _recordings:
        _recordings[-1].append(x)
    return x


def _in_flint(M):
    M = array(M)
    kind = fmpq_mat if is_rational(M) else acb_mat
    return kind(*M.shape, list(M.flat))


def inverse(M):
    square = _in_flint(M)
    divisor(square.det())
    return array(square.inv().entries()).reshape(M.shape)


def exponential(M):
    return array(acb_mat(_in_flint(M)).exp().entries()).reshape(M.shape)


def characteristic_polynomial(A):
    """Return det(s I - A). As everywhere here, coefficients run from the highest power down."""
    return array(_in_flint(A).charpoly().coeffs()[::-1])


def padded(polynomial, length):
    return np.concatenate([array([0] * (length - len(polynomial))), polynomial])


def polynomial_sum(first, second):
    """Add, and keep leading zeros, so that all members have as many coefficients."""
    length = max(len(first), len(second))
    return padded(first, length) + padded(second, length)


def irreducible_factors(polynomial):
    """Return the factors of a rational polynomial, each with its multiplicity."""
    _, factors = fmpq_poly(list(polynomial[::-1])).factor()
    return [(array(factor.coeffs()[::-1]), count) for factor, count in factors]
