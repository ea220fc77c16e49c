"""The operator of a tiling, which stores each distinct pair of neighbours once.

Between near tiles, G is its real part at the middle of the band, plus that part's slope in k^2, plus a
remainder smooth enough for each tile's Chebyshev grid. Between far tiles, the grid carries all of G. So the dense
blocks serve every frequency and scan, and only the small kernel between grids is ever filled again.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.algebra import times
from patchmom.mom.ewald import PeriodicGreen
from patchmom.mom.grid import Grid
from patchmom.mom.interaction import Interaction
from patchmom.mom.smooth_kernels import green_between
from patchmom.mom.space import Space, channel_weights
from patchmom.mom.threads import parallel_map, thread_count
from patchmom.mom.tiled.layout import Layout, Link
from patchmom.mom.tiled.parts import divide

GRID_TOLERANCE = 2e-5

# A vector of the whole tiling: for each part, an array shaped (unknown, instance, column).
Vector = list[Array]


class TileSystem:
    """Serves wavenumbers from `low` to `high`, on `layout` or on a smaller one of the same tiles."""

    def __init__(self, layout: Layout, spaces: Sequence[Space], low: float, high: float) -> None:
        self.spaces, self.k = spaces, float(np.sqrt((low**2 + high**2) / 2)) if high > low else low
        self.grids = [Grid.covering(box, high, GRID_TOLERANCE, layout.clearance(kind)) for kind, box in enumerate(layout.bounds)]
        self.to_grid = [
            grid.gather(space.cells.points, space.cells.spread).astype(np.float32)
            for grid, space in zip(self.grids, spaces, strict=True)
        ]
        self.near: dict[tuple[int, ...], Array] = {}
        for link in layout.links:
            if link.near:
                tests, sources = spaces[link.test_kind].cells, spaces[link.source_kind].cells.mapped(1.0, link.offset)
                block = Interaction(tests, sources, symmetric=link.is_self).fill(self.k, slope=True)
                self.near[link.key] = block if high > low else block[:1].copy()
        own = [self.near[kind, kind, 0, 0, 0][0] for kind in range(len(spaces))]
        self.tiles, self.parts = divide(layout, spaces, self.k, own)
        if layout.lattice:
            self._periodic = _PeriodicKernel(layout, self.grids[0], self.k)

    def at_wavenumber(self, terms: Array, k: float) -> Array:
        """Sum a near block, or its projection, from its value and its slope."""
        return terms[0] if len(terms) == 1 else terms[0] + np.float32(k**2 - self.k**2) * terms[1]

    def grid_links(self, layout: Layout) -> list[Link]:
        """In a lattice, one kernel holds every cell."""
        return [link for link in layout.links if link.is_self or not layout.lattice]

    def grid_kernel(self, layout: Layout, link: Link, k: float, beta: Array) -> Array:
        if layout.lattice:
            return self._periodic(k, beta)
        tests = self.grids[link.test_kind].points
        sources = np.ascontiguousarray((self.grids[link.source_kind].points + link.offset).T)
        parts = green_between(float(k), False, tests, sources)
        if link.near:
            value, slope = green_between(self.k, True, tests, sources)
            parts[0] -= value + (k**2 - self.k**2) * slope
        kernel = np.empty(parts.shape[1:], np.complex64)
        kernel.real, kernel.imag = parts
        return kernel

    def expand(self, layout: Layout, vector: Vector, betas: Array) -> list[Array]:
        """For each kind of tile, all its unknowns, shaped (unknown, copy, column)."""
        expanded = []
        for tile, attached in zip(self.tiles, layout.attachments, strict=True):
            local = np.zeros((tile.space.size, len(attached[0].instances) * len(betas)), complex)
            for slot, attachment in enumerate(attached):
                values = vector[attachment.part][:, attachment.instances] * np.exp(-1j * betas @ attachment.shift)
                tile.add_to(local, slot, values.reshape(len(values), local.shape[1]))
            expanded.append(local.reshape(len(local), -1, len(betas)))
        return expanded

    def collect(self, layout: Layout, locals_: Sequence[Array], betas: Array) -> Vector:
        """The adjoint of `expand`."""
        vector = [np.zeros((part.size, count, len(betas)), complex) for part, count in zip(self.parts, layout.counts, strict=True)]
        for tile, attached, local in zip(self.tiles, layout.attachments, locals_, strict=True):
            for slot, attachment in enumerate(attached):
                values = tile.transposed(local.reshape(len(local), -1), slot).reshape(-1, *local.shape[1:])
                vector[attachment.part][:, attachment.instances] += values * np.exp(1j * betas @ attachment.shift)
        return vector

    def times(self, layout: Layout, k: float, betas: Array, vector: Vector) -> Vector:
        """The product with every unknown kept. Column n has the Floquet wavevector `betas[n]`."""
        locals_ = self.expand(layout, vector, betas)
        sources = [
            space.sources(local.reshape(len(local), -1)).astype(np.complex64).reshape(-1, 4, *local.shape[1:])
            for space, local in zip(self.spaces, locals_, strict=True)
        ]
        on_grids = self._grid_potentials(layout, k, betas, list(map(_transformed, self.to_grid, sources)))
        potentials = [_transformed(matrix.T, field) for matrix, field in zip(self.to_grid, on_grids, strict=True)]
        for link in layout.links:
            if link.near:
                block = self.at_wavenumber(self.near[link.key], k)
                phases = np.exp(-1j * betas @ link.offset).astype(np.complex64)
                for matrix, (a, rows), (b, columns), phase in directions(link, block, phases):
                    potentials[a][:, :, rows] += _transformed(matrix, sources[b][:, :, columns] * phase)
        weights = channel_weights(k)[:, None, None]
        products = [
            (space.tested(potential * weights) + space.local(k, local.reshape(len(local), -1))).reshape(local.shape)
            for space, potential, local in zip(self.spaces, potentials, locals_, strict=True)
        ]
        return self.collect(layout, products, betas)

    def _grid_potentials(self, layout: Layout, k: float, betas: Array, sources: list[Array]) -> list[Array]:
        links = self.grid_links(layout)
        if layout.lattice:
            columns = [self.grid_kernel(layout, links[0], k, beta) @ sources[0][:, :, 0, n] for n, beta in enumerate(betas)]
            return [np.stack(columns, axis=-1)[:, :, None]]

        def share(first: int) -> list[Array]:
            potentials = [np.zeros_like(source) for source in sources]
            for link in links[first :: thread_count_outside]:
                for matrix, (a, rows), (b, columns), _ in directions(link, self.grid_kernel(layout, link, k, betas[0]), betas):
                    seen = sources[b][:, :, columns]
                    potentials[a][:, :, rows] += (matrix @ seen.reshape(len(seen), -1)).reshape(-1, *seen.shape[1:])
            return potentials

        thread_count_outside = thread_count()
        return [np.sum(shares, axis=0) for shares in zip(*parallel_map(share, range(thread_count_outside)), strict=True)]


def directions(link: Link, block: Array, phase: Array) -> Iterator[tuple[Array, tuple[int, Array], tuple[int, Array], Array]]:
    """A link's block with its tests, sources and phase; then the same for its reverse."""
    tests, sources = (link.test_kind, link.tests), (link.source_kind, link.sources)
    yield block, tests, sources, phase
    if not link.is_self:
        yield block.T, sources, tests, phase.conj()


