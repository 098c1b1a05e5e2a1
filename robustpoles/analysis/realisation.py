"""State-space forms of transfer functions, the same with and without slycot."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._checks import Array
from .domain import Interval
from .lft import LFT, Slot, block_diagonal
from .reduction import reduced
from .system import System, balancing

Grid = Sequence[Sequence[Array]]
_CLUSTER = 5e-3  # rounding spreads a root of multiplicity five about this far
_SHARED = 1e-9  # poles, and residues, that agree this closely count as shared


def realise(numerators: Grid, denominators: Grid) -> System:
    """Realise a proper transfer matrix whose polynomials have no leading zeros.

    Every root of every denominator stays a pole, also where its numerator cancels it. A pole
    that entries share appears no more often than the transfer matrix needs.
    """
    shape = len(numerators), len(numerators[0])
    entries = {(i, j): (numerators[i][j], denominators[i][j]) for i, j in np.ndindex(shape)}
    parts = {index: _companion(*entry) for index, entry in entries.items()}
    plain = _assembled(parts, shape)
    if len(parts) > 1 and len(plain.A):
        shared = _by_clusters(entries, shape)
        if len(shared.A) < len(plain.A):
            return shared._replace(D=plain.D).balanced()
    return plain.balanced()


def _companion(num: Array, den: Array) -> System:
    num, den = np.pad(num, (len(den) - len(num), 0)) / den[0], den / den[0]
    A = np.eye(len(den) - 1, k=-1, dtype=den.dtype)
    A[:1] = -den[1:]
    return System(A, np.eye(len(A), 1), (num[1:] - num[0] * den[1:])[None], num[:1, None])


def _assembled(parts: dict[tuple[int, int], System], shape: tuple[int, int]) -> System:
    outputs, inputs = (np.eye(size)[[index[k] for index in parts]] for k, size in enumerate(shape))
    A, B, C, D = (block_diagonal(blocks) for blocks in zip(*parts.values()))
    return System(A, B @ inputs, outputs.T @ C, outputs.T @ D @ inputs)


def _by_clusters(
    entries: dict[tuple[int, int], tuple[Array, Array]], shape: tuple[int, int]
) -> System:
    """Split into partial fractions, one for each cluster of poles, and reduce each alone."""
    roots = {index: np.roots(den).astype(complex) for index, (_, den) in entries.items()}
    poles = np.concatenate(list(roots.values()))
    close = np.abs(poles[:, None] - poles) <= _CLUSTER * np.abs(poles)
    count, labels = connected_components(close, directed=False)
    own = dict(zip(roots, np.split(labels, np.cumsum([len(r) for r in roots.values()]))))
    real = not any(np.iscomplexobj(p) for entry in entries.values() for p in entry)
    blocks = []
    for label in range(count):
        members = poles[labels == label]
        if real and members.imag.max() < 0:
            continue
        paired = real and members.imag.min() > 0
        center = members.mean() if paired or not real else members.mean().real
        parts = {
            index: _principal_part(*entries[index], r, own[index] == label, center)
            for index, r in roots.items()
            if (own[index] == label).any()
        }
        A, B, C = _minimal(_assembled(parts, shape), max((p.A for p in parts.values()), key=len))
        if paired:
            A = np.block([[A.real, -A.imag], [A.imag, A.real]])
            B, C = np.vstack([B.real, B.imag]), 2 * np.hstack([C.real, -C.imag])
        blocks.append((A, B, C))
    As, Bs, Cs = zip(*blocks)
    return System(block_diagonal(As), np.vstack(Bs), np.hstack(Cs), np.zeros(shape))


def _principal_part(num: Array, den: Array, roots: Array, inside: Array, center: complex) -> System:
    """Return the partial fraction of the roots `inside`, as C f(A) (sI - A)^-1 B."""
    local = np.poly(roots[inside] - center)
    local = local if np.iscomplexobj(center) else local.real
    local = np.where(np.abs(local) > 1e-11 * abs(center) ** np.arange(len(local)), local, 0)
    A, B, C, _ = _companion(np.ones(1), local)
    identity = np.eye(len(A))
    A = A + center * identity
    row = np.zeros(C.shape, complex)
    for coefficient in num / den[0]:
        row = row @ A + coefficient * C
    for root in roots[~inside]:
        row = np.linalg.solve((A - root * identity).T, row.T).T
    return System(A, B, row if np.iscomplexobj(center) else row.real, np.zeros((1, 1)))


def _minimal(system: System, largest: Array) -> tuple[Array, Array, Array]:
    """Remove the hidden copies, but keep all the eigenvalues of the `largest` entry."""
    slot = Slot(Interval("1/s", 0.0, 0.0, 0.0), 0, len(system.A))
    _, C, B, A, _ = reduced(LFT(system.D, system.C, system.B, system.A, (slot,)), _SHARED)
    missing = len(largest) - len(A)
    if missing <= 0:
        return A, B, C
    poles = np.linalg.eigvals(largest)
    gaps = np.abs(poles[:, None] - np.linalg.eigvals(A)).min(axis=1, initial=np.inf)
    lost = poles[np.argsort(-gaps)[:missing]]
    A = block_diagonal([A, np.diag(lost if np.iscomplexobj(largest) else lost.real)])
    return A, np.pad(B, ((0, missing), (0, 0))), np.pad(C, ((0, 0), (0, missing)))


def controller_form(rows: LFT) -> LFT:
    """Return [[A, B], [C, D]] for one input, from a denominator stacked on its numerators."""
    N, P, Q, S, slots = rows
    n = N.shape[1] - 1
    # (s^n, ..., s, 1) times the partial state, from the states, the input and Delta's outputs.
    R = np.eye(n + 1, k=-1, dtype=N.dtype)
    R[0] = np.append(-N[0, 1:], 1) / N[0, 0]
    W = np.eye(n + 1, 1) @ -P[:1] / N[0, 0]
    lft = LFT(
        np.vstack([R[:n], N[1:] @ R]),
        np.vstack([W[:n], P[1:] + N[1:] @ W]),
        Q @ R,
        S + Q @ W,
        slots,
    )
    scale = balancing(R[:n, :n])
    return lft.between(
        np.diag(np.append(1 / scale, np.ones(len(N) - 1))), np.diag(np.append(scale, 1))
    )
