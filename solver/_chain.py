"""The paper's model: resonator, qubit, qubit, resonator."""

from functools import lru_cache, reduce

import numpy as np
import scipy.sparse

from heatsweep.solver._checks import real_number, require_dimension, whole_number
from heatsweep.solver._densities import OhmicDrude
from heatsweep.solver._kernel import Indices, Reals
from heatsweep.solver._system import Bath, OpenSystem


def qubit_resonator_chain(
    g: float = 0.1,
    g12: float = 0.1,
    *,
    g1: float | None = None,
    g2: float | None = None,
    omega1: float = 1.0,
    omega2: float = 1.0,
    omega_res: float = 1.5,
    omega_left: float | None = None,
    omega_right: float | None = None,
    T_left: float = 1.0,
    T_right: float = 0.1,
    alpha: float = 0.01,
    chi: float = 0.1,
    omega_c: float = 100.0,
    levels: int = 4,
    reference_frequency: float = 1.0,
) -> OpenSystem:
    """Build the chain of Vaaranta and Cattaneo, by default in its detuned case.

    H = Ω_L a_L†a_L + Ω_R a_R†a_R + ½ω₁σ_z¹ + ½ω₂σ_z²
        + (g₁ σ₊¹a_L + g₂ σ₊²a_R + g₁₂ σ₊¹σ₋² + h.c.)

    The factors are the left resonator, qubit 1, qubit 2 and the right resonator, and a qubit's
    first state is its excited one, as in QuTiP. The baths `left` and `right` are Ohmic-Drude
    and couple through a + a†. A one-sided keyword (`g1`, `omega_left`) wins over the shared
    one (`g`, `omega_res`).
    """
    g, omega_res = real_number("g", g), real_number("omega_res", omega_res)
    frequencies = {
        "omega_left": omega_res if omega_left is None else omega_left,
        "omega_right": omega_res if omega_right is None else omega_right,
        "omega1": omega1,
        "omega2": omega2,
    }
    couplings = {"g1": g if g1 is None else g1, "g2": g if g2 is None else g2, "g12": g12}
    levels = whole_number("levels", levels, minimum=2)
    require_dimension(4 * levels**2)
    density = OhmicDrude(chi=chi, omega_c=omega_c)

    def combine(weights: dict[str, float]) -> Reals:
        matrix = np.zeros((4 * levels**2, 4 * levels**2))
        for name, weight in weights.items():
            places, values = _operators(levels)[name]
            matrix.ravel()[places] += real_number(name, weight) * values
        return matrix

    def bath(side: str, temperature: float) -> Bath:
        temperature = real_number(f"T_{side}", temperature, minimum=0)
        return Bath(combine({side: 1.0}), temperature, alpha, density)

    bare = combine(frequencies)
    return OpenSystem(
        hamiltonian=bare + combine(couplings),
        baths={"left": bath("left", T_left), "right": bath("right", T_right)},
        bare_hamiltonian=bare,
        reference_frequency=reference_frequency,
        truncated_modes=(0, 3),
        dims=(levels, 2, 2, levels),
    )


@lru_cache(maxsize=32)
def _operators(levels: int) -> dict[str, tuple[Indices, Reals]]:
    """Return the operator that each keyword multiplies, as flat places and values."""
    dims = (levels, 2, 2, levels)

    def embed(position: int, operator: Reals) -> scipy.sparse.csr_array:
        factors = [operator if n == position else np.eye(size) for n, size in enumerate(dims)]
        return reduce(lambda a, b: scipy.sparse.kron(a, b, "csr"), factors)

    def plus_adjoint(operator: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
        return operator + operator.T

    a = np.diag(np.sqrt(np.arange(1.0, levels)), 1)
    number = np.diag(np.arange(float(levels)))
    raising, half_z = np.diag([1.0], 1), np.diag([0.5, -0.5])
    operators = {
        "omega_left": embed(0, number),
        "omega1": embed(1, half_z),
        "omega2": embed(2, half_z),
        "omega_right": embed(3, number),
        "g1": plus_adjoint(embed(1, raising) @ embed(0, a)),
        "g2": plus_adjoint(embed(2, raising) @ embed(3, a)),
        "g12": plus_adjoint(embed(1, raising) @ embed(2, raising.T)),
        "left": plus_adjoint(embed(0, a)),
        "right": plus_adjoint(embed(3, a)),
    }
    listed = {name: operator.tocoo() for name, operator in operators.items()}
    return {
        name: (np.ravel_multi_index((coo.row, coo.col), coo.shape), coo.data)
        for name, coo in listed.items()
    }
