"""Square polynomial matrices, such as M s^2 + C s + K."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._checks import Array, TimeBase
from ..algebra import floats, graph, rationals
from ..algebra.domain import Domain
from ..algebra.elements import Element, merged
from ..algebra.graph import Node
from ..algebra.plant import Labels, Plant
from ..analysis import margin
from ..analysis.subject import RISING_DEGREE
from ..branching.options import Options
from ..errors import InputError
from ..frequency.radius import check_states
from ..lfts.derivation import derived
from ..provers.lmi.rank_one import Relaxation
from ..realisation import pencils
from ..realisation.degree import exact_nominal, is_regular, is_zero
from ..regions.geometry import Geometry
from ..results.relaxation import RankOneRelaxation
from ..results.verdict import Verdict
from ..tolerances.models import RELAXATION_IS_POSITIVE
from . import systems
from .expression import Expression, expression, uncertain_matrix
from .polynomials import PolynomialModel
from .state_space import UncertainStateSpace
from .transfer_function import denominator_of


class PolyMatrix(PolynomialModel):
    """A square polynomial matrix. Its poles are the zeros of its determinant.

    ``+``, ``-`` and the matrix products ``*`` and ``@`` give a `PolyMatrix` again.

    Parameters
    ----------
    coefficients : list, or transfer function
        Matrices or numbers, from the highest power down. They may be complex, and hold uncertain
        elements. A single-channel transfer function gives its denominator.
    dt : float, True or None
        A transfer function brings its own, with which this must agree.

    See Also
    --------
    tf, PolyMatrix.to_ss

    Examples
    --------
    >>> c = rp.Parameter("c", 0.4, percent=50)
    >>> structure = rp.PolyMatrix([np.eye(2), c * np.eye(2), [[2, -1], [-1, 2]]])
    >>> round(structure.d_stability_margin().lower, 3)
    2.0
    """

    _parts: tuple[Expression, ...]

    def __init__(self, coefficients: Any, *, dt: TimeBase = 0) -> None:
        if systems.is_system(coefficients) or isinstance(coefficients, PolynomialModel):
            coefficients, own = denominator_of(coefficients)
            dt = systems.own_time_base(own, dt)
        if (
            not isinstance(coefficients, list | tuple | np.ndarray)
            or not np.iterable(coefficients)
            or not len(coefficients)
        ):
            raise InputError("coefficients must be a list of matrices, from the highest power down")
        checks.refuse_large(coefficients[0], lambda k: check_states(k * (len(coefficients) - 1)))
        parts = [
            uncertain_matrix(f"coefficients[{k}]", M, None, None)
            for k, M in enumerate(coefficients)
        ]
        size = max(max(part.shape) for part in parts)
        zero = expression("zero", np.zeros((size, size)))
        parts = [zero if part.shape == (1, 1) and _vanishes(part) else part for part in parts]
        if not size or any(part.shape != (size, size) for part in parts):
            raise InputError(
                f"coefficients must be square and of one size, not {[part.shape for part in parts]}"
            )
        self._build(parts, checks.time_base(dt))
        self._sizes  # noqa: B018  (refuses a determinant that is identically zero)

    def _build(self, parts: Sequence[Expression], dt: TimeBase) -> None:
        first = next((k for k, part in enumerate(parts) if not _vanishes(part)), len(parts) - 1)
        elements = merged(*(part._elements for part in parts))
        whole, k = graph.block([[part._node for part in parts]]), parts[0].shape[0]
        row = graph.select(whole, slice(None), slice(first * k, None))
        self._set(_parts=tuple(parts[first:]), _row=row, _domain=Domain(elements), dt=dt)
        self._set(_labels=Labels())

    @classmethod
    def _of(cls, parts: Sequence[Expression], dt: TimeBase) -> PolyMatrix:
        model = object.__new__(cls)
        model._build(parts, dt)
        return model

    @cached_property
    def _sizes(self) -> tuple[int, int, int]:
        if is_regular(self._parts[0]._node):
            return self._subject.order, 0, 0
        nominal = pencils.fraction(graph.at_nominal(self._row))
        assert nominal is not None
        return nominal[1], 0, 0

    @property
    def _numbers(self) -> Node:
        return self._row

    @cached_property
    def _plant(self) -> Plant:
        A = self._subject.state_matrix
        if A is None:
            raise InputError(RISING_DEGREE)
        return Plant(A, A.shape[0], self._domain.typed_elements, self.dt)

    @property
    def coefficients(self) -> Any:
        """An array with the highest power first; a tuple of expressions if it is uncertain."""
        if self._domain.size or self._free:
            return self._parts
        return np.array([part.nominal for part in self._parts])

    @property
    def degree(self) -> int:
        """The highest power of s."""
        return len(self._parts) - 1

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of each coefficient."""
        return self._parts[0].shape

    def _mapped(self, change: Callable[[Node], Node], elements: tuple[Element, ...]) -> Any:
        return self._of([Expression(change(part._node), elements) for part in self._parts], self.dt)

    def _member(self, numbers: Array) -> PolyMatrix:
        parts = np.split(numbers, len(self._parts), axis=1)
        return PolyMatrix._of([expression("a coefficient", M) for M in parts], self.dt)

    def zeros(self, values: Mapping[str, Any] | None = None) -> Array:
        """Return the finite zeros of the determinant of one member, as `poles` does.

        Parameters
        ----------
        values : mapping or Witness, optional
            As for `at`. By default, the nominal member.

        Returns
        -------
        ndarray of complex

        See Also
        --------
        poles

        Examples
        --------
        >>> rp.PolyMatrix([np.diag([1, 0]), np.eye(2)]).zeros()
        array([-1.+0.j])
        """
        return self.poles(values)

    def __call__(self, s: ArrayLike) -> Any:
        """Return the matrix at `s`: an expression if it is uncertain, a stack for several s."""
        if self._domain.size or self._free:
            checks.scalar("s", s)
            point = np.reshape(expression("s", s), ())
            return reduce(lambda value, part: value * point + part, self._parts)
        points = checks.numeric("s", s)[..., None, None]
        value = 0 * points
        for coefficient in self.coefficients:
            value = value * points + coefficient
        return value

    def _constant(self, value: Expression) -> PolyMatrix:
        return PolyMatrix._of([uncertain_matrix("other", value, None, None)], self.dt)

    def _other(self, other: Any, spread: bool) -> tuple[list[Expression], TimeBase]:
        """Read the other operand. A scalar is `spread` over all entries, or the diagonal."""
        if isinstance(other, PolyMatrix):
            parts, dt = list(other._parts), checks.common_time_base(self.dt, other.dt)
        elif systems.is_system(other) or systems.is_model(other):
            raise InputError(
                "a PolyMatrix has no inputs and outputs to connect; convert it with to_ss"
            )
        else:
            parts, dt = [uncertain_matrix("other", other, None, None)], self.dt
        if parts[0].shape == (1, 1):
            parts = [
                part * (np.ones(self.shape) if spread else np.eye(self.shape[0])) for part in parts
            ]
        if parts[0].shape != self.shape:
            raise InputError(f"the shapes {self.shape} and {parts[0].shape} do not fit")
        return parts, dt

    def __add__(self, other: Any) -> PolyMatrix:
        if isinstance(other, PolyMatrix) and self.shape == (1, 1) != other.shape:
            return other + self
        parts, dt = self._other(other, spread=True)
        short, long = sorted((parts, list(self._parts)), key=len)
        extra = len(long) - len(short)
        return PolyMatrix._of(long[:extra] + [a + b for a, b in zip(long[extra:], short)], dt)

    def __mul__(self, other: Any) -> PolyMatrix:
        if isinstance(other, PolyMatrix) and self.shape == (1, 1) != other.shape:
            return other * self
        parts, dt = self._other(other, spread=False)
        return PolyMatrix._of(_product(self._parts, parts), dt)

    def __rmul__(self, other: Any) -> PolyMatrix:
        parts, dt = self._other(other, spread=False)
        return PolyMatrix._of(_product(parts, self._parts), dt)

    __matmul__, __rmatmul__ = __mul__, __rmul__

    def to_ss(self, numerator: Any = None, *, side: str = "right") -> Any:
        """Realise the matrix fraction N(s) P(s)^-1, whose poles are the zeros of this matrix P.

        The result is a ``control.StateSpace``, or an uncertain model if P is uncertain.

        Parameters
        ----------
        numerator : list of array_like, PolyMatrix or number, optional
            The known coefficients of N, from the highest power down. A number stands for that
            multiple of I, and by default N = I.
        side : {"right", "left"}
            With "left" the fraction is P(s)^-1 N(s).

        Returns
        -------
        control.StateSpace or UncertainStateSpace

        See Also
        --------
        zeros

        Examples
        --------
        >>> rp.PolyMatrix([[[1]], [[2]]]).to_ss().poles()
        array([-2.+0.j])
        """
        k, left = self.shape[0], checks.choice("side", side, ("right", "left")) == "left"
        N = _known_coefficients(numerator, k, left)
        row = graph.block([[part.T._node for part in self._parts]]) if left else self._row
        self._plant  # noqa: B018  (refuses members of a higher degree)
        found = pencils.fraction(row, np.array([M.T if left else M for M in N]))
        if found is None:
            raise InputError("the matrix fraction is improper; lower the degree of the numerator")
        plant = Plant(*found, self._domain.typed_elements, self.dt)
        model = UncertainStateSpace._of(plant.transposed() if left else plant)
        return model if self._domain.size or self._free else model.nominal

    def _rank_one(
        self, region: Geometry, real_parameters: bool, options: Options
    ) -> RankOneRelaxation:
        if len(region.leaves) != 1 or len(region.leaves[0].shape.lmi()[0]) != 1:
            raise InputError(
                "rank_one_relaxation takes one half plane, disc or disc exterior; "
                "for other regions use is_d_stable"
            )
        if not graph.is_rational(self._row):
            raise InputError("rank_one_relaxation needs a rational model; use is_d_stable")
        problem = Relaxation.of(
            derived(self._row, may_round_ranks=lambda: True).rounded(),
            region.leaves[0],
            real_parameters,
        )
        value, X = problem.primal(options) or (np.nan, np.zeros((problem.A.shape[1],) * 2))
        certificate = problem.dual(options)
        verdict = Verdict("stable", "rank-one relaxation", certificate=certificate)
        if certificate is None:
            verdict = margin.verdict(self._subject, region, "auto", options)
            if verdict and not value > RELAXATION_IS_POSITIVE * np.linalg.norm(problem.A, 2) ** 2:
                verdict = Verdict("unknown", "rank-one relaxation")
        return RankOneRelaxation(value, X, replace(verdict, _poles=self._picture(region)))

    def _heading(self) -> str:
        return f"{self.shape[0]}x{self.shape[1]} of degree {self.degree}"


