"""Sampling and dead time."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _checks as checks
from .._errstate import default_errstate
from ..algebra import floats, graph, polynomials, ranges, sampling, typed_numbers
from ..algebra.graph import Node
from ..errors import InputError
from . import systems
from .expression import expression
from .registry import builders
from .shared_docs import documented
from .systems import singular_keywords

MAX_PADE = 30
_ALPHAS = {"tustin": 0.5, "bilinear": 0.5, "euler": 0.0, "forward_diff": 0.0, "backward_diff": 1.0}


@default_errstate
@singular_keywords
@documented
def c2d(
    model: Any,
    Ts: float,
    method: str = "zoh",
    *,
    prewarp_frequency: float | None = None,
    inputs: Any = None,
    outputs: Any = None,
    states: Any = None,
    name: str | None = None,
) -> Any:
    """Return the sampled model, each of whose members is ``control.c2d`` of that member.

    Parameters
    ----------
    model : uncertain model or system
        In continuous time.
    Ts : float
        The sampling period.
    method : {"zoh", "tustin", "euler", "backward_diff"}
        "zoh" is the true zero-order hold, not a series for it. "bilinear" is "tustin".
    prewarp_frequency : float, optional
        In rad/s. With "tustin", the responses agree there.
    {labels}
    {name}

    Returns
    -------
    UncertainStateSpace
        With the same states, signal names and elements.

    See Also
    --------
    pade

    Notes
    -----
    A complex block stands for dynamics, which a hold cannot be passed through. With "zoh", add such
    blocks to the sampled model.

    Examples
    --------
    >>> a = rp.Parameter("a", 2.0, percent=50)
    >>> rp.c2d(rp.tf(1, [1, a]), 0.1).poles({"a": 3})
    array([0.74081822+0.j])
    """
    if not (systems.is_model(model) or systems.is_system(model)):
        raise InputError(
            f"model must be a system or an uncertain model, not a {type(model).__name__}"
        )
    plant = model._plant if systems.is_model(model) else systems.plant_of("model", model)
    period = typed_numbers.real("Ts", Ts)
    Ts, method = checks.positive("Ts", Ts), checks.choice("method", method, ["zoh", *_ALPHAS])
    if plant.dt:
        raise InputError(f"model has dt={plant.dt}, so it is sampled already")
    step = typed_numbers.node_of(period)
    if prewarp_frequency is not None:
        frequency = checks.positive("prewarp_frequency", prewarp_frequency)
        if _ALPHAS.get(method) != 0.5 or frequency * Ts >= np.pi:
            raise InputError("prewarp_frequency needs method='tustin', and must be below pi / Ts")
        # The step is 2 tan(frequency Ts / 2) / frequency.
        half = typed_numbers.real("prewarp_frequency", prewarp_frequency) / 2
        tangent = graph.function("tan", typed_numbers.node_of(half * period))
        step = graph.multiply(tangent, graph.reciprocal(typed_numbers.node_of(half)))
    if method != "zoh":
        sampled = sampling.bilinear(plant, Ts, _ALPHAS[method], step)
    elif graph.is_real(plant.matrix):
        sampled = sampling.held(plant, Ts, step)
    else:
        raise InputError(
            "a zero-order hold needs a real model, and this one has complex blocks or numbers; add "
            "the blocks to the sampled model, or use method='tustin'"
        )
    if not np.isfinite(floats.nominal(sampled.matrix)).all():
        raise InputError(f"at Ts={Ts:g} the sampled nominal model is not finite; choose another Ts")
    sizes = plant.inputs, plant.outputs, plant.states
    labels = systems.checked_labels(sizes, inputs, outputs, states).over(plant.labels)
    return builders["state_space"](sampled._replace(labels=labels))._called(name)


@default_errstate
def pade(delay: Any, n: int = 1, numdeg: int | None = None) -> tuple[Any, Any]:
    """Return the Pade approximation of exp(-delay s), as ``control.pade`` does.

    Parameters
    ----------
    delay : float or expression
        In seconds. If it is uncertain, it must be positive in every member.
    n : int
        The order.
    numdeg : int, optional
        The degree of the numerator, by default `n`. A negative one counts down from `n`.

    Returns
    -------
    num, den : expression or list of float
        For `tf`. In that model the delay is repeated `n` times.

    See Also
    --------
    c2d, tf

    Notes
    -----
    What is proven holds for the approximation, not for the delay itself. The phases agree to about
    1 degree while ``delay * omega`` is below `n`.

    Examples
    --------
    >>> delay = rp.Parameter("delay", 2.0, plus_minus=0.5)
    >>> rp.tf(*rp.pade(delay, 1)).poles({"delay": 2.5})
    array([-0.8+0.j])
    """
    n, delay = checks.count("n", n), expression("delay", delay)
    checks.within("as the order", n, MAX_PADE, "split the delay into several in series")
    m = n if numdeg is None else checks.count("numdeg", numdeg, -n)
    m = m + n if m < 0 else m
    if m > n:
        raise InputError(f"numdeg must be at most n = {n}, not {numdeg}")
    if delay._node.size != 1 or not graph.is_real(delay._node):
        raise InputError("delay must be one real number, or an expression in real parameters")
    node = graph.reshape(delay._node, ())
    known, nominal = not (node.varies or node.free), float(floats.nominal(node))
    if not n or (known and nominal == 0):
        return [1.0], [1.0]
    if nominal <= 0 or ranges.least(node) <= 0:
        raise InputError(
            "delay must be positive in every member, since at zero its approximation loses its "
            "states; give it a small positive lower bound"
        )
    num, den = _pade_polynomial(m, n, m, -1), _pade_polynomial(n, n, m, 1)
    nodes = polynomials.in_scaled_variable([num, den], graph.reciprocal(node))
    above, below = (floats.nominal(p).tolist() if known else delay._with(p) for p in nodes)
    return above, below


def _pade_polynomial(degree: int, n: int, m: int, sign: int) -> Node:
    """The coefficient of s^k is sign^k comb(degree, k) (n + m - k)! / m!, a large integer."""
    coefficients = [
        sign**k * math.comb(degree, k) * math.perm(n + m - k, n - k) for k in range(degree, -1, -1)
    ]
    return typed_numbers.constant("a coefficient", coefficients)
