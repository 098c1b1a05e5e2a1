"""All the members of the `model` that some lines define, each judged against their `region`."""

import itertools
from typing import NamedTuple

import numpy as np
from flint import ctx, fmpq

from . import roots
from .arithmetic import BITS, CannotTell, Undefined, array, divisor, may_be_zero, recorded_divisors
from .elements import Simplex
from .library import Library
from .namespace import namespace
from .regions import Region


class Member(NamedTuple):
    #: Whether it is defined and has all its poles in the region. None if that is not certain.
    is_safe: bool | None
    #: What it divides by, in the order of the lines. Empty if it is undefined.
    divisors: tuple = ()


class Family:
    """`elements` has the ranges by name, and `at` judges a member.

    Denominators of a transfer matrix may share a pole but for rounding. The library then moves
    their coefficients a little, and the oracle does not know how. Such a family `is_rounded`. It
    is read twice, as typed and with its polynomials multiplied out exactly, and the oracle tells
    only what both readings agree on.
    """

    def __init__(self, source):
        self._code = compile(source, "<case>", "exec")

        # The nominal member declares the elements.
        with ctx.workprec(BITS):
            library, names = self._run({})
            model = names["model"]
            self.nominal_poles = roots.estimates(_trimmed(model.characteristic_polynomial()))
        stable = Region.disc(0, 1) if model.dt else Region.left_half_plane()
        self._region = names.get("region") or stable
        self._fixed = {name: library.elements[name].read(x) for name, x in model.fixed.items()}
        self.elements = {k: x for k, x in library.elements.items() if k not in self._fixed}

        # A member that is drawn at random has as many poles as any.
        rng = np.random.default_rng(0)
        generic = {name: x.random(fmpq(1, 1013), rng) for name, x in self.elements.items()}
        with ctx.workprec(BITS):
            self.is_rounded = self._run(self._fixed | generic)[0].nearly_shares_a_pole
            self._degrees = {}
            for unrounded in {False, self.is_rounded}:
                _, names = self._run(self._fixed | generic, unrounded)
                polynomial = names["model"].characteristic_polynomial()
                self._degrees[unrounded] = len(_trimmed(polynomial)) - 1

        # A polytope has weights on the corners of the box, the last parameter changing fastest.
        self._corners = {}
        if model.is_polytope:
            corners = array(list(itertools.product(*[x[1:] for x in self.elements.values()])))
            self._corners = dict(zip(self.elements, corners.T))
            self.elements = {"weights": Simplex(len(corners))}

    def _run(self, values, unrounded=False):
        library = Library(values)
        names = namespace(library, unrounded)
        exec(self._code, names)
        return library, names

    def at(self, values):
        """Judge the member with these exact values."""
        if self._corners:
            values = {name: ends @ values["weights"] for name, ends in self._corners.items()}
        values = self._fixed | values
        readings = [self._member(values, unrounded) for unrounded in sorted(self._degrees)]
        if readings[0].is_safe == readings[-1].is_safe:
            return readings[0]
        return Member(None)

    def _member(self, values, unrounded):
        with ctx.workprec(BITS), recorded_divisors() as divisors:
            try:
                _, names = self._run(values, unrounded)
                polynomial = names["model"].characteristic_polynomial()
                is_safe = self._has_its_poles_inside(polynomial, self._degrees[unrounded])
            except Undefined:
                return Member(False)
            except CannotTell:
                return Member(None)
        return Member(is_safe, tuple(divisors))

    def _has_its_poles_inside(self, polynomial, degree):
        # A member of lower degree has a pole at infinity.
        polynomial = polynomial[-degree - 1 :]
        if self._region.excludes_infinity():
            divisor(polynomial[0])
        elif may_be_zero(polynomial[0]):
            return None

        is_safe = roots.all_inside(polynomial, self._region)

        # Where poles of a transfer matrix meet by chance, the family has modes that this member's
        # McMillan form lacks.
        if is_safe and len(polynomial) <= degree:
            return None
        return is_safe


def _trimmed(polynomial):
    return array(list(itertools.dropwhile(may_be_zero, polynomial)))
