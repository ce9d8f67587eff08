"""Compiling the kernels ahead of the first point that counts."""

from heatsweep.solver._chain import qubit_resonator_chain
from heatsweep.solver._options import APPROACHES, SolverOptions
from heatsweep.solver._steady_state import find_steady_state


def warm_up() -> None:
    """Compile every kernel of a steady state, or load it from the cache on disk."""
    system = qubit_resonator_chain(levels=2)
    for approach in APPROACHES:
        find_steady_state(system, SolverOptions(approach=approach))
