"""What all the parts share: timing, memory, and the rows of the table."""

import time
import tracemalloc
import warnings
from typing import NamedTuple

import robustpoles as rp


class Row(NamedTuple):
    """One figure. `correct` is the check of the answer; `met` is whether it reaches its target."""

    case: str
    result: str
    peer: str
    correct: bool
    met: bool = True


def timed(function, *arguments, repeats=1, **options):
    """Return the answer and the least time of a few runs."""
    best = float("inf")
    for _ in range(repeats):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rp.TimeLimitWarning)
            start = time.perf_counter()
            answer = function(*arguments, **options)
            best = min(best, time.perf_counter() - start)
    return answer, best


def measured(function, *arguments, **options):
    """Return the answer, its time, and the peak megabytes of the whole process meanwhile."""
    try:
        with open("/proc/self/clear_refs", "w") as file:
            file.write("5")
    except OSError:  # not Linux: count the arrays alone, in a run of their own
        tracemalloc.start()
        timed(function, *arguments, **options)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        return *timed(function, *arguments, **options), peak
    answer, seconds = timed(function, *arguments, **options)
    with open("/proc/self/status") as file:
        return answer, seconds, next(int(x.split()[1]) for x in file if x.startswith("VmHWM")) / 1e3


def span(seconds):
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def cost(seconds, megabytes):
    return f"{span(seconds)}, {megabytes:.0f} MB"


def width(margin):
    return 1 - margin.lower / margin.upper
