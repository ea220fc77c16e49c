"""The paper's tables, with a value or a reason in every cell."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from patchmom.paper.formulas import Values
from patchmom.paper.printed import TEXT, document, in_si, last_digit

COLUMNS = ("printed", "recomputed", "solved", "openems")
_NOT_IN_DATA = "The data has no such feature."


@dataclass(frozen=True)
class Row:
    """`values` is by column, in SI and degrees; where it holds None, `reasons` says why.

    `text` is the number as the paper prints it, in `unit`.
    """

    key: str
    label: str
    unit: str
    text: str
    values: dict[str, Any]
    reasons: dict[str, str]

    @property
    def follows(self) -> bool | None:
        """Whether the recomputed value is the printed one, to its last digit and the inputs' rounding."""
        ours, theirs = self.values.get("recomputed"), self.values["printed"]
        if ours is None or theirs is None:
            return None
        return bool(abs(ours - theirs) <= last_digit(self.text, self.unit) + 1e-3 * abs(theirs))


@dataclass(frozen=True)
class Table:
    """`name` is the paper's own, or the subject of numbers in its text. Its `figures` follow it."""

    name: str
    title: str
    note: str
    rows: tuple[Row, ...]
    figures: tuple[int, ...]


def build_tables(columns: Mapping[str, Values]) -> tuple[Table, ...]:
    """Fill the printed layout with the values of these columns, by row key."""
    return tuple(
        Table(
            table["name"],
            table["title"],
            table.get("note", ""),
            tuple(_row(row, table["missing"], columns) for row in table["rows"]),
            tuple(table.get("figures", ())),
        )
        for table in document()["table"]
    )


def _row(entry: list[Any], missing: dict[str, str], columns: Mapping[str, Values]) -> Row:
    key, label, unit, text, *own = entry
    causes, explained = {"printed": "unprinted", **missing, **(own[0] if own else {})}, document()["reasons"]
    stated = {key: text if unit == TEXT else in_si(text, unit)} if text else {}
    values, reasons = {}, {}
    for name, column in {"printed": stated, **columns}.items():
        value = column.get(key)
        if value is not None and unit != TEXT:
            value = float(value) if math.isfinite(value) else None
        values[name] = value
        if value is None:
            reasons[name] = _NOT_IN_DATA if key in column else explained[causes[name]]
    return Row(key, label, unit, text, values, reasons)
