"""Exact systems, and their connections by the textbook formulas. Nothing is ever cancelled."""

import copy
from typing import NamedTuple

import control as ct
import numpy as np

from . import arithmetic
from .arithmetic import array, block_diagonal, identity, inverse, matrix, polynomial_sum, zeros


class Sensitivities(NamedTuple):
    S: "System"
    T: "System"
    PS: "System"
    CS: "System"
    Si: "System"
    Ti: "System"


class System:
    """What follows from `*`, `+` and `feedback`."""

    __array_ufunc__ = None  # so that an array on the left defers to this class

    # These two change the family and not the member. So they only leave a mark for `Family`,
    # which reads it if they are the last step.
    fixed = {}
    is_polytope = False

    def fix(self, values):
        marked = copy.copy(self)
        marked.fixed = values
        return marked

    def to_polytope(self):
        marked = copy.copy(self)
        marked.is_polytope = True
        return marked

    def __rmul__(self, other):
        return as_system(other) * self

    def __radd__(self, other):
        return self + other

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -as_system(other)

    def __rsub__(self, other):
        return -self + other

    def sensitivities(self, controller):
        controller = as_system(controller)
        at_output = self * controller
        at_input = controller * self
        outputs, inputs = (as_system(identity(n)) for n in self.shape)
        return Sensitivities(
            S=outputs.feedback(at_output),
            T=at_output.feedback(outputs),
            PS=self.feedback(controller),
            CS=controller.feedback(self),
            Si=inputs.feedback(at_input),
            Ti=at_input.feedback(inputs),
        )


class TransferFunction(System):
    """One input and one output. Every root of the denominator is a pole."""

    shape = 1, 1

    def __init__(self, num, den, dt=0):
        self.num = np.atleast_1d(array(num))
        self.den = np.atleast_1d(array(den))
        self.dt = dt

    def characteristic_polynomial(self):
        return self.den

    def in_state_space(self):
        """Return the controllable canonical form."""
        n = len(self.den) - 1
        lead = arithmetic.divisor(self.den[0])
        den = self.den / lead
        num = arithmetic.padded(self.num, n + 1) / lead
        A = array(np.eye(n, k=-1))
        A[:1] = -den[1:]
        C = num[1:] - den[1:] * num[0]
        return StateSpace(A, array(np.eye(n, 1)), C[None], matrix(num[0]), self.dt)

    def __mul__(self, other):
        other = as_system(other)
        if isinstance(other, StateSpace):
            return self.in_state_space() * other
        num = np.convolve(self.num, other.num)
        return TransferFunction(num, np.convolve(self.den, other.den), self.dt or other.dt)

    def __add__(self, other):
        other = as_system(other)
        if isinstance(other, StateSpace):
            return self.in_state_space() + other
        num = polynomial_sum(np.convolve(self.num, other.den), np.convolve(other.num, self.den))
        return TransferFunction(num, np.convolve(self.den, other.den), self.dt or other.dt)

    def __truediv__(self, other):
        if not isinstance(other, System | ct.LTI):
            return self * (1 / arithmetic.divisor(other))
        other = as_system(other)
        return self * TransferFunction(other.den, other.num, other.dt)

    def __rtruediv__(self, other):
        return as_system(other) / self

    def __pow__(self, power):
        return self if power == 1 else self * self ** (power - 1)

    def feedback(self, other=1):
        other = as_system(other)
        if isinstance(other, StateSpace):
            return self.in_state_space().feedback(other)
        den = polynomial_sum(np.convolve(self.den, other.den), np.convolve(self.num, other.num))
        return TransferFunction(np.convolve(self.num, other.den), den, self.dt or other.dt)


class StateSpace(System):
    def __init__(self, A, B, C, D, dt=0, inputs=(), outputs=()):
        self.A = A
        self.B = B
        self.C = C
        self.D = D
        self.dt = dt
        self.input_labels = list(inputs)
        self.output_labels = list(outputs)

    @property
    def shape(self):
        return self.D.shape

    def characteristic_polynomial(self):
        return arithmetic.characteristic_polynomial(self.A)

    def in_state_space(self):
        return self

    def between(self, left, right):
        """Return left G right, for two matrices."""
        return StateSpace(self.A, self.B @ right, left @ self.C, left @ self.D @ right, self.dt)

    def closed(self, K):
        """Return the loop u = K y + r, from r to y."""
        to_input = inverse(identity(self.shape[1]) - K @ self.D)
        from_state = to_input @ K @ self.C
        A = self.A + self.B @ from_state
        C = self.C + self.D @ from_state
        return StateSpace(A, self.B @ to_input, C, self.D @ to_input, self.dt)

    def __mul__(self, other):
        other = as_system(other).in_state_space()
        if other.shape == (1, 1) and not other.A.size:
            return self.between(identity(self.shape[0]), identity(self.shape[1]) * other.D[0, 0])
        if self.shape == (1, 1) and not self.A.size and other.shape[0] > 1:
            return other * self
        A = np.block([[self.A, self.B @ other.C], [zeros(len(other.A), len(self.A)), other.A]])
        B = np.vstack([self.B @ other.D, other.B])
        C = np.hstack([self.C, self.D @ other.C])
        return StateSpace(A, B, C, self.D @ other.D, self.dt or other.dt)

    def __add__(self, other):
        outputs, inputs = map(identity, self.shape)
        return append(self, other).between(np.hstack([outputs] * 2), np.vstack([inputs] * 2))

    def feedback(self, other=1):
        p, m = self.shape
        K = np.block([[zeros(m, p), -identity(m)], [identity(p), zeros(p, m)]])
        return append(self, other).closed(K)[:p, :m]

    def lft(self, gain):
        """Close u = gain y around the last signals."""
        gain = matrix(gain)
        p = self.shape[0] - gain.shape[1]
        m = self.shape[1] - gain.shape[0]
        return self.closed(block_diagonal([zeros(m, p), gain]))[:p, :m]

    def __getitem__(self, key):
        rows = _positions(key[0], self.output_labels, self.shape[0])
        columns = _positions(key[1], self.input_labels, self.shape[1])
        return self.between(identity(self.shape[0])[rows], identity(self.shape[1])[:, columns])


def _positions(key, labels, count):
    if isinstance(key, slice):
        return list(range(count))[key]
    keys = key if isinstance(key, list) else [key]
    return [labels.index(x) if isinstance(x, str) else x for x in keys]


def as_system(x):
    """Return a system of python-control, a number or a matrix as an exact system."""
    if isinstance(x, System):
        return x
    if isinstance(x, ct.StateSpace):
        return StateSpace(*map(array, (x.A, x.B, x.C, x.D)), x.dt)
    if isinstance(x, ct.TransferFunction):
        ((num,),) = x.num_list
        ((den,),) = x.den_list
        return TransferFunction(num, den, x.dt)
    D = matrix(x)
    if D.size == 1:
        return TransferFunction(D[0], 1)
    return StateSpace(zeros(0, 0), zeros(0, D.shape[1]), zeros(D.shape[0], 0), D)


def append(*systems):
    parts = [as_system(x).in_state_space() for x in systems]
    matrices = [block_diagonal([getattr(part, name) for part in parts]) for name in "ABCD"]
    return StateSpace(*matrices, max(part.dt or 0 for part in parts))
