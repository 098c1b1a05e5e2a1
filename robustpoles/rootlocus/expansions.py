"""Polynomials that are held in powers of s - c for several centres c.

Rounded coefficients in powers of s say little about roots that crowd far from the origin: with four
poles within 1e-4 of z = 1, the terms are 1e16 times their sum. In powers of z - 1 nothing cancels
there, but then the poles of a delay crowd far from the centre. So each cluster has an expansion of
its own, and a point is evaluated in the one whose terms are the smallest there.

Every expansion is worked out from exact numbers, and only then rounded.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import comb
from typing import NamedTuple

import numpy as np
import scipy.optimize

from .._checks import Array
from ..algebra import rationals
from ..analysis.value_sets import powers
from ..tolerances.root_locus import POINT, REAL_ROOT, ZERO
from .companions import roots_of, roots_of_rows


class Table(NamedTuple):
    """Rows of real polynomials. `coefficients[j]` holds them in powers of s - `centers[j]`.

    The first centre is the origin. `sizes[j]` is a polynomial in abs(s - `centers[j]`) that bounds
    the terms of all rows together.
    """

    centers: Array
    coefficients: Array
    sizes: Array

    @classmethod
    def of(cls, centers: Array, coefficients: Array) -> Table:
        return cls(centers, coefficients, np.abs(coefficients).sum(axis=1))

    @property
    def rows(self) -> int:
        return self.coefficients.shape[1]

    @property
    def monomial(self) -> Array:
        """The rows in powers of s itself."""
        return self.coefficients[0].real

    def plus(self, gain: float, other: Table) -> Table:
        """Return self + gain * other. Terms that cancel keep their size, and so their rounding."""
        coefficients = self.coefficients + gain * other.coefficients
        return Table(self.centers, coefficients, self.sizes + gain * other.sizes)

    def terms(self, s: Array) -> Array:
        """Return the size of the terms at each s, a row for each expansion."""
        distances = np.abs(s - self.centers[:, None])
        with np.errstate(over="ignore"):
            return np.array(list(map(np.polyval, self.sizes, distances)))

    def best(self, s: Array) -> Array:
        """Return the number of the expansion in which each s is evaluated."""
        if len(self.centers) == 1:
            return np.zeros(len(s), int)
        return self.terms(s).argmin(axis=0)

    def values(self, s: Array) -> Array:
        """Return the values of the rows, for each s."""
        best = self.best(s)
        return evaluated(self.coefficients, best, s - self.centers[best])

    def noise(self, s: Array) -> Array:
        """Return for each s the size below which a value counts as zero."""
        best = self.best(s)
        centers = self.centers[best]
        return noise_of(self.coefficients, self.sizes, best, s - centers, centers)

    def enclosing_rows(self, which: int) -> Array:
        """Return the rows about a real centre as exact numbers, and two more for their rounding.

        At a real point, the sizes of those two add up to `ZERO` times the terms.
        """
        noise = ZERO * self.sizes[which]
        is_even = np.arange(len(noise))[::-1] % 2 == 0
        rows = np.vstack([self.coefficients[which].real, noise * is_even, noise * ~is_even])
        return rationals.exact(rows)

    def roots(self) -> Array:
        """Return the roots of each row, filled up with NaN where its degree drops."""
        roots = roots_of_rows(self.monomial)
        for row, found in enumerate(roots) if len(self.centers) > 1 else ():
            _sharpen(found, Table.of(self.centers, self.coefficients[:, [row]]))
        return roots


def evaluated(coefficients: Array, which: Array, offsets: Array) -> Array:
    """Return the rows of `coefficients[which]` at `offsets`, for each pair of those."""
    basis = powers(offsets, coefficients.shape[2])
    if len(coefficients) == 1:
        return basis @ coefficients[0].T
    values = np.empty((len(offsets), coefficients.shape[1]), complex)
    order = np.argsort(which, kind="stable")
    starts = np.searchsorted(which[order], np.arange(len(coefficients) + 1))
    for j in np.flatnonzero(np.diff(starts)):
        points = order[starts[j] : starts[j + 1]]
        values[points] = basis[points] @ coefficients[j].T
    return values


def noise_of(
    coefficients: Array, sizes: Array, which: Array, offsets: Array, centers: Array
) -> Array:
    """Return what counts as zero in the expansions `which`, at `offsets` from their `centers`."""
    terms, distances = np.zeros(len(offsets)), np.abs(offsets)
    for column in sizes.T:  # Horner's rule
        terms *= distances
        terms += column[which] if len(column) > 1 else column
    noise = ZERO * terms
    # A point near a centre is itself rounded, by far more than its offset would be. So the change
    # of the values over that distance counts too.
    near = np.flatnonzero(centers)
    if len(near):
        derivatives = coefficients[..., :-1] * np.arange(sizes.shape[1] - 1, 0, -1)
        slopes = np.abs(evaluated(derivatives, which[near], offsets[near])).sum(axis=1)
        noise[near] += POINT * np.abs(centers[near]) * slopes
    return noise


class Shift:
    """Takes exact polynomials of `count` coefficients to their expansions about `centers`."""

    def __init__(self, centers: Array, count: int) -> None:
        self._shape = len(centers), count
        matrix = np.hstack([_binomial_matrix(center, count) for center in rationals.exact(centers)])
        self._is_complex = np.iscomplexobj(centers)
        self._matrix = np.hstack(rationals.split(matrix)) if self._is_complex else matrix

    def __call__(self, rows: Sequence[Array]) -> Array:
        """Return the rounded `coefficients` of a `Table` of these rows."""
        shifted = np.array(rows, object)
        if self._shape[0] > 1:
            shifted = rationals.product(shifted, self._matrix)
        shifted = shifted.astype(float)
        if self._is_complex:
            real, imaginary = np.hsplit(shifted, 2)
            shifted = real + 1j * imaginary
        return shifted.reshape(len(rows), *self._shape).swapaxes(0, 1)


def _binomial_matrix(center: object, count: int) -> Array:
    """Return the exact matrix whose rows are (w + center)^k in powers of w, highest k first."""
    center_powers: list = [1]
    while len(center_powers) < count:
        center_powers.append(center_powers[-1] * center)
    matrix = np.zeros((count, count), object)
    for k in range(count):
        for power in range(k + 1):
            matrix[-1 - k, -1 - power] = comb(k, power) * center_powers[k - power]
    return matrix


def _sharpen(roots: Array, polynomial: Table) -> None:
    """Replace each of the `roots` from the first expansion by that from the one that suits it."""
    finite = np.flatnonzero(np.isfinite(roots))
    source = np.zeros(len(finite), int)
    each = np.arange(len(finite))
    for j, center in list(enumerate(polynomial.centers))[1:]:
        terms = polynomial.terms(roots[finite])
        better = terms[j] < terms[source, each]
        if not better.any():
            continue
        # Where leading coefficients cancel, rounding may give the expansions different degrees.
        coefficients = polynomial.coefficients[j, 0, -1 - len(finite) :]
        if not coefficients[0]:
            continue
        offsets = roots_of(coefficients if center.imag else coefficients.real)
        found = center + offsets
        if center.imag:  # complex coefficients do not keep a real root on the axis
            found = np.where(np.abs(found.imag) <= REAL_ROOT * np.abs(offsets), found.real, found)
        partners = matched(roots[finite], found)
        roots[finite[better]] = partners[better]
        source[better] = j


def matched(old: Array, new: Array) -> Array:
    """Return the points `new` in the order in which they are nearest to those of `old`."""
    moves = np.fmin(np.abs(old[:, None] - new), 1e100) ** 2
    return new[scipy.optimize.linear_sum_assignment(moves)[1]]
