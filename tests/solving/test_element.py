"""Single elements against finite elements, refinement, measurements and closed forms."""

import json

import numpy as np
import pytest
from scipy.signal import argrelmax

import patchmom
from patchmom.core.constants import C0, MU0
from patchmom.core.materials import Conductor
from patchmom.mom.basis.sheet_faces import imbalance
from patchmom.validation import grid_convergence

# The finite-element reference; see tests/data/README.md.
PEAK_HZ, PEAK_OHM, PEAK_REACTANCE, BROADSIDE_DBI, EFFICIENCY = 9.2817e9, 38.91, 27.38, 4.98, 0.9843
IN_CI = [pytest.mark.slow, pytest.mark.ci]


def peak_frequency(case, accuracy="draft"):
    return patchmom.solve(case, accuracy=accuracy).summary["resonance"]["frequency_hz"]


@pytest.mark.parametrize(("accuracy", "limit"), [("normal", 0.002), pytest.param("fine", 0.001, marks=IN_CI)])
def test_element_agrees_with_finite_elements(example, accuracy, limit):
    summary = patchmom.solve(example("element"), accuracy=accuracy).summary
    peak, (port,) = summary["resonance"], summary["ports"]
    print(peak, port, summary["power_balance_error"])
    assert peak["frequency_hz"] == pytest.approx(PEAK_HZ, rel=limit)
    assert peak["resistance_ohm"] == pytest.approx(PEAK_OHM, rel=0.005)
    assert peak["reactance_ohm"] == pytest.approx(PEAK_REACTANCE, abs=0.5)
    assert port["broadside_directivity_dbi"] == pytest.approx(BROADSIDE_DBI, abs=0.05)
    assert port["radiation_efficiency"] == pytest.approx(EFFICIENCY, abs=1e-3)
    assert summary["power_balance_error"] < 0.001
    assert len(summary["solved_frequencies_hz"]) < 9


def test_sweep_and_its_patterns_hold_at_a_frequency_that_it_did_not_use(small_element, small_result):
    assert 9.21e9 not in small_result.summary["solved_frequencies_hz"]
    band = {"frequency.design": "9.21 GHz", "frequency.start": "9.21 GHz", "frequency.points": 2}
    direct = patchmom.solve(small_element.with_values(band), accuracy="draft")
    assert abs(small_result.network.at(9.21e9).s - direct.design_network.s).max() < 3e-3
    swept, solved = (result.pattern(1, 9.21e9, [0, 50, 130], [10, 100]) for result in (small_result, direct))
    assert abs(swept.e_theta - solved.e_theta).max() < 0.01 * abs(solved.e_theta).max()


def test_patterns_keep_the_power_balance_across_the_band(small_element, small_result):
    patterns = [small_result.pattern(1, frequency, 0, 0) for frequency in small_element.frequencies[::5]]
    efficiency = np.array([pattern.radiated_power / pattern.accepted_power for pattern in patterns])
    assert abs(efficiency - small_result.summary["ports"][0]["radiation_efficiency"]).max() < 0.01


def test_power_balance_holds_at_a_high_q(example):
    thin = {
        "frequency.design": "2.4 GHz",
        "substrate.thickness": "0.127 mm",
        "patch": {"width": "49 mm", "length": "42 mm"},
        "probe": {"offset": "7 mm", "radius": "0.6 mm"},
        "board.size": ["80 mm", "80 mm"],
    }
    assert (
        patchmom.solve(example("element", thin, band=False), accuracy="draft").summary["power_balance_error"]
        < 0.005
    )


def test_strip_monopole_from_an_outside_mesh_is_near_half_a_dipole(shared):
    """A quarter wave on a plate half a wavelength across: 36 ohm on an infinite ground, and less on this one."""
    port = {"position": ["0 m", "0 m", "0 m"], "direction": [0, 0, 1]}
    mesh = {"file": str(shared / "formats" / "mesh" / "monopole_v41.msh"), "unit": "m", "port": [port]}
    result = patchmom.solve(patchmom.Case.from_dict({"frequency": {"design": "75 MHz"}, "mesh": mesh}))
    print(result.network.z, result.summary["power_balance_error"])
    assert 15 < result.network.z.item().real < 45
    assert result.summary["power_balance_error"] < 0.005


