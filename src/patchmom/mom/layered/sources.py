"""Sources as the layered kernels see them: cells in plan, each with profiles in z, and maps onto their moments."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.basis.cells import TRIANGLE_SHARES
from patchmom.mom.basis.quadrature import TRIANGLE
from patchmom.mom.layered.aperture import CoaxHole
from patchmom.mom.layered.stack import Profile

# Kinds of cell. The first three are numbered by their corners.
POINT, LINE, FLAT, HOLE = 1, 2, 3, 4
# The channels of a moment: the scalar strength, and the level current along x and along y.
CHANNELS = 3

_GAUSS = (1 + np.array([-1, 0, 1]) * math.sqrt(3 / 5)) / 2
# For each kind of cell, its barycentric points and their shares (point, moment).
_RULES = {
    POINT: (np.ones((1, 1)), np.ones((1, 1))),
    LINE: (np.c_[1 - _GAUSS, _GAUSS], np.array([[5], [8], [5]]) / 18),
    FLAT: (TRIANGLE.points, TRIANGLE_SHARES),
}


@dataclass(frozen=True, eq=False)
class Group:
    """Points, lines or triangles in plan, with `corners` shaped (cell, corner, 2), once for each of `profiles`.

    A triangle has the three moments of `basis.cells`, and the others one. Moments run (profile, cell, moment).
    With an `aperture`, each cell is such a hole. Its corners are the centre, and the rim along its own x and y.
    A `rough` group is of so coarse a mesh that its near integrals may be coarse too.
    """

    corners: Array
    profiles: tuple[Profile, ...]
    aperture: CoaxHole | None = None
    rough: bool = False

    @property
    def kind(self) -> int:
        return HOLE if self.aperture else int(self.corners.shape[1])

    @cached_property
    def points(self) -> Array:
        """Quadrature points, shaped (cell, point, 2)."""
        if self.aperture:
            axes = (self.corners[:, 1:] - self.corners[:, :1]) / self.aperture.outer
            return self.corners[:, :1] + self.aperture.rule[0] @ axes
        return _RULES[self.kind][0] @ self.corners

    @property
    def shares(self) -> Array:
        return (self.aperture.rule if self.aperture else _RULES[self.kind])[1]

    @property
    def moments(self) -> int:
        """The count for each profile."""
        return len(self.corners) * self.shares.shape[1]

    @cached_property
    def lengths(self) -> Array:
        """The longest side of each cell."""
        return np.linalg.norm(self.corners - np.roll(self.corners, 1, axis=1), axis=2).max(axis=1)


@dataclass(frozen=True, eq=False)
class Sources:
    """Groups of cells, whose moments are numbered one group after another."""

    groups: tuple[Group, ...]

    @cached_property
    def starts(self) -> Array:
        """The first moment of each group, and lastly the count of all."""
        return np.cumsum([0, *(group.moments * len(group.profiles) for group in self.groups)])

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def profiles(self) -> tuple[Profile, ...]:
        return tuple(dict.fromkeys(profile for group in self.groups for profile in group.profiles))

    @cached_property
    def bounds(self) -> Array:
        """The lowest and the highest corner of the bounding box in plan."""
        outlines = (group.points if group.aperture else group.corners for group in self.groups)
        corners = np.concatenate([each.reshape(-1, 2) for each in outlines])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @property
    def extent(self) -> float:
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    def blocks(self) -> Iterator[tuple[Group, Profile, slice]]:
        """Each profile of each group, with its moments."""
        for group, first in zip(self.groups, self.starts, strict=False):
            for number, profile in enumerate(group.profiles):
                start = int(first) + number * group.moments
                yield group, profile, slice(start, start + group.moments)

    def moved(self, offset: Array, turn: Array | None = None) -> Sources:
        """The image under r -> turn r + offset. The caller turns the x and y channels of the moments."""
        turn = np.eye(2) if turn is None else turn
        return Sources(tuple(replace(each, corners=each.corners @ turn.T + offset) for each in self.groups))

    def transform(self, wavevectors: Array) -> Array:
        """The integral of each moment's density times exp(+j k . r), shaped (wavevector, moment)."""
        parts = []
        for group in self.groups:
            waves = np.exp(1j * group.points @ wavevectors.T)
            moments = (group.shares.T @ waves).reshape(group.moments, -1)
            parts += [moments] * len(group.profiles)
        return np.concatenate(parts).T
