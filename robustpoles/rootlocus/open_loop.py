"""The single loop N / D of a root locus. Its closed-loop poles are the roots of D + k N.

Where poles or zeros crowd, the coefficients of each member are worked out in exact numbers, and
rounded only once they have been expanded about each cluster; see expansions.py.
"""

from __future__ import annotations

import fractions
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._checks import Array
from ..algebra import floats, graph, polynomials, rationals
from ..algebra import plant as wiring
from ..algebra.domain import Domain
from ..algebra.elements import Interval
from ..algebra.graph import Typed
from ..algebra.plant import Plant
from ..analysis.subject import Subject, exact_members
from ..lfts.conversion import checked, constant_of
from ..lfts.derivation import derived
from ..lfts.family import Family
from ..lfts.low_rank import is_harmless
from ..lfts.system import System
from ..realisation.degree import exact_nominal
from ..realisation.fractions import Fraction
from ..tolerances.root_locus import MARKOV
from .branches import Branches
from .clusters import centers_for
from .expansions import Shift, Table


class OpenLoop:
    """`plant` has one input and one output. A transfer function comes with its `fraction` too.

    `family` is the rows [D; N] of a fraction, and otherwise [[A, B], [C, D]].
    """

    def __init__(self, plant: Plant, fraction: Fraction | None) -> None:
        self.plant, self.fraction, self.domain = plant, fraction, Domain(plant.elements)
        node = (
            plant.matrix if fraction is None else polynomials.stacked([fraction.den, fraction.num])
        )
        lft = derived(node, exactly=True, may_round_ranks=cache(self._may_round_ranks))
        self.family = checked(node, Family.of(lft, self.domain), lft)

    def _may_round_ranks(self) -> bool:
        """Say whether the poles do not feel it if a matrix of nearly low rank is given that rank.

        They feel every digit of the coefficients of a fraction.
        """
        if self.fraction is not None or not self.plant.states:
            return False
        A = self.plant.state_matrix

        def matrices(x: Array) -> Array:
            return floats.members(A, self.domain.assignment(x), len(x))

        return is_harmless(matrices, self.domain, A.shape)

    @cached_property
    def is_affine(self) -> bool:
        """Whether the coefficients are affine in independent parameters, or do not vary at all."""
        if not self.family.active.any():
            return True
        return self.fraction is not None and self.family.affine and not self.domain.corners

    @cached_property
    def centers(self) -> Array:
        """The points about which D and N are expanded."""
        nominal, _, generic = self._probes
        moved = None if self.is_affine else self._roots(generic)
        return centers_for(self._roots(nominal), moved, bool(self.plant.dt))

    def polynomials(self, x: Array) -> tuple[Table, Table]:
        """Return D and N with a row a member, multiplied through so as to be polynomial in x."""
        if self.fraction is not None and len(self.centers) == 1:
            # Nothing crowds, so floats will do, and they take all the members at once.
            rows = self.family.matrices(x) * self.family.leads(x)[:, None, None]
            if np.isfinite(rows).all():
                den, num = rows.swapaxes(0, 1)
                return Table.of(self.centers, den[None]), Table.of(self.centers, num[None])
        return self._expanded([self._exact_polynomials(member) for member in x])

    def member(self, x: Array) -> Branches:
        """Return the ordinary root locus of one member, without the zeros of rounding."""
        den, num = self.polynomials(x[None])
        trimmed = num.coefficients.copy()
        trimmed[..., : self.vanishing] = 0
        return Branches(den, Table.of(num.centers, trimmed), bool(self.plant.dt))

    def zonotope(self) -> tuple[Table, Table]:
        """Return D and N of an affine loop: at the centre, and then their change with each step."""
        return self._expanded(self._exact_zonotope)

    def exact_rows(self, gain: float) -> Array:
        """Return the rows of `zonotope` for D + gain N, exactly, in powers of s."""
        den, num = np.array(self._exact_zonotope).swapaxes(0, 1)
        return den + num * rationals.exact([gain])

    def closed(self, low: float, nominal: float, high: float) -> tuple[Subject, Interval]:
        """Return the closed loop with its gain as one more parameter, the first, and that gain."""
        gain = Interval("gain", nominal, low, high, owner="root locus")
        node = graph.reshape(graph.element(gain), (1, 1))
        loop = wiring.feedback(self.plant, Plant(node, 0, (gain,), None), -1)
        return Subject.of(loop._replace(elements=(gain, *self.plant.elements))), gain

    def typed_poles(self, values: dict[str, Any], gain: float) -> Array:
        """Return the closed-loop poles of one member as typed, from exact arithmetic.

        A member that is undefined has none.
        """
        if self.fraction is None:
            closed = wiring.feedback(self.plant, Plant.static(np.array([[gain]])), -1)
            typed = Typed(closed.state_matrix)
        else:
            total = polynomials.added(self.fraction.den, graph.scaled(gain, self.fraction.num))
            typed = Typed(polynomials.as_row(total), polynomial=True)
        poles = exact_members().poles(typed, self.domain.by_element(values))
        return np.zeros(0, complex) if poles is None else poles

    # From exact members to expansions

    @property
    def _lft(self) -> System:
        assert self.family.exact is not None
        return self.family.exact

    @cached_property
    def _probes(self) -> Array:
        """The nominal member, a corner, and a member in general position."""
        rng = np.random.default_rng(0)
        corner = self.domain.extreme(rng.normal(size=(1, self.domain.size)))
        return np.vstack([0 * corner, corner, self.domain.random(1, rng)])

    @cached_property
    def _exact_zonotope(self) -> list[Array]:
        """D and N in the middle of the typed ranges, and their change over each half range."""
        # The deviations of the domain are rounded, which would lose a bound that is next to zero.
        center = np.zeros(self.domain.size, object)
        radii = np.zeros(self.domain.size, object)
        for k, element in enumerate(self.domain.elements[: self.domain.parameters]):
            if isinstance(element, Interval):
                low, high = element.exact_bounds
                center[k] = (low + high) / 2 - fractions.Fraction(element.nominal)
                radii[k] = (high - low) / 2
            else:  # a real block of one entry
                radii[k] = self.domain.high[k]
        _, B, C, _ = self._lft
        steps = np.diag(radii)[self.family.active]
        deviations = rationals.exact(steps[:, self.family.channels])
        changes = [rationals.product(B * delta, C) for delta in deviations]
        return [self._exact_polynomials(center), *changes]

    def _exact_member(self, x: Array) -> tuple[Array, Any]:
        """Return the matrix of `family` at x, and its common denominator det(I - D Delta)."""
        A, B, C, D = self._lft
        delta = rationals.exact(x[self.family.channels])
        if not self.family.coupled:
            return A + rationals.product(B * delta, C), 1
        identity = np.eye(len(D), dtype=object)
        # The polynomials are continuous, so an ill-posed member is replaced by one next to it.
        while not (lead := (loop := rationals.to_flint(identity - D * delta)).det()):
            delta = delta * rationals.flint().fmpq(2**100 - 1, 2**100)
        change = rationals.to_flint(B * delta) * loop.solve(rationals.to_flint(C))
        return A + np.array(change.tolist(), object), lead

    def _exact_polynomials(self, x: Array) -> Array:
        M, lead = self._exact_member(x)
        return lead * (_fraction(M) if self.fraction is None else M)

    def _roots(self, x: Array) -> list[Array]:
        """Return the poles and the zeros of one member, each to the last digit."""
        rows = (Typed(constant_of(row[None]), True) for row in self._exact_polynomials(x))
        found = (exact_members().poles(row, {}) for row in rows)
        return [np.zeros(0, complex) if roots is None else roots for roots in found]

    @cached_property
    def _shift(self) -> Shift:
        count = self.plant.states + 1 if self.fraction is None else self.family.nominal.shape[1]
        return Shift(self.centers, count)

    def _expanded(self, pairs: list[Array]) -> tuple[Table, Table]:
        both = self._shift([row for pair in pairs for row in pair])
        den, num = both[:, 0::2], both[:, 1::2]
        return Table.of(self.centers, den), Table.of(self.centers, num)

    @cached_property
    def vanishing(self) -> int:
        """How many leading coefficients of N are only the rounding of a state-space model.

        The branches take them as zero, so that no false zero is drawn far out. That only shapes the
        picture: the sets of poles, safe gains and witnesses are those of the typed loop.
        """
        if self.fraction is not None:
            return 0
        members = [self._exact_member(x)[0] for x in self._probes]
        real_centers = np.unique(self.centers.real)
        return min(_vanishing_markov(M, center) for M in members for center in real_centers)


