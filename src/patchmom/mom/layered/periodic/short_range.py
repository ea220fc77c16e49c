"""The short part of the kernels, between a cell and itself and between it and its nearest copies.

It has no pole and no branch point, so a few frequencies serve a band, and the scan only sets the copies' phases.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.green.ewald import FloquetLattice
from patchmom.mom.layered.coupling import StackInteraction, radii_for
from patchmom.mom.layered.periodic.chebyshev import chebyshev_nodes, lagrange_weights
from patchmom.mom.layered.periodic.split import Split
from patchmom.mom.layered.sources import CHANNELS, Sources
from patchmom.mom.layered.spectrum import Spectrum
from patchmom.mom.layered.stack import Stack
from patchmom.mom.layered.tables import Tables
from patchmom.mom.linalg.products import product

# The tables run on this far past the reach, as zeros, because greater distances take their last value.
_TABLE_PER_REACH = 1.5
# The kernels are interpolated over a band to this share of their size, from at most so many frequencies.
_BAND_ERROR, _MOST_NODES = 2e-5, 8


@dataclass(frozen=True, eq=False)
class Neighbour:
    """The copy at `offset`, whose `sources` are within reach of the cell's `tests`.

    `columns` and `rows` number their moments. It stands for the opposite copy too, whose block is the transpose.
    """

    offset: Array
    tests: Sources
    sources: Sources
    rows: Array | slice
    columns: Array | slice


class ShortRange:
    """For free-space wavenumbers from `lowest` to `highest`. The first of `neighbours` is the cell itself."""

    def __init__(
        self,
        stack: Stack,
        sources: Sources,
        lattice: FloquetLattice,
        split: Split,
        lowest: float,
        highest: float,
    ) -> None:
        self._stack, self._sources, self._split = stack, sources, split
        farthest = max(_TABLE_PER_REACH * split.reach, sources.extent)
        self._radii = radii_for(stack, [sources], farthest, lowest, highest)
        self.neighbours = [Neighbour(np.zeros(2), sources, sources, slice(None), slice(None))]
        for offset in lattice.points_within(split.reach + sources.extent)[:, :2]:
            if (offset[1], offset[0]) > (0, 0):
                tests, rows = _within_reach(sources, sources.bounds + offset, split.reach)
                others, columns = _within_reach(sources, sources.bounds - offset, split.reach)
                if len(rows) and len(columns):
                    self.neighbours.append(Neighbour(offset, tests, others.moved(offset), rows, columns))

    def nodes(self, low: float, high: float) -> Array:
        """The fewest wavenumbers from which the short part can be interpolated between these two."""
        spectrum = Spectrum(self._stack, self._sources.profiles)
        k_rho = self._split.middle * np.geomspace(0.7, 30, 8)

        def kernels(k: float) -> Array:
            return np.stack(spectrum.kernels(k, k_rho))

        exact = kernels(high)
        sizes = np.sqrt(abs(np.einsum("nkpp->nkp", exact)))
        allowed = _BAND_ERROR * sizes[..., None] * sizes[..., None, :]
        for count in range(1, _MOST_NODES + 1):
            nodes = np.sqrt(chebyshev_nodes(low**2, high**2, count))
            guess = np.einsum("in,inkpq->nkpq", _weights(nodes, high), [kernels(k) for k in nodes])
            if (abs(guess - exact) * self._split.high_pass(k_rho)[:, None, None] <= allowed).all():
                break
        return nodes

    def isolated(self, k: float) -> Array:
        """The whole kernels between the moments of a cell that has no copies."""
        return self._interactions[0].fill(self._tables(self._stack, k))

    def fill(self, nodes: Array, less: Stack | None = None) -> ShortBlocks:
        """The moments at these wavenumbers. With `less`, by how much they exceed those of that stack."""
        blocks = []
        for k in nodes:
            whole = self._tables(self._stack, k)
            if less:
                whole -= self._tables(less, k)
            short = whole.windowed(self._split.high_pass)
            short.values[self._radii.values > self._split.reach] = 0
            blocks.append([each.fill(short, singular_as=whole) for each in self._interactions])
        return ShortBlocks(self.neighbours, nodes, blocks)

    def _tables(self, stack: Stack, k: float) -> Tables:
        return self._radii.tabulate(Spectrum(stack, self._sources.profiles), k)

    @cached_property
    def _interactions(self) -> list[StackInteraction]:
        return [
            StackInteraction(self._stack, self._radii, each.tests, each.sources if number else None)
            for number, each in enumerate(self.neighbours)
        ]


@dataclass(frozen=True, eq=False)
class ShortBlocks:
    """`blocks[node][neighbour]` is shaped (kernel, row, column)."""

    neighbours: list[Neighbour]
    nodes: Array
    blocks: list[list[Array]]

    def weights(self, k: float, beta: Array) -> Array:
        """Those of the blocks, shaped (node, kernel, neighbour). Their transposes take the conjugates."""
        phases = np.exp(-1j * np.array([each.offset for each in self.neighbours]) @ beta[:2])
        # The cell is its own opposite.
        phases[0] = 0.5
        return _weights(self.nodes, k)[..., None] * phases


class ShortProjection:
    """Short blocks between the functions of a real basis that grows.

    It keeps each function's potentials, so that those of any currents in the basis need no pass over the blocks.
    """

    def __init__(self, short: ShortBlocks) -> None:
        self._short, nodes = short, len(short.nodes)
        self._matrices = np.zeros((nodes, 2, len(short.neighbours), 0, 0), complex)
        # For each neighbour, through its block and through the transpose: (channel, function, node, moment).
        self._ahead, self._behind = (
            [np.zeros((CHANNELS, 0, nodes, block.shape[side]), np.complex64) for block in short.blocks[0]]
            for side in (1, 2)
        )

    def matrix(self, k: float, beta: Array) -> Array:
        weights, size = self._short.weights(k, beta).ravel(), self._matrices.shape[-1]
        both = np.array([weights, weights.conj()]) @ self._matrices.reshape(len(weights), -1)
        ahead, behind = both.reshape(2, size, size)
        return ahead + behind.T

    def potentials(self, weights: Array, coefficients: Array) -> Array:
        """Shaped (channel, moment, column), for `coefficients` (function, column) with `weights` (..., column)."""
        count = coefficients.shape[1]
        out = np.zeros((CHANNELS, self._ahead[0].shape[-1], count), complex)
        for number, each in enumerate(self._short.neighbours):
            for channel in range(CHANNELS):
                own = weights[:, min(channel, 1), number]
                for moments, kept, scale in (
                    (each.rows, self._ahead[number], own),
                    (each.columns, self._behind[number], own.conj()),
                ):
                    mixes = (coefficients[:, None] * scale).astype(np.complex64).reshape(-1, count)
                    out[channel, moments] += product(kept[channel].reshape(len(mixes), -1).T, mixes)
        return out

    def update(self, moments: Array) -> None:
        """Take the basis whose `moments` (channel, function, moment) begin with those of the last."""
        old, size = self._matrices.shape[-1], moments.shape[1]
        if size == old:
            return
        matrices = np.zeros((*self._matrices.shape[:3], size, size), complex)
        matrices[..., :old, :old] = self._matrices
        for number, each in enumerate(self._short.neighbours):
            tests, sources = moments[:, :, each.rows], moments[:, :, each.columns]
            blocks = [own[number] for own in self._short.blocks]
            behind = _through(tests[:, old:], blocks)
            # The cell's own block is symmetric.
            ahead = _through(sources[:, old:], [block.mT for block in blocks]) if number else behind
            for channel in range(CHANNELS):
                out = matrices[:, min(channel, 1), number]
                out[:, old:] += _tested(sources[channel], behind[channel]).mT
                out[:, :old, old:] += _tested(tests[channel, :old], ahead[channel])
            self._behind[number] = np.concatenate([self._behind[number], behind], axis=1)
            self._ahead[number] = (
                np.concatenate([self._ahead[number], ahead], axis=1) if number else self._behind[0]
            )
        self._matrices = matrices


def _real_times(real: Array, matrix: Array) -> Array:
    """A matrix in C order is taken as real numbers, which halves the work."""
    if not matrix.flags.c_contiguous:
        return product(real.astype(np.complex64), matrix)
    return product(real, matrix.view(np.float32)).view(np.complex64)


def _through(moments: Array, blocks: list[Array]) -> Array:
    """Real moments (channel, function, row) times each node's block: (channel, function, node, column)."""
    _, functions, rows = moments.shape
    out = np.empty((CHANNELS, functions, len(blocks), blocks[0].shape[2]), np.complex64)
    for node, (scalar, vector) in enumerate(blocks):
        out[0, :, node] = _real_times(moments[0], scalar)
        out[1:, :, node] = _real_times(moments[1:].reshape(-1, rows), vector).reshape(2, functions, -1)
    return out


