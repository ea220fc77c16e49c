"""What a calibration found, and what should make its reader doubt it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from patchmom.case import Case
from patchmom.core.constants import C0
from patchmom.runtime.store import installed_version
from patchmom.solving.accuracy.bars import error_bar
from patchmom.solving.accuracy.meshes import family_of, slab_shift
from patchmom.solving.model import Accuracy
from patchmom.workflows.calibrate.fitting import MOST_LOSS_TANGENT, Fit, Measurement

QUANTITIES = ("permittivity", "loss_tangent")
_LEAST_SHARE = 0.005
_LARGEST_MISFIT = 0.08
# Laminates keep within this share of their data sheets, and a fit that is less sure than the second says little.
_LARGEST_CHANGE, _LARGEST_UNCERTAINTY = 0.2, 0.05
# In dB, there and back.
_LARGEST_CABLE_GAIN = 0.5


def mesh_errors(
    case: Case, method: str, best: tuple[Accuracy, Fit], other: tuple[Accuracy, Fit], share: float
) -> tuple[float, float]:
    """What the mesh leaves in the best fit's two values, from the fit on another. `share` is that of `Surrogate`."""
    (accuracy, fit), (other_accuracy, other_fit) = best, other
    family = family_of(case, method)
    sizes = family.size(other_accuracy), family.size(accuracy)
    pairs = ([getattr(each.material, name) for each in (other_fit, fit)] for name in QUANTITIES)
    permittivity, loss_tangent = (
        error_bar(sizes, pair, best_order=family.order).error or 0.0 for pair in pairs
    )
    # A thin substrate is one slab on both meshes, so their difference does not show this part.
    of_slabs = 2 * slab_shift(case, accuracy, method) / max(share, _LEAST_SHARE) * fit.material.permittivity
    return permittivity + of_slabs, loss_tangent


def findings(
    case: Case, regions: list[str], measured: Measurement, best: Fit, of_mesh: tuple[float, float]
) -> dict[str, Any]:
    summary: dict[str, Any] = {"case": case.name, "patchmom_version": installed_version()}
    parts = {}
    for name, by_fit, by_mesh in zip(QUANTITIES, best.errors, of_mesh, strict=True):
        summary |= {name: getattr(best.material, name), f"{name}_uncertainty": math.hypot(by_fit, by_mesh)}
        parts[name] = {"fit": by_fit, "mesh": by_mesh}
    stated = case.materials[regions[0]]
    return summary | {
        "uncertainty_parts": parts,
        "stated": vars(stated),
        "dielectrics": regions,
        "band_hz": measured.frequency[[0, -1]],
        "points": len(measured.frequency),
        "misfit_rms": best.misfit,
        "cable": {
            "delay_s": best.delay,
            "length_in_air_m": None if best.delay is None else C0 * best.delay,
            "loss_db": float(-10 * np.log10(abs(best.cable[0]))),
        },
    }


def doubts(summary: Mapping[str, Any], case: Case, measured: Measurement) -> list[str]:
    permittivity, loss_tangent = (summary[name] for name in QUANTITIES)
    change = permittivity / summary["stated"]["permittivity"] - 1
    checks = [
        (
            summary["misfit_rms"] > _LARGEST_MISFIT,
            f"the best fit still misses the measurement by {summary['misfit_rms']:.2f} rms, so no material "
            "explains it; check the feed, the dimensions and the analyser's calibration",
        ),
        (
            abs(change) > _LARGEST_CHANGE,
            f"the permittivity is {change:+.0%} from the stated one, which is more than laminates vary; "
            "check the dimensions, and that the same resonance is compared",
        ),
        (
            summary["permittivity_uncertainty"] > _LARGEST_UNCERTAINTY * permittivity,
            "this measurement says little about the permittivity; it needs a resonance whose field lies in "
            "the dielectric",
        ),
        (
            not 1e-6 < loss_tangent < 0.999 * MOST_LOSS_TANGENT and summary["stated"]["loss_tangent"] > 0,
            f"the loss tangent ran into its limit of {loss_tangent:.1f}, so the measured loss is not the dielectric's",
        ),
        (
            case.conductor is None and loss_tangent > 1e-4,
            "the case has no [metal], so the loss tangent also stands for the loss in the copper",
        ),
        (
            -2 * summary["cable"]["loss_db"] > _LARGEST_CABLE_GAIN,
            "the fit needs a cable with gain; check the analyser's calibration",
        ),
        (
            not measured.has_phase,
            "the measurement has no phase, so a second loss tangent may fit nearly as well",
        ),
    ]
    return [message for applies, message in checks if applies]
