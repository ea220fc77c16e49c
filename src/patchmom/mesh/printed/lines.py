"""Straight lines in the plan, as complex numbers shaped (line, 2 ends), and the questions asked of many at once."""

from __future__ import annotations

import math

import numpy as np
import shapely

from patchmom.core.constants import Array

# Two lines face each other if they are parallel within this angle.
_FACING = math.radians(30)


def as_complex(points: Array) -> Array:
    return points[..., 0] + 1j * points[..., 1]


def as_pairs(points: Array) -> Array:
    return np.array(points, complex, order="C")[..., None].view(float)


def lines_of(shapes: list[shapely.Geometry]) -> Array:
    """The straight pieces of any line strings."""
    points, part = shapely.get_coordinates(shapely.get_parts(shapes), return_index=True)
    lines = as_complex(np.stack([points[:-1], points[1:]], axis=1))[part[:-1] == part[1:]]
    return lines[lines[:, 0] != lines[:, 1]]


def steps_of(lines: Array) -> Array:
    return lines[:, 1] - lines[:, 0]


def are_parallel(steps: Array, others: Array) -> Array:
    return abs((steps / others).imag) < math.sin(_FACING) * abs(steps / others)


def clipped(lines: Array, box: tuple[float, float, float, float]) -> tuple[Array, Array]:
    """The parts of the lines that lie in a box, its sides included, and which lines have one."""
    starts, steps = as_pairs(lines[:, 0]), as_pairs(steps_of(lines))
    low, high = np.array(box[:2]), np.array(box[2:])
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = (np.stack([low, high])[:, None] - starts) / steps
    level = steps == 0
    enter = np.where(level, 0, crossings.min(axis=0)).max(axis=1, initial=0)
    leave = np.where(level, 1, crossings.max(axis=0)).min(axis=1, initial=1)
    kept = (enter < leave) & ~(level & ((starts < low) | (starts > high))).any(axis=1)
    ends = starts[:, None] + np.c_[enter, leave][:, :, None] * steps[:, None]
    ends[leave == 1, 1] = as_pairs(lines[leave == 1, 1])
    return as_complex(np.clip(ends[kept], low, high)), kept


class LineIndex:
    """Some lines, with a tree to find those near a place."""

    def __init__(self, lines: Array) -> None:
        self.lines = lines
        self._tree = shapely.STRtree(_geometries(lines))

    def near(self, others: Array, reach: Array | float) -> tuple[Array, Array]:
        """The pairs of another line or point, and of one of these lines, that lie within its `reach`."""
        first, second = self._tree.query(_geometries(others), "dwithin", reach)
        return first, second

    def has_near(self, others: Array, reach: Array | float) -> Array:
        return np.bincount(self.near(others, reach)[0], minlength=len(others)) > 0

    def distances(self, points: Array) -> Array:
        found = np.full(len(points), np.inf)
        if len(self.lines):
            (asked, _), away = self._tree.query_nearest(
                _geometries(points), return_distance=True, all_matches=False
            )
            found[asked] = away
        return found

    def room(self, points: Array, ways: Array, least: float, most: Array | float) -> Array:
        """How far each ray goes, beyond `least`, until it meets a line that faces it. Infinite beyond `most`."""
        rays = np.c_[points + least * ways, points + np.maximum(most, 2 * least) * ways]
        ray, line = self._tree.query(_geometries(rays), "intersects")
        local = (self.lines[line] - points[ray, None]) / ways[ray, None]
        facing = are_parallel(steps_of(local), np.array(1j))
        starts, steps = local[facing, 0], steps_of(local[facing])
        found = np.full(len(points), np.inf)
        np.minimum.at(found, ray[facing], starts.real - starts.imag * steps.real / steps.imag)
        return found

    def widths(self, points: Array, normals: Array, least: float, most: float) -> Array:
        """The lesser `room` on the two sides of points that lie on the lines."""
        return np.minimum(*(self.room(points, sign * normals, least, most) for sign in (1, -1)))


def _geometries(lines_or_points: Array) -> Array:
    pairs = as_pairs(lines_or_points)
    if not len(pairs):
        return np.zeros(0, object)
    return shapely.points(pairs) if lines_or_points.ndim == 1 else shapely.linestrings(pairs)
