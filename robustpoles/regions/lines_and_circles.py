"""The constructors of regions that lines and circles bound."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._frozen import counted, number
from ..errors import InputError
from .base import RegionBase, call_text, checked_damping, half_plane
from .geometry import Geometry
from .typed import TypedBranch, TypedLeaf


class LinesAndCircles(RegionBase):
    """A group of the methods of `Region`."""

    @classmethod
    def left_half_plane(cls, decay: float = 0) -> Self:
        """Return the half plane Re s < -decay.

        Parameters
        ----------
        decay : float
            The least rate of decay.

        Returns
        -------
        Region

        See Also
        --------
        half_plane, from_specs

        Examples
        --------
        >>> rp.Region.left_half_plane(2).contains([-3, -2])
        array([ True, False])
        """
        decay = checks.real_scalar("decay", decay, warn=True)
        return cls._typed(
            half_plane(-decay, 1), call_text("left_half_plane", *[decay] * bool(decay))
        )

    @classmethod
    def unit_disc(cls) -> Self:
        """Return the disc abs(s) < 1.

        Returns
        -------
        Region

        See Also
        --------
        disc

        Examples
        --------
        >>> rp.Region.unit_disc().contains([0.9, 1])
        array([ True, False])
        """
        return cls._of(Geometry.stable(discrete=True))

    @classmethod
    def half_plane(cls, point: complex, normal: complex) -> Self:
        """Return the half plane Re(conj(normal) (s - point)) < 0.

        Parameters
        ----------
        point : complex
            A point of the edge.
        normal : complex
            The direction that points out of the region.

        Returns
        -------
        Region

        See Also
        --------
        left_half_plane

        Examples
        --------
        >>> rp.Region.half_plane(0, 1 + 1j).contains([1 - 2j, 1j])
        array([ True, False])
        """
        point = checks.scalar("point", point, warn=True)
        normal = checks.scalar("normal", normal, warn=True)
        if normal == 0:
            raise InputError("normal is zero; give the direction that points out of the region")
        return cls._typed(half_plane(point, normal), call_text("half_plane", point, normal))

    @classmethod
    def disc(cls, center: complex, radius: float) -> Self:
        """Return the disc abs(s - center) < radius.

        Parameters
        ----------
        center : complex
        radius : float

        Returns
        -------
        Region

        See Also
        --------
        disc_exterior, around

        Examples
        --------
        >>> rp.Region.disc(-2, 1).contains([-2.5, -1])
        array([ True, False])
        """
        center = checks.scalar("center", center, warn=True)
        radius = checks.positive("radius", radius, warn=True)
        return cls._typed(TypedLeaf("disc", (center, radius)), call_text("disc", center, radius))

    @classmethod
    def disc_exterior(cls, center: complex, radius: float) -> Self:
        """Return the set abs(s - center) > radius.

        Parameters
        ----------
        center : complex
        radius : float

        Returns
        -------
        Region

        See Also
        --------
        disc

        Examples
        --------
        >>> rp.Region.disc_exterior(0, 1).contains([2, 1])
        array([ True, False])
        """
        center = checks.scalar("center", center, warn=True)
        radius = checks.positive("radius", radius, warn=True)
        typed = TypedLeaf("disc", (center, radius), outside=True)
        return cls._typed(typed, call_text("disc_exterior", center, radius))

    @classmethod
    def sector(cls, damping: float, apex: float = 0) -> Self:
        """Return the cone of damping ratios above `damping`.

        Parameters
        ----------
        damping : float
            At least 0, and less than 1.
        apex : float
            The point of the real axis from which the cone opens to the left.

        Returns
        -------
        Region

        See Also
        --------
        hyperbola, from_specs

        Examples
        --------
        >>> rp.Region.sector(0.7).contains([-1 + 1j, -1 + 2j])
        array([ True, False])
        """
        damping = checked_damping("damping", damping)
        apex = checks.real_scalar("apex", apex, warn=True)
        typed = TypedLeaf("sector", (damping, apex))
        return cls._typed(typed, call_text("sector", damping, *[apex] * bool(apex)))

    @classmethod
    def vertical_strip(cls, left: float, right: float) -> Self:
        """Return the strip left < Re s < right.

        Parameters
        ----------
        left, right : float

        Returns
        -------
        Region

        See Also
        --------
        horizontal_strip

        Examples
        --------
        >>> rp.Region.vertical_strip(-5, -1).contains([-2 + 9j, -6])
        array([ True, False])
        """
        left = checks.real_scalar("left", left, warn=True)
        right = checks.real_scalar("right", right, warn=True)
        if left >= right:
            raise InputError(f"the strip is empty: left={left:g} must be below right={right:g}")
        typed = TypedBranch(False, (half_plane(left, -1), half_plane(right, 1)))
        return cls._typed(typed, call_text("vertical_strip", left, right))

    @classmethod
    def horizontal_strip(cls, half_width: float) -> Self:
        """Return the strip abs(Im s) < half_width.

        Parameters
        ----------
        half_width : float

        Returns
        -------
        Region

        See Also
        --------
        vertical_strip

        Examples
        --------
        >>> rp.Region.horizontal_strip(2).contains([5 + 1j, -3j])
        array([ True, False])
        """
        width = checks.positive("half_width", half_width, warn=True)
        typed = TypedBranch(False, (half_plane(1j * width, 1j), half_plane(-1j * width, -1j)))
        return cls._typed(typed, call_text("horizontal_strip", width))

    @classmethod
    def around(cls, poles: ArrayLike, radius: ArrayLike) -> Self:
        """Return the union of discs about `poles`.

        Parameters
        ----------
        poles : array_like of complex
        radius : float or array_like
            One radius for all, or one a pole.

        Returns
        -------
        Region

        See Also
        --------
        disc

        Examples
        --------
        >>> rp.Region.around([-1 + 2j, -1 - 2j], 0.5).contains([-1.2 - 2j, -1])
        array([ True, False])
        """
        centers = checks.numeric("poles", poles, warn=True).ravel()
        radii = checks.numeric("radius", radius, warn=True).ravel()
        if not len(centers) or len(radii) not in (1, len(centers)):
            raise InputError("give at least one of poles, and one radius for all or one a pole")
        discs = [
            (complex(center), checks.positive("radius", size, warn=True))
            for center, size in np.broadcast(centers, radii)
        ]
        size = number(radii[0]) if len(radii) == 1 else "radii"
        typed = TypedBranch(True, tuple(TypedLeaf("disc", disc) for disc in discs))
        return cls._typed(typed, f"around({counted(len(centers), 'pole')}, {size})")
