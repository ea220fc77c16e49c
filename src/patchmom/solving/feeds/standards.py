"""The standard that calibrates a line feed: its track alone, straight, with the same launch at both ends.

Ports 1 and 2 are the launches. The other ports are sensors: gaps in the track that, when shorted, tell its current.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from patchmom.case import Case
from patchmom.core.constants import C0, Array
from patchmom.mesh.printed.copies import assemble
from patchmom.mesh.printed.geometry import ALONG_Y, Bridge, Element, Layer, Patch, Plane, Polygon, Strip
from patchmom.mesh.printed.outlines import copper_shapes, outline_shape

# In heights of the track over its ground. A board that ends farther away than this is as good as endless.
_SIDE_MARGIN, _BACK_MARGIN = 8, 4
# The sensors are stretches of the track, end to end, that keep clear of the launches. On a finite board more of them
# would cost several times as much, and gain nothing beside the error of its mesh.
_SENSORS, _SENSORS_IF_ENDLESS, _SENSED_SHARE = 4, 8, 0.8
# The standard's length for each sensor, in wavelengths of the densest layer at the top of the band; and its most, in
# widths or heights.
_LENGTH, _MOST_LENGTH = 0.3, 15
# Below this many wavelengths the sensors cannot tell the two waves apart. The line is then quasi-static.
_LEAST_LENGTH = 0.3
_FREQUENCY_STEP = 1.3
_CIRCLE_SIDES = 32


@dataclass(frozen=True)
class Launch:
    """What a line feed's launch and its track depend on. `layers` run from the ground outwards.

    The track lies on `level`, under a second ground if `is_covered`. The board ends `beside` the track's edges and
    `behind` its end.
    """

    layers: tuple[Layer, ...]
    level: int
    is_covered: bool
    width: float
    beside: float
    behind: float

    @property
    def height(self) -> float:
        """Of the track over its ground."""
        return sum(each.thickness for each in self.layers[: self.level])


def launch_of(case: Case, feed: Strip) -> Launch:
    element = case.element
    assert element is not None
    height = element.rise_of(feed)
    reach = feed.width / 2 + _SIDE_MARGIN * height
    copper = copper_round(case, feed, 2 * reach)
    step = 1 if feed.level > feed.base else -1
    beyond = range(feed.level + step, len(element.layers) + 1 if step > 0 else -1, step)
    patch = shapely.box(-feed.width / 2 - height, 0, feed.width / 2 + height, height)
    covers = [
        level for level in beyond if level in copper and copper[level].covers(patch.buffer(-height / 100))
    ]
    last = covers[0] if covers else len(element.layers) * (step > 0)
    layers = element.layers[min(feed.base, last) : max(feed.base, last)][::step]

    def ground_towards(x: float, y: float) -> float:
        """How far the ground goes from a point just inside the feed."""
        start = np.array([0, height / 100])
        ray = shapely.LineString([start, start + np.array([x, y])])
        bare = ray.difference(copper[feed.base])
        return ray.length if bare.is_empty else bare.distance(shapely.Point(start))

    beside = min(ground_towards(reach, 0), ground_towards(-reach, 0)) - feed.width / 2
    behind = ground_towards(0, -_BACK_MARGIN * height) - height / 100
    # Margins are rounded, so that feeds which are nearly alike share their standards.
    beside, behind = (round(max(margin, 0) / height, 1) * height for margin in (beside, behind))
    return Launch(layers, abs(feed.level - feed.base), bool(covers), round(feed.width, 9), beside, behind)


def copper_round(case: Case, feed: Strip, reach: float) -> dict[int, shapely.Geometry]:
    """The copper of each level near a feed, which is put at the origin, with its track along +y.

    In an array, that is the feed of the first element.
    """
    element = case.element
    assert element is not None
    if case.array:
        element = assemble(element, case.array.placements[:1])
        feed = next(each for each in element.strips if each.name == feed.name)
    extent = shapely.Point(feed.position).buffer(reach, cap_style="square")
    if case.outline:
        extent = extent.intersection(outline_shape(case.outline, _CIRCLE_SIDES))
    return {
        level: in_frame_of(feed, shape.intersection(extent))
        for level, shape in copper_shapes(element, _CIRCLE_SIDES, extent).items()
    }


def in_frame_of(feed: Strip, shape: shapely.Geometry) -> shapely.Geometry:
    """With the feed at the origin, and its track along +y."""
    x, y = feed.direction
    return shapely.transform(shape, lambda points: (points - feed.position) @ [[y, x], [-x, y]])


def sensor_places(length: float, count: int) -> tuple[Array, float]:
    """Their centres from the middle of the track, and their spacing."""
    spacing = _SENSED_SHARE * length / count
    return (np.arange(count) - (count - 1) / 2) * spacing, spacing


def standard(case: Case, launch: Launch, band: tuple[float, float], *, endless: bool) -> tuple[Case, float]:
    """The standard for a band, and the length of its track. With `endless`, its board has no edge."""
    index = math.sqrt(
        max([1.0, *(case.materials[each.region].permittivity for each in launch.layers if each.region)])
    )
    count = _SENSORS_IF_ENDLESS if endless else _SENSORS
    length = count * min(_LENGTH * C0 / band[1] / index, _MOST_LENGTH * max(launch.width, launch.height))
    low, high = np.maximum(band, _LEAST_LENGTH * C0 / length / index)
    frequencies = np.geomspace(low, high, 1 + math.ceil(math.log(high / low, _FREQUENCY_STEP)))

    track = Patch(Polygon.rectangle(launch.width, length), launch.level)
    cover = [Patch(Plane(), len(launch.layers))] * launch.is_covered
    launches = tuple(
        Strip("sheet", name, (0.0, -way * length / 2), launch.width, (0.0, way), launch.level)
        for name, way in (("port1", 1.0), ("port2", -1.0))
    )
    centres, spacing = sensor_places(length, count)
    sensors = tuple(
        Bridge(f"port{port}", (0.0, centre), launch.width, spacing, ALONG_Y, launch.level)
        for port, centre in enumerate(centres.tolist(), 3)
    )
    size = launch.width + 2 * launch.beside, length + 2 * launch.behind
    board = replace(
        case,
        design_frequency=float(frequencies[abs(frequencies - case.design_frequency).argmin()]),
        frequencies=frequencies,
        element=Element(launch.layers, (track, *cover), strips=launches, bridges=sensors),
        loads={},
        series=None,
        array=None,
        lattice=None,
        board=None if endless else size,
        outline=None if endless else Polygon.rectangle(*size),
    )
    return board, length
