"""Finding the pieces of a board that are copies of one another, moved or turned."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import TypeVar

import numpy as np
import shapely
import shapely.affinity
from scipy.spatial import KDTree

from patchmom.core.constants import Array
from patchmom.mesh.printed.copies import Placement, assemble
from patchmom.mesh.printed.copper_only import pieces
from patchmom.mesh.printed.geometry import Bridge, Element, Post, Strip
from patchmom.mesh.printed.outlines import drawn_shapes, footprint, patch_shape
from patchmom.mesh.printed.sizes import Sizes
from patchmom.mesh.terminals import Label
from patchmom.mesh.topology import connected_groups

_Fitting = TypeVar("_Fitting", Post, Strip, Bridge)

# Overlapping strokes and crops leave nicks in the copper of a CAD file. These are the largest, in slacks.
_NICK_DEPTH, _NICK_LENGTH = 3, 50


@dataclass(frozen=True)
class Repeat:
    """An element with its ports numbered from 1, and where it stands. `ports[n]` numbers those of copy n."""

    element: Element
    placements: list[Placement] = field(default_factory=list)
    ports: list[list[int]] = field(default_factory=list)


def repeats_of_array(
    element: Element, placements: list[Placement], sizes: Sizes, slack: float
) -> list[Repeat]:
    """The element itself, if its copies stand clear of each other; or else what repeats in all of them together."""
    shadow = _shadow(element, sizes)
    shadows = [shapely.transform(shadow, place) for place in placements]
    first, second = shapely.STRtree(shadows).query(shadows, "dwithin", slack)
    if (first != second).any():
        return find_repeats(assemble(element, placements), sizes, slack)
    count = len(element.ports)
    ports = 1 + np.arange(count * len(placements)).reshape(len(placements), count)
    return [Repeat(element, placements, ports.tolist())]


def is_one_piece(board: Element, sizes: Sizes) -> bool:
    """A quick test, by its shadow, that `find_repeats` would find no more."""
    return isinstance(_shadow(board, sizes), shapely.Polygon)


def find_repeats(board: Element, sizes: Sizes, slack: float) -> list[Repeat]:
    """Every piece of the board, in kinds that differ by no more than `slack`. Pieces above each other are one."""
    found: list[tuple[_Figure, Repeat]] = []
    figures = [(_Figure(piece, sizes), piece) for piece in _stacked(pieces(board, sizes), sizes)]
    # The plainest copy stands for its kind, because a nick would cost it its mirror planes.
    for figure, piece in sorted(figures, key=lambda pair: len(pair[0].corners)):
        matches = ((repeat, match) for known, repeat in found if (match := known.match(figure, slack)))
        repeat, (degrees, ports) = next(matches, (None, (0.0, [port.port or 0 for port in piece.ports])))
        if repeat is None:
            x, y = figure.centre.tolist()
            repeat = Repeat(_renumbered(assemble(piece, [Placement((-x, -y))])))
            found.append((figure, repeat))
        repeat.placements.append(Placement(tuple(figure.centre.tolist()), degrees))
        repeat.ports.append(ports)
    return [repeat for _, repeat in found]


class _Figure:
    """A piece's copper and fittings about the centre of its copper."""

    def __init__(self, piece: Element, sizes: Sizes) -> None:
        shapes = [(patch.level, patch_shape(patch, sizes.circle_sides)) for patch in piece.patches]
        self._area, self._length = (
            sum(getattr(shape, name) for _, shape in shapes) for name in ("area", "length")
        )
        self.centre: Array = np.average(
            [shape.centroid.coords[0] for _, shape in shapes], 0, [shape.area for _, shape in shapes]
        )
        self._copper = {
            level: shapely.affinity.translate(
                shapely.union_all([shape for own, shape in shapes if own == level]), *-self.centre
            )
            for level, _ in shapes
        }
        self._fittings = sorted(piece.fittings, key=lambda each: each.port or 0)
        self._positions = np.reshape([each.position for each in self._fittings], (-1, 2)) - self.centre
        self.corners = shapely.get_coordinates(list(self._copper.values()))

    def match(self, other: _Figure, slack: float) -> tuple[float, list[int]] | None:
        """The turn in degrees that makes the other of this, and the other's ports in the order of these."""
        if (
            abs(self._area - other._area) > slack * self._length
            or self._copper.keys() != other._copper.keys()
            or len(self._fittings) != len(other._fittings)
        ):
            return None
        for degrees in self._turns(other, slack):
            turn = Placement(degrees=degrees)
            partners = self._partners(other, turn, slack)
            if partners is not None and all(
                _coincide(shapely.transform(shape, turn), other._copper[level], slack)
                for level, shape in self._copper.items()
            ):
                return degrees, [each.port for each in partners if each.port]
        return None

    def _turns(self, other: _Figure, slack: float) -> Iterator[float]:
        """Quarter turns, which rounding cannot blur; then those that bring the outermost corner onto one."""
        yield from (0.0, 180.0, 90.0, 270.0)
        own, others = (figure.corners @ [1, 1j] for figure in (self, other))
        outermost = own[abs(own).argmax()]
        yield from np.degrees(
            np.angle(others[abs(abs(others) - abs(outermost)) <= slack] / outermost)
        ).tolist()

    def _partners(self, other: _Figure, turn: Placement, slack: float) -> list[Post | Strip | Bridge] | None:
        nearby = KDTree(other._positions).query_ball_point(turn(self._positions), slack)
        partners: dict[int, Post | Strip | Bridge] = {}
        for own, numbers in zip(self._fittings, nearby, strict=True):
            alike = (n for n in numbers if n not in partners and _alike(own, other._fittings[n], turn, slack))
            if (number := next(alike, None)) is None:
                return None
            partners[number] = other._fittings[number]
        return list(partners.values())


