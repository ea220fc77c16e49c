"""Thin pins, and coaxes under thin substrates: errors that finer meshes would not show."""

import numpy as np
import pytest

import patchmom
from patchmom.mom.basis.tubes import _SQUARE_RADIUS, _equivalent_radius
from patchmom.solving.accuracy.meshes import at_level
from patchmom.solving.model import Model
from patchmom.solving.run import solve_model

AT = {"position": ["0 mm", "-3.5 mm"], "radius": "0.1 mm"}


def shorted_cell(**short):
    """A patch whose resonance is set by the inductance of one thin post."""
    tables = {
        "frequency": {"design": "2.66 GHz", "start": "2.6 GHz", "stop": "2.72 GHz", "points": 61},
        "substrate": {"permittivity": 2.2, "loss_tangent": 0.01, "thickness": "2 mm"},
        "lattice": {"pitch": ["24 mm", "24 mm"]},
        "patch": {"width": "12 mm", "length": "12 mm"},
        "probe": {"position": ["0 mm", "-2 mm"], "radius": "0.1 mm"},
    }
    return patchmom.Case.from_dict(tables | short)


def resonance(case, **options):
    return patchmom.solve(case, **options).summary["resonance"]["frequency_hz"]


def square(cuts):
    corners = np.concatenate([(np.array(cuts) - 0.5 - 0.5j) * 1j**turn for turn in range(4)])
    return np.c_[corners, np.roll(corners, -1)]


def test_faces_of_a_square_tend_to_its_capacity():
    """An even current on a square has the mean distance exp(pi / 4 - 3 / 2) 2^(1/4) of its side."""
    assert _equivalent_radius(square([0]), False) == pytest.approx(
        np.exp(np.pi / 4 - 1.5) * 2**0.25, rel=3e-4
    )
    graded = square([0, 0.02, 0.1, 0.3, 0.7, 0.9, 0.98])
    assert _equivalent_radius(graded, True) == pytest.approx(_SQUARE_RADIUS, rel=2e-4)


def test_a_pin_resonates_as_the_strip_of_its_radius():
    """The strip's even current has the wire's inductance exactly. Uncorrected, the square tube is 0.3 % lower."""
    pin, strip = (
        resonance(shorted_cell(**each)) for each in ({"pin": AT}, {"load": AT | {"resistance": "0.001 ohm"}})
    )
    print(pin / strip - 1)
    assert pin == pytest.approx(strip, rel=6e-4)


@pytest.mark.slow
@pytest.mark.ci
def test_a_thin_pin_in_one_thick_slab_agrees_with_the_layered_engine():
    meshed, layered = (resonance(shorted_cell(pin=AT), method=method) for method in ("macro", "layered"))
    print(meshed / layered - 1)
    assert meshed == pytest.approx(layered, rel=2e-3)


def sma_under_thin_board(board="infinite"):
    """The hole is 20 heights of the substrate wide."""
    tables = {
        "frequency": {"design": "8.2 GHz", "start": "7.7 GHz", "stop": "8.7 GHz", "points": 101},
        "substrate": {"permittivity": 3.66, "loss_tangent": 0.004, "thickness": "0.2 mm"},
        "board": {"size": board},
        "patch": {"width": "10 mm", "length": "9.4 mm"},
        "probe": {"offset": "2.2 mm", "radius": "0.635 mm", "outer_radius": "2.05 mm", "feed": "coax"},
    }
    return patchmom.Case.from_dict(tables)


def test_a_coax_under_a_thin_board_settles_with_the_mesh():
    draft, fine = (
        patchmom.solve(sma_under_thin_board(), accuracy=each).network.s for each in ("draft", "fine")
    )
    print(abs(draft - fine).max(), abs(fine).min())
    assert abs(draft - fine).max() < 0.01


@pytest.mark.slow
def test_a_coax_under_a_thin_board_agrees_with_the_other_engine():
    layered, meshed = (
        patchmom.solve(sma_under_thin_board(board), tolerance=0.02).summary["resonance"]
        for board in ("infinite", ["20 mm", "20 mm"])
    )
    print(layered, meshed)
    assert meshed["frequency_hz"] == pytest.approx(layered["frequency_hz"], rel=2e-3)
    assert meshed["reactance_ohm"] == pytest.approx(layered["reactance_ohm"], abs=1)


def test_the_error_of_a_shorting_pin_falls_with_every_level():
    """The pin lies near the edge, where the rings would cut its faces."""
    case = shorted_cell(pin={"position": ["0 mm", "-5.3 mm"], "radius": "0.25 mm"})
    case = case.with_values({"frequency": {"design": "2.8 GHz"}, "probe.position": ["0 mm", "-3.8 mm"]})
    s = [
        solve_model(Model(case, at_level(level)), "layered", None, None, None)._s.item()
        for level in (2, 3, 4, 5)
    ]
    ratios = np.diff(s)[1:] / np.diff(s)[:-1]
    print(ratios)
    assert ((ratios.real > 0) & (abs(ratios) < 0.7)).all()
