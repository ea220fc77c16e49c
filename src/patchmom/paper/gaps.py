"""How much of the paper's distance from another solver is a port reactance and a shift of the resonance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from patchmom.array import Lobes, measure_lobes, steering_weights
from patchmom.core.constants import Array
from patchmom.core.network import Network, interpolate
from patchmom.core.pattern import Pattern
from patchmom.matching import Resonator
from patchmom.matching.disks import reflection_of
from patchmom.paper.cases import ANGLES, BUILT, FREQUENCY, INTERIOR
from patchmom.paper.formulas import Values, power_db
from patchmom.paper.network_values import interior_port, match_values
from patchmom.paper.pattern_values import plane_cut
from patchmom.paper.printed import printed
from patchmom.paper.recomputed import printed_circuit, printed_resonator
from patchmom.results import Result
from patchmom.validation import compare
from patchmom.validation.shift_fit import with_inductance

STEPS = ("as it is", "shifted", "with the reactance", "with both")
# Printed numbers of the whole line. The fit sees none of them, so they test it.
_LEVELS = ("s8_8", "s1_1", "s8_9", "s1_2")
_REFLECTIONS = ("gamma_0", "gamma_30", "gamma_60", "gamma_worst", "least_port")
CHECKS = (*_LEVELS, *_REFLECTIONS, "phase_apart")


@dataclass(frozen=True)
class LineGap:
    """The paper's circuit of its interior port at broadside, against that port of another solver's line.

    `shift` and `reactance` are what the paper has over the other. `distance` is the rms difference in
    reflection over the circuit's band, and each list of `checks` a row of the tables, after each of `STEPS`.
    """

    shift: float
    shift_error: float
    reactance: float
    reactance_error: float
    distance: list[float]
    checks: dict[str, list[float]]

    @property
    def explained(self) -> float:
        """The share of the distance that both together remove."""
        return 1 - self.distance[-1] / self.distance[0]

    @property
    def check_distance(self) -> list[float]:
        """The rms difference of the checks' magnitudes from the printed ones, after each step."""
        gaps = [10 ** (np.array(self.checks[key]) / 20) - 10 ** (printed(key) / 20) for key in _LEVELS]
        gaps += [np.array(self.checks[key]) - printed(key) for key in _REFLECTIONS]
        return np.sqrt(np.mean(np.square(gaps), axis=0)).tolist()


@dataclass(frozen=True)
class CellGap:
    """The paper's three impedances of the cell, ours, and ours with the `shift` and the added `reactance`."""

    shift: float
    reactance: float
    printed: list[complex]
    solved: list[complex]
    corrected: list[complex]

    @property
    def before(self) -> float:
        """The largest difference, in ohms."""
        return float(abs(np.subtract(self.printed, self.solved)).max())

    @property
    def after(self) -> float:
        return float(abs(np.subtract(self.printed, self.corrected)).max())


def line_gap(network: Network, positions: Array) -> LineGap:
    port = interior_port(network)
    hertz = port.frequency
    theirs = Network.from_z(
        hertz, printed_circuit().impedance(hertz, BUILT.n2)[:, None, None], port.reference
    )
    found = compare(port, theirs)
    shift, inductance = found.resonance_shift or 0.0, found.series_inductance
    steps = [
        _changed(network, hertz, scale, henries) for henries in (0.0, inductance) for scale in (0.0, shift)
    ]
    measured = [match_values(step, positions) for step in steps]
    return LineGap(
        shift,
        found.resonance_shift_error or 0.0,
        found.port_reactance(FREQUENCY),
        2 * np.pi * FREQUENCY * found.series_inductance_error,
        [float(np.sqrt(np.mean(abs(interior_port(step).s - theirs.s) ** 2))) for step in steps],
        {key: [float(values[key]) for values in measured] for key in CHECKS},
    )


def corrected_patterns(line: Result, gap: LineGap) -> Values:
    """Rows of the far field for a solved line with the gap's reactance, read nearest to its shift.

    The openEMS patterns exist at one frequency, so only our own line can show this.
    """
    network = line.network
    index = int(abs(network.frequency - FREQUENCY / (1 + gap.shift)).argmin())
    hertz, unit = float(network.frequency[index]), np.eye(network.ports)
    # Behind a series reactance, these are the waves that reach the probes.
    behind = np.linalg.inv(unit + 0.5j * gap.reactance / network.reference[0] * (unit - network.s[index]))

    def lobes(waves: Array, angle: float | None) -> tuple[Lobes, Pattern]:
        found = line.beam(
            behind @ waves, frequency=hertz, theta_deg=np.arange(0, 90.1, 0.5), phi_deg=[0, 180]
        )
        return measure_lobes(*plane_cut(found, found.intensity), near_deg=angle), found

    peaks = [
        lobes(steering_weights(line.port_positions, FREQUENCY, angle), angle)[0].peak for angle in ANGLES
    ]
    element = lobes(unit[INTERIOR - 1], None)[1].directivity
    return {
        "frequency": hertz,
        **{
            f"beam_peak_{angle}": power_db(peak / peaks[0])
            for angle, peak in zip(ANGLES[1:], peaks[1:], strict=True)
        },
        f"broadside_{INTERIOR}": power_db(element[0, 0]),
        f"peak_{INTERIOR}": power_db(element.max()),
    }


def cell_gap(resonator: Resonator) -> CellGap:
    """`compare` finds no shift from one frequency. Here three angles fix it, as each has its own slope."""
    from scipy.optimize import least_squares

    loads, theirs = resonator.loads, printed_resonator().loads.impedance[0]
    ours = loads.impedance[:, np.isin(loads.theta_deg, ANGLES)]

    def changed(shift: float, reactance: float) -> Array:
        return interpolate(loads.frequency, ours, np.array([FREQUENCY / (1 + shift)]))[0] + 1j * reactance

    def misfit(free: Array) -> Array:
        return (reflection_of(changed(*free), loads.reference) - reflection_of(theirs, loads.reference)).view(
            float
        )

    shifts = FREQUENCY / loads.frequency[[-1, 0]] - 1
    start = [0.0, np.mean(theirs - changed(0, 0)).imag]
    limits = [shifts[0], -np.inf], [shifts[1], np.inf]
    shift, reactance = least_squares(misfit, start, bounds=limits, x_scale=[0.01, 10]).x.tolist()
    return CellGap(
        shift, reactance, theirs.tolist(), changed(0, 0).tolist(), changed(shift, reactance).tolist()
    )


def _changed(network: Network, frequency: Array, shift: float, inductance: float) -> Network:
    s = network.at(frequency / (1 + shift)).s[:, None]
    return Network(
        frequency, with_inductance(s, frequency, inductance, network.reference)[:, 0], network.reference
    )
