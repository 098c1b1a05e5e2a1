"""Exceptions and warnings."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any


class RobustPolesError(Exception):
    """Base class of every error that the library raises."""


class InputError(RobustPolesError, ValueError):
    """An argument is wrong, or the method does not apply to the model."""


class LimitError(RobustPolesError):
    """The problem is past a documented size limit of the method."""


class SolverError(RobustPolesError):
    """A solver that was asked for by name is missing or has no licence."""


class DesignError(RobustPolesError):
    """No controller was found.

    Parameters
    ----------
    message : str
        What was tried, and what to do.
    reason : {"impossible", "not_found"}
        Whether it is proven that there is none, or the search only ran out.
    best : NearestMiss or None
        The gain that came closest. It is not proven, and usually not safe.
    """

    def __init__(self, message: str, reason: str = "not_found", best: Any = None) -> None:
        super().__init__(message)
        self.reason = reason
        self.best = best

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.args[0], self.reason, self.best)


class TimeLimitWarning(UserWarning):
    """A search reached ``time_limit``. What it returns is less sharp than asked for, but true."""


class DiscardedProofWarning(RuntimeWarning):
    """A proof contradicted a member that fails, and was discarded. That is a fault: report it."""


def caller_level() -> int:
    """Return the `stacklevel` at which a warning points at the user's own line."""
    package, level, frame = str(Path(__file__).parent), 1, sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    return level
