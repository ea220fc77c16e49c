"""The square tubes that stand for vias, and the inductance that their few faces get wrong.

A tube's current crowds into its corners, which a face or two a side cannot show. So its inductance is too high, by an
amount that a finer mesh hardly changes. That excess is known from the cross-section alone, and is taken off.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from patchmom.core.constants import Array
from patchmom.mesh.model import Mesh
from patchmom.mesh.topology import connected_groups
from patchmom.mom.basis.quadrature import gauss
from patchmom.mom.linalg.products import Sparse

# The logarithmic capacity of a square of unit side.
_SQUARE_RADIUS = math.gamma(0.25) ** 2 / (4 * math.pi**1.5)
# A face is integrated as so many strips.
_STRIPS, _POINTS_A_STRIP = 6, 4


@dataclass(frozen=True, eq=False)
class Tube:
    """`triangles` are numbers in the mesh, and `edges` (edge, 2) its faces in plan, as complex numbers.

    The inductance per length is too high by mu0 times `excess`.
    """

    triangles: Array
    edges: Array
    excess: float


def square_tubes(mesh: Mesh, *, linear: bool) -> list[Tube]:
    """Of a printed mesh. Across each face the current is even, or with `linear` it may slope."""
    corners = mesh.vertices[mesh.triangles]
    upright = np.flatnonzero(mesh.is_upright)
    if not len(upright):
        return []
    points, numbers = np.unique(corners[upright, :, :2] @ [1, 1j], return_inverse=True)
    ends = np.sort(numbers.reshape(-1, 3))[:, ::2]
    loops = connected_groups(len(points), ends)[ends[:, 0]]
    order, tubes = np.argsort(loops, kind="stable"), []
    known: dict[bytes, float] = {}
    for own in np.split(order, np.flatnonzero(np.diff(loops[order])) + 1):
        edges = points[np.unique(ends[own], axis=0)]
        lengths = abs(edges[:, 1] - edges[:, 0])
        shape = (edges - lengths @ edges.mean(axis=1) / lengths.sum()) / (lengths.sum() / 4)
        # With sides of one, a square reaches further from its middle than any other regular polygon of more sides.
        if math.isclose(abs(shape).max(), math.sqrt(0.5), rel_tol=1e-3):
            key = (shape.round(4) + 0.0).tobytes()
            if key not in known:
                known[key] = math.log(_SQUARE_RADIUS / _equivalent_radius(shape, linear)) / (2 * math.pi)
            tubes.append(Tube(upright[own], edges, known[key]))
    return tubes


def excess_factor(mesh: Mesh, moments: Sparse) -> Sparse:
    """F for which |F x|^2 is the excess of all tubes. `moments` are those of the current on the mesh's triangles."""
    blocks = [Sparse((0, moments.shape[1]))]
    for tube in square_tubes(mesh, linear=True):
        heights = mesh.vertices[mesh.triangles[tube.triangles], 2]
        _, slices = np.unique(heights.min(axis=1), return_inverse=True)
        weights = np.sqrt(tube.excess / np.ptp(heights, axis=1)).repeat(3)
        upward = (9 * tube.triangles[:, None] + [2, 5, 8]).ravel()
        blocks.append(Sparse((weights, (slices.repeat(3), np.arange(len(upward))))) @ moments[upward])
    return sparse.vstack(blocks, format="csr")


def _equivalent_radius(edges: Array, linear: bool) -> float:
    """Of the round wire whose inductance is the least that currents on these faces can have."""
    shares = np.linspace(0, 1, _STRIPS + 1)
    cuts = edges[:, :1] + shares * np.diff(edges)
    starts, steps = cuts[:, :-1].ravel(), np.diff(cuts).ravel()
    nodes, weights = gauss(_POINTS_A_STRIP)
    points = starts[:, None] + steps[:, None] * nodes

    def primitive(offset: Array) -> Array:
        return (offset * np.log(offset) - offset).real

    # The mean of the logarithm of the distance between any two strips.
    local = (points[:, :, None] - starts) / steps
    logarithms = weights @ (primitive(local) - primitive(local - 1)) + np.log(abs(steps))
    middles = (shares[1:] + shares[:-1]) / 2
    functions = np.kron(np.eye(len(edges)), np.vander(middles, 1 + linear))
    totals = functions.sum(axis=0)
    return math.exp(1 / (totals @ np.linalg.solve(functions.T @ logarithms @ functions, totals)))
