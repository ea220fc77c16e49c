"""The voltages in the gaps of a run-on that make it radiate as an endless track would.

By reciprocity, a track radiates towards wherever it receives from. So the voltages are chosen, by least squares, to
make the run-on's current pick up the same as the endless track's from a set of waves: those that run along the board,
which carry the coupling to the antenna, and those from above, which shape the pattern.
"""

from __future__ import annotations

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.basis.quadrature import gauss
from patchmom.solving.feeds.fixtures import line
from patchmom.solving.feeds.run_on import RunOn

# Of the angle between a wave and the track.
_COSINES = np.linspace(-1, 1, 13)
# How fast the waves along the board fade behind the feed, in nepers a radian, and their weights: from a far antenna
# to a near one.
_FADING, _FADING_WEIGHTS = np.array([0.03, 0.15, 0.4]), np.array([1, 1, 0.5])
# Large voltages would magnify the error in the model of a gap, which grows with the track's height and as the gap
# gets shorter. So they are held back, by this weight where both are one radian.
_RESTRAINT = 3.0
_POINTS_A_STRETCH = 6


def quiet_chains(run_on: RunOn, ohms: complex, gamma: complex, k: float) -> Array:
    """The voltage and the current at the far end, and then in each gap, from those at the feed; shaped (port, 2, 2).

    The track has the impedance `ohms` and the propagation constant `gamma`, and `k` is the wavenumber in air.
    """
    plain = line(ohms, gamma * run_on.length)
    if not run_on.gaps:
        return plain[None]
    edges = run_on.gap * np.arange(run_on.gaps + 1)
    nodes, weights = gauss(_POINTS_A_STRETCH)
    lengths = np.diff(edges, append=run_on.length)[:, None]
    # The last of these distances behind the feed is the far end, where the current comes up from the ground.
    behind = np.append(edges[:, None] + lengths * nodes, run_on.length)

    def of_gaps(function: np.ufunc) -> Array:
        """What one volt in each gap adds at each point: sinh gives the voltage, and cosh the current times `ohms`."""
        return np.diff(function(gamma * np.maximum(behind[:, None] - edges, 0))) / (gamma * run_on.gap)

    # The currents, times `ohms`.
    of_feed, of_volts = np.c_[np.sinh(gamma * behind), ohms * np.cosh(gamma * behind)], of_gaps(np.cosh)
    rates, along, upright = _waves(k, run_on.permittivity)
    pickup = np.exp(-rates * behind) * np.c_[along * (lengths * weights).ravel(), upright]
    endless = along * np.c_[np.full(len(rates), gamma), ohms * rates] / (rates**2 - gamma**2)
    restraint = _RESTRAINT * k * run_on.height / abs(gamma * run_on.gap) ** 2 * np.eye(run_on.gaps)
    missing = np.r_[endless - pickup @ of_feed, np.zeros((run_on.gaps, 2))]
    voltages = np.linalg.lstsq(np.r_[pickup @ of_volts, restraint], missing)[0]

    currents = (of_feed + of_volts @ voltages) / ohms
    means = weights @ currents[:-1].reshape(-1, _POINTS_A_STRETCH, 2)[:-1]
    far_end = np.array([plain[0] + of_gaps(np.sinh)[-1] @ voltages, currents[-1]])
    return np.array([far_end, *np.stack([voltages, means], axis=1)])


def _waves(k: float, permittivity: float) -> tuple[Array, Array, Array]:
    """Each wave's rate of change behind the feed, its field along the track and its voltage across the substrate.

    They are columns, for a substrate that is thin against the wavelength, and carry the waves' weights.
    """
    grazing = k * (_FADING[:, None] + 1j * _COSINES).ravel()
    weights = _FADING_WEIGHTS.repeat(len(_COSINES))
    cosines = _COSINES[1:-1]
    rates = np.r_[grazing, 1j * k * cosines]
    along = np.r_[weights * (1 - 1 / permittivity) * grazing, k * np.sqrt(1 - cosines**2)]
    upright = np.r_[-weights / permittivity, 0 * cosines]
    scale = len(rates) ** -0.5
    return rates[:, None], scale * along[:, None], scale * upright[:, None]
