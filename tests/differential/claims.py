"""What the oracle says about a claim: that members are safe, or that a witness fails.

Each function raises `Disagreement` if the claim is false, and else returns whether the oracle
could tell. A claim of safety is tried on members, so it can be refuted but not proven.
"""

import itertools

import numpy as np
from flint import acb

from .oracle.arithmetic import number, sign

#: The end of a bracket is tried this far to its safe side, since a size in floats is rounded.
ROUNDING = 1e-12
#: The same where the member that fails is only near the witness: it is undefined and no float, or
#: the library has moved coefficients by a few roundings.
NEAR = 1e-6
MOST_VERTICES = 16
RANDOM_MEMBERS = 6


class Disagreement(AssertionError):
    """The first argument is the kind."""


class Claims:
    """Claims about one family. Elements in `held` keep their declared range at every scale."""

    def __init__(self, family, held=()):
        self.family = family
        self.held = held
        self.rounding = NEAR if family.is_rounded else ROUNDING

    def safe_below(self, what, lower, suspects=()):
        """Check the safe end of a bracket. One above 1 also vouches for the declared ranges."""
        told = self.safe(what, lower * (1 - 2 * self.rounding), suspects)
        if 1 < lower < 1 + NEAR:
            told &= self.safe(what, 1.0)
        return told

    def safe(self, what, scale, suspects=()):
        """Check that no member up to this scale fails. `suspects` are witnesses of any size."""
        tried = [(values, self.family.at(values)) for values in self._members(scale, suspects)]
        nominal = tried[0][1]
        for values, member in tried:
            if member.is_safe is False:
                raise Disagreement(f"{what}: a false proof", f"up to {scale}; {values} fails")
            if _crosses_zero(nominal, member):
                detail = f"up to {scale}; a member on the way to {values} is undefined"
                raise Disagreement(f"{what}: a false proof", detail)
        return all(member.is_safe for _, member in tried)

    def fails(self, what, witness, scale=None):
        """Check that a witness fails, and that it is within a scale or else the declared ranges."""
        values = self._read(witness)
        is_sharp = not np.isinf(witness.pole) and not self.family.is_rounded
        size = self._size(values)
        if float(size) > (1 if scale is None else scale) * (1 + (ROUNDING if is_sharp else NEAR)):
            detail = f"the witness has the size {float(size)}"
            raise Disagreement(f"{what}: a false failure", detail)
        for name in self.held:
            if self.family.elements[name].size(values[name]) > number(1 + ROUNDING):
                raise Disagreement(f"{what}: a false failure", f"{name} is out of its range")

        # The end of a range may be no float. The witness then stands for that end, which must fail.
        if scale is None and size > 1:
            values = self._scaled(values, 1 / size)

        is_safe = self.family.at(values).is_safe
        if is_safe and not is_sharp:
            is_safe = self._is_safe_near(values)
        if is_safe:
            raise Disagreement(f"{what}: the witness does not fail", repr(witness))
        return is_safe is False

    def _is_safe_near(self, values):
        before, after = (self.family.at(self._scaled(values, 1 + x)) for x in (-NEAR, NEAR))
        if before.is_safe is False or after.is_safe is False or _crosses_zero(before, after):
            return False

        # A divisor that is complex, or a square, can reach zero with no change of sign.
        at_witness = self.family.at(values).divisors
        for first, middle, last in zip(before.divisors, at_witness, after.divisors):
            if not abs(acb(first - middle)) + abs(acb(last - middle)) < abs(acb(middle)):
                return None
        return before.is_safe and after.is_safe

    def _members(self, scale, suspects):
        """Yield the nominal member, the suspects, the vertices and some members at random."""
        elements = self.family.elements
        rng = np.random.default_rng(0)
        scales = {name: number(1 if name in self.held else scale) for name in elements}
        yield {name: x.nominal for name, x in elements.items()}

        # A suspect that is too large is drawn in, since the claim is sharpest in its direction.
        for values in map(self._read, filter(None, suspects)):
            size = float(self._size(values))
            yield values if size < scale else self._scaled(values, scale / size * (1 - ROUNDING))

        extremes = [x.extremes(scales[name], rng) for name, x in elements.items()]
        vertices = list(itertools.product(*extremes))
        for k in rng.permutation(len(vertices))[:MOST_VERTICES]:
            yield dict(zip(elements, vertices[k]))
        for _ in range(RANDOM_MEMBERS):
            yield {name: x.random(scales[name], rng) for name, x in elements.items()}

    def _read(self, witness):
        """As in `model.at`, an element that is left out is nominal."""
        elements = self.family.elements
        given = {name: elements[name].read(value) for name, value in witness.values.items()}
        return {name: x.nominal for name, x in elements.items()} | given

    def _size(self, values):
        growing = [name for name in values if name not in self.held]
        return max((self.family.elements[k].size(values[k]) for k in growing), default=0)

    def _scaled(self, values, factor):
        scaled = dict(values)
        for name in values.keys() - self.held:
            nominal = self.family.elements[name].nominal
            scaled[name] = nominal + (values[name] - nominal) * number(factor)
        return scaled


def _crosses_zero(first, second):
    """Say whether a divisor has opposite signs in two members, and so is zero between them."""
    if not all(sign(x) for x in first.divisors + second.divisors):
        return False  # a complex one can go around zero
    return any(sign(a) != sign(b) for a, b in zip(first.divisors, second.divisors))
