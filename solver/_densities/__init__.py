"""Spectral densities, and the rates and shifts that a bath gets from them."""

from heatsweep.solver._densities._base import SpectralDensity
from heatsweep.solver._densities._convert import as_density
from heatsweep.solver._densities._drude import OhmicDrude
from heatsweep.solver._densities._forms import Lorentzian, PowerLaw
from heatsweep.solver._densities._table import TabulatedDensity
from heatsweep.solver._densities._ule import ule_lamb_shift

__all__ = [
    "Lorentzian",
    "OhmicDrude",
    "PowerLaw",
    "SpectralDensity",
    "TabulatedDensity",
    "as_density",
    "ule_lamb_shift",
]
