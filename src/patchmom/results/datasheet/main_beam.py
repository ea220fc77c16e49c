"""The main beam of a far field: its polarisation, its E- and H-planes, and the lobes in them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from patchmom.core.constants import ETA0, Array
from patchmom.core.pattern import axial_ratio_db
from patchmom.mom.green.radiation import unit_vectors
from patchmom.plots.axes import db
from patchmom.plots.cuts import draw_cut

# r E for one incident watt, shaped (direction, theta or phi component), at theta and phi in radians.
Field = Callable[[Array, Array], Array]

HALF_POWER_DB = 10 * math.log10(2)
# With an axial ratio under this, the polarisation counts as circular.
CIRCULAR_DB = 6.0
# A ripple is a lobe if it stands this far above the dip before it.
_LEAST_PROMINENCE_DB = 1.0
# Levels further under the peak than this are rounding.
_FLOOR_DB = -100.0
_COARSEST_STEP = math.radians(0.5)
# In radians times the electrical radius: about fourteen samples across the narrowest beam.
_STEP_PER_RADIUS = 0.2
_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class PrincipalCut:
    """Realised gains in dBi, and the axial ratio in dB, round a great circle that starts opposite the beam."""

    name: str
    plane: str
    phi_deg: float | None
    angle_deg: Array
    co_polar: Array
    cross_polar: Array
    axial_ratio: Array

    def figures(self) -> dict[str, Any]:
        peak, ends = _main_lobe(self.co_polar)
        top, step = self.co_polar[peak], self.angle_deg[1] - self.angle_deg[0]
        within = slice(math.ceil(ends[0]), math.floor(ends[1]) + 1) if ends else slice(None)
        side_lobe = ends and _side_lobe(self.co_polar, abs(self.angle_deg) <= 90, ends)
        return {
            "name": self.name,
            "plane": self.plane,
            "phi_deg": self.phi_deg,
            "beamwidth_deg": ends and float(step * (ends[1] - ends[0])),
            "side_lobe_db": None if side_lobe is None else float(side_lobe - top),
            "cross_polar_db": max(float(self.cross_polar[within].max() - top), _FLOOR_DB),
        }


@dataclass(frozen=True, eq=False)
class MainBeam:
    """`axis` is broadside if that lies within the half-power beam, and else the peak."""

    axis: Array
    polarisation: str
    axial_ratio_db: float
    front_to_back_db: float | None
    e_plane: PrincipalCut
    h_plane: PrincipalCut

    def draw(self, axes: Any, cut: PrincipalCut) -> Any:
        hands = ("right-hand", "left-hand")[:: 1 if self.polarisation.startswith("right") else -1]
        names = ("co-polar", "cross-polar") if self.polarisation == "linear" else hands
        title = cut.name if cut.name == cut.plane else f"{cut.name} ({cut.plane})"
        return draw_cut(
            axes, cut.angle_deg, dict(zip(names, (cut.co_polar, cut.cross_polar), strict=True)), title
        )

    def figures(self) -> dict[str, Any]:
        planes = {"e_plane": self.e_plane.figures(), "h_plane": self.h_plane.figures()}
        lobes = [each["side_lobe_db"] for each in planes.values() if each["side_lobe_db"] is not None]
        theta, phi = np.degrees(_angles(self.axis))
        return {
            "axis_theta_deg": theta,
            "axis_phi_deg": phi % 360,
            "polarisation": self.polarisation,
            "axial_ratio_db": self.axial_ratio_db,
            **planes,
            "front_to_back_db": self.front_to_back_db,
            "cross_polar_db": max(each["cross_polar_db"] for each in planes.values()),
            "side_lobe_db": max(lobes, default=None),
        }


def main_beam(field: Field, peak_deg: tuple[float, float], radius: float) -> MainBeam:
    """`peak_deg` is theta and phi of the strongest direction, and `radius` is k times that of the sources."""
    peak = unit_vectors(*np.radians([peak_deg]).T)[0][0]
    up, strongest = db(_gain(_vectors(field, np.array([_UP, peak]))))
    axis = _UP if up >= strongest - HALF_POWER_DB else peak
    front, back = _vectors(field, np.array([axis, -axis]))
    first, second = unit_vectors(*_angles(axis[None]))[1][0]
    along, across = front @ first, front @ second
    ratio = float(axial_ratio_db(along, across))
    if ratio < CIRCULAR_DB:
        hand, tilt = (1 if abs(along + 1j * across) > abs(along - 1j * across) else -1), 0.0
    else:
        twice = math.atan2(2 * (along * across.conjugate()).real, abs(along) ** 2 - abs(across) ** 2)
        hand, tilt = 0, math.radians(round(math.degrees(twice) / 2))
    electric = math.cos(tilt) * first + math.sin(tilt) * second
    half = math.ceil(math.pi / 2 / min(_COARSEST_STEP, _STEP_PER_RADIUS / radius)) * 2
    angles = np.linspace(-math.pi, math.pi, 2 * half + 1)
    return MainBeam(
        axis,
        {0: "linear", 1: "right-hand circular", -1: "left-hand circular"}[hand],
        ratio,
        float(db(_gain(front)) - db(_gain(back))) if back.any() else None,
        _cut(field, axis, electric, angles, hand, "E"),
        _cut(field, axis, np.cross(axis, electric), angles, hand, "H"),
    )


def _cut(field: Field, axis: Array, way: Array, angles: Array, hand: int, letter: str) -> PrincipalCut:
    """The co-polar field is Ludwig's third: in the plane of an E cut, and normal to that of an H cut."""
    # Positive angles lie towards +x or +y, as those of theta do.
    way = way * np.sign(way[abs(way).round(6).argmax()])
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    normal, vectors = np.cross(axis, way), _vectors(field, cos * axis + sin * way)
    along, across = (vectors * (cos * way - sin * axis)).sum(axis=1), vectors @ normal
    if hand:
        parts = [(along + sign * hand * 1j * across) / math.sqrt(2) for sign in (1, -1)]
    else:
        parts = [along, across] if letter == "E" else [across, along]
    plane, phi = _plane_name(normal)
    co_polar, cross_polar = (db(_gain(part[:, None])) for part in parts)
    name = plane if hand else f"{letter}-plane"
    return PrincipalCut(
        name, plane, phi, np.degrees(angles), co_polar, cross_polar, axial_ratio_db(along, across)
    )


