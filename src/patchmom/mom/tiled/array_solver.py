"""Finite arrays: in macro basis functions, or with every unknown by GMRES with those as its coarse space."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from patchmom.core.constants import Array, wavenumber
from patchmom.mesh.printed.arrays import shrunk
from patchmom.mom.basis.space import Space
from patchmom.mom.basis.terms import port_drive, scattering
from patchmom.mom.green.radiation import Emitter
from patchmom.mom.linalg.krylov import gmres, norms
from patchmom.mom.linalg.products import transformed
from patchmom.mom.sweep import Sample, Shown
from patchmom.mom.tiled.basis import MacroBasis
from patchmom.mom.tiled.layout import Layout
from patchmom.mom.tiled.projection import Projection
from patchmom.mom.tiled.system import Point, TileSystem, Vector, port_positions
from patchmom.mom.tiled.training import (
    FAILURE,
    MANY_TILES,
    Solutions,
    estimate_errors,
    prune,
    random_waves,
    s_scale,
    train,
)
from patchmom.runtime.store import digest

# The basis is first grown on arrays of at most this many elements a side, where that is much cheaper.
REHEARSALS = (3, 6)
_FEW_TILES = 30
STRUCTURED_STEPS = 10
STRUCTURED_COLUMNS = 4
_MOST_CYCLES = 6
# A rehearsal with more than this share of the array's tiles saves too little.
_LARGEST_REHEARSAL = 0.7
# A design frequency within this ratio of a band's end adds nothing to the training at that end.
_NEAR_AN_END = 1.02
# The error in S that each stage aims at, or that its pruning may add, is the tolerance over these divisors.
# Fields are only as good as the root of the error in S, so a small array is given more than S needs.
# On a large one, the rehearsed basis is nearly right and every round is dear.
_REHEARSAL_AIM = 2
_REHEARSAL_PRUNING = {"small": 400, "large": 40}
_FINAL_AIM = {"small": 4, "large": 0.4}
_FINAL_PRUNING = {"small": 1000, "large": 100}
_STRUCTURED_AIM, _GMRES_AIM = 10, 20


class MacroSolver:
    """Serves the band of `frequencies`, to `tolerance` in S. Call `train` or `restore` first."""

    def __init__(self, layout: Layout, spaces: Sequence[Space], frequencies: Array, tolerance: float) -> None:
        self._layout, self._frequencies, self._tolerance = layout, frequencies, tolerance
        self._system = TileSystem(layout, spaces, wavenumber(frequencies[0]), wavenumber(frequencies[-1]))
        self.basis = MacroBasis(self._system, layout)
        self._positions = port_positions(layout, spaces)
        self._known: dict[float, Array] = {}

    @property
    def size(self) -> int:
        return self.basis.size(self._layout)

    @property
    def fingerprint(self) -> str:
        return digest(self.basis.vectors)

    @property
    def emitters(self) -> list[Emitter]:
        return self._projection.emitters

    @cached_property
    def _projection(self) -> Projection:
        return Projection(self.basis, self._layout)

    def train(self, centre: float, most: int, report: Callable[[int, float], None]) -> None:
        """`most` bounds the size of the projected system. `report` gets the count of tiles and the error."""
        middle = self._frequencies[abs(self._frequencies - centre).argmin()]
        if not self._frequencies[0] * _NEAR_AN_END < middle < self._frequencies[-1] / _NEAR_AN_END:
            middle = self._frequencies[len(self._frequencies) // 2]
        points = [Point(wavenumber(f)) for f in sorted({self._frequencies[0], middle, self._frequencies[-1]})]
        tolerance = self._tolerance

        def grow(layout: Layout, aim: float) -> Solutions:
            return train(self.basis, layout, points, aim, most, partial(report, len(layout.tiling.kinds)))

        size = "large" if len(self._layout.tiling.kinds) > _FEW_TILES else "small"
        for layout in rehearsals(self._layout):
            solutions = grow(layout, tolerance / _REHEARSAL_AIM)
            prune(self.basis, layout, solutions, tolerance / _REHEARSAL_PRUNING[size], tolerance)
        solutions = grow(self._layout, tolerance / _FINAL_AIM[size])
        if len(self._frequencies) > len(points):
            prune(self.basis, self._layout, solutions, tolerance / _FINAL_PRUNING[size], tolerance)
        else:
            self._known = {point.k: solution for point, solution in solutions.items()}

    def stored(self) -> dict[str, Array]:
        """The trained basis, for `restore`. Each part's damping is the last row under its vectors."""
        pairs = zip(self.basis.vectors, self.basis.damping, strict=True)
        return {str(part): np.vstack(pair) for part, pair in enumerate(pairs)}

    def restore(self, stored: Mapping[str, Array]) -> None:
        parts = [stored[str(part)] for part in range(len(stored))]
        self.basis.extend([each[:-1] for each in parts])
        self.basis.damping = [each[-1] for each in parts]

    def sample(self, frequency: float, blend: Mapping[float, complex], shown: Shown | None = None) -> Sample:
        projection, point = self._projection, Point(wavenumber(frequency))
        coefficients = self._known.pop(point.k) if point.k in self._known else projection.solve(point)
        s = projection.scattering(point, coefficients)
        error = self._error(point, coefficients)
        losses = currents = None
        if shown is not None:
            losses = projection.losses(point, coefficients)
            currents = self._currents(projection.prolong(coefficients @ shown(s)[:, None]))
        return Sample(
            frequency, s, coefficients, error, error < FAILURE * self._tolerance, 0, losses, currents
        )

    def _error(self, point: Point, coefficients: Array) -> float:
        """The worst of three drives: a corner port, a middle port, and all ports at random phases."""
        count = coefficients.shape[1]
        positions = self._positions
        chosen = sorted({0, int(np.linalg.norm(positions - positions.mean(axis=0), axis=1).argmin())})
        incident = [*np.eye(count)[chosen], random_waves(count, np.random.default_rng(0))]
        drives = [(point, coefficients, waves) for waves in incident]
        # A large array takes one drive at a time, to bound the memory.
        groups = [[drive] for drive in drives] if len(self._layout.tiling.kinds) > MANY_TILES else [drives]
        return float(max(estimate_errors(self._projection, group).max() for group in groups))

    def _currents(self, vector: Vector) -> Array:
        return self._system.metal_currents(self._layout, vector, np.zeros(3))


