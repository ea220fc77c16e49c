"""The mesh of the metal, and its currents."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from patchmom.core.constants import Array
from patchmom.report.page import Page, new_figure
from patchmom.report.solve.drawing import db
from patchmom.results.common import Solved

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LEVELS = 6
# More edges than these fill the picture with ink, and a 3-D view of more is slow.
_MOST_OUTLINED, _MOST_SOLID = 4_000, 20_000
_RANGE_DB = 40


@dataclass(frozen=True, eq=False)
class Level:
    """The triangles numbered `members`, which lie in the plane where coordinate `normal` is `height`."""

    normal: int
    height: float
    members: Array

    @property
    def name(self) -> str:
        return f"{'xyz'[self.normal]} = {round(self.height, 6) + 0.0:.4g} mm"


def add_metal(page: Page, result: Solved, drive: str) -> None:
    """`drive` says what excites the currents; it is empty where there are none."""
    corners, ports = 1e3 * result.triangles.astype(float), 1e3 * result.port_positions
    if not len(corners):
        return
    levels = flat_levels(corners)
    solid = sum(len(level.members) for level in levels) < len(corners)
    centre = ports[np.linalg.norm(ports - ports.mean(axis=0), axis=1).argmin()]

    page.heading("Mesh")
    page.paragraph(f"{len(corners):,} triangles of metal. Ports are red. The dielectric is not drawn.")
    for level in levels:
        shown = _nearest(corners, level.members, centre, _MOST_OUTLINED)
        page.figure(
            _mesh(corners[shown], level, ports), f"Metal at {level.name}{_part(shown, level.members)}."
        )
    everything = np.arange(len(corners))
    near = _nearest(corners, everything, centre, _MOST_SOLID) if solid else everything
    if solid:
        page.figure(_solid(corners[near], ports), f"The metal in three dimensions{_part(near, everything)}.")
    if not drive:
        return

    page.heading("Currents")
    page.paragraph(f"Peak surface current density at {result.design_frequency / 1e9:g} GHz, {drive}.")
    strength = db((abs(result.currents) ** 2).sum(axis=2))
    top = _top_of_scale(corners, strength.mean(axis=1))
    for level in levels:
        figure = _currents(corners[level.members], strength[level.members], level, top)
        page.figure(figure, f"Current at {level.name}. Peaks at edges and feeds exceed the scale.")
    if solid:
        figure = _solid(corners[near], ports, strength[near].mean(axis=1), top)
        page.figure(figure, f"Current in three dimensions{_part(near, everything)}.")


def flat_levels(corners: Array) -> list[Level]:
    """The parallel planes that hold most of the metal, highest first; none if the metal is mostly curved."""
    areas, tolerance = _areas(corners), 1e-6 * np.ptp(corners.reshape(-1, 3), axis=0).max()
    flat = np.ptp(corners, axis=1) < tolerance
    normal = 2 - int((areas @ flat)[::-1].argmax())
    members = np.flatnonzero(flat[:, normal])
    members = members[np.argsort(-corners[members, 0, normal], kind="stable")]
    groups = np.split(members, 1 + np.flatnonzero(-np.diff(corners[members, 0, normal]) > tolerance))
    if len(groups) > _MOST_LEVELS or areas[members].sum() < areas.sum() / 2:
        return []
    return [Level(normal, float(corners[group[0], 0, normal]), group) for group in groups]


def _areas(corners: Array) -> Array:
    return np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2


def _nearest(corners: Array, members: Array, centre: Array, most: int) -> Array:
    if len(members) <= most:
        return members
    return members[np.argsort(abs(corners[members].mean(axis=1) - centre).max(axis=1))[:most]]


def _part(shown: Array, members: Array) -> str:
    return f": the {len(shown):,} of {len(members):,} triangles nearest the middle port" * (
        len(shown) < len(members)
    )


def _top_of_scale(corners: Array, strength: Array) -> float:
    """The current is singular at an edge, so the scale ends at what all but 0.5 % of the area stays under."""
    order = np.argsort(strength)
    area = np.cumsum(_areas(corners)[order])
    return float(np.ceil(strength[order[np.searchsorted(area, 0.995 * area[-1])]]))


def _plan(corners: Array, level: Level) -> tuple[Figure, Axes, list[int]]:
    """Axes to scale. A long, thin piece lies across the page."""
    across = [axis for axis in range(3) if axis != level.normal]
    width, height = np.ptp(corners.reshape(-1, 3), axis=0)[across]
    if height > 4 * width:
        across, width, height = across[::-1], height, width
    figure = new_figure(12.8, 1.6 + 10 * height / width) if width > 4 * height else new_figure(6.4, 5.0)
    axes = figure.subplots()
    low, high = corners[..., across].min(axis=(0, 1)), corners[..., across].max(axis=(0, 1))
    margin = 0.015 * width
    axes.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
    if width > 15 * height:
        axes.set_yticks([round((low[1] + high[1]) / 2, 2)])
    axes.set(aspect="equal", xlabel=f"{'xyz'[across[0]]} (mm)", ylabel=f"{'xyz'[across[1]]} (mm)")
    return figure, axes, across


def _mesh(corners: Array, level: Level, ports: Array) -> Figure:
    from matplotlib.collections import PolyCollection

    figure, axes, across = _plan(corners, level)
    faces = PolyCollection(
        list(corners[..., across]), facecolors="#f3d9b8", edgecolors="#6b4a22", linewidths=0.3
    )
    axes.add_collection(faces, autolim=False)
    axes.plot(*ports[:, across].T, "o", color="C3", markersize=3)
    return figure


def _currents(corners: Array, strength: Array, level: Level, top: float) -> Figure:
    figure, axes, across = _plan(corners, level)
    x, y = corners[..., across].reshape(-1, 2).T
    picture = axes.tripcolor(
        x, y, strength.ravel(), triangles=np.arange(len(x)).reshape(-1, 3),
        shading="gouraud", cmap="inferno", vmin=top - _RANGE_DB, vmax=top,
    )  # fmt: skip
    wide = figure.get_figwidth() > 10
    place: dict[str, Any] = {"location": "bottom", "shrink": 0.4, "aspect": 40} if wide else {}
    figure.colorbar(picture, label="dB A/m", extend="both", **place)
    return figure


def _solid(corners: Array, ports: Array, strength: Array | None = None, top: float = 0.0) -> Figure:
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    figure = new_figure(6.4, 5.0)
    axes: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    if strength is None:
        width = 0.3 if len(corners) <= _MOST_OUTLINED else 0.05
        faces = Poly3DCollection(corners, facecolors="#f3d9b8", edgecolors="#6b4a22", linewidths=width)
    else:
        faces = Poly3DCollection(corners, array=strength, cmap="inferno", antialiased=False)
        faces.set_clim(top - _RANGE_DB, top)
        figure.colorbar(faces, ax=axes, label="dB A/m", extend="both", shrink=0.7, pad=0.1)
    axes.add_collection3d(faces)
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    middle, span = (low + high) / 2, np.maximum(high - low, 0.25 * (high - low).max())
    inside = (abs(ports - middle) <= 0.501 * span).all(axis=1)
    if strength is None:
        axes.plot(*ports[inside].T, "o", color="C3", markersize=3, zorder=5)
    for name, centre, length in zip("xyz", middle, span, strict=True):
        axes.set(**{f"{name}lim": (centre - length / 2, centre + length / 2), f"{name}label": f"{name} (mm)"})
    axes.set_box_aspect(span, zoom=0.88)
    axes.locator_params(nbins=3)
    axes.tick_params(labelsize=8, pad=0)
    return figure
