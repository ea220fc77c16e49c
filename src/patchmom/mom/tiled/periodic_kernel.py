"""The periodic Green's function between a cell's grid points, less what the near blocks hold."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.ewald import Lattice, PeriodicGreen
from patchmom.mom.grid import Grid


class PeriodicKernel:
    """The near blocks, at the offsets `near` and their opposites, are those of wavenumber `k`."""

    def __init__(self, lattice: Lattice, near: Sequence[Array], grid: Grid, k: float) -> None:
        self._lattice, self._k = lattice, k
        self._near = np.array([sign * offset for offset in near for sign in (1, -1)])
        self._separations, index = [], np.zeros((len(grid.points),) * 2, np.int32)
        for axis, (nodes, position) in enumerate(
            zip(grid.axes, np.indices([len(n) for n in grid.axes]).reshape(3, -1), strict=True)
        ):
            differences = np.subtract.outer(nodes, nodes)
            differences = abs(differences) if axis == 2 else differences
            first, inverse = np.unique(np.round(differences * k, 11), return_index=True, return_inverse=True)[
                1:
            ]
            self._separations.append(differences.ravel()[first])
            index = len(first) * index + inverse.reshape(differences.shape)[
                np.ix_(position, position)
            ].astype(np.int32)
        self._index = index
        self._table = lru_cache(maxsize=4)(self._tabulate)

    def __call__(self, k: float, beta: Array) -> Array:
        return self._table(k)(beta).astype(np.complex64).ravel().take(self._index)

    def _tabulate(self, k: float) -> PeriodicGreen:
        green = PeriodicGreen(self._lattice, k, *self._separations, tolerance=1e-8)
        near = (
            np.isclose(green.images[:, None] * k, self._near * k, rtol=0, atol=1e-9).all(axis=2).any(axis=1)
        )
        distance = green.distances[near]
        value, slope = np.cos(self._k * distance) / distance, -np.sin(self._k * distance) / (2 * self._k)
        green.spatial[near] -= (value + (k**2 - self._k**2) * slope) / (4 * np.pi)
        return green
