import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from patchmom.array import (
    active_response,
    band_response,
    coupling_table,
    grid_positions,
    matched_band,
    partial_row_sums,
    passive_band,
    scan_response,
)
from patchmom.core.constants import C0
from patchmom.core.errors import InputError, PatchmomWarning
from patchmom.core.network import Network


def passive_impedance(random, ports):
    """Not reciprocal, so that a transposed matrix shows."""
    root, lossless = random.normal(size=(2, ports, ports)) + 1j * random.normal(size=(2, ports, ports))
    return 20 * root @ root.conj().T + 15 * (lossless - lossless.conj().T)


@given(st.integers(0, 10**6), st.integers(1, 9))
def test_active_reflection_equals_a_direct_solve_with_all_ports_driven(seed, ports):
    random = np.random.default_rng(seed)
    z, reference = passive_impedance(random, ports), random.uniform(25, 100, ports)
    waves = random.normal(size=ports) + 1j * random.normal(size=ports)
    sources = 2 * np.sqrt(reference) * waves
    currents = np.linalg.solve(z + np.diag(reference), sources)
    voltages = z @ currents
    impedance = voltages / currents

    response = active_response(Network.from_z([1e9], z[None], reference), waves)

    assert response.impedance[0] == approx(impedance, rel=1e-10)
    assert response.reflection[0] == approx((impedance - reference) / (impedance + reference), rel=1e-10)
    accepted = np.vdot(currents, voltages).real / np.sum(abs(waves) ** 2)
    assert response.mismatch_efficiency[0] == approx(accepted, rel=1e-10)


def test_a_port_with_zero_weight_gives_nan_and_the_inputs_are_untouched(dipoles):
    array = dipoles(4)
    network, weights = array.network, np.array([1, 0, 1j, 2])
    before = [value.copy() for value in (weights, network.s, array.positions)]

    response = scan_response(network, array.positions, array.frequency, [0, 20], weights=weights)
    plain = active_response(network, weights)

    assert np.isnan(response.reflection[:, 1]).all() and np.isnan(response.impedance[:, 1]).all()
    driven = abs((network.s[0] @ weights)[[0, 2, 3]] / weights[[0, 2, 3]])
    assert plain.rms[0] == response.rms[0] == approx(np.sqrt(np.mean(driven**2)))
    assert (plain.worst[0], plain.worst_port[0]) == (approx(driven.max()), [1, 3, 4][driven.argmax()])
    for kept, now in zip(before, (weights, network.s, array.positions), strict=True):
        assert np.array_equal(kept, now)


def test_planar_steering_numbers_ports_with_x_fastest():
    network = Network.from_z([2e9], passive_impedance(np.random.default_rng(1), 6)[None])
    k, theta, phi = 2 * np.pi * 2e9 / C0, np.radians(40), np.radians(25)
    waves = [
        np.exp(-1j * k * np.sin(theta) * (column * 0.07 * np.cos(phi) + row * 0.09 * np.sin(phi)))
        for row in range(2)
        for column in range(3)
    ]
    response = scan_response(network, grid_positions((3, 2), (0.07, 0.09)), 2e9, 40, 25)
    assert response.reflection[0] == approx(network.s[0] @ waves / waves)
    assert response.mismatch_efficiency == approx(1 - response.rms**2)


def test_band_response_holds_the_angle_at_every_frequency():
    random, positions = np.random.default_rng(2), grid_positions(3, 0.1)
    network = Network.from_z([1e9, 2e9], [passive_impedance(random, 3) for _ in range(2)])
    swept = band_response(network, positions, 35).reflection
    for row, frequency in enumerate(network.frequency):
        assert swept[row] == approx(scan_response(network, positions, frequency, 35).reflection[0])


def test_partial_sums_run_from_the_passive_to_the_active_reflection(dipoles):
    array = dipoles(5)
    s = array.network.s[0]
    distances, sums = partial_row_sums(array.network, array.positions, array.frequency, 2)
    assert distances == approx([0, 0.05, 0.10, 0.15])
    assert sums == approx([s[1, 1], s[1, :3].sum(), s[1, :4].sum(), s[1].sum()])


def test_coupling_is_symmetrised_and_states_its_precision():
    network = Network([1e9], [[[0.2, 0.11j, 0.01], [0.09j, 0.2, 0.1], [0.01, 0.1, 0.2]]])
    table = coupling_table(network, grid_positions(3, 0.1), 1e9, 1)
    assert [entry.port for entry in table] == [1, 2, 3]
    assert (table[1].level_db, table[1].phase_deg) == approx((-20, 90))
    assert table[1].precision_db == approx(20 * np.log10(1.2))


def resonant(frequency, centre):
    detuning = 40 * (frequency / centre - 1)
    return -1j * detuning / (2 + 1j * detuning)


def test_bandwidth_of_a_matched_resonator_between_coarse_samples():
    frequency = np.linspace(0.95e9, 1.05e9, 21)
    # |G|^2 = 0.1 at a detuning of 2/3.
    band = matched_band(frequency, resonant(frequency, 1e9))
    assert (band.low, band.high) == approx((1e9 * (1 - 1 / 60), 1e9 * (1 + 1 / 60)), abs=2e4)
    assert not band.clipped
    assert matched_band(frequency[8:], resonant(frequency[8:], 1e9)).clipped
    assert matched_band(frequency[:4], resonant(frequency[:4], 1e9)) is None


def test_passive_band_is_where_every_port_is_matched():
    frequency = np.linspace(0.95e9, 1.05e9, 41)
    own = np.column_stack([resonant(frequency, 0.995e9), resonant(frequency, 1.005e9)])
    band = passive_band(Network(frequency, own[:, :, None] * np.eye(2)))
    assert (band.low, band.high) == approx((1.005e9 * (1 - 1 / 60), 0.995e9 * (1 + 1 / 60)), abs=2e4)


def test_of_two_bands_the_nearest_or_the_widest_is_taken():
    frequency = np.linspace(1e9, 2e9, 401)
    gamma = resonant(frequency, 1.2e9) * resonant(frequency, 1.8e9)
    assert matched_band(frequency, gamma, around=1.3e9).high < 1.3e9 < matched_band(frequency, gamma).low


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"frequency": 5e9}, "outside the data"),
        ({"weights": [0, 0]}, "every weight is zero"),
        ({"weights": [1, 1, 1]}, "3 weights for 2 ports"),
        ({"theta_deg": 120}, "between -90 and 90"),
        ({"positions": grid_positions(3, 0.1)}, "3 element positions for 2 ports"),
        ({"network": Network([1e9], [[[0.6, 0.6], [0.6, 0.6]]])}, "not passive"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    good = {"network": Network([1e9], np.full((1, 2, 2), 0.1)), "positions": grid_positions(2, 0.1)}
    with pytest.raises(InputError, match=message):
        scan_response(**good | {"frequency": 1e9, "theta_deg": 0} | change)


def test_gain_away_from_the_frequency_and_a_coarse_sweep_are_warned_of():
    with pytest.warns(PatchmomWarning, match="not passive: at 3 GHz"):
        scan_response(Network([1e9, 2e9, 3e9], [[[0.1]], [[0.2]], [[1.3]]]), [[0, 0]], 1e9, 0)
    with pytest.warns(PatchmomWarning, match="finer sweep"):
        scan_response(Network([1e9, 2e9], [[[0.8]], [[-0.8]]]), [[0, 0]], 1.5e9, 0)
