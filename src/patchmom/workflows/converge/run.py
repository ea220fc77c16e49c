"""`converge`: one case on three self-similar meshes, for an order, an extrapolation and an error bar."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from patchmom.case import Case
from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.core.files import to_json, write_json
from patchmom.core.folders import new_results
from patchmom.results import LatticeResult, Result
from patchmom.runtime.notes import silenced, warn
from patchmom.solving.accuracy.attempts import Attempt, CaseSolver
from patchmom.solving.accuracy.bars import ErrorBar, error_bar
from patchmom.solving.accuracy.estimate import OnMesh
from patchmom.solving.accuracy.meshes import family_of
from patchmom.solving.accuracy.refining import judged
from patchmom.solving.model import ACCURACIES, Accuracy, Model, TooLargeError
from patchmom.solving.planning import gibibytes, plan
from patchmom.solving.progress import Progress, Reporter
from patchmom.solving.run import as_case, summarised
from patchmom.solving.screening import screen
from patchmom.workflows.converge.page import write_report
from patchmom.workflows.converge.quantities import Key
from patchmom.workflows.converge.summary import TOLERANCE, SolvedLevel, key_name, level_facts, study_warnings
from patchmom.workflows.outputs import write_outputs

FINEST_FOLDER = "finest"


@dataclass(frozen=True, eq=False)
class ConvergenceStudy:
    """`summary` is the content of summary.json, and `finest` the result on the finest mesh."""

    summary: dict[str, Any] = field(repr=False)
    finest: Result | LatticeResult
    _bars: Mapping[Key, ErrorBar] = field(repr=False)
    _curves: Mapping[str, tuple[Array, Array]] = field(repr=False)

    def quantity(self, name: str, *, port: int = 1, angle: tuple[float, float] | None = None) -> ErrorBar:
        """`angle` is (theta, phi) in degrees, and by default a lattice's first."""
        if angle is None and isinstance(self.finest, LatticeResult):
            angle = self.finest.angles[0, 0], self.finest.angles[0, 1]
        key = Key(name, port, None if angle is None else (angle[0], angle[1]))
        if key not in self._bars:
            names = ", ".join(dict.fromkeys(each.name for each in self._bars))
            raise InputError(f"the study has no {key_name(key)}; its quantities are {names}")
        return self._bars[key]

    def write(self, folder: str | Path, *, report: bool = True) -> list[Path]:
        """Write summary.json and report.html, and the outputs of the finest level in the folder `finest`."""
        place = Path(folder)
        with new_results(place, "converge", report=report) as stage:
            write_json(stage / "summary.json", self.summary)
            if report:
                write_report(self.summary, self._curves, stage / "report.html", self.finest)
            finest = write_outputs(self.finest, place / FINEST_FOLDER, report=report)
        return [place / "summary.json", *finest, *[place / "report.html"] * report]


def converge(
    case: Case | str | Path,
    *,
    progress: Callable[[Progress], None] | None = None,
    memory: float | None = None,
) -> ConvergenceStudy:
    """Solve a case on three meshes, and give each main quantity an error bar.

    A job whose finest level needs more than `memory` bytes, by default what is free, is refused before any
    solve. Each of `summary["warnings"]` is also issued as a `PatchmomWarning`.
    """
    loaded, report = as_case(case), Reporter(progress)
    screen(loaded)

    coarser: list[tuple[str, OnMesh]] = []

    def solve(accuracy: Accuracy, *, judge: bool = False) -> Result | LatticeResult:
        def work() -> Attempt:
            attempt = own.in_full(accuracy)
            if judge:
                return judged(own, attempt, coarser)
            coarser.append((accuracy.name, attempt.on_mesh))
            return attempt

        own = CaseSolver(loaded, "auto", memory, None, Reporter(report.relay(accuracy.name)))
        return summarised(own, work)

    with silenced():
        # Each result keeps its own, and they are issued once below.
        accuracies = _levels_that_fit(loaded, memory)
        thinner = replace(accuracies[0], name=f"{accuracies[0].name}, thinner slabs", slab_scale=0.5)
        levels = [SolvedLevel.of(solve(accuracy)) for accuracy in accuracies[:2]]
        finest = solve(accuracies[2], judge=True)
        levels.append(SolvedLevel.of(finest))
        has_slabs = not loaded.mesh and finest.summary["method"] != "layered"
        slabs = SolvedLevel.of(solve(thinner)) if has_slabs else None

    family = family_of(loaded, finest.summary["method"])
    sizes = [family.size(each) / family.size(accuracies[0]) for each in accuracies]
    solves = [*levels, slabs] if slabs else levels
    slab_factor = _slab_factor(Model(loaded, accuracies[0]), Model(loaded, thinner)) if slabs else 0.0
    bars = {
        key: error_bar(
            sizes,
            [level.readings[key].value for level in levels],
            best_order=family.order,
            noise=max(level.readings[key].noise for level in levels),
            slab_error=slab_factor * abs(slabs.readings[key].value - levels[0].readings[key].value)
            if slabs
            else 0.0,
        )
        for key in levels[2].readings
        if all(key in level.readings for level in solves)
    }
    summary = {
        **{key: finest.summary[key] for key in ("case", "patchmom_version", "kind", "design_frequency_hz")},
        "seconds": report.seconds,
        "converged": all(level.summary["converged"] for level in solves),
        "warnings": study_warnings(solves, bars, finest),
        "tolerance": TOLERANCE,
        "basis_order": accuracies[0].order if loaded.mesh else None,
        "levels": [{"size": size, **level_facts(level)} for size, level in zip(sizes, levels, strict=True)],
        "slab_solve": level_facts(slabs) if slabs else None,
        "quantities": [
            {**asdict(key), "unit": levels[2].readings[key].unit, **asdict(bar)} for key, bar in bars.items()
        ],
    }
    warn(*summary["warnings"])
    curves = {level.summary["accuracy"]: level.curve for level in levels}
    return ConvergenceStudy(json.loads(to_json(summary)), finest, bars, curves)


def _levels_that_fit(case: Case, memory: float | None) -> list[Accuracy]:
    choices = [[replace(ACCURACIES[name], tolerance=TOLERANCE) for name in ("draft", "normal", "fine")]]
    if case.mesh:
        names = ("as given", "subdivided once", "subdivided twice")
        choices = [
            [
                replace(each, name=name, order=order, subdivisions=count)
                for count, (name, each) in enumerate(zip(names, choices[0], strict=True))
            ]
            for order in (2, 1)
        ]
    for accuracies in choices:
        estimate = plan(Model(case, accuracies[2]), "auto", memory)
        if estimate.fits:
            return accuracies
    remedy = "start from a coarser mesh" if case.mesh else "study one element, a smaller array or the lattice"
    raise TooLargeError(
        f"the finest level needs about {gibibytes(estimate.peak_memory_bytes)} ({estimate.unknowns:,} "
        f"unknowns), and {gibibytes(estimate.available_memory_bytes)} is available; {remedy}"
    )


def _slab_factor(coarse: Model, thinner: Model) -> float:
    """The slabs' whole error over its change between two solves: 4/3 where every slab is halved.

    The error goes as the square of a slab's thickness, and each layer holds a whole number of slabs.
    """
    assert coarse.case.element is not None
    layers = [layer.thickness for layer in coarse.case.element.layers]
    before, after = (
        sum(each**3 / math.ceil(each / model.sheet_spacing) ** 2 for each in layers)
        for model in (coarse, thinner)
    )
    return before / (before - after)
