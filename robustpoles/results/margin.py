"""A bracket on how much uncertainty a model stands."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._frozen import Frozen, listing, number
from ..errors import DiscardedProofWarning, InputError
from ..plotting.profiles import plot_profile
from .certificate import Certificate
from .curves import Curves
from .pole_map import PoleMap
from .profile import Profile
from .witness import Witness

if TYPE_CHECKING:
    from control import ControlPlot
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Margin(Frozen):
    """A margin or a radius, as a bracket. ``float(margin)`` is `lower`.

    Attributes
    ----------
    lower : float
        All smaller uncertainty is proven safe.
    upper : float
        The size of `witness`; infinity without one.
    witness : Witness or None
        The smallest failing member that was found.
    converged : bool
        Whether the bracket is as narrow as was asked for.
    method : str
        What proved `lower`.
    certificate : Certificate or None
        The proof, where it is an LMI.
    sensitivity : mapping or None
        By name, the percentage by which the margin falls when that element's range grows by 1%.
    exact : bool
        Whether `lower` was proven in exact arithmetic, rather than in floating point.
    """

    lower: float
    upper: float
    witness: Witness | None
    converged: bool
    method: str
    certificate: Certificate | None = None
    sensitivity: Mapping[str, float] | None = None
    exact: bool = False
    _profile: Callable[[], Profile] | None = None
    _poles: Callable[[Witness | None], PoleMap] | None = None
    _picture: Callable[[], Curves] | None = None
    _note: str = ""

    def __float__(self) -> float:
        return float(self.lower)

    def plot(self, ax: Axes | None = None) -> ControlPlot:
        """Plot the gain or the phase spread along the boundary, with the worst point marked.

        A margin whose proof has no such curve plots the poles of its witness instead.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        control.ControlPlot

        See Also
        --------
        Verdict.plot

        Examples
        --------
        >>> model = rp.tf(1, [1, rp.Parameter("c", 1, plus_minus=0.5), 4])
        >>> plot = model.d_stability_margin().plot()
        """
        if self._picture is not None:
            return self._picture().plot(ax)
        if self._profile is None and self._poles is not None:
            return self._poles(self.witness).plot(ax)
        if self._profile is None:
            raise InputError("this margin has no curve to draw; use model.pole_map(region).plot()")
        return plot_profile(*self._profile(), ax)

    def _summary(self) -> str:
        state = "" if self.converged else ", not converged"
        how = proof_words(self.method, self.exact)
        lines = [f"Margin: {self.lower:.9g} to {self.upper:.9g} ({how}{state})"]
        if self.witness is not None and self.upper == 0 and np.isnan(self.witness.pole):
            lines.append("The nominal member reaches the limit.")
        elif self.witness is not None and self.upper == 0:
            whose = "nominal" if self.method == "nominal" else "unperturbed"
            lines.append(
                f"The {whose} pole {number(self.witness.pole)} is outside or on the boundary."
            )
        elif self.witness is not None:
            lines.append(repr(self.witness))
        if self.sensitivity and len(self.sensitivity) > 1:
            ranked = sorted(self.sensitivity.items(), key=lambda item: -item[1])
            lines.append("Sensitivity: " + listing([f"{k} {share:.0%}" for k, share in ranked]))
        return "\n".join(filter(None, [*lines, self._note]))


def proof_words(method: str, exact: bool) -> str:
    """Name a proof for a summary. One that does not say "exact" ran in floating point."""
    return f"{method}, exact" if exact and method != "exact" else method


def uncontradicted(lower: float, upper: float) -> float:
    """Return the proven `lower`, or zero and a warning if the failure at `upper` is below it."""
    if lower <= upper:
        return lower
    discard(f"a proof up to {lower:.9g} contradicts a member that fails at {upper:.9g}")
    return 0.0


def discard(reason: str) -> None:
    """Warn that a proof is dropped."""
    warnings.warn(
        f"{reason}, so it was discarded. What is returned is true, but this is a fault in "
        "robustpoles; please report it with the model",
        DiscardedProofWarning,
        stacklevel=3,
    )
