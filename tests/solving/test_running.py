"""The `solve` command, its files, its refusals and its resumption."""

import json
import shutil

import h5py
import meshio
import numpy as np
import pytest

import patchmom
from patchmom.runtime.store import clear_checkpoints
from patchmom.validation import read_network


@pytest.fixture
def dipole(examples):
    return examples / "dipole.toml"


def test_command_writes_every_file_and_equals_the_script(command, dipole, tmp_path):
    outcome = command("solve", dipole, "--out", tmp_path, "--json")
    assert outcome.code == 0
    assert "Solving" in outcome.err
    names = ["currents.vtu", "network.s1p", "report.html", "result.h5", "summary.json"]
    assert sorted(path.name for path in tmp_path.iterdir()) == names
    assert outcome.json == json.loads((tmp_path / "summary.json").read_text())
    assert {"unknowns", "seconds", "peak_memory_bytes", "power_balance_error"} <= outcome.json.keys()
    assert outcome.json["ports"][0]["peak_directivity_dbi"] == pytest.approx(2.14, abs=0.03)
    np.testing.assert_allclose(
        read_network(tmp_path / "network.s1p").s, patchmom.solve(dipole).network.s, atol=1e-9
    )
    assert meshio.read(tmp_path / "currents.vtu").point_data["current_magnitude"].max() > 0


def test_dry_run_writes_nothing(command, examples, tmp_path):
    outcome = command(
        "solve",
        examples / "aperture.toml",
        "--out",
        tmp_path / "out",
        "--accuracy",
        "draft",
        "--dry-run",
        "--json",
    )
    assert (outcome.code, outcome.json["method"]) == (0, "macro")
    assert outcome.json["unknowns"] > 384 * 5000
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("line16", ["--method", "dense", "--accuracy", "draft", "--memory", "4"], "the macro method"),
        ("aperture", ["--accuracy", "draft", "--memory", "1.2"], "an array of"),
        ("element", ["--accuracy", "best"], "accuracy"),
        ("lattice", ["--method", "dense"], "method"),
        ("element", ["--memory", "-1"], "memory"),
    ],
)
def test_refusal_is_one_line_that_says_what_would_do(command, examples, tmp_path, name, options, words):
    outcome = command("solve", examples / f"{name}.toml", "--out", tmp_path, "--quiet", *options)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert words in outcome.err
    assert not list(tmp_path.iterdir())


def test_board_in_the_wrong_unit_is_refused_unmeshed(example):
    with pytest.raises(patchmom.InputError, match=r"board\.size"):
        patchmom.solve(example("element", {"board.size": ["16 m", "42 m"]}))


def test_long_iteration_reports_its_progress(dipole, monkeypatch):
    monkeypatch.setattr("patchmom.solving.progress._QUIET_SECONDS", 0.0)
    case = patchmom.load_case(dipole).with_values({"frequency.points": 2})
    heard = []
    patchmom.solve(case, accuracy="draft", method="iterative", progress=heard.append)
    assert any(each.message.startswith("Iterating: after step 1,") for each in heard)


def test_solve_that_does_not_converge_says_so_and_fails(command, dipole, tmp_path, monkeypatch):
    monkeypatch.setattr("patchmom.mom.whole.iterative._MOST_CYCLES", 1)
    monkeypatch.setattr("patchmom.mom.whole.iterative.MOST_STEPS", 1)
    case = patchmom.load_case(dipole.with_name("element.toml")).with_values({"frequency.points": 2})
    case.write(tmp_path / "case.toml")
    outcome = command(
        "solve", tmp_path / "case.toml", "--out", tmp_path, "--accuracy", "draft", "--no-report"
    )
    assert outcome.code == 1
    assert "did not converge" in outcome.err
    assert not patchmom.load_result(tmp_path).converged
    assert "NOT CONVERGED" in (tmp_path / "network.s1p").read_text()


