"""A conforming mesh of metal triangles and dielectric tetrahedra, with its terminals."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from patchmom.core.constants import Array


@dataclass(frozen=True, eq=False)
class EdgeGap:
    """A voltage gap of no width along metal `edges` (n, 2).

    Positive current crosses edge i into metal triangle `triangles[i]`.
    """

    name: str
    edges: Array
    triangles: Array


@dataclass(frozen=True, eq=False)
class BandGap:
    """A voltage gap spread over the height of the upright metal `triangles` (n,). Current is along +z."""

    name: str
    triangles: Array


@dataclass(frozen=True, eq=False)
class Probe:
    """An upright strip of uniform current along +z, whose lower and upper edges are edges of the metal.

    `faces` (n, 3) are vertex numbers, and are not metal.
    """

    name: str
    faces: Array


Terminal = EdgeGap | BandGap | Probe


@dataclass(frozen=True, eq=False)
class Mesh:
    """`vertices` (n, 3) in metres; `regions[i]` numbers the entry of `region_names` for tetrahedron i.

    Terminals named port1, port2, ... are ports, and those named load1, load2, ... carry lumped loads.
    """

    vertices: Array
    triangles: Array = field(default_factory=lambda: np.zeros((0, 3), int))
    tetrahedra: Array = field(default_factory=lambda: np.zeros((0, 4), int))
    regions: Array = field(default_factory=lambda: np.zeros(0, int))
    region_names: tuple[str, ...] = ()
    terminals: tuple[Terminal, ...] = ()
