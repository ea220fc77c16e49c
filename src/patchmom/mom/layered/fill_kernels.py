"""Compiled loops of the layered fill: tabulated kernels between cells, and their projection onto functions."""

from __future__ import annotations

import numpy as np

from patchmom.core.constants import Array
from patchmom.runtime.jit import kernel

_MOST_IN_A_CHUNK = 32
_BLOCK = 16
# A table is interpolated through so many of its radii.
STENCIL = 6


def chunked(points: Array) -> Array:
    """Points (cell, point, 2) laid out for `fill_moments`: (chunk, axis, point and then cell in the chunk)."""
    cells = min(len(points), _MOST_IN_A_CHUNK)
    padded = np.pad(points, ((0, -len(points) % cells), (0, 0), (0, 0)), mode="edge")
    by_chunk = padded.reshape(-1, cells, *points.shape[1:]).transpose(0, 3, 2, 1)
    return np.ascontiguousarray(by_chunk).reshape(len(by_chunk), 2, -1)


@kernel
def stencils(places: Array, count: int) -> tuple[Array, Array]:
    """Lagrange interpolation among `count` even nodes: the first node for each place, and the weights from it on."""
    first, weights = np.empty(len(places), np.int32), np.empty((len(places), STENCIL))
    for n in range(len(places)):
        first[n] = min(max(int(places[n]) - (STENCIL // 2 - 1), 0), count - STENCIL)
        for own in range(STENCIL):
            weight = 1.0
            for other in range(STENCIL):
                if other != own:
                    weight *= (places[n] - first[n] - other) / (own - other)
            weights[n, own] = weight
    return first, weights


@kernel
def add_stencils(first: Array, weights: Array, shares: Array, out: Array) -> None:
    """To `out` (row, sum, node), each point's stencil times its `shares` (row, point, sum)."""
    for row in range(shares.shape[0]):
        for point in range(shares.shape[1]):
            n = row * shares.shape[1] + point
            for total in range(shares.shape[2]):
                for own in range(STENCIL):
                    out[row, total, first[n] + own] += shares[row, point, total] * weights[n, own]


@kernel
def binned(first: Array, weights: Array, values: Array) -> Array:
    """The table of `_look_up`, from the stencils of its bins' edges and four `values` at each radius.

    Row n has the values at edge n - 1, and their rise to edge n. Row 0 is left at zero.
    """
    table = np.zeros((len(first), 8), np.float32)
    before = np.zeros(4)
    for edge in range(len(first)):
        for part in range(4):
            value = 0.0
            for own in range(STENCIL):
                value += weights[edge, own] * values[first[edge] + own, part]
            if edge:
                table[edge, part], table[edge, 4 + part] = before[part], value - before[part]
            before[part] = value
    return table


@kernel
def _look_up(
    x: float, y: float, sources: Array, table: Array, shift: int, base: int, work: tuple, out: Array
) -> None:
    """Both kernels from one point to a chunk, as four real numbers for each source.

    The leading bits of a floating-point number rise with its logarithm. So those of the squared distance are the
    row of the table, and the others are the place within that row's bin, with no root and no division.
    """
    squares, bits, rows, places = work
    for j in range(len(bits)):
        squares[j] = (sources[0, j] - x) ** 2 + (sources[1, j] - y) ** 2
    mask, scale, last = (1 << shift) - 1, np.float32(1 / (1 << shift)), len(table) - 1
    for j in range(len(bits)):
        rows[j] = min(max((bits[j] >> shift) - base, 0), last)
        places[j] = np.float32(bits[j] & mask) * scale
    for j in range(len(bits)):
        # All four are read before any is written, so that they move as one. Unsigned indices need no test.
        row, place, at = rows[j], places[j], np.uint64(j)
        a, b = table[row, 0] + place * table[row, 4], table[row, 1] + place * table[row, 5]
        c, d = table[row, 2] + place * table[row, 6], table[row, 3] + place * table[row, 7]
        out[at, 0], out[at, 1], out[at, 2], out[at, 3] = a, b, c, d


@kernel
def _weigh(shares: Array, values: Array, out: Array) -> None:
    """out = shares' values"""
    for m in range(len(out)):
        for j in range(out.shape[1]):
            out[m, j] = shares[0, m] * values[0, j]
        # Two points at a time halve the traffic to memory. An even count repeats the last with no weight.
        for p in range(1, len(values), 2):
            q = min(p + 1, len(values) - 1)
            first, second = shares[p, m], shares[q, m] * np.float32(q - p)
            for j in range(out.shape[1]):
                out[m, j] += first * values[p, j] + second * values[q, j]


@kernel
def fill_moments(
    rows: Array,
    tests: Array,
    test_shares: Array,
    sources: Array,
    source_shares: Array,
    count: int,
    upper: bool,
    table: Array,
    shift: int,
    base: int,
    row_start: int,
    column_start: int,
    out: Array,
) -> None:
    """Moments between the test cells `rows` and `count` source cells, or with `upper` those from the row on.

    A row of `table` holds the four real numbers at the start of its bin, then their steps across it.
    `out` is the real view of a complex array (kernel, moment, moment).
    """
    (test_points, test_moments), (source_points, source_moments) = test_shares.shape, source_shares.shape
    cells = sources.shape[2] // source_points
    width = 4 * cells
    bits = np.empty(sources.shape[2], np.int64)
    work = bits.view(np.float64), bits, np.empty(len(bits), np.uint32), np.empty(len(bits), np.float32)
    values = np.empty((test_points, source_points * width), np.float32)
    by_source = values.reshape(test_points, -1, 4)
    inner = np.empty((test_moments, source_points * width), np.float32)
    by_point = inner.reshape(test_moments, source_points, width)
    sums = np.empty((test_moments, source_moments, width), np.float32)
    for i in rows:
        for chunk in range(i // cells if upper else 0, len(sources)):
            for p in range(test_points):
                _look_up(
                    tests[i, p, 0], tests[i, p, 1], sources[chunk], table, shift, base, work, by_source[p]
                )
            _weigh(test_shares, values, inner)
            for m in range(test_moments):
                _weigh(source_shares, by_point[m], sums[m])
            first = 2 * (column_start + source_moments * cells * chunk)
            for which in range(2):
                for m in range(test_moments):
                    row = out[which, row_start + test_moments * i + m, first:]
                    for j in range(min(cells, count - cells * chunk)):
                        for n in range(source_moments):
                            row[2 * (source_moments * j + n)] = sums[m, n, 4 * j + 2 * which]
                            row[2 * (source_moments * j + n) + 1] = sums[m, n, 4 * j + 2 * which + 1]


@kernel
def project_rows(
    blocks: Array,
    test_starts: Array,
    test_moments: Array,
    test_values: Array,
    source_starts: Array,
    source_moments: Array,
    source_values: Array,
    scalar_kernel: Array,
    x_kernel: Array,
    y_kernel: Array,
    lower: bool,
    out: Array,
) -> None:
    """Rows of the sum over the channels of L' kernel R, or with `lower` their part up to the diagonal.

    Function n has the three channels `values[entry]` on `moments[entry]`, for entries from `starts[n]` on. The
    rows are done 16 at a time, from each of `blocks` on. The kernels and `out` are real views. Charges that cancel
    must do so exactly, so the sums are in double precision.
    """
    size, span = scalar_kernel.shape[1] // 2, 256
    tested = np.empty((_BLOCK, 3, 2 * span))
    turned = np.empty((size, 3, 2 * _BLOCK))
    total = np.empty(2 * _BLOCK)
    for first in blocks:
        count = min(_BLOCK, len(out) - first)
        columns = first + count if lower else len(source_starts) - 1
        reach = 0
        for entry in range(source_starts[columns]):
            reach = max(reach, source_moments[entry] + 1)
        for left in range(0, reach, span):
            width = min(span, reach - left)
            tested.fill(0)
            for m in range(count):
                scalar, x, y = tested[m, 0], tested[m, 1], tested[m, 2]
                for entry in range(test_starts[first + m], test_starts[first + m + 1]):
                    a, b, c = test_values[entry, 0], test_values[entry, 1], test_values[entry, 2]
                    moment = test_moments[entry]
                    on_scalar = scalar_kernel[moment, 2 * left :]
                    on_x, on_y = x_kernel[moment, 2 * left :], y_kernel[moment, 2 * left :]
                    for j in range(2 * width):
                        scalar[j] += a * on_scalar[j]
                        x[j] += b * on_x[j]
                        y[j] += c * on_y[j]
            for j in range(width):
                for channel in range(3):
                    for m in range(_BLOCK):
                        turned[left + j, channel, 2 * m] = tested[m, channel, 2 * j]
                        turned[left + j, channel, 2 * m + 1] = tested[m, channel, 2 * j + 1]
        for n in range(columns):
            total.fill(0)
            for entry in range(source_starts[n], source_starts[n + 1]):
                a, b, c = source_values[entry, 0], source_values[entry, 1], source_values[entry, 2]
                seen = turned[source_moments[entry]]
                for j in range(len(total)):
                    total[j] += a * seen[0, j] + b * seen[1, j] + c * seen[2, j]
            for m in range(count):
                out[first + m, 2 * n] = total[2 * m]
                out[first + m, 2 * n + 1] = total[2 * m + 1]


def block_starts(rows: int) -> Array:
    """The first row of each block that `project_rows` takes."""
    return np.arange(0, rows, _BLOCK)
