"""Small idioms of linear algebra that the solver uses throughout."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import splu

from patchmom.core.constants import Array
from patchmom.mom.matrix_kernels import solve_factored, solve_factored_complex
from patchmom.mom.threads import blas_threads, parallel_map, thread_count

Sparse: TypeAlias = sparse.csr_array
Operator = Callable[[Array], Array]

_LEAST_THREADED_SIZE = 1200
_LEAST_THREADED_WORK = 5e6
_COLUMNS_A_GROUP = 32


def scatter(values: ArrayLike, rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]) -> Sparse:
    """A matrix from entries that broadcast against each other. Repeated entries add."""
    data, row, column = (array.ravel() for array in np.broadcast_arrays(values, rows, columns))
    kept = data != 0
    places = row[kept].astype(np.int32), column[kept].astype(np.int32)
    return Sparse((data[kept].astype(float), places), shape=shape)


def block_diagonal(blocks: Array) -> Sparse:
    """From dense blocks shaped (block, row, column)."""
    count, rows, columns = blocks.shape
    shape = (count * rows, count * columns)
    matrix = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1)), shape=shape).tocsr()
    matrix.eliminate_zeros()
    return matrix


def on_parts(operator: Operator, columns: Array) -> Array:
    """Apply a real operator to complex columns, without promoting the operator to complex."""
    if not np.iscomplexobj(columns):
        return operator(columns)
    parts = np.ascontiguousarray(operator(np.ascontiguousarray(columns).view(columns.real.dtype)))
    return parts.view(np.result_type(parts, np.complex64))


def by_columns(operator: Operator, columns: Array) -> Array:
    """Share the columns among the threads, in groups narrow enough to stay in the cache."""
    groups = thread_count() * -(-columns.shape[1] // (_COLUMNS_A_GROUP * thread_count()))
    if groups < 2 or columns.shape[1] < 4:
        return operator(columns)
    return np.concatenate(
        parallel_map(operator, np.array_split(columns, min(groups, columns.shape[1]), axis=1)), axis=1
    )


def times(matrix: Sparse | Array, columns: Array) -> Array:
    """A real matrix times real or complex columns."""
    if not sparse.issparse(matrix):
        return on_parts(lambda parts: product(matrix, parts), columns)
    if columns.shape[1] == 1 and np.iscomplexobj(columns):
        # SciPy's product with one vector, twice, is quicker than its product with two.
        return (matrix @ columns.real[:, 0] + 1j * (matrix @ columns.imag[:, 0]))[:, None]
    if matrix.size * columns.shape[1] < _LEAST_THREADED_WORK / 20:
        return on_parts(matrix.__matmul__, columns)
    return on_parts(lambda parts: by_columns(matrix.__matmul__, parts), columns)


def transformed(matrix: Sparse | Array, values: Array) -> Array:
    """`times` along the first axis of an array of any shape."""
    return times(matrix, values.reshape(len(values), math.prod(values.shape[1:]))).reshape(
        matrix.shape[0], *values.shape[1:]
    )


def product(left: Array, right: Array) -> Array:
    """A dense product, with its rows shared among the threads."""
    if left.size * right.shape[1] < _LEAST_THREADED_WORK or thread_count() == 1:
        return left @ right
    out = np.empty((len(left), right.shape[1]), np.result_type(left, right))
    stops = np.linspace(0, len(left), thread_count() + 1).astype(int)
    parallel_map(lambda rows: np.matmul(left[rows], right, out=out[rows]), map(slice, stops, stops[1:]))
    return out


def positive_solver(matrix: Sparse) -> Operator:
    """The inverse of a sparse, real, positive definite matrix."""
    if not matrix.shape[0]:
        return np.copy
    factors = splu(
        sparse.csc_array(matrix),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    # SuperLU's own solve takes the columns one by one, and reads both factors though they are transposes.
    lower, order = sparse.tril(factors.L, -1, format="csc"), np.argsort(factors.perm_c)
    arguments = (
        lower.indptr.astype(np.uint64),
        lower.indices.astype(np.uint32),
        lower.data,
        factors.U.diagonal(),
    )

    def solve_with(substitute: Callable[..., None], values: Array) -> Array:
        permuted, solution = np.ascontiguousarray(values[order]), np.empty_like(values)
        substitute(*arguments, permuted)
        solution[order] = permuted
        return solution

    def solve(columns: Array) -> Array:
        if columns.shape[1] == 1 and np.iscomplexobj(columns):
            return solve_with(solve_factored_complex, columns[:, 0])[:, None]
        return on_parts(partial(by_columns, partial(solve_with, solve_factored)), columns)

    return solve


def dense_solver(matrix: Array) -> Operator:
    """The inverse of a matrix, whose storage the factors take over."""
    if not len(matrix):
        return np.copy
    with _threads_if(len(matrix) > _LEAST_THREADED_SIZE):
        # The transpose is in LAPACK's order, so it needs no copy.
        factors = lu_factor(matrix.T, overwrite_a=True, check_finite=False)

    def solve(columns: Array) -> Array:
        with _threads_if(columns.size > _LEAST_THREADED_SIZE**2):
            return lu_solve(factors, columns.astype(matrix.dtype), trans=1, check_finite=False)

    return solve if np.iscomplexobj(matrix) else lambda columns: on_parts(solve, columns)


def _threads_if(worthwhile: bool) -> AbstractContextManager[None]:
    return blas_threads(thread_count()) if worthwhile else nullcontext()
