"""A far field on a grid of directions."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from patchmom.core.constants import ETA0, Array, wavenumber
from patchmom.core.errors import InputError

# The axial ratio that stands for a linear polarisation.
_LINEAR_DB = 100.0


@dataclass(frozen=True, eq=False)
class Pattern:
    """r E in peak volts, without exp(-jkr), exp(+jwt), shaped (theta, phi).

    `theta_deg` rises within 0 to 180 and `phi_deg` within 0 to 360, 360 excluded. Powers are in watts,
    and None where the source does not fix them. `notes` lists what had to be assumed. `origin` is the point,
    in metres, that the phase refers to. Without `has_phase`, only the intensity has a meaning. Without
    `has_level`, as for a normalised plot, only the shape has.
    """

    theta_deg: Array
    phi_deg: Array
    e_theta: Array
    e_phi: Array
    frequency: float | None = None
    incident_power: float | None = None
    accepted_power: float | None = None
    radiated_power: float | None = None
    has_phase: bool = True
    notes: tuple[str, ...] = ()
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    has_level: bool = True

    def __post_init__(self) -> None:
        shape = (len(self.theta_deg), len(self.phi_deg))
        if self.e_theta.shape != shape or self.e_phi.shape != shape:
            raise InputError(f"a pattern's fields must be shaped (theta, phi) = {shape}")

    @property
    def intensity(self) -> Array:
        """Radiation intensity in W/sr."""
        return (abs(self.e_theta) ** 2 + abs(self.e_phi) ** 2) / (2 * ETA0)

    @property
    def covers_sphere(self) -> bool:
        """Whether the grid runs from pole to pole and all the way round, with no gap over 45 degrees."""
        theta, phi = self.theta_deg, self.phi_deg
        if len(theta) < 5 or abs(theta[0]) > 1e-6 or abs(theta[-1] - 180) > 1e-6:
            return False
        gaps = np.diff(np.r_[phi, phi[0] + 360])
        return bool(gaps.max() <= min(45.0, 2 * np.median(gaps)) + 1e-6 and np.diff(theta).max() <= 45)

    @property
    def solid_angles(self) -> Array:
        """Quadrature weights over the sphere, shaped (theta, phi), that sum to 4 pi."""
        if not self.covers_sphere:
            raise InputError("the pattern does not cover the whole sphere, so it cannot be integrated")
        gaps = np.diff(np.radians(np.r_[self.phi_deg, self.phi_deg[0] + 360]))
        return np.outer(_polar_weights(np.radians(self.theta_deg)), (gaps + np.roll(gaps, 1)) / 2)

    @property
    def integrated_power(self) -> float:
        """The sphere integral of the intensity, in watts."""
        return float(np.sum(self.intensity * self.solid_angles))

    @property
    def directivity(self) -> Array:
        """Linear directivity, from the stated radiated power or else from the sphere integral."""
        return 4 * np.pi * self.intensity / (self.radiated_power or self.integrated_power)

    @property
    def gain(self) -> Array:
        """Linear gain, referred to the accepted power."""
        return self._referred_to(self.accepted_power, "accepted")

    @property
    def realised_gain(self) -> Array:
        """Linear gain, referred to the incident power."""
        return self._referred_to(self.incident_power, "incident")

    def ludwig3(self, reference_deg: float = 90.0) -> tuple[Array, Array]:
        """Co- and cross-polar fields, for a polarisation `reference_deg` from the x axis at broadside."""
        self._need_phase("co- and cross-polar fields")
        angle = np.radians(self.phi_deg - reference_deg)
        cos, sin = np.cos(angle), np.sin(angle)
        return self.e_theta * cos - self.e_phi * sin, self.e_theta * sin + self.e_phi * cos

    def circular(self) -> tuple[Array, Array]:
        """Right- and left-hand circular fields, in the IEEE sense."""
        self._need_phase("circular components")
        return (self.e_theta + 1j * self.e_phi) / np.sqrt(2), (self.e_theta - 1j * self.e_phi) / np.sqrt(2)

    @property
    def axial_ratio(self) -> Array:
        """Major over minor axis of the polarisation ellipse: 1 for circular, infinite for linear."""
        self._need_phase("circular components")
        return axial_ratio(self.e_theta, self.e_phi)

    @property
    def directions(self) -> Array:
        """Unit vectors shaped (theta, phi, 3)."""
        theta, phi = np.meshgrid(np.radians(self.theta_deg), np.radians(self.phi_deg), indexing="ij")
        return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)

    def scaled(self, factor: complex) -> Pattern:
        """The pattern for a drive `factor` times as strong; the stated powers follow."""
        incident, accepted, radiated = (
            None if power is None else power * abs(factor) ** 2
            for power in (self.incident_power, self.accepted_power, self.radiated_power)
        )
        fields = replace(self, e_theta=self.e_theta * factor, e_phi=self.e_phi * factor)
        return replace(fields, incident_power=incident, accepted_power=accepted, radiated_power=radiated)

    def with_origin(self, origin: ArrayLike) -> Pattern:
        """The same field with its phase referred to another point, in metres."""
        x, y, z = (float(value) for value in np.asarray(origin, float))
        offset = np.subtract(self.origin, (x, y, z))
        if not offset.any():
            return self
        if self.frequency is None:
            raise InputError("moving a pattern's phase origin needs its frequency, which is not stated")
        phase = np.exp(1j * wavenumber(self.frequency) * (self.directions @ offset))
        return replace(self, e_theta=self.e_theta * phase, e_phi=self.e_phi * phase, origin=(x, y, z))

    def _referred_to(self, power: float | None, name: str) -> Array:
        if not power:
            raise InputError(f"this pattern does not state its {name} power")
        return 4 * np.pi * self.intensity / power

    def _need_phase(self, purpose: str) -> None:
        if not self.has_phase:
            raise InputError(f"{purpose} need the phase of the field, which this pattern does not hold")


def _polar_weights(theta: Array) -> Array:
    """Weights for the integral of f sin(theta): Clenshaw-Curtis on an even grid, else zone areas."""
    steps = np.diff(theta)
    if np.ptp(steps) > 1e-3 * steps.mean():
        return -np.diff(np.cos(np.r_[0, (theta[1:] + theta[:-1]) / 2, np.pi]))
    count = len(steps)
    orders = np.arange(0, count + 1, 2)
    moments = 2 / (1 - orders**2.0) * np.where((orders == 0) | (orders == count), 0.5, 1)
    weights = 2 / count * np.cos(np.outer(np.linspace(0, np.pi, count + 1), orders)) @ moments
    weights[[0, -1]] /= 2
    return weights


def axial_ratio(along: ArrayLike, across: ArrayLike) -> Array:
    """Of a field with these two components at right angles."""
    right, left = (abs(np.add(along, np.multiply(turn, across))) for turn in (1j, -1j))
    with np.errstate(divide="ignore", invalid="ignore"):
        return (right + left) / abs(right - left)


def axial_ratio_db(along: ArrayLike, across: ArrayLike) -> Array:
    """The same in dB, and finite so that JSON can hold it."""
    return np.fmin(20 * np.log10(axial_ratio(along, across)), _LINEAR_DB)
