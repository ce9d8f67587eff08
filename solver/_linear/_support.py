"""Which elements of ρ matter, and which of them are too entwined for an iteration."""

from dataclasses import dataclass

import numpy as np

from heatsweep.solver._equation import Equation
from heatsweep.solver._generator import Jumps
from heatsweep.solver._kernel import Complexes, Indices, Mask, Reals, kernel


@dataclass(frozen=True)
class Levels:
    """What the baths do to each level.

    Attributes:
        pole: Left alone, ρ_ik would change at the rate pole[i] + pole[k]*.
        strength: The level's decay rate, plus all that M couples it to.
        gross: The same with its jumps, before their shifts cancel: what rounding scales with.
        tolerance: Energies this close are degenerate.
    """

    energies: Reals
    pole: Complexes
    strength: Reals
    gross: Reals
    tolerance: float


def describe_levels(equation: Equation) -> Levels:
    """Summarise M level by level."""
    energies = equation.basis.energies
    pole = -1j * energies - equation.damping.diagonal()
    strength, gross = _strengths(equation.jumps, equation.damping)
    return Levels(energies, pole, strength, gross, equation.basis.tolerance)


def near_pairs(levels: Levels, margin: float) -> Mask:
    """Mark the coherences that turn less than `margin` times faster than the baths act."""
    return _near(levels.energies, -levels.pole.imag, margin * levels.strength, levels.tolerance)


def seed_pairs(levels: Levels) -> Indices:
    """Return pairs, as rows (i, k), of which every steady state has at least one.

    Besides the populations these are coherences where a second steady state could hide. It
    would come with an operator that commutes with E and M. That operator's largest element
    lies between degenerate levels, and not where M_ii − M_kk outweighs the rest of M's rows.
    """
    return _seeds(levels.energies, levels.pole, levels.strength, levels.tolerance)


def as_matrix(pairs: Indices, state: Complexes, dimension: int) -> Complexes:
    """Return ρ from its elements on `pairs`."""
    rho = np.zeros((dimension, dimension), np.complex128)
    rho[pairs[:, 1], pairs[:, 0]] = state.conj()
    rho[pairs[:, 0], pairs[:, 1]] = state
    return rho


@kernel
def sectors(jumps: Jumps, damping: Complexes, seeds: Indices) -> Indices:
    """Label the levels so that ρ stays block diagonal, for channels that keep all their pairs.

    M and the seeds stay within a sector, and each channel maps a sector into a single one.
    """
    d = len(damping)
    label = np.arange(d)
    for i in range(d):
        for j in range(i):
            if damping[i, j] != 0:
                _merge(label, i, j)
    for n in range(len(seeds)):
        _merge(label, seeds[n, 0], seeds[n, 1])
    changed = True
    while changed:
        changed = False
        image = np.full((d, len(jumps.window)), -1)
        for j in range(d):
            for t in range(jumps.start[j], jumps.start[j + 1]):
                for c in range(len(jumps.window)):
                    if jumps.left[t, c] != 0 or jumps.right[t, c] != 0:
                        if image[label[j], c] < 0:
                            image[label[j], c] = jumps.target[t]
                        elif label[image[label[j], c]] != label[jumps.target[t]]:
                            _merge(label, image[label[j], c], jumps.target[t])
                            changed = True
    return label


@kernel
def _merge(label: Indices, i: int, j: int) -> None:
    kept, dropped = min(label[i], label[j]), max(label[i], label[j])
    if kept != dropped:
        for level in range(len(label)):
            if label[level] == dropped:
                label[level] = kept


@kernel
def _strengths(jumps: Jumps, damping: Complexes) -> tuple[Reals, Reals]:
    strength, gross = np.zeros(len(damping)), np.zeros(len(damping))
    for i in range(len(damping)):
        for j in range(len(damping)):
            strength[i] += abs(damping[i, j].real) + abs(damping[i, j].imag) * (i != j)
        gross[i] = strength[i]
        for t in range(jumps.start[i], jumps.start[i + 1]):
            for c in range(len(jumps.window)):
                rate = jumps.left[t, c] * jumps.right[t, c].conjugate()
                gross[i] += abs(rate.real) + abs(rate.imag)
    return strength, gross


@kernel
def _near(energies: Reals, shifted: Reals, radius: Reals, tolerance: float) -> Mask:
    d = len(energies)
    near = np.empty((d, d), np.bool_)
    for i in range(d):
        for k in range(d):
            near[i, k] = (abs(energies[i] - energies[k]) <= tolerance) | (
                abs(shifted[i] - shifted[k]) <= radius[i] + radius[k]
            )
    return near


@kernel
def _seeds(energies: Reals, pole: Complexes, strength: Reals, tolerance: float) -> Indices:
    d = len(energies)
    pairs = [(i, i) for i in range(d)]
    for i in range(d):
        for k in range(i + 1, d):
            if abs(energies[i] - energies[k]) <= tolerance:
                both = strength[i] + strength[k]
                rest = both - abs(pole[i].real) - abs(pole[k].real)
                if abs(pole[i] - pole[k]) <= rest + 1e-6 * both + 2 * tolerance:
                    pairs.append((i, k))
    seeds = np.empty((len(pairs), 2), np.int64)
    for n, (i, k) in enumerate(pairs):
        seeds[n, 0], seeds[n, 1] = i, k
    return seeds
