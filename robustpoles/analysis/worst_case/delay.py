"""A true delay in a loop, not its Pade approximation.

Theorem. A stable loop L stays stable for every delay up to tau if no lag from 0 to w tau puts a
pole on the boundary at a frequency w > 0, and abs(L) < 1 at the highest frequency. For the Nyquist
curve then keeps its turns about -1. In discrete time the delays are whole samples, so the second
condition is needed only from tau = 1. `Delay.attempt` checks it for the nominal member; no other
can differ, as every lag is covered there, by a member or by its conjugate.

A `Cover` holds those lags with one real parameter t in [-1, 1], whose angle phi = pi + 4 arctan(t)
runs from 0 to 2 pi. At each frequency only the angles up to a limit are needed, and `WithinDelay`
drops from each cell the frequencies that are too low for even its least angle.

- `plain`: phi is the lag itself, up to w tau. That is tight only as the cells shrink.
- `from_the_longest`: an all-pass lags by w tau or more, and phi is a lead that takes it back. The
  tight end is then phi = 0 at every frequency, so few cells are needed.

The Pade all-pass of a delay d lags less than w d, by a share that grows with w: its group delay is
d (1 - x^2n / abs(B(j x))^2), with the Bessel polynomial B and x = w d / 2. So a slightly longer d
gives enough lag until phi covers the whole circle. In discrete time it is a function of
v = 2 tan(w / 2), which is convex. So for any w0, the line w tau is below
tau (w0 - sin w0) + tau cos(w0 / 2)^2 v, and touches it at w0.
"""

from __future__ import annotations

from math import comb, factorial
from typing import NamedTuple

import numpy as np

from ..._checks import TimeBase
from ...algebra import graph
from ...algebra import plant as wiring
from ...algebra.elements import Interval
from ...algebra.graph import Node
from ...algebra.plant import Plant
from ...algebra.polynomials import single_input_form
from ...algebra.sampling import bilinear
from ...branching.branch import Outcome, Prover
from ...branching.cells import Cell
from ...clock import Clock
from ...regions.pieces import Pieces
from ...tolerances.provers import SMALLEST_CELL
from ...tolerances.worst_cases import CLAIM_ROUNDING, PADE_ORDER, PADE_SHORTFALL
from .claims import OWNER

LAG = Interval("lag", -1.0, -1.0, 1.0, OWNER)


class Cover(NamedTuple):
    """`factor` goes into the loop. It needs the angles up to `offset` + w / `pace`.

    If it is `warped`, v stands for w.
    """

    factor: Plant
    pace: float
    offset: float = 0.0
    warped: bool = False

    def lowest(self, deviation: float) -> float:
        """Return the least frequency that needs the angle of t = -1 + deviation."""
        angle = 4 * float(np.arctan2(deviation, 2 - deviation))
        w = self.pace * max(angle * (1 - CLAIM_ROUNDING) - self.offset, 0)
        return 2 * float(np.arctan(w / 2)) if self.warped else w


def plain(pace: float) -> Cover:
    """Cover the delays up to 1 / pace."""
    return Cover(_turn(graph.element(LAG), -1), pace)


def from_the_longest(pace: float, dt: TimeBase, w0: float) -> Cover | None:
    """Cover the delays up to 1 / pace. In discrete time that is in samples, and tight at `w0`."""
    pace, lead = pace / (1 + PADE_SHORTFALL), _turn(graph.element(LAG), 1)
    if not dt:
        return Cover(wiring.series(_pade(pace), lead), pace)
    offset = (w0 - np.sin(w0) + CLAIM_ROUNDING * w0) / pace
    if not (offset < np.pi and w0 < 3):
        return None
    pace = pace / np.cos(w0 / 2) ** 2
    fixed = _turn(graph.constant(np.tan((offset - np.pi) / 4) + CLAIM_ROUNDING), -1)
    factor = wiring.series(
        bilinear(_pade(pace), dt, 0.5, graph.constant(1.0)), wiring.series(fixed, lead)
    )
    return Cover(factor, pace, offset + 10 * CLAIM_ROUNDING, True)


def _pade(pace: float) -> Plant:
    n = PADE_ORDER
    den = np.array([comb(n, k) * factorial(2 * n - k) / factorial(n) for k in range(n, -1, -1)])
    signs = (-1.0) ** np.arange(n, -1, -1)
    matrix = single_input_form(graph.constant(den), [graph.constant(signs * den)])
    rates = graph.constant(np.append(np.full(n, pace), 1)[:, None])
    return Plant(graph.multiply(rates, matrix), n, (), 0)


def _turn(t: Node, sign: int) -> Plant:
    """Return exp(j sign phi) = -((1 + j sign t) / (1 - j sign t))^2."""
    below = graph.add(graph.constant([[1.0]]), graph.scaled(-1j * sign, t))
    half = graph.add(graph.scaled(2, graph.reciprocal(below)), graph.constant(-1.0))
    return Plant(graph.scaled(-1, graph.multiply(half, half)), 0, graph.elements_of(t), None)


class WithinDelay:
    """`inner` on the frequencies that `cover` needs. Its parameter is on `axis`."""

    splits = True

    def __init__(self, inner: Prover, axis: int, cover: Cover) -> None:
        self.inner, self.axis, self.lowest = inner, axis, cover.lowest
        self.name, self.cost = inner.name, inner.cost

    def __call__(self, cell: Cell, clock: Clock) -> Outcome:
        low, high = (self.lowest(end[self.axis]) for end in (cell.low, cell.high))
        cell = cell._replace(pieces=_above(cell.pieces, low))
        if not len(cell.pieces):
            return Outcome([])
        outcome = self.inner(cell, clock)
        if outcome.hint is None or not outcome.open:
            return outcome
        x, point = outcome.hint
        w = float(cell.pieces.shapes[0].parameter(np.array([point]))[0])
        narrow = cell.high[self.axis] - cell.low[self.axis] < SMALLEST_CELL
        if narrow or not w < self.lowest(x[self.axis]) + 0.1 * (high - low):
            return outcome
        # What is in the way is an angle that this frequency does not need.
        halves = cell.halves(self.axis, outcome.open[0].pieces)
        return Outcome(halves, hint=outcome.hint, work=outcome.work)


def _above(pieces: Pieces, w: float) -> Pieces:
    """Return the parts of pieces at the frequency `w` and above."""
    if pieces.t0.min(initial=np.inf) >= w:
        return pieces
    kept = pieces[pieces.t1 >= w]
    return Pieces(kept.shapes, kept.curve, np.maximum(kept.t0, w), kept.t1)
