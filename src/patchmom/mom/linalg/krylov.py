"""GMRES for many right-hand sides in step, in a physical norm.

SciPy's takes one side at a time, which would read the dense matrix once for each, and knows only the plain
2-norm, which on graded meshes weighs the slivers far above the rest.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eig, solve_triangular

from patchmom.core.constants import Array
from patchmom.mom.linalg.products import Operator

_LEAST_INDEPENDENCE = 1e-4
# This bounds the working memory of a product.
_IMAGES_AT_A_TIME = 12
# A vector that is further than this from orthogonal to those before it is orthogonalised again.
_MOST_DRIFT = 1e-5


def norms(energy: Operator, columns: Array) -> Array:
    return np.sqrt(abs(np.einsum("nc,nc->c", columns.conj(), energy(columns))))


class Recycled:
    """Directions that are known to matter: solutions at other frequencies, and the slow ones of earlier runs.

    GMRES needs ten steps or more to find a resonant mode, and as many again after each restart. Given these, it
    searches only for what they cannot supply (de Sturler's GCRO).
    """

    def __init__(self, operator: Operator, energy: Operator, directions: Array) -> None:
        # Each name is bound anew at once, so that no more than four such arrays are held at a time.
        directions = directions @ _orthonormalising(directions, energy(directions), rescaled=True)
        images, count = np.empty_like(directions), directions.shape[1]
        for some in np.array_split(np.arange(count), -(-count // _IMAGES_AT_A_TIME)):
            images[:, some] = operator(np.ascontiguousarray(directions[:, some]))
        weighted = energy(images)
        change = _orthonormalising(images, weighted).T
        self.directions = directions = change @ directions.T
        self.images = images = change @ images.T
        self._duals = change @ weighted.T
        np.conjugate(self._duals, out=self._duals)

    def remove(self, columns: Array) -> Array:
        """Take the images of the directions out of the columns, in place, and return how much there was of each."""
        shares = self._duals @ columns
        columns -= self.images.T @ shares
        return shares


@dataclass(frozen=True, eq=False)
class Run:
    """`slow(n)` gives, as columns, the n directions that held the run up most. It keeps the run's memory alive."""

    corrections: Array
    products: int
    slow: Callable[[int], Array]


class _LeastSquares:
    """The least of |start e1 - H y|, for a Hessenberg matrix H that grows by columns. Rotations keep it triangular."""

    def __init__(self, start: float, steps: int) -> None:
        self.hessenberg = np.zeros((steps + 1, steps), complex)
        self._triangle = np.zeros((steps, steps), complex)
        self._rotations = np.eye(steps + 1, dtype=complex)
        self._start = start

    def add(self, column: Array) -> tuple[Array, float]:
        """Append a column, and return y and the least residual."""
        size = len(column) - 1
        self.hessenberg[: size + 1, size - 1] = column
        rotated = self._rotations[: size + 1, : size + 1] @ column
        upper, lower = rotated[-2:]
        length = np.hypot(abs(upper), abs(lower))
        last_two = self._rotations[size - 1 : size + 1]
        last_two[:] = np.array([[upper.conj(), lower.conj()], [-lower, upper]]) / length @ last_two
        self._triangle[:size, size - 1] = np.r_[rotated[:-2], length]
        wanted = self._start * self._rotations[: size + 1, 0]
        mix = solve_triangular(self._triangle[:size, :size], wanted[:-1], check_finite=False)
        return mix, abs(wanted[-1])


def gmres(
    operator: Operator,
    residual: Array,
    energy: Operator,
    targets: Array,
    relative: float,
    steps: int,
    recycled: Recycled | None = None,
    watch: Callable[[int, float], None] = lambda step, excess: None,
) -> Run:
    """Corrections x that shrink the energy norm of each column of `residual` - operator(x).

    `operator` and `residual` are already preconditioned. A column is done at its entry of `targets`, or at
    `relative` times its correction. After each step, `watch` gets its number and the largest ratio of a residual
    to its target. A run holds one vector a column and step.
    """
    size, count = residual.shape
    known = recycled.directions if recycled else np.zeros((0, size))
    basis = np.empty((count, steps + 1, size), complex)
    # Step 0 is the residual. Later steps are the images of the basis.
    removed = np.zeros((count, len(known), steps + 1), complex)
    sums = np.tile(recycled.images.sum(axis=0) if recycled else np.zeros(size, complex), (count, 1))

    def extend(columns: Array, fresh: Array, step: int) -> Array:
        """Orthonormalise against the first `step` vectors, and return the coefficients."""
        overlaps = np.zeros((len(columns), step + 1), complex)
        for _ in range(2):
            if recycled:
                removed[columns, :, step] += recycled.remove(fresh).T
            weighted = energy(fresh).conj()
            for place, column in enumerate(columns):
                shares = (basis[column, :step] @ weighted[:, place]).conj()
                fresh[:, place] -= shares @ basis[column, :step]
                overlaps[place, :step] += shares
            # Rounding can grow from step to step until it stalls the run. One overlap with the sum of all shows it.
            weighted = energy(fresh).conj()
            lengths = np.sqrt(abs(np.einsum("nc,nc->c", fresh, weighted))) + 1e-300
            if (abs(np.einsum("cn,nc->c", sums[columns], weighted)) <= _MOST_DRIFT * lengths).all():
                break
        overlaps[:, step] = lengths
        basis[columns, step] = (fresh / lengths).T
        sums[columns] += basis[columns, step]
        return overlaps

    def searched(column: int, mix: Array) -> Array:
        step = mix.shape[-1]
        return mix @ basis[column, :step] - mix @ removed[column, :, 1 : step + 1].T @ known

    start = extend(np.arange(count), residual.copy(), 0)[:, 0].real
    problems = [_LeastSquares(length, steps) for length in start]
    corrections = removed[:, :, 0] @ known
    active, step, last = np.flatnonzero(start > targets), 0, 0
    while len(active) and step < steps:
        fresh = operator(np.ascontiguousarray(basis[active, step].T))
        step, last = step + 1, int(active[0])
        excesses = np.zeros(len(active))
        for place, overlaps in enumerate(extend(active, fresh, step)):
            column = int(active[place])
            mix, left = problems[column].add(overlaps)
            excesses[place] = left / max(targets[column], relative * np.linalg.norm(mix))
            if not excesses[place] > 1 or step == steps:
                corrections[column] += searched(column, mix)
        watch(step, float(excesses.max()))
        active = active[excesses > 1]

    def slow(most: int) -> Array:
        return searched(last, _outliers(problems[last].hessenberg[: step + 1, :step])[:most]).T

    return Run(corrections.T, step, slow)


def _outliers(hessenberg: Array) -> Array:
    """The harmonic Ritz vectors, as rows, by how far their values lie from one on a logarithmic scale.

    A resonance of the structure gives a small value, and one of the preconditioner a large one.
    """
    values, vectors = eig(hessenberg.conj().T @ hessenberg, hessenberg[:-1].conj().T)
    return vectors.T[np.argsort(-abs(np.log(values)))]


def _orthonormalising(columns: Array, weighted: Array, *, rescaled: bool = False) -> Array:
    """The mixtures of the columns that are orthonormal, without those that are nearly null.

    If `rescaled`, that is judged as if all columns were of one size.
    """
    overlaps = columns.conj().T @ weighted
    scales = 1 / (np.sqrt(abs(overlaps.diagonal())) + 1e-150) if rescaled else np.ones(len(overlaps))
    values, vectors = np.linalg.eigh(scales[:, None] * overlaps * scales)
    kept = values > _LEAST_INDEPENDENCE**2 * values.max(initial=0)
    return scales[:, None] * vectors[:, kept] / np.sqrt(values[kept])
