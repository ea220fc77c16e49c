"""The unknowns of a mesh, and every sparse map of the formulation.

With G the dense moments of the Green's function, the equation is

    [Q' G Q - k^2 sum_c Bc' G Bc + sum of local terms] x = (jk / eta) v

Q and Bc map coefficients to moments of divergence and of current. Surface unknowns come first.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from patchmom.core.constants import C0, ETA0, Array
from patchmom.core.errors import InputError
from patchmom.core.materials import Conductor, Dielectric, Lumped
from patchmom.mesh.model import Mesh, Terminal, Wall
from patchmom.mesh.topology import number_rows
from patchmom.mom.basis.cells import Cells, areas
from patchmom.mom.basis.edges import Recess, edge_distances
from patchmom.mom.basis.overlay import merge_into_ground
from patchmom.mom.basis.quadrature import TRIANGLE
from patchmom.mom.basis.sheet_faces import printed_imbalance
from patchmom.mom.basis.surface import SQUARE_ROOT, Surface
from patchmom.mom.basis.tubes import excess_factor
from patchmom.mom.basis.volume import Volume
from patchmom.mom.linalg.products import (
    Sparse,
    add_times,
    block_diagonal,
    compact,
    scaled,
    scatter,
    times,
    transformed,
)

SINKS = ("dielectric", "metal", "loads")


@dataclass(frozen=True)
class Physics:
    """What a mesh is made of. Every port is fed through `port_impedance`, and `series` if it is given.

    `recesses` are by the height of the copper whose edges they act on.
    """

    materials: Mapping[str, Dielectric] = field(default_factory=dict)
    conductor: Conductor | None = None
    loads: Mapping[str, Lumped] = field(default_factory=dict)
    port_impedance: float = 50.0
    series: Lumped | None = None
    recesses: Mapping[float, Recess] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class LocalTerm:
    """coefficient(k) F'F, with F = `factor`. Its loss counts towards `sink`, if that is one of SINKS."""

    factor: Sparse
    coefficient: Callable[[float], complex]
    sink: str

    @cached_property
    def matrix(self) -> Sparse:
        return compact(self.factor.T @ self.factor)

    @cached_property
    def _transposed(self) -> Sparse:
        return compact(self.factor.T)

    def restricted(self, basis: Sparse) -> LocalTerm:
        return LocalTerm(compact(self.factor @ basis), self.coefficient, self.sink)

    def add_product(self, target: Array, scale: Array | complex, values: Array) -> None:
        """target += scale F'F values, along the first axis."""
        # Only the dielectric's product has fewer entries than its two factors.
        if self.sink == "dielectric":
            add_times(target, self.matrix, scaled(values, scale))
        else:
            add_times(target, self._transposed, scale * transformed(self.factor, values))


class Unknowns:
    """What both engines know of their unknowns: the ports' currents, and the terms that need no Green's function."""

    physics: Physics
    size: int
    anchor: Array
    ports: Sparse
    local_terms: list[LocalTerm]

    @property
    def port_positions(self) -> Array:
        weights = abs(self.ports)
        weights.data[weights.data < 1e-9] = 0
        return (weights @ self.anchor) / weights.sum(axis=1)[:, None]

    def local_matrix(self, k: float, sinks: Sequence[str] | None = None) -> Sparse:
        terms = [term for term in self.local_terms if sinks is None or term.sink in sinks]
        return sum((term.coefficient(k) * term.matrix for term in terms), Sparse((self.size, self.size)))

    def losses(self, k: float, columns: Array) -> Array:
        """Hermitian forms, in watts, shaped (sink, column, column)."""
        forms = np.zeros((len(SINKS), columns.shape[1], columns.shape[1]), complex)
        for term in self.local_terms:
            if term.sink in SINKS:
                weighted = times(term.factor, columns)
                forms[SINKS.index(term.sink)] += dissipation(term, k) * weighted.conj().T @ weighted
        return forms