def test_pattern_agrees_with_the_summary(small_result):
    pattern, (port,) = small_result.pattern(), small_result.summary["ports"]
    assert pattern.integrated_power == pytest.approx(port["total_efficiency"], rel=1e-4)
    assert 10 * np.log10(pattern.directivity.max()) == pytest.approx(port["peak_directivity_dbi"], abs=0.01)
    assert 10 * np.log10(pattern.realised_gain.max()) == pytest.approx(
        port["peak_realised_gain_dbi"], abs=0.01
    )
    co, cross = small_result.pattern(theta_deg=[0, 40], phi_deg=[90, 270]).ludwig3()
    assert abs(cross).max() < 1e-4 * abs(co).max()


def test_reception_is_reciprocal_to_transmission(small_element, small_result):
    """The wave that leaves a port is -j lambda / (2 eta) times the field that one watt into it radiates."""
    scattering = patchmom.scatter(
        small_element, theta_deg=35, phi_deg=60, polarisation=(0.6, 0.8j), accuracy="draft"
    )
    pattern = small_result.pattern(theta_deg=35, phi_deg=60)
    field = 0.6 * pattern.e_theta.item() + 0.8j * pattern.e_phi.item()
    assert scattering.received[0] == pytest.approx(-1j * field * C0 / 9.35e9 / (2 * MU0 * C0), rel=0.01)


def test_strip_dipole_agrees_with_the_equivalent_wire(example):
    impedance = patchmom.solve(example("dipole", band=False)).network.z.item()
    assert impedance.real == pytest.approx(70.5, abs=1)
    assert impedance.imag == pytest.approx(-5, abs=1)


def test_series_part_and_reference_are_in_the_network(example):
    bare = patchmom.solve(example("dipole", band=False)).network
    part = {"port.series_capacitance": "20 pF", "port.series_inductance": "9 nH", "port.impedance": "75 ohm"}
    result = patchmom.solve(example("dipole", part, band=False))
    omega = 2 * np.pi * bare.frequency[0]
    assert result.network.z.item() == pytest.approx(
        bare.z.item() + 1j * (omega * 9e-9 - 1 / (omega * 20e-12)), rel=1e-5
    )
    assert result.to_skrf().z0.item() == 75


def test_load_equals_a_terminated_second_port(example):
    probe, place = (
        {"offset": "1.683 mm", "radius": "0.17 mm"},
        {"position": ["0 mm", "3.5 mm"], "radius": "0.2 mm"},
    )
    board = {"board.size": ["16.032 mm", "18 mm"]}
    z = patchmom.solve(
        example("element", board | {"probe": [probe, place]}, band=False), accuracy="draft"
    ).network.z[0]
    load = place | {"resistance": "300 ohm", "capacitance": "0.1 pF", "connection": "parallel"}
    loaded = patchmom.solve(example("element", board | {"load": load}, band=False), accuracy="draft")
    value = 1 / (1 / 300 + 2j * np.pi * 9.35e9 * 0.1e-12)
    assert loaded.network.z.item() == pytest.approx(z[0, 0] - z[0, 1] * z[1, 0] / (z[1, 1] + value), rel=1e-3)
    assert loaded.summary["ports"][0]["power"]["loads"] > 0.05
    assert loaded.summary["power_balance_error"] < 0.005


def test_surface_impedance_has_both_limits():
    depth = 1 / np.sqrt(np.pi * 1e9 * MU0 * 5.8e7)
    for sides in (1, 2):
        assert Conductor(5.8e7, depth / 100, sides).surface_impedance(1e9) == pytest.approx(
            100 / (5.8e7 * depth), rel=1e-3
        )
        assert Conductor(5.8e7, 30 * depth, sides).surface_impedance(1e9) == pytest.approx(
            (1 + 1j) / (sides * 5.8e7 * depth)
        )


