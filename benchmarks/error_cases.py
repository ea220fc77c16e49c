"""The picked structures of the study in `errors.py`, each with the source of its true S."""

from dataclasses import dataclass
from pathlib import Path

import patchmom

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"


@dataclass(frozen=True)
class Structure:
    """`truth` is a file under tests/data, or the level of a much finer solve.

    The method was not chosen on those that are `held_out`.
    """

    case: patchmom.Case
    truth: str | int
    method: str = "auto"
    accuracies: tuple[str, ...] = ("draft", "normal", "fine")
    truth_method: str | None = None  # where it is not `method`
    held_out: bool = False


def mm(*lengths):
    return [f"{length} mm" for length in lengths]


def band(centre, half_width, points=41):
    """The centre in GHz, and the half-width as a share of it."""
    edges = {"start": centre * (1 - half_width), "stop": centre * (1 + half_width), "design": centre}
    return {key: f"{value:.9g} GHz" for key, value in edges.items()} | {"points": points}


def layer(permittivity, loss_tangent, thickness):
    return {"permittivity": permittivity, "loss_tangent": loss_tangent, "thickness": f"{thickness} mm"}


def patch(frequency, substrate, width, length, offset, radius, **tables):
    """A probe-fed patch, on an infinite board unless `tables` say otherwise."""
    own = {
        "frequency": frequency,
        "substrate": layer(*substrate),
        "patch": {"width": f"{width} mm", "length": f"{length} mm"},
        "probe": {"offset": f"{offset} mm", "radius": f"{radius} mm"},
    }
    board = {} if "lattice" in tables else {"board": {"size": "infinite"}}
    return patchmom.Case.from_dict(own | board | tables)


def cell(centre, pitch, *dimensions):
    scan = {"theta": [0, 45], "phi": [90]}
    return patch(band(centre, 0.01, 21), *dimensions, lattice={"pitch": mm(pitch, pitch)}, scan=scan)


def board(frequency, substrate, copper, feeds, size="infinite", **tables):
    own = {"frequency": frequency, "substrate": layer(*substrate), "copper": copper, "feed": feeds}
    return patchmom.Case.from_dict(own | {"board": {"size": size}} | tables)


def polygon(*corners, on=1):
    return {"layer": on, "corners": [mm(*corner) for corner in corners]}


def mirrored(*corners):
    """A polygon from its right half."""
    return polygon(*corners, *((-x, y) for x, y in reversed(corners)))


def track(width, *path):
    return {"layer": 1, "width": f"{width} mm", "path": [mm(*point) for point in path]}


def feed(kind, x, y, **keys):
    return {"kind": kind, "position": mm(x, y), **keys}


def example(name, values=()):
    return patchmom.load_case(ROOT / "examples" / f"{name}.toml").with_values(dict(values))


