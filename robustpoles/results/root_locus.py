"""Where the closed-loop poles can be at any gain."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._checks import Array
from .._frozen import Frozen, counted, freeze
from ..errors import InputError
from ..plotting.locus import Sweep, plot_locus
from ..regions.region import Region
from .cross_section import CrossSection, backdrop_of

if TYPE_CHECKING:
    from control import ControlPlot
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class RobustRootLocus(Frozen):
    """The roots of 1 + k C P, for every member P and every gain k >= 0.

    Attributes
    ----------
    exact : bool
        Whether it is the set itself, as it is for affine coefficients. Otherwise it holds the set.
    poles, zeros : ndarray
        Of the nominal open loop.

    See Also
    --------
    UncertainModel.robust_root_locus, CrossSection

    Notes
    -----
    A point is in the locus if the value set of the characteristic polynomial holds zero there. For
    affine coefficients that set is a zonotope. Other loops are covered by several affine ones.

    Examples
    --------
    >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
    >>> locus = rp.tf(1, [1, a, b, 0]).robust_root_locus()
    >>> locus
    RobustRootLocus (exact): 3 poles, 0 zeros
    """

    exact: bool
    poles: Array
    zeros: Array
    _locus: Any
    _region: Callable[[Region | None], Any]
    _gains: Array | None

    @cached_property
    def gains(self) -> Array:
        """The gains that are plotted."""
        return freeze(self._locus.nominal.default_gains() if self._gains is None else self._gains)

    @property
    def loci(self) -> Array:
        """The nominal closed-loop poles, a row for each of `gains`."""
        return self._locus.nominal.paths(self.gains)

    def contains(self, s: ArrayLike, gain: ArrayLike | None = None) -> Any:
        """Say which points are closed-loop poles of some member, to within rounding.

        Parameters
        ----------
        s : complex or array_like
        gain : float or array_like, optional
            It is broadcast against `s`. By default, any gain counts.

        Returns
        -------
        bool or ndarray of bool

        See Also
        --------
        gain_intervals, CrossSection.witness

        Examples
        --------
        >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
        >>> locus = rp.tf(1, [1, a, b, 0]).robust_root_locus()
        >>> locus.contains(4j), locus.contains(4j, gain=[50, 100])
        (True, array([False,  True]))
        """
        points, gains = checks.numeric("s", s), None if gain is None else checks.gains("gain", gain)
        if gains is not None and gains.ndim:
            try:
                points, gains = np.broadcast_arrays(points, gains)
            except ValueError:
                raise InputError(
                    f"s and gain have the shapes {points.shape} and {gains.shape}, which do not fit"
                ) from None
        found = self._locus.contains(points.ravel(), None if gains is None else gains.ravel())
        return found.reshape(points.shape) if points.ndim else bool(found[0])

    def gain_intervals(self, s: complex) -> list[tuple[float, float]]:
        """Return the closed intervals of gains at which some member has a pole at `s`.

        Parameters
        ----------
        s : complex

        Returns
        -------
        list of (float, float)
            In order. They hold the true ones; if the locus is `exact`, only rounding widens them.

        See Also
        --------
        contains, stable_gains

        Examples
        --------
        >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
        >>> locus = rp.tf(1, [1, a, b, 0]).robust_root_locus()
        >>> np.round(locus.gain_intervals(4j), 6)
        array([[ 96., 160.]])
        """
        return self._locus.gain_intervals(checks.scalar("s", s))

    def stable_gains(
        self,
        region: Region | None = None,
        *,
        time_limit: float | None = 60,
        progress: bool | None = None,
    ) -> list[tuple[float, float]]:
        """Return the intervals of gains at which every member is proven to be inside the region.

        Gains that are left out may be safe too. An end is infinite only where that is proven.

        Parameters
        ----------
        region : Region, optional
            By default the open left half plane or the open unit disc, by `dt`.
        time_limit : float or None
            In seconds. If a proof runs out of its share of them, it warns, and returns the
            intervals that are proven.
        progress : bool, optional
            Whether to show a bar after two seconds; by default only in a terminal or a notebook.

        Returns
        -------
        list of (float, float)
            Closed intervals, in order. A conditionally stable loop has several.

        See Also
        --------
        gain_intervals, UncertainModel.stability_interval

        Notes
        -----
        Each interval is proven on the closed loop as it was typed, with the gain as one more
        parameter. So it does not matter whether the locus is `exact`.

        Examples
        --------
        >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
        >>> locus = rp.tf(1, [1, a, b, 0]).robust_root_locus()
        >>> np.round(locus.stable_gains(), 3)
        array([[ 0., 96.]])
        """
        return self._locus.stable_gains(self._region(region), time_limit, progress)

    def cross_section(self, gain: float) -> CrossSection:
        """Return the poles of all members at one gain.

        Parameters
        ----------
        gain : float

        Returns
        -------
        CrossSection

        See Also
        --------
        contains, plot

        Examples
        --------
        >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
        >>> locus = rp.tf(1, [1, a, b, 0]).robust_root_locus()
        >>> len(locus.cross_section(25).components)
        3
        """
        return CrossSection(checks.positive("gain", gain, or_zero=True), self.exact, self._locus)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        region: Region | None = None,
        grid: bool = False,
        sections: ArrayLike | None = None,
    ) -> ControlPlot:
        """Plot the set that `gains` sweep, some cross sections, and the nominal locus on top.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        region : Region, optional
            To shade behind it.
        grid : bool
            Whether to draw lines of constant damping and frequency.
        sections : array_like, optional
            The gains of the cross sections; by default a few. An empty list draws none.

        Returns
        -------
        control.ControlPlot

        See Also
        --------
        CrossSection.plot

        Examples
        --------
        >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
        >>> locus = rp.tf(1, [1, a, b, 0]).robust_root_locus()
        >>> plot = locus.plot(region=rp.Region.sector(0.5), sections=[25])
        """
        locus, gains = self._locus, np.unique(self.gains)
        backdrop = backdrop_of(locus.dt, region, grid)
        if sections is not None:
            chosen = np.unique(checks.gains("sections", sections))
        elif len(gains) > 12:
            chosen = locus.nominal.spaced_gains(gains)
        else:
            chosen = gains
        pieces = {float(k): [(x.outline, *x.holes) for x in locus.sketch(k)] for k in chosen}
        title = "Robust root locus" + " (outer bound)" * (not self.exact)
        marks = self.poles, self.zeros, locus.nominal.landmarks
        return plot_locus(self._sweep(gains), dict(pieces), marks, title, backdrop, ax)

    def _sweep(self, gains: Array) -> Sweep:
        locus, span = self._locus, (float(gains.min()), float(gains.max()))
        if len(gains) <= 50:
            gains = np.union1d(gains, span[0] + np.ptp(gains) * np.linspace(0, 1, 200) ** 2)
        return Sweep(
            lambda s: locus.contains(s.ravel(), None, span).reshape(s.shape),
            locus.nominal.paths(gains),
            [member.paths(gains) for member in locus.extreme_members()],
            resolution=420 if len(locus.cover) < 4 else 200,
        )

    def _summary(self) -> str:
        kind = "exact" if self.exact else "outer bound"
        poles, zeros = counted(len(self.poles), "pole"), counted(len(self.zeros), "zero")
        return f"RobustRootLocus ({kind}): {poles}, {zeros}"
