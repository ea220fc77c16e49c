"""Ports and plane waves on a whole structure, by GMRES or by its plain twin, dense LU."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from patchmom.core.constants import ETA0, Array, wavenumber
from patchmom.mom.basis.terms import port_drive, scattering
from patchmom.mom.green.grid import Grid
from patchmom.mom.green.radiation import Emitter
from patchmom.mom.linalg.inverses import dense_solver
from patchmom.mom.linalg.products import times
from patchmom.mom.sweep import Sample, Shown
from patchmom.mom.whole.iterative import IterativeSolver, Solution, Watch
from patchmom.mom.whole.system import WholeSystem

_GRID_TOLERANCE = 1e-6
# The error of S is quadratic in the residual, but that of the power balance is linear.
_DETAIL_TOLERANCE = 2e-4
# The port currents may be off by this many times the tolerance, in terms of S.
_CURRENT_ERROR = 4


class WholeSolver:
    """Serves one band, up to the frequency `highest`. `tolerance` is the relative residual for GMRES."""

    def __init__(
        self,
        system: WholeSystem,
        highest: float,
        *,
        dense: bool = False,
        tolerance: float = 4e-4,
        watch: Watch = lambda products, excess: None,
    ) -> None:
        self._system, self._dense, self._tolerance = system, dense, tolerance
        self._watch = watch
        self._iterative: IterativeSolver | None = None
        self._solutions: dict[float, Array] = {}
        grid = Grid.covering(system.space.cells.bounds, wavenumber(highest), _GRID_TOLERANCE)
        self.emitters = [Emitter(grid, np.zeros((1, 3)), np.arange(3 * len(grid.points))[None])]

    def sample(self, frequency: float, blend: Mapping[float, complex], shown: Shown | None = None) -> Sample:
        """Drive each port in turn. With `shown`, its currents and the losses are found too."""
        space, k = self._system.space, wavenumber(frequency)
        strength = port_drive(space.physics, k)
        usable = blend and set(blend) <= set(self._solutions)
        guess = (
            np.sum([weight * self._solutions[each] for each, weight in blend.items()], axis=0)
            if usable
            else None
        )
        tolerance = self._tolerance if shown is None else min(self._tolerance, _DETAIL_TOLERANCE)
        similar = [
            self._solutions[other] for other in sorted(self._solutions, key=lambda f: abs(f - frequency))
        ]

        def correction(currents: Array, residual: Array) -> Array:
            """The system is symmetric, so this removes the first-order error of inexact port currents."""
            return currents.T @ residual / strength

        def excess(currents: Array, residual: Array) -> float:
            """The currents keep that error, and a high Q makes it far larger than their residual."""
            in_s = np.sqrt(space.physics.port_impedance / 2) * abs(correction(currents, residual)).max()
            return in_s / (_CURRENT_ERROR * tolerance)

        solution = self.solve(k, strength * space.ports.T.toarray(), tolerance, guess, similar, excess)
        self._solutions[frequency] = currents = solution.currents
        s = scattering(space.physics, space.ports @ currents + correction(currents, solution.residual))
        return Sample(
            frequency,
            s,
            self.coefficients(currents),
            error=0.0 if self._dense else ETA0 / (4 * k) * solution.energy,
            # Rounding may keep the detail from its tighter aim. The power balance then shows what that costs.
            converged=solution.error <= self._tolerance,
            products=solution.products,
            losses=None if shown is None else space.losses(k, currents),
            currents=None if shown is None else space.metal_currents(currents @ shown(s)[:, None])[..., 0],
        )

    def solve(
        self,
        k: float,
        drive: Array,
        tolerance: float,
        guess: Array | None = None,
        similar: Sequence[Array] = (),
        excess: Callable[[Array, Array], float] = lambda currents, residual: 0.0,
    ) -> Solution:
        self._system.set_wavenumber(k)
        if self._dense:
            currents = dense_solver(self._system.matrix())(drive)
            error = 0.0 if np.isfinite(currents).all() else np.inf
            return Solution(currents, drive - self._system.times(currents), error, 0.0, 0)
        self._iterative = self._iterative or IterativeSolver(self._system, self._watch)
        return self._iterative.solve(drive, tolerance, guess, similar, excess)

    def plane_wave(self, k: float, direction: Array, field: Array) -> Array:
        """The right-hand side for E = `field` exp(-jk `direction` . r)."""
        space = self._system.space
        phases = space.cells.spread.T @ np.exp(-1j * k * space.cells.points @ direction)
        return times(space.moments.T, 1j * k / ETA0 * np.outer(phases, np.r_[0, field]).reshape(-1, 1))

    def coefficients(self, currents: Array) -> Array:
        """The emitter's coefficients for solutions (unknown, column)."""
        space, count = self._system.space, currents.shape[1]
        moments = times(space.moments, currents).reshape(-1, 4, count)[:, 1:].reshape(-1, 3 * count)
        at_points = times(space.cells.spread, moments).view(float)
        on_grid = np.ascontiguousarray(self.emitters[0].grid.gather(space.cells.points, at_points))
        return on_grid.view(complex).reshape(-1, count).astype(np.complex64)
