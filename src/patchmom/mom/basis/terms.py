"""What both engines know of their unknowns: the materials, the ports, and the terms that need no Green's function."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from patchmom.core.constants import C0, ETA0, Array
from patchmom.core.errors import InputError
from patchmom.core.materials import Conductor, Dielectric, Lumped
from patchmom.mesh.model import Terminal
from patchmom.mom.basis.edges import Recess
from patchmom.mom.linalg.products import Sparse, add_times, compact, scaled, times, transformed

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
    """`ports` maps coefficients to the ports' currents."""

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
        # The many small terms of ports, loads and coaxes come first, so that their sums stay small.
        terms.sort(key=lambda term: term.factor.nnz)
        return sum((term.coefficient(k) * term.matrix for term in terms), Sparse((self.size, self.size)))

    def losses(self, k: float, columns: Array) -> Array:
        """Hermitian forms, in watts, shaped (sink, column, column)."""
        forms = np.zeros((len(SINKS), columns.shape[1], columns.shape[1]), complex)
        for term in self.local_terms:
            if term.sink in SINKS:
                weighted = times(term.factor, columns)
                forms[SINKS.index(term.sink)] += dissipation(term, k) * weighted.conj().T @ weighted
        return forms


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
