"""Grows a macro basis from the true residuals of its own solutions, and prunes it to what they use.

This is a block Krylov method whose directions are shared by all instances of a part. Galerkin projection makes
the error in S quadratic in the error of the currents: eta / 4k times its energy, for one watt incident.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from patchmom.core.constants import ETA0, Array
from patchmom.mom.algebra import dense_solver, product, times
from patchmom.mom.space import port_drive
from patchmom.mom.tiled.basis import MacroBasis, port_numbers
from patchmom.mom.tiled.layout import Layout
from patchmom.mom.tiled.parts import Part
from patchmom.mom.tiled.system import TileSystem, Vector

import os
T = lambda k, d: float(os.environ.get(k, d))
_MOST_ROUNDS = 60
# The residuals of a part are mixed at random down to this many columns.
_SKETCH = int(T("SK", 24))
_COLUMNS_A_ROUND = 8


@dataclass(frozen=True, eq=False)
class Point:
    """A wavenumber, and a Floquet wavevector (3,) that is zero for a finite array."""

    k: float
    beta: Array


def solve_point(basis: MacroBasis, layout: Layout, point: Point) -> Array:
    """Coefficients, shaped (coefficient, driven port), for one watt incident."""
    drive = port_drive(basis.system.spaces[0].physics, point.k) * basis.port_rows(layout).T
    return dense_solver(basis.matrix(layout, point.k, point.beta))(drive) if len(drive) else drive


def full_drive(system: TileSystem, layout: Layout, k: float, weights: Array, betas: Array) -> Vector:
    """The right-hand sides for incident waves `weights` (port, column)."""
    scaled = port_drive(system.spaces[0].physics, k) * weights
    locals_ = [
        (space.ports.T @ scaled[ports.T].reshape(ports.shape[1], len(ports) * len(betas))).reshape(-1, len(ports), len(betas))
        for space, ports in zip(system.spaces, port_numbers(system, layout), strict=True)
    ]
    return system.collect(layout, locals_, betas)


def residual(basis: MacroBasis, layout: Layout, k: float, betas: Array, weights: Array, coefficients: Array) -> Vector:
    """The true residual of each column, scaled so that its preconditioned energy is an error in S."""
    products = basis.system.times(layout, k, betas, basis.prolong(layout, coefficients))
    drives = full_drive(basis.system, layout, k, weights, betas)
    return [np.sqrt(ETA0 / (4 * k)) * (drive - each) for drive, each in zip(drives, products, strict=True)]


def column_errors(system: TileSystem, residuals: Vector) -> Array:
    """The estimated error in S of each column."""
    random, count = np.random.default_rng(0), residuals[0].shape[2]
    errors = np.zeros(count)
    for part, values in zip(system.parts, residuals, strict=True):
        mixed = np.hstack([_sketch(values[:, :, column], _SKETCH // 2, random) for column in range(count)])
        steps = part.precondition(mixed)
        errors += np.einsum("nc,nc->c", steps, times(part.energy, steps)).reshape(count, -1).sum(axis=1)
    return errors


def train(
    basis: MacroBasis, layout: Layout, points: Sequence[Point], tolerance: float, report: Callable[[float], None]
) -> dict[Point, Array]:
    """Extend the basis until the mean error at `points` is below `tolerance`, and return their solutions."""
    random, system = np.random.default_rng(0), basis.system
    groups = [[point for point in points if point.k == k] for k in sorted({point.k for point in points})]
    kept = max(sum(vectors.shape[1] for vectors in basis.vectors), 1)
    for _ in range(_MOST_ROUNDS):
        solutions = {point: solve_point(basis, layout, point) for point in points}
        residuals = [_sampled_residual(basis, layout, group, solutions, len(groups), random) for group in groups]
        columns = sum(each[0].shape[2] for each in residuals)
        steps = []
        for part, values in zip(system.parts, zip(*residuals, strict=True), strict=True):
            joined = np.hstack([each.reshape(part.size, each.shape[1] * each.shape[2]) for each in values])
            steps.append(part.precondition(_sketch(joined, _SKETCH, random)) / np.sqrt(columns))
        error = sum(float(np.vdot(step, times(part.energy, step))) for part, step in zip(system.parts, steps, strict=True))
        report(error)
        if error < tolerance:
            break
        if sum(vectors.shape[1] for vectors in basis.vectors) > T("GR", 2) * kept + 3 * _SKETCH:
            prune(basis, layout, solutions, T("PR", 0.01) * min(error, 1.0))
            kept = sum(vectors.shape[1] for vectors in basis.vectors)
        floor = max(error, tolerance) * T("FL", 1e-3)
        basis.extend([_new_directions(*each, floor) for each in zip(system.parts, basis.vectors, steps, strict=True)])
    return solutions


def prune(basis: MacroBasis, layout: Layout, solutions: dict[Point, Array], allowance: float) -> None:
    """Keep the principal directions of the solutions, dropping those that add up to `allowance` in S."""
    grams = [np.zeros((vectors.shape[1],) * 2) for vectors in basis.vectors]
    for point, coefficients in solutions.items():
        for gram, piece in zip(grams, basis.by_part(layout, coefficients), strict=True):
            flat = piece.reshape(len(piece), piece.shape[1] * piece.shape[2]).astype(complex)
            gram += (flat @ flat.conj().T).real * ETA0 / (4 * point.k * len(solutions) * coefficients.shape[1])
    spectra = list(map(np.linalg.eigh, grams))
    ordered = np.sort(np.concatenate([values for values, _ in spectra]))
    least = ordered[min(np.searchsorted(np.cumsum(abs(ordered)), allowance), len(ordered) - 1)]
    basis.combine([vectors[:, values >= least] for values, vectors in spectra])


def _sampled_residual(
    basis: MacroBasis, layout: Layout, group: list[Point], solutions: dict[Point, Array], groups: int, random: np.random.Generator
) -> Vector:
    """Residuals at one wavenumber, for some of its points, with all ports driven at random phases."""
    ports = solutions[group[0]].shape[1]
    count = min(len(group) * ports, max(1, round(_COLUMNS_A_ROUND / groups / (1 if layout.lattice else T("CD", 1.5)))))
    chosen = [group[number % len(group)] for number in random.permutation(max(count, len(group)))[:count]]
    weights = np.exp(2j * np.pi * random.random((ports, count))) / np.sqrt(ports)
    coefficients = np.array([solutions[point] @ weight for point, weight in zip(chosen, weights.T, strict=True)]).T
    return residual(basis, layout, group[0].k, np.array([point.beta for point in chosen]), weights, coefficients)


def _sketch(columns: Array, most: int, random: np.random.Generator) -> Array:
    """At most `most` real columns with, on average, the same Gram matrix as the real and imaginary parts."""
    parts = np.ascontiguousarray(columns).view(float)
    if parts.shape[1] <= most:
        return parts
    return product(parts, np.linalg.qr(random.standard_normal((parts.shape[1], most)))[0] * np.sqrt(parts.shape[1] / most))


def _new_directions(part: Part, known: Array, steps: Array, floor: float) -> Array:
    """An orthonormal basis for what the steps add to the known vectors, down to the energy `floor`."""
    weighted = times(part.energy, steps)
    overlaps = product(known.T, weighted)
    values, vectors = np.linalg.eigh(steps.T @ weighted - overlaps.T @ overlaps)
    useful = values > max(floor * 1e-3, T("RF", 1e-3) * values.max(initial=0)) if T("OWN", 0) else values > floor
    mix = vectors[:, useful] / np.sqrt(values[useful])
    return product(steps, mix) - product(known, overlaps @ mix)
