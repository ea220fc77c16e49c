"""Whole solves on an infinite board, against spectral references, closed forms and the other engine."""

from dataclasses import replace

import numpy as np
import pytest
from skrf.media import MLine

import patchmom
from patchmom.core.constants import C0, ETA0, MU0
from patchmom.mesh.model import Mesh, Probe
from patchmom.mom.basis.space import Space
from patchmom.mom.whole.solver import WholeSolver
from patchmom.mom.whole.system import WholeSystem
from patchmom.solving.model import ACCURACIES, Model

COPPER = {"material": "copper", "thickness": "35 um"}


def mm(*lengths):
    return [f"{length} mm" for length in lengths]


def test_patch_meets_the_spectral_reference(patch_result, data):
    frequency, real, imaginary = np.loadtxt(
        data / "spectral" / "infinite_patch.csv", delimiter=",", skiprows=1
    ).T
    network, z = patch_result.network, real + 1j * imaginary
    found = network.s[abs(network.frequency - frequency[:, None]).argmin(axis=1), 0, 0]
    error = abs(found - (z - 50) / (z + 50)).max()
    print(error)
    assert error < 0.006
    assert patch_result.summary["method"] == "layered"


@pytest.mark.parametrize(
    "row", [0, *(pytest.param(n, marks=[pytest.mark.slow, pytest.mark.ci]) for n in range(1, 5))]
)
def test_pairs_meet_the_spectral_reference(infinite, data, row):
    dx, dy, *parts = np.loadtxt(data / "spectral" / "infinite_pairs.csv", delimiter=",", skiprows=1)[row]
    z11, z21, z22 = np.array(parts).view(complex)
    z = np.array([[z11, z21], [z21, z22]])
    expected = np.linalg.solve(z + 50 * np.eye(2), z - 50 * np.eye(2))
    result = patchmom.solve(infinite({"array": {"positions": [mm(0, 0), mm(dx, dy)]}}, at="9.3 GHz"))
    error = abs(result.network.s[0, 1, 0] - expected[1, 0])
    print(error)
    assert error < 0.0015
    assert result.summary["power_balance_error"] < 1e-4


def test_air_is_the_structure_and_its_image_in_free_space(infinite, impedance):
    case = infinite({"substrate.permittivity": 1, "substrate.loss_tangent": 0}, at="13.5 GHz")
    result = patchmom.solve(case, accuracy="draft")
    model = Model(case, ACCURACIES["draft"])
    mesh, (probe,) = model.layered.mesh, model.layered.mesh.terminals
    # The image shares the vertices on the ground.
    count = len(mesh.vertices)
    image = np.where(mesh.vertices[:, 2] > 0, count + np.arange(count), np.arange(count))
    both = Mesh(
        np.r_[mesh.vertices, mesh.vertices * [1, 1, -1]],
        np.r_[mesh.triangles, image[mesh.triangles]],
        terminals=(Probe(probe.name, np.r_[probe.faces, image[probe.faces]]),),
    )
    system = WholeSystem(Space(both, replace(model.physics, port_impedance=100.0)))
    sample = WholeSolver(system, 13.5e9, dense=True).sample(13.5e9, {})
    assert abs(result.network.s[0] - sample.s).max() < 1e-4
    assert abs(impedance(result)[0, 0, 0].real) > 10
    assert result.summary["ports"][0]["power"]["surface_wave"] == 0


@pytest.mark.parametrize(
    ("values", "at", "least_share"),
    [
        ({"substrate.permittivity": 20.5, "substrate.thickness": "4 mm", "patch.width": "20 mm",
          "patch.length": "20 mm"}, "1.6 GHz", 0.2),
        # Thick enough for a TE wave too.
        ({"substrate.permittivity": 20.5, "substrate.thickness": "4 mm", "patch.width": "5 mm",
          "patch.length": "5 mm", "probe.offset": "1 mm", "probe.feed": "coax", "metal": COPPER}, "5 GHz", 0.9),
        ({"substrate.permittivity": 4.4, "substrate.loss_tangent": 0.02, "probe.feed": "via", "metal": COPPER},
         "6.8 GHz", 0.02),
    ],
    ids=["ceramic", "two surface waves", "lossy"],
)  # fmt: skip
def test_radiated_guided_and_lost_power_add_up(infinite, values, at, least_share):
    summary = patchmom.solve(infinite(values, at=at), accuracy="draft").summary
    power = summary["ports"][0]["power"]
    print(summary["power_balance_error"], power["surface_wave"] / power["accepted"])
    assert summary["power_balance_error"] < 1e-4
    assert power["surface_wave"] > least_share * power["accepted"]
    assert min(power.values()) >= 0


def test_surface_wave_share_of_a_short_dipole_is_that_of_thin_slab_theory():
    """Jackson and Alexopoulos: the space wave goes as (kh)^2 and the surface wave as (kh)^3."""
    permittivity, kh = 4.0, 0.02
    tables = {
        "frequency": {"design": f"{kh * C0 / (2 * np.pi * 1e-3)} Hz"},
        "substrate": {"permittivity": permittivity, "thickness": "1 mm"},
        "board": {"size": "infinite"},
        "copper": [{"width": "2 mm", "length": "16 mm"}],
        "feed": [{"kind": "gap", "position": mm(0, 0)}],
    }
    power = patchmom.solve(patchmom.Case.from_dict(tables), accuracy="draft").power
    space = 80 * (1 - 1 / permittivity + 0.4 / permittivity**2)
    expected = 60 * np.pi * kh * (1 - 1 / permittivity) ** 3 / space
    assert (power["surface_wave"] / power["radiated"]).real.item() == pytest.approx(expected, rel=0.03)


