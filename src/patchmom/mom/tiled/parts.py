"""The interiors and the walls among which a tiling's unknowns are divided.

A wall's unknowns are continued into the tiles on both sides with the least energy. So any vector of a part is
a physical current by itself, and leaving some out never strands charge on a wall.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.mom.algebra import Operator, Sparse, add_times, product, scatter, times
from patchmom.mom.green_matrix import add_upper_projections
from patchmom.mom.inverses import dense_solver, positive_solver
from patchmom.mom.matrix_kernels import copy_upper_to_lower
from patchmom.mom.space import Space
from patchmom.mom.symmetric_factors import symmetric_solver
from patchmom.mom.threads import parallel_map, side_by_side
from patchmom.mom.tiled.layout import Layout


class Part:
    """`energy` is the Gram matrix of its unknowns.

    Its own surface block is `electric` - `magnetic`. Their sum has no resonances, so that is what is inverted.
    """

    def __init__(
        self,
        energy: Sparse | Array,
        on_surface: Array,
        electric: Array,
        magnetic: Array,
        solve_volume: Operator,
    ) -> None:
        self.energy, self.size = energy, energy.shape[0]
        self._on_surface, self._in_volume = on_surface, np.setdiff1d(np.arange(self.size), on_surface)
        self._electric, self._solve_surface, self._solve_volume = (
            electric,
            symmetric_solver(electric + magnetic),
            solve_volume,
        )

    def steps(self, residual: Array) -> Array:
        """A rough solution for the residual, as its charge, its loops and its volume current: (unknown, 3, column)."""
        steps = np.zeros((self.size, 3, residual.shape[1]), residual.dtype)

        def on_surface() -> None:
            both = self._solve_surface(residual[self._on_surface])
            charge = self._solve_surface(times(self._electric, both))
            steps[self._on_surface, 0], steps[self._on_surface, 1] = charge, charge - both

        steps[self._in_volume, 2], _ = side_by_side(
            lambda: self._solve_volume(residual[self._in_volume]), on_surface
        )
        return steps

    def precondition(self, residual: Array) -> Array:
        return self.steps(residual).sum(axis=1)


class _Extension:
    """Continues the walls' unknowns into one range of `rows` of a tile: the surface or the volume.

    `chosen` says which of the walls' unknowns, taken one wall after another, lie in that range.
    """

    def __init__(self, energy: Sparse, rows: slice, inner: Array, on_walls: Array) -> None:
        self.rows, self.solve = rows, positive_solver(energy[inner][:, inner])
        self.chosen = np.flatnonzero((on_walls >= rows.start) & (on_walls < rows.stop))
        unknowns = on_walls[self.chosen]
        self.matrix = np.zeros((rows.stop - rows.start, len(unknowns)))
        self.matrix[unknowns - rows.start, np.arange(len(unknowns))] = 1
        self.matrix[inner - rows.start] = self.solve((-energy[inner][:, unknowns]).toarray())
        self.energy = energy[unknowns][:, rows] @ self.matrix


class TileParts:
    """One kind of tile, split into slots: its interior first, and then each wall."""

    def __init__(self, space: Space, wall_unknowns: Sequence[Array], k: float, own_green: Array) -> None:
        self.space, interior = space, np.flatnonzero(space.wall < 0)
        self._embedding = scatter(1, interior, np.arange(len(interior)), (space.size, len(interior)))
        self._restriction = Sparse(self._embedding.T)
        energy = Sparse(space.surface_energy(k) + space.volume_energy)
        on_walls = np.concatenate([interior[:0], *wall_unknowns])
        stops = np.cumsum([0, *map(len, wall_unknowns)])
        self._walls = list(map(slice, stops, stops[1:]))
        inner, in_volume = np.split(interior, [np.searchsorted(interior, space.surface_size)])
        volume, surface, blocks, own_energy = side_by_side(
            lambda: _Extension(energy, slice(space.surface_size, space.size), in_volume, on_walls),
            lambda: _Extension(energy, slice(0, space.surface_size), inner, on_walls),
            lambda: _surface_blocks(space, k, own_green),
            lambda: Sparse(energy[interior][:, interior]),
        )
        self._extensions = volume, surface

        gram, own = np.zeros((len(on_walls),) * 2), np.zeros((2, len(on_walls), len(on_walls)))
        for each in self._extensions:
            square = np.ix_(each.chosen, each.chosen)
            gram[square] = own[0][square] = (each.energy + each.energy.T) / 2
        for target, block in zip(own, blocks, strict=True):
            target[square] = surface.matrix.T @ product(block, surface.matrix)
        self.wall_energies = [gram[wall, wall].copy() for wall in self._walls]
        self.wall_blocks = [own[:, wall, wall].copy() for wall in self._walls]
        self.wall_on_surface = [unknowns < space.surface_size for unknowns in wall_unknowns]
        electric, magnetic = parallel_map(lambda block: block.take(inner, 0).take(inner, 1), blocks)
        del blocks, block
        self.part = Part(own_energy, np.arange(len(inner)), electric, magnetic, volume.solve)

    def joined(self, slots: Sequence[Array]) -> Array:
        """Columns of the whole tile, as the sum of columns for each slot."""
        interior, traces = slots[0], np.concatenate([slots[0][:0], *slots[1:]])
        local = np.empty((self.space.size, interior.shape[1]), interior.dtype)
        for each in self._extensions:
            product(each.matrix, traces[each.chosen].view(float), local[each.rows].view(float))
        add_times(local, self._embedding, interior)
        return local

    def placed(self, slot: int, values: Array) -> Array:
        """Real columns of one slot as columns of the whole tile."""
        if not slot:
            return times(self._embedding, values)
        wall, local = self._walls[slot - 1], np.empty((self.space.size, values.shape[1]))
        for each in self._extensions:
            own = slice(*np.searchsorted(each.chosen, (wall.start, wall.stop)))
            product(each.matrix[:, own], values[each.chosen[own] - wall.start], local[each.rows])
        return local

    def split(self, local: Array) -> list[Array]:
        """The transpose of `joined`."""
        traces = np.empty((sum(len(each.chosen) for each in self._extensions), local.shape[1]), local.dtype)
        for each in self._extensions:
            traces[each.chosen] = times(each.matrix.T, local[each.rows])
        return [times(self._restriction, local), *(traces[wall] for wall in self._walls)]


def _surface_blocks(space: Space, k: float, own_green: Array) -> Array:
    """The electric and the magnetic energy of a tile's surface unknowns, with loads counted as magnetic."""
    electric, magnetic = blocks = np.zeros((2, space.surface_size, space.surface_size))
    charge, current = np.array([1.0, 0, 0, 0]), k**2 * np.array([0.0, 1, 1, 1])
    add_upper_projections(
        space.screened_surface_moments, [(charge, own_green, electric), (current, own_green, magnetic)]
    )
    for block in blocks:
        copy_upper_to_lower(block)
    local = space.local_matrix(k, ("source", "metal", "loads")).tocoo()
    magnetic[local.row, local.col] += abs(local.data)
    return blocks


