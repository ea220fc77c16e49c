"""NASTRAN bulk data in short, long and free fields.

meshio skips element cards in long fields without a word, and ignores a node's coordinate system, so the
few cards that make a mesh are read here.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from patchmom.core.errors import InputError
from patchmom.mesh.files.raw import Block, RawMesh, dimension_of, numbered_group

# The shape of each element card, its corners, and its nodes at second order.
_ELEMENTS = {
    "CROD": ("line", 2, 2), "CBAR": ("line", 2, 2), "CBEAM": ("line", 2, 2), "CTUBE": ("line", 2, 2),
    "CTRIA3": ("triangle", 3, 3), "CTRIAR": ("triangle", 3, 3), "CTRIA6": ("triangle", 3, 6),
    "CQUAD4": ("quad", 4, 4), "CQUADR": ("quad", 4, 4), "CSHEAR": ("quad", 4, 4), "CQUAD8": ("quad", 4, 8),
    "CTETRA": ("tetra", 4, 10), "CPYRAM": ("pyramid", 5, 13), "CPYRA": ("pyramid", 5, 13),
    "CPENTA": ("wedge", 6, 15), "CHEXA": ("hexahedron", 8, 20),
}  # fmt: skip
_UNREAD = re.compile(r"INCLUDE|GRDSET|=|C(TRI|QUAD|ONROD|BEND)")
_BARE_EXPONENT = re.compile(r"(?<=[\d.])([+-]\d+)$")

Card = tuple[int, str, list[str]]


def read_nastran(text: str) -> RawMesh:
    nodes: dict[int, list[float]] = {}
    cells: dict[tuple[str, int], list[list[int]]] = defaultdict(list)
    for line, name, fields in _cards(text.upper()):
        try:
            if name == "GRID":
                _add_node(nodes, fields)
            elif name in _ELEMENTS:
                shape, corners, most = _ELEMENTS[name]
                kind = f"{shape}{most}" if any(fields[2 + corners : 2 + most]) else shape
                cells[kind, int(fields[1] or 0)].append([int(fields[2 + n]) for n in range(corners)])
            elif _UNREAD.match(name):
                raise InputError("is not read; export one file of GRID, CTRIA3, CQUAD4 and CTETRA cards")
        except InputError as error:
            raise InputError(f"line {line}: {name} {error}") from None
        except (ValueError, IndexError):
            raise InputError(f"line {line}: a field of this {name} card is missing or not a number") from None
    index = {number: place for place, number in enumerate(nodes)}
    blocks = tuple(
        Block(
            kind,
            np.array([[index.get(number, -1) for number in row] for row in rows]),
            (numbered_group(dimension_of(kind), group),),
        )
        for (kind, group), rows in cells.items()
    )
    ended = re.search(r"^\s*ENDDATA", text, re.MULTILINE | re.IGNORECASE)
    notes = () if ended else ("has no ENDDATA, so it may be truncated",)
    return RawMesh("NASTRAN", np.array(list(nodes.values())).reshape(-1, 3), blocks, notes)


def _add_node(nodes: dict[int, list[float]], fields: list[str]) -> None:
    if int(fields[1] or 0):
        raise InputError(f"uses coordinate system {fields[1]}; export the nodes in the basic system")
    point = [float(_BARE_EXPONENT.sub(r"E\1", fields[n].replace("D", "E")) or 0) for n in (2, 3, 4)]
    if nodes.setdefault(int(fields[0]), point) != point:
        raise InputError(f"{fields[0]} is defined twice")


def _cards(text: str) -> Iterator[Card]:
    """Each card's line number, name and data fields, with its continuation lines joined."""
    bulk = re.search(r"^[ \t]*BEGIN\s+BULK.*", text, re.MULTILINE)
    skipped = text.count("\n", 0, bulk.end()) + 1 if bulk else 0
    card: Card | None = None
    for number, whole in enumerate(text.split("\n")[skipped:], skipped + 1):
        line = whole.partition("$")[0].rstrip()
        if not line:
            continue
        head, fields = _fields(line)
        if head.startswith("ENDDATA"):
            break
        if card and head[:1] in ("", "+", "*"):
            if fields[0].rstrip("*") in ("GRID", *_ELEMENTS):
                raise InputError(f"line {number}: a card must start in the first column")
            card[2].extend(fields)
            continue
        if card:
            yield card
        card = (number, head.rstrip("* "), fields)
        if (word := re.split(r"[\s*;]", head)[0]) != card[1] and (word == "GRID" or word in _ELEMENTS):
            raise InputError(f"line {number}: fields must be 8 or 16 columns wide, or be parted by commas")
    if card:
        yield card


def _fields(line: str) -> tuple[str, list[str]]:
    if "," in line[:10]:
        head, *fields = (field.strip() for field in line.split(","))
        count = 4 if "*" in head else 8
        if len(fields) > count + 1 or (fields[count:] and fields[count].isdigit()):
            return head, fields
        return head, (fields + [""] * count)[:count]
    line = line.expandtabs(8)
    width = 16 if "*" in line[:8] else 8
    return line[:8].strip(), [line[start : start + width].strip() for start in range(8, 72, width)]
