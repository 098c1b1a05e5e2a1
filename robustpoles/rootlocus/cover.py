"""The polynomials D + k N of a loop, as one affine family or a cover by several.

Where the coefficients are affine in the parameters, one family is the loop itself. Otherwise the
domain is cut into cells. On each, the Bernstein coefficients of (D, N) are fitted by an affine
function, and what the fit misses is enclosed in a box whose axes become further parameters. Every
member lies in the hull of those coefficients, and so in the affine family. All the expansions of
D and N are fitted together, so that they are of one family.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._checks import Array, within
from ..branching.cells import Cell
from ..provers.mapping.bernstein import Grid, grid_size
from ..tolerances.root_locus import AFFINE
from .expansions import Table
from .open_loop import OpenLoop

_MOST_CELLS = 48
_GOOD_FIT = 0.02  # of the misfit of the whole domain


class AffineLoop(NamedTuple):
    """Tables of the denominator and the numerator, for parameters in [-1, 1].

    Row 0 is the centre, and each further row a generator. The rows of `x` are the centre and the
    steps in terms of the model's own deviations.
    """

    D: Table
    N: Table
    x: Array

    def at(self, gain: float) -> Table:
        """Return the table of the closed loop."""
        return self.D.plus(gain, self.N)


class _Fit(NamedTuple):
    """The cover of one cell, how far the members are from affine, and the axis to halve next."""

    cell: Cell
    loop: AffineLoop
    misfit: float
    axis: int


def affine_cover(loop: OpenLoop) -> list[AffineLoop]:
    """Return affine families whose union holds every member."""
    if loop.is_affine:
        return [_itself(loop)]
    size = grid_size(loop.domain, loop.family.degrees)
    within("vertices", size, 2**13, "make the coefficients affine in the parameters, or fix some")
    grid = Grid(loop.domain, loop.family.degrees)
    fits = [_fitted(loop, grid, Cell.whole(loop.domain))]
    enough = max(_GOOD_FIT * fits[0].misfit, 1e-9)
    while len(fits) < min(_MOST_CELLS, 1e4 / size) and fits[-1].misfit > enough:
        worst = fits.pop()
        halves = worst.cell.halves(worst.axis, worst.cell.pieces)
        fits += [_fitted(loop, grid, half) for half in halves]
        fits.sort(key=lambda fit: fit.misfit)
    return [fit.loop for fit in fits]


def _itself(loop: OpenLoop) -> AffineLoop:
    """Return a loop that is affine as it is."""
    center = Cell.whole(loop.domain).center(loop.domain)
    steps = np.diag(loop.domain.widths / 2)[loop.family.active]
    return AffineLoop(*loop.zonotope(), np.vstack([center, steps]))


def _fitted(loop: OpenLoop, grid: Grid, cell: Cell) -> _Fit:
    """Cover one cell: fit the Bernstein coefficients, then box the residuals on their own axes."""
    x, center = grid.points(cell), cell.center(loop.domain)
    # A row of real numbers for each member: all the coefficients of all its expansions.
    members = np.stack([table.coefficients for table in loop.polynomials(x)]).transpose(2, 0, 1, 3)
    values = np.ascontiguousarray(members).reshape(len(x), -1).view(float)
    scale = np.abs(values).max(axis=0) + 1e-300
    both = np.hstack([values / scale, x - center])
    values, offsets = np.hsplit(grid.coefficients(both, 0 * both)[0], [len(scale)])

    steps = _steps(loop, offsets)
    basis = np.column_stack([np.ones(len(x)), offsets @ np.linalg.pinv(steps)])
    fit = np.linalg.lstsq(basis, values, rcond=None)[0]
    residuals = values - basis @ fit

    axes = np.linalg.svd(residuals, full_matrices=False)[2]
    spans = residuals @ axes.T
    low, high = spans.min(axis=0), spans.max(axis=0)
    fit[0] += (low + high) / 2 @ axes
    extra = (axes * (high - low)[:, None] / 2)[high - low > AFFINE]

    table = np.vstack([fit, extra]) * scale * values.any(axis=0)
    table = np.ascontiguousarray(table).view(members.dtype).reshape(-1, *members.shape[1:])
    D, N = (Table.of(loop.centers, part) for part in table.transpose(1, 2, 0, 3))
    rows = np.vstack([center, steps, np.zeros((len(extra), loop.domain.size))])
    axis = int(grid.axes[grid.bends(spans[:, 0]).argmax()]) if len(grid.axes) else 0
    return _Fit(cell, AffineLoop(D, N, rows), float(np.abs(residuals).max()), axis)


def _steps(loop: OpenLoop, offsets: Array) -> Array:
    """Return the edges of a box about the centre that holds all the `offsets`."""
    domain = loop.domain
    parameters = np.flatnonzero(loop.family.active[: domain.parameters])
    axes = [np.eye(domain.size)[parameters]]
    for group in domain.groups:  # the weights move together, so their own axes would be loose
        principal = np.linalg.svd(offsets[:, group], full_matrices=False)[2]
        principal = principal[: group.stop - group.start - 1]
        axes.append(np.pad(principal, ((0, 0), (group.start, domain.size - group.stop))))
    directions = np.vstack(axes)
    return directions * np.abs(offsets @ directions.T).max(axis=0)[:, None]
