"""Time limits, threads, interrupts and faults of the solvers."""

import _thread
import signal
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import robustpoles as rp
from benchmarks import cases
from robustpoles.sdp import child, conic, solvers
from robustpoles.sdp.problem import Problem

pytestmark = pytest.mark.filterwarnings("ignore::robustpoles.TimeLimitWarning")
SMALL = rp.PolytopeUncertainty([([[-1, 3], [0, -1]], [0, 1]), ([[-1, 4], [0, -2]], [0, 1])])


def large(shift=0.0, n=30):
    """Return a polytope that only an LMI proves."""
    rng = np.random.default_rng(0)
    A, B = cases.stable_matrix(rng, n) + shift * np.eye(n), rng.normal(size=(n, 2))
    vertices = [(A + 0.02 * rng.normal(size=A.shape), B, B.T) for _ in range(6)]
    return rp.PolytopeUncertainty(vertices)


@pytest.fixture
def children(monkeypatch):
    """Return the list of the child processes that the test starts."""
    started, start = [], child._Child.__init__

    def noted(self):
        start(self)
        started.append(self.process)

    child.stop_idle()
    monkeypatch.setattr(child._Child, "__init__", noted)
    return started


@pytest.mark.parametrize(
    "search",
    [
        lambda **limit: large().is_d_stable(method="slack", solver="CLARABEL", **limit),
        lambda **limit: large(n=20).d_stability_radius(method="lmi", solver="CLARABEL", **limit),
        lambda **limit: large(1, 24).dr_state_feedback(method="cone_complementarity", **limit),
    ],
    ids=["slack", "radius", "cone_complementarity"],
)
def test_a_long_solve_is_killed_at_the_time_limit(search, children):
    started = time.monotonic()
    try:
        search(time_limit=1.5)
    except rp.DesignError as error:
        assert error.reason == "not_found"
    assert time.monotonic() - started < 6
    child.stop_idle()
    assert all(process.poll() is not None for process in children)


def test_an_interrupt_reaches_the_caller_and_ends_the_solver(children):
    def interrupt():
        while not children and not done.wait(0.01):
            pass
        if not done.wait(0.2):
            _thread.interrupt_main()

    done, thread = threading.Event(), threading.Thread(target=interrupt)
    # A run that a shell started in the background ignores interrupts.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    thread.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            large().is_d_stable(method="slack", solver="SCS")
    finally:
        done.set()
        thread.join()
        signal.signal(signal.SIGINT, inherited)
    assert children[0].poll() is not None


def test_a_child_that_died_is_replaced(children):
    assert SMALL.is_d_stable(method="quadratic", solver="SCS")
    children[0].kill()
    children[0].wait()
    assert SMALL.is_d_stable(method="slack", solver="SCS")
    assert len(children) == 2


def test_the_child_imports_cvxpy_before_it_waits_on_stdin(monkeypatch, children):
    # On Windows the other order hangs. This child leaves if it would start a thread too early.
    guard = """
import os, sys, threading
start = threading.Thread.start
threading.Thread.start = lambda self: start(self) if "cvxpy" in sys.modules else os._exit(1)
"""
    monkeypatch.setattr(child, "_START", guard + child._START)
    assert SMALL.is_d_stable(method="quadratic", solver="SCS")
    assert len(children) == 1


def test_threads_never_touch_the_warnings_filters(monkeypatch):
    calls = [
        lambda: SMALL.is_d_stable(method="slack"),
        lambda: SMALL.is_d_stable(method="quadratic", solver="SCS"),
        lambda: SMALL.d_stability_radius(method="lmi", rtol=0.1),
        lambda: SMALL.dr_state_feedback(rp.Region.left_half_plane(2), method="quadratic"),
    ]
    for call in calls[::3]:  # an import may add a filter
        call()
    before, entered, enter = list(warnings.filters), [], warnings.catch_warnings.__enter__
    monkeypatch.setattr(
        warnings.catch_warnings, "__enter__", lambda self: entered.append(self) or enter(self)
    )
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda call: call(), calls))
    assert not entered
    assert warnings.filters == before


@pytest.mark.parametrize("fault", [TypeError, RuntimeError])
def test_a_fault_of_the_installation_is_not_hidden(monkeypatch, fault):
    def broken(*_):
        raise fault("max_threads")

    monkeypatch.setattr(conic, "_solution", broken)
    if fault is TypeError:
        with pytest.raises(TypeError, match="max_threads"):
            SMALL.is_d_stable(method="slack", solver="CLARABEL")
    else:  # a numerical failure
        assert SMALL.is_d_stable(method="slack", solver="CLARABEL").status == "unknown"


def test_a_fault_in_the_child_is_raised_here():
    problem = Problem()
    problem.require(-problem.scalar("x"))
    with pytest.raises(AttributeError):
        child.solve(conic.Program(problem.unknowns, [None]), "SCS", time.monotonic() + 60)


def test_without_an_interpreter_the_solver_runs_here(monkeypatch, children):
    monkeypatch.setattr(solvers.child, "can_start", lambda: False)
    assert SMALL.is_d_stable(method="quadratic", solver="SCS")
    assert not children
