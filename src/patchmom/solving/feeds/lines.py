"""A line feed's launch and track, from the solution of its standard.

The sensors give the forward and the backward wave of current. Carried out to the two ends, those give the chain
matrix of a launch but for the track's impedance, and reciprocity fixes that. It is the power-current impedance.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from patchmom.core.constants import Array, wavenumber
from patchmom.results.finite import Result
from patchmom.solving.feeds.fixtures import Stage, in_series, in_shunt, line
from patchmom.solving.feeds.quiet_start import quiet_chains
from patchmom.solving.feeds.run_on import RunOn
from patchmom.solving.feeds.standards import sensor_places

# How each attenuation grows with frequency.
_LOSS_EXPONENTS = {"dielectric": 1.0, "metal": 0.5}
# What a launch sends through the air drives a current on the track too, which fades by about these powers of the
# distance. It is of the order (k h)^2 of the guided wave, and the sensors' other errors are this share of that.
_AIR_FADING, _SENSOR_NOISE = (0.5, 1.5), 1e-3
_FITTING_STEPS = 4


class LineValues(NamedTuple):
    """At one frequency. From the engine's port, a launch is a series reactance, a shunt susceptance and a transformer.

    The first two are given over the wavenumber. `refraction` is the root of the track's effective permittivity, and
    `stray` the share of the incident power that one launch sends elsewhere than along the track.
    """

    reactance: float
    susceptance: float
    turns: float
    impedance: float
    refraction: float
    stray: float


@dataclass(frozen=True, eq=False)
class MeasuredLine:
    """`values` (frequency, field of LineValues). `attenuations` are by sink, in Np/m at the frequency `middle`."""

    frequencies: Array
    values: Array
    middle: float
    attenuations: dict[str, float]

    @classmethod
    def measured(cls, standard: Result, length: float, height: float) -> MeasuredLine:
        network, middle = standard.network, standard.design_frequency
        ohms, values, attenuations = float(network.reference[0]), [], {}
        ends = np.array([-length / 2, length / 2])
        for frequency, s in zip(network.frequency, network.s, strict=True):
            # Port 1 is driven, port 2 is terminated and the sensors are shorted.
            incident = np.r_[1, 0, -np.linalg.solve(np.eye(len(s) - 2) + s[2:, 2:], s[2:, 0])]
            voltages = (incident + s @ incident) * np.sqrt(ohms)
            currents = (incident - s @ incident) / np.sqrt(ohms)
            k = wavenumber(frequency)
            gamma, amplitudes = _waves(currents[2:], length, k, height)
            chain, impedance = _launch(voltages[:2], currents[:2], amplitudes * _along(gamma, ends))
            turns = chain[1, 1]
            series, shunt = chain[0, 1] / turns, chain[1, 0] * turns
            stray = abs(series.real / impedance.real + shunt.real * impedance.real)
            values.append(
                LineValues(series.imag / k, shunt.imag / k, turns.real, impedance.real, gamma.imag / k, stray)
            )
            if frequency == middle:
                carried = impedance.real * (abs(amplitudes) ** 2).sum()
                for sink in _LOSS_EXPONENTS:
                    lost = np.vdot(incident, standard.power[sink] @ incident).real
                    attenuations[sink] = float(lost / (2 * length * carried))
        return cls(network.frequency, np.array(values), middle, attenuations)

    def at(self, frequency: float) -> LineValues:
        return LineValues(*(float(np.interp(frequency, self.frequencies, each)) for each in self.values.T))

    def stages(self, run_on: RunOn) -> list[Stage]:
        """The launch with its run-on, and the track as far as the reference plane."""

        def launch(frequency: float) -> Array:
            own, k = self.at(frequency), wavenumber(frequency)
            transformer = np.diag([1 / own.turns, own.turns])
            sheet = in_series(1j * k * own.reactance) @ in_shunt(1j * k * own.susceptance) @ transformer
            chains = quiet_chains(run_on, *self._constants(frequency), k)
            return np.array([sheet @ chains[0], *chains[1:]])

        def track(frequency: float) -> Array:
            ohms, gamma = self._constants(frequency)
            return line(ohms, gamma * run_on.feed.reference)

        total = sum(self.attenuations.values())
        shares = {sink: value / total for sink, value in self.attenuations.items() if value}
        return [Stage(launch, shares, run_on.gaps), Stage(track, shares)]

    def _constants(self, frequency: float) -> tuple[complex, complex]:
        """The track's impedance and propagation constant. Loss in the metal is in series, and the other in shunt."""
        own, ratio = self.at(frequency), frequency / self.middle
        beta = wavenumber(frequency) * own.refraction
        alpha = {sink: value * ratio ** _LOSS_EXPONENTS[sink] for sink, value in self.attenuations.items()}
        ohms = own.impedance * (1 + 1j * (alpha["dielectric"] - alpha["metal"]) / beta)
        return ohms, sum(alpha.values()) + 1j * beta


def _waves(sensed: Array, length: float, k: float, height: float) -> tuple[complex, Array]:
    """The track's propagation constant, and the forward and the backward wave of current in its middle.

    The fit discounts whatever looks like a wave through the air from either launch.
    """
    centres, spacing = sensor_places(length, len(sensed))
    distances = length / 2 + np.outer(centres, [1, -1])
    air = np.hstack([np.exp(-1j * k * distances) * (distances.min() / distances) ** p for p in _AIR_FADING])
    air *= (k * height) ** 2 / _SENSOR_NOISE
    whiten = np.linalg.inv(np.linalg.cholesky(np.eye(len(sensed)) + air @ air.conj().T))

    def fit(columns: Array) -> Array:
        return np.linalg.lstsq(whiten @ columns, whiten @ sensed)[0]

    # Any mixture of the two waves has I(y - d) + I(y + d) = 2 cosh(gamma d) I(y).
    inner = sensed[1:-1]
    gamma = 1j * np.arccos(np.vdot(inner, sensed[:-2] + sensed[2:]) / (2 * np.vdot(inner, inner))) / spacing
    for _ in range(_FITTING_STEPS):
        waves = _along(gamma, centres)
        slope = centres * (waves @ (fit(waves) * [-1, 1]))
        gamma += fit(np.c_[waves, slope])[2]
    # A sensor tells a wave's mean over its length.
    half = gamma * spacing / 2
    return gamma, fit(_along(gamma, centres)) * half / np.sinh(half)


def _along(gamma: complex, places: Array) -> Array:
    """The two waves, shaped (place, wave)."""
    return np.exp(-gamma * np.outer(places, [1, -1]))


def _launch(voltages: Array, currents: Array, waves: Array) -> tuple[Array, complex]:
    """A launch's chain matrix and the track's impedance, from the two ports and the waves (end, wave) at them."""
    forward, backward = waves.T
    # At each end: the voltage over the impedance, and the current into the track.
    on_track = np.array([forward - backward, (forward + backward) * [1, -1]])
    chain = np.array([voltages, currents]) @ np.linalg.inv(on_track)
    impedance = np.linalg.det(chain)
    return chain / [impedance, 1], impedance
