"""From the matrices of a D_R region to the shapes whose intersection it is."""

from __future__ import annotations

import numpy as np
import scipy.linalg
import scipy.optimize
from scipy.sparse.csgraph import connected_components

from .._checks import Array
from ..errors import InputError
from .convex import ConvexShape
from .shapes import Disc, HalfPlane, Shape
from .tree import Leaf

_EMPTY = "the region that R11, R12 and R22 define is empty; check their signs"


def leaves_of(R11: Array, R12: Array, R22: Array) -> list[Leaf]:
    """Split R11 + R12 s + R12' conj(s) + R22 |s|^2 < 0 into sets that cannot be split further."""
    leaves = []
    for part in _uncoupled(np.abs(R11) + np.abs(R12) + np.abs(R22) > 0):
        forms = R11[part], R12[part], R22[part]
        leaves += _order_one(*forms) if len(forms[0]) == 1 else _higher_order(*forms)
    return leaves


def _uncoupled(pattern: Array) -> list[tuple[Array, ...]]:
    count, labels = connected_components(pattern, directed=False)
    return [np.ix_(labels == k, labels == k) for k in range(count)]


def _order_one(R11: Array, R12: Array, R22: Array, origin: complex = 0) -> list[Leaf]:
    """Return the half plane, disc or disc exterior in s - origin; nothing for the whole plane."""
    a, b, c = float(R11[0, 0].real), complex(R12[0, 0]), float(R22[0, 0].real)
    if c == 0 and b != 0:
        return [Leaf(HalfPlane.through(origin - a / (2 * b), b.conjugate()))]
    squared = (abs(b) ** 2 - a * c) / c**2 if c else 0.0
    if squared > 0:
        return [Leaf(Disc(origin - b.conjugate() / c, squared**0.5), outside=c < 0)]
    if c > 0 or (c == 0 and a >= 0):
        raise InputError(_EMPTY)
    if c < 0 and squared == 0:
        raise InputError("R11, R12 and R22 define the plane less one point; give it a radius")
    return []


def _higher_order(R11: Array, R12: Array, R22: Array) -> list[Leaf]:
    """Normalise at an inner point, and look for blocks that a change of basis uncouples."""
    center = _inner_point(R11, R12, R22)
    T = np.linalg.inv(np.linalg.cholesky(-_value(R11, R12, R22, center)))
    S12, S22 = (T @ R @ T.conj().T for R in (R12 + R22 * center.conjugate(), R22))
    parts = [S12 + S12.conj().T, 1j * (S12 - S12.conj().T), S22]
    parts = [part / (np.linalg.norm(part) or 1) for part in parts]
    U = np.linalg.eigh(0.613 * parts[0] + 0.877 * parts[1] + 0.359 * parts[2])[1]
    blocks = _uncoupled(np.abs(U.conj().T @ np.array(parts) @ U).sum(axis=0) > 1e-12)
    S12, S22 = (_denoised(U.conj().T @ S @ U) for S in (S12, S22))
    leaves = []
    for block in blocks:
        B12, B22 = S12[block], S22[block]
        identity = np.eye(len(B12))
        if len(B12) == 1:
            leaves += _order_one(-identity, B12, B22, center)
            continue
        forms = (R11, R12, R22)
        if len(blocks) > 1:
            forms = (_value(-identity, B12, B22, -center), B12 - B22 * center.conjugate(), B22)
        leaves.append(Leaf(_convex(center, B12, B22, forms)))
    return leaves


def _denoised(S: Array) -> Array:
    noise = 1e-14 * np.abs(S).max()
    return S.real * (np.abs(S.real) > noise) + 1j * S.imag * (np.abs(S.imag) > noise)


def _convex(center: complex, S12: Array, S22: Array, forms: tuple[Array, Array, Array]) -> Shape:
    """Return the set -I + S12 z + S12' conj(z) + S22 |z|^2 < 0, where z = s - center."""
    values, vectors = np.linalg.eigh(S22)
    noise = 1e-12 * np.abs(values).max()
    if values[0] < -noise:
        raise InputError(
            "R22 must be positive semidefinite on coupled blocks of order two or more; "
            "build a region that is not convex from convex ones with &, | and ~"
        )
    root = vectors[:, values > noise] * np.sqrt(values[values > noise])
    linear = np.pad(np.hstack([S12, root]), ((0, root.shape[1]), (0, 0)))  # Schur complement
    Fx, Fy = linear + linear.conj().T, 1j * (linear - linear.conj().T)
    if len(Fx) == 2:  # det(I - x Fx - y Fy) = 1 - x tr(Fx) - y tr(Fy) + a x^2 + b x y + c y^2
        a, c = np.linalg.det(Fx).real, np.linalg.det(Fy).real
        b = np.linalg.det(Fx + Fy).real - a - c
        if a < 0 and abs(a - c) + abs(b) <= -1e-14 * a:
            offset = complex(np.trace(Fx).real, np.trace(Fy).real) / (2 * a)
            return Disc(center + offset, float(np.sqrt(abs(offset) ** 2 - 1 / a)))
    return ConvexShape(center, Fx, Fy, forms)


def _value(R11: Array, R12: Array, R22: Array, s: complex) -> Array:
    return R11 + R12 * s + (R12 * s).conj().T + R22 * abs(s) ** 2


def _inner_point(R11: Array, R12: Array, R22: Array) -> complex:
    """Find a point inside: between the crossings of the real axis, or else by descent."""

    def height(s: complex) -> float:
        F = _value(R11, R12, R22, s)
        scale = np.sqrt(np.abs(np.diag(F))) + 1e-150
        return float(np.linalg.eigvalsh(F / scale / scale[:, None])[-1])

    I, O = np.eye(len(R11)), np.zeros(R11.shape)
    roots = scipy.linalg.eigvals(
        np.block([[O, I], [-R11, -R12 - R12.conj().T]]), np.block([[I, O], [O, R22]])
    )
    unit = float(np.linalg.norm(R11) / (np.linalg.norm(R12) or np.inf)) or 1.0
    cuts = np.unique(roots[np.abs(roots) < 1e12 * unit].real)
    cuts = cuts if len(cuts) else np.zeros(1)
    margin = max(unit, np.ptp(cuts))
    trials = [*(cuts[1:] + cuts[:-1]) / 2, cuts[0] - margin, cuts[-1] + margin]
    best = complex(min(trials, key=height))
    if height(best) > -1e-12:
        x, y = scipy.optimize.minimize(
            lambda p: max(
                np.linalg.eigvalsh(_value(R11, R12, R22, margin * complex(*p)))[-1],
                -np.linalg.norm(R11),
            ),
            [best.real / margin, 0.1],
            method="Nelder-Mead",
            options={"initial_simplex": [[best.real / margin, 0], [1, 1], [-1, -0.7]]},
        ).x
        best = margin * complex(x, y)
    if height(best) > -1e-12:
        raise InputError(_EMPTY)
    return best
