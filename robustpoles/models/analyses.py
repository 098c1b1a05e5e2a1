"""The questions that can be asked of a model."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._checks import Seed
from ..analysis import cloud, margin
from ..analysis.choice import METHODS
from ..analysis.hidden_modes import note_on
from ..analysis.interval import stability_interval
from ..analysis.lyapunov import check_lyapunov, lyapunov_radius
from ..analysis.subject import MOST_EXACT
from ..branching.executors import check_executor
from ..branching.options import Options
from ..clock import Clock
from ..errors import InputError
from ..frequency.radius import check_states
from ..lfts.family import AffineFamily, Family
from ..regions.geometry import Geometry
from ..regions.region import Region
from ..results.margin import Margin
from ..results.pole_map import PoleMap
from ..results.verdict import Verdict
from ..results.witness import Witness
from ..sdp.solvers import check_solver
from .members import Members
from .shared_docs import documented


def options_of(
    time_limit: Any, progress: Any, solver: Any = None, rng: Seed = None, executor: Any = None
) -> Options:
    """Check the options that all searches share."""
    solver = check_solver(solver)
    return Options(
        Clock(time_limit, progress), checks.generator(rng), solver, check_executor(executor)
    )


class Analyses(Members):
    """Verdicts and margins."""

    @documented
    def is_d_stable(
        self,
        region: Region | None = None,
        *,
        method: str = "auto",
        solver: str | None = None,
        time_limit: float | None = 60,
        progress: bool | None = None,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> Verdict:
        """Decide whether every member has all its poles in the region.

        Parameters
        ----------
        {region}
        {method}
        {solver}
        {search}
        {rng}
        {executor}

        Returns
        -------
        Verdict
            "stable" with a proof, "unstable" with the member that fails, or "unknown".

        See Also
        --------
        d_stability_margin, pole_map

        Examples
        --------
        >>> c = rp.Parameter("c", 1.0, bounds=(0.2, 2.0))
        >>> rp.tf(1, [1, c, 4]).is_d_stable().status
        'stable'
        >>> rp.tf(1, [1, c, 4]).is_d_stable(rp.Region.sector(0.1)).witness.values
        {'c': 0.2}
        """
        geometry, method = self._region(region), checks.choice("method", method, METHODS)
        options = options_of(time_limit, progress, solver, rng, executor)
        with options.clock as clock:
            verdict = margin.verdict(self._subject, geometry, method, options)
            clock.warn = verdict.status == "unknown"
        witness = self._placed(verdict.witness, geometry)
        return replace(
            verdict, witness=witness, _poles=self._picture(geometry), _note=self._note_on(witness)
        )

    def _note_on(self, witness: Witness | None) -> str:
        """Say so if the failing pole does not show in the transfer function."""
        if witness is None or self._subject.order > MOST_EXACT or not self._has_signals:
            return ""
        values = self._domain.by_element(witness.values)
        return note_on(self._plant, values, witness.pole)

    @property
    def _has_signals(self) -> bool:
        try:
            return bool(self.ninputs and self.noutputs and self._plant.states)
        except InputError:  # the nominal member has lost degree, and has no realisation
            return False

    @documented
    def d_stability_margin(
        self,
        region: Region | None = None,
        *,
        method: str = "auto",
        rtol: float = 1e-4,
        solver: str | None = None,
        time_limit: float | None = 60,
        progress: bool | None = None,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> Margin:
        """Bracket the factor by which the uncertainty can grow about its nominal point.

        Above 1, the model is robust. A polytope grows about its centroid.

        Parameters
        ----------
        {region}
        {method}
        {rtol}
        {solver}
        {search}
        {rng}
        {executor}

        Returns
        -------
        Margin
            Every factor up to `lower` is proven safe, and the witness fails at `upper`.

        See Also
        --------
        is_d_stable, d_stability_radius

        Examples
        --------
        >>> model = rp.tf(1, [1, rp.Parameter("c", 1, plus_minus=0.5), 4])
        >>> margin = model.d_stability_margin()
        >>> round(margin.lower, 2), round(margin.upper, 2)
        (2.0, 2.0)
        """
        geometry, method = self._region(region), checks.choice("method", method, METHODS)
        rtol, options = (
            checks.tolerance(rtol),
            options_of(time_limit, progress, solver, rng, executor),
        )
        with options.clock as clock:
            found = margin.margin(self._subject, geometry, method, rtol, options)
            clock.warn = not found.converged
        if found.upper == 0:
            found = replace(found, _note=self._note_on(found.witness))
        return self._with_picture(found, geometry)

    def _with_picture(self, found: Margin, region: Geometry) -> Margin:
        found = replace(found, witness=self._placed(found.witness, region))
        return found if found._profile else replace(found, _poles=self._picture(region))

    @documented
    def mapping_margin(
        self,
        region: Region | None = None,
        *,
        rtol: float = 1e-4,
        time_limit: float | None = 60,
        progress: bool | None = None,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> Margin:
        """Return `d_stability_margin` by the mapping theorem, with branch and bound.

        It takes real parameters, of any rank and with rational dependence.

        Parameters
        ----------
        {region}
        {rtol}
        {search}
        {rng}
        {executor}

        Returns
        -------
        Margin

        See Also
        --------
        d_stability_margin

        Examples
        --------
        >>> k = rp.Parameter("k", 4.0, plus_minus=1)
        >>> margin = rp.tf(k, [1, 2, 3, 0]).feedback(1).mapping_margin()
        >>> round(margin.lower, 3), round(margin.witness.values["k"], 3)
        (2.0, 6.0)
        """
        return self.d_stability_margin(
            region,
            method="mapping",
            rtol=rtol,
            time_limit=time_limit,
            progress=progress,
            rng=rng,
            executor=executor,
        )

    @documented
    def stability_interval(
        self,
        region: Region | None = None,
        *,
        time_limit: float | None = 60,
        progress: bool | None = None,
    ) -> tuple[float, float]:
        """Return the largest safe interval of the only parameter, whatever its declared bounds.

        Every value between the ends is proven safe. An end is infinite only where that is proven.

        Parameters
        ----------
        {region}
        {search}

        Returns
        -------
        low, high : float

        See Also
        --------
        d_stability_margin, RobustRootLocus.stable_gains

        Examples
        --------
        >>> k = rp.Parameter("k", 4.0, percent=1)
        >>> np.round(rp.tf(1, [1, 2, 3, k]).stability_interval(), 6)
        array([0., 6.])
        """
        geometry, options = self._region(region), options_of(time_limit, progress)
        if not self._domain.size == self._domain.parameters == 1:
            raise InputError(
                "stability_interval needs exactly one real parameter; use d_stability_margin"
            )
        with options.clock:
            return stability_interval(self._subject, geometry, options)

    @documented
    def lyapunov_radius(
        self,
        Q: ArrayLike | None = None,
        *,
        solver: str | None = None,
        time_limit: float | None = 60,
        progress: bool | None = None,
    ) -> Margin:
        """Bracket the Euclidean radius of a stable ball of affine parameters, in their own units.

        With A' P + P A = -Q, `lower` is min eig(Q) / sqrt(sum ||E_i' P + P E_i||^2), and it holds
        even where the parameters vary in time. Discrete time has the matching bound.

        Parameters
        ----------
        Q : array_like, optional
            Positive definite. By default the best one, from an SDP.
        {solver}
        {search}

        Returns
        -------
        Margin

        See Also
        --------
        robustify, d_stability_margin

        Examples
        --------
        >>> model = rp.ss(rp.Parameter("a", -2, plus_minus=1), 1, 1, 0)
        >>> round(model.lyapunov_radius().lower, 3)
        2.0
        """
        options, stable = options_of(time_limit, progress, solver), self._region(None)
        family = self._affine("lyapunov_radius", self._subject.family)
        if Q is None:
            check_lyapunov(family.states, int(family.active.sum()))
        else:
            Q = checks.hermitian("Q", checks.matrix("Q", Q, family.states, family.states))
            if np.linalg.eigvalsh(Q)[0] <= 0:
                raise InputError("Q must be positive definite")
        with options.clock:
            found = lyapunov_radius(self._subject, family, stable, Q, options)
        return self._with_picture(found, stable)

    def _affine(self, caller: str, family: Family) -> AffineFamily:
        if not family.affine or self._domain.size != self._domain.parameters or not family.states:
            raise InputError(
                f"{caller} needs a model that is affine in real parameters; "
                "use d_stability_margin for analysis, and dr_output_feedback for design"
            )
        checks.within(
            "parameters times matrix entries",
            self._domain.size * family.nominal.size,
            20_000_000,
            "use d_stability_margin",
        )
        return family.as_affine()

    @documented
    def pole_map(
        self, region: Region | None = None, *, samples: int = 500, rng: Seed = None
    ) -> PoleMap:
        """Return the poles of sampled members and of the worst one found, ready to plot.

        Parameters
        ----------
        {region}
        samples : int
            How many members to draw.
        {rng}

        Returns
        -------
        PoleMap
            It is a picture, and proves nothing.

        See Also
        --------
        is_d_stable

        Examples
        --------
        >>> model = rp.tf(1, [1, rp.Parameter("c", 1, plus_minus=0.5), 4])
        >>> model.pole_map(samples=100).cloud.shape
        (100, 2)
        """
        geometry, samples = self._region(region), checks.count("samples", samples)
        check_states(self._subject.order)
        poles = samples * max(self._subject.order, 1)
        checks.within("sampled poles", poles, cloud.MAX_POLES, "ask for fewer samples")
        found = cloud.pole_map(self._subject, geometry, samples, checks.generator(rng))
        return replace(found, _discrete=bool(self.dt))

    def _picture(self, region: Geometry) -> Callable[[Witness | None], PoleMap]:
        """Return what a result calls, with its witness, to plot the poles."""
        return partial(self._map_with, region)

    def _map_with(self, region: Geometry, witness: Witness | None) -> PoleMap:
        found = cloud.pole_map(self._subject, region, 300, checks.generator(None))
        found = replace(found, _discrete=bool(self.dt))
        if witness is None:
            return found
        return replace(found, worst=self.poles(witness.values), witness=witness)
