"""Network parameters against frequency."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from patchmom.core.constants import Array
from patchmom.core.errors import InputError

if TYPE_CHECKING:
    import skrf

_SAME_FREQUENCY = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class Network:
    """S-parameters shaped (frequency, port, port), exp(+jwt), for real reference impedances.

    Waves are a = (V + R I) / (2 sqrt(R)) and b = (V - R I) / (2 sqrt(R)), with R per port.
    """

    frequency: Array
    s: Array
    reference: Array

    def __init__(self, frequency: ArrayLike, s: ArrayLike, reference: ArrayLike = 50.0) -> None:
        hertz = np.array(frequency, float, ndmin=1)
        matrix = np.array(s, complex)
        if matrix.ndim != 3 or matrix.shape[0] != len(hertz) or matrix.shape[1] != matrix.shape[2]:
            raise InputError(f"S must be shaped ({len(hertz)} frequencies, port, port), not {matrix.shape}")
        if not (np.isfinite(matrix).all() and np.isfinite(hertz).all()):
            raise InputError("the network holds a value that is not finite")
        if np.any(np.diff(hertz) <= 0):
            raise InputError("the network's frequencies must increase")
        object.__setattr__(self, "frequency", hertz)
        object.__setattr__(self, "s", matrix)
        object.__setattr__(self, "reference", _references(reference, matrix.shape[1]))

    @classmethod
    def from_z(cls, frequency: ArrayLike, z: ArrayLike, reference: ArrayLike = 50.0) -> Network:
        """The network of an impedance matrix in ohms, shaped (frequency, port, port)."""
        ohms = np.asarray(z, complex)
        root = np.sqrt(_references(reference, ohms.shape[-1]))
        scaled, unit = ohms / np.outer(root, root), np.eye(len(root))
        return cls(frequency, np.linalg.solve(scaled + unit, scaled - unit), reference)

    @property
    def ports(self) -> int:
        return self.s.shape[1]

    @property
    def z(self) -> Array:
        """Impedance matrix in ohms."""
        root, unit = np.sqrt(self.reference), np.eye(self.ports)
        return np.linalg.solve(unit - self.s, unit + self.s) * np.outer(root, root)

    def renormalised(self, reference: ArrayLike) -> Network:
        """The same network for other real reference impedances."""
        new = _references(reference, self.ports)
        mismatch = (new - self.reference) / (new + self.reference)
        scale = 1 / np.sqrt(1 - mismatch**2)
        reflected, incident = self.s - np.diag(mismatch), np.eye(self.ports) - mismatch[:, None] * self.s
        s = np.linalg.solve(incident.mT, reflected.mT).mT
        return Network(self.frequency, scale[:, None] * s / scale, new)

    def at(self, frequency: ArrayLike) -> Network:
        """The network at other frequencies within the data, by cubic interpolation."""
        wanted = np.array(frequency, float, ndmin=1)
        return Network(wanted, interpolate(self.frequency, self.s, wanted), self.reference)

    def to_skrf(self) -> skrf.Network:
        import skrf

        return skrf.Network(
            frequency=skrf.Frequency.from_f(self.frequency, unit="Hz"),
            s=self.s.copy(),
            z0=np.tile(self.reference, (len(self.frequency), 1)),
        )


def interpolate(frequency: Array, values: Array, wanted: Array) -> Array:
    """Cubic interpolation along the first axis. It never extrapolates."""
    low, high = frequency[0], frequency[-1]
    inside = (wanted >= low * (1 - _SAME_FREQUENCY)) & (wanted <= high * (1 + _SAME_FREQUENCY))
    if not inside.all():
        raise InputError(
            f"{wanted[~inside][0] / 1e9:g} GHz is outside the data, which covers {low / 1e9:g} to "
            f"{high / 1e9:g} GHz; give a frequency in that range, or data that covers it"
        )
    if len(frequency) == 1:
        return np.repeat(values, len(wanted), axis=0)
    from scipy.interpolate import CubicSpline

    return CubicSpline(frequency, values, axis=0)(np.clip(wanted, low, high))


def _references(reference: ArrayLike, ports: int) -> Array:
    ohms = np.array(reference, complex, ndmin=1)
    if ohms.shape not in ((1,), (ports,)) or np.any(ohms.imag != 0) or not np.all(ohms.real > 0):
        raise InputError(f"the reference impedance must be one real, positive value, or {ports} of them")
    return np.broadcast_to(ohms.real, (ports,)).copy()