def _coincide(first: shapely.Geometry, second: shapely.Geometry, slack: float) -> bool:
    """Whether each outline stays within `slack` of the other, but for a nick. A slit counts, however thin it is."""
    for one, other in ((first.boundary, second.boundary), (second.boundary, first.boundary)):
        stray = other.difference(one.buffer(slack, quad_segs=2))
        if stray.length > _NICK_LENGTH * slack:
            return False
        if not stray.is_empty and not one.buffer(_NICK_DEPTH * slack, quad_segs=2).covers(stray):
            return False
    return True


def _alike(
    first: Post | Strip | Bridge, second: Post | Strip | Bridge, turn: Placement, slack: float
) -> bool:
    if type(first) is not type(second) or bool(first.port) != bool(second.port):
        return False
    if (first.is_load or second.is_load) and first.name != second.name:
        return False
    # A post is round, so its direction is only how it is meshed.
    if not isinstance(first, Post):
        swing = np.linalg.norm(turn(np.array(first.direction)) - second.direction)
        if swing * first.width > 2 * slack:
            return False
    for name in {each.name for each in fields(first)} - {"name", "position", "direction"}:
        own, other = getattr(first, name), getattr(second, name)
        is_length = isinstance(own, float) and name != "permittivity"
        if not (math.isclose(own, other, abs_tol=slack) if is_length else own == other):
            return False
    return True


def _shadow(element: Element, sizes: Sizes) -> shapely.Geometry:
    return shapely.union_all([*drawn_shapes(element, sizes.circle_sides), *map(footprint, element.fittings)])


def _stacked(parts: list[Element], sizes: Sizes) -> list[Element]:
    shadows = [_shadow(part, sizes) for part in parts]
    groups = connected_groups(len(parts), shapely.STRtree(shadows).query(shadows, "intersects").T)
    joined = []
    for group in np.unique(groups):
        own = [parts[n] for n in np.flatnonzero(groups == group)]
        joined.append(
            replace(
                own[0],
                patches=tuple(each for part in own for each in part.patches),
                posts=tuple(each for part in own for each in part.posts),
                strips=tuple(each for part in own for each in part.strips),
                bridges=tuple(each for part in own for each in part.bridges),
            )
        )
    return joined


def _renumbered(piece: Element) -> Element:
    names = {port.name: str(Label("port", number)) for number, port in enumerate(piece.ports, 1)}

    def renamed(fittings: tuple[_Fitting, ...]) -> tuple[_Fitting, ...]:
        return tuple(replace(each, name=names.get(each.name, each.name)) for each in fittings)

    return replace(
        piece, posts=renamed(piece.posts), strips=renamed(piece.strips), bridges=renamed(piece.bridges)
    )
