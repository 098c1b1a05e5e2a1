"""The time limit and the progress bar of a search."""

from __future__ import annotations

import copy
import sys
import time
import warnings
from typing import Any

import numpy as np

from . import _checks as checks
from .errors import TimeLimitWarning, caller_level

_BAR_AFTER = 2.0


class Clock:
    """A deadline. As a context manager it shows progress, and warns if time ran out."""

    def __init__(self, time_limit: float | None = None, progress: bool | None = False) -> None:
        self.limit = np.inf
        if time_limit is not None and not (np.isscalar(time_limit) and time_limit == np.inf):
            self.limit = checks.positive("time_limit", time_limit, or_zero=True)
        self.started = time.monotonic()
        self.deadline = self.started + self.limit
        self.warn = True
        self._progress = _interactive() if progress is None else bool(progress)
        self._bars: list[Any] = []
        self._words = ["searching"]  # shared with the clocks of its stages

    @property
    def description(self) -> str:
        return self._words[0]

    def describe(self, words: str) -> None:
        """Say on the bar how far the search has come."""
        self._words[0] = words
        for bar in self._bars:
            bar.set_description_str(words)

    @property
    def left(self) -> float:
        """The seconds that remain."""
        return max(self.deadline - time.monotonic(), 0.0)

    def expired(self) -> bool:
        """Say whether to stop, and move the bar."""
        now = time.monotonic()
        if self._progress and now - self.started > _BAR_AFTER:
            if not self._bars:
                from tqdm.auto import tqdm

                total = None if np.isinf(self.limit) else self.limit
                layout = "{desc}: {n:.0f} s" + " of at most {total:.0f} s {bar}" * bool(total)
                self._bars.append(
                    tqdm(desc=self.description, total=total, bar_format=layout, leave=False)
                )
            self._bars[0].update(min(now - self.started, self.limit) - self._bars[0].n)
        return now >= self.deadline

    def share(self, fraction: float, most: float = np.inf) -> Clock:
        """Return a clock for one stage, with a `fraction` of what is left."""
        stage = copy.copy(self)
        stage.deadline = time.monotonic() + min(fraction * self.left, most)
        return stage

    def __enter__(self) -> Clock:
        return self

    def __exit__(self, error: type | None, *_: Any) -> None:
        for bar in self._bars:
            bar.close()
        if error is None and self.warn and self.left == 0:
            warnings.warn(
                f"the search stopped at time_limit={self.limit:g} s. What it returns is true, but "
                "may be wider than asked for; raise time_limit or rtol",
                TimeLimitWarning,
                stacklevel=caller_level(),
            )


def _interactive() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
