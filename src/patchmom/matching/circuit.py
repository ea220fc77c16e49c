"""The four-parameter circuit, a probe inductance in series with one resonator, and its fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from patchmom.array.bands import Band, matched_band
from patchmom.array.checks import positive
from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.matching.disks import reflection_of

FEWEST_FREQUENCIES = 3
_FEWEST_FOR_NOISE = 20


@dataclass(frozen=True)
class Circuit:
    """Z = j w Lp + n2 Rp / (1 + j delta), with delta = 2 Q (f - fr) / fr."""

    inductance: float
    resistance: float
    resonance: float
    q: float

    def probe_reactance(self, frequency: float) -> float:
        return 2 * math.pi * frequency * self.inductance

    def detuning(self, frequency: ArrayLike) -> Array:
        return 2 * self.q * (np.asarray(frequency) / self.resonance - 1)

    def impedance(self, frequency: ArrayLike, n2: float) -> Array:
        probe = 2j * np.pi * np.asarray(frequency) * self.inductance
        return probe + n2 * self.resistance / (1 + 1j * self.detuning(frequency))

    def band(self, n2: float, *, reference: float = 50.0, level_db: float = -10.0) -> Band | None:
        """The band in which the circuit's reflection is below the level."""
        # Even steps in the resonator's phase are even steps along its circle.
        frequency = self.resonance * (1 + np.tan(np.linspace(-1.55, 1.55, 400)) / (2 * self.q))
        frequency = frequency[frequency > 0]
        return matched_band(
            frequency, reflection_of(self.impedance(frequency, n2), reference), level_db=level_db
        )


@dataclass(frozen=True)
class CircuitFit:
    """A fitted circuit. `uncertainty` holds the standard error of each of its four parameters.

    `residual` is the rms misfit in ohms, and `ripple` the part of it that is neither noise nor a smooth
    drift of one resonator. `size` is the extent of the data's locus in ohms, to judge both by. `band` is the
    fitted range.
    """

    circuit: Circuit
    uncertainty: Circuit
    residual: float
    ripple: float
    size: float
    band: tuple[float, float]

    @property
    def is_resonator(self) -> bool:
        """Whether the parameters are those of a passive resonator."""
        return min(self.circuit.resistance, self.circuit.resonance, self.circuit.q) > 0


def fit_circuit(
    frequency: ArrayLike, impedance: ArrayLike, n2: float, *, inductance: float | None = None
) -> CircuitFit:
    """Least squares in impedance, for data taken at the ratio `n2`. A given `inductance` is held."""
    from scipy.optimize import least_squares

    hertz, ohms = np.asarray(frequency, float), np.asarray(impedance, complex)
    if hertz.ndim != 1 or hertz.shape != ohms.shape or not np.isfinite(ohms).all():
        raise InputError("the fit needs one finite impedance for each frequency")
    if len(np.unique(hertz)) < FEWEST_FREQUENCIES:
        raise InputError(f"the fit needs {FEWEST_FREQUENCIES} or more frequencies around the resonance")
    size = float(np.hypot(np.ptp(ohms.real), np.ptp(ohms.imag)))
    if size == 0:
        raise InputError("the impedance does not change with frequency, so there is no resonance to fit")
    positive(n2, "n2")
    middle = hertz.mean()
    ratio = hertz / middle
    # The resonator's admittance is linear in (G, B, slope), which keeps the fit tame far from resonance.
    terms = np.column_stack([np.ones_like(ratio), 1j * np.ones_like(ratio), 1j * (ratio - 1)])
    held = [] if inductance is None else [2 * np.pi * middle * inductance]

    def misfit(free: Array) -> Array:
        return _real(1j * [*held, *free][0] * ratio + 1 / (terms @ free[-3:]) - ohms)

    def jacobian(free: Array) -> Array:
        return _real(np.column_stack([1j * ratio, -terms / (terms @ free[-3:])[:, None] ** 2]))[
            :, len(held) :
        ]

    guesses = np.array(held) if held else _reactance_guesses(ratio, terms, ohms, size)
    start = _best_start(guesses, ratio, terms, ohms)[len(held) :]
    found = least_squares(misfit, start, jacobian, method="lm", x_scale="jac", xtol=1e-12, ftol=1e-12)
    reactance, conductance, susceptance, slope = np.r_[held, found.x]
    resonance = 1 - susceptance / slope
    values = np.array([reactance, 1 / conductance, resonance, slope * resonance / (2 * conductance)])
    errors = np.r_[[0.0] * len(held), _standard_errors(values, ratio, found.fun, len(held))]
    units = np.array([1 / (2 * np.pi * middle), 1 / n2, middle, 1])
    error = found.fun[: len(hertz)] + 1j * found.fun[len(hertz) :]
    return CircuitFit(
        Circuit(*(values * units).tolist()),
        Circuit(*(errors * units).tolist()),
        _rms(error),
        _ripple(error, ratio, 1 / (terms @ found.x[-3:])),
        size,
        (float(hertz.min()), float(hertz.max())),
    )


