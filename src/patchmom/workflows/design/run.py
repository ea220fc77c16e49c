"""Probe-position matching, closed by solving the matched case itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from patchmom.case import Case
from patchmom.case.schema import LEAST_TOLERANCE, MOST_TOLERANCE
from patchmom.core.errors import InputError
from patchmom.core.files import write_json
from patchmom.core.folders import new_results
from patchmom.core.pattern import axial_ratio_db
from patchmom.results import LatticeResult, Result
from patchmom.runtime.notes import silenced, warn
from patchmom.solving.layered import layered_lack
from patchmom.solving.model import accuracy_named
from patchmom.solving.planning import refuse_unless_it_fits
from patchmom.solving.progress import Progress, Reporter
from patchmom.solving.run import as_case, estimate, solve
from patchmom.workflows.design.drawn import in_short_form
from patchmom.workflows.design.driven import driven
from patchmom.workflows.design.fabrication import BoardTolerances, board_effects
from patchmom.workflows.design.geometry import Geometry
from patchmom.workflows.design.goal import set_goal
from patchmom.workflows.design.page import MATCHED_FILE, SOLVE_FOLDER, design_page
from patchmom.workflows.design.polarisation import broadside_field
from patchmom.workflows.design.rounds import Rounds, Solvers
from patchmom.workflows.design.summary import DesignRecord, design_warnings, summarise
from patchmom.workflows.outputs import write_outputs

# With no tolerance given. The mesh's is -30 dB, which is far less than an ordinary laminate's tolerances do.
_MESH_TOLERANCE, _PREDICTION_TOLERANCE = 0.03, 0.01


class Design(DesignRecord):
    """A matched case, its verifying solve and every round before it. See `DesignRecord` for the fields."""

    def write(self, folder: str | Path, *, report: bool = True) -> list[Path]:
        """Write matched.toml, summary.json, report.html, and the solve's own files in `verified`."""
        place = Path(folder)
        with new_results(place, "design", report=report) as stage:
            self.case.write(stage / MATCHED_FILE)
            write_json(stage / "summary.json", self.summary)
            if report:
                design_page(self).write(stage / "report.html")
            write_outputs(self.result, place / SOLVE_FOLDER, report=report)
        return [
            place / name for name in (MATCHED_FILE, "summary.json", SOLVE_FOLDER, *["report.html"] * report)
        ]


