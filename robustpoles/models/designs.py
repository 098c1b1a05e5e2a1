"""The controllers that can be asked of a model."""

from __future__ import annotations

import warnings
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._checks import Array, Seed
from ..algebra import plant as wiring
from ..branching.options import Options
from ..design import methods
from ..design.robustify import robustify
from ..design.task import Found, Task
from ..errors import InputError, caller_level
from ..lfts.conversion import family_of
from ..regions.geometry import Geometry
from ..regions.region import Region, region_of
from ..results.design import Design, controller_of
from . import systems
from .analyses import Analyses, options_of
from .connections import Connections
from .shared_docs import documented

MAX_DESIGN_STATES = 300
MAX_GAINS = 2500


class Designs(Analyses, Connections):
    """Synthesis. Each gain is returned only with the proof of its own closed loop."""

    @documented
    def dr_state_feedback(
        self,
        region: Region | None = None,
        *,
        inputs: Any = None,
        method: str = "auto",
        max_gain: float | None = None,
        x: ArrayLike | None = None,
        solver: str | None = None,
        time_limit: float | None = 60,
        progress: bool | None = None,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> Design:
        """Find u = -K x that is proven to hold the poles of every member in the region.

        Parameters
        ----------
        {region}
        inputs : int, str, slice or list, optional
            The actuators, by index or name; by default all inputs. `K` has a row for each, and
            `closed_loop` keeps the others, such as disturbances, too.
        method : {"auto", "quadratic", "slack", "cone_complementarity", "direct"}
            "auto" goes from cheap to strong. The three LMI methods need a convex region.
        {max_gain}
        x : float or array_like, optional
            For "slack", the multiplier H1 = x H2. By default a few are tried.
        {solver}
        {search}
        {rng}
        {executor}

        Returns
        -------
        Design

        Raises
        ------
        DesignError
            If there is no gain, or none is found.

        See Also
        --------
        tune : for goals beyond the poles.

        Examples
        --------
        >>> a = rp.Parameter("a", 1.0, plus_minus=0.5)
        >>> design = rp.ss(a, 1, 1).dr_state_feedback(rp.Region.left_half_plane(1))
        >>> bool(2.5 < design.K[0, 0] < 2.7), design.verdict.status
        (True, 'stable')
        """
        method, options = (
            checks.choice("method", method, methods.METHODS),
            options_of(time_limit, progress, solver, rng, executor),
        )
        if x is not None and method != "slack":
            raise InputError("x belongs to method='slack'")
        self._check_states_are_known()
        x = None if x is None else checks.square("x", x, real=True)
        actuators = self._actuators(inputs)
        task = self._task(self._region(region), None, None, max_gain, options, actuators)
        with options.clock as clock:
            clock.warn = False
            return self._design(task, methods.design(task, method, x), actuators)

    @documented
    def dr_output_feedback(
        self,
        region: Region | None = None,
        *,
        inputs: Any = None,
        order: int = 0,
        structure: ArrayLike | None = None,
        max_gain: float | None = None,
        solver: str | None = None,
        time_limit: float | None = 60,
        progress: bool | None = None,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> Design:
        """Find a controller from the outputs that is proven to hold every member's poles inside.

        Parameters
        ----------
        {region}
        inputs : int, str, slice or list, optional
            The actuators, by index or name; by default all inputs. `K` has a row for each, and
            `closed_loop` keeps the others, such as disturbances, too.
        order : int
            The number of its states. With none it is u = -K y.
        structure : array_like of bool, optional
            The entries of `K` that may be nonzero. With states, K is [[D, C], [B, A]].
        {max_gain}
        {solver}
        {search}
        {rng}
        {executor}

        Returns
        -------
        Design

        Raises
        ------
        DesignError
            If there is no controller, or none is found.

        See Also
        --------
        tune : for any structure, and for goals beyond the poles.

        Examples
        --------
        >>> plant = rp.tf(rp.Parameter("k", 1.0, percent=20), [1, 0, 0])
        >>> plant.dr_output_feedback(rp.Region.left_half_plane(0.5), order=1).controller.nstates
        1
        """
        order, options = (
            checks.count("order", order),
            options_of(time_limit, progress, solver, rng, executor),
        )
        self._connectable()
        actuators = self._actuators(inputs)
        shape = (
            (self.ninputs if actuators is None else len(actuators)) + order,
            self.noutputs + order,
        )
        mask = None if structure is None else checks.matrix("structure", structure, *shape) != 0
        task = self._task(self._region(region), order, mask, max_gain, options, actuators)
        with options.clock as clock:
            clock.warn = False
            return self._design(task, methods.design(task, "direct"), actuators)

    @documented
    def robustify(
        self,
        K0: ArrayLike,
        *,
        max_gain: float | None = None,
        solver: str | None = None,
        time_limit: float | None = 60,
        progress: bool | None = None,
    ) -> Design:
        """Move the output feedback u = -K0 y so that the `lyapunov_radius` of its loop grows.

        Parameters
        ----------
        K0 : array_like
            It must stabilise the nominal plant.
        max_gain : float, optional
            A bound on the 2-norm of `K`; by default ten times the norm of `K0`.
        {solver}
        {search}

        Returns
        -------
        Design

        Raises
        ------
        DesignError
            If no gain on the way is proven over the declared bounds.

        See Also
        --------
        lyapunov_radius, dr_output_feedback

        Examples
        --------
        >>> plant = rp.ss(rp.Parameter("a", 1, plus_minus=0.5), 1, 1, 0)
        >>> plant.robustify([[2]], max_gain=5).K.round(1)
        array([[5.]])
        """
        self._connectable()
        options, family = (
            options_of(time_limit, progress, solver),
            self._affine("robustify", self._system_family),
        )
        K0 = checks.matrix("K0", K0, self.ninputs, self.noutputs, real=True)
        checks.within("states", self.nstates, 40, "use dr_output_feedback")
        task = self._task(self._region(None), 0, None, max_gain, options)
        with options.clock:
            return self._design(task, robustify(task, family, K0))

    @documented
    def positive_state_feedback(
        self, *, time_limit: float | None = 60, progress: bool | None = None
    ) -> Design:
        """Find u = -K x that keeps an `IntervalMatrix` stable, and nonnegative or Metzler by `dt`.

        Parameters
        ----------
        {search}

        Returns
        -------
        Design

        Raises
        ------
        DesignError
            If there is no such gain.

        See Also
        --------
        dr_state_feedback

        Examples
        --------
        >>> plant = rp.IntervalMatrix([[1, 1], [1, -3]], [[2, 1], [2, -2]], B=[[1], [0]])
        >>> plant.positive_state_feedback().verdict.status
        'stable'
        """
        options = options_of(time_limit, progress)
        with options.clock:
            task, found = self._positive(options)
        return self._design(task, found)

    def _positive(self, options: Options) -> tuple[Task, Found]:
        raise InputError(
            "positive_state_feedback needs an IntervalMatrix with B; use dr_state_feedback"
        )

    def _check_states_are_known(self) -> None:
        """Refuse state feedback where the model has no states of its own."""

    def _actuators(self, inputs: Any) -> Array | None:
        if inputs is None or not self.ninputs:
            return None
        chosen = systems.signal_indices("input", inputs, self._labels.inputs, self.ninputs)
        if len(set(chosen)) < len(chosen):
            raise InputError("inputs names an input twice; give each actuator once")
        return chosen

    def _task(
        self,
        region: Geometry,
        order: int | None,
        mask: Array | None,
        max_gain: float | None,
        options: Options,
        actuators: Array | None = None,
    ) -> Task:
        if not self.ninputs or not self.nstates + (order or 0):
            raise InputError(
                "design needs a model with states and inputs; give it B, build it with rp.ss, "
                "or convert a PolyMatrix with to_ss"
            )
        columns = self.nstates if order is None else self.noutputs + order
        checks.within(
            "states",
            self.nstates + (order or 0),
            MAX_DESIGN_STATES,
            "reduce the model with control.balanced_reduction",
        )
        checks.within(
            "entries of K",
            ((self.ninputs if actuators is None else len(actuators)) + (order or 0)) * columns,
            MAX_GAINS,
            "use fewer inputs, or a lower order",
        )
        if not self._system_family.real:
            raise InputError(
                "design needs real matrices; write the real and imaginary parts out with rp.ss"
            )
        bound = np.inf if max_gain is None else checks.positive("max_gain", max_gain)
        if self.dt is not None and region.admits_unstable(bool(self.dt)):
            warnings.warn(
                f"the region {region.text} holds poles that are unstable for dt={self.dt}, so the "
                "design may be unstable; intersect it with the stable region, or check its dt=",
                stacklevel=caller_level(),
            )
        plant, family = self._plant, self._system_family
        if actuators is not None:
            plant = plant.part(np.arange(plant.outputs), actuators)
            family = family_of(plant.matrix, self._domain)
        return Task(plant, family, order, region, options, mask, bound)

    def _with_state_feedback(self, K: Array) -> Any:
        return self._rebuilt(wiring.state_feedback(self._plant, K))

    def _closed(self, task: Task, K: Array, actuators: Array | None) -> Any:
        if actuators is not None:  # the other inputs get rows of zeros
            order, rows = task.order or 0, K
            K = np.zeros((self.ninputs + order, K.shape[1]))
            K[np.append(actuators, self.ninputs + np.arange(order))] = rows
        if task.order is None:
            return self._with_state_feedback(K)
        return self.feedback(controller_of(K, task.order, self.dt, {}) if task.order else K)

    def _design(self, task: Task, found: Found, actuators: Array | None = None) -> Design:
        loop, region, labels = self._closed(task, found.K, actuators), task.region, self._labels
        verdict = replace(task.confirmed(found), _poles=loop._picture(region))
        inputs = labels.states if task.order is None else labels.outputs
        names = {"inputs": list(inputs)} if inputs else {}
        if labels.inputs:  # not the plant's own names, which interconnect would join with a plus
            names["outputs"] = [f"minus_{name}" for name in task.plant.labels.inputs or ()]
        before = partial(self._picture(region), None)
        return Design(
            found.K,
            loop,
            verdict,
            *found[2:],
            region_of(region),
            task.order or 0,
            self.dt,
            names,
            before,
        )
