"""The probe reactance of an element with two resonators, such as a stacked patch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from patchmom.core.constants import Array

# Nine real parameters, with data to spare for judging them.
FEWEST_FOR_TWO = 9


@dataclass(frozen=True, eq=False)
class TwoModeFit:
    """Xp at the given frequency with its standard error, and the rms misfit, in ohms; and the poles in Hz."""

    reactance: float
    uncertainty: float
    residual: float
    poles: Array


def fit_two_modes(frequency: Array, impedance: Array, at: float) -> TwoModeFit:
    """Least squares for Z = j Xp f / at + (a0 + a1 s) / (1 + b1 s + b2 s^2), with s linear in frequency.

    The fraction is any two poles that vanish far from resonance, which sets the probe apart from them.
    """
    from scipy.optimize import least_squares

    probe, s = 1j * frequency / at, (frequency - frequency.mean()) / np.ptp(frequency)

    def misfit(free: Array) -> Array:
        a0, a1, b1, b2 = free[1:5] + 1j * free[5:]
        error = free[0] * probe + (a0 + a1 * s) / (1 + b1 * s + b2 * s**2) - impedance
        return np.r_[error.real, error.imag]

    def linearised(reactance: float) -> Array:
        rest = impedance - reactance * probe
        terms = np.linalg.lstsq(np.column_stack([np.ones_like(s), s, -rest * s, -rest * s**2]), rest)[0]
        return np.r_[reactance, terms.real, terms.imag]

    guesses = impedance.imag.mean() + abs(impedance).max() * np.sinh(np.linspace(-1.5, 1.5, 31))
    start = min(map(linearised, guesses), key=lambda free: np.linalg.norm(misfit(free)))
    found = least_squares(misfit, start, method="lm", x_scale="jac")
    norm, scale = np.linalg.norm(found.fun), np.linalg.norm(found.jac, axis=0)
    spread = np.linalg.norm(np.linalg.pinv(found.jac / scale)[0]) / scale[0]
    uncertainty = spread * norm / np.sqrt(len(found.fun) - len(start))
    b1, b2 = found.x[3:5] + 1j * found.x[7:]
    poles = frequency.mean() + np.ptp(frequency) * np.roots([b2, b1, 1])
    return TwoModeFit(float(found.x[0]), float(uncertainty), float(norm / np.sqrt(len(s))), poles)
