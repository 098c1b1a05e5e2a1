"""What NumPy's functions do with expressions. Any that is not entered here raises."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from .. import _checks as checks
from ..algebra import arrays, graph, polynomials
from ..errors import InputError
from . import operations
from .expression import NUMPY, Expression, expression, holds_expressions, rearranged
from .stacking import STACKING, holds_systems

#: These only move the entries of their first argument, and add zeros.
_REARRANGING = """atleast_1d atleast_2d block broadcast_to column_stack concatenate copy delete diag
diagflat diagonal expand_dims flip fliplr flipud hsplit hstack ravel repeat reshape roll rot90 split
squeeze stack swapaxes take tile transpose tril triu vsplit vstack"""

#: The place of `out` among the arguments after the first, where one of those has it.
_PLACE_OF_OUT = {np.concatenate: 1, np.stack: 1, np.take: 2}

#: These use nothing but arithmetic on the entries, so NumPy's own code is right. With each are its
#: arguments in order; those with a star hold numbers to compute with.
_ARITHMETIC: dict[Any, str] = {
    np.append: "*arr *values",
    np.cross: "*a *b",
    np.cumprod: "*a axis dtype out",
    np.cumsum: "*a axis dtype out",
    np.diff: "*a n axis *prepend *append",
    np.inner: "*a *b",
    np.insert: "*arr obj *values",
    np.mean: "*a axis dtype out",
    np.pad: "*array pad_width mode *constant_values",
    np.polyder: "*p",
    np.polyint: "*p m *k",
    np.polyval: "*p *x",
    np.prod: "*a axis dtype out keepdims *initial",
    np.sum: "*a axis dtype out keepdims *initial",
    np.tensordot: "*a *b",
    np.trace: "*a offset axis1 axis2 dtype out",
    np.vdot: "*a *b",
    np.where: "condition *x *y",
}
_PAD_MODES = "constant", "edge", "mean", "reflect", "symmetric", "wrap"

# Constants that no float holds stay functions in the graph, so that proofs enclose them.
_DEGREE = graph.multiply(
    graph.function("arctan", graph.constant(1.0)), graph.reciprocal(graph.constant(45.0))
)


def _read(value: Any) -> Expression:
    return expression("the argument", value)


def _operator(apply: Callable[[Any, Any], Any], first: Any, second: Any) -> Any:
    return apply(_read(first), _read(second))


def _multiply(first: Any, second: Any) -> Expression:
    a, b = _read(first), _read(second)
    is_array = isinstance(first, np.ndarray) and not a._is_matrix
    if is_array and b._is_matrix and min(a.size, b.size) > 1:
        # NumPy sends both `array * b` and np.multiply here, and for an np.matrix they differ.
        raise InputError(
            "an array times an expression that was made from an np.matrix is ambiguous; write @ "
            "for the matrix product, or start from np.asarray(matrix) to multiply entry by entry"
        )
    return a._entrywise(graph.multiply, b)


def _power(base: Any, power: Any) -> Expression:
    return _read(base)._entrywise_power(power)


def _times(factor: graph.Node, x: Any) -> Expression:
    return _unary(lambda node: graph.multiply(node, factor), x)


def _logarithm(base: float, x: Any) -> Expression:
    return _times(graph.reciprocal(graph.function("log", graph.constant(base))), np.log(x))


def _unary(build: Callable[[graph.Node], graph.Node], value: Any) -> Expression:
    return _read(value)._with(build(_read(value)._node))


def _binary(build: Callable[..., graph.Node], first: Any, second: Any) -> Expression:
    a, b = _read(first), _read(second)
    return a._with(build(a._node, b._node), b)


def _rearranging(function: Callable[..., Any], first: Any, *args: Any, **options: Any) -> Any:
    if function in STACKING and holds_systems(first):
        return STACKING[function](first, *args, **options)
    if holds_expressions([*args, *options.values()]) or "dtype" in options:
        raise InputError(
            f"np.{function.__name__} takes uncertain quantities in its first argument only"
        )
    place = _PLACE_OF_OUT.get(function, len(args))
    _refuse_out(function, args[place] if place < len(args) else options.get("out"))

    def parts(item: Any, nested: bool) -> Any:
        if isinstance(item, list | tuple) and nested:
            return type(item)(parts(part, function is np.block) for part in item)
        return _read(item)

    operands = parts(first, True)
    try:
        return rearranged(lambda x: function(x, *args, **options), operands)
    except ValueError as error:
        raise InputError(f"np.{function.__name__}: {error}") from None


def _refuse_out(function: Callable[..., Any], out: Any) -> None:
    if out is not None:
        raise InputError(f"np.{function.__name__} cannot write uncertain quantities to out=")


def _entries(value: Any) -> Any:
    """Return an array of scalar expressions, so that NumPy does not round the known ones."""
    if isinstance(value, Expression) or np.ndim(value) <= 2:
        return _read(value)._entries()
    return np.array([_entries(part) for part in value])


def _evaluated(function: Callable[..., Any], args: Any, options: Any) -> Any:
    """Call NumPy's own code on arrays of scalar expressions, and read its result."""
    _refuse_out(function, options.get("out"))
    if any(isinstance(value, Expression) for value in (*args, *options.values())):
        raise InputError(
            f"np.{function.__name__} cannot follow a condition, an index or a count that is "
            "uncertain"
        )
    try:
        result = function(*args, **options)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"np.{function.__name__}: {error}") from None
    return _read(result) if holds_expressions(result) else result