def _plane_name(normal: Array) -> tuple[str, float | None]:
    """Its name, and its phi if it stands upright. Planes are named to the nearest degree."""
    if abs(normal[2]) > math.cos(math.radians(1)):
        return "xy-plane", None
    if abs(normal[2]) > math.sin(math.radians(1)):
        return "slanting through the peak", None
    phi = float(round(math.degrees(math.atan2(normal[0], -normal[1]))) % 180)
    return {0.0: "xz-plane", 90.0: "yz-plane"}.get(phi, f"φ = {phi:g}°"), phi


def _angles(directions: Array) -> tuple[Array, Array]:
    x, y, z = directions.T
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def _vectors(field: Field, directions: Array) -> Array:
    theta, phi = _angles(directions)
    return (field(theta, phi)[:, None] @ unit_vectors(theta, phi)[1])[:, 0]


def _gain(vectors: Array) -> Array:
    return 2 * np.pi / ETA0 * (abs(vectors) ** 2).sum(axis=-1)


def _main_lobe(level: Array) -> tuple[int, tuple[float, float] | None]:
    """The top of the lobe round the middle sample, and its half-power points as fractional indices, if any."""
    middle = len(level) // 2
    low, high = _span_above(level, middle, level[middle] - HALF_POWER_DB)
    peak = low + int(level[low : high + 1].argmax())
    if np.ptp(level) < HALF_POWER_DB:
        return middle, None
    limit = level[peak] - HALF_POWER_DB
    low, high = _span_above(level, peak, limit)
    if low == 0 or high == len(level) - 1:
        return peak, None
    before = (level[low] - limit) / (level[low] - level[low - 1])
    after = (level[high] - limit) / (level[high] - level[high + 1])
    return peak, (low - before, high + after)


def _span_above(level: Array, start: int, limit: float) -> tuple[int, int]:
    under = np.r_[-1, np.flatnonzero(level < limit), len(level)]
    return int(under[under < start].max()) + 1, int(under[under > start].min()) - 1


def _side_lobe(level: Array, in_front: Array, ends: tuple[float, float]) -> float | None:
    """The highest level in front that has risen again from a dip beyond the main lobe."""
    found = []
    for outwards in (slice(math.floor(ends[0]), None, -1), slice(math.ceil(ends[1]), None)):
        own = level[outwards][in_front[outwards]]
        risen = own - np.minimum.accumulate(own) >= _LEAST_PROMINENCE_DB
        found += own[risen & (own > level.max() + _FLOOR_DB)].tolist()
    return max(found, default=None)
