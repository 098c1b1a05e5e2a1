"""`ss` and `tf`, which read their arguments as python-control's do."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from .. import _checks as checks
from .._checks import TimeBase
from .._errstate import default_errstate
from ..algebra import graph
from ..algebra.elements import merged
from ..algebra.plant import Labels, Plant
from ..errors import InputError
from ..frequency.radius import check_states
from ..realisation.degree import is_zero
from . import operations, systems
from .base import UncertainModel
from .expression import Expression, expression, uncertain_matrix
from .shared_docs import documented
from .stacking import holds_systems, rows_of, stacked
from .state_space import UncertainStateSpace
from .systems import singular_keywords
from .transfer_function import (
    UncertainTransferFunction,
    converted,
    from_entries,
    transfer_function_of,
)


@default_errstate
@singular_keywords
@documented
def ss(
    A: Any,
    B: Any = None,
    C: Any = None,
    D: Any = 0,
    dt: TimeBase = 0,
    *,
    E: Any = None,
    inputs: list[str] | str | int | None = None,
    outputs: list[str] | str | int | None = None,
    states: list[str] | str | int | None = None,
    name: str | None = None,
) -> UncertainStateSpace:
    """Return a state-space model, as ``control.ss`` does, with uncertain elements in its entries.

    Parameters
    ----------
    A : array_like, expression or system
        A system or an uncertain model, given alone, is converted. Rows of them are stacked, as by
        ``np.block``.
    B, C, D : array_like or expression
        Without `B` and `C` the model has no signals. With only one, the other is the identity.
    dt : float, True or None
        0 is continuous time.
    E : array_like or expression, optional
        A mass matrix, in E x' = A x + B u. It must be invertible. The states stay as they are.
    {labels}
    {name}

    Returns
    -------
    UncertainStateSpace

    See Also
    --------
    tf, Parameter, NormBounded

    Examples
    --------
    >>> m = rp.Parameter("m", 1.0, percent=20)
    >>> rp.ss([[0, 1], [-4 / m, -0.2 / m]], [0, 1 / m], [1, 0], 0)
    UncertainStateSpace: 2 states, 1 output, 1 input, continuous
      Parameter m = 1 in [0.8, 1.2]
    >>> rp.ss([[0, 1], [-4, -0.2]], E=[[1, 0], [0, m]]).at({"m": 2})
    array([[ 0. ,  1. ],
           [-2. , -0.1]])
    """
    if not (systems.is_system(A) or systems.is_model(A)):
        checks.refuse_large(A, check_states)
        A = UncertainStateSpace._of(stacked(rows_of(A))) if holds_systems(A) else A
    if systems.is_system(A) or isinstance(A, UncertainModel):
        has_feedthrough = D is not None and not (isinstance(D, numbers.Number) and D == 0)
        if B is not None or C is not None or has_feedthrough or E is not None:
            raise InputError("A is a system, so B, C, D and E must be left out")
        plant = A._plant if isinstance(A, UncertainModel) else systems.plant_of("A", A)
        plant = plant._replace(dt=systems.own_time_base(plant.dt, dt))
        name = name or systems.name_of(A)
    else:
        plant = _from_matrices(A, B, C, D)._replace(dt=checks.time_base(dt))
        plant = plant if E is None else _with_mass_matrix(plant, E)
    sizes = plant.inputs, plant.outputs, plant.states
    labels = systems.checked_labels(sizes, inputs, outputs, states).over(plant.labels)
    return UncertainStateSpace._of(plant._replace(labels=labels))._called(name)


def _from_matrices(A: Any, B: Any, C: Any, D: Any) -> Plant:
    A = uncertain_matrix("A", A, None, None)
    n = A.shape[0] if A._node.size else 0
    A, signals = uncertain_matrix("A", A, n, n), n if B is not None or C is not None else 0
    D = expression("D", 0 if D is None else D)
    p, m = (1, 1, *D.shape)[-2:] if not n else (None, None)
    B = uncertain_matrix("B", np.eye(n, signals) if B is None else B, n, m)
    C = uncertain_matrix("C", np.eye(signals, n) if C is None else C, p, n)
    shape = C.shape[0], B.shape[1]
    systems.check_signals(*shape)
    if D._node.size == 1 and shape != (1, 1) and is_zero(D._node):
        D = expression("D", np.zeros(shape))
    D = uncertain_matrix("D", D, *shape)
    matrix = graph.block([[A._node, B._node], [C._node, D._node]])
    return Plant(matrix, n, merged(*(M._elements for M in (A, B, C, D))), None)


def _with_mass_matrix(plant: Plant, E: Any) -> Plant:
    E = uncertain_matrix("E", E, plant.states, plant.states)
    whole = graph.diagonal([E._node, graph.constant(np.eye(plant.outputs))])
    matrix = operations.solve(whole, plant.matrix, "E")
    return plant._replace(matrix=matrix, elements=merged(plant.elements, E._elements))


@default_errstate
@singular_keywords
@documented
def tf(
    num: Any,
    den: Any = None,
    dt: TimeBase = 0,
    *,
    inputs: list[str] | str | int | None = None,
    outputs: list[str] | str | int | None = None,
    name: str | None = None,
) -> UncertainTransferFunction:
    """Return a transfer function, as ``control.tf`` does, with uncertain elements as coefficients.

    Parameters
    ----------
    num, den : array_like or expression
        Coefficients from the highest power down; for several channels, nested lists of them by
        output and input. A transfer function, given alone, is converted, and rows of single-channel
        ones make a transfer matrix. ``tf("s")`` and ``tf("z")`` give the variable, which unlike
        python-control's divides by uncertain terms.
    dt : float, True or None
        0 is continuous time. A static gain with `dt` left at 0 joins any time base.
    {signals}
    {name}

    Returns
    -------
    UncertainTransferFunction

    See Also
    --------
    ss, Parameter, NormBounded

    Examples
    --------
    >>> a = rp.Parameter("a", 8.0, plus_minus=2)
    >>> rp.tf(1, [1, a, 20]).at({"a": 9}).poles()
    array([-5.+0.j, -4.+0.j])
    """
    if isinstance(num, str) and num in ("s", "z") and den is None:
        if num == "s" and checks.time_base(dt):
            raise InputError(f'"s" is in continuous time, so it takes no dt={dt}; use "z"')
        num, den, dt = [1, 0], 1, (dt or True) if num == "z" else 0
    if den is None and isinstance(num, list | tuple | np.ndarray) and holds_systems(num):
        num = from_entries(rows_of(num))
    if den is not None:
        model = _from_coefficients(num, den, checks.time_base(dt))
    elif systems.is_transfer_function(num) or isinstance(num, UncertainTransferFunction):
        model = converted(num) if systems.is_transfer_function(num) else num
        model = model._changed(dt=systems.own_time_base(model.dt, dt))
        name = name or systems.name_of(num)
    else:
        raise InputError("give num and den, or one transfer function; for state space use rp.ss")
    given = systems.checked_labels((model.ninputs, model.noutputs), inputs, outputs)
    return model._changed(_labels=given.over(model._labels))._called(name)


def _from_coefficients(num: Any, den: Any, dt: TimeBase) -> UncertainTransferFunction:
    nums, dens = _grid("num", num), _grid("den", den)
    shape = len(nums), len(nums[0])
    if len(dens) == len(dens[0]) == 1:
        dens = [dens[0] * shape[1]] * shape[0]
    if any([len(row) for row in grid] != [shape[1]] * shape[0] for grid in (nums, dens)):
        raise InputError("num and den must have one polynomial for each output and input")
    elements = merged(*(p._elements for grid in (nums, dens) for row in grid for p in row))
    above, below = ([[p._node for p in row] for row in grid] for grid in (nums, dens))
    return transfer_function_of(above, below, elements, dt, Labels())


def _grid(name: str, value: Any) -> list[list[Expression]]:
    """Read one polynomial, or as python-control does, a list of lists by output and input."""

    def nested(item: Any) -> bool:
        return isinstance(item, list | tuple | np.ndarray) and np.iterable(item) and len(item) > 0

    def polynomial(item: Any) -> Expression:
        p = expression(name, item)
        if not p._node.size or p._node.size != max(p.shape, default=1):
            raise InputError(
                f"{name} must be a list of coefficients, or lists of them by output and input"
            )
        check_states(p._node.size - 1)
        return p._with(graph.reshape(p._node, (p._node.size,)))

    if nested(value) and all(map(nested, value)):
        lists = not isinstance(value, np.ndarray) and not isinstance(value[0], np.ndarray)
        if lists or any(nested(p) for row in value for p in row):
            return [[polynomial(p) for p in row] for row in value]
    return [[polynomial(value)]]
