"""Far fields from the columns of a table, and the plain CSV that patchmom writes."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.core.files import write_text
from patchmom.core.pattern import Pattern
from patchmom.validation.formats.grid import POWER_OF, from_ludwig3, pattern_from_samples, volts_for_one_watt
from patchmom.validation.formats.lines import Line, bare, fault, number
from patchmom.validation.formats.units import complex_values, magnitude

_COMPONENT = "(theta|phi|total|l3x|l3y|rhcp|lhcp|x|y|z|)"
_FIELD = re.compile(rf"r?e{_COMPONENT}")
_GAIN = re.compile(rf"(dir|directivity|gain|reali[sz]edgain){_COMPONENT}")
_FACTS = {
    "frequency_hz": "frequency",
    "incident_power_w": "incident_power",
    "accepted_power_w": "accepted_power",
    "radiated_power_w": "radiated_power",
}
_ORIGIN = ("origin_x_m", "origin_y_m", "origin_z_m")

Quantities = dict[str, dict[str, Array]]


def is_field(name: str) -> bool:
    return bool(_FIELD.fullmatch(_key(name)))


def is_gain(name: str) -> bool:
    return bool(_GAIN.fullmatch(_key(name)))


def is_far_field(name: str) -> bool:
    return is_field(name) or is_gain(name)


def stated_facts(preamble: list[Line]) -> dict[str, Any]:
    """Fields of a pattern from comment lines such as `# frequency_hz = 9.35e9`."""
    facts: dict[str, Any] = {}
    origin = [0.0, 0.0, 0.0]
    for line in preamble:
        name, _, text = (piece.strip() for piece in bare(line).lstrip("# ").lower().partition("="))
        if name in _ORIGIN:
            origin[_ORIGIN.index(name)] = number(text.replace(",", "."), line)
        elif name in _FACTS:
            facts[_FACTS[name]] = number(text.replace(",", "."), line)
            if facts[_FACTS[name]] <= 0:
                raise fault(line, f"{name} must be positive")
    return facts | {"origin": tuple(origin)}


def pattern_from_columns(theta: Array, phi: Array, quantities: Quantities, facts: dict[str, Any]) -> Pattern:
    """The most that the columns fix: the complex field if they can, else its magnitude."""
    fields = {
        match[1]: parts for name, parts in quantities.items() if (match := _FIELD.fullmatch(_key(name)))
    }
    gain, gain_kind = _total_gain(quantities)
    if (pair := _complex_pair(fields, phi)) is not None:
        if gain is not None:
            # The ratio of field to gain is the power that the gain refers to.
            ratio = np.sum(abs(pair[0]) ** 2 + abs(pair[1]) ** 2) / np.sum(volts_for_one_watt(gain) ** 2)
            facts = facts | {POWER_OF[gain_kind]: float(ratio)}
        return pattern_from_samples(theta, phi, *pair, **facts)
    if gain is not None:
        total: Array | None = volts_for_one_watt(gain)
        facts = facts | {POWER_OF[gain_kind]: 1.0}
    else:
        squares = {name: size**2 for name, parts in fields.items() if (size := magnitude(parts)) is not None}
        total = None if (power := _total(squares)) is None else np.sqrt(power)
    if total is None:
        raise InputError(
            f"the columns {', '.join(quantities)} do not give the whole field; export the real and imaginary "
            "parts of both components, or a total"
        )
    notes = ["only the total magnitude is known, without phase or polarisation"]
    return pattern_from_samples(theta, phi, total, 0 * total, has_phase=False, notes=notes, **facts)


def write_csv(pattern: Pattern, path: str | Path) -> None:
    stated = {label: getattr(pattern, name) for label, name in _FACTS.items()}
    stated |= dict(zip(_ORIGIN, pattern.origin, strict=True))
    text = [f"# {label} = {value:.12g}" for label, value in stated.items() if value]
    columns = list(np.meshgrid(pattern.theta_deg, pattern.phi_deg, indexing="ij"))
    if pattern.has_phase:
        text.append("theta_deg,phi_deg,re_E_theta,im_E_theta,re_E_phi,im_E_phi")
        columns += [pattern.e_theta.real, pattern.e_theta.imag, pattern.e_phi.real, pattern.e_phi.imag]
    else:
        text.append("theta_deg,phi_deg,mag_E_total")
        columns.append(np.hypot(abs(pattern.e_theta), abs(pattern.e_phi)))
    rows = np.stack([column.T.ravel() for column in columns], axis=1).tolist()
    text += [",".join(f"{value:.10g}" for value in row) for row in rows]
    write_text(path, "\n".join(text) + "\n")


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


def _complex_pair(fields: Quantities, phi: Array) -> tuple[Array, Array] | None:
    known = {name: value for name, parts in fields.items() if (value := complex_values(parts)) is not None}
    if "theta" in known and "phi" in known:
        return known["theta"], known["phi"]
    if "l3x" in known and "l3y" in known:
        return from_ludwig3(known["l3x"], known["l3y"], phi)
    return None


def _total(powers: dict[str, Array]) -> Array | None:
    for names in (("total",), ("",), ("theta", "phi"), ("l3x", "l3y"), ("rhcp", "lhcp"), ("x", "y", "z")):
        if all(name in powers for name in names):
            return np.sum([powers[name] for name in names], axis=0)
    return None


def _total_gain(quantities: Quantities) -> tuple[Array | None, str]:
    for kind, start in (("realised gain", "real"), ("gain", "gain"), ("directivity", "dir")):
        powers = {}
        for name, parts in quantities.items():
            if (match := _GAIN.fullmatch(_key(name))) and match[1].startswith(start):
                # Of a power ratio, dB() is ten times the logarithm.
                linear = magnitude({"db10" if part == "db" else part: v for part, v in parts.items()})
                if linear is not None:
                    powers[match[2]] = linear
        if (total := _total(powers)) is not None and total.any():
            return total, kind
    return None, ""