@pytest.mark.parametrize("accuracy", ["draft", pytest.param("normal", marks=IN_CI)])
def test_copper_loss_is_near_the_cavity_model(example, accuracy):
    """The cavity model has Q = height / skin depth; the element's own Q and radiation turn that into a power."""
    copper = {"metal.material": "copper", "metal.thickness": "35 um"}
    result = patchmom.solve(example("element", copper), accuracy=accuracy)
    power, frequency, z = (
        result.summary["ports"][0]["power"],
        result.network.frequency,
        result.network.z[:, 0, 0],
    )
    peak = result.summary["resonance"]
    half_height = np.flatnonzero(z.real > peak["resistance_ohm"] / 2)[[0, -1]]
    edges = [
        np.interp(peak["resistance_ohm"] / 2, z.real[pair], frequency[pair])
        for pair in (half_height[0] + [-1, 0], half_height[1] + [1, 0])
    ]
    total_q, depth = peak["frequency_hz"] / np.diff(edges)[0], 1 / np.sqrt(np.pi * 9.35e9 * MU0 * 5.8e7)
    ratio = power["metal"] / power["accepted"] / (total_q * depth / 0.787e-3)
    print(power, total_q, ratio, result.summary["power_balance_error"])
    assert ratio == pytest.approx(1, abs=0.15)
    assert result.summary["power_balance_error"] < 0.005


def test_faces_share_the_current_at_an_edge_and_not_far_from_it():
    """Far in, the upper face carries 1 / (pi x) of the lower one's density."""
    assert imbalance(np.array([1e-7, 30.0])) == pytest.approx([0, 1 - 2 / (30 * np.pi)], abs=2e-3)


def test_via_differs_from_the_probe_by_a_small_reactance(small_element, small_result):
    via = patchmom.solve(small_element.with_values({"probe.feed": "via"}), accuracy="draft").summary
    own, probe = via["resonance"], small_result.summary["resonance"]
    print(own, probe)
    assert own["frequency_hz"] == pytest.approx(probe["frequency_hz"], rel=0.003)
    assert own["resistance_ohm"] == pytest.approx(probe["resistance_ohm"], rel=0.1)
    assert own["reactance_ohm"] == pytest.approx(probe["reactance_ohm"], abs=3)
    assert via["power_balance_error"] < 0.005


@pytest.mark.slow
def test_splitting_the_substrate_leaves_the_resonance(example):
    half = {"permittivity": 2.2, "loss_tangent": 0.0009, "thickness": "0.3935 mm"}
    split = example("element", {"substrate": None, "layer": [half, half], "patch.layer": 2})
    shift = peak_frequency(split, "normal") / peak_frequency(example("element"), "normal") - 1
    print(f"shift {shift:.4%}")
    assert abs(shift) < 5e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("permittivity", "thickness", "width", "length", "offset", "limit"),
    [
        (3.7, 0.762, 10.4, 7.9, 1.4, 0.003),
        (10.2, 0.635, 6.8, 4.8, 0.7, 0.004),
        (10.2, 1.27, 6.0, 4.2, 0.7, 0.004),
    ],
)
def test_normal_holds_on_denser_substrates(example, permittivity, thickness, width, length, offset, limit):
    from patchmom.solving.model import Accuracy, Model
    from patchmom.solving.run import solve_model

    lengths = {
        "substrate.thickness": thickness,
        "patch.width": width,
        "patch.length": length,
        "probe.offset": offset,
    }
    values = {key: f"{value} mm" for key, value in lengths.items()}
    case = example(
        "element", values | {"substrate.permittivity": permittivity, "board.size": ["16 mm", "20 mm"]}
    )
    results = [
        solve_model(Model(case, Accuracy("level", n, 2, 0, 1e-3)), "auto", None, None, None)
        for n in (3, 4, 5)
    ]
    peaks = [result.summary["resonance"]["frequency_hz"] for result in results]
    limit_value = grid_convergence([1 / 3, 1 / 4, 1 / 5], peaks)
    print(peaks, limit_value)
    assert abs(peaks[0] / (limit_value.extrapolated or peaks[-1]) - 1) < limit


