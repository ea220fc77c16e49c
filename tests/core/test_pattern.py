from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from patchmom.core.constants import C0, ETA0
from patchmom.core.errors import InputError
from patchmom.core.pattern import Pattern

PHI = np.arange(0, 360, 15.0)
EVEN, UNEVEN = np.arange(0, 181, 15.0), 180 * np.linspace(0, 1, 200) ** 1.3


def turnstile(theta=EVEN, **facts):
    """Dipoles along x and y, the second lagging by 90 degrees: right-handed towards +z."""
    phase = np.exp(-1j * np.radians(PHI)) * np.ones((len(theta), 1))
    return Pattern(theta, PHI, np.cos(np.radians(theta))[:, None] * phase, -1j * phase, **facts)


@pytest.mark.parametrize(("theta", "tolerance"), [(EVEN, 1e-12), (UNEVEN, 1e-4)])
def test_the_sphere_integral(theta, tolerance):
    assert turnstile(theta).integrated_power == approx(16 * np.pi / 3 / (2 * ETA0), rel=tolerance)
    assert turnstile(theta).directivity.max() == approx(1.5, rel=tolerance)


def test_a_hemisphere_is_not_integrated():
    with pytest.raises(InputError, match="whole sphere"):
        _ = turnstile(EVEN[:7]).directivity


def test_polarisation():
    right, left = turnstile().circular()
    assert abs(left[0]).max() < 1e-12 and abs(right[-1]).max() < 1e-12
    assert turnstile().axial_ratio[4] == approx(2)
    co, cross = turnstile().ludwig3(0.0)
    assert co[0] == approx(1) and cross[0] == approx(-1j)
    with pytest.raises(InputError, match="need the phase"):
        turnstile(has_phase=False).ludwig3()


def test_each_gain_needs_its_own_power_and_survives_scaling():
    pattern = turnstile(accepted_power=2 * turnstile().integrated_power)
    assert pattern.scaled(3j).gain.max() == approx(0.75)
    with pytest.raises(InputError, match="incident power"):
        _ = pattern.realised_gain


def test_a_source_above_the_origin_leads_towards_plus_z():
    raised = turnstile(frequency=C0, origin=(0.0, 0.0, 0.25))
    assert raised.with_origin((0, 0, 0)).e_phi[0] == approx(1j * raised.e_phi[0])
    with pytest.raises(InputError, match="needs its frequency"):
        replace(raised, frequency=None).with_origin((0, 0, 0))