class StructuredSolver(MacroSolver):
    """Corrects the macro solution until the true residual of every port meets a tenth of the tolerance."""

    @property
    def emitters(self) -> list[Emitter]:
        found, start = [], 0
        for grid, offsets in zip(self._system.grids, self._layout.offsets, strict=True):
            index = start + np.arange(len(offsets) * 3 * len(grid.points)).reshape(len(offsets), -1)
            found.append(Emitter(grid, offsets, index))
            start += index.size
        return found

    def sample(self, frequency: float, blend: Mapping[float, complex], shown: Shown | None = None) -> Sample:
        layout, system, point = self._layout, self._system, Point(wavenumber(frequency))
        solve_coarse = self._projection.solver(point)
        ports = np.eye(len(self._positions))
        groups = np.array_split(ports, -(-len(ports) // STRUCTURED_COLUMNS), axis=1)
        solutions, residuals, errors, products = zip(
            *(self._solve(point, solve_coarse, each) for each in groups), strict=True
        )
        solution, strength = np.hstack(solutions), port_drive(system.spaces[0].physics, point.k)
        # The system is symmetric, so this term removes the first-order error of an inexact solution.
        port_currents = np.hstack([solution.T @ each for each in residuals]) / strength
        moments, losses = [], np.zeros((3, len(ports), len(ports)), complex)
        locals_ = system.expand(layout, self._vector(solution), np.zeros((len(ports), 3)))
        for space, to_grid, numbers, local in zip(
            system.spaces, system.to_grid, system.port_numbers(layout), locals_, strict=True
        ):
            port_currents[numbers.T] += transformed(space.ports, local)
            sources = (
                transformed(space.moments, local).reshape(-1, 4, *local.shape[1:])[:, 1:].astype(np.complex64)
            )
            moments.append(transformed(to_grid, sources).transpose(2, 0, 1, 3).reshape(-1, len(ports)))
            for copy in range(local.shape[1] if shown is not None else 0):
                losses += space.losses(point.k, local[:, copy])
        s = scattering(system.spaces[0].physics, port_currents)
        return Sample(
            frequency,
            s,
            np.concatenate(moments),
            error=max(errors),
            converged=max(errors) <= self._tolerance / _STRUCTURED_AIM,
            products=sum(products),
            losses=None if shown is None else losses,
            currents=None if shown is None else self._currents(self._vector(solution @ shown(s)[:, None])),
        )

    def _solve(
        self, point: Point, solve_coarse: Callable[[Array], Array], incident: Array
    ) -> tuple[Array, Array, float, int]:
        parts = self._system.parts
        scale = np.sqrt(s_scale(point.k))

        def residual(columns: Array, waves: Array) -> Array:
            return _flat(
                self._system.residual(self._layout, [point] * columns.shape[1], waves, self._vector(columns))
            )

        def negated_product(columns: Array) -> Array:
            return residual(columns, np.zeros((len(incident), columns.shape[1])))

        def by_part(operators: Sequence[Callable[[Array], Array]], columns: Array) -> Array:
            pieces = zip(operators, self._vector(columns), strict=True)
            return _flat(
                [
                    apply(each.reshape(len(each), np.prod(each.shape[1:]))).reshape(each.shape)
                    for apply, each in pieces
                ]
            )

        def coarse(columns: Array) -> Array:
            return _flat(
                self._projection.prolong(solve_coarse(self._projection.restrict(self._vector(columns))))
            )

        def precondition(columns: Array) -> Array:
            step = by_part([part.precondition for part in parts], columns)
            return step + coarse(columns + negated_product(step))

        energy = partial(by_part, [partial(transformed, part.energy) for part in parts])
        drive = self._projection.drive(point) @ incident
        solution, products = _flat(self._projection.prolong(solve_coarse(drive))), 0
        for cycle in range(_MOST_CYCLES + 1):
            left = residual(solution, incident)
            step = precondition(left)
            error = float(scale * norms(energy, step).max()) ** 2
            if error <= self._tolerance / _STRUCTURED_AIM or cycle == _MOST_CYCLES:
                break
            targets = np.full(incident.shape[1], np.sqrt(self._tolerance / _GMRES_AIM) / scale)
            run = gmres(
                lambda x: -precondition(negated_product(x)), step, energy, targets, 0.0, STRUCTURED_STEPS
            )
            solution, products = solution + run.corrections, products + 2 * run.products
        return solution, left, error, products

    def _vector(self, columns: Array) -> Vector:
        shapes = [
            (part.size, count, columns.shape[1])
            for part, count in zip(self._system.parts, self._layout.counts, strict=True)
        ]
        pieces = np.split(columns, np.cumsum([size * count for size, count, _ in shapes])[:-1])
        return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]


def rehearsals(layout: Layout) -> list[Layout]:
    tilings = [shrunk(layout.tiling, most) for most in REHEARSALS]
    return [
        Layout(tiling)
        for tiling in tilings
        if len(tiling.kinds) < _LARGEST_REHEARSAL * len(layout.tiling.kinds)
    ]


def _flat(vector: Vector) -> Array:
    return np.concatenate([each.reshape(-1, each.shape[2]) for each in vector])
