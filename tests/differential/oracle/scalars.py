"""What an element is in the user's lines: a number with which nothing is rounded.

NumPy takes it as an object, so `np.sin(x)` calls `x.sin()`, and arrays of it work as usual.
"""

import operator

import control as ct
import numpy as np
from flint import acb, arb, fmpq

from .arithmetic import CannotTell, Undefined, divisor, number, sign
from .systems import as_system


def _divide(first, second):
    return first / divisor(second)


def _operator(apply, reflected=False):
    def method(self, other):
        if isinstance(other, ct.LTI):
            operands = as_system(self), as_system(other)
            return apply(*reversed(operands)) if reflected else apply(*operands)
        if not isinstance(other, Scalar | fmpq | acb | int | float | complex | np.number):
            return NotImplemented
        operands = self.value, number(other)
        return Scalar(apply(*reversed(operands)) if reflected else apply(*operands))

    return method


def _function(name):
    return lambda self: Scalar(getattr(acb(self.value), name)())


class Scalar:
    def __init__(self, value):
        self.value = number(value)

    __add__ = __radd__ = _operator(operator.add)
    __mul__ = __rmul__ = _operator(operator.mul)
    __sub__ = _operator(operator.sub)
    __rsub__ = _operator(operator.sub, reflected=True)
    __truediv__ = _operator(_divide)
    __rtruediv__ = _operator(_divide, reflected=True)

    sin = _function("sin")
    cos = _function("cos")
    arctan = _function("atan")
    sinh = _function("sinh")
    cosh = _function("cosh")
    tanh = _function("tanh")
    exp = _function("exp")

    def __neg__(self):
        return Scalar(-self.value)

    def __pow__(self, power):
        if power < 0:
            return (1 / self) ** -power
        if isinstance(power, int):
            return Scalar(self.value**power)
        return Scalar(acb(self._not_negative() ** power))

    def _not_negative(self):
        side = sign(self.value)
        if side is None:
            raise CannotTell
        if side < 0:
            raise Undefined
        return acb(self.value).real

    def _positive(self):
        divisor(self.value)
        return self._not_negative()

    def tan(self):
        return self.sin() / self.cos()

    def sqrt(self):
        return Scalar(acb(self._not_negative().sqrt()))

    def hypot(self, other):
        return (self**2 + Scalar(other) ** 2).sqrt()

    def log(self):
        return Scalar(acb(self._positive().log()))

    def log10(self):
        """The ball is a point at the powers of ten."""
        return Scalar(acb(self._positive().log_base(10)))

    def deg2rad(self):
        return Angle(self.value / 180)

    radians = deg2rad


class Angle(Scalar):
    """A rational multiple of pi. Its sine and cosine are exact wherever they are rational."""

    def __init__(self, half_turns: fmpq):
        super().__init__(acb.pi() * half_turns)
        self.half_turns = half_turns

    def sin(self):
        return Scalar(acb(arb.sin_pi_fmpq(self.half_turns)))

    def cos(self):
        return Scalar(acb(arb.cos_pi_fmpq(self.half_turns)))