def divide(
    layout: Layout, spaces: Sequence[Space], k: float, own_greens: Sequence[Array]
) -> tuple[list[TileParts], list[Part]]:
    """The tiles, and all parts in the layout's order."""
    references: dict[int, Array] = {}
    unknowns = [
        [
            _wall_unknowns(space, number, references, attachment.part)
            for number, attachment in enumerate(attached[1:])
        ]
        for space, attached in zip(spaces, layout.attachments, strict=True)
    ]
    tiles = parallel_map(
        lambda kind: TileParts(spaces[kind], unknowns[kind], k, own_greens[kind]), range(len(spaces))
    )
    parts = [tile.part for tile in tiles]
    for part in range(len(tiles), len(layout.counts)):
        sides = [
            (len(attachment.instances) / layout.counts[part], tile, number)
            for tile, attached in zip(tiles, layout.attachments, strict=True)
            for number, attachment in enumerate(attached[1:])
            if attachment.part == part
        ]
        energy = np.sum([share * tile.wall_energies[number] for share, tile, number in sides], axis=0)
        own = np.sum([share * tile.wall_blocks[number] for share, tile, number in sides], axis=0)
        flags = sides[0][1].wall_on_surface[sides[0][2]]
        on_surface, in_volume = np.flatnonzero(flags), np.flatnonzero(~flags)
        solve_volume = dense_solver(own[0][np.ix_(in_volume, in_volume)])
        electric, magnetic = own[:, on_surface[:, None], on_surface]
        parts.append(Part(energy, on_surface, electric, magnetic, solve_volume))
    return tiles, parts


def _wall_unknowns(space: Space, number: int, references: dict[int, Array], part: int) -> Array:
    """The unknowns on a wall, in the order of the first wall of its class."""
    wall, unknowns = space.walls[number], np.flatnonzero(space.wall == number)
    anchors = space.anchor[unknowns] - wall.centre
    reference = references.setdefault(part, anchors)
    slack = 1e-7 * (wall.high - wall.low)
    for these, those in ((anchors, reference), (reference, anchors)):
        distances, order = (
            KDTree(those).query(these) if len(those) else (np.full(len(these), np.inf), np.zeros(0, int))
        )
        if (distances > slack).any():
            x, y, z = (these[distances.argmax()] + wall.centre) * 1e3
            raise InputError(
                f"the mesh on the cell wall near ({x:.4g}, {y:.4g}, {z:.4g}) mm has no match on the opposite wall; "
                "mesh opposite walls alike, or keep the structure clear of them"
            )
    return unknowns[order]
