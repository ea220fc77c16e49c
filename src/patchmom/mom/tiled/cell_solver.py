"""The unit cell of a lattice. One macro basis serves every frequency and scan angle of a band."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from patchmom.core.constants import ETA0, Array
from patchmom.mom.radiation import Emitter, unit_vectors
from patchmom.mom.space import Space, scattering
from patchmom.mom.tiled.basis import MacroBasis
from patchmom.mom.tiled.layout import Layout
from patchmom.mom.tiled.system import Point, TileSystem
from patchmom.mom.tiled.training import column_errors, in_units_of_s, prune, solve_point, train

_TRAINING_POINTS = 12
_CHECKED_POINTS = 8
_MOST_ATTEMPTS = 5
_MOST_FUNCTIONS = 4000
# One point's estimate may exceed the tolerance on the mean by this factor.
_SLACK = 3


@dataclass(frozen=True, eq=False)
class CellSample:
    """One frequency and scan, for one watt incident at each port in turn.

    `waves` (order, up or down, theta or phi, port) are the propagating Floquet `orders`, in root watts a cell.
    `losses` is shaped (sink, port).
    """

    s: Array
    orders: Array
    waves: Array
    losses: Array
    coefficients: Array


class CellSolver:
    def __init__(self, layout: Layout, space: Space, low: float, high: float, tolerance: float) -> None:
        assert layout.lattice is not None
        self._layout, self._lattice, self._tolerance = layout, layout.lattice, tolerance
        self._system = TileSystem(layout, [space], low, high)
        self.basis = MacroBasis(self._system, layout)

    def solve(
        self, points: Sequence[Point], report: Callable[[float], None], advance: Callable[[int], None]
    ) -> tuple[list[CellSample], float]:
        """A sample for each point, and the error in S estimated at those most likely to be wrong."""
        random = np.random.default_rng(0)
        # A port also receives, so the basis must serve the opposite scan as well.
        training = [
            Point(each.k, each.beta * (-1) ** n) for n, each in enumerate(_spread(points, _TRAINING_POINTS))
        ]
        for _ in range(_MOST_ATTEMPTS):
            solutions = train(self.basis, self._layout, training, self._tolerance, _MOST_FUNCTIONS, report)
            prune(self.basis, self._layout, solutions, self._tolerance / 100)
            samples = []
            for point in points:
                samples.append(self.sample(point))
                advance(len(samples))
            strongest = np.argsort([-np.linalg.norm(sample.coefficients) for sample in samples])[:2]
            checked = list(dict.fromkeys([*strongest, *random.permutation(len(points))]))[:_CHECKED_POINTS]
            errors = self._errors([points[n] for n in checked], [samples[n] for n in checked], random)
            if errors.max() < _SLACK * self._tolerance:
                break
            training += [
                points[n] for n, error in zip(checked, errors, strict=True) if error > self._tolerance
            ]
        return samples, float(errors.max())

    def sample(self, point: Point) -> CellSample:
        basis, layout = self.basis, self._layout
        coefficients = solve_point(basis, layout, point)
        s = scattering(self._system.spaces[0].physics, basis.port_rows(layout, point.beta) @ coefficients)
        losses = np.einsum("spp->sp", basis.losses(layout, point.k, point.beta, coefficients)).real
        return CellSample(s, *self._floquet_waves(point, coefficients), losses, coefficients)

    def currents(self, point: Point, sample: CellSample) -> Array:
        """The surface current density (triangle, corner, 3) with the first port driven."""
        vector = self.basis.prolong(self._layout, sample.coefficients[:, :1])
        return self._system.metal_currents(self._layout, vector, point.beta)

    def _floquet_waves(self, point: Point, coefficients: Array) -> tuple[Array, Array]:
        k, basis = point.k, self.basis
        orders, transverse = self._lattice.orders_within(point.beta, k)
        sine = np.linalg.norm(transverse, axis=1) / k
        theta, phi = (
            np.r_[np.arcsin(sine), np.pi - np.arcsin(sine)],
            np.tile(np.arctan2(transverse[:, 1], transverse[:, 0]), 2),
        )
        directions, across = unit_vectors(theta, phi)
        index = basis.indices(self._layout)[0]
        local = coefficients[index[0]] * basis.phases(self._layout, 0, point.beta)[:, None]
        emitter = Emitter(self._system.grids[0], np.zeros((1, 3)), index, basis.tiles[0].on_grid[:, 1:])
        # A sheet of current with the spectrum F launches E = -eta F / (2 area cos(theta)).
        scale = -np.sqrt(ETA0 / (8 * self._lattice.area * abs(directions[:, 2])))
        waves = scale[:, None, None] * (across @ emitter.spectrum(k * directions, local))
        return orders, waves.reshape(2, len(orders), 2, -1).swapaxes(0, 1)

    def _errors(self, points: list[Point], samples: list[CellSample], random: np.random.Generator) -> Array:
        ports = len(samples[0].s)
        incident = np.exp(2j * np.pi * random.random((ports, len(points)))) / np.sqrt(ports)
        coefficients = np.array(
            [sample.coefficients @ waves for sample, waves in zip(samples, incident.T, strict=True)]
        ).T
        residuals = self._system.residual(
            self._layout, points, incident, self.basis.prolong(self._layout, coefficients)
        )
        return column_errors(self._system, in_units_of_s(points, residuals))


def _spread(points: Sequence[Point], count: int) -> list[Point]:
    """Some of the points, each as far as can be from those before it in frequency and direction."""
    ks = np.array([point.k for point in points])
    places = np.c_[
        (ks - ks.mean()) / max(np.ptp(ks), 1e-9), np.array([point.beta for point in points]) / ks[:, None]
    ]
    distances = np.linalg.norm(places - places.mean(axis=0), axis=1) + 1e3
    chosen = []
    while len(chosen) < count and distances.max() > 0:
        chosen.append(distances.argmax())
        distances = np.minimum(distances, np.linalg.norm(places - places[chosen[-1]], axis=1))
    return [points[number] for number in chosen]
