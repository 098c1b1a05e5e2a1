"""A case is Python source, which the package runs and the oracle runs again."""

import control as ct
import numpy as np


def executed(source, package):
    """Return the names that the lines define."""
    names = {"ct": ct, "np": np, "rp": package, "P": package.Parameter, "R": package.Region}
    exec(source, names)
    return names


def text(x):
    """Return a number or an array as source, to the last bit."""
    return repr(np.asarray(x).tolist())


class Writer:
    """All the choices of a case come from one seed."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.lines, self.parameters = [], []

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def chance(self, probability):
        return self.rng.random() < probability

    def number(self, low, high):
        """Return a number of a few digits, as people type them, spread evenly in its logarithm."""
        digits = self.pick(1, 2, 3, 16)
        return float(f"{np.exp(self.rng.uniform(np.log(low), np.log(high))):.{digits}g}")

    def matrix(self, rows, cols, whole=None):
        if self.chance(0.5) if whole is None else whole:
            return self.rng.integers(-4, 5, (rows, cols)).astype(float)
        return self.rng.normal(size=(rows, cols)).round(self.rng.choice([2, 16]))

    def stable_matrix(self, n, discrete):
        A = self.pick(
            self.matrix(n, n), self.matrix(n, n), np.triu(self.matrix(n, n)), np.eye(n, k=1)
        )
        poles = np.linalg.eigvals(A)
        if discrete:
            size = np.abs(poles).max()
            return A / (size * (1 + self.number(0.01, 2))) if size > 0.1 else A
        return A - round(poles.real.max() + self.number(0.02, 3), 2) * np.eye(n)

    def parameter(self, nominal, most=3):
        """Return a parameter near `nominal`: a new one, or a multiple of one that is there."""
        if len(self.parameters) >= most or (self.parameters and self.chance(0.25)):
            name, value = self.pick(*self.parameters)
            return f"({float(nominal / value)!r} * {name})"
        name, nominal = "abcdef"[len(self.parameters)], float(nominal)
        ends = sorted(nominal * (1 + k * self.number(0.02, 0.9)) for k in (-1, 3))
        spread = self.pick(f"percent={self.number(1, 80)}", f"bounds={tuple(ends)}")
        self.lines.append(f"{name} = P({name!r}, {nominal!r}, {spread})")
        self.parameters.append((name, nominal))
        return name

    def define(self, name, source):
        self.lines.append(f"{name} = {source}")
        return name
