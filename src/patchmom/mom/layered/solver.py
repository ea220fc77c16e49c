"""All ports of the copper on an infinite board, with every unknown kept.

A small block is factorised at every frequency. A larger one is factorised once, in single precision where that
is safe and pays, and those factors precondition GMRES at the other frequencies for as long as that is the cheaper way.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from patchmom.core.constants import ETA0, Array, wavenumber
from patchmom.mom.basis.terms import SINKS, port_drive, scattering
from patchmom.mom.layered.folding import Parity
from patchmom.mom.layered.radiation import StackEmitter, loss_steps, radiation_changes
from patchmom.mom.layered.sources import FLAT
from patchmom.mom.layered.system import LayeredSystem
from patchmom.mom.linalg.krylov import Recycled, gmres, norms
from patchmom.mom.linalg.products import Operator, Sparse
from patchmom.mom.linalg.symmetric_factors import LEAST_SINGLE_PHASE
from patchmom.mom.sweep import WIDEST_BAND, Sample, Shown

# Making and factorising a block costs a few GMRES steps, and one more for this many unknowns. A step's cost doubles
# at this many ports. GMRES is not worth starting for fewer than the least steps.
_STEPS_A_BLOCK, _UNKNOWNS_A_STEP, _PORTS_A_STEP, _LEAST_STEPS = 6, 120, 12, 10
_MOST_STEPS, _MOST_RUNS = 120, 3
# The preconditioned residual, relative to the currents, as a share of the tolerance on S.
_RESIDUAL_PER_TOLERANCE = 0.03
# The true residual may be this many times larger.
_ROUNDING_SLACK = 5
# In a smaller block, single precision costs more in steps than it saves.
_LEAST_SINGLE_UNKNOWNS = 1500
_MOST_RECYCLED = 48


def even_bands(frequencies: Array) -> list[Array]:
    """Rising frequencies in the fewest groups of equal width that are no wider than the top one of WIDEST_BAND.

    Nothing here is tied to a band, and a structure has few resonances far below the top of its band.
    """
    span = frequencies[-1] - frequencies[0]
    count = max(1, int(np.ceil(span / (frequencies[-1] * (1 - 1 / WIDEST_BAND)))))
    group = np.minimum(((frequencies - frequencies[0]) * count / max(span, 1e-300)).astype(int), count - 1)
    return [frequencies[group == number] for number in np.unique(group)]


def steps_worth_a_factor(unknowns: int, ports: int) -> int:
    """How many GMRES steps take as long as factorising a block, or 0 if that is too few to be of use."""
    steps = int((_STEPS_A_BLOCK + unknowns / _UNKNOWNS_A_STEP) / (1 + ports / _PORTS_A_STEP))
    return steps if steps >= _LEAST_STEPS else 0


def single_precision_serves(system: LayeredSystem, k: float) -> bool:
    smallest = min(group.lengths.min() for group in system.space.sources.groups if group.kind == FLAT)
    return bool(k * smallest > LEAST_SINGLE_PHASE)


class LayeredSolver:
    """`tolerance` is the error allowed in S. With `direct`, every frequency is factorised in double precision."""

    def __init__(self, system: LayeredSystem, tolerance: float, *, direct: bool = False) -> None:
        self._system, space = system, system.space
        self._blocks = [
            _Block(system, parity, _RESIDUAL_PER_TOLERANCE * tolerance, direct) for parity in system.parities
        ]
        self.emitters = [StackEmitter.covering(space.stack, space.sources, system.highest)]

    def sample(self, frequency: float, blend: Mapping[float, complex], shown: Shown | None = None) -> Sample:
        """Drive each port in turn. With `shown`, its currents and the losses are found too."""
        system, space, k = self._system, self._system.space, wavenumber(frequency)
        system.fill(system.tables(space.stack, k))
        local, strength = space.local_matrix(k), port_drive(space.physics, k)
        currents = np.zeros((space.size, space.ports.shape[0]), complex)
        correction, before = np.zeros((currents.shape[1],) * 2, complex), self._products
        for block in self._blocks:
            basis = block.parity.basis
            drive = strength * (space.ports @ basis).T.toarray()
            own, residual = block.solve(k, Sparse(basis.T @ local @ basis), drive)
            currents += basis @ own
            # The system is symmetric, so this term removes the first-order error of an inexact solution.
            correction += own.T @ residual / strength
        coefficients = self.emitters[0].gather(space.sources, space.moments @ currents)
        sample = Sample(
            frequency,
            scattering(space.physics, space.ports @ currents + correction),
            coefficients,
            error=float(np.sqrt(space.physics.port_impedance / 2) * abs(correction).max()),
            converged=all(block.converged for block in self._blocks),
            products=self._products - before,
        )
        if shown is None:
            return sample
        return replace(
            sample,
            losses=space.losses(k, currents) + self._stack_losses(k, currents, coefficients),
            currents=space.metal_currents(currents @ shown(sample.s)[:, None])[..., 0],
        )

    @property
    def _products(self) -> int:
        return sum(block.products for block in self._blocks)

    def _stack_losses(self, k: float, currents: Array, coefficients: Array) -> Array:
        """What the ground's and the layers' loss add to the power that these currents give up, less radiation."""
        system, stack = self._system, self._system.space.stack
        forms = np.zeros((len(SINKS), currents.shape[1], currents.shape[1]), complex)
        steps = loss_steps(stack)
        changes = radiation_changes(self.emitters[0], coefficients, k, steps)
        for sink, (lossy, better) in steps.items():
            system.fill(system.tables(lossy, k) - system.tables(better, k))
            parts = ((parity, parity.basis.T @ currents) for parity in system.parities)
            reaction = np.sum(
                [own.conj().T @ system.stack_times(parity, own) for parity, own in parts], axis=0
            )
            given_up = ETA0 / (4j * k) * (reaction - reaction.conj().T)
            forms[SINKS.index(sink)] = given_up - changes[sink]
        return forms


class _Block:
    """Solves one parity, and keeps what helps at the next frequency: factors, and earlier solutions."""

    def __init__(self, system: LayeredSystem, parity: Parity, residual: float, direct: bool) -> None:
        self._system, self.parity, self._residual = system, parity, residual
        self._worth = (
            0 if direct else steps_worth_a_factor(parity.basis.shape[1], system.space.ports.shape[0])
        )
        self._factors: tuple[Operator, Array] | None = None
        self._solutions: dict[float, Array] = {}
        self.products, self.converged = 0, True

    def solve(self, k: float, local: Sparse, drive: Array) -> tuple[Array, Array]:
        """The currents and their residual, with the kernels that the system holds."""
        if not self._worth:
            return self._system.factors(self.parity, local, np.complex128)[0](drive), 0 * drive
        # Each attempt is dearer than the last: the factors at hand, new ones, and new ones in double precision.
        attempts: list[type | None] = [None] if self._factors else []
        if len(drive) >= _LEAST_SINGLE_UNKNOWNS and single_precision_serves(self._system, k):
            attempts.append(np.complex64)
        currents = 0 * drive
        for dtype in (*attempts, np.complex128):
            if dtype:
                self._factors = None
                self._factors = self._system.factors(self.parity, local, dtype)
            currents, residual = self._iterate(k, local, drive, currents)
            if self.converged:
                break
        self._solutions[k] = currents
        return currents, residual

    def _iterate(self, k: float, local: Sparse, drive: Array, currents: Array) -> tuple[Array, Array]:
        assert self._factors is not None
        inverse, sizes = self._factors

        def times(columns: Array) -> Array:
            self.products += 1
            return self._system.stack_times(self.parity, columns) + local @ columns

        def preconditioned(columns: Array) -> Array:
            return inverse(times(columns)).astype(complex)

        def energy(columns: Array) -> Array:
            return sizes[:, None] * columns

        nearest = sorted(self._solutions, key=lambda other: abs(other - k))[
            : _MOST_RECYCLED // drive.shape[1]
        ]
        known = np.hstack([self._solutions[other] for other in nearest]) if nearest else None
        recycled = None if known is None else Recycled(preconditioned, energy, known)
        residual = drive - times(currents) if currents.any() else drive
        error = inverse(residual).astype(complex)
        steps = min(self._worth, _MOST_STEPS)
        size = norms(energy, self._solutions[nearest[0]] if nearest else error)
        # Rounding in the factors leaves a run short of what it believes, so another mends that.
        for _ in range(_MOST_RUNS):
            run = gmres(preconditioned, error, energy, self._residual * size, self._residual, steps, recycled)
            currents, steps = currents + run.corrections, steps - run.products
            residual = drive - times(currents)
            error, size = inverse(residual).astype(complex), norms(energy, currents)
            self.converged = bool((norms(energy, error) <= _ROUNDING_SLACK * self._residual * size).all())
            if self.converged or steps <= 0:
                break
        return currents, residual
