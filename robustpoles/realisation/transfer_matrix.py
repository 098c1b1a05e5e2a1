"""Exact state-space forms of transfer matrices, the same with and without slycot.

Every root of every denominator stays a pole, also where its numerator cancels it. A pole that
entries share should not become a hidden copy that no feedback can move. So entries that share poles
are realised together, each column over its least common denominator, and the copies that are hidden
in every member are removed.

Floats only choose among exact forms. The one change to the typed matrix is that of `shared_poles`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._checks import TimeBase
from ..algebra import floats, free, graph, marks, polynomials
from ..algebra import plant as wiring
from ..algebra.elements import merged_free
from ..algebra.graph import Node
from ..algebra.plant import Plant
from ..errors import LimitError
from .denominators import about_one, cancelled_everywhere, over_one_denominator, sharing_groups
from .minimal import minimal
from .shared_poles import with_shared_poles

Grid = Sequence[Sequence[Node]]
_MUCH = 1e4  # terms that are this many times their sum are worth another form
_REMARKS = {
    marks.SharedButForRounding: (
        "Denominators that share a pole but for rounding are taken to share it exactly."
    ),
    marks.MayHaveCopies: (
        "A pole that entries share may have hidden copies; rp.ss(A, B, C, D) avoids them."
    ),
}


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
    return [remark for kind, remark in _REMARKS.items() if marks.parts(matrix, kind)]


def _entries(grid: Grid) -> list[Node]:
    return [p for row in grid for p in row]


def _with_fewest_states(nums: Grid, dens: Grid, dt: TimeBase) -> Plant:
    """Realise the matrix as typed, unless poles that are shared but for rounding save a state."""
    as_typed = _exactly(nums, dens, dt)
    moved = with_shared_poles(_entries(dens), dt)
    if moved is not None:
        width = len(dens[0])
        sharing = _exactly(nums, [moved[k : k + width] for k in range(0, len(moved), width)], dt)
        if sharing.states < as_typed.states:
            return sharing.marked(marks.SharedButForRounding)
    return as_typed.marked(marks.TransferMatrix)


def _exactly(nums: Grid, dens: Grid, dt: TimeBase) -> Plant:
    """Realise each group of entries that share poles on its own, and add the groups up."""
    shape = len(nums), len(nums[0])
    groups = sharing_groups(_entries(dens)).reshape(shape)
    zero, one = graph.constant([0.0]), graph.constant([1.0])
    # The least common denominator leaves no copies in a single column or row, if it is real.
    has_no_copies = 1 in shape and all(map(graph.has_real_numbers, _entries(dens)))
    parts = []
    for group in np.unique(groups):
        own = groups == group
        rows, cols = np.flatnonzero(own.any(axis=1)), np.flatnonzero(own.any(axis=0))
        above = [[nums[i][j] if own[i, j] else zero for j in cols.tolist()] for i in rows.tolist()]
        below = [[dens[i][j] if own[i, j] else one for j in cols.tolist()] for i in rows.tolist()]
        plant = _forms(above, below, dt)[0] if has_no_copies else _without_copies(above, below, dt)
        parts.append((plant, rows, cols))
    return wiring.summed(parts, *shape)


def _forms(nums: Grid, dens: Grid, dt: TimeBase) -> list[Plant]:
    """Return the realisations by columns and by rows, the smaller first."""
    forms = []
    if len(nums[0]) == 1 or len(nums) > 1:
        forms.append(_by_columns(nums, dens, dt))
    if len(nums[0]) > 1:
        forms.append(_by_columns(list(zip(*nums)), list(zip(*dens)), dt).transposed())
    return sorted(forms, key=lambda plant: plant.states)


def _without_copies(nums: Grid, dens: Grid, dt: TimeBase) -> Plant:
    """Return the smallest form that is found, that has each root of a denominator as a pole."""
    first, *others = _forms(nums, dens, dt)
    found = [minimal(first)]
    if others and not found[0].is_minimal:
        found.append(minimal(others[0]))
    smallest, is_minimal = min(found, key=lambda x: (x.plant.states, not x.is_minimal))

    # A root that every numerator cancels has gone with the copies. Put it back, as a hidden mode.
    lost = cancelled_everywhere(_entries(nums), _entries(dens)) if smallest is not first else []
    none = np.zeros(0, int)
    hidden = [_single_input(factor, []).part(none, none) for factor in lost]
    whole = wiring.side_by_side([smallest, *hidden]) if hidden else smallest
    if whole.states > first.states:  # it had lost only half of a complex factor, and got all back
        whole = first
    return whole if is_minimal else whole.marked(marks.MayHaveCopies)


def _single_input(den: Node, nums: list[Node]) -> Plant:
    return Plant(polynomials.single_input_form(den, nums), den.size - 1, (), None)


def _column(nums: Sequence[Node], dens: Sequence[Node], dt: TimeBase) -> Plant:
    tops, common = over_one_denominator(nums, dens)
    is_longer = common.size > max(den.size for den in dens)
    if not (dt and is_longer and _crowds_at_one(common)):
        return _single_input(common, tops)
    # In powers of z, the floats of a member would lose the slow poles that its entries still show.
    common, *tops = about_one([common, *tops])
    return _single_input(common, tops).shifted(1)


def _crowds_at_one(den: Node) -> bool:
    """Say whether more cancels at z = 1 in powers of z, than at z = -1 in powers of z - 1."""
    p = floats.nominal(den)
    with np.errstate(all="ignore"):
        as_typed = np.polyval(np.abs(p), 1) / np.abs(np.polyval(p, 1))
        # At z = -1, the terms of z^k = (1 + (z - 1))^k add up to 3^k in size.
        shifted = np.polyval(np.abs(p), 3) / np.abs(np.polyval(p, -1))
    return bool(as_typed > max(shifted, _MUCH))


def _by_columns(nums: Grid, dens: Grid, dt: TimeBase) -> Plant:
    parts = []
    for j, (above, below) in enumerate(zip(zip(*nums), zip(*dens))):
        parts.append((_column(above, below, dt), np.arange(len(nums)), np.array([j])))
    return wiring.summed(parts, len(nums), len(parts))
