"""Reading with meshio, quietly, and keeping the groups that it finds."""

from __future__ import annotations

import io
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.mesh.files.isolation import one_line
from patchmom.mesh.files.raw import Block, RawMesh, dimension_of, group_name, numbered_group

# Where meshio leaves each cell's group number, by format.
_GROUP_NUMBERS = (
    "gmsh:physical", "medit:ref", "netgen:index", "cell_tags", "su2:tag", "avsucd:material", "ugrid:ref",
    "tetgen:ref", "CellEntityIds",
)  # fmt: skip


def parse(source: Path | bytes, file_format: str, ending: str = "") -> tuple[Any, str]:
    """meshio's mesh, and whatever meshio printed."""
    import meshio

    printed = io.StringIO()
    with tempfile.TemporaryDirectory(prefix="patchmom-") as folder:
        path = source if isinstance(source, Path) else Path(folder) / f"mesh{ending}"
        if isinstance(source, bytes):
            path.write_bytes(source)
        try:
            with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings(action="ignore"):
                return meshio.read(path, file_format), printed.getvalue().strip()
        except ImportError as error:
            raise InputError(
                f"reading {file_format} needs another package: pip install {error.name}"
            ) from None
        except SystemExit:  # how meshio reports a file that it does not recognise
            raise InputError(f"not a valid {file_format} file") from None
        except Exception as error:  # its parsers fail with whatever the damage leads to
            raise InputError(f"not a valid {file_format} file ({one_line(error)})") from None


def read_with_meshio(source: Path | bytes, file_format: str, ending: str = "") -> RawMesh:
    mesh, printed = parse(source, file_format, ending)
    return from_meshio(mesh, file_format, (f"meshio reports: {one_line(printed)}",) if printed else ())


def from_meshio(mesh: Any, file_format: str, notes: tuple[str, ...] = ()) -> RawMesh:
    given = np.atleast_2d(np.asarray(mesh.points, float))[:, :3]
    points = np.pad(given, ((0, 0), (0, 3 - given.shape[1])))
    blocks = (block for index in range(len(mesh.cells)) for block in _split_by_group(mesh, index))
    return RawMesh(file_format, points, tuple(blocks), notes)


def _split_by_group(mesh: Any, index: int) -> Iterator[Block]:
    cells = mesh.cells[index]
    if len(cells) == 0:
        return
    if cells.type.startswith("polyhedron"):
        raise InputError("holds polyhedra; mesh the volumes with tetrahedra")
    dimension, numbers = dimension_of(cells.type), _group_numbers(mesh, index)
    named = {
        int(value[0]): group_name(name)
        for name, value in mesh.field_data.items()
        if np.shape(value) == (2,) and value[1] == dimension
    }
    sets = {
        group_name(name): np.isin(np.arange(len(cells)), members[index])
        for name, members in mesh.cell_sets.items()
        if not name.startswith("gmsh:") and index < len(members) and members[index] is not None
    }
    memberships, which = np.unique(np.column_stack([numbers, *sets.values()]), axis=0, return_inverse=True)
    for row, (number, *flags) in enumerate(memberships):
        groups = {name for name, flag in zip(sets, flags, strict=True) if flag}
        if number or not groups:
            groups.add(named.get(number, numbered_group(dimension, number)))
        yield Block(cells.type, np.asarray(cells.data, np.int64)[which.ravel() == row], tuple(sorted(groups)))


def _group_numbers(mesh: Any, index: int) -> Array:
    for key in _GROUP_NUMBERS:
        if key in mesh.cell_data:
            return np.asarray(mesh.cell_data[key][index], np.int64).ravel()
    return np.zeros(len(mesh.cells[index]), np.int64)
