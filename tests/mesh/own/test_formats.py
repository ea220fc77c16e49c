import gzip
import sys

import meshio
import numpy as np
import pytest
from pytest import approx

from patchmom.core.errors import InputError, PatchmomWarning
from patchmom.mesh.files.isolation import run_isolated
from patchmom.mesh.gmsh_session import gmsh_session
from patchmom.mesh.reading import describe_mesh_file, read_mesh
from patchmom.mesh.site import GapSite

DIPOLE_AREA = 470 * 5
CENTRE = GapSite("port1", (0, 0, 0), (0, 0, 1))


@pytest.fixture
def dipole(examples):
    return (examples / "dipole.msh").read_text()


@pytest.fixture
def saved(tmp_path):
    def save(content, name="mesh.msh"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def exported(examples, tmp_path):
    def export(name, **options):
        mesh = read_mesh(examples / "dipole.msh")
        meshio.Mesh(mesh.vertices, [("triangle", mesh.triangles)]).write(tmp_path / name, **options)
        return tmp_path / name

    return export


@pytest.mark.filterwarnings("ignore::patchmom.core.errors.PatchmomWarning")
@pytest.mark.parametrize(
    ("version", "binary", "save_all"), [(2.2, 0, 0), (2.2, 1, 0), (4.1, 0, 0), (4.1, 1, 0), (4.1, 0, 1)]
)
def test_gmsh_versions_give_the_same_board(tmp_path, capfd, area, volumes, version, binary, save_all):
    with gmsh_session() as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 3, 2, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(3, [1], name="Substrate")
        gmsh.model.addPhysicalGroup(2, [5], name="ground")
        gmsh.model.addPhysicalGroup(2, [5, 6], name="Metal")
        gmsh.model.mesh.generate(3)
        for option, value in {"MshFileVersion": version, "Binary": binary, "SaveAll": save_all}.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        gmsh.write(str(tmp_path / "board.msh"))
    mesh = read_mesh(tmp_path / "board.msh")
    assert area(mesh) == approx(12)
    assert volumes(mesh) == approx({"substrate": 6})
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: "\n" + text.replace("\n", " \n\n"),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace('"metal"', "“METAL”"),
        lambda text: ("$Comments\n金属の帯、高周波\n$EndComments\n" + text).encode("cp932"),
    ],
)
def test_a_gmsh_file_reads_the_same_however_it_was_saved(dipole, saved, area, resave):
    mesh = read_mesh(saved(resave(dipole), "any.name"))
    assert (area(mesh), mesh.terminals[0].name) == (approx(DIPOLE_AREA), "port1")


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.stl", {"binary": True}), ("a.stl", {"binary": False}), ("a.nas", {}), ("a.vtu", {}), ("a.obj", {})],
)
def test_formats_without_names_take_a_port_by_coordinates(exported, area, flow, name, options):
    mesh = read_mesh(exported(name, **options), gaps=[CENTRE])
    assert (len(mesh.vertices), area(mesh)) == (82, approx(DIPOLE_AREA))
    assert flow(mesh)[:, 2] == approx([11.75 / 3])


