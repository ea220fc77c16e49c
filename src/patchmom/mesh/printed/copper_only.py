"""Meshes of the copper alone, for an engine whose Green's function holds the layers and the ground.

They have the flat copper above level 0, and upright faces for posts and strips, cut at the layers' faces only.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from patchmom.mesh.model import Mesh, Tiling
from patchmom.mesh.printed.artwork import Artwork
from patchmom.mesh.printed.boards import cell_artwork, mesh_artwork, mesh_cell
from patchmom.mesh.printed.geometry import Bridge, Element, Layer, Patch, Post, Strip
from patchmom.mesh.printed.outlines import areas_of, drawn_shapes, footprint, polygons_of
from patchmom.mesh.printed.pose import Pose
from patchmom.mesh.printed.sizes import Sizes
from patchmom.mesh.topology import connected_groups


def mesh_copper(element: Element, sizes: Sizes) -> Mesh:
    """The copper of an element over a whole ground, on a board without end."""
    pose = Pose.standard(
        element, shapely.box(*shapely.total_bounds(drawn_shapes(element, sizes.circle_sides)))
    )
    artwork = _above_ground(_unbounded(pose.element(element), sizes.for_copper_alone()))
    return pose.undone(mesh_artwork(artwork, _region(artwork)))


def mesh_copper_cell(element: Element, pitch: tuple[float, float], skew: float, sizes: Sizes) -> Tiling:
    """The copper of one cell of a lattice, with its walls."""
    artwork = _above_ground(cell_artwork(element, pitch, skew, sizes.for_copper_alone()))
    return mesh_cell(artwork, pitch, skew, _region(artwork))


def pieces(element: Element, sizes: Sizes) -> list[Element]:
    """The parts of an element that no copper, post or bridge above the ground joins to each other.

    Each stays where it is, and its fittings keep their names. Circles have become polygons.
    """
    copper = _above_ground(_unbounded(element, replace(sizes, swelling={}))).copper
    parts = [(level, part) for level, shape in copper.items() for part in areas_of(shape)]
    fittings = element.fittings
    tree = shapely.STRtree([part for _, part in parts])
    lines = np.array([footprint(each) for each in fittings], object)
    joins = [
        (part, len(parts) + fitting)
        for fitting, part in tree.query(lines, "dwithin", sizes.tolerance).T
        if _reaches(fittings[fitting], parts[part][0])
    ]
    groups = connected_groups(len(parts) + len(fittings), np.reshape(joins, (-1, 2)).astype(int))
    found = []
    for group in np.unique(groups[: len(parts)]):
        own = [parts[n] for n in np.flatnonzero(groups[: len(parts)] == group)]
        fitted = [fittings[n] for n in np.flatnonzero(groups[len(parts) :] == group)]
        found.append(
            replace(
                element,
                patches=tuple(Patch(polygons_of(part)[0], level) for level, part in own),
                posts=tuple(each for each in fitted if isinstance(each, Post)),
                strips=tuple(each for each in fitted if isinstance(each, Strip)),
                bridges=tuple(each for each in fitted if isinstance(each, Bridge)),
            )
        )
    return found


def _reaches(fitting: Post | Strip | Bridge, level: int) -> bool:
    ends = (fitting.level,) if isinstance(fitting, Bridge) else (fitting.level, fitting.base)
    return min(ends) <= level <= max(ends)


def _unbounded(element: Element, sizes: Sizes) -> Artwork:
    assert element.has_whole_ground
    lines = [footprint(each) for each in element.fittings]
    reach = 2 * abs(shapely.total_bounds([*drawn_shapes(element, sizes.circle_sides), *lines])).max()
    return Artwork.of(element, shapely.box(-reach, -reach, reach, reach), sizes, is_board=False)


def _above_ground(artwork: Artwork) -> Artwork:
    """With layers of air, extrusion makes no tetrahedra."""
    air = tuple(Layer(layer.thickness, None) for layer in artwork.element.layers)
    return replace(
        artwork,
        element=replace(artwork.element, layers=air),
        copper={level: shape for level, shape in artwork.copper.items() if level > 0},
    )


def _region(artwork: Artwork) -> shapely.Geometry:
    return shapely.union_all(list(artwork.copper.values()))
