"""The search for the cause of a difference, on planted causes and on outside solvers' data."""

import numpy as np
import pytest
from pytest import approx

from patchmom import Network, matching
from patchmom.paper import claims, gaps
from patchmom.paper.cases import BUILT, FREQUENCY
from patchmom.paper.printed import printed
from patchmom.paper.recomputed import printed_circuit
from patchmom.validation import read_scan


class AsPrinted(dict):
    """A column that has every number just as the paper prints it."""

    def __missing__(self, key):
        return printed(key)


@pytest.fixture(scope="module")
def line_gap(fdtd):
    return gaps.line_gap(fdtd.network, fdtd.positions)


@pytest.fixture(scope="module")
def cell_gap(data):
    loads = matching.Loads.from_scan(read_scan(data / "spectral" / "cell_band.csv"))
    return gaps.cell_gap(matching.extract(loads, BUILT, FREQUENCY))


def test_a_planted_shift_and_reactance_are_found(fdtd):
    hertz, shift, reactance = fdtd.network.frequency, -0.01, 7.0
    ohms = printed_circuit().impedance(hertz * (1 + shift), BUILT.n2)
    ohms -= 1j * reactance * hertz * (1 + shift) / FREQUENCY
    # A little coupling gives every pair of ports a level, and adds nothing at broadside.
    z = ohms[:, None, None] * np.eye(16) + 0.01 * (np.ones((16, 16)) - 16 * np.eye(16))
    found = gaps.line_gap(Network.from_z(hertz, z), fdtd.positions)
    assert (found.shift, found.reactance) == approx((shift, reactance), rel=1e-3)
    assert found.explained > 0.999


def test_the_fit_to_openems_predicts_printed_numbers_that_it_did_not_see(line_gap):
    before, *single, after = line_gap.check_distance
    assert after < 0.01 < min(before, *single)
    assert line_gap.checks["s8_8"][0] == approx(-14.11, abs=0.01)


def test_the_printed_cell_is_the_spectral_one_behind_a_reactance(cell_gap):
    assert cell_gap.before > 40 and cell_gap.after < 2
    assert cell_gap.solved[0] == approx(24.835 + 24.404j, abs=0.05)


def test_the_verdicts_on_the_line_follow_the_numbers(openems, line_gap):
    def failing(column):
        found = claims.line_claims(column, openems, line_gap, AsPrinted())
        return " | ".join(claim.statement for claim in found if not claim.holds)

    design = {"resolved_line_gamma": 0.01, "resolved_line_band": 450e6, "resolved_line_all_band": 4e8}
    assert not failing(AsPrinted(design, worst_angle=0))
    by_openems = failing(openems | design | {"resolved_line_gamma": 0.4})
    assert all(words in by_openems for words in ("S(8,8)", "in phase", "worst-matched", "gains", "design"))
    assert "rms reflection" not in by_openems


def test_the_verdicts_on_the_cell_follow_the_numbers(cell_gap):
    def verdicts(**solved):
        column = AsPrinted(solved, exact_length=0.01, exact_offset=0.003)
        return [claim.holds for claim in claims.cell_claims(column, cell_gap)]

    assert all(verdicts(resolved_exact_gamma=0.7, resolved_paper_gamma=0.28, resolved_own_gamma=0.28))
    changed = {"cell_gamma_0": 0.445, "cell_loss_spread": 2.4}
    assert not any(
        verdicts(resolved_exact_gamma=0.03, resolved_paper_gamma=0.5, resolved_own_gamma=0.4, **changed)
    )
