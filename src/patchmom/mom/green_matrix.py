"""The dense moments of the Green's function for a whole structure, stored by mirror parity."""

from __future__ import annotations

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.algebra import Sparse, times
from patchmom.mom.interaction import Interaction
from patchmom.mom.symmetry import Mirrors
from patchmom.mom.threads import parallel_map

_ROWS_AT_A_TIME = 256


class GreenMatrix:
    def __init__(self, mirrors: Mirrors) -> None:
        self._interactions = [
            Interaction(mirrors.originals, image, symmetric=True) for image in mirrors.images()
        ]
        self._blocks: list[Array] = []

    def set_wavenumber(self, k: float) -> None:
        self._blocks = []
        blocks = parallel_map(lambda interaction: interaction.fill(k), self._interactions)
        # A Walsh-Hadamard transform, in place, turns images into parities.
        for step in (1, 2, 4):
            for even in (n for n in range(len(blocks) - step) if not n & step):
                blocks[even] += blocks[even + step]
                blocks[even + step] *= -2
                blocks[even + step] += blocks[even]
        self._blocks = blocks

    def times(self, sources: Array, *, double: bool = False) -> Array:
        """Potentials of complex sources. Both have rows (parity, moment)."""
        parts = np.split(sources.astype(complex if double else np.complex64), len(self._blocks))

        def potentials(block: Array, part: Array) -> Array:
            stacked = block.reshape(-1, len(part))
            bands = np.array_split(stacked, 1 + double * len(stacked) // 32)
            both = np.concatenate([times(band, part) for band in bands])
            return both[: len(part)] + 1j * both[len(part) :]

        return np.concatenate(list(map(potentials, self._blocks, parts)), dtype=complex)

    def project(self, moments: Sparse, weights: Array) -> Array:
        """The sum over channels c of weights[c] Lc' G Lc. The rows of `moments` are (parity, moment, channel)."""
        total = np.zeros((moments.shape[1],) * 2, complex)
        for parity, block in enumerate(self._blocks):
            rows = 4 * block.shape[1]
            for channel, weight in enumerate(weights):
                own = moments[parity * rows + channel : (parity + 1) * rows : 4]
                for part, target in zip(block, (total.real, total.imag), strict=True):
                    add_projection(target, weight, own, part, own)
        return total


def add_projection(target: Array, weight: float, tests: Sparse, block: Array, sources: Sparse) -> None:
    """target += weight tests' block sources, in double precision, touching only the rows and columns in use."""
    rows, columns = (np.flatnonzero(np.diff(matrix.indptr)) for matrix in (tests, sources))
    if not len(rows) or not len(columns):
        return
    left, right = Sparse(tests[rows].T) * weight, Sparse(sources[columns].T)
    half = np.empty((len(rows), sources.shape[1]))
    for start in range(0, len(rows), _ROWS_AT_A_TIME):
        band = block[rows[start : start + _ROWS_AT_A_TIME]].T[columns].astype(float, order="C")
        half[start : start + _ROWS_AT_A_TIME] = (right @ band).T
    for start in range(0, left.shape[0], _ROWS_AT_A_TIME):
        band = left[start : start + _ROWS_AT_A_TIME]
        if band.nnz:
            target[start : start + _ROWS_AT_A_TIME] += band @ half
