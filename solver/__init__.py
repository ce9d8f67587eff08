"""One open quantum system: its generator, steady state and heat currents."""

from heatsweep.solver._chain import qubit_resonator_chain
from heatsweep.solver._convergence import Convergence, converge_levels
from heatsweep.solver._densities import (
    Lorentzian,
    OhmicDrude,
    PowerLaw,
    SpectralDensity,
    TabulatedDensity,
)
from heatsweep.solver._evolution import Evolution, evolve
from heatsweep.solver._linear._iteration import ConvergenceError, NonUniqueSteadyStateError
from heatsweep.solver._master_equation import MasterEquation, master_equation
from heatsweep.solver._memory import TooLargeError
from heatsweep.solver._options import APPROACHES, METHODS, SolverOptions
from heatsweep.solver._result import SteadyState
from heatsweep.solver._spectrum import BohrSpectrum, bohr_spectrum
from heatsweep.solver._states import gibbs_state, negativity, truncation_levels
from heatsweep.solver._steady_state import steady_state
from heatsweep.solver._symmetry import SymmetryBlock, symmetry_blocks
from heatsweep.solver._system import Bath, OpenSystem
from heatsweep.solver._trust import TRUST_MEASURES, TrustMeasure, TrustWarning
from heatsweep.solver._units import from_ghz, from_millikelvin, to_watts

__all__ = [
    "APPROACHES",
    "METHODS",
    "TRUST_MEASURES",
    "Bath",
    "BohrSpectrum",
    "Convergence",
    "ConvergenceError",
    "Evolution",
    "Lorentzian",
    "MasterEquation",
    "NonUniqueSteadyStateError",
    "OhmicDrude",
    "OpenSystem",
    "PowerLaw",
    "SolverOptions",
    "SpectralDensity",
    "SteadyState",
    "SymmetryBlock",
    "TabulatedDensity",
    "TooLargeError",
    "TrustMeasure",
    "TrustWarning",
    "bohr_spectrum",
    "converge_levels",
    "evolve",
    "from_ghz",
    "from_millikelvin",
    "gibbs_state",
    "master_equation",
    "negativity",
    "qubit_resonator_chain",
    "steady_state",
    "symmetry_blocks",
    "to_watts",
    "truncation_levels",
]
