"""Solving a finite structure over its band."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from patchmom.case.model import content
from patchmom.core.constants import Array, wavenumber
from patchmom.core.errors import ConvergenceError
from patchmom.mom.basis.space import Space
from patchmom.mom.basis.terms import SINKS
from patchmom.mom.green.radiation import survey
from patchmom.mom.layered.arrays.solver import ArraySolver
from patchmom.mom.layered.radiation import StackEmitter, surface_wave_power
from patchmom.mom.layered.solver import LayeredSolver, even_bands
from patchmom.mom.layered.space import LayeredSpace
from patchmom.mom.sweep import WIDEST_BAND, WIDEST_WHOLE_BAND, Sample, Sweep, split_band, sweep
from patchmom.mom.tiled.array_solver import MacroSolver, StructuredSolver
from patchmom.mom.whole.solver import WholeSolver
from patchmom.mom.whole.system import WholeSystem
from patchmom.results.finite import BandCurrents, Result
from patchmom.runtime.store import Checkpoint
from patchmom.solving.feeds.fixtures import Fixtures
from patchmom.solving.layered_array import most_functions
from patchmom.solving.metal import metal_of
from patchmom.solving.model import Model
from patchmom.solving.planning import Estimate
from patchmom.solving.progress import Reporter
from patchmom.solving.summary import common_fields, decibels, port_facts

# Near a resonance the currents are about ten times as wrong as their residual, and patterns follow them.
_MOST_RESIDUAL = 6e-4
_PASSED_SHARE = 0.1

_Solver = WholeSolver | MacroSolver | LayeredSolver | ArraySolver


class FiniteRun:
    def __init__(
        self,
        model: Model,
        estimate: Estimate,
        report: Reporter,
        checkpoint: str | Path | None,
        fixtures: Fixtures,
    ) -> None:
        self._fixtures = fixtures
        self._model, self._estimate, self._report = model, estimate, report
        self._tiled = estimate.method in ("macro", "structured")
        spaces: Sequence[Space | LayeredSpace]
        if estimate.method == "layered":
            spaces = [each.space for each in model.pieces.kinds] if model.pieces else [model.layered]
        elif self._tiled:
            spaces = model.tiles
        else:
            spaces = [model.whole]
        self._triangles, self._positions = metal_of(model, estimate.method)
        self._shown: Array | None = (
            np.arange(len(self._positions)) % (len(self._positions) // model.elements) == 0
        ).astype(float)
        job = content(model.case), model.accuracy, estimate.method, [space.mesh for space in spaces]
        self._checkpoint = Checkpoint(checkpoint, *job)
        self._system: WholeSystem | None = None
        self._layered: LayeredSolver | ArraySolver | None = None
        self._resumed = self._macro_unknowns = 0

    def scattering(self) -> Array:
        """S alone, shaped (frequency, port, port), without the work on fields and losses."""
        self._shown = None
        sweeps = self._sweeps()[0]
        if not all(sample.converged for each in sweeps for sample in each.samples):
            raise ConvergenceError("it did not converge")
        return np.concatenate([each.s for each in sweeps])

    def _sweeps(self) -> tuple[list[Sweep], list[BandCurrents]]:
        model, sweeps, bands = self._model, [], []
        if self._estimate.method == "layered":
            groups = even_bands(model.frequencies)
        else:
            groups = split_band(model.frequencies, WIDEST_BAND if self._tiled else WIDEST_WHOLE_BAND)
        for number, frequencies in enumerate(groups):
            solver = self._solver(number, frequencies)
            sweeps.append(self._sweep(solver, number, frequencies, len(groups) - 1 - number))
            coefficients = np.array([sample.coefficients for sample in sweeps[-1].samples])
            bands.append(
                BandCurrents(sum(map(len, groups[:number])), sweeps[-1].blend, coefficients, solver.emitters)
            )
            del solver
        self._system = self._layered = None
        return sweeps, bands

    def run(self) -> Result:
        model, (sweeps, bands) = self._model, self._sweeps()
        self._report("Integrating the far field")
        design, band = next(
            (sample, band)
            for each, band in zip(sweeps, bands, strict=True)
            for sample in each.samples
            if sample.losses is not None
        )
        assert design.losses is not None and design.currents is not None
        seen = survey(band.emitters, design.coefficients, wavenumber(design.frequency))
        power = {"radiated": seen.overlap}
        if in_stack := [emitter for emitter in band.emitters if isinstance(emitter, StackEmitter)]:
            power["surface_wave"] = surface_wave_power(
                in_stack, design.coefficients, wavenumber(design.frequency)
            )
        power |= dict(zip(SINKS, design.losses, strict=True))
        accepted = np.eye(len(design.s)) - design.s.conj().T @ design.s
        scale = np.sqrt(abs(np.diag(accepted)))
        radiated = np.diag(seen.overlap).real
        ports = [
            port_facts(
                n,
                design.s,
                model.physics.port_impedance,
                {name: form[n, n].real for name, form in power.items()},
            )
            | {
                "position_m": self._positions[n],
                "broadside_directivity_dbi": decibels(4 * np.pi * seen.broadside[n] / radiated[n]),
                "peak_directivity_dbi": decibels(4 * np.pi * seen.peak[n] / radiated[n]),
                "peak_gain_dbi": decibels(4 * np.pi * seen.peak[n] / scale[n] ** 2),
                "peak_realised_gain_dbi": decibels(4 * np.pi * seen.peak[n]),
                "peak_theta_deg": seen.peak_theta_deg[n],
                "peak_phi_deg": seen.peak_phi_deg[n],
            }
            for n in range(len(design.s))
        ]
        # A through line keeps next to nothing, so its balance is judged against a share of what it passes on.
        passed_on = (abs(design.s) ** 2).sum(axis=0) - abs(np.diag(design.s)) ** 2
        yardstick = np.maximum(scale, np.sqrt(_PASSED_SHARE * passed_on))
        balance = float((abs(accepted - sum(power.values())) / np.outer(yardstick, yardstick)).max())
        return Result(
            summary=self._facts(sweeps) | {"power_balance_error": balance, "ports": ports},
            **common_fields(model, np.concatenate([each.s for each in sweeps])),
            port_positions=self._positions,
            triangles=self._triangles,
            currents=design.currents,
            power=power,
            _bands=bands,
        )

    def _solver(self, number: int, frequencies: Array) -> _Solver:
        model, estimate, tolerance = self._model, self._estimate, self._model.accuracy.tolerance
        self._report("Integrating the static interactions")
        if estimate.method == "layered":
            self._layered = self._layered or self._layered_solver()
            return self._layered
        if not self._tiled:
            self._system = self._system or WholeSystem(model.whole)
            return WholeSolver(
                self._system,
                frequencies[-1],
                dense=estimate.method == "dense",
                tolerance=min(0.4 * tolerance, _MOST_RESIDUAL),
                watch=self._report.iteration,
            )
        kind = StructuredSolver if estimate.method == "structured" else MacroSolver
        solver = kind(model.layout, model.tiles, frequencies, tolerance)
        if stored := self._checkpoint.load(f"basis{number}"):
            solver.restore(stored)
        else:
            solver.train(
                model.case.design_frequency,
                math.isqrt(estimate.available_memory_bytes // 12),
                lambda *_: self._report.training(),
            )
            self._checkpoint.save(f"basis{number}", solver.stored())
        self._macro_unknowns = max(self._macro_unknowns, solver.size)
        return solver

    def _layered_solver(self) -> LayeredSolver | ArraySolver:
        model, tolerance = self._model, self._model.accuracy.tolerance
        band = wavenumber(model.frequencies[[0, -1]])
        if not model.pieces:
            return LayeredSolver(copy(model.layered_system), tolerance)

        def watch(functions: int) -> None:
            self._macro_unknowns = max(self._macro_unknowns, functions)
            self._report.training()

        spare = self._estimate.available_memory_bytes - self._estimate.peak_memory_bytes
        return ArraySolver(model.pieces, band, tolerance, most_functions(model.pieces, spare), watch)

    def _sweep(
        self,
        solver: _Solver,
        number: int,
        frequencies: Array,
        bands_left: int,
    ) -> Sweep:
        design, durations = self._model.frequencies[self._model.design_index], []
        # Coefficients mean nothing in another basis, so the basis is part of a sample's name.
        basis = solver.fingerprint if isinstance(solver, MacroSolver) else "whole"

        def solve(frequency: float, blend: dict[float, complex]) -> Sample:
            name = f"{basis}-{frequency:.12g}"
            if stored := self._checkpoint.load(name):
                self._resumed += 1
                self._report(f"Resumed {frequency / 1e9:.6g} GHz")
                return Sample(**{key: value if value.ndim else value.item() for key, value in stored.items()})  # type: ignore[arg-type]
            self._report(f"Solving {frequency / 1e9:.6g} GHz")
            start = self._report.seconds
            sample = self._sample(solver, frequency, blend, self._shown if frequency == design else None)
            if not (np.isfinite(sample.s).all() and np.isfinite(sample.coefficients).all()):
                raise ConvergenceError(f"the system at {frequency / 1e9:g} GHz is singular")
            self._checkpoint.save(name, {each.name: getattr(sample, each.name) for each in fields(sample)})
            durations.append(self._report.seconds - start)
            return sample

        def pace(done: int, expected: int) -> None:
            if len(durations) > 1:
                self._report.expect(
                    durations[-1] * (expected - done) + bands_left * self._report.seconds / (number + 1)
                )

        return sweep(frequencies, design, solve, self._model.accuracy.tolerance, pace)

    def _sample(
        self,
        solver: _Solver,
        frequency: float,
        blend: dict[float, complex],
        shown: Array | None,
    ) -> Sample:
        """One frequency, as seen from the reference planes of the feeds."""

        def at_engine(s: Array) -> Array:
            assert shown is not None
            is_direct = not (self._fixtures and np.isfinite(s).all())
            drive = np.eye(len(s), len(shown)) if is_direct else self._fixtures.remove(frequency, s).drive
            return drive @ shown

        sample = solver.sample(frequency, blend, None if shown is None else at_engine)
        if not self._fixtures or not np.isfinite(sample.s).all():
            return sample
        seen = self._fixtures.remove(frequency, sample.s)
        return replace(
            sample,
            s=seen.s,
            coefficients=sample.coefficients @ seen.drive.astype(sample.coefficients.dtype),
            losses=None if sample.losses is None else seen.losses(sample.losses),
        )

    def _facts(self, sweeps: list[Sweep]) -> dict[str, Any]:
        samples = sorted(
            (sample for each in sweeps for sample in each.samples), key=lambda sample: sample.frequency
        )
        failed = ", ".join(f"{sample.frequency / 1e9:g}" for sample in samples if not sample.converged)
        return {
            "kind": "finite",
            "converged": not failed,
            "warnings": [f"the solve did not converge at {failed} GHz"] * bool(failed),
            "error_estimates": {
                "solver": max(sample.error for sample in samples),
                "sweep": max(each.error for each in sweeps),
            },
            "solved_frequencies_hz": [sample.frequency for sample in samples],
            "resumed_frequencies": self._resumed,
            "products": sum(sample.products for sample in samples),
            "macro_unknowns": self._macro_unknowns or None,
        }
