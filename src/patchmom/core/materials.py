"""Dielectrics, conductors and lumped parts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from patchmom.core.constants import MU0


@dataclass(frozen=True)
class Dielectric:
    """Both values hold at every frequency."""

    permittivity: float
    loss_tangent: float = 0.0

    @property
    def complex_permittivity(self) -> complex:
        return self.permittivity * complex(1, -self.loss_tangent)


@dataclass(frozen=True)
class Conductor:
    """A metal film, in S/m and m. `sides` is 1 where the field is on one face, as in microstrip, else 2."""

    conductivity: float
    thickness: float
    sides: int = 1

    def surface_impedance(self, frequency: Any) -> Any:
        """Ohms per square: 1 / (sigma t) for a thin film, (1 + j) / (sides sigma delta) for a thick one."""
        propagation = np.sqrt(2j * np.pi * frequency * MU0 * self.conductivity)
        one_face = propagation / self.conductivity / np.tanh(propagation * self.thickness / self.sides)
        return one_face / self.sides


@dataclass(frozen=True)
class Lumped:
    """R, L and C in series or in parallel, in SI. A part that is None is absent."""

    resistance: float | None = None
    inductance: float | None = None
    capacitance: float | None = None
    parallel: bool = False

    def impedance(self, frequency: Any) -> Any:
        s = 2j * np.pi * frequency
        parts = [] if self.resistance is None else [self.resistance + 0 * s]
        parts += [] if self.inductance is None else [s * self.inductance]
        parts += [] if self.capacitance is None else [1 / (s * self.capacitance)]
        return 1 / sum(1 / part for part in parts) if self.parallel else sum(parts, 0 * s)