def test_text_stl_in_capitals_with_decimal_commas(exported, saved, area):
    text = exported("a.stl", binary=False).read_text()
    assert area(read_mesh(saved(text.upper().replace(".", ",").encode("utf-16"), "b.STL"))) == approx(
        DIPOLE_AREA
    )


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:2000], "truncated"),
        (lambda text: text[: text.index("$Elements")], r"no \$Elements"),
        (lambda text: text.replace("$Elements\n81", "$Elements\n80"), "states 80 entries and holds 81"),
        (lambda text: text.replace("$Nodes\n82", "$Nodes\n8200000000000"), "states 8200000000000 entries"),
        (lambda text: text.replace("\n7 -2.5", "\n99 -2.5"), "a node that the file does not hold"),
        (lambda text: text.replace("\n7 -2.5", "\n7 nan"), "not finite"),
        (lambda text: text.replace("\n$EndElements", " 3\n$EndElements"), "wrong number of nodes"),
        (lambda text: text.replace("\n7 -2.5", "\n7 west"), "cannot be read"),
        (lambda text: text.replace("2.2 0 8", "3 0 8"), "version 2.2 or 4.1"),
        (lambda text: "", "empty"),
    ],
)
def test_a_damaged_gmsh_file_gets_one_line(dipole, saved, capfd, damage, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_mesh(saved(damage(dipole)))
    assert "\n" not in str(refusal.value) and "mesh.msh" in str(refusal.value)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "options"), [("a.stl", {"binary": True}), ("a.stl", {"binary": False}), ("a.vtu", {})]
)
def test_half_a_file_is_refused(exported, saved, capfd, name, options):
    data = exported(name, **options).read_bytes()
    capfd.readouterr()
    with pytest.raises(InputError, match=r"not a (whole STL|valid vtu) file"):
        read_mesh(saved(data[: len(data) // 2], name))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["script.geo", "script.msh", "script.step", "script"])
def test_a_gmsh_script_is_never_run(saved, tmp_path, name):
    trace = tmp_path / "ran.txt"
    with pytest.raises(InputError, match=r"never run|\$MeshFormat|names no format"):
        read_mesh(saved(f'Printf("ran") > "{trace.as_posix()}";\n', name))
    assert not trace.exists()


def test_too_many_cells_are_refused_before_parsing(saved):
    facets = 500_001
    path = saved(
        gzip.compress(bytes(80) + facets.to_bytes(4, "little") + bytes(50 * facets), 1), "big.stl.gz"
    )
    with pytest.raises(InputError, match="more than the limit of 500,000"):
        read_mesh(path)


def test_a_reader_that_ends_its_process_gets_a_message():
    with pytest.raises(InputError, match=r"crashed \(code 3\)"):
        run_isolated(sys.exit, 3, seconds=60)


NASTRAN = """\
$ short, long and free fields, with no BEGIN BULK
GRID          10              0.      0.      0.
GRID*                 20                2.00000000000000-1.0000000000-20*A
*A                    0.
grid,30,,2.,3.D0
GRID\t40\t\t0.\t.3+1\t0.
GRID,50,,0.,0.,1.
CQUAD4*                1               7              10              20
*                     30              40
CTRIA3         2       8      10      20      50     45.
PSHELL         7       1     0.1
ENDDATA
"""


def test_nastran_fields_of_every_width(saved, area):
    path = saved(NASTRAN, "plate.dat")
    assert area(read_mesh(path)) == approx(7)
    assert area(read_mesh(path, names={"surface 8": "ignore"})) == approx(6)
    with pytest.warns(PatchmomWarning, match="no ENDDATA"):
        read_mesh(saved(NASTRAN.removesuffix("ENDDATA\n"), "plate.nas"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("GRID,50,,", "GRID,50,4,", "line 7: GRID uses coordinate system 4"),
        ("GRID,50,", "GRID,40,", "40 is defined twice"),
        ("GRID,50,", "GRID,51,", "a node that the file does not hold"),
        ("      50     45.", "", "line 10: a field of this CTRIA3 card is missing"),
        ("PSHELL ", "INCLUDE", "line 11: INCLUDE is not read"),
        ("PSHELL ", "CBAR,3,9,30,50\nPSHELL ", "is a wire"),
        ("CTRIA3         2       8", "CTRIA3 2 8", "line 10: fields must be 8 or 16 columns wide"),
        ("CTRIA3  ", "        CTRIA3  ", "line 10: a card must start in the first column"),
    ],
)
def test_nastran_that_would_be_misread_is_refused(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read_mesh(saved(NASTRAN.replace(old, new), "plate.nas"))


def test_description_of_the_example(examples):
    found = describe_mesh_file(examples / "dipole.msh")
    assert [found[key] for key in ("kind", "nodes", "triangles", "tetrahedra", "lines")] == [
        "mesh",
        82,
        80,
        0,
        1,
    ]
    assert found["bounds"] == [[-2.5, 0, -235], [2.5, 0, 235]]
    assert [(group["name"], group["cells"]) for group in found["groups"]] == [("port1", 1), ("metal", 80)]


@pytest.mark.parametrize(
    ("name", "counts", "refusal"),
    [
        ("patch_point_fed_v22.msh", {"nodes": 532, "triangles": 972, "lines": 135, "points": 9}, None),
        ("monopole_v41.msh", {"nodes": 315, "triangles": 578, "lines": 52}, None),
        ("bowtie_v41.msh", {"nodes": 490, "triangles": 868, "lines": 110}, None),
        ("patch_binary.stl", {"triangles": 56}, None),
        ("cadfeko_plate.nas.gz", {"nodes": 1938, "triangles": 32, "tetrahedra": 7278}, "has no material"),
        ("long_field_cards.nas", {"nodes": 14}, "has no material"),
    ],
)
def test_files_of_other_programs(shared, name, counts, refusal):
    path = shared / "formats" / "mesh" / name
    assert describe_mesh_file(path).items() >= counts.items()
    if refusal:
        with pytest.raises(InputError, match=refusal):
            read_mesh(path)
    else:
        assert len(read_mesh(path).triangles) == counts["triangles"]


def test_an_outside_monopole_is_fed_at_its_foot(shared, flow):
    mesh = read_mesh(shared / "formats" / "mesh" / "monopole_v41.msh", gaps=[CENTRE])
    assert np.ptp(mesh.vertices[mesh.terminals[0].edges], axis=(0, 1)) == approx([0.02, 0, 0])
    assert np.all(flow(mesh)[:, 2] > 0)
