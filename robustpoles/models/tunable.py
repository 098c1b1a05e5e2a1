"""The element whose value `tune` chooses."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._checks import Array
from .._frozen import number
from ..algebra import graph
from ..algebra.elements import Free
from ..errors import InputError
from .elements import check_name
from .expression import Expression


class Tunable(Expression):
    """A real number or array whose value `tune` chooses.

    It goes wherever a `Parameter` does. Every analysis takes it at its initial value.

    Parameters
    ----------
    name : str
        One name is one quantity wherever it appears.
    initial : float or array_like
        Zeros will do.
    bounds : (low, high), optional
        Each is a number, an array of the shape of `initial`, or None or infinite for no bound.
    free : array_like of bool, optional
        The entries that may move. The others keep their initial values.

    See Also
    --------
    tune, tunable_pid, tunable_ss

    Examples
    --------
    >>> k = rp.Tunable("k", 1.0, bounds=(0, 10))
    >>> k
    Tunable k = 1 in [0, 10]
    >>> rp.tf(k, [1, 0]).feedback().poles({"k": 3})
    array([-3.+0.j])
    >>> rp.Tunable("K", np.zeros((2, 2)), free=np.eye(2))
    Tunable K: 2x2, 2 free
    """

    _free: Free

    def __init__(
        self,
        name: str,
        initial: ArrayLike,
        *,
        bounds: tuple[Any, Any] | None = None,
        free: ArrayLike | None = None,
    ) -> None:
        self._become(checked_free(name, initial, bounds, free))

    def _become(self, free: Free) -> None:
        super().__init__(graph.tunable(free), ())
        self.__dict__["_free"] = free

    @classmethod
    def _of(cls, free: Free) -> Tunable:
        tunable = object.__new__(cls)
        tunable._become(free)
        return tunable

    def _shaped(self, entries: tuple) -> Any:
        return np.reshape(entries, self.shape) if self.shape else entries[0]

    @property
    def name(self) -> str:
        """The key of the element in `values`."""
        return self._free.name

    @property
    def initial(self) -> Any:
        """The value at which analyses take it, and from which `tune` sets out."""
        return self._shaped(self._free.initial)

    @property
    def bounds(self) -> tuple[Any, Any]:
        """The least and the greatest value of each entry. They may be infinite."""
        return self._shaped(self._free.low), self._shaped(self._free.high)

    @property
    def free(self) -> Any:
        """Whether each entry may move."""
        return self._shaped(self._free.movable)

    def _is_the_same_as(self, other: object) -> bool:
        return isinstance(other, Tunable) and self._free == other._free

    def __hash__(self) -> int:
        return hash(self._free)

    def _summary(self) -> str:
        return describe_free(self._free)


def checked_free(name: str, initial: Any, bounds: Any = None, free: Any = None) -> Free:
    check_name(name)
    start = checks.numeric(f"initial of {name!r}", initial, real=True, warn=True).astype(float)
    if start.ndim > 2 or not start.size:
        raise InputError(f"initial of {name!r} must be a number, a vector or a matrix with entries")
    bounds = (None, None) if bounds is None else tuple(bounds) if np.iterable(bounds) else ()
    if len(bounds) != 2:
        raise InputError(f"bounds of {name!r} must be one pair (low, high)")
    low = _spread(f"bounds of {name!r}", bounds[0], -np.inf, start.shape)
    high = _spread(f"bounds of {name!r}", bounds[1], np.inf, start.shape)
    movable = _spread(f"free of {name!r}", free, 1, start.shape) != 0
    if (low > high).any():
        raise InputError(f"the bounds of {name!r} are crossed: a low one is above its high one")
    if (movable & ((start < low) | (start > high))).any():
        raise InputError(f"the initial value of {name!r} is outside its bounds")
    entries = (tuple(np.ravel(x).tolist()) for x in (start, low, high, movable))
    return Free(name, start.shape, *entries)  # type: ignore[arg-type]


def _spread(label: str, value: Any, default: float, shape: tuple[int, ...]) -> Array:
    value = default if value is None else value
    array = checks.numeric(label, value, real=True, finite=False, warn=True)
    if np.isnan(array).any():
        raise InputError(f"{label} must not be NaN")
    try:
        return np.broadcast_to(array.astype(float), shape)
    except ValueError:
        raise InputError(f"{label} must fit the shape {shape}, not have {array.shape}") from None


def describe_free(free: Free) -> str:
    """Return one line for a summary."""
    if len(free.initial) > 1:
        return f"Tunable {free.name}: {'x'.join(map(str, free.shape))}, {sum(free.movable)} free"
    (initial,), (low,), (high,) = free.initial, free.low, free.high
    bounds = f" in [{number(low)}, {number(high)}]" if np.isfinite([low, high]).any() else ""
    return f"Tunable {free.name} = {number(initial)}{bounds}"
