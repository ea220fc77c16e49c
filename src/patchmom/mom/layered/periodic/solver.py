"""A lattice's cell at every frequency and scan angle of a band, from one factorisation."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.cell import CellSample, Point, spread
from patchmom.mom.layered.periodic.basis import CellBasis
from patchmom.mom.layered.periodic.lines import LineSolver, lines_through
from patchmom.mom.layered.periodic.system import CellSystem
from patchmom.mom.layered.periodic.training import Station, judge, train

TRAINING_POINTS = 10
_RANDOM_CHECKS, _MOST_ATTEMPTS = 5, 6
# The currents are trained to this many times the tolerance on S, and may be that much worse again elsewhere.
_CURRENTS_PER_TOLERANCE, _SLACK = 2.0, 3.0


class LayeredCellSolver:
    """For free-space wavenumbers from `low` to `high`. `tolerance` is the error allowed in S."""

    def __init__(
        self, system: CellSystem, low: float, high: float, tolerance: float, *, with_losses: bool = True
    ) -> None:
        self.basis, self._tolerance = CellBasis(system, low, high), tolerance
        self._lines = LineSolver(self.basis, with_losses=with_losses)

    def solve(
        self, points: Sequence[Point], report: Callable[[float], None], advance: Callable[[int], None]
    ) -> tuple[list[CellSample], float]:
        """A sample for each point, and the error in S estimated at those most likely to be wrong."""
        basis, random, target = (
            self.basis,
            np.random.default_rng(0),
            _CURRENTS_PER_TOLERANCE * self._tolerance,
        )
        stations = [Station(basis, point) for point in spread(points, TRAINING_POINTS)]
        for _ in range(_MOST_ATTEMPTS):
            trained = train(basis, stations, target, report)
            samples = self._samples(points, advance)
            numbers = list(dict.fromkeys([*_unusual(samples), *random.choice(len(points), _RANDOM_CHECKS)]))
            checked = [Station(basis, points[number]) for number in numbers]
            verdict = judge(basis, checked)
            interpolation = abs(verdict.s - [samples[number].s for number in numbers]).max()
            error = max(trained.s_errors.max(), verdict.s_errors.max()) + interpolation
            if verdict.current_errors.max() < _SLACK * target and error < self._tolerance + interpolation:
                break
            target /= 1 + (trained.s_errors.max() > self._tolerance / 2)
            stations += [
                each for each, own in zip(checked, verdict.current_errors, strict=True) if own > target
            ]
        return samples, float(error)

    def sample(self, point: Point) -> CellSample:
        return next(self._lines.samples([point]))

    def currents(self, point: Point, sample: CellSample) -> Array:
        """The surface current density (triangle, corner, 3) with the first port driven."""
        vector = self.basis.vectors @ sample.coefficients[:, :1]
        return self.basis.system.space.metal_currents(vector)[..., 0]

    def _samples(self, points: Sequence[Point], advance: Callable[[int], None]) -> list[CellSample]:
        found = {}
        for line in lines_through(points):
            for number, sample in zip(line, self._lines.samples([points[n] for n in line]), strict=True):
                found[number] = sample
                advance(len(found))
        return [found[number] for number in range(len(points))]


def _unusual(samples: Sequence[CellSample]) -> list[int]:
    """Where the currents lean most on the functions that came last, and where they are strongest and weakest."""
    squares = abs(np.array([sample.coefficients for sample in samples])) ** 2
    totals = np.maximum(squares.sum(axis=1), 1e-300)
    late = (squares[:, -max(1, squares.shape[1] // 4) :].sum(axis=1) / totals).max(axis=1)
    return [int(late.argmax()), int(totals.max(axis=1).argmax()), int(totals.min(axis=1).argmin())]
