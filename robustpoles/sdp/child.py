"""Solves in a child process, which is killed when time runs out or the user interrupts.

It is a plain subprocess that reads and writes pickles, so it starts from a thread, from a daemonic
worker of a pool, and from a script without a main guard. An idle child is kept for the next solve,
and ends when its parent does.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from ..errors import SolverError
from . import conic

_GRACE = 0.3  # seconds past the deadline, in which a solver that has stopped can still answer

# An empty module stands in for the package, whose own import (python-control) takes seconds.
_START = """
import sys, types
package, folder, *sys.path = sys.argv[1:]
sys.modules[package] = types.ModuleType(package)
sys.modules[package].__path__ = [folder]
__import__(package + ".sdp.child", fromlist=["serve"]).serve()
"""

_idle: dict[int, list[_Child]] = defaultdict(list)  # by parent: a fork must not share them


def can_start() -> bool:
    """Say whether there is an interpreter to run. A frozen application has none."""
    return bool(sys.executable) and not getattr(sys, "frozen", False)


def solve(program: conic.Program, solver: str, deadline: float) -> conic.Answer:
    """Return what `conic.solve` does in a child; no answer if it is late or is killed."""
    child, reply = _take(), None
    try:
        reply = child.ask((program, solver, deadline - time.monotonic()), deadline + _GRACE)
    finally:
        if reply is None:
            child.stop()
        else:
            _idle[os.getpid()].append(child)
    if isinstance(reply, Exception):
        raise reply
    return reply or conic.Answer()


def _take() -> _Child:
    """Return an idle child that is still alive, or a new one."""
    while True:
        try:
            child = _idle[os.getpid()].pop()
        except IndexError:
            return _Child()
        if child.process.poll() is None:
            return child
        child.stop()


@atexit.register
def stop_idle() -> None:
    """End the children that wait for work."""
    for child in _idle.pop(os.getpid(), []):
        child.stop()


class _Child:
    """The parent's end of one child."""

    def __init__(self) -> None:
        package, folder = __name__.removesuffix(".sdp.child"), Path(__file__).parents[1]
        self.process: Any = subprocess.Popen(
            [sys.executable, "-W", "ignore", "-c", _START, package, folder, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C reaches the parent alone
        )

    def ask(self, request: Any, deadline: float) -> Any:
        """Return the reply, or None. A thread does the talking, since a pipe has no timeout."""
        replies: list[Any] = []
        talk = threading.Thread(target=self._talk, args=(request, replies), daemon=True)
        talk.start()
        while talk.is_alive() and time.monotonic() < deadline:
            talk.join(0.05)
        if not replies and self.process.poll() == 1:  # a crash or a kill has another status
            raise SolverError(
                f"{sys.executable} could not run the SDP solver in a child process; "
                "check that sys.executable is a Python that imports cvxpy"
            )
        return replies[0] if replies else None

    def _talk(self, request: Any, replies: list[Any]) -> None:
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            replies.append(pickle.load(self.process.stdout))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):  # the child has gone
            self.process.wait()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()


def serve() -> None:
    """Be the child: answer each request on stdin."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print
    # On Windows, a library that loads while another thread waits on stdin can hang for good.
    # CVXPY loads its solvers too, so nothing is left to load once the thread below has started.
    import cvxpy  # noqa: F401

    requests: queue.Queue = queue.Queue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        try:
            reply: Any = conic.solve(*requests.get())
        except MemoryError:
            reply = conic.Answer()
        except Exception as error:
            reply = error
        pickle.dump(reply, replies)
        replies.flush()


def _listen(requests: queue.Queue) -> None:
    """Pass requests on. When the parent has gone, end at once, also in the middle of a solve."""
    try:
        with open(0, "rb") as pipe:
            while True:
                requests.put(pickle.load(pipe))
    finally:
        os._exit(1)
