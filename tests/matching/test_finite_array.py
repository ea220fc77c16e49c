"""Coupled resonators behind probes: a circuit that can be rebuilt with any feed and solved directly."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from patchmom import matching
from patchmom.array import grid_positions, scan_response, taper_weights
from patchmom.core.errors import InputError
from patchmom.core.network import Network
from patchmom.matching import Feed, Loads

FREQUENCY, REFERENCE, XP = 2.4e9, 75.0, 14.0
POSITIONS = grid_positions((3, 2), (0.06, 0.07))
WEIGHTS = taper_weights("cosine", (3, 2))
THETA, PHI = [0, 40], 30
BUILT = Feed(0.03, 0.009)


def network_with(feed, frequency):
    hertz = np.array(frequency, ndmin=1)
    unit, ratio = np.eye(6), hertz[:, None, None] / FREQUENCY
    x = 2 * np.pi / 0.125 * np.linalg.norm(POSITIONS[:, None] - POSITIONS, axis=-1) + unit
    detuning = 2 * 25 * (ratio * feed.length / 0.0301 - 1)
    admittance = np.where(unit, 1 + 1j * detuning, 0.4j * np.exp(-1j * x) / x) / 260
    series = XP * ratio + feed.series_reactance(hertz)[:, None, None]
    return Network.from_z(hertz, feed.n2 * np.linalg.inv(admittance) + 1j * series * unit, REFERENCE)


def solved(feed):
    network = network_with(feed, FREQUENCY)
    return scan_response(network, POSITIONS, FREQUENCY, THETA, PHI, weights=WEIGHTS).reflection


def extracted(**options):
    network = network_with(BUILT, np.linspace(2.26e9, 2.54e9, 29))
    loads = Loads.from_network(network, POSITIONS, theta_deg=THETA, phi_deg=PHI, weights=WEIGHTS, **options)
    return matching.extract(loads, BUILT, FREQUENCY)


@pytest.fixture(scope="module")
def resonator():
    return extracted()


def test_the_prediction_follows_the_currents_as_they_shift(resonator):
    other = Feed(0.0303, 0.006, capacitance=4e-12)
    assert resonator.probe_reactance == approx(XP, abs=0.1)
    assert resonator.reflection(BUILT)[0] == approx(solved(BUILT).ravel(), abs=1e-9)
    assert resonator.reflection(other)[0] == approx(solved(other).ravel(), abs=0.005)
    frozen = resonator.with_fixed_currents(BUILT).reflection(other)[0]
    assert abs(frozen - solved(other).ravel()).max() > 0.02


def test_minimax_over_all_ports_equals_a_search_on_the_circuit_itself(resonator):
    def cost(point):
        return abs(solved(Feed.from_n2(BUILT.length, point[0]).with_series(100 * point[1], FREQUENCY))).max()

    best = matching.minimax(resonator)
    searched = minimize(cost, [0.3, 0.0], method="Nelder-Mead", bounds=[(0.01, 1), (-2, 2)], tol=1e-6)
    assert abs(solved(best.feed)).max() == approx(searched.fun, abs=5e-4)
    assert best.worst_gamma == approx(searched.fun, abs=5e-4)
    assert best.lower_bound is None


def test_chosen_ports_count_while_all_are_driven():
    middle = extracted(ports=[2, 5])
    assert middle.loads.labels[middle.loads.central] == "port 2 at θ 0°, φ 30°"
    assert middle.reflection(BUILT)[0] == approx(solved(BUILT)[:, [1, 4]].ravel())
    assert abs(solved(matching.null_feed(middle))[0, 1]) < 1e-3


def test_what_a_network_lacks_is_named():
    network = network_with(BUILT, FREQUENCY)
    with pytest.raises(InputError, match="give the pitch"):
        Loads.from_network(network, theta_deg=30)
    with pytest.raises(InputError, match="no port 7"):
        Loads.from_network(network, ports=[7])
    with pytest.raises(InputError, match="different reference impedances"):
        Loads.from_network(network.renormalised([50, 50, 50, 75, 75, 75]))
