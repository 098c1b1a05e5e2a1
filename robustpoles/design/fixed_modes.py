"""Proofs that a member has a mode outside the region that no feedback moves.

Theorem. The span of B, A B, A^2 B, ... is invariant under A, and holds all that an input does. So
the eigenvalues of A on the quotient by that span are poles of every closed loop. The same holds for
any larger invariant subspace, such as that of the states that a path of nonzero entries reaches
from an input. For the outputs, take the transposes.

The member is evaluated from the typed form with no rounding, `quotient` is exact, and
`Subject.locate` places the eigenvalues. No tolerance decides a rank.

Source: Kalman, Mathematical description of linear dynamical systems, 1963.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._checks import Array
from .._linalg import reachable
from ..algebra import graph, rationals
from ..algebra.domain import Domain
from ..algebra.graph import Typed
from ..analysis.subject import MOST_EXACT, Subject
from ..clock import Clock
from ..lfts.conversion import constant_of
from ..tolerances.lmi import INSIDE_BALL
from .task import Task

if TYPE_CHECKING:
    from ..exact.evaluation import Complex


def declared(domain: Domain, x: Array) -> Array:
    """Return a point next to x whose values are in the declared set, also in exact numbers."""
    x = domain.project(x[None])[0]
    x[domain.scalars :] *= 1 - INSIDE_BALL
    return x


def exact_member(task: Task, x: Array) -> Complex | None:
    """Return [[A, B], [C, D]] at x with no rounding; None unless it is proven to be defined."""
    from ..exact.evaluation import member
    from ..exact.rationals import Doubt, Undefined, precision

    try:
        with precision(128):
            return member(task.plant.matrix, task.domain.by_element(task.domain.values(x)))
    except (Doubt, Undefined):
        return None


def fixed_mode(task: Task, x: Array, channels: Array, outputs: bool) -> complex | None:
    """Return a failing mode of the member x that the inputs, or `outputs`, `channels` miss."""
    M, n = exact_member(task, x), task.states
    if M is None:
        return None
    columns = np.append(np.arange(n), n + np.flatnonzero(channels))

    def pair(whole: Array) -> tuple[Array, Array]:
        part = (whole.T if outputs else whole)[:n, columns]
        return part[:, :n], part[:, n:]

    cut = np.flatnonzero(~reachable(*pair(M.pattern)))
    blocks = [graph.select(task.plant.matrix, cut, cut)] if len(cut) else []
    if M.exact and n <= MOST_EXACT:  # a function gives balls, of which only the zeros are known
        numbers = M.real if M.imag is None else M.real + M.imag * rationals.Gaussian(0, 1)
        rest = quotient(*pair(numbers), task.options.clock)
        blocks += [constant_of(rest)] if len(rest) > len(cut) else []
    for block in blocks:
        status, pole, _ = Subject(Typed(block), task.domain).locate(x, task.region)
        if status == "outside":
            return pole
    return None


def quotient(A: Array, B: Array, clock: Clock) -> Array:
    """Return A on the quotient by the span of B, A B, ...; an empty matrix if time runs out."""
    powers = [B]
    while len(powers) < len(A):
        if clock.expired():
            return A[:0, :0]
        powers.append(rationals.product(A, powers[-1]))
    T, pivots = rationals.row_basis(np.hstack(powers))  # the span is that of T, and T[pivots] = I
    rest = np.setdiff1d(np.arange(len(A)), pivots)
    return A[np.ix_(rest, rest)] - rationals.product(T[rest], A[np.ix_(pivots, rest)])
