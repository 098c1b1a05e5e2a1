"""The names that the user's lines see when the oracle runs them."""

from functools import reduce
from types import SimpleNamespace

import control as ct
import numpy as np

from .arithmetic import array, inverse, matrix
from .scalars import Scalar

_scalars = np.frompyfunc(Scalar, 1, 1)


class _Replacing:
    """A module, with some of its names replaced."""

    def __init__(self, module, **replaced):
        self._module = module
        self.__dict__.update(replaced)

    def __getattr__(self, name):
        return getattr(self._module, name)


def _inv(M):
    return _scalars(inverse(matrix(M)))


def _solve(M, B):
    return _inv(M) @ B


def _unrounded_poly(roots):
    return list(reduce(np.convolve, [array([1, -root]) for root in roots]))


def namespace(library, unrounded=False):
    """With `unrounded`, NumPy and python-control multiply out polynomials exactly."""
    numpy = _Replacing(np, linalg=SimpleNamespace(inv=_inv, solve=_solve))
    control = ct
    if unrounded:
        numpy.poly = _unrounded_poly
        control = _Replacing(ct, tf=library.tf)
    return {"rp": library, "P": library.Parameter, "R": library.Region, "np": numpy, "ct": control}
