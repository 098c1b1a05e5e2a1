"""The usual controllers, with tunable elements."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks as checks
from .._checks import TimeBase
from .._errstate import default_errstate
from ..errors import InputError
from . import systems
from .constructors import ss, tf
from .elements import check_name
from .shared_docs import documented
from .state_space import UncertainStateSpace
from .systems import singular_keywords
from .transfer_function import UncertainTransferFunction
from .tunable import Tunable, checked_free

MAX_TUNABLE_ENTRIES = 1_000_000
_TERMS = {
    "P": ("kp",),
    "PI": ("kp", "ki"),
    "PD": ("kp", "kd", "tf"),
    "PID": ("kp", "ki", "kd", "tf"),
}


@default_errstate
@singular_keywords
@documented
def tunable_pid(
    name: str,
    kind: str = "PID",
    *,
    dt: TimeBase = 0,
    initial: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    inputs: list[str] | str | int | None = None,
    outputs: list[str] | str | int | None = None,
) -> UncertainTransferFunction:
    """Return the controller kp + ki / s + kd s / (tf s + 1), with tunable coefficients.

    Parameters
    ----------
    name : str
        Its elements are called ``name.kp``, ``name.ki``, ``name.kd`` and ``name.tf``.
    kind : {"PID", "PI", "PD", "P"}
    dt : float or True
        In discrete time, s stands for the backward difference (z - 1) / (dt z).
    initial : mapping, optional
        By "kp", "ki", "kd" and "tf". The gains are otherwise 0, and tf is 1, or `dt`.
    bounds : mapping, optional
        Pairs (low, high), by the same keys. `tf` stays positive.
    {signals}

    Returns
    -------
    UncertainTransferFunction

    See Also
    --------
    tune, tunable_ss, Tunable

    Examples
    --------
    >>> pi = rp.tunable_pid("C", "PI", bounds={"kp": (0, 5)})
    >>> pi
    UncertainTransferFunction: 1x1, denominator of degree 1, continuous
      Tunable C.kp = 0 in [0, 5]
      Tunable C.ki = 0
    >>> pi.at({"C.kp": 2, "C.ki": 3}).zeros()
    array([-1.5+0.j])
    """
    check_name(name)
    terms, dt = _TERMS[checks.choice("kind", kind, tuple(_TERMS))], _known(dt)
    initial, bounds = _by_term("initial", initial, terms), _by_term("bounds", bounds, terms)
    step, x = float(dt), {}
    for term in terms:
        default = (step or 1.0) if term == "tf" else 0.0
        free = checked_free(f"{name}.{term}", default, bounds.get(term), free=False)
        low, high = max(free.low[0], 0.0 if term == "tf" else -np.inf), free.high[0]
        start = checks.real_scalar(
            f"initial[{term!r}]", initial.get(term, np.clip(default, low, high))
        )
        if term == "tf" and start <= 0:
            raise InputError("the time constant tf of the derivative's filter must be positive")
        x[term] = Tunable._of(checked_free(free.name, start, (low, high))._replace(role=term))
    controller = tf(x["kp"], 1, dt)
    if "ki" in x:
        controller += tf([x["ki"] * step, 0], [1, -1], dt) if dt else tf(x["ki"], [1, 0])
    if "kd" in x and dt:
        controller += tf([x["kd"], -x["kd"]], [x["tf"] + step, -x["tf"]], dt)
    elif "kd" in x:
        controller += tf([x["kd"], 0], [x["tf"], 1])
    return tf(controller, inputs=inputs, outputs=outputs, name=name)


def _known(dt: Any) -> Any:
    if checks.time_base(dt) is None:
        raise InputError("dt must be 0, a sampling time or True")
    return checks.time_base(dt)


def _by_term(label: str, given: Any, terms: tuple[str, ...]) -> Mapping[str, Any]:
    if given is not None and not (isinstance(given, Mapping) and set(given) <= set(terms)):
        raise InputError(f"{label} must be a mapping with keys among {', '.join(terms)}")
    return given or {}


@default_errstate
@singular_keywords
def tunable_ss(
    name: str,
    states: int,
    outputs: int | list[str],
    inputs: int | list[str],
    *,
    dt: TimeBase = 0,
    initial: Any = None,
    strictly_proper: bool = False,
) -> UncertainStateSpace:
    """Return any controller of a given order, with all its matrices tunable.

    Parameters
    ----------
    name : str
        Its elements are called ``name.A``, ``name.B``, ``name.C`` and ``name.D``.
    states : int
        With none it is a static gain.
    outputs, inputs : int or list of str
        How many, or their names.
    dt : float or True
        0 is continuous time.
    initial : system, optional
        A controller of these sizes to set out from. By default it is stable, with a gain of zero.
    strictly_proper : bool
        Whether D stays zero, as an H2 goal on a noisy measurement needs.

    Returns
    -------
    UncertainStateSpace

    See Also
    --------
    tune, tunable_pid, Tunable

    Examples
    --------
    >>> rp.tunable_ss("K", 2, 1, 1)
    UncertainStateSpace: 2 states, 1 output, 1 input, continuous
      Tunable K.A: 2x2, 4 free
      Tunable K.B: 2x1, 2 free
      Tunable K.C: 1x2, 2 free
      Tunable K.D = 0
    """
    check_name(name)
    n, dt = checks.count("states", states), _known(dt)
    (p, output_names), (m, input_names) = _signals("outputs", outputs), _signals("inputs", inputs)
    checks.within("tunable entries", (n + p) * (n + m), MAX_TUNABLE_ENTRIES, "use a lower order")
    lags = 0.5 * np.eye(n) if dt else -np.eye(n)
    matrices: Any = lags, np.zeros((n, m)), np.zeros((p, n)), np.zeros((p, m))
    if initial is not None:
        given = systems.arrays_of("initial", initial)
        dt = checks.common_time_base(dt, systems.time_base_of(initial)) if n else dt
        if [M.shape for M in given] != [M.shape for M in matrices]:
            raise InputError(f"initial must have {n} states, {p} outputs and {m} inputs")
        matrices = given
    if strictly_proper and (not n or matrices[3].any()):
        raise InputError("a strictly proper controller needs states, and an initial D of zero")
    A, B, C, D = [
        Tunable._of(
            checked_free(f"{name}.{role}", M, None, not (strictly_proper and role == "D"))._replace(
                role=role
            )
        )
        if M.size
        else M
        for role, M in zip("ABCD", matrices)
    ]
    return ss(A, B, C, D, dt, inputs=input_names, outputs=output_names, name=name)


def _signals(label: str, given: Any) -> tuple[int, list[str] | None]:
    if isinstance(given, str | list | tuple) and len(given):
        names = [given] if isinstance(given, str) else list(given)
        return len(names), names
    return checks.count(label, given, 1), None
