"""Interval matrices, and matrices that are affine in bounded parameters."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._checks import Array, TimeBase
from .._frozen import counted
from ..algebra import graph, rationals, typed_numbers
from ..algebra import plant as wiring
from ..algebra.domain import Domain
from ..algebra.elements import Box, Interval
from ..algebra.graph import Node, Typed
from ..algebra.plant import Labels, Plant
from ..analysis.subject import Subject
from ..branching.options import Options
from ..design.positive import positive_gain
from ..design.task import Found, Task
from ..errors import DesignError, InputError
from ..frequency.radius import check_states
from ..lfts.family import AffineFamily, EntryFamily, Family
from . import systems
from .base import UncertainModel
from .elements import check_bounds, describe, naming
from .shared_docs import documented
from .values import plain


@documented
class IntervalMatrix(UncertainModel):
    """A state matrix whose entries vary independently, each named ``"a[i,j]"``.

    Parameters
    ----------
    lower, upper : array_like
    nominal : array_like, optional
        By default the midpoint.
    B, C : array_like, optional
        Known input and output matrices. With only one, the other is the identity.
    dt : float, True or None
    {prefix}

    See Also
    --------
    PolytopeUncertainty, ss

    Examples
    --------
    >>> A = np.array([[-3, -2], [1, 0]])
    >>> round(rp.IntervalMatrix(A - 1, A + 1).d_stability_margin().upper, 4)
    0.3333
    """

    _box: Box
    _signals: tuple[Array, Array, Array]  # B, C and D
    _family: AffineFamily  # the state matrix
    _gains: tuple[Array, ...] = ()  # of the state feedbacks that were closed around it

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        nominal: ArrayLike | None = None,
        B: ArrayLike | None = None,
        C: ArrayLike | None = None,
        dt: TimeBase = 0,
        name: str | None = None,
    ) -> None:
        checks.refuse_large(lower, check_states)
        low = checks.square("lower", lower, real=True, warn=True)
        n = len(low)
        high = checks.matrix("upper", upper, n, n, real=True, warn=True)
        A = (
            np.clip(low / 2 + high / 2, low, high)
            if nominal is None
            else checks.matrix("nominal", nominal, n, n, real=True, warn=True)
        )
        for i, j in np.argwhere((low > A) | (high < A))[:1]:
            check_bounds(f"a[{i},{j}]", A[i, j], low[i, j], high[i, j])
        places, (prefix, owner) = np.flatnonzero(high > low), naming(name)
        middle, low, high = (M.ravel()[places] for M in (A, low, high))
        box = Box(partial(_entry_names, prefix, places, n), middle, low, high, owner)
        self._build(box, EntryFamily(Domain(box), A, places), B, C, dt, name)

    @classmethod
    @documented
    def affine(
        cls,
        A0: ArrayLike,
        directions: Sequence[ArrayLike],
        bounds: ArrayLike,
        *,
        B: ArrayLike | None = None,
        C: ArrayLike | None = None,
        dt: TimeBase = 0,
        name: str | None = None,
    ) -> IntervalMatrix:
        """Return the family A0 + sum p_i E_i, with the parameters "p0", "p1", ... nominally zero.

        Parameters
        ----------
        A0 : array_like
        directions : list of array_like
            The matrices E_i, of any rank.
        bounds : list of (float, float)
            One pair (low, high) for each parameter. It must hold zero.
        B, C : array_like, optional
        dt : float, True or None
        {prefix}

        Returns
        -------
        IntervalMatrix

        See Also
        --------
        ss

        Examples
        --------
        >>> model = rp.IntervalMatrix.affine([[-2]], [[[1]]], [(-1, 1)])
        >>> model.at({"p0": 0.5})
        array([[-1.5]])
        """
        checks.refuse_large(A0, check_states)
        A = checks.square("A0", A0, warn=True)
        if not isinstance(directions, list | tuple | np.ndarray):
            raise InputError("directions must be a list of matrices")
        E = np.array(
            [
                checks.matrix(f"directions[{k}]", M, *A.shape, warn=True)
                for k, M in enumerate(directions)
            ]
        )
        ends = checks.matrix("bounds", bounds, len(E), 2, real=True, warn=True)
        for k, pair in enumerate(ends):
            check_bounds(f"p{k}", 0.0, *pair)
        prefix, owner = naming(name)
        names = [f"{prefix}p{k}" for k in range(len(E))]
        box = Box(names.copy, np.zeros(len(E)), ends[:, 0], ends[:, 1], owner)
        model = object.__new__(cls)
        model._build(box, AffineFamily(Domain(box), A, E.reshape(len(E), *A.shape)), B, C, dt, name)
        return model

    def _build(
        self, box: Box, family: AffineFamily, B: Any, C: Any, dt: TimeBase, name: str | None
    ) -> None:
        A = family.nominal
        signals = A[:, :0], A[:0], A[:0, :0]
        if B is not None or C is not None:
            signals = systems.arrays(A, B, C, None)[1:]
        self._set(_box=box, _family=family, _domain=family.domain, _signals=signals, name=name)
        self._set(dt=checks.time_base(dt), _labels=Labels(), _sizes=(len(A), *signals[2].shape))

    @cached_property
    def _state_matrix(self) -> Node:
        family, p, n = self._family, graph.parameters(self._box), self.nstates
        if isinstance(family, EntryFamily):
            sources = np.arange(n * n)
            sources[family.places] = n * n + np.arange(p.size)
            return graph.gather([graph.constant(family.nominal), p], sources.reshape(n, n))
        directions = graph.constant(family.directions.reshape(p.size, n * n))
        change = graph.matmul(graph.reshape(p, (1, p.size)), directions)
        return graph.add(graph.constant(family.nominal), graph.reshape(change, (n, n)))

    @cached_property
    def _numbers(self) -> Node:
        B, C, D = map(graph.constant, self._signals)
        return graph.block([[self._state_matrix, B], [C, D]])

    @cached_property
    def _plant(self) -> Plant:
        return Plant(self._numbers, self.nstates, self._box.intervals, self.dt)

    @cached_property
    def _subject(self) -> Subject:
        return Subject(Typed(self._state_matrix), self._domain, family=self._family)

    @cached_property
    def _system_family(self) -> Family:
        family, (B, C, D) = self._family, self._signals
        frame = np.block([[family.nominal, B], [C, D]])
        if isinstance(family, EntryFamily):
            i, j = divmod(family.places, self.nstates)
            return EntryFamily(self._domain, frame, i * frame.shape[1] + j)
        pads = (0, 0), (0, self.noutputs), (0, self.ninputs)
        return AffineFamily(self._domain, frame, np.pad(family.directions, pads))

    def _holding(self, values: Any) -> tuple[UncertainModel, Mapping[str, Any]]:
        """An entry with equal bounds is no parameter, but may be given a value all the same."""
        values, family = dict(plain(values)), self._family
        if not isinstance(family, EntryFamily) or not values:
            return self, values
        prefix = re.escape(f"{self.name}." if self.name else "")
        changes: list[Node] = []
        sources = np.full(self._numbers.shape, -1)
        for name in sorted(values.keys() - set(self._box.names), key=str):
            found = re.fullmatch(prefix + r"a\[(\d+),(\d+)\]", str(name))
            if found and max(i := int(found[1]), j := int(found[2])) < self.nstates:
                value = typed_numbers.real(f"values[{name!r}]", values.pop(name))
                if change := value - Fraction(self._open_loop[i, j]):
                    sources[i, j] = len(changes)
                    changes.append(typed_numbers.node_of(change))
        if not changes:
            return self, values
        matrix = graph.add(self._numbers, graph.gather(changes, sources))
        return self._rebuilt(self._plant._replace(matrix=matrix)), values

    @cached_property
    def _open_loop(self) -> Array:
        """The nominal entries that the names refer to."""
        return self._family.nominal

    def _with_state_feedback(self, K: Array) -> IntervalMatrix:
        """Shift the nominal matrix. The parameters still name the entries of the open loop."""
        plant, (B, C, _) = wiring.state_feedback(self._plant, K), self._signals
        # Start from the open loop, so that a second feedback does not round a second time.
        gains = (*self._gains, K)
        A, exact_B = rationals.exact(self._open_loop), rationals.exact(B)
        exact_K = np.sum([rationals.exact(gain) for gain in gains], axis=0)
        shifted = self._family.about_nominal(
            rationals.rounded(A - rationals.product(exact_B, exact_K))
        )
        model = object.__new__(IntervalMatrix)
        model._build(self._box, shifted, B, C, self.dt, self.name)
        model._set(_plant=plant, _numbers=plant.matrix, _state_matrix=plant.state_matrix)
        model._set(_open_loop=self._open_loop, _gains=gains)
        return model

    def _positive(self, options: Options) -> tuple[Task, Found]:
        task = self._task(self._region(None), None, None, None, options)
        A, (down, up) = task.nominal.A, self._family.spread()
        K, count = positive_gain(task, A + down, A + up)
        verdict = task.prove(K)
        if verdict is None:
            raise DesignError(
                "the gain of the linear program was not proven; try dr_state_feedback",
                "not_found",
                task.miss,
            )
        return task, Found(K, verdict, "positive", count)

    def _lines(self) -> list[str]:
        more = [f"... ({counted(self._domain.size, 'parameter')} in all)"] * (self._domain.size > 6)
        box = self._box
        rows = zip(box.names[:6], box.nominal, box.low, box.high)
        return [describe(Interval(*row)) for row in rows] + more


def _entry_names(prefix: str, places: Array, n: int) -> list[str]:
    rows, cols = (part.tolist() for part in divmod(places, n))
    return [f"{prefix}a[{i},{j}]" for i, j in zip(rows, cols)]
