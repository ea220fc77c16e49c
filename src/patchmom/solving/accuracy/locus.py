"""S over a band on one mesh, as a curve that can be read between its frequencies."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from patchmom.core.constants import Array

# Between its frequencies, S is read through this many of them: as a cubic over the factor of the nearest pole.
_NODES = 4
# That holds if S moves no further than the first from one to the next, or if it foretells the next within the second.
_SHORT_STEP, _FORETOLD = 0.4, 0.05
# In steps of frequency. A pole that lies nearer to the axis is too narrow to be seen, or is noise.
_LEAST_DAMPING = 0.15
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
        steps = [largest(self.s[piece] - self.s[piece - 1]) for piece in self.in_pieces(rows)]
        long_steps = rows[(np.concatenate(steps) > _SHORT_STEP).any(axis=1)]
        return all(self._is_foretold(row) for row in long_steps)

    def _is_foretold(self, row: int) -> bool:
        """Whether the frequencies round the step up to this row also give S at one more."""
        first = int(np.clip(row - _NODES // 2, 0, len(self.frequencies) - _NODES))
        beyond = first - 1 if first else _NODES
        shape = (1, self.s.shape[1])
        place = np.full(shape, self.frequencies[beyond])
        foretold = self._read(np.full(shape, first), place, place)
        return bool(largest(foretold - self._gapless[beyond]).max() < _FORETOLD)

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
        return self._read(first, inside, wanted)

    def _read(self, first: Array, touching: Array, wanted: Array) -> Array:
        """S at `wanted` (row, angle), on the tangent at `touching` to the curve through the nodes from `first` on."""
        numbers, angles = first + np.arange(_NODES)[:, None, None], np.arange(first.shape[1])
        nodes, poles = self.frequencies[numbers], self._poles[first, angles]
        step = NUDGE * (nodes[-1] - nodes[0])
        weights, further = (
            _lagrange(nodes, place) * (nodes - poles) / (place - poles)
            for place in (touching, touching + step)
        )
        weights += (further - weights) * (wanted - touching) / step
        found = np.zeros((len(first), *self.s.shape[1:]), complex)
        for weight, own in zip(weights, numbers, strict=True):
            found += weight[:, :, None, None] * self._gapless[own, angles]
        return found

    @cached_property
    def _poles(self) -> Array:
        """For the nodes from each frequency on, the pole whose factor makes the reflections most nearly a parabola."""
        numbers = np.arange(_NODES)[:, None] + np.arange(len(self.frequencies) - _NODES + 1)
        nodes, reflections = self.frequencies[numbers], np.einsum("fapp->fap", self._gapless)[numbers]
        middle, step = nodes.mean(axis=0), np.ptp(nodes, axis=0) / (_NODES - 1)
        nodes = (nodes - middle) / step
        # The third divided difference of (f - pole) S should vanish.
        divided = 1 / (nodes[:, None] - nodes[_OTHER_NODES]).prod(axis=1)
        plain, weighted = (
            np.einsum("nf,nfap->fap", each, reflections) for each in (divided, divided * nodes)
        )
        poles = np.vecdot(plain, weighted) / (np.vecdot(plain, plain).real + 1e-300)
        poles = poles.real + 1j * np.copysign(np.maximum(abs(poles.imag), _LEAST_DAMPING), poles.imag)
        return middle[:, None] + step[:, None] * poles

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
