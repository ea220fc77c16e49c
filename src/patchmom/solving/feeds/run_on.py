"""The track that is added behind a line feed, so that its launch does not couple to the antenna through the air.

On a finite board the track runs on to the edge, where its connector would be. Where no edge is in reach, the added
piece is a row of gaps, whose voltages start the wave so that it does not radiate; see `quiet_start`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from patchmom.case import Case
from patchmom.mesh.printed.geometry import Bridge, Patch, Point, Strip, Track
from patchmom.mesh.printed.outlines import drawn_shapes, footprint, outline_shape
from patchmom.solving.feeds.standards import copper_round, in_frame_of, launch_of

# The length of a gap in guided wavelengths, and that of the plain track behind the last one in gaps.
_GAP, _PLAIN_END = 0.35, 0.5
# A run-on is long enough for its wave to fall a whole turn behind one in air, within these counts of gaps. Where it
# has less room, it makes do with fewer, down to the least.
_FEW_GAPS, _MANY_GAPS, _LEAST_GAPS = 6, 10, 2
# In guided wavelengths. Taking off a longer plain track would add more error than it saves.
_MOST_TO_EDGE = 1.6
# Under a track that is lower than this, in radians of free space, a launch couples by about 0.005 in S or less.
_LEAST_HEIGHT = 0.025
# In heights of the track: how far the added piece keeps from other copper, and the least that is worth adding.
_CLEARANCE, _LEAST_LENGTH = 3, 2
# Copper of the track's own width may lie this many widths behind a feed, as a round end does.
_OWN_STUB = 2
_CIRCLE_SIDES = 16


@dataclass(frozen=True)
class RunOn:
    """`length` of track behind a `feed`, with so many `gaps` end to end from the feed on, each `gap` long.

    With gaps, `height` and `permittivity` are those of the layers under the track.
    """

    feed: Strip
    length: float = 0.0
    gaps: int = 0
    gap: float = 0.0
    height: float = 0.0
    permittivity: float = 1.0

    def point(self, behind: float) -> Point:
        x, y = np.subtract(self.feed.position, np.multiply(behind, self.feed.direction)).tolist()
        return x, y

    def shape(self, margin: float) -> shapely.Polygon:
        axis = shapely.LineString([self.feed.position, self.point(self.length)])
        return axis.buffer(self.feed.width / 2 + margin, cap_style="flat")


def plan_run_ons(case: Case, wavelength: float, longest: float) -> list[RunOn]:
    """For a band that ends at this `wavelength`, in the order of the ports.

    The cells of a lattice, and the tiles of an array on a finite board, have no room for any.
    """
    if case.element is None or case.lattice or (case.array and case.outline):
        return []
    lone = replace(case, array=None)
    feeds = case.element.line_feeds
    wanted = [own for feed in feeds if (own := _run_on(lone, feed, wavelength, longest)).length]
    return _apart(case, wanted) if wanted else []


def _apart(case: Case, run_ons: list[RunOn]) -> list[RunOn]:
    """Those that keep clear of each other, and of the other elements of an array."""
    element = case.element
    assert element is not None
    places = case._placements

    def copies(shape: shapely.Geometry) -> list[shapely.Geometry]:
        return [shapely.transform(shape, place) for place in places]

    tracks = shapely.STRtree([each for own in run_ons for each in copies(own.shape(0))])
    elements = shapely.STRtree(copies(shapely.union_all(drawn_shapes(element, _CIRCLE_SIDES))))

    def is_clear(own: RunOn) -> bool:
        corridors = copies(own.shape(_CLEARANCE * element.rise_of(own.feed)))
        corridor, copy = elements.query(corridors, "intersects")
        return tracks.query(corridors, "intersects").shape[1] == len(places) and (corridor == copy).all()

    return list(filter(is_clear, run_ons))


def with_run_ons(case: Case, run_ons: list[RunOn]) -> Case:
    """The case that is meshed. Each launch moves to the far end, and the gaps become ports after the user's."""
    if not run_ons:
        return case
    element = case.element
    assert element is not None
    moved = {own.feed: replace(own.feed, position=own.point(own.length)) for own in run_ons}
    # Each overlaps its own track a little, so that rounding leaves no crack between them.
    tracks = [
        Patch(
            Track((own.point(-own.feed.width / 1e4), own.point(own.length)), own.feed.width), own.feed.level
        )
        for own in run_ons
    ]
    places = [(own, (number + 0.5) * own.gap) for own in run_ons for number in range(own.gaps)]
    gaps = [
        Bridge(f"port{port}", own.point(behind), own.feed.width, own.gap, own.feed.direction, own.feed.level)
        for port, (own, behind) in enumerate(places, len(element.ports) + 1)
    ]
    longer = replace(
        element,
        patches=(*element.patches, *tracks),
        strips=tuple(moved.get(each, each) for each in element.strips),
        bridges=(*element.bridges, *gaps),
    )
    return replace(case, element=longer)


def _run_on(case: Case, feed: Strip, wavelength: float, longest: float) -> RunOn:
    assert case.element is not None
    height = case.element.rise_of(feed)
    # Between two grounds nothing radiates.
    if 2 * math.pi * height / wavelength < _LEAST_HEIGHT or launch_of(case, feed).is_covered:
        return RunOn(feed)
    permittivity = case._permittivity_between(feed.base, feed.level).real
    # Schneider's formula for the effective permittivity.
    filling = (1 + (1 + 10 * height / feed.width) ** -0.5) / 2
    guided = wavelength / math.sqrt(1 + filling * (permittivity - 1))
    to_edge, to_obstacle = _room(case, feed, longest)
    if to_edge <= min(to_obstacle, longest, _MOST_TO_EDGE * guided):
        return RunOn(feed, to_edge * (to_edge > _LEAST_LENGTH * height))
    gap = _GAP * guided
    wanted = np.clip(1 / max(_GAP - gap / wavelength, 1 / _MANY_GAPS), _FEW_GAPS, _MANY_GAPS)
    gaps = math.floor(min(wanted, min(to_edge, to_obstacle, longest) / gap - _PLAIN_END))
    if gaps < _LEAST_GAPS:
        return RunOn(feed)
    return RunOn(feed, (gaps + _PLAIN_END) * gap, gaps, gap, height, permittivity)


def _room(case: Case, feed: Strip, longest: float) -> tuple[float, float]:
    """How far the track can go on before the board ends, and before it nears other copper or loses its ground."""
    assert case.element is not None
    half, margin = feed.width / 2, _CLEARANCE * case.element.rise_of(feed)
    reach, slack = longest + margin, feed.width / 1e3
    corridor = shapely.box(-half - margin, -reach, half + margin, -slack)
    board = in_frame_of(feed, outline_shape(case.outline, 0)) if case.outline else corridor.buffer(reach)

    def first_of(*shapes: shapely.Geometry) -> float:
        met = shapely.union_all(shapely.intersection(shapes, corridor))
        return math.inf if met.is_empty else -met.bounds[3]

    copper = copper_round(case, feed, 2 * (reach + half))
    holes = board.difference(copper.pop(feed.base).buffer(slack))
    copper[feed.level] -= shapely.box(-half - slack, -_OWN_STUB * feed.width, half + slack, 0)
    # The ground hides what lies beyond it.
    seen = [shape for level, shape in copper.items() if (level > feed.base) == (feed.level > feed.base)]
    fittings = [in_frame_of(feed, footprint(each)) for each in case.element.fittings if each != feed]
    off_board = shapely.box(slack - half, -reach, half - slack, 0).difference(board)
    return first_of(off_board), first_of(holes, *seen, *fittings) - margin
