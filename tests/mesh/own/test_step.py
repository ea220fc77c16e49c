import math
import re

import numpy as np
import pytest
from pytest import approx

from patchmom.case import Case
from patchmom.core.errors import InputError, PatchmomWarning
from patchmom.mesh.gmsh_session import gmsh_session
from patchmom.mesh.reading import describe_mesh_file, read_mesh
from patchmom.mesh.site import GapSite

MM = 1e-3


@pytest.fixture
def step(tmp_path, capfd):
    """A STEP file in millimetres of whatever `draw` adds, with nothing joined."""

    def save(draw):
        with gmsh_session() as gmsh:
            draw(gmsh.model.occ)
            gmsh.model.occ.synchronize()
            gmsh.write(str(tmp_path / "model.step"))
        capfd.readouterr()
        return tmp_path / "model.step"

    return save


def board(occ):
    occ.addBox(-10, -10, 0, 20, 20, 2)
    occ.addRectangle(-10, -10, 0, 20, 20)
    occ.addRectangle(-6, -5, 2, 12, 10)
    occ.rotate([(2, occ.addRectangle(-0.5, 0, 0, 1, 2))], 0, 0, 0, 1, 0, 0, math.pi / 2)


def rod(occ):
    occ.addCylinder(0, 0, -10, 0, 0, 20, 1)


@pytest.mark.parametrize("height", [0, 1])
def test_a_patch_of_loose_parts_is_made_to_conform(step, area, volumes, flow, height):
    gap = GapSite("port1", (0, 0, height * MM), (0, 0, 1))
    mesh = read_mesh(step(board), names={"volume 1": "slab"}, materials=["slab"], gaps=[gap], size=4 * MM)
    assert area(mesh) == approx((400 + 120 + 2) * MM**2)
    assert volumes(mesh) == approx({"slab": 800 * MM**3})
    assert mesh.vertices[mesh.terminals[0].edges][:, :, 2] == approx(height * MM)
    assert np.all(flow(mesh)[:, 2] > 0)


def test_a_solid_rod_becomes_a_skin_with_a_ring_gap_in_the_given_unit(step, area, flow):
    with pytest.warns(PatchmomWarning, match="states a unit of 0.001 m"):
        mesh = read_mesh(step(rod), unit_scale=1.0, gaps=[GapSite("port1", (0, 0, 3), (0, 0, -1))], size=2)
    ends = mesh.vertices[mesh.terminals[0].edges]
    assert area(mesh) == approx(42 * math.pi, rel=0.01)
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum() == approx(2 * math.pi, rel=0.01)
    assert np.all(flow(mesh)[:, 2] < 0)


def test_solid_metal_displaces_dielectric(step, area, volumes):
    path = step(lambda occ: (occ.addBox(0, 0, 0, 4, 4, 2), occ.addBox(1, 1, 1, 1, 1, 3)))
    mesh = read_mesh(path, names={"volume 1": "slab", "volume 2": "metal"}, size=2 * MM)
    assert area(mesh) == approx(14 * MM**2)
    assert volumes(mesh) == approx({"slab": 31 * MM**3})


def test_a_hole_that_was_never_subtracted_is_refused(step):
    path = step(lambda occ: (occ.addBox(0, 0, 0, 4, 4, 4), occ.addBox(1, 1, 1, 2, 2, 2)))
    with pytest.raises(InputError, match=r"air and slab overlap near \(2, 2, 2\) mm"):
        read_mesh(path, names={"volume 1": "slab", "volume 2": "air"}, materials=["slab"], air=["air"])


def test_solids_are_listed_with_their_bounds(step):
    found = describe_mesh_file(step(rod))
    assert (found["format"], found["groups"][0]["name"]) == ("STEP", "volume 1")
    assert np.array(found["groups"][0]["bounds"]) == approx(np.array([[-1, -1, -10], [1, 1, 10]]) * MM)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"materials": ["slab"]}, r"'volume 1' near \(0, 0, 0\) mm has no material"), ({"size": 1e-6}, "limit")],
)
def test_what_cannot_be_meshed_is_refused(step, options, message):
    with pytest.raises(InputError, match=message):
        read_mesh(step(rod), **options)


def test_damage_gets_a_message_and_nothing_is_printed(step, capfd):
    path = step(rod)
    text = path.read_text()
    for damaged, message in (
        (text[:900], "truncated"),
        (text.replace("DATA;", "DATA ((;"), "cannot be read"),
    ):
        path.write_text(damaged)
        with pytest.raises(InputError, match=message):
            read_mesh(path)
    assert capfd.readouterr() == ("", "")


def test_a_case_meshes_a_named_solid_for_its_wavelength(step, area, volumes):
    path = step(lambda occ: occ.addBox(0, 0, 0, 8, 8, 2))
    path.write_text(re.sub(r"Open CASCADE STEP translator [\d. ]+", "Slab", path.read_text()))
    mesh = Case.from_dict(
        {
            "frequency": {"design": "5 GHz"},
            "mesh": {
                "file": path,
                "names": {"surface 6": "metal"},
                "port": {"position": ["4 mm", "4 mm", "2 mm"], "direction": [1, 0, 0]},
            },
            "materials": {"slab": {"permittivity": 4}},
        }
    ).load_mesh()
    ends = mesh.vertices[mesh.terminals[0].edges]
    assert (area(mesh), volumes(mesh)) == (approx(64 * MM**2), approx({"slab": 128 * MM**3}))
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) == approx([2 * MM] * 4)
