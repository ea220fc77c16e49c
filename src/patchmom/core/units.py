"""Quantities written with a unit, as in "16.032 mm" or "9.35GHz"."""

from __future__ import annotations

import math
import re
import unicodedata
from decimal import Decimal

from patchmom.core.errors import InputError

_PREFIXES = {
    "f": "1e-15", "p": "1e-12", "n": "1e-9", "u": "1e-6", "m": "1e-3", "c": "1e-2",
    "k": "1e3", "mega": "1e6", "g": "1e9", "t": "1e12",
}  # fmt: skip
_PREFIX_NAMES = {
    "f": "femto", "p": "pico", "n": "nano", "u": "micro", "m": "milli", "c": "centi",
    "k": "kilo", "g": "giga", "t": "tera",
}  # fmt: skip


def _spellings(bases: str, prefixes: str) -> dict[str, str]:
    table = dict.fromkeys(bases.split(), "1")
    for base in bases.split():
        for prefix in prefixes.split():
            table[prefix + base] = table[_PREFIX_NAMES.get(prefix, prefix) + base] = _PREFIXES[prefix]
    return table


_UNITS = {
    "length": _spellings("m metre metres meter meters", "n u m c")
    | dict.fromkeys(["mil", "mils", "thou"], "25.4e-6")
    | dict.fromkeys(["in", "inch", "inches", '"'], "0.0254")
    | dict.fromkeys(["micron", "microns"], "1e-6"),
    "frequency": _spellings("hz hertz", "k mega g t") | {"mhz": "1e6"},
    "resistance": _spellings("ohm ohms", "m k mega"),
    "capacitance": _spellings("f farad farads", "f p n u"),
    "inductance": _spellings("h henry henries henrys", "p n u m"),
    "conductivity": _spellings("s/m siemens/m", "m k mega"),
}
_EXAMPLES = {
    "length": "1.5 mm",
    "frequency": "9.35 GHz",
    "resistance": "50 ohm",
    "capacitance": "0.5 pF",
    "inductance": "1.2 nH",
    "conductivity": "5.8e7 S/m",
}
_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,3})?)\s*([^\d.,].*)?")


def parse_quantity(text: object, kind: str, place: str) -> float:
    """The SI value of `text`. `kind` is a key of the unit table, and `place` names the input in messages."""
    example = f'as in "{_EXAMPLES[kind]}"'
    if not isinstance(text, str):
        raise InputError(f"{place}: {text!r} needs a unit, in quotes, {example}")
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-").strip())
    if not match:
        raise InputError(f"{place}: {text!r} is not a finite number with a unit, {example}")
    number, unit = match.groups()
    if not unit:
        raise InputError(f"{place}: {text!r} needs a unit, {example}")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", number):
        raise InputError(f"{place}: the comma in {text!r} may mark decimals or thousands; write a point")
    value = float(Decimal(number.replace(",", ".")) * Decimal(_factor(unit, kind, place)))
    if not math.isfinite(value):
        raise InputError(f"{place}: {text!r} is not finite")
    return value


def unit_scale(unit: str, kind: str, place: str) -> float:
    """The SI value of one `unit`."""
    return float(_factor(unicodedata.normalize("NFKC", unit), kind, place))


def _factor(unit: str, kind: str, place: str) -> str:
    spelt = re.sub(r"[\s-]", "", unit).removesuffix(".").replace("μ", "u").replace("Ω", "ohm")
    # Case is free, except where it alone separates milli from mega.
    if kind in ("resistance", "conductivity") and re.fullmatch(r"M(?i:ohms?|s/m)", spelt):
        spelt = "mega" + spelt[1:]
    try:
        return _UNITS[kind][spelt.lower()]
    except KeyError:
        raise InputError(f'{place}: {unit!r} is not a unit of {kind}; write "{_EXAMPLES[kind]}"') from None
