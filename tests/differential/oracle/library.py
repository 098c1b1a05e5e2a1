"""Stand-ins for the functions of `rp` that build one member, by what the manual says of them."""

import itertools
import operator
from functools import reduce
from math import comb, factorial

import control as ct
import numpy as np

from . import arithmetic, systems, transfer_matrices
from .arithmetic import array, block_diagonal, identity, inverse, matrix, number, zeros
from .derivatives import jacobian
from .elements import Block, Interval, Simplex
from .regions import Region
from .scalars import Scalar
from .systems import StateSpace, TransferFunction, as_system


class Library:
    """`values` gives the elements by name; one that is left out is nominal."""

    Region = Region
    append = staticmethod(systems.append)

    def __init__(self, values):
        self.values = values
        self.elements = {}
        self.nearly_shares_a_pole = False

    def _value(self, name, element):
        self.elements[name] = element
        return self.values.get(name, element.nominal)

    # Elements

    def Parameter(self, name, nominal, **spread):
        return Scalar(self._value(name, Interval.declared(nominal, **spread)))

    def NormBounded(self, name, shape, radius=1.0, *, field="complex"):
        shape = shape if isinstance(shape, tuple) else (shape, shape)
        value = self._value(name, Block(shape, radius, field == "real"))
        return Scalar(value[0, 0]) if shape == (1, 1) else value

    # Models

    def tf(self, num, den=None, dt=0):
        if isinstance(num, str):
            return TransferFunction([1, 0], 1, dt)
        if den is None:
            return self._transfer_matrix([list(map(as_system, row)) for row in num])
        if not isinstance(den[0], list):
            return TransferFunction(num, den, dt)
        rows = [[TransferFunction(*entry, dt) for entry in zip(*row)] for row in zip(num, den)]
        return self._transfer_matrix(rows)

    def _transfer_matrix(self, rows):
        system = transfer_matrices.realised(rows)
        self.nearly_shares_a_pole |= transfer_matrices.nearly_share_a_pole(rows)
        return system

    def ss(self, A, B=None, C=None, D=0, dt=0, *, E=None, inputs=(), outputs=()):
        if isinstance(A, ct.TransferFunction) and not A.issiso():
            nums = [[list(num) for num in row] for row in A.num_list]
            dens = [[list(den) for den in row] for row in A.den_list]
            system = self.tf(nums, dens, A.dt)
        elif isinstance(A, systems.System | ct.LTI):
            system = as_system(A).in_state_space()
        else:
            system = _state_space(A, B, C, D, dt)
        A = system.A
        B = system.B
        if E is not None:
            solving = inverse(matrix(E))
            A = solving @ A
            B = solving @ B
        return StateSpace(A, B, system.C, system.D, system.dt, _names(inputs), _names(outputs))

    def PolyMatrix(self, coefficients, dt=0):
        entries = np.stack([matrix(M) for M in coefficients], axis=-1)
        return TransferFunction(1, _determinant(entries), dt)

    def LFTUncertainty(self, A, B, C, D=0, *, blocks=None, dt=0):
        system = _state_space(A, B, C, D, dt)
        diagonal = []
        for block in blocks or [self.NormBounded("Delta", system.shape[::-1])]:
            element, repeats = block if isinstance(block, tuple) else (block, 1)
            diagonal += [matrix(element)] * repeats
        return system.closed(block_diagonal(diagonal))

    def PolytopeUncertainty(self, vertices, dt=0):
        weights = self._value("weights", Simplex(len(vertices)))
        return self.ss(sum(matrix(A) * weight for A, weight in zip(vertices, weights)), dt=dt)

    @property
    def IntervalMatrix(self):
        def entrywise(lower, upper, *, nominal, dt=0):
            A = matrix(nominal)
            for i, j in np.argwhere(np.less(lower, upper)):
                bounds = lower[i][j], upper[i][j]
                A[i, j] = self.Parameter(f"a[{i},{j}]", nominal[i][j], bounds=bounds).value
            return self.ss(A, dt=dt)

        def affine(A0, directions, bounds, dt=0):
            A = matrix(A0)
            for k, direction in enumerate(directions):
                A = A + matrix(direction) * self.Parameter(f"p{k}", 0, bounds=bounds[k]).value
            return self.ss(A, dt=dt)

        entrywise.affine = affine
        return entrywise

    # Connections

    def series(self, *parts):
        return reduce(operator.mul, map(as_system, reversed(parts)))

    def parallel(self, *parts):
        return reduce(operator.add, map(as_system, parts))

    def feedback(self, forward, backward=1):
        return as_system(forward).feedback(backward)

    def lft(self, plant, gain):
        return plant.lft(gain)

    def interconnect(self, parts, *, inputs=(), outputs=(), connections=None, **_external):
        """Return the loop with all its signals, since the choice of them moves no pole."""
        whole = systems.append(*parts)
        K = zeros(*whole.shape[::-1])
        if connections is None:
            sinks = [name for part in parts for name in part.input_labels]
            sources = [name for part in parts for name in part.output_labels]
            K += array(np.equal.outer(sinks, sources).astype(int))
        else:
            # Each part has one input and one output here.
            for (sink, _), (source, _, *gain) in connections:
                K[sink, source] = number(gain[0] if gain else 1)
        return whole.closed(K)

    # Sampling, delays and linearisation

    def c2d(self, system, period, method="zoh"):
        system = system.in_state_space()
        n, m = system.B.shape
        A = system.A * number(period)
        B = system.B * number(period)
        if method == "zoh":
            held = arithmetic.exponential(np.block([[A, B], [zeros(m, n + m)]]))
            return StateSpace(held[:n, :n], held[:n, n:], system.C, system.D, period)

        # The generalised bilinear transform.
        weight = number({"euler": 0, "tustin": 0.5}[method])
        solving = inverse(identity(n) - A * weight)
        C = system.C @ solving
        D = system.D + C @ B * weight
        return StateSpace(solving @ (identity(n) + A * (1 - weight)), solving @ B, C, D, period)

    def pade(self, delay, n):
        powers = range(n, -1, -1)
        den = [comb(n, k) * factorial(2 * n - k) * (1 / Scalar(delay)) ** (n - k) for k in powers]
        return [(-1) ** k * coefficient for k, coefficient in zip(powers, den)], den

    def linearize(self, system, x, u, params):
        n = len(x)
        AB = jacobian(lambda point: system.updfcn(0, point[:n], point[n:], params), [*x, *u])
        return _state_space(AB[:, :n], AB[:, n:], identity(n), 0, system.dt)


def _names(signals):
    return [signals] if isinstance(signals, str) else signals


def _state_space(A, B, C, D, dt):
    A = matrix(A)
    B = zeros(len(A), 0) if B is None else matrix(B)
    C = zeros(0, len(A)) if C is None else matrix(C)
    return StateSpace(A, B, C, zeros(len(C), B.shape[1]) + matrix(D), dt)


def _determinant(entries):
    """Return the determinant of a matrix of polynomials, by Leibniz's formula."""
    total = 0
    for columns in itertools.permutations(range(len(entries))):
        swaps = sum(a > b for a, b in itertools.combinations(columns, 2))
        term = reduce(np.convolve, [row[column] for row, column in zip(entries, columns)])
        total = total + term * (-1) ** swaps
    return total
