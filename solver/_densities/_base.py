"""What every spectral density offers."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class SpectralDensity(ABC):
    """A spectral density J(ω), odd in ω, and the rates Γ(ω) = πI(ω) + iS(ω) that follow from it."""

    @abstractmethod
    def __call__(self, omega: ArrayLike) -> Array:
        """J(ω)."""

    @abstractmethod
    def intensity(self, omega: Array, temperature: float) -> Array:
        """I(ω) = J(ω) / (1 − exp(−ω/T))."""

    @abstractmethod
    def shift(self, omega: Array, temperature: float) -> Array:
        """S(ω) = PV ∫ I(x) / (ω − x) dx."""

    @abstractmethod
    def relaxation_rate(self, reference_frequency: float) -> float:
        """1 / (α² τ_R)."""
