"""The unknowns of a mesh, and every sparse map of the formulation.

With G the dense moments of the Green's function, the equation is

    [Q' G Q - k^2 sum_c Bc' G Bc + sum of local terms] x = (jk / eta) v

Q and Bc map coefficients to moments of divergence and of current. Surface unknowns come first.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.mesh.model import Mesh, Wall
from patchmom.mesh.topology import number_rows
from patchmom.mom.basis.cells import Cells, areas
from patchmom.mom.basis.metal import Metal
from patchmom.mom.basis.overlay import merge_into_ground
from patchmom.mom.basis.surface import SQUARE_ROOT
from patchmom.mom.basis.terms import LocalTerm, Physics, Unknowns, terminal_terms
from patchmom.mom.basis.tubes import excess_factor
from patchmom.mom.basis.volume import Volume
from patchmom.mom.linalg.products import (
    Sparse,
    block_diagonal,
    compact,
    scatter,
)


class Space(Unknowns):
    """`moments` has rows (moment, channel); channel 0 is Q and channels 1 to 3 are Bx, By and Bz."""

    def __init__(
        self,
        mesh: Mesh,
        physics: Physics,
        *,
        order: int = 2,
        walls: Sequence[Wall] = (),
    ) -> None:
        for name in set(mesh.region_names) - set(physics.materials):
            raise InputError(f"the volume {name!r} has no material; add [materials.{name}]")
        self.mesh, self.physics, self.walls = mesh, physics, tuple(walls)
        self._susceptibility = np.array(
            [physics.materials[name].complex_permittivity - 1 for name in mesh.region_names]
        )
        self._metal = Metal(mesh, physics, walls, order)
        self.surface = self._metal.surface
        self.volume = Volume(mesh, self._susceptibility[mesh.regions] != 0, walls)
        parts = self.surface.functions, self.volume.functions
        self.surface_size = parts[0].local.shape[1]
        self.size = self.surface_size + parts[1].local.shape[1]
        self.anchor, self.direction, self.wall = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("anchor", "direction", "wall")
        )
        self._gather_moments()

        currents = [self._on_surface(row) for row in self.surface.terminal_currents]
        self.ports, self.local_terms = terminal_terms(physics, mesh.terminals, currents, self.size)
        self.local_terms += self._material_terms()
        # All that this large map holds is now in the moments and the local terms.
        del self.volume.current

    @cached_property
    def testing(self) -> Sparse:
        """The transpose of `moments`, stored by rows."""
        return compact(self.moments.T)

    def metal_currents(self, columns: Array) -> Array:
        """Current density in A/m, shaped (metal triangle, corner, component, column)."""
        return self._metal.currents(columns[: self.surface_size])

    @property
    def metal_corners(self) -> Array:
        return self._metal.corners

    def surface_energy(self, k: float) -> Sparse:
        """A sparse stand-in for the energy that surface currents store, a thirtieth of a wavelength deep."""
        charge = (
            block_diagonal(SQUARE_ROOT / np.sqrt(self.surface.areas)[:, None, None]) @ self.surface.charge
        )
        factor = self._on_surface(sparse.vstack([charge, k * self._metal.mass_factor]))
        return Sparse(factor.T @ factor) * (0.2 / k)

    def volume_energy(self) -> Sparse:
        """The dielectric's own block, with its depolarisation taken as one half."""
        terms = (term for term in self.local_terms if term.sink == "dielectric")
        squares = (abs(term.coefficient(1.0) + 0.5) * (term.factor.T @ term.factor) for term in terms)
        return compact(sum(squares, Sparse((self.size, self.size))))

    @cached_property
    def screened_surface_moments(self) -> Sparse:
        """`moments` of the surface unknowns, with their charge screened by the dielectric that it touches."""
        faces = self.mesh.vertices[self.volume.charged_faces]
        weights = areas(faces) * self._susceptibility.real[self.volume.charged_regions] / 2
        touching = (self._from_faces @ np.repeat(weights / 3, 3)).reshape(-1, 3).sum(axis=1)
        permittivity = 1 + touching / areas(self.cells.triangles)
        scale = np.ones((self.cells.size, 4))
        scale[: 3 * len(permittivity), 0] = np.repeat(permittivity, 3) ** -0.5
        return Sparse(sparse.diags_array(scale.ravel()) @ self.moments[:, : self.surface_size])

    def _gather_moments(self) -> None:
        surface, volume = self.surface, self.volume
        listed = [surface.triangles, volume.charged_faces, volume.sheets]
        first, numbers = number_rows(np.concatenate(listed))
        corners, merged = self.mesh.vertices[np.concatenate(listed)[first]], sparse.eye_array(3 * len(first))
        if len(volume.sheets):
            parts = np.split(numbers, [len(surface.triangles)])
            corners, merged = merge_into_ground(corners, *(np.isin(range(len(first)), own) for own in parts))
        solids = volume.corners[:0] if len(volume.sheets) else volume.corners
        self.cells = Cells(corners, solids)
        on_surface, on_faces, on_sheets = np.split(
            3 * numbers[:, None] + np.arange(3), np.cumsum(list(map(len, listed[:2])))
        )
        carriers = on_sheets if len(on_sheets) else 3 * len(first) + np.arange(len(solids))
        self._from_faces = Sparse(merged)[:, on_faces.ravel()]
        merged = sparse.kron(
            sparse.block_diag([merged, sparse.eye_array(len(solids))]), sparse.eye_array(4), "csr"
        )

        def place(moments: Array, channels: list[int]) -> Sparse:
            rows = (4 * moments[..., None] + np.array(channels)).ravel()
            return scatter(1, rows, np.arange(len(rows)), (merged.shape[1], len(rows)))

        blocks = [
            place(charged, [0]) @ part.charge + place(carrying, [1, 2, 3]) @ part.current
            for part, charged, carrying in ((surface, on_surface, on_surface), (volume, on_faces, carriers))
        ]
        self.moments = compact(merged @ sparse.hstack(blocks, format="csr"))

    def _material_terms(self) -> list[LocalTerm]:
        terms = [replace(term, factor=self._on_surface(term.factor)) for term in self._metal.local_terms()]
        for region in np.unique(self.volume.regions):
            inverse = complex(1 / self._susceptibility[region])
            factor = self._in_volume(self.volume.energy_factor(region))
            terms.append(LocalTerm(factor, lambda _, inverse=inverse: inverse, "dielectric"))  # type: ignore[misc]
        if self.mesh.slabs is not None and (excess := excess_factor(self.mesh, self.surface.current)).nnz:
            terms.append(LocalTerm(self._on_surface(excess), lambda k: k**2, "none"))
        if len(self.volume.sheets):
            own, posts = self.volume.slab_factors(self.surface)
            terms.append(
                LocalTerm(compact(sparse.hstack([posts, own], format="csr")), lambda k: -(k**2), "none")
            )
            terms.append(
                LocalTerm(self._on_surface(posts[np.diff(posts.indptr) > 0]), lambda k: k**2, "none")
            )
        return terms

    def _on_surface(self, matrix: Sparse) -> Sparse:
        return sparse.hstack([matrix, Sparse((matrix.shape[0], self.size - self.surface_size))], format="csr")

    def _in_volume(self, matrix: Sparse) -> Sparse:
        return sparse.hstack([Sparse((matrix.shape[0], self.surface_size)), matrix], format="csr")
