from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from patchmom import matching
from patchmom.core.errors import InputError, PatchmomWarning
from patchmom.core.scan import Scan
from patchmom.matching import Circuit, Feed, Loads, extract, fit_circuit

pytestmark = pytest.mark.filterwarnings("error::patchmom.core.errors.PatchmomWarning")

PATCH = Circuit(0.46e-9, 110.0, 9.3e9, 15.0)
SWEEP = np.linspace(8.8e9, 9.9e9, 45)


def one_angle(frequency, impedance):
    return Loads.from_scan(Scan(frequency, np.zeros(1), np.zeros(1), impedance[:, None]))


@given(st.integers(0, 10**6))
def test_the_fit_recovers_a_circuit_in_any_band(seed):
    random = np.random.default_rng(seed)
    centre, n2 = 10 ** random.uniform(8.5, 11), random.uniform(0.05, 1)
    inductance = random.uniform(2, 90) / (2 * np.pi * centre)
    circuit = Circuit(
        inductance, random.uniform(30, 600), centre * random.uniform(0.96, 1.04), random.uniform(5, 120)
    )
    frequency = centre * np.linspace(0.94, 1.06, random.integers(5, 60))
    fit = fit_circuit(frequency, circuit.impedance(frequency, n2), n2)
    assert astuple(fit.circuit) == approx(astuple(circuit), rel=1e-7, abs=0)


def test_the_stated_uncertainties_are_the_scatter_under_noise():
    noise = 0.3 * np.random.default_rng(3).normal(size=(200, len(SWEEP), 2)) @ [1, 1j]
    fits = [fit_circuit(SWEEP, PATCH.impedance(SWEEP, 0.3) + one, 0.3) for one in noise]
    scatter = np.std([astuple(fit.circuit) for fit in fits], axis=0)
    assert np.mean([astuple(fit.uncertainty) for fit in fits], axis=0) == approx(scatter, rel=0.15, abs=0)
    assert np.mean([fit.residual for fit in fits]) == approx(0.3 * np.sqrt(2), rel=0.05)


def test_the_reference_cell_gives_its_own_reactance_and_design(cell_band, built, data):
    resonator = extract(Loads.from_scan(cell_band), built, 9.35e9)
    assert resonator.probe_reactance == approx(26.9, abs=0.1)
    # 9.35 GHz falls between this file's samples, and is solved in the other.
    solved = np.loadtxt(data / "spectral" / "cell_scan.csv", delimiter=",", skiprows=1)[[0, 3, 6], 3:] @ [
        1,
        1j,
    ]
    assert resonator.input_impedance(built)[0] == approx(solved, abs=0.01)
    best = matching.minimax(resonator)
    assert (resonator.worst_gamma(built), best.worst_gamma) == approx((0.445, 0.2799), abs=5e-4)
    assert (best.feed.offset * 1e3, best.series_reactance / 100) == approx((1.804, -0.236), abs=1e-3)


def test_a_new_length_spares_the_series_part(cell_band, built):
    study = matching.study_match(extract(Loads.from_scan(cell_band), built, 9.35e9))
    assert study.probe_alone.worst_gamma > study.minimax.worst_gamma + 0.05
    assert study.probe_and_length.worst_gamma == approx(study.minimax.worst_gamma, abs=1e-6)
    assert study.probe_and_length.lower_bound == approx(study.minimax.worst_gamma, abs=1e-6)
    # Two full-wave solvers match broadside at this length.
    assert study.exact.feed.length == approx(10.152e-3, abs=5e-6)
    assert abs(study.resonator.reflection(study.exact.feed)[0, 0]) < 0.02


def test_a_given_reactance_is_checked_against_the_data(cell_band, built):
    loads = Loads.from_scan(cell_band)
    assert extract(loads, built, 9.35e9, probe_reactance=27.5).probe_reactance == 27.5
    with pytest.warns(PatchmomWarning, match=r"32\.53 ohm, contradicts the data, which fits 26\.9"):
        assert extract(loads, built, 9.35e9, probe_reactance=32.53).probe_reactance == 32.53


