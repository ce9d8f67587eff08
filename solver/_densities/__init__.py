"""Spectral densities, and the rates and shifts that a bath gets from them."""

from heatsweep.solver._densities._base import SpectralDensity
from heatsweep.solver._densities._convert import as_density
from heatsweep.solver._densities._drude import OhmicDrude

__all__ = ["OhmicDrude", "SpectralDensity", "as_density"]