# Width, length and thickness in mm; the resonance in GHz as measured, and by another project's FDTD model.
MEASURED = [
    (57, 38, 3.175, 2.31, 2.340),
    (45.5, 30.5, 3.175, 2.89, 2.852),
    (17, 11, 1.524, 7.87, 7.730),
    (29.5, 19.5, 3.175, 4.24, 4.215),
    (19.5, 13, 3.175, 5.84, 5.923),
    (17, 11, 3.175, 6.80, 6.726),
    (14, 9, 3.175, 7.70, 7.942),
    (12, 8, 3.175, 8.27, 8.663),
    (10.5, 7, 3.175, 9.14, 9.697),
    (9, 6, 3.175, 10.25, 11.079),
    (17, 11, 9.525, 4.73, 4.197),
]


BOARDS = [(*row, board) for board in ("infinite", ["100 mm"] * 2) for row in MEASURED]


@pytest.mark.slow
@pytest.mark.parametrize(("width", "length", "thickness", "measured", "fdtd", "board"), BOARDS, ids=str)
def test_measured_patches(width, length, thickness, measured, fdtd, board):
    """Chang, Long and Richards; see tests/data/README.md."""
    low, middle, high = (f"{fdtd * factor} GHz" for factor in (0.94, 1, 1.06))
    tables = {
        "frequency": {"design": middle, "start": low, "stop": high, "points": 61},
        "substrate": {"permittivity": 2.33, "thickness": f"{thickness} mm"},
        "patch": {"width": f"{width} mm", "length": f"{length} mm"},
        "probe": {"inset": "1.5 mm", "radius": "0.635 mm", "feed": "coax"},
        "board": {"size": board},
    }
    result = patchmom.solve(patchmom.Case.from_dict(tables))
    is_shoulder = length == 6 and board == "infinite"
    if is_shoulder:
        # The pin's own resonance lifts the resistance, and leaves a shoulder in the place of the peak.
        ours = result.network.frequency[np.diff(result.network.z[:, 0, 0].real).argmin()] / 1e9
    else:
        ours = result.summary["resonance"]["frequency_hz"] / 1e9
    print(
        f"{ours:.3f} GHz: {ours / measured - 1:+.1%} from the measurement, {ours / fdtd - 1:+.1%} from FDTD"
    )
    assert ours == pytest.approx(fdtd, rel=0.04 if is_shoulder else 0.015)
    if thickness / length < 0.3:
        assert ours == pytest.approx(measured, rel=0.03)


@pytest.mark.slow
@pytest.mark.ci
@pytest.mark.parametrize("name", ["stacked", "circular"])
def test_stacked_and_circular_patches_agree_with_openems(example, data, name):
    """Within openEMS's own bar. Frequencies may also be off by our published 0.13 % at normal."""
    ours = observables(patchmom.solve(example(name)))
    theirs = json.loads((data / "openems_stacks" / f"{name}.json").read_text())["observables"]
    shared = sorted(ours.keys() & theirs.keys())
    rows = [
        (key, ours[key], 0.0013 * ours[key] * key.endswith("_hz"), theirs[key]["value"], theirs[key]["error"])
        for key in shared
    ]
    print(*rows, sep="\n")
    assert len(rows) >= 7
    assert [row for row in rows if abs(row[1] - row[3]) > row[2] + row[4]] == []


def observables(result):
    frequency = result.network.frequency
    (port,) = result.summary["ports"]
    found = dict(zip(["resistance_ohm", "reactance_ohm"], port["impedance_ohm"], strict=True))
    found["broadside_directivity_dbi"] = port["broadside_directivity_dbi"]
    fine = np.linspace(frequency[0], frequency[-1], 3001)
    resistance = result.network.at(fine).z[:, 0, 0].real
    for number, top in enumerate(argrelmax(resistance)[0], 1):
        found |= {f"peak{number}_frequency_hz": fine[top], f"peak{number}_resistance_ohm": resistance[top]}
    broadside = [result.pattern(1, each, 0, 0) for each in frequency]
    ratios = np.array([20 * np.log10(pattern.axial_ratio.item()) for pattern in broadside])
    if ratios.min() < 3:
        right, left = broadside[ratios.argmin()].circular()
        assert abs(right) > abs(left)
        found |= {
            "least_axial_ratio_db": ratios.min(),
            "least_axial_ratio_frequency_hz": frequency[ratios.argmin()],
        }
    return found
