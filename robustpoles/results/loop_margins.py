"""The worst-case margins of a loop."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._frozen import Frozen
from .worst_case import WorstCase

if TYPE_CHECKING:
    from control import ControlPlot
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class LoopMargins(Frozen):
    """The least margins that any member has. Each has a witness of its own.

    Only `disk` exists for several loops; the others are then None.

    Attributes
    ----------
    disk : WorstCase
        The balanced disk margin, as ``control.disk_margins`` gives it, for all loops at once.
    gain_up, gain_down : WorstCase or None
        Every member is stable with any factor from ``float(gain_down)``, which is 1 at most, to
        ``float(gain_up)`` in the loop. Without a limit they are 0 and infinity.
    phase : WorstCase or None
        In degrees, for a lag or a lead. Infinite without a crossover.
    delay : WorstCase or None
        In seconds; with ``dt=True``, in samples.

    See Also
    --------
    UncertainModel.worst_case_margins

    Examples
    --------
    >>> loop = rp.tf(rp.Parameter("k", 1.0, percent=50), [1, 2, 3, 0])
    >>> round(loop.worst_case_margins().gain_up.upper, 6)
    4.0
    """

    disk: WorstCase
    gain_up: WorstCase | None = None
    gain_down: WorstCase | None = None
    phase: WorstCase | None = None
    delay: WorstCase | None = None

    def plot(self, ax: Axes | None = None) -> ControlPlot:
        """Plot the curve whose peak sets the disk margin. Each margin has its own plot too.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        control.ControlPlot

        Examples
        --------
        >>> loop = rp.tf(rp.Parameter("k", 1.0, percent=50), [1, 1, 0])
        >>> plot = loop.worst_case_margins().plot()
        """
        return self.disk.plot(ax)

    def _summary(self) -> str:
        rows: list[tuple[str, ...]] = [("Worst-case margins", "proven", "reached", "at rad/s", "")]
        notes: dict[str, list[str]] = {}
        for name, unit in _UNITS.items():
            if (found := getattr(self, name)) is None:
                continue
            reached = found.lower if found._proven_above else found.upper
            at = None if found.witness is None else found.witness.frequency
            ends = (f"{end:.5g}{unit}" for end in (float(found), reached))
            rows.append((name, *ends, "" if at is None else f"{at:.4g}", _in_db(name, found)))
            if found._note:
                notes[found._note] = [*notes.get(found._note, []), name]
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        if self.disk.upper == 0:
            return "\n".join([*lines, repr(self.disk.witness), self.disk._note])
        return "\n".join(lines + [f"{', '.join(names)}: {note}" for note, names in notes.items()])


_UNITS = {"disk": "", "gain_up": "", "gain_down": "", "phase": " deg", "delay": " s"}


def _in_db(name: str, found: WorstCase) -> str:
    """Return the proven end in decibels; for the disk, the gain and the phase that it allows."""
    value = float(found)
    with np.errstate(divide="ignore"):
        if name == "disk":
            gain = 20 * np.log10((2 + value) / (2 - value)) if value < 2 else np.inf
            return f"+-{gain:.3g} dB, +-{np.degrees(2 * np.arctan(value / 2)):.3g} deg"
        return f"{20 * np.log10(value):+.4g} dB" if name.startswith("gain") else ""
