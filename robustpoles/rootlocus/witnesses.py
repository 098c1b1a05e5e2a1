"""A member of a loop with a closed-loop pole at a given point."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._checks import Array
from ..algebra.domain import Domain
from ..results.witness import Witness
from ..tolerances.root_locus import POINT, WITNESS, WITNESS_POLE
from . import zonotopes
from .cover import AffineLoop
from .open_loop import OpenLoop

_MOST_STEPS = 30
_DIFFERENCE = 1e-7  # the step of a difference quotient, as a share of each range


def witness(
    loop: OpenLoop, cover: Sequence[AffineLoop], s: complex, gain: float, scale: float
) -> Witness | None:
    """Return a member with a root at s, where the poles are `scale` apart.

    On an outer set there may be none.
    """
    point = np.array([s])
    tolerance = WITNESS_POLE * scale + 2 * POINT * abs(s)
    for affine in cover:
        table = affine.at(gain)
        if not zonotopes.holds_root(table, point)[0]:
            continue
        guess = affine.x[0] + zonotopes.member_with_root(table, s) @ affine.x[1:]
        x = loop.domain.project(guess[None])[0]
        if not loop.is_affine:
            x = _solved(loop, x, s, gain, table.noise(point)[0])
        if x is None:
            continue
        # Floats have only proposed the member. It counts if the typed loop has that pole.
        values = loop.domain.values(x)
        if (np.abs(loop.typed_poles(values, gain) - s) <= tolerance).any():
            return Witness(values, complex(s))
    return None


def _solved(loop: OpenLoop, x: Array, s: complex, gain: float, noise: float) -> Array | None:
    """Take Gauss-Newton steps from x to a member with the root s. None if they fail."""
    domain = loop.domain
    for _ in range(_MOST_STEPS):
        D, N = loop.polynomials(x + np.vstack([0 * x, np.diag(_DIFFERENCE * domain.widths)]))
        (values,) = D.plus(gain, N).values(np.array([s]))
        if abs(values[0]) <= noise:
            return x
        slopes = (values[1:] - values[0]) / _DIFFERENCE
        trial = x + _step(domain, values[0], slopes, np.ones(len(x), bool))
        # The step is taken anew without the parameters that their bounds hold back.
        moved, least = domain.project(trial[None])[0], 1e-12 * domain.widths
        held = (np.abs(moved - x) <= least) & (np.abs(trial - x) > least)
        x = domain.project((x + _step(domain, values[0], slopes, ~held))[None])[0]
    return x if abs(values[0]) <= WITNESS * noise else None


def _step(domain: Domain, value: complex, slopes: Array, free: Array) -> Array:
    """Return the shortest step of the `free` parameters that cancels `value` to first order."""
    slopes = slopes * free
    for group in domain.groups:  # the weights of a polytope keep their sum
        slopes[group] -= free[group] * slopes[group].sum() / (free[group].sum() or 1)
    jacobian = np.array([slopes.real, slopes.imag])
    return domain.widths * np.linalg.lstsq(jacobian, [-value.real, -value.imag], rcond=1e-9)[0]
