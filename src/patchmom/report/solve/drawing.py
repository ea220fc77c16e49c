"""Small habits that the figures of a solve share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from patchmom.core.constants import Array
from patchmom.report.page import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FREQUENCY = "frequency (GHz)"
Item = TypeVar("Item")


def db(power: Any) -> Array:
    """Decibels of a power ratio. NaN stays NaN."""
    return 10 * np.log10(np.maximum(power, 1e-15))


def chart(width: float = 6.4, height: float = 4.0) -> tuple[Figure, Axes]:
    axes = (figure := new_figure(width, height)).subplots()
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    return figure, axes


def marker(values: Array) -> str:
    """A line through one point draws nothing, and through a few it hides where the data are."""
    return "o" if len(values) <= 20 else ""


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of the items, evenly chosen, with both ends."""
    return [items[n] for n in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def mark_design(axes: Axes, design: float, frequencies: Array) -> None:
    if frequencies[0] <= design <= frequencies[-1]:
        axes.axvline(design / 1e9, color="0.6", linewidth=0.8, zorder=1)
