"""Uniform refinement: every edge is halved, and the shape stays as it is."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from patchmom.core.constants import Array
from patchmom.mesh import simplices
from patchmom.mesh.model import BandGap, EdgeGap, Mesh, Probe, Terminal

# A cell's corners come first, and then the middles of its edges (0, 1), (0, 2), ... in rising order.
_QUARTERS = [[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]]
_TIPS = [[0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3]]
# The octahedron between the tips has three diagonals, each with a ring of four nodes round it.
_DIAGONALS = {(4, 9): (5, 6, 8, 7), (5, 8): (4, 7, 9, 6), (6, 7): (4, 5, 9, 8)}
_CORES = [[[*axis, ring[n - 1], ring[n]] for n in range(4)] for axis, ring in _DIAGONALS.items()]


def subdivide(mesh: Mesh) -> Mesh:
    """Four triangles for each triangle and eight tetrahedra for each tetrahedron, with the same terminals."""
    strips = [terminal.faces for terminal in mesh.terminals if isinstance(terminal, Probe)]
    every_edge = [
        simplices.parts(cells, 2).reshape(-1, 2) for cells in (mesh.triangles, mesh.tetrahedra, *strips)
    ]
    edges = simplices.distinct(np.vstack(every_edge))[0]
    vertices = np.vstack([mesh.vertices, mesh.vertices[edges].mean(axis=1)])

    def with_middles(cells: Array) -> Array:
        own = simplices.parts(cells, 2)
        middles = len(mesh.vertices) + simplices.find(own.reshape(-1, 2), edges)
        return np.hstack([cells, middles.reshape(own.shape[:2])])

    triangles = with_middles(mesh.triangles)[:, _QUARTERS]

    def refined(terminal: Terminal) -> Terminal:
        if isinstance(terminal, Probe):
            return replace(terminal, faces=with_middles(terminal.faces)[:, _QUARTERS].reshape(-1, 3))
        if isinstance(terminal, BandGap):
            return replace(terminal, triangles=(4 * terminal.triangles[:, None] + np.arange(4)).ravel())
        halves = with_middles(terminal.edges)[:, [[0, 2], [2, 1]]].reshape(-1, 2)
        parents = np.repeat(terminal.triangles, 2)
        # Half an edge belongs to the quarter at its old end, and quarter i lies at corner i.
        corner = np.argmax(mesh.triangles[parents] == terminal.edges.reshape(-1, 1), axis=1)
        return EdgeGap(terminal.name, halves, 4 * parents + corner)

    return Mesh(
        vertices=vertices,
        triangles=triangles.reshape(-1, 3),
        tetrahedra=_eighths(vertices, with_middles(mesh.tetrahedra)),
        regions=np.repeat(mesh.regions, 8),
        region_names=mesh.region_names,
        terminals=tuple(map(refined, mesh.terminals)),
    )


def _eighths(vertices: Array, nodes: Array) -> Array:
    """Cutting along the shortest diagonal keeps the cells from flattening level after level."""
    ends = vertices[nodes[:, list(_DIAGONALS)]]
    shortest = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2).argmin(axis=1)
    cores = nodes[:, _CORES][np.arange(len(nodes)), shortest]
    return simplices.right_handed(vertices, np.hstack([nodes[:, _TIPS], cores]).reshape(-1, 4))
