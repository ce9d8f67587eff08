"""Eigenbases found block by block, and the products that make use of their zeros."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from heatsweep.solver._kernel import EPS, Complexes, Indices, Reals, kernel


@dataclass(frozen=True)
class Eigenbasis:
    """The eigenvectors of a Hermitian matrix, each within one block that the matrix connects.

    Attributes:
        energies: The eigenvalues, less their mean. They ascend within a block.
        offset: That mean.
        vectors: The eigenvectors as columns, or None if the matrix was diagonal.
        bounds: Block n is the levels from `bounds[n]` up to `bounds[n + 1]`.
    """

    energies: Reals
    offset: float
    vectors: Complexes | None
    bounds: Indices

    @property
    def width(self) -> float:
        """The distance from the lowest level to the highest."""
        return float(self.energies.max() - self.energies.min())

    @property
    def tolerance(self) -> float:
        """Frequencies this close are equal. The second part is the rounding of the input."""
        return max(1e-11 * self.width, 16 * EPS * abs(self.offset))

    def enter(self, operator: Complexes) -> Complexes:
        """Return U†·operator·U."""
        if self.vectors is None:
            return operator
        return product(self.vectors, product(operator, self.vectors), adjoint=True)

    def leave(self, operator: Complexes) -> Complexes:
        """Return U·operator·U†."""
        if self.vectors is None:
            return operator
        return product(product(self.vectors, operator), adjoint(self.vectors))

    def populations(self, rho: Complexes) -> Reals:
        """Return the diagonal of `leave(rho)`."""
        if self.vectors is None:
            return rho.diagonal().real
        return np.vecdot(self.vectors, product(self.vectors, rho)).real


def diagonalise(matrix: Complexes) -> Eigenbasis:
    """Diagonalise a Hermitian matrix.

    Going by blocks is faster, and keeps the zeros of conserved quantities exact where levels
    of different blocks happen to be degenerate.
    """
    order, bounds = connected_blocks(matrix)
    offset = float(matrix.trace().real) / len(matrix)
    if len(bounds) > len(matrix):
        return Eigenbasis(matrix.diagonal().real - offset, offset, None, bounds)

    blocks, energies = _centred_blocks(matrix, order, bounds, offset)
    solve = lapack.zheevd
    if not blocks.imag.any():
        blocks, solve = blocks.real, lapack.dsyevd
    vectors = np.eye(len(matrix), dtype=np.complex128)
    edges = bounds.tolist()
    for low, high in zip(edges, edges[1:], strict=False):
        if high - low > 1:
            values, vectors[low:high, low:high], failed = solve(blocks[low:high, low:high])
            if failed:
                raise np.linalg.LinAlgError("The eigenvalues of a Hamiltonian did not converge")
            energies[low:high] += values
    return Eigenbasis(energies, offset, vectors[order.argsort()], bounds)


def adjoint(matrix: Complexes) -> Complexes:
    """Return the conjugate transpose, laid out as the kernels want it."""
    return np.conjugate(matrix.T, order="C")


def product(a: Complexes, b: Complexes, *, adjoint: bool = False) -> Complexes:
    """Return a·b, or a†·b, skipping zeros where that beats BLAS."""
    result, done = _sparse_product(a, b, adjoint)
    return result if done else (a.conj().T if adjoint else a) @ b


@kernel
def connected_blocks(matrix: Complexes) -> tuple[Indices, Indices]:
    """Return the levels in the order of the blocks that `matrix` connects, and their bounds."""
    d = len(matrix)
    order, bounds = np.empty(d, np.int64), np.zeros(d + 1, np.int64)
    seen = np.zeros(d, np.bool_)
    found = visited = blocks = 0
    for root in range(d):
        if seen[root]:
            continue
        order[found], seen[root] = root, True
        found += 1
        while visited < found:
            row = matrix[order[visited]]
            for k in range(root, d):
                if row[k] != 0 and not seen[k]:
                    order[found], seen[k] = k, True
                    found += 1
            visited += 1
        blocks += 1
        bounds[blocks] = found
    return order, bounds[: blocks + 1]


@kernel
def _centred_blocks(
    matrix: Complexes, order: Indices, bounds: Indices, offset: float
) -> tuple[Complexes, Reals]:
    """Gather the blocks, each less its mean: eigenvectors err in proportion to the norm."""
    blocks, means = np.zeros(matrix.shape, np.complex128), np.empty(len(matrix))
    for n in range(len(bounds) - 1):
        low, high = bounds[n], bounds[n + 1]
        mean = 0.0
        for i in range(low, high):
            mean += matrix[order[i], order[i]].real / (high - low)
        for i in range(low, high):
            for k in range(low, high):
                blocks[i, k] = matrix[order[i], order[k]]
            blocks[i, i] -= mean
            means[i] = mean - offset
    return blocks, means


@kernel
def _sparse_product(a: Complexes, b: Complexes, adjoint: bool) -> tuple[Complexes, bool]:
    """Multiply over the non-zeros of `a` and `b`, unless they are too many to be worth it."""
    d = len(a)
    start, columns = np.zeros(d + 1, np.int64), np.empty(d * d, np.uint32)
    count = filled = 0
    for j in range(d):
        for k in range(d):
            columns[count] = k
            count += (b[j, k].real != 0) | (b[j, k].imag != 0)
            filled += (a[j, k].real != 0) | (a[j, k].imag != 0)
        start[j + 1] = count
    result = np.zeros((d, d), np.complex128)
    if d > 16 and 8.0 * filled * count > float(d) ** 4:
        return result, False
    for row in range(d):
        for column in range(d):
            value = a[row, column]
            if value == 0:
                continue
            i, j = (column, row) if adjoint else (row, column)
            value = value.conjugate() if adjoint else value
            for k in columns[start[j] : start[j + 1]]:
                result[i, k] += value * b[j, k]
    return result, True
