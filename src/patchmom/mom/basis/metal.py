"""The metal of a mesh: its functions, and what its conductivity and its thickness add to the equation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from patchmom.core.constants import Array
from patchmom.mesh.model import Mesh, Wall
from patchmom.mom.basis.edges import edge_distances
from patchmom.mom.basis.quadrature import TRIANGLE
from patchmom.mom.basis.sheet_faces import printed_imbalance
from patchmom.mom.basis.surface import Surface
from patchmom.mom.basis.terms import LocalTerm, Physics, impedance_term
from patchmom.mom.linalg.products import Sparse, times


class Metal:
    """All its maps are from the functions of `surface`."""

    def __init__(
        self, mesh: Mesh, physics: Physics, walls: Sequence[Wall], order: int, joints: Array | None = None
    ) -> None:
        self._mesh, self._physics, self._walls = mesh, physics, walls
        self.surface = Surface(mesh, walls, order, joints)

    @property
    def corners(self) -> Array:
        return self._mesh.vertices[self.surface.metal]

    @cached_property
    def mass_factor(self) -> Sparse:
        return self.surface.mass_factor()

    def currents(self, columns: Array) -> Array:
        """Current density in A/m, shaped (triangle, corner, component, column)."""
        values = times(self.surface.metal_values(np.eye(3)), columns)
        return values.reshape(-1, 3, 3, columns.shape[1]).astype(np.complex64)

    def local_terms(self) -> list[LocalTerm]:
        return self._impedance_terms() + self._recess_terms()

    def _impedance_terms(self) -> list[LocalTerm]:
        """The sum of the currents on a film's two faces meets one impedance, and their difference another."""
        if not (conductor := self._physics.conductor):
            return []
        both_faces = replace(conductor, sides=2)

        def excess(frequency: float) -> complex:
            return conductor.surface_impedance(frequency) - both_faces.surface_impedance(frequency)

        terms = [impedance_term(self.mass_factor, both_faces.surface_impedance, "metal")]
        if conductor.sides == 1:
            terms.append(impedance_term(self._difference_factor(), excess, "metal"))
        return terms

    def _difference_factor(self) -> Sparse:
        """Like `mass_factor`, for the difference between the currents on the two faces."""
        if self._mesh.slabs is None:
            return self.mass_factor
        shares = printed_imbalance(self._mesh.vertices, self.surface.metal, self._walls, TRIANGLE.points)
        return Sparse(sparse.diags_array(np.repeat(shares.ravel(), 3)) @ self.mass_factor)

    def _recess_terms(self) -> list[LocalTerm]:
        surface, terms = self.surface, []
        for height, recess in self._physics.recesses.items():
            distances = edge_distances(
                self._mesh.vertices, surface.metal, self._walls, TRIANGLE.points, height
            )
            if recess.slope and np.isfinite(distances).any():
                weights = recess.weights(distances)
                factor = surface.charge_factor(weights) if recess.of_charge else surface.mass_factor(weights)
                coefficient = (lambda k: 1.0) if recess.of_charge else (lambda k: -(k**2))
                terms.append(LocalTerm(factor, coefficient, "metal"))
        return terms
