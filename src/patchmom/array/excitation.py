"""Where the elements are and how they are driven."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from patchmom.array.checks import checked_positions, checked_weights, positive
from patchmom.core.constants import Array, wavenumber
from patchmom.core.errors import InputError

TAPERS = ("uniform", "cosine", "hamming", "taylor", "chebyshev")


def grid_positions(count: int | Sequence[int], pitch: float | Sequence[float]) -> Array:
    """Centred element positions in metres, shaped (port, 3), x fastest. One count is a line along x."""
    steps = np.array(pitch, float, ndmin=1)
    if steps.shape not in ((1,), (2,)):
        raise InputError("the pitch is one length, or one for x and one for y")
    x, y = (
        (np.arange(number) - (number - 1) / 2) * positive(step, "the pitch")
        for number, step in zip(_counts(count), np.broadcast_to(steps, 2), strict=True)
    )
    return np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x)), np.zeros(len(x) * len(y))])


def steering_weights(
    positions: ArrayLike, frequency: ArrayLike, theta_deg: ArrayLike, phi_deg: ArrayLike = 0.0
) -> Array:
    """Incident waves exp(-jk r.u) that point the beam along u, with ports on the last axis.

    Frequency and angles broadcast against each other.
    """
    path = directions(theta_deg, phi_deg) @ checked_positions(positions).T
    return np.exp(-1j * wavenumber(np.asarray(frequency, float))[..., None] * path)


def taper_weights(name: str, count: int | Sequence[int], *, sidelobe_db: float = 30.0) -> Array:
    """Amplitudes with a peak of 1, x fastest; on a plane, the product of the two lines' tapers.

    `name` is uniform, cosine, hamming, taylor or chebyshev. The last two are designed for sidelobes
    `sidelobe_db` below the beam, with either sign.
    """
    if name not in TAPERS:
        raise InputError(f"{name!r} is not a taper; choose from {', '.join(TAPERS)}")
    level = positive(abs(sidelobe_db), "the sidelobe level")
    along_x, along_y = (_line_taper(name, number, level) for number in _counts(count))
    amplitudes = np.outer(along_y, along_x).ravel()
    return amplitudes / amplitudes.max()


def array_factor(
    positions: ArrayLike, weights: ArrayLike, frequency: float, theta_deg: ArrayLike, phi_deg: ArrayLike = 0.0
) -> Array:
    """The field of isotropic sources, sum of a exp(+jk r.u), at directions that broadcast."""
    phases = steering_weights(positions, frequency, theta_deg, phi_deg).conj()
    return phases @ checked_weights(weights, phases.shape[-1])


def directions(theta_deg: ArrayLike, phi_deg: ArrayLike) -> Array:
    """Unit vectors along the last axis."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)


def middle_port(positions: Array) -> int:
    """The lowest-numbered of the ports nearest to the centre."""
    return int(np.linalg.norm(positions - positions.mean(axis=0), axis=1).round(9).argmin()) + 1


def _counts(count: int | Sequence[int]) -> tuple[int, int]:
    numbers = np.array(count, float, ndmin=1)
    if numbers.shape not in ((1,), (2,)) or not np.all((numbers >= 1) & (numbers == numbers.round())):
        raise InputError(f"the count is one or two whole numbers from 1 up, not {count}")
    return int(numbers[0]), int(numbers[1]) if len(numbers) == 2 else 1


def _line_taper(name: str, count: int, sidelobe_db: float) -> Array:
    if name == "uniform":
        return np.ones(count)
    from scipy.signal import windows

    if name == "taylor":
        # The fewest level sidelobes for which the taper falls steadily towards the edge.
        spread = np.arccosh(10 ** (sidelobe_db / 20)) / np.pi
        return windows.taylor(count, int(np.ceil(2 * spread**2 + 0.5)), sidelobe_db)
    if name == "chebyshev":
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This window is not suitable for spectral analysis")
            return windows.chebwin(count, sidelobe_db)
    return windows.get_window(name, count, fftbins=False)
