"""Closed forms and the minimax against grid searches that share no code with them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from patchmom import matching
from patchmom.core.errors import InputError, PatchmomWarning
from patchmom.matching import Circuit

SEEDS = st.integers(0, 10**6)


def gamma(impedance, reference):
    return abs((impedance - reference) / (impedance + reference))


def least(cost, low, high):
    """The minimum of a function with one valley, by a shrinking grid; it maps over trailing axes."""
    for _ in range(9):
        grid = np.linspace(low, high, 17)
        values = cost(grid)
        best = values.argmin(axis=0)[None]
        low, high = (np.take_along_axis(grid, np.clip(best + step, 0, 16), 0)[0] for step in (-1, 1))
    return values.min(axis=0)


def least_over(cost, other_low, other_high, max_n2=1.0):
    """The minimum of cost(n2, other)."""
    return least(
        lambda other: least(lambda n2: cost(n2, other), 0 * other, 0 * other + max_n2), other_low, other_high
    )


def random_circuit(random):
    return Circuit(
        random.uniform(0.2e-9, 4e-9),
        random.uniform(15, 300),
        random.uniform(2.3e9, 2.5e9),
        random.uniform(10, 60),
    )


def random_zres(random, *shape):
    return random.uniform(30, 300, shape) + 1j * random.uniform(-200, 120, shape)


@given(SEEDS, st.booleans())
def test_exact_match_is_the_best_probe_and_length(seed, limited):
    random = np.random.default_rng(seed)
    circuit, reference = random_circuit(random), random.choice([50.0, 75.0])
    limits = tuple(np.sort(random.uniform(0.97, 1.05, 2))) if limited else None
    xp = 2 * np.pi * 2.4e9 * circuit.inductance

    def cost(n2, length):
        detuning = 2 * circuit.q * (2.4e9 * length / circuit.resonance - 1)
        return gamma(1j * xp + n2 * circuit.resistance / (1 + 1j * detuning), reference)

    match = matching.exact_match(circuit, 1.0, 2.4e9, reference=reference, length_range=limits)
    searched = least_over(cost, *(limits or (0.9, 1.15)))
    assert match.gamma == approx(searched, abs=1e-6)
    assert cost(match.feed.n2, match.feed.length) == approx(match.gamma, abs=1e-9)
    assert match.feasible == (searched < 1e-6)
    if not limited:
        assert matching.best_reflection(circuit.resistance, xp, reference=reference) == approx(
            searched, abs=1e-6
        )


def test_probe_and_length_fill_the_reachable_disk():
    circuit = Circuit(1e-9, 90.0, 2.4e9, 20.0)
    centre, radius = matching.reachable_disk(90.0, circuit.probe_reactance(2.4e9))
    tuned = [Circuit(1e-9, 90.0, resonance, 20.0) for resonance in np.linspace(2e9, 3e9, 30)]
    assert [abs(one.impedance(2.4e9, 1.0) - centre) for one in tuned] == approx([radius] * 30)
    assert max(abs(one.impedance(2.4e9, 0.9) - centre) for one in tuned) < radius


@pytest.mark.parametrize("seed", range(8))
def test_minimax_over_scan_and_band(seed, resonator_of):
    random = np.random.default_rng(seed)
    ratio = np.array([1.0] if seed % 2 else [0.9, 1.0, 1.1])[:, None]
    zres, xp = random_zres(random, len(ratio), random.integers(1, 15)), random.uniform(5, 60)
    reference, series, max_n2 = random.choice([50.0, 75.0]), seed % 4 < 3, random.choice([0.4, 1.0])

    def cost(n2, x):
        n2, x = n2[..., None, None], x[..., None, None]
        reactance = xp * ratio + np.where(x > 0, x * ratio, x / ratio)
        return gamma(n2 * zres + 1j * reactance, reference).max(axis=(-2, -1))

    resonator = resonator_of(zres, xp, 5e9 * ratio[:, 0], reference)
    best = matching.minimax(resonator, series=series, max_n2=max_n2)
    searched = min(least_over(cost, *sorted([0.0, reach * series]), max_n2) for reach in (-400.0, 400.0))
    assert best.worst_gamma == approx(searched, abs=2e-6)
    assert best.worst_gamma - 1e-6 <= best.lower_bound <= searched
    assert cost(np.array(best.feed.n2), np.array(best.series_reactance)) == approx(best.worst_gamma)
    assert [abs(best.reflection[place]) for place in best.active] == approx(
        [searched] * len(best.active), abs=2e-5
    )


@pytest.mark.parametrize("seed", range(3))
def test_minimax_with_a_change_of_length(seed, resonator_of, built):
    random = np.random.default_rng(seed)
    zres, xp, slope = random_zres(random, 1, 4), random.uniform(10, 40), 3e-11
    reach = 0.05 if seed % 2 else 0.004

    def cost(n2, stretch):
        tuned = 1 / (1 / zres[0] + 1j * slope * 9.35e9 * stretch[..., None])
        return gamma(n2[..., None] * tuned + 1j * xp, 50).max(axis=-1)

    lengths = built.length * (1 - reach), built.length * (1 + reach)
    best = matching.minimax(resonator_of(zres, xp, slope=slope), series=False, length_range=lengths)
    searched = least_over(cost, -reach, reach)
    assert best.worst_gamma == approx(searched, abs=1e-5)
    assert best.lower_bound <= searched + 1e-9
    assert best.series_reactance == 0 and lengths[0] <= best.feed.length <= lengths[1]


@pytest.mark.parametrize("seed", range(2))
def test_robust_minimax_against_errors_of_every_phase(seed, resonator_of, built):
    random = np.random.default_rng(seed)
    zres, xp = random_zres(random, 1, 3) + 40, random.uniform(10, 40)
    measured = built.n2 * zres[0] + 1j * xp
    wrong = (measured - 50) / (measured + 50) + 0.05 * np.exp(2j * np.pi * np.arange(180) / 180)[:, None]
    possible = ((50 * (1 + wrong) / (1 - wrong) - 1j * xp) / built.n2).ravel()

    def cost(n2, x):
        return gamma(n2[..., None] * possible + 1j * (xp + x[..., None]), 50).max(axis=-1)

    resonator = resonator_of(zres, xp)
    nominal = matching.minimax(resonator)
    held = cost(np.array(nominal.feed.n2), np.array(nominal.series_reactance))
    assert resonator.worst_gamma(nominal.feed, error=0.05) == approx(held, abs=2e-5)
    assert matching.minimax(resonator, error=0.05).worst_gamma == approx(
        least_over(cost, -300.0, 300.0), abs=2e-5
    )


def test_the_general_conditions_mark_a_match_by_probe_alone(resonator_of):
    zres = (50 - 20j) / 0.4
    assert all(matching.probe_conditions(zres, 20.0))
    best = matching.minimax(resonator_of([zres], 20.0), series=False)
    assert (best.feed.n2, best.worst_gamma) == approx((0.4, 0), abs=1e-6)


def test_hopeless_loads_are_named(resonator_of):
    assert matching.null_feed(resonator_of([30 + 5j], 20.0)) is None
    with pytest.warns(PatchmomWarning, match="no feed keeps θ 30°"):
        assert matching.minimax(resonator_of([100, -1 + 30j], 20.0)).worst_gamma >= 1
    with pytest.raises(InputError, match="change of length needs data over a band"):
        matching.minimax(resonator_of([100], 20.0), length_range=(9e-3, 11e-3))
