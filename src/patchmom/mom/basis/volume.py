"""Polarisation currents in the dielectric: linear on each tetrahedron, and free of divergence."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from patchmom.core.constants import Array
from patchmom.mesh.model import Mesh, Wall
from patchmom.mesh.topology import find_rows, number_rows, other_corners, sides
from patchmom.mom.basis.cells import areas, volumes
from patchmom.mom.basis.functions import volume_functions
from patchmom.mom.basis.quadrature import CUBIC_TETRAHEDRON
from patchmom.mom.basis.surface import SQUARE_ROOT, TO_MOMENTS, Surface
from patchmom.mom.linalg.products import Sparse, block_diagonal, scatter

# Divergence costs this many times the energy of the same flux passing through the tetrahedron.
_DIVERGENCE_PENALTY = 1e7
# In thicknesses of its slab. At a half, no column of another slab is in reach.
_POST_REACH = 0.5


class Volume:
    """`charge` has rows (charged face, moment). `current` has rows (carrier, moment, component).

    The carriers of the vector potential are the tetrahedra, by their mean current. In an extruded mesh they are
    the flat triangles that bound each slab instead: sharing the current between those keeps its mean and its
    gradients, and leaves no volume cell in the dense matrix. What that sharing misses is the inductance inside
    the slab, which is local; see `slab_factors`.
    """

    def __init__(self, mesh: Mesh, kept: Array, walls: Sequence[Wall]) -> None:
        tetrahedra = np.sort(mesh.tetrahedra[kept])
        self.regions, self.corners = mesh.regions[kept], mesh.vertices[tetrahedra]
        self._volumes = volumes(self.corners)
        self.functions, charged = volume_functions(
            mesh.vertices, tetrahedra, self.regions, np.sort(mesh.triangles), walls
        )
        local = self.functions.local

        self._faces = sides(tetrahedra)
        self.charged_faces = self._faces[charged]
        self.charged_regions = self.regions[charged // 4]
        self.charge = -local[(4 * charged[:, None] + other_corners(4)[charged % 4]).ravel()] / 3

        # Rows are (tetrahedron, corner j, component); only the functions (i, j) are alive at corner j.
        arms = (self.corners[:, :, None] - self.corners[:, None]) / (3 * self._volumes[:, None, None, None])
        cell, j, i, component = np.ogrid[: len(arms), :4, :4, :3]
        shape = (12 * len(arms), 16 * len(arms))
        self._at_corners = scatter(arms, 12 * cell + 3 * j + component, 16 * cell + 4 * i + j, shape) @ local

        self.sheets = np.zeros((0, 3), int)
        if mesh.slabs is None or not len(arms):
            self.current = self._combine(
                np.outer(self._volumes, np.full(4, 0.25))[:, None], np.arange(len(arms))
            )
        else:
            self._share_between_sheets(mesh.vertices, np.sort(mesh.slabs[kept]))

    def energy_factor(self, region: int) -> Sparse:
        """F such that F'F is the mass matrix of a region, with the penalty that holds its divergence at zero."""
        inside = np.flatnonzero(self.regions == region)
        root = np.linalg.cholesky((1 + np.eye(4)) / 20).T
        weights = np.sqrt(self._volumes * (self.regions == region))[:, None, None] * root
        mass = self._combine(weights, np.arange(len(weights)))[(12 * inside[:, None] + np.arange(12)).ravel()]
        lengths = np.ptp(self.corners[inside], axis=1).max(axis=1)
        shape = (len(inside), self.functions.local.shape[0])
        scale = np.sqrt(_DIVERGENCE_PENALTY / lengths)[:, None] / 3
        penalty = scatter(scale, np.arange(len(inside))[:, None], 16 * inside[:, None] + np.arange(16), shape)
        return sparse.vstack([mass, penalty @ self.functions.local], format="csr")

    def slab_factors(self, surface: Surface) -> tuple[Sparse, Sparse]:
        """F for the volume unknowns and P for the posts': the slabs' own inductance is |F + P|^2 - |P|^2."""
        own = block_diagonal(np.kron(np.tile(self._column_roots, 2), np.eye(3))) @ self.current
        upright = np.flatnonzero(np.ptp(surface.corners[:, :, 2], axis=1) > 0)
        found = find_rows(self._faces, surface.triangles[upright])
        beside, triangles = np.flatnonzero(found >= 0) // 4, upright[found[found >= 0]]
        centres = (1 + np.eye(3)) / 4 @ surface.corners[triangles]
        face, further, shares = self._spread(self._column[beside], centres.mean(axis=1))
        # Half of a post's current counts on each side of it, less what that side passes on to the columns round it.
        kept = 1 - np.bincount(face, shares, len(beside))
        moments = np.r_[
            kept[:, None, None] * self._plan_moments(centres, beside).mT,
            shares[:, None, None] * np.full((3, 3), 1 / 3),
        ]
        targets, along_z = np.r_[self._column[beside], further], np.array([2, 5, 8])
        rows = 9 * targets[:, None, None] + along_z[:, None]
        columns = 9 * np.r_[triangles, triangles[face]][:, None, None] + along_z
        shape = own.shape[0], surface.current.shape[0]
        return own, scatter(self._column_roots[targets] @ moments / 2, rows, columns, shape) @ surface.current

    def _spread(self, columns: Array, places: Array) -> tuple[Array, Array, Array]:
        """The shares of a post's faces, at `places` beside `columns`, that other columns of their slab take.

        What the sheets miss of a post's field is about as wide as the slab is thick. Put into one much narrower column,
        it would polarise that far too strongly.
        """
        centres, thicknesses, plan_areas = self._column_shapes
        reach = _POST_REACH * thicknesses[columns]
        middles = np.c_[places[:, :2], centres[columns, 2]]
        near = KDTree(centres).query_ball_point(middles, reach) if len(columns) else []
        face = np.repeat(np.arange(len(columns)), [len(each) for each in near])
        further = np.concatenate([np.zeros(0), *near]).astype(int)
        distances = np.linalg.norm(centres[further] - middles[face], axis=1)
        weights = plan_areas[further] * (1 - (distances / reach[face]) ** 2) * (further != columns[face])
        totals = np.bincount(face, weights, len(columns)) + plan_areas[columns]
        return face, further, weights / totals[face]

    def _combine(self, weights: Array, targets: Array) -> Sparse:
        """Weighted sums (tetrahedron, sum, corner) of corner values, added into rows (target, sum, component)."""
        cell, total, corner, component = np.ogrid[: len(weights), : weights.shape[1], :4, :3]
        rows = 3 * (weights.shape[1] * targets[cell] + total) + component
        shape = (3 * weights.shape[1] * (targets.max(initial=-1) + 1), 12 * len(weights))
        return scatter(weights[..., None], rows, 12 * cell + 3 * corner + component, shape) @ self._at_corners

    def _share_between_sheets(self, vertices: Array, slabs: Array) -> None:
        rule = CUBIC_TETRAHEDRON
        first, column = number_rows(slabs.reshape(-1, 6))
        foot, top = vertices[slabs[:, 0]], vertices[slabs[:, 1, 0], 2]
        self._column = column
        self._to_plan = np.linalg.inv(np.concatenate([foot[:, :, :2], np.ones((len(foot), 3, 1))], axis=2))
        points = rule.points @ self.corners
        thickness = top - foot[:, 0, 2]
        rise = (points[:, :, 2] - foot[:, :1, 2]) / thickness[:, None]
        shares = np.stack([1 - rise, rise], axis=1) * rule.weights * self._volumes[:, None, None]
        lateral = self._plan_moments(points, slice(None))
        weights = np.einsum("tsq,tqm,qj->tsmj", shares, lateral, rule.points, optimize=True)
        self.sheets = slabs[first].reshape(-1, 3)
        self.current = self._combine(weights.reshape(-1, 6, 4), column)
        middles = np.c_[foot[first, :, :2].mean(axis=1), (top - thickness / 2)[first]]
        self._column_shapes = middles, thickness[first], areas(foot[first])
        # A current J, uniform in z, has thickness^3 / 12 |J|^2 more self-energy than its two sheets.
        self._column_roots = np.sqrt(thickness / 12 / areas(foot))[first, None, None] * SQUARE_ROOT

    def _plan_moments(self, points: Array, tetrahedra: Array | slice) -> Array:
        """The moments, on the plan triangle of each tetrahedron, of unit sources at its (point, 3) points."""
        flat = np.concatenate([points[:, :, :2], np.ones((*points.shape[:2], 1))], axis=2)
        return flat @ self._to_plan[tetrahedra] @ TO_MOMENTS
