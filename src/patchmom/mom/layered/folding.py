"""Upright mirror planes of the copper, and the work that they save.

The matrix splits into one block for each combination of even and odd. Each block needs the kernels only between
the cells on one side of the planes and their images. A stack has no level mirror, and a current along x has the
opposite parity in x to its charge, which is why this is not `basis.symmetry`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import hadamard
from scipy.spatial import KDTree

from patchmom.core.constants import Array
from patchmom.mom.basis.symmetry import orbit_bases
from patchmom.mom.layered.coupling import MomentMap
from patchmom.mom.layered.sources import CHANNELS, FLAT, LINE, Group, Sources
from patchmom.mom.layered.space import LayeredSpace
from patchmom.mom.linalg.products import Sparse, scatter

_TOLERANCE = 1e-8
# The local terms of a function and of its image may differ by this share.
_LOCAL_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Parity:
    """The functions `basis` (unknown, function) of one parity, and their `moments` on the originals.

    `kernels` numbers the parities of their charge, and of their currents along x and y.
    """

    basis: Sparse
    moments: MomentMap
    kernels: tuple[int, int, int]


class Folding:
    """`originals` are the sources on one side of each plane, and `images` begin with them.

    Image number g is mirrored in plane n if bit n of g is set, and a parity is odd in it likewise. The planes are
    found from the geometry and from the local terms at the wavenumber `k`.
    """

    def __init__(self, space: LayeredSpace, k: float, *, search: bool = True) -> None:
        self._space, sources = space, space.sources
        self._centre, self._slack = sources.bounds.mean(axis=0), _TOLERANCE * sources.extent
        local = space.local_matrix(k)
        self._axes = [axis for axis in (0, 1) if search and self._is_mirror(axis, local)]
        self._signs = np.ones((1, 3))
        for axis in self._axes:
            self._signs = np.r_[self._signs, self._signs * _flip(axis)]

        groups: list[Group] = []
        moment, image = [], []
        for group in sources.groups:
            original, own_moment, own_image = self._fold(group)
            for _ in group.profiles:
                moment.append(sum(each.moments for each in groups) + own_moment)
                image.append(own_image)
                groups.append(original)
        self.originals = Sources(tuple(dict.fromkeys(groups)))
        self._moment, self._image = np.concatenate(moment), np.concatenate(image)

    @property
    def images(self) -> list[Sources]:
        turns = (np.diag(sign[:2]) for sign in self._signs[1:])
        return [
            self.originals,
            *(self.originals.moved(self._centre - turn @ self._centre, turn) for turn in turns),
        ]

    def parities(self, *, undriven: bool = False) -> list[Parity]:
        """Those that some port reaches. The `undriven` others carry current only beside other copper."""
        space = self._space
        partners = np.array([self._partners(space.anchor, sign) for sign in self._signs])
        characters = hadamard(len(self._signs)) / np.sqrt(len(self._signs))
        bit_of = [1 << self._axes.index(axis) if axis in self._axes else 0 for axis in (0, 1)]
        parities = []
        for number, basis in enumerate(orbit_bases(partners, self._signs, space.direction)):
            if basis.shape[1] and (undriven or abs(space.ports @ basis).max() > _LOCAL_TOLERANCE):
                kernels = (number, number ^ bit_of[0], number ^ bit_of[1])
                rows = CHANNELS * self._moment[:, None] + np.arange(CHANNELS)
                shape = (CHANNELS * self.originals.size, rows.size)
                weights = characters[np.array(kernels), self._image[:, None]]
                fold = scatter(weights, rows, np.arange(rows.size).reshape(rows.shape), shape)
                parities.append(Parity(basis, MomentMap.of(Sparse(fold @ space.moments @ basis)), kernels))
        return parities

    def _mirrored(self, points: Array, sign: Array) -> Array:
        centre = np.r_[self._centre, 0][: points.shape[-1]]
        return centre + sign[: points.shape[-1]] * (points - centre)

    def _partners(self, points: Array, sign: Array) -> Array:
        """The index of each point's image among the points, or -1."""
        if (sign > 0).all():
            return np.arange(len(points))
        found = KDTree(points).query(self._mirrored(points, sign), distance_upper_bound=self._slack)[1]
        return np.where(found < len(points), found, -1)

    def _is_mirror(self, axis: int, local: Sparse) -> bool:
        space, sign = self._space, _flip(axis)
        for group in space.sources.groups:
            if group.kind in (LINE, FLAT) and (self._matching_corners(group.corners, sign)[1] < 0).any():
                return False
        partner = self._partners(space.anchor, sign)
        if (partner < 0).any() or (partner[partner] != np.arange(space.size)).any():
            return False
        flips = np.sign((space.direction[partner] * sign * space.direction).sum(axis=1))
        # A matrix that the mirror changes also changes its product with a random vector.
        scale = 1 / np.sqrt(abs(local) @ np.ones(space.size) + 1e-300)
        vector = scale * np.random.default_rng(0).uniform(-1, 1, space.size)
        change = flips * (local @ (flips * vector)[partner])[partner] - local @ vector
        return bool(abs(scale * change).max() < _LOCAL_TOLERANCE)

    def _matching_corners(self, corners: Array, sign: Array) -> tuple[Array, Array]:
        """Each cell's image among the cells, and the corner of that which each of its own maps to, or -1."""
        partner = self._partners(corners.mean(axis=1), sign)
        gaps = np.linalg.norm(self._mirrored(corners, sign)[:, :, None] - corners[partner, None], axis=3)
        return partner, np.where(gaps.min(axis=2) < self._slack, gaps.argmin(axis=2), -1)

    def _fold(self, group: Group) -> tuple[Group, Array, Array]:
        """The group's originals; and for each of its moments, the original's and the number of its image."""
        count, moments = len(group.corners), group.shares.shape[1]
        cell, image, moment = np.arange(count), np.zeros(count, int), np.tile(np.arange(moments), (count, 1))
        for bit, axis in enumerate(self._axes if group.kind in (LINE, FLAT) else ()):
            partner, corner = self._matching_corners(group.corners, _flip(axis))
            behind = group.corners[cell, :, axis].mean(axis=1) < self._centre[axis] - self._slack
            if group.kind == FLAT:
                moment[behind] = corner[cell[behind, None], moment[behind]]
            cell[behind] = partner[cell[behind]]
            image[behind] += 1 << bit
        kept, cell = np.unique(cell, return_inverse=True)
        original = replace(group, corners=group.corners[kept])
        return original, (moments * cell[:, None] + moment).ravel(), np.repeat(image, moments)


def _flip(axis: int) -> Array:
    return 1 - 2 * np.eye(3)[axis]
