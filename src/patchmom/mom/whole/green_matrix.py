"""The dense moments of the Green's function for a whole structure, stored by mirror parity."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.basis.symmetry import Mirrors
from patchmom.mom.green.interaction import Interaction
from patchmom.mom.green.plane_waves import wave_count, wave_moments
from patchmom.mom.linalg.matrix_kernels import (
    add_and_subtract,
    add_projection_rows,
    copy_upper_to_lower,
    multiply_rows,
)
from patchmom.mom.linalg.products import Sparse, product, times
from patchmom.runtime.threads import parallel_map, spans, thread_count

# The real columns that `multiply_rows` takes: the four channels of one complex solution.
_WIDTH = 8
_ENTRIES_A_TASK = 1e6
_MOST_WAVES_A_MOMENT = 0.35
# Mixtures of waves with less than this share of the strongest one's power are rounding errors.
_NULL_WAVES = 1e-13
_ROWS_AT_A_TIME = 512


class _Parity(NamedTuple):
    """One block of G. Its imaginary part is `imaginary`, or else minus `waves` (wave, moment) squared."""

    real: Array
    imaginary: Array | None = None
    waves: Array | None = None

    def times(self, columns: Array) -> Array:
        if self.waves is None:
            assert self.imaginary is not None
            return _product(self.real, columns) + 1j * _product(self.imaginary, columns)
        return _product(self.real, columns) - 1j * times(self.waves.T, _product(self.waves, columns))


def waves_serve(moments: int, phase_span: float) -> bool:
    """Whether the imaginary part of a block of so many moments is better kept as plane waves."""
    return phase_span < moments and wave_count(phase_span) < _MOST_WAVES_A_MOMENT * moments


class GreenMatrix:
    """Without `waves`, the imaginary part is always stored whole."""

    def __init__(self, mirrors: Mirrors, extent: float, *, waves: bool = True) -> None:
        self._images, self._centre = mirrors.images(), mirrors.centre
        self._extent, self._allows_waves = extent, waves
        self._interactions = [Interaction(mirrors.originals, each, symmetric=True) for each in self._images]
        self._blocks: list[_Parity] = []

    def set_wavenumber(self, k: float) -> None:
        self._blocks, span = [], k * self._extent
        as_waves = self._allows_waves and waves_serve(self._images[0].size, span)
        filled = _by_parity(parallel_map(lambda each: each.fill(k, real_only=as_waves), self._interactions))
        if not as_waves:
            self._blocks = [_Parity(real, imaginary) for real, imaginary in filled]
            return
        waves = parallel_map(lambda each: wave_moments(each, self._centre, k, span).T.copy(), self._images)
        scale = np.float32(len(waves) ** -0.5)
        self._blocks = [
            _Parity(real, waves=scale * own) for (real,), own in zip(filled, _by_parity(waves), strict=True)
        ]

    def times(self, sources: Array, *, double: bool = False) -> Array:
        """Potentials of complex sources. Both have rows (parity, moment)."""
        parts = np.split(sources.astype(complex if double else np.complex64), len(self._blocks))

        def potentials(parity: int) -> Array:
            # A symmetric solution has each channel in only some of the parities.
            present, found = parts[parity].any(axis=0), np.zeros(parts[parity].shape, complex)
            if present.any():
                found[:, present] = self._blocks[parity].times(
                    np.ascontiguousarray(parts[parity][:, present])
                )
            return found

        return np.concatenate(parallel_map(potentials, range(len(parts))))

    def project(self, moments: Sparse, weights: Array) -> Array:
        """The sum over channels c of weights[c] Lc' G Lc. The rows of `moments` are (parity, moment, channel)."""
        (total,) = self.project_stairs(moments, weights, [slice(0, moments.shape[1])], complex)
        return total

    def project_stairs(self, moments: Sparse, weights: Array, rows: list[slice], kind: type) -> list[Array]:
        """These rows of `project`, each as far as the end of its diagonal block."""
        stairs: list[Array] = [np.zeros((own.stop - own.start, own.stop), kind) for own in rows]
        for parity, block in enumerate(self._blocks):
            own_moments = moments[4 * len(block.real) * parity : 4 * len(block.real) * (parity + 1)]
            jobs = [(weights, block.real, stair.real) for stair in stairs]
            if block.imaginary is not None:
                jobs += [(weights, block.imaginary, stair.imag) for stair in stairs]
            add_lower_projections(own_moments, jobs)
            if block.waves is not None:
                _subtract_radiation(own_moments, weights, block.waves, stairs)
        for own, stair in zip(rows, stairs, strict=True):
            copy_upper_to_lower(stair[:, own].T)
        return stairs


