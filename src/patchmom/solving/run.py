"""`solve` and `estimate`."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path

from patchmom.case import Case, load_case
from patchmom.core.errors import InputError
from patchmom.core.files import to_json
from patchmom.mom.tiled.slots import match_walls
from patchmom.results import LatticeResult, Result
from patchmom.results.datasheet.sheets import datasheets
from patchmom.runtime.jit import on_compilation
from patchmom.runtime.machine import peak_memory
from patchmom.runtime.notes import collected, warn
from patchmom.runtime.store import installed_version
from patchmom.runtime.threads import blas_threads
from patchmom.solving.accuracy.attempts import Attempt, CaseSolver
from patchmom.solving.accuracy.refining import estimated, first_mesh, refined
from patchmom.solving.accuracy.statement import stated
from patchmom.solving.model import Accuracy, Model, accuracy_named
from patchmom.solving.planning import Estimate, plan
from patchmom.solving.progress import Progress, Reporter
from patchmom.solving.screening import screen

# A power balance worse than the first draws a warning; beyond the second, the solve has failed.
BALANCE_WARNING, BALANCE_FAILURE = 0.01, 0.1


def solve(
    case: Case | str | Path,
    *,
    accuracy: str | None = None,
    tolerance: float | None = None,
    estimate_error: bool = True,
    method: str = "auto",
    memory: float | None = None,
    checkpoint: str | Path | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result | LatticeResult:
    """Solve a case, or the case file at a path. A lattice gives a `LatticeResult`.

    `accuracy` is draft, normal or fine. With a `tolerance`, the mesh is refined from there until the estimated
    error in S is below it. Given neither, the case's own tolerance holds, or else normal accuracy. Without
    `estimate_error`, the solve on a second mesh is spared, and `result.mesh_error` is None.

    `method` is auto, dense, iterative, structured, macro or layered. A job that needs more than `memory` bytes, by
    default what is free, is refused. A finite structure keeps its finished frequencies in the folder `checkpoint`,
    and takes them up again. Each of `result.warnings` is also issued as a `PatchmomWarning`, among them a failure
    to converge.
    """
    loaded = as_case(case)
    named, tolerance = requested(loaded, accuracy, tolerance, estimate_error)
    solver = CaseSolver(loaded, method, memory, checkpoint, Reporter(progress))

    def work() -> Attempt:
        if tolerance:
            return refined(solver, tolerance, named)
        attempt = solver.in_full(named)
        return estimated(solver, attempt) if estimate_error else attempt

    return summarised(solver, work)


def estimate(
    case: Case | str | Path,
    *,
    accuracy: str | None = None,
    tolerance: float | None = None,
    method: str = "auto",
    memory: float | None = None,
) -> Estimate:
    """Mesh a case, and tell the unknowns, memory and time that `solve` would take; with a tolerance, at first."""
    loaded = as_case(case)
    model = Model(loaded, requested(loaded, accuracy, tolerance, True)[0])
    warn(*screen(model.case))
    planned = plan(model, method, memory)
    if model.case.mesh and planned.method in ("macro", "structured") and model.tiles[0].walls:
        # The solve does this as it joins the tiles, and refuses walls that differ.
        match_walls(model.layout, model.tiles)
    return planned


def as_case(case: Case | str | Path) -> Case:
    if not isinstance(case, Case | str | Path):
        raise InputError(f"a case is a Case or the path of a case file, not a {type(case).__name__}")
    return case if isinstance(case, Case) else load_case(case)


def requested(
    case: Case, accuracy: str | None, tolerance: float | None, estimate_error: bool
) -> tuple[Accuracy, float | None]:
    """The first mesh and the tolerance. Whatever the caller asks for takes the place of the case's tolerance."""
    if tolerance is None and accuracy is None and estimate_error:
        tolerance = case.tolerance
    if tolerance is None:
        return accuracy_named("normal" if accuracy is None else accuracy), None
    if isinstance(tolerance, bool) or not isinstance(tolerance, Real) or not 0 < tolerance < 1:
        raise InputError(f"tolerance: is an error in S, above 0 and below 1, such as 0.01; not {tolerance!r}")
    if not estimate_error:
        raise InputError("tolerance: needs the estimate of the error, which is turned off")
    return first_mesh(tolerance) if accuracy is None else accuracy_named(accuracy), float(tolerance)


def solve_model(
    model: Model,
    method: str,
    memory: float | None,
    checkpoint: str | Path | None,
    progress: Callable[[Progress], None] | None,
) -> Result | LatticeResult:
    """On any one mesh, with no estimate of its error."""
    solver = CaseSolver(model.case, method, memory, checkpoint, Reporter(progress))
    return summarised(solver, lambda: solver.in_full(model.accuracy))


def summarised(solver: CaseSolver, work: Callable[[], Attempt]) -> Result | LatticeResult:
    """Do the work, and complete the summary of its result with its time, its warnings and its data sheet."""
    case, report, cpu_start = solver.case, solver.report, time.process_time()
    with working(report), collected() as notes:
        warn(*screen(case))
        attempt = work()
        result = stated(attempt)
        sheets = datasheets(result, case.array)
    summary = {
        "case": case.name,
        "patchmom_version": installed_version(),
        "accuracy": attempt.accuracy.name,
        "method": attempt.planned.method,
        "unknowns": attempt.planned.unknowns,
        "seconds": report.seconds,
        "cpu_seconds": time.process_time() - cpu_start,
        "peak_memory_bytes": peak_memory(),
        "design_frequency_hz": case.design_frequency,
        "reference_ohm": case.port_impedance,
        "resonance": result.summary["resonance"],
        **sheets,
        **result.summary,
    }
    summary["warnings"] = [*notes, *summary["warnings"]]
    if not (balance := summary["power_balance_error"]) <= BALANCE_WARNING:
        summary["converged"] &= balance <= BALANCE_FAILURE
        summary["warnings"].append(
            f"the power balance is off by {balance:.1%}, so the result is no better than that"
        )
    warn(*summary["warnings"])
    return replace(result, summary=json.loads(to_json(summary)))


@contextmanager
def working(report: Reporter) -> Iterator[None]:
    with (
        blas_threads(1),
        on_compilation(lambda: report("Compiling the numerical kernels, on this first run only")),
    ):
        yield
