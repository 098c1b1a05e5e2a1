"""Numbers and arrays that depend on uncertain elements."""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from .. import _checks as checks
from .._frozen import Frozen, listing
from ..algebra import arrays, floats, graph, typed_numbers
from ..algebra.domain import Domain
from ..algebra.elements import Element, merged
from ..algebra.graph import Node
from ..algebra.text import text_of
from ..errors import InputError
from . import operations, systems
from .registry import builders
from .values import by_element, split_tuned, warn_if_left_nominal

#: NumPy's functions, by object. `numpy_functions` fills it.
NUMPY: dict[Any, Callable[..., Any]] = {}

#: While `linearize` follows a user's function: what gives the sign of a node, or None if it cannot.
SIGN_OF: ContextVar[Callable[[Node], Any] | None] = ContextVar("sign_of", default=None)

#: An array's methods that are NumPy's functions of the same name.
_METHODS = """conj conjugate copy cumsum diagonal dot mean prod ravel repeat squeeze sum swapaxes
take trace cosh sinh log2 log10 deg2rad rad2deg radians degrees hypot"""

_KEEP_THE_ELEMENTS = (
    "To keep a gain schedule, put it into a model and use .fix(tuning); for one member, give "
    ".at the mapping tuning.values, with the values of the parameters added"
)


class NotANumber(InputError, TypeError):
    """An uncertain quantity was used where only a number will do."""


