"""The lowest eigenstates of a large system, and the system on them alone.

A Fock cut-off spends most of its states on nearly empty ones. The lowest eigenstates of the jump
Hamiltonian reach the same accuracy with a small part of them.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components

from ..generator._frame import NO_BARE_HAMILTONIAN
from ..runtime._kernel import Complexes, Indices, Matrices, Reals
from ..runtime._memory import require_memory
from ..system._checks import require_dimension
from ..system._modes import top_levels
from ..system._operators import Stored, as_array, stored
from ..system._system import OpenSystem, acting_operators, projected

# To reach a wider gap, a cut keeps up to this share of further states, and no more than so many.
_SLACK, _MOST_SLACK = 0.15, 20
_SMALL_PRODUCT = 3e6  # multiplications: up to here, a sparse product takes longer to set up


@dataclass(frozen=True, eq=False)
class Subspace:
    """Some eigenstates of the system `whole`.

    Attributes:
        system: The system on them alone.
        vectors: They, as columns in the model's own basis. None if nothing is left out.
        depths: How far each lies below the lowest state that is left out.
    """

    whole: OpenSystem
    system: OpenSystem
    vectors: Stored | None = None
    depths: Reals | None = None

    def top_population(self, rho: Complexes) -> float:
        """Return the population of the fullest top level of a truncated mode, or 0 for no mode."""
        if not self.whole._modes:
            return 0.0
        tops = top_levels(self.whole.dimension, self.whole._modes)
        if self.vectors is None:
            return float((tops @ rho.diagonal().real).max())
        rows = [as_array(self.vectors[np.flatnonzero(top)]) for top in tops]
        return max(float(np.vdot(each, each @ rho).real) for each in rows)

    def leak(self, populations: Reals, temperature: float, *, local: bool) -> float:
        """Estimate the share of the transitions that would lead to a state that is left out.

        It is the largest Σ p_j f_j ‖(1 − P)X|j⟩‖² / Σ p_j ‖X|j⟩‖², over the operators X through
        which anything acts. f_j = exp(−depth_j/T) bounds the Boltzmann factor of such a jump.
        """
        if self.vectors is None or self.depths is None:
            return 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            reaching = populations * np.exp(-self.depths / temperature)
        shares = [0.0]
        for outer, inner in zip(
            _moving(self.whole, local), _moving(self.system, local), strict=True
        ):
            norms = (abs(outer @ self.vectors) ** 2).sum(axis=0)
            if (total := norms @ populations) > 0:
                shares.append((norms - (abs(inner) ** 2).sum(axis=0)) @ reaching / total)
        return float(max(shares))


class Eigenstates:
    """All eigenstates of a system, found block by block from its sparse Hamiltonian.

    That is H_S without a drive, or the bare Hamiltonian under the local approach. Both commute with
    a drive's frame, so the projected drive still fits it.

    Attributes:
        ground: The lowest energy.
        energies: Above that, ascending.
    """

    def __init__(self, system: OpenSystem, *, local: bool) -> None:
        self.system, self._name = system, "bare_hamiltonian" if local else "hamiltonian"
        if (hamiltonian := stored(system, self._name)) is None:
            raise ValueError(NO_BARE_HAMILTONIAN)
        self._values, self._vectors = _diagonalise(csr_array(hamiltonian))
        self._ascending = self._values.argsort(kind="stable")
        self.ground = float(self._values.min())
        self.energies = self._values[self._ascending] - self.ground

    def count_below(self, energy: float) -> int:
        """Count the states that lie no more than `energy` above the ground state."""
        return int(self.energies.searchsorted(energy, "right"))

    def cut(self, least: int) -> int:
        """Return how many states to keep: `least` or a few more, up to the widest gap.

        Nearly degenerate states stay together. At weak coupling their terms cancel, so one of them
        without the others would pass heat that the whole system does not.
        """
        most = least
        while (most := most + 2 + min(int(_SLACK * most), _MOST_SLACK)) < len(self.energies):
            gaps = np.diff(self.energies[least - 1 : most])
            if gaps.max() > 0.25 * self.energies[most] / most:  # of the mean spacing
                return least + int((gaps >= 0.9 * gaps.max()).argmax())
        return len(self.energies)

    def lowest(self, count: int) -> Subspace:
        """Return the system on its `count` lowest states."""
        system, d = self.system, self.system.dimension
        require_dimension(min(count, d))
        if count >= d:
            return Subspace(system, projected(system, as_array))
        kept = np.sort(self._ascending[:count])
        vectors = self._vectors[:, kept]
        if d * count**2 < _SMALL_PRODUCT or vectors.nnz > d * count / 8:
            vectors = as_array(vectors)
        adjoint = vectors.T.conj()

        def project(operator: Stored) -> Matrices:
            return np.ascontiguousarray(as_array(adjoint @ (operator @ vectors)))

        known = {"bare_hamiltonian": None, self._name: np.diag(self._values[kept])}
        depths = self._values[self._ascending[count]] - self._values[kept]
        return Subspace(system, projected(system, project, **known), vectors, depths)


def _moving(system: OpenSystem, local: bool) -> list[Stored]:
    """List the operators that lead from one eigenstate to another."""
    operators = acting_operators(system)
    if local:
        operators.append(stored(system, "hamiltonian") - stored(system, "bare_hamiltonian"))
    return operators


def _diagonalise(matrix: csr_array) -> tuple[Reals, csc_array]:
    """Return the eigenvalues and eigenvectors, block after block. Blocks of one size go at once."""
    d = matrix.shape[0]
    _, block = connected_components(abs(matrix), directed=False)
    size = np.bincount(block)[block]
    require_memory(
        matrix.dtype.itemsize * (3.0 * size.sum() + 3.0 * size.max() ** 2),
        f"Diagonalising a system of dimension {d:,}",
    )
    order = np.lexsort((block, size))
    place, size = order.argsort(), size[order]
    first = _first_of_each_run(block[order])
    starts = np.append(0, size.cumsum())

    # Row after row of each block, which the eigenvectors then replace column after column.
    elements, rows = np.zeros(starts[-1], matrix.dtype), np.empty(starts[-1], np.int32)
    row, column = place[np.repeat(np.arange(d), np.diff(matrix.indptr))], place[matrix.indices]
    elements[starts[row] + column - first[row]] = matrix.data
    values, ends = np.empty(d), [*np.unique(size, return_index=True)[1].tolist(), d]
    for low, high in pairwise(ends):
        n, part = size.item(low), slice(starts[low], starts[high])
        stack = elements[part].reshape(-1, n, n)
        # Less its mean, since eigenvectors err in proportion to the norm.
        diagonals = np.einsum("bii->bi", stack)
        diagonals -= (means := diagonals.real.mean(axis=1, keepdims=True))
        energies, vectors = np.linalg.eigh(stack)
        values[low:high], stack[:] = (energies + means).ravel(), vectors.swapaxes(1, 2)
        rows[part].reshape(-1, n, n)[:] = order[low:high].reshape(-1, 1, n)
    return values, csc_array((elements, rows, starts), (d, d))


def _first_of_each_run(labels: Indices) -> Indices:
    """For each position, return where its run of equal labels begins."""
    begins = np.diff(labels, prepend=-1) != 0
    return np.maximum.accumulate(np.arange(len(labels)) * begins)
