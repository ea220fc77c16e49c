"""Copper as it is made: its thickness, its roughness and a solder mask."""

from dataclasses import replace

import numpy as np
import pytest
import skrf
from skrf.media import MLine

import patchmom
from patchmom.core.constants import ETA0, MU0
from patchmom.core.materials import Conductor
from patchmom.mom.cross_section import CrossSection

COPPER = {"material": "copper", "thickness": "35 um"}
TRACK = CrossSection(0.55e-3, 35e-6, 0.254e-3, below=((0.254e-3, 3.66),))
IN_AIR = replace(TRACK, below=())


def static_line(in_board, in_air):
    """The impedance and the index of a line with these capacitances."""
    return np.array([ETA0 / np.sqrt(in_board * in_air), np.sqrt(in_board / in_air)])


def test_cross_section_has_the_closed_forms_of_hammerstad_and_wheeler():
    frequency = skrf.Frequency(1, 1, 1, "GHz")
    line = MLine(frequency, w=0.55e-3, h=0.254e-3, ep_r=3.66, diel="frequencyinvariant", disp="none")
    impedance, index = static_line(TRACK.sheet_capacitance(0), IN_AIR.sheet_capacitance(0))
    assert impedance == pytest.approx(line.z0.real.item(), rel=0.01)
    assert index**2 == pytest.approx(line.ep_reff_f.real.item(), rel=0.005)
    wheeler = TRACK.thickness / (2 * np.pi) * (1 + np.log(4 * TRACK.height / TRACK.thickness))
    assert IN_AIR.edge_shift() == pytest.approx(wheeler, rel=0.05)


@pytest.mark.parametrize("board", ["infinite", pytest.param(["6 mm", "14 mm"], marks=pytest.mark.slow)])
def test_thickness_and_mask_change_a_line_as_its_cross_section_says(microstrip, board):
    case = microstrip(0.55, 11, 0.254, 3.66).with_values({"metal": COPPER, "board.size": board})

    def solved(values):
        (chain,) = skrf.network.s2a(patchmom.solve(case.with_values(values)).network.s)
        return np.real([np.sqrt(chain[0, 1] / chain[1, 0]), np.arccos(chain[0, 0])])

    coated, thin_air = replace(TRACK, above=((20e-6, 3.8),)), IN_AIR.sheet_capacitance(0)
    plain, plain_static = solved({}), static_line(TRACK.sheet_capacitance(0), thin_air)
    for values, static in (
        ({"metal.edges": "thick"}, static_line(TRACK.capacitance(), IN_AIR.capacitance())),
        (
            {"mask": {"permittivity": 3.8, "thickness": "20 um"}},
            static_line(coated.sheet_capacitance(0), thin_air),
        ),
    ):
        change = solved(values) / plain - 1
        print(change, static / plain_static - 1)
        assert change == pytest.approx(static / plain_static - 1, rel=0.12)


def test_roughness_has_hammerstads_loss_and_more_reactance():
    frequency = np.geomspace(1e8, 1e11, 7)
    depth = (np.pi * frequency * MU0 * 58e6) ** -0.5
    smooth, rough = (Conductor(58e6, 1e-3, roughness=each).surface_impedance(frequency) for each in (0, 1e-6))
    assert rough.real / smooth.real == pytest.approx(1 + 2 / np.pi * np.arctan(1.4 * (1e-6 / depth) ** 2))
    assert (rough.imag > rough.real).all()


@pytest.mark.parametrize("board", ["infinite", ["16 mm", "18 mm"]])
def test_roughness_raises_the_loss_of_a_patch_by_that_factor(example, board):
    def lost(roughness):
        case = example(
            "element", {"metal": COPPER | {"roughness": roughness}, "board.size": board}, band=False
        )
        result = patchmom.solve(case, accuracy="draft")
        assert result.summary["power_balance_error"] < 0.003
        return (result.power["metal"] / result.power["dielectric"]).real.item()

    depth = (np.pi * 9.35e9 * MU0 * 58e6) ** -0.5
    factor = 1 + 2 / np.pi * np.arctan(1.4 * (1e-6 / depth) ** 2)
    assert lost("1 um") / lost("0 um") == pytest.approx(factor, rel=0.01)


def test_coupled_tracks_too_narrow_for_their_outermost_ring_settle_with_the_mesh():
    """With no line inside them, each track would be one cell wide at normal, and S would be 0.012 off."""

    def at(x, y):
        return [f"{x} mm", f"{y} mm"]

    tracks = [(-4.63, 4.63, 0), (-6.49, -0.46, 0.7), (0.46, 6.49, -0.7)]
    case = patchmom.Case.from_dict(
        {
            "frequency": {"start": "8.7 GHz", "design": "9.89 GHz", "stop": "11.08 GHz", "points": 41},
            "substrate": {"permittivity": 3.66, "loss_tangent": 0.0015, "thickness": "0.795 mm"},
            "board": {"size": "infinite"},
            "copper": [{"layer": 1, "width": "0.445 mm", "path": [at(a, y), at(b, y)]} for a, b, y in tracks],
            "feed": [{"kind": "sheet", "position": at(*end)} for end in ((-6.49, 0.7), (6.49, -0.7))],
        }
    )
    normal, fine = (patchmom.solve(case, accuracy=each).network.s for each in ("normal", "fine"))
    print(abs(normal - fine).max())
    assert abs(normal - fine).max() < 0.003