def _known_coefficients(numerator: Any, k: int, left: bool) -> list[Array]:
    """Return the matrices of a numerator for a k by k denominator, in floats or in fractions."""
    if isinstance(numerator, PolyMatrix):
        numerator = numerator._parts
    elif not np.iterable(numerator):
        numerator = [
            np.eye(k) if numerator is None else expression("numerator", numerator) * np.eye(k)
        ]
    shape = (k, None) if left else (None, k)
    nodes = [uncertain_matrix("numerator", M, *shape)._node for M in numerator]
    if not nodes or any(node.shape != nodes[0].shape for node in nodes):
        raise InputError("numerator must be a list of matrices of one shape")
    if any(node.varies or node.free for node in nodes):
        raise InputError("numerator must be known; multiply the result by an uncertain factor")
    if all(node.op == "constant" and node.data.dtype != object for node in nodes):
        return [node.data for node in nodes]
    # Sums and products of coefficients are worked out exactly.
    exact = np.array([exact_nominal(node) for node in nodes])
    nearest = rationals.rounded(exact)
    if (rationals.exact(nearest) == exact).all():
        return list(nearest)
    if rationals.is_complex(exact):
        raise InputError(
            "numerator has complex coefficients that no floats equal; round them yourself, by "
            "giving its .coefficients"
        )
    return list(rationals.fractions(exact)[0])


def _vanishes(part: Expression) -> bool:
    return not floats.nominal(part._node).any() and is_zero(part._node)


def _product(first: Sequence[Expression], second: Sequence[Expression]) -> list[Expression]:
    parts: list[Any] = [0] * (len(first) + len(second) - 1)
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            parts[i + j] = parts[i + j] + a @ b
    return parts
