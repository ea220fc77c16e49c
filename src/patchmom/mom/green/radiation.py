"""Far fields of equivalent sources. This needs no compiled code, so stored results can use it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from patchmom.core.constants import ETA0, Array
from patchmom.mom.basis.quadrature import sphere_points
from patchmom.mom.green.grid import Grid
from patchmom.runtime.threads import parallel_map

_ENTRIES_AT_A_TIME = 4_000_000


class Radiator(Protocol):
    """Sources that turn coefficients (coefficient, column) into a far field, in free space or over a ground."""

    @property
    def corners(self) -> Array:
        """Points (n, 3) whose bounding box holds the sources."""

    def far_field(self, coefficients: Array, k: float, theta: Array, phi: Array) -> Array:
        """r E without exp(-jkr), shaped (direction, theta or phi component, column)."""

    def sphere_rule(self, radius: float) -> tuple[Array, Array, Array]:
        """Theta, phi and weights that integrate the power of any such sources of that electrical radius."""


@dataclass(frozen=True, eq=False)
class Emitter:
    """Copies, at `offsets`, of current moments on a grid.

    Copy n has the moments `basis` (node, component, function) times the coefficients numbered `index[n]`.
    Without a basis, the coefficients are the moments themselves, in the order (node, component).
    """

    grid: Grid
    offsets: Array
    index: Array
    basis: Array | None = None

    @property
    def corners(self) -> Array:
        return (self.offsets[:, None] + self.grid.points[[0, -1]]).reshape(-1, 3)

    def far_field(self, coefficients: Array, k: float, theta: Array, phi: Array) -> Array:
        directions, across = unit_vectors(theta, phi)
        fields = np.zeros((len(directions), 2, coefficients.shape[1]), complex)
        own = coefficients[self.index].astype(np.complex64)
        step = max(1, _ENTRIES_AT_A_TIME // max(len(self.grid.points), own[0].size))
        flat = own.reshape(-1, own.shape[2])
        for start in range(0, len(directions), step):
            some = slice(start, start + step)
            fields[some] = across[some] @ self.spectrum(k * directions[some], flat)
        fields *= -1j * k * ETA0 / (4 * np.pi)
        return fields

    def sphere_rule(self, radius: float) -> tuple[Array, Array, Array]:
        return sphere_rule(radius)

    def spectrum(self, wavevectors: Array, coefficients: Array) -> Array:
        """The integral of J exp(+j k . r), shaped (wavevector, component, column)."""
        waves = self.grid.waves(wavevectors).astype(np.complex64)
        shifts = np.exp(1j * wavevectors @ self.offsets.T).astype(np.complex64)
        count, (copies, functions) = coefficients.shape[1], self.index.shape
        if self.basis is None and copies == 1:
            return (shifts * waves @ coefficients.reshape(waves.shape[1], -1)).reshape(-1, 3, count)
        summed = (shifts @ coefficients.reshape(copies, -1)).reshape(len(waves), functions, count)
        if self.basis is None:
            return (waves[:, None] @ summed.reshape(*waves.shape, -1)).reshape(-1, 3, count)
        return (waves @ self.basis.reshape(len(self.basis), -1)).reshape(-1, 3, functions) @ summed


def unit_vectors(theta: Array, phi: Array) -> tuple[Array, Array]:
    """Directions (n, 3), and the theta and phi unit vectors (n, 2, 3), for angles in radians."""
    sin_t, cos_t, sin_p, cos_p = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
    across = np.array([[cos_t * cos_p, cos_t * sin_p, -sin_t], [-sin_p, cos_p, 0 * phi]])
    return np.stack([sin_t * cos_p, sin_t * sin_p, cos_t], axis=-1), across.transpose(2, 0, 1)


def far_field(emitters: Sequence[Radiator], coefficients: Array, k: float, theta: Array, phi: Array) -> Array:
    """r E without exp(-jkr), shaped (direction, theta or phi component, column)."""
    fields = emitters[0].far_field(coefficients, k, theta, phi)
    for emitter in emitters[1:]:
        fields += emitter.far_field(coefficients, k, theta, phi)
    return fields


def electrical_radius(emitters: Sequence[Radiator], k: float) -> float:
    """k times the radius of a sphere round all the sources."""
    corners = np.concatenate([emitter.corners for emitter in emitters])
    return k * float(np.linalg.norm(np.ptp(corners, axis=0))) / 2


def sphere_rule(radius: float) -> tuple[Array, Array, Array]:
    """Theta, phi and weights that integrate the power of any source of that electrical radius."""
    return sphere_points(max(16, math.ceil(radius + 2.5 * radius ** (1 / 3) + 2)))


def radiated_power(emitters: Sequence[Radiator], coefficients: Array, k: float) -> Array:
    """The Hermitian form (column, column), in watts."""
    theta, phi, weights = emitters[0].sphere_rule(electrical_radius(emitters, k))
    return _overlap(far_field(emitters, coefficients, k, theta, phi), weights)


def _overlap(fields: Array, weights: Array) -> Array:
    flat = (fields * np.sqrt(weights / (2 * ETA0))[:, None, None]).reshape(-1, fields.shape[2])
    return flat.conj().T @ flat


@dataclass(frozen=True, eq=False)
class Survey:
    """`overlap` is the Hermitian form of radiated power, in watts. The rest are per column, in W/sr and degrees."""

    overlap: Array
    broadside: Array
    peak: Array
    peak_theta_deg: Array
    peak_phi_deg: Array


def survey(emitters: Sequence[Radiator], coefficients: Array, k: float) -> Survey:
    theta, phi, weights = emitters[0].sphere_rule(electrical_radius(emitters, k))
    fields = far_field(emitters, coefficients, k, theta, phi)
    candidates = np.argsort(-_intensity(fields), axis=0)[:8]
    step = float(phi[1] - phi[0])
    peaks = parallel_map(
        lambda n: _climb(
            emitters, coefficients[:, [n]], k, theta[candidates[:, n]], phi[candidates[:, n]], step
        ),
        range(coefficients.shape[1]),
    )
    broadside = _intensity(far_field(emitters, coefficients, k, np.zeros(1), np.zeros(1)))[0]
    return Survey(_overlap(fields, weights), broadside, *np.array(peaks).T)


def _intensity(fields: Array) -> Array:
    return (abs(fields) ** 2).sum(axis=1) / (2 * ETA0)


def _climb(
    emitters: Sequence[Radiator], column: Array, k: float, theta: Array, phi: Array, step: float
) -> tuple[float, float, float]:
    """The highest intensity near the given directions, and its angles in degrees."""
    moves = np.mgrid[-1:2, -1:2].reshape(2, -1).T
    for halving in range(1, 6):
        directions, across = unit_vectors(theta, phi)
        x, y, z = (directions[:, None] + step / 2**halving * moves @ across).reshape(-1, 3).T
        theta, phi = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
        intensity = _intensity(far_field(emitters, column, k, theta, phi))[:, 0]
        best = np.argsort(-intensity)[: max(1, 8 >> halving)]
        theta, phi = theta[best], phi[best]
    return float(intensity.max()), math.degrees(theta[0]), math.degrees(phi[0]) % 360
