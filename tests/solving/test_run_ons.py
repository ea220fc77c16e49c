"""The track behind a line feed: where it goes, and that S and the pattern then ignore where the feed is."""

import numpy as np
import pytest

import patchmom
from patchmom.solving.feeds.quiet_start import quiet_chains
from patchmom.solving.metal import meshed_metal
from patchmom.solving.model import ACCURACIES, Model

SLOW = [pytest.mark.slow]
# Permittivity, height, GHz, the patch's width and length, the track's width and the inset, in mm.
INSET = 3.55, 0.813, 5.8, 17, 13.5, 1.8, 4.4
FR4 = 4.4, 1.6, 2.45, 37, 28.8, 3, 8
CERAMIC = 10.2, 1.27, 5.2, 12, 8.7, 1.15, 3
RADAR = 3.0, 0.127, 77, 1.4, 1.08, 0.3, 0.35
THICK = 2.2, 1.575, 9.9, 11.8, 9.2, 2.5, 2.5


def mm(*lengths):
    return [f"{length} mm" for length in lengths]


def fed_patch(dimensions, feed_length, reference=0, board="infinite", **tables):
    permittivity, height, centre, width, length, track, inset = dimensions
    low, middle, high = (f"{centre * share} GHz" for share in (0.95, 1, 1.05))
    end = mm(0, -length / 2 - feed_length)
    notch = {"width": f"{2 * track} mm", "length": f"{2 * inset} mm", "centre": mm(0, -length / 2)}
    patch = {"width": f"{width} mm", "length": f"{length} mm", "slot": notch}
    own = {
        "frequency": {"design": middle, "start": low, "stop": high, "points": 21},
        "substrate": {"permittivity": permittivity, "loss_tangent": 0.0027, "thickness": f"{height} mm"},
        "board": {"size": board},
        "copper": [patch, {"path": [end, mm(0, 0)], "width": f"{track} mm"}, *tables.pop("copper", [])],
        "feed": [{"kind": "line", "position": end, "reference": f"{reference} mm"}, *tables.pop("feed", [])],
    }
    return patchmom.Case.from_dict(own | tables)


def run_ons(case):
    return Model(case, ACCURACIES["draft"]).run_ons


@pytest.mark.filterwarnings("ignore:port 1. this track is so high")
@pytest.mark.parametrize(
    ("dimensions", "lengths", "board", "limit"),
    [
        pytest.param(INSET, (16, 23), "infinite", 0.003, id="inset"),
        pytest.param(INSET, (12, 16, 23, 35, 50), "infinite", 0.004, id="inset, longer", marks=SLOW),
        pytest.param(INSET, (16, 20, 23.25), mm(34, 60), 0.003, id="inset, to the edge", marks=SLOW),
        pytest.param(INSET, (12, 19), mm(34, 150), 0.01, id="inset, far from the edge", marks=SLOW),
        pytest.param(FR4, (10, 20, 35, 60), "infinite", 0.005, id="FR-4", marks=SLOW),
        pytest.param(CERAMIC, (6, 10, 16, 28), "infinite", 0.01, id="ceramic", marks=SLOW),
        pytest.param(RADAR, (1, 1.5, 2.3, 4), "infinite", 0.012, id="77 GHz", marks=SLOW),
        pytest.param(THICK, (5, 8, 12, 20), "infinite", 0.02, id="thick", marks=SLOW),
    ],
)
def test_a_longer_feed_with_its_plane_moved_in_gives_the_same_result(dimensions, lengths, board, limit):
    results = [patchmom.solve(fed_patch(dimensions, each, each - lengths[0], board)) for each in lengths]
    s = np.array([each.network.s for each in results])
    directivities = [each.summary["ports"][0]["broadside_directivity_dbi"] for each in results]
    print(f"{abs(s - s[:, None]).max():.4f} in S, {np.ptp(directivities):.2f} dB")
    assert abs(s - s[:, None]).max() < limit
    assert np.ptp(directivities) < 0.3
    assert max(each.summary["power_balance_error"] for each in results) < 0.005


@pytest.mark.slow
def test_a_run_on_gives_what_bare_launches_tend_to(monkeypatch):
    """Far back and half a beat apart, two bare launches couple to the patch with opposite signs.

    Each still radiates 0.4 % of the power, which their mean keeps.
    """
    quiet = patchmom.solve(fed_patch(INSET, 16)).network.s
    monkeypatch.setattr("patchmom.solving.model.plan_run_ons", lambda *_: [])
    near, *far = (patchmom.solve(fed_patch(INSET, each, each - 16)).network.s for each in (16, 130, 168))
    print(abs(quiet - near).max(), abs(quiet - np.mean(far, axis=0)).max())
    assert abs(quiet - near).max() > 0.015
    assert abs(quiet - np.mean(far, axis=0)).max() < 0.008


