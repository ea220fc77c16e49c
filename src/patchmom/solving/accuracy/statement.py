"""An attempt's error in its result: the figures in the summary, and the warnings."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from patchmom.results import LatticeResult, Result
from patchmom.results.datasheet.wording import mesh_error_clause
from patchmom.solving.accuracy.attempts import Attempt
from patchmom.solving.accuracy.correction import corrected
from patchmom.solving.summary import resonance_of

# An estimated error in S above this draws a warning.
LARGE_ERROR = 0.05


def stated(attempt: Attempt) -> Result | LatticeResult:
    result, error = attempt.result, attempt.error
    if error and error.extrapolated is not None:
        result = corrected(result, error.extrapolated)
    peak, in_resonance, at_design = resonance_of(result), None, None
    if error:
        result = replace(result, _mesh_error=error.in_s.reshape(result._s.shape[:-2]))
        at_design = error.in_s[result._frequency_index(None)]
        if peak:
            in_resonance = _in_resonance(attempt, peak["frequency_hz"])
    summary: dict[str, Any] = result.summary | {
        "resonance": peak,
        "error_estimates": {
            **result.summary["error_estimates"],
            "mesh": error and error.largest,
            "resonance": in_resonance,
        },
        "mesh_error": {
            "reason": attempt.reason or None,
            "at_design_frequency": None if at_design is None else np.fmax.reduce(at_design),
            "compared_with": list(attempt.compared),
            "extrapolated": bool(error and error.extrapolated is not None),
            "tolerance": attempt.tolerance,
            "tolerance_met": None if attempt.tolerance is None else not attempt.obstacle,
        },
    }
    if "scan" in summary:
        errors = [None] * len(summary["scan"]) if at_design is None else at_design
        summary["scan"] = [
            facts if facts["singular"] else facts | {"mesh_error": own}
            for facts, own in zip(summary["scan"], errors, strict=True)
        ]
    summary["warnings"] = [*summary["warnings"], *_warnings(attempt, summary)]
    return replace(result, summary=summary)


def _in_resonance(attempt: Attempt, frequency: float) -> float | None:
    locus, error = attempt.on_mesh.locus, attempt.error
    if error is None or not locus.is_resolved:
        return None
    return float(np.interp(frequency, locus.frequencies, error.in_frequency[:, 0])) or None


def _warnings(attempt: Attempt, summary: dict[str, Any]) -> list[str]:
    error, size = summary["error_estimates"]["mesh"], mesh_error_clause(summary)
    tolerance, obstacle = attempt.tolerance, attempt.obstacle
    if obstacle:
        return [f"the tolerance of {tolerance:g} is not met, as {obstacle}; {size}"]
    if error is None:
        return [size] * (attempt.was_estimated and attempt.result.converged)
    # Whoever asks for a tolerance has chosen that error.
    if error <= LARGE_ERROR or tolerance:
        return []
    return [f"{size}; ask for less with a tolerance, such as --tolerance 0.01"]
