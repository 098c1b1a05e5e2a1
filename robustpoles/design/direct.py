"""Design by a search on the poles themselves, from many starts. It takes any region."""

from __future__ import annotations

import itertools
from concurrent.futures import CancelledError

from .._checks import Array
from ..analysis.branch import lost, submit
from ..analysis.clock import Clock
from .landscape import Landscape
from .starts import starts, units
from .task import Found, Task

STARTS = 40


def landscape(task: Task, modal: bool = False) -> Landscape:
    return Landscape(task.members(), task.region, units(task, modal), task.max_gain, task.clearance)


def direct(
    task: Task, clock: Clock, first: Array | None = None, count: int = STARTS
) -> Found | None:
    """Try `count` starts, several at a time if there is an executor."""
    executor, steps = task.options.executor, 0
    gains = itertools.chain([] if first is None else [first], starts(task, task.options.rng))
    batch = 1 if executor is None else 2 * getattr(executor, "_max_workers", 4)
    for turn in range(0, count, batch):
        modal = [(turn + k) % 3 == 2 for k in range(batch)]
        jobs = [(landscape(task, flag), next(gains), clock.left / 3) for flag in modal]
        if executor is None:
            results = [Landscape.enter(*job) for job in jobs]
        else:
            try:
                results = [
                    future.result()
                    for future in [submit(executor, Landscape.enter, *job) for job in jobs]
                ]
            except (Exception, CancelledError) as error:
                raise lost(error) from error
        for (K, distance, taken), flag in zip(results, modal):
            steps += taken
            for _ in range(30):  # each member that fails is watched in the next round
                task.violation(K)
                if distance >= 0 or clock.expired():
                    break
                watched = len(task.learned), task.learned[-1:].tobytes()
                verdict = None if task.probe(K) else task.prove(K)
                if verdict is not None:
                    return Found(K, verdict, "direct", steps)
                if watched == (len(task.learned), task.learned[-1:].tobytes()):
                    break
                K, distance, taken = landscape(task, flag).enter(K, clock.left / 3)
                steps += taken
        if clock.expired():
            break
    return None
