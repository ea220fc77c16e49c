"""Sparse and dense products, shared among the threads."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from patchmom.core.constants import Array
from patchmom.mom.linalg.sparse_kernels import add_rows, add_rows_complex
from patchmom.runtime.threads import parallel_map, spans

Sparse: TypeAlias = sparse.csr_array
Operator = Callable[[Array], Array]

# The multiplications, about half a millisecond's worth, that repay handing them to another thread.
_DENSE_TASK, _SPARSE_TASK = 3e6, 4e5
# A dense product with few columns waits on memory, and takes as long as one with this many.
_LEAST_WIDTH = 12


def scatter(values: ArrayLike, rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]) -> Sparse:
    """A matrix from entries that broadcast against each other. Repeated entries add."""
    data, row, column = (array.ravel() for array in np.broadcast_arrays(values, rows, columns))
    kept = data != 0
    places = row[kept].astype(np.int32), column[kept].astype(np.int32)
    return Sparse((data[kept].astype(float), places), shape=shape)


def compact(matrix: Sparse) -> Sparse:
    """By rows and with 32-bit indices, for a matrix that is kept: SciPy's products and stacks widen them."""
    rows = Sparse(matrix)
    if max(rows.nnz, *rows.shape) >= 2**31:
        return rows
    indices, starts = (each.astype(np.int32, copy=False) for each in (rows.indices, rows.indptr))
    return Sparse((rows.data, indices, starts), shape=rows.shape)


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


def times(matrix: Sparse | Array, columns: Array) -> Array:
    """A real matrix times real or complex columns."""
    if not sparse.issparse(matrix):
        return on_parts(lambda parts: product(matrix, parts), columns)
    if not isinstance(matrix, sparse.csr_array):
        return on_parts(matrix.__matmul__, columns)
    out = np.zeros((matrix.shape[0], columns.shape[1]), np.result_type(float, columns))
    add_times(out, matrix, columns)
    return out


def add_times(target: Array, matrix: Sparse, values: Array) -> None:
    """target += matrix values, along the first axis, in double precision. The target is in C order."""
    width = math.prod(values.shape[1:])
    if (
        matrix.format != "csr"
        or matrix.shape != (len(target), len(values))
        or target.shape[1:] != values.shape[1:]
    ):
        raise ValueError(f"cannot add {matrix!r} times {values.shape} to {target.shape}")
    columns = np.ascontiguousarray(values, target.dtype).reshape(len(values), width)
    out = target.reshape((len(target), width), copy=False)
    if width == 1 and np.iscomplexobj(out):
        add, columns, out = add_rows_complex, columns[:, 0], out[:, 0]
    else:
        add, columns, out = add_rows, columns.view(float), out.view(float)
    starts = matrix.indptr

    def add_entries(entries: slice) -> None:
        first, stop = np.searchsorted(starts, (entries.start, entries.stop))
        add(starts[first : stop + 1], matrix.indices, matrix.data, columns, out[first:stop])

    parallel_map(add_entries, spans(matrix.nnz, matrix.nnz * (width + 1) / _SPARSE_TASK))


def scaled(values: Array, scale: Array | complex) -> Array:
    """A new array, with `scale` along the last axes."""
    out = np.empty(values.shape, np.result_type(values, scale))
    pieces = spans(len(values), 4 * values.size / _SPARSE_TASK)
    parallel_map(lambda rows: np.multiply(values[rows], scale, out=out[rows]), pieces)
    return out


def transformed(matrix: Sparse | Array, values: Array) -> Array:
    """`times` along the first axis of an array of any shape."""
    return times(matrix, values.reshape(len(values), math.prod(values.shape[1:]))).reshape(
        matrix.shape[0], *values.shape[1:]
    )


def product(left: Array, right: Array, out: Array | None = None) -> Array:
    """A dense product, shared among the threads along the longest of its three sides."""
    sides = (*left.shape, right.shape[1])
    work = sides[1] * max(sides[0], _LEAST_WIDTH) * max(sides[2], _LEAST_WIDTH)
    pieces = spans(max(sides), work / _DENSE_TASK)
    if len(pieces) == 1:
        return np.matmul(left, right, out=out)
    if out is None:
        out = np.empty(sides[::2], np.result_type(left, right))
    if sides[0] == max(sides):
        parallel_map(lambda rows: np.matmul(left[rows], right, out=out[rows]), pieces)
    elif sides[2] == max(sides):
        parallel_map(lambda columns: np.matmul(left, right[:, columns], out=out[:, columns]), pieces)
    else:
        out[:] = sum(parallel_map(lambda inner: left[:, inner] @ right[inner], pieces))
    return out
