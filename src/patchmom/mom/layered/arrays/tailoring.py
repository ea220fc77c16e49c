"""A few functions for each copy of a large array, chosen from the many of its kind.

The many serve any neighbour on any side, but one copy has only its own neighbours. So every neighbourhood is solved
by itself with them all, and each copy keeps the combinations that it was seen to carry.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.basis.terms import port_drive
from patchmom.mom.layered.arrays.macro import Basis, MacroSolution
from patchmom.mom.layered.arrays.mutual import Levels, Mutual

# Solves some copies, and may add functions after those that it is given.
Solve = Callable[[Mutual, list[Basis]], MacroSolution]

# A neighbourhood is a core of so many copies, and so many of the nearest neighbours of each.
_CORE, _NEIGHBOURS = 12, 7
# The last combination that a copy keeps is one of so many candidates.
_CANDIDATES = 4


class Neighbourhoods:
    """`nearest[n]` numbers the copies by their distance from copy n, which comes first."""

    def __init__(self, levels: Levels) -> None:
        self._levels, kinds = levels, levels.space.kinds
        self._centres = np.concatenate(
            [each.placed(each.space.sources.bounds.mean(axis=0)) for each in kinds]
        )
        gaps = levels.gaps - np.diag(np.full(len(levels.gaps), np.inf))
        self.nearest = np.array(
            [
                np.lexsort([np.linalg.norm(self._centres - centre, axis=1), own])[: 1 + _NEIGHBOURS].copy()
                for centre, own in zip(self._centres, gaps, strict=True)
            ]
        )

    def tailored(
        self, solve: Solve, bases: list[Basis], k: float, error: float, sizes: tuple[int, int]
    ) -> list[Basis]:
        """No copy adds more than `error` to S, if the least and the most functions in all, `sizes`, allow that."""
        space = self._levels.space
        unit = math.sqrt(space.physics.port_impedance / 2) / abs(port_drive(space.physics, k))
        least, most = (max(1, size // int(space.starts[-1])) for size in sizes)
        bases, snapshots = self._snapshots(solve, bases)
        return [
            _fewest(basis, seen, error / unit, min(least, most), most)
            for basis, seen in zip(bases, snapshots, strict=True)
        ]

    def _snapshots(self, solve: Solve, bases: list[Basis]) -> tuple[list[Basis], list[Array]]:
        """The bases as they have grown, and for each kind the amounts (copy, function, column) that ports drive."""
        space = self._levels.space
        seen = [np.zeros((len(each), 0, 0), complex) for each in space.kinds]
        for core in _cores(self._centres, np.arange(len(self._centres))):
            # A part of the array needs a copy of every kind.
            members = np.union1d(self.nearest[core], space.starts[:-1])
            solution = solve(Mutual(self._levels, members), bases)
            bases = solution.bases
            by_kind = np.split(members, np.searchsorted(members, space.starts[1:-1]))
            for kind, (own, amounts) in enumerate(zip(by_kind, solution.amounts, strict=True)):
                if added := bases[kind].size - seen[kind].shape[1]:
                    seen[kind] = np.pad(seen[kind], ((0, 0), (0, added), (0, added)))
                inside = np.isin(own, core)
                directions, sizes, _ = np.linalg.svd(amounts[inside], full_matrices=False)
                copies = own[inside] - space.starts[kind]
                seen[kind][copies, :, : sizes.shape[1]] = directions * sizes[:, None]
        return bases, seen


def _cores(centres: Array, copies: Array) -> Iterator[Array]:
    """Compact groups, by halving across the longer side."""
    if len(copies) <= 1.5 * _CORE:
        yield copies
        return
    along = centres[copies, np.ptp(centres[copies], axis=0).argmax()]
    for half in np.array_split(copies[np.argsort(along, kind="stable")], 2):
        yield from _cores(centres, half)


def _fewest(basis: Basis, seen: Array, error: float, least: int, most: int) -> Basis:
    """The fewest combinations with which every copy answers the fields that it met, to that error in the reaction."""
    if basis.size <= least:
        return basis
    matrix, ranked = basis.matrix, _ranked(basis.matrix, seen)
    for count in range(least, min(most, basis.size) + 1):
        # A set of combinations can resonate where the piece does not, and then another last one is taken.
        lasts = range(count - 1, min(count - 1 + _CANDIDATES, basis.size))
        options = np.array([np.linalg.qr(ranked[..., [*range(count - 1), last]])[0] for last in lasts])
        missed = seen - options @ np.linalg.solve(options.mT @ matrix @ options, options.mT @ matrix @ seen)
        errors = np.linalg.norm(missed.mT @ matrix @ missed, axis=(2, 3))
        if errors.min(axis=0).max() <= error:
            break
    return replace(basis, chosen=options[errors.argmin(axis=0), np.arange(len(seen))])


def _ranked(matrix: Array, seen: Array) -> Array:
    """Real combinations (copy, function, combination), by the energy that they hold in what was seen."""
    energy = np.zeros(matrix.shape)
    for part in (matrix.real, matrix.imag):
        values, vectors = np.linalg.eigh(part)
        energy += vectors * abs(values) @ vectors.T
    root = np.linalg.cholesky(energy).T
    return np.linalg.solve(root, np.linalg.svd(root @ seen.view(float), full_matrices=False)[0])
