"""The paper's printed numbers, and the layout of its tables, from printed.toml."""

from __future__ import annotations

import tomllib
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any

# What one printed unit is in SI. Every other unit is kept as it is.
SCALES = {"mm": 1e-3, "GHz": 1e9, "MHz": 1e6, "pH": 1e-12, "pF": 1e-12, "%": 1e-2, "GB": 1e9, "GiB": 2.0**30}
TEXT = "text"


@cache
def document() -> dict[str, Any]:
    return tomllib.loads(files("patchmom.paper").joinpath("printed.toml").read_text(encoding="utf-8"))


def printed(key: str) -> float:
    """A printed number in SI. Of one that is printed twice, the one with more digits."""
    return _numbers()[key]


def in_si(text: str, unit: str) -> float:
    return float(Decimal(text) * Decimal(str(SCALES.get(unit, 1))))


def last_digit(text: str, unit: str) -> float:
    """What the last printed digit is worth, in SI."""
    return 10.0 ** int(Decimal(text).as_tuple().exponent) * SCALES.get(unit, 1)


@cache
def _numbers() -> dict[str, float]:
    entries = [(key, unit, text) for key, (unit, text) in document()["inputs"].items()]
    entries += [(row[0], *row[2:4]) for table in document()["table"] for row in table["rows"]]
    numeric = [(key, unit, text) for key, unit, text in entries if text and unit != TEXT]
    numeric.sort(key=lambda entry: -last_digit(entry[2], entry[1]))
    return {key: in_si(text, unit) for key, unit, text in numeric}