def _tested(tests: Array, potentials: Array) -> Array:
    """Real moments (test, moment) with potentials (function, node, moment): (node, test, function)."""
    functions, nodes, _ = potentials.shape
    by_moment = np.ascontiguousarray(potentials.T).reshape(-1, nodes * functions)
    return _real_times(tests, by_moment).reshape(len(tests), nodes, functions).swapaxes(0, 1)


def _weights(nodes: Array, k: float) -> Array:
    """Shaped (node, kernel). The scalar kernel, and the vector one over k^2, are nearly linear in k^2."""
    weights = lagrange_weights(nodes**2, np.array([k**2]))[0]
    return np.stack([weights, weights * (k / nodes) ** 2], axis=1)


def _within_reach(sources: Sources, box: Array, reach: float) -> tuple[Sources, Array]:
    """The cells that come within reach of a box, and the numbers of their moments."""
    groups, moments = [], [np.zeros(0, int)]
    for group, start in zip(sources.groups, sources.starts, strict=False):
        gaps = np.linalg.norm(group.points - np.clip(group.points, *box), axis=2).min(axis=1)
        if (kept := gaps < reach).any():
            groups.append(replace(group, corners=group.corners[kept]))
            numbers = np.arange(len(group.profiles) * group.moments).reshape(
                len(group.profiles), len(kept), -1
            )
            moments.append(start + numbers[:, kept].ravel())
    return Sources(tuple(groups)), np.concatenate(moments)
