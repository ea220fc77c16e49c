"""Points that lie on a straight line in (k, beta): a band at one angle, or a plane of scan at one frequency.

Along such a line all is smooth but the kernels of the few orders that come near a pole or the branch point. Those
are evaluated at every point, and the rest is interpolated.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from patchmom.core.constants import ETA0, Array
from patchmom.mom.basis.terms import SINKS, scattering
from patchmom.mom.cell import CellSample, Point
from patchmom.mom.layered.periodic.basis import CellBasis
from patchmom.mom.layered.periodic.chebyshev import chebyshev_nodes, lagrange_weights
from patchmom.mom.layered.periodic.floquet import FloquetSum, reaction
from patchmom.mom.layered.periodic.short_range import ShortProjection
from patchmom.mom.layered.stack import Stack

# An order is interpolated if it stays clear of the slowest wave by this share of its wavenumber, and by so many
# times its own travel. Each node then gains a digit.
_CLEAR_SHARE, _CLEAR_TRAVELS = 0.2, 2.0
_LEAST_NODES, _PHASE_ERROR = 5, 1e-5
_BYTES_AT_A_TIME = 8e6


def lines_through(points: Sequence[Point]) -> list[list[int]]:
    """The numbers of the points, line by line. Each joins its band or its plane, whichever holds more."""
    directions = np.array([complex(*point.beta[:2]) / point.k for point in points])
    bands, planes = np.round([directions, np.exp(2j * np.angle(directions))], 9).tolist()
    choices = []
    members: dict[tuple, list[int]] = defaultdict(list)
    for number, point in enumerate(points):
        choices.append([("band", bands[number]), ("plane", point.k, planes[number])])
        for line in choices[-1]:
            members[line].append(number)
    lines = defaultdict(list)
    for number, own in enumerate(choices):
        lines[max(own, key=lambda line: len(members[line]))].append(number)
    return list(lines.values())


def node_count(travel: float, distance: float) -> int:
    """For phases over a distance, while the wavevector moves by `travel`."""
    count, half = _LEAST_NODES, travel * distance / 4
    while half and count * math.log(half) - math.lgamma(count + 1) > math.log(_PHASE_ERROR):
        count += 1
    return count


class LineSolver:
    """Solves in the basis as it is at the time of each call. Without `with_losses`, the samples' losses are NaN."""

    def __init__(self, basis: CellBasis, *, with_losses: bool = True) -> None:
        self._with_losses = with_losses
        self._basis, self._floquet, self._stack = basis, basis.system.floquet, basis.system.space.stack
        # The ground's share of the stack's heat needs finding only if the layers make heat too.
        self._ground: ShortProjection | None = None
        if with_losses and self._stack.lossless != self._stack.with_perfect_ground != self._stack:
            short = basis.system.short.fill(basis.blocks.nodes, self._stack.with_perfect_ground)
            self._ground = ShortProjection(short)

    def samples(self, points: Sequence[Point]) -> Iterator[CellSample]:
        """Of points on one line, in their order."""
        system, states = self._basis.system, np.array([[each.k, *each.beta[:2]] for each in points])
        axis = np.ptp(states, axis=0).argmax()
        ends = states[[states[:, axis].argmin(), states[:, axis].argmax()]]
        step = ends[1] - ends[0]
        travel = float(np.linalg.norm(step[1:]) + self._stack.densest * abs(step[0]))
        count = node_count(travel, max(system.space.sources.extent, system.split.reach))
        if len(points) <= count or not travel:
            for state in states[:, None]:
                yield from self._along(state, state, np.ones((1, 1)), 0.0)
            return
        places = chebyshev_nodes(0, 1, count)
        weights = lagrange_weights(places, (states[:, axis] - ends[0, axis]) / step[axis])
        yield from self._along(states, ends[0] + np.outer(places, step), weights, travel)

    def _along(self, states: Array, nodes: Array, weights: Array, travel: float) -> Iterator[CellSample]:
        """States and nodes are rows of k, beta x and beta y. `weights` (state, node) interpolates."""
        radial = np.linalg.norm(self._floquet.wavevectors(nodes[:, 1:]), axis=2)
        slowest = (1 + _CLEAR_SHARE) * self._stack.densest * nodes[:, :1]
        sharp = (radial < slowest + _CLEAR_TRAVELS * travel).any(axis=0)
        at_nodes = self._at_nodes(nodes, sharp)
        step = max(1, int(_BYTES_AT_A_TIME / sum(each[0].nbytes for each in at_nodes)))
        for some in (slice(start, start + step) for start in range(0, len(states), step)):
            smooth, spectra = (
                np.tensordot(weights[some], each.view(float), 1).view(complex) for each in at_nodes
            )
            yield from self._solve(states[some], sharp, smooth, spectra)

    def _at_nodes(self, nodes: Array, sharp: Array) -> tuple[Array, Array]:
        """The smooth matrices (node, all or the ground's share, ...), and the spectra of the sharp orders."""
        basis, floquet = self._basis, self._floquet
        wavevectors = floquet.wavevectors(nodes[:, 1:])[:, ~sharp]
        parts = [(basis.short, floquet.kernels(self._stack, nodes[:, :1], wavevectors))]
        if self._ground:
            self._ground.update(basis.moments)
            perfect = floquet.kernels(self._stack.with_perfect_ground, nodes[:, :1], wavevectors)
            parts.append((self._ground, parts[0][1] - perfect))
        smooth = np.empty((len(nodes), len(parts), basis.size, basis.size), complex)
        kept = np.empty((len(nodes), sharp.sum(), floquet.channels, basis.size), complex)
        for node, (k, beta) in enumerate(zip(nodes[:, 0], nodes[:, 1:], strict=True)):
            spectra = floquet.spectra(floquet.transform(beta), basis.moments)
            kept[node] = spectra[sharp]
            for out, (short, kernels) in zip(smooth[node], parts, strict=True):
                out[:] = short.matrix(k, beta) + reaction(spectra[~sharp], kernels[node].astype(np.complex64))
        return smooth, kept

    def _solve(self, states: Array, sharp: Array, smooth: Array, spectra: Array) -> Iterator[CellSample]:
        basis, ks, betas = self._basis, states[:, 0], states[:, 1:]
        orders = _SharpOrders(self._floquet, ks, self._floquet.wavevectors(betas)[:, sharp])
        kernels = orders.kernels(self._stack)
        matrices = smooth[:, 0] + reaction(spectra, kernels) + basis.local_matrices(ks)
        coefficients = basis.solve(matrices, ks, betas)
        spectra = spectra @ coefficients[:, None]
        upward = orders.waves(self._stack, spectra)

        losses = basis.local_losses(ks, coefficients)
        if not self._with_losses:
            losses[:] = np.nan
        elif self._stack != (lossless := self._stack.lossless):
            # The heat is what the loss adds to the power that these currents give up, less what it adds to radiation.
            in_smooth = _given_up(ks, coefficients[:, None].conj().mT @ smooth @ coefficients[:, None])
            in_sharp = _given_up(ks, reaction(spectra, kernels - orders.radiating_kernels(lossless)))
            heat = in_smooth[:, 0] + in_sharp - _power(upward) + _power(orders.waves(lossless, spectra))
            ground = heat * (self._stack.ground is not None)
            if self._ground:
                ground = in_smooth[:, 1] + _power(orders.ground_currents(self._stack, spectra))
            losses[:, SINKS.index("metal")] += ground
            losses[:, SINKS.index("dielectric")] += heat - ground

        s, numbers = (
            scattering(basis.system.space.physics, basis.ports @ coefficients),
            self._floquet.orders[sharp],
        )
        waves = np.stack([upward, 0 * upward], axis=2)
        for n, own in enumerate(orders.propagating):
            yield CellSample(s[n], numbers[own], waves[n, own], losses[n], coefficients[n])


