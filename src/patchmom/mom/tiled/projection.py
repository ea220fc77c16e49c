"""The system of a layout in a macro basis. Coefficients are ordered by part, then instance, then vector."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.basis.terms import SINKS, channel_weights, dissipation, port_drive, scattering
from patchmom.mom.green.radiation import Emitter
from patchmom.mom.linalg.inverses import dense_solver
from patchmom.mom.linalg.matrix_kernels import add_copies
from patchmom.mom.linalg.products import Operator, product, transformed
from patchmom.mom.linalg.symmetric_factors import symmetric_solver
from patchmom.mom.tiled.basis import MacroBasis
from patchmom.mom.tiled.layout import Layout, Link
from patchmom.mom.tiled.system import Point, Vector, directions
from patchmom.runtime.threads import parallel_map, side_by_side

_LINKS_AT_A_TIME = 24
_SMALL = 3500


class Projection:
    """For a finite array. It holds for the basis as it is now."""

    def __init__(self, basis: MacroBasis, layout: Layout) -> None:
        self._basis, self.system, self.layout = basis, basis.system, layout
        self._physics = self.system.spaces[0].physics
        ranks = np.array([vectors.shape[1] for vectors in basis.vectors])
        self._starts = np.r_[0, np.cumsum(ranks * layout.counts)]
        self.size = int(self._starts[-1])
        self._damping = (
            1j * np.concatenate(list(map(np.tile, basis.damping, layout.counts)), dtype=np.float32)[:, None]
        )
        # For each kind, the coefficient that each function of each copy takes, shaped (copy, function).
        self._indices = []
        for tile, attached in zip(basis.tiles, layout.attachments, strict=True):
            firsts = np.array(
                [self._starts[each.part] + each.instances * ranks[each.part] for each in attached]
            )
            self._indices.append(np.ascontiguousarray(firsts.T[:, tile.slot] + tile.number))

    @cached_property
    def emitters(self) -> list[Emitter]:
        tiles = zip(self.system.grids, self.layout.offsets, self._indices, self._basis.tiles, strict=True)
        return [
            Emitter(grid, offsets, index, tile.on_grid[:, 1:])
            for grid, offsets, index, tile in tiles
            if index.size
        ]

    def solve(self, point: Point) -> Array:
        """Coefficients, shaped (coefficient, driven port), for one watt incident."""
        return self.solver(point)(self.drive(point))

    def solve_all(self, points: Sequence[Point]) -> dict[Point, Array]:
        """Small systems are solved side by side; a large one takes the threads, and the memory, alone."""
        solutions = parallel_map(self.solve, points) if self.size < _SMALL else map(self.solve, points)
        return dict(zip(points, solutions, strict=True))

    def solver(self, point: Point) -> Operator:
        """The inverse of the projected system, with its weakest functions damped.

        A function that mixes electric and magnetic energy can resonate where the structure does not. A loss on
        the functions that the solutions hardly use stops that, and one step of refinement takes the loss out again.
        """
        matrix = self.matrix(point)
        matrix[np.diag_indices(self.size)] += self._damping[:, 0]
        inverse = self._factorise(matrix)
        return lambda drive: inverse(drive + self._damping * inverse(drive))

    def _factorise(self, matrix: Array) -> Operator:
        return symmetric_solver(matrix)

    def drive(self, point: Point) -> Array:
        return port_drive(self._physics, point.k) * self._port_rows(point).conj().T

    def scattering(self, point: Point, coefficients: Array) -> Array:
        return scattering(self._physics, self._port_rows(point) @ coefficients)

    def matrix(self, point: Point) -> Array:
        matrix, links = np.zeros((self.size, self.size), np.complex64), self.layout.links

        def block(link: Link) -> Array:
            return self._grid_block(link, point) + (self._near_block(link, point.k) if link.near else 0)

        def add(blocks: list[tuple[Link, Array]]) -> None:
            for link, values in blocks:
                for reverse, (a, rows), (b, columns), _ in directions(link, point.beta):
                    oriented = np.ascontiguousarray(values.T if reverse else values)
                    add_copies(matrix, oriented, self._indices[a][rows], self._indices[b][columns])

        # One thread adds, since walls overlap. The others go on to the next links.
        ready: list[tuple[Link, Array]] = []
        for start in range(0, len(links), _LINKS_AT_A_TIME):
            some = links[start : start + _LINKS_AT_A_TIME]
            _, found = side_by_side(partial(add, ready), partial(parallel_map, block, some))
            ready = list(zip(some, found, strict=True))
        add(ready)
        return matrix

    def local(self, point: Point, coefficients: Array) -> list[Array]:
        """For each kind, the strength of its functions, shaped (function, copy, column)."""
        return [coefficients[index.T] for index in self._indices]

    def losses(self, point: Point, coefficients: Array) -> Array:
        """Hermitian forms, in watts, shaped (sink, column, column)."""
        count = coefficients.shape[1]
        forms = np.zeros((len(SINKS), count, count), complex)
        for space, tile, local in zip(
            self.system.spaces, self._basis.tiles, self.local(point, coefficients), strict=True
        ):
            for term, own in zip(space.local_terms, tile.local, strict=True):
                if term.sink in SINKS:
                    weighted = transformed(dissipation(term, point.k) * own, local).reshape(-1, count)
                    forms[SINKS.index(term.sink)] += product(local.reshape(-1, count).conj().T, weighted)
        return forms

    def by_part(self, coefficients: Array) -> list[Array]:
        """Views shaped (vector, instance, column)."""
        pieces = zip(np.split(coefficients, self._starts[1:-1]), self.layout.counts, strict=True)
        return [piece.reshape(count, -1, piece.shape[1]).swapaxes(0, 1) for piece, count in pieces]

    def prolong(self, coefficients: Array) -> Vector:
        return list(map(transformed, self._basis.vectors, self.by_part(coefficients.astype(complex))))

    def restrict(self, vector: Vector) -> Array:
        pieces = map(transformed, (vectors.T for vectors in self._basis.vectors), vector)
        return np.concatenate([piece.swapaxes(0, 1).reshape(-1, piece.shape[2]) for piece in pieces])

    def _port_rows(self, point: Point) -> Array:
        """The current of each port, shaped (port, coefficient)."""
        numbers = self.system.port_numbers(self.layout)
        rows = np.zeros((sum(each.size for each in numbers), self.size), np.float32)
        for tile, ports, index in zip(self._basis.tiles, numbers, self._indices, strict=True):
            np.add.at(rows, (ports[:, :, None], index[:, None]), tile.ports)
        return rows

    def _grid_block(self, link: Link, point: Point) -> Array:
        tests, sources = (self._basis.tiles[kind].on_grid for kind in (link.test_kind, link.source_kind))
        kernel = self.system.grid_kernel(self.layout, link, point)
        fields = (
            transformed(np.r_[kernel.real, kernel.imag], sources)
            * channel_weights(point.k).astype(np.float32)[:, None]
        )
        real, imaginary = tests.reshape(4 * len(tests), -1).T @ fields.reshape(2, 4 * len(tests), -1)
        return real + 1j * imaginary

    def _near_block(self, link: Link, k: float) -> Array:
        """With the local terms, for a tile and itself."""
        total = self._basis.near[link.key].at(k).astype(np.complex64)
        if link.is_self:
            for term, own in zip(
                self.system.spaces[link.test_kind].local_terms,
                self._basis.tiles[link.test_kind].local,
                strict=True,
            ):
                total += term.coefficient(k) * own
        return total


class CellProjection(Projection):
    """For a lattice, where a wall's function appears on both sides of the cell, a Floquet phase apart."""

    def __init__(self, basis: MacroBasis, layout: Layout) -> None:
        super().__init__(basis, layout)
        self._shifts = np.array([each.shift for each in layout.attachments[0]])[basis.tiles[0].slot]
        self._folding = np.eye(self.size, dtype=np.float32)[self._indices[0][0]]
        self._own = next(link for link in layout.links if link.is_self)
        self._neighbours = [link for link in layout.links if link.near and not link.is_self]
        self._offsets = np.array(
            [np.zeros(3), *(sign * link.offset for sign in (1, -1) for link in self._neighbours)]
        )
        self._near_blocks = lru_cache(maxsize=4)(self._stack_near_blocks)

    def matrix(self, point: Point) -> Array:
        total = self._grid_block(self._own, point)
        total += (
            np.exp(-1j * self._offsets @ point.beta).astype(np.complex64) @ self._near_blocks(point.k)
        ).reshape(total.shape)
        unfold = self._unfolding(point)
        return unfold.conj().T @ total @ unfold

    def _factorise(self, matrix: Array) -> Operator:
        """Off broadside, the matrix is not symmetric."""
        return dense_solver(matrix)

    def local(self, point: Point, coefficients: Array) -> list[Array]:
        return [(self._unfolding(point) @ coefficients)[:, None]]

    def _unfolding(self, point: Point) -> Array:
        """From coefficients to the strengths of the cell's functions."""
        return np.exp(-1j * self._shifts @ point.beta).astype(np.complex64)[:, None] * self._folding

    def _port_rows(self, point: Point) -> Array:
        return self._basis.tiles[0].ports @ self._unfolding(point)

    def _stack_near_blocks(self, k: float) -> Array:
        forward = [self._near_block(link, k) for link in self._neighbours]
        blocks = np.array([self._near_block(self._own, k), *forward, *(block.T for block in forward)])
        return blocks.reshape(len(blocks), -1)


def project(basis: MacroBasis, layout: Layout) -> Projection:
    return CellProjection(basis, layout) if layout.lattice else Projection(basis, layout)