def test_a_part_in_series_stays_at_the_reference_plane():
    case = fed_patch(INSET, 12, 5).with_values({"frequency": {"design": "5.8 GHz"}})
    bare, with_part = (
        patchmom.solve(each, accuracy="draft")
        for each in (case, case.with_values({"port.series_inductance": "1 nH"}))
    )
    added = with_part.network.z.item() - bare.network.z.item()
    assert added == pytest.approx(2j * np.pi * 5.8, abs=0.1)
    assert with_part.summary["power_balance_error"] < 0.003


@pytest.mark.slow
def test_an_array_equals_the_same_copper_typed_out():
    notch = {"width": "3.6 mm", "length": "8.8 mm", "centre": mm(30, -6.75)}
    second = [
        {"width": "17 mm", "length": "13.5 mm", "centre": mm(30, 0), "slot": notch},
        {"path": [mm(30, -18.75), mm(30, 0)], "width": "1.8 mm"},
    ]
    typed = fed_patch(INSET, 12, copper=second, feed=[{"kind": "line", "position": mm(30, -18.75)}])
    array = fed_patch(INSET, 12, array={"positions": [mm(0, 0), mm(30, 0)]})
    one, other = (patchmom.solve(case, accuracy="draft") for case in (typed, array))
    assert run_ons(array)[0].gaps
    assert abs(one.network.s - other.network.s).max() < 0.003
    assert abs(other.network.s - other.network.s.mT).max() < 1e-4
    assert other.port_positions == pytest.approx(one.port_positions)
    assert other.summary["power_balance_error"] < 0.003


@pytest.mark.parametrize("loss", [0, 2.0])
def test_the_chains_of_a_run_on_are_reciprocal_and_absorb_only_its_loss(loss):
    (run_on,) = run_ons(fed_patch(INSET, 16))
    chains = quiet_chains(run_on, 50, loss + 204j, 121.5)
    assert np.linalg.det(chains).sum() == pytest.approx(1)
    voltages, currents = (chains @ [50, 1]).T
    absorbed = np.vdot(currents, voltages).real / 50 - 1
    assert absorbed == pytest.approx(0, abs=1e-9) if not loss else 0 < absorbed < 2 * loss * run_on.length


def test_a_track_runs_on_to_a_near_edge_and_its_port_stays_where_it_was_put():
    case = fed_patch(INSET, 16, board=mm(34, 60))
    (run_on,) = run_ons(case)
    assert (run_on.length, run_on.gaps) == (pytest.approx(7.25e-3), 0)
    metal = meshed_metal(fed_patch(INSET, 16), "draft")
    assert metal.port_positions[:, :2] == pytest.approx(np.array([[0, -22.75e-3]]))
    assert metal.triangles[:, :, 1].min() < -0.07


def test_a_run_on_stops_short_of_other_copper():
    pad = {"radius": "2 mm", "centre": mm(4, -65)}
    (free,), (hindered,) = run_ons(fed_patch(INSET, 16)), run_ons(fed_patch(INSET, 16, copper=[pad]))
    assert 2 <= hindered.gaps < free.gaps
    assert hindered.length < 63e-3 - 22.75e-3


@pytest.mark.parametrize(
    "case",
    [
        fed_patch(INSET, 16, board=mm(34, 45.5)),
        fed_patch(INSET, 16, copper=[{"radius": "2 mm", "centre": mm(0, -30)}]),
        fed_patch(INSET, 16, array={"count": [1, 2], "pitch": mm(30, 60)}),
        fed_patch((3.55, 0.1, 5.8, 17, 13.5, 0.22, 4.4), 16),
        fed_patch(
            INSET,
            16,
            copper=[{"path": [mm(20, -50), mm(30, -50)], "width": "1.8 mm"}],
            feed=[{"kind": "line", "position": mm(20, -50)}],
        ),
    ],
    ids=["at the edge", "no room", "array", "low track", "crossing"],
)
def test_no_run_on(case):
    assert run_ons(case) == []


def test_a_high_track_with_no_room_is_warned_of():
    case = fed_patch(RADAR, 1, copper=[{"radius": "0.2 mm", "centre": mm(0, -2.5)}])
    with pytest.warns(patchmom.PatchmomWarning, match="port 1: this track has no room to run on"):
        patchmom.solve(case.with_values({"frequency": {"design": "77 GHz"}}), accuracy="draft")
