"""Circular polarisation from a square patch with two corners cut off.

The cuts part the patch's two diagonal modes. In units of a mode's half-power half-width, let the frequency lie
`detuning` above their mean, and each of them `split` away from it. Their amplitudes are then in the ratio
(1 + j(detuning + split)) / (1 + j(detuning - split)), which is j or -j for no detuning and a split of 1 or -1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from patchmom.case import Case
from patchmom.core.network import interpolate
from patchmom.results import LatticeResult, Result

# This far from the ideal, the axial ratio is about 0.4 dB.
CIRCULAR_ENOUGH = 0.04
# One step changes the area of the cuts, and the side of the patch, by no more than these.
_MOST_CUT_FACTOR, _MOST_STRETCH = 3.0, 0.04


class DiagonalModes(NamedTuple):
    detuning: float
    split: float

    @property
    def fault(self) -> float:
        return math.hypot(self.detuning, abs(self.split) - 1)

    def moved(self, start: DiagonalModes, end: DiagonalModes) -> DiagonalModes:
        return DiagonalModes(*(np.add(self, end) - start).tolist())


def is_truncated_square(case: Case) -> bool:
    tables = case._tables
    patch, *others = tables.patch
    is_plain = not (others or patch.slot or tables.load or tables.line)
    return is_plain and bool(patch.truncation) and math.isclose(patch.width, patch.length)


def broadside_field(result: Result | LatticeResult) -> tuple[complex, complex]:
    """The x and y components at the design frequency; in a lattice, at the angle nearest to broadside."""
    if isinstance(result, Result):
        beam = result.beam(np.ones(result.network.ports), theta_deg=[0], phi_deg=[0])
        return beam.e_theta.item(), beam.e_phi.item()
    angle = int(abs(result.angles[:, 0]).argmin())
    waves = result.floquet_waves()[:, angle, 0, 0]
    along, across = interpolate(result.scan.frequency, waves, np.array([result.design_frequency]))[0]
    cosine, sine = math.cos(phi := math.radians(result.angles[angle, 1])), math.sin(phi)
    return along * cosine - across * sine, along * sine + across * cosine


def modes_of(result: Result | LatticeResult) -> DiagonalModes:
    x, y = broadside_field(result)
    rising, falling = y + x, y - x
    # The ratio of the module's docstring, multiplied out, is linear in both unknowns.
    columns = np.array([1j * (rising - falling), -1j * (rising + falling)])
    known = falling - rising
    return DiagonalModes(*np.linalg.lstsq([columns.real, columns.imag], [known.real, known.imag])[0].tolist())


def reshaped(case: Case, modes: DiagonalModes, decimals: int) -> Case:
    """The case with the side and the cuts that should make it circular, in millimetres to `decimals`."""
    patch, split = case._tables.patch[0], max(abs(modes.split), 1e-3)
    # The cuts raise one mode by twice their share of the area, so that share measures the half-width.
    half_width = (patch.truncation / patch.length) ** 2 / split
    factor = float(np.clip(1 / split, 1 / _MOST_CUT_FACTOR, _MOST_CUT_FACTOR))
    detuning = modes.detuning - split * (factor - 1)
    stretch = 1 - float(np.clip(detuning * half_width, -_MOST_STRETCH, _MOST_STRETCH))
    side, cut = patch.length * stretch, patch.truncation * stretch * math.sqrt(factor)
    sizes = {"patch.width": side, "patch.length": side, "patch.truncation": cut}
    return case.with_values({key: f"{size * 1e3:.{decimals}f} mm" for key, size in sizes.items()})
