"""Moments between cells that are too close for the point rule. What is costly does not depend on frequency."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from scipy import sparse

from patchmom.core.constants import Array
from patchmom.mom.basis.quadrature import gauss
from patchmom.mom.green import singular_kernels as singular
from patchmom.mom.green.interaction import near_pairs, triangle_pair_arguments
from patchmom.mom.layered.sources import FLAT, Group
from patchmom.mom.layered.stack import Profile, Stack
from patchmom.mom.layered.tables import Radii, Tables
from patchmom.runtime.threads import parallel_map

# Cells are near while the gap between their bounding circles is below this many radii of the larger.
_REACH = 1.0
# The point rule integrates an image that is deeper than this many lengths of the larger cell.
_SMOOTH_DEPTH = 0.9
# As multiples of the shallowest. A slab's own images are evenly spaced, and in a dense one the first few are strong.
_IMAGE_DEPTHS = np.r_[1, 2, 3, 4.5 * 2.0 ** np.arange(40)]
# The fit reaches this many lengths of the largest cell, and has this many smooth terms of each kind.
_FIT_REACH, _SMOOTH_TERMS = 2.5, 3
_FIT_SAMPLES, _FIT_RIDGE = 80, 1e-6
_PAIRS_A_TASK = 2048
_LINE_PAIRS_A_TASK = 256


class Near(Protocol):
    """The `pairs` (pair, test or source) of cells that the point rule fails. Their moments add to it, or replace it."""

    pairs: Array
    adds: bool

    def moments(self, tables: Tables, test: Profile, source: Profile) -> Array:
        """Shaped (pair, test moment, source moment, kernel)."""


class Transposed:
    """The near moments with tests and sources exchanged."""

    def __init__(self, near: Near) -> None:
        self._near, self.pairs, self.adds = near, near.pairs[:, ::-1], near.adds

    def moments(self, tables: Tables, test: Profile, source: Profile) -> Array:
        return self._near.moments(tables, source, test).swapaxes(1, 2)


class NearTriangles:
    """Corrections to the point rule between two sheets of triangles.

    The kernel is fitted by 1 / rho, rho, static images at growing depths, and smooth terms. Only the first three
    defeat the point rule, and their integrals have closed forms.
    """

    adds = True

    def __init__(self, tests: Group, sources: Group, stack: Stack, radii: Radii, upper: bool) -> None:
        self.pairs = near_pairs(tests.corners, sources.corners, _REACH, upper)
        lengths = np.maximum(tests.lengths[self.pairs[:, 0]], sources.lengths[self.pairs[:, 1]])
        largest = lengths.max(initial=1e3 * radii.nearest)
        z, other_z = tests.profiles[0].heights[0], sources.profiles[0].heights[0]
        coplanar = z == other_z
        shallowest = 2 * _clearance(stack, z) if coplanar else abs(z - other_z)
        count = int(np.searchsorted(shallowest * _IMAGE_DEPTHS, _SMOOTH_DEPTH * largest))
        depths = shallowest * _IMAGE_DEPTHS[: count + _SMOOTH_TERMS]

        # The terms are 1 / rho, rho and the images.
        self._blocks = np.zeros((len(self.pairs), 9, 2 + count))
        corrections = _Corrections(tests, sources)
        if coplanar:
            self._blocks[:, :, :2] = corrections.at(0.0, self.pairs, radii.nearest).mT
        for number, depth in enumerate(depths[:count]):
            sharp = _SMOOTH_DEPTH * lengths > depth
            self._blocks[sharp, :, 2 + number] = corrections.at(depth, self.pairs[sharp], 0.0)[:, 0]

        reach = min(_FIT_REACH * largest, radii.farthest)
        self._distances = reach * ((np.arange(_FIT_SAMPLES) + 1) / _FIT_SAMPLES) ** 2
        rho = self._distances[:, None]
        terms = np.c_[
            coplanar * rho, 1 / np.hypot(rho, depths), (rho / reach) ** (2 * np.arange(_SMOOTH_TERMS + 1))
        ]
        self._sampling = radii.interpolation(self._distances)
        # The point rule of a cell with itself leans on the value at zero, so that counts as much as all the rest.
        weights = np.sqrt(np.r_[self._distances.sum(), self._distances[1:]])
        self._fit = _least_squares(terms, weights)[: 1 + count]

    def moments(self, tables: Tables, test: Profile, source: Profile) -> Array:
        values, singular_part = tables.between(test, source)
        regular = self._sampling @ values - singular_part / self._distances[:, None]
        coefficients = np.r_[singular_part[None], self._fit @ regular]
        parts = self._blocks.reshape(-1, len(coefficients)) @ coefficients.view(float)
        return parts.view(complex).reshape(-1, 3, 3, 2)


class NearLines:
    """Moments between lines and the lines or triangles near them, as weights on the radii of a table.

    The kernels of posts are at most logarithmic, so Gauss points that crowd towards the nearest point do.
    """

    adds = False

    def __init__(self, lines: Group, others: Group, radii: Radii) -> None:
        self.pairs = near_pairs(lines.corners, others.corners, _REACH, False)
        self._moments = others.shares.shape[1]

        def weigh(pairs: Array) -> sparse.csr_array:
            return _radial_weights(lines.corners[pairs[:, 0]], others.corners[pairs[:, 1]], radii)

        tasks = np.array_split(self.pairs, len(self.pairs) // _LINE_PAIRS_A_TASK + 1)
        self._weights = sparse.vstack(parallel_map(weigh, tasks), format="csr")

    def moments(self, tables: Tables, test: Profile, source: Profile) -> Array:
        parts = self._weights @ np.ascontiguousarray(tables.between(test, source)[0]).view(float)
        return parts.view(complex).reshape(-1, 1, self._moments, 2)


def _clearance(stack: Stack, z: float) -> float:
    """The distance from a height to the ground or the nearest other face of a layer."""
    distances = abs(np.array([0.0, *stack.heights]) - z)
    return float(distances[distances > stack.slack].min())


class _Corrections:
    def __init__(self, tests: Group, sources: Group) -> None:
        self._arguments = triangle_pair_arguments(
            *(np.insert(group.corners, 2, 0.0, axis=2) for group in (tests, sources)), rough=tests.rough
        )

    def at(self, depth: float, pairs: Array, cutoff: float) -> Array:
        """What the point rule lacks of 1 / R and of R, shaped (pair, power, 9), with the sources at a depth."""
        _, frames, _, points, *_ = self._arguments
        # Of a level triangle's frame, only the corners change with its height.
        frames[:, :3, 2] = points[:, :, 2] = depth
        tasks = np.array_split(pairs, len(pairs) // _PAIRS_A_TASK + 1)
        blocks = parallel_map(lambda task: singular.triangle_pairs(task, *self._arguments, cutoff), tasks)
        return np.concatenate(blocks).reshape(-1, 2, 9)


def _least_squares(terms: Array, weights: Array) -> Array:
    """From samples to coefficients. The ridge keeps similar terms from cancelling each other."""
    weighted = terms * weights[:, None]
    norms = np.maximum(np.linalg.norm(weighted, axis=0), 1e-300)
    left, strengths, right = np.linalg.svd(weighted / norms, full_matrices=False)
    damped = strengths / (strengths**2 + _FIT_RIDGE**2)
    return (right.T * damped) @ left.T * weights / norms[:, None]


def _radial_weights(lines: Array, others: Array, radii: Radii) -> sparse.csr_array:
    """Rows are (pair, the other's moment)."""
    flat = others.shape[1] == FLAT
    along, outer_weights = gauss(5 if flat else 10)
    along, outer_weights = along**2 * (3 - 2 * along), 6 * along * (1 - along) * outer_weights
    ends, corners = lines @ [1, 1j], others @ [1, 1j]
    points = ends[:, :1] + along * (ends[:, 1:] - ends[:, :1])
    offsets, weights = (_over_triangles if flat else over_lines)(corners[:, None] - points[:, :, None])
    weights = weights * outer_weights[:, None, None]

    shape = len(lines), offsets.shape[1] * offsets.shape[2], weights.shape[-1]
    summed = radii.summation(abs(offsets).reshape(shape[:2]), weights.reshape(shape))
    return sparse.csr_array(summed.reshape(-1, len(radii.values)))


def _foot(start: Array, stop: Array) -> Array:
    """How far along each segment, given as complex numbers, it comes nearest to the origin."""
    return np.clip((start / (start - stop)).real, 0, 1)


def over_lines(ends: Array) -> tuple[Array, Array]:
    """Points and weights (..., sample, 1) on segments, split where they are nearest to the origin."""
    nodes, weights = gauss(12, 3)
    start, stop = ends[..., :1], ends[..., 1:]
    foot = _foot(start, stop)
    along = np.concatenate([foot * (1 - nodes), foot + (1 - foot) * nodes], axis=-1)
    shares = np.concatenate([foot * weights, (1 - foot) * weights], axis=-1)
    return start + along * (stop - start), shares[..., None]


def _over_triangles(corners: Array) -> tuple[Array, Array]:
    """Points and weights (..., sample, moment) on triangles, in a fan from their nearest point to the origin."""
    starts, stops = np.roll(corners, -1, axis=-1), np.roll(corners, -2, axis=-1)
    opposite = np.roll(np.eye(3), 1, axis=1), np.roll(np.eye(3), 2, axis=1)
    inside = (starts.conj() * stops).imag
    inside /= inside.sum(axis=-1, keepdims=True)
    feet = _foot(starts, stops)
    nearest = abs(starts + feet * (stops - starts)).argmin(axis=-1)
    foot = np.take_along_axis(feet, nearest[..., None], -1)
    on_edge = (1 - foot) * opposite[0][nearest] + foot * opposite[1][nearest]
    apex = np.where((inside >= 0).all(axis=-1, keepdims=True), inside, on_edge)

    # Along each edge the points are spaced as the sinh about the apex's foot, which evens out its nearness.
    centre = (apex * corners).sum(axis=-1, keepdims=True)
    seen = ((starts - centre) / (starts - stops))[..., None]
    width = np.maximum(abs(seen.imag), abs(centre / (stops - starts))[..., None]) + 1e-2
    low, high = np.arcsinh(-seen.real / width), np.arcsinh((1 - seen.real) / width)
    nodes, weights = gauss(6)
    angles = low + (high - low) * nodes
    along, edge_weights = seen.real + width * np.sinh(angles), np.cosh(angles) * weights
    edge_weights *= apex[..., None] / edge_weights.sum(axis=-1, keepdims=True)
    rim = (1 - along[..., None]) * opposite[0][:, None] + along[..., None] * opposite[1][:, None]

    out, out_weights = gauss(7, 2)
    # Each point is a mix of the apex and a point of the rim, and so are its place and its three shares.
    rim = rim.reshape(*corners.shape[:-1], 3 * len(nodes), 1, 3)
    ends = np.concatenate(np.broadcast_arrays(apex[..., None, None, :], rim), axis=-2)
    mixes = np.c_[1 - out, out]
    places = (ends * corners[..., None, None, :]).sum(axis=-1) @ mixes.T
    weighted = ends * edge_weights.reshape(*ends.shape[:-2], 1, 1)
    shares = np.tensordot(weighted, 6 * (out * out_weights)[:, None] * mixes, (-2, 1)).mT
    count = places.shape[-2] * len(out)
    return places.reshape(*corners.shape[:-1], count), shares.reshape(*corners.shape[:-1], count, 3)