def _reactance_guesses(ratio: Array, terms: Array, ohms: Array, size: float) -> Array:
    """A spread around the data, and the linearised answer, which is exact where the data is."""
    # (Z - j X ratio) Y = 1 is linear in the coefficients of Y and of X Y.
    system = np.column_stack([ohms[:, None] * terms, -1j * ratio[:, None] * terms])
    admittance, product = np.linalg.lstsq(_real(system), _real(np.ones_like(ohms)))[0].reshape(2, 3)
    linearised = np.linalg.lstsq(admittance[:, None], product)[0]
    return np.r_[linearised, ohms.imag.mean() + size * np.sinh(np.linspace(-3, 3, 40))]


def _best_start(reactances: Array, ratio: Array, terms: Array, ohms: Array) -> Array:
    """For each guess at the reactance the rest is a linear fit; keep the guess that fits best."""
    rest = ohms - 1j * reactances[:, None] * ratio
    system, target = rest[..., None] ** 2 * terms, rest[..., None]
    admittance = np.linalg.pinv((system.conj().mT @ system).real) @ (system.conj().mT @ target).real
    with np.errstate(divide="ignore", invalid="ignore"):
        best = np.nanargmin(np.linalg.norm(1 / (terms @ admittance)[..., 0] - rest, axis=1))
    return np.r_[reactances[best], admittance[best, :, 0]]


def _standard_errors(values: Array, ratio: Array, misfit: Array, held: int) -> Array:
    _, resistance, resonance, q = values
    shape = 1 / (1 + 2j * q * (ratio / resonance - 1))
    per_detuning = -1j * resistance * shape**2
    slopes = [1j * ratio, shape, -2 * q * ratio / resonance**2 * per_detuning]
    jacobian = _real(np.column_stack([*slopes, 2 * (ratio / resonance - 1) * per_detuning]))[:, held:]
    scale = np.linalg.norm(jacobian, axis=0)
    deviation = np.linalg.norm(misfit) / np.sqrt(len(misfit) - len(scale))
    return deviation * np.linalg.norm(np.linalg.pinv(jacobian / scale), axis=1) / scale


def _ripple(error: Array, ratio: Array, resonator: Array) -> float:
    drifts = np.column_stack([np.ones_like(ratio), ratio - 1, resonator, resonator**2])
    drifts /= np.linalg.norm(drifts, axis=0)
    rest = error - drifts @ np.linalg.lstsq(drifts, error)[0]
    if len(rest) < _FEWEST_FOR_NOISE:
        return _rms(rest)
    # Noise shows in every second difference, and a mode only in a few. Twice its power covers the scatter.
    noise = np.median(abs(np.diff(rest, 2)) ** 2) / (6 * np.log(2))
    return float(np.sqrt(max(_rms(rest) ** 2 - 2 * noise, 0)))


def _real(values: Array) -> Array:
    return np.concatenate([values.real, values.imag])


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(abs(values) ** 2)))
