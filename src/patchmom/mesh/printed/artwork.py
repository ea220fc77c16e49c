"""The artwork: an element's copper and fittings as the mesher takes them, at one level of accuracy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from patchmom.core.constants import Array
from patchmom.mesh.printed.curves import mended, simplified
from patchmom.mesh.printed.geometry import Bridge, Element, Patch, Plane, Post, Strip
from patchmom.mesh.printed.outlines import (
    areas_of,
    closed_under,
    coax_hole,
    copper_shapes,
    footprint,
    mirrored,
    outline_shape,
)
from patchmom.mesh.printed.sizes import Sizes
from patchmom.mesh.printed.swelling import refitted, swollen

# So many pins may carry all of an antenna's resonant current. Where more share it, their cells grow with their number.
_FEW_PINS = 4


@dataclass(frozen=True)
class Mark:
    """A line that the plan must follow for a fitting's sake, and the size of the cells beside it."""

    line: shapely.LineString
    cell: float
    is_pin: bool = False


@dataclass(frozen=True)
class Artwork:
    """`copper` is by level. `board` is the outline, and None where there is no edge.

    `element` sets the heights at which the mesh is cut, and `fittings` are those of it that are meshed.
    The board and its copper are their own images when a coordinate in `mirrors` changes sign.
    """

    element: Element
    fittings: tuple[Post | Strip | Bridge, ...]
    copper: Mapping[int, shapely.Geometry]
    marks: tuple[Mark, ...]
    board: shapely.Geometry | None
    mirrors: tuple[int, ...]
    sizes: Sizes

    @classmethod
    def of(
        cls,
        element: Element,
        extent: shapely.Geometry,
        sizes: Sizes,
        *,
        is_board: bool,
        simplify: bool = True,
    ) -> Artwork:
        """Planes cover `extent`, and copper beyond it is cut off. Without `simplify`, curves stay as they are."""
        thin = copper_shapes(element, sizes.circle_sides, extent)
        fittings = tuple(
            refitted(each, thin.get(each.level), sizes.swelling.get(each.level, 0.0), extent)
            for each in element.fittings
        )
        drawn = {}
        for level, shape in thin.items():
            joined = shapely.union_all([shape, *_joints(element, level, shape)])
            drawn[level] = swollen(joined, sizes.swelling.get(level, 0.0), level).intersection(extent)
        mirrors = tuple(
            axis
            for axis in (0, 1)
            if all(_is_own_image(shape, axis, sizes.snap) for shape in (extent, *drawn.values()))
        )
        copper = {level: (simplified if simplify else mended)(shape, sizes) for level, shape in drawn.items()}
        board = simplified(extent, sizes) if is_board else None
        marks = tuple(_marks(fittings, _sharing(element, drawn), sizes))
        return cls(element, fittings, copper, marks, board, mirrors, sizes)

    @property
    def edged_levels(self) -> list[int]:
        """The levels whose copper has an edge other than the board's."""
        patches = self.element.patches
        return sorted({patch.level for patch in patches if patch != Patch(Plane(), patch.level)})

    def planes_alone(self) -> Artwork:
        """The same board where no element lies."""
        levels = {patch.level for patch in self.element.planes}
        return replace(self, fittings=(), copper=dict.fromkeys(sorted(levels), self.board), marks=())

    def within(self, cell: shapely.Geometry) -> Artwork:
        """With only the marks of one cell."""
        return replace(self, marks=tuple(mark for mark in self.marks if cell.intersects(mark.line)))

    def has_symmetric_marks(self, axis: int) -> bool:
        return len(self._missing_images(axis)) == 0

    def with_mirrored_marks(self, axis: int) -> Artwork | None:
        """With the image of every mark, or None if an image would come too near another mark."""
        images, lines = self._missing_images(axis), [mark.line for mark in self.marks]
        if any(shapely.dwithin(image.line, lines, image.line.length / 4).any() for image in images):
            return None
        return replace(self, marks=(*self.marks, *images))

    def _missing_images(self, axis: int) -> Sequence[Mark]:
        lines = np.array([mark.line for mark in self.marks], object)
        images = [replace(mark, line=mirrored(mark.line, axis)) for mark in self.marks]
        tree, tolerance = shapely.STRtree(lines), self.sizes.tolerance

        def is_there(image: shapely.LineString) -> bool:
            near = lines[tree.query(image, "dwithin", tolerance)]
            return bool((shapely.hausdorff_distance(image, near) < tolerance).any())

        return [image for image in images if not is_there(image.line)]


def _joints(element: Element, level: int, shape: shapely.Geometry) -> list[shapely.Geometry]:
    """The metal that fittings add to a level: bridges, the ends of vias, and the ground under a coax."""
    shapely.prepare(shape)
    joints = [shapely.Polygon(footprint(bridge)) for bridge in element.bridges if bridge.level == level]
    for post in element.posts:
        if post.kind == "coax" and post.base == level:
            joints += closed_under(post, shape)
        elif post.kind == "pin" and post.base <= level <= post.level:
            end = shapely.Polygon(footprint(post))
            joints += [end] * (shape.intersects(end) and not shape.contains(end))
    return joints


def _marks(
    fittings: Sequence[Post | Strip | Bridge], sharing: Mapping[Post | Strip | Bridge, int], sizes: Sizes
) -> list[Mark]:
    marks = []
    for fitting in fittings:
        line = footprint(fitting)
        width = 2 * shapely.minimum_bounding_radius(line)
        pins = sharing.get(fitting, 0)
        scale: float = max(pins, 1)
        if 0 < pins <= _FEW_PINS:
            line, scale = _with_cuts(line, sizes.lone_pin_cuts), sizes.lone_pin_scale
        is_pin = isinstance(fitting, Post) and fitting.kind != "probe"
        marks.append(Mark(line, float(f"{sizes.post_cell(width) * scale:.3g}"), is_pin))
        if isinstance(fitting, Post) and fitting.kind == "coax":
            hole = outline_shape(coax_hole(fitting), sizes.hole_sides)
            marks.append(Mark(shapely.LineString(hole.exterior), sizes.post_cell(2 * fitting.outer_radius)))
    return marks


def _with_cuts(line: shapely.LineString, shares: Array) -> shapely.LineString:
    corners = shapely.get_coordinates(line)
    cuts = corners[:-1, None] + shares[:, None] * np.diff(corners, axis=0)[:, None]
    return shapely.LineString([*cuts.reshape(-1, 2), corners[-1]])


def _sharing(element: Element, copper: Mapping[int, shapely.Geometry]) -> dict[Post | Strip | Bridge, int]:
    """For each pin, the fewest pins on any piece of copper that it joins.

    Where many share the current, as in a fence or a stitched ground, the cells round each may be larger.
    """
    pins = [post for post in element.posts if post.kind == "pin"]
    places, fewest = (
        shapely.points(np.reshape([pin.position for pin in pins], (-1, 2))),
        np.full(len(pins), len(pins)),
    )
    for level, shape in copper.items():
        reaches = np.flatnonzero([pin.base <= level <= pin.level for pin in pins])
        pin, piece = shapely.STRtree(areas_of(shape)).query(places[reaches], "intersects")
        np.minimum.at(fewest, reaches[pin], np.bincount(piece)[piece])
    return dict(zip(pins, fewest.tolist(), strict=True))


def _is_own_image(shape: shapely.Geometry, axis: int, tolerance: float) -> bool:
    if shape.is_empty:
        return True
    if abs(shape.bounds[axis] + shape.bounds[axis + 2]) > tolerance:
        return False
    return shape.buffer(tolerance, join_style="mitre").covers(mirrored(shape, axis))
