"""Turn what a user gives as a bath's spectral density into a SpectralDensity."""

from heatsweep.solver._checks import real_number
from heatsweep.solver._densities._base import SpectralDensity


def as_density(value: object, temperature: float | None) -> tuple[SpectralDensity, float]:
    """The density and the temperature of a bath."""
    if not isinstance(value, SpectralDensity):
        raise ValueError(f"spectral_density must be a SpectralDensity, got {value!r}")
    return value, real_number("temperature", temperature, minimum=0)
