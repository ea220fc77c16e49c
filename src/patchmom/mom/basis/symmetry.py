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
from patchmom.mom.basis.cells import Cells
from patchmom.mom.linalg.products import Sparse, scatter

_TOLERANCE = 1e-9
# A mirror doubles the blocks, so it pays only if it pairs off well over half the cells.
_LEAST_MATCHED_CELLS = 0.72
# The share of all triangles from which a flat sheet counts as large.
_LARGE_SHEET = 0.08


class Mirrors:
    """`signs` (image, 3) lists the group: image g of a point r is centre + signs[g] (r - centre).

    `unfold` maps the moments of all cells to those of the originals, with rows (parity, moment).
    """

    def __init__(self, cells: Cells, *, search: bool = True) -> None:
        self.centre, self._slack = _centre(cells), _TOLERANCE * cells.extent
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
        # The numbers of the images in one plane alone.
        self._planes = 2 ** np.arange(len(axes))

        flat, solid = self._fold(cells.triangles), self._fold(cells.tetrahedra)
        self.originals = Cells(cells.triangles[flat[0]], cells.tetrahedra[solid[0]])
        moment = np.r_[(3 * flat[1][:, None] + flat[3]).ravel(), 3 * len(flat[0]) + solid[1]]
        image = np.r_[np.repeat(flat[2], 3), solid[2]]
        rows = self.originals.size * np.arange(len(self.signs))[:, None] + moment
        shape = (len(self.signs) * self.originals.size, cells.size)
        self.unfold = scatter(
            hadamard(len(self.signs))[:, image] / np.sqrt(len(self.signs)), rows, np.arange(cells.size), shape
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

    def parity_bases(self, anchors: Array, directions: Array, probes: int) -> list[Sparse]:
        """Orthonormal bases that split functions by parity, and last those with no mirror image.

        Only the final `probes` functions may lack one: any other would cut the loops that it is part of.
        """
        count = len(anchors)
        signs, partners = np.ones((1, 3)), np.arange(count)[None]
        # The cells may have a mirror that the functions lack, as the two faces of a board do.
        for sign in self.signs[self._planes]:
            partner = self._partners(anchors, sign)
            if (partner[: count - probes] >= 0).all():
                signs, partners = np.r_[signs, signs * sign], np.r_[partners, np.r_[partner, -1][partners]]
        lone = np.flatnonzero((partners < 0).any(axis=0))
        bases = orbit_bases(partners, signs, directions)
        bases.append(scatter(1, lone, np.arange(len(lone)), (count, len(lone))))
        return [basis for basis in bases if basis.shape[1]]

    def _image(self, points: Array, sign: Array) -> Array:
        return self.centre + sign * (points - self.centre)

    def _partners(self, points: Array, sign: Array) -> Array:
        """The index of each point's image among the points, or -1."""
        tree = KDTree(points, balanced_tree=False, compact_nodes=False)
        found = tree.query(self._image(points, sign), distance_upper_bound=self._slack)[1]
        return np.where(found < len(points), found, -1)

    def _fold(self, corners: Array) -> tuple[Array, Array, Array, Array]:
        """The originals; and for each cell its original, its image number and the original's matching corners."""
        count, centroids = len(corners), corners.mean(axis=1)
        source, image = np.arange(count), np.zeros(count, int)
        turn = np.tile(np.arange(corners.shape[1]), (count, 1))
        for number in self._planes:
            sign = self.signs[number]
            partner = self._partners(centroids, sign)[source]
            behind = (centroids[source] - self.centre) @ (sign < 0) < -self._slack
            cells = np.flatnonzero((partner >= 0) & behind)
            mirrored = self._image(corners[source[cells, None], turn[cells]], sign)
            gaps = np.linalg.norm(mirrored[:, :, None] - corners[partner[cells], None], axis=3)
            congruent = gaps.min(axis=2).max(axis=1) < self._slack
            cells = cells[congruent]
            source[cells], turn[cells] = partner[cells], gaps[congruent].argmin(axis=2)
            image[cells] += number
        originals, renumbered = np.unique(source, return_inverse=True)
        return originals, renumbered, image, turn


def orbit_bases(partners: Array, signs: Array, directions: Array) -> list[Sparse]:
    """An orthonormal basis for each parity, of the functions whose `partners` (image, function) are all found."""
    count = partners.shape[1]
    first = np.flatnonzero(partners.min(axis=0) == np.arange(count))
    orbits = partners[:, first]
    flips = np.sign(np.einsum("gnc,gc,nc->gn", directions[orbits], signs, directions[first]))
    bases = []
    for character in hadamard(len(signs)):
        basis = scatter(character[:, None] * flips, orbits, np.arange(len(first)), (count, len(first)))
        norms = np.sqrt(np.bincount(basis.indices, basis.data**2, len(first)))
        basis.data /= np.where(norms, norms, 1)[basis.indices]
        bases.append(Sparse(basis[:, norms > 0]))
    return bases


def _centre(cells: Cells) -> Array:
    """The middle of the bounds. In z it is that of the large flat sheets, whatever small parts stand out of them."""
    centre, heights = cells.bounds.mean(axis=0), cells.triangles[:, :, 2]
    levels, counts = np.unique(heights[np.ptp(heights, axis=1) == 0, 0], return_counts=True)
    large = levels[counts > _LARGE_SHEET * len(heights)]
    if len(large) > 1:
        centre[2] = (large[0] + large[-1]) / 2
    return centre
