"""States in which floating point resolves the poles.

The companion form of a sharp or fast-sampled filter has poles that one rounding moves across the
boundary. Its exact form has no such trouble. So the states are changed in exact arithmetic, towards
a cascade of the poles, and only the result is rounded. Any change of states is valid, so the floats
that choose it need not be accurate, and the step can be repeated.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from .._checks import Array
from .._linalg import balancing, frobenius, inverses
from ..algebra import rationals
from ..algebra.rationals import exact, product
from ..clock import Clock
from ..lfts.family import Family
from ..lfts.system import System
from ..regions.geometry import Geometry
from ..tolerances.provers import SHAKE

_POOR = 1e4  # a resolvent this many times that of a normal matrix is worth the work
_SHARP = 1e-9  # a blur that does no harm
_ROUNDS = 4


def is_ill_conditioned(A: Array, region: Geometry) -> bool:
    return len(A) > 1 and bool(region.arcs) and _departure(A, region) > _POOR


def _departure(A: Array, region: Geometry) -> float:
    """Compare the resolvent next to each pole with that of a normal matrix."""
    with np.errstate(all="ignore"):
        poles, V = np.linalg.eig(A)
        condition = frobenius(V) * frobenius(inverses(V))
        if condition <= _POOR:
            return 1.0
        points = region.nearest(poles.astype(complex))
        sizes = frobenius(inverses(points[:, None, None] * np.eye(len(A)) - A))
        found = sizes * np.abs(points[:, None] - poles).min(axis=1)
    return float(found.max()) if np.isfinite(found).all() else np.inf


def _blur(family: Family, region: Geometry) -> Array:
    """Measure how rounding changes det(sI - member) on the boundary, for each of a few members.

    States that suit the nominal member can mix the large terms of the others into every entry. A
    member with a pole on the boundary is blurred in any states, so it must not speak for the rest.
    """
    rng, domain = np.random.default_rng(0), family.domain
    x = np.vstack([np.zeros(domain.size), 0.5 * domain.extreme(rng.normal(size=(2, domain.size)))])
    with np.errstate(all="ignore"):
        members = np.nan_to_num(family.matrices(x), posinf=0, neginf=0)
        shaken = members * (1 + SHAKE * rng.normal(size=members.shape))
        poles, again = (np.sort(np.linalg.eigvals(M)) for M in (members, shaken.swapaxes(1, 2)))
        points = region.nearest(poles.astype(complex).ravel()).reshape(*poles.shape, 1)
        ratios = np.prod((points - again[:, None]) / (points - poles[:, None]), axis=2)
    return np.nan_to_num(np.abs(ratios - 1), nan=np.inf, posinf=np.inf).max(axis=1)


def _blurs_no_more(changed: Family, given: Family, region: Geometry) -> bool:
    allowed = np.maximum(_blur(given, region), _SHARP)
    return bool((_blur(changed, region) <= allowed).all())


def conditioned(family: Family, region: Geometry, clock: Clock | None = None) -> Family:
    """Return the same family in better states, if any are found."""
    if family.exact is None:
        return family
    A, B, C, D = family.exact
    best, least = family, _departure(family.nominal, region)
    T, changed = np.eye(len(A), dtype=object), A
    try:
        for _ in range(_ROUNDS):
            if clock is not None and clock.expired():
                break
            T = product(T, exact(_towards_a_cascade(changed, region)))
            inverse = rationals.inverse(T)
            changed = product(inverse, product(A, T))
            system = System(changed, product(inverse, B), product(C, T), D)
            found = family.with_system(System(*map(rationals.rounded, system)))
            found = found.with_system(found.system.scaled(found.balancing()))
            departure = _departure(found.nominal, region)
            if departure < least and _blurs_no_more(found, family, region):
                best, least = found, departure
            if departure < _POOR / 10:
                break
    except (ArithmeticError, ValueError):  # the change was singular, or left the range of floats
        pass
    return best


def _towards_a_cascade(A: Array, region: Geometry) -> Array:
    """Return Schur vectors, scaled so that no coupling is much above the depth of its poles."""
    shift = float(rationals.rounded(np.diag(A)).real.mean())
    M = rationals.rounded(A - exact(shift * np.eye(len(A))))
    scale = balancing(M)
    T, Z = scipy.linalg.schur(M * scale / scale[:, None])
    poles = np.diag(T) + shift + 0j
    pairs = np.flatnonzero(np.diag(T, -1))
    poles[pairs] += 1j * np.sqrt(np.abs(T[pairs, pairs + 1] * T[pairs + 1, pairs]))
    poles[pairs + 1] = poles[pairs]
    depth = np.abs(region.nearest(poles) - poles)
    allowed = np.maximum(np.sqrt(np.outer(depth, depth)), np.abs(poles[:, None] - poles))
    logs = np.zeros(len(T))
    with np.errstate(all="ignore"):
        room = np.log2(allowed / np.abs(T))
        for j in range(1, len(T)):
            logs[j] = np.min(logs[:j] + room[:j, j], initial=0.0, where=np.isfinite(room[:j, j]))
            if T[j, j - 1]:  # the two states of a pair get couplings of one size
                turn = np.log2(abs(T[j, j - 1] / T[j - 1, j])) / 2
                others = logs[: j - 1] + room[: j - 1, j]
                logs[j] = np.min(others, initial=logs[j - 1] + turn, where=np.isfinite(others))
                logs[j - 1] = logs[j] - turn
    return scale[:, None] * Z * 2.0 ** np.round(logs)
