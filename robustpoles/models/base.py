"""The interface that all models share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._checks import Array
from ..analysis import value_sets
from ..branching.options import Options
from ..errors import InputError
from ..lfts.family import Family
from ..regions.geometry import Geometry
from ..regions.region import Region
from ..results.relaxation import RankOneRelaxation
from ..results.root_locus import RobustRootLocus
from ..results.value_set import ValueSet
from .analyses import options_of
from .designs import Designs
from .loci import robust_root_locus
from .maps import Maps
from .radii import Radii
from .reduction import Reduction
from .responses import Responses
from .shared_docs import documented


class UncertainModel(Radii, Responses, Maps, Designs, Reduction):
    """A family of linear systems. Every model has all of these members.

    One that does not apply to a model raises `InputError`, and names the call that does the job.

    See Also
    --------
    ss, tf, IntervalMatrix, PolytopeUncertainty, LFTUncertainty, PolyMatrix

    Examples
    --------
    >>> model = rp.tf(1, [1, rp.Parameter("a", 2, percent=50)])
    >>> isinstance(model, rp.UncertainModel), model.is_d_stable().status
    (True, 'stable')
    """

    def robust_root_locus(
        self, controller: Any = None, *, gains: ArrayLike | None = None
    ) -> RobustRootLocus:
        """Return where the poles of the loop u = -k C y can be, for every member and gain.

        The plant needs real parameters, and one input or one output.

        Parameters
        ----------
        controller : system or array_like, optional
            By default 1.
        gains : array_like, optional
            Those to plot. By default they show every pole, zero, breakaway and crossing.

        Returns
        -------
        RobustRootLocus

        See Also
        --------
        pole_map, stability_interval

        Examples
        --------
        >>> a, b = rp.Parameter("a", 8, plus_minus=2), rp.Parameter("b", 20, plus_minus=4)
        >>> locus = rp.tf(1, [1, a, b, 0]).robust_root_locus()
        >>> np.round(locus.stable_gains(), 4)
        array([[ 0., 96.]])
        """
        chosen = None if gains is None else checks.gains("gains", gains).ravel()
        if chosen is not None and not len(chosen):
            raise InputError("gains is empty; give at least one, or leave it out")
        return robust_root_locus(self, controller, chosen)

    def value_set(self, s: ArrayLike | Region | None = None) -> ValueSet:
        """Return the values of the denominator, or of a 1x1 `PolyMatrix`, as polygons.

        Parameters
        ----------
        s : complex, array_like or Region, optional
            A region stands for points along its boundary.

        Returns
        -------
        ValueSet

        See Also
        --------
        kharitonov

        Examples
        --------
        >>> a, b = rp.Parameter("a", 2, plus_minus=1), rp.Parameter("b", 5, plus_minus=2)
        >>> rp.tf(1, [1, a, b]).value_set(1j).vertices
        array([2.+1.j, 6.+1.j, 6.+3.j, 2.+3.j])
        """
        row = self._polynomial("value_set")
        if s is None or isinstance(s, Region):
            s = value_sets.along_boundary(self._region(s), self.poles(), row.real)
        return value_sets.value_set(row, checks.numeric("s", s).astype(complex))

    def kharitonov(self) -> list[Array]:
        """Return the coefficients of Kharitonov's four polynomials, for interval coefficients.

        At a fixed degree, every member has its roots in the left half plane if these four do.

        Returns
        -------
        list of ndarray
            Each from the highest power down.

        See Also
        --------
        value_set, is_d_stable

        Examples
        --------
        >>> a, b = rp.Parameter("a", 2, plus_minus=1), rp.Parameter("b", 5, plus_minus=1)
        >>> sorted(p.tolist() for p in rp.tf(1, [1, a, b]).kharitonov())
        [[1.0, 1.0, 4.0], [1.0, 1.0, 6.0], [1.0, 3.0, 4.0], [1.0, 3.0, 6.0]]
        """
        row = self._polynomial("kharitonov")
        x = value_sets.kharitonov_points(row.as_affine()) if row.affine else None
        if x is None:
            raise InputError(
                "Kharitonov's theorem needs real coefficients that vary independently, each in an "
                "interval; for this model use is_d_stable or value_set"
            )
        return list(np.real(row.matrices(x)[:, 0]))

    def _polynomial(self, caller: str) -> Family:
        raise InputError(
            f"{caller} needs one polynomial in real parameters: a single-channel rp.tf or a 1x1 "
            "PolyMatrix; for this model use is_d_stable or pole_map"
        )

    @documented
    def rank_one_relaxation(
        self,
        region: Region | None = None,
        *,
        real_parameters: bool = True,
        solver: str | None = None,
        time_limit: float | None = 60,
        progress: bool | None = None,
    ) -> RankOneRelaxation:
        """Solve the convex relaxation of the exact test for a `PolyMatrix` (Henrion et al.).

        Parameters
        ----------
        region : Region, optional
            One half plane, disc or disc exterior.
        real_parameters : bool
            With False, each interval stands for the complex disc on it.
        {solver}
        {search}

        Returns
        -------
        RankOneRelaxation

        See Also
        --------
        is_d_stable

        Examples
        --------
        >>> matrix = rp.PolyMatrix([[[1]], [[rp.Parameter("a", 2, plus_minus=1)]]])
        >>> matrix.rank_one_relaxation().verdict.status
        'stable'
        """
        geometry, options = self._region(region), options_of(time_limit, progress, solver)
        with options.clock:
            return self._rank_one(geometry, bool(real_parameters), options)

    def _rank_one(
        self, region: Geometry, real_parameters: bool, options: Options
    ) -> RankOneRelaxation:
        raise InputError("rank_one_relaxation needs a PolyMatrix; for this model use is_d_stable")
