"""State-space models with uncertain entries."""

from __future__ import annotations

from ..algebra.plant import Plant
from ..errors import InputError
from ..realisation.transfer_matrix import remarks_on
from .base import UncertainModel
from .registry import builders


class UncertainStateSpace(UncertainModel):
    """A state-space model with uncertain entries. Build one with `ss`, or by connecting models.

    See Also
    --------
    ss

    Examples
    --------
    >>> ct.ss(-1, 1, 1, 0) * rp.Parameter("k", 2.0, percent=10)
    UncertainStateSpace: 1 state, 1 output, 1 input, continuous
      Parameter k = 2 in [1.8, 2.2]
    """

    def __init__(self) -> None:
        raise InputError("build an UncertainStateSpace with rp.ss(A, B, C, D)")

    @classmethod
    def _of(cls, plant: Plant) -> UncertainStateSpace:
        model = object.__new__(cls)
        model._set(_plant=plant, dt=plant.dt)
        return model

    def _remarks(self) -> list[str]:
        return remarks_on(self._plant.matrix)


builders["state_space"] = UncertainStateSpace._of