def test_one_frequency_needs_a_reactance_and_cannot_check_it(built):
    loads = one_angle(np.array([9.35e9]), np.array([25 + 24j]))
    with pytest.raises(InputError, match="frequency sweep across the resonance is needed"):
        extract(loads, built, 9.35e9)
    with pytest.warns(PatchmomWarning, match="cannot be checked"):
        resonator = extract(loads, built, 9.35e9, probe_reactance=27.0)
    assert resonator.impedance.item() == approx((25 - 3j) / built.n2)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda z: z + Circuit(0.0, 6.0, 9.7e9, 60.0).impedance(SWEEP, 1), "a second mode"),
        (lambda z: z - 45j * 9.35e9 / SWEEP, "is not inductive"),
        (lambda z: Circuit(0.46e-9, 110.0, 10.4e9, 15.0).impedance(SWEEP, 0.3), "outside the fitted band"),
    ],
)
def test_a_failed_hypothesis_draws_a_warning(built, spoil, message):
    with pytest.warns(PatchmomWarning) as caught:
        extract(one_angle(SWEEP, spoil(PATCH.impedance(SWEEP, built.n2))), built, 9.35e9)
    assert any(message in str(warning.message) for warning in caught)


def test_noise_is_not_taken_for_a_second_mode(built):
    noise = 0.6 * np.random.default_rng(5).normal(size=(30, len(SWEEP), 2)) @ [1, 1j]
    sweeps = PATCH.impedance(SWEEP, built.n2) + noise
    fitted, uncertainty = np.transpose(
        [extract(one_angle(SWEEP, z), built, 9.35e9).fitted_reactance for z in sweeps]
    )
    deviations = (fitted - PATCH.probe_reactance(9.35e9)) / uncertainty
    assert np.sqrt(np.mean(deviations**2)) == approx(1, abs=0.4)


def test_the_other_time_convention_is_refused(built):
    loads = one_angle(SWEEP, PATCH.impedance(SWEEP, built.n2).conj())
    with (
        pytest.warns(PatchmomWarning, match=r"exp\(\+jwt\)"),
        pytest.raises(InputError, match="no resonator"),
    ):
        extract(loads, built, 9.35e9)


def test_a_wide_sweep_is_fitted_around_the_design_frequency(built):
    frequency = np.linspace(1e9, 20e9, 951)
    higher_mode = Circuit(0.0, 40.0, 15e9, 50.0).impedance(frequency, 1)
    resonator = extract(
        one_angle(frequency, PATCH.impedance(frequency, built.n2) + higher_mode), built, 9.35e9
    )
    # Below its resonance the higher mode adds about an ohm of inductance.
    assert resonator.probe_reactance == approx(PATCH.probe_reactance(9.35e9) + 1, abs=0.2)


def test_data_with_a_series_part_and_a_new_length_is_predicted(built):
    fitted = built.with_series(-30.0, 9.35e9)
    impedance = PATCH.impedance(SWEEP, built.n2) - 30j * 9.35e9 / SWEEP
    resonator = extract(one_angle(SWEEP, impedance), fitted, 9.35e9, band=(9.21e9, 9.52e9))
    other, frequency = Feed(1.02 * built.length, 2e-3, inductance=0.1e-9), resonator.frequency
    longer = replace(PATCH, inductance=PATCH.inductance + 0.1e-9, resonance=PATCH.resonance / 1.02)
    assert resonator.probe_reactance == approx(PATCH.probe_reactance(9.35e9))
    assert frequency[[0, resonator.design_row, -1]] == approx([9.21e9, 9.35e9, 9.52e9])
    assert resonator.input_impedance(other)[:, 0] == approx(longer.impedance(frequency, other.n2), abs=1e-3)


def test_an_unsolved_angle_is_left_out_with_a_warning(cell_band, built):
    impedance = cell_band.impedance.copy()
    impedance[5, 2] = impedance[0, 1] = np.nan
    with pytest.warns(PatchmomWarning, match="leaves out angles.*θ 60°"):
        resonator = extract(Loads.from_scan(replace(cell_band, impedance=impedance)), built, 9.35e9)
    assert list(resonator.loads.theta_deg) == [0, 30]
    assert np.isfinite(resonator.impedance).all()


def test_bad_input_says_what_is_needed(cell_band, built):
    loads = Loads.from_scan(cell_band)
    with pytest.raises(InputError, match="probe away from the centre is needed"):
        extract(loads, Feed.from_offset(built.length, 0.0), 9.35e9)
    with pytest.raises(InputError, match=r"outside the data, which covers 8\.8 to 9\.9 GHz"):
        extract(loads, built, 10.5e9)
    with pytest.raises(InputError, match="passive data is needed"):
        extract(replace(loads, impedance=loads.impedance - 40), built, 9.35e9)
    with pytest.raises(InputError, match="it holds theta = 0, 30, 60"):
        Loads.from_scan(cell_band, theta_deg=[0, 45])
    with pytest.raises(InputError, match="between the nearer radiating edge"):
        Feed(built.length, 6e-3)
