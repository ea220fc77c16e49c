"""openEMS results for the isolated patch and the sixteen-element line. README.md tells their origin."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from patchmom.array import grid_positions
from patchmom.core.network import Network
from patchmom.core.pattern import Pattern
from patchmom.validation.embedded import Embedded
from patchmom.validation.files import read_network, read_pattern
from patchmom.validation.folder import read_embedded

__all__ = ["OPENEMS", "element_network", "element_pattern", "line"]

OPENEMS = Path(__file__).parent / "openems"
FREQUENCY, PITCH, PATCH_WIDTH, LINE_BOARD = 9.35e9, 16.032e-3, 12.674e-3, (285.20e-3, 42.03e-3)
# Level n has n cells through the substrate.
LEVELS = {"level3": 3, "level5": 5, "level7": 7}
# What to allow for the error of these data: in a reflection, and in the main lobe's directivity.
REFLECTION_ERROR, DIRECTIVITY_ERROR_DB = 0.03, 0.2
MODELS = {
    "line_method": "FDTD",
    "line_size": "1,100,256 to 1,316,700 cells",
    "probe_model": "lumped strip, 0.76 mm wide",
    "element_method": "FDTD, 1,156,680 cells",
}

Grid = Literal["sphere", "cuts"]


def element_network(mesh: str = "level7") -> Network:
    """The isolated element on one of `LEVELS`, or on "arraymesh", the mesh of the line."""
    return read_network(OPENEMS / ("element.s1p" if mesh == "level7" else f"element_{mesh}.s1p"))


def element_pattern(grid: Grid = "sphere") -> Pattern:
    return read_pattern(OPENEMS / f"element_port1_{grid}.csv.gz", frequency=FREQUENCY, incident_power=1.0)


def line(grid: Grid = "sphere") -> Embedded:
    """The sixteen-element line, with patterns over the sphere every 3 degrees or in two cuts every degree."""
    return read_embedded(
        OPENEMS / "line16.s16p.gz",
        files=f"line16_*_{grid}*",
        mirror=True,
        frequency=FREQUENCY,
        incident_power=1.0,
        positions=grid_positions(16, PITCH),
    )
