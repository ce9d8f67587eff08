"""The master equation in the eigenbasis of the jump Hamiltonian, as d × d operators.

Each bath's dissipator is D[ρ] = Σ (Λ_t ρ A_u† + h.c.) − ½{G, ρ}, over the pairs of transitions
(t, u) that the method keeps, with Λ_t = α²Γ(ω_t)·A_t and G = Σ (A_u†Λ_t + h.c.).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heatsweep.solver._basis import Eigenbasis, sparse_product
from heatsweep.solver._densities import ule_lamb_shift
from heatsweep.solver._kernel import Complexes, Indices, Reals, kernel
from heatsweep.solver._methods import Pairing, pair_transitions
from heatsweep.solver._options import SolverOptions
from heatsweep.solver._spectrum import jump_basis
from heatsweep.solver._system import Bath, OpenSystem
from heatsweep.solver._transitions import Transitions, find_transitions, typical_frequency


class Jumps(NamedTuple):
    """The map ρ → Σ left_t ρ right_u† + h.c., summed over channels and the pairs that each keeps.

    `start` and `target` are as in `Transitions`, `key` and `window` as in `Pairing`. `left` and
    `right` have a row for each transition and a column for each channel. A channel is a bath,
    or a part of one.
    """

    start: Indices
    target: Indices
    key: Reals
    window: Reals
    left: Complexes
    right: Complexes


@dataclass(frozen=True)
class Generator:
    """A system's master equation. The stacks of operators hold one for each bath.

    Attributes:
        inner: H_S less the jump Hamiltonian, or None for the global approach.
        couplings: A.
        decay: G.
        lamb_shift: H_LS.
        heat: An operator whose Hermitian part is D†[H_S], the heat current.
        exchange: The same for i[H_LS, H_S], which the conserved current adds to it.
    """

    basis: Eigenbasis
    inner: Complexes | None
    couplings: Complexes
    transitions: Transitions
    pairing: Pairing
    jumps: Jumps
    decay: Complexes
    lamb_shift: Complexes
    heat: Complexes
    exchange: Complexes

    @cached_property
    def typical_frequency(self) -> float:
        """The root mean square frequency that the fastest bath drives."""
        return typical_frequency(self.transitions)

    def currents(self, rho: Complexes) -> tuple[Reals, Reals]:
        """Return each bath's heat current and conserved current in the state `rho`."""
        shape, state = (len(self.heat), -1), rho.ravel().view(np.float64)
        heat = self.heat.reshape(shape).view(np.float64) @ state
        return heat, heat + self.exchange.reshape(shape).view(np.float64) @ state


def build_generator(system: OpenSystem, options: SolverOptions) -> Generator:
    """Derive the master equation that `options` choose."""
    basis = jump_basis(system, options)
    couplings = basis.enter(np.array([bath.coupling for bath in system.baths.values()]))
    transitions = find_transitions(basis.energies, couplings)
    pairing = pair_transitions(system, options, basis, transitions.frequency)
    frequency = transitions.frequency * (np.abs(transitions.frequency) > basis.tolerance)

    def weighted(weight: Callable[[Bath, Reals], Complexes | Reals], at: Reals) -> Complexes:
        return _weighted(system, transitions.amplitude, weight, at)

    def gamma(bath: Bath, omega: Reals) -> Complexes:
        return _gamma(bath, omega, options.lamb_shift)

    if options.method == "ule":  # LρL† is Λ = L/2 and A = L
        right = weighted(_root_of_rate, frequency)
        left = shifting = 0.5 * right
    else:
        right = transitions.amplitude
        left = shifting = weighted(gamma, frequency)
        if pairing.clustered:  # S cancels in Γ + Γ*
            left = weighted(_rate, pairing.key)

    jumps = Jumps(transitions.start, transitions.target, pairing.key, pairing.window, left, right)
    decay, lamb_shift, heat, exchange = _pair_sums(basis.energies, transitions, jumps, shifting)
    if options.method == "ule" and options.lamb_shift:
        lamb_shift = _ule_shifts(system, basis, transitions)
        exchange = 1j * lamb_shift * (basis.energies - basis.energies[:, None])

    inner = None
    if options.approach == "local":
        inner = basis.enter(_traceless(system.hamiltonian - system.bare_hamiltonian))
        _add_jumps_of_inner(transitions, jumps, inner, heat)
        for b in range(len(heat)):
            heat[b] -= sparse_product(decay[b], inner)
            exchange[b] += sparse_product(2j * lamb_shift[b], inner)
    return Generator(
        basis, inner, couplings, transitions, pairing, jumps, decay, lamb_shift, heat, exchange
    )


