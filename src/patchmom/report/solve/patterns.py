"""Far-field figures: principal cuts, a map of the sphere, and polarisation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from patchmom.core.constants import ETA0, Array
from patchmom.core.pattern import Pattern
from patchmom.report.page import Page, new_figure
from patchmom.report.solve.drawing import FREQUENCY, chart, db, mark_design, marker, spread
from patchmom.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CUT_THETA, CUT_PHI = np.linspace(0, 180, 361), np.array([0.0, 90.0, 180.0, 270.0])
CUT_ANGLE = np.r_[-CUT_THETA[:0:-1], CUT_THETA]
PLANES = ("xz-plane (φ = 0°)", "yz-plane (φ = 90°)")
_RANGE_DB = 40
# An antenna is near circular if its broadside axial ratio falls below this anywhere in the band.
_CIRCULAR_DB = 10.0
# A broadside this far under the peak is a null, and has no polarisation to speak of.
_NULL_DB = -20.0
_MOST_SURPLUS = 0.01


def add_patterns(page: Page, result: Result, port: int) -> None:
    cuts = result.pattern(port, theta_deg=CUT_THETA, phi_deg=CUT_PHI)
    sphere = result.pattern(port, theta_deg=np.arange(0, 181, 2), phi_deg=np.arange(0, 360, 3))
    several = len(result.port_positions) > 1
    page.heading(f"Pattern of port {port}, with the others terminated" if several else "Pattern")
    if db(cuts.intensity[0, 0] / sphere.intensity.max()) < _NULL_DB:
        fields = {"θ component": cuts.e_theta, "φ component": cuts.e_phi}
        page.figure(
            _cuts(cuts, fields), "Principal cuts. Broadside is a null, so nothing defines a co-polar field."
        )
        page.figure(sphere_map(sphere), "Realised gain over the sphere.")
        return
    reference = polarisation_angle(cuts)
    page.figure(
        _cuts(cuts, dict(zip(("co-polar", "cross-polar"), cuts.ludwig3(reference), strict=True))),
        f"Principal cuts. Ludwig-3 components, for a polarisation {reference:g}° from the x axis.",
    )
    page.figure(sphere_map(sphere), "Realised gain over the sphere.")

    # Each frequency costs an integral over the sphere, which is dear for a large array.
    count, circular = len(result.port_positions), _axial_ratio_db(cuts)[0, 0] < _CIRCULAR_DB
    if count > 64 and not circular:
        return
    most = 56 if count <= 16 else 5
    frequency = np.array(spread(result.network.frequency.tolist(), most))
    broadside = [result.pattern(port, each, [0], [0]) for each in frequency]
    page.warnings(_surplus(frequency, broadside))
    if len(frequency) > 1:
        page.figure(_over_band(result, frequency, broadside), "Broadside, against frequency.")
    ratio = np.array([_axial_ratio_db(each)[0, 0] for each in broadside])
    if circular or ratio.min() < _CIRCULAR_DB:
        fields = dict(zip(("right-hand", "left-hand"), cuts.circular(), strict=True))
        page.figure(_cuts(cuts, fields), "Circular components, in the IEEE sense.")
        page.figure(_axial_ratio_cuts(cuts), "Axial ratio in the principal planes.")
        page.figure(
            _axial_ratio_band(result, frequency, ratio), "Axial ratio at broadside, against frequency."
        )


def polarisation_angle(pattern: Pattern) -> float:
    """Of the major axis at broadside, in whole degrees from x. The grid starts at theta = phi = 0."""
    x, y = pattern.e_theta[0, 0], pattern.e_phi[0, 0]
    return float(
        round(np.degrees(np.arctan2(2 * (x * y.conjugate()).real, abs(x) ** 2 - abs(y) ** 2)) / 2) % 180
    )


def cut(values: Array, plane: int) -> Array:
    """Values on the grid of the cuts, along `CUT_ANGLE` in the xz-plane (0) or the yz-plane (1)."""
    return np.r_[values[:0:-1, plane + 2], values[:, plane]]


def sphere_map(pattern: Pattern) -> Figure:
    axes = (figure := new_figure()).subplots()
    gain = db(pattern.realised_gain)
    picture = axes.pcolormesh(
        np.r_[pattern.phi_deg, 360], pattern.theta_deg, np.c_[gain, gain[:, 0]],
        vmin=gain.max() - _RANGE_DB, vmax=gain.max(),
    )  # fmt: skip
    axes.set(xlabel="φ (°)", ylabel="θ (°)", xlim=(0, 360), ylim=(180, 0))
    axes.set(xticks=range(0, 361, 90), yticks=range(0, 181, 45))
    figure.colorbar(picture, label="dBi", extend="min")
    return figure


def _surplus(frequency: Array, patterns: list[Pattern]) -> list[str]:
    """The solve balances the power at the design frequency only. Elsewhere, a surplus proves an error."""
    ratio = np.array([(each.radiated_power or 0) / (each.accepted_power or np.inf) for each in patterns])
    message = (
        f"At {frequency[ratio.argmax()] / 1e9:g} GHz the far field carries {ratio.max() - 1:.1%} more power "
        f"than the port accepts, so gains there are off by {db(ratio.max()):.2f} dB or more."
    )
    return [message] if ratio.max() > 1 + _MOST_SURPLUS else []


def _axial_ratio_db(pattern: Pattern) -> Array:
    return 2 * db(np.nan_to_num(pattern.axial_ratio, nan=1e6, posinf=1e6))


def _cuts(pattern: Pattern, fields: Mapping[str, Array]) -> Figure:
    figure, directivity = new_figure(12.8, 5.0), db(pattern.directivity)
    top = 5 * np.ceil(directivity.max() / 5)
    curves = {
        f"{name} realised gain": db(2 * np.pi * abs(field) ** 2 / (ETA0 * (pattern.incident_power or 1)))
        for name, field in fields.items()
    } | {"total directivity": directivity}
    for plane, title in enumerate(PLANES):
        axes: Any = figure.add_subplot(1, 2, plane + 1, projection="polar")
        for (name, level), style in zip(curves.items(), ("C0-", "C1-", "k:"), strict=True):
            axes.plot(np.radians(CUT_ANGLE), cut(level, plane).clip(top - _RANGE_DB), style, label=name)
        axes.set(theta_zero_location="N", theta_direction=-1, thetalim=(-np.pi, np.pi), title=f"{title}, dBi")
        axes.set(ylim=(top - _RANGE_DB, top), yticks=top - np.arange(0, _RANGE_DB, 10), rlabel_position=165)
        axes.set_xticks(np.radians(np.arange(-150, 181, 30)))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _over_band(result: Result, frequency: Array, broadside: list[Pattern]) -> Figure:
    figure, axes = chart()
    for name, style in (("directivity", "k:"), ("gain", "C2--"), ("realised_gain", "C0-")):
        level = db([getattr(each, name)[0, 0] for each in broadside])
        axes.plot(frequency / 1e9, level, style, marker=marker(level), label=name.replace("_", " "))
    mark_design(axes, result.design_frequency, frequency)
    axes.set(xlabel=FREQUENCY, ylabel="dBi")
    axes.legend()
    return figure


def _axial_ratio_cuts(pattern: Pattern) -> Figure:
    figure, axes = chart()
    for plane, name in enumerate(PLANES):
        axes.plot(CUT_ANGLE, cut(_axial_ratio_db(pattern), plane), label=name)
    axes.axhline(3, color="0.6", linewidth=0.8, linestyle=":")
    axes.set(xlabel="θ (°)", ylabel="axial ratio (dB)", xlim=(-90, 90), ylim=(0, 20))
    axes.legend()
    return figure


def _axial_ratio_band(result: Result, frequency: Array, ratio: Array) -> Figure:
    figure, axes = chart()
    axes.plot(frequency / 1e9, ratio, marker=marker(ratio))
    axes.axhline(3, color="0.6", linewidth=0.8, linestyle=":")
    mark_design(axes, result.design_frequency, frequency)
    axes.set(xlabel=FREQUENCY, ylabel="axial ratio (dB)", ylim=(0, 20))
    return figure