def test_microstrip_has_the_speed_and_the_loss_of_the_design_formulas():

    def track(length):
        ends = [mm(-length / 2, 0), mm(length / 2, 0)]
        tables = {
            "frequency": {"design": "5 GHz"},
            "substrate": {"permittivity": 3.55, "loss_tangent": 0.0027, "thickness": "0.5 mm"},
            "board": {"size": "infinite"},
            "metal": COPPER,
            "copper": [{"path": ends, "width": "1.1 mm"}],
            "feed": [{"kind": "sheet", "position": end} for end in ends],
        }
        return patchmom.solve(patchmom.Case.from_dict(tables), accuracy="draft").to_skrf()

    short, long = track(10), track(17)
    exponents = np.log(np.linalg.eigvals(long.t[0] @ np.linalg.inv(short.t[0])))
    gamma = np.diff(exponents[np.argsort(exponents.imag)])[0] / 2 / 7e-3
    line = {"w": 1.1e-3, "h": 0.5e-3, "ep_r": 3.55, "tand": 0.0027, "diel": "frequencyinvariant", "rough": 0}
    flat, thick = (MLine(short.frequency, t=t, rho=1 / 5.8e7, **line) for t in (None, 35e-6))
    assert thick.gamma[0].imag * 0.998 < gamma.imag < flat.gamma[0].imag * 1.003
    assert gamma.real == pytest.approx(thick.gamma[0].real, rel=0.1)


# It accepts so little power that the balance is all rounding.
@pytest.mark.filterwarnings("ignore:the power balance")
def test_a_shorted_disc_has_the_inductance_of_its_coax_pin(impedance):
    """A pin in a ring of pins is a coax, whose inductance follows from the logarithms of their distances."""
    radius, ring, count, height = 0.3, 3.0, 6, 1.5
    angles = 2 * np.pi * np.arange(count) / count
    tables = {
        "frequency": {"design": "0.3 GHz"},
        "substrate": {"permittivity": 2.2, "thickness": f"{height} mm"},
        "board": {"size": "infinite"},
        "copper": [{"radius": "7 mm"}],
        "via": [
            {"position": mm(ring * np.cos(a), ring * np.sin(a)), "radius": f"{radius} mm"} for a in angles
        ],
        "feed": [{"kind": "coax", "position": mm(0, 0), "radius": f"{radius} mm"}],
    }
    found = impedance(patchmom.solve(patchmom.Case.from_dict(tables), accuracy="draft"))[0, 0, 0]
    logarithm = np.log(ring / radius) + np.log(ring / (count * radius)) / count
    assert found == pytest.approx(0.3e9j * MU0 * height * 1e-3 * logarithm, rel=0.015)


def test_coax_fed_patch_peaks_where_finite_elements_have_it():
    """They have 59.3 + 19.9j ohm at 5.552 GHz, on a board of 36 mm whose edges raise the resonance by 0.25 %."""
    tables = {
        "frequency": {"design": "5.55 GHz", "start": "5.45 GHz", "stop": "5.65 GHz", "points": 21},
        "substrate": {"permittivity": 3.55, "loss_tangent": 0.0027, "thickness": "1.524 mm"},
        "board": {"size": "infinite"},
        "copper": [{"width": "16 mm", "length": "13 mm"}],
        "feed": [{"kind": "coax", "position": mm(0, -2.5), "radius": "0.635 mm", "outer_radius": "2.05 mm"}],
    }
    peak = patchmom.solve(patchmom.Case.from_dict(tables)).summary["resonance"]
    assert peak["frequency_hz"] * 1.0025 == pytest.approx(5.552e9, rel=1e-3)
    assert peak["resistance_ohm"] + 1j * peak["reactance_ohm"] == pytest.approx(59.3 + 19.9j, abs=0.8)


@pytest.mark.slow
@pytest.mark.ci
def test_vias_sheets_and_parts_agree_with_the_other_engine(transition):
    finite = patchmom.solve(transition.with_values({"board.size": mm(16, 12)}), accuracy="draft")
    layered = patchmom.solve(transition, accuracy="draft")
    assert abs(finite.network.s - layered.network.s).max() < 0.04
    for sink in ("dielectric", "metal", "loads"):
        assert layered.power[sink][0, 0].real == pytest.approx(finite.power[sink][0, 0].real, rel=0.12)


def test_pattern_holds_the_radiated_power_and_none_below_the_ground(patch_result):
    theta = np.arange(0.25, 180, 0.5)
    pattern = patch_result.pattern(theta_deg=theta, phi_deg=np.arange(0, 360, 10))
    intensity = (abs(pattern.e_theta) ** 2 + abs(pattern.e_phi) ** 2).mean(axis=1) / (2 * ETA0)
    total = 2 * np.pi * np.radians(0.5) * np.sin(np.radians(theta)) @ intensity
    assert total == pytest.approx(patch_result.power["radiated"][0, 0].real, rel=1e-3)
    assert not intensity[theta > 90].any()
