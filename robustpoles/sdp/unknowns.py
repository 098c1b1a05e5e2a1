"""Matrix unknowns as one real vector."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse

from .._checks import Array
from ..results.affine import Affine


class Unknown(NamedTuple):
    """The matrix ``left @ X @ right``. The solver sees X, which should be of order one."""

    left: Array
    right: Array
    hermitian: bool
    complex: bool

    @property
    def shape(self) -> tuple[int, int]:
        return self.left.shape[1], self.right.shape[0]

    def basis(self) -> Any:
        """Return the sparse matrix from real coordinates to the entries of X, row by row."""
        rows, cols = self.shape
        identity = sparse.identity(rows * cols, format="csc")
        if not self.hermitian:
            return sparse.hstack([identity, 1j * identity]) if self.complex else identity
        i, j = np.triu_indices(rows, 1)
        upper, lower = identity[:, i * cols + j] / 2**0.5, identity[:, j * cols + i] / 2**0.5
        parts = [identity[:, :: cols + 1], upper + lower]
        return sparse.hstack(parts + [1j * (upper - lower)] * self.complex)


class Layout:
    """Where each unknown lies in the vector."""

    def __init__(self, unknowns: Mapping[str, Unknown]) -> None:
        self.shapes = {name: unknown.shape for name, unknown in unknowns.items()}
        self.bases = {name: unknown.basis().tocsr() for name, unknown in unknowns.items()}
        self.adjoints = {name: basis.conj().T.tocsr() for name, basis in self.bases.items()}
        ends = np.cumsum([basis.shape[1] for basis in self.bases.values()])
        self.slices = dict(zip(unknowns, map(slice, [0, *ends], ends)))
        self.size = int(ends[-1])

    def scalar(self, name: str) -> bool:
        return self.shapes[name] == (1, 1)

    def unpack(self, x: Array) -> dict[str, Array]:
        return {
            name: (basis @ x[self.slices[name]]).reshape(self.shapes[name])
            for name, basis in self.bases.items()
        }

    def pull_back(self, gradients: Mapping[str, Array]) -> Array:
        """Return the gradient in the vector, from those in the matrices."""
        return np.concatenate([(M @ gradients[X].ravel()).real for X, M in self.adjoints.items()])

    def matrix(self, F: Affine) -> Any:
        """Return the sparse matrix from the vector to the entries of F less its constant."""
        parts = {X: sparse.csr_matrix((F.constant.size, M.shape[1])) for X, M in self.bases.items()}
        for L, name, R, adjoint in F.terms:
            basis = self.bases[name]
            if adjoint:
                basis = basis[np.arange(basis.shape[0]).reshape(self.shapes[name]).T.ravel()].conj()
            if self.scalar(name):
                product = sparse.csr_matrix((L @ R).reshape(-1, 1))
            else:
                product = sparse.kron(sparse.csr_matrix(L), sparse.csr_matrix(R.T), format="csr")
            parts[name] = parts[name] + product @ basis
        return sparse.hstack(list(parts.values()), format="csr")

    def real_map(self, F: Affine) -> tuple[Any, Array]:
        """Return the matrix and the offset of F, or of [[Re F, -Im F], [Im F, Re F]]."""
        M, offset = self.matrix(F), F.constant.ravel()
        if not (M.data.imag.any() or offset.imag.any()):
            return M.real, offset.real
        entries = np.arange(offset.size).reshape(F.shape)
        real, imag, minus = (entries + k * offset.size for k in range(3))
        order = np.block([[real, minus], [imag, real]]).ravel()
        M = sparse.vstack([M.real, M.imag, -M.imag], format="csr")[order]
        M.eliminate_zeros()
        return M, np.concatenate([offset.real, offset.imag, -offset.imag])[order]
