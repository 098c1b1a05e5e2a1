"""The ranges of the elements, exactly as they were declared.

Each kind has a `nominal` value, and at a scale its `extremes` and `random` values. The `size` of a
value is the least scale that holds it. Values are exact, and a float converts with `read`.
"""

from typing import NamedTuple

import numpy as np
from flint import fmpq

from .arithmetic import array, number

#: The norm of a block is taken in floats, so blocks are drawn this much smaller than they may be.
NORM_ROUNDING = 1e-13


class Interval(NamedTuple):
    nominal: fmpq
    low: fmpq
    high: fmpq

    @classmethod
    def declared(cls, nominal, bounds=None, percent=None, plus_minus=None):
        nominal = number(nominal)
        if bounds is not None:
            return cls(nominal, *array(bounds))
        spread = number(plus_minus) if percent is None else abs(nominal) * number(percent) / 100
        return cls(nominal, nominal - spread, nominal + spread)

    def read(self, value):
        return number(value)

    def size(self, value):
        if value == self.nominal:
            return fmpq(0)
        end = self.high if value > self.nominal else self.low
        if end == self.nominal:
            return number(np.finfo(float).max)
        return (value - self.nominal) / (end - self.nominal)

    def extremes(self, scale, rng):
        return [self.nominal + scale * (end - self.nominal) for end in (self.low, self.high)]

    def random(self, scale, rng):
        low, high = self.extremes(scale, rng)
        return low + (high - low) * fmpq(int(rng.integers(1, 1009)), 1009)


class Simplex(NamedTuple):
    """The weights of a polytope, which grows about its centroid."""

    vertices: int

    @property
    def nominal(self):
        return self.read([1] * self.vertices)

    def read(self, value):
        weights = array(value)
        return weights / weights.sum()

    def size(self, value):
        return 1 - self.vertices * value.min()

    def extremes(self, scale, rng):
        return [self._towards(corner, scale) for corner in np.eye(self.vertices)]

    def random(self, scale, rng):
        return self._towards(rng.integers(1, 1009, self.vertices), scale)

    def _towards(self, weights, scale):
        return self.nominal + (self.read(weights) - self.nominal) * scale


class Block(NamedTuple):
    """A matrix of bounded 2-norm."""

    shape: tuple[int, int]
    radius: float
    is_real: bool

    @property
    def nominal(self):
        return array(np.zeros(self.shape))

    def read(self, value):
        return array(np.reshape(value, self.shape))

    def size(self, value):
        entries = [[complex(x) if hasattr(x, "imag") else float(x) for x in row] for row in value]
        return number(np.linalg.norm(entries, 2) / self.radius)

    def extremes(self, scale, rng):
        """Return a few of them: two that are real, and two more of the block's own field."""
        real = rng.normal(size=self.shape)
        directions = [real, -real, self._direction(rng), self._direction(rng)]
        return [self._at_norm(direction, scale) for direction in directions]

    def random(self, scale, rng):
        return self._at_norm(self._direction(rng), scale * number(rng.uniform(0.5, 1)))

    def _direction(self, rng):
        real, imaginary = rng.normal(size=(2, *self.shape))
        return real if self.is_real else real + 1j * imaginary

    def _at_norm(self, direction, scale):
        norm = float(scale) * self.radius * (1 - NORM_ROUNDING)
        return array(direction / np.linalg.norm(direction, 2) * norm)
