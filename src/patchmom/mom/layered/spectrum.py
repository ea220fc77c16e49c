"""The stack's response to each radial wavenumber, from its two transmission lines.

With gamma^2 = k_rho^2 - eps k^2, the TE and TM lines have the Green's functions g and t of

    (-d2/dz2 + gamma^2) g = delta        (-d/dz (eps / gamma^2) d/dz + eps) t = delta

Both are solved exactly, through the admittance matrix of the slices between the heights that the sources name.
Their values are kept for the terminals of those slices: each cut, the mean over each slice, and the aperture.
Nothing here is compiled, so stored results can use it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.layered.stack import Profile, Stack

# The two lines cancel as k_rho vanishes, so the kernels are taken no nearer to zero than this share of k.
_LEAST_RADIAL = 1e-4
# Likewise a layer's gamma^2 is kept this share of k^2 from zero.
_LEAST_GAMMA_SQUARED = 1e-6
# Below this size of gamma times a slice's height, a series takes the place of a difference that cancels.
_THIN_SLICE = 0.02
# Each narrows the bracket of a surface wave 256 times. SciPy's root finders are slow to import.
_NARROWINGS = 5


class Spectrum:
    """The kernels between sources of the given `profiles`. Arrays are shaped (wavenumber, profile, profile).

    A wavenumber is real, or lies above the real axis as on a Sommerfeld path. The free-space wavenumber
    `k` is one number, or one for each of them.
    """

    def __init__(self, stack: Stack, profiles: Sequence[Profile]) -> None:
        self.stack, self.profiles = stack, tuple(profiles)
        named = np.sort([0.0, *stack.heights, *(z for profile in profiles for z in profile.heights)])
        self._cuts = named[np.diff(named, prepend=-np.inf) > stack.slack]
        self._slices = np.diff(self._cuts)
        self._permittivity = stack.permittivity_at(self._cuts[:-1] + self._slices / 2)
        self.rises = np.array([profile.kind == "rise" for profile in profiles])

        count = len(self._slices)
        # Weights on the terminals: of charge or level current, and in each slice of the integral of Jz phi'.
        self._level = np.zeros((len(profiles), 2 * count + 2))
        self._slope = np.zeros((count, *self._level.shape))
        self._ends = np.zeros((count, len(profiles), 2))
        for number, profile in enumerate(profiles):
            self._place(number, profile)

    @property
    def top(self) -> float:
        """The height above which there is only air, and no source."""
        return float(self._cuts[-1])

    def kernels(self, k: Array | float, k_rho: Array) -> tuple[Array, Array]:
        """The scalar and the vector kernel.

        Sources of strength a (charge as divergence, or the current of a rise) and of level current J react by
        a(-k) scalar a(k) + J(-k) . vector J(k). Between sheets in free space the two would be 1 / 2 gamma and
        -k^2 / 2 gamma.
        """
        k_rho = np.where(abs(k_rho) < _LEAST_RADIAL * k, _LEAST_RADIAL * k, k_rho).astype(complex)
        k_rho = self._clear_of_layers(k, k_rho, 0)
        decay = np.sqrt(k_rho**2 - k**2)
        te, tm = self._lines(k, decay)
        squares, k_squared = self._gamma_squared(k, decay), np.reshape(k**2, (-1, 1))
        te_source = self._level + self._slope.sum(axis=0)
        tm_source = self._level - np.tensordot(self._permittivity * k_squared / squares, self._slope, 1)
        on_te = k_squared[..., None] * np.tensordot(np.tensordot(te, te_source, (1, 1)), te_source, (1, 1))
        scalar = (tm_source @ tm @ tm_source.mT + on_te) / k_rho[:, None, None] ** 2
        overlaps = self._ends @ (1 + np.eye(2)) @ self._ends.mT * self._slices[:, None, None] / 6
        scalar -= np.tensordot(k_squared / squares, overlaps, 1)
        return scalar, -on_te * np.outer(~self.rises, ~self.rises)

    def to_air(self, k: Array | float, decay: Array) -> tuple[Array, Array]:
        """The TE and TM lines at the top, shaped (wavenumber, profile), for the gamma of air `decay`.

        TE answers to the level current across the wavevector. TM answers to that along it, or to a rise's.
        """
        return self._seen_at(len(self._slices), k, decay)

    def to_ground(self, k: Array | float, decay: Array) -> tuple[Array, Array]:
        """Like `to_air`, for the current in the ground. That of the TM line is times k^2."""
        return self._seen_at(-1, k, decay)

    def guided(self, k: float, decay: float, transverse_electric: bool) -> Array:
        """How each profile drives the surface wave whose gamma in air is `decay`, in a lossless stack.

        The outer product of this with itself is minus the residue, in k_rho, of the wave's pole in the kernel.
        """
        step = 1e-5 * decay
        lines = self._lines(k, np.array([decay + step, decay - step], complex))
        line = -(k**2) * lines[0] if transverse_electric else lines[1]
        residue = -(line[0] - line[1]).real * step / 2 * decay / np.hypot(decay, k)
        # The residue is an outer product, so its strongest row gives all of it. The aperture has other units.
        strongest = residue.diagonal()[:-1].argmax()
        shape = residue[strongest] / np.sqrt(residue[strongest, strongest])
        te_source, tm_source = self._currents(k, np.array([decay], complex))
        return (te_source if transverse_electric else tm_source[0]) @ shape

    def _clear_of_layers(self, k: Array | float, values: Array, less: int) -> Array:
        """Roots of k_rho^2 - `less` k^2, moved off those of a wave that runs level in a dielectric.

        The kernels are smooth there, but their terms are infinite. A lossless lattice can hit such a point exactly.
        """
        squares, dielectrics = (values / k) ** 2 + less, self._permittivity[self._permittivity != 1]
        is_level = (abs(squares[:, None] - dielectrics) < _LEAST_GAMMA_SQUARED).any(axis=1)
        return np.where(is_level, np.sqrt(values**2 + 2 * _LEAST_GAMMA_SQUARED * k**2), values)

    def _seen_at(self, terminal: int, k: Array | float, decay: Array) -> tuple[Array, Array]:
        decay = self._clear_of_layers(k, decay, 1)
        te, tm = self._lines(k, decay)
        te_source, tm_source = self._currents(k, decay)
        return te[:, terminal] @ te_source.T, (tm_source @ tm[:, terminal, :, None])[..., 0]

    def _place(self, number: int, profile: Profile) -> None:
        count = len(self._slices)
        cuts = [int(abs(self._cuts - z).argmin()) for z in profile.heights]
        if profile.kind == "aperture":
            self._level[number, -1] = 1
        elif profile.kind == "sheet":
            self._level[number, cuts[0]] = 1
        elif profile.kind == "band":
            slices = self._slices[cuts[0] : cuts[1]]
            self._level[number, count + 1 + cuts[0] : count + 1 + cuts[1]] = slices / slices.sum()
        else:
            values = np.interp(self._cuts, profile.heights, profile.values)
            # Current that leaves the ground leaves its charge there.
            self._level[number, 0] = values[0] * (cuts[0] == 0)
            for n in range(cuts[0], cuts[-1]):
                low, high = self._ends[n, number] = values[n : n + 2]
                self._slope[n, number, [n, n + 1, count + 1 + n]] = -low, high, low - high

    def _gamma_squared(self, k: Array | float, decay: Array) -> Array:
        return decay[:, None] ** 2 + np.reshape(k**2, (-1, 1)) * (1 - self._permittivity)

    def _currents(self, k: Array | float, decay: Array) -> tuple[Array, Array]:
        """The weights on the terminals of each line, for the true currents of each profile."""
        level = self._level * ~self.rises[:, None]
        k_rho = np.sqrt(decay**2 + k**2)
        upward = np.tensordot(-1j * k_rho[:, None] / self._gamma_squared(k, decay), self._slope, 1)
        return level, level + upward

    def _lines(self, k: Array | float, decay: Array) -> tuple[Array, Array]:
        """g and t, shaped (wavenumber, terminal, terminal)."""
        squares = self._gamma_squared(k, decay)
        gamma, ground = np.sqrt(squares), self.stack.ground_impedance(k)
        te = _line(gamma, self._slices, np.ones_like(gamma), decay, ground / (1j * k), 1.0)
        tm = _line(gamma, self._slices, self._permittivity / squares, 1 / decay, 1j * k * ground, -(k**2))
        return te, tm


def _line(
    gamma: Array, slices: Array, stiffness: Array, air: Array, ground: Array, aperture: Array | float
) -> Array:
    """The Green's function of stiffness (-d2/dz2 + gamma^2) between the terminals.

    `air` is the admittance above, `ground` the impedance below, and `aperture` the value of the line at the
    ground that a unit aperture source sets.
    """
    # Wavenumbers come last in here: NumPy is slow on many small matrices.
    gamma, stiffness, slices = gamma.T, stiffness.T, slices[:, None]
    count, phase = len(slices), gamma * slices
    fading, gap = np.exp(-phase), -np.expm1(-2 * phase)
    own, mutual = stiffness * gamma * (2 - gap) / gap, -2 * stiffness * gamma * fading / gap
    shorted = _tridiagonal_inverse(own + np.concatenate([own[1:], air[None]]), mutual[1:])
    carried = np.concatenate([np.ones((1, len(air))), -shorted[0] * mutual[0]])
    seen = own[0] + mutual[0] * carried[1]

    # An even source in a slice acts on both of its cuts, and on itself as if they were shorted.
    share, squared = gap / (1 + fading) ** 2 / phase, phase * phase
    series = 1 / 12 - squared / 120 + 17 * squared * squared / 20160
    inside = np.where(abs(phase) < _THIN_SLICE, series, (1 - 2 * share) / squared) * slices / stiffness

    def spread(on_cuts: Array) -> Array:
        """The last axis but one, from the cuts to the cuts and the slices."""
        return np.concatenate([on_cuts, share * (on_cuts[..., :-1, :] + on_cuts[..., 1:, :])], axis=-2)

    between_cuts = np.zeros((count + 1, count + 1, len(air)), complex)
    between_cuts[1:, 1:] = shorted
    from_ground, loaded = spread(carried), 1 / (1 + ground * seen)
    green = np.empty((2 * count + 2, 2 * count + 2, len(air)), complex)
    green[:-1, :-1] = spread(spread(between_cuts).swapaxes(0, 1))
    green[:-1, :-1] += ground * loaded * from_ground * from_ground[:, None]
    means = count + 1 + np.arange(count)
    green[means, means] += inside
    green[:-1, -1] = green[-1, :-1] = aperture * loaded * from_ground
    green[-1, -1] = -(aperture**2) * loaded * seen
    return np.moveaxis(green, -1, 0)


def _tridiagonal_inverse(diagonal: Array, beside: Array) -> Array:
    """Of symmetric matrices, with the rows along the first axis. The outcome is shaped (row, column, matrix)."""
    from_below, from_above = diagonal.copy(), diagonal.copy()
    for row in range(1, len(diagonal)):
        from_below[row] -= beside[row - 1] ** 2 / from_below[row - 1]
        from_above[-1 - row] -= beside[-row] ** 2 / from_above[-row]
    inverse = np.empty((len(diagonal), *diagonal.shape), complex)
    for row in range(len(diagonal)):
        inverse[row, row] = 1 / (from_below[row] + from_above[row] - diagonal[row])
        if row:
            inverse[row, :row] = inverse[:row, row] = (
                -beside[row - 1] / from_above[row] * inverse[row - 1, :row]
            )
    return inverse


def surface_waves(stack: Stack, k: float) -> list[tuple[float, bool]]:
    """For each surface wave of the stack without its loss: its gamma in air, and whether it is TE."""
    permittivities, slices = np.real(stack.permittivities), np.diff([0.0, *stack.heights])
    if permittivities.max() <= 1:
        return []

    def mismatch(decay: Array, transverse_electric: bool) -> Array:
        value, flux = 0.0 * decay, 1.0 + 0.0 * decay
        for permittivity, height in zip(permittivities, slices, strict=True):
            square = decay**2 + k**2 * (1 - permittivity)
            phase = np.sqrt(-square + 0j) * height
            cosh, sinh_over_gamma = np.cos(phase).real, height * np.sinc(phase / np.pi).real
            along, across = (1, square) if transverse_electric else (square / permittivity, permittivity)
            value, flux = (
                cosh * value + along * sinh_over_gamma * flux,
                cosh * flux + across * sinh_over_gamma * value,
            )
        return flux + decay * value if transverse_electric else decay * flux + value

    most = k * np.sqrt(permittivities.max() - 1)
    # The waves are about evenly spaced in the phase across the densest layer, so these samples are too.
    samples = most * np.sin(np.linspace(0, np.pi / 2, 200 + int(100 * most * stack.heights[-1])))
    waves = []
    for kind in (False, True):
        for before in np.flatnonzero(np.diff(mismatch(samples, kind) > 0)):
            bracket = samples[before : before + 2]
            for _ in range(_NARROWINGS):
                finer = np.linspace(bracket[0], bracket[1], 257)
                bracket = finer[np.diff(mismatch(finer, kind) > 0).argmax() :][:2]
            waves.append((float(bracket.mean()), kind))
    return waves
