"""The poles that the manual promises for a transfer matrix.

They are those of its McMillan form, and once each root of a denominator that this form has lost
altogether. Every entry is realised alone, and Kalman's decomposition removes the copies.

A rank cannot be proven from balls. So here alone a ball that holds zero counts as zero, which
overlooks a mode only if it is coupled more weakly than the precision of the balls.
"""

import itertools
from functools import cache

import numpy as np
from flint import acb_poly, fmpq, fmpq_poly

from .arithmetic import (
    CannotTell,
    array,
    identity,
    irreducible_factors,
    is_rational,
    may_be_zero,
    zeros,
)
from .systems import StateSpace, TransferFunction, append

#: A relative change of coefficients that is surely more than a few roundings of 2**-53.
MANY_ROUNDINGS = fmpq(1, 2**46)


def realised(rows):
    """Return the state-space form of rows of transfer functions."""
    entries = [entry for row in rows for entry in row]
    if not all(is_rational(entry.den) for entry in entries):
        raise CannotTell

    # Each input feeds its column, and each output adds up its row.
    adding = np.repeat(identity(len(rows)), len(rows[0]), axis=1)
    feeding = np.tile(identity(len(rows[0])), (len(rows), 1))
    whole = append(*entries).between(adding, feeding)

    # What is observable is what is reachable in the transposed system.
    system = _transposed(_reachable(_transposed(_reachable(whole))))

    # A root that is no pole any more comes back as a mode that nothing reaches or sees.
    kept = system.characteristic_polynomial()
    factors = {tuple(f): f for entry in entries for f, _ in irreducible_factors(entry.den)}
    lost = [TransferFunction(0, f) for f in factors.values() if not _divides(f, kept)]
    return append(system, *lost)[: len(rows), : len(rows[0])]


def _transposed(system):
    return StateSpace(system.A.T, system.C.T, system.B.T, system.D.T, system.dt)


def _reachable(system):
    """Restrict to the span of B, A B, ..., in a basis that is the identity in its pivot rows."""
    basis = zeros(len(system.A), 0)
    pivots = []
    waiting = list(system.B.T)
    while waiting:
        vector = waiting.pop(0)
        vector = array(vector - basis @ vector[pivots])
        nonzero = [k for k, x in enumerate(vector) if not may_be_zero(x)]
        if not nonzero:
            continue
        pivot = nonzero[0]
        vector = vector / vector[pivot]
        basis = np.column_stack([basis - np.outer(vector, basis[pivot]), vector])
        pivots.append(pivot)
        waiting.append(system.A @ vector)
    A = system.A[pivots] @ basis
    return StateSpace(A, system.B[pivots], system.C @ basis, system.D, system.dt)


def _divides(factor, polynomial):
    remainder = polynomial.copy()
    for k in range(len(polynomial) - len(factor) + 1):
        remainder[k : k + len(factor)] -= factor * (remainder[k] / factor[0])
    return all(map(may_be_zero, remainder))


def nearly_share_a_pole(rows):
    """Say whether rounding alone might give two denominators another common root."""
    dens = {tuple(entry.den) for row in rows for entry in row}
    return any(_nearly_vanishes(*pair) for pair in itertools.permutations(dens, 2))


@cache
def _nearly_vanishes(first, second):
    """Say whether the second polynomial is all but zero at a root that it does not share."""
    for factor, count in irreducible_factors(array(first)):
        factor = fmpq_poly(list(factor[::-1]))
        rest = fmpq_poly(list(second[::-1]))
        while count and rest % factor == 0:
            rest //= factor
            count -= 1
        if not count:
            continue
        # The backward error of a root z is abs(p(z)) over the sum of the sizes of the terms.
        sizes = acb_poly([abs(coefficient) for coefficient in rest.coeffs()])
        for root, _ in factor.complex_roots():
            if not abs(acb_poly(rest)(root)) > sizes(abs(root)).real * MANY_ROUNDINGS:
                return True
    return False
