"""`tune`: from goals to proven values of their tunables."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from .._checks import Seed
from .._errstate import default_errstate
from ..design.failure import failure, impossible
from ..design.tuning import Tuner
from ..errors import InputError, TimeLimitWarning, caller_level
from ..results.tuning import Tuning
from .analyses import options_of
from .goals import Goal, under
from .shared_docs import documented


@default_errstate
@documented
def tune(
    objective: Goal | None = None,
    subject_to: Iterable[Goal] | Goal = (),
    *,
    rng: Seed = None,
    time_limit: float | None = 60,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> Tuning:
    """Choose the tunables of some goals, and prove the goals for every member.

    Parameters
    ----------
    objective : Goal, optional
        A goal without a bound. Without one, any values that meet the constraints will do.
    subject_to : sequence of Goal
        Goals with a bound, and those on poles. Their models may differ, and share tunables.
    {rng}
    {search}
    {executor}

    Returns
    -------
    Tuning

    Raises
    ------
    DesignError
        If no values are proven. Its `best` is a `TuningMiss`. Its `reason` is "impossible" if a
        member has a failing mode that no tunable moves.

    See Also
    --------
    Tunable, tunable_pid, tunable_ss, goals

    Notes
    -----
    The search is local, from several starts, so better values may exist. It first stabilises a
    few members, and then runs BFGS on the nonsmooth objective, with exact gradients and with the
    constraints as penalties. Each member that is found to do worse joins them.
    Constraints are kept 0.3% clear of their bounds, or more if a proof needs it, and up to 0.2% of
    the objective is given for much smaller values.

    References
    ----------
    J. V. Burke, D. Henrion, A. S. Lewis and M. L. Overton, "HIFOO: a MATLAB package for
    fixed-order controller design and H-infinity optimization", IFAC ROCOND, 2006.

    A. S. Lewis and M. L. Overton, "Nonsmooth optimization via quasi-Newton methods",
    Mathematical Programming 141, 2013.

    P. Apkarian, M. N. Dao and D. Noll, "Parametric robust structured control design",
    IEEE Transactions on Automatic Control 60, 2015.

    Examples
    --------
    The fastest loop whose actuator sees at most 5 times the reference:

    >>> plant, k = rp.tf(1, [1, rp.Parameter("a", 1.0, percent=20)]), rp.Tunable("k", 0.0)
    >>> loops = plant.sensitivities(k)
    >>> tuning = rp.tune(rp.goals.decay(loops.T), [rp.goals.gain(loops.CS, below=5)])
    >>> round(k.at(tuning), 1), round(float(tuning.objective), 1)
    (5.0, 5.8)
    """
    goals = _checked(objective, subject_to)
    options = options_of(time_limit, progress, None, rng, executor)
    with options.clock as clock:
        clock.warn = False
        tuner = Tuner([goal._aim for goal in goals], options)
        for watch in tuner.watches:
            if error := impossible(tuner, watch.aim, np.zeros(watch.domain.size)):
                raise error
        tuner.run()
        if tuner.proven is None:
            raise failure(tuner)
    v, proofs, _ = tuner.proven
    values = tuner.variables.values(v)
    proofs = [_finished(goal, proof, values) for goal, proof in zip(goals, proofs)]
    first = None if objective is None else proofs.pop(0)
    if first is not None and (tuner.cut_short or clock.left == 0):
        warnings.warn(
            f"tuning stopped at time_limit={clock.limit:g} s. What it returns is proven, but more "
            "time may find better values or a narrower bracket",
            TimeLimitWarning,
            stacklevel=caller_level(),
        )
    if tuner.problem.runs_away(v):
        warnings.warn(
            "the objective improves for as long as the gains grow, so they are very large; bound "
            "the tunables, or add a goal on the control effort or on the fastest pole",
            stacklevel=caller_level(),
        )
    return Tuning(values, first, tuple(proofs), tuple(goal._aim.text for goal in goals))


def _checked(objective: Any, subject_to: Any) -> list[Goal]:
    """Return all the goals, the objective first."""
    if objective is not None and not isinstance(objective, Goal):
        raise InputError(
            f"objective must be one goal from rp.goals, not a {type(objective).__name__}; pass "
            "constraints as subject_to=[...]. To lower the largest of several gains, weight the "
            "models and join them with rp.append"
        )
    if objective is not None and not objective._aim.is_objective:
        raise InputError(
            f"objective is '{objective._aim.text}', which is a constraint; pass it in "
            "subject_to=[...], or leave out its bound"
        )
    constraints = (
        list(subject_to)
        if np.iterable(subject_to) and not hasattr(subject_to, "dt")
        else [subject_to]
    )
    for k, goal in enumerate(constraints):
        if not isinstance(goal, Goal):
            raise InputError(
                f"subject_to[{k}] must be a goal from rp.goals, not a {type(goal).__name__}"
            )
        if goal._aim.is_objective:
            raise InputError(
                f"subject_to[{k}] is '{goal._aim.text}', which has no bound; give it below= or "
                "above=, or make it the objective"
            )
    if objective is None and not constraints:
        raise InputError("there is nothing to tune for; give an objective, or goals in subject_to")
    return constraints if objective is None else [objective, *constraints]


def _finished(goal: Goal, proof: Any, values: dict[str, Any]) -> Any:
    """Let a verdict plot the poles of its tuned model, and a witness give its systems."""
    if goal._aim.region is None:
        return replace(proof, witness=goal.model._as_typed(proof.witness))
    return replace(proof, _poles=under(goal.model, values)._picture(goal._aim.region))
