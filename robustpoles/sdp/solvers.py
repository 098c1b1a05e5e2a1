"""Which solver runs, and the one call to CVXPY."""

from __future__ import annotations

import contextlib
import functools
import importlib.util
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import Array
from ..errors import InputError, SolverError

# Clarabel factors a dense block for each cone. This is the largest sum of their squared sizes.
_INTERIOR_POINT_WORK = 1.5e6


@functools.cache
def mosek_is_licensed() -> bool:
    """Say whether MOSEK is installed and solves a trivial problem."""
    if importlib.util.find_spec("mosek") is None:
        return False
    import cvxpy as cp

    x = cp.Variable()
    try:
        cp.Problem(cp.Minimize(x), [x >= 1]).solve(solver="MOSEK")
    except Exception:  # the type of a licence error belongs to a package that may be absent
        return False
    return x.value is not None


def check_solver(solver: Any) -> str | None:
    """Return the CVXPY name of a solver that was asked for, if it can be used."""
    if solver is None:
        return None
    if not isinstance(solver, str):
        raise InputError(f"solver must be a name such as 'CLARABEL', or None, not {solver!r}")
    from cvxpy.reductions.solvers import defines

    name = solver.upper()
    advice = "leave solver=None to use the open solvers that come with CVXPY"
    if name not in defines.INSTALLED_SOLVERS:
        raise SolverError(f"solver={solver!r} is not installed; install it, or {advice}")
    cones = getattr(defines.SOLVER_MAP_CONIC.get(name), "SUPPORTED_CONSTRAINTS", [])
    if not any("PSD" in cone.__name__ for cone in cones):
        raise SolverError(f"solver={solver!r} does not solve semidefinite programs; {advice}")
    if name == "MOSEK" and not mosek_is_licensed():
        raise SolverError(f"solver='MOSEK' is installed but has no licence; get one, or {advice}")
    return name


def work(orders: Sequence[int]) -> float:
    """Return the size of the dense blocks that an interior-point solver holds."""
    return float(sum((order * (order + 1) / 2) ** 2 for order in orders))


def default_solvers(orders: Sequence[int]) -> list[str]:
    """Return the solvers to try in turn on cones of these orders."""
    first = ["MOSEK"] if mosek_is_licensed() else []
    return first + (["CLARABEL", "SCS"] if work(orders) <= _INTERIOR_POINT_WORK else ["SCS"])


def solve_conic(
    maps: Sequence[tuple[Any, Array]],
    cost: Array | None,
    solver: str,
    seconds: float,
    zeros: Sequence[tuple[Any, Array]] = (),
    norms: Sequence[tuple[Any, Any]] = (),
) -> tuple[Array | None, bool]:
    """Find x with every ``reshape(M @ x + offset)`` negative semidefinite, and `zeros` zero.

    Each pair in `norms` asks for |M x| <= bound x. With a `cost`, minimise it. Without, maximise
    the common slack over the unit ball. Return x, and whether the solver claims to have converged.
    """
    import cvxpy as cp

    x = cp.Variable(maps[0][0].shape[1])
    slack = cp.Variable() if cost is None else 0.0
    constraints = [cp.norm(x) <= np.sqrt(x.size)] if cost is None else []
    for M, offset in maps:
        order = round(len(offset) ** 0.5)
        F = cp.reshape(M @ x + offset + slack * np.eye(order).ravel(), (order, order), order="C")
        constraints.append(F << 0 if order > 1 else F <= 0)
    constraints += [M @ x + offset == 0 for M, offset in zeros]
    constraints += [cp.norm(M @ x) <= bound @ x for M, bound in norms]
    seconds = float(np.clip(seconds, 0.05, 1e6))
    options: dict[str, dict[str, Any]] = {
        "CLARABEL": {"time_limit": seconds, "max_threads": 1},
        "SCS": {"time_limit_secs": seconds, "eps": 1e-6, "max_iters": 5000},
        "MOSEK": {"mosek_params": {"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}},
    }
    problem = cp.Problem(cp.Minimize(-slack if cost is None else cost @ x), constraints)
    with warnings.catch_warnings(), _failure_is_no_answer():
        warnings.simplefilter("ignore")
        problem.solve(solver=solver, **options.get(solver, {}))
    found = x.value is not None and np.isfinite(x.value).all()
    return x.value if found else None, problem.status in ("optimal", "infeasible")


@contextlib.contextmanager
def _failure_is_no_answer() -> Any:
    """Swallow a solver's failure, which in Clarabel can be a panic that is no `Exception`."""
    try:
        yield
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
