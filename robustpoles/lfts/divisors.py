"""Keeping the divisors that cancel.

The typed model k * m / m is undefined at m = 0, so a proof must stop there. Its reduced LFT no
longer holds m. Each divisor whose zeros the LFT has lost is put back, as a loop that touches
nothing else. The LFT is then ill-posed wherever the typed model is undefined.

Whether one determinant vanishes wherever another does is decided along a pseudo-random line of
Delta, modulo a prime of 62 bits (Schwartz and Zippel). A coincidence has a chance near 1e-15.
"""

from __future__ import annotations

import random
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._checks import Array
from ..algebra import rationals
from .lft import LFT, diagonal

PRIME = 4611686018427388073  # one more than a multiple of four, so that -1 has a square root
_J = next(x for x in (pow(g, PRIME // 4, PRIME) for g in range(2, 99)) if x * x % PRIME > 1)


def with_divisors(lft: LFT, loops: Iterable[LFT]) -> LFT:
    """Return the same function, ill-posed also wherever one of `loops` is."""
    line = _Line()
    known = None
    for loop in loops:
        if not loop.M22.any():
            continue
        zeros = line.determinant(loop)
        if zeros.degree() < 1:
            continue
        known = line.determinant(lft) if known is None else known
        if not divides_a_power(zeros, known):
            lft = LFT.diagonal([lft, loop.part(slice(0), slice(0))])
            known = known * zeros
    return lft.gathered()


def is_never_ill_posed(lft: LFT) -> bool:
    """Say whether det(I - M22 Delta) is one, so that the function is a polynomial."""
    return bool(_Line().determinant(lft).degree() < 1)


def divides_a_power(factor: Any, whole: Any) -> bool:
    """Say whether every root of the polynomial `factor` is one of `whole`."""
    while (common := factor.gcd(whole)).degree() > 0:
        factor = factor // common
    return factor.degree() < 1


class _Line:
    """The values t Delta, for one pseudo-random Delta."""

    def __init__(self) -> None:
        self._random = random.Random(0)
        self._blocks: dict[Any, Array] = {}

    def _block(self, element: Any, part: int) -> Array:
        if (element, part) not in self._blocks:
            entries = [self._random.randrange(PRIME) for _ in range(np.prod(element.shape))]
            self._blocks[element, part] = np.array(entries, object).reshape(element.shape)
        return self._blocks[element, part]

    def determinant(self, lft: LFT) -> Any:
        """Return det(I - t M22 Delta) as a polynomial in t."""
        flint = rationals.flint()
        blocks = [self._block(s.element, s.part) for s in lft.slots for _ in range(s.repeats)]
        if not blocks:
            return flint.nmod_poly([1], PRIME)
        M22 = lft.M22 if rationals.is_exact(lft.M22) else rationals.exact(lft.M22)
        loop = modular(M22) * modular(diagonal(blocks))
        return flint.nmod_poly(loop.charpoly().coeffs()[::-1], PRIME)


def modular(M: Array) -> Any:
    """Return an exact matrix modulo the prime."""

    def residue(x: Any) -> int:
        return int(x.numerator) * pow(int(x.denominator), -1, PRIME)

    entries = [residue(x.re) + _J * residue(x.im) if isinstance(x, rationals.Gaussian)
               else residue(x) if x else 0 for x in M.flat]  # fmt: skip
    return rationals.flint().nmod_mat(*M.shape, [x % PRIME for x in entries], PRIME)


def krylov_rank(A: Array, B: Array) -> tuple[int, int]:
    """Return a lower bound on the rank of [B, A B, ...], and how many blocks reach it.

    It is the rank modulo a large prime, which is far quicker to find than the exact one.
    """
    step, block = modular(A.T), modular(B.T)
    rows, rank, steps = block.tolist(), 0, 0
    while rows:
        echelon, new_rank = rationals.flint().nmod_mat(rows, PRIME).rref()
        if new_rank == rank:
            break
        rank, steps = new_rank, steps + 1
        block = block * step
        rows = echelon.tolist()[:rank] + block.tolist()
    return rank, steps
