"""python-control's connections, for any mix of certain and uncertain parts."""

from __future__ import annotations

import functools
from typing import Any

from .._errstate import default_errstate
from ..errors import InputError
from . import systems
from .base import UncertainModel
from .constructors import ss, tf
from .expression import expression
from .shared_docs import documented
from .systems import singular_keywords
from .transfer_function import UncertainTransferFunction, static_gain


def as_model(value: Any, like: Any = None) -> UncertainModel:
    """Read a model, a system, or a gain that may be uncertain. That takes the form of `like`."""
    if isinstance(value, UncertainModel):
        return value
    if systems.is_system(value):
        return tf(value) if systems.is_transfer_function(value) else ss(value)
    return static_gain(expression("the gain", value), like)


def _models(caller: str, parts: tuple[Any, ...]) -> list[UncertainModel]:
    if not parts:
        raise InputError(f"{caller} needs at least one system")
    like = next((x for x in parts if systems.is_system(x) or systems.is_model(x)), None)
    return [as_model(part, like) for part in parts]


def _named(model: UncertainModel, **names: Any) -> UncertainModel:
    if all(value is None for value in names.values()):
        return model
    return (tf if isinstance(model, UncertainTransferFunction) else ss)(model, **names)


@default_errstate
@singular_keywords
@documented
def feedback(
    sys1: Any,
    sys2: Any = 1,
    sign: float = -1,
    *,
    inputs: Any = None,
    outputs: Any = None,
    name: str | None = None,
) -> UncertainModel:
    """Return the loop y = sys1 u, u = r + sign * sys2 y.

    Parameters
    ----------
    sys1, sys2 : system, uncertain model, array_like or expression
    sign : float
        Feedback is negative by default.
    {signals}
    {name}

    Returns
    -------
    UncertainModel
        From r to y.

    See Also
    --------
    UncertainModel.sensitivities, interconnect, lft

    Examples
    --------
    >>> k = rp.Parameter("k", 4.0, percent=25)
    >>> rp.feedback(1, rp.tf(k, [1, 0])).poles()
    array([-4.+0.j])
    """
    first, second = _models("feedback", (sys1, sys2))
    if second.ninputs == second.noutputs > 1 and first.ninputs == first.noutputs == 1:
        first = append(*[first] * second.ninputs)
    closed = first.feedback(sys2, sign)
    return _named(closed, inputs=inputs, outputs=outputs, name=name)


@default_errstate
@singular_keywords
@documented
def series(
    *systems: Any, inputs: Any = None, outputs: Any = None, name: str | None = None
) -> UncertainModel:
    """Return the systems in a row. The signal passes the first one first.

    Parameters
    ----------
    systems : system, uncertain model, array_like or expression
    {signals}
    {name}

    Returns
    -------
    UncertainModel

    See Also
    --------
    parallel, feedback

    Examples
    --------
    >>> k = rp.Parameter("k", 4.0, percent=25)
    >>> float(rp.series(k, ct.tf(1, [1, 2])).nominal.dcgain())
    2.0
    """
    product = functools.reduce(lambda first, second: second * first, _models("series", systems))
    return _named(product, inputs=inputs, outputs=outputs, name=name)


@default_errstate
@singular_keywords
@documented
def parallel(
    *systems: Any, inputs: Any = None, outputs: Any = None, name: str | None = None
) -> UncertainModel:
    """Return the sum of the systems.

    Parameters
    ----------
    systems : system, uncertain model, array_like or expression
    {signals}
    {name}

    Returns
    -------
    UncertainModel

    See Also
    --------
    series, append

    Examples
    --------
    >>> k = rp.Parameter("k", 4.0, percent=25)
    >>> float(rp.parallel(k, ct.tf(1, [1, 2])).nominal.dcgain())
    4.5
    """
    total = functools.reduce(lambda first, second: first + second, _models("parallel", systems))
    return _named(total, inputs=inputs, outputs=outputs, name=name)


@default_errstate
@singular_keywords
@documented
def append(
    *systems: Any, inputs: Any = None, outputs: Any = None, name: str | None = None
) -> UncertainModel:
    """Return the systems side by side, not connected.

    Parameters
    ----------
    systems : system, uncertain model, array_like or expression
    {signals}
    {name}

    Returns
    -------
    UncertainModel
        With all their inputs, outputs and states, in order.

    See Also
    --------
    interconnect

    Examples
    --------
    >>> d1, d2 = rp.NormBounded("d1", 1), rp.NormBounded("d2", 1)
    >>> rp.append(d1, d2).ninputs
    2
    """
    first, *others = _models("append", systems)
    return _named(first.append(*others), inputs=inputs, outputs=outputs, name=name)


@default_errstate
def lft(P: Any, K: Any, nu: int = -1, ny: int = -1) -> UncertainModel:
    """Close the last inputs and outputs of `P` with u = K y, as ``StateSpace.lft`` does.

    Parameters
    ----------
    P, K : system, uncertain model, array_like or expression
    nu, ny : int, optional
        How many inputs and outputs of `P` are closed. By default, as many as `K` has.

    Returns
    -------
    UncertainModel

    See Also
    --------
    feedback, LFTUncertainty

    Examples
    --------
    >>> k = rp.Parameter("k", -4.0, percent=25)
    >>> rp.lft(ct.ss(0, [[1, 1]], [[1], [1]], 0), k).poles()
    array([-4.+0.j])
    """
    return as_model(P).lft(K, nu, ny)
