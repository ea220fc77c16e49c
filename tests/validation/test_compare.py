from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from patchmom.core.errors import InputError
from patchmom.core.network import Network
from patchmom.core.scan import Scan
from patchmom.validation import compare, compare_patterns, read_network
from patchmom.validation.reference import OPENEMS

BAND = np.linspace(8.8e9, 9.9e9, 111)


def with_inductance(network, henries, shift=0.0):
    frequency = network.frequency * (1 + shift)
    z = network.z + 2j * np.pi * frequency[:, None, None] * henries * np.eye(network.ports)
    return Network.from_z(frequency, z, network.reference)


@given(shift=st.floats(-0.04, 0.04), henries=st.floats(-0.4e-9, 1.5e-9))
def test_a_planted_shift_and_inductance_are_recovered(resonator, shift, henries):
    found = compare(resonator(BAND), with_inductance(resonator(BAND), henries, shift))
    assert found.resonance_shift == approx(shift, abs=1e-6)
    assert found.series_inductance == approx(henries, abs=1e-13)
    assert found.parts["remainder"].largest < 1e-4


def test_the_same_in_a_coupled_array(data):
    array = read_network(data / "openems/line4.s4p")
    found = compare(array, with_inductance(array, 0.11e-9, -0.006))
    assert (found.resonance_shift, found.series_inductance / 1e-9) == approx((-0.006, 0.11), rel=1e-3)


def test_coarse_fdtd_against_finite_elements(data):
    coarse, fine = read_network(OPENEMS / "element_level3.s1p"), read_network(data / "fem/element.s1p")
    found = compare(coarse, fine)
    assert found.peaks == approx((9.2287e9, 9.2817e9), abs=1e5)
    assert found.resonance_shift == approx(0.0057, abs=0.0003)
    assert not found.agrees and not found.parts["remainder"].exceeds_uncertainty
    planted = compare(coarse, with_inductance(fine, 0.1e-9))
    assert (planted.series_inductance - found.series_inductance) / 0.1e-9 == approx(1, rel=0.01)


def test_grids_and_reference_impedances_are_aligned(resonator):
    found = compare(resonator(BAND), resonator(np.linspace(9e9, 10.5e9, 40), reference=75.0))
    assert found.max_s_difference < 1e-5 and found.frequency[0] == 9e9 and "renormalised" in found.notes[0]


def test_a_difference_of_another_kind_stays_in_the_remainder(resonator):
    found = compare(resonator(BAND), Network.from_z(BAND, resonator(BAND).z + 10))
    assert found.parts["remainder"].exceeds_uncertainty and "do not explain" in found.notes[-1]


def test_a_shift_past_the_band_is_not_passed_off_as_fitted(resonator):
    assert "do not explain" in compare(resonator(BAND), resonator(BAND, resonance=10.2e9)).notes[-1]


def test_likely_slips_are_named_and_ports_can_be_paired(resonator):
    one = resonator(BAND)
    assert "time conventions" in compare(one, Network(BAND, one.s.conj())).notes[-1]
    two = Network(BAND, one.s * np.array([[1, 0.1], [0.1, 0.3]]))
    reverse = Network(BAND, two.s[:, ::-1, ::-1])
    assert "reverse order" in compare(two, reverse).notes[-1]
    assert compare(two, reverse, ports_b=[2, 1]).max_s_difference < 1e-12
    assert compare(one, reverse, ports_b=[2]).max_s_difference < 1e-12


def test_scans_are_paired_by_direction_and_one_frequency_gives_no_shift():
    ohms, hertz = np.array([[25 + 24j, 32 + 26j, np.nan]]), np.array([9.35e9])
    a = Scan(hertz, np.array([0.0, 30, 60]), np.zeros(3), ohms)
    b = Scan(hertz, np.array([60.0, 30, 0]), np.array([0.0, 0, 90]), ohms[:, ::-1] + 43j, 75.0)
    found = compare(a, b)
    assert (
        found.resonance_shift is None
        and found.port_reactance(9.35e9) == approx(43)
        and len(found.labels) == 2
    )


def test_refusals(resonator, line):
    with pytest.raises(InputError, match="no frequency in common"):
        compare(resonator(BAND), resonator(BAND + 2e9))
    with pytest.raises(InputError, match="A has 1 ports and B has 4"):
        compare(resonator(BAND), line.network)


def test_patterns_are_compared_at_one_power_and_origin(dipole):
    moved = dipole.scaled(3j).with_origin((0.01, 0, 0))
    same = compare_patterns(dipole, moved)
    assert (same.field_difference, same.phase_deg, same.quantity) == (approx(0), approx(90), "realised gain")
    lossy = compare_patterns(dipole, replace(moved, incident_power=2 * moved.incident_power))
    assert (lossy.peak_difference_db, lossy.field_difference) == approx((-3.0103, 1 - 0.5**0.5), rel=1e-4)
