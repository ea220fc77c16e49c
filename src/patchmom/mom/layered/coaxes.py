"""The unknowns of the coaxes: the strength of each mode in the hole, and the current of the port."""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache, partial

import numpy as np

from patchmom.core.constants import ETA0, Array
from patchmom.mesh.model import CoaxGap, Mesh
from patchmom.mom.basis.terms import LocalTerm
from patchmom.mom.layered.aperture import CoaxHole, Mode
from patchmom.mom.layered.sources import CHANNELS, Group
from patchmom.mom.layered.stack import APERTURE
from patchmom.mom.linalg.products import Sparse, scatter

# Its modes take a while to find, and every mesh of a case has the same hole.
_hole = lru_cache(maxsize=8)(CoaxHole)


class Coaxes:
    """Numbered from `start` up to `stop`: for each coax its current, then its modes.

    A mode of strength c has the field -j k eta c E. The equation of the TEM mode says that the current is what
    the hole draws. That of the current is the usual one of a port, with the TEM mode's voltage in it.
    """

    def __init__(self, mesh: Mesh, start: int) -> None:
        heights = mesh.vertices[mesh.triangles, 2]
        lowest_copper = float(heights[np.ptp(heights, axis=1) == 0].min())
        self._first: dict[CoaxGap, int] = {}
        self._alike: dict[CoaxHole, list[CoaxGap]] = defaultdict(list)
        self._centres: dict[CoaxGap, Array] = {}
        anchors: list[list[float]] = []
        directions: list[int] = []
        for coax in (each for each in mesh.terminals if isinstance(each, CoaxGap)):
            aperture = _hole(coax.radius, coax.outer_radius, coax.permittivity, lowest_copper)
            self._alike[aperture].append(coax)
            self._first[coax] = start + len(anchors)
            pin = mesh.vertices[mesh.triangles[coax.triangles], :2].reshape(-1, 2)
            self._centres[coax] = np.unique(pin, axis=0).mean(axis=0)
            # Depths tell the functions apart, and a mode of order 1 is mirrored like an arrow along its axis.
            anchors += [[*self._centres[coax], -n * coax.radius] for n in range(1 + len(aperture.modes))]
            directions += [2, *(int(mode.turned) if mode.order else 2 for mode in aperture.modes)]
        self.stop = start + len(anchors)
        self.anchor: Array = np.reshape(anchors, (-1, 3))
        self.direction: Array = np.eye(3)[np.array(directions, int)]

    def current(self, coax: CoaxGap) -> Sparse:
        return self._rows([coax], 0)

    def sources(self) -> list[tuple[Group, Sparse]]:
        parts = []
        for aperture, coaxes in self._alike.items():
            frame = aperture.outer * np.array([[0, 0], [1, 0], [0, 1]])
            group = Group(np.array([self._centres[coax] + frame for coax in coaxes]), (APERTURE,), aperture)
            # A mode has a moment for each channel, and is of that channel there.
            moment = np.arange(group.moments)
            modes = np.add.outer([self._first[coax] + 1 for coax in coaxes], np.arange(len(aperture.modes)))
            shape = (CHANNELS * group.moments, self.stop)
            parts.append(
                (group, scatter(1, CHANNELS * moment + moment % CHANNELS, modes.repeat(CHANNELS), shape))
            )
        return parts

    def local_terms(self) -> list[LocalTerm]:
        terms = []
        for aperture, coaxes in self._alike.items():
            current, tem = self._rows(coaxes, 0), self._rows(coaxes, 1)
            # Together these two are k^2 between the current and the TEM mode, and nothing on the diagonal.
            terms.append(LocalTerm(current + tem, lambda k: k**2 / 2, "none"))
            terms.append(LocalTerm(current - tem, lambda k: -(k**2) / 2, "none"))
            for number, mode in enumerate(aperture.modes[1:], 2):
                terms.append(
                    LocalTerm(self._rows(coaxes, number), partial(_below_ground, aperture, mode), "loads")
                )
        return terms

    def _rows(self, coaxes: list[CoaxGap], number: int) -> Sparse:
        columns = [self._first[coax] + number for coax in coaxes]
        return scatter(1, np.arange(len(coaxes)), columns, (len(coaxes), self.stop))


def _below_ground(aperture: CoaxHole, mode: Mode, k: float) -> complex:
    return 1j * k**3 * ETA0 * aperture.inner_admittance(mode, k)
