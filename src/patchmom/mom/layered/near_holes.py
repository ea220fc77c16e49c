"""Moments of the hole of a coax with itself, its own pin and the copper over it, where its points would not do."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from patchmom.core.constants import Array
from patchmom.mom.basis.quadrature import collapsed_rule, gauss
from patchmom.mom.layered.aperture import HARMONICS
from patchmom.mom.layered.sources import CHANNELS, Group
from patchmom.mom.layered.stack import Profile
from patchmom.mom.layered.tables import Radii, Tables

_ARC_POINTS, _RING_POINTS = 10, 24
# The point rules do while their cells are under this many heights of the copper, or this many cells beyond the rim.
_SMOOTH_HEIGHTS, _REACH = 0.9, 2.0
# A triangle's rule has so many points along it for each height, within limits.
_POINTS_A_HEIGHT, _ROUGH_POINTS_A_HEIGHT, _ORDERS = 2.5, 1.25, (4, 40)
# The potentials are cubic splines through so many samples a height, for a hole of up to so many heights.
_DEGREE, _SAMPLES_A_HEIGHT, _MOST_HEIGHTS = 3, 5, 30


class NearHoles:
    """A hole and one in the same place, which is itself or its mirror image.

    The scalar and the vector part are each infinite. Their sum is integrated over the spectrum, and given as the
    scalar moment between the modes' divergences.
    """

    adds = False

    def __init__(self, tests: Group, sources: Group, radii: Radii) -> None:
        aperture = tests.aperture
        assert aperture is not None
        self.pairs = np.argwhere(cdist(tests.corners[:, 0], sources.corners[:, 0]) < aperture.inner)
        if not len(self.pairs):
            return
        # On the real axis the path is too coarse for the modes' transforms, so there the kernels are interpolated.
        k_rho, weights = radii.path
        self._on_arch = k_rho.imag > 0
        self._fine, fine_weights = aperture.own_rule(k_rho[~self._on_arch][0].real)
        arch = k_rho[self._on_arch]
        self._transforms = np.concatenate(
            [aperture.transforms(arch), aperture.transforms(self._fine)], axis=-1
        )
        self._measure = np.r_[arch * weights[self._on_arch], self._fine * fine_weights]
        test_axes, source_axes = (
            (group.corners[cells, 1:] - group.corners[cells, :1]) / aperture.outer
            for group, cells in zip((tests, sources), self.pairs.T, strict=True)
        )
        # Modes of order 1 overlap as the axes do along which they point.
        axis = np.array([mode.turned for mode in aperture.modes], int)
        order = np.array([mode.order for mode in aperture.modes])
        turning = (test_axes @ source_axes.mT)[:, axis[:, None], axis]
        self._overlaps = (order[:, None] == order) * np.where(order, np.pi * turning, 2 * np.pi)

    def moments(self, tables: Tables, test: Profile, source: Profile) -> Array:
        scalar, vector = tables.spectral[:, :, tables.profiles.index(test), tables.profiles.index(source)].T
        k_rho, reaction = tables.radii.path[0], np.zeros(self._overlaps.shape[1:], complex)
        for kernel, transforms in zip((k_rho**2 * scalar + vector, vector), self._transforms, strict=True):
            beyond = np.interp(self._fine, k_rho[~self._on_arch].real, kernel[~self._on_arch])
            reaction += transforms * (np.r_[kernel[self._on_arch], beyond] * self._measure) @ transforms.T
        out = np.zeros((len(self.pairs), CHANNELS * len(reaction), CHANNELS * len(reaction), 2), complex)
        out[:, ::CHANNELS, ::CHANNELS, 0] = self._overlaps * reaction
        return out


class NearPins:
    """A hole and the sides of its pin. Each side is taken as its arc of the true circle, which the hole touches."""

    adds = False

    def __init__(self, holes: Group, lines: Group, radii: Radii) -> None:
        aperture = holes.aperture
        assert aperture is not None
        self.pairs = np.argwhere(
            cdist(holes.corners[:, 0], lines.corners.mean(axis=1)) < 1.01 * aperture.inner
        )
        nodes, weights = gauss(_ARC_POINTS, 3)
        blocks = [np.zeros((0, len(radii.values)))]
        for hole, line in self.pairs:
            centre = holes.corners[hole, 0]
            points, ends = (holes.points[hole] - centre) @ [1, 1j], (lines.corners[line] - centre) @ [1, 1j]
            middle, half = ends.sum() / abs(ends.sum()), abs(np.angle(ends[1] / ends[0])) / 2
            # Each arc is split where it is nearest to the point.
            foot = np.clip(np.angle(points / middle), -half, half)[:, None]
            angles = np.c_[foot - (half + foot) * nodes, foot + (half - foot) * nodes]
            shares = np.c_[(half + foot) * weights, (half - foot) * weights] / (2 * half)
            distances = abs(points[:, None] - aperture.inner * middle * np.exp(1j * angles))
            blocks.append(holes.shares.T @ radii.summation(distances, shares[:, :, None])[:, 0])
        self._weights = np.concatenate(blocks)

    def moments(self, tables: Tables, test: Profile, source: Profile) -> Array:
        return (self._weights @ tables.between(test, source)[0]).reshape(len(self.pairs), -1, 1, 2)


class NearCopper:
    """A hole and the triangles over it, where those are large against their height.

    A mode's potential on the copper is a few harmonics round the hole, each a function of the radius alone. Those
    are found once for all triangles, and each triangle takes them at points that lie closer than its height.
    """

    adds = False

    def __init__(self, holes: Group, copper: Group, radii: Radii) -> None:
        aperture, height = holes.aperture, copper.profiles[0].heights[0]
        assert aperture is not None
        middles = copper.corners.mean(axis=1)
        beyond = cdist(holes.corners[:, 0], middles) - aperture.outer
        coarsest = np.maximum(copper.lengths, aperture.spoke_spacing)
        self.pairs = np.argwhere((beyond < _REACH * coarsest) & (coarsest > _SMOOTH_HEIGHTS * height))
        if not len(self.pairs):
            return
        from scipy.interpolate import BSpline, make_interp_spline

        points, shares, owners = _points_over(holes, copper, self.pairs, height)
        distances = _sample_radii(aperture.outer, height, abs(points).max())
        rings, self._harmonics = aperture.harmonics
        self._averages = _ring_averages(distances, rings, radii)
        # Maps each harmonic at `distances` to the rows (pair, moment of the triangle).
        splines = make_interp_spline(distances, np.eye(len(distances)), _DEGREE)
        along = BSpline.design_matrix(abs(points), splines.t, _DEGREE)
        rows = (3 * owners[:, None] + np.arange(3)).ravel(), np.arange(len(points)).repeat(3)
        weights = []
        for turns in np.exp(1j * np.outer(range(len(self._harmonics)), np.angle(points))):
            summing = sparse.csr_array(((shares * turns[:, None]).ravel(), rows))
            weights.append((summing @ along) @ splines.c)
        self._weights = np.array(weights)

    def moments(self, tables: Tables, test: Profile, source: Profile) -> Array:
        # Real and imaginary parts of the kernels are columns of their own, since the harmonics are complex too.
        values = np.ascontiguousarray(tables.between(test, source)[0]).view(float)
        by_ring = self._averages @ values
        potentials = np.einsum("ndrc,nrm->ndmc", by_ring, self._harmonics, optimize=True)
        flat = potentials.reshape(*potentials.shape[:2], -1)
        summed = np.ascontiguousarray((self._weights @ flat).real.sum(axis=0))
        return summed.view(complex).reshape(len(self.pairs), 3, -1, 2).swapaxes(1, 2)


def _points_over(holes: Group, copper: Group, pairs: Array, height: float) -> tuple[Array, Array, Array]:
    """Points on each pair's triangle, in the frame of its hole; their shares (point, moment); and their pairs."""
    assert holes.aperture is not None
    centres = holes.corners[pairs[:, 0], :1]
    axes = (holes.corners[pairs[:, 0], 1:] - centres) / holes.aperture.outer
    corners = (copper.corners[pairs[:, 1]] - centres) @ axes.mT @ [1, 1j]
    density = (_ROUGH_POINTS_A_HEIGHT if copper.rough else _POINTS_A_HEIGHT) / height
    orders = np.clip(np.ceil(density * copper.lengths[pairs[:, 1]]), *_ORDERS).astype(int)
    points, shares, owners = [], [], []
    for order in np.unique(orders):
        rule, own = collapsed_rule(int(order)), np.flatnonzero(orders == order)
        points.append((corners[own] @ rule.points.T).ravel())
        shares.append(np.tile(3 * rule.weights[:, None] * rule.points, (len(own), 1)))
        owners.append(own.repeat(len(rule.weights)))
    return np.concatenate(points), np.concatenate(shares), np.concatenate(owners)


