"""The linear model of a nonlinear system whose parameters are uncertain.

The user's functions are called once on expressions, which records them as a graph. Its derivatives
are graphs again. Since a function can do what leaves no record, it is also called on numbers.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import control
import numpy as np

from .._checks import Array
from .._errstate import default_errstate
from .._frozen import listing
from ..algebra import floats, free, graph, rationals, structure
from ..algebra.derivatives import derivative
from ..algebra.domain import Domain
from ..algebra.elements import Element, Interval, merged
from ..algebra.graph import Node
from ..algebra.plant import Labels, Plant
from ..errors import InputError, caller_level
from ..realisation.degree import exact_nominal
from . import systems
from .expression import SIGN_OF, Expression, expression, holds_expressions
from .shared_docs import documented
from .state_space import UncertainStateSpace
from .systems import singular_keywords

_AT_REST = 1e-6  # the share of its terms below which a rate of change counts as zero
_NEARBY = 1e-6  # the relative step from the point at which the record is checked
_AGREES = 1e-10  # and the share of its terms to which it must agree there
_ADVICE = (
    "Write np.sin for math.sin; fill np.zeros_like(x), not np.zeros(n); leave out dtype=float; "
    "build a matrix for np.linalg.inv with np.block; and do not branch on a parameter"
)


@default_errstate
@singular_keywords
@documented
def linearize(
    sys: control.NonlinearIOSystem,
    xeq: Any,
    ueq: Any = None,
    *,
    params: Mapping[str, Any] | None = None,
    t: float = 0.0,
    inputs: Any = None,
    outputs: Any = None,
    states: Any = None,
    name: str | None = None,
) -> UncertainStateSpace:
    """Linearise a nonlinear system about an operating point, with exact derivatives.

    Parameters
    ----------
    sys : control.NonlinearIOSystem
        Its functions may use arithmetic and NumPy's functions, as an `Expression` does. They may
        branch on the state and the input, or clip them, where no element has a say in the outcome.
    xeq : array_like, expression or control.OperatingPoint
        The state. It may hold elements.
    ueq : array_like or expression, optional
        The input. It may hold elements, and is zero by default.
    params : mapping, optional
        Values for the parameters of `sys`, which may be or hold elements.
    t : float
        The time at which the functions are called.
    {labels}
    {name}

    Returns
    -------
    UncertainStateSpace
        With the states, signal names and time base of `sys`.

    Warns
    -----
    UserWarning
        If the point is seen not to be an equilibrium of some member.

    See Also
    --------
    ss, Expression

    Examples
    --------
    >>> def swing(t, x, u, p):
    ...     return np.array([x[1], -p["w"] ** 2 * np.sin(x[0]) + u[0]])
    >>> pendulum = ct.nlsys(swing, states=2, inputs=1)
    >>> w, angle = rp.Parameter("w", 3, percent=10), rp.Parameter("angle", 0, plus_minus=1)
    >>> model = rp.linearize(pendulum, [angle, 0], w**2 * np.sin(angle), params={"w": w})
    >>> model.at({"angle": np.pi / 3}).A
    array([[ 0. ,  1. ],
           [-4.5,  0. ]])
    """
    if not isinstance(sys, control.NonlinearIOSystem):
        raise InputError(f"sys must be a control.NonlinearIOSystem, not a {type(sys).__name__}")
    if not isinstance(params, Mapping | None):
        raise InputError(f"params must map names to values, and not be a {type(params).__name__}")
    if isinstance(xeq, control.OperatingPoint):
        xeq, ueq = xeq.states, xeq.inputs if ueq is None else ueq
    x, u = _vector("xeq", xeq, sys.nstates), _vector("ueq", 0 if ueq is None else ueq, sys.ninputs)
    n, params = x.shape[0], dict(params or {})
    point = expression("the point", np.concatenate([x, u]))
    names = [f"x[{k}]" for k in range(n)] + [f"u[{k}]" for k in range(u.shape[0])]
    steps = [Interval(name, 0.0, 0.0, 0.0, "linearize") for name in names]
    zeros = dict.fromkeys(steps, graph.constant(0.0))
    moved = [point[k] + Expression(graph.element(step), [step]) for k, step in enumerate(steps)]
    following = SIGN_OF.set(partial(_sign_at_the_point, zeros))
    try:
        rates, y = _called(sys, t, _joined(moved[:n]), _joined(moved[n:]), params)
        result = expression("the result", np.concatenate([rates, y]))
    except (TypeError, AttributeError, ValueError) as error:
        advice = "" if isinstance(error, InputError) else f". {_ADVICE}"
        reason = str(error).rstrip(".")
        raise InputError(f"the functions of sys cannot be followed: {reason}{advice}") from error
    finally:
        SIGN_OF.reset(following)
    if np.size(rates) != n:
        raise InputError(f"the update function gives {np.size(rates)} rates for {n} states")
    columns = [graph.reshape(derivative(result._node, step), (-1, 1)) for step in steps]
    matrix, value = (graph.substituted(M, zeros) for M in (graph.block([columns]), result._node))
    elements = [e for e in merged(point._elements, result._elements) if e not in steps]
    if not np.isfinite(floats.nominal(matrix)).all():
        raise InputError("the functions of sys have no derivative at this point; move the point")
    _check_record(sys, t, params, point, n, result._node, steps, matrix)
    _check_rest(bool(sys.dt), point._node, n, value, matrix)
    sizes, given = (len(steps) - n, matrix.shape[0] - n, n), systems.labels_of(sys)
    own = (given.inputs, given.outputs, tuple(sys.state_labels))
    labels = Labels(*(x if x and len(x) == size else None for x, size in zip(own, sizes)))
    labels = systems.checked_labels(sizes, inputs, outputs, states).over(labels)
    plant = Plant(matrix, n, tuple(elements), systems.time_base_of(sys), labels)
    return UncertainStateSpace._of(plant)._called(name)


def _sign_at_the_point(zeros: dict[Interval, Node], node: Node) -> Any:
    """Return the signs of a value, if all members have them, at the point and next to it."""
    node = graph.substituted(node, zeros)
    value, kinds = floats.nominal(node), structure.kinds(free.lifted(node))
    if (kinds > structure.CONSTANT).any() or np.iscomplexobj(value):
        return None
    # Floats may give a value next to zero the wrong sign.
    value = rationals.rounded(exact_nominal(node)).reshape(node.shape)
    if not value.all():
        raise InputError(
            "the point is on the switch of a branch, abs, min or max, where there may be no "
            "derivative; move the point, or write the case that holds"
        )
    return np.sign(value)


def _vector(name: str, value: Any, size: int | None) -> Expression:
    if isinstance(value, list | tuple) and any(np.ndim(part) for part in value):
        value = np.concatenate([np.ravel(expression(name, part)) for part in value])
    found = expression(name, np.ravel(expression(name, value)))
    if size is not None and found.shape == (1,) != (size,):
        return found._with(graph.gather([found._node], np.zeros(size, int)))
    if size is not None and found.shape != (size,):
        raise InputError(f"{name} has {found.shape[0]} entries, but sys needs {size}")
    return found


def _joined(entries: list[Expression]) -> Any:
    return expression("the point", entries) if entries else np.zeros(0)


def _flat(value: Any) -> Any:
    """Return what a user's function gave as a vector, of numbers or of expressions."""
    if isinstance(value, list | tuple) and len(value):
        return np.concatenate([_flat(part) for part in value])
    return np.ravel(expression("the result", value) if holds_expressions(value) else value)


