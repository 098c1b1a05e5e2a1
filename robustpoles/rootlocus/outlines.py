"""The connected pieces of the roots of affine families of polynomials, and their outlines.

raster.py marks the cells that may hold a root, so no thin arc or small island is missed. A piece
that is small in its window gets a window of its own. The edge of the marked cells is then drawn
onto the set by Newton steps. Outlines and areas are approximations, and no proof rests on them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import contourpy
import numpy as np
import scipy.ndimage

from .._checks import Array
from ..results.cross_section import Component
from ..tolerances.root_locus import POINT
from .expansions import Table
from .raster import COARSEST, Families, cells_with_roots
from .zonotopes import gap, nearest

_SURVEY = 6  # the raster that looks for small pieces has 2^6 cells a side
_SMALL = 0.45  # the share of its window below which a piece gets a window of its own
_MOST_ZOOMS = 16
_NEWTON_STEPS = 8
_CANDIDATES = 3  # the families that are tried for each point of an outline


class _Window(NamedTuple):
    """A rectangle of the plane, and how many larger ones it was cut from."""

    left: float
    right: float
    bottom: float
    top: float
    zooms: int = 0

    @property
    def size(self) -> float:
        return max(self.right - self.left, self.top - self.bottom)

    def smallest(self, centers: Array) -> float:
        """Return the size below which rounding would show in a window at this place."""
        middle = complex(self.left + self.right, self.bottom + self.top) / 2
        return max(1e-7 * np.abs(middle - centers).min(), 1e3 * POINT * abs(middle))

    def edges(self, roots: Array, depth: int) -> tuple[Array, Array]:
        """Return the edges of the cells, which grow in proportion beyond the smallest root."""
        sizes = np.abs(roots)
        knee = max(sizes.min(initial=self.size), 1e-4 * sizes.max(initial=self.size))
        ends = np.arcsinh(np.divide(self[:4], knee))
        x, y = (knee * np.sinh(np.linspace(a, b, 2**depth + 1)) for a, b in (ends[:2], ends[2:]))
        return x, (y - y[::-1]) / 2 if self.bottom == -self.top else y

    def zoomed(self, x: Array, y: Array, columns: slice, rows: slice) -> _Window:
        """Return a window just larger than a block of cells."""
        left, right, bottom, top = x[columns.start], x[columns.stop], y[rows.start], y[rows.stop]
        pad = 0.03 * max(right - left, top - bottom)
        return _Window(left - pad, right + pad, bottom - pad, top + pad, self.zooms + 1)


def components(
    tables: Sequence[Table], roots: Array, radius: float, levels: int, finest: float = 0.0
) -> list[Component]:
    """Return the pieces within `radius`, on rasters of up to 2^`levels` cells a side.

    `roots` are those of any one member: every bounded piece holds at least one. A picture needs no
    cells smaller than `finest`.
    """

    def place(piece: Component) -> tuple[float, float]:
        # An exact sum is the same for a piece and for its mirror image.
        return math.fsum(piece.outline.real) / len(piece.outline), piece.outline.imag.mean()

    window = _Window(-radius, radius, -radius, radius)
    return sorted(_pieces(Families(tables), roots, window, levels, finest), key=place)


def _pieces(
    families: Families, roots: Array, window: _Window, levels: int, finest: float
) -> Iterator[Component]:
    """Zoom in on each piece that is small in its window, and trace those that are not."""
    needed = min(levels, int(np.ceil(np.log2(window.size / finest)))) if finest else levels
    needed = max(needed, COARSEST)
    least = max(window.smallest(families.centers), 2**COARSEST * finest)
    may_zoom = window.zooms < _MOST_ZOOMS and window.size > least
    # Real coefficients make the pieces below the real axis the mirror images of those above it.
    mirrored = window.bottom == -window.top
    for depth in sorted({min(_SURVEY, needed), needed}):
        x, y = window.edges(roots, depth)
        labels = scipy.ndimage.label(cells_with_roots(families, x, y, mirrored), np.ones((3, 3)))[0]
        owners = labels[_cell_of(roots, x, y)]
        unbounded = [] if window.zooms else _rim(labels)
        boxes = scipy.ndimage.find_objects(labels)
        wanted = {int(label): boxes[label - 1] for label in {*owners, *unbounded} if label}
        small = {
            label
            for label, box in wanted.items()
            if may_zoom and label in owners and max(labels[box].shape) < _SMALL * len(labels)
        }
        if len(small) == len(wanted):
            break
    for label, (columns, rows) in wanted.items():
        if mirrored and 2 * rows.stop <= len(labels):
            continue
        own = roots[owners == label]
        if label in small:
            found = list(_pieces(families, own, window.zoomed(x, y, columns, rows), levels, finest))
        else:
            found = [_traced(families, labels == label, x, y, own, label in unbounded)]
        yield from found
        if mirrored and 2 * rows.start >= len(labels):
            yield from map(_mirror_image, found)


def _cell_of(s: Array, x: Array, y: Array) -> tuple[Array, Array]:
    return np.searchsorted(x[1:-1], s.real), np.searchsorted(y[1:-1], s.imag)


def _rim(cells: Array) -> list[int]:
    return np.union1d(cells[[0, -1]], cells[:, [0, -1]]).tolist()


def _mirror_image(piece: Component) -> Component:
    outline, *holes = (loop.conj()[::-1] for loop in (piece.outline, *piece.holes))
    return Component(outline, tuple(holes), piece.area, piece.nominal_poles.conj())


def _traced(
    families: Families, cells: Array, x: Array, y: Array, roots: Array, at_rim: bool
) -> Component:
    """Return the piece in the marked `cells`. One that is wide `at_rim` has no end."""
    xs, ys = (np.concatenate([e[:1], (e[1:] + e[:-1]) / 2, e[-1:]]) for e in (x, y))
    heights = np.pad(cells, 1).T.astype(float)
    lines = contourpy.contour_generator(xs, ys, heights, line_type="Separate").lines(0.4)
    loops = sorted((np.asarray(line) @ [1, 1j] for line in lines), key=_area, reverse=True)
    near = scipy.ndimage.binary_dilation(cells, np.ones((3, 3)))
    for k, loop in enumerate(loops):
        drawn = _drawn_in(families, loop)
        own = near[_cell_of(drawn, x, y)]  # the others have run off to another piece
        if own.any():
            loops[k] = np.append(drawn[own], drawn[own][0])
    outline, *holes = (loop[np.append(True, np.diff(loop) != 0)] for loop in loops)
    if families.thin:
        area = 0.0
    elif at_rim and np.abs(outline.imag).max() > 0.9 * y[-1]:
        area = np.inf
    else:
        area = max(_area(outline) - sum(map(_area, holes)), 0.0)
    return Component(outline, tuple(holes), area, roots)


def _area(loop: Array) -> float:
    local = loop - loop[0]
    return abs(float(np.sum((local.conj() * np.roll(local, -1)).imag))) / 2


def _drawn_in(families: Families, s: Array) -> Array:
    """Move points from just outside onto the set, each by way of the families nearest to it."""
    s, moving = s.copy(), np.arange(len(s))
    candidates = _nearest_families(families, s)
    for _ in range(_NEWTON_STEPS):
        steps = _newton_steps(families, candidates[moving], s[moving])
        step = steps[np.arange(len(steps)), np.abs(steps).argmin(axis=1)]
        limit = 0.1 * np.abs(s - s.mean()).max()
        s[moving] += step * np.minimum(1, limit / (np.abs(step) + 1e-300))
        moving = moving[np.abs(step) > 1e-9 * limit]
        if not len(moving):
            break
    return s


def _nearest_families(families: Families, s: Array) -> Array:
    """Return for each s the few families whose roots look nearest."""
    k, points = np.arange(len(families)).repeat(len(s)), np.tile(s, len(families))
    slopes = np.abs(families.slopes(k, points)[:, 0]) + 1e-300
    with np.errstate(over="ignore"):
        distances = gap(families.values(k, points)) / slopes
    return np.argsort(distances.reshape(len(families), len(s)).T, axis=1)[:, :_CANDIDATES]


def _newton_steps(families: Families, candidates: Array, s: Array) -> Array:
    """Return for each s and each of its `candidates` a step to a root of the nearest member."""
    k, s = candidates.ravel(), s.repeat(candidates.shape[1])
    values, slopes, noise = families.values(k, s), families.slopes(k, s), families.noise(k, s)
    member, value = nearest(values)
    with np.errstate(all="ignore"):
        step = -value / (slopes[:, 0] + np.sum(member * slopes[:, 1:], axis=1))
    steps = np.where((gap(values, noise) > noise) & np.isfinite(step), step, 0)
    return steps.reshape(candidates.shape)