def _sample_radii(outer: float, height: float, farthest: float) -> Array:
    """Close together over the hole, and ever further apart beyond it."""
    step = max(height, outer / _MOST_HEIGHTS) / _SAMPLES_A_HEIGHT
    distances = list(np.linspace(0, outer, max(math.ceil(outer / step), _DEGREE) + 1))
    while distances[-1] < farthest:
        distances.append(distances[-1] + step + (distances[-1] - outer) / _SAMPLES_A_HEIGHT)
    return np.array(distances)


def _ring_averages(distances: Array, rings: Array, radii: Radii) -> Array:
    """Weights (harmonic, distance, ring, radius) on a table, for the kernel's mean times cos(n phi) on a ring."""
    nodes, weights = gauss(_RING_POINTS, 2)
    apart = abs(distances[:, None, None] - rings[:, None] * np.exp(1j * np.pi * nodes))
    apart = np.minimum(apart, radii.farthest).reshape(-1, len(nodes))
    shares = weights[:, None] * np.cos(np.pi * np.outer(nodes, range(HARMONICS)))
    means = radii.summation(apart, np.broadcast_to(shares, (*apart.shape, HARMONICS)))
    return np.ascontiguousarray(means.swapaxes(0, 1)).reshape(HARMONICS, len(distances), len(rings), -1)
