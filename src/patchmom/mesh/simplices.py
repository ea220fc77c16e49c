"""Edges, faces and sizes of triangles and tetrahedra given by vertex numbers."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from patchmom.core.constants import Array
from patchmom.mesh.topology import find_rows, number_rows


def parts(cells: Array, size: int) -> Array:
    """The edges (`size` 2) or faces (3) of each cell, shaped (cell, part, size), vertices rising."""
    return np.sort(cells[:, list(combinations(range(cells.shape[1]), size))], axis=2)


def distinct(rows: Array) -> tuple[Array, Array, Array]:
    """The different rows in rising order, which of them each row is, and how often each occurs."""
    flat = rows.reshape(-1, rows.shape[-1])
    first, which = number_rows(flat)
    return flat[first], which.reshape(rows.shape[:-1]), np.bincount(which)


def find(cells: Array, table: Array) -> Array:
    """The place in `table` of each of `cells`, in whatever order its vertices are, or -1."""
    return find_rows(np.sort(cells, axis=1), np.sort(table, axis=1))


def skin(tetrahedra: Array) -> Array:
    """The faces that belong to one tetrahedron only."""
    faces, _, counts = distinct(parts(tetrahedra, 3))
    return faces[counts == 1]


def edge_lengths(vertices: Array, cells: Array) -> Array:
    ends = vertices[parts(cells, 2)]
    return np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2)


def area_vectors(corners: Array) -> Array:
    """Normals as long as the areas of triangles whose `corners` are shaped (..., 3, 3)."""
    return np.cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]) / 2


def signed_volumes(vertices: Array, tetrahedra: Array) -> Array:
    return np.linalg.det(vertices[tetrahedra[:, 1:]] - vertices[tetrahedra[:, :1]]) / 6


def right_handed(vertices: Array, tetrahedra: Array) -> Array:
    return np.where(
        signed_volumes(vertices, tetrahedra)[:, None] < 0, tetrahedra[:, [0, 1, 3, 2]], tetrahedra
    )


def segment_distances(points: Array, starts: Array, ends: Array) -> Array:
    along, reach = ends - starts, points - starts
    share = np.clip(np.vecdot(reach, along) / np.vecdot(along, along), 0, 1)
    return np.linalg.norm(reach - share[..., None] * along, axis=-1)
