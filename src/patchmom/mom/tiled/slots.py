"""A tile's unknowns, divided into slots: its interior first, and then each wall.

A wall's unknowns are continued into the tiles on both sides with the least energy. So any vector of a slot is
a physical current by itself, and leaving some out never strands charge on a wall.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.mom.basis.space import Space
from patchmom.mom.linalg.inverses import positive_solver
from patchmom.mom.linalg.products import Sparse, add_times, product, scatter, times
from patchmom.mom.tiled.layout import Layout
from patchmom.runtime.threads import parallel_map, side_by_side


class Extension:
    """Continues the walls' unknowns into one range of `rows` of a tile: the surface or the volume.

    `chosen` says which of the walls' unknowns, taken one wall after another, lie in that range.
    """

    def __init__(self, energy: Sparse, rows: slice, inner: Array, on_walls: Array) -> None:
        self.rows, self.inner, self.solve = rows, inner, positive_solver(energy[inner][:, inner])
        self.chosen = np.flatnonzero((on_walls >= rows.start) & (on_walls < rows.stop))
        unknowns = on_walls[self.chosen]
        self.matrix = np.zeros((rows.stop - rows.start, len(unknowns)))
        self.matrix[unknowns - rows.start, np.arange(len(unknowns))] = 1
        self.matrix[inner - rows.start] = self.solve((-energy[inner][:, unknowns]).toarray())
        self.energy = energy[unknowns][:, rows] @ self.matrix


class Slots:
    """Of one kind of tile. `walls[n]` is the range of wall n among the walls' unknowns."""

    def __init__(self, space: Space, wall_unknowns: Sequence[Array], k: float) -> None:
        self.space, interior = space, np.flatnonzero(space.wall < 0)
        self._embedding = scatter(1, interior, np.arange(len(interior)), (space.size, len(interior)))
        self._restriction = Sparse(self._embedding.T)
        energy = Sparse(space.surface_energy(k) + space.volume_energy())
        on_walls = np.concatenate([interior[:0], *wall_unknowns])
        stops = np.cumsum([0, *map(len, wall_unknowns)])
        self.walls = list(map(slice, stops, stops[1:]))
        self.on_surface = on_walls < space.surface_size
        on_surface, in_volume = np.split(interior, [np.searchsorted(interior, space.surface_size)])
        self.volume, self.surface, self.interior_energy = side_by_side(
            lambda: Extension(energy, slice(space.surface_size, space.size), in_volume, on_walls),
            lambda: Extension(energy, slice(0, space.surface_size), on_surface, on_walls),
            lambda: Sparse(energy[interior][:, interior]),
        )
        self._extensions = self.volume, self.surface

    def joined(self, slots: Sequence[Array]) -> Array:
        """Columns of the whole tile, as the sum of columns for each slot."""
        interior, traces = slots[0], np.concatenate([slots[0][:0], *slots[1:]])
        local = np.empty((self.space.size, interior.shape[1]), interior.dtype)
        parallel_map(
            lambda each: product(each.matrix, traces[each.chosen].view(float), local[each.rows].view(float)),
            self._extensions,
        )
        add_times(local, self._embedding, interior)
        return local

    def placed(self, slot: int, values: Array) -> Array:
        """Real columns of one slot as columns of the whole tile."""
        if not slot:
            return times(self._embedding, values)
        wall, local = self.walls[slot - 1], np.empty((self.space.size, values.shape[1]))
        for each in self._extensions:
            own = slice(*np.searchsorted(each.chosen, (wall.start, wall.stop)))
            product(each.matrix[:, own], values[each.chosen[own] - wall.start], local[each.rows])
        return local

    def split(self, local: Array) -> list[Array]:
        """The transpose of `joined`."""
        interior, *halves = side_by_side(
            partial(times, self._restriction, local),
            *(partial(times, each.matrix.T, local[each.rows]) for each in self._extensions),
        )
        traces = np.empty((len(self.on_surface), local.shape[1]), local.dtype)
        traces[~self.on_surface], traces[self.on_surface] = halves
        return [interior, *(traces[wall] for wall in self.walls)]


def find_slots(layout: Layout, spaces: Sequence[Space], k: float) -> list[Slots]:
    unknowns = match_walls(layout, spaces)
    return parallel_map(lambda kind: Slots(spaces[kind], unknowns[kind], k), range(len(spaces)))


def match_walls(layout: Layout, spaces: Sequence[Space]) -> list[list[Array]]:
    """The unknowns on each wall of each kind of tile. It refuses walls that meet and are meshed differently."""
    references: dict[int, Array] = {}
    return [
        [_wall_unknowns(space, number, references, each.part) for number, each in enumerate(attached[1:])]
        for space, attached in zip(spaces, layout.attachments, strict=True)
    ]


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
