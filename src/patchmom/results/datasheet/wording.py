"""A data sheet in words, for the terminal, the report and a notebook alike."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

Sheet = Mapping[str, Any]
Rows = Iterator[tuple[str, str]]

_NEGLIGIBLE_DB = -60
_TELLING_DB = 3


def mesh_error_clause(summary: Mapping[str, Any]) -> str:
    """How large the error of the mesh is, or why that is unknown."""
    estimates = summary["error_estimates"]
    if not estimates.get("mesh"):
        reason = summary.get("mesh_error", {}).get("reason", "none was estimated")
        return f"the error of the mesh is unknown, as {reason}"
    clause = f"the mesh leaves an estimated error of {estimates['mesh']:.2g} in S"
    return clause + (
        f", and of {100 * share:.2g} % in resonance" if (share := estimates["resonance"]) else ""
    )


def datasheet_table(summary: Mapping[str, Any]) -> tuple[str, list[str], list[list[str]]] | None:
    """Title, header and rows: a column for each sheet. None if the result has no sheet."""
    sheets = [sheet for sheet in (summary.get("datasheet"), *summary.get("port_datasheets", ())) if sheet]
    if not sheets:
        return None
    at = f"at {summary['design_frequency_hz'] / 1e9:.6g} GHz"
    parts: list[Callable[[Sheet], Rows]] = [
        lambda sheet: _band(sheet, summary["error_estimates"].get("mesh")),
        lambda sheet: _match(sheet, at, summary.get("mesh_error", {}).get("at_design_frequency")),
        _scan if summary["kind"] == "lattice" else _beam,
    ]
    rows = []
    for part in parts:
        columns = [dict(part(sheet)) for sheet in sheets]
        names = dict.fromkeys(name for column in columns for name in column)
        rows += [[name, *(column.get(name, "-") for column in columns)] for name in names]
    named = len(sheets) > 1 or summary["kind"] == "lattice"
    header = ["", *(sheet["drive"] * named for sheet in sheets)]
    return f"Data sheet of {summary['case']}, {at}", header, rows


def _doubt(sheet: Sheet, level_db: float, error: float | None) -> str:
    """How shallow a port's reflection may really be, where the error of the mesh hides its depth."""
    if not error or sheet["port"] is None:
        return ""
    worst = 20 * math.log10(min(10 ** (level_db / 20) + error, 1))
    return f" (up to {worst:z.0f} dB within the mesh's error)" * (worst > level_db + _TELLING_DB)


def _band(sheet: Sheet, error: float | None) -> Rows:
    if not (best := sheet["best_match"]):
        return
    note = _doubt(sheet, best["reflection_db"], error)
    note += ", at the end of the sweep" * best["at_end_of_sweep"]
    note += "" if best["resolved"] else "; too few points to be sure"
    yield "Best match", f"{best['reflection_db']:.1f} dB at {best['frequency_hz'] / 1e9:.5g} GHz{note}"
    if not (band := sheet["band_10db"]):
        yield "-10 dB band", "none in the sweep"
        return
    ends = f"{band['low_hz'] / 1e9:.5g} to {band['high_hz'] / 1e9:.5g} GHz"
    width = f"{band['width_hz'] / 1e6:.4g} MHz, {band['fractional']:.2%}"
    yield (
        "-10 dB band",
        f"{ends} ({width})" if band["complete"] else f"at least {ends} ({width}); the sweep ends",
    )


def _match(sheet: Sheet, at: str, error: float | None) -> Rows:
    text = f"{sheet['reflection_db']:.1f} dB{_doubt(sheet, sheet['reflection_db'], error)}"
    if sheet["port"] is None:
        text += f" rms; worst port {sheet['worst_port_reflection_db']:.1f} dB"
    yield f"Reflection {at}", text
    yield "VSWR", _vswr(sheet)
    if impedance := sheet["impedance_ohm"]:
        yield "Impedance", "{:z.1f}{:+z.1f}j ohm".format(*impedance)


def _vswr(sheet: Sheet) -> str:
    return "infinite" if sheet["vswr"] is None else f"{sheet['vswr']:.2f}"


def _efficiency(sheet: Sheet) -> Rows:
    radiation = sheet["radiation_efficiency"]
    own = "" if radiation is None else f"{radiation:.1%} radiation, "
    yield "Efficiency", f"{own}{sheet['total_efficiency']:.1%} total"
    if (share := sheet.get("surface_wave_share")) is not None:
        yield "Surface waves", f"{share:.1%} of the incident power"


def _beam(sheet: Sheet) -> Rows:
    theta = round(sheet["peak_theta_deg"])
    towards = f"at θ = {theta}°, φ = {round(sheet['peak_phi_deg']) % 360}°" if theta > 1 else "at broadside"
    yield "Realised gain", f"{sheet['realised_gain_dbi']:.2f} dBi {towards}"
    yield "Directivity", f"{sheet['directivity_dbi']:.2f} dBi"
    yield from _efficiency(sheet)
    pure = sheet["polarisation"] == "linear" and sheet["axial_ratio_db"] > 20
    yield (
        "Polarisation",
        sheet["polarisation"] + f", axial ratio {sheet['axial_ratio_db']:.1f} dB" * (not pure),
    )
    planes = sheet["e_plane"], sheet["h_plane"]
    for plane in planes:
        width = "no half-power point" if plane["beamwidth_deg"] is None else f"{plane['beamwidth_deg']:.1f}°"
        yield (
            f"Beamwidth, {plane['name']}",
            width + f" ({plane['plane']})" * (plane["name"] != plane["plane"]),
        )
    ratio = sheet["front_to_back_db"]
    yield "Front-to-back ratio", "the ground is infinite" if ratio is None else f"{ratio:z.1f} dB"
    yield "Cross-polar level", _by_plane(planes, "cross_polar_db")
    yield "Side lobes", _by_plane(planes, "side_lobe_db") or "none"


def _by_plane(planes: tuple[Sheet, Sheet], key: str) -> str:
    levels = {plane["name"]: plane[key] for plane in planes if plane[key] is not None}
    return ", ".join(
        f"under {_NEGLIGIBLE_DB} dB ({name})" if level < _NEGLIGIBLE_DB else f"{level:z.1f} dB ({name})"
        for name, level in levels.items()
    )


def _scan(sheet: Sheet) -> Rows:
    yield "Realised gain of an element", f"{sheet['realised_gain_dbi']:.2f} dBi"
    yield from _efficiency(sheet)
    worst, loss = sheet["worst_over_scan"], sheet["scan_loss"]
    where = "at θ = {theta_deg:g}°, φ = {phi_deg:g}°"
    yield (
        "Worst reflection over scan",
        f"{worst['reflection_db']:.1f} dB, VSWR {_vswr(worst)}, {where.format(**worst)}",
    )
    yield "Greatest scan loss", f"{loss['loss_db']:.2f} dB {where.format(**loss)}"
