import numpy as np
import pytest
from pytest import approx

from patchmom.array import (
    ModulePower,
    array_factor,
    element_gain,
    grid_positions,
    measure_lobes,
    scan_loss_db,
    steering_weights,
    taper_weights,
)
from patchmom.core.constants import C0
from patchmom.core.errors import InputError, PatchmomWarning

ANGLES = np.linspace(-90, 90, 901)


def line_lobes(theta=0, weights=1.0, pitch=0.5, count=16, **options):
    positions = grid_positions(count, pitch)
    field = array_factor(positions, weights * steering_weights(positions, C0, theta), C0, ANGLES)
    return measure_lobes(ANGLES, abs(field) ** 2, near_deg=theta, **options)


@pytest.mark.parametrize(("theta", "width"), [(0, 6.349), (30, 7.337), (60, 12.972)])
def test_sixteen_isotropic_sources_have_the_papers_widths(theta, width):
    lobes = line_lobes(theta)
    assert lobes.width_deg == approx(width, abs=5e-4)
    assert (lobes.peak, lobes.peak_deg) == approx((256, theta), abs=1e-3)
    assert lobes.first_sidelobe_db == approx(-13.147, abs=5e-4)


def test_two_sources_have_a_half_power_width_of_sixty_degrees():
    lobes = line_lobes(count=2, level_db=10 * np.log10(0.5))
    assert lobes.width_deg == approx(60, abs=1e-5)
    assert lobes.first_sidelobe_db is None


def test_a_grating_lobe_is_a_sidelobe_and_not_the_beam():
    lobes = line_lobes(40, pitch=0.9)
    assert lobes.peak_deg == approx(40, abs=1e-3)
    assert (lobes.first_sidelobe_db, lobes.highest_sidelobe_db) == approx((-13.147, 0), abs=1e-3)


@pytest.mark.parametrize(("name", "slack"), [("chebyshev", 0.01), ("taylor", 0.6)])
@pytest.mark.parametrize("level", [25, 35])
def test_tapers_reach_their_sidelobe_level(name, slack, level):
    lobes = line_lobes(weights=taper_weights(name, 24, sidelobe_db=level), count=24)
    assert lobes.highest_sidelobe_db == approx(-level, abs=slack)


def test_a_planar_taper_is_the_product_of_two_lines():
    along_x = np.cos(np.pi * (np.arange(5) - 2) / 5)
    assert taper_weights("cosine", (5, 3)).reshape(3, 5) == approx(np.outer([0.5, 1, 0.5], along_x))
    with pytest.raises(InputError, match="choose from"):
        taper_weights("gauss", 4)


def test_module_power_gives_the_papers_table():
    power = ModulePower(0.469)
    assert (power.accepted, power.returned) == approx((0.780, 0.220), abs=5e-4)
    assert (power.one_way_loss_db, power.two_way_loss_db) == approx((1.08, 2.16), abs=5e-3)
    assert ModulePower(10**-0.5).accepted == approx(0.90)
    assert ModulePower(1.1).one_way_loss_db == np.inf


def test_scan_loss_gives_the_projected_area_law_and_the_papers_lattice():
    assert scan_loss_db([0, 60]) == approx([0, 10 * np.log10(2)])
    assert scan_loss_db(60, 0.3628, 0.7405) == approx(0.17, abs=5e-3)


def test_a_matched_half_wave_cell_has_a_gain_of_pi_until_a_grating_lobe_shares_it():
    assert element_gain((0.5, 0.5), C0, [0, 60], [0, 0.5]) == approx([np.pi, np.pi * 0.5 * 0.75])
    onset = np.degrees(np.arcsin(1 / 0.7 - 1))
    with pytest.warns(PatchmomWarning, match="grating lobe"):
        gain = element_gain((0.5, 0.7), C0, [onset - 0.1, onset + 0.1], 0, phi_deg=90)
    assert list(np.isnan(gain)) == [False, True]
