"""Connecting a model to other systems, and converting it to other forms."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks as checks
from ..algebra import graph
from ..algebra import plant as wiring
from ..algebra.elements import merged
from ..algebra.plant import Labels, Plant
from ..errors import InputError
from ..realisation.degree import is_well_posed
from ..realisation.improper import times_improper
from . import systems
from .expression import NotANumber, expression
from .operations import MAX_POWER
from .registry import builders
from .sensitivities import Sensitivities
from .signals import Signals

MAX_POLYTOPE = 4096

#: The functions of NumPy that take a model. `stacking` fills it.
NUMPY: dict[Any, Callable[..., Any]] = {}

#: NumPy turns `array * model` into a call of np.multiply, and so on.
_OPERATORS = {
    np.add: "add",
    np.subtract: "sub",
    np.multiply: "mul",
    np.divide: "truediv",
    np.matmul: "matmul",
    np.power: "pow",
}

_NO_EXPONENTIAL = (
    "the exponential of a model is not rational. For the delay exp(-L s), with L known or "
    "uncertain, use the approximation rp.tf(*rp.pade(L, 3))"
)

#: What python-control's functions ask of a system, by the call that does their job.
_INSTEAD = {
    "model.frequency_envelope()": "frequency_response magnitude frdata plot_phase zeros",
    "model.frequency_envelope() or model.worst_case_margins()": "response issiso",
    "model.worst_case_gain(band=(0, 0))": "dcgain",
    "model.worst_case_damping()": "damp",
    "model.robust_root_locus() or model.pole_map()": "plot",
    "rp.interconnect": "_find_signals _generic_name_check params",
    "model.to_lft()": "A B C D num den",
}
_CERTAIN_ONLY = {name: call for call, names in _INSTEAD.items() for name in names.split()}


class NotCertain(InputError, AttributeError):
    """An uncertain model was used where only one system will do."""


def _refuse_names(**names: Any) -> None:
    if names:
        raise InputError(
            "an uncertain model is immutable; give the names to rp.series, rp.parallel, "
            "rp.feedback, rp.append or rp.ss"
        )


class Connections(Signals):
    """Series, parallel and feedback connections, and exact conversions."""

    __array_priority__ = 100

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and not options:
            if ufunc in (np.equal, np.not_equal):
                return (inputs[0] is inputs[1]) == (ufunc is np.equal)
            side, other = ("", inputs[-1]) if inputs[0] is self else ("r", inputs[0])
            if apply := getattr(self, f"__{side}{_OPERATORS.get(ufunc)}__", None):
                return apply(other)
        return self.__array_function__(ufunc, (), inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function in NUMPY:
            return NUMPY[function](*args, **kwargs)
        if function is np.shape:
            return getattr(self, "shape", (self.noutputs, self.ninputs))
        if function in (np.exp, np.exp2, np.expm1):
            raise NotANumber(_NO_EXPONENTIAL)
        raise NotANumber(
            f"NumPy's {function.__name__} takes no uncertain model. Connect models with * + - / "
            "(not in place), stack them with np.block, np.vstack, np.hstack or rp.append, or take "
            "one member with .nominal or .at"
        )

    def __rpow__(self, base: Any) -> Any:
        raise NotANumber(_NO_EXPONENTIAL)

    def _connectable(self) -> Plant:
        if not (self.ninputs and self.noutputs):
            raise InputError(
                f"this {type(self).__name__} has no inputs and outputs to connect (an LFT's "
                "blocks may take them all); "
                "give it B and C, build it with rp.ss, or convert a PolyMatrix with to_ss"
            )
        return self._plant

    def _fractions(self) -> Any:
        """Return the numerators and the denominators of a transfer function; otherwise None."""
        return None

    def _rebuilt(self, plant: Plant) -> Any:
        """Return the model for a plant that was made from this one."""
        return builders["state_space"](plant)

    def feedback(self, other: Any = 1, sign: float = -1, **_names: Any) -> Any:
        """Return the uncertain loop u = r + sign * other(y).

        Parameters
        ----------
        other : system, uncertain model or array_like
        sign : float
            Feedback is negative by default.

        Returns
        -------
        UncertainModel
            From r to y, with the states of both.

        See Also
        --------
        is_d_stable

        Examples
        --------
        >>> k = rp.Parameter("k", 4.0, percent=25)
        >>> rp.tf(k, [1, 0]).feedback(2).poles()
        array([-8.+0.j])
        """
        _refuse_names(**_names)
        mine, sign = self._connectable(), checks.real_scalar("sign", sign, warn=True)
        closed = wiring.feedback(mine, operand(other, mine.inputs, mine.outputs), sign)
        if not is_well_posed(closed.matrix):
            raise InputError("the nominal loop is ill-posed: I - sign D1 D2 is singular")
        return self._rebuilt(closed)

    def sensitivities(self, controller: Any) -> Sensitivities:
        """Return the responses of this plant's loop with a controller, under negative feedback.

        Parameters
        ----------
        controller : system, uncertain model or array_like

        Returns
        -------
        Sensitivities
            `S`, `T`, `PS` and `CS` at the outputs, and `Si` and `Ti` at the inputs. Each has the
            states of the loop once, which ``L / (1 + L)`` has not.

        See Also
        --------
        feedback, worst_case_gain

        Examples
        --------
        >>> k = rp.Parameter("k", 4.0, percent=25)
        >>> loops = rp.tf(k, [1, 0]).sensitivities(2)
        >>> loops.S.poles(), float(loops.T.nominal.dcgain())
        (array([-8.+0.j]), 1.0)
        """
        mine = self._connectable()
        plants = wiring.sensitivities(
            mine, operand(controller, mine.inputs, mine.outputs, "controller")
        )
        if not is_well_posed(plants["T"].matrix):
            raise InputError("the nominal loop is ill-posed: I + D1 D2 is singular")
        return Sensitivities(**{name: self._rebuilt(plant) for name, plant in plants.items()})

    def lft(self, other: Any, nu: int = -1, ny: int = -1) -> Any:
        """Close the last inputs and outputs with u = other(y), as ``StateSpace.lft`` does.

        Parameters
        ----------
        other : system, uncertain model or array_like
        nu, ny : int, optional
            How many inputs and outputs are closed. By default, as many as `other` has.

        Returns
        -------
        UncertainModel

        See Also
        --------
        feedback

        Examples
        --------
        >>> k = rp.Parameter("k", 4.0, percent=25)
        >>> rp.ss(0, [[1, k]], [[1], [1]], 0).lft(-2).poles()
        array([-8.+0.j])
        """
        mine, theirs = self._connectable(), operand(other)
        most = min(theirs.outputs, mine.inputs), min(theirs.inputs, mine.outputs)
        counts = [
            limit if count == -1 else checks.count(name, count)
            for name, count, limit in zip(("nu", "ny"), (nu, ny), most)
        ]
        if counts[0] > most[0] or counts[1] > most[1]:
            raise InputError(f"nu and ny can be {most[0]} and {most[1]} at most for these systems")
        closed = wiring.star(mine, theirs, *counts)
        if not is_well_posed(closed.matrix):
            raise InputError("the nominal loop is ill-posed: I - D22 D is singular")
        return builders["state_space"](closed)

    def append(self, *others: Any) -> Any:
        """Return this model and others side by side, not connected.

        Parameters
        ----------
        others : system, uncertain model or array_like

        Returns
        -------
        UncertainModel

        See Also
        --------
        interconnect

        Examples
        --------
        >>> rp.tf(rp.Parameter("k", 4.0, percent=25), [1, 0]).append(2).noutputs
        2
        """
        parts = [self._connectable(), *map(operand, others)]
        labels = []
        for groups in zip(*(part.labels for part in parts)):
            names = tuple(name for group in groups for name in group or ())
            labels.append(names if len(set(names)) == len(names) else ())
        plant = wiring.side_by_side(parts)
        sizes = plant.inputs, plant.outputs, plant.states
        kept = (names if len(names) == size > 0 else None for names, size in zip(labels, sizes))
        return builders["state_space"](plant._replace(labels=Labels(*kept)))

    def __getitem__(self, key: Any) -> Any:
        """Return some outputs and inputs, by index, slice, name or list. The states stay."""
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError("index a model by its outputs and its inputs: model[outputs, inputs]")
        mine = self._connectable()
        outputs = systems.signal_indices("output", key[0], mine.labels.outputs, mine.outputs)
        inputs = systems.signal_indices("input", key[1], mine.labels.inputs, mine.inputs)
        return builders["state_space"](mine.part(outputs, inputs))

    __iter__ = None

    # What python-control's own functions call on a system

    def isctime(self, strict: bool = False) -> bool:
        """Say whether the model is in continuous time.

        Parameters
        ----------
        strict : bool
            Whether ``dt=None`` counts as no.

        Returns
        -------
        bool

        See Also
        --------
        isdtime

        Examples
        --------
        >>> rp.tf(1, [1, rp.Parameter("a", 1, percent=10)]).isctime()
        True
        """
        return not strict if self.dt is None else not self.dt

    def isdtime(self, strict: bool = False) -> bool:
        """Say whether the model is in discrete time.

        Parameters
        ----------
        strict : bool
            Whether ``dt=None`` counts as no.

        Returns
        -------
        bool

        See Also
        --------
        isctime

        Examples
        --------
        >>> rp.tf(1, [1, rp.Parameter("a", 1, percent=10)]).isdtime()
        False
        """
        return not strict if self.dt is None else bool(self.dt)

    def __getattr__(self, name: str) -> Any:
        if name == "update_names":
            return _refuse_names
        if name in _CERTAIN_ONLY:
            raise NotCertain(
                f"an uncertain model has no {name!r}, as one system has. Take one member with "
                f".nominal or .at, or use {_CERTAIN_ONLY[name]}"
            )
        return object.__getattribute__(self, name)

    def __mul__(self, other: Any) -> Any:
        if product := _improper_product(other, self):
            return self._rebuilt(product)
        mine = self._connectable()
        first = operand(other, None if checks.is_matrix(other) else mine.inputs, 1)
        return self._rebuilt(_named(wiring.series(first, mine), mine, first))

    def __rmul__(self, other: Any) -> Any:
        if product := _improper_product(self, other):
            return self._rebuilt(product)
        mine, second = self._connectable(), operand(other)
        return self._rebuilt(_named(wiring.series(mine, second), mine, second))

    def __add__(self, other: Any) -> Any:
        return self._rebuilt(wiring.parallel(self._connectable(), operand(other)))

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __neg__(self) -> Any:
        return -1 * self

    def __sub__(self, other: Any) -> Any:
        return -(-self + other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if _excess_of_zeros(other):
            return self * _as_model(other) ** -1
        if systems.is_system(other) or systems.is_model(other):
            return self * builders["state_space"](_inverse(operand(other)))
        return self * np.reciprocal(expression("the divisor", other))

    def __rtruediv__(self, other: Any) -> Any:
        return other * builders["state_space"](_inverse(self._connectable()))

    def __pow__(self, power: int) -> Any:
        check_power(power)
        if self.ninputs != self.noutputs:
            raise InputError("only a model with as many inputs as outputs has powers")
        if not power:
            return builders["state_space"](Plant.static(np.eye(self.ninputs))._replace(dt=self.dt))
        base = self if power > 0 else builders["state_space"](_inverse(self._connectable()))
        return functools.reduce(operator.mul, [base] * abs(power))

    def to_lft(self) -> Any:
        """Return the same family as an LFT, with its repeats reduced and the same `values`.

        Returns
        -------
        LFTUncertainty

        See Also
        --------
        to_polytope

        Examples
        --------
        >>> m = rp.Parameter("m", 1.0, percent=20)
        >>> rp.ss([[0, 1], [-4 / m, -0.2 / m]]).to_lft().blocks
        ((Parameter m = 1 in [0.8, 1.2], 1),)
        """
        if not graph.is_rational(self._plant.matrix):
            raise InputError(
                "to_lft needs a rational model, and this one has functions of parameters; "
                "analyse it as it is, with is_d_stable or d_stability_margin"
            )
        return builders["lft"](self._plant)

    def to_polytope(self) -> Any:
        """Return the hull of the vertices of a model that is affine, which is the same family.

        Returns
        -------
        PolytopeUncertainty

        See Also
        --------
        to_lft

        Examples
        --------
        >>> k = rp.Parameter("k", 4.0, plus_minus=1)
        >>> rp.ss(-k).to_polytope().vertices
        [array([[-3.]]), array([[-5.]])]
        """
        family = self._system_family
        if not family.affine:
            raise InputError(
                "the model is not affine in real parameters, so a polytope would be another "
                "family; analyse it as it is with is_d_stable, or if it is rational use to_lft"
            )
        domain = family.active_domain
        checks.within(
            "vertices", domain.vertex_count, MAX_POLYTOPE, "use is_d_stable on the model itself"
        )
        return builders["polytope"](self._plant, domain)


def operand(
    value: Any, outputs: int | None = None, inputs: int | None = None, name: str = "other"
) -> Plant:
    """Read a model, a system, or a static gain that may be uncertain.

    A gain of one row or one column is turned if it then has these `outputs` and `inputs`.
    """
    if isinstance(value, Connections):
        return value._connectable()
    if systems.is_system(value):
        return systems.plant_of(name, value)
    gain = expression(name, value)
    shape = (1, 1, *gain.shape)[-2:]
    if 1 in shape and shape == (inputs, outputs):
        shape = shape[::-1]
    return Plant(graph.reshape(gain._node, shape), 0, gain._elements, None)


def _as_model(value: Any) -> Any:
    return builders["transfer_function"](value) if systems.is_transfer_function(value) else value


def _excess_of_zeros(value: Any) -> int:
    """Return the zeros less the poles of a single-channel transfer function; otherwise 0."""
    if systems.is_transfer_function(value):
        grids: Any = systems.polynomials_of("other", value)
    else:
        grids = value._fractions() if isinstance(value, Connections) else None
    if grids is None or len(grids[0]) > 1 or len(grids[0][0]) > 1:
        return 0
    return grids[0][0][0].size - grids[1][0][0].size


def _improper_product(first: Any, second: Any) -> Plant | None:
    """Return second * first if one of them is an improper single channel; otherwise None."""
    leads = _excess_of_zeros(first) > 0
    if not leads and _excess_of_zeros(second) <= 0:
        return None
    factor, plant = _as_model(first if leads else second), operand(second if leads else first)
    dt = wiring.common_time_base([(plant.dt, plant.states), (factor.dt, 1)])
    elements = merged(plant.elements, factor._domain.typed_elements)
    own = factor._labels if plant.scalar else Labels()
    before, after = (own, plant.labels) if leads else (plant.labels, own)
    product = times_improper(plant, factor._fraction.num, factor._fraction.den)
    return product._replace(elements=elements, dt=dt, labels=Labels(before.inputs, after.outputs))


def check_power(power: Any) -> None:
    if not isinstance(power, int | np.integer) or abs(int(power)) > MAX_POWER:
        raise InputError(f"a system takes only integer powers up to {MAX_POWER}, not {power!r}")


def _inverse(plant: Plant) -> Plant:
    inverse = wiring.inverse(plant) if plant.inputs == plant.outputs else None
    if inverse is None or not is_well_posed(inverse.matrix):
        raise InputError(
            "a state-space model can divide only if it is square and its D is invertible; "
            "for a loop use feedback, and for other fractions rp.tf"
        )
    return inverse


def _named(product: Plant, first: Plant, second: Plant) -> Plant:
    """Keep the signal names of one factor where the other is only a number."""
    for kept, other in ((first, second), (second, first)):
        if other.scalar and not other.states and any(kept.labels):
            return product._replace(labels=kept.labels)
    return product
