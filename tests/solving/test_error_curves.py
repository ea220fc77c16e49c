"""The estimate of the mesh's error, on circuits whose limit is known."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from patchmom.solving.accuracy.difference import difference, telling_rows
from patchmom.solving.accuracy.estimate import OnMesh, mesh_error
from patchmom.solving.accuracy.locus import Locus
from patchmom.solving.accuracy.meshes import Family

BAND = np.linspace(0.95e9, 1.05e9, 101)
CUBIC = Family(order=3, doubt=0.25, finest_level=8)


def resonators(frequencies, modes, reactance=10.0):
    """Parallel resonators of 50 ohm, each a (frequency, Q), in series with a reactance."""
    z = 1j * reactance + sum(50 / (1 + 1j * q * (frequencies / f - f / frequencies)) for f, q in modes)
    return Locus.of(frequencies, ((z - 50) / (z + 50))[:, None, None])


def on_level(level, q, frequencies=BAND, shift=0.03, order=3):
    return OnMesh(resonators(frequencies, [(1e9 * (1 + shift / level**order), q)]), 1 / level)


def with_companion(own, level, q):
    return [on_level(level, q, own.locus.frequencies[telling_rows(own.locus)])]


def true_error(s, q, frequencies=BAND):
    return abs(s - resonators(frequencies, [(1e9, q)]).s)[:, :, 0, 0]


def test_s_is_read_between_frequencies_and_goes_straight_on_beyond_them():
    locus, shifts = resonators(BAND, [(1e9, 40)]), np.full((len(BAND), 1), 4e-4)
    moved = locus.moved(np.arange(len(BAND)), shifts)
    assert abs(moved - resonators(BAND * 1.0004, [(1e9, 40)]).s).max() < 1e-4
    assert abs(locus.moved(np.array([100]), np.array([[0.02]]))).max() < 2


@pytest.mark.parametrize("offset", [0, 0.002, 0.005])
def test_a_resonance_as_narrow_as_a_step_of_the_sweep_is_still_read(offset):
    sparse, modes = BAND[::10], [(1e9 * (1 + offset), 200)]
    locus = resonators(sparse, modes)
    assert abs(np.diff(locus.s, axis=0)).max() > 0.6 and locus.is_resolved
    moved = locus.moved(np.arange(10), np.full((10, 1), 0.004))
    assert abs(moved - resonators(sparse[:10] * 1.004, modes).s).max() < 1e-4


def test_resonances_that_crowd_between_the_frequencies_are_not_read():
    assert not resonators(BAND[::10], [(0.992e9, 200), (1.003e9, 200), (1.012e9, 200)]).is_resolved


def test_noise_on_a_straight_line_makes_no_false_pole():
    line = 0.5 * np.linspace(-1, 1, len(BAND)).reshape(-1, 1, 1, 1)
    noisy = Locus(BAND, line + 1e-4 * np.random.default_rng(0).normal(size=line.shape) + 0j)
    assert abs(noisy.moved(np.arange(100), 5e5 / BAND[:100, None]) - (line[1:] + line[:-1]) / 2).max() < 1e-3


@pytest.mark.parametrize("frequencies", [BAND[::5], BAND[3::10], BAND[6::10]], ids=["21", "before", "beyond"])
def test_a_sparse_sweep_of_a_high_q_needs_few_frequencies_too(frequencies):
    own = on_level(3, 300, frequencies)
    others = with_companion(own, 1.5, 300)
    assert len(others[0].locus.frequencies) <= 2
    error = mesh_error(own, others, CUBIC)
    assert error.largest == approx(1.25 * true_error(own.locus.s, 300, frequencies).max(), rel=0.15)


@pytest.mark.parametrize("q", [5, 40, 300])
@pytest.mark.parametrize("other", [1.5, 2, 4])
def test_two_frequencies_on_another_mesh_give_the_error_over_the_band(q, other):
    own = on_level(3, q)
    others = with_companion(own, other, q)
    error = mesh_error(own, others, CUBIC)
    true = true_error(own.locus.s, q)
    assert len(others[0].locus.frequencies) <= 2
    assert error.largest == approx(1.25 * true.max(), rel=0.08)
    assert (error.in_s > 0.9 * true).all()
    assert error.in_frequency == approx(1.25 * 0.03 / 27, rel=0.05)


def test_each_resonance_gets_a_shift_of_its_own():
    own = resonators(BAND, [(0.97e9, 100), (1.03e9, 100)])
    rows = telling_rows(own)
    found = difference(own, resonators(BAND[rows], [(0.97e9 * 1.002, 100), (1.03e9 * 0.999, 100)]))
    assert len(rows) == 3 and found.shift[[20, 80], 0] == approx([0.002, -0.001], rel=0.1)


def test_an_error_that_is_no_shift_is_not_missed():
    own = OnMesh(resonators(BAND, [(1e9, 40)], 10 + 10 / 27), 1 / 3)
    other = OnMesh(resonators(BAND[telling_rows(own.locus)], [(1e9, 40)], 10 + 10 / 8), 1 / 2)
    assert (true_error(own.locus.s, 40) < 1.5 * mesh_error(own, [other], CUBIC).in_s).all()


@pytest.mark.parametrize("frequencies", [BAND, BAND[50:51], BAND[::25]], ids=["band", "one", "sparse"])
def test_extrapolation_comes_nearer_and_stays_within_its_bar(frequencies):
    own = on_level(3, 20, frequencies)
    error = mesh_error(own, with_companion(own, 2, 20), CUBIC, extrapolate=True)
    before, after = (true_error(s, 20, frequencies).max() for s in (own.locus.s, error.extrapolated))
    assert after < error.largest < 0.4 * before


def test_extrapolation_gives_a_lossless_network_no_gain():
    def turned(angle):
        return Locus.of(BAND[:1], np.exp(1j * angle).reshape(1, 1, 1))

    error = mesh_error(OnMesh(turned(0.03), 1 / 3), [OnMesh(turned(0.1), 1 / 2)], CUBIC, extrapolate=True)
    assert error.extrapolated.item() == approx(1, abs=2e-3) and abs(error.extrapolated) <= 1 + 1e-12


def test_three_meshes_that_converge_slowly_widen_the_bar():
    far, near, own = (on_level(level, 20, shift=0.005, order=1.5) for level in (2, 3, 5))
    assumed, observed = (mesh_error(own, others, CUBIC) for others in ([near], [far, near]))
    assert assumed.largest < true_error(own.locus.s, 20).max() < observed.largest
    assert observed.order == approx(1.5, abs=0.05)


def test_meshes_that_turn_back_are_not_extrapolated():
    far, near, own = on_level(2, 20), on_level(3, 20, shift=-0.01), on_level(4, 20)
    error = mesh_error(own, [far, near], CUBIC, extrapolate=True)
    assert error.extrapolated is None and error.largest > true_error(own.locus.s, 20).max()


def test_meshes_that_agree_by_chance_give_no_zero():
    own = on_level(3, 100)
    twin = OnMesh(own.locus, 1 / 2)
    assert mesh_error(own, [twin], CUBIC).largest > 0
    assert mesh_error(own, [twin], Family(order=3, usual_shift=0.03)).largest > 0.02


def test_a_singular_point_stays_one_and_does_not_spread():
    own = on_level(3, 40)
    own.locus.s[50] = np.nan
    error = mesh_error(own, with_companion(own, 2, 40), CUBIC, extrapolate=True)
    assert np.flatnonzero(np.isnan(error.in_s)).tolist() == [50]
    assert np.flatnonzero(np.isnan(error.extrapolated)).tolist() == [50]
    assert np.nanmax(true_error(error.extrapolated, 40)) < error.largest


@pytest.mark.parametrize("frequency", [0.997e9, 1e9, 1.004e9])
def test_at_one_frequency_a_guide_lets_a_sharp_resonance_be_extrapolated(frequency):
    one, band = np.array([frequency]), frequency * (1 + 1e-3 * np.arange(-4, 15))
    own = replace(on_level(3, 200, one), guide=on_level(2, 200, band).locus)
    error = mesh_error(own, [on_level(2, 200, one)], CUBIC, extrapolate=True)
    before, after = (true_error(s, 200, one).item() for s in (own.locus.s, error.extrapolated))
    assert after < 0.03 * before and after < error.largest < 0.4 * before


@pytest.mark.parametrize("extrapolate", [False, True])
def test_a_last_step_that_is_small_by_chance_neither_narrows_nor_inflates_the_bar(extrapolate):
    far, own = on_level(2, 20), on_level(4, 20)
    near = OnMesh(resonators(BAND, [(1e9 * (1 + 0.032 / 64), 20)], 10.05), 1 / 3)
    error = mesh_error(own, [far, near], CUBIC, extrapolate=extrapolate)
    true = true_error(error.extrapolated if extrapolate else own.locus.s, 20).max()
    assert true / 1.5 < error.largest < 2 * true


def test_a_finer_mesh_whose_curve_is_no_longer_resolved_is_judged_by_the_last_alone():
    far, near, own = (
        on_level(2, 20000, BAND[50:51]),
        on_level(3, 20000, shift=0.027),
        on_level(4, 20000, shift=0.001),
    )
    assert not own.locus.is_resolved
    assert mesh_error(own, [far, near], CUBIC).largest == mesh_error(own, [near], CUBIC).largest


def test_the_skirt_of_another_resonance_does_not_draw_the_second_mesh_off_the_main_one():
    own = resonators(BAND, [(1e9, 30), (1.07e9, 30)])
    speeds = own.speeds[:, 0]
    assert speeds[-1] > speeds[-2], "the band ends on a skirt"
    assert speeds[telling_rows(own, with_quiet=False)].max() > 0.7 * speeds.max()
