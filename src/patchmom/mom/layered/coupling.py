"""The moments of the layered kernels between two sets of sources, and the matrix between their functions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from scipy import sparse

from patchmom.core.constants import Array
from patchmom.mom.layered import fill_kernels as compiled
from patchmom.mom.layered.near import Near, NearLines, NearTriangles, Transposed
from patchmom.mom.layered.near_holes import NearCopper, NearHoles, NearPins
from patchmom.mom.layered.sources import CHANNELS, FLAT, HOLE, LINE, POINT, Group, Sources
from patchmom.mom.layered.stack import Stack
from patchmom.mom.layered.tables import Radii, Tables
from patchmom.mom.linalg.products import Sparse
from patchmom.mom.linalg.products import product as dense_product
from patchmom.runtime.threads import parallel_map, thread_count

# The moments of the scalar and the vector kernel; or of the scalar one and those for x and for y.
Kernels = Array | Sequence[Array]

# The tables start at these shares of the smallest cell and of the thinnest layer.
_NEAREST_PER_CELL, _NEAREST_PER_LAYER = 1e-4, 1e-3
# The lookup has at least 2^8 bins to a doubling of rho^2, and no bin spans more than this phase.
_LEAST_BIN_BITS, _BIN_PHASE = 8, 0.02
_MANTISSA_BITS = 52
_TILE = 256


def radii_for(
    stack: Stack, sources: Sequence[Sources], farthest: float, lowest: float, highest: float
) -> Radii:
    """Radii for these sources up to a distance, and for free-space wavenumbers from `lowest` to `highest`."""
    cells = [group.lengths.min() for each in sources for group in each.groups if group.kind != POINT]
    thinnest = np.diff([0.0, *stack.heights]).min()
    nearest = min(_NEAREST_PER_CELL * min(cells, default=np.inf), _NEAREST_PER_LAYER * thinnest)
    return Radii(nearest, farthest, lowest, highest, stack.densest)


class StackInteraction:
    """The near integrals are done once, here; `fill` adds what depends on frequency.

    Without `sources` the tests are coupled to themselves, and only half of the work is done. `symmetric`
    promises the same of other sources, such as the tests' mirror image. Points take no near integrals.
    """

    def __init__(
        self,
        stack: Stack,
        radii: Radii,
        tests: Sources,
        sources: Sources | None = None,
        *,
        symmetric: bool = False,
    ) -> None:
        self._symmetric = symmetric or sources is None
        self._tests, self._sources = tests, sources or tests
        both = np.r_[tests.bounds, self._sources.bounds]
        widest = float(np.linalg.norm(np.maximum(both[1] - both[2], both[3] - both[0])))
        self._lookup = Lookup(radii, min(widest, radii.farthest))
        self._chunks = [compiled.chunked(group.points) for group in self._sources.groups]
        self._near: dict[tuple[int, int], Near | None] = {}
        for (a, test), (b, source) in product(enumerate(tests.groups), enumerate(self._sources.groups)):
            if not (self._symmetric and b < a):
                self._near[a, b] = _near(test, source, stack, radii, self._symmetric and a == b)

    def fill(self, tables: Tables, out: Array | None = None, *, singular_as: Tables | None = None) -> Array:
        """The scalar and the vector kernel in single precision, shaped (kernel, test moment, source moment).

        `singular_as` differs from `tables` by something smooth. It gives the corrections to the point rule.
        """
        out = np.empty((2, self._tests.size, self._sources.size), np.complex64) if out is None else out
        for a, b in self._near:
            test, source = self._tests.groups[a], self._sources.groups[b]
            for p, q in product(range(len(test.profiles)), range(len(source.profiles))):
                if not (self._symmetric and a == b and q < p):
                    self._fill_block(tables, singular_as or tables, (a, b), (p, q), out)
        if self._symmetric:
            parallel_map(_copy_upper_to_lower, out)
        return out

    def _fill_block(
        self,
        tables: Tables,
        singular_as: Tables,
        groups: tuple[int, int],
        profiles: tuple[int, int],
        out: Array,
    ) -> None:
        (a, b), (p, q), near = groups, profiles, self._near[groups]
        test, source = self._tests.groups[a], self._sources.groups[b]
        top, left = self._tests.starts[a] + p * test.moments, self._sources.starts[b] + q * source.moments
        values, singular = tables.between(test.profiles[p], source.profiles[q])
        # Near lines are overwritten below, so their lookup need not come close.
        lines = [group.lengths.min() for group in (test, source) if group.kind == LINE]
        closest = max(lines, default=0.0) / 4 if {test.kind, source.kind} <= {LINE, FLAT} else 0.0
        arguments = (
            test.points,
            test.shares.astype(np.float32),
            self._chunks[b],
            source.shares.astype(np.float32),
            len(source.corners),
            self._symmetric and (a, p) == (b, q),
            *self._lookup.table(values, singular, closest),
            top,
            left,
            out.view(np.float32),
        )
        threads = thread_count() if test.moments * source.moments > _TILE**2 else 1
        shares = [np.arange(first, len(test.corners), threads) for first in range(threads)]
        if near is None or near.adds or len(near.pairs) < len(test.corners) * len(source.corners):
            parallel_map(lambda rows: compiled.fill_moments(rows, *arguments), shares)
        if near is None or not len(near.pairs):
            return

        pairs, moments = (
            near.pairs,
            near.moments(singular_as if near.adds else tables, test.profiles[p], source.profiles[q]),
        )
        height, width = moments.shape[1:3]
        rows = top + height * pairs[:, 0, None, None] + np.arange(height)[:, None]
        columns = left + width * pairs[:, 1, None, None] + np.arange(width)
        places = rows * out.shape[2] + columns
        for which, flat in enumerate(out.reshape(2, -1)):
            flat[places] = moments[..., which] + (flat[places] if near.adds else 0)


@dataclass(frozen=True, eq=False)
class MomentMap:
    """A real map from functions to moments. `matrix` has rows (moment, channel); the rest is it by function."""

    matrix: Sparse
    starts: Array
    moments: Array
    values: Array

    @classmethod
    def of(cls, matrix: Sparse) -> MomentMap:
        blocks = sparse.bsr_array(Sparse(matrix.T), blocksize=(1, CHANNELS))
        values = np.ascontiguousarray(blocks.data[:, 0], float)
        return cls(matrix, blocks.indptr.astype(np.int64), blocks.indices.astype(np.int64), values)

    @property
    def size(self) -> int:
        return int(self.matrix.shape[1])


def project(
    green: Kernels, tests: MomentMap, sources: MomentMap | None = None, dtype: type = np.complex128
) -> Array:
    """The matrix between functions. Without `sources` it is symmetric, and only its lower triangle is made."""
    right = sources or tests
    out: Array = np.zeros((tests.size, right.size), dtype)
    maps = [array for each in (tests, right) for array in (each.starts, each.moments, each.values)]
    arguments = (
        *maps,
        *(green[n].view(np.float32) for n in (0, 1, -1)),
        sources is None,
        out.view(out.real.dtype),
    )
    starts = compiled.block_starts(tests.size)
    shares = [starts[first :: thread_count()].copy() for first in range(thread_count())]
    parallel_map(lambda blocks: compiled.project_rows(blocks, *arguments), shares)
    return out


def potentials(green: Kernels, moments: Array) -> Array:
    """`green` times source moments. Both they and the outcome have rows (moment, channel)."""
    count = moments.shape[1]
    by_channel = moments.reshape(-1, CHANNELS * count).astype(np.complex64)
    out = np.empty((len(green[0]), CHANNELS * count), complex)
    stops = count * np.r_[: len(green), CHANNELS]
    for kernel, (start, stop) in zip(green, pairwise(stops), strict=True):
        out[:, start:stop] = dense_product(kernel, by_channel[:, start:stop])
    return out.reshape(-1, count)


class Lookup:
    """Tables spread over the fine bins that `fill_kernels` reads. Bin 0 is all below the first edge."""

    def __init__(self, radii: Radii, farthest: float) -> None:
        bits = max(_LEAST_BIN_BITS, math.ceil(math.log2(radii.wavenumber * farthest / (2 * _BIN_PHASE) + 1)))
        self._shift = _MANTISSA_BITS - bits
        self._first, last = np.array([radii.nearest**2, farthest**2]).view(np.int64) >> self._shift
        self._edges = np.sqrt((np.arange(self._first, max(last, self._first) + 2) << self._shift).view(float))
        self._stencils = radii.stencils(self._edges)

    def table(self, values: Array, singular: Array, closest: float) -> tuple[Array, int, int]:
        """The bins from the distance `closest` on, with the shift and the base that number them."""
        start = min(int(np.searchsorted(self._edges, closest)), len(self._edges) - 2)
        first, weights = self._stencils
        table = compiled.binned(first[start:], weights[start:], np.ascontiguousarray(values).view(float))
        # Where two points coincide, the near integrals supply the singular part.
        regular = weights[start] @ values[first[start] :][: compiled.STENCIL] - singular / self._edges[start]
        table[0, :4] = regular.view(float)
        return table, self._shift, int(self._first) + start - 1


def _near(test: Group, source: Group, stack: Stack, radii: Radii, upper: bool) -> Near | None:
    kinds = test.kind, source.kind
    if kinds == (FLAT, FLAT):
        return NearTriangles(test, source, stack, radii, upper)
    if kinds in ((LINE, LINE), (LINE, FLAT)):
        return NearLines(test, source, radii)
    if kinds == (HOLE, HOLE):
        return NearHoles(test, source, radii)
    if kinds == (HOLE, LINE):
        return NearPins(test, source, radii)
    if kinds == (HOLE, FLAT):
        return NearCopper(test, source, radii)
    if kinds in ((FLAT, LINE), (LINE, HOLE), (FLAT, HOLE)):
        near = _near(source, test, stack, radii, upper)
        return near and Transposed(near)
    return None


def _copy_upper_to_lower(matrix: Array) -> None:
    for top in range(0, len(matrix), _TILE):
        rows = slice(top, top + _TILE)
        for left in range(0, top, _TILE):
            matrix[rows, left : left + _TILE] = matrix[left : left + _TILE, rows].T
        tile = matrix[rows, rows]
        tile[:] = np.where(np.tri(len(tile), dtype=bool), tile.T, tile)
