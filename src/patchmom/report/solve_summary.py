"""The tables of a solve's summary, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from patchmom.report.tables import TextTable
from patchmom.results.datasheet.wording import datasheet_table, mesh_error_clause

_MOST_ROWS = 16


def summary_tables(summary: Mapping[str, Any]) -> list[TextTable]:
    """The data sheet first, and the solver last."""
    sheet = datasheet_table(summary)
    return [*([TextTable(*sheet)] if sheet else []), *detail_tables(summary), solver_table(summary)]


def accuracy_statement(summary: Mapping[str, Any]) -> str:
    """How wrong the result may be, in a sentence or two."""
    facts = summary.get("mesh_error", {})
    if tolerance := facts.get("tolerance"):
        start = f"Solved to a tolerance of {tolerance:g}" + ", which is NOT MET" * (
            not facts["tolerance_met"]
        )
    else:
        start = f"Solved at {summary['accuracy']} accuracy"
    clause = mesh_error_clause(summary)
    return f"{start}. {clause[0].upper()}{clause[1:]}."


def detail_tables(summary: Mapping[str, Any]) -> list[TextTable]:
    """Each scan angle, or each of several ports; and what else the solve found."""
    if summary["kind"] == "lattice":
        title, rows = "Scan", [_angle_row(angle) for angle in summary["scan"]]
        header: tuple[str, ...] = ("theta", "phi", "Z, ohm", "|gamma|", "element gain, dBi", "radiated")
    else:
        title, rows = "Ports", [_port_row(port) for port in summary["ports"]]
        header = ("port", "Z, ohm", "reflection, dB", "broadside D, dBi", "peak D, dBi", "total efficiency")
        if "surface_wave" in summary["ports"][0]["power"]:
            header = (*header, "surface waves")
    title += f" at {summary['design_frequency_hz'] / 1e9:g} GHz"
    title += f", the first {_MOST_ROWS} of {len(rows)}" if len(rows) > _MOST_ROWS else ""
    several = len(rows) > 1 or not summary.get("datasheet")
    features = _features(summary)
    return [TextTable(title, header, rows[:_MOST_ROWS])] * several + [
        TextTable("Features of the response", ("", ""), features)
    ] * bool(features)


def solver_table(summary: Mapping[str, Any]) -> TextTable:
    rows = [
        ("accuracy, method", f"{summary['accuracy']}, {summary['method']}"),
        ("unknowns", f"{summary['unknowns']:,}"),
        ("time, peak memory", f"{summary['seconds']:.1f} s, {summary['peak_memory_bytes'] / 2**30:.2f} GiB"),
        ("converged", "yes" if summary["converged"] else "NO"),
        ("power balance error", f"{summary['power_balance_error']:.3%}"),
        *_error_rows(summary),
        ("patchmom", summary["patchmom_version"]),
    ]
    return TextTable("Solver", ("", ""), rows)


def _error_rows(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    estimates, facts = summary["error_estimates"], summary.get("mesh_error", {})
    rows = [
        (f"{name} error in S", f"{estimates[name]:.1e}")
        for name in ("solver", "sweep")
        if estimates.get(name)
    ]
    if estimates.get("mesh"):
        rows.append(
            ("mesh error in S", f"{estimates['mesh']:.2g}" + ", extrapolated" * facts["extrapolated"])
        )
    else:
        rows.append(("mesh error in S", f"unknown, as {facts.get('reason', 'none was estimated')}"))
    if share := estimates.get("resonance"):
        rows.append(("mesh error in resonance", f"{100 * share:.2g} %"))
    if tolerance := facts.get("tolerance"):
        rows.append(("tolerance", f"{tolerance:g}, {'met' if facts['tolerance_met'] else 'NOT MET'}"))
    return rows


def _features(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    rows = []
    if peak := summary["resonance"]:
        impedance = _ohms([peak["resistance_ohm"], peak["reactance_ohm"]])
        rows.append(("peak of resistance", f"{peak['frequency_hz'] / 1e9:.5g} GHz, {impedance} ohm"))
    for onset in summary.get("grating_lobe_onset", ())[:_MOST_ROWS]:
        where = f"{onset['frequency_hz'] / 1e9:g} GHz, phi {onset['phi_deg']:g}"
        rows.append(
            (
                "grating-lobe onset",
                f"theta {onset['theta_deg']:.1f} at {where}, order {tuple(onset['order'])}",
            )
        )
    rows += [
        ("scan blindness", f"theta {spot['theta_deg']:.1f}, phi {spot['phi_deg']:g}")
        for spot in summary.get("scan_blindness", ())
    ]
    return rows


def _port_row(port: Mapping[str, Any]) -> list[str]:
    levels = (
        f"{port[key]:.2f}" for key in ("reflection_db", "broadside_directivity_dbi", "peak_directivity_dbi")
    )
    shares = (f"{port['power'][key]:.1%}" for key in ("radiated", "surface_wave") if key in port["power"])
    return [str(port["port"]), _ohms(port["impedance_ohm"]), *levels, *shares]


def _angle_row(angle: Mapping[str, Any]) -> list[str]:
    place = [f"{angle['theta_deg']:g}", f"{angle['phi_deg']:g}"]
    if angle["singular"]:
        return [*place, "Floquet singularity", "", "", ""]
    levels = [f"{angle['gamma']:.3f}", f"{angle['element_gain_dbi']:.2f}", f"{angle['total_efficiency']:.1%}"]
    return [*place, _ohms(angle["impedance_ohm"]), *levels]


def _ohms(parts: Sequence[float]) -> str:
    return f"{parts[0]:.2f}{parts[1]:+.2f}j"
