"""The member of a family that fails."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._frozen import Frozen, listing, number


@dataclass(frozen=True, repr=False, eq=False)
class Witness(Frozen):
    """A member with a pole on the boundary of the region or outside it.

    Attributes
    ----------
    values : mapping
        The member, as ``model.at`` takes it.
    pole : complex
        Its failing pole. Infinite where the member loses degree or is ill-posed.
    """

    values: Mapping[str, Any]
    pole: complex

    def _summary(self) -> str:
        items = [f"{name} = {_short(value)}" for name, value in self.values.items()]
        pole = f"pole {number(self.pole)}" if np.isfinite(self.pole) else "a pole at infinity"
        return f"Witness: {pole}" + (f" at {listing(items)}" if items else "")


def _short(value: Any) -> str:
    array = np.asarray(value)
    if array.size == 1:
        return number(array.item())
    if array.ndim == 1:
        return f"[{listing([number(entry, 4) for entry in array], 8)}]"
    return f"a {array.shape[0]}x{array.shape[1]} matrix of norm {np.linalg.norm(array, 2):.6g}"
