"""Active impedance of one element of an infinite array."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError


@dataclass(frozen=True, eq=False)
class Scan:
    """`impedance` in ohms, shaped (frequency, angle); angle i is (`theta_deg[i]`, `phi_deg[i]`).

    A point that could not be solved, such as an exact Floquet singularity, is NaN.
    """

    frequency: Array
    theta_deg: Array
    phi_deg: Array
    impedance: Array
    reference: float = 50.0

    def __post_init__(self) -> None:
        shape = (len(self.frequency), len(self.theta_deg))
        if self.impedance.shape != shape or len(self.phi_deg) != shape[1]:
            raise InputError(f"a scan's impedance must be shaped (frequency, angle) = {shape}")

    @property
    def reflection(self) -> Array:
        """Active reflection coefficient, shaped (frequency, angle)."""
        with np.errstate(invalid="ignore"):
            return (self.impedance - self.reference) / (self.impedance + self.reference)
