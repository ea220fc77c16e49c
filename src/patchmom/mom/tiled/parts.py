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
from patchmom.mom.algebra import Operator, Sparse, dense_solver, positive_solver, product, times
from patchmom.mom.green_matrix import add_upper_projections
from patchmom.mom.matrix_kernels import copy_upper_to_lower
from patchmom.mom.space import Space
from patchmom.mom.threads import side_by_side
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
            dense_solver(electric + magnetic),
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


class Extension:
    """Maps the unknowns of one wall to the unknowns of a tile, surface and volume apart."""

    def __init__(self, blocks: Sequence[tuple[slice, Array, Array]]) -> None:
        self.blocks = blocks

    def add_to(self, local: Array, traces: Array) -> None:
        for rows, chosen, matrix in self.blocks:
            local[rows] += times(matrix, traces[chosen])

    def transposed(self, local: Array) -> Array:
        traces = np.empty((sum(len(chosen) for _, chosen, _ in self.blocks), local.shape[1]), local.dtype)
        for rows, chosen, matrix in self.blocks:
            traces[chosen] = times(matrix.T, local[rows])
        return traces


class TileParts:
    """One kind of tile, split into its `interior` unknowns and the `extensions` of its walls."""

    def __init__(self, space: Space, wall_unknowns: Sequence[Array], k: float, own_green: Array) -> None:
        self.space, self.interior = space, np.flatnonzero(space.wall < 0)
        energy = Sparse(space.surface_energy(k) + space.volume_energy)
        on_surface = self.interior < space.surface_size
        halves = [
            (slice(0, space.surface_size), self.interior[on_surface]),
            (slice(space.surface_size, space.size), self.interior[~on_surface]),
        ]
        solvers, surface = side_by_side(
            lambda: [positive_solver(energy[inner][:, inner]) for _, inner in halves],
            lambda: _surface_blocks(space, k, own_green),
        )
        electric, magnetic = surface

        self.extensions, self.wall_energies, self.wall_blocks = [], [], []
        for unknowns in wall_unknowns:
            blocks, gram, own = (
                [],
                np.zeros((len(unknowns),) * 2),
                np.zeros((2, len(unknowns), len(unknowns))),
            )
            for (rows, inner), solve in zip(halves, solvers, strict=True):
                chosen = np.flatnonzero((unknowns >= rows.start) & (unknowns < rows.stop))
                matrix = np.zeros((rows.stop - rows.start, len(chosen)))
                matrix[unknowns[chosen] - rows.start, np.arange(len(chosen))] = 1
                matrix[inner - rows.start] = -solve(energy[inner][:, unknowns[chosen]].toarray())
                blocks.append((rows, chosen, matrix))
                square = np.ix_(chosen, chosen)
                gram[square] = own[0][square] = energy[unknowns[chosen]][:, rows] @ matrix
                if rows is halves[0][0]:
                    own[0][square], own[1][square] = [matrix.T @ product(each, matrix) for each in surface]
            self.extensions.append(Extension(blocks))
            self.wall_energies.append((gram + gram.T) / 2)
            self.wall_blocks.append(own)

        inner = np.ix_(halves[0][1], halves[0][1])
        own_energy = Sparse(energy[self.interior][:, self.interior])
        self.part = Part(own_energy, np.flatnonzero(on_surface), electric[inner], magnetic[inner], solvers[1])

    def add_to(self, local: Array, slot: int, values: Array) -> None:
        """Add vectors of the interior (slot 0) or of a wall (slots 1 on) to vectors of the whole tile."""
        if slot:
            self.extensions[slot - 1].add_to(local, values)
        else:
            local[self.interior] += values

    def transposed(self, local: Array, slot: int) -> Array:
        return self.extensions[slot - 1].transposed(local) if slot else local[self.interior]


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
    tiles = [
        TileParts(space, walls, k, green)
        for space, walls, green in zip(spaces, unknowns, own_greens, strict=True)
    ]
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
        (_, on_surface, _), (_, in_volume, _) = sides[0][1].extensions[sides[0][2]].blocks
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
