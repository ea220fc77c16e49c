"""S over a band on one mesh, as a curve that can be read between its frequencies."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from patchmom.core.constants import Array

# A cubic through this many frequencies gives S between them, if S moves no further than this from one to the next.
_NODES, _LONGEST_STEP = 4, 0.4
_OTHER_NODES = (np.arange(_NODES)[:, None] + np.arange(1, _NODES)) % _NODES
_ENTRIES_A_PIECE = 1_000_000
# A relative change of frequency that is small enough to give a slope.
NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Locus:
    """`s` is shaped (frequency, angle, port, port). A finite structure has one angle."""

    frequencies: Array
    s: Array

    @classmethod
    def of(cls, frequencies: Array, s: Array) -> Locus:
        """From S as a result keeps it."""
        return cls(frequencies, s if s.ndim == 4 else s[:, None])

    @cached_property
    def is_singular(self) -> Array:
        """Where a lattice has no attempt, shaped (frequency, angle)."""
        return np.isnan(self.s[:, :, 0, 0])

    @cached_property
    def is_resolved(self) -> bool:
        """Whether the frequencies lie close enough for S to be read between them."""
        if len(self.frequencies) <= _NODES:
            return False
        rows = np.arange(1, len(self.frequencies))
        steps = (largest(self.s[piece] - self.s[piece - 1]) for piece in self.in_pieces(rows))
        return not any((step > _LONGEST_STEP).any() for step in steps)

    @cached_property
    def speeds(self) -> Array:
        """How far S moves for a relative change of frequency, shaped (frequency, angle)."""
        return self.travel(np.full(self.is_singular.shape, NUDGE)) / NUDGE

    def in_pieces(self, rows: Array) -> list[Array]:
        """Frequencies in groups, so that no step needs several copies of a large array's S."""
        return np.array_split(rows, min(len(rows), 1 + self.s.size // _ENTRIES_A_PIECE))

    def travel(self, shifts: Array) -> Array:
        """How far S moves with these shifts (frequency, angle)."""
        pieces = self.in_pieces(np.arange(len(shifts)))
        return np.concatenate(
            [largest(self.moved(rows, shifts[rows]) - self._gapless[rows]) for rows in pieces]
        )

    def moved(self, rows: Array, shifts: Array) -> Array:
        """S at these of the frequencies, each times 1 + shift; `shifts` is shaped (row, angle).

        Past the ends of the band the curve goes straight on.
        """
        frequencies = self.frequencies
        wanted = frequencies[rows, None] * (1 + shifts)
        inside = np.clip(wanted, frequencies[0], frequencies[-1])
        first = np.clip(np.searchsorted(frequencies, inside) - _NODES // 2, 0, len(frequencies) - _NODES)
        numbers = first + np.arange(_NODES)[:, None, None]
        nodes, angles = frequencies[numbers], np.arange(shifts.shape[1])
        step = NUDGE * (nodes[-1] - nodes[0])
        weights, further = (_lagrange(nodes, place) for place in (inside, inside + step))
        weights += (further - weights) * (wanted - inside) / step
        found = np.zeros((len(rows), *self.s.shape[1:]), complex)
        for weight, own in zip(weights, numbers, strict=True):
            found += weight[:, :, None, None] * self._gapless[own, angles]
        return found

    @cached_property
    def _gapless(self) -> Array:
        """Singular points are bridged, so that they do not spread to their neighbours."""
        if not self.is_singular.any():
            return self.s
        s = np.nan_to_num(self.s)
        for row, angle in np.argwhere(self.is_singular):
            solved = np.flatnonzero(~self.is_singular[:, angle])
            if len(solved):
                s[row, angle] = s[solved[np.argsort(abs(solved - row))[:2]], angle].mean(axis=0)
        return s


def _lagrange(nodes: Array, place: Array) -> Array:
    """For each node, along the first axis, the polynomial that is one there and zero at the others."""
    others = nodes[_OTHER_NODES]
    return ((place - others) / (nodes[:, None] - others)).prod(axis=1)


def largest(s: Array) -> Array:
    """The size of the largest entry of each matrix."""
    return abs(s).max(axis=(-2, -1))
