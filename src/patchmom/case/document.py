"""The TOML of a case as plain data: reading it as people save it, and changing its values."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from itertools import pairwise
from pathlib import PurePath
from typing import Any

import numpy as np

from patchmom.case.messages import known_keys, unknown_key
from patchmom.core.errors import InputError

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("“”„‟", '"')
    | dict.fromkeys("‘’‚", "'")
    | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
    | dict.fromkeys("−–", "-")
    | dict.fromkeys("\ufeff\u200b", "")
)
_PROBE_PLACES = ("offset", "inset", "position")
_DEEPEST = 8


def parse_toml(text: str) -> tuple[dict[str, Any], str]:
    """The data, and the text that gave it. A word processor's quotes are mended only if they break it."""
    for candidate in (text, text.translate(_TYPOGRAPHY)):
        try:
            return plain(tomllib.loads(candidate)), candidate
        except InputError:
            raise
        except RecursionError:
            raise InputError("not valid TOML: lists or tables are nested too deeply") from None
        except ValueError as error:
            reason = str(error)
    raise InputError(_syntax_message(reason, candidate))


def plain(value: Any, place: tuple[str, ...] = ()) -> Any:
    """A copy in TOML's own types, with keys in lower case. A key whose value is None is left out."""
    name = ".".join(place)
    if len(place) > _DEEPEST:
        raise InputError(f"{name}: nested too deeply")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item, (*place, str(number))) for number, item in enumerate(value, 1)]
    if not isinstance(value, Mapping):
        return value.as_posix() if isinstance(value, PurePath) else value
    table: dict[str, Any] = {}
    for written, item in value.items():
        key = " ".join(str(written).lower().split())
        if key in table:
            raise InputError(f"{'.'.join((*place, key))}: given twice; letter case makes no difference")
        if item is not None:
            table[key] = plain(item, (*place, key))
    return table


def set_value(data: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key such as layer.2.thickness in `data`, or remove it if `value` is None."""
    steps = [int(step) if step.isdecimal() else step for step in key.strip().lower().split(".")]
    _check_spelling(steps, key)
    holder: Any = data
    for step, following in pairwise(steps):
        holder, slot = _slot(holder, step, key)
        if isinstance(holder, dict) and slot not in holder:
            if value is None:
                return
            holder[slot] = [] if isinstance(following, int) else {}
        if isinstance(following, int) and isinstance(holder[slot], dict):
            holder[slot] = [holder[slot]]
        if isinstance(holder, list) and slot == len(holder):
            holder.append({})
        holder = holder[slot]
    holder, slot = _slot(holder, steps[-1], key)
    if isinstance(holder, list):
        holder[slot : slot + 1] = [] if value is None else [plain(value, (key,))]
    elif value is None:
        holder.pop(slot, None)
    else:
        if steps[0] == "probe" and slot in _PROBE_PLACES:
            for other in set(_PROBE_PLACES) - {slot}:
                holder.pop(other, None)
        holder[slot] = plain(value, (key,))


def _check_spelling(steps: list[Any], key: str) -> None:
    for depth, step in enumerate(steps):
        known = known_keys(steps[:depth])
        if isinstance(step, str) and known is not None and step not in known:
            raise InputError(f"{key}: {unknown_key(steps[: depth + 1])}")


def _slot(holder: Any, step: str | int, key: str) -> tuple[Any, Any]:
    """The container and the index that `step` means. A list of one table stands for that table."""
    if isinstance(holder, list) and isinstance(step, int):
        if not 1 <= step <= len(holder) + 1:
            raise InputError(f"{key}: there is no entry {step}; the case has {len(holder)}, counted from 1")
        return holder, step - 1
    if isinstance(holder, list) and len(holder) == 1:
        holder = holder[0]
    if isinstance(holder, list):
        example = key.lower().replace(f".{step}", f".1.{step}", 1)
        raise InputError(f"{key}: the case has {len(holder)} entries there; say which, as in {example}")
    if not isinstance(holder, dict) or isinstance(step, int):
        raise InputError(f"{key}: the case has no such key")
    return holder, step


def _syntax_message(reason: str, text: str) -> str:
    found = re.search(r" \(at line (\d+), column \d+\)", reason)
    lines = text.rstrip().split("\n")
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    advice = reason.split(" (at ")[0]
    if re.search(r"=\s*[-+]?[\d.]+\s*[^\W\deE_]", line):
        advice = 'a value with a unit goes in quotes, as in "1.5 mm"'
    elif re.search(r"=\s*[-+]?\d+,\d", line):
        advice = "a plain number takes a decimal point, not a comma"
    elif re.search(r'=\s*"[^"]*\\', line):
        advice = "write a path with forward slashes"
    return f"line {number}: not valid TOML, {line[:60]!r}: {advice[:120]}"
