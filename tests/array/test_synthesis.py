from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from patchmom.array import EmbeddedArray, deembed, mirrored, phase_sign, steering_weights, taper_weights
from patchmom.core.errors import InputError, PatchmomWarning
from patchmom.core.network import Network


def embedded(array, patterns, **options):
    return EmbeddedArray.from_patterns(patterns, array.positions, array.frequency, **options)


def scaled(pattern, factor, **changes):
    return replace(pattern, e_theta=pattern.e_theta * factor, e_phi=pattern.e_phi * factor, **changes)


def test_superposition_equals_a_direct_solve_between_the_samples(dipoles):
    array = dipoles((4, 3))
    waves = taper_weights("cosine", (4, 3)) * steering_weights(array.positions, array.frequency, 35, 20)
    total = embedded(array, array.patterns()).pattern(waves)
    e_theta, e_phi = array.field(waves, total.theta_deg, total.phi_deg)
    assert len(total.theta_deg) > 37
    assert np.hypot(abs(total.e_theta - e_theta), abs(total.e_phi - e_phi)).max() < 1e-3 * abs(e_phi).max()


@pytest.mark.parametrize(("count", "theta", "phi"), [(24, 0, 0), (24, 50, 0), ((4, 3), 30, 52)])
def test_a_lossless_array_radiates_what_it_accepts(dipoles, count, theta, phi):
    array = dipoles(count)
    beam = embedded(array, array.patterns(3), network=array.network).beam(theta, phi)
    waves = steering_weights(array.positions, array.frequency, theta, phi)
    accepted = 1 - np.mean(abs(array.network.s[0] @ waves) ** 2)
    assert beam.directivity_dbi == approx(beam.gain_dbi, abs=0.01)
    assert beam.realised_gain_dbi - beam.gain_dbi == approx(10 * np.log10(accepted))
    assert beam.lobes.peak_deg == approx(theta, abs=4)


def test_pattern_multiplication_adds_ten_log_n(dipoles):
    single, array = dipoles(1), dipoles(8)
    element = scaled(single.patterns()[1], 2, incident_power=4.0)
    alone = EmbeddedArray.from_element(element, single.positions, single.frequency).beam()
    line = EmbeddedArray.from_element(element, array.positions, array.frequency).beam()
    assert alone.directivity_dbi == approx(10 * np.log10(1.5))
    assert alone.realised_gain_dbi == approx(10 * np.log10(1.5 * (1 - abs(single.network.s.item()) ** 2)))
    assert line.realised_gain_dbi - alone.realised_gain_dbi == approx(10 * np.log10(8))


def test_the_phase_sign_is_found_from_the_data(dipoles):
    array = dipoles(6)
    patterns = array.patterns()
    local = {port: deembed(one, array.positions[port - 1], array.frequency) for port, one in patterns.items()}
    reverse = {7 - port: one for port, one in patterns.items()}
    for given, sign in ((patterns, 1), (local, 0), (reverse, -1)):
        assert phase_sign(given, array.positions, array.frequency) == (sign, approx(sign, abs=0.06))

    with pytest.warns(PatchmomWarning, match="its own element as phase origin"):
        restored = embedded(array, local)
    assert restored.beam(30).intensity == approx(embedded(array, patterns).beam(30).intensity)
    with pytest.warns(PatchmomWarning, match="opposite sign"):
        assert embedded(array, reverse).beam(30).lobes.peak_deg == approx(-30, abs=2)
    with pytest.warns(PatchmomWarning, match="check the pitch"):
        phase_sign(patterns, array.positions * 1.6, array.frequency)


def test_half_a_line_and_its_mirror_image_make_the_whole(dipoles):
    array = dipoles(6)
    patterns = array.patterns(3)
    half = {port: patterns[port] for port in (1, 2, 3)}
    completed, whole = embedded(array, half), embedded(array, patterns).beam(25).intensity
    assert completed.origins[3:] == ("mirror image of 3", "mirror image of 2", "mirror image of 1")
    assert completed.beam(25).intensity == approx(whole)

    from_the_end = {port: deembed(one, array.positions[-1], array.frequency) for port, one in half.items()}
    with pytest.warns(PatchmomWarning, match="mirror images are approximate"):
        assert embedded(array, from_the_end).beam(25).intensity == approx(whole, abs=0.02 * whole.max())


def test_mirror_images_equal_the_opposite_ports(dipoles):
    patterns = dipoles((2, 2)).patterns()
    for axis, port, sign in (("x", 2, 1), ("y", 3, -1)):
        image = mirrored(patterns[1], axis=axis)
        assert image.e_theta == approx(sign * patterns[port].e_theta)
        assert image.e_phi == approx(sign * patterns[port].e_phi)


def test_an_element_polarised_along_the_line_is_not_mirrored(dipoles):
    array = dipoles(2)
    turned = array.patterns()[1]
    turned = replace(turned, e_theta=turned.e_phi, e_phi=-turned.e_theta)
    with pytest.warns(PatchmomWarning, match="1 of 2 ports borrow"):
        assert embedded(array, {1: turned}).origins == ("own", "stand-in from 1")


def test_inner_ports_borrow_from_an_inner_element(dipoles):
    array = dipoles(8)
    patterns = array.patterns()
    with pytest.warns(PatchmomWarning, match="4 of 8 ports borrow"):
        sparse = embedded(array, {1: patterns[1], 4: patterns[4]})
    assert (sparse.origins[1], sparse.origins[7]) == ("stand-in from 4", "mirror image of 1")
    assert sparse.beam().realised_gain_dbi == approx(
        embedded(array, patterns).beam().realised_gain_dbi, abs=0.1
    )


def test_cuts_give_a_beam_in_their_planes_and_no_directivity(dipoles):
    array = dipoles(6)
    cuts = embedded(array, array.patterns(2, [0, 90, 180, 270]))
    assert cuts.beam(20).directivity_dbi is None
    assert cuts.beam(20).realised_gain_dbi == approx(
        embedded(array, array.patterns()).beam(20).realised_gain_dbi, abs=1e-3
    )
    with pytest.raises(InputError, match="no cut at phi = 45"):
        cuts.beam(20, 45)


def test_patterns_that_do_not_belong_are_noticed(dipoles):
    array = dipoles(3)
    patterns = array.patterns()
    with pytest.raises(InputError, match="for 3 GHz, not 4 GHz"):
        EmbeddedArray.from_patterns(patterns, array.positions, 4e9)
    with pytest.raises(InputError, match="holds no phase"):
        embedded(array, {port: replace(one, has_phase=False) for port, one in patterns.items()})
    with pytest.raises(InputError, match="one grid"):
        embedded(array, patterns | {2: array.patterns(10)[2]})
    with pytest.warns(PatchmomWarning, match="radiate more power"):
        embedded(array, patterns, network=Network([3e9], 0.8 * np.eye(3)[None])).beam()
