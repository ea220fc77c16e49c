"""The self-similar family of meshes: every length follows from one level number."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from patchmom.core.constants import Array
from patchmom.mesh.printed.geometry import Element
from patchmom.mesh.printed.outlines import areas_of, drawn_shapes
from patchmom.mesh.printed.rings import LEAST_ROOM

# Offsets grow as (i / level) ** GRADING, which gives an error of that order at a square-root singularity.
GRADING = 3.0

# At level 1, a cell is the least of these shares. The span is the size of the copper; see `_span`.
_PATCH_CELLS_PER_SHORTEST_WAVELENGTH = 2.8
_PATCH_CELLS_PER_SPAN = 1.5
_BOARD_CELLS_PER_WAVELENGTH = 1.6
_BOARD_CELL_IN_SHORTEST_WAVELENGTHS = 1.1
_BOARD_CELL_IN_SPANS = 2
_SHEETS_PER_SHORTEST_WAVELENGTH = 5
_POST_CELL_IN_WIDTHS = 4.0
_GROWTH = 2.0
_CIRCLE_SIDES = 8
_HOLE_SIDES = 4
# Points closer than this many cells are one.
_TOLERANCE = 1e-6
# Lines are one within the lesser of these shares of a cell of level 1 and of the thinnest dielectric.
_SNAP_IN_CELLS = 1e-4
_SNAP_IN_HEIGHTS = 3e-3
# At level 1, the sides of a small curve stay within these shares of a cell and of the local width from it.
_DEVIATION_IN_CELLS = 0.02
_DEVIATION_IN_WIDTHS = 1.0
# Copper whose span is under this share of the largest is a detail, and does not set the size of the cells.
# A patch on a probe counts down to the second share.
_LEAST_SPAN, _LEAST_FED_SPAN = 0.75, 1 / 3

# How far rings reach from an edge, in cells of level 1.
_RING_REACH = 0.2
_BOARD_RING_REACH = 0.13
# The edge's field lies within a few heights of the substrate, so over a thin one the rings start closer in.
_RING_REACH_IN_HEIGHTS = 4
# Likewise beside narrow copper and narrow gaps, down to the smallest scale.
_RING_REACH_IN_WIDTHS = 2.5
_SMALLEST_SCALE = 1 / 32
_CLOSEST_RING_IN_SNAPS = 3
# Further rings, each this many times as far out as the last, are added until the reach is nearly met.
_EXTRA_RING_RATIO = 3.5
_NEAR_ENOUGH_RATIO = 2.5
# Nodes face each other across gaps up to this many cells wide, which keeps the triangles from going obtuse.
_FACING_REACH = 0.5
# Cuts above and below the copper follow its rings.
_DEPTH_PER_OFFSET = 0.65
# Where only the copper is meshed, the edge sets the error and a ring is cheap, so one more lies this much closer.
_INNERMOST_RING_RATIO = 10
# There the current round a lone pin would set the error, unless its cells were this much smaller.
_LONE_PIN_SCALE = 0.6


@dataclass(frozen=True)
class Sizes:
    """Lengths in metres. `rings` and `board_rings` are offsets of mesh lines from the metal edges.

    Beside copper or a gap narrower than `narrow_width`, the rings shrink with it. Lines nearer to each other than
    `snap` are one. `swelling` is how far the edges of the copper move out on each level, to stand for its thickness.
    """

    level: float
    patch_cell: float
    board_cell: float
    rings: tuple[float, ...]
    board_rings: tuple[float, ...]
    sheet_spacing: float
    narrow_width: float
    snap: float
    has_dielectric: bool = True
    swelling: Mapping[int, float] = field(default_factory=dict, hash=False)

    @property
    def tolerance(self) -> float:
        return _TOLERANCE * self.patch_cell

    @property
    def depths(self) -> tuple[float, ...]:
        """How far above and below the copper the dielectric is cut."""
        return tuple(_DEPTH_PER_OFFSET * offset for offset in self.rings) if self.has_dielectric else ()

    @property
    def facing_reach(self) -> float:
        """Where only the copper is meshed, nodes also face each other across any track too narrow for all its rings."""
        across_tracks = 0.0 if self.has_dielectric else LEAST_ROOM * self.rings[-1]
        return max(_FACING_REACH * self.patch_cell, across_tracks)

    @property
    def hole_sides(self) -> int:
        return _even(_HOLE_SIDES * self.level)

    def ring_offsets(self, widths: Array, is_fine: Array) -> Array:
        """The offsets (place, ring) beside edges with these local widths; NaN where a ring is absent.

        Edges that are not `is_fine` are those of the board, and take its rings.
        """
        offsets = np.maximum(self._shrunk(self.rings, widths), _CLOSEST_RING_IN_SNAPS * self.snap)
        offsets[~is_fine] = np.nan
        offsets[~is_fine, : len(self.board_rings)] = self.board_rings
        return offsets[:, ~np.isnan(offsets).all(axis=0)]

    def corner_cuts(self, widths: Array) -> Array:
        """How far from a corner its edges are cut, shaped (corner, cut), with NaN for none."""
        return self._shrunk(self.rings[-1:], widths)

    def sides_needed(self, lengths: Array, bends: Array, widths: Array) -> Array:
        """How many straight sides are worth spending on pieces of a curve, each of which turns by `bends`."""

        def to_stay_within(deviation: Array | float) -> Array:
            return np.sqrt(lengths * bends / (8 * deviation))

        like_a_circle = bends * self.circle_sides / (2 * np.pi)
        by_itself = np.minimum(
            like_a_circle, to_stay_within(_DEVIATION_IN_CELLS * self.patch_cell / self.level)
        )
        by_width = to_stay_within(_DEVIATION_IN_WIDTHS * widths / self.level**2)
        return np.maximum.reduce([by_itself, by_width, lengths / self.patch_cell])

    def _shrunk(self, offsets: tuple[float, ...], widths: Array) -> Array:
        """The offsets scaled to each width, and then more of them, until they nearly reach as far as before."""
        scales = np.clip(widths / self.narrow_width, _SMALLEST_SCALE, 1)[:, None]
        most = math.ceil(-math.log(_SMALLEST_SCALE, _EXTRA_RING_RATIO))
        further = scales * _EXTRA_RING_RATIO ** np.arange(1, most + 1)
        further[further * _NEAR_ENOUGH_RATIO >= _EXTRA_RING_RATIO] = np.nan
        return np.c_[scales * offsets, further * offsets[-1]]

    def for_copper_alone(self) -> Sizes:
        rings = (self.rings[0] / _INNERMOST_RING_RATIO, *self.rings)
        return replace(self, rings=rings, sheet_spacing=math.inf, has_dielectric=False)

    @property
    def growth(self) -> float:
        """Increase in cell size per unit of distance from a patch or a post."""
        return _GROWTH / self.level

    @property
    def circle_sides(self) -> int:
        return _even(_CIRCLE_SIDES * self.level)

    def post_cell(self, width: float) -> float:
        return _POST_CELL_IN_WIDTHS * width / self.level

    @property
    def lone_pin_scale(self) -> float:
        """The cells round a pin that carries all of a current, as a share of those round a feed of its size."""
        return 1.0 if self.has_dielectric else _LONE_PIN_SCALE

    @property
    def lone_pin_cuts(self) -> Array:
        """Where the faces of such a pin start, as shares of a side. Like its current, they crowd into the corners."""
        faces = 1 if self.has_dielectric else math.floor(self.level)
        return (1 - np.cos(np.pi * np.arange(faces) / faces)) / 2


def choose_sizes(element: Element, level: float, wavelength: float, shortest_wavelength: float) -> Sizes:
    """For a level above 1, and the wavelengths in free space and in the densest layer at the top of the band."""
    span = _span(element)
    gap = min(np.diff([element.height(level) for level in element.levels]), default=math.inf)
    # Each of these is the size at level 1.
    patch_cell = min(shortest_wavelength / _PATCH_CELLS_PER_SHORTEST_WAVELENGTH, span / _PATCH_CELLS_PER_SPAN)
    board_cell = min(
        wavelength / _BOARD_CELLS_PER_WAVELENGTH,
        _BOARD_CELL_IN_SHORTEST_WAVELENGTHS * shortest_wavelength,
        _BOARD_CELL_IN_SPANS * span,
    )
    ring_reach = _RING_REACH * patch_cell
    first_reach = min(ring_reach, _RING_REACH_IN_HEIGHTS * gap)
    rings = _graded(first_reach, level, math.ceil(level) - 1)
    while _NEAR_ENOUGH_RATIO * rings[-1] < _graded(ring_reach, level, math.ceil(level) - 1)[-1]:
        rings.append(_EXTRA_RING_RATIO * rings[-1])
    return Sizes(
        level=level,
        patch_cell=patch_cell / level,
        board_cell=board_cell / level,
        rings=tuple(rings),
        board_rings=tuple(_graded(_BOARD_RING_REACH * board_cell, level, math.ceil(level) // 2)),
        sheet_spacing=shortest_wavelength / (_SHEETS_PER_SHORTEST_WAVELENGTH * level),
        narrow_width=first_reach / _RING_REACH_IN_WIDTHS,
        snap=min(_SNAP_IN_CELLS * patch_cell, _SNAP_IN_HEIGHTS * gap),
    )


def _span(element: Element) -> float:
    """The size of the smallest piece of copper that is no mere detail: a square's side, or half a track's length."""
    pieces = [
        piece
        for level in element.levels
        for piece in areas_of(
            shapely.union_all(
                drawn_shapes(
                    replace(element, patches=tuple(own for own in element.patches if own.level == level)), 32
                )
            )
        )
    ]
    spans = [max(math.sqrt(piece.area), piece.exterior.length / 4) for piece in pieces]
    probes = shapely.MultiPoint([post.position for post in element.posts if post.port])
    shares = [_LEAST_FED_SPAN if piece.intersects(probes) else _LEAST_SPAN for piece in pieces]
    telling = (span for span, share in zip(spans, shares, strict=True) if span >= share * max(spans))
    return min(telling, default=math.inf)


def _even(sides: float) -> int:
    """A polygon of an odd count would cost the mesh a mirror."""
    return 2 * math.ceil(sides / 2)


def _graded(reach: float, level: float, count: int) -> list[float]:
    return [reach * (number / level) ** GRADING for number in range(1, count + 1)]
