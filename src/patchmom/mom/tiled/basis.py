"""Macro basis functions: a few real vectors for each part, shared by all its instances, and the system in them.

Real vectors keep the projected system reciprocal and passive, however few of them there are.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.algebra import product, times, transformed
from patchmom.mom.matrix_kernels import add_copies
from patchmom.mom.space import SINKS, channel_weights, dissipation
from patchmom.mom.threads import parallel_map
from patchmom.mom.tiled.layout import Layout, Link
from patchmom.mom.tiled.near import ProjectedBlock, combined
from patchmom.mom.tiled.parts import TileParts
from patchmom.mom.tiled.system import Point, TileSystem, Vector, directions

_LINKS_AT_A_TIME = 64


class _TileBasis:
    """The functions that live on one kind of tile. Function n is vector `number[n]` of the part in `slot[n]`.

    `on_grid` is shaped (node, channel, function); `local` holds each local term.
    """

    def __init__(self, tile: TileParts, to_grid: Array) -> None:
        self._tile, self._to_grid, space = tile, to_grid, tile.space
        self.slot, self.number = np.zeros(0, int), np.zeros(0, int)
        self.rows = np.zeros((0, space.size))
        self.on_grid = np.zeros((len(to_grid), 4, 0), np.float32)
        self.local = np.zeros((len(space.local_terms), 0, 0))
        self.ports = np.zeros((space.ports.shape[0], 0))

    def extend(self, fresh: Sequence[Array]) -> Array:
        """Add vectors to each slot, and return their moments."""
        space, widths, known = self._tile.space, [vectors.shape[1] for vectors in fresh], len(self.slot)
        columns = np.zeros((space.size, sum(widths)))
        for slot, (vectors, stop) in enumerate(zip(fresh, np.cumsum(widths), strict=True)):
            self._tile.add_to(columns[:, stop - widths[slot] : stop], slot, vectors)
            self.number = np.r_[self.number, np.count_nonzero(self.slot == slot) + np.arange(widths[slot])]
            self.slot = np.r_[self.slot, np.full(widths[slot], slot)]
        self.rows = np.r_[self.rows, columns.T]
        sources = times(space.moments, columns).astype(np.float32).reshape(space.cells.size, 4, -1)
        on_grid = transformed(self._to_grid, sources)
        self.on_grid = np.dstack([self.on_grid, on_grid])
        self.ports = np.c_[self.ports, space.ports @ columns]
        self.local = np.pad(self.local, ((0, 0), (0, sum(widths)), (0, sum(widths))))
        for matrix, term in zip(self.local, space.local_terms, strict=True):
            if term.factor.shape[0] < len(self.rows):
                used, factor = term.compact
                weighted = factor @ self.rows[:, used].T
                matrix[:] = weighted.T @ weighted
            else:
                weighted = np.zeros_like(columns)
                term.add_product(weighted, 1.0, columns)
                matrix[:, known:] = product(self.rows, weighted)
                matrix[known:] = matrix[:, known:].T.copy()
        return sources

    def combine(self, mixes: Sequence[Array]) -> Array:
        """Replace the vectors of each slot by combinations of them, and return the change of basis."""
        widths = [mix.shape[1] for mix in mixes]
        slot, change = np.repeat(np.arange(len(mixes)), widths), np.zeros((len(self.slot), sum(widths)))
        for number, mix in enumerate(mixes):
            change[np.ix_(self.slot == number, slot == number)] = mix
        self.slot, self.number = slot, np.concatenate([np.arange(width) for width in widths])
        self.rows, self.ports, self.local = (
            product(change.T, self.rows),
            self.ports @ change,
            change.T @ self.local @ change,
        )
        self.on_grid = combined(self.on_grid, change)
        return change


class MacroBasis:
    """`vectors[part]` is orthonormal in the part's energy.

    Coefficients are ordered by part, then instance, then vector.
    """

    def __init__(self, system: TileSystem, layout: Layout) -> None:
        self.system = system
        self._parts_of = [[attachment.part for attachment in attached] for attached in layout.attachments]
        self.vectors = [np.zeros((part.size, 0)) for part in system.parts]
        self.tiles = list(map(_TileBasis, system.tiles, system.to_grid))
        self._near = {key: ProjectedBlock(block) for key, block in system.near.items()}

    def extend(self, fresh: Sequence[Array]) -> None:
        self.vectors = [np.c_[old, new] for old, new in zip(self.vectors, fresh, strict=True)]
        sources = [
            tile.extend([fresh[part] for part in parts])
            for tile, parts in zip(self.tiles, self._parts_of, strict=True)
        ]
        for key, block in self._near.items():
            block.extend(sources[key[0]], sources[key[1]])

    def combine(self, mixes: Sequence[Array]) -> None:
        self.vectors = list(map(product, self.vectors, mixes))
        changes = [
            tile.combine([mixes[part] for part in parts])
            for tile, parts in zip(self.tiles, self._parts_of, strict=True)
        ]
        for key, block in self._near.items():
            block.combine(changes[key[0]], changes[key[1]])

    def starts(self, layout: Layout) -> Array:
        return np.cumsum(
            [0]
            + [vectors.shape[1] * count for vectors, count in zip(self.vectors, layout.counts, strict=True)]
        )

    def indices(self, layout: Layout) -> list[Array]:
        """For each kind, the coefficient that each function of each copy takes, shaped (copy, function)."""
        starts, found = self.starts(layout), []
        for tile, attached in zip(self.tiles, layout.attachments, strict=True):
            firsts = [
                starts[each.part] + each.instances * self.vectors[each.part].shape[1] for each in attached
            ]
            found.append(np.ascontiguousarray(np.array(firsts).T[:, tile.slot] + tile.number))
        return found

    def phases(self, layout: Layout, kind: int, beta: Array) -> Array:
        """The Floquet factor of each function of a tile."""
        return np.exp(-1j * np.array([each.shift for each in layout.attachments[kind]]) @ beta)[
            self.tiles[kind].slot
        ]

    def by_part(self, layout: Layout, coefficients: Array) -> list[Array]:
        """Views shaped (vector, instance, column)."""
        pieces = np.split(coefficients, self.starts(layout)[1:-1])
        return [
            p.reshape(count, -1, p.shape[1]).swapaxes(0, 1)
            for p, count in zip(pieces, layout.counts, strict=True)
        ]

    def prolong(self, layout: Layout, coefficients: Array) -> Vector:
        return list(map(transformed, self.vectors, self.by_part(layout, coefficients.astype(complex))))

    def restrict(self, vector: Vector) -> Array:
        pieces = [
            transformed(vectors.T, values) for vectors, values in zip(self.vectors, vector, strict=True)
        ]
        return np.concatenate([piece.swapaxes(0, 1).reshape(-1, piece.shape[2]) for piece in pieces])

    def matrix(self, layout: Layout, point: Point) -> Array:
        k, beta = point.k, point.beta
        indices, weights = self.indices(layout), channel_weights(k).astype(np.float32)
        matrix = np.zeros((self.starts(layout)[-1],) * 2, np.complex64)
        on_grid = set(self.system.grid_links(layout))
        weighted = [
            (tile.on_grid * weights[:, None]).reshape(4 * len(tile.on_grid), -1).T for tile in self.tiles
        ]

        def block(link: Link) -> Array:
            tests, sources = self.tiles[link.test_kind], self.tiles[link.source_kind]
            total = np.zeros((len(tests.slot), len(sources.slot)), np.complex64)
            if link in on_grid:
                kernel, flat = (
                    self.system.grid_kernel(layout, link, point),
                    sources.on_grid.reshape(len(sources.on_grid), -1),
                )
                for part, target in ((kernel.real, total.real), (kernel.imag, total.imag)):
                    target += weighted[link.test_kind] @ (np.ascontiguousarray(part) @ flat).reshape(
                        4 * len(kernel), -1
                    )
            if link.near:
                total.real += self._near[link.key].at(k)
            if link.is_self:
                terms = self.system.spaces[link.test_kind].local_terms
                total += sum(term.coefficient(k) * own for term, own in zip(terms, tests.local, strict=True))
            return total

        links = [link for link in layout.links if link.near or link in on_grid]
        phases = self.phases(layout, 0, beta) if layout.lattice else None
        for start in range(0, len(links), _LINKS_AT_A_TIME):
            some = links[start : start + _LINKS_AT_A_TIME]
            for link, total in zip(
                some, map(block, some) if layout.lattice else parallel_map(block, some), strict=True
            ):
                for reverse, (a, rows), (b, columns), phase in directions(
                    link, np.exp(-1j * beta @ link.offset)
                ):
                    values = total.T if reverse else total
                    if phases is not None:
                        values = values * np.outer(
                            (phase * phases.conj()).astype(np.complex64), phases.astype(np.complex64)
                        )
                    add_copies(matrix, np.ascontiguousarray(values), indices[a][rows], indices[b][columns])
        return matrix

    def port_rows(self, layout: Layout, beta: Array) -> Array:
        """The current of each port, shaped (port, coefficient)."""
        numbers = self.system.port_numbers(layout)
        rows = np.zeros((sum(each.size for each in numbers), self.starts(layout)[-1]), np.complex64)
        for kind, (tile, ports, index) in enumerate(
            zip(self.tiles, numbers, self.indices(layout), strict=True)
        ):
            np.add.at(rows, (ports[:, :, None], index[:, None]), tile.ports * self.phases(layout, kind, beta))
        return rows

    def losses(self, layout: Layout, k: float, beta: Array, coefficients: Array) -> Array:
        """Hermitian forms, in watts, shaped (sink, column, column)."""
        count = coefficients.shape[1]
        forms = np.zeros((len(SINKS), count, count), complex)
        for kind, (tile, index) in enumerate(zip(self.tiles, self.indices(layout), strict=True)):
            local = (coefficients[index.T] * self.phases(layout, kind, beta)[:, None, None]).reshape(
                len(tile.slot), -1
            )
            for term, own in zip(self.system.spaces[kind].local_terms, tile.local, strict=True):
                if term.sink in SINKS:
                    weighted = times(dissipation(term, k) * own, local).reshape(-1, count)
                    forms[SINKS.index(term.sink)] += product(local.reshape(-1, count).conj().T, weighted)
        return forms
