"""The imaginary part of the Green's function as a sum of plane waves.

It is -sin(kR) / (4 pi R), which is -k / (16 pi^2) times the integral of cos(k . R) over all directions. So its moments
are -U U', with a column of U for the cosine and for the sine of each wave: few, unless the cells span many wavelengths.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import spherical_jn

from patchmom.core.constants import Array
from patchmom.mom.basis.cells import Cells
from patchmom.mom.basis.quadrature import sphere_points
from patchmom.mom.green.radiation import unit_vectors

_TOLERANCE = 1e-7
# The radiation of a small loop or quadrupole lies in terms that are far below the tolerance.
_LEAST_ORDER = 4
_PHASES_AT_A_TIME = 200_000


def wave_count(phase_span: float) -> int:
    """The columns of U, for cells that lie within so many radians of each other."""
    return 2 * _order(phase_span) ** 2


def wave_moments(cells: Cells, centre: Array, k: float, phase_span: float) -> Array:
    """U in single precision, shaped (moment, wave). Phases count from `centre`."""
    order = _order(phase_span)
    # Opposite directions give the same cosine, so half the sphere serves.
    theta, phi, weights = (each[order**2 :] for each in sphere_points(order))
    wavevectors = (k * unit_vectors(theta, phi)[0].T).astype(np.float32)
    scales = np.sqrt(k * weights / (8 * np.pi**2)).astype(np.float32)
    parts = []
    for points, shares in cells.groups:
        pieces = 1 + points[..., 0].size * len(scales) // _PHASES_AT_A_TIME
        for some in np.array_split((points - centre).astype(np.float32), pieces):
            phases = some @ wavevectors
            both = [shares.T.astype(np.float32) @ wave(phases) * scales for wave in (np.cos, np.sin)]
            parts.append(np.concatenate(both, axis=2).reshape(-1, 2 * len(scales)))
    return np.concatenate(parts)


def _order(phase_span: float) -> int:
    """The even count of Gauss points in theta. The first spherical harmonic that they miss is below the tolerance."""
    order = max(_LEAST_ORDER, 2 * math.ceil(phase_span / 4))
    while (4 * order + 1) * abs(spherical_jn(2 * order, phase_span)) > _TOLERANCE:
        order += 2
    return order