class _SharpOrders:
    """The orders that are evaluated at every point. Arrays are shaped (point, order, ...)."""

    def __init__(self, floquet: FloquetSum, ks: Array, wavevectors: Array) -> None:
        self._floquet, self._wavevectors = floquet, wavevectors
        self._k = np.broadcast_to(ks[:, None], wavevectors.shape[:2])
        self.propagating = np.linalg.norm(wavevectors, axis=2) < self._k
        self._radiating = self._k[self.propagating], wavevectors[self.propagating]

    def kernels(self, stack: Stack) -> Array:
        return self._floquet.kernels(stack, self._k, self._wavevectors)

    def radiating_kernels(self, stack: Stack) -> Array:
        return self._placed(self._floquet.kernels(stack, *self._radiating))

    def waves(self, stack: Stack, spectra: Array) -> Array:
        return self._placed(self._floquet.waves(stack, *self._radiating, spectra[self.propagating]))

    def ground_currents(self, stack: Stack, spectra: Array) -> Array:
        flat = (each.reshape(-1, *each.shape[2:]) for each in (self._k, self._wavevectors, spectra))
        return self._floquet.ground_currents(stack, *flat).reshape(*self._k.shape, 2, -1)

    def _placed(self, values: Array) -> Array:
        """Those of the orders that propagate, among zeros for the others."""
        out = np.zeros((*self._k.shape, *values.shape[1:]), complex)
        out[self.propagating] = values
        return out


def _given_up(ks: Array, reactions: Array) -> Array:
    """The Hermitian form of the watts that currents give up, from their reactions (point, ..., port, port)."""
    return (ETA0 / (4j * ks) * (reactions - reactions.conj().mT).T).T


def _power(amplitudes: Array) -> Array:
    """The Hermitian form (point, port, port) of amplitudes (point, ..., port) in root watts."""
    flat = amplitudes.reshape(len(amplitudes), -1, amplitudes.shape[-1])
    return flat.conj().mT @ flat
