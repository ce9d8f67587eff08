"""Eigenbases found block by block, and the products that make use of their zeros."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from heatsweep.solver._kernel import EPS, Complexes, Indices, Reals, kernel


@dataclass(frozen=True)
class Eigenbasis:
    """The eigenvectors U of a Hermitian matrix, each within one block that the matrix connects.

    Attributes:
        energies: The eigenvalues, less their mean. They ascend within a block.
        width: From the lowest of them to the highest.
        tolerance: Frequencies this close are equal.
        order: The matrix's own basis states, block by block.
        bounds: Block n is the levels from `bounds[n]` up to `bounds[n + 1]`.
        blocks: U with its rows in that order, so block diagonal. None if U is the identity.
    """

    energies: Reals
    width: float
    tolerance: float
    order: Indices
    bounds: Indices
    blocks: Complexes | None

    @property
    def vectors(self) -> Complexes:
        """U."""
        if self.blocks is None:
            return np.eye(len(self.order), dtype=np.complex128)
        return self.blocks[self.order.argsort()]

    def enter(self, operators: Complexes) -> Complexes:
        """Return U†XU, for an operator X or a stack of them."""
        return self._rotated(operators, False)

    def leave(self, operators: Complexes) -> Complexes:
        """Return UXU†, for an operator X or a stack of them."""
        return self._rotated(operators, True)

    def _rotated(self, operators: Complexes, back: bool) -> Complexes:
        if self.blocks is None:
            return operators
        stack = operators.reshape(-1, *self.blocks.shape)
        return _rotate(stack, self.blocks, self.order, self.bounds, back).reshape(operators.shape)


def diagonalise(matrix: Complexes) -> Eigenbasis:
    """Diagonalise a Hermitian matrix.

    Going by blocks is faster, and keeps the zeros of conserved quantities exact where levels
    of different blocks happen to be degenerate.
    """
    order, bounds = connected_blocks(matrix)
    blocks, energies, offset, real = _centred_blocks(matrix, order, bounds)
    diagonal = len(bounds) > len(matrix)
    solve, given = (lapack.dsyevd, blocks.real) if real else (lapack.zheevd, blocks)
    for low, high in pairwise([] if diagonal else bounds.tolist()):
        values, blocks[low:high, low:high], failed = solve(given[low:high, low:high])
        if failed:
            raise np.linalg.LinAlgError("The eigenvalues of a Hamiltonian did not converge")
        energies[low:high] += values
    width = float(energies.max() - energies.min())
    # A constant in the Hamiltonian that dwarfs its width has already rounded the levels.
    tolerance = max(1e-11 * width, 16 * EPS * abs(offset))
    return Eigenbasis(energies, width, tolerance, order, bounds, None if diagonal else blocks)


@kernel
def sparse_product(a: Complexes, b: Complexes) -> Complexes:
    """Return a·b, for an `a` that is mostly zeros."""
    result = np.zeros_like(b)
    for i in range(len(a)):
        for j in range(len(a)):
            if a[i, j] != 0:
                _add(a[i, j], b[j], result[i])
    return result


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
    matrix: Complexes, order: Indices, bounds: Indices
) -> tuple[Complexes, Reals, float, bool]:
    """Gather the blocks, each less its mean, since eigenvectors err in proportion to the norm.

    Also return those means less the mean of all, that mean, and whether the matrix is real.
    """
    d = len(matrix)
    blocks, means = np.zeros((d, d), np.complex128), np.empty(d)
    offset, real = 0.0, True
    for i in range(d):
        offset += matrix[i, i].real / d
    for n in range(len(bounds) - 1):
        low, high = bounds[n], bounds[n + 1]
        mean = 0.0
        for i in range(low, high):
            mean += matrix[order[i], order[i]].real / (high - low)
        for i in range(low, high):
            for k in range(low, high):
                blocks[i, k] = matrix[order[i], order[k]]
                real &= blocks[i, k].imag == 0
            blocks[i, i] -= mean
            means[i] = mean - offset
    return blocks, means, offset, real


@kernel
def _rotate(
    stack: Complexes, blocks: Complexes, order: Indices, bounds: Indices, back: bool
) -> Complexes:
    """Compute V†XV a pair of blocks at a time. V is `blocks` or, going `back`, its adjoint."""
    d, count = len(order), len(bounds) - 1
    in_turn, block_of = np.arange(d), np.empty(d, np.int64)
    source, target = (in_turn, order) if back else (order, in_turn)
    v = np.empty_like(blocks) if back else blocks
    widest = 0
    for n in range(count):
        widest = max(widest, bounds[n + 1] - bounds[n])
        for i in range(bounds[n], bounds[n + 1]):
            block_of[i] = n
            for k in range(bounds[n], bounds[n + 1] if back else 0):
                v[i, k] = blocks[k, i].conjugate()

    result = np.zeros_like(stack)
    half, rows = np.zeros(d, np.complex128), np.zeros((widest, d), np.complex128)
    in_half, in_rows = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    for c in range(len(stack)):
        for m in range(count):
            top, height = bounds[m], bounds[m + 1] - bounds[m]
            for a in range(top, top + height):
                given = stack[c, source[a]]
                for b in range(d):  # row a of XV
                    if given[source[b]] != 0:
                        n = block_of[b]
                        in_half[n] = in_rows[n] = True
                        low, high = bounds[n], bounds[n + 1]
                        _add(given[source[b]], v[b, low:high], half[low:high])
                for n in range(count):  # what it adds to the rows of block m
                    if in_half[n]:
                        low, high = bounds[n], bounds[n + 1]
                        for i in range(height):
                            _add(v[a, top + i].conjugate(), half[low:high], rows[i, low:high])
                        half[low:high], in_half[n] = 0, False
            for n in range(count):
                for i in range(height if in_rows[n] else 0):
                    for k in range(bounds[n], bounds[n + 1]):
                        result[c, target[top + i], target[k]], rows[i, k] = rows[i, k], 0
                in_rows[n] = False
    return result


@kernel
def _add(factor: complex, x: Complexes, y: Complexes) -> None:
    for k in range(len(y)):
        y[k] += factor * x[k]
