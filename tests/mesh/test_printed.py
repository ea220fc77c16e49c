"""The printed-board mesher: conformity, grading, symmetry and matching walls."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from patchmom.core.materials import Dielectric
from patchmom.mesh.printed.arrays import mesh_array, shrunk, weld
from patchmom.mesh.printed.boards import mesh_board, mesh_lattice
from patchmom.mesh.printed.geometry import Circle, Element, Layer, Patch, Polygon, Post
from patchmom.mesh.printed.sizes import choose_sizes
from patchmom.mesh.topology import find_rows, number_rows, sides
from patchmom.mom.basis.cells import areas, volumes
from patchmom.mom.basis.space import Space
from patchmom.mom.basis.symmetry import Mirrors
from patchmom.mom.basis.terms import Physics

MM = 1e-3
HEIGHT = 0.8 * MM
PROBE = Post("probe", "port1", (0, -2 * MM), 0.17 * MM)
RECTANGLE = Patch(Polygon.rectangle(12 * MM, 10 * MM))
PLAIN = Element((Layer(HEIGHT, "a"),), (RECTANGLE,), (PROBE,))


def sizes(element, level=2):
    return choose_sizes(element, level, 30 * MM, 20 * MM)


def metal_area(mesh, z):
    corners = mesh.vertices[mesh.triangles]
    return areas(corners[np.isclose(corners[:, :, 2], z, rtol=0, atol=1e-9).all(axis=1)]).sum()


def assert_fills_slab(mesh, x, y, height=HEIGHT):
    """A crack or a mismatched diagonal would leave free faces inside, and add to the outer area."""
    faces = sides(np.sort(mesh.tetrahedra))
    first, kinds = number_rows(faces)
    assert volumes(mesh.vertices[mesh.tetrahedra]).sum() == pytest.approx(x * y * height)
    outer = areas(mesh.vertices[faces[first[np.bincount(kinds) == 1]]]).sum()
    assert outer == pytest.approx(2 * (x * y + (x + y) * height))
    assert (find_rows(np.sort(mesh.triangles), faces) >= 0).all()


@settings(max_examples=15)
@given(st.floats(6, 14), st.floats(6, 12), st.floats(0.05, 8), st.floats(-0.3, 0.3), st.floats(-0.45, 0.45))
def test_any_rectangle_and_probe_gives_a_conforming_mesh(width, length, margin, x, y):
    width, length, margin, x, y = (
        round(value, 3) for value in (width, length, margin, x * width, y * length)
    )
    patch = Patch(Polygon.rectangle(width * MM, length * MM))
    element = replace(PLAIN, patches=(patch,), posts=(replace(PROBE, position=(x * MM, y * MM)),))
    board = (width + 2 * margin) * MM, (length + 2 * margin) * MM
    mesh = mesh_board(element, board, sizes(element))
    assert_fills_slab(mesh, *board)
    assert metal_area(mesh, HEIGHT) == pytest.approx(width * length * MM**2)
    assert areas(mesh.vertices[mesh.terminals[0].faces]).sum() == pytest.approx(
        HEIGHT * 0.17 * MM * np.exp(1.5), rel=1e-4
    )


def test_stack_with_crossing_outlines_a_notch_and_posts():
    notch, slot = Polygon.rectangle(1 * MM, 4 * MM, (3 * MM, 5 * MM)), Circle(1 * MM, (-2 * MM, 2 * MM))
    element = Element(
        (Layer(HEIGHT, "a"), Layer(1 * MM, "b"), Layer(0.5 * MM, "a")),
        (replace(RECTANGLE, slots=(notch, slot)), Patch(Circle(5.6 * MM), 2)),
        (replace(PROBE, kind="via"), Post("pin", "pin", (-2 * MM, 2 * MM), 0.2 * MM, 2)),
    )
    mesh = mesh_board(element, (20 * MM, 20 * MM), sizes(element))
    assert_fills_slab(mesh, 20 * MM, 20 * MM, 2.3 * MM)
    assert metal_area(mesh, HEIGHT) == pytest.approx((120 - 2 - np.pi) * MM**2, rel=1e-5)
    assert metal_area(mesh, 1.8 * MM) == pytest.approx(np.pi * (5.6 * MM) ** 2, rel=1e-5)


def test_patch_flush_with_the_board():
    assert_fills_slab(mesh_board(PLAIN, (12 * MM, 10 * MM), sizes(PLAIN)), 12 * MM, 10 * MM)


def test_levels_are_self_similar_at_the_edge():
    widths = []
    for level in (2, 3, 4):
        vertices = mesh_board(PLAIN, (20 * MM, 20 * MM), sizes(PLAIN, level)).vertices
        offsets = abs(vertices[vertices[:, 0] == 0, 1] - 5 * MM)
        widths.append(offsets[offsets > 1e-9].min() * level**3)
    assert widths == pytest.approx([widths[0]] * 3, rel=1e-3)


def test_both_mirrors_are_found_though_the_feed_has_one():
    space = Space(mesh_board(PLAIN, (20 * MM, 24 * MM), sizes(PLAIN)), Physics({"a": Dielectric(2.2)}))
    mirrors = Mirrors(space.cells)
    assert (mirrors.signs[:, :2] < 0).any(axis=0).all()
    assert mirrors.originals.size < 0.27 * space.cells.size


@pytest.mark.parametrize(
    ("count", "board"), [((3, 1), (48, 60)), ((2, 2), (30, 62)), ((1, 3), (100, 50)), ((5, 4), (90, 90))]
)
def test_tiles_weld_into_one_board_with_ports_in_order(count, board):
    tiling = mesh_array(PLAIN, count, (16 * MM, 15 * MM), tuple(np.array(board) * MM), sizes(PLAIN))
    mesh = weld(tiling)
    assert_fills_slab(mesh, *np.array(board) * MM)
    rows, columns = np.divmod(np.arange(np.prod(count)), count[0])
    wanted = np.c_[16 * (columns - (count[0] - 1) / 2), 15 * (rows - (count[1] - 1) / 2) - 2] * MM
    assert [terminal.name for terminal in mesh.terminals] == [f"port{n + 1}" for n in range(len(wanted))]
    found = [mesh.vertices[terminal.faces].mean(axis=(0, 1))[:2] for terminal in mesh.terminals]
    np.testing.assert_allclose(found, wanted, atol=0.1 * MM)
    fewer = np.minimum(count, 3)
    assert_fills_slab(weld(shrunk(tiling, 3)), *(np.array(board) - (count - fewer) * np.array([16, 15])) * MM)


@pytest.mark.parametrize(("pitch_x", "skew"), [(16, 0), (16, 8), (16, -3.3), (12, 0), (12, 5)])
def test_every_wall_node_of_a_cell_has_its_periodic_image(pitch_x, skew):
    tiling = mesh_lattice(PLAIN, (pitch_x * MM, 15 * MM), skew * MM, sizes(PLAIN))
    (tile,) = tiling.tiles
    assert_fills_slab(tile.mesh, pitch_x * MM, 15 * MM)
    vertices, steps = tile.mesh.vertices, np.mgrid[-1:2, -1:2].reshape(2, -1).T
    for point in vertices[np.any([wall.holds(vertices) for wall in tile.walls], axis=0)]:
        images = point + steps[steps.any(axis=1)] @ tiling.lattice
        assert np.linalg.norm(images[:, None] - vertices, axis=2).min() < 1e-10
