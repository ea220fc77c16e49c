"""What is to be meshed: a printed element, in metres, about its own origin, with its underside at z = 0.

Copper lies on levels. Level 0 is the underside of the stack, and level n is the top of layer n.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from patchmom.mesh.terminals import Named

Point = tuple[float, float]
ALONG_Y: Point = (0.0, 1.0)


@dataclass(frozen=True)
class Polygon:
    corners: tuple[Point, ...]
    holes: tuple[tuple[Point, ...], ...] = ()

    @classmethod
    def rectangle(cls, width: float, length: float, centre: Point = (0.0, 0.0)) -> Polygon:
        signs = ((-1, -1), (1, -1), (1, 1), (-1, 1))
        return cls(tuple((centre[0] + sx * width / 2, centre[1] + sy * length / 2) for sx, sy in signs))


@dataclass(frozen=True)
class Circle:
    radius: float
    centre: Point = (0.0, 0.0)


@dataclass(frozen=True)
class Track:
    """A band along `path`. Its ends are cut square at the first and the last point, and its bends are sharp."""

    path: tuple[Point, ...]
    width: float


@dataclass(frozen=True)
class Plane:
    """The whole of a level, as far as the board goes. In an array, only its slots repeat."""


Outline = Polygon | Circle | Track


@dataclass(frozen=True)
class Layer:
    """A slab across the whole board. `region` names its material; None is air."""

    thickness: float
    region: str | None


@dataclass(frozen=True)
class Patch:
    """One shape of copper, less its slots. The patches of one level unite."""

    outline: Outline | Plane
    level: int = 1
    slots: tuple[Outline, ...] = ()


@dataclass(frozen=True)
class Post(Named):
    """An upright round conductor from level `base` to `level`. A port's positive terminal is at `level`.

    - A probe carries a uniform current, and touches no copper on its way. It is meshed as a strip that lies
      across `direction`.
    - A pin is a metal tube that joins the copper it touches: a plated hole.
    - A via is that tube with a gap at its base.
    - A coax is that tube through a hole of `outer_radius` in the copper at its base, filled with `permittivity`.

    `name` is port1, port2, ... or load1, load2, ...; a pin's is only for messages.
    """

    kind: Literal["probe", "via", "pin", "coax"]
    name: str
    position: Point
    radius: float
    level: int = 1
    base: int = 0
    direction: Point = ALONG_Y
    outer_radius: float = 0.0
    permittivity: float = 1.0


@dataclass(frozen=True)
class Strip(Named):
    """A port on a track at `level`, against the copper at level `base`.

    `position` is the middle of the track's cross-section there, and the unit vector `direction` points along
    the track, into the board. A sheet is a uniform current over that cross-section. A line is de-embedded,
    with its reference plane `reference` further in.
    """

    kind: Literal["sheet", "line"]
    name: str
    position: Point
    width: float
    direction: Point
    level: int = 1
    base: int = 0
    reference: float = 0.0


@dataclass(frozen=True)
class Bridge(Named):
    """A port or a lumped part within one level: a rectangle of metal, with its voltage spread over `length`.

    It spans a gap, or is a piece of a track. `position` is its centre, and current is positive along the unit
    vector `direction`.
    """

    name: str
    position: Point
    width: float
    length: float
    direction: Point
    level: int = 1


@dataclass(frozen=True)
class Element:
    layers: tuple[Layer, ...]
    patches: tuple[Patch, ...]
    posts: tuple[Post, ...] = ()
    strips: tuple[Strip, ...] = ()
    bridges: tuple[Bridge, ...] = ()

    @property
    def line_feeds(self) -> list[Strip]:
        return [each for each in self.ports if isinstance(each, Strip) and each.kind == "line"]

    def rise_of(self, feed: Strip) -> float:
        """How far its track lies from its ground."""
        return abs(self.height(feed.level) - self.height(feed.base))

    def height(self, level: int) -> float:
        """The z of the top of layer `level`."""
        return sum(layer.thickness for layer in self.layers[:level])

    @property
    def copper(self) -> tuple[Patch, ...]:
        """The patches, and the whole ground unless copper on level 0 takes its place."""
        if any(patch.level == 0 for patch in self.patches):
            return self.patches
        return (Patch(Plane(), 0), *self.patches)

    @property
    def levels(self) -> list[int]:
        """The levels that hold copper, from the lowest up."""
        return sorted({patch.level for patch in self.copper})

    @property
    def planes(self) -> tuple[Patch, ...]:
        return tuple(patch for patch in self.copper if isinstance(patch.outline, Plane))

    @property
    def has_whole_ground(self) -> bool:
        """Whether level 0 is unbroken copper, apart from the hole of a coax."""
        return Patch(Plane(), 0) in self.copper

    @property
    def fittings(self) -> tuple[Post | Strip | Bridge, ...]:
        """Everything that is fitted to the copper: ports, loads and pins."""
        return (*self.posts, *self.strips, *self.bridges)

    @property
    def ports(self) -> list[Post | Strip | Bridge]:
        """The feeds, in the order of their ports."""
        return sorted((each for each in self.fittings if each.port), key=lambda each: each.port or 0)
