"""Mirror planes, found from the geometry, and the work that they save.

The image of a quadrant is as good as the quadrant, so the Green's matrix splits into one block for each
combination of even and odd. That holds cell by cell: a cell with no partner is simply kept as its own original.
"""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy import sparse
from scipy.linalg import hadamard
from scipy.spatial import KDTree

from patchmom.core.constants import Array
from patchmom.mom.algebra import Sparse, scatter
from patchmom.mom.cells import Cells

_TOLERANCE = 1e-9
_LEAST_MATCHED_CELLS = 0.9
_MOST_UNMATCHED_FUNCTIONS = 64


class Mirrors:
    """`signs` (image, 3) lists the group: image g of a point r is centre + signs[g] (r - centre).

    `unfold` maps the moments of all cells to those of the originals, with rows (parity, moment).
    """

    def __init__(self, cells: Cells, *, search: bool = True) -> None:
        self.centre, self._slack = cells.bounds.mean(axis=0), _TOLERANCE * cells.extent
        kinds = [corners for corners in (cells.triangles, cells.tetrahedra) if len(corners)]
        centroids = np.concatenate([corners.mean(axis=1) for corners in kinds])
        axes = [
            axis
            for axis in (range(3) if search else ())
            if np.mean(abs(centroids[:, axis] - self.centre[axis]) > self._slack) > 0.8
            and np.mean(self._partners(centroids, 1 - 2 * np.eye(3)[axis]) >= 0) > _LEAST_MATCHED_CELLS
        ]
        self.signs = np.ones((2 ** len(axes), 3))
        self.signs[:, axes] = list(product((1, -1), repeat=len(axes)))
        self.characters = hadamard(len(self.signs))

        flat, solid = self._fold(cells.triangles), self._fold(cells.tetrahedra)
        self.originals = Cells(cells.triangles[flat[0]], cells.tetrahedra[solid[0]])
        moment = np.r_[(3 * flat[1][:, None] + flat[3]).ravel(), 3 * len(flat[0]) + solid[1]]
        image = np.r_[np.repeat(flat[2], 3), solid[2]]
        rows = self.originals.size * np.arange(len(self.signs))[:, None] + moment
        shape = (len(self.signs) * self.originals.size, cells.size)
        self.unfold = scatter(
            self.characters[:, image] / np.sqrt(len(self.signs)), rows, np.arange(cells.size), shape
        )

    def images(self) -> list[Cells]:
        return [self.originals.mapped(sign, self.centre * (1 - sign)) for sign in self.signs]

    def split(self, moments: Sparse) -> Sparse:
        """Rows (moment, channel) turned into rows (parity, moment, channel)."""
        split = Sparse(sparse.kron(self.unfold, sparse.eye_array(4), format="csr") @ moments)
        # What cancels between mirror images leaves rounding errors. Channels differ in units, so in scale.
        channels = np.repeat(np.arange(split.shape[0]) % 4 > 0, np.diff(split.indptr))
        largest = np.array([abs(split.data[channels == flag]).max(initial=0) for flag in (False, True)])
        split.data[abs(split.data) < 1e-11 * largest[channels.astype(int)]] = 0
        split.eliminate_zeros()
        return split

    def parity_bases(self, anchors: Array, directions: Array) -> list[Sparse]:
        """Orthonormal bases that split functions by parity, and last those with no mirror image."""
        count = len(anchors)
        partners = np.array([self._partners(anchors, sign) for sign in self.signs]).reshape(
            len(self.signs), count
        )
        matched = (partners >= 0).all(axis=0)
        if len(self.signs) == 1 or count - matched.sum() > _MOST_UNMATCHED_FUNCTIONS:
            return [sparse.eye_array(count, format="csr")]
        first = np.flatnonzero(matched & (partners.min(axis=0) == np.arange(count)))
        orbits = partners[:, first]
        flips = np.sign(np.einsum("gnc,gc,nc->gn", directions[orbits], self.signs, directions[first]))
        bases = []
        for character in self.characters:
            basis = scatter(character[:, None] * flips, orbits, np.arange(len(first)), (count, len(first)))
            norms = np.sqrt((basis**2).sum(axis=0))
            bases.append(Sparse(basis[:, norms > 0] @ sparse.diags_array(1 / norms[norms > 0])))
        lone = np.flatnonzero(~matched)
        bases.append(scatter(1, lone, np.arange(len(lone)), (count, len(lone))))
        return [basis for basis in bases if basis.shape[1]]

    def _image(self, points: Array, sign: Array) -> Array:
        return self.centre + sign * (points - self.centre)

    def _partners(self, points: Array, sign: Array) -> Array:
        """The index of each point's image among the points, or -1."""
        if (sign > 0).all():
            return np.arange(len(points))
        tree = KDTree(points, balanced_tree=False, compact_nodes=False)
        found = tree.query(self._image(points, sign), distance_upper_bound=self._slack)[1]
        return np.where(found < len(points), found, -1)

    def _fold(self, corners: Array) -> tuple[Array, Array, Array, Array]:
        """The originals; and for each cell its original, its image number and the original's matching corners."""
        count, numbers = len(corners), np.arange(corners.shape[1])
        centroids = corners.mean(axis=1)
        source, image, turn = np.arange(count), np.zeros(count, int), np.tile(numbers, (count, 1))
        mirrored = (self.signs < 0).any(axis=0)
        behind = (centroids < self.centre - self._slack) & mirrored
        for number, sign in enumerate(self.signs[1:], start=1):
            partner = self._partners(centroids, sign)
            cells = np.flatnonzero((partner >= 0) & (behind == (sign < 0)).all(axis=1))
            gaps = np.linalg.norm(
                self._image(corners[cells], sign)[:, :, None] - corners[partner[cells], None], axis=3
            )
            congruent = gaps.min(axis=2).max(axis=1) < self._slack
            cells = cells[congruent]
            source[cells], image[cells], turn[cells] = partner[cells], number, gaps[congruent].argmin(axis=2)
        originals, renumbered = np.unique(source, return_inverse=True)
        return originals, renumbered, image, turn