def _weighted(
    system: OpenSystem,
    amplitude: Complexes,
    weight: Callable[[Bath, Reals], Complexes | Reals],
    frequency: Reals,
) -> Complexes:
    """Weigh the amplitudes. A bath is asked only about the frequencies that it drives."""
    result = np.zeros(amplitude.shape, np.complex128)
    for b, (name, bath) in enumerate(system.baths.items()):
        column = amplitude[:, b]
        (driven,) = column.nonzero()
        try:
            result[:, b][driven] = weight(bath, frequency[driven]) * column[driven]
        except ValueError as error:
            raise ValueError(f"baths[{name!r}]: {error}") from error
    return result


def _rate(bath: Bath, omega: Reals) -> Reals:
    """Return α²·Re Γ(ω)."""
    return math.pi * bath.alpha**2 * bath.spectral_density.intensity(omega, bath.temperature)


def _gamma(bath: Bath, omega: Reals, shifted: bool) -> Complexes:
    """Return α²Γ(ω)."""
    gamma = _rate(bath, omega).astype(np.complex128)
    if shifted:
        gamma.imag = bath.alpha**2 * bath.spectral_density.shift(omega, bath.temperature)
    return gamma


def _root_of_rate(bath: Bath, omega: Reals) -> Reals:
    return np.sqrt(2 * _rate(bath, omega))


def _ule_shifts(system: OpenSystem, basis: Eigenbasis, transitions: Transitions) -> Complexes:
    d = system.dimension
    shifts = np.zeros((len(system.baths), d, d), np.complex128)
    for shift, bath, amplitude in zip(
        shifts, system.baths.values(), transitions.amplitude.T, strict=True
    ):
        shift[transitions.target, transitions.source] = amplitude  # A, less its rounding
        shift[:] = bath.alpha**2 * ule_lamb_shift(
            bath.spectral_density, bath.temperature, basis.energies, shift
        )
    return shifts


def _traceless(operator: Complexes) -> Complexes:
    operator.ravel()[:: len(operator) + 1] -= operator.trace() / len(operator)
    return operator


@kernel
def _pair_sums(
    energies: Reals, transitions: Transitions, jumps: Jumps, shifting: Complexes
) -> tuple[Complexes, Complexes, Complexes, Complexes]:
    """Sum G, H_LS, D†[E] and i[H_LS, E] over the kept pairs j → i, m → i, E being the levels.

    The last two are built from differences of levels, so no large energies cancel. The sums
    take m from j downwards; the other half of G and H_LS is the mirror image.
    """
    start, target, key, window, left, right = jumps
    d, baths = len(start) - 1, len(window)
    decay, lamb_shift = np.zeros((baths, d, d), left.dtype), np.zeros((baths, d, d), left.dtype)
    heat, exchange = np.zeros((baths, d, d), left.dtype), np.zeros((baths, d, d), left.dtype)
    reverse, frequency = transitions.reverse, transitions.frequency
    for b in range(baths):
        for j in range(d):
            for t in range(start[j], start[j + 1]):
                if right[t, b] == 0:
                    continue
                a_t, left_t = right[t, b].conjugate(), left[t, b].conjugate()
                shifting_t, half = shifting[t, b].conjugate(), 0.5
                for out in range(reverse[t], start[target[t] + 1]):  # each pair once
                    u, m = reverse[out], target[out]
                    if key[t] - key[u] > window[b]:
                        break
                    rate = half * (left[u, b] * a_t + right[u, b] * left_t)
                    shift = -0.5j * half * (shifting[u, b] * a_t - right[u, b] * shifting_t)
                    decay[b, j, m] += rate
                    lamb_shift[b, j, m] += shift
                    heat[b, j, m] -= (frequency[t] + frequency[u]) * rate
                    half = 1.0
        for j in range(d):
            for m in range(d):
                if (decay[b, j, m] != 0 or lamb_shift[b, j, m] != 0) and (energies[m], j) <= (
                    energies[j],
                    m,
                ):
                    exchange[b, j, m] = 2j * (energies[m] - energies[j]) * lamb_shift[b, j, m]
                    decay[b, m, j] += decay[b, j, m].conjugate()
                    lamb_shift[b, m, j] += lamb_shift[b, j, m].conjugate()
    return decay, lamb_shift, heat, exchange


@kernel
def _add_jumps_of_inner(
    transitions: Transitions, jumps: Jumps, inner: Complexes, heat: Complexes
) -> None:
    """Add Σ A_u†·V·Λ_t + h.c., the jump part of D†[V], to `heat`."""
    start, target, key, window, left, right = jumps
    for k in range(len(inner)):
        for i in range(len(inner)):
            if inner[k, i] == 0:
                continue
            for out in range(start[i], start[i + 1]):
                for other in range(start[k], start[k + 1]):
                    t, u = transitions.reverse[out], transitions.reverse[other]
                    for b in range(len(window)):
                        if abs(key[t] - key[u]) <= window[b]:
                            heat[b, target[other], target[out]] += inner[k, i] * (
                                left[t, b] * right[u, b].conjugate()
                                + right[t, b] * left[u, b].conjugate()
                            )
