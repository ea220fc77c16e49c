"""A conforming mesh of metal triangles and dielectric tetrahedra, with its terminals."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from patchmom.core.constants import Array
from patchmom.mesh.terminals import Named

Direction = tuple[float, float, float]
UPWARDS: Direction = (0.0, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class EdgeGap(Named):
    """A voltage gap of no width along metal `edges` (n, 2).

    Positive current crosses edge i into metal triangle `triangles[i]`.
    """

    name: str
    edges: Array
    triangles: Array


@dataclass(frozen=True, eq=False)
class BandGap(Named):
    """A voltage gap spread over a band of metal `triangles` (n,). Current is along the unit vector `direction`."""

    name: str
    triangles: Array
    direction: Direction = UPWARDS


@dataclass(frozen=True, eq=False, kw_only=True)
class CoaxGap(BandGap):
    """A gap in the ground, from `radius` to `outer_radius` round a pin, over a coax filled with `permittivity`.

    `triangles` are a ring of the pin at its foot, which is joined to the ground. They tell where it stands.
    """

    radius: float
    outer_radius: float
    permittivity: float


@dataclass(frozen=True, eq=False, kw_only=True)
class CoaxEnd(BandGap):
    """A voltage from rim to rim of the flat metal ring `triangles`, which closes a meshed coax. The pin is positive."""

    radius: float
    outer_radius: float


@dataclass(frozen=True, eq=False)
class Probe(Named):
    """An upright strip of uniform current, whose lower and upper edges are edges of the metal.

    `faces` (n, 3) are vertex numbers, and are not metal. `direction`, up or down, is that of positive current.
    """

    name: str
    faces: Array
    direction: Direction = UPWARDS


Terminal = EdgeGap | BandGap | Probe


@dataclass(frozen=True, eq=False)
class Mesh:
    """`vertices` (n, 3) in metres; `regions[i]` numbers the entry of `region_names` for tetrahedron i.

    Terminals named port1, port2, ... are ports, and those named load1, load2, ... carry lumped loads.
    In an extruded mesh, `slabs[i]` (2, 3) holds the flat triangles below and above tetrahedron i that
    bound its column.
    """

    vertices: Array
    triangles: Array = field(default_factory=lambda: np.zeros((0, 3), int))
    tetrahedra: Array = field(default_factory=lambda: np.zeros((0, 4), int))
    regions: Array = field(default_factory=lambda: np.zeros(0, int))
    region_names: tuple[str, ...] = ()
    terminals: tuple[Terminal, ...] = ()
    slabs: Array | None = None

    @property
    def is_upright(self) -> Array:
        """For each metal triangle of a printed mesh, whether it is part of a post."""
        return np.ptp(self.vertices[self.triangles, 2], axis=1) > 0


@dataclass(frozen=True)
class Wall:
    """An upright cut that currents cross: normal to `axis` at `position`, from `low` to `high` along it."""

    axis: int
    position: float
    low: float
    high: float

    @property
    def centre(self) -> Array:
        return np.r_[np.roll([self.position, (self.low + self.high) / 2], self.axis), 0.0]

    def holds(self, points: Array) -> Array:
        """Whether each of the points, shaped (..., 3), lies on the wall."""
        slack, along = 1e-7 * (self.high - self.low), points[..., 1 - self.axis]
        on_plane = abs(points[..., self.axis] - self.position) < slack
        return on_plane & (along > self.low - slack) & (along < self.high + slack)


@dataclass(frozen=True, eq=False)
class Tile:
    mesh: Mesh
    walls: tuple[Wall, ...] = ()


@dataclass(frozen=True, eq=False)
class Tiling:
    """Copies of a few tiles: copy i is `tiles[kinds[i]]` moved by `offsets[i]` (3,).

    With `lattice` (2, 3), the one copy repeats without end along those two vectors.
    """

    tiles: tuple[Tile, ...]
    kinds: Array
    offsets: Array
    lattice: Array | None = None
