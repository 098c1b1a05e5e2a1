"""The descriptions of the arguments that many methods share."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import TypeVar

Method = TypeVar("Method", bound=Callable)

_ENTRIES = {
    "region": """region : Region, optional
    By default the open left half plane or the open unit disc, by `dt`.""",
    "method": """method : {"auto", "mapping", "mu", "quadratic", "slack", "exact"}
    "mapping" takes real parameters, and "mu" any elements. "quadratic" (one Lyapunov matrix) and
    "slack" (one for each vertex) are sufficient tests for polytopes and affine models. "exact"
    rounds nowhere, and takes small models.""",
    "worst_method": """method : {"auto", "mu", "exact"}
    What proves the bound. "exact" rounds nowhere, and takes small models.""",
    "rtol": """rtol : float
    The relative width of the bracket at which to stop.""",
    "radius": """field : {"complex", "real"}, optional
    By default that of the block; complex for a polytope.
method : {"auto", "lmi", "exact"}
    "lmi" gives a certificate, and is conservative where parts of the region overlap. "exact" rounds
    nowhere, and takes small models.
rtol : float, optional
    The relative width of the bracket: 1e-8 by default, and 1e-4 for a polytope.""",
    "solver": """solver : str, optional
    The CVXPY name of an SDP solver. By default MOSEK if it is licensed, or else the open ones.""",
    "search": """time_limit : float or None
    In seconds. At the limit the search warns, and returns what it has proven so far.
progress : bool, optional
    Whether to show a bar after two seconds; by default only in a terminal or a notebook.""",
    "rng": """rng : int or numpy.random.Generator, optional
    For the starting points of searches. Without one, every run gives the same result.""",
    "executor": """executor : concurrent.futures.Executor, optional
    Workers for a long search. By default there are none.""",
    "max_gain": """max_gain : float, optional
    A bound on the 2-norm of `K`.""",
    "labels": """inputs, outputs, states : str, list of str or int, optional
    Signal names, or how many there are. ``input=``, ``output=`` and ``state=`` mean the same.""",
    "signals": """inputs, outputs : str, list of str or int, optional
    Signal names for the result, or their number. ``input=`` and ``output=`` mean the same.""",
    "name": """name : str, optional
    The name of the system, for `interconnect`.""",
    "prefix": """name : str, optional
    With the name "G", an element "x" is called "G.x". Without one, the elements of separate
    models are independent all the same: a connection numbers them "x", "x#2", and so on.""",
}


def documented(method: Method) -> Method:
    """Fill in the lines of a docstring that read {name}."""
    if method.__doc__:
        lines = inspect.cleandoc(method.__doc__).splitlines()
        method.__doc__ = "\n".join(_ENTRIES.get(x[1:-1], x) if x[:1] == "{" else x for x in lines)
    return method
