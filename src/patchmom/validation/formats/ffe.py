"""Feko far-field files (.ffe)."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.validation.formats.contents import Entry
from patchmom.validation.formats.frames import in_frame
from patchmom.validation.formats.grid import POWER_OF, pattern_from_samples, volts_for_one_watt
from patchmom.validation.formats.lines import Line, bare, fault, matrix, numbers, plain
from patchmom.validation.formats.source import Source

_FIELD_COLUMNS = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_TOTALS = {
    "directivity(total)": "directivity",
    "gain(total)": "gain",
    "realisedgain(total)": "realised gain",
    "realizedgain(total)": "realised gain",
}
_MOST_DB = 1000
_NAMES = {"configuration name": "configuration", "request name": "request", "mode index": "mode"}


@dataclass
class _Block:
    start: Line
    keys: dict[str, Line] = field(default_factory=dict)
    columns: list[str] = field(default_factory=list)
    rows: list[Line] = field(default_factory=list)

    def values(self, key: str, count: int, default: tuple[float, ...] | None = None) -> Array:
        if key not in self.keys:
            if default is None:
                raise fault(self.start, f"the block does not state its '{key}'")
            return np.array(default, float)
        line = self.keys[key]
        text = re.sub(r"[();]|,(?=\s)", " ", line.text)
        return np.array(numbers(Line(line.number, text.replace(",", " " if "." in text else ".")), count))


def recognises(source: Source) -> bool:
    return any(re.match(r"##\s*file type\s*:", bare(line), re.I) for line in source.head[:10])


def read(source: Source) -> list[Entry]:
    if not any(re.match(r"##\s*file type\s*:\s*far\s*field", bare(line), re.I) for line in source.head[:10]):
        raise InputError("this Feko file is not of the type 'Far Field'")
    blocks: list[_Block] = []
    for line in source.lines:
        text = bare(line)
        if text.startswith(("##", "**")):
            continue
        if not text.startswith("#"):
            if blocks:
                blocks[-1].rows.append(line)
            continue
        if not blocks or blocks[-1].rows:
            blocks.append(_Block(line))
        key, colon, value = text[1:].partition(":")
        if colon:
            blocks[-1].keys[key.strip().lower()] = Line(line.number, value.strip(" \t;,"))
        elif not blocks[-1].columns:
            names = re.findall(r'[^\s";,]+', re.sub(r"(?<=[a-z]) (?=[a-z]+\()", "", text[1:].lower()))
            blocks[-1].columns = [name.rstrip("'") for name in names]
    if not blocks:
        raise InputError("there is no far-field block; is the file cut short?")
    return [_entry(block, index, len(blocks)) for index, block in enumerate(blocks, 1)]


def _entry(block: _Block, index: int, blocks: int) -> Entry:
    if not set(_FIELD_COLUMNS) <= set(block.columns):
        raise fault(block.start, "only blocks in spherical coordinates, with Etheta and Ephi, are read")
    size = np.prod([block.values(f"no. of {angle} samples", 1)[0] for angle in ("theta", "phi")])
    if len(block.rows) != size:
        raise fault(
            block.start, f"{size:g} rows are announced and {len(block.rows)} follow; is it cut short?"
        )
    table = dict(zip(block.columns, matrix(plain(block.rows), len(block.columns)).T, strict=True))
    e_theta, e_phi = (table[f"re({name})"] + 1j * table[f"im({name})"] for name in ("etheta", "ephi"))
    frequency = float(block.values("frequency", 1)[0])
    facts: dict[str, Any] = {"frequency": frequency}
    for name in sorted(_TOTALS.keys() & table.keys()):
        one_watt = volts_for_one_watt(10 ** (np.minimum(table[name], _MOST_DB) / 10))
        if not (e_theta.any() or e_phi.any()):
            e_theta = one_watt
            facts |= {"has_phase": False, "notes": ["the field columns are empty, so only the total is used"]}
        # The column differs from |E|^2 by a constant, which is the power it refers to.
        at = one_watt.argmax()
        facts[POWER_OF[_TOTALS[name]]] = float((np.hypot(abs(e_theta), abs(e_phi))[at] / one_watt[at]) ** 2)
    pattern = pattern_from_samples(table["theta"], table["phi"], e_theta, e_phi, **facts)
    variables: dict[str, float | str] = {"frequency_hz": frequency}
    if blocks > 1:
        variables |= {name: block.keys[key].text for key, name in _NAMES.items() if key in block.keys}
        variables["block"] = index
    u, v = block.values("u-vector", 3, (1, 0, 0)), block.values("v-vector", 3, (0, 1, 0))
    return in_frame(pattern, block.values("origin", 3, (0, 0, 0)), u, np.cross(u, v), variables)
