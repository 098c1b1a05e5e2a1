"""The constructors of regions that conics and higher curves bound."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .base import RegionBase, call_text, checked_damping
from .combining import nonempty
from .typed import TypedLeaf


class Curves(RegionBase):
    """A group of the methods of `Region`."""

    @classmethod
    def ellipse(cls, center: complex, real_semi_axis: float, imag_semi_axis: float) -> Self:
        """Return the inside of an ellipse whose axes are parallel to those of the plane.

        Parameters
        ----------
        center : complex
        real_semi_axis, imag_semi_axis : float

        Returns
        -------
        Region

        See Also
        --------
        disc, hyperbola, parabola

        Examples
        --------
        >>> rp.Region.ellipse(-3, 2, 1).contains([-1.5, -3 + 1.5j])
        array([ True, False])
        """
        center = checks.scalar("center", center, warn=True)
        a = checks.positive("real_semi_axis", real_semi_axis, warn=True)
        b = checks.positive("imag_semi_axis", imag_semi_axis, warn=True)
        return cls._typed(TypedLeaf("ellipse", (center, a, b)), call_text("ellipse", center, a, b))

    @classmethod
    def hyperbola(cls, decay: float, damping: float) -> Self:
        """Return the left of a hyperbola: a least decay and a least damping, in one smooth curve.

        With s = x + j y, it is x < 0 and x^2 - y^2 damping^2 / (1 - damping^2) > decay^2.

        Parameters
        ----------
        decay : float
            The vertex is at -decay. At least 0, which gives the sector.
        damping : float
            The damping ratio of the asymptotes. At least 0, and less than 1.

        Returns
        -------
        Region

        See Also
        --------
        sector, parabola

        Notes
        -----
        It is the usual region of Ackermann's parameter space method, and an LMI region of order 2.
        For (x / a)^2 - (y / b)^2 > 1, take decay = a and damping = a / sqrt(a^2 + b^2).

        Examples
        --------
        >>> rp.Region.hyperbola(decay=1, damping=0.6).contains([-2 + 2j, -2 + 2.5j])
        array([ True, False])
        """
        decay = checks.positive("decay", decay, or_zero=True, warn=True)
        damping = checked_damping("damping", damping)
        return cls._typed(
            TypedLeaf("hyperbola", (decay, damping)), call_text("hyperbola", decay, damping)
        )

    @classmethod
    def parabola(cls, decay: float, curvature: float) -> Self:
        """Return the left of a parabola, Re s < -decay - curvature (Im s)^2.

        Parameters
        ----------
        decay : float
            The vertex is at -decay.
        curvature : float
            How much faster a pole must decay, for each unit of its frequency squared. At least 0,
            which gives the half plane.

        Returns
        -------
        Region

        See Also
        --------
        hyperbola, ellipse

        Examples
        --------
        >>> rp.Region.parabola(decay=1, curvature=0.25).contains([-2.1 + 2j, -1.9 + 2j])
        array([ True, False])
        """
        decay = checks.real_scalar("decay", decay, warn=True)
        curvature = checks.positive("curvature", curvature, or_zero=True, warn=True)
        typed = TypedLeaf("parabola", (decay, curvature))
        return cls._typed(typed, call_text("parabola", decay, curvature))

    @classmethod
    def from_lmi(cls, R11: ArrayLike, R12: ArrayLike, R22: ArrayLike | None = None) -> Self:
        """Return the D_R region R11 + R12 s + R12' conj(s) + R22 abs(s)^2 < 0.

        Parameters
        ----------
        R11, R12, R22 : array_like
            Square, of one size, with `R11` and `R22` symmetric. `R22` defaults to zero. It must be
            positive semidefinite, except on blocks of order one (disc exteriors).

        Returns
        -------
        Region

        See Also
        --------
        ellipse, hyperbola, parabola

        Notes
        -----
        The matrices may be in any basis. Lines and circles among the edges are found from the exact
        determinant, and methods that need them then apply.

        Examples
        --------
        The parabola (Im s)^2 < -Re s:

        >>> parabola = rp.Region.from_lmi([[0, 0], [0, -1]], [[0.5, 0.5], [-0.5, 0]])
        >>> parabola.contains([-4 + 1.9j, -4 + 2.1j])
        array([ True, False])
        """
        F11 = checks.hermitian("R11", checks.square("R11", R11, warn=True))
        order = len(F11)
        F12 = checks.matrix("R12", R12, order, order, warn=True)
        F22 = (
            np.zeros((order, order))
            if R22 is None
            else checks.matrix("R22", R22, order, order, warn=True)
        )
        forms = F11, F12, checks.hermitian("R22", F22)
        region = cls._typed(TypedLeaf("lmi", forms), f"from_lmi(order {order})")
        return cls._of(nonempty(region._geometry))
