"""Exact Jacobians of the user's function, by dual numbers."""

from .arithmetic import matrix
from .scalars import Scalar


class Dual:
    """A value, with its derivative along one direction."""

    def __init__(self, level, slope):
        self.level = Scalar(level)
        self.slope = Scalar(slope)

    def __add__(self, other):
        other = _dual(other)
        return Dual(self.level + other.level, self.slope + other.slope)

    def __mul__(self, other):
        other = _dual(other)
        return Dual(self.level * other.level, self.slope * other.level + self.level * other.slope)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def sin(self):
        return Dual(self.level.sin(), self.slope * self.level.cos())

    def tanh(self):
        return Dual(self.level.tanh(), self.slope * (1 - self.level.tanh() ** 2))


def _dual(x):
    return x if isinstance(x, Dual) else Dual(x, 0)


def jacobian(function, point):
    columns = []
    for direction in range(len(point)):
        moving = [Dual(x, int(k == direction)) for k, x in enumerate(point)]
        columns.append([_dual(y).slope for y in function(moving)])
    return matrix(columns).T
