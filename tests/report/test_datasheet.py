"""The data sheet against closed forms, and the ways a result shows itself in a notebook."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import patchmom
from patchmom.results.datasheet.main_beam import main_beam
from patchmom.results.datasheet.match import band_figures
from patchmom.results.datasheet.wording import datasheet_table


@pytest.mark.parametrize(("q", "points"), [(10, 41), (60, 61), (250, 201)])
def test_the_band_of_a_matched_resonator_is_two_thirds_over_its_q(q, points):
    frequency = np.linspace(0.9e9, 1.1e9, points)
    detuning = q * (frequency / 1.0013e9 - 1.0013e9 / frequency)
    found = band_figures(frequency, (-1j * detuning / (2 + 1j * detuning))[:, None], 1e9)
    assert found["best_match"]["frequency_hz"] == approx(1.0013e9, rel=0.01 / q)
    assert found["best_match"]["reflection_db"] < -45
    assert found["band_10db"]["fractional"] == approx(2 / (3 * q), rel=0.01)
    assert found["band_10db"]["complete"]


def test_a_band_that_the_sweep_cuts_short_says_so():
    found = band_figures(np.linspace(1e9, 2e9, 11), np.linspace(0.1, 0.6, 11)[:, None] + 0j, 1e9)
    assert found["best_match"]["at_end_of_sweep"] and not found["band_10db"]["complete"]


def test_a_uniform_line_of_huygens_sources_has_the_textbook_beam():
    length = 12  # wavelengths, along x; the field is along y, with a tenth of it along x

    def field(theta, phi):
        level = np.sinc(length * np.sin(theta) * np.cos(phi)) * (1.1 + 0.9 * np.cos(theta))
        co, cross = np.c_[np.sin(phi), np.cos(phi)], np.c_[np.cos(phi), -np.sin(phi)]
        return level[:, None] * (co + 0.1j * cross)

    found = main_beam(field, (0, 0), np.pi * length).figures()
    assert (found["e_plane"]["plane"], found["h_plane"]["plane"]) == ("yz-plane", "xz-plane")
    assert found["h_plane"]["beamwidth_deg"] == approx(np.degrees(0.886 / length), rel=0.003)
    assert found["e_plane"]["beamwidth_deg"] == approx(
        2 * np.degrees(np.arccos((2**0.5 - 1.1) / 0.9)), abs=0.1
    )
    assert found["side_lobe_db"] == approx(-13.29, abs=0.06)
    assert (found["front_to_back_db"], found["cross_polar_db"]) == approx((20, -20), abs=0.01)


def test_a_solved_dipole_and_a_helix(solved):
    dipole, helix = (patchmom.load_result(solved(name)).summary["datasheet"] for name in ("dipole", "helix"))
    assert dipole["e_plane"]["beamwidth_deg"] == approx(78, abs=1.5)
    assert dipole["h_plane"]["beamwidth_deg"] is dipole["side_lobe_db"] is None
    assert (dipole["directivity_dbi"], dipole["front_to_back_db"]) == approx((2.15, 0), abs=0.05)
    gamma = 10 ** (dipole["reflection_db"] / 20)
    assert dipole["vswr"] == approx((1 + gamma) / (1 - gamma))
    assert dipole["total_efficiency"] == approx(1 - gamma**2, abs=0.002)
    # With no ground, this right-handed helix fires backwards, and seen from there its current turns to the left.
    assert helix["peak_theta_deg"] > 120 and helix["polarisation"] == "left-hand circular"


@pytest.mark.parametrize(
    ("antenna", "methods"),
    [("dipole", "reflection impedance smith currents pattern"), ("lattice", "reflection smith scan gain")],
)
def test_plot_methods_draw_on_the_axes_that_they_are_given(solved, antenna, methods):
    result = patchmom.load_result(solved(antenna))
    for name in methods.split():
        axes = Figure().subplots()
        assert getattr(result, f"plot_{name}")(axes) is axes
        assert axes.has_data()


def test_a_case_and_a_result_show_themselves_with_their_text_as_text(solved):
    shown = patchmom.new("2.45 GHz", "FR-4", "1.6 mm", name="<b>mine</b>")._repr_html_()
    assert "&lt;b&gt;mine" in shown and "1.6 mm of FR-4" in shown and shown.count("<img") == 2
    assert "Best match" in patchmom.load_result(solved("dipole"))._repr_html_()


def test_a_match_deeper_than_the_mesh_can_tell_says_so(solved):
    summary = patchmom.load_result(solved("dipole")).summary
    summary["datasheet"]["best_match"]["reflection_db"] = -71.4

    def best_match(error):
        rows = datasheet_table(summary | {"error_estimates": {"mesh": error}})[2]
        return dict(rows)["Best match"]

    assert "up to -38 dB" in best_match(0.013)
    assert "up to" not in best_match(1e-5) + best_match(None)
