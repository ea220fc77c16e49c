import numpy as np
import pytest
from pytest import approx

from patchmom.core.errors import InputError, PatchmomWarning
from patchmom.mesh.reading import read_mesh

pytestmark = pytest.mark.filterwarnings("error")

UNIT = (0, 1)


def test_repeated_nodes_are_welded_and_the_unit_is_applied(sketch, area):
    sketch.plate(UNIT, UNIT).plate((1 + 1e-8, 2), UNIT)
    mesh = read_mesh(sketch.save(), unit_scale=1e-3)
    assert (len(mesh.vertices), len(mesh.triangles)) == (6, 4)
    assert area(mesh) == approx(2e-6)


def test_a_narrow_slit_stays_open(sketch):
    assert len(read_mesh(sketch.plate(UNIT, UNIT).plate((1.002, 2), UNIT).save()).vertices) == 8


@pytest.mark.parametrize("group", [None, 7, "Metal", " METAL "])
def test_triangles_are_metal_when_called_so_or_when_nothing_is_named(sketch, group):
    assert len(read_mesh(sketch.plate(UNIT, UNIT, group=group).save()).triangles) == 2


def test_a_surface_of_another_name_is_refused_until_it_is_mapped(sketch, area):
    path = sketch.plate(UNIT, UNIT).plate((2, 5), UNIT, group="Ground").save()
    with pytest.raises(InputError, match=r"'ground' near \(4000, 333.333, 0\) mm is not called metal"):
        read_mesh(path)
    assert area(read_mesh(path, names={"GROUND": "metal"})) == approx(4)
    assert area(read_mesh(path, names={"gr*": "ignore"})) == approx(1)
    with pytest.raises(InputError, match="no group is called 'grund'; the file has metal, ground"):
        read_mesh(path, names={"grund": "metal"})


def test_triangles_in_no_group_are_left_out_with_a_warning(sketch):
    with pytest.warns(PatchmomWarning, match="2 surface cells in no group"):
        mesh = read_mesh(sketch.plate(UNIT, UNIT).plate(UNIT, UNIT, z=1, group=None).save())
    assert np.all(mesh.vertices[:, 2] == 0)


def test_unnamed_triangles_beside_a_dielectric_are_not_taken_for_metal(sketch):
    with pytest.raises(InputError, match=r"'unnamed surface' .* is not called metal"):
        read_mesh(sketch.block("slab", UNIT, UNIT, UNIT).plate(UNIT, UNIT, group=None).save())


def test_a_cell_listed_once_for_each_of_two_groups_is_one_cell(sketch):
    assert len(read_mesh(sketch.plate(UNIT, UNIT).plate(UNIT, UNIT, group="patch").save()).triangles) == 2


def test_regions_follow_the_names_and_tetrahedra_are_right_handed(sketch, volumes):
    sketch.block("Upper", UNIT, UNIT, (1, 3)).block(4, UNIT, UNIT, UNIT).block("box", UNIT, UNIT, (3, 4))
    mesh = read_mesh(sketch.plate(UNIT, UNIT, z=1).save(), names={"volume 4": "lower"}, air=["box"])
    assert volumes(mesh) == approx({"upper": 2, "lower": 1})


@pytest.mark.parametrize("group", [None, 4, "foam"])
def test_a_volume_without_a_material_is_refused(sketch, group):
    with pytest.raises(InputError, match=r"near \(750, 500, 250\) mm has no material"):
        read_mesh(sketch.block(group, UNIT, UNIT, UNIT).save(), materials=["substrate"])


def test_a_volume_in_two_materials_is_refused(sketch):
    with pytest.raises(InputError, match="is both a and b"):
        read_mesh(sketch.block("a", UNIT, UNIT, UNIT).block("b", UNIT, UNIT, UNIT).save())


def test_a_metal_volume_becomes_its_skin(sketch, area):
    mesh = read_mesh(sketch.block("metal", (0, 1, 2), UNIT, UNIT).plate(UNIT, UNIT).save())
    assert len(mesh.tetrahedra) == 0
    assert area(mesh) == approx(10)


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        ([(0, 0), (2, 0), (2, 1), (0, 1)], 2),
        ([(0, 0), (1, -9), (0.5, 0), (0, 0.5)][::-1], 2.375),
        ([(-1, 0), (0, 9), (1, 0), (0, 8)], 1),
        ([(0, 0), (2, 0), (2, 1), (2, 1)], 1),
    ],
    ids=["rectangle", "long", "dart", "collapsed"],
)
def test_quadrilaterals_keep_their_area(sketch, area, corners, expected):
    assert area(read_mesh(sketch.add("metal", 2, *((x, y, 0) for x, y in corners)).save())) == approx(
        expected
    )


def test_second_order_triangles_are_reduced_with_a_warning(sketch, area):
    sketch.add("metal", 2, (0, 0, 0), (2, 0, 0), (0, 2, 0), (1, -0.2, 0), (1, 1, 0), (0, 1, 0))
    with pytest.warns(PatchmomWarning, match="reduced to their corners"):
        mesh = read_mesh(sketch.save())
    assert (len(mesh.vertices), area(mesh)) == (3, approx(2))


@pytest.mark.parametrize(
    ("group", "dimension", "corners", "message"),
    [
        ("slab", 3, [(x, y, z) for z in (2, 3) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], "hexahedron"),
        ("metal", 2, [(0, 0, 1), (1, 1, 1), (1, 0, 1), (0, 1, 1)], "twisted"),
        (None, 1, [(0, 0, 0), (0, 0, 1)], r"near \(0, 0, 500\) mm is a wire"),
        ("metal", 1, [(0, 0, 0), (0, 0, 1)], "is a wire"),
        ("port1", 2, [(0, 0, 0), (1, 0, 0), (0, 0, 1)], "is a surface; port1 must be a curve"),
        ("port1", 0, [(0, 0, 0)], "is a point; port1 must be a curve"),
        ("metal", 2, [(1, 1, 0), (1, 0, 0), (0, 0, 0)], r"\(666.667, 333.333, 0\) mm is in the file twice"),
    ],
)
def test_a_cell_that_cannot_be_used_is_never_dropped(sketch, group, dimension, corners, message):
    with pytest.raises(InputError, match=message):
        read_mesh(sketch.plate(UNIT, UNIT).add(group, dimension, *corners).save())


def test_a_named_curve_that_is_no_port_is_mentioned(sketch):
    path = sketch.plate(UNIT, (0, 1, 2)).curve("feed", [(0, 1), (1, 1)]).save()
    with pytest.warns(PatchmomWarning, match="'feed' is not used"):
        assert read_mesh(path).terminals == ()
    assert read_mesh(path, names={"feed": "port1"}).terminals[0].name == "port1"
