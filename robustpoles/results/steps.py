"""Step responses of some members."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks as checks
from .._checks import Array, TimeBase
from .._frozen import Frozen, counted
from .witness import Witness

if TYPE_CHECKING:
    from control import ControlPlot

_WORDS = {
    "Overshoot": "overshoot",
    "SettlingTime": "settling time",
    "RiseTime": "rise time",
    "Peak": "peak",
}


@dataclass(frozen=True, repr=False, eq=False)
class StepResponse(Frozen):
    """Step responses of the nominal member, of samples, and of the worst that a search found.

    It is no proof: other members may be worse. With several inputs or outputs, the axes of a
    response are output, input and time.

    Attributes
    ----------
    time : ndarray
        In seconds.
    nominal : ndarray
    samples : ndarray
        One response for each member that was drawn.
    info : mapping
        The worst "Overshoot" (percent), "SettlingTime" (to 2%), "RiseTime" (10% to 90%) and "Peak"
        that were found in any channel, as in ``control.step_info``. All are infinite if a member is
        unstable, and a time is if it lies past the end. A channel that returns to about zero has no
        overshoot or rise time, and settles to 2% of its output's peak. NaN stands for none.
    nominal_info : mapping
        The same for the nominal member.
    worst, witnesses : mapping
        By the same keys, the response that has the worst figure, and its member:
        ``model.at(witness.as_systems())``.

    See Also
    --------
    UncertainModel.step_response

    Examples
    --------
    >>> steps = rp.tf(1, [1, rp.Parameter("c", 1.0, percent=40), 1]).step_response()
    >>> round(steps.info["Overshoot"], 1), steps.witnesses["Overshoot"].values
    (37.2, {'c': 0.6000000000000001})
    """

    time: Array
    nominal: Array
    samples: Array
    worst: Mapping[str, Array]
    info: Mapping[str, float]
    nominal_info: Mapping[str, float]
    witnesses: Mapping[str, Witness]
    _dt: TimeBase = 0
    _title: str = ""
    _signals: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())  # outputs and inputs

    def plot(self, ax: Any = None, *, limit: float | None = None) -> ControlPlot:
        """Plot the responses, one channel a panel.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, or an array of them by output and input, optional
        limit : float, optional
            A value of the output to draw as the limit.

        Returns
        -------
        control.ControlPlot

        Examples
        --------
        >>> model = rp.tf(1, [1, rp.Parameter("c", 1.0, percent=40), 1])
        >>> plot = model.step_response().plot(limit=1.4)
        """
        from ..plotting.responses import plot_steps

        shape = *map(len, self._signals), len(self.time)
        first = "Overshoot" if self.info["Overshoot"] > 0.05 else "Peak"
        shown: dict[str, Array] = {}
        for name in (first, "SettlingTime") if self.witnesses[first].values else ():
            label = f"{_WORDS[name]} {self._figure(name, self.info)}"
            twin = next((k for k, y in shown.items() if np.array_equal(y, self.worst[name])), None)
            if twin is not None:
                del shown[twin]
            shown[f"{twin}, {label}" if twin else f"worst {label}"] = self.worst[name]
        if shown and self._is_unstable:
            shown = {"unstable member": self.worst["Peak"]}
        return plot_steps(
            self.time,
            self.nominal.reshape(shape),
            self.samples.reshape(-1, *shape),
            {label: y.reshape(shape) for label, y in shown.items()},
            None if limit is None else checks.real_scalar("limit", limit),
            "Step response" + f" of {self._title}" * bool(self._title) + " (sampled, no proof)",
            self._signals,
            self._dt,
            ax,
        )

    @property
    def _is_unstable(self) -> bool:
        return self.info["Peak"] == np.inf

    def _figure(self, name: str, info: Mapping[str, float]) -> str:
        if not name.endswith("Time"):
            return f"{info[name]:.1f}%" if name == "Overshoot" else f"{info[name]:.4g}"
        unit = "samples" if self._dt is True else "s"
        return (
            f"{info[name]:.3g} {unit}"
            if info[name] < np.inf
            else f"over {self.time[-1]:.3g} {unit}"
        )

    def _summary(self) -> str:
        lines = [
            f"StepResponse: {counted(len(self.samples), 'sample')} and a search. "
            "This is no proof: other members may be worse."
        ]
        if self._is_unstable:
            return f"{lines[0]}\nThis member is not stable. {self.witnesses['Peak']!r}"
        for name in self.worst:
            worst, nominal = (self._figure(name, info) for info in (self.info, self.nominal_info))
            lines.append(f"  {_WORDS[name]}: {worst} (nominal {nominal})")
        return "\n".join(lines)
