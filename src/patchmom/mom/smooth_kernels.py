"""Compiled loops for the free-space Green's function between quadrature points."""

from __future__ import annotations

import math

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.jit import kernel

_CHUNK = 128
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(7))


@kernel
def _series(square: float, c: tuple[float, ...]) -> float:
    return c[0] + square * (c[1] + square * (c[2] + square * (c[3] + square * (c[4] + square * (c[5] + square * c[6])))))


@kernel
def green_row(
    k: float, cutoff: float, slope: bool, point: Array, x: Array, y: Array, z: Array, first: Array, second: Array
) -> None:
    """exp(-jkR) / (4 pi R) from `point` to many sources, good to 1e-8, in a loop that vectorises.

    `first` gets the real part. `second` gets the imaginary part or, with `slope`, the derivative of the real
    part by k squared. Within `cutoff` the real part is zero, and the singular integrals supply it.
    """
    px, py, pz = point[0], point[1], point[2]
    over_distance, plain = (0.0, 0.5 / k) if slope else (1.0, 0.0)
    for j in range(len(x)):
        distance = math.sqrt((x[j] - px) ** 2 + (y[j] - py) ** 2 + (z[j] - pz) ** 2 + 1e-60)
        turns = distance * (k / (2 * math.pi))
        half_angle = math.pi * (turns - np.rint(turns))
        sine = half_angle * _series(half_angle**2, _SINE)
        cosine = _series(half_angle**2, _COSINE)
        inverse = 1 / (4 * math.pi) / distance
        first[j] = (1 - 2 * sine * sine) * inverse if distance > cutoff else 0.0
        second[j] = -2 * sine * cosine * (over_distance * inverse + plain / (4 * math.pi))


@kernel
def _accumulate(target: Array, weight: float, values: Array) -> None:
    for j in range(len(values)):
        target[j] += weight * values[j]


@kernel
def fill_moments(
    k: float,
    cutoff: float,
    slope: bool,
    upper: bool,
    rows: Array,
    tests: Array,
    test_shares: Array,
    sources: Array,
    source_shares: Array,
    row_start: int,
    column_start: int,
    out: Array,
) -> None:
    """Moments between the test cells `rows` and all source cells, or with `upper` those from the row on.

    `tests` is (cell, point, 3) and `sources` is (point, 3, cell). `out` is (2, moment, moment).
    """
    test_points, test_moments = test_shares.shape
    source_points, source_moments = source_shares.shape
    count = sources.shape[2]
    values = np.zeros(2 * _CHUNK)
    potentials = np.empty((source_moments, 2 * _CHUNK))
    sums = np.empty((test_moments, source_moments, 2 * _CHUNK))
    for i in rows:
        for start in range(i if upper else 0, count, _CHUNK):
            stop = min(start + _CHUNK, count)
            width = stop - start
            sums.fill(0.0)
            for p in range(test_points):
                potentials.fill(0.0)
                for q in range(source_points):
                    x, y, z = sources[q, 0, start:stop], sources[q, 1, start:stop], sources[q, 2, start:stop]
                    green_row(k, cutoff, slope, tests[i, p], x, y, z, values[:width], values[width:])
                    for n in range(source_moments):
                        _accumulate(potentials[n], source_shares[q, n], values[: 2 * width])
                for m in range(test_moments):
                    for n in range(source_moments):
                        _accumulate(sums[m, n], test_shares[p, m], potentials[n, : 2 * width])
            for part in range(2):
                for m in range(test_moments):
                    row = out[part, row_start + test_moments * i + m]
                    for j in range(width):
                        column = column_start + source_moments * (start + j)
                        for n in range(source_moments):
                            row[column + n] = sums[m, n, part * width + j]


@kernel
def add_blocks(out: Array, rows: Array, columns: Array, blocks: Array, weight: float) -> None:
    for pair in range(len(rows)):
        for m in range(blocks.shape[1]):
            for n in range(blocks.shape[2]):
                out[rows[pair] + m, columns[pair] + n] += weight * blocks[pair, m, n]


@kernel
def copy_upper_to_lower(out: Array) -> None:
    size = len(out)
    for top in range(0, size, 32):
        for left in range(0, top + 1, 32):
            for i in range(top, min(top + 32, size)):
                for j in range(left, min(left + 32, i)):
                    out[i, j] = out[j, i]


@kernel
def green_between(k: float, slope: bool, tests: Array, sources: Array) -> Array:
    """`green_row` for all pairs of `tests` (n, 3) and `sources` (3, m), shaped (2, n, m)."""
    out = np.empty((2, len(tests), sources.shape[1]))
    for i in range(len(tests)):
        green_row(k, 1e-12 / k, slope, tests[i], sources[0], sources[1], sources[2], out[0, i], out[1, i])
    return out


@kernel
def add_copies(matrix: Array, block: Array, rows: Array, columns: Array) -> None:
    """Add the block at each pair of index lists `rows[n]` and `columns[n]`."""
    for n in range(len(rows)):
        for i in range(block.shape[0]):
            target = matrix[rows[n, i]]
            for j in range(block.shape[1]):
                target[columns[n, j]] += block[i, j]