def _transformed(matrix: Array, values: Array) -> Array:
    return times(matrix, values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


class _PeriodicKernel:
    """The periodic Green's function between a cell's grid points, less what the near blocks hold."""

    def __init__(self, layout: Layout, grid: Grid, k: float) -> None:
        self._lattice, self._k = layout.lattice, k
        self._near = np.array([sign * link.offset for link in layout.links if link.near for sign in (1, -1)])
        self._separations, index = [], np.zeros((len(grid.points),) * 2, np.int32)
        for axis, (nodes, position) in enumerate(zip(grid.axes, np.indices([len(n) for n in grid.axes]).reshape(3, -1), strict=True)):
            differences = np.subtract.outer(nodes, nodes)
            differences = abs(differences) if axis == 2 else differences
            first, inverse = np.unique(np.round(differences * k, 11), return_index=True, return_inverse=True)[1:]
            self._separations.append(differences.ravel()[first])
            index = len(first) * index + inverse.reshape(differences.shape)[np.ix_(position, position)].astype(np.int32)
        self._index = index
        self._table = lru_cache(maxsize=4)(self._tabulate)

    def __call__(self, k: float, beta: Array) -> Array:
        return self._table(k)(beta).astype(np.complex64).ravel().take(self._index)

    def _tabulate(self, k: float) -> PeriodicGreen:
        assert self._lattice is not None
        green = PeriodicGreen(self._lattice, k, *self._separations, tolerance=1e-8)
        near = np.isclose(green.images[:, None] * k, self._near * k, rtol=0, atol=1e-9).all(axis=2).any(axis=1)
        distance = green.distances[near]
        value, slope = np.cos(self._k * distance) / distance, -np.sin(self._k * distance) / (2 * self._k)
        green.spatial[near] -= (value + (k**2 - self._k**2) * slope) / (4 * np.pi)
        return green
