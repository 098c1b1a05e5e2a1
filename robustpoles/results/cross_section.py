"""Where the closed-loop poles can be at one gain."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._checks import Array, TimeBase
from .._frozen import Frozen, counted, number
from ..errors import InputError
from ..plotting.locus import Backdrop, plot_section
from ..regions.region import Region, geometry_of
from .witness import Witness

if TYPE_CHECKING:
    from control import ControlPlot
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Component(Frozen):
    """One connected piece of a cross section.

    Attributes
    ----------
    outline : ndarray
        Points around it, in order. Along a thin arc they go out and come back.
    holes : tuple of ndarray
    area : float
    nominal_poles : ndarray
        Those that lie in it. In a bounded piece, every member has as many.

    See Also
    --------
    CrossSection

    Examples
    --------
    >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
    >>> section = rp.tf(1, [1, a, b, 0]).robust_root_locus().cross_section(25)
    >>> [len(piece.nominal_poles) for piece in section.components]
    [1, 1, 1]
    """

    outline: Array
    holes: tuple[Array, ...]
    area: float
    nominal_poles: Array

    def _summary(self) -> str:
        return f"Component: {counted(len(self.nominal_poles), 'pole')}, area {self.area:.4g}"


@dataclass(frozen=True, repr=False, eq=False)
class CrossSection(Frozen):
    """The closed-loop poles of all members at one gain.

    Attributes
    ----------
    gain : float
    exact : bool
        Whether it is the set itself. Otherwise it holds the set.

    See Also
    --------
    RobustRootLocus.cross_section, Component

    Examples
    --------
    >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
    >>> section = rp.tf(1, [1, a, b, 0]).robust_root_locus().cross_section(25)
    >>> np.round(section.real_intervals, 3)
    array([[-8.458, -1.432]])
    """

    gain: float
    exact: bool
    _locus: Any

    def contains(self, s: ArrayLike) -> Any:
        """Say which points are poles of some member, to within rounding.

        Parameters
        ----------
        s : complex or array_like

        Returns
        -------
        bool or ndarray of bool

        See Also
        --------
        witness

        Examples
        --------
        >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
        >>> section = rp.tf(1, [1, a, b, 0]).robust_root_locus().cross_section(25)
        >>> section.contains([-8, -9])
        array([ True, False])
        """
        points = checks.numeric("s", s)
        found = self._locus.contains(points.ravel(), np.array(self.gain))
        return found.reshape(points.shape) if points.ndim else bool(found[0])

    def witness(self, s: complex) -> Witness | None:
        """Return a member with a closed-loop pole at `s`; None if there is none, or none is found.

        Parameters
        ----------
        s : complex

        Returns
        -------
        Witness or None

        See Also
        --------
        contains

        Examples
        --------
        >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
        >>> section = rp.tf(1, [1, a, b, 0]).robust_root_locus().cross_section(25)
        >>> section.witness(-8).pole, section.witness(-9)
        ((-8+0j), None)
        """
        return self._locus.witness(checks.scalar("s", s), self.gain)

    @cached_property
    def components(self) -> tuple[Component, ...]:
        """The connected pieces. Those closer than about 0.2% of their size count as one."""
        return tuple(self._locus.components(self.gain))

    @property
    def real_intervals(self) -> list[tuple[float, float]]:
        """The real poles, as closed intervals that are rounded outward."""
        return self._locus.real_intervals(self.gain)

    @property
    def area(self) -> float:
        """The area of all the pieces."""
        return float(sum(piece.area for piece in self.components))

    @property
    def radius_bound(self) -> float:
        """One plus the largest coefficient over the leading one. All poles are within it."""
        return self._locus.radius_bound(self.gain)

    def plot(
        self, ax: Axes | None = None, *, region: Region | None = None, grid: bool = False
    ) -> ControlPlot:
        """Plot the pieces and the nominal poles.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        region : Region, optional
            To shade behind them.
        grid : bool
            Whether to draw lines of constant damping and frequency.

        Returns
        -------
        control.ControlPlot

        See Also
        --------
        RobustRootLocus.plot

        Examples
        --------
        >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
        >>> section = rp.tf(1, [1, a, b, 0]).robust_root_locus().cross_section(25)
        >>> plot = section.plot(grid=True)
        """
        title = f"Cross section at gain {number(self.gain)}" + " (outer bound)" * (not self.exact)
        pieces = [(piece.outline, *piece.holes) for piece in self.components]
        backdrop = backdrop_of(self._locus.dt, region, grid)
        nominal = self._locus.nominal
        outlines = np.concatenate([[], *(piece.outline for piece in self.components)])
        shown = nominal.section_framing(outlines)
        return plot_section(pieces, nominal.roots(self.gain), shown, title, backdrop, ax)

    def _summary(self) -> str:
        kind = "exact" if self.exact else "outer bound"
        pieces = counted(len(self.components), "piece")
        return f"CrossSection at gain {number(self.gain)} ({kind}): {pieces}, area {self.area:.4g}"


def backdrop_of(dt: TimeBase, region: Region | None, grid: bool) -> Backdrop:
    """Check the options that both plots of a locus share."""
    if region is None:
        return Backdrop(bool(dt), bool(grid), None)
    if not isinstance(region, Region):
        raise InputError(f"region must be a Region, not a {type(region).__name__}")
    geometry_of(region).check_time_base(dt)
    return Backdrop(bool(dt), bool(grid), geometry_of(region).outline())
