"""A model for heatsweep: hot bath, qubit, resonator, cold bath. Here ħ = k_B = 1."""

import qutip

from heatsweep.solver import Bath, OhmicDrude, OpenSystem


def build(
    omega_qubit: float = 1.0,
    omega_res: float = 1.0,
    g: float = 0.02,
    T_hot: float = 1.0,
    T_cold: float = 0.1,
    levels: int = 6,
) -> OpenSystem:
    """A sweep file can fix or sweep each of these keywords."""
    sm = qutip.tensor(qutip.sigmam(), qutip.qeye(levels))
    a = qutip.tensor(qutip.qeye(2), qutip.destroy(levels))
    bare = omega_qubit * sm.dag() * sm + omega_res * a.dag() * a
    density = OhmicDrude(chi=0.1, omega_c=100)
    return OpenSystem(
        hamiltonian=bare + g * (sm.dag() * a + sm * a.dag()),
        baths={
            "hot": Bath(sm + sm.dag(), T_hot, alpha=0.01, spectral_density=density),
            "cold": Bath(a + a.dag(), T_cold, alpha=0.01, spectral_density=density),
        },
        bare_hamiltonian=bare,  # for approach = "local"
        observables={"photons": a.dag() * a},  # the store gets their expectation values
        truncated_modes=(1,),  # the resonator: results report the error of its cut-off
    )
