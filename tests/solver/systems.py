"""Systems with known answers, and random ones."""

import numpy as np
import qutip

from heatsweep.solver import Bath, OhmicDrude, OpenSystem

SX, SZ, ONE = qutip.sigmax(), qutip.sigmaz(), qutip.qeye(2)
DRUDE = OhmicDrude(chi=0.1, omega_c=20)


def between_two_baths(hamiltonian, coupling, hot=1.0, cold=0.3, **keywords):
    baths = {"hot": Bath(coupling, hot, 0.02, DRUDE), "cold": Bath(coupling, cold, 0.03, DRUDE)}
    return OpenSystem(hamiltonian, baths, **keywords)


def rate_and_occupation(bath, omega):
    rate = 2 * np.pi * bath.alpha**2 * 0.1 * omega / (1 + (omega / 20) ** 2)
    return rate, 1 / np.expm1(omega / bath.temperature) if bath.temperature else 0.0


def random_hermitian(rng, d):
    matrix = rng.normal(size=(d, d)) + 1j * rng.normal(size=(d, d))
    return (matrix + matrix.conj().T) / np.sqrt(8 * d)


def random_system(seed, d=5, temperatures=(1.0, 0.3), alpha=0.02):
    rng = np.random.default_rng(seed)
    bare = random_hermitian(rng, d)
    baths = {
        f"bath{n}": Bath(random_hermitian(rng, d), temperature, alpha, DRUDE)
        for n, temperature in enumerate(temperatures)
    }
    return OpenSystem(bare + 0.03 * random_hermitian(rng, d), baths, bare_hamiltonian=bare)


def transformed(system, change):
    """Return `system` with `change` applied to each of its operators."""
    baths = {
        name: Bath(change(bath.coupling), bath.temperature, bath.alpha, bath.spectral_density)
        for name, bath in system.baths.items()
    }
    return OpenSystem(change(system.hamiltonian), baths, change(system.bare_hamiltonian))


def currents(result):
    return np.array([*result.heat_current.values(), *result.conserved_current.values()])
