"""GMRES for many right-hand sides in step, in a physical norm.

SciPy's takes one side at a time, which would read the dense matrix once for each, and knows only the plain
2-norm, which on graded meshes weighs the slivers far above the rest.
"""

from __future__ import annotations

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.algebra import Operator


def norms(energy: Operator, columns: Array) -> Array:
    return np.sqrt(abs(np.einsum("nc,nc->c", columns.conj(), energy(columns))))


def gmres(
    operator: Operator, residual: Array, energy: Operator, targets: Array, relative: float, steps: int
) -> tuple[Array, int]:
    """Corrections x that shrink the energy norm of each column of `residual` - operator(x).

    `operator` and `residual` are already preconditioned. A column is done at its entry of `targets`, or at
    `relative` times its correction. Also returns the number of products made.
    """
    size, count = residual.shape
    basis, duals = np.empty((2, count, steps + 1, size), complex)
    hessenberg = np.zeros((count, steps + 1, steps), complex)
    corrections = np.zeros((count, size), complex)

    def extend(columns: Array, fresh: Array, step: int) -> Array:
        """Orthonormalise against the first `step` vectors, and return the coefficients."""
        overlaps = np.zeros((len(columns), step + 1), complex)
        for place, column in enumerate(columns):
            overlaps[place, :step] = duals[column, :step] @ fresh[:, place]
            fresh[:, place] -= overlaps[place, :step] @ basis[column, :step]
        weighted = energy(fresh).conj()
        overlaps[:, step] = lengths = np.sqrt(abs(np.einsum("nc,nc->c", weighted, fresh))) + 1e-300
        basis[columns, step], duals[columns, step] = (fresh / lengths).T, (weighted / lengths).T
        return overlaps

    start = extend(np.arange(count), residual.copy(), 0)[:, 0].real
    active, step = np.flatnonzero(start > targets), 0
    while len(active) and step < steps:
        fresh = operator(np.ascontiguousarray(basis[active, step].T))
        hessenberg[active, : step + 2, step] = extend(active, fresh, step + 1)
        step += 1
        unfinished = []
        for column in active:
            matrix, wanted = hessenberg[column, : step + 1, :step], start[column] * np.eye(step + 1)[0]
            mix = np.linalg.lstsq(matrix, wanted)[0]
            target = max(targets[column], relative * np.linalg.norm(mix))
            if np.linalg.norm(wanted - matrix @ mix) > target and step < steps:
                unfinished.append(column)
            else:
                corrections[column] = mix @ basis[column, :step]
        active = np.array(unfinished, int)
    return corrections.T, step
