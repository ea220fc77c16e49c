"""The operator of a tiling, which stores each distinct pair of neighbours once.

Between near tiles, G is its real part at the middle of the band, plus that part's slope in k^2, plus a
remainder smooth enough for each tile's Chebyshev grid. Between far tiles, the grid carries all of G. So the dense
blocks serve every frequency and scan, and only the small kernel between grids is ever filled again.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial, reduce

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.basis.space import Space
from patchmom.mom.basis.terms import channel_weights, port_drive
from patchmom.mom.cell import Point
from patchmom.mom.green.grid import Grid
from patchmom.mom.green.smooth_kernels import green_between, split_coordinates
from patchmom.mom.linalg.matrix_kernels import add_to_copies
from patchmom.mom.linalg.products import Sparse, add_times, scaled, transformed
from patchmom.mom.tiled.layout import Layout, Link
from patchmom.mom.tiled.near import NearBlock
from patchmom.mom.tiled.parts import divide
from patchmom.mom.tiled.periodic_kernel import PeriodicKernel
from patchmom.mom.tiled.slots import find_slots
from patchmom.runtime.threads import parallel_map, side_by_side, spans

GRID_TOLERANCE = 2e-5
_POTENTIALS_A_TASK = 3e4

# A vector of the whole tiling: for each part, an array shaped (unknown, instance, column).
Vector = list[Array]


class TileSystem:
    """Serves wavenumbers from `low` to `high`, on `layout` or on a smaller one of the same tiles."""

    def __init__(self, layout: Layout, spaces: Sequence[Space], low: float, high: float) -> None:
        self.spaces, self.k = spaces, float(np.sqrt((low**2 + high**2) / 2)) if high > low else low
        self.grids = [
            Grid.covering(box, high, GRID_TOLERANCE, layout.clearance(kind))
            for kind, box in enumerate(layout.bounds)
        ]
        near = [link for link in layout.links if link.near]

        def gather(kind: int) -> Array:
            cells = spaces[kind].cells
            return self.grids[kind].gather(cells.points, cells.spread).astype(np.float32)

        def near_block(link: Link) -> NearBlock:
            tests = spaces[link.test_kind].cells
            sources = spaces[link.source_kind].cells.mapped(1.0, link.offset)
            return NearBlock(tests, sources, self.k, is_self=link.is_self, spread=(high**2 - low**2) / 2)

        self.tiles, blocks, self.to_grid = side_by_side(
            lambda: find_slots(layout, spaces, self.k),
            lambda: parallel_map(near_block, near),
            lambda: parallel_map(gather, range(len(spaces))),
        )
        self.near = {link.key: block for link, block in zip(near, blocks, strict=True)}
        own = [self.near[kind, kind, 0, 0, 0].terms[0] for kind in range(len(spaces))]
        self.parts = divide(layout, self.tiles, self.k, own)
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

        def of_kind(kind: int) -> Array:
            walls = [
                vector[each.part][:, each.instances] * np.exp(-1j * betas @ each.shift)
                for each in layout.attachments[kind][1:]
            ]
            width = layout.counts[kind] * len(betas)
            local = self.tiles[kind].joined(
                [each.reshape(len(each), width) for each in (vector[kind], *walls)]
            )
            return local.reshape(len(local), -1, len(betas))

        return parallel_map(of_kind, range(len(self.tiles)))

    def collect(self, layout: Layout, locals_: Sequence[Array], betas: Array) -> Vector:
        """The adjoint of `expand`."""

        def of_kind(kind: int) -> list[Array]:
            local = locals_[kind]
            slots = self.tiles[kind].split(local.reshape(len(local), -1))
            return [each.reshape(len(each), *local.shape[1:]) for each in slots]

        by_kind = parallel_map(of_kind, range(len(self.tiles)))
        vector = [slots[0] for slots in by_kind]
        for part in range(len(vector), len(self.parts)):
            vector.append(np.zeros((self.parts[part].size, layout.counts[part], len(betas)), complex))
        for slots, attached in zip(by_kind, layout.attachments, strict=True):
            for values, wall in zip(slots[1:], attached[1:], strict=True):
                vector[wall.part][:, wall.instances] += values * np.exp(1j * betas @ wall.shift)
        return vector

    def residual(self, layout: Layout, points: Sequence[Point], incident: Array, vector: Vector) -> Vector:
        """What `vector` leaves of the drive by `incident` waves (port, column), with every unknown kept.

        Column n is at `points[n]`.
        """
        ks, betas = np.array([point.k for point in points]), np.array([point.beta for point in points])
        kinds, ports = range(len(self.spaces)), self.port_numbers(layout)
        locals_ = self.expand(layout, vector, betas)
        weights = -np.array([channel_weights(k) for k in ks]).T[:, None]
        drives = np.array([port_drive(self.spaces[0].physics, k) for k in ks]) * incident

        def local_part(kind: int) -> Array:
            space = self.spaces[kind]
            residual = transformed(Sparse(space.ports.T), drives[ports[kind].T])
            for term in space.local_terms:
                term.add_product(residual, -np.array([term.coefficient(k) for k in ks]), locals_[kind])
            return residual

        def add_potentials(kind: int) -> None:
            tested = scaled(potentials[kind], weights).reshape(-1, *locals_[kind].shape[1:])
            add_times(residuals[kind], self.spaces[kind].testing, tested)

        potentials, residuals = side_by_side(
            lambda: self._potentials(layout, points, locals_), lambda: parallel_map(local_part, kinds)
        )
        parallel_map(add_potentials, kinds)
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

    def _potentials(self, layout: Layout, points: Sequence[Point], locals_: Sequence[Array]) -> list[Array]:
        """For each kind, shaped (moment, channel, copy, column)."""
        ks, betas = np.array([point.k for point in points]), np.array([point.beta for point in points])

        def moments(kind: int) -> Array:
            values = transformed(self.spaces[kind].moments, locals_[kind])
            return values.astype(np.complex64).reshape(-1, 4, *values.shape[1:])

        sources = parallel_map(moments, range(len(locals_)))
        near = [
            (self.near[link.key], *direction)
            for link in layout.links
            if link.near
            for direction in directions(link, np.exp(-1j * betas @ link.offset).astype(np.complex64))
        ]

        def near_potentials(task: tuple) -> Array:
            block, reverse, _, (kind, copies), phase = task
            seen = sources[kind].take(copies, axis=2)
            if betas.any():
                seen *= phase
            return block.times(ks, seen, reverse=reverse)

        potentials, fields = side_by_side(
            lambda: self._grid_potentials(layout, points, sources),
            lambda: parallel_map(near_potentials, near),
        )

        def add_near(kind: int, moments: slice) -> None:
            for (_, _, (tested, copies), _, _), values in zip(near, fields, strict=True):
                if tested == kind:
                    _add(potentials[kind][moments], copies, np.arange(len(points)), values[moments])

        side_by_side(
            *(
                partial(add_near, kind, some)
                for kind, each in enumerate(potentials)
                for some in spans(len(each), each.size / _POTENTIALS_A_TASK)
            )
        )
        return potentials

    def _grid_potentials(self, layout: Layout, points: Sequence[Point], sources: list[Array]) -> list[Array]:
        tasks = [(point, link) for point in dict.fromkeys(points) for link in self.grid_links(layout)]
        on_grids = list(map(transformed, self.to_grid, sources))

        def share(some: slice) -> list[Array]:
            potentials = [np.zeros_like(each) for each in on_grids]
            for point, link in tasks[some]:
                kernel = self.grid_kernel(layout, link, point)
                at_point = np.flatnonzero([each is point for each in points])
                for reverse, (a, rows), (b, copies), _ in directions(link, point.beta):
                    flat = on_grids[b].reshape(*on_grids[b].shape[:2], -1)
                    seen = flat.take((len(points) * copies[:, None] + at_point).ravel(), axis=2)
                    values = (kernel.T if reverse else kernel) @ seen.reshape(len(seen), -1)
                    _add(potentials[a], rows, at_point, values)
            return potentials

        shares = zip(*parallel_map(share, spans(len(tasks), len(tasks))), strict=True)
        return [
            transformed(matrix.T, reduce(np.add, each))
            for matrix, each in zip(self.to_grid, shares, strict=True)
        ]


def _add(potentials: Array, copies: Array, columns: Array, values: Array) -> None:
    target = potentials.reshape((-1, *potentials.shape[2:]), copy=False)
    add_to_copies(target, copies, columns, values.reshape(len(target), len(copies), len(columns)))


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
