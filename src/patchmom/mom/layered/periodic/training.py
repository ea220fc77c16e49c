"""Growing a cell's basis until the residual of the whole equation is small at some points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.basis.terms import port_drive, scattering
from patchmom.mom.cell import Point
from patchmom.mom.layered.periodic.basis import CellBasis
from patchmom.mom.layered.periodic.floquet import reaction
from patchmom.mom.linalg.products import times

# A round adds what is at least this share of the largest correction. Less would take fewer rounds, and more functions.
_KEPT_SHARE = 0.1
_MOST_ROUNDS = 60


class Station:
    """A point at which nothing is interpolated along a line, and the residual can be taken."""

    def __init__(self, basis: CellBasis, point: Point) -> None:
        self._basis, self.k, self.beta = basis, point.k, point.beta[:2]
        floquet = basis.system.floquet
        self._transform = floquet.transform(self.beta)
        self._kernels = floquet.kernels(basis.system.space.stack, self.k, floquet.wavevectors(self.beta))
        self._spectra = np.zeros((*self._kernels.shape[:2], 0), complex)

    def solve(self) -> Array:
        """The coefficients (function, port) in the basis as it now is."""
        basis, known = self._basis, self._spectra.shape[2]
        added = basis.system.floquet.spectra(self._transform, basis.moments[:, known:])
        self._spectra = np.concatenate([self._spectra, added], axis=2)
        matrix = basis.short.matrix(self.k, self.beta) + reaction(self._spectra, self._kernels)
        return basis.solve(matrix + basis.local_matrices([self.k]), np.array([self.k]), self.beta[None])[0]

    def floquet_potentials(self, coefficients: Array) -> Array:
        fields = self._kernels @ (self._spectra @ coefficients)
        return self._basis.system.floquet.potentials(self._transform, fields)


@dataclass(frozen=True, eq=False)
class Verdict:
    """For each station: `s`, the relative error of the currents, and the error in S that follows from it.

    `corrections` (unknown, station and then port) are relative to the currents.
    """

    s: Array
    current_errors: Array
    s_errors: Array
    corrections: Array


def judge(basis: CellBasis, stations: Sequence[Station]) -> Verdict:
    system, space = basis.system, basis.system.space
    solutions, ports = [station.solve() for station in stations], space.ports.shape[0]
    coefficients = np.hstack(solutions)
    currents, ks = times(basis.vectors, coefficients), np.repeat([each.k for each in stations], ports)
    weights = np.stack([basis.blocks.weights(each.k, each.beta) for each in stations], axis=-1)
    potentials = basis.short.potentials(weights.repeat(ports, axis=-1), coefficients)
    potentials += np.concatenate(
        [each.floquet_potentials(own) for each, own in zip(stations, solutions, strict=True)], axis=2
    )
    strengths = np.array([port_drive(space.physics, k) for k in ks])
    drives = strengths * np.tile(space.ports.T.toarray(), len(stations))
    residuals = drives - system.tested(potentials) - basis.local_times(ks, currents)

    corrections = basis.corrections(residuals)
    sizes, errors = np.maximum(basis.norms(currents), 1e-300), basis.norms(corrections)
    missed = np.maximum(abs((corrections.conj() * residuals).sum(axis=0)), errors**2)
    in_s = np.sqrt(space.physics.port_impedance / 2) * missed / abs(strengths)
    return Verdict(
        scattering(space.physics, basis.ports @ np.array(solutions)),
        (errors / sizes).reshape(-1, ports).max(axis=1),
        in_s.reshape(-1, ports).max(axis=1),
        corrections / sizes,
    )


def train(
    basis: CellBasis, stations: Sequence[Station], target: float, report: Callable[[float], None]
) -> Verdict:
    """Grow the basis until the currents at the stations are within `target`, or until it stops growing."""
    for _ in range(_MOST_ROUNDS):
        verdict, size = judge(basis, stations), basis.size
        worst = verdict.current_errors.max()
        if not worst > target or size >= basis.system.space.size:
            break
        report(float(verdict.s_errors.max()))
        basis.grow(verdict.corrections, max(_KEPT_SHARE * worst, target / 2))
        if basis.size == size:
            break
    return verdict
