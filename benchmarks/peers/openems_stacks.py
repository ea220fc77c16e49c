"""openEMS models of examples/stacked.toml and examples/circular.toml. Lengths are in mm.

    openems_stacks.py SCRATCH ANTENNA LEVEL [LEVEL ...]

Every cell size scales as 1/LEVEL. openems_stacks_export.py turns the runs into reference data.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openems_tools as fdtd

CENTRE = 9.35e9  # of the pulse; the loss tangents hold here
PULSE = (CENTRE, 3e9)
FIELD_FREQUENCIES = CENTRE + 0.1e9 * np.arange(-10, 11)
BOARD = 24.0
PATCH_CELL, BOARD_CELL = 1.8, 4.2  # largest cells, times the level


@dataclass(frozen=True)
class Layer:
    """A dielectric layer and the centred patch on top of it."""

    permittivity: float
    loss_tangent: float
    thickness: float
    width: float
    length: float
    cut: float = 0.0  # leg of the triangles cut from the (+x, +y) and (-x, -y) corners


@dataclass(frozen=True)
class Antenna:
    layers: tuple[Layer, ...]  # from the ground up; the probe feeds the lowest patch
    feed_y: float
    steps: int  # time steps per level


ANTENNAS = {
    "stacked": Antenna(
        (Layer(6.15, 0.0038, 0.813, 5.0, 6.2), Layer(2.2, 0.0009, 2.362, 11.0, 7.4)), -2.5, 1250
    ),
    "circular": Antenna((Layer(2.2, 0.0009, 1.575, 9.7, 9.7, cut=2.3),), -2.2, 1200),
}


def heights(antenna):
    return np.round(np.cumsum([0] + [layer.thickness for layer in antenna.layers]), 3)


def outline_anchors(layer, half_size, cell):
    """Mesh lines at the two edges of a patch, and across its cut corners."""
    inner = 0
    if layer.cut:
        # Square cells, sized to put the staircase's outer nodes on the cut at every level.
        inner = round(layer.cut / cell - 2 / 3)
        cell = layer.cut / (inner + 2 / 3)
    anchors = []
    for side in (-1, 1):
        anchors += fdtd.thirds(side * half_size, side, cell)
        anchors += [(side * (half_size - (k + 1 / 3) * cell), cell) for k in range(1, inner + 1)]
    return anchors


def make_mesh(antenna, level, margin, pml_cells):
    zs = heights(antenna)
    edge, air = zs[1] / level, fdtd.AIR_CELL / level
    x = [(line, fdtd.FEED_WIDTH / level) for line in fdtd.feed_lines(0, level)]
    y = [(antenna.feed_y, edge)]
    z = [(line, edge) for line in (*np.linspace(0, zs[1], level + 1), *zs[2:])]
    z += [(-margin, air), (zs[-1] + margin, air)]
    x_caps, y_caps = ([(-BOARD / 2, BOARD / 2, BOARD_CELL / level)] for _ in "xy")
    for layer in antenna.layers:
        x += outline_anchors(layer, layer.width / 2, edge)
        y += outline_anchors(layer, layer.length / 2, edge)
        x_caps.append((-layer.width / 2, layer.width / 2, PATCH_CELL / level))
        y_caps.append((-layer.length / 2, layer.length / 2, PATCH_CELL / level))
    for side in (-1, 1):
        border = [*fdtd.thirds(side * BOARD / 2, side, 1.6 / level), (side * (BOARD / 2 + margin), air)]
        x += border
        y += border
    axes = ((x, x_caps), (y, y_caps), (z, [(0, zs[-1], PATCH_CELL / level)]))
    return [fdtd.graded(anchors, caps, level, pml_cells) for anchors, caps in axes]


def outline(layer):
    """Corners [coordinate, corner] of a patch."""
    x, y, cut = layer.width / 2, layer.length / 2, layer.cut
    half = [(x, -y), (x, y - cut), (x - cut, y)] if cut else [(x, -y), (x, y)]
    return np.r_[half, np.negative(half)].T


def build(antenna, level, margin, pml_cells):
    mesh, zs, b = make_mesh(antenna, level, margin, pml_cells), heights(antenna), BOARD / 2
    csx = fdtd.empty_structure(mesh)
    metal = csx.AddMetal("pec")
    metal.AddBox([-b, -b, 0], [b, b, 0], priority=10)
    for k, layer in enumerate(antenna.layers):
        material = fdtd.add_dielectric(csx, f"layer{k}", layer.permittivity, layer.loss_tangent, CENTRE)
        material.AddBox([-b, -b, zs[k]], [b, b, zs[k + 1]], priority=0)
        metal.AddPolygon(outline(layer), "z", zs[k + 1], priority=10)
    feed = [fdtd.snap(mesh[0], line) for line in fdtd.feed_lines(0, level)]
    fdtd.add_strip_port(csx, 1, feed, antenna.feed_y, zs[1], driven=True)
    fdtd.add_near_field_box(csx, mesh, (-b, -b, 0), (b, b, zs[-1]), FIELD_FREQUENCIES)
    return csx, mesh


def run_folder(scratch, name, level, tag=""):
    return scratch / f"{name}_n{level}{tag}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("scratch", type=Path)
    add("antenna", choices=ANTENNAS)
    add("levels", type=int, nargs="+")
    add("--margin", type=float, default=10.0, help="board to absorber, mm")
    add("--pml", type=int, default=6, help="PML cells; 0 for Mur")
    add("--duration", type=float, default=1.0, help="factor on the number of time steps")
    add("--tag", default="", help="suffix that keeps variant runs apart")
    args = parser.parse_args()
    antenna = ANTENNAS[args.antenna]
    for level in args.levels:
        folder = run_folder(args.scratch, args.antenna, level, args.tag)
        csx, mesh = build(antenna, level, args.margin, args.pml)
        steps = round(antenna.steps * level * args.duration)
        fdtd.simulate(folder, csx, mesh, PULSE, steps, args.pml, driven=1)


if __name__ == "__main__":
    main()
