"""Arrays solved as copies of their pieces, against the same meshes with every unknown kept."""

from dataclasses import replace

import numpy as np
import pytest

import patchmom
from patchmom.mesh.model import BandGap, Tile, Tiling
from patchmom.mesh.printed.arrays import weld
from patchmom.mesh.printed.repeats import find_repeats
from patchmom.mom.layered.arrays import solver as macro
from patchmom.mom.layered.space import LayeredSpace
from patchmom.plots.metal import areas_of_triangles
from patchmom.solving import finite
from patchmom.solving.feeds.calibration import fixtures_of
from patchmom.solving.finite import FiniteRun
from patchmom.solving.model import ACCURACIES, Model
from patchmom.solving.planning import plan
from patchmom.solving.progress import Reporter


def mm(*lengths):
    return [f"{length:.6f} mm" for length in lengths]


def board(frequency, permittivity, thickness, **tables):
    substrate = {"permittivity": permittivity, "loss_tangent": 0.001, "thickness": f"{thickness} mm"}
    return {"frequency": {"design": f"{frequency} GHz"}, "substrate": substrate} | tables


def patch(width, length, offset, radius=0.17):
    return {
        "patch": dict(zip(("width", "length"), mm(width, length), strict=True)),
        "probe": dict(zip(("offset", "radius"), mm(offset, radius), strict=True)),
    }


def at(*places, rotations=None):
    return {"positions": [mm(*place) for place in places]} | ({"rotations": rotations} if rotations else {})


def rectangle(x, y, width, length, layer=1):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
    return {"layer": layer, "corners": [mm(x + a * width / 2, y + b * length / 2) for a, b in corners]}


PAPER = board(9.35, 2.2, 0.787, **patch(12.674, 9.968, 1.683))
INSET = [(0.9, -12), (0.9, 0.4), (1.8, 0.4), (1.8, -4), (8.5, -4), (8.5, 9.5)]
CASES = {
    "scattered": PAPER | {"array": at((0, 0), (14.074, 2), (3, 13.4), (31, -9), rotations=[0, 0, 180, 37])},
    "tight": PAPER | {"array": at((0, 0), (12.874, 0), (4, 10.168))},
    "thinned": PAPER | {"array": at((0, 0), (16, 0), (112, 48), (400, -16))},
    "high Q": board(2.4, 2.2, 0.254, **patch(40, 42.1, 6, 0.5), array=at((0, 0), (42, 0), (10, 44.1))),
    "ceramic": board(1.575, 20.5, 4, **patch(19.5, 19.5, 2, 0.4), array=at((0, 0), (30, 0), (9, 60))),
    "triangular": PAPER | {"array": {"count": [2, 2], "pitch": mm(18, 15.6), "skew": "9 mm"}},
    "sequential": board(
        9.45,
        2.2,
        1.575,
        patch=patch(9.7, 9.7, 2.2)["patch"] | {"truncation": "2.3 mm"},
        probe=patch(9.7, 9.7, 2.2)["probe"],
        array={"count": [2, 2], "pitch": mm(16, 16), "rotations": [0, 90, 270, 180]},
    ),
    "stacked": {
        "frequency": {"design": "9.35 GHz"},
        "layer": [
            {"permittivity": 6.15, "loss_tangent": 0.0038, "thickness": "0.813 mm"},
            {"permittivity": 2.2, "thickness": "2.362 mm"},
        ],
        "copper": [rectangle(0, 0, 5, 6.2), rectangle(0, 0, 11, 7.4, layer=2)],
        "feed": [{"kind": "probe", "layer": 1, "position": mm(0, -2.5), "radius": "0.17 mm"}],
        "metal": {"material": "copper", "thickness": "35 um"},
        "array": at((0, 0), (13, 1), (2, 14), rotations=[0, 0, 90]),
    },
    "line-fed": board(
        5.8,
        3.55,
        0.813,
        copper=[{"layer": 1, "corners": [mm(*p) for p in INSET] + [mm(-x, y) for x, y in INSET[::-1]]}],
        feed=[{"kind": "line", "position": mm(0, -12)}],
        array=at((0, 0), (20, 0), (45, 6), rotations=[0, 0, 20]),
    ),
    "coax-fed": board(
        5.8,
        3.55,
        1.524,
        copper=[rectangle(0, 0, 16, 13)],
        feed=[{"kind": "coax", "position": mm(0, -2.5), "radius": "0.635 mm", "outer_radius": "2.05 mm"}],
        array=at((0, 0), (19, 0), (4, 18), rotations=[0, 180, 30]),
    ),
    "two ports and a pin": board(
        9.35,
        2.2,
        0.787,
        copper=[rectangle(0, 0, 10.2, 10.2)],
        feed=[{"kind": "probe", "position": mm(*p), "radius": "0.17 mm"} for p in ((0, -1.8), (-1.8, 0))],
        via=[{"position": mm(0, 0), "radius": "0.2 mm"}],
        array=at((0, 0), (14, 0), (7, 15), rotations=[0, 90, 45]),
    ),
    # Five shorted quarter-wave lines, of which only the outer two have ports.
    "interdigital": board(
        3.5,
        3.55,
        0.813,
        copper=[rectangle(2.1 * n, 0, 1.8, 12.8) for n in range(5)],
        via=[{"position": mm(2.1 * n, 5.7 * (-1) ** n), "radius": "0.25 mm"} for n in range(5)],
        feed=[{"kind": "probe", "position": mm(x, 2), "radius": "0.2 mm"} for x in (0, 8.4)],
    ),
    # No [array]: equal pieces are found in the copper. One has no port, and the ports are in no order.
    "drawn": board(
        9.35,
        2.2,
        0.787,
        copper=[
            *(rectangle(x, 0, 12, 10) for x in (0, 15)),
            rectangle(2, 15, 10, 12),
            rectangle(16, 12, 9, 10.2),
        ],
        feed=[
            {"kind": "probe", "position": mm(*p), "radius": "0.17 mm"}
            for p in ((15, 1.7), (3.7, 15), (0, -1.7))
        ],
    ),
}
QUICK = ("scattered", "drawn")


