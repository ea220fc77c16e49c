import numpy as np
import pytest

from patchmom.core.scan import Scan
from patchmom.matching import Feed, Loads, Resonator


@pytest.fixture(scope="session")
def built():
    """The feed of the paper's patch, and of the reference data."""
    return Feed(9.968e-3, 3.301e-3)


@pytest.fixture(scope="session")
def cell_band(data):
    table = np.loadtxt(data / "spectral" / "cell_band.csv", delimiter=",", skiprows=1).reshape(3, -1, 5)
    return Scan(table[0, :, 0], table[:, 0, 1], table[:, 0, 2], (table[..., 3] + 1j * table[..., 4]).T)


@pytest.fixture(scope="session")
def resonator_of(built):
    """A resonator with given values of Zres, shaped (frequency, load), at 0, 30, 60, ... degrees."""

    def make(zres, probe_reactance, frequency=(9.35e9,), reference=50.0, slope=None):
        zres, hertz = np.array(zres, complex, ndmin=2), np.array(frequency)
        design = hertz[len(hertz) // 2]
        impedance = built.n2 * zres + 1j * probe_reactance * hertz[:, None] / design
        theta = 30.0 * np.arange(zres.shape[1])
        loads = Loads.from_scan(Scan(hertz, theta, 0 * theta, impedance, reference))
        return Resonator(loads, built, design, hertz, zres, probe_reactance, susceptance_slope=slope)

    return make
