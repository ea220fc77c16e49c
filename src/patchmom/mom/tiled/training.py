"""Grows a macro basis from the true residuals of its own solutions, and prunes it to what they use.

This is a block Krylov method whose directions are shared by all instances of a part. Galerkin projection makes
the error in S quadratic in the error of the currents: eta / 4k times its energy, for one watt incident.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from patchmom.core.constants import ETA0, Array
from patchmom.mom.algebra import dense_solver, product, times
from patchmom.mom.krylov import norms
from patchmom.mom.space import port_drive
from patchmom.mom.tiled.basis import MacroBasis
from patchmom.mom.tiled.layout import Layout
from patchmom.mom.tiled.parts import Part
from patchmom.mom.tiled.system import Point, TileSystem, Vector

T = lambda k, d: float(os.environ.get(k, d))
# An estimate this many times the tolerance counts as a failure to converge.
FAILURE = 10
_MOST_ROUNDS = 40
# The residuals of a part are mixed at random down to this many columns.
_SKETCH = int(T("SK", 24))


def solve_point(basis: MacroBasis, layout: Layout, point: Point) -> Array:
    """Coefficients, shaped (coefficient, driven port), for one watt incident."""
    drive = port_drive(basis.system.spaces[0].physics, point.k) * basis.port_rows(layout, point.beta).conj().T
    return dense_solver(basis.matrix(layout, point))(drive)


def in_units_of_s(points: Sequence[Point], residuals: Vector) -> Vector:
    """Residuals scaled so that the energy of their preconditioned steps is an error in S."""
    scale = np.sqrt([ETA0 / (4 * point.k) for point in points])
    return [scale * each for each in residuals]


def column_errors(system: TileSystem, residuals: Vector) -> Array:
    """The estimated error in S of each column."""
    random, count = np.random.default_rng(0), residuals[0].shape[2]
    errors = np.zeros(count)
    for part, values in zip(system.parts, residuals, strict=True):
        mixed = np.hstack([_sketch(values[:, :, column], _SKETCH // 2, random) for column in range(count)])
        errors += (
            (norms(partial(times, part.energy), part.precondition(mixed)) ** 2).reshape(count, -1).sum(axis=1)
        )
    return errors


def train(
    basis: MacroBasis,
    layout: Layout,
    points: Sequence[Point],
    tolerance: float,
    most: int,
    report: Callable[[float], None],
) -> dict[Point, Array]:
    """Extend the basis until the mean error at `points` is below `tolerance`, and return their solutions.

    It stops short if the projected system would exceed `most` unknowns.
    """
    random, system = np.random.default_rng(0), basis.system
    kept = max(sum(vectors.shape[1] for vectors in basis.vectors), 1)
    for rounds in range(_MOST_ROUNDS + 1):
        solutions = {point: solve_point(basis, layout, point) for point in points}
        steps = []
        for part, values in zip(
            system.parts, _sampled_residual(basis, layout, solutions, random), strict=True
        ):
            mixed = _sketch(values.reshape(part.size, values.shape[1] * values.shape[2]), _SKETCH, random)
            # Kept in separate functions, electric and magnetic energy cannot make false resonances.
            steps.append(part.steps(mixed).reshape(part.size, 3 * mixed.shape[1]))
        error = sum(
            float(np.vdot(step, times(part.energy, step)))
            for part, step in zip(system.parts, steps, strict=True)
        )
        report(error)
        if error < tolerance or rounds == _MOST_ROUNDS or basis.starts(layout)[-1] > 0.95 * most:
            break
        if sum(vectors.shape[1] for vectors in basis.vectors) > T("GR", 2) * kept + 3 * _SKETCH:
            prune(basis, layout, solutions, T("PR", 0.01) * min(error, 1.0))
            kept = sum(vectors.shape[1] for vectors in basis.vectors)
        fresh = [_new_directions(*each) for each in zip(system.parts, basis.vectors, steps, strict=True)]
        # A direction is worth what it gains for each unknown that it adds.
        worth = np.concatenate(
            [
                energies / count ** T("PW", 0)
                for (energies, _), count in zip(fresh, layout.counts, strict=True)
            ]
        )
        cost = np.repeat(layout.counts, [len(energies) for energies, _ in fresh])
        order = np.argsort(-worth)
        taken = np.zeros(len(worth), bool)
        taken[order] = (worth[order] > error * T("FL", 1e-3)) & (
            np.cumsum(cost[order]) <= most - basis.starts(layout)[-1]
        )
        flags = np.split(taken, np.cumsum([len(energies) for energies, _ in fresh])[:-1])
        basis.extend([build(flag) for (_, build), flag in zip(fresh, flags, strict=True)])
    return solutions


def prune(basis: MacroBasis, layout: Layout, solutions: dict[Point, Array], allowance: float) -> None:
    """Keep the principal directions of the solutions, dropping those that add up to `allowance` in S."""
    grams = [np.zeros((vectors.shape[1],) * 2) for vectors in basis.vectors]
    for point, coefficients in solutions.items():
        for gram, piece in zip(grams, basis.by_part(layout, coefficients), strict=True):
            flat = piece.reshape(len(piece), piece.shape[1] * piece.shape[2]).astype(complex)
            gram += (
                (flat @ flat.conj().T).real * ETA0 / (4 * point.k * len(solutions) * coefficients.shape[1])
            )
    spectra = list(map(np.linalg.eigh, grams))
    ordered = np.sort(np.concatenate([values for values, _ in spectra]))
    least = ordered[min(np.searchsorted(np.cumsum(abs(ordered)), allowance), len(ordered) - 1)]
    basis.combine([vectors[:, values >= least] for values, vectors in spectra])


def _sampled_residual(
    basis: MacroBasis, layout: Layout, solutions: dict[Point, Array], random: np.random.Generator
) -> Vector:
    """Residuals at some of the points, with all ports driven at random phases and one watt in all."""
    points = list(solutions)
    ports = solutions[points[0]].shape[1]
    count = min(len(points) * ports, int(T("CL", 8)) if layout.lattice else int(T("CA", 6)))
    chosen = [points[number % len(points)] for number in random.permutation(max(count, len(points)))[:count]]
    incident = np.exp(2j * np.pi * random.random((ports, count))) / np.sqrt(ports)
    coefficients = np.array(
        [solutions[point] @ waves for point, waves in zip(chosen, incident.T, strict=True)]
    ).T
    residuals = basis.system.residual(layout, chosen, incident, basis.prolong(layout, coefficients))
    return [each / np.sqrt(count) for each in in_units_of_s(chosen, residuals)]


def _sketch(columns: Array, most: int, random: np.random.Generator) -> Array:
    """At most `most` real columns with, on average, the same Gram matrix as the real and imaginary parts."""
    parts = np.ascontiguousarray(columns).view(float)
    if parts.shape[1] <= most:
        return parts
    return product(
        parts,
        np.linalg.qr(random.standard_normal((parts.shape[1], most)))[0] * np.sqrt(parts.shape[1] / most),
    )


def _new_directions(part: Part, known: Array, steps: Array) -> tuple[Array, Callable[[Array], Array]]:
    """The energies of what the steps add to the known vectors, and a function that builds the chosen directions."""
    weighted = times(part.energy, steps)
    overlaps = product(known.T, weighted)
    energies, vectors = np.linalg.eigh(steps.T @ weighted - overlaps.T @ overlaps)

    def build(chosen: Array) -> Array:
        mix = vectors[:, chosen] / np.sqrt(energies[chosen])
        return product(steps, mix) - product(known, overlaps @ mix)

    return energies, build
