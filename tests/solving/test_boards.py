"""Boards with real feeds against finite elements, FDTD and their own turned images."""

import json
import tomllib

import numpy as np
import pytest
import skrf
from scipy.interpolate import CubicSpline

import patchmom

IN_CI = [pytest.mark.slow, pytest.mark.ci]
SLOW = [pytest.mark.slow]


def best_match(frequency, s11):
    fine = np.linspace(frequency[0], frequency[-1], 20_001)
    return fine[abs(CubicSpline(frequency, s11)(fine)).argmin()]


@pytest.mark.parametrize(
    ("name", "accuracy", "in_s", "in_frequency"),
    [
        ("monopole", "draft", 0.03, 0.01),
        pytest.param("sma", "normal", 0.04, 0.003, marks=IN_CI),
        pytest.param("inset", "normal", 0.08, 0.003, marks=IN_CI),
        pytest.param("monopole", "normal", 0.01, 0.003, marks=SLOW),
    ],
)
def test_board_agrees_with_finite_elements(example, data, name, accuracy, in_s, in_frequency):
    reference = skrf.Network(data / "fem" / f"{name}.s1p")
    theirs, ours = reference.s[:, 0, 0], patchmom.solve(example(name), accuracy=accuracy).network.s[:, 0, 0]
    shift = best_match(reference.f, ours) / best_match(reference.f, theirs) - 1
    print(f"{abs(ours - theirs).max():.4f} in S, {shift:+.3%} in the best match")
    assert abs(ours - theirs).max() < in_s
    assert abs(shift) < in_frequency


def observables(result):
    """Each with the bar that the result's own error in S gives it."""
    frequency, s11 = result.network.frequency, result.network.s[:, 0, 0]
    match, impedance = best_match(frequency, s11), result.design_network.z.item()
    curve, at_match = CubicSpline(frequency, s11), np.interp(match, frequency, result.mesh_error)
    in_ohms = result.summary["mesh_error"]["at_design_frequency"] * abs(impedance + 50) ** 2 / 100
    return {
        "best_match_hz": (match, at_match / abs(curve(match, 1))),
        "least_reflection": (abs(curve(match)), at_match),
        "resistance_ohm": (impedance.real, in_ohms),
        "reactance_ohm": (impedance.imag, in_ohms),
    }


@pytest.mark.slow
@pytest.mark.usefixtures("error_bars")
@pytest.mark.parametrize("name", ["aperture_coupled", "inverted_f"])
def test_board_agrees_with_openems_within_the_two_bars(example, data, name):
    result = patchmom.solve(example(name))
    theirs = json.loads((data / "openems_boards" / f"{name}.json").read_text())
    finest = skrf.Network(data / "openems_boards" / f"{name}_level{theirs['levels'][-1]}.s1p")
    rows = [
        (key, *ours, theirs["observables"][key]["value"], theirs["observables"][key]["error"])
        for key, ours in observables(result).items()
    ]
    print(*rows, f"{abs(result.network.s - finest.s).max():.4f} from the finest level", sep="\n")
    assert [row for row in rows if abs(row[1] - row[3]) > row[2] + row[4]] == []


def test_proximity_coupled_patch_is_matched_and_keeps_its_power(example):
    result = patchmom.solve(example("proximity_coupled"), accuracy="draft")
    assert abs(result.network.s).min() < 0.2
    assert result.summary["power_balance_error"] < 1e-3


def turned(case):
    """By a quarter turn. The short form's feeds lie along y, so they are spelt out."""

    def point(x, y):
        return [f"{-float(y.split()[0])} mm", x]

    def turn(table):
        if isinstance(table, list):
            return [turn(each) for each in table]
        new = dict(table)
        if "length" in table:
            new |= {"width": table["length"], "length": table["width"]}
        new |= {key: point(*table[key]) for key in ("centre", "position") if key in table}
        new |= {key: [point(*each) for each in table[key]] for key in ("path",) if key in table}
        return new | {key: turn(table[key]) for key in ("slot",) if key in table}

    tables = tomllib.loads(case.text)
    tables |= {key: turn(tables[key]) for key in ("patch", "probe", "copper", "via", "feed") if key in tables}
    tables["board"]["size"].reverse()
    return patchmom.Case.from_dict(tables)


INSET_SPELT_OUT = {
    "line": None,
    "patch.slot": {"width": "3.6 mm", "length": "8.8 mm", "centre": ["0 mm", "-4 mm"]},
    "copper": {"path": [["0 mm", "-20 mm"], ["0 mm", "1 mm"]], "width": "1.8 mm"},
    "feed": {"kind": "line", "position": ["0 mm", "-20 mm"]},
}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("element", {"probe.position": ["2 mm", "-1.5 mm"], "board.size": ["16 mm", "18 mm"]}),
        pytest.param("sma", {"probe.position": ["0 mm", "-2.5 mm"]}, marks=SLOW),
        pytest.param("inset", INSET_SPELT_OUT, marks=SLOW),
        pytest.param("monopole", {}, marks=SLOW),
        pytest.param("inverted_f", {}, marks=SLOW),
        pytest.param("aperture_coupled", {}, marks=SLOW),
    ],
)
def test_a_quarter_turn_changes_next_to_nothing(example, name, values):
    case = example(name, values, band=False)
    upright, sideways = (patchmom.solve(each, accuracy="draft").network.s for each in (case, turned(case)))
    print(abs(upright - sideways).max())
    assert abs(upright - sideways).max() < 0.004


def test_a_ground_with_its_own_mesh_changes_little(example, monkeypatch):
    case = example("element", {"board.size": ["16 mm", "18 mm"], "probe.feed": "via"}, band=False)
    shared = patchmom.solve(case, accuracy="draft")
    monkeypatch.setattr("patchmom.mesh.printed.ground._LEAST_EDGE", 0)
    own = patchmom.solve(case, accuracy="draft")
    assert len(own.triangles) < 0.9 * len(shared.triangles)
    assert abs(own.network.s - shared.network.s).max() < 0.01
    assert own.summary["power_balance_error"] < 0.003