class Expression(Frozen):
    """A number, a vector or a matrix that depends on `Parameter` and `NormBounded` elements.

    It comes from ``+ - * / @ **``, which act as they do on NumPy arrays, and from NumPy's own
    functions: ``np.sin``, ``np.sqrt``, ``np.block``, ``np.linalg.inv`` and their like.

    See Also
    --------
    Parameter, NormBounded

    Notes
    -----
    As in NumPy, ``M ** -1`` and ``1 / M`` act entry by entry. The inverse of a matrix is
    ``np.linalg.inv(M)``. A NumPy function that is not supported raises an `InputError`. What is
    made from an ``np.matrix`` stays one: for it, ``*`` and ``**`` are those of matrices.

    Examples
    --------
    >>> m = rp.Parameter("m", 2.0, percent=10)
    >>> (np.array([1, 4]) / m).at({"m": 4})
    array([0.25, 1.  ])
    >>> np.sqrt(8 / m)
    Expression: sqrt(8/m)
    """

    __array_priority__ = 100

    _node: Node
    _elements: tuple[Element, ...]
    _is_matrix: bool  # whether NumPy would give an np.matrix for a member

    def __init__(self, node: Node, elements: Sequence[Element], _is_matrix: bool = False) -> None:
        self.__dict__.update(_node=node, _elements=tuple(elements), _is_matrix=_is_matrix)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape, as of a NumPy array."""
        return self._node.shape

    @property
    def ndim(self) -> int:
        """The number of dimensions."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of entries."""
        return self._node.size

    @property
    def nominal(self) -> Any:
        """The value where every element is nominal."""
        return self.at({})

    @property
    def T(self) -> Expression:
        """The transpose."""
        return self._with(graph.transpose(self._node))

    @property
    def real(self) -> Expression:
        """The real part."""
        return self._with(arrays.parts(self._node)[0])

    @property
    def imag(self) -> Expression:
        """The imaginary part."""
        return self._with(arrays.parts(self._node)[1])

    def at(self, values: Mapping[str, Any]) -> Any:
        """Return the number or array for these values.

        Parameters
        ----------
        values : mapping, Witness or Tuning
            By name. An element that is left out is nominal.

        Returns
        -------
        float, complex or ndarray

        See Also
        --------
        nominal

        Examples
        --------
        >>> k = rp.Parameter("k", 2.0, percent=10)
        >>> (k**2 + 1).at({"k": 3})
        10.0
        """
        domain = Domain(self._elements)
        warn_if_left_nominal(self._node.free, domain, values, _KEEP_THE_ELEMENTS)
        tuned, values = split_tuned(self._node.free, domain, values)
        node = graph.substituted(self._node, tuned) if tuned else self._node
        value = floats.members(node, floats.given(by_element(domain, values)), 1)[0]
        if not np.isfinite(value).all():
            raise InputError(
                "the expression is undefined at these values: a divisor is zero, a function is "
                "outside its domain, or it overflows"
            )
        value = checks.numeric("the expression", value)
        return value if value.ndim else value.item()

    def _with(self, node: Node, *others: Expression) -> Expression:
        """Return `node`, which was made from this expression and `others`."""
        groups = [x._elements for x in (self, *others) if x._elements]
        same = all(group == groups[0] for group in groups)
        is_matrix = len(node.shape) == 2 and any(x._is_matrix for x in (self, *others))
        return Expression(node, groups[0] if groups and same else merged(*groups), is_matrix)

    def _as_matrix(self, is_matrix: bool) -> Expression:
        """Return the same entries, to act as an np.matrix or as an array."""
        return Expression(self._node, self._elements, is_matrix)

    # NumPy's protocols

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            raise NotANumber(
                f"np.{ufunc.__name__} takes an uncertain quantity only in its plain form; "
                "write A = A + x, not A += x"
            )
        return self.__array_function__(ufunc, map(type, inputs), inputs, {})

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if any(hasattr(kind, "is_d_stable") for kind in types):
            return NotImplemented  # the model's turn
        if function not in NUMPY:
            raise NotANumber(
                f"NumPy's {function.__name__} takes no uncertain quantities. Use + - * / @ **, "
                f"np.{', np.'.join(operations.FUNCTIONS)}, np.linalg.inv, np.linalg.solve, "
                "np.block and its like; or take one member with .at or .nominal"
            )
        try:
            return NUMPY[function](*args, **kwargs)
        except TypeError:
            _check_arguments(function, args, kwargs)
            raise

    def __getattr__(self, name: str) -> Any:
        """Give an array's methods. On an array of objects, np.sin calls sin of each entry."""
        if name in (*operations.FUNCTIONS, *_METHODS.split()):
            return partial(self._method, getattr(np, name))
        if name == "flatten":
            return self.ravel
        if name == "reshape":
            return lambda *to, order="C": np.reshape(self, to[0] if len(to) == 1 else to, order)
        if name == "transpose":
            return lambda: self.T
        raise AttributeError(f"an uncertain expression has no attribute {name!r}")

    def _method(self, function: Any, *args: Any, **options: Any) -> Any:
        if self._is_matrix and function in (np.ravel, np.diagonal, np.squeeze):
            # Unlike these functions, the methods of an np.matrix give a row.
            return function(self, *args, **options).reshape(1, -1)._as_matrix(True)
        return self.__array_function__(function, (), (self, *args), options)

    def __getitem__(self, index: Any) -> Expression:
        return rearranged(lambda places: places[index], self)

    def __len__(self) -> int:
        if self.shape in ((), (1, 1)):  # NumPy then takes it for one entry
            raise NotANumber("an uncertain scalar has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Expression]:
        if not self.shape:
            raise NotANumber("an uncertain scalar cannot be iterated over")
        return (self[k] for k in range(self.shape[0]))

    def __float__(self) -> float:
        raise NotANumber(
            f"{self._text()} is uncertain, so it is not one number. Write np.sin for math.sin, and "
            "build arrays with np.block, np.array([...]) or np.zeros_like, without dtype=float. "
            "Write rp.ss and rp.tf for python-control's, and rp.ss(system) * array to multiply by "
            "an uncertain array. For one member use .nominal or .at"
        )

    __int__ = __complex__ = __float__

    # Comparisons. Only `linearize` can decide one: about a state, at a point that is known.

    def _sign(self) -> Any:
        sign_of = SIGN_OF.get()
        sign = None if sign_of is None else sign_of(self._node)
        if sign is None:
            raise NotANumber(
                f"the sign of {self._text()} is not known, so a comparison, a branch, min, max or "
                "abs cannot be followed. Write the case that holds for all members, or build one "
                "model for each range"
            )
        return sign

    def __lt__(self, other: Any) -> Any:
        return (self - other)._sign() < 0

    def __gt__(self, other: Any) -> Any:
        return (self - other)._sign() > 0

    __le__, __ge__ = __lt__, __gt__  # a sign is never zero

    def __eq__(self, other: object) -> Any:
        if SIGN_OF.get() and isinstance(other, int | float | np.number | np.ndarray | Expression):
            return (self - other)._sign() == 0
        return self._is_the_same_as(other)

    def _is_the_same_as(self, other: object) -> Any:
        return True if other is self else NotImplemented

    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        return not SIGN_OF.get() or bool(self._sign())

    def __abs__(self) -> Expression:
        return self * self._sign()

    # Arithmetic

    def _entrywise(self, build: Callable[[Node, Node], Node], other: Expression) -> Expression:
        arrays.broadcast_shape(self._node, other._node)
        return self._with(build(self._node, other._node), other)

    def __pos__(self) -> Expression:
        return self

    def __neg__(self) -> Expression:
        return self._with(graph.scaled(-1, self._node))

    def __add__(self, other: Any) -> Any:
        if _is_dynamic(other):
            return builders["gain"](self, other) + other
        return self._entrywise(graph.add, expression("the other term", other))

    def __radd__(self, other: Any) -> Any:
        if _is_dynamic(other):
            return other + builders["gain"](self, other)
        return expression("the other term", other) + self

    def __sub__(self, other: Any) -> Any:
        if _is_dynamic(other):
            return builders["gain"](self, other) - other
        return self + -expression("the other term", other)

    def __rsub__(self, other: Any) -> Any:
        return (-self).__radd__(other)

    def __mul__(self, other: Any) -> Any:
        if _is_dynamic(other):
            return builders["gain"](self, other) * other
        other = expression("the other factor", other)
        if (self._is_matrix or other._is_matrix) and min(self.size, other.size) > 1:
            is_row = other.ndim == 1 and self.shape[-1] == 1  # as NumPy reads it, after a column
            return self @ (other[None] if is_row else other)
        return self._entrywise(graph.multiply, other)

    def __rmul__(self, other: Any) -> Any:
        if _is_dynamic(other):
            return other * builders["gain"](self, other)
        return expression("the other factor", other) * self

    def __matmul__(self, other: Any) -> Any:
        if _is_dynamic(other):
            return self * other
        other = expression("the other factor", other)
        return self._with(arrays.matmul(self._node, other._node), other)

    def __rmatmul__(self, other: Any) -> Any:
        return (
            self.__rmul__(other)
            if _is_dynamic(other)
            else expression("the other factor", other) @ self
        )

    def __truediv__(self, other: Any) -> Any:
        if _is_dynamic(other):
            return builders["gain"](self, other) / other
        return self._entrywise(
            graph.multiply, expression("the divisor", other)._entrywise_power(-1)
        )

    def __rtruediv__(self, other: Any) -> Any:
        if _is_dynamic(other):
            return self._entrywise_power(-1).__rmul__(other)
        return expression("the dividend", other) / self

    def __pow__(self, power: Any) -> Expression:
        if self._is_matrix and self.size > 1:
            return NUMPY[np.linalg.matrix_power](self, power)
        return self._entrywise_power(power)

    def _entrywise_power(self, power: Any) -> Expression:
        if holds_expressions(power):
            logarithm = self._with(operations.function("log", self._node))
            product = logarithm._entrywise(graph.multiply, expression("the power", power))
            return product._with(operations.function("exp", product._node))
        if np.ndim(power):
            shape = np.broadcast_shapes(self.shape, np.shape(power))
            bases = (self + np.zeros(shape))._entries()
            exponents = np.array(power, dtype=object)
            return expression("the powers", np.frompyfunc(operator.pow, 2, 1)(bases, exponents))
        return self._with(operations.power(self._node, power))

    def __rpow__(self, base: Any) -> Expression:
        return expression("the base", base) ** self

    def _entries(self) -> Any:
        """Return an array of scalar expressions."""
        entries = np.empty(self.shape, object)
        for k, index in enumerate(np.ndindex(self.shape)):
            entries[index] = self._with(graph.gather([self._node], k))
        return entries.view(np.matrix) if self._is_matrix else entries

    def _text(self) -> str:
        names = listing([element.name for element in (*self._elements, *self._node.free)])
        return text_of(self._node) or f"the expression of shape {self.shape} in {names}"

    def _summary(self) -> str:
        return f"Expression: {self._text().removeprefix('the expression ')}"


def expression(name: str, value: Any) -> Expression:
    """Read an expression, an array, or a nested list with expressions among its entries."""
    if isinstance(value, Expression):
        return value
    is_matrix = isinstance(value, np.matrix | scipy.sparse.spmatrix)
    if not holds_expressions(value):
        node = typed_numbers.constant(name, value)
        if len(node.shape) > 2:
            raise InputError(f"{name} must have at most two dimensions, not {len(node.shape)}")
        return Expression(node, (), is_matrix and node.size > 1)
    refusal = InputError(f"{name} must be a rectangular array of numbers and uncertain scalars")
    try:
        grid = np.array(value, dtype=object, subok=False)
    except ValueError:
        raise refusal from None
    places = [k for k, entry in enumerate(grid.flat) if isinstance(entry, Expression)]
    parts = [grid.flat[k] for k in places]
    if grid.ndim > 2 or any(part._node.size != 1 for part in parts):
        raise refusal
    grid.flat[places] = 0
    if holds_expressions(grid):
        raise refusal
    known, sources = expression(name, grid), np.arange(grid.size)
    sources[places] = grid.size + np.arange(len(places))
    nodes = [known._node, *(part._node for part in parts)]
    whole = known._with(graph.gather(nodes, sources.reshape(grid.shape)), *parts)
    return whole._as_matrix(is_matrix and whole.size > 1)


def rearranged(function: Callable[[Any], Any], operands: Any) -> Any:
    """Apply a NumPy function that only moves entries and adds zeros to nested lists of expressions.

    It is given the place of each entry, counted from one, and so shows where each one goes.
    """
    found: list[Expression] = []

    def numbered(item: Any) -> Any:
        if isinstance(item, list | tuple):
            return type(item)(map(numbered, item))
        places = 1 + sum(x._node.size for x in found) + graph.positions(item._node)
        found.append(item)
        return places.view(np.matrix) if item._is_matrix else places

    def gathered(sources: Any) -> Any:
        if isinstance(sources, list | tuple):
            return type(sources)(map(gathered, sources))
        if np.ndim(sources) > 2:
            raise InputError("an uncertain array has at most two dimensions")
        node = graph.gather([x._node for x in found], np.asarray(sources) - 1)
        return found[0]._with(node, *found)._as_matrix(isinstance(sources, np.matrix))

    return gathered(function(numbered(operands)))


def uncertain_matrix(name: str, value: Any, rows: int | None, cols: int | None) -> Expression:
    """Read an expression as a matrix. A vector is turned the way that fits."""
    found = expression(name, value)
    node = graph.reshape(found._node, checks.oriented(name, found.shape, rows, cols))
    return Expression(node, found._elements)


def holds_expressions(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(holds_expressions, value.flat))
    if isinstance(value, list | tuple):
        return any(map(holds_expressions, value))
    return isinstance(value, Expression)


def _is_dynamic(value: Any) -> bool:
    return systems.is_system(value) or systems.is_model(value)


def _check_arguments(function: Any, args: Any, options: Any) -> None:
    """Refuse arguments of a NumPy function that its version for expressions does not take."""
    try:
        inspect.signature(NUMPY[function]).bind(*args, **options)
    except TypeError as error:
        raise NotANumber(
            f"np.{function.__name__} takes uncertain quantities only in its plain form, with the "
            f"arrays by position: {error}"
        ) from None
