"""Regions from time-domain specifications, in the s-plane and in the z-plane."""

from __future__ import annotations

import warnings

import numpy as np

from .._checks import Array
from ..errors import InputError
from .shapes import Disc, HalfPlane, Shape

_SAMPLES = 2000


def sector(damping: float, apex: float) -> list[Shape]:
    """Return the half planes whose intersection has a damping ratio above `damping`."""
    normal = complex(np.sqrt(1 - damping**2), damping)
    return [HalfPlane.through(apex, normal), HalfPlane.through(apex, normal.conjugate())]


def continuous(decay: float, damping: float, frequency: float) -> list[Shape]:
    """Return the shapes whose intersection meets the specifications in the s-plane."""
    shapes: list[Shape] = [HalfPlane(1 + 0j, -decay)] if decay or not damping else []
    shapes += sector(damping, 0.0) if damping else []
    return shapes + ([Disc(0j, frequency)] if np.isfinite(frequency) else [])


def discrete(decay: float, damping: float, frequency: float) -> list[Shape]:
    """Return shapes whose intersection is a convex part of exp(s) over the specified s.

    Rates are per sample. The exact set is inner(angle) < |z| < outer(angle). It is convex to the
    right of the point where it meets the real axis on the left, and there a polygon is inscribed.
    """
    circle = Disc(0j, float(np.exp(-decay)))
    if not damping and np.isinf(frequency):
        return [circle]
    slope = damping / np.sqrt(1 - damping**2)
    last = min(np.pi, np.sqrt(frequency**2 - decay**2), frequency / np.hypot(1, slope))
    corner = min(last, decay / slope) if slope else last
    angle = np.union1d(np.linspace(0, last, _SAMPLES), [corner])
    outer = np.exp(-np.maximum(decay, slope * angle))
    inner = np.exp(-np.sqrt(np.maximum(frequency**2 - angle**2, 0)))
    exact = float(np.sum(np.diff(angle) * _middles(outer**2 - inner**2))) / 2
    outline = outer * np.exp(1j * angle)
    left = -outer[-1]
    if np.isfinite(frequency):
        left = inner[0]
        turn = np.linspace(np.arcsin(last / frequency), 0, _SAMPLES)[1:-1]
        outline = np.append(outline, np.exp(frequency * (1j * np.sin(turn) - np.cos(turn))))
    outline = np.append(outline[(outline.real >= left) & (outline.imag >= 0)], left)
    round_until = int(np.sum((angle <= corner) & (outer * np.cos(angle) >= left))) - 1
    corners, area = _inscribe(outline, round_until, 0.92 * exact)
    if not area > 0:
        raise InputError("the specifications leave an empty region; relax one of them")
    if area < 0.85 * exact:
        warnings.warn(
            f"the z-plane set of these specifications is far from convex, and the region covers "
            f"{area / exact:.0%} of it; lower max_frequency or raise min_damping",
            stacklevel=3,
        )
    shapes: list[Shape] = [circle] if round_until else []
    for a, b in zip(outline[corners[:-1]], outline[corners[1:]]):
        edge = HalfPlane.through(a, -1j * (b - a))
        shapes += [edge, HalfPlane(edge.direction.conjugate(), edge.offset)]
    return shapes


def _middles(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def _area(outline: Array) -> float:
    local = outline - outline[0]
    return float(np.sum((local[:-1].conj() * local[1:]).imag)) / 2


def _inscribe(outline: Array, first: int, wanted: float) -> tuple[list[int], float]:
    """Keep the outline up to `first`, and add corners after it until the area suffices."""
    corners = [first, len(outline) - 1]
    wanted = min(wanted, 0.995 * _area(outline))
    while True:
        area = _area(np.concatenate([outline[:first], outline[corners]]))
        if area >= wanted:
            return corners, area
        gain = np.zeros(len(outline))
        for i, j in zip(corners, corners[1:]):
            gain[i:j] = ((outline[i:j] - outline[i]).conj() * (outline[j] - outline[i])).imag
        if gain.max() <= 0:
            return corners, area
        corners = sorted([*corners, int(gain.argmax())])
