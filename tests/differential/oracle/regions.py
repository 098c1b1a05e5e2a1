"""Regions by their defining inequalities, with the constructors of `rp.Region`."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from flint import acb, fmpq

from .arithmetic import array, number, sign

#: Sides, as the least and the greatest sign that is possible. Inside is negative.
INSIDE = -1, -1
ANY_SIDE = -1, 1


class Point(NamedTuple):
    """x + j y. The square of y is kept, since it is rational for the roots of a quadratic."""

    x: fmpq | acb
    y: fmpq | acb
    y_squared: fmpq | acb

    @classmethod
    def of(cls, x, y):
        return cls(x, y, y * y)

    def squared_offsets(self, center):
        """Return the squares of the real and the imaginary part of the point less `center`."""
        run = self.x - number(center.real)
        height = number(center.imag)
        if not height:
            return run * run, self.y_squared
        return run * run, self.y_squared - 2 * self.y * height + height * height


def _side_of(excess):
    side = sign(excess)
    return ANY_SIDE if side is None else (side, side)


class Region:
    """An open set. `side` takes a `Point`."""

    def __init__(self, side):
        self.side = side

    def __and__(self, other):
        return Region(lambda s: tuple(map(max, self.side(s), other.side(s))))

    def __or__(self, other):
        return Region(lambda s: tuple(map(min, self.side(s), other.side(s))))

    def __invert__(self):
        return Region(lambda s: tuple(-side for side in reversed(self.side(s))))

    def holds(self, point):
        """Return True, False, or None if it is not certain."""
        least, greatest = self.side(point)
        if greatest < 0:
            return True
        return False if least >= 0 else None

    def excludes_infinity(self):
        """Say whether one of the axes ends outside, which shows far beyond every float."""
        far = fmpq(2) ** 4000
        ends = [Point.of(far * x, far * y) for x, y in [(1, 0), (-1, 0), (0, 1), (0, -1)]]
        return any(self.holds(end) is False for end in ends)

    @classmethod
    def _below_zero(cls, excess):
        return cls(lambda s: _side_of(excess(s)))

    @classmethod
    def half_plane(cls, point, normal):
        x, y, across, up = array([point.real, point.imag, normal.real, normal.imag])
        return cls._below_zero(lambda s: across * (s.x - x) + number(up * (s.y - y)))

    @classmethod
    def left_half_plane(cls, decay=0):
        return cls.half_plane(-decay, 1)

    @classmethod
    def vertical_strip(cls, left, right):
        return cls.half_plane(left, -1) & cls.half_plane(right, 1)

    @classmethod
    def horizontal_strip(cls, half_width):
        return cls._below_zero(lambda s: s.y_squared - number(half_width) ** 2)

    @classmethod
    def ellipse(cls, center, real_semi_axis, imag_semi_axis):
        def excess(s):
            run, rise = s.squared_offsets(center)
            return run / number(real_semi_axis) ** 2 + rise / number(imag_semi_axis) ** 2 - 1

        return cls._below_zero(excess)

    @classmethod
    def disc(cls, center, radius):
        return cls.ellipse(center, radius, radius)

    @classmethod
    def around(cls, poles, radius):
        return reduce(cls.__or__, [cls.disc(pole, radius) for pole in poles])

    @classmethod
    def sector(cls, damping, apex=0):
        def excess(s):
            run, rise = s.squared_offsets(apex)
            return number(damping) ** 2 * (run + rise) - run

        return cls.half_plane(apex, 1) & cls._below_zero(excess)

    @classmethod
    def parabola(cls, decay, curvature):
        return cls._below_zero(lambda s: s.x + number(decay) + number(curvature) * s.y_squared)

    @classmethod
    def hyperbola(cls, decay, damping):
        slope = number(damping) ** 2 / (1 - number(damping) ** 2)
        branches = cls._below_zero(lambda s: number(decay) ** 2 + slope * s.y_squared - s.x * s.x)
        return cls.left_half_plane() & branches

    @classmethod
    def from_specs(cls, *, min_decay, min_damping):
        return cls.left_half_plane(min_decay) & cls.sector(min_damping)

    @classmethod
    def from_lmi(cls, R11, R12):
        R11 = array(R11)
        R12 = array(R12)

        def side(s):
            # A Hermitian matrix is definite if and only if its real form is.
            real = R11 + (R12 + R12.T) * s.x
            imaginary = (R12 - R12.T) * s.y
            return _side_of_definite(np.block([[real, -imaginary], [imaginary, real]]))

        return cls(side)


def _side_of_definite(M):
    """A symmetric matrix is negative definite if and only if every pivot is negative."""
    while M.size:
        side = sign(M[0, 0])
        if side is None:
            return ANY_SIDE
        if side >= 0:
            return side, 1
        M = M[1:, 1:] - np.outer(M[1:, 0], M[0, 1:]) / M[0, 0]
    return INSIDE
