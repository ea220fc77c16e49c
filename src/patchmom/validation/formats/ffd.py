"""HFSS far-field data files (.ffd)."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.core.files import write_text
from patchmom.core.pattern import Pattern
from patchmom.validation.formats.contents import Entry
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

_KEYWORD = re.compile(r"(frequencies|frequency)[\s;,\"]+(.*)", re.IGNORECASE)


def recognises(source: Source) -> bool:
    head = _without_title(source.head)[:3]
    try:
        counts = [len(numbers(line)) for line in plain([line for line in head if is_numeric(line)])]
    except InputError:
        return False
    return counts == [3, 3, 4] or (counts == [3, 3] and bool(_KEYWORD.match(bare(head[-1]))))


def read(source: Source) -> list[Entry]:
    lines, keywords = _without_title(source.lines), {}
    for index, line in enumerate(lines):
        if line.text.lstrip(' \t"')[0] in "fF" and (match := _KEYWORD.fullmatch(bare(line))):
            keywords[index], lines[index] = match[1].lower(), Line(line.number, match[2])
    lines = plain(lines)
    theta, phi = np.meshgrid(*_angles(lines), indexing="ij")
    starts = [index for index, keyword in keywords.items() if keyword == "frequency"]
    first = 3 if keywords.get(2) == "frequencies" else 2
    if first == 3 and (promised := numbers(lines[2], 1)[0]) != len(starts):
        raise fault(lines[2], f"{promised:g} frequencies are announced and {len(starts)} follow; cut short?")
    if starts and starts[0] != first:
        raise fault(lines[first], "this row stands before the first 'Frequency' line")
    entries = []
    for start, end in zip(starts or [1], [*starts[1:], len(lines)], strict=True):
        if end - start - 1 != theta.size:
            raise fault(lines[start], f"{theta.size} rows are announced and {end - start - 1} follow")
        frequency = numbers(lines[start], 1)[0] if starts else None
        fields = matrix(lines[start + 1 : end], 4).view(complex).T
        notes = ["the file states neither the drive power nor the phase origin"]
        pattern = pattern_from_samples(theta.ravel(), phi.ravel(), *fields, frequency=frequency, notes=notes)
        entries.append(Entry(pattern, {"frequency_hz": frequency} if frequency else {}))
    return entries


def write(pattern: Pattern, path: str | Path) -> None:
    """The format has no place for power or origin, so the field is for 1 W incident, about the origin."""
    pattern = pattern.with_origin((0, 0, 0)).scaled((pattern.incident_power or 1.0) ** -0.5)
    phi, fields = closed_meridians(pattern)
    text = []
    for angles in (pattern.theta_deg, phi):
        if not np.allclose(angles, np.linspace(angles[0], angles[-1], len(angles)), atol=1e-3):
            raise InputError("an .ffd file needs evenly spaced angles; write a .csv file instead")
        text.append(f"{angles[0]:.10g} {angles[-1]:.10g} {len(angles)}")
    if pattern.frequency:
        text += ["Frequencies 1", f"Frequency {pattern.frequency:.12e}"]
    text += [" ".join(f"{value:.9e}" for value in row) for row in fields.view(float).reshape(-1, 4).tolist()]
    write_text(path, "\n".join(text) + "\n")


def _without_title(lines: list[Line]) -> list[Line]:
    return lines[next((index for index, line in enumerate(lines[:10]) if is_numeric(line)), 0) :]


def _angles(lines: list[Line]) -> list[Array]:
    ranges = [numbers(line, 3) for line in lines[:2]]
    counts = [whole_number(row[2], line, "a sample count") for row, line in zip(ranges, lines, strict=False)]
    if counts[0] * counts[1] > len(lines) - 2:
        raise fault(
            lines[0], f"{counts[0] * counts[1]} rows are announced and fewer follow; is it cut short?"
        )
    return [np.linspace(start, stop, count) for (start, stop, _), count in zip(ranges, counts, strict=True)]
