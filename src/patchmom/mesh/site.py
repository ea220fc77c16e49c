"""Places in a user's mesh: where a gap lies, and how a message names a point."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class GapSite:
    """The cut through the metal at `position` (metres). Positive current crosses it along `direction`."""

    name: str
    position: tuple[float, float, float]
    direction: tuple[float, float, float]


def where(point: Iterable[float]) -> str:
    """A point in metres, written in millimetres."""
    return "(" + ", ".join(f"{round(float(part) * 1e3, 7) + 0.0:.6g}" for part in point) + ") mm"
