"""Connecting a model to other systems, and converting it to other forms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import _checks as checks
from ..errors import InputError
from . import plant as wiring
from .members import Members
from .plant import Plant

if TYPE_CHECKING:
    from .lft_uncertainty import LFTUncertainty
    from .polytope import PolytopeUncertainty

MAX_POLYTOPE = 4096


class Connections(Members):
    """Series, parallel and feedback connections, and exact conversions."""

    __array_ufunc__ = None
    __array_priority__ = 100

    def _connectable(self) -> Plant:
        if not (self.ninputs and self.noutputs):
            raise InputError(
                f"this {type(self).__name__} has no inputs and outputs to connect (an LFT's "
                "blocks may take them all); "
                "give it B and C, build it with rp.ss, or convert a PolyMatrix with to_ss"
            )
        return self._plant

    def _operand(self, other: Any) -> Plant:
        return other._connectable() if isinstance(other, Connections) else Plant.of("other", other)

    def _rebuilt(self, plant: Plant) -> Any:
        """Return the model for a plant that was made from this one."""
        from .state_space import UncertainStateSpace

        return UncertainStateSpace._of(plant)

    def feedback(self, other: Any = 1, sign: float = -1) -> Any:
        """Return the uncertain loop u = r + sign * other(y).

        Parameters
        ----------
        other : system, uncertain model or array_like
        sign : float
            Feedback is negative by default.
        """
        sign = checks.real_scalar("sign", sign)
        return self._rebuilt(wiring.feedback(self._connectable(), self._operand(other), sign))

    def __mul__(self, other: Any) -> Any:
        mine, first = self._connectable(), self._operand(other)
        first = first.shaped(mine.inputs, 1) if not checks.is_matrix(other) else first
        return self._rebuilt(_named(wiring.series(first, mine), mine, first))

    def __rmul__(self, other: Any) -> Any:
        mine, second = self._connectable(), self._operand(other)
        return self._rebuilt(_named(wiring.series(mine, second), mine, second))

    def __add__(self, other: Any) -> Any:
        return self._rebuilt(wiring.parallel(self._connectable(), self._operand(other)))

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __neg__(self) -> Any:
        return -1 * self

    def __sub__(self, other: Any) -> Any:
        return -(-self + other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        from .expression import expression

        return self * expression("the divisor", other) ** -1

    def to_lft(self) -> LFTUncertainty:
        """Return the same family as an LFT, with its repeats reduced and the same `values`."""
        from .lft_uncertainty import LFTUncertainty

        return LFTUncertainty._of(self._plant)

    def to_polytope(self) -> PolytopeUncertainty:
        """Return the hull of the vertices of a model that is affine, which is the same family."""
        from .polytope import PolytopeUncertainty

        family = self._system_family
        if not family.affine:
            raise InputError(
                "the model is not affine in real parameters, so a polytope would be another "
                "family; analyse it as it is with is_d_stable, or convert it with to_lft"
            )
        domain = family.active_domain
        checks.within(
            "vertices", domain.vertex_count, MAX_POLYTOPE, "use is_d_stable on the model itself"
        )
        vertices = family.matrices(domain.vertices())
        return PolytopeUncertainty._of(vertices, self.nstates, self.dt, self._labels)


def _named(product: Plant, first: Plant, second: Plant) -> Plant:
    """Keep the signal names of one factor where the other is only a number."""
    for kept, other in ((first, second), (second, first)):
        if other.scalar and not other.states and any(kept.labels):
            return product._replace(labels=kept.labels)
    return product
