"""Lines, coaxes and probes against transmission-line theory, and in one engine against the other."""

import numpy as np
import pytest
import skrf
from skrf.media import MLine

import patchmom

IN_CI = [pytest.mark.slow, pytest.mark.ci]
SLOW = [pytest.mark.slow]
CELL = {"board": None, "lattice.pitch": ["17 mm", "20 mm"], "scan.theta": [30]}
FEEDS = {
    "coax": {"probe.feed": "coax", "probe.radius": "0.3 mm"},
    "via": {"probe.feed": "via", "probe.radius": "0.3 mm"},
    "line": {"probe": None, "line": {"inset": "3 mm", "width": "1.2 mm", "gap": "0.6 mm", "length": "4 mm"}},
}


@pytest.mark.parametrize("board", ["infinite", pytest.param(["20 mm", "30 mm"], marks=IN_CI)])
def test_microstrip_is_matched_and_has_the_phase_of_the_closed_form(microstrip, board):
    band = {"design": "6 GHz", "start": "5 GHz", "stop": "7 GHz", "points": 11}
    result = patchmom.solve(
        microstrip(1.8, 30, 0.813, 3.55).with_values({"frequency": band, "board.size": board})
    )
    frequency, s = skrf.Frequency.from_f(result.network.frequency, unit="Hz"), result.network.s
    line = MLine(frequency, w=1.8e-3, h=0.813e-3, ep_r=3.55, tand=0, rough=0, diel="frequencyinvariant")
    phase = line.gamma.imag * 30e-3
    error = abs(np.angle(s[:, 1, 0] * np.exp(1j * phase)) / phase).max()
    print(f"reflection {abs(s[:, 0, 0]).max():.4f}, phase {error:.2%}")
    assert abs(s[:, 0, 0]).max() < 0.025
    assert error < 0.003


def test_a_line_that_passes_all_its_power_on_draws_no_warning(microstrip):
    case = microstrip(0.55, 11, 0.254, 3.66)
    through = case.with_values({"board.size": ["6 mm", "11 mm"], "frequency.design": "2 GHz"})
    assert patchmom.solve(through, accuracy="draft").warnings == []


def test_probes_on_both_axes_of_a_square_see_the_same(example):
    probes = [{"position": at, "radius": "0.3 mm"} for at in (["0 mm", "-3 mm"], ["-3 mm", "0 mm"])]
    square = {"patch.width": "9.968 mm", "probe": probes, "board.size": "infinite"}
    (s,) = patchmom.solve(example("element", square, band=False)).network.s
    assert abs(s[0, 0] - s[1, 1]) < 0.002


@pytest.mark.slow
@pytest.mark.parametrize("thickness", [0.254, 0.787])
def test_both_engines_find_the_same_shift_from_the_hole_of_a_coax(example, thickness):
    band = {
        "frequency.start": "9 GHz",
        "frequency.stop": "10.2 GHz",
        "substrate.thickness": f"{thickness} mm",
    }

    def shift(board):
        cases = (
            example("element", band | {"board.size": board, "probe.feed": feed, "probe.radius": "0.4 mm"})
            for feed in ("coax", "via")
        )
        coax, via = (patchmom.solve(case).summary["resonance"]["frequency_hz"] for case in cases)
        return coax / via - 1

    meshed, modal = shift(["30 mm", "30 mm"]), shift("infinite")
    print(f"{meshed:.3%} and {modal:.3%}")
    assert modal < -0.005
    assert meshed == pytest.approx(modal, rel=0.1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:port 1. this track has no room")
@pytest.mark.parametrize("feed", FEEDS)
def test_both_engines_agree_on_a_lattice(example, feed):
    case = example("element", FEEDS[feed] | CELL, band=False)
    layered, meshed = (patchmom.solve(case, method=method).scan.impedance for method in ("layered", "macro"))
    difference = abs((layered - 50) / (layered + 50) - (meshed - 50) / (meshed + 50)).max()
    print(difference)
    assert difference < 0.04


@pytest.mark.slow
@pytest.mark.parametrize("feed", FEEDS)
def test_tiles_equal_the_whole_array(example, feed):
    pair = {"array": {"count": [2, 1], "pitch": ["17 mm", "20 mm"]}, "board.size": ["38 mm", "24 mm"]}
    case = example("element", FEEDS[feed] | pair, band=False)
    tiled, whole = (patchmom.solve(case, accuracy="draft", method=each) for each in ("macro", "iterative"))
    assert abs(tiled.network.s - whole.network.s).max() < 1e-3
