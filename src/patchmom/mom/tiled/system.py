"""The operator of a tiling, which stores each distinct pair of neighbours once.

Between near tiles, G is its real part at the middle of the band, plus that part's slope in k^2, plus a
remainder smooth enough for each tile's Chebyshev grid. Between far tiles, the grid carries all of G. So the dense
blocks serve every frequency and scan, and only the small kernel between grids is ever filled again.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.algebra import transformed
from patchmom.mom.grid import Grid
from patchmom.mom.smooth_kernels import green_between, split_coordinates
from patchmom.mom.space import Space, channel_weights, port_drive
from patchmom.mom.threads import parallel_map, thread_count
from patchmom.mom.tiled.layout import Layout, Link
from patchmom.mom.tiled.near import NearBlock
from patchmom.mom.tiled.parts import divide
from patchmom.mom.tiled.periodic_kernel import PeriodicKernel

GRID_TOLERANCE = 2e-5

# A vector of the whole tiling: for each part, an array shaped (unknown, instance, column).
Vector = list[Array]


@dataclass(frozen=True, eq=False)
class Point:
    """A wavenumber, and a Floquet wavevector (3,) that is zero for a finite array."""

    k: float
    beta: Array = field(default_factory=lambda: np.zeros(3))


class TileSystem:
    """Serves wavenumbers from `low` to `high`, on `layout` or on a smaller one of the same tiles."""

    def __init__(self, layout: Layout, spaces: Sequence[Space], low: float, high: float) -> None:
        self.spaces, self.k = spaces, float(np.sqrt((low**2 + high**2) / 2)) if high > low else low
        self.grids = [
            Grid.covering(box, high, GRID_TOLERANCE, layout.clearance(kind))
            for kind, box in enumerate(layout.bounds)
        ]
        self.to_grid = [
            grid.gather(space.cells.points, space.cells.spread).astype(np.float32)
            for grid, space in zip(self.grids, spaces, strict=True)
        ]
        near = [link for link in layout.links if link.near]
        cells = [
            (spaces[link.test_kind].cells, spaces[link.source_kind].cells.mapped(1.0, link.offset))
            for link in near
        ]
        self.near = {
            link.key: NearBlock(*pair, self.k, is_self=link.is_self, spread=(high**2 - low**2) / 2)
            for link, pair in zip(near, cells, strict=True)
        }
        own = [self.near[kind, kind, 0, 0, 0].terms[0] for kind in range(len(spaces))]
        self.tiles, self.parts = divide(layout, spaces, self.k, own)
        if layout.lattice:
            self._periodic = PeriodicKernel(
                layout.lattice, [link.offset for link in near], self.grids[0], self.k
            )

    def grid_links(self, layout: Layout) -> list[Link]:
        """In a lattice, one kernel holds every cell."""
        return [link for link in layout.links if link.is_self or not layout.lattice]

    def grid_kernel(self, layout: Layout, link: Link, point: Point) -> Array:
        k = point.k
        if layout.lattice:
            return self._periodic(k, point.beta)
        tests = split_coordinates(self.grids[link.test_kind].points)
        sources = np.ascontiguousarray(split_coordinates(self.grids[link.source_kind].points + link.offset).T)
        parts = green_between(float(k), False, tests, sources)
        if link.near:
            held = green_between(self.k, True, tests, sources)
            parts[:, 0] -= held[:, 0] + np.float32(k**2 - self.k**2) * held[:, 1]
        kernel = np.empty((len(tests), sources.shape[1]), np.complex64)
        kernel.real, kernel.imag = parts[:, 0], parts[:, 1]
        return kernel

    def expand(self, layout: Layout, vector: Vector, betas: Array) -> list[Array]:
        """For each kind of tile, all its unknowns, shaped (unknown, copy, column)."""
        expanded = []
        for tile, attached in zip(self.tiles, layout.attachments, strict=True):
            local = np.zeros((tile.space.size, len(attached[0].instances) * len(betas)), complex)
            for slot, attachment in enumerate(attached):
                values = vector[attachment.part][:, attachment.instances] * np.exp(
                    -1j * betas @ attachment.shift
                )
                tile.add_to(local, slot, values.reshape(len(values), local.shape[1]))
            expanded.append(local.reshape(len(local), -1, len(betas)))
        return expanded

    def collect(self, layout: Layout, locals_: Sequence[Array], betas: Array) -> Vector:
        """The adjoint of `expand`."""
        vector = [
            np.zeros((part.size, count, len(betas)), complex)
            for part, count in zip(self.parts, layout.counts, strict=True)
        ]
        for tile, attached, local in zip(self.tiles, layout.attachments, locals_, strict=True):
            for slot, attachment in enumerate(attached):
                values = tile.transposed(local.reshape(len(local), -1), slot).reshape(-1, *local.shape[1:])
                vector[attachment.part][:, attachment.instances] += values * np.exp(
                    1j * betas @ attachment.shift
                )
        return vector

    def residual(self, layout: Layout, points: Sequence[Point], incident: Array, vector: Vector) -> Vector:
        """What `vector` leaves of the drive by `incident` waves (port, column), with every unknown kept.

        Column n is at `points[n]`.
        """
        ks, betas = np.array([point.k for point in points]), np.array([point.beta for point in points])
        locals_ = self.expand(layout, vector, betas)
        sources = [
            transformed(space.moments, local).astype(np.complex64).reshape(-1, 4, *local.shape[1:])
            for space, local in zip(self.spaces, locals_, strict=True)
        ]
        on_grids = self._grid_potentials(layout, points, list(map(transformed, self.to_grid, sources)))
        potentials = [
            transformed(matrix.T, values) for matrix, values in zip(self.to_grid, on_grids, strict=True)
        ]
        for link in layout.links:
            if link.near:
                phases = np.exp(-1j * betas @ link.offset).astype(np.complex64)
                for reverse, (a, rows), (b, columns), phase in directions(link, phases):
                    potentials[a][:, :, rows] += self.near[link.key].times(
                        ks, sources[b][:, :, columns] * phase, reverse=reverse
                    )
        weights = np.array([channel_weights(k) for k in ks]).T[:, None]
        drives = np.array([port_drive(self.spaces[0].physics, k) for k in ks]) * incident
        residuals = []
        for space, potential, local, ports in zip(
            self.spaces, potentials, locals_, self.port_numbers(layout), strict=True
        ):
            residual = transformed(space.moments.T, (-weights * potential).reshape(-1, *local.shape[1:]))
            for term in space.local_terms:
                term.add_product(residual, -np.array([term.coefficient(k) for k in ks]), local)
            residuals.append(residual + transformed(space.ports.T, drives[ports.T]))
        return self.collect(layout, residuals, betas)

    def port_numbers(self, layout: Layout) -> list[Array]:
        """For each kind, the number in the whole tiling of each port, shaped (copy, port), from 0."""
        per_kind = np.array([space.ports.shape[0] for space in self.spaces])
        per_copy = per_kind[layout.tiling.kinds]
        firsts = np.cumsum(per_copy) - per_copy
        return [
            firsts[copies, None] + np.arange(count)
            for copies, count in zip(layout.copies, per_kind, strict=True)
        ]

    def metal_currents(self, layout: Layout, vector: Vector, beta: Array) -> Array:
        """Current density (triangle, corner, 3) of one column, on the triangles of `metal_corners`."""
        locals_ = self.expand(layout, vector, beta[None])
        by_kind = [
            space.metal_currents(local[:, :, 0]) for space, local in zip(self.spaces, locals_, strict=True)
        ]
        return np.concatenate([np.moveaxis(each, 3, 0).reshape(-1, 3, 3) for each in by_kind])

    def _grid_potentials(self, layout: Layout, points: Sequence[Point], sources: list[Array]) -> list[Array]:
        tasks = [(point, link) for point in dict.fromkeys(points) for link in self.grid_links(layout)]
        workers = thread_count()

        def share(first: int) -> list[Array]:
            potentials = [np.zeros_like(source) for source in sources]
            for point, link in tasks[first::workers]:
                kernel, at_point = (
                    self.grid_kernel(layout, link, point),
                    np.flatnonzero([each is point for each in points]),
                )
                for reverse, (a, rows), (b, columns), _ in directions(link, point.beta):
                    seen = sources[b][:, :, columns[:, None], at_point]
                    values = (kernel.T if reverse else kernel) @ seen.reshape(len(seen), -1)
                    potentials[a][:, :, rows[:, None], at_point] += values.reshape(-1, *seen.shape[1:])
            return potentials

        return [np.sum(shares, axis=0) for shares in zip(*parallel_map(share, range(workers)), strict=True)]


def port_positions(layout: Layout, spaces: Sequence[Space]) -> Array:
    own = [space.port_positions for space in spaces]
    return np.concatenate(
        [own[kind] + offset for kind, offset in zip(layout.tiling.kinds, layout.tiling.offsets, strict=True)]
    )


def metal_corners(layout: Layout, spaces: Sequence[Space]) -> Array:
    """Every metal triangle of the tiling, shaped (triangle, corner, 3), kind by kind."""
    placed = [
        offsets[:, None, None] + space.metal_corners
        for space, offsets in zip(spaces, layout.offsets, strict=True)
    ]
    return np.concatenate([each.reshape(-1, 3, 3) for each in placed])


def directions(
    link: Link, phase: Array
) -> Iterator[tuple[bool, tuple[int, Array], tuple[int, Array], Array]]:
    """Whether reversed, the tests, the sources and the phase: for a link and then for its reverse."""
    tests, sources = (link.test_kind, link.tests), (link.source_kind, link.sources)
    yield False, tests, sources, phase
    if not link.is_self:
        yield True, sources, tests, phase.conj()
