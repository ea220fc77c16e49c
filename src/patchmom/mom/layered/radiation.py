"""Far fields and surface waves of currents in a stack. Nothing here is compiled, so stored results can use it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from patchmom.core.constants import ETA0, Array
from patchmom.mom.basis.quadrature import gauss
from patchmom.mom.green.grid import Grid
from patchmom.mom.green.radiation import electrical_radius
from patchmom.mom.layered.sources import CHANNELS, Sources
from patchmom.mom.layered.spectrum import Spectrum, surface_waves
from patchmom.mom.layered.stack import Profile, Stack

_GRID_TOLERANCE = 1e-6
_ENTRIES_AT_A_TIME = 4_000_000
# On a ring of directions, four share the size of kx. They are known by a phase that agrees to this many radians.
_GROUP, _SAME_PHASE = 4, 1e-8
# With fewer groups at a time, the product would wait on memory.
_LEAST_GROUPS = 48
# The horizon is taken this many radians above the ground, because the TM line of air is singular on it.
_GRAZING = 1e-5
# The far field turns sharply near the horizon. Panels that shrink by this ratio follow it.
_HORIZON_RATIO, _HORIZON_PANELS, _POINTS_A_PANEL = 4.0, 6, 5


@dataclass(frozen=True, eq=False)
class StackEmitter:
    """Current moments on a flat `grid`, for each of `profiles` in a stack.

    Its coefficients are those numbered `index`, in the order (x, y, channel). A rise has one channel, its upward
    current. Every other profile has two, the currents along x and y.
    """

    stack: Stack
    profiles: tuple[Profile, ...]
    grid: Grid
    index: Array

    @classmethod
    def covering(cls, stack: Stack, sources: Sources, highest: float) -> StackEmitter:
        return cls.over(stack, sources.profiles, sources.bounds, highest)

    @classmethod
    def over(cls, stack: Stack, profiles: tuple[Profile, ...], bounds: Array, highest: float) -> StackEmitter:
        """For a box in plan, free-space wavenumbers up to `highest`, and the surface waves that go with them."""
        decay = max((decay for decay, _ in surface_waves(stack.lossless, highest)), default=0.0)
        grid = Grid.covering(np.c_[bounds, [0, 0]], math.hypot(decay, highest), _GRID_TOLERANCE)
        channels = sum(1 if profile.kind == "rise" else 2 for profile in profiles)
        return cls(stack, profiles, grid, np.arange(len(grid.points) * channels))

    @cached_property
    def channels(self) -> Array:
        """For each channel, the number of its profile and its axis."""
        axes = [(2,) if profile.kind == "rise" else (0, 1) for profile in self.profiles]
        return np.array([(number, axis) for number, own in enumerate(axes) for axis in own])

    @property
    def corners(self) -> Array:
        """Of a box round the sources and their images in the ground."""
        return self.grid.points[[0, -1]] + np.outer([-1, 1], [0, 0, self.stack.heights[-1]])

    def gather(self, sources: Sources, moments: Array) -> Array:
        """The coefficients (coefficient, column) for moments of `sources` with rows (moment, channel)."""
        count = moments.shape[1]
        by_moment = moments.reshape(-1, CHANNELS, count)
        out = np.zeros((len(self.grid.points), len(self.channels), count), complex)
        for group, profile, own in sources.blocks():
            currents = by_moment[own, :1] if profile.kind == "rise" else by_moment[own, 1:]
            at_points = group.shares @ currents.reshape(len(group.corners), group.shares.shape[1], -1)
            points = np.insert(group.points.reshape(-1, 2), 2, 0.0, axis=1)
            parts = self.grid.gather(points, at_points.astype(complex).reshape(len(points), -1).view(float))
            on_grid = np.ascontiguousarray(parts).view(complex).reshape(len(out), -1, count)
            out[:, self.channels[:, 0] == self.profiles.index(profile)] += on_grid
        return out.reshape(-1, count).astype(np.complex64)

    def transform(self, wavevectors: Array, coefficients: Array) -> Array:
        """The integral of each channel's current times exp(+j k . r), shaped (wavevector, channel, column)."""
        (x, y), columns = self.grid.axes[:2], len(self.channels) * coefficients.shape[1]
        own = coefficients[self.index].astype(np.complex64, copy=False).reshape(len(x), -1).view(np.float32)
        groups = _mirror_groups(wavevectors[:, 0] * abs(x).max())
        out = np.empty((len(wavevectors), columns), np.complex64)
        step = max(_LEAST_GROUPS, _ENTRIES_AT_A_TIME // (len(y) * max(columns, 2 * _GROUP)))
        for members in (groups[start : start + step] for start in range(0, len(groups), step)):
            kx, ky = np.moveaxis(wavevectors[members], 2, 0)
            # The sums along x are the costly part. Those with a cosine and a sine serve a whole group.
            phases = abs(kx[:, :1]) * x
            waves = np.stack([np.cos(phases), np.sin(phases)], axis=1).astype(np.float32)
            sums = (waves.reshape(-1, len(x)) @ own).view(np.complex64).reshape(len(members), -1, columns)
            along_y = np.exp(1j * ky[..., None] * y)
            weights = np.concatenate([along_y, 1j * np.sign(kx)[..., None] * along_y], axis=2)
            out[members] = weights.astype(np.complex64) @ sums
        return out.reshape(len(out), len(self.channels), coefficients.shape[1])

    def drive(self, k_rho: Array, phi: Array, te: Array, tm: Array, coefficients: Array) -> Array:
        """How the currents drive the TM and the TE wave of each wavevector, shaped (wavevector, 2, column).

        `te` and `tm` (wavevector, profile) are those waves' answers to each profile.
        """
        return self._weights(phi, te, tm) @ self.transform(_in_plan(k_rho, phi), coefficients)

    def far_field(self, coefficients: Array, k: float, theta: Array, phi: Array) -> Array:
        """r E without exp(-jkr), shaped (direction, theta or phi component, column). It is zero below the ground."""
        fields = np.zeros((len(theta), 2, coefficients.shape[1]), complex)
        above = np.cos(theta) > -_GRAZING
        if above.any():
            moments = self.transform(_in_plan(k * np.sin(theta[above]), phi[above]), coefficients)
            fields[above] = self.to_air(k, theta[above], phi[above]) @ moments
        return fields

    def to_air(self, k: float, theta: Array, phi: Array) -> Array:
        """From `transform` to the far field above the ground: (direction, theta or phi component, channel)."""
        cosines, which = np.unique(np.maximum(np.cos(theta), _GRAZING), return_inverse=True)
        spectrum = Spectrum(self.stack, self.profiles)
        te, tm = spectrum.to_air(k, 1j * k * cosines)
        scale = ETA0 / (2 * np.pi) * np.exp(1j * k * cosines * spectrum.top)[:, None]
        te, tm = k**2 * cosines[:, None] * scale * te, -scale * tm
        return self._weights(phi, te[which], tm[which])

    def _weights(self, phi: Array, te: Array, tm: Array) -> Array:
        cos, sin = np.cos(phi), np.sin(phi)
        profile, axis = self.channels.T
        along, across = np.c_[cos, sin, 1 + 0 * phi][:, axis], np.c_[-sin, cos, 0 * phi][:, axis]
        return np.stack([tm[..., profile] * along, te[..., profile] * across], axis=1).astype(np.complex64)

    def sphere_rule(self, radius: float) -> tuple[Array, Array, Array]:
        """Theta, phi and weights that integrate the power over the upper half, for that electrical radius."""
        # The first panel holds the lobes. Over a ground they are even in theta, where Gauss points are not.
        edges = (
            np.pi / 2
            - np.r_[np.pi / 2, min(0.3, 1 / radius) / _HORIZON_RATIO ** np.arange(_HORIZON_PANELS), 0]
        )
        counts = [math.ceil(0.75 * radius + 2 * radius ** (1 / 3) + 5)] + [_POINTS_A_PANEL] * _HORIZON_PANELS
        theta, weights = [], []
        for start, stop, count in zip(edges, edges[1:], counts, strict=False):
            nodes, shares = gauss(count)
            theta.append(start + (stop - start) * nodes)
            weights.append((stop - start) * shares * np.sin(theta[-1]))
        phi = _azimuths(radius)
        grids = np.meshgrid(np.concatenate(theta), phi, indexing="ij")
        return (
            grids[0].ravel(),
            grids[1].ravel(),
            np.repeat(np.concatenate(weights), len(phi)) * 2 * np.pi / len(phi),
        )


def loss_steps(stack: Stack) -> dict[str, tuple[Stack, Stack]]:
    """For each sink that the stack has, a stack with that loss and the same without it."""
    steps = {
        "metal": (stack, stack.with_perfect_ground),
        "dielectric": (stack.with_perfect_ground, stack.lossless),
    }
    return {sink: (lossy, better) for sink, (lossy, better) in steps.items() if lossy != better}


def radiation_changes(
    emitter: StackEmitter, coefficients: Array, k: float, steps: Mapping[str, tuple[Stack, Stack]]
) -> dict[str, Array]:
    """Hermitian forms, in watts, of what each loss adds to the radiation of the same currents."""
    theta, phi, weights = emitter.sphere_rule(electrical_radius([emitter], k))
    columns = coefficients.shape[1]
    scale = np.sqrt(weights / (2 * ETA0)).astype(np.float32)[:, None, None]
    to_air = {
        sink: [scale * replace(emitter, stack=each).to_air(k, theta, phi) for each in stacks]
        for sink, stacks in steps.items()
    }
    forms = {sink: np.zeros((columns, columns), complex) for sink in steps}
    step = max(1, _ENTRIES_AT_A_TIME // columns)
    for some in (slice(start, start + step) for start in range(0, len(theta) if steps else 0, step)):
        moments = emitter.transform(_in_plan(k * np.sin(theta[some]), phi[some]), coefficients)
        for sink, (lossy, better) in to_air.items():
            # The difference of two squares, as a product that does not cancel.
            total, change = (
                ((lossy + sign * better)[some] @ moments).reshape(-1, columns) for sign in (1, -1)
            )
            forms[sink] += total.conj().T @ change
    return {sink: (form + form.conj().T) / 2 for sink, form in forms.items()}


def surface_wave_power(emitters: Sequence[StackEmitter], coefficients: Array, k: float) -> Array:
    """The Hermitian form, in watts, of what the currents launch along the stack if its loss is left out."""
    stack = emitters[0].stack.lossless
    reach = float(np.linalg.norm(np.ptp(np.concatenate([each.corners for each in emitters]), axis=0))) / 2
    form = np.zeros((coefficients.shape[1],) * 2, complex)
    for decay, transverse_electric in surface_waves(stack, k):
        k_rho = np.hypot(decay, k)
        phi = _azimuths(k_rho * reach)
        waves = np.zeros((len(phi), coefficients.shape[1]), complex)
        for emitter in emitters:
            shape = Spectrum(stack, emitter.profiles).guided(k, decay, transverse_electric)
            waves += emitter.drive(k_rho + 0 * phi, phi, shape, shape, coefficients)[
                :, int(transverse_electric)
            ]
        form += ETA0 * k_rho / (4 * k * len(phi)) * waves.conj().T @ waves
    return form


def _mirror_groups(phases: Array) -> Array:
    """The numbers (group, member) of phases that differ only in sign. A short group repeats its last member."""
    sizes = np.round(abs(phases) / _SAME_PHASE)
    order = np.argsort(sizes, kind="stable")
    sizes = sizes[order]
    place = np.arange(len(sizes)) - np.searchsorted(sizes, sizes)
    firsts = np.flatnonzero(place % _GROUP == 0)
    lasts = np.r_[firsts, len(sizes)][1:] - 1
    members = firsts[:, None] + np.arange(min(place.max(initial=0) + 1, _GROUP))
    return order[np.minimum(members, lasts[:, None])]


def _in_plan(k_rho: Array, phi: Array) -> Array:
    return np.c_[k_rho * np.cos(phi), k_rho * np.sin(phi)]


def _azimuths(radius: float) -> Array:
    count = 2 * math.ceil(radius + 2.5 * radius ** (1 / 3) + 4)
    return 2 * np.pi * np.arange(count) / count
