"""The sections of the report for an infinite array."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from patchmom.core.constants import C0, Array
from patchmom.report.page import Page, new_figure
from patchmom.report.smith import draw_smith_grid
from patchmom.report.solve.drawing import FREQUENCY, chart, db, mark_design, marker, spread
from patchmom.report.solve.grating_lobes import grating_lobe_diagram
from patchmom.report.solve.metal import add_metal
from patchmom.results import LatticeResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CUTS, _MOST_CURVES, _MOST_ORDERS = 4, 7, 6


@dataclass(frozen=True, eq=False)
class Cut:
    """The angles numbered `members`, along which theta (`varying` 0) or phi (1) rises through `degrees`."""

    varying: int
    fixed: float
    members: Array
    degrees: Array

    @property
    def name(self) -> str:
        return f"{'φθ'[self.varying]} = {self.fixed:g}°"

    @property
    def label(self) -> str:
        return f"scan angle {'θφ'[self.varying]} (°)"


def scan_cuts(angles: Array) -> list[Cut]:
    """Planes of one phi; or one cone, where only phi varies."""
    varying = int(np.ptp(angles[:, 0]) == 0 and np.ptp(angles[:, 1]) > 0)
    cuts = []
    for fixed in np.unique(angles[:, 1 - varying]):
        members = np.flatnonzero(angles[:, 1 - varying] == fixed)
        degrees, first = np.unique(angles[members, varying], return_index=True)
        cuts.append(Cut(varying, fixed, members[first], degrees))
    return cuts


def add_lattice(page: Page, result: LatticeResult) -> None:
    every = scan_cuts(result.angles)
    cuts, at = spread(every, _MOST_CUTS), f"at {result.design_frequency / 1e9:g} GHz"
    page.heading("Active reflection")
    if len(cuts) < len(every):
        page.paragraph(f"{len(cuts)} of the {len(every)} scan planes are drawn; scan.csv holds them all.")
    if len(result.port_positions) > 1:
        page.paragraph("Port 1 of every cell is driven, and the cell's other ports are terminated.")
    page.figure(_reflection(result, cuts), f"Active reflection against scan, {at}.")
    page.figure(_impedance(result, cuts), f"Active resistance (solid) and reactance (dashed), {at}.")
    page.figure(_smith(result, cuts), f"The locus over scan, {at}. A square marks the first angle of each.")
    if len(result.scan.frequency) > 1:
        page.figure(_over_band(result, cuts), "Active reflection against frequency.")
        for cut in cuts:
            if len(cut.members) > 1:
                page.figure(_map(result, cut), f"Active reflection over scan and frequency, {cut.name}.")

    page.heading("Radiation")
    page.figure(
        _gain(result, cuts),
        f"Realised gain of one embedded element {at}, against the limit 4πA cos θ / λ² for a cell of area A.",
    )
    page.figure(
        grating_lobe_diagram(result),
        "Grating-lobe diagram. A Floquet order propagates when the scan direction lies inside its circle.",
    )
    for cut in cuts:
        page.figure(_power(result, cut), f"Power in each Floquet order, and the rest, {at} and {cut.name}.")
    first = next((angle for angle in result.summary["scan"] if not angle["singular"]), None)
    drive = "with one watt incident at port 1 of every cell, scanned to θ = {theta_deg:g}°, φ = {phi_deg:g}°"
    add_metal(page, result, drive.format(**first) if first else "")


def _mark_features(axes: Axes, result: LatticeResult, cuts: Sequence[Cut]) -> None:
    """Vertical lines for what happens at the design frequency, and the legend."""
    summary = result.summary
    onsets = [each for each in summary["grating_lobe_onset"] if _at_design(result, each)]
    kinds = (
        ("grating-lobe onset", onsets, "0.4", ":"),
        ("scan blindness", summary["scan_blindness"], "C3", "-."),
        ("singular: no solution", [each for each in summary["scan"] if each["singular"]], "k", "--"),
    )
    for name, points, colour, style in kinds:
        places = {(n, place) for n, cut in enumerate(cuts) for each in points for place in _places(cut, each)}
        for count, (number, place) in enumerate(sorted(places)):
            # Among several cuts, a line takes the colour of its own.
            own = f"C{number}" if len(cuts) > 1 else colour
            axes.axvline(place, color=own, linestyle=style, linewidth=1, label=None if count else name)
    axes.set(xlabel=cuts[0].label)
    axes.legend(fontsize=8)


def _at_design(result: LatticeResult, point: Mapping[str, Any]) -> bool:
    return bool(np.isclose(point["frequency_hz"], result.design_frequency, rtol=1e-9))


def _places(cut: Cut, point: Mapping[str, Any]) -> list[float]:
    """Where a direction lies on a cut, if it does. (-theta, phi + 180) is the same direction."""
    theta, phi = point["theta_deg"], point["phi_deg"]
    return [
        names[cut.varying]
        for names in ((theta, phi), (-theta, phi + 180))
        if abs((names[1 - cut.varying] - cut.fixed + 180) % 360 - 180) < 1e-6
        and cut.degrees[0] - 1e-6 <= names[cut.varying] <= cut.degrees[-1] + 1e-6
    ]


def _reflection(result: LatticeResult, cuts: Sequence[Cut]) -> Figure:
    (figure, axes), gamma = chart(), abs(result.design_scan.reflection[0])
    for cut in cuts:
        axes.plot(cut.degrees, gamma[cut.members], marker=marker(cut.degrees), label=cut.name)
    axes.set(ylabel="|Γ|", ylim=(0, max(1.02, axes.get_ylim()[1])))
    _mark_features(axes, result, cuts)
    return figure


def _impedance(result: LatticeResult, cuts: Sequence[Cut]) -> Figure:
    figure, axes = chart()
    for number, cut in enumerate(cuts):
        z, colour = result.design_scan.impedance[0, cut.members], f"C{number}"
        axes.plot(cut.degrees, z.real, color=colour, marker=marker(z), label=cut.name)
        axes.plot(cut.degrees, z.imag, "--", color=colour, marker=marker(z), markerfacecolor="none")
    axes.set(ylabel="impedance (ohm)")
    _mark_features(axes, result, cuts)
    return figure


def _smith(result: LatticeResult, cuts: Sequence[Cut]) -> Figure:
    axes = (figure := new_figure()).subplots()
    draw_smith_grid(axes)
    for number, cut in enumerate(cuts):
        gamma, colour = result.design_scan.reflection[0, cut.members], f"C{number}"
        axes.plot(gamma.real, gamma.imag, ".-", color=colour, label=cut.name)
        solved = np.flatnonzero(np.isfinite(gamma))
        axes.plot(gamma[solved[:1]].real, gamma[solved[:1]].imag, "s", color=colour, markersize=5)
        for last in solved[-1:]:
            place = gamma[last].real, gamma[last].imag
            axes.annotate(f"{cut.degrees[last]:g}°", place, (4, 4), textcoords="offset points", fontsize=8)
    figure.legend(loc="outside right upper")
    return figure


def _over_band(result: LatticeResult, cuts: Sequence[Cut]) -> Figure:
    (figure, axes), scan = chart(), result.scan
    for angle in spread([member for cut in cuts for member in cut.members], _MOST_CURVES):
        level, name = (
            db(abs(scan.reflection[:, angle]) ** 2),
            "θ = {:g}°, φ = {:g}°".format(*result.angles[angle]),
        )
        axes.plot(scan.frequency / 1e9, level, marker=marker(level), label=name)
    mark_design(axes, result.design_frequency, scan.frequency)
    axes.set(xlabel=FREQUENCY, ylabel="|Γ| (dB)")
    axes.legend(fontsize=8)
    return figure


def _map(result: LatticeResult, cut: Cut) -> Figure:
    axes = (figure := new_figure()).subplots()
    gigahertz, gamma = result.scan.frequency / 1e9, abs(result.scan.reflection[:, cut.members])
    picture = axes.pcolormesh(cut.degrees, gigahertz, gamma, vmin=0, vmax=1, shading="nearest")
    rows, columns = np.nonzero(np.isnan(gamma))
    if len(rows):
        axes.plot(cut.degrees[columns], gigahertz[rows], "x", color="C3", label="singular: no solution")
    blind = [place for spot in result.summary["scan_blindness"] for place in _places(cut, spot)]
    if blind:
        axes.plot(
            blind, [result.design_frequency / 1e9] * len(blind), "v", color="C3", label="scan blindness"
        )
    if blind or len(rows):
        axes.legend(fontsize=8)
    axes.set(xlabel=cut.label, ylabel=FREQUENCY)
    figure.colorbar(picture, label="|Γ|")
    return figure


def _gain(result: LatticeResult, cuts: Sequence[Cut]) -> Figure:
    figure, axes = chart()
    gain = np.array([angle.get("element_gain_dbi") for angle in result.summary["scan"]], float)
    for cut in cuts:
        axes.plot(cut.degrees, gain[cut.members], marker=marker(cut.degrees), label=cut.name)
    along = np.unique(np.linspace(cuts[0].degrees[0], cuts[0].degrees[-1], 181))
    theta = np.full_like(along, cuts[0].fixed) if cuts[0].varying else along
    aperture = 4 * np.pi * abs(np.linalg.det(result.lattice_vectors)) * (result.design_frequency / C0) ** 2
    limit = db(aperture * np.cos(np.radians(theta)))
    axes.plot(along, limit, "--", color="0.4", marker="_" * (len(along) == 1), label="cosine law")
    axes.set(ylabel="realised gain (dBi)", ylim=(max(axes.get_ylim()[0], limit.max() - 40), limit.max() + 1))
    _mark_features(axes, result, cuts)
    return figure


def _shares(angle: Mapping[str, Any]) -> dict[str, float]:
    if angle["singular"]:
        return {}
    power = angle["power"]
    return {f"order {tuple(each['order'])}": each["power"] for each in angle["floquet_power"]} | {
        "reflected or coupled": 1 - power["accepted"],
        **{name: power[name] for name in ("dielectric", "metal", "loads") if power[name]},
    }


def _power(result: LatticeResult, cut: Cut) -> Figure:
    figure, axes = chart()
    rows = [_shares(result.summary["scan"][member]) for member in cut.members]
    curves = {
        name: np.array([100 * row.get(name, 0) if row else np.nan for row in rows])
        for name in dict.fromkeys(name for row in rows for name in row)
    }
    orders = sorted(
        (name for name in curves if name.startswith("order")), key=lambda n: -np.nanmax(curves[n])
    )
    if weak := orders[_MOST_ORDERS:]:
        curves["other orders"] = np.sum([curves.pop(name) for name in weak], axis=0)
    for name, shares in curves.items():
        axes.plot(cut.degrees, shares, "-" if "order" in name else "--", marker=marker(shares), label=name)
    axes.set(ylabel="% of the incident power", ylim=(-2, 102))
    _mark_features(axes, result, [cut])
    return figure
