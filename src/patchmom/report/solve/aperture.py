"""Figures of a finite array: coupling, active reflection and beams."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.pattern import Pattern
from patchmom.report.page import Page, new_figure
from patchmom.report.solve.drawing import FREQUENCY, chart, db, mark_design, marker
from patchmom.report.solve.patterns import CUT_ANGLE, CUT_PHI, CUT_THETA, PLANES, cut, sphere_map
from patchmom.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STEERED_DEG = (30, 60)


def coupling_matrix(result: Result) -> Figure:
    axes = (figure := new_figure(6.4, 4.6)).subplots()
    level = db(abs(result.design_network.s[0]) ** 2)
    end = len(level) + 0.5
    picture = axes.imshow(level, extent=(0.5, end, end, 0.5), vmin=max(level.min(), level.max() - 60))
    axes.locator_params(integer=True)
    axes.set(xlabel="driven port", ylabel="receiving port")
    figure.colorbar(picture, label="|S| (dB)")
    return figure


def add_aperture(page: Page, result: Result, driven: Array, shown: Sequence[int]) -> None:
    """`driven` marks the ports that form the beams; `shown` indexes those whose patterns are drawn."""
    places = result.port_positions[driven]
    planes = [plane for plane in (0, 1) if np.ptp(places[:, plane]) > 1e-9]
    page.heading("The array")
    which = "every port" if driven.all() else "the first port of every element"
    page.paragraph(f"Beams drive {which} with the same power. Figures are for the design frequency.")
    page.figure(
        _over_aperture(result, driven), "Active reflection of each driven port, for a broadside beam."
    )
    page.figure(_over_band(result, driven), "Active reflection for a broadside beam, against frequency.")

    def beam(theta: float, plane: int, theta_deg: Array = CUT_THETA, phi_deg: Array = CUT_PHI) -> Pattern:
        return result.beam(driven * result.steering(theta, 90 * plane), theta_deg=theta_deg, phi_deg=phi_deg)

    broadside = beam(0, 0)
    rows: list[list[str]] = []
    embedded = {f"port {n + 1}": result.pattern(n + 1, None, CUT_THETA, CUT_PHI) for n in sorted(shown)}
    for plane in planes or [0]:
        beams = {0: broadside} | {theta: beam(theta, plane) for theta in _STEERED_DEG if planes}
        rows += [_beam_row(theta, plane, each) for theta, each in beams.items() if theta or not rows]
        named = {f"θ = {theta}°": each for theta, each in beams.items()}
        page.figure(_gains(named, plane, 50), f"Beams in the {PLANES[plane]}.")
        page.figure(_gains(embedded, plane, 25), f"Embedded element patterns in the {PLANES[plane]}.")
    whole = beam(0, 0, np.linspace(0, 180, 121), np.arange(0.0, 360, 3))
    page.figure(sphere_map(whole), "Realised gain of the broadside beam over the sphere.")
    page.table(
        ("theta", "phi", "directivity, dBi", "realised gain, dBi", "accepted power"),
        rows,
        "Each beam, in the direction it is steered to",
    )


def _beam_row(theta: int, plane: int, beam: Pattern) -> list[str]:
    at = np.searchsorted(CUT_THETA, theta), plane
    accepted = (beam.accepted_power or 0) / (beam.incident_power or 1)
    levels = (f"{db(values[at]):.2f}" for values in (beam.directivity, beam.realised_gain))
    return [str(theta), str(90 * plane), *levels, f"{accepted:.1%}"]


def _over_aperture(result: Result, driven: Array) -> Figure:
    gamma = abs(result.design_network.s[0] @ driven)[driven]
    x, y = 1e3 * result.port_positions[driven, :2].T
    if min(np.ptp(x), np.ptp(y)) < 1e-6:
        figure, axes = chart()
        axes.plot(1 + np.flatnonzero(driven), gamma, ".-")
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel="port", ylabel="|Γ|", ylim=(0, 1.1 * gamma.max()))
        return figure
    axes = (figure := new_figure()).subplots()
    side = max(len(np.unique(x.round(6))), len(np.unique(y.round(6))))
    picture = axes.scatter(x, y, c=gamma, s=min(30, 190 / side) ** 2, marker="s", linewidths=0)
    axes.margins(0.8 / side)
    axes.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
    figure.colorbar(picture, label="|Γ|")
    return figure


def _over_band(result: Result, driven: Array) -> Figure:
    (figure, axes), network = chart(), result.network
    power = abs(network.s @ driven)[:, driven] ** 2
    for name, values in (
        ("rms over ports", power.mean(1)),
        ("worst port", power.max(1)),
        ("best port", power.min(1)),
    ):
        axes.plot(network.frequency / 1e9, db(values), marker=marker(values), label=name)
    mark_design(axes, result.design_frequency, network.frequency)
    axes.set(xlabel=FREQUENCY, ylabel="|Γ| (dB)")
    axes.legend()
    return figure


def _gains(patterns: Mapping[str, Pattern], plane: int, range_db: float) -> Figure:
    figure, axes = chart()
    levels = {name: cut(db(pattern.realised_gain), plane) for name, pattern in patterns.items()}
    for name, level in levels.items():
        axes.plot(CUT_ANGLE, level, linewidth=1.1, label=name)
    top = max(level.max() for level in levels.values()) + 2
    axes.set(xlabel="θ (°)", ylabel="realised gain (dBi)", xlim=(-90, 90), ylim=(top - range_db, top))
    axes.set_xticks(range(-90, 91, 30))
    figure.legend(loc="outside upper center", ncols=len(levels), frameon=False)
    return figure
