"""The tiles of a map, and one round of work on them.

Tiles cover the plane. A part of a tile *fails* if it does for one value of the other elements,
which `worst` finds and `Cutter` tests. A part is *safe* if it is for all of them (`others`). The
tiles with the most undecided area are worked on: either the tile is halved, or the cells of the
other elements over it are.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ..._checks import Array
from ...results.stability_map import spans_decades
from ...results.tiles import Side, Tiles
from ..question import Question
from .charts import Chart, can_halve, halves, moving, with_all_others
from .cuts import Cuts
from .cutter import Cutter
from .others import ByCuts, ByProvers
from .worst import Worst

MOST_NUMBERS = 8_000_000  # in the tiles, and again in their cells
MOST_OTHER_AXES = 6  # up to which the other elements are cut into cells
_CROWDED = 24  # cells of a tile, from which a prover of whole tiles is worth a try
SMALL = 12  # states; past this it is worth a try at once
_ROOM = 0.03  # of its width, by which a tile must be clear of known failures for that


class Atlas:
    """The tiles. `alone` is the safe share of each for its own member x; `blame` ranks its axes."""

    def __init__(self, question: Question, plane: Array) -> None:
        self.question, self.plane, domain = question, plane, question.domain
        ends = domain.parameter_values(np.array([domain.low, domain.high]))
        self.low, self.high = ends[:, plane]
        self.logarithmic = spans_decades(self.low, self.high)
        low, high = self.low[None], self.high[None]
        for axis in (0, 1, 0, 1):
            if can_halve(low, high, self.high - self.low)[:, axis].all():
                low, high = self._halves(low, high, np.full(len(low), axis))
        self.tiles = Tiles(
            low, high, _nowhere(len(low)), _nowhere(len(low)), np.zeros((len(low), domain.size))
        )
        self.alone, self.blame = np.zeros(len(low)), np.ones((len(low), 2))
        self.stuck = np.zeros(len(low), bool)

    @property
    def undecided(self) -> Array:
        return np.maximum(1 - self.tiles.safe.shares - self.tiles.fails.shares, 0)

    def _drawn(self, values: Array) -> Array:
        return np.where(self.logarithmic, np.log(np.where(self.logarithmic, values, 1)), values)

    def sizes(self, low: Array, high: Array) -> Array:
        """Return the sides of tiles as shares of the plot."""
        return (self._drawn(high) - self._drawn(low)) / (
            self._drawn(self.high) - self._drawn(self.low)
        )

    def areas(self) -> Array:
        """Return the share of each tile in the plain area, and in that of the plot."""
        low, high = self.tiles[:2]
        return np.prod([(high - low) / (self.high - self.low), self.sizes(low, high)], axis=2)

    def _halves(self, low: Array, high: Array, axis: Array) -> tuple[Array, Array]:
        a, b = low[np.arange(len(low)), axis], high[np.arange(len(low)), axis]
        wide = self.logarithmic[axis] & (b > 1.5 * a)
        return halves(
            low, high, axis, np.where(wide, np.abs(a) ** 0.5 * np.abs(b) ** 0.5, a / 2 + b / 2)
        )

    @property
    def is_staircase(self) -> bool:
        """Whether only whole tiles are proven safe."""
        return self.has_others and self.cuts is None

    def is_full(self) -> bool:
        return len(self.stuck) * (self.question.domain.size + 14) > MOST_NUMBERS

    def start(self, cutter: Cutter) -> None:
        question, domain = self.question, self.question.domain
        self.cutter, self.worst = cutter, Worst(question, self.plane)
        varying = np.flatnonzero(question.subject.family.active[: domain.parameters])
        chart = Chart(domain, np.append(self.plane, np.setdiff1d(varying, self.plane)))
        self.has_others, self.cuts, self.provers = len(chart.low) > 2, None, None
        if self.has_others:
            self.provers = ByProvers(question, self.plane)
            if Chart.exists(domain) and len(chart.low) <= 2 + MOST_OTHER_AXES:
                self.cuts = ByCuts(question, self.cutter, chart, self.tiles)
        everything = np.ones(len(self.stuck), bool)
        self._examine(everything, everything)

    def most_tiles(self, widths: Array) -> int:
        """Return how many tiles make a round that is short beside the time limit."""
        cells = 64 * self.cutter.batch(5)
        if self.cuts is None:
            return cells // (64 if self.has_others else 4) + 1
        counts = self.cuts.counts(len(widths))[np.argsort(-widths)] + 4
        return int(np.searchsorted(np.cumsum(counts), cells)) + 1

    def refine(self, chosen: Array, halve: Array | bool = False) -> None:
        """Halve each chosen tile if its own width is what leaves it undecided; else its cells."""
        tiles, undecided = self.tiles, self.undecided
        axes = np.where(chosen, self.blame.argmax(axis=1), -1)
        if self.cuts is not None:
            narrow = 1 - self.alone - tiles.fails.shares < 0.4 * undecided
            axes = np.where(
                narrow & np.logical_not(halve), self.cuts.axes(tiles, chosen, undecided), axes
            )
        able = can_halve(tiles.low, tiles.high, self.high - self.low)
        axes = np.where((axes >= 0) & ~able[np.arange(len(axes)), axes], 1 - axes, axes)
        self.stuck |= (axes >= 0) & ~able.any(axis=1)
        parents = np.flatnonzero((axes >= 0) & ~self.stuck)
        children = len(axes) + np.arange(len(parents))
        low, high = self._halves(tiles.low[parents], tiles.high[parents], axes[parents])
        rows, halved = np.append(np.arange(len(axes)), parents), np.append(parents, children)
        self.tiles = tiles = tiles.rows(rows)
        self.alone, self.blame, self.stuck = self.alone[rows], self.blame[rows], self.stuck[rows]
        tiles.low[halved], tiles.high[halved] = low, high
        for side in (tiles.safe, tiles.fails):
            side.level[halved] = -np.inf
        new, changed = np.isin(np.arange(len(rows)), halved), chosen[rows]
        if self.provers is not None:
            self.provers.inherit(parents, children)
        if self.cuts is not None:
            self.cuts.refine(tiles, parents, children, changed & ~new)
        self._examine(changed, new)

    def _examine(self, changed: Array, new: Array) -> None:
        """Find the two sides of the tiles that have changed, or are new."""
        tiles = self.tiles
        if self.has_others:
            self._search(changed, new)
        else:
            self._probe(np.flatnonzero(changed), tiles.x[changed])
        counts = np.full(len(new), np.inf)
        if self.cuts is not None:
            self.cuts.update(tiles, changed)
            self._follow_the_cuts(changed)
            counts = self.cuts.counts(len(new))
        if self.provers is not None:
            numbers = self._for_provers(new, counts)
            tiles.safe.level[numbers[self.provers.prove(tiles, numbers)]] = np.inf
        if self.cuts is not None:
            self._forget(counts)

    def _for_provers(self, new: Array, counts: Array) -> Array:
        """Return the tiles that are worth a slow proof. Each has a member that is proven inside.

        On a small model, the tile and a little more must be safe at its own x. On a large one the
        cuts are too coarse to show that, and its middle will do.
        """
        assert self.provers is not None
        tiles, small = self.tiles, self.question.subject.order <= SMALL
        hopeful = (self.alone == 1) & (counts >= _CROWDED) if small else tiles.fails.shares == 0
        numbers = np.flatnonzero(new & hopeful & (counts > 0))
        if self.cuts is None and self.provers.are_slow:
            numbers = self._left_by_one_cut(numbers, new)
        low, high, _, _, x = tiles.rows(numbers)
        step = _ROOM * np.minimum(high - low, np.where(self.logarithmic, low, np.inf))
        wider = np.maximum(low - step, self.low), np.minimum(high + step, self.high)
        ends = wider if small else (low / 2 + high / 2,) * 2
        return numbers[self._cuts(x, *ends).all_safe]

    def _left_by_one_cut(self, numbers: Array, new: Array) -> Array:
        """Cut the new tiles with all the others at once, which is coarse but quick.

        Return those of the tiles `numbers` whose halves will not be proven in that way either.
        """
        tiles, options = self.tiles, self.question.options
        members = partial(with_all_others, self.question.domain, self.plane)

        def cuts(low: Array, high: Array) -> Cuts:
            sizes = self.sizes(low, high)
            return self.cutter.cuts(members, (low, high), sizes, options.clock, options.executor)

        k = np.flatnonzero(new & (self.undecided > 0))
        found = cuts(tiles.low[k], tiles.high[k])
        tiles.safe.slope[k], tiles.safe.level[k] = Side.of(found.slope, found.safe)
        numbers = numbers[self.undecided[numbers] > 0.3]
        middles = tiles.low[numbers] / 2 + tiles.high[numbers] / 2
        return numbers[~cuts(middles, middles).all_safe]

    def _cuts(self, x: Array, low: Array, high: Array) -> Cuts:
        """Cut tiles with the others held at x."""
        members, options = partial(moving, self.question.domain, self.plane), self.question.options
        sizes = self.sizes(low, high)
        return self.cutter.cuts(members, (x, low, high), sizes, options.clock, options.executor)

    def _search(self, changed: Array, new: Array) -> None:
        """Look for worse values of the other elements, and test the tiles with them."""
        tiles, numbers = self.tiles, np.flatnonzero(changed)
        points, x = (tiles.low[changed] + tiles.high[changed]) / 2, tiles.x[changed]
        options = [x[:, None], self.worst.random(len(x), 1 if self.cuts else 3)]
        if self.cuts is not None:
            options.append(self.cuts.suspects(tiles, changed))
        elif self.provers is not None:
            hints = self.provers.hints
            options.append(
                np.array([hints.pop(k, own) for k, own in zip(numbers.tolist(), x)])[:, None]
            )
            options.append(tiles.x[self.worst.rng.integers(len(new), size=(len(x), 2))])
        found = self.worst.climbed(points, np.hstack(options), 1 if self.cuts else 3)
        moved = new[changed] | (found != x).any(axis=1)
        self._probe(numbers[moved], found[moved])

    def _follow_the_cuts(self, changed: Array) -> None:
        """Where the cuts doubt members that the search finds safe, test their worst corner.

        The search compares computed poles, which mislead it where poles crowd. The cuts need none.
        """
        assert self.cuts is not None
        tiles = self.tiles
        missed = changed & (self.alone - tiles.safe.shares > 0.5 * self.undecided)
        missed &= self.undecided > 0
        if missed.any():
            corners = self.cuts.suspects(tiles, missed)[:, 1]
            middles = (tiles.low[missed] + tiles.high[missed]) / 2
            self._probe(np.flatnonzero(missed), self.worst.members(middles, corners))

    def _probe(self, numbers: Array, x: Array) -> None:
        """Test tiles with the others held at x. Keep the result if no less is shown to fail."""
        tiles = self.tiles
        low, high = tiles.low[numbers], tiles.high[numbers]
        cuts, sizes = self._cuts(x, low, high), self.sizes(low, high)
        safe, fails = Side.of(cuts.slope, cuts.safe), Side.of(-cuts.slope, -cuts.fails)
        better = fails.shares >= tiles.fails.rows(numbers).shares
        k = numbers[better]
        tiles.fails.slope[k], tiles.fails.level[k] = fails.rows(better)
        tiles.x[k], self.alone[k] = x[better], safe.shares[better]
        self.blame[k] = cuts.blame[better]
        if not self.has_others:
            tiles.safe.slope[k], tiles.safe.level[k] = safe.rows(better)
        elif self.cuts is None:  # the rim is a staircase, which is thinnest with sides alike
            self.blame[k] = np.where(
                (cuts.slab < 0.3)[:, None], _across(cuts.slope, sizes), cuts.blame
            )[better]

    def _forget(self, counts: Array) -> None:
        """Drop the cells of decided tiles and, to bound the memory, of those with least to gain."""
        assert self.cuts is not None
        most = MOST_NUMBERS // (4 * len(self.cuts.chart.low) + 3)
        if counts.sum() > most:
            order = np.argsort(-self.areas().sum(axis=0) * self.undecided / (counts + 1))
            self.stuck[order[np.cumsum(counts[order]) > 0.75 * most]] = True
        self.cuts.drop(self.stuck | (self.undecided == 0))


def _across(slope: Array, sizes: Array) -> Array:
    return np.abs(slope) + 0.2 * sizes / sizes.sum(axis=1, keepdims=True)


def _nowhere(count: int) -> Side:
    return Side(np.zeros((count, 2)), np.full(count, -np.inf))
