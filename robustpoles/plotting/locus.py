"""Robust root loci and their cross sections."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import contourpy
import matplotlib as mpl
import numpy as np
import scipy.ndimage
from control import ControlPlot
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from .._checks import Array
from .canvas import MEMBERS, NOMINAL, axes_for, finish
from .plane import Outline, draw_points, draw_region, frame

_SWEPT = "#c6dbef"
_STRIDE = 4  # a first look at the swept set takes every fourth pixel


class Sweep(NamedTuple):
    """A locus: its membership test, the paths of nominal and extreme members, and a raster."""

    contains: Callable[[Array], Array]
    nominal: Array
    members: Sequence[Array]
    resolution: int


class Backdrop(NamedTuple):
    """What lies behind a locus."""

    discrete: bool
    grid: bool
    region: Outline | None


def _draw_backdrop(ax: Axes, backdrop: Backdrop) -> None:
    limits, style = (ax.get_xlim(), ax.get_ylim()), {"color": "0.7", "lw": 0.6, "zorder": 1.5}
    if backdrop.discrete:
        # A close-up of z = 1 or z = -1 shows only a short arc, which gets points of its own.
        arc = min(np.abs(limits[1]).max(), 1) * np.linspace(-2, 2, 41)
        angles = np.concatenate([np.linspace(0, 2 * np.pi, 300), arc % (2 * np.pi), np.pi + arc])
        turn = np.exp(1j * np.sort(angles))
        ax.plot(turn.real, turn.imag, color="0.35", lw=0.9, ls="--", zorder=1.6)
    if backdrop.grid:
        top = 2 * np.abs(limits).max()
        speeds = np.abs(ax.get_xticks())
        if backdrop.discrete:  # near z = 1, s dt is about z - 1
            top = min(np.pi, 2 * max(np.abs(np.subtract(limits[0], 1)).max(), limits[1][1]))
            speeds = top * np.arange(1, 6) / 5
        rays = {
            z: np.linspace(0, top, 200) * (1j - z / np.sqrt(1 - z**2))
            for z in (0.1, 0.3, 0.5, 0.7, 0.9)
        }
        arcs = [w * np.exp(1j * np.linspace(np.pi / 2, np.pi, 60)) for w in np.unique(speeds)]
        for damping, s in [*rays.items(), *((None, arc) for arc in arcs)]:
            z = np.exp(s) if backdrop.discrete else s
            ax.plot(z.real, z.imag, ":", z.real, -z.imag, ":", **style)  # type: ignore[arg-type]
            left = limits[0][0] + 0.05 * np.ptp(limits[0])
            seen = z[(z.real > left) & (z.imag < 0.93 * limits[1][1])]
            if damping and len(seen):
                spot = seen[len(seen) // 3 if backdrop.discrete and top == np.pi else -1]
                ax.text(
                    spot.real,
                    spot.imag,
                    f"{damping:g}",
                    color="0.45",
                    fontsize="x-small",
                    clip_on=True,
                )
    ax.set(xlim=limits[0], ylim=limits[1])
    if backdrop.region is not None:
        draw_region(ax, _sharp_in_view(backdrop.region, *limits))


def _sharp_in_view(region: Outline, xlim: Sequence[float], ylim: Sequence[float]) -> Outline:
    """Trace the boundary anew for a close-up, which the chords of its whole curves would miss."""
    if np.ptp(xlim) > 0.01 * np.abs(xlim).max():
        return region
    x, y = np.meshgrid(np.linspace(xlim[0], xlim[1], 300), np.linspace(ylim[0], ylim[1], 301))
    lines = contourpy.contour_generator(x, y, region.distance(x + 1j * y)).lines(0)
    return region._replace(curves=lambda extent: [np.asarray(line) @ [1, 1j] for line in lines])


def _draw_pieces(
    ax: Axes, pieces: Sequence[Sequence[Array]], color: Any, label: str | None = None
) -> list[Any]:
    """Fill each piece less its holes. The edge is stroked, so that arcs and points show."""
    artists: list[Any] = []
    for loops in pieces:
        paths = [Path(np.column_stack([loop.real, loop.imag])) for loop in loops]
        ax.add_patch(
            PathPatch(Path.make_compound_path(*paths), fc=color, alpha=0.55, lw=0, zorder=2)
        )
        for loop in loops:
            tiny = np.abs(loop - loop[0]).max() < 0.004 * np.ptp(ax.get_xlim())
            artists += ax.plot(
                loop.real,
                loop.imag,
                color=color,
                lw=1.4,
                marker="." * bool(tiny),
                zorder=2.1,
                label=label,
            )
            label = None
    return artists


def plot_section(
    pieces: Sequence[Sequence[Array]],
    nominal: Array,
    shown: Array,
    title: str,
    backdrop: Backdrop,
    ax: Axes | None,
) -> ControlPlot:
    """Plot one cross section. Each piece is its outline followed by its holes.

    `shown` are the points to keep in view.
    """
    ax = axes_for(ax)
    frame(ax, shown)
    _draw_backdrop(ax, backdrop)
    artists = _draw_pieces(ax, pieces, MEMBERS, "poles of all members")
    return finish(ax, title, artists + draw_points(ax, [("nominal", "nominal poles", nominal)]))


def plot_locus(
    sweep: Sweep,
    sections: dict[float, Sequence[Sequence[Array]]],
    marks: tuple[Array, Array, Array],
    title: str,
    backdrop: Backdrop,
    ax: Axes | None,
) -> ControlPlot:
    """Plot the swept set, cross sections by gain, and the nominal locus on top.

    `marks` are the open-loop poles, the zeros, and other points to keep in view.
    """
    ax = axes_for(ax)
    first = [loops[0] for gain in sorted(sections)[:1] for loops in sections[gain]]
    starts = [paths[0] for paths in sweep.members]
    shown = np.concatenate([marks[2], *first, *starts])
    middle = marks[2].real.mean()
    frame(ax, shown[np.abs(shown - middle) <= 4 * np.abs(marks[2] - middle).max()])
    (left, right), top = ax.get_xlim(), np.abs(ax.get_ylim()).max()
    x = np.linspace(left, right, sweep.resolution)
    y = (np.arange(sweep.resolution // 2) + 0.5) * 2 * top / (sweep.resolution - 1)
    upper = _swept(sweep, x, y).astype(float)
    ax.contourf(
        x,
        np.append(-y[::-1], y),
        np.vstack([upper[::-1], upper]),
        [0.5, 2],
        colors=[_SWEPT],
        zorder=1,
    )
    x = np.linspace(left, right, 4 * sweep.resolution)
    artists = ax.plot(
        x,
        np.where(sweep.contains(x + 0j), 0, np.nan),
        color=_SWEPT,
        lw=4,
        zorder=1,
        label="all members and gains",
    )
    for paths in sweep.members:
        ax.plot(*_broken(paths, top), color=_SWEPT, lw=1.5, zorder=1)
    _draw_backdrop(ax, backdrop)
    if sections:
        gains = sorted(sections)
        colors = mpl.colormaps["viridis"](np.linspace(0.05, 0.95, len(gains)))
        for gain, color in zip(gains, colors):
            artists += _draw_pieces(ax, sections[gain], color)
        scale = mpl.cm.ScalarMappable(
            mpl.colors.Normalize(-0.5, len(gains) - 0.5), mpl.colors.ListedColormap(colors)
        )
        bar = ax.figure.colorbar(
            scale, ax=ax, label="gain of the cross section", ticks=range(len(gains)), shrink=0.8
        )
        bar.ax.set_yticklabels([f"{gain:.3g}" for gain in gains])
    lines = ax.plot(*_broken(sweep.nominal, top), color=NOMINAL, lw=0.9, zorder=3)
    for line in lines[:1]:
        line.set_label("nominal locus")
    points = draw_points(
        ax, [("nominal", "open-loop poles", marks[0]), ("zero", "zeros", marks[1])]
    )
    for line in points:
        line.set_zorder(4)
    return finish(ax, title, artists + lines + points)


def _swept(sweep: Sweep, x: Array, y: Array) -> Array:
    """Test a raster: every pixel near the edge of the set or a thin branch, and few elsewhere."""
    s = x + 1j * y[:, None]
    coarse = sweep.contains(s[::_STRIDE, ::_STRIDE])
    paths = np.concatenate([sweep.nominal.ravel(), *(paths.ravel() for paths in sweep.members)])
    paths = paths[(paths.real > x[0]) & (paths.real < x[-1]) & (np.abs(paths.imag) < y[-1])]
    visited = coarse.copy()
    rows, columns = np.searchsorted(y, np.abs(paths.imag)), np.searchsorted(x, paths.real)
    visited[rows // _STRIDE, columns // _STRIDE] = True
    near = np.ones((3, 3), bool)
    deep = scipy.ndimage.binary_erosion(coarse, near, border_value=1)
    edge = scipy.ndimage.binary_dilation(visited, near) & ~deep
    blocks = np.ix_(np.arange(len(y)) // _STRIDE, np.arange(len(x)) // _STRIDE)
    found, asked = coarse[blocks], edge[blocks]
    found[asked] = sweep.contains(s[asked])
    return found


def _broken(paths: Array, size: float) -> tuple[Array, Array]:
    """Leave out the jump of a branch that passes through infinity."""
    jumps = (np.abs(np.diff(paths, axis=0, prepend=paths[:1])) > np.abs(paths)) & (
        np.abs(paths) > 2 * size
    )
    paths = np.where(jumps & (paths.real * np.roll(paths, 1, axis=0).real < 0), np.nan, paths)
    return paths.real, paths.imag
