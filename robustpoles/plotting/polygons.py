"""Value sets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from control import ControlPlot
from matplotlib.axes import Axes

from .._checks import Array
from .canvas import FAILURE, MEMBERS, NOMINAL, axes_for, finish


def plot_polygons(
    polygons: Sequence[Array], hit: Array, title: str, ax: Axes | None
) -> ControlPlot:
    """Plot polygons about the origin. Those that are `hit` hold it."""
    ax = axes_for(ax)
    lines = []
    for polygon, holds in zip(polygons, hit):
        closed, color = np.append(polygon, polygon[0]), FAILURE if holds else MEMBERS
        ax.fill(closed.real, closed.imag, color=color, alpha=0.12, linewidth=0)
        lines += ax.plot(
            closed.real, closed.imag, color=color, lw=0.8, marker="." * (len(polygon) == 1)
        )
    lines += ax.plot(0, 0, "+", color=NOMINAL, markersize=10, label="zero")
    ax.set(xlabel="Real", ylabel="Imaginary")
    ax.grid(alpha=0.3)
    return finish(ax, title, lines)
