import random

import numpy as np
import pytest

from patchmom.core.errors import InputError
from patchmom.mesh.reading import read_mesh
from patchmom.mesh.site import GapSite

pytestmark = pytest.mark.filterwarnings("error")

WIDE = (-2, -1, 0, 1, 2)
ACROSS = [(x, 0) for x in WIDE]
FOOT = [(-1, 0), (0, 0), (1, 0)]
LOOP = [(-1, -1), (0, -1), (1, -1), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1)]
UP, DOWN = (0, 0, 1), (0, 0, -1)
STRUCTURES = {
    "strip": (lambda s: s.wall(ACROSS, (-1, 0, 1)), ACROSS),
    "tube": (lambda s: s.wall(LOOP, (-1, 0, 1)), LOOP),
    "monopole": (lambda s: s.plate(WIDE, WIDE).wall(FOOT, (0, 1, 2)), FOOT),
    "tube on a plate": (lambda s: s.plate(WIDE, WIDE).wall(LOOP, (0, 1)), LOOP),
    "fin across a plate": (lambda s: s.plate(WIDE, WIDE).wall(ACROSS, (0, 1)), ACROSS),
    "strip on a plate's rim": (lambda s: s.plate(WIDE, (0, 1)).wall(FOOT, (0, 1)), FOOT),
}


def site(position=(0, 0, 0), direction=UP, name="port1"):
    return GapSite(name, position, direction)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", STRUCTURES)
def test_polarity_is_one_way_whatever_the_order_of_the_file(sketch, flow, name, seed):
    draw, path = STRUCTURES[name]
    draw(sketch).curve("Port_1", path)
    shuffler = random.Random(seed)
    shuffler.shuffle(sketch.cells)
    sketch.cells = [
        (group, dim, corners[:: shuffler.choice([1, -1])]) for group, dim, corners in sketch.cells
    ]
    steps = flow(read_mesh(sketch.save()))
    assert len(steps) == len(path) - 1
    assert np.all(steps[:, 2] > 0)


@pytest.mark.parametrize("name", STRUCTURES)
def test_coordinates_find_the_gap_that_the_curve_names(sketch, name):
    draw, path = STRUCTURES[name]
    (placed,) = read_mesh(draw(sketch).save(), gaps=[site((0.1, 0.01, 0.004))]).terminals
    (named,) = read_mesh(sketch.curve("port1", path).save()).terminals
    assert np.array_equal(placed.edges, named.edges)
    assert np.array_equal(placed.triangles, named.triangles)


def test_direction_sets_the_polarity_and_position_picks_the_conductor(sketch, flow):
    sketch.wall(FOOT, (-1, 0, 1)).wall([(5, 0), (6, 0)], (-1, 0, 1))
    mesh = read_mesh(sketch.save(), gaps=[site((5.5, 0, 0), DOWN, "load1"), site()])
    assert [(gap.name, len(gap.edges)) for gap in mesh.terminals] == [("port1", 2), ("load1", 1)]
    assert np.all(flow(mesh, 0)[:, 2] > 0) and np.all(flow(mesh, 1)[:, 2] < 0)


def test_at_a_junction_current_enters_the_strip_even_downwards(sketch, flow):
    mesh = read_mesh(sketch.plate(WIDE, WIDE).wall(FOOT, (-1, 0)).curve("port1", FOOT).save())
    assert np.all(flow(mesh)[:, 2] < 0)


def test_a_ring_in_a_plate_is_driven_outwards(sketch, flow):
    mesh = read_mesh(sketch.plate(WIDE, WIDE).curve("port1", LOOP).save())
    middles = mesh.vertices[mesh.terminals[0].edges].mean(axis=1)
    assert np.all(abs(middles + flow(mesh)).max(axis=1) > 1)


def test_a_crooked_gap_keeps_one_side(sketch, flow):
    stairs = [(-2, -1), (-1, -1), (-1, 0), (0, 0), (1, 0), (1, -1), (2, -1)]
    mesh = read_mesh(sketch.plate(WIDE, WIDE).curve("port1", stairs).save())
    x, y, _ = (mesh.vertices[mesh.terminals[0].edges].mean(axis=1) + flow(mesh)).T
    assert np.all(y > np.where(abs(x) < 1, 0, -1))


@pytest.mark.parametrize(
    ("curves", "sites", "message"),
    [
        ([("port1", [(x, 2) for x in WIDE])], [], r"port1 at \(.*, 2000, 0\) mm lies on a free edge"),
        ([("port1", FOOT)], [], "does not cut the metal in two"),
        ([("port1", ACROSS[:3])], [], "does not cut the metal in two"),
        ([("port1", [(3, 0), (4, 0)])], [], r"\(3500, 0, 0\) mm touches no metal edge; .* 1500 mm away"),
        ([("port1", ACROSS), ("port1", [(x, 1) for x in WIDE])], [], "separate pieces"),
        ([("port1", ACROSS), ("load1", ACROSS)], [], "is both load1 and port1"),
        ([("load1", ACROSS)], [site(direction=(0, 1, 0))], "load1 and port1 share the edge"),
        ([("port1", ACROSS)], [site()], "both a curve of the mesh and given by coordinates"),
        ([], [site((0, 0.4, 0), (0, 1, 0))], r"\(0, 400, 0\) mm touches no metal edge"),
        ([], [site((0, 0, 3), (0, 1, 0))], "the nearest edge is 3000 mm away"),
        ([], [site()], "touches no metal edge that runs across"),
        ([], [site((0, -2, 0), (0, 1, 0))], "free edge"),
    ],
)
def test_a_gap_that_cannot_work_is_refused(sketch, curves, sites, message):
    sketch.plate(WIDE, WIDE)
    for name, path in curves:
        sketch.curve(name, path)
    with pytest.raises(InputError, match=message):
        read_mesh(sketch.save(), gaps=sites)


def test_a_strip_through_a_plate_needs_a_direction(sketch, flow):
    sketch.plate(WIDE, WIDE).wall(FOOT, (-1, 0, 1))
    assert np.all(flow(read_mesh(sketch.save(), gaps=[site(direction=DOWN)]))[:, 2] < 0)
    with pytest.raises(InputError, match="could feed any of several sheets"):
        read_mesh(sketch.curve("port1", FOOT).save())


def test_a_direction_away_from_the_monopole_is_refused(sketch):
    with pytest.raises(InputError, match="no metal ahead"):
        read_mesh(sketch.plate(WIDE, WIDE).wall(FOOT, (0, 1)).save(), gaps=[site(direction=DOWN)])