def design(
    case: Case | str | Path,
    *,
    accuracy: str | None = None,
    theta_deg: ArrayLike | None = None,
    phi_deg: ArrayLike | None = None,
    ports: Sequence[int] | str | None = None,
    band: tuple[float, float] | None = None,
    series: bool = True,
    length_range: tuple[float, float] | None = None,
    error: float = 0.0,
    tolerance: float | None = None,
    max_verifications: int = 4,
    board: BoardTolerances | None = None,
    memory: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Design:
    """Find the feed position, length and series part with the least worst reflection, and solve them.

    The worst is taken over every pair of `theta_deg` and `phi_deg`: by default a lattice's scan, or else
    broadside. In a finite array it is over `ports`: numbers, "all", or by default the middle elements. It is
    at the design frequency, or over `band`. A `series` part is used only where it helps. `error` makes the
    design robust to that much error in each as-built reflection.

    The matched case is solved to within `tolerance`, up to `max_verifications` times, until every reflection
    is that near its prediction too; by default, to 0.03 and 0.01. If none is, the best is returned, with
    `converged` false and a `PatchmomWarning`. An `accuracy` fixes the mesh of those solves instead. `board`
    says how far the laminate and the etching may be off, for the study of what that does.
    """
    report = Reporter(progress)
    mesh_tolerance = _MESH_TOLERANCE if tolerance is None else tolerance
    tolerance = _PREDICTION_TOLERANCE if tolerance is None else tolerance
    _check_options(error, tolerance, max_verifications)
    level = None if accuracy is None else accuracy_named(accuracy).name
    goal = set_goal(in_short_form(as_case(case)), theta_deg, phi_deg, ports, band)
    if level is None:
        # A plain solve of the matched case then repeats its verification.
        goal = replace(
            goal,
            case=goal.case.with_values(
                {"solve.tolerance": min(max(mesh_tolerance, LEAST_TOLERANCE), MOST_TOLERANCE)}
            ),
        )
    geometry = Geometry(goal.case, length_range)
    if geometry.is_inset and goal.case.series:
        raise InputError("port: design matches a [line] by its inset alone; leave the series part out")

    def quick(case: Case, relay: Callable[[Progress], None]) -> Result | LatticeResult:
        return solve(
            _without_edges(case), accuracy="draft", estimate_error=False, memory=memory, progress=relay
        )

    def rough(case: Case, relay: Callable[[Progress], None]) -> Result | LatticeResult:
        if level:
            return solve(
                goal.narrowed(case), accuracy=level, estimate_error=False, memory=memory, progress=relay
            )
        # A tolerance that any mesh meets asks for the extrapolation alone, which needs a band to be good.
        swept = case if len(case.frequencies) > 1 else goal.swept(case)
        return solve(swept, accuracy="normal", tolerance=MOST_TOLERANCE, memory=memory, progress=relay)

    def real(case: Case, relay: Callable[[Progress], None]) -> Result | LatticeResult:
        return solve(case, accuracy=level, memory=memory, progress=relay)

    solvers = Solvers(quick, rough if goal.case.outline else None, real)
    series = series and not geometry.is_inset
    rounds = Rounds(goal, geometry, solvers, report, series=series, error=error, tolerance=tolerance)
    # The solves on the way are not the answer, and the last one keeps its own warnings.
    with silenced():
        refuse_unless_it_fits(estimate(goal.case, accuracy=level or "draft", memory=memory))
        final = rounds.run(max_verifications)
        report("Trying the board's tolerances")
        circuit_of = partial(rounds.quick_circuit, feed=final.round.feed)
        effects = board_effects(final.case, board or BoardTolerances(), final.model, rounds.law, circuit_of)
    geometry = rounds.geometry
    summary: dict[str, Any] = summarise(goal, geometry, rounds.law, rounds.as_built(), rounds.done, final) | {
        "board_tolerances": effects,
        "axial_ratio_db": float(axial_ratio_db(*broadside_field(final.result)))
        if geometry.is_circular
        else None,
        "error": error,
        "predicted_worst_gamma_with_error": (
            rounds.reference(final.model).worst_gamma(final.round.feed, error=error) if error else None
        ),
        "tolerance": tolerance,
        "mesh_tolerance": mesh_tolerance,
        "seconds": report.seconds,
    }
    own = design_warnings(geometry, rounds.done, final, summary, level)
    summary["warnings"] = [*own, *final.result.warnings]
    warn(*summary["warnings"])
    return Design(
        final.case, final.result, final.round, goal.sweep(final.result), tuple(rounds.done), summary
    )


def _without_edges(case: Case) -> Case:
    """The case on an infinite board, which the layered engine solves many times faster than a finite one."""
    if case.outline is None or layered_lack(case):
        return case
    feed = driven(case)
    values: dict[str, Any] = {"board": {"size": "infinite"}}
    if feed.probe is None:
        centre, length = feed.span()
        inset = feed.contact[1] - (centre - length / 2)
        values["line.length"] = f"{feed.track - inset} m"
    return case.with_values(values)


def _check_options(error: float, tolerance: float, max_verifications: int) -> None:
    if not 0 <= error < 1:
        raise InputError(f"error: must be at least 0 and below 1, not {error:g}")
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance: must lie between 0 and 1, not {tolerance:g}")
    if not (1 <= max_verifications < math.inf and max_verifications == int(max_verifications)):
        raise InputError(f"max verifications: must be a whole number from 1 up, not {max_verifications:g}")
