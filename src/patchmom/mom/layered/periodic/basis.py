"""A few real functions that span a cell's currents over a band and its scans, and the equation between them.

Being real, they test as they expand. So the small equation is reciprocal and conserves power, and its error in S is
of second order in that of the currents.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import splu

from patchmom.core.constants import Array
from patchmom.mom.basis.terms import SINKS, dissipation, port_drive
from patchmom.mom.layered.periodic.short_range import ShortProjection
from patchmom.mom.layered.periodic.system import CellSystem
from patchmom.mom.layered.sources import CHANNELS
from patchmom.mom.linalg.products import on_parts


class CellBasis:
    """For free-space wavenumbers from `low` to `high`. `vectors` is shaped (unknown, function).

    Every current across a wall is among the functions: first the followers of the ties, then their leaders. The
    other functions cross no wall, and are orthonormal in energy.
    """

    def __init__(self, system: CellSystem, low: float, high: float) -> None:
        self.system, space = system, system.space
        self._inverse, self._energy = system.isolated(float(np.sqrt(low * high)))
        self.blocks = system.short.fill(system.short.nodes(low, high))
        self.short = ShortProjection(self.blocks)
        self._coefficients = cache(lambda k: [term.coefficient(k) for term in space.local_terms])
        self._dissipations = cache(lambda k: [dissipation(term, k) for term in space.local_terms])
        self.vectors = np.zeros((space.size, 0))
        self.moments = np.zeros((CHANNELS, 0, space.sources.size), np.float32)
        self._weighted = np.zeros((self._energy.shape[0], 0))
        self._crossing = 2 * len(system.ties.leaders)
        if self._crossing:
            self._append(self._wall_functions())
        answers = self.corrections(space.ports.T.toarray())
        self.grow(answers / np.maximum(self.norms(answers), 1e-300), 1e-3)

    @property
    def size(self) -> int:
        return self.vectors.shape[1]

    def norms(self, columns: Array) -> Array:
        """The root of the energy of each column of currents."""
        return np.linalg.norm(self._energy @ columns, axis=0)

    def corrections(self, residuals: Array) -> Array:
        """What the basis lacks of the currents that these residuals would drive in a cell without copies."""
        currents = np.zeros_like(residuals)
        currents[self.system.inner] = self._inverse(residuals[self.system.inner])
        return on_parts(self._new_part, currents) if np.iscomplexobj(currents) else self._new_part(currents)

    def grow(self, corrections: Array, least: float) -> None:
        """Add the combinations of the corrections' real and imaginary parts whose norm exceeds `least`."""
        parts = np.c_[corrections.real, corrections.imag]
        weighted = self._energy @ parts
        squares, mixes = np.linalg.eigh(weighted.T @ weighted)
        kept = squares > least**2
        self._append(self._new_part(parts @ (mixes[:, kept] / np.sqrt(squares[kept]))))

    def local_matrices(self, ks: Sequence[float] | Array) -> Array:
        return np.tensordot([self._coefficients(k) for k in ks], self._local, 1)

    def local_times(self, ks: Array, columns: Array) -> Array:
        """The local terms of all the unknowns times currents, each at its own wavenumber."""
        terms, coefficients = self.system.space.local_terms, np.array([self._coefficients(k) for k in ks]).T
        return np.sum(
            [each * (term.matrix @ columns) for term, each in zip(terms, coefficients, strict=True)], axis=0
        )

    def local_losses(self, ks: Array, coefficients: Array) -> Array:
        """Hermitian forms, in watts, shaped (point, sink, port, port)."""
        ports = coefficients.shape[2]
        losses = np.zeros((len(ks), len(SINKS), ports, ports), complex)
        rates = np.array([self._dissipations(k) for k in ks]).T
        for term, matrix, rate in zip(self.system.space.local_terms, self._local, rates, strict=True):
            if term.sink in SINKS and rate.any():
                squares = coefficients.conj().mT @ (matrix @ coefficients)
                losses[:, SINKS.index(term.sink)] += rate[:, None, None] * squares
        return losses

    def solve(self, matrices: Array, ks: Array, betas: Array) -> Array:
        """The coefficients (point, function, port) for a watt at each port. `matrices` is overwritten."""
        strengths = np.array([port_drive(self.system.space.physics, k) for k in ks])
        drives = strengths[:, None, None] * self.ports.T
        count = self._crossing // 2
        followers, leaders = slice(count), slice(count, 2 * count)
        phases = np.exp(-1j * betas @ self.system.ties.shifts.T)[:, :, None]
        matrices[:, :, leaders] += matrices[:, :, followers] * phases.mT
        for array in (matrices, drives):
            array[:, leaders] += phases.conj() * array[:, followers]
        own = np.linalg.solve(matrices[:, count:, count:], drives[:, count:])
        return np.concatenate([phases * own[:, :count], own], axis=1)

    def _new_part(self, columns: Array) -> Array:
        inner = slice(self._crossing, None)
        return columns - self.vectors[:, inner] @ (self._weighted[:, inner].T @ (self._energy @ columns))

    def _append(self, vectors: Array) -> None:
        space = self.system.space
        self.vectors = np.c_[self.vectors, vectors]
        self._weighted = np.c_[self._weighted, self._energy @ vectors]
        moments = self.system.moments(vectors).mT.astype(np.float32)
        self.moments = np.ascontiguousarray(np.concatenate([self.moments, moments], axis=1))
        self.ports: Array = space.ports @ self.vectors
        self._local = np.array([self.vectors.T @ (term.matrix @ self.vectors) for term in space.local_terms])
        self.short.update(self.moments)

    def _wall_functions(self) -> Array:
        """Each is carried on into the cell with the least energy, so that no large charges have to cancel later."""
        ties, inner = self.system.ties, self.system.inner
        halves = np.r_[ties.followers, ties.leaders]
        energy = sparse.csc_array(self._energy.T @ self._energy)
        vectors = np.zeros((energy.shape[0], len(halves)))
        vectors[halves] = np.eye(len(halves))
        vectors[inner] = -splu(energy[inner][:, inner]).solve(energy[inner][:, halves].toarray())
        # The two sides of a tie are mixed alike. Only ties with one shift may mix, for they share a phase.
        sides = np.split(vectors, 2, axis=1)
        steps = np.rint(ties.shifts @ self.system.lattice.reciprocal[:, :2].T / (2 * np.pi))
        for step in np.unique(steps, axis=0):
            alike = (steps == step).all(axis=1)
            root = np.linalg.qr(np.concatenate([self._energy @ side[:, alike] for side in sides]), mode="r")
            for side in sides:
                side[:, alike] = solve_triangular(root, side[:, alike].T, trans="T").T
        return vectors
