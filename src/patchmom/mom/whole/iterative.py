"""Preconditioned GMRES on a whole structure, in those mirror parities that the drive reaches."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from patchmom.core.constants import Array
from patchmom.mom.basis.space import Space
from patchmom.mom.basis.terms import channel_weights
from patchmom.mom.linalg.inverses import positive_solver
from patchmom.mom.linalg.krylov import Recycled, gmres, norms
from patchmom.mom.linalg.products import Operator, Sparse, compact, times
from patchmom.mom.linalg.symmetric_factors import LEAST_SINGLE_PHASE, block_rows, staircase_solver
from patchmom.mom.whole.system import WholeSystem
from patchmom.runtime.threads import parallel_map

# A restart forgets the resonant modes that a run has found, and a long structure has a hundred of them. So a run
# goes on for as long as its vectors fit in this memory, and takes fewer ports at a time if it must.
KRYLOV_BYTES = 2**30
MOST_STEPS, _LEAST_STEPS = 600, 60
COLUMNS_AT_A_TIME = 8
_MOST_CYCLES = 10
# A cycle that leaves more than this share of the error has stalled.
_STALLED = 0.7
_MOST_TIGHTENING = 0.03
# So many solutions are recycled, and a slow direction for so many steps of a run, up to a limit.
_MOST_SOLUTIONS = 6
_STEPS_A_SLOW_DIRECTION = 2
_LEAST_SLOW, MOST_SLOW = 12, 80
# A parity is taken up once the true residual shows more than rounding errors in it.
_SILENT = 1e-6
# A block larger than this is factorised in single precision, where its cells allow that.
_LEAST_SINGLE_SIZE = 2500

# Gets the count of products so far at this frequency, and the ratio of the residual to its target.
Watch = Callable[[int, float], None]


@dataclass(frozen=True, eq=False)
class Solution:
    """`energy` is that of the preconditioned true `residual`, and `error` its norm relative to the `currents`."""

    currents: Array
    residual: Array
    error: float
    energy: float
    products: int


def factor_type(space: Space, size: int, k: float) -> type:
    """The precision of the dense factors for so many surface unknowns."""
    smallest = np.ptp(space.surface.corners, axis=1).max(axis=1).min()
    return np.complex64 if size > _LEAST_SINGLE_SIZE and k * smallest > LEAST_SINGLE_PHASE else np.complex128


class _Block:
    """The surface or the volume unknowns of one parity, with the preconditioner for them.

    That is a dense factorisation with screened charge for the surface, and the sparse mass matrix for the volume.
    """

    def __init__(self, system: WholeSystem, basis: Sparse, on_surface: bool, energy: Sparse) -> None:
        self._system, self.basis, self.on_surface, self._energy = system, compact(basis), on_surface, energy
        self._inverse: Operator | None = None

    def inverse(self) -> Operator:
        self._inverse = self._inverse or self._factorise()
        return self._inverse

    def _factorise(self) -> Operator:
        system, space, basis = self._system, self._system.space, self.basis
        if not self.on_surface:
            return positive_solver(basis.T @ (self._energy @ basis))
        moments = system.mirrors.split(space.screened_surface_moments @ basis[: space.surface_size])
        rows, kind = block_rows(basis.shape[1]), factor_type(space, basis.shape[1], system.k)
        stairs = system.green.project_stairs(moments, channel_weights(system.k), rows, kind)
        local = Sparse(basis.T @ space.local_matrix(system.k, ("source", "metal", "loads")) @ basis)
        for own, stair in zip(rows, stairs, strict=True):
            entries = local[own, : own.stop].tocoo()
            stair[entries.row, entries.col] += entries.data
        return staircase_solver(stairs)


class _Restriction:
    """The system in the coordinates of some blocks."""

    def __init__(self, system: WholeSystem, blocks: list[_Block], energy: Sparse) -> None:
        self._system, self.blocks = system, blocks
        # The factors take the most memory in the making, so they come before the rest is held.
        self._solvers = parallel_map(_Block.inverse, blocks)
        self.basis = basis = compact(sparse.hstack([block.basis for block in blocks]))
        self._moments = compact(system.mirrors.split(system.space.moments @ basis))
        self._testing = compact(self._moments.T)
        self._terms = [term.restricted(basis) for term in system.space.local_terms]
        self._energy = compact(basis.T @ (energy @ basis))
        self._splits = np.cumsum([block.basis.shape[1] for block in blocks])[:-1]

    def energy(self, columns: Array) -> Array:
        return times(self._energy, columns)

    def precondition(self, residual: Array) -> Array:
        parts = zip(self._solvers, np.split(residual, self._splits), strict=True)
        return np.concatenate(parallel_map(lambda pair: pair[0](pair[1]), parts), dtype=complex)

    def preconditioned(self, columns: Array) -> Array:
        k, count = self._system.k, columns.shape[1]
        potentials = self._system.green.times(times(self._moments, columns).reshape(-1, 4 * count))
        product = times(self._testing, (potentials * np.repeat(channel_weights(k), count)).reshape(-1, count))
        for term in self._terms:
            term.add_product(product, term.coefficient(k), columns)
        return self.precondition(product)


class IterativeSolver:
    """Its preconditioner is made at the system's wavenumber when first needed, and serves those near it."""

    def __init__(self, system: WholeSystem, watch: Watch) -> None:
        self._system, space, self._watch = system, system.space, watch
        self._energy = compact(space.surface_energy(system.k) + space.volume_energy())
        self._scale = self._energy.diagonal()[:, None] ** -0.5
        self._blocks: list[_Block] = []
        # The volume's factors take the most memory in the making, so they come before the others are held.
        for on_surface, chosen in (
            (False, slice(space.surface_size, None)),
            (True, slice(space.surface_size)),
        ):
            embedding = sparse.eye_array(space.size, format="csc")[:, chosen]
            if embedding.shape[1]:
                bases = system.mirrors.parity_bases(
                    space.anchor[chosen], space.direction[chosen], on_surface * space.surface.probes
                )
                self._blocks += [
                    _Block(system, embedding @ basis, on_surface, self._energy) for basis in bases
                ]
        self._active: _Restriction | None = None
        # In the coordinates of the active blocks.
        self._slow = np.zeros((0, 0), complex)
        self._longest_run = 0
        self._tightening = 1.0

    def solve(
        self,
        drive: Array,
        tolerance: float,
        guess: Array | None = None,
        similar: Sequence[Array] = (),
        excess: Callable[[Array, Array], float] = lambda currents, residual: 0.0,
    ) -> Solution:
        """`similar` holds solutions of other systems, from the most alike to the least.

        `excess` is the caller's own measure of the error, over what it allows. The iteration goes beyond
        `tolerance` to bring that below one.
        """
        currents = np.zeros(drive.shape, complex) if guess is None else guess.copy()
        if self._active is None:
            # A probe is a block of its own; one product shows where its current leads.
            reached = self._system.times(self._scale**2 * drive)
            self._take_up(reached, reached)
        products, before = 0, np.inf
        # What the last system needed, the next is likely to. Aiming for it at once saves a restart.
        aim = tolerance * self._tightening
        for cycle in range(_MOST_CYCLES + 1):
            residual = drive - self._system.times(currents) if currents.any() else drive
            previous = self._active
            active = self._take_up(residual, abs(drive) + abs(times(self._energy, currents)))
            step = active.precondition(times(active.basis.T, residual))
            sizes = norms(active.energy, times(active.basis.T, currents))
            steps = norms(active.energy, step)
            error = float((steps / (sizes + 1e-100)).max())
            if error <= tolerance:
                over = excess(currents, residual)
                aim = min(tolerance, error / (2 * over + 1e-100))
                self._tightening = max(aim / tolerance, _MOST_TIGHTENING)
                if over <= 1:
                    break
            if cycle == _MOST_CYCLES or (cycle > 1 and active is previous and error > _STALLED * before):
                break
            before = error if active is previous else np.inf
            recycled = self._recycled(active, similar, currents)
            products += self._correct(currents, step, 0.8 * aim, sizes, recycled, products)
            # The next cycle's directions need the room.
            del recycled
        return Solution(currents, residual, error, float(steps.max() ** 2), products)

    def _correct(
        self, currents: Array, step: Array, aim: float, sizes: Array, recycled: Recycled | None, done: int
    ) -> int:
        """Run GMRES on every column, add its corrections to `currents`, and return the count of products."""
        assert self._active is not None
        active, products, start = self._active, 0, 0
        vectors = KRYLOV_BYTES // (16 * len(step))
        while start < step.shape[1]:
            width = int(np.clip(vectors // max(2 * self._longest_run, _LEAST_STEPS), 1, COLUMNS_AT_A_TIME))
            some = slice(start, min(start + width, step.shape[1]))
            run = gmres(
                active.preconditioned,
                step[:, some],
                active.energy,
                aim * sizes[some],
                aim,
                min(max(vectors // (some.stop - start), _LEAST_STEPS), MOST_STEPS),
                recycled,
                lambda count, over, done=done + products: self._watch(done + count, over),  # type: ignore[misc]
            )
            currents[:, some] += times(active.basis, run.corrections)
            products, start = products + run.products, some.stop
            self._longest_run = max(self._longest_run, run.products)
            room = min(max(self._longest_run // _STEPS_A_SLOW_DIRECTION, _LEAST_SLOW), MOST_SLOW)
            if wanted := min(room - self._slow.shape[1], run.products // _STEPS_A_SLOW_DIRECTION):
                self._slow = np.c_[self._slow, run.slow(wanted)]
            del run
        return products

    def _recycled(self, active: _Restriction, similar: Sequence[Array], currents: Array) -> Recycled | None:
        solutions = np.hstack([currents, *similar[:_MOST_SOLUTIONS]])
        solutions = times(active.basis.T, solutions[:, solutions.any(axis=0)][:, :_MOST_SOLUTIONS])
        if not self._slow.size + solutions.size:
            return None
        return Recycled(active.preconditioned, active.energy, np.c_[self._slow, solutions])

    def _take_up(self, residual: Array, typical: Array) -> _Restriction:
        """Add the blocks in which the residual is not negligible beside `typical` terms of the same equations."""
        known, scaled = self._active.blocks if self._active else [], self._scale * residual
        surface, volume = np.split(self._scale * typical, [self._system.space.surface_size])
        floors = _SILENT * np.linalg.norm(volume), _SILENT * np.linalg.norm(surface)
        blocks = [
            block
            for block in self._blocks
            if block in known or np.linalg.norm(times(block.basis.T, scaled)) > floors[block.on_surface]
        ]
        if self._active is None or blocks != known:
            before = self._active.basis if self._active else Sparse((len(residual), 0))
            self._active = _Restriction(self._system, blocks, self._energy)
            self._slow = times(Sparse(self._active.basis.T @ before), self._slow)
        return self._active