def case_of(tables):
    return patchmom.Case.from_dict(tables | {"board": {"size": "infinite"}})


def by_pieces(case, accuracy="draft"):
    model = Model(case, ACCURACIES[accuracy])
    vars(model)["pieces"] = model.all_pieces
    return model


def welded(model):
    """The same model with the meshes of its copies as one."""
    tiles, numbers = [], []
    for copies in model.pieces.kinds:
        mesh = copies.space.mesh
        for number, vertices in enumerate(copies.placed(mesh.vertices)):
            terminals = [
                replace(each, direction=tuple(copies.turned(np.array(each.direction))[number]))
                if isinstance(each, BandGap)
                else each
                for each in mesh.terminals
            ]
            tiles.append(Tile(replace(mesh, vertices=vertices, terminals=tuple(terminals))))
            numbers += list(copies.ports[number] + 1)
    whole = weld(Tiling(tuple(tiles), np.arange(len(tiles)), np.zeros((len(tiles), 3))))
    named = [replace(t, name=f"port{numbers[t.port - 1]}") if t.port else t for t in whole.terminals]
    twin = Model(model.case, model.accuracy)
    space = LayeredSpace(replace(whole, terminals=tuple(named)), model.stack, model.physics, model.slicing)
    vars(twin).update(pieces=None, layered=space)
    return twin


def solved(model):
    report = Reporter(None)
    fixtures = fixtures_of(model, "layered", None, report)
    return FiniteRun(model, plan(model, "layered", None), report, None, fixtures).run()