class Space(Unknowns):
    """`moments` has rows (moment, channel); channel 0 is Q and channels 1 to 3 are Bx, By and Bz."""

    def __init__(
        self,
        mesh: Mesh,
        physics: Physics,
        *,
        order: int = 2,
        walls: Sequence[Wall] = (),
        joints: Array | None = None,
    ) -> None:
        for name in set(mesh.region_names) - set(physics.materials):
            raise InputError(f"the volume {name!r} has no material; add [materials.{name}]")
        self.mesh, self.physics, self.walls = mesh, physics, tuple(walls)
        self._susceptibility = np.array(
            [physics.materials[name].complex_permittivity - 1 for name in mesh.region_names]
        )
        self.surface = Surface(mesh, walls, order, joints)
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
        self.local_terms += self._material_terms() + self._recess_terms()
        # All that this large map holds is now in the moments and the local terms.
        del self.volume.current

    @cached_property
    def testing(self) -> Sparse:
        """The transpose of `moments`, stored by rows."""
        return compact(self.moments.T)

    def metal_currents(self, columns: Array) -> Array:
        """Current density in A/m, shaped (metal triangle, corner, component, column)."""
        values = times(self.surface.metal_values(np.eye(3)), columns[: self.surface_size])
        return values.reshape(-1, 3, 3, columns.shape[1]).astype(np.complex64)

    @property
    def metal_corners(self) -> Array:
        return self.mesh.vertices[self.surface.metal]

    def surface_energy(self, k: float) -> Sparse:
        """A sparse stand-in for the energy that surface currents store, a thirtieth of a wavelength deep."""
        charge = (
            block_diagonal(SQUARE_ROOT / np.sqrt(self.surface.areas)[:, None, None]) @ self.surface.charge
        )
        factor = self._on_surface(sparse.vstack([charge, k * self._metal_factor]))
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

    @cached_property
    def _metal_factor(self) -> Sparse:
        return self.surface.mass_factor()

    def _difference_factor(self) -> Sparse:
        """Like `_metal_factor`, for the difference between the currents on the two faces."""
        if self.mesh.slabs is None:
            return self._metal_factor
        shares = printed_imbalance(self.mesh.vertices, self.surface.metal, self.walls, TRIANGLE.points)
        return Sparse(sparse.diags_array(np.repeat(shares.ravel(), 3)) @ self._metal_factor)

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
        physics, terms = self.physics, []
        if physics.conductor:
            # The sum of the currents on a film's two faces meets one impedance, and their difference another.
            one_face, both_faces = physics.conductor, replace(physics.conductor, sides=2)
            terms.append(
                impedance_term(self._on_surface(self._metal_factor), both_faces.surface_impedance, "metal")
            )
            if one_face.sides == 1:

                def excess(frequency: float) -> complex:
                    return one_face.surface_impedance(frequency) - both_faces.surface_impedance(frequency)

                terms.append(impedance_term(self._on_surface(self._difference_factor()), excess, "metal"))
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

    def _recess_terms(self) -> list[LocalTerm]:
        surface, terms = self.surface, []
        for height, recess in self.physics.recesses.items():
            distances = edge_distances(self.mesh.vertices, surface.metal, self.walls, TRIANGLE.points, height)
            if recess.slope and np.isfinite(distances).any():
                weights = recess.weights(distances)
                factor = surface.charge_factor(weights) if recess.of_charge else surface.mass_factor(weights)
                coefficient = (lambda k: 1.0) if recess.of_charge else (lambda k: -(k**2))
                terms.append(LocalTerm(self._on_surface(factor), coefficient, "metal"))
        return terms

    def _on_surface(self, matrix: Sparse) -> Sparse:
        return sparse.hstack([matrix, Sparse((matrix.shape[0], self.size - self.surface_size))], format="csr")

    def _in_volume(self, matrix: Sparse) -> Sparse:
        return sparse.hstack([Sparse((matrix.shape[0], self.surface_size)), matrix], format="csr")


def impedance_term(currents: Sparse, impedance: Callable[[float], complex], sink: str) -> LocalTerm:
    """Each row of `currents` flows through an impedance, which is a function of frequency."""
    return LocalTerm(currents, lambda k: 1j * k / ETA0 * impedance(k * C0 / (2 * np.pi)), sink)


def terminal_terms(
    physics: Physics, terminals: Sequence[Terminal], currents: Sequence[Sparse], size: int
) -> tuple[Sparse, list[LocalTerm]]:
    """The ports' currents in order, and the terms of their sources and of the loads, from each terminal's current."""
    by_port = {terminal.port: row for terminal, row in zip(terminals, currents, strict=True) if terminal.port}
    ports = sparse.vstack([Sparse((0, size)), *(by_port[number] for number in sorted(by_port))], format="csr")
    terms = [impedance_term(ports, lambda _: physics.port_impedance, "source")]
    if physics.series:
        terms.append(impedance_term(ports, physics.series.impedance, "loads"))
    for terminal, row in zip(terminals, currents, strict=True):
        if terminal.is_load:
            if terminal.name not in physics.loads:
                raise InputError(f"{terminal.name} has no value; add a [[load]] for it")
            terms.append(impedance_term(row, physics.loads[terminal.name].impedance, "loads"))
    return ports, terms


def channel_weights(k: float) -> Array:
    """The factors of Q'GQ and of each Bc'GBc."""
    return np.array([1, -(k**2), -(k**2), -(k**2)])


def dissipation(term: LocalTerm, k: float) -> float:
    """Watts lost per unit of |F x|^2."""
    return ETA0 / (2 * k) * complex(term.coefficient(k)).imag


def port_drive(physics: Physics, k: float) -> complex:
    """The right-hand side, per unit of a port's row, for one watt incident."""
    return 1j * k / ETA0 * np.sqrt(8 * physics.port_impedance)


def scattering(physics: Physics, port_currents: Array) -> Array:
    """S from the port currents (port, driven port) that one watt incident causes."""
    return np.eye(port_currents.shape[-1]) - np.sqrt(physics.port_impedance / 2) * port_currents
