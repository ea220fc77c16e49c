"""CST far-field source files (.ffs)."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.core.files import write_text
from patchmom.core.pattern import Pattern
from patchmom.validation.formats.contents import Entry
from patchmom.validation.formats.frames import in_frame
from patchmom.validation.formats.grid import closed_meridians, pattern_from_samples
from patchmom.validation.formats.lines import (
    Line,
    bare,
    fault,
    is_numeric,
    matrix,
    numbers,
    plain,
    whole_number,
)
from patchmom.validation.formats.source import Source

_POWERS = ("radiated_power", "accepted_power", "incident_power")
_UNKNOWN_POWER = -1.0
_HEADER_LINES = 4


def recognises(source: Source) -> bool:
    head = [bare(line).lower() for line in source.head[:12]]
    return any("cst farfield source" in text for text in head) or "farfield" in head[1:]


def read(source: Source) -> list[Entry]:
    lines = [Line(line.number, line.text.partition("//")[0]) for line in source.lines]
    lines = [line for line in lines if bare(line)]
    kind = next((index for index, line in enumerate(lines[:6]) if bare(line).lower() == "farfield"), None)
    if kind is None:
        raise InputError("only version 3 files with the data type 'Farfield' are read, not multipoles")
    if stray := next((line for line in lines[kind + 1 :] if not is_numeric(line)), None):
        raise fault(stray, f"{bare(stray)[:30]!r} is not a row of numbers")
    lines = plain(lines[kind + 1 :])
    count = whole_number(numbers(lines[0], 1)[0], lines[0], "the number of frequencies") if lines else 1
    at = _HEADER_LINES + 4 * count
    if len(lines) <= at:
        raise InputError("the header is incomplete; is the file cut short?")
    position, z_axis, x_axis = matrix(lines[1:_HEADER_LINES], 3)
    entries = []
    for *powers, frequency in matrix(lines[_HEADER_LINES:at], 1).reshape(count, 4).tolist():
        rows, at = _block(lines, at)
        facts = {name: power for name, power in zip(_POWERS, powers, strict=True) if power > 0}
        fields = np.ascontiguousarray(rows[:, 2:]).view(complex).T
        pattern = pattern_from_samples(rows[:, 1], rows[:, 0], *fields, frequency=frequency, **facts)
        entries.append(in_frame(pattern, position, x_axis, z_axis, {"frequency_hz": frequency}))
    if at < len(lines):
        raise fault(lines[at], "there are more rows than the header announces")
    return entries


def write(pattern: Pattern, path: str | Path) -> None:
    phi, fields = closed_meridians(pattern)
    if pattern.frequency is None or not pattern.covers_sphere:
        raise InputError("an .ffs file needs the frequency and the whole sphere; this pattern lacks one")
    powers = [getattr(pattern, name) or _UNKNOWN_POWER for name in _POWERS]
    sections = {
        "Version:": "3.0",
        "Data Type": "Farfield",
        "#Frequencies": "1",
        "Position": " ".join(f"{value:.9e}" for value in pattern.origin),
        "zAxis": "0 0 1",
        "xAxis": "1 0 0",
        "Radiated/Accepted/Stimulated Power , Frequency": "\n".join(
            f"{value:.9e}" for value in (*powers, pattern.frequency)
        ),
        ">> Total #phi samples, total #theta samples": f"{len(phi)} {len(pattern.theta_deg)}",
        ">> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):": "\n".join(
            f"{azimuth:.4f} {theta:.4f} " + " ".join(f"{value:.9e}" for value in row)
            for azimuth, meridian in zip(phi, fields.view(float).swapaxes(0, 1).tolist(), strict=True)
            for theta, row in zip(pattern.theta_deg, meridian, strict=True)
        ),
    }
    body = "".join(f"\n// {title}\n{text}\n" for title, text in sections.items())
    write_text(path, "// CST Farfield Source File\n" + body)


def _block(lines: list[Line], at: int) -> tuple[Array, int]:
    """The rows of one frequency, and the index of the line after them."""
    if at == len(lines):
        raise InputError("there are fewer frequencies than the header announces; is the file cut short?")
    phis, thetas = (whole_number(value, lines[at], "a sample count") for value in numbers(lines[at], 2))
    rows = lines[at + 1 : at + 1 + phis * thetas]
    if len(rows) < phis * thetas:
        raise fault(lines[at], f"{phis * thetas} rows are announced and {len(rows)} follow; is it cut short?")
    return matrix(rows, 6), at + 1 + len(rows)