@pytest.mark.parametrize("method", ["iterative", "macro"])
def test_interrupted_sweep_resumes(example, tmp_path, method):
    case = example("dipole", {"array": {"count": [3, 1], "pitch": ["0.55 m", "0.55 m"]}})
    news = []

    def interrupt(progress):
        news.append(progress.message)
        if sum(message.startswith("Solving") for message in news) == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        patchmom.solve(case, method=method, checkpoint=tmp_path, progress=interrupt)
    news.clear()
    resumed = patchmom.solve(
        case, method=method, checkpoint=tmp_path, progress=lambda each: news.append(each.message)
    )
    fresh = patchmom.solve(case, method="dense")
    assert resumed.summary["resumed_frequencies"] == 3
    assert not any("Learning" in message for message in news)
    np.testing.assert_allclose(resumed.network.s, fresh.network.s, atol=2e-3)
    beams = [
        each.beam(each.steering(30), frequency=case.frequencies[3], theta_deg=[30, 80], phi_deg=[0, 70])
        for each in (resumed, fresh)
    ]
    np.testing.assert_allclose(beams[0].intensity, beams[1].intensity, atol=0.01 * beams[1].intensity.max())
    other = patchmom.solve(case.with_values({"port.impedance": "75 ohm"}), method=method, checkpoint=tmp_path)
    assert other.summary["resumed_frequencies"] == 0
    (tmp_path / "notes.txt").touch()
    clear_checkpoints(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_active_reflection_from_s_equals_a_solve_with_all_ports_driven(example):
    from patchmom.mom.basis.terms import port_drive
    from patchmom.mom.whole.system import WholeSystem
    from patchmom.solving.model import ACCURACIES, Model

    case = example("dipole", {"array": {"count": [2, 2], "pitch": ["0.55 m", "0.6 m"]}}, band=False)
    result, waves = patchmom.solve(case, method="structured"), np.array([1, 0.5j, -0.8, 0.3 + 0.3j])
    system, k = (
        WholeSystem(Model(case, ACCURACIES["normal"]).whole),
        2 * np.pi * case.design_frequency / 299_792_458,
    )
    system.set_wavenumber(k)
    ports = system.space.ports
    currents = ports @ np.linalg.solve(
        system.matrix(), port_drive(system.space.physics, k) * (ports.T @ waves)
    )
    voltages = 2 * np.sqrt(2 * 50) * waves - 50 * currents
    direct = (voltages - 50 * currents) / (voltages + 50 * currents)
    np.testing.assert_allclose(
        patchmom.array.active_response(result.network, waves).reflection[0], direct, atol=3e-4
    )


def test_design_frequency_between_the_points_is_solved_but_not_listed(example):
    case = example(
        "dipole", {"frequency": {"design": "297 MHz", "start": "280 MHz", "stop": "320 MHz", "points": 3}}
    )
    result = patchmom.solve(case)
    alone = patchmom.solve(case.with_values({"frequency": {"design": "297 MHz"}}))
    np.testing.assert_array_equal(result.network.frequency, [280e6, 300e6, 320e6])
    np.testing.assert_allclose(result.design_network.s, alone.network.s, atol=1e-6)
    with pytest.raises(patchmom.InputError, match=r"the nearest is 0\.3 GHz"):
        result.pattern(frequency=301e6)


def test_result_survives_its_file(small_result, tmp_path):
    patchmom.save_result(small_result, tmp_path / "result.h5")
    opened = patchmom.load_result(tmp_path)
    assert opened.summary == small_result.summary
    assert opened.case.element == small_result.case.element
    np.testing.assert_array_equal(opened.network.s, small_result.network.s)
    np.testing.assert_array_equal(*(each.pattern(1, 9e9, 20, 30).e_phi for each in (opened, small_result)))


@pytest.mark.parametrize(
    ("fault", "words"), [("newer", "upgrade"), ("truncated", "damaged"), ("flipped", "damaged")]
)
def test_unusable_result_file_gets_a_message(data, tmp_path, fault, words):
    path = shutil.copy(data / "format1" / "array.h5", tmp_path / "result.h5")
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] += 100 * (fault == "newer")
        start = file["s"].id.get_chunk_info(0).byte_offset
    content = bytearray(path.read_bytes())
    content[start] ^= fault == "flipped"
    path.write_bytes(content[: len(content) // 2] if fault == "truncated" else content)
    with pytest.raises(patchmom.InputError, match=words):
        patchmom.load_result(path)


@pytest.mark.parametrize("name", ["format1/element", "format1/array", "format2/pair", "format2/extrapolated"])
def test_stored_finite_results_open_whole(data, name):
    result = patchmom.load_result(data / f"{name}.h5")
    assert (result.mesh_error is None) == name.startswith("format1")
    port = result.summary["ports"][-1]
    assert result.design_network.z.shape == (1, port["port"], port["port"])
    assert result.pattern(port["port"]).integrated_power == pytest.approx(
        port["total_efficiency"], rel=1e-4 if "pair" not in name else 2e-3
    )
    assert result.power["radiated"][-1, -1].real == pytest.approx(port["total_efficiency"])
    assert result.case.design_frequency == result.design_frequency
    assert result.currents.shape == result.triangles.shape


@pytest.mark.parametrize("version", [1, 2])
def test_stored_lattice_result_opens_whole(data, version):
    result = patchmom.load_result(data / f"format{version}" / "lattice.h5")
    assert result.design_scan.impedance[0, 1] == pytest.approx(
        complex(*result.summary["scan"][1]["impedance_ohm"])
    )
    np.testing.assert_allclose(
        result.floquet_power().sum(axis=2), 1 - abs(result.scan.reflection) ** 2, atol=2e-3
    )
