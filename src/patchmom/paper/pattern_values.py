"""The rows that come from the line's far fields, and the line's uncertainty budget."""

from __future__ import annotations

import warnings

import numpy as np

from patchmom import array
from patchmom.core.constants import Array, wavenumber
from patchmom.core.pattern import Pattern
from patchmom.paper import formulas
from patchmom.paper.cases import ANGLES, EDGE, ELEMENTS, FREQUENCY, INTERIOR
from patchmom.paper.formulas import Values, power_db
from patchmom.paper.line_data import LineData
from patchmom.paper.network_values import SCAN
from patchmom.validation import Attribution, Uncertain, array_budget, attribute
from patchmom.validation.identities import fold_continuity

# The budget's own names for the rows of Table IX.
BUDGET_ROWS = {
    **{f"gamma_{angle}": f"rms reflection at {angle} deg" for angle in ANGLES},
    "accepted_0": "mismatch efficiency at 0 deg",
    "lent_width": "beamwidth, deg",
    "lent_sidelobe": "first sidelobe, dB",
    **{f"lent_peak_{angle}": f"peak at {angle} deg, dB" for angle in ANGLES[1:]},
}


def pattern_values(data: LineData) -> Values:
    gain, found = scan_gain_db(data), attribution(data, data)
    values = {
        **_element(data, EDGE),
        **_element(data, INTERIOR),
        **_identities(data),
        **_beams(data),
        "scan_gain_60": gain[-1],
        "scan_gain_best": gain.max(),
        "scan_gain_angle": SCAN[gain.argmax()],
        "scan_gain_spread": np.ptp(gain),
        "element_db": found.element_db,
        "array_db": found.array_db,
        **formulas.attribution_terms(found),
    }
    return values | {"summed_directivity": values[f"broadside_{INTERIOR}"] + power_db(ELEMENTS)}


def attribution(line: LineData, elements: LineData) -> Attribution:
    """One solver's array against the same or another's single elements."""
    return attribute(line.cuts, elements.element, ANGLES[-1], on_board=elements.on_board)


def line_budget(data: LineData) -> dict[str, Uncertain]:
    """By row key. As in the paper, the beams rest on the patterns of two elements."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* ports borrow another's pattern")
        budget = array_budget(
            data.network,
            data.positions,
            FREQUENCY,
            resonance_error=data.resonance_error,
            patterns={port: data.cuts.patterns[port - 1] for port in (EDGE, INTERIOR)},
            theta_deg=ANGLES,
            symmetric=True,
        )
    return {key: budget[name] for key, name in BUDGET_ROWS.items()}


def scan_gain_db(data: LineData) -> Array:
    """Realised gain in the steered direction over that at broadside, at each angle of `SCAN`."""
    weights = array.steering_weights(data.positions, FREQUENCY, SCAN)
    rows = np.searchsorted(data.cuts.patterns[0].theta_deg, SCAN)
    fields = np.array([[pattern.e_theta[rows, 0], pattern.e_phi[rows, 0]] for pattern in data.cuts.patterns])
    power = (abs(np.einsum("an,nca->ca", weights, fields)) ** 2).sum(axis=0)
    return 10 * np.log10(power / power[0])


def plane_cut(pattern: Pattern, values: Array, phi_deg: float = 0.0) -> tuple[Array, Array]:
    """Signed angles from broadside, and `values` (theta, phi) along them in one plane."""
    near, far = np.searchsorted(pattern.phi_deg, [phi_deg, phi_deg + 180])
    return np.r_[-pattern.theta_deg[:0:-1], pattern.theta_deg], np.r_[values[:0:-1, far], values[:, near]]


def _element(data: LineData, port: int) -> Values:
    pattern = data.cuts.patterns[port - 1]
    scan, orthogonal = (array.measure_lobes(*plane_cut(pattern, pattern.directivity, phi)) for phi in (0, 90))
    on_axis, radiated = pattern.directivity[0, 0], data.sphere.patterns[port - 1].integrated_power
    accepted = 1 - np.sum(abs(data.cuts.s[:, port - 1]) ** 2)
    values = {
        "peak": power_db(scan.peak),
        "peak_angle": abs(scan.peak_deg),
        "broadside": power_db(on_axis),
        "deficit": power_db(scan.peak / on_axis),
        "width": scan.width_deg,
        "orthogonal_width": orthogonal.width_deg,
        "accepted": accepted,
        "efficiency": radiated,
        "radiation_efficiency": radiated / accepted,
    }
    return {f"{name}_{port}": value for name, value in values.items()}


def _identities(data: LineData) -> Values:
    edge, interior = (data.cuts.patterns[port - 1] for port in (EDGE, INTERIOR))
    angle, ratio = plane_cut(edge, edge.ludwig3()[0] * interior.ludwig3()[0].conj())
    path, phase = wavenumber(FREQUENCY) * np.sin(np.radians(angle)), np.unwrap(np.angle(ratio))
    fitted, sector = abs(angle) <= 50, abs(angle) <= ANGLES[-1]
    offset = data.positions[EDGE - 1, 0] - data.positions[INTERIOR - 1, 0]
    # Under cos² and sin² of phi, each of the four half cuts has the same weight.
    theta = np.radians(interior.theta_deg)
    rebuilt = float(np.trapezoid(interior.directivity.mean(axis=1) * np.sin(theta), theta)) / 2
    return {
        "apparent_offset": np.polyfit(path[fitted], phase[fitted], 1)[0],
        "fold_step": fold_continuity(dict(enumerate(data.cuts.patterns, 1))).value,
        "residual_phase": np.degrees(np.ptp((phase - offset * path)[sector])),
        "orthogonal_broadside": power_db(interior.directivity[0, 1]),
        "two_cut_integral": rebuilt,
        "two_cut_error": abs(power_db(rebuilt)),
    }


def _beams(data: LineData) -> Values:
    superposed = {angle: data.superposed.beam(angle).lobes for angle in ANGLES}
    multiplied = {angle: data.multiplied.beam(angle) for angle in ANGLES}
    values = {
        "sidelobe": superposed[0].first_sidelobe_db,
        "array_directivity": data.superposed_sphere.beam(0).directivity_dbi,
        "multiplied_directivity": multiplied[0].directivity_dbi,
        "multiplied_sum": power_db(ELEMENTS * data.element.directivity[0, 0]),
        "multiplied_width": multiplied[0].lobes.width_deg,
        "multiplied_sidelobe": multiplied[0].lobes.first_sidelobe_db,
    }
    for angle, lobes in superposed.items():
        level = power_db(lobes.peak / superposed[0].peak)
        plain = power_db(multiplied[angle].lobes.peak / multiplied[0].lobes.peak)
        values |= {f"beam_angle_{angle}": lobes.peak_deg, f"beam_width_{angle}": lobes.width_deg}
        values |= {f"beam_peak_{angle}": level, f"multiplied_peak_{angle}": plain}
        values[f"divergence_{angle}"] = level - plain
    return values
