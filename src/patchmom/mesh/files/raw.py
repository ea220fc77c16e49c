"""A file's nodes and cells, before anything is welded, scaled or given a meaning."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.core.text import decode

MAX_CELLS = 500_000
ENTITIES = ("point", "curve", "surface", "volume")

_DIMENSIONS = {"vertex": 0, "line": 1, "triangle": 2, "quad": 2, "polygon": 2}
_UNNAMED = re.compile(r"unnamed \w+|(point|curve|surface|volume) -?\d+")


@dataclass(frozen=True, eq=False)
class Block:
    """Cells of one `kind`, in meshio's words, that all belong to the same `groups`. Corners come first."""

    kind: str
    nodes: Array
    groups: tuple[str, ...]

    @property
    def shape(self) -> str:
        """The kind without its order: triangle for triangle6."""
        return self.kind.rstrip("0123456789")

    @property
    def dimension(self) -> int:
        return dimension_of(self.kind)


@dataclass(frozen=True, eq=False)
class RawMesh:
    """`notes` holds what the user should hear about the reading."""

    format: str
    points: Array
    blocks: tuple[Block, ...]
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        cells = sum(len(block.nodes) for block in self.blocks)
        refuse_beyond_limit(cells)
        if cells == 0:
            raise InputError("holds no cells; mesh the model before saving it")
        if not (abs(self.points) < 1e30).all():
            raise InputError("a node has a coordinate that is not finite")
        for block in self.blocks:
            if np.any(block.nodes < 0) or np.any(block.nodes >= len(self.points)):
                raise InputError(f"a {block.shape} cell refers to a node that the file does not hold")


def refuse_beyond_limit(cells: float) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{cells:,.0f} cells are more than the limit of {MAX_CELLS:,}")


def mesh_text(data: bytes, place: str) -> str:
    """The text of a mesh file. Only names and comments leave ASCII, so any code page will do."""
    try:
        return decode(data, place)
    except InputError:
        return decode(data.decode("latin-1").encode(), place)


def dimension_of(kind: str) -> int:
    return _DIMENSIONS.get(kind.rstrip("0123456789"), 3)


def group_name(name: str) -> str:
    return " ".join(name.lower().split())


def numbered_group(dimension: int, number: int) -> str:
    """The name of a group that the file only numbers. Cells with the number 0 are in no group."""
    return f"{ENTITIES[dimension]} {number}" if number else f"unnamed {ENTITIES[dimension]}"


def has_name(group: str) -> bool:
    return not _UNNAMED.fullmatch(group)
