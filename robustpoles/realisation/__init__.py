"""From transfer functions and polynomial matrices to state space, without losing a pole."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..algebra.graph import Node

if TYPE_CHECKING:
    from .symbols import Symbols


def symbols_of(roots: Sequence[Node]) -> Symbols:
    """Return nodes as polynomials. It imports python-flint, which only some calls need."""
    from .symbols import Symbols

    return Symbols(roots)
