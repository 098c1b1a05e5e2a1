"""What every model is: a typed form, and the members that it gives."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from .. import _checks as checks
from .._checks import Array, Seed, TimeBase
from .._frozen import Frozen, counted, listing
from .._linalg import chunks
from ..algebra import floats, graph
from ..algebra.domain import Domain
from ..algebra.elements import Element, Free, Simplex
from ..algebra.graph import Node, Typed
from ..algebra.plant import Labels, Plant
from ..analysis.subject import Subject
from ..errors import InputError
from ..lfts.conversion import family_of
from ..lfts.family import Family
from ..lfts.system import System
from ..regions.geometry import Geometry
from ..regions.region import Region, geometry_of
from ..results.witness import Witness, frequency_of
from . import dynamic_blocks, systems
from .elements import NormBounded, Parameter, check_name, describe, public
from .registry import builders
from .sampling import c2d
from .systems import are_given
from .tunable import Tunable, describe_free
from .values import by_element, constants_of, split_tuned, warn_if_left_nominal

_MOST_CHARACTERS = 40  # of signal names in a summary
_KEEP_THE_ELEMENTS = (
    "Use .fix(tuning) to keep a gain schedule or the uncertainty, and .fix(tuning).nominal for "
    "this member"
)
MAX_MEMBERS = 1_000_000
MAX_SAMPLED_ENTRIES = 50_000_000


class Members(Frozen):
    """The members of a model. A subclass sets `dt`, and gives `_plant`."""

    dt: TimeBase

    #: The name by which `interconnect` knows the model, if it was given one.
    name: str | None = None

    def _called(self, name: str | None) -> Any:
        """Name a model that is still being built."""
        if name is not None:
            check_name(name)
            self._set(name=name)
        return self

    @cached_property
    def _plant(self) -> Plant:
        raise NotImplementedError

    @cached_property
    def _domain(self) -> Domain:
        return Domain(self._plant.elements)

    @cached_property
    def _sizes(self) -> tuple[int, int, int]:
        """The numbers of states, outputs and inputs."""
        return self._plant.states, self._plant.outputs, self._plant.inputs

    @cached_property
    def _labels(self) -> Labels:
        return self._plant.labels

    @cached_property
    def _subject(self) -> Subject:
        """The poles, as the analyses take them."""
        return Subject(Typed(self._plant.state_matrix), self._domain)

    @cached_property
    def _system_family(self) -> Family:
        """[[A, B], [C, D]] as a function of the deviations."""
        return family_of(self._plant.matrix, self._domain)

    @property
    def _numbers(self) -> Node:
        """The array from which `_member` makes a member."""
        return self._plant.matrix

    def _member(self, numbers: Array) -> Any:
        return systems.member(System.split(numbers, self.nstates), self.dt, self._labels)

    @property
    def _free(self) -> tuple[Free, ...]:
        return self._numbers.free

    @property
    def elements(self) -> dict[str, Parameter | NormBounded | Tunable]:
        """The uncertain and the tunable elements, by name, without the weights of a polytope."""
        names = dict(zip(self._domain.elements, self._domain.all_names))
        typed = self._domain.typed_elements
        uncertain = {names[e]: public(e) for e in typed if not isinstance(e, Simplex)}
        return {**uncertain, **{free.name: Tunable._of(free) for free in self._free}}

    @property
    def nstates(self) -> int:
        """The number of states."""
        return self._sizes[0]

    @property
    def noutputs(self) -> int:
        """The number of outputs."""
        return self._sizes[1]

    @property
    def ninputs(self) -> int:
        """The number of inputs."""
        return self._sizes[2]

    @property
    def nominal(self) -> Any:
        """The member with every element at its nominal value; a polytope's centroid."""
        return self.at({})

    def at(self, values: Mapping[str, Any]) -> Any:
        """Return one member.

        Parameters
        ----------
        values : mapping, Witness or Tuning
            By name; they may lie outside the bounds. An element that is left out is nominal.
            A polytope takes ``{"weights": w}``. A complex block also takes a stable real system;
            the member is then a state-space model with the states of both.

        Returns
        -------
        control.StateSpace, control.TransferFunction, ComplexSystem or ndarray
            A model without inputs and outputs gives its state matrix.

        Warns
        -----
        UserWarning
            If a `Tuning` leaves uncertain elements at nominal, as it does the parameter of a gain
            schedule. `fix` keeps them.

        See Also
        --------
        poles, sample

        Examples
        --------
        >>> k = rp.Parameter("k", 4.0, percent=25)
        >>> rp.ss([[0, 1], [-k, -1]]).at({"k": 5})
        array([[ 0.,  1.],
               [-5., -1.]])
        """
        warn_if_left_nominal(self._free, self._domain, values, _KEEP_THE_ELEMENTS)
        tuned, values = split_tuned(self._free, self._domain, values)
        model, values = self._holding(values)
        if dynamic_blocks.holds_systems(values):
            return model._with_systems(tuned, values).nominal
        given = floats.given(by_element(model._domain, values))
        numbers = graph.substituted(model._numbers, tuned) if tuned else model._numbers
        return model._defined(floats.members(numbers, given, 1)[0])

    def _with_systems(self, tuned: Mapping[Free, Node], values: Mapping[str, Any]) -> Members:
        plant = self._plant._replace(matrix=graph.substituted(self._plant.matrix, tuned))
        return builders["state_space"](dynamic_blocks.with_systems(plant, self._domain, values))

    def fix(self, values: Mapping[str, Any]) -> Any:
        """Return the same model with some elements fixed, and the rest still uncertain.

        Parameters
        ----------
        values : mapping, Witness or Tuning
            By name. Of a `Tuning`, the names that this model has are used.

        Returns
        -------
        UncertainModel
            A transfer function or a `PolyMatrix` stays one; any other is in state space.

        See Also
        --------
        at

        Examples
        --------
        >>> m, k = rp.Parameter("m", 1.0, percent=20), rp.Parameter("k", 4.0, percent=25)
        >>> list(rp.tf(1, [m, 1, k]).fix({"m": 1.2}).elements)
        ['k']
        """
        tuned, values = split_tuned(self._free, self._domain, values)
        if dynamic_blocks.holds_systems(values):
            raise InputError("fix takes numbers; for a system in place of a block, use at")
        model, values = self._holding(values)
        fixed = constants_of(model._domain, values)
        left = tuple(e for e in model._domain.typed_elements if e not in fixed)
        result = model._mapped(partial(graph.substituted, replacements={**tuned, **fixed}), left)
        result._defined(floats.members(result._numbers, floats.nominal_values, 1)[0])
        return result._called(self.name)

    def _mapped(self, change: Callable[[Node], Node], elements: tuple[Element, ...]) -> Any:
        """Return a model of these `elements`, with `change` applied to each of its graphs."""
        plant = self._plant._replace(matrix=change(self._plant.matrix), elements=elements)
        return builders["state_space"](plant)

    def _holding(self, values: Any) -> tuple[Members, Any]:
        """Return the model of which `values` are a member: this one, unless they go beyond it."""
        return self, values

    def _defined(self, numbers: Array) -> Any:
        if not np.isfinite(numbers).all():
            raise InputError(
                "this member is ill-posed: a divisor is zero, I - D Delta is singular, or a "
                "function is outside its domain"
            )
        return self._member(numbers)

    def poles(self, values: Mapping[str, Any] | None = None) -> Array:
        """Return the poles of one member.

        Parameters
        ----------
        values : mapping or Witness, optional
            As for `at`. By default, the nominal member.

        Returns
        -------
        ndarray of complex
            Those of an ill-posed member are infinite. Where floating point would blur them, as in
            a sharp filter, they are worked out exactly.

        See Also
        --------
        at, pole_map

        Examples
        --------
        >>> k = rp.Parameter("k", 4.0, percent=25)
        >>> np.sort(rp.tf(1, [1, 5, k]).poles({"k": 6}))
        array([-3.+0.j, -2.+0.j])
        """
        tuned, values = split_tuned(self._free, self._domain, values)
        model, values = self._holding(values)
        if dynamic_blocks.holds_systems(values):
            return model._with_systems(tuned, values).poles()
        subject = model._subject.fixing(tuned) if tuned else model._subject
        found = subject.poles(by_element(model._domain, values))
        return np.full(max(self._subject.order, 1), np.inf, complex) if found is None else found

    def sample(
        self, n: int = 1, rng: Seed = None, *, dynamic: bool = False, **_sampling: Any
    ) -> Any:
        """Return random members from within the declared bounds.

        Parameters
        ----------
        n : int
            How many.
        rng : int or numpy.random.Generator, optional
            Without one, each call draws other members.
        dynamic : bool
            Whether to draw complex blocks as stable real systems, so that members can be simulated.

        Returns
        -------
        list
            Members, as `at` returns them.

        See Also
        --------
        at, pole_map

        Examples
        --------
        >>> k = rp.Parameter("k", 4.0, percent=25)
        >>> [bool(3 <= member.dcgain() <= 5) for member in rp.tf(k, [1, 1]).sample(2, rng=0)]
        [True, True]
        """
        if "copy_names" in _sampling and _sampling.pop("alpha", None) is None:  # from control.c2d
            del _sampling["copy_names"]
            return c2d(self, n, **_sampling)
        if _sampling or isinstance(n, float):
            raise InputError(
                "sample(n) draws n random members; to discretise, use rp.c2d(model, Ts, method)"
            )
        rng = checks.generator(rng, None)
        n = checks.count("n", n)
        checks.within("members", n, MAX_MEMBERS, "draw them in batches")
        entries = n * (self._numbers.size + self._domain.size)
        checks.within("entries of members", entries, MAX_SAMPLED_ENTRIES, "draw them in batches")
        x = self._domain.random(n, rng)
        if dynamic and not all(ball.real for ball in self._domain.balls):
            return [self.at(dynamic_blocks.drawn(self._plant, self._domain, row, rng)) for row in x]
        found = []
        for rows in chunks(len(x), 20_000 // (self._numbers.size + 1)):
            stack = floats.members(self._numbers, self._domain.assignment(x[rows]), len(x[rows]))
            found += [self._defined(numbers) for numbers in stack]
        return found

    def _placed(self, witness: Witness | None, region: Geometry) -> Witness | None:
        """Give a witness its frequency. Of two that mirror each other, take the upper one."""
        if witness is None:
            return None
        values, pole = witness.values, witness.pole
        if pole.imag < 0 and region.symmetric and self._is_its_own_conjugate:
            values = {k: np.conj(v) if np.iscomplexobj(v) else v for k, v in values.items()}
            pole = pole.conjugate()
        return Witness(values, pole, frequency_of(pole, self.dt), self.dt, self._complex_blocks)

    @property
    def _complex_blocks(self) -> tuple[str, ...]:
        domain = self._domain
        names = (
            domain.all_names[len(domain.all_names) - len(domain.balls) :] if domain.balls else []
        )
        return tuple(name for name, ball in zip(names, domain.balls) if not ball.real)

    @property
    def _is_its_own_conjugate(self) -> bool:
        subject = self._subject
        if subject.typed_is_lazy:
            return subject.family.real
        return graph.has_real_numbers(subject.typed.node)

    def _region(self, region: Region | None) -> Geometry:
        return default_region(self.dt, region)

    def _heading(self) -> str:
        words = "state", "output", "input"
        return ", ".join(counted(size, word) for size, word in zip(self._sizes, words) if size)

    def _lines(self) -> list[str]:
        names = dict(zip(self._domain.elements, self._domain.all_names))
        uncertain = [describe(element, names[element]) for element in self._domain.typed_elements]
        return uncertain + [describe_free(free) for free in self._free]

    def _remarks(self) -> list[str]:
        """Return what a summary has to say of how the model was read."""
        return []

    def _summary(self) -> str:
        time = "continuous" if self.dt == 0 else f"dt={self.dt}"
        heading = f"{type(self).__name__}: {self._heading() or 'static'}, {time}"
        sides = zip(("from", "to"), self._labels)
        signals = " ".join(f"{word} {', '.join(x)}" for word, x in sides if x and are_given(x))
        if 0 < len(signals) <= _MOST_CHARACTERS:
            heading += f", {signals}"
        return "\n  ".join([listing([heading, *self._lines()], 9, "\n  "), *self._remarks()])


def default_region(dt: TimeBase, region: Region | None) -> Geometry:
    """Return `region`, or without one, where the poles of a stable system lie."""
    if region is None:
        if dt is None:
            raise InputError(
                "with dt=None the model may be continuous or discrete, so there is no default "
                "region; pass a region, or give the model a dt"
            )
        return Geometry.stable(bool(dt))
    if not isinstance(region, Region):
        raise InputError(f"region must be a Region, not a {type(region).__name__}")
    geometry = geometry_of(region)
    geometry.check_time_base(dt)
    return geometry
