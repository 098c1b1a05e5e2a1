"""Arcs of the boundary of a region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import _checks as checks
from .._checks import Array
from .._frozen import Frozen, number
from ..tolerances.regions import ANGLE
from .shapes import Disc, HalfPlane, Shape

MAX_POINTS = 10_000_000


@dataclass(frozen=True, repr=False)
class Arc(Frozen):
    """One piece of the boundary of a region: part of a line, a circle or a convex curve.

    An isolated point of the boundary is an arc of length zero, to within rounding.

    See Also
    --------
    Region.boundary

    Examples
    --------
    >>> (arc,) = rp.Region.disc(-1, 2).boundary()
    >>> arc.kind, arc.bounded
    ('circle', True)
    """

    _shape: Shape
    _t0: float
    _t1: float

    @property
    def kind(self) -> str:
        """One of "line", "circle", "curve" and "point"."""
        unit = min(abs(self._t0), abs(self._t1)) if isinstance(self._shape, HalfPlane) else 1.0
        if self._t1 - self._t0 <= 4 * ANGLE * unit < np.inf:
            return "point"
        return {HalfPlane: "line", Disc: "circle"}.get(type(self._shape), "curve")

    @property
    def start(self) -> complex:
        """The first point, which may be infinite."""
        return complex(self._shape.point(np.array([self._t0]))[0])

    @property
    def end(self) -> complex:
        """The last point, which may be infinite."""
        return complex(self._shape.point(np.array([self._t1]))[0])

    @property
    def bounded(self) -> bool:
        """Whether both ends are finite."""
        return bool(np.isfinite(self.start) and np.isfinite(self.end))

    @property
    def _is_whole(self) -> bool:
        """Whether the arc is all of its curve."""
        return (self._t0, self._t1) == self._shape.span

    def points(self, n: int = 200, *, extent: float | None = None) -> Array:
        """Return finite points along the arc, in order.

        Parameters
        ----------
        n : int
            How many.
        extent : float, optional
            An infinite arc is followed to about this distance from the origin.

        Returns
        -------
        ndarray of complex

        See Also
        --------
        Region.plot

        Examples
        --------
        >>> (arc,) = rp.Region.left_half_plane(1).boundary()
        >>> arc.points(3, extent=2)
        array([-1.-2.j, -1.+0.j, -1.+2.j])
        """
        n, shape, t0, t1 = checks.count("n", n, 2), self._shape, self._t0, self._t1
        checks.within("points", n, MAX_POINTS, "ask for fewer")
        far = 10 * (shape.size or 1.0) if extent is None else checks.positive("extent", extent)
        if isinstance(shape, HalfPlane):
            t0 = t0 if np.isfinite(t0) else min(-far, t1 - far)
            t1 = t1 if np.isfinite(t1) else max(far, t0 + far)
        elif not self.bounded:
            inset = (t1 - t0) * 0.5 ** np.arange(2, 40, 0.25)
            ends = []
            for end, trials in ((self.start, t0 + inset), (self.end, t1 - inset)):
                beyond = np.abs(shape.point(trials)) > far
                ends.append(None if np.isfinite(end) else trials[np.argmax(beyond)])
            t0, t1 = (old if new is None else new for old, new in zip((t0, t1), ends))
        return shape.point(np.linspace(t0, t1, n))

    def _summary(self) -> str:
        return f"Arc({self.kind} from {number(self.start)} to {number(self.end)})"


def parameters_on(arc: Arc, t: Array) -> Array:
    """Return those curve parameters `t` that lie inside the arc, in the arc's own range."""
    low, high = arc._shape.span
    if arc._shape.closed:
        t = np.concatenate([t, t + high - low])
    return t[(t > arc._t0) & (t < arc._t1)]


def nearest_on(arc: Arc, s: Array) -> Array:
    """Return for each of `s` a point of the arc near it: the nearest, on lines and circles."""
    shape = arc._shape
    foot = s
    for _ in range(0 if isinstance(shape, HalfPlane | Disc) else 3):
        foot = foot - shape.distance(foot) * shape.normal(foot)
    t = shape.parameter(foot)
    if shape.closed:
        t = np.where(t < arc._t0, t + shape.span[1] - shape.span[0], t)
    options = shape.point(np.array([np.clip(t, arc._t0, arc._t1), np.full(len(s), arc._t0)]))
    return options[np.abs(options - s).argmin(axis=0), np.arange(len(s))]
