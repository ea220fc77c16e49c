"""Solving a unit cell over its band and scan angles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from patchmom.core.constants import C0, Array, wavenumber
from patchmom.core.errors import ConvergenceError
from patchmom.mom.basis.terms import SINKS
from patchmom.mom.cell import CellSample, Point
from patchmom.mom.green.ewald import FloquetLattice
from patchmom.mom.layered.periodic.solver import LayeredCellSolver
from patchmom.mom.sweep import split_band
from patchmom.mom.tiled.cell_solver import CellSolver
from patchmom.mom.tiled.training import FAILURE
from patchmom.results.lattice import LatticeResult
from patchmom.solving.feeds.fixtures import Fixtures
from patchmom.solving.model import Model
from patchmom.solving.progress import Reporter
from patchmom.solving.scan_features import blind_spots, grating_lobe_onset, search_angles
from patchmom.solving.summary import common_fields, decibels, port_facts

# The power balance is judged against no less than this share of the incident power.
_LEAST_ACCEPTED = 0.02


class LatticeRun:
    def __init__(self, model: Model, method: str, report: Reporter, fixtures: Fixtures) -> None:
        self._model, self._report, self._fixtures = model, report, fixtures
        self._angles, self._is_layered = model.case.scan_angles, method == "layered"
        self._space = model.layered_cell.space if self._is_layered else model.tiles[0]
        self._lattice = (
            model.layered_cell.lattice if self._is_layered else FloquetLattice(model.tiling.lattice)  # type: ignore[arg-type]
        )
        self._is_brief = False
        self._blindness: list[dict[str, Any]] = []
        self._currents = np.zeros(self._space.metal_corners.shape, np.complex64)

    def scattering(self) -> Array:
        """S alone, shaped (frequency, angle, port, port), without the work on losses and blind spots."""
        self._is_brief = True
        samples, error = self._samples()
        if not self._converged(error):
            raise ConvergenceError("it did not converge")
        return self._scattering(samples)

    def _samples(self) -> tuple[list[CellSample | None], float]:
        """One for each angle at each frequency, and their largest error."""
        bands = [self._band(frequencies) for frequencies in split_band(self._model.frequencies)]
        return [sample for found, _ in bands for sample in found], max(error for _, error in bands)

    def _scattering(self, samples: Sequence[CellSample | None]) -> Array:
        singular = np.full((self._space.ports.shape[0],) * 2, complex(np.nan, np.nan))
        s = np.array([sample.s if sample else singular for sample in samples], complex)
        return s.reshape(-1, len(self._angles), *singular.shape)

    def _converged(self, error: float) -> bool:
        return error < FAILURE * self._model.accuracy.tolerance

    def run(self) -> LatticeResult:
        model, (samples, error) = self._model, self._samples()
        solved = [sample for sample in samples if sample]
        orders = sorted(
            {(0, 0)} | {(m, n) for each in solved for m, n in each.orders.tolist()},
            key=lambda o: (abs(o[0]) + abs(o[1]), o),
        )
        ports, shape = self._space.ports.shape[0], (len(model.frequencies), len(self._angles))
        s = self._scattering(samples)
        waves = np.full((len(samples), len(orders), 2, 2, ports), np.nan, np.complex64)
        losses = np.full((len(samples), len(SINKS), ports), np.nan)
        for number, sample in enumerate(samples):
            if sample:
                losses[number], waves[number] = np.einsum("spp->sp", sample.losses).real, 0
                waves[number, [orders.index(tuple(order)) for order in sample.orders.tolist()]] = sample.waves
        accepted = 1 - (abs(s) ** 2).sum(axis=2).reshape(-1, ports)
        imbalance = abs(accepted - (abs(waves) ** 2).sum(axis=(1, 2, 3)) - losses.sum(axis=1))
        result = LatticeResult(
            summary={},
            **common_fields(model, s),
            port_positions=self._space.port_positions,
            triangles=self._space.metal_corners,
            currents=self._currents,
            angles=self._angles,
            lattice_vectors=self._lattice.vectors[:, :2],
            orders=np.array(orders),
            _waves=waves.reshape(*shape, *waves.shape[1:]),
            _losses=losses.reshape(*shape, *losses.shape[1:]),
        )
        balance = float(np.nan_to_num(imbalance / np.maximum(accepted, _LEAST_ACCEPTED)).max())
        return replace(result, summary=self._facts(result, error) | {"power_balance_error": balance})

    def _points(self, frequencies: ArrayLike, angles: ArrayLike) -> list[Point | None]:
        """Each angle at each frequency. None is a Floquet singularity."""
        ks, betas = _scanned(frequencies, angles)
        singular = self._lattice.is_singular(ks, betas)
        return [
            None if bad else Point(k, beta) for k, beta, bad in zip(ks.tolist(), betas, singular, strict=True)
        ]

    def _solver(self, low: float, high: float) -> LayeredCellSolver | CellSolver:
        model, tolerance = self._model, self._model.accuracy.tolerance
        if self._is_layered:
            return LayeredCellSolver(model.layered_cell, low, high, tolerance, with_losses=not self._is_brief)
        return CellSolver(model.layout, model.tiles[0], low, high, tolerance)

    def _band(self, frequencies: Array) -> tuple[list[CellSample | None], float]:
        design = self._model.frequencies[self._model.design_index]
        asked = self._points(frequencies, self._angles)
        cuts = search_angles(self._angles) if design in frequencies and not self._is_brief else {}
        steps = [(theta, phi) for phi, thetas in cuts.items() for theta in thetas]
        searched = dict(zip(steps, self._points(design, steps), strict=True))
        points = [point for point in (*asked, *searched.values()) if point]
        if not points:
            return [None] * len(asked), 0.0
        self._report("Integrating the static interactions")
        solver = self._solver(wavenumber(frequencies[0]), wavenumber(frequencies[-1]))
        marks = [self._report.seconds]

        def advance(done: int) -> None:
            if done == 1:
                marks[:] = [self._report.seconds] * 2
            elif self._report.seconds > marks[1] + 2:
                marks[1] = self._report.seconds
                self._report.expect((marks[1] - marks[0]) / done * (len(points) - done))
                self._report(f"Solved {done:,} of {len(points):,} points")

        samples, error = solver.solve(points, lambda _: self._report.training(), advance)
        found: dict[Point | None, CellSample] = {
            point: self._deembedded(point, sample) for point, sample in zip(points, samples, strict=True)
        }

        def main_power(theta: float, phi: float) -> float:
            point = searched.get((theta, phi)) or self._points(design, (theta, phi))[0]
            sample = found.get(point) or (point and self._deembedded(point, solver.sample(point)))
            return (
                float((abs(sample.waves[~sample.orders.any(axis=1), 0, :, 0]) ** 2).sum())
                if sample
                else np.nan
            )

        self._blindness += [
            spot for phi, thetas in cuts.items() for spot in blind_spots(thetas, phi, main_power)
        ]
        if design in frequencies and not self._is_brief:
            row = asked[list(frequencies).index(design) * len(self._angles) :][: len(self._angles)]
            if first := next(filter(None, row), None):
                self._currents = solver.currents(first, found[first])
        return [found.get(point) for point in asked], error

    def _deembedded(self, point: Point, sample: CellSample) -> CellSample:
        if not self._fixtures:
            return sample
        seen = self._fixtures.remove(point.k * C0 / (2 * np.pi), sample.s)
        return replace(
            sample,
            s=seen.s,
            waves=sample.waves @ seen.drive,
            losses=seen.losses(sample.losses),
            coefficients=sample.coefficients @ seen.drive,
        )

    def _facts(self, result: LatticeResult, error: float) -> dict[str, Any]:
        model, converged = self._model, self._converged(error)
        singular = [
            {
                "frequency_hz": model.frequencies[f],
                "theta_deg": self._angles[a, 0],
                "phi_deg": self._angles[a, 1],
                "orders": self._grazing(f, a),
            }
            for f, a in np.argwhere(np.isnan(result._s[:, :, 0, 0]))
        ]
        onsets = [
            grating_lobe_onset(self._lattice, frequency, phi)
            for frequency in dict.fromkeys([model.case.design_frequency, model.frequencies[-1]])
            for phi in dict.fromkeys(
                np.where(self._angles[:, 0] < 0, (self._angles[:, 1] + 180) % 360, self._angles[:, 1])
            )
        ]
        return {
            "kind": "lattice",
            "converged": converged,
            "warnings": _warnings(error, converged, singular, self._blindness, result.orders[1:].tolist()),
            "error_estimates": {"solver": error},
            "scan": [self._angle_facts(result, angle) for angle in range(len(self._angles))],
            "grating_lobe_onset": list(filter(None, onsets)),
            "scan_blindness": self._blindness,
            "singular_points": singular,
        }

    def _grazing(self, frequency: int, angle: int) -> Array:
        (k,), (beta,) = _scanned(self._model.frequencies[frequency], self._angles[angle])
        return self._lattice.grazing_orders(k, beta)

    def _angle_facts(self, result: LatticeResult, angle: int) -> dict[str, Any]:
        at = self._model.design_index, angle
        facts = {
            "theta_deg": self._angles[angle, 0],
            "phi_deg": self._angles[angle, 1],
            "singular": np.isnan(result._s[at][0, 0]),
        }
        if facts["singular"]:
            return facts
        shares = (abs(result._waves[at][..., 0]) ** 2).sum(axis=(1, 2), dtype=float)
        power = {"radiated": shares.sum(), **dict(zip(SINKS, result._losses[at][:, 0], strict=True))}
        return (
            facts
            | port_facts(0, result._s[at], result._reference, power)
            | {
                "gamma": abs(result._s[at][0, 0]),
                "element_gain_dbi": decibels(result._gain(0)[at]),
                "floquet_power": [
                    {"order": order, "power": share}
                    for order, share in zip(result.orders, shares, strict=True)
                    if share
                ],
            }
        )


def _scanned(frequencies: ArrayLike, angles_deg: ArrayLike) -> tuple[Array, Array]:
    """The wavenumber and the Floquet wavevector (point, 3) of each theta and phi at each frequency."""
    ks, (theta, phi) = wavenumber(np.ravel(frequencies)), np.radians(np.reshape(angles_deg, (-1, 2))).T
    directions = np.sin(theta)[:, None] * np.c_[np.cos(phi), np.sin(phi), 0 * phi]
    return ks.repeat(len(directions)), (ks[:, None, None] * directions).reshape(-1, 3)


def _warnings(
    error: float,
    converged: bool,
    singular: Sequence[dict[str, Any]],
    blindness: Sequence[dict[str, Any]],
    lobes: list[list[int]],
) -> list[str]:
    messages = [f"the solve did not converge: its error in S may reach {error:.1g}"] * (not converged)
    if singular:
        first = singular[0]
        messages.append(
            f"{len(singular)} point(s) lie on a Floquet singularity and are given as NaN; the first is order "
            f"{tuple(first['orders'][0].tolist())} at {first['frequency_hz'] / 1e9:g} GHz, "
            f"theta {first['theta_deg']:g}, phi {first['phi_deg']:g}"
        )
    messages += [
        f"scan blindness at theta {spot['theta_deg']:.1f}, phi {spot['phi_deg']:g}" for spot in blindness
    ]
    if lobes:
        named = ", ".join(str(tuple(order)) for order in lobes[:6]) + ", ..." * (len(lobes) > 6)
        messages.append(f"grating lobes carry power at some points: order {named}")
    return messages
