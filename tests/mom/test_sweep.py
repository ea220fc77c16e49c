"""The adaptive sweep, on systems whose answer is known at every frequency."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchmom.mom.sweep import WIDEST_BAND, Sample, split_band, sweep

FREQUENCIES = np.linspace(0.9e9, 1.1e9, 201)


def resonators(seed, count):
    random = np.random.default_rng(seed)
    poles = 1e9 * (random.uniform(0.85, 1.15, count) + 1j * random.uniform(0.003, 0.03, count))
    ports, shapes = random.normal(size=(count, 2)) / 2, random.normal(size=(30, count))

    def solve(frequency, _=None):
        modes = (poles.imag / (frequency - poles))[:, None] * ports
        return Sample(frequency, np.exp(-3j * frequency / 1e9) * ports.T @ modes, shapes @ modes, 0.0, True)

    return solve


@given(st.integers(0, 10_000), st.integers(1, 8))
def test_holds_at_every_frequency_that_it_never_saw(seed, count):
    solve = resonators(seed, count)
    found = sweep(FREQUENCIES, 1e9, solve, 1e-3)
    assert len(found.samples) <= count + 9
    assert found.error < 1e-3
    assert abs(found.s - [solve(frequency).s for frequency in FREQUENCIES]).max() < 2e-3


def test_what_cannot_be_predicted_is_solved_point_by_point():
    random = np.random.default_rng(0)
    values = {f: random.normal(size=(9, 1)) + 0j for f in FREQUENCIES[:12]}
    found = sweep(FREQUENCIES[:12], 1e9, lambda f, _: Sample(f, values[f][:1], values[f], 0.0, True), 1e-3)
    np.testing.assert_array_equal(found.s, [value[:1] for value in values.values()])


@pytest.mark.parametrize("frequencies", [np.array([1e9]), np.array([1e9, 5e9]), np.linspace(1e8, 1e10, 300)])
def test_bands_cover_the_frequencies_and_stay_narrow(frequencies):
    bands = split_band(frequencies)
    np.testing.assert_array_equal(np.concatenate(bands), frequencies)
    assert max(band[-1] / band[0] for band in bands) <= WIDEST_BAND
