"""Disks in the complex plane under the bilinear maps between impedance and reflection."""

from __future__ import annotations

from typing import Any

import numpy as np

Disk = tuple[Any, Any]


def reflection_of(impedance: Any, reference: float) -> Any:
    return (impedance - reference) / (impedance + reference)


def inverted(centre: Any, radius: Any) -> Disk:
    """The image under 1/z. A disk that holds the origin maps to an unbounded region, marked by NaN."""
    power = np.abs(centre) ** 2 - radius**2
    scale = 1 / np.where(power > 0, power, np.nan)
    return np.conj(centre) * scale, radius * scale


def reflection_disk(centre: Any, radius: Any, reference: float) -> Disk:
    """The reflections of a disk of impedances."""
    centre, radius = inverted(centre + reference, radius)
    return 1 - 2 * reference * centre, 2 * reference * radius


def impedance_disk(centre: Any, radius: Any, reference: float) -> Disk:
    """The impedances of a disk of reflections."""
    centre, radius = inverted(1 - centre, radius)
    return 2 * reference * centre - reference, 2 * reference * radius
