"""Textbook values to start a design from."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from patchmom.array.checks import positive
from patchmom.core.constants import C0, ETA0, wavenumber
from patchmom.core.errors import InputError


@dataclass(frozen=True)
class Dimensions:
    """In metres. `extension` is the length that fringing adds at each radiating edge."""

    width: float
    length: float
    effective_permittivity: float
    extension: float


def starting_dimensions(frequency: float, permittivity: float, thickness: float) -> Dimensions:
    """A rectangular patch by the transmission-line model, with Hammerstad's fringing extension."""
    half_wave = C0 / (2 * positive(frequency, "the frequency"))
    width = half_wave * math.sqrt(2 / (_checked_permittivity(permittivity) + 1))
    aspect = width / positive(thickness, "the substrate thickness")
    effective = (permittivity + 1) / 2 + (permittivity - 1) / (2 * math.sqrt(1 + 12 / aspect))
    extension = (
        0.412 * thickness * (effective + 0.3) * (aspect + 0.264) / ((effective - 0.258) * (aspect + 0.8))
    )
    length = half_wave / math.sqrt(effective) - 2 * extension
    if length <= 0:
        raise InputError("the substrate is too thick for the transmission-line model at this frequency")
    return Dimensions(width, length, effective, extension)


def classical_probe_reactance(
    radius: float, thickness: float, frequency: float, *, permittivity: float = 1.0
) -> float:
    """The reactance of a thin post between parallel plates: (eta k0 h / 2 pi) (ln(2 / k a) - gamma).

    By default k is that of free space, as in Khalili's paper; `permittivity` makes it the substrate's.
    This is a check on a fitted value, and no substitute for one.
    """
    scale, widest = _post(thickness, frequency, permittivity)
    if positive(radius, "the probe radius") >= widest:
        raise InputError(f"the classical reactance needs a probe radius well below {widest * 1e3:.3g} mm")
    return scale * math.log(widest / radius)


def classical_probe_radius(
    reactance: float, thickness: float, frequency: float, *, permittivity: float = 1.0
) -> float:
    """The inverse of `classical_probe_reactance`."""
    scale, widest = _post(thickness, frequency, permittivity)
    return widest * math.exp(-positive(reactance, "the probe reactance") / scale)


def _post(thickness: float, frequency: float, permittivity: float) -> tuple[float, float]:
    """Ohms per e-fold of radius, and the radius at which the formula reaches zero."""
    k0 = wavenumber(positive(frequency, "the frequency"))
    scale = ETA0 * k0 * positive(thickness, "the substrate thickness") / (2 * math.pi)
    return scale, 2 * math.exp(-np.euler_gamma) / (k0 * math.sqrt(_checked_permittivity(permittivity)))


def _checked_permittivity(permittivity: float) -> float:
    if not 1 <= permittivity < math.inf:
        raise InputError(f"the relative permittivity must be 1 or more, not {permittivity:g}")
    return permittivity