def differences(result, twin):
    """In S, in every embedded pattern as a share of its peak, and in the shares of power."""
    angles = {"theta_deg": [0, 25, 50, 75], "phi_deg": [0, 70, 160, 290]}
    patterns = []
    for port in range(1, len(result.port_positions) + 1):
        ours, theirs = (each.pattern(port, **angles) for each in (result, twin))
        fields = np.array([[each.e_theta, each.e_phi] for each in (ours, theirs)])
        patterns.append(abs(fields[0] - fields[1]).max() / abs(fields[1]).max())
    powers = [abs(form - twin.power[name]).max() for name, form in result.power.items()]
    return abs(result.network.s - twin.network.s).max(), max(patterns), max(powers)


def current_error(result, twin):
    """By area, because the slivers along an edge hold most of the corners and little of the current."""
    areas = areas_of_triangles(result.triangles)
    missed, whole = (
        areas @ np.linalg.norm(each.mean(axis=1), axis=1)
        for each in (result.currents - twin.currents, twin.currents)
    )
    return missed / whole


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in CASES]
)
def test_macro_functions_give_the_full_solve(name):
    model = by_pieces(case_of(CASES[name]))
    result, twin = solved(model), solved(welded(model))
    in_s, in_patterns, in_power = differences(result, twin)
    assert result.converged and result.summary["macro_unknowns"] < model.pieces.size / 10
    assert in_s < min(0.002, 2 * result.summary["error_estimates"]["solver"])
    assert in_patterns < 0.01 and in_power < 0.002
    # Taking off a line's run-on leaves 0.15 % unbalanced, with every unknown kept too.
    assert result.summary["power_balance_error"] < max(1e-3, 1.1 * twin.summary["power_balance_error"]) < 2e-3
    assert result.port_positions == pytest.approx(twin.port_positions, abs=1e-9)
    assert current_error(result, twin) < 0.03


def scattered(count, seed=1):
    """The paper's patch on a shaken grid, with gaps down to 1.4 mm."""
    grid = np.stack(np.divmod(np.arange(count), max(4, round(count**0.5) - 1)), axis=1) * 16.032
    return PAPER | {"array": at(*grid + np.random.default_rng(seed).uniform(-0.98, 0.98, grid.shape))}


@pytest.fixture(scope="module")
def with_all_functions():
    """Twenty patches, and four parasitic ones of another size."""
    places = np.array([[float(each[:-3]) for each in place] for place in scattered(24)["array"]["positions"]])
    copper = [rectangle(*place, 12.674 - 2 * (n % 7 == 1), 9.968) for n, place in enumerate(places)]
    feeds = [
        {"kind": "probe", "position": mm(x, y - 1.683), "radius": "0.17 mm"}
        for n, (x, y) in enumerate(places)
        if n % 7 != 1
    ]
    case = case_of(board(9.35, 2.2, 0.787, copper=copper, feed=feeds))
    return case, solved(by_pieces(case))


@pytest.mark.parametrize("share", [macro._TAILORED_SHARE, 30], ids=["at once", "after too few were chosen"])
def test_the_functions_chosen_for_each_copy_serve_the_whole_array(with_all_functions, monkeypatch, share):
    case, untrimmed = with_all_functions
    monkeypatch.setattr(macro, "_TAILORED_SHARE", share)
    monkeypatch.setattr(macro, "MOST_TRAINING_COPIES", 12)
    monkeypatch.setattr(macro, "CHEAP_FUNCTIONS", 0)
    result = solved(by_pieces(case))
    in_s, in_patterns, in_power = differences(result, untrimmed)
    assert result.converged and 1e-6 < in_s < result.summary["error_estimates"]["solver"]
    assert in_patterns < 0.02 and in_power < 0.003 and result.summary["power_balance_error"] < 1e-3
    # The error in S is of second order in that of the currents.
    assert current_error(result, untrimmed) < np.sqrt(ACCURACIES["draft"].tolerance)


def test_too_few_functions_are_not_called_converged(monkeypatch):
    monkeypatch.setattr(finite, "most_functions", lambda space, spare: 6)
    result = solved(by_pieces(case_of(CASES["tight"])))
    assert not result.converged and result.summary["error_estimates"]["solver"] > 0.01


