"""The integrators of weights, taken out of the model if the loop cancels them.

Let k be the integrators that lie in no loop, and r the other states. Two changes of states uncouple
them: x_r - Y x_k is not driven by x_k, and then x_k - X x_r is not driven by x_r. So

    G(s) = (a system with the poles of A_rr) + sum_i C_k N^i B_k / s^(i+1),

where N is nilpotent. If the residues C_k N^i B_k are zero for every member, the first term is G.
Its matrices divide by det A_rr alone, which is zero only where a member is unstable anyway. In
discrete time z - 1 and A - I stand for s and A.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ...algebra import floats, graph, structure
from ...algebra.domain import Domain
from ...algebra.graph import Node
from ...algebra.plant import Plant
from ...lfts.system import System
from ...realisation.degree import is_clearly_regular, is_regular, vanishes
from .integrators import less_rest, outside_loops

_MOST_STATES = 150  # for the exact test of the residues

NOTES = {
    "cancels": (
        "An integrator outside the loop, such as a weight's, cancels exactly and is left out."
    ),
    "stays": (
        "That pole is an integrator outside any loop, and it does not cancel in every member. If "
        "it is a weight's, give the loop integral action, or move the pole a little inside, as in "
        "1 / (s + 1e-6)."
    ),
    "untested": (
        "An integrator outside the loop seems to cancel, but the model is too large for the exact "
        "test. If it is a weight's, move its pole a little inside, as in 1 / (s + 1e-6)."
    ),
    "unknown": (
        "An integrator outside the loop could be shown neither to cancel nor to stay, so there is "
        "no proven bound. If it is a weight's, move its pole a little inside, as in 1 / (s + 1e-6)."
    ),
}


class Cancellation(NamedTuple):
    """`status` is a key of `NOTES`, or "" without such integrators.

    `plant` lacks them if they cancel. It lacks them too if that is unknown: a gain that it reaches
    is then reached or passed by the model, but no bound carries over. If they stay, the member
    `values` shows it.
    """

    plant: Plant
    status: str = ""
    values: dict[str, Any] | None = None


def cancellation(plant: Plant) -> Cancellation:
    """Decide whether all the integrators outside loops cancel, in every member."""
    separated, k, depth = outside_loops(plant)
    r = np.setdiff1d(np.arange(plant.states), k)
    if not len(k):
        return Cancellation(plant)
    A = graph.select(less_rest(separated), r, r)
    if plant.states > _MOST_STATES:
        may_cancel = is_clearly_regular(floats.nominal(A)) and not _grows_at_rest(plant, A)
        return Cancellation(plant, "untested" if may_cancel else "")
    if len(r) and not is_regular(A):
        return Cancellation(plant)  # the nominal member has another pole at rest

    # Balls at the nominal member go first: `vanishes` rounds a function of known numbers.
    regular, residues = _split(separated, k, r, depth)
    domain = Domain(plant.elements)
    values = _member_with(residues, domain, np.zeros((1, domain.size)))
    if values is None:
        if vanishes(residues):
            return Cancellation(regular, "cancels")
        values = _member_with(residues, domain, 0.9 * domain.random(3, np.random.default_rng(0)))
    if values is None:
        return Cancellation(regular, "unknown")
    return Cancellation(plant, "stays", values)


def _grows_at_rest(plant: Plant, A: Node) -> bool:
    """Say whether floats show the nominal gain to grow, well below the poles of A."""
    system = System.split(floats.nominal(less_rest(plant)), plant.states)
    step = 1e-3 * np.abs(np.linalg.eigvals(floats.nominal(A))).min(initial=1)
    gains = np.abs(system.at(np.array([step, step / 100])))
    return bool(gains[1].max() > 10 * gains[0].max())


def without_cancelled_integrators(plant: Plant) -> Plant:
    """Return a plant with the same response, without those integrators if they all cancel."""
    found = cancellation(plant)
    return found.plant if found.status == "cancels" else plant


def _split(plant: Plant, k: Array, r: Array, depth: int) -> tuple[Plant, Node]:
    """Return the first term of G, and the residues side by side."""
    M = less_rest(plant)
    y, u = (np.arange(plant.states, end) for end in M.shape)
    A, A_rk, B = (graph.select(M, r, cols) for cols in (r, k, u))
    A_kr, N, B_k = (graph.select(M, k, cols) for cols in (r, k, u))
    C, C_k, D = (graph.select(M, y, cols) for cols in (r, k, u))

    # Solve A Y + A_rk = Y (N + A_kr Y). Y[i, j] is a sum over the paths from integrator j to state
    # i, and round t is exact for those that meet t integrators. None meets more than `depth`. The
    # new N too has entries only along paths, so its power `depth` is zero.
    Y = _zeros(A_rk.shape)
    for _ in range(depth):
        Y = _solved(A, _minus(_times(Y, _plus(N, _times(A_kr, Y))), A_rk))
    N = _plus(N, _times(A_kr, Y))
    C_k = _plus(C_k, _times(C, Y))
    B = _minus(B, _times(Y, B_k))
    coupling = _times(Y, A_kr)
    A = _minus(A, coupling)

    # Solve X A = A_kr + N X in the same way, which ends for that reason.
    X = _zeros(A_kr.shape)
    for _ in range(depth):
        right = graph.transpose(_plus(A_kr, _times(N, X)))
        X = graph.transpose(_solved(graph.transpose(A), right))
    B_k = _minus(B_k, _times(X, B))
    C = _plus(C, _times(C_k, X))

    residues = []
    for _ in range(depth):
        residues.append(_times(C_k, B_k))
        B_k = _times(N, B_k)
    unshifted = _minus(graph.select(plant.matrix, r, r), coupling)
    matrix = graph.block([[unshifted, B], [C, D]])
    labels = plant.labels._replace(states=None)
    return plant._replace(matrix=matrix, states=len(r), labels=labels), graph.block([residues])


def _member_with(residues: Node, domain: Domain, points: Array) -> dict[str, Any] | None:
    """Return the first of some members that has a residue that is proven not to be zero."""
    from ...exact.evaluation import member
    from ...exact.rationals import Doubt, Undefined, precision, sign

    for x in points:
        values = domain.values(x)
        try:
            with precision(256):
                parts = member(residues, domain.by_element(values)).parts
        except (Doubt, Undefined):
            continue
        if any(sign(entry) for part in parts for entry in part.flat):
            return values
    return None


# Matrix arithmetic that leaves out terms of zeros, each of which would repeat the elements.


def _zeros(shape: tuple[int, ...]) -> Node:
    return graph.constant(np.zeros(shape))


def _is_blank(a: Node) -> bool:
    return not (structure.kinds(a) > structure.ZERO).any()


def _times(a: Node, b: Node) -> Node:
    product = graph.matmul(a, b)
    return _zeros(product.shape) if _is_blank(product) else product


def _plus(a: Node, b: Node) -> Node:
    return a if _is_blank(b) else graph.add(a, b)


def _minus(a: Node, b: Node) -> Node:
    return _plus(a, graph.scaled(-1, b))


def _solved(A: Node, right: Node) -> Node:
    return _zeros(right.shape) if _is_blank(right) else graph.solve(A, right)
