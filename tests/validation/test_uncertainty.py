import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from patchmom.core.errors import InputError
from patchmom.core.network import Network
from patchmom.core.scan import Scan
from patchmom.matching import Feed, Loads, extract, minimax
from patchmom.validation import array_budget, design_budget, grid_convergence, guard_coarse_mesh, read_network
from patchmom.validation.reference import OPENEMS

BAND = np.linspace(8.8e9, 9.9e9, 111)


@given(order=st.floats(0.5, 5), ratios=st.tuples(st.floats(1.2, 3), st.floats(1.2, 3)))
def test_a_power_law_gives_back_its_order_and_limit(order, ratios):
    sizes = 0.1 * np.cumprod([1, *ratios])[::-1]
    found = grid_convergence(sizes, 7 - 3 * sizes**order)
    assert (found.order, found.extrapolated) == approx((order, 7), rel=1e-6)
    assert abs(found.finest - 7) < found.error


def test_two_levels_never_give_an_order():
    bare, assumed = (grid_convergence([1.22, 1], [0.987, 1], assumed_order=order) for order in (None, 2))
    assert (bare.order, bare.extrapolated, bare.error, assumed.order) == (None,) * 4
    assert assumed.extrapolated - 1 == approx(0.013 / (1.22**2 - 1))


@pytest.mark.parametrize(("values", "error"), [([1.0, 1.3, 1.2], 0.9), ([1.0, 1.1, 1.4], None)])
def test_values_that_swing_or_grow_give_no_order(values, error):
    found = grid_convergence([4, 2, 1], values)
    assert (found.order, found.extrapolated, found.error) == (None, None, approx(error))


def test_repeated_sizes_are_refused():
    with pytest.raises(InputError, match="different cell sizes"):
        grid_convergence([1, 1, 2], [1, 2, 3])


def test_the_guard_on_real_fdtd_meshes(data):
    fine = read_network(data / "fem/element.s1p")
    assert guard_coarse_mesh(read_network(OPENEMS / "element_arraymesh.s1p"), fine).passed
    coarse = guard_coarse_mesh(read_network(OPENEMS / "element_level3.s1p"), fine)
    assert not coarse.passed and "moves the resonance by -0.5" in coarse.reason


def test_the_guard_names_an_element_that_does_not_resonate(resonator):
    guard = guard_coarse_mesh(resonator(BAND, resonance=13e9), resonator(BAND))
    assert not guard.passed and "does not resonate" in guard.reason and guard.impedance_error > 0.5


def test_operating_point_and_symmetrisation_terms(resonator):
    gamma = resonator(BAND).s * np.eye(2)
    network = Network(BAND, gamma + np.array([[0, 0.02], [0, 0]]))
    budget = array_budget(network, [[-0.008, 0], [0.008, 0]], 9.35e9, resonance_error=0.01, theta_deg=[0])

    def rms(hertz, couplings=(0.02, 0)):
        return np.sqrt(np.mean(abs(resonator([hertz]).s.item() + np.array(couplings)) ** 2))

    found = budget["rms reflection at 0 deg"]
    detuned = max(rms(9.35e9 * 0.99), rms(9.35e9 * 1.01)) - rms(9.35e9)
    symmetrised = abs(rms(9.35e9, (0.01, 0.01)) - rms(9.35e9))
    assert found.terms == approx({"reciprocity": symmetrised, "operating point": detuned}, rel=1e-3)
    assert found.uncertainty == approx(np.hypot(symmetrised, detuned), rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*borrow")
def test_the_stand_in_term_covers_the_error_it_stands_for(line):
    def budget(patterns):
        return array_budget(
            line.network, line.positions, line.frequency, resonance_error=0, patterns=patterns, theta_deg=[30]
        )["peak at 30 deg, dB"]

    whole, partial = budget(line.patterns), budget({1: line.patterns[0]})
    assert list(whole.terms) == ["far-field sampling"] and 0 < whole.uncertainty < 0.01
    assert 0 < abs(partial.value - whole.value) < partial.terms["stand-in patterns"]


@pytest.mark.filterwarnings("ignore:the given probe reactance")
def test_the_papers_error_of_008_through_extraction_and_design():
    built = Feed(9.968e-3, 3.301e-3)
    ohms = 32.53j + built.n2 * np.array([[86.65 + 138.22j, 113.04 + 130.60j, 184.93 + 20.51j]])
    scan = Scan(np.array([9.35e9]), np.array([0.0, 30, 60]), np.zeros(3), ohms)
    resonator = extract(Loads.from_scan(scan), built, 9.35e9, probe_reactance=32.53)
    budget = list(design_budget(resonator, minimax(resonator).feed, 0.08).values())
    assert (budget[0].low, budget[0].high, budget[5].low, budget[5].high) == approx(
        (57.5, 119.3, -12.8, 55.9), abs=0.1
    )
    as_built, reoptimised = budget[-2:]
    assert (as_built.value, as_built.high) == approx((0.279, 0.457), abs=0.001) and 0 < as_built.low < 0.279
    assert (reoptimised.low, reoptimised.high) == approx((0.248, 0.330), abs=0.002)
