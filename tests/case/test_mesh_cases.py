import shutil

import meshio
import numpy as np
import pytest
from pytest import approx

from patchmom.case import load_case
from patchmom.core.errors import InputError, PatchmomWarning

pytestmark = pytest.mark.filterwarnings("error")


def gap(z):
    return {"position": ["0 mm", "0 mm", f"{z} mm"], "direction": [0, 0, 2]}


def test_the_example_dipole(dipole):
    mesh = dipole.load_mesh()
    assert dipole.element is None
    assert np.ptp(mesh.vertices, axis=0) == approx([0.005, 0, 0.47])
    assert mesh.vertices[mesh.terminals[0].edges[0]].mean(axis=0) == approx([0, 0, 0])


def test_a_load_by_coordinates(dipole):
    mesh = dipole.with_values({"load": gap(117.5) | {"inductance": "10 nH"}}).load_mesh()
    assert [terminal.name for terminal in mesh.terminals] == ["port1", "load1"]
    assert mesh.vertices[mesh.terminals[1].edges][:, :, 2] == approx(0.1175)


def test_a_written_case_still_finds_its_mesh(examples, tmp_path):
    for name in ("dipole.toml", "dipole.msh"):
        shutil.copy(examples / name, tmp_path)
    load_case(tmp_path / "dipole.toml").write(tmp_path / "a" / "b" / "moved.toml")
    moved = load_case(tmp_path / "a" / "b" / "moved.toml")
    assert "../../dipole.msh" in moved.text
    assert moved.with_values({"mesh.unit": "m"}).mesh.file == (tmp_path / "dipole.msh").resolve()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"mesh.unit": None}, "mesh.unit: missing"),
        ({"mesh.unit": "GHz"}, "mesh.unit: .* not a unit of length"),
        ({"mesh.size": "1 mm"}, "mesh.size: is only for a STEP file"),
        ({"mesh.names.port1": "feed"}, "mesh.names.port1: 'feed' is not"),
        ({"mesh.port": gap(0) | {"direction": [0, 0, 0]}}, "mesh.port.direction: must not be zero"),
        ({"materials.metal.permittivity": 2}, "materials.metal: that name is reserved"),
        ({"materials.a.permitivity": 2}, "did you mean permittivity"),
        ({"metal": {"material": "copper", "thickness": "35 um"}}, "metal.sides: missing"),
        ({"board.size": ["1 m", "1 m"]}, "board: does not go with"),
        ({"mesh.file": "absent.msh"}, "absent.msh: cannot be read"),
        ({"mesh.unit": "m"}, "dipole.msh: the mesh is too coarse"),
        ({"mesh.names.port1": "ignore"}, "has no port"),
        ({"mesh.names.port1": "port2"}, "has port2 but no port1"),
        ({"mesh.names.port1": "load1", "mesh.port": gap(47)}, "has a curve load1, but the case has only 0"),
        ({"load.resistance": "1 ohm"}, "has no curve load1"),
        ({"materials.slab.material": "FR4"}, "has no tetrahedra of materials.slab"),
        ({"lattice.pitch": ["4 mm", "1 m"]}, "reaches 2.5 mm from the origin along x, .*lattice.pitch"),
    ],
)
def test_a_case_and_a_mesh_that_disagree_are_refused(dipole, values, message):
    with pytest.raises(InputError, match=message):
        dipole.with_values(values).load_mesh()


@pytest.mark.parametrize(
    ("values", "message"),
    [({"frequency.stop": "5 GHz"}, "the mesh is coarse"), ({"mesh.unit": "um"}, "mesh.unit")],
)
def test_a_doubtful_scale_draws_a_warning(dipole, values, message):
    with pytest.warns(PatchmomWarning, match=message):
        dipole.with_values(values).load_mesh()


def test_dielectrics_shorten_the_wavelength_and_air_is_left_out(dipole, tmp_path):
    strip = dipole.load_mesh()
    points = np.vstack([strip.vertices, 0.1 + 0.05 * np.eye(4, 3)])
    cells = [("triangle", strip.triangles), ("tetra", [len(strip.vertices) + np.arange(4)])]
    meshio.Mesh(points.round(6), cells).write(tmp_path / "loaded.nas")
    names = {"unnamed surface": "metal", "unnamed volume": "Block"}
    mesh = {"file": tmp_path / "loaded.nas", "unit": "m", "names": names, "port": gap(0)}
    case = dipole.with_values({"mesh": mesh, "materials.block.permittivity": 4})
    assert case.load_mesh().region_names == ("block",)
    with pytest.raises(InputError, match="too coarse"):
        case.with_values({"materials.block.permittivity": 25}).load_mesh()
    air = case.with_values({"materials.block.permittivity": 1})
    assert (air.materials, len(air.load_mesh().tetrahedra)) == ({}, 0)
