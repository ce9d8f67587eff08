"""The Bohr frequencies of the jump Hamiltonian, and their clusters."""

from dataclasses import dataclass

import numpy as np

from heatsweep.solver._basis import Eigenbasis, diagonalise
from heatsweep.solver._kernel import Indices, Reals
from heatsweep.solver._options import SolverOptions
from heatsweep.solver._system import OpenSystem, checked_system


@dataclass(frozen=True, eq=False, repr=False)
class BohrSpectrum:
    """The Bohr frequencies of a system, clustered as `unified` clusters them.

    Attributes:
        frequencies: All d² differences of levels, ascending, with repeats and both signs.
        cluster: For each frequency, the index of its cluster.
        cluster_frequencies: The mean of each cluster.
        cluster_width: Neighbours closer than this share a cluster.
    """

    frequencies: Reals
    cluster: Indices
    cluster_frequencies: Reals
    cluster_width: float

    def __repr__(self) -> str:
        return (
            f"BohrSpectrum of {len(self.frequencies)} frequencies in "
            f"{len(self.cluster_frequencies)} clusters (cluster_width={self.cluster_width:g})"
        )


def bohr_spectrum(
    system: OpenSystem, *, approach: str = "global", cluster_width: float | None = None
) -> BohrSpectrum:
    """Return the Bohr frequencies E_j − E_i of the jump Hamiltonian, with their clusters."""
    options = SolverOptions(approach=approach, cluster_width=cluster_width)
    basis = jump_basis(checked_system(system), options)
    width = width_of_clusters(system, options)
    clusters = cluster(basis, width)
    return BohrSpectrum(
        clusters.frequencies, clusters.index(clusters.frequencies), clusters.means, width
    )


def jump_basis(system: OpenSystem, options: SolverOptions) -> Eigenbasis:
    """Diagonalise the Hamiltonian whose transitions the baths drive."""
    if options.approach == "global":
        return diagonalise(system.hamiltonian)
    if system.bare_hamiltonian is None:
        raise ValueError("approach='local' needs the system's bare_hamiltonian, which is not set")
    return diagonalise(system.bare_hamiltonian)


def width_of_clusters(system: OpenSystem, options: SolverOptions) -> float:
    """Return `cluster_width`, with its default filled in."""
    width = options.cluster_width
    return 0.01 * system.reference_frequency if width is None else width


@dataclass(frozen=True)
class Clusters:
    """All Bohr frequencies in order, and the lowest, highest and mean one of each cluster."""

    frequencies: Reals
    lows: Reals
    highs: Reals
    means: Reals

    def index(self, frequencies: Reals) -> Indices:
        """Return the cluster of each of these Bohr frequencies."""
        return np.searchsorted(self.highs, frequencies)


def cluster(basis: Eigenbasis, width: float) -> Clusters:
    """Chain neighbouring Bohr frequencies that are equal, or closer than `width`."""
    frequencies = np.subtract.outer(basis.energies, basis.energies).ravel()
    frequencies.sort()
    tolerance = basis.tolerance
    splits = np.flatnonzero(np.diff(frequencies) > max(width - tolerance, tolerance)) + 1
    starts, ends = np.concatenate([[0], splits]), np.concatenate([splits, [len(frequencies)]])
    means = np.add.reduceat(frequencies, starts) / (ends - starts)
    means[len(means) // 2] = 0.0  # the spectrum is symmetric, but its rounded sum is not
    return Clusters(frequencies, frequencies[starts], frequencies[ends - 1], means)
