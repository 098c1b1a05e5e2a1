"""What `tune` can be asked for. Each goal holds for every member, and implies that it is stable."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from .. import _checks as checks
from .._errstate import default_errstate
from .._frozen import Frozen
from ..algebra.plant import Plant
from ..analysis.subject import Subject
from ..design.aims import Aim
from ..errors import InputError
from ..regions.region import Region, geometry_of, region_of
from . import systems
from .base import UncertainModel
from .connections import operand
from .members import default_region
from .state_space import UncertainStateSpace
from .worst_cases import checked_band

__all__ = ["Goal", "damping", "decay", "disk_margin", "gain", "h2", "poles"]


class Goal(Frozen):
    """An objective or a constraint for `tune`. Make one with the functions of ``rp.goals``.

    Attributes
    ----------
    model : UncertainModel
    """

    model: UncertainModel
    _aim: Aim

    def __init__(self) -> None:
        raise InputError("make a Goal with rp.goals.gain, rp.goals.poles or their like")

    def _summary(self) -> str:
        return f"Goal: {self._aim.text}"


def _model(value: Any, signals: bool) -> UncertainModel:
    if not isinstance(value, UncertainModel):
        name = systems.name_of(value) if systems.is_system(value) else None
        value = UncertainStateSpace._of(operand(value, name="model"))._called(name)
    if signals:
        value._connectable()
    if value.nstates and value.dt is None:
        raise InputError("with dt=None the model may be continuous or discrete; give it a dt")
    if set(value._free) - set(value._plant.matrix.free):
        raise InputError("tuning would raise the degree of this model; make its lead invertible")
    return value


def _goal(kind: str, model: UncertainModel, bound: float | None = None, **more: Any) -> Goal:
    goal = object.__new__(Goal)
    fix = partial(_fixed, model)
    goal._set(model=model, _aim=Aim(kind, model._plant, bound, fix=fix, name=model.name, **more))
    return goal


def under(model: UncertainModel, values: Mapping[str, Any]) -> UncertainModel:
    """Return the model with its own tunables among `values` fixed."""
    own = {free.name: values[free.name] for free in model._free}
    return model.fix(own) if own else model


def _fixed(model: UncertainModel, values: Mapping[str, Any]) -> tuple[Plant, Subject]:
    model = under(model, values)
    return model._plant, model._subject


def _bound(name: str, value: Any, or_zero: bool = False) -> float | None:
    return None if value is None else checks.positive(name, value, or_zero=or_zero, warn=True)


def _with_poles(value: Any) -> UncertainModel:
    model = _model(value, signals=False)
    if not model.nstates:
        raise InputError("the model has no poles; for a state matrix A, pass rp.ss(A)")
    return model


@default_errstate
def poles(model: Any, region: Region | None = None) -> Goal:
    """Keep the poles of every member in a region. It is a constraint.

    Parameters
    ----------
    model : uncertain model or system
        The closed loop.
    region : Region, optional
        Only its stable part counts. By default it is all of the stable region.

    Returns
    -------
    Goal

    Examples
    --------
    >>> loop = rp.tf(1, [1, -1]).feedback(rp.Tunable("k", 0.0))
    >>> rp.goals.poles(loop, rp.Region.left_half_plane(2))
    Goal: poles in left_half_plane(2)
    """
    model = _with_poles(model)
    geometry, stable = default_region(model.dt, region), default_region(model.dt, None)
    if geometry.admits_unstable(bool(model.dt)):
        try:
            geometry = geometry_of(region_of(geometry) & region_of(stable))
        except InputError:
            raise InputError(
                f"the region {geometry.text} has no part that is stable for dt={model.dt}"
            ) from None
    return _goal("poles", model, region=geometry)


@default_errstate
def gain(
    model: Any, *, below: float | None = None, band: tuple[float, float] | None = None
) -> Goal:
    """Bound or minimise the worst H-infinity norm.

    Parameters
    ----------
    model : uncertain model or system
        A closed loop, with any weights multiplied in. They must be stable.
    below : float, optional
        With it the goal is a constraint, and without it an objective.
    band : (float, float), optional
        The frequencies that count, in rad/s. The upper one may be infinite.

    Returns
    -------
    Goal

    Examples
    --------
    >>> loop = rp.tf(1, [1, -1]).feedback(rp.Tunable("k", 0.0))
    >>> rp.goals.gain(loop, below=0.1, band=(0, 2))
    Goal: peak gain from 0 to 2 rad/s below 0.1
    """
    model = _model(model, signals=True)
    return _goal("gain", model, _bound("below", below), band=checked_band(band, model.dt))


@default_errstate
def h2(model: Any, *, below: float | None = None) -> Goal:
    """Bound or minimise the worst H2 norm, over real parameters and polytopes.

    Parameters
    ----------
    model : uncertain model or system
        A closed loop. In continuous time, a tunable that is zero and would give it a direct
        feedthrough stays zero.
    below : float, optional
        With it the goal is a constraint, and without it an objective.

    Returns
    -------
    Goal

    Examples
    --------
    >>> rp.goals.h2(rp.tf(1, [1, -1]).feedback(rp.Tunable("k", 0.0)))
    Goal: least H2 norm
    """
    model = _model(model, signals=True)
    if model._domain.balls:
        raise InputError(
            "an H2 goal takes real parameters and polytopes; for blocks use goals.gain"
        )
    return _goal("h2", model, _bound("below", below))


@default_errstate
def decay(model: Any, *, above: float | None = None) -> Goal:
    """Bound or maximise the least -Re s of the poles. A sampled pole z counts as ln(z) / dt.

    Parameters
    ----------
    model : uncertain model or system
        The closed loop.
    above : float, optional
        With it the goal is a constraint, and without it an objective.

    Returns
    -------
    Goal

    Examples
    --------
    >>> rp.goals.decay(rp.tf(1, [1, -1]).feedback(rp.Tunable("k", 0.0)), above=2)
    Goal: decay above 2
    """
    return _goal("decay", _with_poles(model), _bound("above", above, or_zero=True))


@default_errstate
def damping(model: Any, *, above: float | None = None) -> Goal:
    """Bound or maximise the least damping ratio of the poles.

    Parameters
    ----------
    model : uncertain model or system
        The closed loop.
    above : float, optional
        Below 1. With it the goal is a constraint, and without it an objective.

    Returns
    -------
    Goal

    Examples
    --------
    >>> rp.goals.damping(rp.tf(1, [1, rp.Tunable("c", 0.0), 4]))
    Goal: greatest damping
    """
    above = _bound("above", above, or_zero=True)
    if above is not None and above >= 1:
        raise InputError(f"above must be a damping ratio below 1, not {above:g}")
    return _goal("damping", _with_poles(model), above)


@default_errstate
def disk_margin(loop: Any, *, above: float | None = None) -> Goal:
    """Bound or maximise the least balanced disk margin, of all loops at once.

    Parameters
    ----------
    loop : uncertain model or system
        The open loop, which is closed by unit negative feedback.
    above : float, optional
        With it the goal is a constraint, and without it an objective. A margin of 0.5 allows a
        gain from 0.6 to 1.67, or 28 degrees of phase.

    Returns
    -------
    Goal

    Examples
    --------
    >>> rp.goals.disk_margin(rp.tf(1, [1, 1, 0]) * rp.tunable_pid("C"), above=0.5)
    Goal: disk margin above 0.5
    """
    model = _model(loop, signals=True)
    if model.ninputs != model.noutputs:
        raise InputError("loop must have as many outputs as inputs; multiply plant and controller")
    return _goal("disk_margin", model, _bound("above", above, or_zero=True))
