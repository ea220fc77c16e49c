"""Where a gap lies in a mesh that does not name it."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class GapSite:
    """The cut through the metal at `position` (metres). Positive current crosses it along `direction`."""

    name: str
    position: tuple[float, float, float]
    direction: tuple[float, float, float]
