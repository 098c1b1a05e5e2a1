"""The convex hull of a few systems."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks as checks
from .._checks import Array, TimeBase
from .._frozen import counted
from ..algebra import graph
from ..algebra import plant as wiring
from ..algebra.domain import Domain
from ..algebra.elements import Ball, Simplex, new_owner
from ..algebra.graph import Node, Typed
from ..algebra.plant import Plant
from ..analysis.exactly import exact_margin
from ..analysis.polytope_radius import polytope_radius
from ..analysis.radius import with_typed_nominal
from ..analysis.subject import Subject
from ..branching.options import Options
from ..errors import InputError
from ..frequency.radius import check_states
from ..lfts.family import AffineFamily
from ..lfts.system import System
from ..lfts.vertices import Vertices
from ..provers.gain_cells import NAME
from ..regions.geometry import Geometry
from ..results.margin import Margin
from . import systems
from .base import UncertainModel
from .connections import MAX_POLYTOPE
from .elements import naming
from .registry import builders
from .shared_docs import documented
from .values import plain


@documented
class PolytopeUncertainty(UncertainModel):
    """The convex hull of systems that share their state coordinates.

    A member is ``{"weights": w}``. The witness of a radius also has ``"Delta"``, which `at` closes
    from the outputs to the inputs.

    Parameters
    ----------
    vertices : list
        State-space systems, square matrices, or tuples (A, B), (A, B, C) or (A, B, C, D).
        Without C, the outputs are the states.
    dt : float, True or None
        For arrays; a system brings its own.
    {prefix}

    See Also
    --------
    IntervalMatrix, ss

    Examples
    --------
    >>> polytope = rp.PolytopeUncertainty([[[-1, 4], [0, -1]], [[-1, 0], [4, -1]]])
    >>> polytope.is_d_stable().witness
    Witness: pole 1 at weights = [0.5, 0.5]
    """

    _affine_form: tuple[Node, Domain]  # what the vertices are those of, unless they were typed

    def __init__(
        self, vertices: Iterable[Any], *, dt: TimeBase = 0, name: str | None = None
    ) -> None:
        if (
            not isinstance(vertices, Iterable)
            or systems.is_system(vertices)
            or isinstance(vertices, str)
        ):
            raise InputError("vertices must be a list of systems, of (A, B) pairs or of matrices")
        items, dt = list(vertices), checks.time_base(dt)
        if not items:
            raise InputError("vertices is empty; give at least one")
        checks.within(
            "vertices", len(items), MAX_POLYTOPE, "write the model with parameters, in rp.ss"
        )
        read = [_vertex(f"vertices[{k}]", item) for k, item in enumerate(items)]
        for k, system in enumerate(read):
            if [M.shape for M in system] != [M.shape for M in read[0]]:
                sizes = [(len(v.A), *v.D.shape) for v in (system, read[0])]
                raise InputError(
                    f"vertices differ in size: vertices[{k}] has {sizes[0]} states, outputs and "
                    f"inputs, and vertices[0] has {sizes[1]}"
                )
        bases = [systems.time_base_of(item) if systems.is_system(item) else dt for item in items]
        common = dt or None
        for base in bases:
            common = checks.common_time_base(common, base)
        matrices = np.array([np.block([[A, B], [C, D]]) for A, B, C, D in read])
        prefix, owner = naming(name)
        simplex = Simplex(f"{prefix}weights", len(matrices), owner)
        flat = graph.matmul(_as_row(simplex), graph.constant(matrices.reshape(len(matrices), -1)))
        matrix = graph.reshape(flat, matrices.shape[1:])
        plant = Plant(matrix, len(read[0].A), (simplex,), common, systems.labels_of(items[0]))
        self._set(_vertices=matrices, _plant=plant, dt=common, name=name)
        self._set_families(*_hull(matrices))

    @classmethod
    def _of(cls, plant: Plant, domain: Domain) -> PolytopeUncertainty:
        """Return the hull of the exact vertices of a plant that is affine over `domain`."""
        vertices = Vertices(plant.matrix, domain)
        simplex = Simplex("weights", vertices.count, new_owner())
        hull = plant._replace(matrix=vertices.blended(_as_row(simplex)), elements=(simplex,))
        model = object.__new__(cls)
        model._set(_plant=hull, dt=plant.dt, _affine_form=(plant.matrix, domain))
        model._set_families(vertices.centroid(), *vertices.differences())
        return model

    def _set_families(self, centroid: Array, steps: Array, sizes: Array) -> None:
        """The deviations of the weights add up to zero, so `steps` may start from one vertex."""
        n, domain = self.nstates, self._domain
        self._set(_system_family=AffineFamily(domain, centroid, steps, sizes))
        family = AffineFamily(domain, *(M[..., :n, :n].copy() for M in (centroid, steps, sizes)))
        self._set(_subject=Subject(Typed(self._plant.state_matrix), domain, family=family))

    @cached_property
    def _vertices(self) -> Array:
        """[[A, B], [C, D]] of each vertex, rounded once."""
        return Vertices(*self._affine_form).rounded()

    @property
    def vertices(self) -> list[Any]:
        """The vertices, as members."""
        return [
            systems.member(System.split(M, self.nstates), self.dt, self._labels)
            for M in self._vertices
        ]

    def _rebuilt(self, plant: Plant) -> Any:
        """Return a polytope again where the result is one. Its weights are the same quantity."""
        model = super()._rebuilt(plant)
        if plant.elements != self._plant.elements or not graph.is_rational(plant.matrix):
            return model
        if not model._system_family.affine:
            return model
        result = object.__new__(PolytopeUncertainty)
        result._set(_plant=plant, dt=plant.dt, _system_family=model._system_family)
        result._set(_affine_form=(plant.matrix, self._domain))
        return result

    def to_polytope(self) -> PolytopeUncertainty:
        """Return the polytope itself.

        Returns
        -------
        PolytopeUncertainty

        See Also
        --------
        to_lft

        Examples
        --------
        >>> len(rp.PolytopeUncertainty([[[-1]], [[-2]]]).to_polytope().vertices)
        2
        """
        return self

    def _closed_by(self, delta: Plant) -> Plant:
        """Return the plant with Delta from its outputs to its inputs; without those, A + Delta."""
        if self.ninputs:
            return wiring.feedback(self._plant, delta, 1)
        matrix = graph.add(self._plant.matrix, delta.matrix)
        return self._plant._replace(matrix=matrix, elements=self._plant.elements + delta.elements)

    @property
    def _delta_shape(self) -> tuple[int, int]:
        return (self.ninputs, self.noutputs) if self.ninputs else (self.nstates, self.nstates)

    def _holding(self, values: Any) -> tuple[UncertainModel, Any]:
        values = dict(plain(values))
        if NAME not in values:
            return self, values
        if systems.is_system(values[NAME]):
            ball = Ball(NAME, self._delta_shape, 1.0, False)
            closed = self._closed_by(Plant(graph.element(ball), 0, (ball,), None))
            return builders["state_space"](closed), values
        delta = checks.matrix(f"values[{NAME!r}]", values.pop(NAME), *self._delta_shape, warn=True)
        return builders["state_space"](self._closed_by(Plant.static(delta))), values

    def _radius(
        self,
        region: Geometry,
        real: bool | None,
        method: str,
        rtol: float | None,
        regular: bool,
        options: Options,
    ) -> Margin:
        ball, rtol = Ball(NAME, self._delta_shape, 1.0, bool(real)), rtol or 1e-4
        if method == "exact":
            closed = Subject.of(self._closed_by(Plant(graph.element(ball), 0, (ball,), None)))
            return exact_margin(closed, region, rtol, options.clock, {ball}, regular)
        stack, family = System.split(self._vertices, self.nstates), self._subject.family.as_affine()
        if not self.ninputs:
            identity = np.broadcast_to(np.eye(self.nstates), stack.A.shape)
            stack = System(stack.A, identity, identity, 0 * identity)
        found = polytope_radius(stack, family, region, ball.real, regular, method, rtol, options)
        return with_typed_nominal(found, self._subject, region, regular)

    def _lines(self) -> list[str]:
        return [counted(self._domain.corners, "vertex", "vertices")]


builders["polytope"] = PolytopeUncertainty._of


def _as_row(simplex: Simplex) -> Node:
    return graph.reshape(graph.element(simplex), (1, simplex.vertices))


def _hull(vertices: Array) -> tuple[Array, Array, Array]:
    """Return the centroid, the steps from the first vertex, and the sizes of their terms."""
    steps = vertices - vertices[0]
    sizes = np.where(steps != 0, np.abs(vertices) + np.abs(vertices[0]), 0)
    wide = np.clongdouble if np.iscomplexobj(vertices) else np.longdouble
    mean = vertices.mean(axis=0, dtype=wide).astype(vertices.dtype)
    return np.where(steps.any(axis=0), mean, vertices[0]), steps, sizes


def _vertex(name: str, item: Any) -> System:
    if systems.is_transfer_function(item):
        raise InputError(
            f"{name} is a transfer function, but vertices must share their state coordinates; "
            "realise them all in the same way, or use rp.tf with parameters"
        )
    if systems.is_system(item):
        system = systems.arrays_of(name, item)
        check_states(len(system.A))
        return system
    if isinstance(item, tuple | list) and 2 <= len(item) <= 4 and checks.is_matrix(item[0]):
        checks.refuse_large(item[0], check_states)
        A, B, C, D = [*item, None, None][:4]
        return systems.arrays(A, B, C, D, f"{name}: ")
    checks.refuse_large(item, check_states)
    A = checks.square(name, item, warn=True)
    return System(A, A[:, :0], A[:0], A[:0, :0])
