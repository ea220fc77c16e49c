"""The units that exports name in their headings."""

from __future__ import annotations

import re

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.core.units import unit_scale
from patchmom.validation.formats.source import Source

_VOLTS = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}


def hertz(values: Array, unit: str, source: Source) -> Array:
    if not (unit or source.frequency_unit):
        raise InputError("the frequency has no unit; give one with `patchmom convert --frequency-unit`")
    return values * unit_scale(unit or source.frequency_unit or "", "frequency", "frequency")


def degrees(values: Array, unit: str) -> Array:
    name = unit.lower().strip(". ")
    if name not in ("", "deg", "degree", "degrees", "°", "rad"):
        raise InputError(f"{unit!r} is not a unit of angle")
    if not name and np.isclose(abs(values).max(initial=0), np.pi * np.array([0.5, 1, 2]), atol=1e-3).any():
        raise InputError("the angles look like radians; name their unit, as in theta_rad or theta_deg")
    return np.degrees(values) if name == "rad" else values


def volt_scale(unit: str) -> float:
    """Volts in one `unit`, which may be per metre."""
    match = re.fullmatch(r"(.?)v(/m)?|()", unit.lower().replace(" ", ""))
    if not match or (match[1] or "") not in _VOLTS:
        raise InputError(f"{unit!r} is not a unit of electric field")
    return _VOLTS[match[1] or ""]


def complex_values(parts: dict[str, Array]) -> Array | None:
    """The complex amplitude that these parts fix, if they do. Keys are re, im, mag, db, db20, deg and rad."""
    if "re" in parts and "im" in parts:
        return parts["re"] + 1j * parts["im"]
    size = magnitude(parts)
    angle = np.radians(parts["deg"]) if "deg" in parts else parts.get("rad")
    return None if size is None or angle is None else size * np.exp(1j * angle)


def magnitude(parts: dict[str, Array]) -> Array | None:
    if "mag" in parts:
        return parts["mag"]
    with np.errstate(over="ignore"):
        steps = {"db": 20, "db20": 20, "db10": 10}
        return next((10 ** (parts[name] / step) for name, step in steps.items() if name in parts), None)
