"""What all plots share: axes, colours, titles and the returned object."""

from __future__ import annotations

import textwrap
from typing import Any

import control
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ..errors import InputError

REGION, MEMBERS, NOMINAL, FAILURE = "#2e8b57", "#1f77b4", "#111111", "#d62728"


def axes_for(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    if ax is None:
        return plt.subplots(layout="constrained")[1]
    if isinstance(ax, np.ndarray) and ax.size == 1:
        ax = ax.item()
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be matplotlib Axes, not a {type(ax).__name__}")
    return ax


def finish(ax: Axes, title: str, artists: list[Any]) -> control.ControlPlot:
    """Add the title and the legend, both as plain text, and wrap the plot."""
    ax.set_title(textwrap.fill(title, 70, max_lines=2), fontsize="medium", parse_math=False)
    legend = None
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "best", "framealpha": 0.85}
        if (
            getattr(ax.figure, "get_layout_engine", lambda: None)() is not None
        ):  # it makes room below
            place = {
                "loc": "upper center",
                "bbox_to_anchor": (0.5, -0.13),
                "ncols": 3,
                "frameon": False,
            }
        legend = ax.legend(fontsize="small", **place)
        for text in legend.get_texts():
            text.set_parse_math(False)
    lines = np.empty((1, 1), dtype=object)
    lines[0, 0] = artists
    return control.ControlPlot(lines, np.array([[ax]]), ax.figure, legend=legend)
