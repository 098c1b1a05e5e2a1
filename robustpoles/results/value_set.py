"""The values that an uncertain polynomial takes at given points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._checks import Array
from .._frozen import Frozen, counted
from ..errors import InputError
from ..plotting.polygons import plot_polygons

if TYPE_CHECKING:
    from control import ControlPlot
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class ValueSet(Frozen):
    """One convex polygon for each point s.

    Attributes
    ----------
    points : ndarray
        The points s, in the shape in which they were given.
    polygons : tuple of ndarray
        The corners of each polygon, anticlockwise. A segment has two, and a point one.
    exact : bool
        Whether they are the value sets themselves. Otherwise each holds its value set.
    """

    points: Array
    polygons: tuple[Array, ...]
    exact: bool

    @property
    def vertices(self) -> Any:
        """The corners, for a single s; otherwise the same as `polygons`."""
        return self.polygons if self.points.ndim else self.polygons[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.concatenate(self.polygons).astype(dtype or complex)

    def contains(self, value: ArrayLike = 0) -> Any:
        """Say for each s whether its polygon holds `value`, to within rounding.

        Parameters
        ----------
        value : complex or array_like
            Zero is in the set at s exactly when s is a root of some member. An array is
            broadcast against `points`.

        Returns
        -------
        bool or ndarray of bool

        See Also
        --------
        plot

        Examples
        --------
        >>> model = rp.tf(1, [1, rp.Parameter("c", 1, plus_minus=0.5), 4])
        >>> model.value_set([1j, 2j]).contains(2j)
        array([False,  True])
        """
        values = checks.numeric("value", value)
        places = np.arange(len(self.polygons)).reshape(self.points.shape)
        try:
            pairs = np.broadcast(places, values)
        except ValueError:
            raise InputError(
                f"value has the shape {values.shape}, which does not fit the points, of shape "
                f"{self.points.shape}; give one value, or one for each point"
            ) from None
        found = np.array([_holds(self.polygons[k] - z) for k, z in pairs], bool)
        return found.reshape(pairs.shape) if pairs.shape else bool(found[0])

    def plot(self, ax: Axes | None = None) -> ControlPlot:
        """Plot the polygons and the origin.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        control.ControlPlot

        See Also
        --------
        contains

        Examples
        --------
        >>> model = rp.tf(1, [1, rp.Parameter("c", 1, plus_minus=0.5), 4])
        >>> plot = model.value_set().plot()
        """
        title = "Value sets" if self.exact else "Hulls of the value sets (outer bounds)"
        return plot_polygons(self.polygons, np.ravel(self.contains(0)), title, ax)

    def _summary(self) -> str:
        kind = "exact" if self.exact else "outer bounds"
        holding = int(np.sum(self.contains(0)))
        return f"ValueSet: {counted(len(self.polygons), 'polygon')} ({kind}), {holding} with zero"


def _holds(corners: Array) -> bool:
    """Zero is in the hull unless the corners leave it a gap of more than half a turn."""
    if np.abs(corners).min() <= 1e-13 * np.abs(corners).max():
        return True
    angles = np.sort(np.angle(corners))
    return bool(np.diff(angles, append=angles[0] + 2 * np.pi).max() <= np.pi + 1e-12)
