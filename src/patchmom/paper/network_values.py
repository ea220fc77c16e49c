"""The rows that come from the line's scattering matrix."""

from __future__ import annotations

import numpy as np

from patchmom import array, matching
from patchmom.core.constants import Array
from patchmom.core.network import Network
from patchmom.matching import CircuitFit
from patchmom.paper import formulas
from patchmom.paper.cases import ANGLES, BUILT, EDGE, FREQUENCY, INTERIOR, SECTOR
from patchmom.paper.formulas import Values, amplitude_db
from patchmom.paper.printed import printed
from patchmom.validation import audit

SCAN = np.arange(SECTOR[-1] + 1.0)
FIT_BAND = (FREQUENCY - printed("fit_span") / 2, FREQUENCY + printed("fit_span") / 2)


def network_values(network: Network, positions: Array) -> Values:
    fit = interior_fit(network)
    at_design, over_band = (audit(data, symmetric=True) for data in (network.at(FREQUENCY), network))
    band = array.passive_band(network, around=FREQUENCY)
    swept = (9200, 9350, 9500)
    rms = broadside(network.at([1e6 * megahertz for megahertz in swept])).rms
    return {
        "line_samples": len(network.frequency),
        "reciprocity": at_design["reciprocity"].value,
        "reciprocity_band": over_band["reciprocity"].value,
        "mirror": over_band["mirror symmetry"].value,
        "passive_low": band and band.low,
        "passive_high": band and band.high,
        "passive_width": band and band.width,
        **{f"rms_db_{megahertz}": amplitude_db(size) for megahertz, size in zip(swept, rms, strict=True)},
        **match_values(network, positions),
        **vars(fit.circuit),
        "fit_residual": fit.residual,
        **formulas.line_design(fit.circuit),
    }


def match_values(network: Network, positions: Array) -> Values:
    """All that the design frequency alone fixes."""
    values: Values = {}
    for port in (EDGE, INTERIOR):
        for each in array.coupling_table(network, positions, FREQUENCY, port):
            pair = f"{port}_{each.port}"
            values |= {f"s{pair}": each.level_db, f"phase{pair}": each.phase_deg}
            values[f"precision{pair}"] = each.precision_db
    sums = abs(array.partial_row_sums(network, positions, FREQUENCY, INTERIOR)[1])
    response = array.scan_response(network, positions, FREQUENCY, SCAN)
    gammas = {
        "passive": sums[0],
        "worst": response.worst[0],
        **{str(angle): response.rms[angle] for angle in ANGLES},
    }
    for name, gamma in gammas.items():
        values |= {f"gamma_{name}": gamma, **formulas.module_power(name, gamma)}
    return values | {
        "phase_apart": (values["phase1_2"] - values["phase1_1"] + 180) % 360 - 180,
        **{f"sum_{ring}": sums[ring] for ring in (1, 2, 3)},
        "interior_active": sums[-1],
        "least_port": abs(response.reflection[0]).min(),
        "best_angle": SCAN[response.rms.argmin()],
        "worst_angle": SCAN[response.rms.argmax()],
        **formulas.active_against_passive(response.rms[0], sums[0]),
    }


def broadside(network: Network) -> array.ActiveResponse:
    return array.active_response(network, np.ones(network.ports))


def interior_port(network: Network) -> Network:
    """The interior port at broadside, as a one-port over the band that the circuit is fitted to."""
    inside = (network.frequency >= FIT_BAND[0] - 1) & (network.frequency <= FIT_BAND[1] + 1)
    gamma = broadside(network).reflection[inside, INTERIOR - 1]
    return Network(network.frequency[inside], gamma[:, None, None], network.reference[0])


def interior_fit(network: Network) -> CircuitFit:
    port = interior_port(network)
    return matching.fit_circuit(port.frequency, port.z[:, 0, 0], BUILT.n2)