def _on_entries(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    names = _ARITHMETIC[function].split()
    given = dict(zip(names, args)) | options
    _refuse_out(function, given.get("out"))
    if function is np.pad:
        checks.choice("mode", given.get("mode", "constant"), _PAD_MODES)
    if function is np.where and holds_expressions(args[0]):
        raise InputError("np.where cannot follow a condition that is uncertain")
    opened = list(args)
    for k, name in enumerate(names):
        if name.startswith("*") and k < len(args) and args[k] is not None:
            opened[k] = _entries(args[k])
        elif name.startswith("*") and options.get(name[1:]) is not None:
            options[name[1:]] = _entries(options[name[1:]])
    return _evaluated(function, opened, options)


def _einsum(*args: Any, **options: Any) -> Any:
    """The arrays follow a string, or each stands before its own list of subscripts."""
    count = len(args)
    places = range(1, count) if isinstance(args[0], str) else range(0, count - 1, 2)
    opened = [_entries(item) if k in places else item for k, item in enumerate(args)]
    return _evaluated(np.einsum, opened, options)


def _dot(first: Any, second: Any) -> Expression:
    a, b = _read(first), _read(second)
    return a @ b if a.shape and b.shape else a * b


def _outer(first: Any, second: Any) -> Expression:
    return np.ravel(_read(first))[:, None] @ np.ravel(_read(second))[None]


def _inverse(M: Any) -> Expression:
    return _binary(operations.solve, M, np.eye(_read(M).shape[0] if _read(M).shape else 1))


def _matrix_power(M: Any, n: int) -> Expression:
    if not isinstance(n, numbers.Integral):
        raise InputError(f"the power of a matrix must be an integer, not {n!r}")
    if abs(n) > operations.MAX_POWER:
        raise InputError(f"the power {n} is too high; the limit is {operations.MAX_POWER}")
    base = _inverse(M) if n < 0 else _read(M)
    identity = _read(np.eye(base.shape[0]))._as_matrix(base._is_matrix)
    return reduce(operator.matmul, [base] * abs(n), identity)


def _filled(value: float, like: Expression, dtype: Any = None) -> Any:
    """Return an array that expressions can be assigned to."""
    return np.full(like.shape, value, dtype or object)


def _extreme(side: int, first: Any, second: Any) -> Any:
    if not holds_expressions([first, second]):
        return (np.maximum if side > 0 else np.minimum)(first, second)
    for finite, other in ((first, second), (second, first)):
        if not holds_expressions(other) and np.all(np.asarray(other) == -side * np.inf):
            return finite
    chosen = (_read(first) - second)._sign() == side
    return np.where(chosen, _read(first), _read(second))


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    a_min = min if a_min is None else a_min
    a_max = max if a_max is None else a_max
    a = a if a_min is None else _extreme(1, a, a_min)
    return a if a_max is None else _extreme(-1, a, a_max)


def _on_coefficients(build: Callable[..., graph.Node], first: Any, second: Any) -> Expression:
    return _binary(build, np.ravel(_read(first)), np.ravel(_read(second)))


def _convolve(a: Any, v: Any, mode: str = "full") -> Expression:
    full = _on_coefficients(polynomials.multiplied, a, v)
    short, long = sorted((_read(a).size, _read(v).size))
    if checks.choice("mode", mode, ("full", "same", "valid")) == "full":
        return full
    if mode == "valid":  # where the two overlap completely
        return full[short - 1 : long]
    start = (short - 1) // 2
    return full[start : start + long]


for _name in operations.FUNCTIONS:
    NUMPY[getattr(np, _name)] = partial(_unary, partial(operations.function, _name))
for _name in _REARRANGING.split():
    NUMPY[getattr(np, _name)] = partial(_rearranging, getattr(np, _name))
NUMPY.update({function: partial(_on_entries, function) for function in _ARITHMETIC})
NUMPY.update(
    {
        np.add: partial(_operator, operator.add),
        np.subtract: partial(_operator, operator.sub),
        np.divide: partial(_operator, operator.truediv),
        np.matmul: partial(_operator, operator.matmul),
        np.multiply: _multiply,
        np.power: _power,
        np.float_power: _power,
        np.negative: operator.neg,
        np.positive: operator.pos,
        np.square: lambda x: _power(x, 2),
        np.reciprocal: lambda x: _power(x, -1),
        np.deg2rad: partial(_times, _DEGREE),
        np.radians: partial(_times, _DEGREE),
        np.rad2deg: partial(_times, graph.reciprocal(_DEGREE)),
        np.degrees: partial(_times, graph.reciprocal(_DEGREE)),
        np.sinh: lambda x: (np.exp(x) - np.exp(-x)) / 2,
        np.cosh: lambda x: (np.exp(x) + np.exp(-x)) / 2,
        np.log2: partial(_logarithm, 2.0),
        np.log10: partial(_logarithm, 10.0),
        np.hypot: lambda x, y: np.sqrt(_power(x, 2) + _power(y, 2)),
        np.conjugate: partial(_unary, arrays.conjugate),
        np.real: operator.attrgetter("real"),
        np.imag: operator.attrgetter("imag"),
        np.shape: operator.attrgetter("shape"),
        np.ndim: lambda x: len(x.shape),
        np.size: lambda a, axis=None: np.size(np.empty(a.shape), axis),
        np.zeros_like: partial(_filled, 0.0),
        np.empty_like: partial(_filled, 0.0),
        np.ones_like: partial(_filled, 1.0),
        np.absolute: abs,
        np.sign: lambda x: x._sign(),
        np.maximum: partial(_extreme, 1),
        np.minimum: partial(_extreme, -1),
        np.clip: _clip,
        np.einsum: _einsum,
        np.dot: _dot,
        np.outer: _outer,
        np.kron: partial(_binary, arrays.kron),
        np.convolve: _convolve,
        np.polymul: partial(_on_coefficients, polynomials.multiplied),
        np.polyadd: partial(_on_coefficients, polynomials.added),
        np.polysub: lambda first, second: np.polyadd(first, -_read(second)),
        np.linalg.inv: _inverse,
        np.linalg.solve: partial(_binary, operations.solve),
        np.linalg.matrix_power: _matrix_power,
        np.linalg.multi_dot: partial(reduce, _dot),
    }
)
