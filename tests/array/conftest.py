"""Short dipoles along y: an array whose network and embedded patterns are both known in closed form."""

from dataclasses import dataclass

import numpy as np
import pytest

from patchmom.array import grid_positions
from patchmom.core.constants import C0, ETA0
from patchmom.core.network import Network
from patchmom.core.pattern import Pattern

RADIATION_RESISTANCE = 60.0


@dataclass
class Dipoles:
    positions: np.ndarray
    frequency: float = 3e9
    reference: float = 75.0

    @property
    def k(self):
        return 2 * np.pi * self.frequency / C0

    @property
    def z(self):
        unit = np.eye(len(self.positions))
        apart = self.positions[:, None] - self.positions
        x = self.k * np.linalg.norm(apart, axis=-1) + unit
        along = (self.k * apart[..., 1] / x) ** 2
        mutual = 1.5 * np.exp(-1j * x) * (1j * (1 - along) / x + (1 - 3 * along) * (1 / x**2 - 1j / x**3))
        return RADIATION_RESISTANCE * np.where(unit, 1 + 0.2j, mutual)

    @property
    def network(self):
        return Network.from_z([self.frequency], self.z[None], self.reference)

    def field(self, waves, theta_deg, phi_deg):
        """E_theta and E_phi on a grid, from a direct solve for waves in root watts, shaped (..., port)."""
        loop = self.z + self.reference * np.eye(len(self.positions))
        currents = np.linalg.solve(loop, np.sqrt(8 * self.reference) * np.transpose(waves))
        theta, phi = np.meshgrid(np.radians(theta_deg), np.radians(phi_deg), indexing="ij")
        u = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)], axis=-1)
        factor = np.tensordot(currents, np.exp(1j * self.k * u @ self.positions[:, :2].T), (0, 2))
        factor *= np.sqrt(3 * ETA0 * RADIATION_RESISTANCE / (8 * np.pi))
        return factor * np.cos(theta) * np.sin(phi), factor * np.cos(phi)

    def patterns(self, step=5, phi_deg=None):
        theta = np.arange(0.0, 181, step)
        phi = np.arange(0.0, 360, step) if phi_deg is None else np.array(phi_deg, float)
        fields = zip(*self.field(np.eye(len(self.positions)), theta, phi), strict=True)
        return {
            port: Pattern(theta, phi, *field, self.frequency, incident_power=1.0)
            for port, field in enumerate(fields, 1)
        }


@pytest.fixture(scope="session")
def dipoles():
    return lambda count, pitch=(0.05, 0.06): Dipoles(grid_positions(count, pitch))