def _by_parity(by_image: list[Array]) -> list[Array]:
    """A Walsh-Hadamard transform, in place."""
    for step in (1, 2, 4):
        for even in (n for n in range(len(by_image) - step) if not n & step):
            add_and_subtract(by_image[even].ravel(), by_image[even + step].ravel())
    return by_image


def _subtract_radiation(moments: Sparse, weights: Array, waves: Array, stairs: list[Array]) -> None:
    """The imaginary part of one parity's projection, from the few mixtures of its waves that are not null."""
    channels = [channel for channel in range(4) if moments[channel::4].nnz]
    if not channels:
        return
    double = waves.astype(float)
    strengths, mixtures = np.linalg.eigh(product(double, double.T))
    principal = product(double.T, mixtures[:, strengths > _NULL_WAVES * strengths[-1]])
    sent = np.hstack([times(Sparse(moments[channel::4].T), principal) for channel in channels])
    sent = sent.astype(stairs[0].real.dtype)
    weighted = sent * np.repeat(weights[channels], principal.shape[1]).astype(sent.dtype)
    for stair in stairs:
        stop = stair.shape[1]
        for start in range(0, len(stair), _ROWS_AT_A_TIME):
            some = slice(start, start + _ROWS_AT_A_TIME)
            stair.imag[some] -= product(weighted[stop - len(stair) : stop][some], sent[:stop].T)


def _product(matrix: Array, columns: Array) -> Array:
    """A single-precision matrix times complex columns, in their precision."""
    parts = columns.view(columns.real.dtype)
    if parts.shape[1] > _WIDTH and parts.dtype == matrix.dtype:
        return times(matrix, columns)
    groups = np.pad(parts, ((0, 0), (0, -parts.shape[1] % _WIDTH))).T.reshape(-1, _WIDTH, len(parts)).copy()
    out = np.empty((len(groups), len(matrix), _WIDTH), parts.dtype)

    def multiply(rows: slice) -> None:
        for group, target in zip(groups, out, strict=True):
            multiply_rows(matrix[rows], group, target[rows])

    parallel_map(multiply, spans(len(matrix), matrix.size / _ENTRIES_A_TASK))
    return np.hstack(list(out)).view(columns.dtype)[:, : columns.shape[1]]


def add_lower_projections(moments: Sparse, jobs: Sequence[tuple[Array, Array, Array]]) -> None:
    """For each (weights, symmetric block, target), add sum_c weights[c] Lc' block Lc to the target's lower triangle.

    The rows of `moments` are (moment, channel). A target that is not square holds the last rows of one that is.
    """
    by_function = Sparse(moments.T).tobsr((1, 4))
    starts, places = by_function.indptr.astype(np.uint64), by_function.indices.astype(np.uint32)
    values, present = by_function.data.reshape(-1, 4), np.flatnonzero(np.diff(starts))
    workers = thread_count()

    def add_rows(first: int) -> None:
        for weights, block, target in jobs:
            height, stop = target.shape
            own = present[(present >= stop - height) & (present < stop)]
            add_projection_rows(own[first::workers].copy(), starts, places, values, weights, block, target)

    parallel_map(add_rows, range(workers))
