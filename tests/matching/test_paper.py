"""Khalili's results from his printed inputs, each to its printed digits."""

import numpy as np
import pytest
from pytest import approx

from patchmom import matching
from patchmom.matching import Circuit, Feed

FREQUENCY, XP = 9.35e9, 32.53
LINE = Circuit(inductance=553.7e-12, resistance=112.3, resonance=9.136e9, q=13.4)


def printed(text):
    return approx(float(text), abs=0.5 * 10.0 ** -len(text.partition(".")[2]))


@pytest.fixture(scope="module")
def lattice(resonator_of):
    return resonator_of([86.65 + 138.22j, 113.04 + 130.60j, 184.93 + 20.51j], XP)


def test_both_probe_conventions(built):
    assert built.n2 == printed("0.25594")
    assert built.offset * 1e3 == printed("1.683")
    assert Feed.from_offset(9.968e-3, 1.683e-3).inset == approx(built.inset)
    assert Feed.from_n2(9.968e-3, built.n2).inset == approx(built.inset)


def test_starting_dimensions():
    patch = matching.starting_dimensions(FREQUENCY, 2.2, 0.787e-3)
    assert patch.width * 1e3 == printed("12.674")
    assert patch.effective_permittivity == printed("2.054")
    assert patch.extension * 1e3 == printed("0.4115")  # which the paper rounds up to 0.412
    assert patch.length * 1e3 == printed("10.363")


def test_classical_probe_reactance_and_its_inverse():
    assert matching.classical_probe_radius(XP, 0.787e-3, FREQUENCY) * 1e3 == printed("0.170")
    reactance = matching.classical_probe_reactance(0.3e-3, 1.5e-3, 2.4e9, permittivity=4.4)
    assert matching.classical_probe_radius(reactance, 1.5e-3, 2.4e9, permittivity=4.4) == approx(0.3e-3)


@pytest.mark.parametrize(("resistance", "best"), [(20, "0.56123"), (40, "0.28034"), (60, "0.08511")])
def test_best_reflection_when_infeasible(resistance, best):
    assert matching.best_reflection(resistance, XP) == printed(best)


def test_threshold():
    assert matching.match_threshold(XP) == printed("71.16")
    assert matching.best_reflection(71.15, XP) > 0 == matching.best_reflection(71.17, XP)


def test_exact_match_of_the_line():
    match = matching.exact_match(LINE, 9.9679e-3, FREQUENCY)
    assert match.feasible
    assert match.margin == printed("41.1")
    assert match.detuning == printed("0.6506")
    assert match.feed.n2 == printed("0.6337")
    assert match.band.width / 1e6 == printed("458.5")
    assert match.feed.length * 1e3 == printed("9.976")
    assert match.circuit.impedance(FREQUENCY, match.feed.n2) == approx(50)


def test_lattice_as_built_and_by_probe_alone(lattice, built, resonator_of):
    assert list(abs(lattice.reflection(built)[0])) == [
        printed(text) for text in ("0.7405", "0.6731", "0.3628")
    ]
    broadside = resonator_of(lattice.impedance[:, :1], XP)
    assert matching.minimax(broadside, series=False).worst_gamma == printed("0.7302")
    enough_resistance, enough_reactance = matching.probe_conditions(lattice.impedance, XP)
    assert enough_resistance.all() and not enough_reactance.any()


def test_sector_minimax(lattice):
    best = matching.minimax(lattice)
    assert best.feed.n2 == printed("0.36241")
    assert best.series_reactance == printed("-69.011")
    assert best.worst_gamma == printed("0.27923")
    assert best.lower_bound == printed("0.27923")
    assert [lattice.loads.theta_deg[load] for _, load in best.active] == [0, 60]
    assert best.feed.inset * 1e3 == printed("2.934")
    assert best.feed.capacitance * 1e12 == printed("0.247")


def test_null_at_broadside(lattice, resonator_of):
    null = matching.null_feed(lattice)
    assert null.n2 == printed("0.5770")
    assert null.series_reactance(FREQUENCY) == printed("-112.29")
    assert 20 * np.log10(abs(lattice.reflection(null)[0, 2])) == printed("-5.71")
    off = matching.part_tolerance(resonator_of(lattice.impedance[:, :1], XP), null)
    assert -19 < 20 * np.log10(max(off[-0.1], off[0.1])) < -18
    assert -12 < 20 * np.log10(max(off[-0.2], off[0.2])) < -11


def test_an_error_in_reflection(lattice):
    study = matching.error_study(lattice, matching.minimax(lattice).feed, 0.08, phases=12)
    centre, radius = study.resonator_centre[0], study.resonator_radius[0]
    assert (centre[0].real - radius[0], centre[0].real + radius[0]) == (printed("57.5"), printed("119.3"))
    assert (centre[2].imag - radius[2], centre[2].imag + radius[2]) == (printed("-12.8"), printed("55.9"))
    # The paper gives the first range alone; twelve phases come this close to its ends.
    assert study.reoptimised == approx((0.248, 0.330), abs=2e-3)
    assert study.robust.worst_gamma == printed("0.409")
    assert study.fixed == printed("0.457")
