"""Which points coincide, and which cells share a side."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from patchmom.core.constants import Array


def merge_points(points: Array, tolerance: float) -> tuple[Array, Array]:
    """The distinct points in order of first appearance, and the new number of each old point."""
    pairs = KDTree(points).query_pairs(tolerance, output_type="ndarray")
    labels = connected_groups(len(points), pairs)
    first, numbers = np.unique(labels, return_index=True, return_inverse=True)[1:]
    return points[first], numbers


def connected_groups(count: int, pairs: Array) -> Array:
    """A label for each of `count` items, equal where a chain of `pairs` (n, 2) joins them."""
    if not len(pairs):
        return np.arange(count)
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    return connected_components(links, directed=False)[1]


def other_corners(corners: int) -> Array:
    """Row i lists the corners of the side opposite corner i."""
    return np.array([[j for j in range(corners) if j != i] for i in range(corners)])


def sides(cells: Array) -> Array:
    """Vertex numbers of every side; row (corners * cell + i) is opposite corner i of that cell."""
    corners = cells.shape[1]
    return cells[:, other_corners(corners)].reshape(-1, corners - 1)


def number_rows(rows: Array) -> tuple[Array, Array]:
    """The index of one row of each distinct kind, and the kind of every row."""
    order = np.lexsort(rows.T[::-1])
    starts = np.r_[np.ones(min(len(rows), 1), bool), (np.diff(rows[order], axis=0) != 0).any(axis=1)]
    kinds = np.empty(len(rows), int)
    kinds[order] = np.cumsum(starts) - 1
    return order[starts], kinds


def find_rows(rows: Array, table: Array) -> Array:
    """The index in `table` of each row, or -1."""
    first, kinds = number_rows(np.r_[table, rows])
    found = first[kinds[len(table) :]]
    return np.where(found < len(table), found, -1)
