"""The kernels as functions of distance: (1 / 2 pi) times the integral of kernel J0(k_rho rho) k_rho dk_rho.

The path arches over the branch point and the poles, and then follows the real axis in equal steps of the
logarithm. There each distance cuts the integrand off smoothly after about ten periods, which leaves an error
that is exponentially small. So one matrix of Bessel functions serves every kernel and the whole band.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse, special

from patchmom.core.constants import Array
from patchmom.mom.basis.quadrature import gauss
from patchmom.mom.layered.fill_kernels import STENCIL, add_stencils, stencils
from patchmom.mom.layered.spectrum import Spectrum
from patchmom.mom.layered.stack import Profile

Window = Callable[[Array], Array]

# The arch comes down at this multiple of the wavenumber in the densest layer.
ARCH_END = 1.25
# Its height is at most this share of k, and this many radians over the greatest distance.
_ARCH_PER_WAVENUMBER, _ARCH_GROWTH = 0.25, 2.0
_POINTS_A_PANEL = 10
# The cut-off is half of erfc((x - middle) / width), with x the phase of J0 since the end of the arch.
_TAPER_MIDDLE, _TAPER_WIDTH = 46.0, 10.0
# Before this phase it is 1 within 1e-10.
_TAPER_START = 1.0
_TAIL_STEP = 0.045
# Radii are this far apart in their logarithm when small, and in the densest layer's phase when large.
_LOG_STEP, _PHASE_STEP = 0.125, 0.25
# Below this size of its argument, so many terms of its series give J0 far quicker than SciPy does.
_SERIES_REACH, _SERIES_TERMS = 6.0, 20


class Radii:
    """The distances at which kernels are tabulated, from `nearest` to `farthest`.

    They serve free-space wavenumbers from `lowest` to `highest`, in a stack whose greatest index is `densest`.
    """

    def __init__(
        self, nearest: float, farthest: float, lowest: float, highest: float, densest: float
    ) -> None:
        # A power of two is the edge of a bin in the fill's lookup.
        self.nearest, self.farthest = 2.0 ** math.floor(math.log2(nearest)), farthest
        self.wavenumber, self._lowest, self._highest = densest * highest, lowest, highest
        self._knee = _LOG_STEP / _PHASE_STEP / self.wavenumber
        self._origin = self._stretched(np.array(self.nearest)) - STENCIL // 2
        count = math.ceil(self._stretched(np.array(farthest)) - self._origin) + STENCIL
        self.values = self._knee * special.wrightomega(_LOG_STEP * (self._origin + np.arange(count))).real

    def stencils(self, distances: Array) -> tuple[Array, Array]:
        """The first radius for each distance, and the weights (distance, STENCIL) from it on."""
        places = self._stretched(np.maximum(distances, self.nearest)) - self._origin
        return stencils(places, len(self.values))

    def interpolation(self, distances: Array) -> sparse.csr_array:
        """Maps a table to its values at the distances."""
        first, weights = self.stencils(distances)
        columns = (first[:, None] + np.arange(STENCIL, dtype=first.dtype)).ravel()
        starts = STENCIL * np.arange(len(distances) + 1, dtype=first.dtype)
        return sparse.csr_array((weights.ravel(), columns, starts), shape=(len(distances), len(self.values)))

    def summation(self, distances: Array, shares: Array) -> Array:
        """Weights (row, sum, radius) on a table, for sums of its values at `distances` (row, point).

        `shares` is shaped (row, point, sum).
        """
        first, weights = self.stencils(distances.ravel())
        out = np.zeros((len(distances), shares.shape[2], len(self.values)))
        add_stencils(first, weights, np.ascontiguousarray(shares), out)
        return out

    def tabulate(self, spectrum: Spectrum, k: float) -> Tables:
        return self.transformed(spectrum.profiles, np.stack(spectrum.kernels(k, self.path[0]), axis=1))

    def transformed(self, profiles: tuple[Profile, ...], kernels: Array) -> Tables:
        """From the kernels at the nodes of the path."""
        k_rho, _ = self.path
        sheets = np.diag([profile.kind == "sheet" for profile in profiles])
        singular = sheets * kernels[-1] * k_rho[-1] / (2 * np.pi)
        values = (self._transform @ kernels.reshape(len(k_rho), -1)).reshape(-1, *kernels.shape[1:])
        return Tables(self, profiles, values, singular, kernels)

    def _stretched(self, distances: Array) -> Array:
        return (np.log(distances / self._knee) + distances / self._knee) / _LOG_STEP

    @cached_property
    def path(self) -> tuple[Array, Array]:
        """Nodes and weights."""
        end = ARCH_END * self.wavenumber
        height = min(_ARCH_PER_WAVENUMBER * self._highest, _ARCH_GROWTH / self.values[-1])
        roof = np.linspace(height, end - height, math.ceil(end / (2 * height))) + 1j * height
        nodes, weights = gauss(_POINTS_A_PANEL)
        # The climb starts in panels that double, so that the lowest branch point is as clear of them as the rest.
        doublings = max(0, math.ceil(math.log2(height / (_ARCH_PER_WAVENUMBER * self._lowest))))
        panels = list(pairwise([0, *roof[0] / 2.0 ** np.arange(doublings, 0, -1), *roof, end]))
        arch = np.concatenate([start + (stop - start) * nodes for start, stop in panels])
        arch_weights = np.concatenate([(stop - start) * weights for start, stop in panels])

        # The steps shrink doubly exponentially towards the arch, so the trapezoidal rule has no end there.
        unit = height / 20
        last = math.log(2 * _TAPER_MIDDLE / self.values[0] / unit)
        steps = np.arange(-3.0, last + _TAIL_STEP, _TAIL_STEP)
        beyond = unit * np.exp(steps - np.exp(-steps))
        return np.r_[arch, end + beyond], np.r_[arch_weights, _TAIL_STEP * beyond * (1 + np.exp(-steps))]

    @cached_property
    def _transform(self) -> Array:
        k_rho, weights = self.path
        on_arch = k_rho.imag > 0
        tail = k_rho[~on_arch].real
        phases = np.outer(self.values, tail - ARCH_END * self.wavenumber)
        # At most distances, most of the tail lies wholly before the cut-off or beyond it.
        taper = 1.0 * (phases < _TAPER_MIDDLE)
        falling = (phases > _TAPER_START) & (phases < 2 * _TAPER_MIDDLE)
        taper[falling] = special.erfc((phases[falling] - _TAPER_MIDDLE) / _TAPER_WIDTH) / 2
        taper[taper > 0] *= special.j0(np.outer(self.values, tail)[taper > 0])
        return np.c_[_bessel(self.values, k_rho[on_arch]), taper] * (weights * k_rho / (2 * np.pi))


def _bessel(radii: Array, k_rho: Array) -> Array:
    """J0, shaped (radius, wavenumber), for rising radii and complex wavenumbers."""
    scale = abs(k_rho).max()
    near, far = np.split(radii, [np.searchsorted(radii, _SERIES_REACH / scale)])
    of_radii = np.vander(-((scale * near / 2) ** 2), _SERIES_TERMS, increasing=True)
    of_waves = np.vander((k_rho / scale) ** 2, _SERIES_TERMS, increasing=True)
    series = of_radii / special.factorial(np.arange(_SERIES_TERMS)) ** 2 @ of_waves.T
    return np.r_[series, special.jv(0, np.outer(far, k_rho))]


@dataclass(frozen=True, eq=False)
class Tables:
    """`values` is shaped (radius, kernel, profile, profile), with the scalar kernel first and the vector second.

    `singular` (kernel, profile, profile) is the coefficient of 1 / rho between sheets at one height.
    `spectral` is shaped like `values`, and holds the kernels at the nodes of the path.
    """

    radii: Radii
    profiles: tuple[Profile, ...]
    values: Array
    singular: Array
    spectral: Array

    def between(self, test: Profile, source: Profile) -> tuple[Array, Array]:
        """The values (radius, kernel) and the singular coefficients (kernel,) for two profiles."""
        row, column = self.profiles.index(test), self.profiles.index(source)
        return self.values[:, :, row, column], self.singular[:, row, column]

    def windowed(self, window: Window) -> Tables:
        """Of the kernels times `window`, which must be analytic on the arch and smooth beyond it."""
        weights = window(self.radii.path[0])
        return self.radii.transformed(self.profiles, self.spectral * weights[:, None, None, None])

    def __sub__(self, other: Tables) -> Tables:
        arrays = ("values", "singular", "spectral")
        return replace(self, **{name: getattr(self, name) - getattr(other, name) for name in arrays})
