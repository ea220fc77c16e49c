"""Gmsh's own format: through meshio, or through gmsh where meshio fails or would lose a group."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.mesh.files.isolation import run_isolated
from patchmom.mesh.files.raw import Block, RawMesh, group_name, mesh_text, numbered_group, refuse_beyond_limit
from patchmom.mesh.files.through_meshio import from_meshio, parse
from patchmom.mesh.gmsh_session import gmsh_session

_HEADER = re.compile(rb"\$MeshFormat\s+(\d(?:\.\d)?)\s+([01])\s")
_SHAPES = {"Point": "vertex", "Quadrilateral": "quad", "Tetrahedron": "tetra", "Prism": "wedge"}
_SECONDS = 120


def read_msh(data: bytes) -> RawMesh:
    header = _HEADER.match(data)
    if not (header and header[2] == b"1"):
        data = _tidy(mesh_text(data, "the Gmsh data")).encode()
        header = _HEADER.match(data)
    # gmsh runs anything that does not start with this header as a script.
    if not header:
        raise InputError("the $MeshFormat header of this Gmsh file is damaged")
    version, is_text = header[1].decode(), header[2] == b"0"
    if version[0] not in "24":
        raise InputError(f"Gmsh format {version} is not read; save the mesh as version 2.2 or 4.1")
    for name in ("Nodes", "Elements"):
        rows = _section(data, name)
        if is_text:
            _check_rows(rows.splitlines(), name, version)
    label = f"Gmsh {version}"
    try:
        mesh, _ = parse(data, "gmsh")
    except InputError:
        mesh = None
    if mesh is None or not _kept_every_group(mesh, data):
        return run_isolated(_read_with_gmsh, data, label, seconds=_SECONDS)
    return from_meshio(mesh, label)


def nodes_of(gmsh: Any) -> tuple[Array, Array]:
    """The tags of the model's nodes, in rising order, and their coordinates."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    return tags[order], coordinates.reshape(-1, 3)[order]


def blocks_of(
    gmsh: Any, entity: tuple[int, int], node_tags: Array, groups: tuple[str, ...]
) -> Iterator[Block]:
    types, _, nodes = gmsh.model.mesh.getElements(*entity)
    for number, tags in zip(types, nodes, strict=True):
        name, _, order, count, *_ = gmsh.model.mesh.getElementProperties(number)
        shape = _SHAPES.get(name.split()[0], name.split()[0].lower())
        kind = f"{shape}{count}" if order > 1 else shape
        yield Block(kind, np.searchsorted(node_tags, tags).reshape(-1, count), groups)


def _tidy(text: str) -> str:
    text = re.sub(r"\A\s*\$Comments\n.*?\$EndComments", "", text, flags=re.DOTALL)
    lines = (line.strip() for line in text.translate({0x201C: '"', 0x201D: '"', 0xA0: " "}).split("\n"))
    return "\n".join(filter(None, lines)) + "\n"


def _section(data: bytes, name: str) -> bytes:
    start = re.search(rb"\$(Parametric)?%b\r?\n" % name.encode(), data)
    if not start:
        raise InputError(f"has no ${name} section; it is truncated, or was saved before it was meshed")
    end = data.find(b"$End" + (start[1] or b"") + name.encode(), start.end())
    if end < 0:
        raise InputError(f"is truncated: ${name} has no $End{name}")
    return data[start.end() : end]


def _check_rows(rows: list[bytes], name: str, version: str) -> None:
    """Both readers trust the stated counts, and would drop or misread the rows of an edited file."""
    counts = rows[0].split() if rows else []
    if not all(count.isdigit() for count in counts) or len(counts) not in ((1,) if version < "4" else (2, 4)):
        raise InputError(f"${name} does not start with its count")
    blocks, stated = (0, int(counts[0])) if version < "4" else (int(counts[0]), int(counts[1]))
    held = (len(rows) - 1 - blocks) / (2 if name == "Nodes" and len(counts) == 4 else 1)
    if held != stated:
        raise InputError(f"${name} states {stated} entries and holds {held:.12g}")
    if name != "Elements":
        return
    refuse_beyond_limit(stated)
    lengths: dict[bytes, int] = {}
    for row in rows[1:] if version < "4" else ():
        fields = row.split()
        nodes = len(fields) - 3 - int(fields[2]) if len(fields) > 3 and fields[2].isdigit() else 0
        if nodes < 1 or lengths.setdefault(fields[1], nodes) != nodes:
            raise InputError(f"the element {row[:60].decode(errors='replace')!r} has a wrong number of nodes")


def _kept_every_group(mesh: Any, data: bytes) -> bool:
    """meshio keeps one group for each name, and does not know that a negative tag only reverses a group."""
    stated = re.search(rb"\$PhysicalNames\s+(\d{1,9})", data)
    reversed_tags = any(np.any(tags < 0) for tags in mesh.cell_data.get("gmsh:physical", ()))
    return len(mesh.field_data) == (int(stated[1]) if stated else 0) and not reversed_tags


def _read_with_gmsh(data: bytes, label: str) -> RawMesh:
    # A copy, because gmsh would also run an options script lying beside the original.
    Path("mesh.msh").write_bytes(data)
    with gmsh_session() as gmsh:
        gmsh.merge("mesh.msh")
        node_tags, points = nodes_of(gmsh)
        blocks: list[Block] = []
        for dimension, tag in gmsh.model.getEntities():
            numbers = [abs(number) for number in gmsh.model.getPhysicalGroupsForEntity(dimension, tag)]
            groups = {
                group_name(gmsh.model.getPhysicalName(dimension, number)) or numbered_group(dimension, number)
                for number in numbers
            }
            names = tuple(sorted(groups)) or (numbered_group(dimension, 0),)
            blocks += blocks_of(gmsh, (dimension, tag), node_tags, names)
    return RawMesh(label, points, tuple(blocks))
