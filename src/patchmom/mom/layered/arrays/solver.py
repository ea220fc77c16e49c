"""All ports of an array on an infinite board, in macro functions that are found anew at each frequency.

A large array learns its functions a neighbourhood at a time, and each copy keeps the few that it needs.
Whatever its size, the whole array is then checked against the full mesh, and gains functions until it passes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from patchmom.core.constants import ETA0, Array, wavenumber
from patchmom.mom.basis.terms import SINKS
from patchmom.mom.layered.arrays.emitter import ArrayEmitter
from patchmom.mom.layered.arrays.macro import Basis, LonePiece, MacroSolution, macro_matrix, stack_times
from patchmom.mom.layered.arrays.mutual import Levels, Mutual
from patchmom.mom.layered.arrays.points import PointKernels
from patchmom.mom.layered.arrays.space import ArraySpace
from patchmom.mom.layered.arrays.tailoring import Neighbourhoods
from patchmom.mom.layered.radiation import loss_steps, radiation_changes
from patchmom.mom.layered.system import LayeredSystem
from patchmom.mom.linalg.products import product, times
from patchmom.mom.sweep import Sample, Shown

# Pieces answer the residual as if they stood alone, so the true error can be this many times the measured one.
_SAFETY = 1.5
# The skeletons' relative error, as a share of the tolerance on S.
SKELETON_PER_TOLERANCE = 0.05
# A small array is solved to this share of the tolerance, because the error in a pattern is only the root of that in S.
_SMALL_SHARE = 0.1
# The crowded parts of a large one are solved to the first share, and then every neighbourhood to the second.
_TRAINED_SHARE, _NEARBY_SHARE = 0.1, 0.25
# What each copy leaves out of its kind's functions may add this share.
_TAILORED_SHARE = 0.08
# So many functions cost little to factorise, and are all kept.
CHEAP_FUNCTIONS = 2000
# Another round is dear, so one aims this many times lower than it must.
_OVERSHOOT = 4
MOST_TRAINING_COPIES = 48
_MOST_ROUNDS = 40


class ArraySolver:
    """`tolerance` is the error allowed in S. The macro matrix never has more than `most_functions` rows.

    `watch` gets the count of functions after each round on the whole array.
    """

    def __init__(
        self,
        space: ArraySpace,
        band: Sequence[float],
        tolerance: float,
        most_functions: int,
        watch: Callable[[int], None] = lambda functions: None,
    ) -> None:
        self._space, self._tolerance, self._most, self._watch = space, tolerance, most_functions, watch
        self._systems = [LayeredSystem(each.space, band[0], band[-1], undriven=True) for each in space.kinds]
        self._levels = Levels(space, band[0], band[-1], SKELETON_PER_TOLERANCE * tolerance)
        self._whole = Mutual(self._levels)
        self._parts: tuple[Neighbourhoods, Mutual] | None = None
        if space.starts[-1] > MOST_TRAINING_COPIES:
            near = Neighbourhoods(self._levels)
            self._parts = near, Mutual(self._levels, _crowded_copies(space, self._levels.gaps, near.nearest))
        self._emitter = ArrayEmitter(space, band[-1])
        self.emitters = [self._emitter.whole]

    def sample(self, frequency: float, blend: Mapping[float, complex], shown: Shown | None = None) -> Sample:
        """Drive each port in turn. With `shown`, its currents and the losses are found too."""
        k = wavenumber(frequency)
        kernels = self._levels.kernels(self._space.stack, k)
        bases = [Basis.of_ports(LonePiece(system, k)) for system in self._systems]
        aim = _SMALL_SHARE * self._tolerance
        if self._parts:
            bases = self._tailored(*self._parts, kernels, bases, k)
            aim = (1 - SKELETON_PER_TOLERANCE) * self._tolerance
        solution, error = self._converge(self._whole, kernels, bases, k, aim)
        error += SKELETON_PER_TOLERANCE * self._tolerance
        coefficients = self._emitter.gather(solution.bases, solution.amounts)
        sample = Sample(frequency, solution.s, coefficients, error, converged=error <= self._tolerance)
        if shown is None:
            return sample
        losses = self._losses(solution, k, coefficients)
        return replace(sample, losses=losses, currents=self._currents(solution, shown(solution.s)))

    def _tailored(
        self, near: Neighbourhoods, crowded: Mutual, kernels: PointKernels, bases: list[Basis], k: float
    ) -> list[Basis]:
        def solve(part: Mutual, known: list[Basis]) -> MacroSolution:
            return self._converge(part, kernels, known, k, _NEARBY_SHARE * self._tolerance)[0]

        bases = self._converge(crowded, kernels, bases, k, _TRAINED_SHARE * self._tolerance)[0].bases
        return near.tailored(
            solve, bases, k, _TAILORED_SHARE * self._tolerance, (CHEAP_FUNCTIONS, self._most)
        )

    def _converge(
        self, mutual: Mutual, kernels: PointKernels, bases: list[Basis], k: float, aim: float
    ) -> tuple[MacroSolution, float]:
        """Add functions until the error in S is under `aim`, or is within the tolerance and has stopped falling."""
        errors = [math.inf]
        while True:
            solution = MacroSolution(mutual, kernels, bases, k)
            measured, missing = solution.check()
            errors.append(_SAFETY * measured)
            if mutual is self._whole:
                self._watch(len(solution.flat))
            has_stalled = errors[-2] < errors[-1] < self._tolerance / 2
            if not errors[-1] > aim or has_stalled or len(errors) > _MOST_ROUNDS:
                return solution, errors[-1]
            bases = solution.enriched(missing, aim / errors[-1] / _OVERSHOOT)
            if not len(solution.flat) < _functions(mutual.space, bases) <= self._most:
                return solution, errors[-1]
            # The next matrix needs the room.
            del solution, missing

    def _losses(self, solution: MacroSolution, k: float, coefficients: Array) -> Array:
        forms = np.zeros((len(SINKS), *solution.s.shape), complex)
        for copies, basis, amounts in zip(self._space.kinds, solution.bases, solution.amounts, strict=True):
            flat = amounts.reshape(-1, amounts.shape[2])
            for form, own in zip(forms, copies.space.losses(k, basis.functions), strict=True):
                if own.any():
                    form += product(
                        flat.conj().T, (basis.on_copies(own).astype(flat.dtype) @ amounts).reshape(flat.shape)
                    )
        steps, flat = loss_steps(self._space.stack), solution.flat
        changes = radiation_changes(self.emitters[0], coefficients, k, steps)
        for sink, (lossy, better) in steps.items():
            own_blocks = []
            for system, basis in zip(self._systems, solution.bases, strict=True):
                system.fill(system.tables(lossy, k) - system.tables(better, k))
                own_blocks.append(basis.functions.T @ stack_times(system, basis.functions).imag)
            kernels = self._levels.kernels(lossy, k, less=better)
            resistance = macro_matrix(self._whole, kernels, solution.bases, own_blocks, flat.real.dtype.type)
            given_up = ETA0 / (2 * k) * product(flat.conj().T, times(resistance, flat))
            forms[SINKS.index(sink)] += (given_up + given_up.conj().T) / 2 - changes[sink]
            del resistance
        return forms

    def _currents(self, solution: MacroSolution, shown: Array) -> Array:
        parts = []
        for copies, basis, amounts in zip(self._space.kinds, solution.bases, solution.amounts, strict=True):
            driven = basis.mixing @ (amounts @ shown[:, None].astype(amounts.dtype))
            own = copies.space.metal_currents(basis.functions @ driven[..., 0].T)
            by_copy = np.moveaxis(own, -1, 0).astype(complex)
            by_copy[..., :2] = by_copy[..., :2] @ copies.turns.mT[:, None]
            parts.append(by_copy.reshape(-1, 3, 3))
        return np.concatenate(parts)


def _functions(space: ArraySpace, bases: Sequence[Basis]) -> int:
    return sum(len(copies) * basis.size for copies, basis in zip(space.kinds, bases, strict=True))


def _crowded_copies(space: ArraySpace, gaps: Array, nearest: Array) -> Array:
    """The most crowded copy of each kind, then the most crowded of the rest, each with its nearest neighbours."""
    apart = gaps + np.diag(np.full(len(gaps), np.inf))
    crowding = (1 / (apart + 1e-3 * gaps.max()) ** 2).sum(axis=1)
    firsts = [
        start + crowding[start:stop].argmax()
        for start, stop in zip(space.starts, space.starts[1:], strict=False)
    ]
    chosen = set(firsts)
    for number, seed in enumerate([*firsts, *np.argsort(-crowding, kind="stable")]):
        is_new = number < len(firsts) or seed not in chosen
        if is_new and len(chosen) + nearest.shape[1] <= MOST_TRAINING_COPIES:
            chosen |= set(nearest[seed])
    return np.array(sorted(chosen))
