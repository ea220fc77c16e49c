"""Steps that printed inputs and solved data go through alike. Each gives values by row key, in SI."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from patchmom import matching
from patchmom.array import ModulePower, scan_loss_db
from patchmom.matching import Circuit, Resonator
from patchmom.paper.cases import ANGLES, BUILT, ELEMENTS, FREQUENCY
from patchmom.paper.printed import printed
from patchmom.validation import Attribution, design_budget

Values = dict[str, Any]

MATCHED_DB = -10.0


def amplitude_db(value: complex) -> float:
    return 20 * math.log10(abs(value))


def power_db(value: float) -> float:
    return 10 * math.log10(value)


def extents(pitch: float, width: float) -> Values:
    span = (ELEMENTS - 1) * pitch
    return {"end_to_end": span, "aperture": span + pitch, "metal_extent": span + width}


def module_power(name: str, gamma: float) -> Values:
    power = ModulePower(gamma)
    return {
        f"accepted_{name}": power.accepted,
        f"returned_{name}": power.returned,
        f"loss_{name}": power.two_way_loss_db,
    }


def active_against_passive(active: float, passive: float) -> Values:
    return {"active_over_passive": amplitude_db(active / passive), "returned_ratio": (active / passive) ** 2}


def line_design(circuit: Circuit) -> Values:
    match = matching.exact_match(circuit, BUILT.length, FREQUENCY)
    reactance = circuit.probe_reactance(FREQUENCY)
    return {
        "probe_reactance": reactance,
        "probe_radius": matching.classical_probe_radius(reactance, printed("thickness"), FREQUENCY),
        "threshold": match.threshold,
        "weak_threshold": 2 * reactance,
        "margin": match.margin,
        "built_detuning": float(circuit.detuning(FREQUENCY)),
        "line_detuning": match.detuning,
        "line_n2": match.feed.n2,
        "line_inset": match.feed.inset,
        "line_offset": match.feed.offset,
        "line_length": match.feed.length,
        "line_band": match.band.width if match.band else 0.0,
    }


def cell_match(resonator: Resonator) -> Values:
    """The cell as built, at whichever angles the resonator has. The first is broadside."""
    theta, gamma = resonator.loads.theta_deg, abs(resonator.reflection(BUILT)[resonator.design_row])
    loss = scan_loss_db(theta, gamma, gamma[0])
    values = {"cell_loss_spread": float(np.ptp(loss)), "gamma_cell": float(gamma.max())}
    for angle, size, lost in zip(theta, gamma, loss, strict=True):
        values |= {f"cell_gamma_{angle:g}": float(size), f"cell_loss_{angle:g}": float(lost)}
        values[f"cell_mismatch_{angle:g}"] = ModulePower(size).one_way_loss_db
    return values | module_power("cell", values["gamma_cell"])


def cell_design(resonator: Resonator, broadside: Resonator) -> Values:
    """`broadside` is the same resonator at its first angle alone."""
    best, null = matching.minimax(resonator), matching.null_feed(resonator)
    budget = design_budget(resonator, best.feed, printed("cell_residual"))
    label = dict(zip(resonator.loads.theta_deg, resonator.loads.labels, strict=True))
    afresh = budget["re-optimised worst reflection"]
    values = {
        "probe_alone": matching.minimax(broadside, series=False).worst_gamma,
        "minimax_n2": best.feed.n2,
        "minimax_inset": best.feed.inset,
        "minimax_reactance": best.series_reactance,
        "minimax_capacitance": best.feed.capacitance,
        "minimax_gamma": best.worst_gamma,
        "gamma_minimax": best.worst_gamma,
        "gamma_perturbed": afresh.high,
        "held_gamma": budget["worst reflection"].high,
        "null_n2": null and null.n2,
        "null_capacitance": null and null.capacitance,
        "null_60": null and amplitude_db(resonator.reflection(null)[resonator.design_row, -1]),
    }
    ranges = {
        "zres_re_0": budget[f"Re Zres, {label[ANGLES[0]]}"],
        "zres_im_60": budget[f"Im Zres, {label[ANGLES[-1]]}"],
        "minimax_gamma": afresh,
    }
    for key, found in ranges.items():
        values |= {f"{key}_up": found.high - found.value, f"{key}_down": found.low - found.value}
    return values | module_power("minimax", best.worst_gamma) | module_power("perturbed", afresh.high)


def attribution_terms(found: Attribution) -> Values:
    """The terms that follow from the levels, with those of the element on the board if it is known."""
    names = ["projected_area", "element_environment", "array_environment", "active_mismatch", "finite_array"]
    names += [] if found.on_board_db is None else ["on_board", "board", "coupling"]
    low, high = found.coupling_bounds_db
    terms = {f"{name}_db": getattr(found, f"{name}_db") for name in names}
    return terms | {"coupling_low_db": low, "coupling_high_db": high}