def _called(sys: Any, t: float, x: Any, u: Any, params: dict[str, Any]) -> tuple[Any, Any]:
    """Return the rates and the outputs, for numbers or for expressions."""
    params = {**sys.params, **params}
    if isinstance(sys, control.StateSpace):
        return sys.A @ x + sys.B @ u, sys.C @ x + sys.D @ u
    if not isinstance(sys, control.InterconnectedSystem):
        rates = np.zeros(0) if sys.updfcn is None else _flat(sys.updfcn(t, x, u, params))
        outputs = x[: sys.noutputs] if sys.outfcn is None else _flat(sys.outfcn(t, x, u, params))
        return rates, outputs
    states = np.cumsum([0, *(part.nstates for part in sys.syslist)])
    inputs = np.cumsum([0, *(part.ninputs for part in sys.syslist)])
    v = sys.input_map @ u
    for _ in range(len(sys.syslist) + 1):  # without an algebraic loop, signals have settled then
        found = [
            _called(part, t, x[states[k] : states[k + 1]], v[inputs[k] : inputs[k + 1]], params)
            for k, part in enumerate(sys.syslist)
        ]
        y: Any
        rates, y = (np.concatenate(parts) for parts in zip(*found))
        if holds_expressions([x, u]):  # outputs that are plain numbers must not be rounded either
            y = expression("the outputs", y)
        before, v = v, sys.connect_map @ y + sys.input_map @ u
    if not holds_expressions([before, v]) and not np.array_equal(before, v, equal_nan=True):
        raise InputError(
            "sys has an algebraic loop; linearise its parts, and join them with rp.interconnect"
        )
    return rates, sys.output_map @ np.concatenate([y, v])


