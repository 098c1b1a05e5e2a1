"""Whether a failing pole shows in the transfer function, and why not. This only words a summary."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import Array
from ..algebra import floats, graph, marks, rationals
from ..algebra.elements import Element
from ..algebra.graph import Node
from ..algebra.plant import Plant
from ..lfts.system import System
from ..realisation.degree import exact_nominal
from ..tolerances.models import MULTIPLE_POLE

_NEARLY = 1e-7  # a mode that is reached or seen this little is called hidden
_MOST_EXACT = 16  # states up to which the gain is worked out exactly
_COPY = (
    "It is a copy of a pole that the entries of a transfer matrix share, or nearly share, and no "
    "feedback moves it. If the plant has that pole once, type it in state space with rp.ss, or "
    "reduce a known one with rp.ss(G).minreal(tol=1e-8) before you close the loop."
)
_QUOTIENT = (
    "A quotient such as L / (1 + L) keeps the poles of L; use L.feedback() or "
    "plant.sensitivities(controller)."
)
_OTHER = (
    "If it does no harm, like the angle of a shaft that turns freely, leave it out: minreal() "
    "removes the modes that are hidden in every member."
)

Values = Mapping[Element, Any]


def note_on(plant: Plant, values: Values, pole: complex) -> str:
    """Return what to say of a pole of one member that is hidden; nothing if it is not."""
    system = _member(plant.matrix, plant.states, values)
    ways = _ways_hidden(system, pole)
    if not ways:
        return ""
    # Clustered poles pass Hautus's test too, so the gain is looked at.
    size = max(abs(pole), 1e-3 * (np.abs(system.balanced().A).max() or 1.0))
    if plant.states <= _MOST_EXACT and _shows(plant, values, pole, size):
        return ""
    return (
        f"That pole is a hidden mode: {' and '.join(ways)}, so it cancels in the transfer "
        f"function, but it is in the model as typed. {_cause(plant, values, pole)}"
    )


def _cause(plant: Plant, values: Values, pole: complex) -> str:
    for matrix, states in marks.parts(plant.matrix, marks.TransferMatrix):
        part = _member(matrix, states, values)
        if _multiplicity(part.A, pole) > 1 and _ways_hidden(part, pole):
            return _COPY
    for matrix, states in marks.parts(plant.matrix, marks.Divisor):
        if _multiplicity(_member(matrix, states, values).A, pole):
            return _QUOTIENT
    is_held = any(node.op == "expm1" for node in graph.ordered([plant.matrix]))
    return f"{_OTHER} Call it before c2d." if is_held else _OTHER


def _member(matrix: Node, states: int, values: Values) -> System:
    return System.split(floats.members(matrix, floats.given(values), 1)[0], states)


def _multiplicity(A: Array, pole: complex) -> int:
    if not np.isfinite(A).all():
        return 0
    poles = np.linalg.eigvals(A)
    near = MULTIPLE_POLE * abs(pole) + _NEARLY * np.abs(poles).max(initial=0)
    return int((np.abs(poles - pole) <= near).sum())


def _ways_hidden(system: System, pole: complex) -> list[str]:
    """Apply Hautus's test to the inputs, and to the outputs."""
    is_finite = all(np.isfinite(M).all() for M in (*system, pole))
    if not (is_finite and system.D.size and len(system.A)):
        return []
    A, B, C, _ = system.balanced_with_signals()
    shifted = (A - pole * np.eye(len(A))) / (np.abs(A).max() or 1.0)
    sides = {"no input reaches it": (shifted, B), "no output sees it": (shifted.T, C.T)}
    pencils = {way: np.hstack([M, N / (np.abs(N).max() or 1.0)]) for way, (M, N) in sides.items()}
    return [way for way, M in pencils.items() if np.linalg.svd(M, compute_uv=False)[-1] < _NEARLY]


def _shows(plant: Plant, values: Values, pole: complex, size: float) -> bool:
    """Say whether some entry of the transfer function, in exact numbers, grows towards `pole`."""
    A, B, C, _ = System.split(exact_nominal(graph.at_values(plant.matrix, values)), plant.states)
    gains = []
    for step in (_NEARLY, _NEARLY / 100):
        s = rationals.exact((pole + step * size) * np.eye(len(A)))
        try:
            gain = rationals.product(C, rationals.product(rationals.inverse(s - A), B))
            gains.append(np.abs(rationals.rounded(gain)))
        except (ZeroDivisionError, OverflowError):
            return True
    return bool((gains[1] > 10 * gains[0]).any())
