"""Regions from time-domain specifications, in the s-plane and in the z-plane."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from .. import _checks as checks
from .._checks import Array, TimeBase
from ..errors import InputError, caller_level
from .base import checked_damping
from .typed import TypedLeaf

_SAMPLES = 2000
_AIM, _PROMISE = 0.92, 0.85  # the shares of the exact z-plane set that are sought, and documented


class Limits(NamedTuple):
    """The least decay, the least damping ratio and the greatest natural frequency."""

    min_decay: float
    min_damping: float
    max_frequency: float


def limits_of(
    min_decay: float | None,
    min_damping: float | None,
    max_frequency: float | None,
    settling_time: float | None,
    overshoot: float | None,
) -> Limits:
    """Check the specifications, and return the strictest limit of each kind."""
    decay = (
        0.0
        if min_decay is None
        else checks.positive("min_decay", min_decay, or_zero=True, warn=True)
    )
    damping = 0.0 if min_damping is None else checked_damping("min_damping", min_damping)
    top = (
        np.inf
        if max_frequency is None
        else checks.positive("max_frequency", max_frequency, warn=True)
    )
    if settling_time is not None:
        decay = max(decay, 4 / checks.positive("settling_time", settling_time, warn=True))
    if overshoot is not None:
        if not 0 < checks.real_scalar("overshoot", overshoot, warn=True) <= 100:
            raise InputError("overshoot is in percent, and must be above 0 and at most 100")
        logarithm = np.log(100 / overshoot)
        damping = max(damping, float(logarithm / np.hypot(np.pi, logarithm)))
    if decay >= top:
        raise InputError(f"the region is empty: a decay of {decay:g} exceeds max_frequency")
    return Limits(decay, damping, top)


def leaves(limits: Limits, dt: TimeBase) -> list[TypedLeaf]:
    """Return sets whose intersection is within the limits, in the plane of that time base."""
    decay, damping, frequency = limits
    if dt is None or (dt is True and (decay or np.isfinite(frequency))):
        raise InputError(f"dt={dt} has no time scale; give dt=0 or the sampling period")
    return _discrete(decay * dt, damping, frequency * dt) if dt else _continuous(*limits)


def _continuous(decay: float, damping: float, frequency: float) -> list[TypedLeaf]:
    """Return the sets whose intersection meets the specifications in the s-plane."""
    sets = []
    if decay or not damping:
        sets.append(TypedLeaf("half_plane", (complex(-decay), 1 + 0j)))
    if damping:
        sets.append(TypedLeaf("sector", (damping, 0.0)))
    if np.isfinite(frequency):
        sets.append(TypedLeaf("disc", (0j, frequency)))
    return sets


def _discrete(decay: float, damping: float, frequency: float) -> list[TypedLeaf]:
    """Return sets whose intersection is a convex part of exp(s) over the specified s.

    Rates are per sample. The exact set is inner(angle) < |z| < outer(angle). It is convex to the
    right of the point where it meets the real axis on the left, and there a polygon is inscribed.
    """
    circle = TypedLeaf("disc", (0j, float(np.exp(-decay))))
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
    corners, area = _inscribe(outline, round_until, _AIM * exact)
    if not area > 0:
        raise InputError("the specifications leave an empty region; relax one of them")
    if area < _PROMISE * exact:
        warnings.warn(
            f"the z-plane set of these specifications is far from convex, and the region covers "
            f"{area / exact:.0%} of it; lower max_frequency or raise min_damping",
            stacklevel=caller_level(),
        )
    sets = [circle] if round_until else []
    for a, b in zip(outline[corners[:-1]], outline[corners[1:]]):
        point, normal = complex(a), complex(-1j * (b - a))
        sets.append(TypedLeaf("half_plane", (point, normal)))
        sets.append(TypedLeaf("half_plane", (point.conjugate(), normal.conjugate())))
    return sets


def as_call(limits: Limits, dt: TimeBase) -> str:
    """Return a call of `Region.from_specs` with these limits."""
    words = [f"{name}={x:.6g}" for name, x in limits._asdict().items() if 0 < x < np.inf]
    if dt:
        words.append("dt=True" if dt is True else f"dt={dt:.6g}")
    return f"from_specs({', '.join(words)})"


def in_words(
    decay: float | None,
    damping: float | None,
    frequency: float | None,
    settling_time: float | None,
    overshoot: float | None,
    dt: TimeBase,
) -> str:
    """Return the specifications that were given, for a title."""
    phrases = [
        ("settling time below {:.4g}", settling_time),
        ("overshoot below {:.4g}%", overshoot),
        ("decay above {:.4g}", decay),
        ("damping above {:.4g}", damping),
        ("natural frequency below {:.4g}", frequency),
    ]
    words = [phrase.format(float(value)) for phrase, value in phrases if value] or ["stability"]
    if dt:
        words.append("in discrete time" if dt is True else f"sampled every {dt:.4g}")
    return ", ".join(words)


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
