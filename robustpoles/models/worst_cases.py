"""How bad a model can get."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _checks as checks
from .._checks import Seed
from ..algebra import graph
from ..algebra import plant as wiring
from ..algebra.plant import Plant
from ..analysis.worst_case import pictures, weights
from ..analysis.worst_case.bracketing import worst_case
from ..analysis.worst_case.crossovers import Crossovers
from ..analysis.worst_case.gain import Gain
from ..analysis.worst_case.h2 import H2
from ..analysis.worst_case.loop import loop_margins, margin_measures
from ..analysis.worst_case.measure import Measure
from ..analysis.worst_case.performance import performance_margin
from ..analysis.worst_case.poles import Damping, Decay
from ..branching.options import Options
from ..errors import InputError
from ..frequency.radius import check_states
from ..realisation.degree import is_well_posed
from ..regions.geometry import Geometry
from ..results.loop_margins import LoopMargins
from ..results.margin import Margin
from ..results.verdict import Verdict
from ..results.witness import Witness
from ..results.worst_case import WorstCase
from .analyses import Analyses, options_of
from .shared_docs import documented

METHODS = ("auto", "mu", "exact")


class WorstCases(Analyses):
    """Worst-case gain, poles and loop margins."""

    @documented
    def worst_case_gain(
        self,
        *,
        band: tuple[float, float] | None = None,
        method: str = "auto",
        rtol: float = 1e-3,
        time_limit: float | None = 60,
        progress: bool | None = None,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> WorstCase:
        """Bracket the largest H-infinity norm of any member, or its largest gain within a band.

        Parameters
        ----------
        band : (float, float), optional
            The lowest and the highest frequency, in rad/s. The highest may be infinite.
        {worst_method}
        {rtol}
        {search}
        {rng}
        {executor}

        Returns
        -------
        WorstCase
            The witness reaches `lower`, and no member passes `upper`. Both are infinite if a member
            is unstable.

        See Also
        --------
        performance_margin, worst_case_margins, frequency_envelope

        Notes
        -----
        A local search finds the worst member. The level just above its gain is then proven as the
        stability of the model closed with one more complex block. Integrators outside any loop,
        such as those of weights, are left out if they cancel exactly in every member.

        Examples
        --------
        >>> c = rp.Parameter("c", 0.4, percent=50)
        >>> worst = rp.tf(1, [1, c, 1]).worst_case_gain()
        >>> round(worst.lower, 4), worst.witness.values, round(worst.witness.frequency, 3)
        (5.0252, {'c': 0.2}, 0.99)
        """
        options = options_of(time_limit, progress, None, rng, executor)
        weighted = weights.cancellation(self._system("worst_case_gain"))
        measure = Gain(weighted.plant, checked_band(band, self.dt))
        return self._gain(measure, weighted, method, rtol, options)

    def _gain(
        self,
        measure: Measure,
        weighted: weights.Cancellation,
        method: str,
        rtol: float,
        options: Options,
    ) -> WorstCase:
        """Bracket a norm of `weighted.plant`, and say what that means for the model."""
        note = weights.NOTES.get(weighted.status, "")
        if weighted.status == "untested":
            return WorstCase(0.0, np.inf, None, False, "structure", _name=measure.name, _note=note)
        if weighted.values is not None:
            witness = Witness(weighted.values, complex(bool(self.dt)))
            unstable = Verdict("unstable", "exact", witness, exact=True)
            found = self._bracketed(measure, method, rtol, options, pictures.gains_of, unstable)
            return replace(found, _note=f"This member is unstable. {note}")
        found = self._bracketed(measure, method, rtol, options, pictures.gains_of)
        if found.lower == np.inf:
            return found
        if weighted.status == "unknown":
            return replace(found, upper=np.inf, converged=False, exact=False, _note=note)
        return replace(found, _note=f"{found._note} {note}".strip())

    @documented
    def worst_case_h2(
        self,
        *,
        method: str = "auto",
        rtol: float = 1e-3,
        time_limit: float | None = 60,
        progress: bool | None = None,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> WorstCase:
        """Bracket the largest H2 norm of any member, over real parameters and polytopes.

        Parameters
        ----------
        method : {"auto"}
            There is no exact proof of an H2 norm.
        {rtol}
        {search}
        {rng}
        {executor}

        Returns
        -------
        WorstCase
            The witness reaches `lower`, and no member passes `upper`. Both are infinite if a member
            is unstable, or has a direct feedthrough in continuous time.

        See Also
        --------
        worst_case_gain

        Notes
        -----
        The norm is that of ``control.norm(system, 2)``. Each cell of the parameters is proven by a
        Lyapunov matrix that is a polynomial in them.

        Examples
        --------
        >>> worst = rp.tf(1, [1, rp.Parameter("a", 1.0, bounds=(0.125, 2))]).worst_case_h2()
        >>> round(worst.lower, 6), worst.witness.values
        (2.0, {'a': 0.125})
        """
        options = options_of(time_limit, progress, None, rng, executor)
        method, rtol = checks.choice("method", method, ("auto",)), checks.tolerance(rtol)
        weighted = weights.cancellation(self._system("worst_case_h2"))
        measure = H2(weighted.plant)
        found = measure.with_feedthrough()
        if found is not None:
            return self._finished(found, partial(pictures.gains_of, measure))
        return self._gain(measure, weighted, method, rtol, options)

    @documented
    def worst_case_damping(
        self,
        *,
        method: str = "auto",
        rtol: float = 1e-3,
        time_limit: float | None = 60,
        progress: bool | None = None,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> WorstCase:
        """Bracket the least damping ratio of any pole of any member.

        Parameters
        ----------
        {worst_method}
        {rtol}
        {search}
        {rng}
        {executor}

        Returns
        -------
        WorstCase
            The witness reaches `upper`, and no member is below `lower`. It is negative if a member
            is unstable. A pole at the origin counts as 0, and an ill-posed member as -1.

        See Also
        --------
        worst_case_decay, is_d_stable

        Notes
        -----
        A sampled model is read through s = ln(z) / dt, as ``control.damp`` does.

        Examples
        --------
        >>> c, k = rp.Parameter("c", 1.0, percent=20), rp.Parameter("k", 3.0, bounds=(2, 4))
        >>> round(rp.tf(1, [1, c, k]).worst_case_damping().upper, 6)
        0.2
        """
        options = options_of(time_limit, progress, None, rng, executor)
        measure = Damping(self._subject, self._time_base("worst_case_damping"))
        return self._bracketed(measure, method, rtol, options, pictures.poles_of)

    @documented
    def worst_case_decay(
        self,
        *,
        method: str = "auto",
        rtol: float = 1e-3,
        time_limit: float | None = 60,
        progress: bool | None = None,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> WorstCase:
        """Bracket the least rate of decay, -Re s, of any pole of any member.

        Parameters
        ----------
        {worst_method}
        {rtol}
        {search}
        {rng}
        {executor}

        Returns
        -------
        WorstCase
            The witness reaches `upper`, and no member is below `lower`. It is negative if a member
            is unstable, and minus infinity if one is ill-posed.

        See Also
        --------
        worst_case_damping, is_d_stable

        Notes
        -----
        A sampled model is read through s = ln(z) / dt, as ``control.damp`` does.

        Examples
        --------
        >>> round(rp.tf(1, [1, rp.Parameter("c", 1.0, percent=20), 4]).worst_case_decay().upper, 6)
        0.4
        """
        options = options_of(time_limit, progress, None, rng, executor)
        measure = Decay(self._subject, self._time_base("worst_case_decay"))
        return self._bracketed(measure, method, rtol, options, pictures.poles_of)

    @documented
    def worst_case_margins(
        self,
        *,
        method: str = "auto",
        rtol: float = 1e-3,
        time_limit: float | None = 60,
        progress: bool | None = None,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> LoopMargins:
        """Bracket the least margins of this open loop, under unit negative feedback.

        Parameters
        ----------
        {worst_method}
        {rtol}
        {search}
        {rng}
        {executor}

        Returns
        -------
        LoopMargins
            The disk margin and, for a single loop, those of gain, phase and delay. If a member is
            unstable, all are zero, and the factors of gain are 1.

        See Also
        --------
        worst_case_gain, d_stability_margin

        Notes
        -----
        Every crossover counts, and the open loop may be unstable. The delay is a true one, with no
        Pade approximation; it is proven in floating point whatever the `method`.

        References
        ----------
        P. Seiler, A. Packard and P. Gahinet, "An introduction to disk margins", IEEE Control
        Systems Magazine 40(5), 2020.

        Examples
        --------
        >>> k = rp.Parameter("k", 1.0, percent=50)
        >>> margins = rp.tf(k, [1, 2, 3, 0]).worst_case_margins()
        >>> round(margins.gain_up.upper, 4), round(margins.phase.upper, 2)
        (4.0, 69.44)
        """
        options = options_of(time_limit, progress, None, rng, executor)
        method, rtol = checks.choice("method", method, METHODS), checks.tolerance(rtol)
        measures = margin_measures(self._square_loop())
        with options.clock as clock:
            found = loop_margins(measures, rtol, method, options)
            clock.warn = not all(margin.converged for margin in found.values())
        for name, measure in measures.items():
            curved = isinstance(measure, Crossovers)
            picture: Callable = pictures.nyquist_of if curved else pictures.gains_of
            found[name] = self._finished(found[name], partial(picture, measure))
        return LoopMargins(**found)

    @documented
    def performance_margin(
        self,
        gain: float,
        *,
        method: str = "auto",
        rtol: float = 1e-3,
        time_limit: float | None = 60,
        progress: bool | None = None,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> Margin:
        """Bracket how far the uncertainty can grow while the H-infinity norm stays below `gain`.

        Parameters
        ----------
        gain : float
            The limit. Multiply weights into the model.
        {worst_method}
        {rtol}
        {search}
        {rng}
        {executor}

        Returns
        -------
        Margin
            Above 1, every member is stable and meets the limit. The witness is unstable, or has
            that gain. Both ends are 0 if the nominal member fails.

        See Also
        --------
        worst_case_gain, d_stability_margin

        Examples
        --------
        >>> margin = rp.tf(1, [1, rp.Parameter("a", 2.0, plus_minus=0.5)]).performance_margin(1)
        >>> round(margin.upper, 4)
        2.0
        """
        options = options_of(time_limit, progress, None, rng, executor)
        method, rtol = checks.choice("method", method, METHODS), checks.tolerance(rtol)
        gain = checks.positive("gain", gain, warn=True)
        plant, status, _ = weights.cancellation(self._system("performance_margin"))
        note = weights.NOTES.get(status, "")
        if status == "untested":
            return Margin(0.0, np.inf, None, False, "structure", _note=note)
        with options.clock as clock:
            found = performance_margin(plant, gain, rtol, method, options)
            clock.warn = not found.converged
        if status == "unknown" and found.upper > 0:
            found = replace(found, lower=0.0, converged=False, exact=False)
        elif found.upper == 0 and status != "stays":
            note = self._note_on(found.witness)
        found = replace(found, witness=self._as_typed(found.witness), _note=note)
        return replace(found, _picture=partial(pictures.gains_at, Gain(plant), gain, found))

    def _time_base(self, caller: str) -> Any:
        if self.dt is None and self._subject.order:
            raise InputError(
                f"with dt=None the model may be continuous or discrete, and {caller} needs to "
                "know; give the model a dt"
            )
        check_states(self._subject.order)
        return self.dt

    def _system(self, caller: str) -> Plant:
        self._time_base(caller)
        if not (self.ninputs and self.noutputs):
            raise InputError(
                f"{caller} needs inputs and outputs, and this {type(self).__name__} has none; give "
                "it B and C, or use worst_case_damping or worst_case_decay"
            )
        return self._plant

    def _square_loop(self) -> Plant:
        loop = self._system("worst_case_margins")
        if loop.inputs != loop.outputs:
            raise InputError(
                f"an open loop needs as many inputs as outputs, not {loop.inputs} and "
                f"{loop.outputs}; multiply the plant by its controller"
            )
        if not graph.has_real_numbers(loop.matrix):
            raise InputError("loop margins need a model with real coefficients")
        if not is_well_posed(wiring.feedback(loop, Plant.static(np.eye(loop.inputs)), -1).matrix):
            raise InputError("the nominal loop is ill-posed: I + D is singular")
        return loop

    def _bracketed(
        self,
        measure: Measure,
        method: str,
        rtol: float,
        options: Options,
        picture: Callable,
        stable: Verdict | None = None,
    ) -> WorstCase:
        method, rtol = checks.choice("method", method, METHODS), checks.tolerance(rtol)
        with options.clock as clock:
            found = worst_case(measure, rtol, options, method=method, stable=stable)
            clock.warn = not found.converged
        return self._finished(found, partial(picture, measure))

    def _finished(self, found: WorstCase, picture: Callable[[WorstCase], Any]) -> WorstCase:
        witness = self._as_typed(found.witness)
        note = found._note
        if (
            witness is not None
            and Geometry.stable(bool(self.dt)).distance(np.array(witness.pole)) >= 0
        ):
            note = f"{note} {self._note_on(witness)}".strip()
        return replace(found, witness=witness, _picture=picture, _note=note)

    def _as_typed(self, witness: Witness | None) -> Witness | None:
        """Return a witness that knows the time base and the complex blocks, at a frequency >= 0."""
        if witness is None:
            return None
        values, pole, frequency = witness.values, witness.pole, witness.frequency
        if frequency is not None and frequency < 0 and self._is_its_own_conjugate:
            values = {k: np.conj(v) if np.iscomplexobj(v) else v for k, v in values.items()}
            pole, frequency = pole.conjugate(), -frequency
        return Witness(values, pole, frequency, self.dt, self._complex_blocks)


def checked_band(band: Any, dt: Any) -> tuple[float, float] | None:
    """Return a pair of frequencies in rad/s. The second may be past Nyquist's, or infinite."""
    if band is None:
        return None
    ends = checks.numeric("band", band, real=True, finite=False, warn=True)
    if ends.shape != (2,) or not 0 <= ends[0] <= ends[1] or np.isinf(ends[0]):
        raise InputError(f"band must be (low, high) in rad/s, with 0 <= low <= high, not {band}")
    if dt and ends[0] * float(dt) > np.pi * (1 + 1e-12):
        raise InputError(f"band starts above the Nyquist frequency, {np.pi / dt:.6g} rad/s")
    return float(ends[0]), float(ends[1])
