"""BFGS with a weak Wolfe search, which also works at kinks (Lewis and Overton, 2013).

SciPy's searches insist on the strong condition, and stop at the first kink or barrier.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .._checks import Array


def descend(
    function: Callable[[Array], tuple[float, Array]], x: Array, steps: int, patience: float = 1e-4
) -> Iterator[tuple[Array, float]]:
    """Yield ever better points and their values, until ten steps gain less than `patience`."""
    value, slope = function(x)
    values, H = (
        [value],
        np.eye(len(x)) * 0.3 * max(float(np.linalg.norm(x)), 1.0) / (np.linalg.norm(slope) or 1.0),
    )
    yield x, value
    for _ in range(steps if np.isfinite(value) else 0):
        direction = -H @ slope
        rate, low, high, t, best = slope @ direction, 0.0, np.inf, 1.0, None
        for _ in range(25 if rate < 0 else 0):
            found, gradient = function(x + t * direction)
            if not found < value + 1e-4 * t * rate:
                high = t
            else:
                low, best = t, (t, found, gradient)
                if gradient @ direction >= 0.9 * rate or t > 500:
                    break
            t = 2 * t if high == np.inf else (low + high) / 2 if low else high / 3
        if best is None:
            return
        t, value, gradient = best
        s, y = t * direction, gradient - slope
        x, slope = x + s, gradient
        if s @ y > 1e-12 * np.linalg.norm(s) * np.linalg.norm(y):
            Hy = H @ y / (s @ y)
            H = H + np.outer(s, s * (1 + y @ Hy) / (s @ y) - Hy) - np.outer(Hy, s)
        values.append(value)
        yield x, value
        if len(values) > 10 and values[-11] - value < patience * abs(value):
            return
