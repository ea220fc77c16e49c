"""Compiled loops for the free-space Green's function between quadrature points."""

from __future__ import annotations

import math

import numpy as np

from patchmom.core.constants import Array
from patchmom.runtime.jit import exact_kernel, kernel

_CHUNK = 128
_SINE = tuple(np.float32((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1)) for n in range(7))
_COSINE = tuple(np.float32((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n)) for n in range(7))


def split_coordinates(points: Array) -> Array:
    """Points (..., 3) as single-precision leading and trailing parts (..., 6), so that close ones subtract well."""
    leading = points.astype(np.float32)
    return np.concatenate([leading, (points - leading).astype(np.float32)], axis=-1)


@exact_kernel
def _difference(leading: float, trailing: float, other_leading: float, other_trailing: float) -> float:
    return (leading - other_leading) + (trailing - other_trailing)


@kernel
def _series(square: float, c: tuple[float, ...]) -> float:
    return c[0] + square * (
        c[1] + square * (c[2] + square * (c[3] + square * (c[4] + square * (c[5] + square * c[6]))))
    )


@kernel
def _real_row(k: float, cutoff: float, point: Array, sources: Array, out: Array) -> None:
    """The real part of `green_row` alone."""
    x, y, z, x_rest, y_rest, z_rest = point[0], point[1], point[2], point[3], point[4], point[5]
    one, two, least = np.float32(1), np.float32(2), np.float32(cutoff**2)
    per_wavelength, scale = np.float32(k / (2 * math.pi)), np.float32(1 / (4 * math.pi))
    for j in range(sources.shape[1]):
        dx = _difference(sources[0, j], sources[3, j], x, x_rest)
        dy = _difference(sources[1, j], sources[4, j], y, y_rest)
        dz = _difference(sources[2, j], sources[5, j], z, z_rest)
        square = max(dx * dx + dy * dy + dz * dz, least)
        inverse = one / np.sqrt(square)
        turns = square * inverse * per_wavelength
        turns -= np.rint(turns)
        sine = turns * _series(turns * turns, _SINE)
        out[0, j] = (one - two * sine * sine) * scale * inverse if square > least else np.float32(0)


@kernel
def green_row(k: float, cutoff: float, slope: bool, point: Array, sources: Array, out: Array) -> None:
    """exp(-jkR) / (4 pi R) from `point` (6,) to `sources` (6, n), in a single-precision loop that vectorises.

    `out[0]` gets the real part. `out[1]` gets the imaginary part or, with `slope`, the derivative of the real
    part by k squared. Within `cutoff` the real part is zero, and the singular integrals supply it.
    """
    x, y, z, x_rest, y_rest, z_rest = point[0], point[1], point[2], point[3], point[4], point[5]
    one, two, least = np.float32(1), np.float32(2), np.float32(cutoff**2)
    per_wavelength, scale = np.float32(k / (2 * math.pi)), np.float32(1 / (4 * math.pi))
    over_distance, plain = np.float32(0 if slope else -2), np.float32(-1 / k if slope else 0)
    for j in range(sources.shape[1]):
        dx = _difference(sources[0, j], sources[3, j], x, x_rest)
        dy = _difference(sources[1, j], sources[4, j], y, y_rest)
        dz = _difference(sources[2, j], sources[5, j], z, z_rest)
        square = max(dx * dx + dy * dy + dz * dz, least)
        inverse = one / np.sqrt(square)
        turns = square * inverse * per_wavelength
        turns -= np.rint(turns)
        # These are of half the phase, where short series suffice.
        sine, cosine = turns * _series(turns * turns, _SINE), _series(turns * turns, _COSINE)
        out[0, j] = (one - two * sine * sine) * scale * inverse if square > least else np.float32(0)
        out[1, j] = sine * cosine * scale * (over_distance * inverse + plain)


def chunked(points: Array) -> Array:
    """Points (cell, point, 3) laid out for `fill_moments`: (chunk, point, 6, cell in the chunk)."""
    padded = np.pad(split_coordinates(points), ((0, -len(points) % _CHUNK), (0, 0), (0, 0)), mode="edge")
    return np.ascontiguousarray(padded.reshape(-1, _CHUNK, *padded.shape[1:]).transpose(0, 2, 3, 1))


@kernel
def fill_moments(
    k: float,
    cutoff: float,
    slope: bool,
    upper: bool,
    rows: Array,
    tests: Array,
    sources: Array,
    count: int,
    shares: Array,
    row_start: int,
    column_start: int,
    out: Array,
) -> None:
    """Moments between the test cells `rows` and `count` source cells, or with `upper` those from the row on.

    `tests` is (cell, point, 6), `shares` is (test moment, source moment, pair of points), and `out` is
    (part, moment, moment); with one part, it is the real one.
    """
    test_moments, source_moments, pairs = shares.shape
    parts = len(out)
    values = np.empty((pairs, parts, _CHUNK), np.float32)
    sums = np.empty((test_moments, source_moments, parts, _CHUNK), np.float32)
    flat_values, flat_sums = values.reshape(pairs, parts * _CHUNK), sums.reshape(-1, parts * _CHUNK)
    flat_shares = shares.reshape(-1, pairs)
    for i in rows:
        for chunk in range(i // _CHUNK if upper else 0, len(sources)):
            for p in range(tests.shape[1]):
                for q in range(sources.shape[1]):
                    pair = values[p * sources.shape[1] + q]
                    if parts == 1:
                        _real_row(k, cutoff, tests[i, p], sources[chunk, q], pair)
                    else:
                        green_row(k, cutoff, slope, tests[i, p], sources[chunk, q], pair)
            np.dot(flat_shares, flat_values, flat_sums)
            for part in range(parts):
                for m in range(test_moments):
                    row = out[
                        part,
                        row_start + test_moments * i + m,
                        column_start + source_moments * _CHUNK * chunk :,
                    ]
                    for n in range(source_moments):
                        for j in range(min(_CHUNK, count - _CHUNK * chunk)):
                            row[source_moments * j + n] = sums[m, n, part, j]


@kernel
def green_between(k: float, slope: bool, tests: Array, sources: Array) -> Array:
    """`green_row` for all pairs of `tests` (n, 6) and `sources` (6, m), shaped (n, 2, m)."""
    out = np.empty((len(tests), 2, sources.shape[1]), np.float32)
    for i in range(len(tests)):
        green_row(k, 1e-9 / k, slope, tests[i], sources, out[i])
    return out
