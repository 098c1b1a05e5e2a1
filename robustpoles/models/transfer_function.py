"""Transfer functions with uncertain coefficients."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks as checks
from .._checks import Array, TimeBase
from ..algebra import floats, graph, polynomials
from ..algebra import plant as wiring
from ..algebra.domain import Domain
from ..algebra.elements import Element, merged
from ..algebra.graph import Node, Typed
from ..algebra.plant import Labels, Plant
from ..analysis.subject import Subject
from ..errors import InputError, RobustPolesError
from ..lfts.system import System
from ..realisation.degree import is_zero
from ..realisation.denominators import in_lowest_terms
from ..realisation.fractions import Fraction, check_proper
from ..realisation.transfer_matrix import realised, remarks_on
from . import systems
from .base import UncertainModel
from .connections import check_power, operand
from .expression import Expression, expression
from .polynomials import PolynomialModel
from .registry import builders
from .sensitivities import Sensitivities

Grid = Sequence[Sequence[Node]]


class UncertainTransferFunction(UncertainModel):
    """A transfer function with uncertain coefficients. Build one with `tf`.

    Connections of single-channel transfer functions are transfer functions again, and cancel
    nothing. All others are state-space models.

    See Also
    --------
    tf

    Examples
    --------
    >>> s, tau = rp.tf("s"), rp.Parameter("tau", 2.0, percent=50)
    >>> 1 / (tau * s + 1)
    UncertainTransferFunction: 1x1, denominator of degree 1, continuous
      Parameter tau = 2 in [1, 3]
    """

    _nums: Grid
    _dens: Grid

    def __init__(self) -> None:
        raise InputError("build an UncertainTransferFunction with rp.tf(num, den)")

    @property
    def noutputs(self) -> int:
        """The number of outputs."""
        return len(self._nums)

    @property
    def ninputs(self) -> int:
        """The number of inputs."""
        return len(self._nums[0])

    def _changed(self, **attributes: Any) -> Any:
        """Return the same polynomials with another time base or other names."""
        model = object.__new__(type(self))
        model._set(**{k: v for k, v in self.__dict__.items() if k != "_plant"} | attributes)
        return model

    def _check_states_are_known(self) -> None:
        raise InputError(
            "a transfer function has no states to feed back; use dr_output_feedback or rp.ss(model)"
        )

    def _fractions(self) -> tuple[Grid, Grid]:
        return self._nums, self._dens

    def _mapped(self, change: Callable[[Node], Node], elements: tuple[Element, ...]) -> Any:
        nums, dens = ([list(map(change, row)) for row in grid] for grid in self._fractions())
        return transfer_function_of(nums, dens, elements, self.dt, self._labels, keep_poles=True)

    def _realised(self) -> Plant:
        return realised(self._nums, self._dens, self.dt)

    @cached_property
    def _plant(self) -> Plant:
        for num, den in zip(*(sum(map(list, grid), []) for grid in (self._nums, self._dens))):
            check_proper(num, den)
            if floats.nominal(den)[0] == 0:
                raise InputError(
                    "a denominator's leading coefficient is nominally zero; give it another value"
                )
        elements = self._domain.typed_elements
        return self._realised()._replace(elements=elements, dt=self.dt, labels=self._labels)

    @cached_property
    def _numbers(self) -> Node:
        """All the polynomials, one after the other."""
        parts = [p for grid in (self._nums, self._dens) for row in grid for p in row]
        return graph.gather(parts, np.arange(sum(p.size for p in parts)))

    def _member(self, numbers: Array) -> Any:
        sizes = [p.size for grid in (self._nums, self._dens) for row in grid for p in row]
        parts = iter(np.split(checks.numeric("the member", numbers), np.cumsum(sizes)))
        nums, dens = ([[next(parts) for _ in row] for row in self._nums] for _ in range(2))
        if not all(den.any() for row in dens for den in row):
            raise InputError("this member is ill-posed: a denominator is zero")
        if not np.iscomplex(numbers).any():
            return systems.transfer_function(nums, dens, self.dt, self._labels)
        above, below = ([[graph.constant(p) for p in row] for row in grid] for grid in (nums, dens))
        plant = transfer_function_of(
            above, below, (), self.dt, self._labels, keep_poles=True
        )._plant
        system = System.split(floats.nominal(plant.matrix), plant.states)
        return systems.member(system, self.dt, self._labels)

    def _remarks(self) -> list[str]:
        try:
            return remarks_on(self._plant.matrix) if self.ninputs * self.noutputs > 1 else []
        except RobustPolesError:  # it has no realisation
            return []

    def _heading(self) -> str:
        degree = max(den.size for row in self._dens for den in row) - 1
        return f"{self.noutputs}x{self.ninputs}, denominator of degree {degree}"


class _SingleChannel(PolynomialModel, UncertainTransferFunction):
    """One input and one output. Its poles are the roots of its denominator."""

    _fraction: Fraction

    @classmethod
    def _of(
        cls, fraction: Fraction, elements: Sequence[Element], dt: TimeBase, labels: Labels
    ) -> _SingleChannel:
        num, den = fraction.num, fraction.den
        if not floats.nominal(den).any():
            raise InputError("the nominal denominator is zero")
        model = object.__new__(cls)
        row = graph.gather([den, num], np.arange(den.size)[None])  # undefined where num is, too
        model._set(_fraction=fraction, _nums=((num,),), _dens=((den,),), _row=row)
        model._set(_domain=Domain(elements), dt=dt, _labels=labels._replace(states=None))
        return model

    def _realised(self) -> Plant:
        plant = self._fraction.realised()
        assert plant is not None
        return plant

    @cached_property
    def _subject(self) -> Subject:
        return Subject(Typed(self._row, True), self._domain, self._fraction.state_matrices)

    def _mapped(self, change: Callable[[Node], Node], elements: tuple[Element, ...]) -> Any:
        num, den, parts, _ = self._fraction
        fraction = Fraction.of(change(num), change(den))
        if parts is not None and fraction.den.size == den.size:
            parts = parts._replace(matrix=change(parts.matrix))
            fraction = fraction._replace(connected=parts)
        return self._of(fraction, elements, self.dt, self._labels)

    def _minimal(self) -> Any:
        num, den = in_lowest_terms(self._fraction.num, self._fraction.den)
        found = self
        if den is not self._fraction.den:
            elements = self._domain.typed_elements
            found = self._of(Fraction.of(num, den), elements, self.dt, self._labels)
            found = found._called(self.name)
        # A gcd misses that s - j divides s^2 + 1, and the state-space form does not.
        if not graph.has_real_numbers(found._numbers) and found._fraction.realised() is not None:
            return UncertainTransferFunction._minimal(found)
        return found

    def sensitivities(self, controller: Any) -> Sensitivities:
        pair = self._pair(controller)
        if pair is None:
            return super().sensitivities(controller)
        loop, (ins, outs, _) = self * pair, self._labels
        S, T = self._pair(1).feedback(loop), loop.feedback()  # type: ignore[union-attr]
        ways = [(S, outs, outs), (T, outs, outs), (self.feedback(pair), ins, outs)]
        ways += [(pair.feedback(self), outs, ins), (S, ins, ins), (T, ins, ins)]
        return Sensitivities(*(model._changed(_labels=Labels(*names)) for model, *names in ways))

    sensitivities.__doc__ = UncertainModel.sensitivities.__doc__

    def _pair(self, other: Any) -> _SingleChannel | None:
        """Return `other` as a single-channel transfer function, if it is one."""
        if systems.is_transfer_function(other):
            other = converted(other)
        elif not (systems.is_system(other) or systems.is_model(other)):
            other = static_gain(expression("other", other), self)
        return other if isinstance(other, _SingleChannel) else None

    def _joined(self, other: _SingleChannel, fraction: Fraction, labels: Labels) -> Any:
        elements = merged(self._domain.typed_elements, other._domain.typed_elements)
        orders = [(x.dt, x._fraction.num.size + x._fraction.den.size - 2) for x in (self, other)]
        return self._of(fraction, elements, wiring.common_time_base(orders), labels)

    def _times(self, first: _SingleChannel) -> Any:
        inputs = first._labels.inputs or self._labels.inputs
        labels = Labels(inputs, self._labels.outputs or first._labels.outputs)
        return self._joined(first, self._fraction.times(first._fraction), labels)

    def feedback(self, other: Any = 1, sign: float = -1, **_names: Any) -> Any:
        pair, sign = self._pair(other), checks.real_scalar("sign", sign, warn=True)
        if pair is None or _names:
            return super().feedback(other, sign, **_names)
        return self._joined(pair, self._fraction.feedback(pair._fraction, sign), self._labels)

    feedback.__doc__ = UncertainModel.feedback.__doc__

    def __mul__(self, other: Any) -> Any:
        pair = self._pair(other)
        return super().__mul__(other) if pair is None else self._times(pair)

    def __rmul__(self, other: Any) -> Any:
        pair = self._pair(other)
        return super().__rmul__(other) if pair is None else pair._times(self)

    def __add__(self, other: Any) -> Any:
        pair = self._pair(other)
        if pair is None:
            return super().__add__(other)
        labels = self._labels if self._labels.inputs else pair._labels
        return self._joined(pair, self._fraction.plus(pair._fraction), labels)

    def __pow__(self, power: int) -> Any:
        check_power(power)
        base = self
        if power < 0:
            base = self._of(
                self._fraction.inverse(), self._domain.typed_elements, self.dt, Labels()
            )
        result = base if power else self._pair(1)
        for _ in range(abs(power) - 1):
            result = result * base
        return result

    def __truediv__(self, other: Any) -> Any:
        divides = systems.is_transfer_function(other) or isinstance(other, _SingleChannel)
        pair = self._pair(other) if divides else None
        return super().__truediv__(other) if pair is None else self * pair**-1

    def __rtruediv__(self, other: Any) -> Any:
        return (self**-1).__rmul__(other)


_SingleChannel.__name__ = "UncertainTransferFunction"  # in summaries and in messages


def transfer_function_of(
    nums: Grid,
    dens: Grid,
    elements: Sequence[Element],
    dt: TimeBase,
    labels: Labels,
    keep_poles: bool = False,
) -> UncertainTransferFunction:
    """Return the model of polynomials by output and input.

    As in python-control, an entry of a matrix that is typed as zero has no poles. One that has only
    become zero in a member keeps them: that is `keep_poles`.
    """
    fractions = [[Fraction.of(*entry) for entry in zip(*rows)] for rows in zip(nums, dens)]
    if len(nums) == len(nums[0]) == 1:
        return _SingleChannel._of(fractions[0][0], elements, dt, labels)
    if not all(floats.nominal(x.den).any() for row in fractions for x in row):
        raise InputError("the nominal denominator is zero")
    if not keep_poles:
        one = graph.constant([1.0])
        fractions = [
            [x._replace(den=one) if is_zero(x.num) else x for x in row] for row in fractions
        ]
    model = object.__new__(UncertainTransferFunction)
    model._set(_nums=[[x.num for x in row] for row in fractions])
    model._set(_dens=[[x.den for x in row] for row in fractions])
    model._set(_domain=Domain(elements), dt=dt, _labels=labels._replace(states=None))
    return model


def converted(system: Any) -> UncertainTransferFunction:
    """Return a transfer function of python-control or SciPy as a model."""
    nums, dens = systems.polynomials_of("the system", system)
    dt, labels = systems.time_base_of(system), systems.labels_of(system)
    return transfer_function_of(nums, dens, (), dt, labels)


def from_entries(rows: Sequence[Sequence[Any]]) -> UncertainTransferFunction:
    """Return the transfer matrix of single-channel transfer functions and scalars."""
    one = graph.constant([1.0])
    reader = _SingleChannel._of(Fraction(one, one), (), None, Labels())
    grid = [[entry for entry in map(reader._pair, row) if entry is not None] for row in rows]
    if any(len(row) != len(rows[0]) for row in (*rows, *grid)):
        raise InputError(
            "rp.tf takes rows of equal length, of single-channel transfer functions and scalars; "
            "stack other systems with np.block or rp.ss"
        )
    entries = [entry for row in grid for entry in row]
    elements = merged(*(entry._domain.typed_elements for entry in entries))
    orders = [(x.dt, x._fraction.num.size + x._fraction.den.size - 2) for x in entries]
    nums = [[entry._fraction.num for entry in row] for row in grid]
    dens = [[entry._fraction.den for entry in row] for row in grid]
    return transfer_function_of(nums, dens, elements, wiring.common_time_base(orders), Labels())


def static_gain(gain: Expression, like: Any) -> Any:
    """Return a gain as a model of the kind that keeps `like` in its form."""
    if hasattr(type(like), "_constant"):
        return like._constant(gain)
    single = systems.is_transfer_function(like) or isinstance(like, _SingleChannel)
    if gain._node.size == 1 and single:
        fraction = Fraction(graph.reshape(gain._node, (1,)), graph.constant([1.0]))
        return _SingleChannel._of(fraction, gain._elements, None, Labels())
    return builders["state_space"](operand(gain, name="the gain"))


builders["gain"] = static_gain
builders["transfer_function"] = converted


def denominator_of(system: Any) -> tuple[list[Expression], TimeBase]:
    """Return the coefficients of the denominator of a single-channel transfer function."""
    model = converted(system) if systems.is_transfer_function(system) else system
    if not isinstance(model, _SingleChannel):
        raise InputError(
            "only a transfer function with one input and one output has one denominator"
        )
    den = Expression(polynomials.as_row(model._fraction.den), model._domain.typed_elements)
    return [den[0, k] for k in range(den.shape[1])], model.dt