def structures():
    endless, rogers, fr4 = {"board.size": "infinite"}, (3.55, 0.0027, 0.813), (4.4, 0.02, 1.6)
    cells = {
        "fr4": cell(2.42, 61, fr4, 37.3, 28.4, 7, 0.64),
        "thin": cell(2.39, 62, (3.55, 0.0027, 0.508), 41, 32.9, 5, 0.5),
        "radar": cell(23.74, 6.2, (3.66, 0.0037, 0.254), 4.1, 3.1, 0.55, 0.1),
        "ceramic": cell(1.526, 95, (20.5, 0.0005, 4), 20, 20, 1.8, 0.4),
    }
    inset = [mirrored((0.9, -20), (0.9, 0.4), (1.8, 0.4), (1.8, -4), (8.5, -4), (8.5, 9.5))]
    sma = (
        [mirrored((8, -6.5), (8, 6.5))],
        [feed("coax", 0, -2.5, radius="0.635 mm", outer_radius="2.05 mm", permittivity=2.05)],
    )
    monopole = [
        mirrored((1.5, -25), (1.5, 1), (4, 1), (4, 20)),
        mirrored((15, -25), (15, -2)) | {"layer": 0},
    ]
    ends = [feed("line", -10, 0), feed("line", 10, 0)]
    stub = [track(1.8, (-10, 0), (10, 0)), track(1.2, (0, 0), (0, 9))]
    coupled = [
        track(0.6, (-9, 0), (3, 0)),
        track(0.6, (-4.8, 0.9), (4.8, 0.9)),
    ]
    edge_fed = [mirrored((1.5, -45), (1.5, -31), (0.35, -31), (0.35, -14), (19, -14), (19, 14.5))]
    disc = [{"layer": 1, "radius": "10 mm"}], [feed("probe", 0, -2.8, radius="0.3 mm")]
    shorted = [mirrored((6, -6), (6, 6))], [feed("probe", 0, -3.6, radius="0.3 mm")]
    pin = [{"position": mm(0, -5.2), "radius": "0.4 mm"}]
    slot = {"width": "11 mm", "length": "1 mm", "centre": mm(0, 2)}
    slotted = (
        [{"layer": 1, "width": "20 mm", "length": "16 mm", "slot": [slot]}],
        [feed("probe", 0, -3, radius="0.4 mm")],
    )
    three_angles = {"scan.theta": [0, 30, 60]}
    row = {"array": {"count": [3, 1], "pitch": mm(16.032, 16.032)}}
    alone = dict.fromkeys(["frequency.start", "frequency.stop", "frequency.points"])
    blind = patch(
        {"design": "9.35 GHz"},
        (10.2, 0.0023, 1.27),
        6,
        4.2,
        0.7,
        0.17,
        lattice={"pitch": mm(18, 18)},
        scan={"theta": [0, 20, 30, 40, 60], "phi": [90]},
    )
    coarse = ("draft", "normal")
    pair = {"array": {"count": [2, 1], "pitch": mm(16.032, 16.032)}, "board.size": mm(32.064, 20)}
    spectral = "spectral/other_cells.csv"
    return {
        # The layered engine.
        "fr4 cell": Structure(cells["fr4"], spectral),
        "thin cell": Structure(cells["thin"], spectral),
        "radar cell": Structure(cells["radar"], spectral),
        "ceramic cell": Structure(cells["ceramic"], spectral),
        "X-band cell": Structure(example("lattice", three_angles), "spectral/cell_band.csv"),
        "X-band patch": Structure(example("element", endless), "spectral/infinite_patch.csv"),
        "coax patch": Structure(board(band(5.6, 0.07), (3.55, 0.0027, 1.524), *sma), 7),
        "inset patch": Structure(board(band(5.8, 0.05), rogers, inset, [feed("line", 0, -20)]), 6),
        "edge-fed patch": Structure(board(band(2.45, 0.06), fr4, edge_fed, [feed("sheet", 0, -45)]), 6),
        "circular patch": Structure(example("circular", endless), 7),
        "stacked patch": Structure(example("stacked", endless), 6),
        "disc": Structure(board(band(4.55, 0.04), rogers, *disc), 6),
        "air patch": Structure(patch(band(2.4, 0.2), (1.0, 0, 10), 62, 52, 20, 1.5), 7),
        "high-Q patch": Structure(patch(band(2.35, 0.015, 61), (10.2, 0.0005, 0.635), 25, 20, 2.2, 0.3), 7),
        "shorted patch": Structure(board(band(2.2, 0.2, 161), (2.2, 0.001, 3.175), *shorted, via=pin), 6),
        "slotted patch": Structure(board(band(4.0, 0.12, 81), (3.55, 0.0027, 1.524), *slotted), 6),
        "line": Structure(board(band(6, 0.5), rogers, stub[:1], ends), 6),
        "stub": Structure(board(band(5, 0.3), rogers, stub, ends), 6),
        "coupled resonator": Structure(
            board(band(9.3, 0.1, 81), (3.55, 0.0027, 0.508), coupled, [feed("sheet", -9, 0)]), 6
        ),
        "row of three": Structure(example("element", endless | row), 5),
        "wide band": Structure(example("element", endless | {"frequency": band(14, 0.45, 201)}), 6),
        "blind cell": Structure(blind, "spectral/ceramic_blindness.csv"),
        "ceramic cell, 1 point": Structure(cells["ceramic"].with_values(alone), spectral),
        # The surface-volume engine.
        "element, 1 point": Structure(example("element", alone), "fem/element.s1p"),
        "element": Structure(example("element"), "fem/element.s1p"),
        "coax board": Structure(
            board(band(5.8, 0.4 / 5.8), (3.55, 0.0027, 1.524), *sma, mm(36, 36)), 5, accuracies=coarse
        ),
        "inset board": Structure(
            board(band(5.8, 0.3 / 5.8), rogers, inset, [feed("sheet", 0, -20)], mm(34, 40)),
            "fem/inset.s1p",
            accuracies=coarse,
        ),
        "monopole": Structure(
            board(band(2.5, 0.2), fr4, monopole, [feed("sheet", 0, -25)], mm(30, 50)),
            5,
            accuracies=coarse,
        ),
        "pair": Structure(example("element", pair), 5, accuracies=coarse),
        "fr4 cell, macro": Structure(cells["fr4"], spectral, "macro"),
        "thin cell, macro": Structure(cells["thin"], spectral, "macro"),
        "radar cell, macro": Structure(cells["radar"], spectral, "macro"),
        "ceramic cell, macro": Structure(cells["ceramic"], spectral, "macro", coarse),
    }
