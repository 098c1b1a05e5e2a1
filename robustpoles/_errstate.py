"""The library computes under NumPy's default handling of floating-point errors.

A caller may have asked NumPy to raise on every underflow or division by zero. Here those are normal
events, which the code tests for afterwards. So each public call runs under the default.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable)

#: These compute nothing, and are called too often to be wrapped.
_BOOKKEEPING = (
    "__init_subclass__ __getattr__ __setattr__ __hash__ __len__ __post_init__ __setstate__"
)


def default_errstate(function: Function) -> Function:
    """Run `function` under the default handling, unless the present one is as quiet already."""

    @functools.wraps(function)
    def wrapper(*args: Any, **keywords: Any) -> Any:
        state = np.geterr()
        if state["under"] == "ignore" and {"ignore", "warn"}.issuperset(state.values()):
            return function(*args, **keywords)
        with np.errstate(all="warn", under="ignore"):
            return function(*args, **keywords)

    return cast(Function, wrapper)


def wrap_public_members(cls: type) -> None:
    """Apply `default_errstate` to the public methods, properties and operators of a class."""
    for name, member in list(vars(cls).items()):
        is_private = name.startswith("_") and not name.endswith("_")
        if is_private or name in _BOOKKEEPING.split():
            continue
        if inspect.isfunction(member):
            setattr(cls, name, default_errstate(member))
        elif isinstance(member, classmethod | staticmethod):
            setattr(cls, name, type(member)(default_errstate(member.__func__)))
        elif isinstance(member, property) and member.fget is not None:
            setattr(cls, name, member.getter(default_errstate(member.fget)))
        elif isinstance(member, functools.cached_property):
            member.func = default_errstate(member.func)
