"""Which format a file is in, and its reader."""

from __future__ import annotations

import re
from pathlib import Path

from patchmom.core.errors import InputError
from patchmom.core.text import MIB
from patchmom.mesh.files.isolation import run_isolated
from patchmom.mesh.files.msh import read_msh
from patchmom.mesh.files.nastran import read_nastran
from patchmom.mesh.files.raw import RawMesh, mesh_text, refuse_beyond_limit
from patchmom.mesh.files.through_meshio import read_with_meshio

LARGEST_FILE = 128 * MIB

_HEAD = 65_536
_SIGNATURES = {
    "gmsh": r"\A\s*\$(MeshFormat|Comments)",
    "step": r"\A\s*ISO-10303-21\s*;",
    "stl": r"(?i)\A\s*solid\b.*\s+(facet|endsolid)",
    "nastran": r"(?im)^(BEGIN BULK|GRID\*?[ \t,]+\d+[ \t,])",
}
_BY_ENDING = {".stl": "stl", ".nas": "nastran", ".bdf": "nastran", ".fem": "nastran"}
_TEXT_FORMATS = ("abaqus", "avsucd", "mdpa", "medit", "netgen", "obj", "off", "ply", "su2", "tecplot", "vtk")
_STL_HEADER, _STL_FACET = 84, 50


def detect_format(data: bytes) -> str | None:
    """gmsh, step, stl or nastran, from the content alone."""
    if _binary_facets(data):
        return "stl"
    # Dropping the zeros and the byte-order mark makes the ASCII of any encoding legible.
    head = data[:_HEAD].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    head = head.replace("\r", "\n")
    return next((name for name, signature in _SIGNATURES.items() if re.search(signature, head)), None)


def read_raw(path: Path, data: bytes) -> RawMesh:
    """The mesh in `data`, which is the unpacked content of `path`."""
    ending = Path(path.name.lower().removesuffix(".gz")).suffix
    if not data.strip():
        raise InputError("the file is empty")
    match detect_format(data) or _BY_ENDING.get(ending):
        case "gmsh":
            return read_msh(data)
        case "stl":
            return _read_stl(data)
        case "nastran":
            return read_nastran(mesh_text(data, "the NASTRAN data"))
    return _read_other(path, data, ending)


def _binary_facets(data: bytes) -> int:
    facets = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    return facets if len(data) == _STL_HEADER + _STL_FACET * facets else 0


def _read_stl(data: bytes) -> RawMesh:
    if facets := _binary_facets(data):
        refuse_beyond_limit(facets)
        return read_with_meshio(data, "stl")
    text = (_as_text(data) or "").lower()
    # Some exporters write the decimal comma of their locale.
    lines = [" ".join(line.replace(",", ".").split()) for line in text.split("\n") if line.strip()]
    if not lines or not lines[0].startswith("solid") or not lines[-1].startswith("endsolid"):
        raise InputError(
            "not a whole STL file: neither text from solid to endsolid, nor binary of its stated size"
        )
    refuse_beyond_limit(text.count("endfacet"))
    steps = "".join(line[0] for line in lines if line.startswith(("facet", "vertex")))
    if steps.replace("fvvv", "") or any(line.count(" ") != 3 for line in lines if line.startswith("vertex")):
        raise InputError("a facet of this STL file does not have three vertices of three coordinates")
    return read_with_meshio("\n".join(lines).encode(), "stl")


def _read_other(path: Path, data: bytes, ending: str) -> RawMesh:
    import meshio

    if ending in (".geo", ".geo_unrolled"):
        raise InputError("is a gmsh script, which is never run; mesh it with gmsh and give the .msh file")
    if ending == ".msh" and not data.lstrip().startswith(b"("):
        raise InputError("does not start with $MeshFormat, as a Gmsh 2.2 or 4.1 file does")
    if ending == ".svg" or ending not in meshio.extension_to_filetypes:
        raise InputError("not Gmsh, STL, NASTRAN or STEP, and its ending names no format that meshio reads")
    file_format = meshio.extension_to_filetypes[ending][0]
    source: Path | bytes = data if path.suffix.lower() == ".gz" else path.resolve()
    is_binary = ending == ".meshb" or re.search(rb"(?im)^(format )?binary", data[:1000])
    if file_format in _TEXT_FORMATS and not is_binary and (text := _as_text(data)):
        # Only a file that needs it is copied, since a copy loses the files that it includes.
        source = source if text.encode() == data else text.encode()
    return run_isolated(read_with_meshio, source, file_format, ending, seconds=20 + 2 * len(data) / MIB)


def _as_text(data: bytes) -> str | None:
    try:
        return mesh_text(data, "")
    except InputError:
        return None