@pytest.mark.slow
def test_a_band_is_right_between_its_samples():
    band = {"design": "9.35 GHz", "start": "8.8 GHz", "stop": "9.9 GHz", "points": 45}
    model = by_pieces(case_of(scattered(12) | {"frequency": band}))
    result = solved(model)
    samples = np.array(result.summary["solved_frequencies_hz"])
    furthest = abs(model.frequencies[:, None] - samples).min(axis=1).argmax()
    alone = replace(model.case, frequencies=model.frequencies[[furthest]])
    alone = replace(alone, design_frequency=model.frequencies[furthest])
    direct = Model(alone, replace(model.accuracy, meshed_for=model.frequencies[-1]))
    assert len(samples) < 15
    assert abs(result.network.s[furthest] - solved(direct).network.s[0]).max() < 0.002


def test_turning_the_whole_array_turns_its_patterns():
    places, angles = np.array([0, 15 + 3j, 4 + 17j]), np.array([0, 180, 50.0])
    results = []
    for degrees in (0, 33):
        turned = places * np.exp(1j * np.radians(degrees))
        layout = at(*np.c_[turned.real, turned.imag], rotations=list(angles + degrees))
        results.append(patchmom.solve(case_of(PAPER | {"array": layout}), accuracy="draft"))
    assert results[0].summary["macro_unknowns"]
    assert results[0].network.s == pytest.approx(results[1].network.s, abs=2e-4)
    first, second = (
        each.pattern(3, theta_deg=[20, 60], phi_deg=np.array([10, 200]) + degrees)
        for each, degrees in zip(results, (0, 33), strict=True)
    )
    assert abs(first.e_phi - second.e_phi).max() < 0.003 * abs(first.e_phi).max()
    assert results[0].power["surface_wave"] == pytest.approx(results[1].power["surface_wave"], abs=2e-4)


@pytest.mark.parametrize(
    ("change", "copies"),
    [
        ({}, [2]),
        ({"width": 12.002}, [2]),
        ({"width": 12.03}, [1, 1]),
        ({"feed": 1.75}, [1, 1]),
        ({"nick": (0.01, 0.05)}, [2]),
        ({"nick": (2, 0.002)}, [1, 1]),
    ],
)
def test_pieces_are_equal_only_within_the_rounding_of_a_cad_file(change, copies):
    other = rectangle(20, 0, change.get("width", 12), 10)
    if "nick" in change:
        depth, width = change["nick"]
        other["corners"][1:1] = [
            mm(22 + x, -5 + y) for x, y in ((0, 0), (0, depth), (width, depth), (width, 0))
        ]
    places = (20, change.get("feed", 1.7)), (0, -1.7)
    feeds = [{"kind": "probe", "position": mm(*place), "radius": "0.17 mm"} for place in places]
    case = case_of(board(9.35, 2.2, 0.787, copper=[other, rectangle(0, 0, 12, 10)], feed=feeds))
    found = find_repeats(case.element, Model(case, ACCURACIES["draft"])._sizes, 5e-6)
    assert [len(each.placements) for each in found] == copies
    assert sorted(port for each in found for own in each.ports for port in own) == [1, 2]


def test_elements_that_lie_over_each_other_are_one_piece():
    copper = [rectangle(0, 0, 5, 6.2), rectangle(4, 0, 9, 7.4, layer=2)]
    case = case_of(CASES["stacked"] | {"copper": copper, "array": at((0, 0), (10, 0), (0, 20), (10, 20))})
    (kind,) = Model(case, ACCURACIES["draft"]).all_pieces.kinds
    assert sorted(map(sorted, kind.ports.tolist())) == [[0, 1], [2, 3]]


def test_the_dry_run_of_a_thousand_meshes_one_element():
    many, one = (patchmom.estimate(case_of(scattered(count))) for count in (1000, 1))
    assert many.method == "layered" and many.unknowns == 1000 * one.unknowns
    assert 2**30 < many.peak_memory_bytes < 8 * 2**30
