"""Exact state-space forms of transfer matrices, the same with and without slycot.

Every root of every denominator stays a pole, also where its numerator cancels it. A pole that
entries share should not become a hidden copy that no feedback can move. So entries that share poles
are realised together, each column over its least common denominator, and the copies that are hidden
in every member are removed.

Nothing is computed in floats. The one change to the typed matrix is that of `shared_poles`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._checks import TimeBase
from ..algebra import free, graph, marks, polynomials
from ..algebra import plant as wiring
from ..algebra.elements import merged_free
from ..algebra.graph import Node
from ..algebra.plant import Plant
from ..errors import LimitError
from .denominators import cancelled_everywhere, over_one_denominator, sharing_groups
from .minimal import minimal
from .shared_poles import with_shared_poles

Grid = Sequence[Sequence[Node]]


def realised(nums: Grid, dens: Grid, dt: TimeBase) -> Plant:
    """Realise a proper transfer matrix whose leading coefficients are not nominally zero."""
    if len(nums) == len(nums[0]) == 1:
        return _single_input(dens[0][0], [nums[0][0]])
    # A pole is shared only if it is so at all values of the tunables.
    tunables = merged_free(*(p.free for p in _entries(nums) + _entries(dens)))
    nums, dens = ([list(map(free.lifted, row)) for row in grid] for grid in (nums, dens))
    try:
        plant = _with_fewest_states(nums, dens, dt)
    except LimitError:
        raise LimitError(
            "the coefficients of this transfer matrix are too long to multiply out, so the poles "
            "that its entries share cannot be found; build it with rp.ss, or join its entries "
            "with np.block"
        ) from None
    return plant._replace(matrix=free.lowered(plant.matrix, tunables))


def remarks_on(matrix: Node) -> list[str]:
    """Say so if a part of a model is not quite the transfer matrix that was typed."""
    if not marks.parts(matrix, marks.SharedButForRounding):
        return []
    return ["Denominators that share a pole but for rounding are taken to share it exactly."]


def _entries(grid: Grid) -> list[Node]:
    return [p for row in grid for p in row]


def _with_fewest_states(nums: Grid, dens: Grid, dt: TimeBase) -> Plant:
    """Realise the matrix as typed, unless poles that are shared but for rounding save a state."""
    as_typed = _exactly(nums, dens)
    moved = with_shared_poles(_entries(dens), dt)
    if moved is not None:
        width = len(dens[0])
        sharing = _exactly(nums, [moved[k : k + width] for k in range(0, len(moved), width)])
        if sharing.states < as_typed.states:
            return sharing.marked(marks.SharedButForRounding)
    return as_typed.marked(marks.TransferMatrix)


def _exactly(nums: Grid, dens: Grid) -> Plant:
    """Realise each group of entries that share poles on its own, and add the groups up."""
    shape = len(nums), len(nums[0])
    groups = sharing_groups(_entries(dens)).reshape(shape)
    zero, one = graph.constant([0.0]), graph.constant([1.0])
    parts = []
    for group in np.unique(groups):
        own = groups == group
        rows, cols = np.flatnonzero(own.any(axis=1)), np.flatnonzero(own.any(axis=0))
        above = [[nums[i][j] if own[i, j] else zero for j in cols.tolist()] for i in rows.tolist()]
        below = [[dens[i][j] if own[i, j] else one for j in cols.tolist()] for i in rows.tolist()]
        # In a single column or row, the least common denominator leaves no copies.
        plant = _forms(above, below)[0] if 1 in shape else _without_copies(above, below)
        parts.append((plant, rows, cols))
    return wiring.summed(parts, *shape)


def _forms(nums: Grid, dens: Grid) -> list[Plant]:
    """Return the realisations by columns and by rows, the smaller first."""
    forms = []
    if len(nums[0]) == 1 or len(nums) > 1:
        forms.append(_by_columns(nums, dens))
    if len(nums[0]) > 1:
        forms.append(_by_columns(list(zip(*nums)), list(zip(*dens))).transposed())
    return sorted(forms, key=lambda plant: plant.states)


def _without_copies(nums: Grid, dens: Grid) -> Plant:
    first, *others = _forms(nums, dens)
    smallest, is_minimal = minimal(first)
    if others and not is_minimal:
        smallest = min(smallest, minimal(others[0]).plant, key=lambda plant: plant.states)
    if smallest is first:
        return first

    # A root that every numerator cancels has gone with the copies. Put it back, as a hidden mode.
    lost = cancelled_everywhere(_entries(nums), _entries(dens))
    none = np.zeros(0, int)
    hidden = [_single_input(factor, []).part(none, none) for factor in lost]
    whole = wiring.side_by_side([smallest, *hidden]) if hidden else smallest
    return min(first, whole, key=lambda plant: plant.states)


def _single_input(den: Node, nums: list[Node]) -> Plant:
    return Plant(polynomials.single_input_form(den, nums), den.size - 1, (), None)


def _by_columns(nums: Grid, dens: Grid) -> Plant:
    parts = []
    for j, (above, below) in enumerate(zip(zip(*nums), zip(*dens))):
        tops, common = over_one_denominator(above, below)
        parts.append((_single_input(common, tops), np.arange(len(nums)), np.array([j])))
    return wiring.summed(parts, len(nums), len(parts))
