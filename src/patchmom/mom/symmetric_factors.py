"""Block L D L' of a real or complex symmetric matrix: half the work of LU, nearly all in products.

LAPACK's symmetric factorisation pivots through the whole matrix, and runs at a fraction of that speed. Here the
pivoting stays within each diagonal block. That is safe for an energy, which is positive definite, and for a
passive structure, where every leading block is the system of a smaller one that also radiates.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from patchmom.core.constants import Array
from patchmom.mom.algebra import Operator, on_parts, product
from patchmom.mom.inverses import dense_solver
from patchmom.mom.threads import parallel_map, spans

_PRODUCTS_A_TASK = 1e6


def symmetric_solver(matrix: Array, block: int = 0) -> Operator:
    """The inverse of a matrix, whose lower triangle the factors take over."""
    # Wide blocks suit the products, but each is factorised on one thread.
    block = block or int(np.clip(len(matrix) // 8, 128, 768))
    blocks = [slice(start, min(start + block, len(matrix))) for start in range(0, len(matrix), block)]
    pivots = []
    for number, own in enumerate(blocks):
        pivots.append(dense_solver(matrix[own, own].copy()))
        if own.stop < len(matrix):
            panel = matrix[own.stop :, own].copy()
            below = matrix[own.stop :, own]
            parallel_map(
                partial(_divide, below, pivots[-1]),
                spans(len(panel), len(panel) * block**2 / _PRODUCTS_A_TASK),
            )
            parallel_map(partial(_eliminate, matrix, own, panel), blocks[:number:-1])

    def solve(columns: Array) -> Array:
        values = columns.astype(matrix.dtype, order="C")
        for own in blocks[1:]:
            values[own] -= product(matrix[own, : own.start], values[: own.start])
        for own, pivot in zip(blocks, pivots, strict=True):
            values[own] = pivot(values[own])
        for own in blocks[:0:-1]:
            values[: own.start] -= product(matrix[own, : own.start].T, values[own])
        return values

    return solve if np.iscomplexobj(matrix) else partial(on_parts, solve)


def _divide(below: Array, pivot: Operator, rows: slice) -> None:
    below[rows] = pivot(below[rows].T).T


def _eliminate(matrix: Array, own: slice, panel: Array, rows: slice) -> None:
    matrix[rows, own.stop : rows.stop] -= matrix[rows, own] @ panel[: rows.stop - own.stop].T
