import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from patchmom.core.errors import InputError
from patchmom.core.network import Network
from patchmom.core.scan import Scan

references = st.lists(st.floats(1, 500), min_size=3, max_size=3)


@given(old=references, new=references)
def test_renormalising_keeps_the_impedance_matrix(old, new):
    z = np.random.default_rng(0).normal(size=(2, 3, 6)).view(complex) * 20 + 90 * np.eye(3)
    assert Network.from_z([1, 2], z, old).renormalised(new).z == approx(z, rel=1e-8)


def test_a_through_between_unequal_ports_conserves_power():
    s = Network(1e9, [[[0, 1], [1, 0]]]).renormalised([50, 200]).s[0]
    assert s == approx(np.array([[0.6, 0.8], [0.8, -0.6]]))


def test_interpolation_is_exact_for_a_cubic_and_never_extrapolates():
    frequency = np.linspace(1e9, 2e9, 5)
    network = Network(frequency, 0.1j * (frequency[:, None, None] / 1e9) ** 3)
    assert network.at(1.1e9).s.item() == approx(0.1331j)
    with pytest.raises(InputError, match=r"2\.1 GHz is outside"):
        network.at(2.1e9)


def test_scikit_rf_sees_the_same_impedances():
    network = Network.from_z(1e9, [[[60, 5j], [7j, 30]]], [50, 75])
    assert network.to_skrf().z == approx(network.z)


@pytest.mark.parametrize(
    ("frequency", "s", "reference", "message"),
    [
        ([1, 2], np.zeros((1, 1, 1)), 50, "shaped"),
        ([2, 1], np.zeros((2, 1, 1)), 50, "must increase"),
        ([1], [[[np.nan]]], 50, "not finite"),
        ([1], [[[0]]], 50 + 1j, "real, positive"),
    ],
)
def test_bad_networks_are_refused(frequency, s, reference, message):
    with pytest.raises(InputError, match=message):
        Network(frequency, s, reference)


def test_a_scan_keeps_its_flagged_points():
    scan = Scan(np.array([1e9]), np.zeros(2), np.zeros(2), np.array([[150, np.nan]], complex), 75.0)
    assert scan.reflection[0, 0] == approx(1 / 3) and np.isnan(scan.reflection[0, 1])