def _some_members(*nodes: Node) -> Iterator[tuple[dict[str, Any], dict[Element, Any]]]:
    """Yield the values of the nominal member and of some others, by name and by element."""
    domain, rng = Domain(graph.elements_of(*nodes)), np.random.default_rng(0)
    for x in np.vstack([np.zeros(domain.size), domain.extremes(16, rng), domain.random(4, rng)]):
        yield domain.values(x), domain.by_element(domain.values(x))


def _member(values: dict[Element, Any], node: Node) -> Array:
    return floats.members(node, floats.given(values), 1)[0]


def _scales(point: Array) -> Array:
    """Return a typical size of each state and input."""
    return np.maximum(np.abs(point), 1e-3 * np.abs(point).max(initial=0) or 1e-3)


def _check_record(
    sys: Any,
    t: float,
    params: dict[str, Any],
    point: Expression,
    n: int,
    record: Node,
    steps: list[Interval],
    matrix: Node,
) -> None:
    """Compare the record with the functions themselves, next to the point, where slopes show."""
    params, rng = {**sys.params, **params}, np.random.default_rng(0)
    uncertain = {k: v for k, v in params.items() if isinstance(v, Expression)}
    for _, values in _some_members(record, point._node, *(v._node for v in uncertain.values())):
        at = _member(values, point._node)
        step = (at + _NEARBY * _scales(at) * rng.uniform(0.5, 1, len(at))) - at
        member = partial(_member, values | dict(zip(steps, step)))
        numbers = params | {k: member(v._node)[()] for k, v in uncertain.items()}
        with np.errstate(all="ignore"):
            true = np.concatenate(_called(sys, t, (at + step)[:n], (at + step)[n:], numbers))
        if holds_expressions(true):  # the function has elements of its own
            true = member(expression("the result", true)._node)
        sizes = np.abs(member(matrix)) @ _scales(at) + np.abs(true)
        if (np.abs(true - member(record)) > _AGREES * sizes).any():
            raise InputError(
                "the functions of sys give other values for numbers than for expressions, so they "
                f"cannot be followed. {_ADVICE}"
            )


def _check_rest(sampled: bool, point: Node, n: int, value: Node, matrix: Node) -> None:
    """Warn if a member is seen to move away from the point."""
    for names, values in _some_members(value, point):
        at, rates, slopes = (_member(values, node) for node in (point, value, matrix))
        drift = np.abs(rates[:n] - at[:n] * sampled) > _AT_REST * np.abs(slopes[:n]) @ _scales(at)
        if drift.any():
            shown = listing([f"{name} = {x}" for name, x in names.items()])
            warnings.warn(
                f"the point is not an equilibrium: state {drift.argmax()} moves"
                f"{' at ' + shown if shown else ''}. Write xeq and ueq in terms of the parameters",
                stacklevel=caller_level(),
            )
            return
