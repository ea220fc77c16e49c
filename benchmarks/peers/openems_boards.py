"""openEMS models of examples/aperture_coupled.toml and examples/inverted_f.toml. Lengths are in mm.

    openems_boards.py run SCRATCH BOARD LEVEL [LEVEL ...]
    openems_boards.py export SCRATCH BOARD OUTDIR

Every cell size scales as 1/LEVEL.
"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openems_tools as fdtd
from openems_stacks_export import SEARCH_STEP, extrapolate, impedance

COPPER_CELL, BOARD_CELL, EDGE_CELL = 2.4, 4.2, 1.0  # times the level
SQUARE_RADIUS = 0.5902  # of the round wire that a square one of unit side stands for
# A source of this resistance drives a uniform current, as a sheet feed does. One of 50 ohm evens out the field
# under the track's end instead, which adds about 20 fF to the inverted-F.
SOURCE_RESISTANCE = 5000.0
# Such a port hardly damps the board, so its signals are carried on from their ringing after this share of the run.
FREE_SHARE = 0.3


@dataclass(frozen=True)
class Board:
    """Rectangles are (layer, x0, x1, y0, y1). `edges` holds the (position, outward) of the x and of the y edges."""

    size: float
    layers: tuple  # permittivity, loss tangent and thickness, from below
    copper: tuple
    edges: tuple
    port: tuple  # x0, x1, y; it joins layers 0 and 1
    band: tuple  # start, stop and design frequency
    duration: float
    via: tuple = ()  # x, y, radius
    levels: tuple = (3, 4, 6)  # the last three are extrapolated, and the first is checked


BOARDS = {
    "aperture_coupled": Board(
        size=24.0,
        layers=((3.55, 0.0027, 0.8), (2.2, 0.0009, 1.6)),
        copper=(
            (0, -0.9, 0.9, -9, 3.0),
            (1, -12, 12, -12, -0.6),
            (1, -12, 12, 0.6, 12),
            (1, -12, -2.8, -0.6, 0.6),
            (1, 2.8, 12, -0.6, 0.6),
            (2, -5.5, 5.5, -4.2, 4.2),
        ),
        edges=(
            ((-5.5, -1), (-2.8, 1), (2.8, -1), (5.5, 1)),
            ((-4.2, -1), (-0.6, 1), (0.6, -1), (3.0, 1), (4.2, 1)),
        ),
        port=(-0.9, 0.9, -9),
        band=(8.8e9, 10.2e9, 9.5e9),
        duration=2.4e-9,
    ),
    "inverted_f": Board(
        size=24.0,
        layers=((4.4, 0.02, 1.0),),
        copper=(
            (0, -12, 12, -12, 5),
            (1, -8, 4.0, 9, 10.5),
            (1, -8, -6, 2.5, 9),
            (1, -4, -2.5, 1, 9),
        ),
        edges=(((-8, -1), (-6, 1), (4.0, 1)), ((2.5, -1), (5, 1), (9, -1), (10.5, 1))),
        port=(-4, -2.5, 1),
        band=(3.7e9, 4.9e9, 4.3e9),
        duration=3.6e-9,
        via=(-7, 3.5, 0.3),
        levels=(3, 4, 6, 9),
    ),
}


def heights(board):
    return np.round(np.cumsum([0] + [layer[2] for layer in board.layers]), 3)


def port_lines(board, level):
    """Equally spaced lines across the track, and the cell that puts its edges a third of a cell beyond them."""
    x0, x1, _ = board.port
    cells = round((x1 - x0) * level / EDGE_CELL - 2 / 3)
    cell = (x1 - x0) / (cells + 2 / 3)
    return x0 + (np.arange(cells + 1) + 1 / 3) * cell, cell


def via_box(board):
    x, y, radius = board.via
    half = radius / SQUARE_RADIUS / 2
    return np.round([x - half, x + half], 3), np.round([y - half, y + half], 3)


def make_mesh(board, level, margin, pml_cells):
    edge, air, half, zs = EDGE_CELL / level, fdtd.AIR_CELL / level, board.size / 2, heights(board)
    x, y = ([line for at, side in edges for line in fdtd.thirds(at, side, edge)] for edges in board.edges)
    lines, cell = port_lines(board, level)
    x += [(line, cell) for line in (lines[0] - cell, *lines, lines[-1] + cell)]
    y += [(board.port[2], edge)]
    if board.via:
        for anchors, faces in zip((x, y), via_box(board), strict=True):
            anchors += [(face, edge) for face in faces]
    for side in (-1, 1):
        border = [*fdtd.thirds(side * half, side, 1.6 / level), (side * (half + margin), air)]
        x += border
        y += border
    z = [(line, zs[1] / level) for line in (*np.linspace(0, zs[1], level + 1), *zs[2:])]
    z += [(-margin, air), (zs[-1] + margin, air)]
    whole = (-half, half, BOARD_CELL / level)
    x_caps, y_caps = ([whole, (e[0][0], e[-1][0], COPPER_CELL / level)] for e in board.edges)
    axes = ((x, x_caps), (y, y_caps), (z, [(0, zs[-1], COPPER_CELL / level)]))
    return [fdtd.graded(anchors, caps, level, pml_cells) for anchors, caps in axes]


def build(board, level, margin, pml_cells):
    mesh, zs, half = make_mesh(board, level, margin, pml_cells), heights(board), board.size / 2
    csx = fdtd.empty_structure(mesh)
    for k, (permittivity, loss_tangent, _) in enumerate(board.layers):
        material = fdtd.add_dielectric(csx, f"layer{k}", permittivity, loss_tangent, board.band[2])
        material.AddBox([-half, -half, zs[k]], [half, half, zs[k + 1]], priority=0)
    metal = csx.AddMetal("pec")
    for layer, x0, x1, y0, y1 in board.copper:
        metal.AddBox([x0, y0, zs[layer]], [x1, y1, zs[layer]], priority=10)
    if board.via:
        xs, ys = via_box(board)
        metal.AddBox([xs[0], ys[0], 0], [xs[1], ys[1], zs[1]], priority=10)
    lines = [fdtd.snap(mesh[0], line) for line in port_lines(board, level)[0]]
    fdtd.add_strip_port(csx, 1, lines, board.port[2], zs[1], driven=True, resistance=SOURCE_RESISTANCE)
    return csx, mesh


def run(args):
    board = BOARDS[args.board]
    for level in args.levels:
        csx, mesh = build(board, level, args.margin, args.pml)
        step = 1e-3 / fdtd.C0 / np.sqrt(sum(np.diff(lines).min() ** -2 for lines in mesh))
        steps = round(board.duration * args.duration / step)
        pulse = (board.band[2], 0.7 * board.band[2])
        folder = args.scratch / f"{args.board}_n{level}{args.tag}"
        fdtd.simulate(folder, csx, mesh, pulse, steps, args.pml, driven=1)


def reflection(folder, board, frequencies):
    incident, outgoing = fdtd.waves(folder, 1, np.atleast_1d(frequencies), FREE_SHARE * board.duration)
    return (outgoing / incident)[:, 0]


def observables(folder, board):
    start, stop, design = board.band
    f = np.arange(start, stop, SEARCH_STEP)
    s11, z = reflection(folder, board, f), impedance(reflection(folder, board, design))[0]
    return {
        "best_match_hz": f[abs(s11).argmin()],
        "least_reflection": abs(s11).min(),
        "resistance_ohm": z.real,
        "reactance_ohm": z.imag,
    }


def export(args):
    name, board = args.board, BOARDS[args.board]
    band = np.arange(board.band[0], board.band[1] + 1, 20e6)
    folders = [args.scratch / f"{name}_n{level}" for level in board.levels]
    check = args.scratch / f"{name}_n{board.levels[0]}_check"
    args.out.mkdir(parents=True, exist_ok=True)
    for level, folder in zip(board.levels, folders, strict=True):
        title = f"openEMS FDTD, {name}, mesh level {level}, exp(+jwt)"
        s = reflection(folder, board, band)[:, None, None]
        fdtd.write_touchstone(args.out / f"{name}_level{level}.s1p", band, s, title)
    by_level, summary = [observables(folder, board) for folder in folders], {}
    for key, checked in observables(check, board).items():
        values = [float(level[key]) for level in by_level]
        value, mesh_error, order = extrapolate(board.levels[-3:], values[-3:])
        change = abs(checked - values[0])
        summary[key] = {"levels": values, "observed_order": order, "value": value}
        summary[key] |= {"error": mesh_error + change, "check_change": change}
    runs = [json.loads((folder / "stats.json").read_text()) for folder in (*folders, check)]
    record = {
        "design_frequency_hz": board.band[2],
        "levels": board.levels,
        "observables": summary,
        "runs": runs,
    }
    rounded = json.loads(json.dumps(record), parse_float=lambda text: float(f"{float(text):.5g}"))
    (args.out / f"{name}.json").write_text(json.dumps(rounded, indent=2) + "\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    running, exporting = commands.add_parser("run"), commands.add_parser("export")
    for sub in (running, exporting):
        sub.add_argument("scratch", type=Path)
        sub.add_argument("board", choices=BOARDS)
    running.add_argument("levels", type=int, nargs="+")
    running.add_argument("--margin", type=float, default=10.0, help="board to absorber, mm")
    running.add_argument("--pml", type=int, default=6, help="PML cells")
    running.add_argument("--duration", type=float, default=1.0, help="factor on the number of time steps")
    running.add_argument("--tag", default="", help="suffix that keeps variant runs apart")
    exporting.add_argument("out", type=Path)
    args = parser.parse_args()
    {"run": run, "export": export}[args.command](args)


if __name__ == "__main__":
    main()