def fraction_of(plant: Plant) -> Fraction:
    """Return a known single-channel plant as a fraction, exactly."""
    den, num = _fraction(exact_nominal(plant.matrix))
    return Fraction.of(constant_of(num), constant_of(den))


def _fraction(M: Array) -> Array:
    """Return D and N of [[A, B], [C, D]], from det(sI - A + B C) = D (1 + C (sI - A)^-1 B)."""
    A, B, C, direct = M[:-1, :-1], M[:-1, -1:], M[-1:, :-1], M[-1, -1]
    den, closed = (
        np.array(rationals.to_flint(X).charpoly().coeffs()[::-1], object) for X in (A, A - B * C)
    )
    return np.array([den, closed - den + direct * den])


def _vanishing_markov(M: Array, center: float) -> int:
    """Count the first of D, C B, C (A - center I) B, ... that are zero to within rounding."""
    if M[-1, -1]:
        return 0
    states = len(M) - 1
    A = (M[:-1, :-1] - rationals.exact(center * np.eye(states))).astype(float)
    signal, C = M[:-1, -1].astype(float), M[-1, :-1].astype(float)
    size = np.abs(signal)
    for count in range(1, states + 1):
        if abs(C @ signal) > MARKOV * (np.abs(C) @ size):
            return count
        signal = A @ signal
        size = np.abs(A) @ size
    return states + 1
