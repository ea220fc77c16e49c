"""Good data with closed forms, for the tests to write out and to plant faults in."""

import numpy as np
import pytest

from patchmom.array import grid_positions
from patchmom.core.constants import C0, ETA0, wavenumber
from patchmom.core.network import Network
from patchmom.core.pattern import Pattern
from patchmom.validation import Embedded

FREQUENCY = 10e9
THETA, PHI = np.arange(0, 181, 5.0), np.arange(0, 360, 10.0)


@pytest.fixture(scope="session")
def field():
    """r E of a short dipole along y at `position` that radiates 1 W; valid for any theta, signed or not."""

    def at(theta_deg, phi_deg, position=(0.004, -0.002, 0.001)):
        theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
        x, y, z = position
        path = np.sin(theta) * (x * np.cos(phi) + y * np.sin(phi)) + z * np.cos(theta)
        size = np.sqrt(3 * ETA0 / (4 * np.pi)) * np.exp(1j * wavenumber(FREQUENCY) * path)
        return size * np.cos(theta) * np.sin(phi), size * np.cos(phi)

    return at


@pytest.fixture(scope="session")
def dipole(field):
    return Pattern(THETA, PHI, *field(THETA[:, None], PHI), FREQUENCY, 2.0, 1.25, 1.0)


@pytest.fixture(scope="session")
def line(field):
    """Four coupled dipoles side by side. They have no loss, so they radiate all that they accept."""
    positions, ohms = grid_positions(4, 0.4 * C0 / FREQUENCY), 60.0
    u = wavenumber(FREQUENCY) * abs(positions[:, None, 0] - positions[:, 0]) + np.eye(4)
    mutual = 1.5 * np.exp(-1j * u) * (1j / u + 1 / u**2 - 1j / u**3)
    z = ohms * np.where(np.eye(4), 1 + 0.3j, mutual)
    currents = np.linalg.inv(z + 50 * np.eye(4)) * 2 * np.sqrt(2 * 50)
    alone = np.array([field(THETA[:, None], PHI, position) for position in positions])
    fields = np.einsum("mn,mctp->nctp", currents * np.sqrt(ohms / 2), alone)
    network = Network.from_z([FREQUENCY], [z])
    accepted = 1 - np.sum(abs(network.s[0]) ** 2, axis=0)
    patterns = [Pattern(THETA, PHI, *e, FREQUENCY, 1.0, p, p) for e, p in zip(fields, accepted, strict=True)]
    return Embedded(network, patterns, FREQUENCY, positions)


@pytest.fixture(scope="session")
def resonator():
    """A patch-like one-port: a probe inductance and a parallel resonator."""

    def network(frequency, resonance=9.3e9, inductance=0.45e-9, reference=50.0):
        frequency = np.asarray(frequency)
        z = 2j * np.pi * frequency * inductance + 40 / (
            1 + 18j * (frequency / resonance - resonance / frequency)
        )
        return Network.from_z(frequency, z[:, None, None], reference)

    return network


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a scratch file."""

    def save(content, name="export.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture(scope="session")
def rows():
    """Columns as lines of numbers; a complex column becomes two."""

    def text(*columns, separator=" "):
        flat = [np.ravel(column) for column in np.broadcast_arrays(*columns)]
        parts = [part for c in flat for part in ((c.real, c.imag) if np.iscomplexobj(c) else (c,))]
        return "".join(
            separator.join(f"{value:.9e}" for value in row) + "\n" for row in zip(*parts, strict=True)
        )

    return text
