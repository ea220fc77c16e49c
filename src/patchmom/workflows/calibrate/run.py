"""`calibrate`: two draft solves find the material and the slope, and one at full accuracy settles it."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from patchmom.case import Case
from patchmom.core.errors import InputError
from patchmom.core.files import to_json, write_json, write_text
from patchmom.core.folders import new_results
from patchmom.core.materials import Dielectric
from patchmom.core.network import Network
from patchmom.core.touchstone import write_touchstone
from patchmom.results import Result
from patchmom.runtime.notes import collected, silenced, warn
from patchmom.solving.accuracy.meshes import companions
from patchmom.solving.model import ACCURACIES, Accuracy, Model, accuracy_named
from patchmom.solving.planning import plan, refuse_unless_it_fits
from patchmom.solving.progress import Progress, Reporter
from patchmom.solving.run import as_case, solve_model
from patchmom.validation.files import read_network
from patchmom.workflows.calibrate import inputs
from patchmom.workflows.calibrate.fitting import Fit, fit
from patchmom.workflows.calibrate.page import Curves, write_report
from patchmom.workflows.calibrate.summary import doubts, findings, mesh_errors
from patchmom.workflows.calibrate.surrogate import SolvedCurve, Surrogate, log_permittivity, material_of

CASE_FILE, ANTENNA_FILE = "calibrated.toml", "without_cable.s1p"
# The first solve reaches this factor beyond the fitted band, since the case's resonance may lie outside it.
_WIDENING = 1.07
_POINTS = 201
# Steps in the logarithm of the permittivity. Two solves closer than the first give a slope that is mostly
# the noise of their meshes. The surrogate is trusted as far as the second from a solve.
_LEAST_STEP, _TRUSTED_STEP = 0.03, 0.02
_MOST_DRAFTS, _MOST_FINALS = 5, 2
_DRAFT = ACCURACIES["draft"]


@dataclass(frozen=True, eq=False)
class Calibration:
    """`case` has the fitted values. Each uncertainty covers the fit and the mesh, but not the board's dimensions.

    `without_cable` is the measurement in the fitted band, moved to the case's port; it is None if there was no
    phase. `summary` is the content of summary.json.
    """

    permittivity: float
    permittivity_uncertainty: float
    loss_tangent: float
    loss_tangent_uncertainty: float
    case: Case = field(repr=False)
    without_cable: Network | None = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    _curves: Curves = field(repr=False)

    def write(self, folder: str | Path, *, report: bool = True) -> list[Path]:
        """Write calibrated.toml, without_cable.s1p, summary.json and report.html."""
        place = Path(folder)
        with new_results(place, "calibrate", report=report) as stage:
            write_text(stage / CASE_FILE, self.case._text_in(place))
            if self.without_cable:
                comment = "a measurement, with the cable that patchmom calibrate found taken out"
                write_touchstone(self.without_cable, stage / ANTENNA_FILE, comment=comment)
            write_json(stage / "summary.json", self.summary)
            if report:
                write_report(self.summary, self._curves, self.case, stage / "report.html")
        names = [
            CASE_FILE,
            *[ANTENNA_FILE] * bool(self.without_cable),
            "summary.json",
            *["report.html"] * report,
        ]
        return [place / name for name in names]


def calibrate(
    case: Case | str | Path,
    measured: Network | str | Path,
    *,
    port: int = 1,
    layers: Sequence[int | str] = (),
    band: tuple[float, float] | None = None,
    accuracy: str = "normal",
    memory: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Calibration:
    """Find the permittivity and the loss tangent that explain a reflection, measured through an unknown cable.

    `layers` are the numbers of the dielectrics to fit, or a [mesh]'s names for them; by default all, if they are
    of one material. `band`, in hertz, is by default the case's. The other ports are taken to be terminated.
    Each of `summary["warnings"]` is also issued as a `PatchmomWarning`.
    """
    loaded, final = as_case(case), accuracy_named(accuracy)
    if type(port) is not int or port < 1:
        raise InputError(f"port: must be a whole number from 1 up, and is {port!r}")
    if band is not None and not (len(band) == 2 and 0 < band[0] < band[1] < math.inf):
        raise InputError("band: must be two frequencies in hertz, the lower first")
    if loaded.element and port > (ports := len(loaded._built.whole.ports)):
        raise InputError(f"port: the case has {ports}, and no port {port}")
    regions = inputs.chosen_regions(loaded, [layers] if isinstance(layers, int | str) else layers)
    with collected() as notes:
        network = inputs.measured_port(
            measured if isinstance(measured, Network) else read_network(measured), port
        )
        band = band or inputs.fitted_band(loaded, network)
    search = _Search(loaded, regions, network, band, port, memory, progress)
    with silenced():
        planned = plan(Model(search.case_for(search.stated, band), final), "auto", memory)
        refuse_unless_it_fits(planned)
        model, best, start = search.on_drafts()
        if final == _DRAFT:
            second = companions(loaded, final, planned.method, to_extrapolate=False)[0]
            other = search.once_on(second, model, best)[0]
        else:
            second, other, best = _DRAFT, best, search.refined(model, best, final)
    of_mesh = mesh_errors(loaded, planned.method, (final, best), (second, other), model.share)
    summary = findings(loaded, regions, search.measured, best, of_mesh)
    summary |= {
        "accuracy": final.name,
        "port": port,
        "solves": search.solves,
        "seconds": search.report.seconds,
        "converged": search.settled and all(each["converged"] for each in search.solves),
    }
    summary["warnings"] = [*notes, *search.warnings, *doubts(summary, loaded, search.measured)]
    warn(*summary["warnings"])
    moved = Network(
        search.measured.frequency, (search.measured.reflection / best.cable)[:, None, None], network.reference
    )
    return Calibration(
        summary["permittivity"],
        summary["permittivity_uncertainty"],
        summary["loss_tangent"],
        summary["loss_tangent_uncertainty"],
        inputs.with_material(loaded, regions, best.material),
        moved if search.measured.has_phase else None,
        json.loads(to_json(summary)),
        Curves(search.measured, best, start),
    )


class _Search:
    """`settled` says that the last fit lay close enough to a solve to be trusted."""

    def __init__(
        self,
        case: Case,
        regions: list[str],
        network: Network,
        band: inputs.Band,
        port: int,
        memory: float | None,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self._case, self._regions, self._band, self._port = case, regions, band, port
        self._ohms, self._memory = network.reference[0], memory
        self.stated, self.measured = case.materials[regions[0]], inputs.within(network, band)
        self.report, self.settled = Reporter(progress), False
        self.solves: list[dict[str, Any]] = []
        self.warnings: list[str] = []

    def on_drafts(self) -> tuple[Surrogate, Fit, SolvedCurve]:
        """The surrogate, its fit, and the case as it was stated. One band keeps the meshes alike."""
        low, high = self._band
        design = self._case.design_frequency
        wide = min(low, design) / _WIDENING, max(high, design) * _WIDENING
        curves = [self._solve(self.stated, _DRAFT, wide)]
        found = fit(Surrogate(curves[0]), self.measured, self.stated)
        while True:
            u = found.u
            if len(curves) == 1 and abs(u - curves[0].u) < _LEAST_STEP:
                is_lower = _LEAST_STEP + u.imag**2 < u.real < curves[0].u.real
                u = complex(curves[0].u.real + (-_LEAST_STEP if is_lower else _LEAST_STEP), u.imag)
            curves.append(self._solve(material_of(u), _DRAFT, wide))
            apart = [each for each in curves[:-1] if abs(each.u - u) > _LEAST_STEP / 2] or curves[:1]
            model = Surrogate.between(min(apart, key=lambda each: abs(each.u - u)), curves[-1])
            found = fit(model, self.measured, found.material)
            self.settled = min(abs(found.u - each.u) for each in curves) < _TRUSTED_STEP
            if self.settled or len(curves) == _MOST_DRAFTS:
                return model, found, curves[0]

    def refined(self, model: Surrogate, found: Fit, accuracy: Accuracy) -> Fit:
        for _ in range(_MOST_FINALS):
            found, self.settled = self.once_on(accuracy, model, found)
            if self.settled:
                break
        return found

    def once_on(self, accuracy: Accuracy, model: Surrogate, near: Fit) -> tuple[Fit, bool]:
        """The fit on another mesh, and whether it lies close enough to that solve to be trusted."""
        curve = self._solve(near.material, accuracy, self._band)
        found = fit(model.anchored(curve), self.measured, near.material)
        return found, abs(found.u - curve.u) < _TRUSTED_STEP

    def case_for(self, material: Dielectric, band: inputs.Band) -> Case:
        low, high = band
        middle = (
            self._case.design_frequency if low <= self._case.design_frequency <= high else (low + high) / 2
        )
        hertz = {"design": middle, "start": low, "stop": high}
        table = {key: f"{float(value)!r} Hz" for key, value in hertz.items()}
        points = max(_POINTS, len(self._case.frequencies))
        changed = inputs.with_material(self._case, self._regions, material)
        return changed.with_values({"frequency": table | {"points": points}})

    def _solve(self, material: Dielectric, accuracy: Accuracy, band: inputs.Band) -> SolvedCurve:
        label = f"solve {len(self.solves) + 1}, {accuracy.name}, permittivity {material.permittivity:.4g}"
        case = self.case_for(material, band)
        result = solve_model(Model(case, accuracy), "auto", self._memory, None, self.report.relay(label))
        assert isinstance(result, Result)
        solved = case.materials[self._regions[0]]
        facts = {
            key: result.summary[key] for key in ("accuracy", "method", "unknowns", "seconds", "converged")
        }
        self.solves.append(vars(solved) | facts)
        self.warnings = result.warnings
        network = result.network.of_ports([self._port]).renormalised(self._ohms)
        return SolvedCurve(log_permittivity(solved), network.frequency, network.s[:, 0, 0])
