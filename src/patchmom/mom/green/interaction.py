"""Galerkin moments of the free-space Green's function between two sets of cells."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from patchmom.core.constants import Array
from patchmom.mesh.topology import other_corners
from patchmom.mom.basis.cells import TRIANGLE_SHARES, Cells, volumes
from patchmom.mom.basis.quadrature import TETRAHEDRON, TRIANGLE, collapsed_rule
from patchmom.mom.green import singular_kernels as singular
from patchmom.mom.green import smooth_kernels as smooth
from patchmom.mom.linalg.matrix_kernels import add_blocks, copy_upper_to_lower
from patchmom.runtime.threads import parallel_map, thread_count

# Cells are near while the gap between their bounding spheres is below this many radii of the larger.
_TRIANGLE_REACH = 1.0
_TETRAHEDRON_REACH = 0.7
# Outer rules for near triangles, each with the least gap that it serves, in lengths of the outer triangle.
_OUTER_RULES = (
    (0.9, TRIANGLE),
    (0.35, collapsed_rule(4)),
    (0.15, collapsed_rule(6)),
    (0.0, collapsed_rule(12, graded=True)),
)
# These are under half of the work, and move a resonance by a few parts in 100,000.
_ROUGH_OUTER_RULES = ((0.6, TRIANGLE), (0.15, collapsed_rule(4)), (0.0, collapsed_rule(8, graded=True)))
_GAP_PROBES = (
    np.array([[4, 0, 0], [0, 4, 0], [0, 0, 4], [2, 2, 0], [2, 0, 2], [0, 2, 2], [3, 0.5, 0.5], [1, 1.5, 1.5]])
    / 4
)
_PAIRS_A_TASK = 4096


@dataclass(frozen=True, eq=False)
class _Correction:
    """Blocks, starting at (row, column), that turn the point rule for 1/R and for R into the integrals."""

    rows: Array
    columns: Array
    inverse: Array
    linear: Array


class Interaction:
    """The singular integrals are done once, here; `fill` adds what depends on frequency.

    `symmetric` promises that the matrix is, as when the sources are the tests or their mirror image.
    """

    def __init__(self, tests: Cells, sources: Cells, *, symmetric: bool = False) -> None:
        self._tests, self._sources, self._symmetric = tests, sources, symmetric
        self._cutoff = 1e-7 * tests.extent
        self._corrections = [self._between_triangles()]
        if len(sources.tetrahedra):
            self._corrections.append(self._triangles_and_tetrahedra(tests, sources))
        if len(tests.tetrahedra) and not symmetric:
            back = self._triangles_and_tetrahedra(sources, tests)
            self._corrections.append(
                _Correction(back.columns, back.rows, back.inverse.mT.copy(), back.linear.mT.copy())
            )
        if len(tests.tetrahedra) and len(sources.tetrahedra):
            self._corrections.append(self._between_tetrahedra())

    def fill(self, k: float, *, slope: bool = False, real_only: bool = False) -> Array:
        """Single precision, shaped (part, test moment, source moment), in 1/m.

        Part 0 is the real part. Part 1 is the imaginary part or, with `slope`, the derivative of the real
        part by k squared; `real_only` leaves it out.
        """
        out = np.empty((2 - real_only, self._tests.size, self._sources.size), np.float32)
        tasks = []
        for a, (tests, test_shares) in enumerate(self._tests.groups):
            for b, (points, shares) in enumerate(self._sources.groups):
                if len(tests) and len(points) and not (self._symmetric and b < a):
                    pairs = np.einsum("pm,qn->mnpq", test_shares, shares).astype(np.float32, order="C")
                    group = (
                        smooth.split_coordinates(tests),
                        smooth.chunked(points),
                        len(points),
                        pairs.reshape(*pairs.shape[:2], -1),
                    )
                    starts = 3 * a * len(self._tests.triangles), 3 * b * len(self._sources.triangles)
                    for first in range(thread_count()):
                        rows = np.arange(first, len(tests), thread_count())
                        tasks.append((self._symmetric and a == b, rows, *group, *starts))
        parallel_map(lambda task: smooth.fill_moments(float(k), self._cutoff, slope, *task, out), tasks)
        # cos(kR) / R = 1 / R - k^2 R / 2 + what a point rule integrates well.
        for near in self._corrections:
            add_blocks(out[0], near.rows, near.columns, near.inverse, 1 / (4 * np.pi))
            add_blocks(out[0], near.rows, near.columns, near.linear, -(k**2) / (8 * np.pi))
            if slope:
                add_blocks(out[1], near.rows, near.columns, near.linear, -1 / (8 * np.pi))
        if self._symmetric:
            parallel_map(copy_upper_to_lower, out)
        return out

    def _between_triangles(self) -> _Correction:
        tests, sources = self._tests, self._sources
        pairs = near_pairs(tests.triangles, sources.triangles, _TRIANGLE_REACH, self._symmetric)
        arguments = triangle_pair_arguments(tests.triangles, sources.triangles)
        return self._integrate(singular.triangle_pairs, pairs, arguments, 3 * pairs[:, 0], 3 * pairs[:, 1])

    def _triangles_and_tetrahedra(self, flat: Cells, solid: Cells) -> _Correction:
        pairs = near_pairs(flat.triangles, solid.tetrahedra, _TRIANGLE_REACH, False)
        frames, inner = singular.triangle_frames(flat.triangles), TETRAHEDRON.points @ solid.tetrahedra
        arguments = (frames, *flat.groups[0], inner, solid.groups[1][0])
        columns = 3 * len(solid.triangles) + pairs[:, 1]
        return self._integrate(
            singular.triangle_tetrahedron_pairs, pairs, arguments, 3 * pairs[:, 0], columns
        )

    def _between_tetrahedra(self) -> _Correction:
        tests, sources = self._tests, self._sources
        pairs = near_pairs(tests.tetrahedra, sources.tetrahedra, _TETRAHEDRON_REACH, self._symmetric)
        faces = singular.triangle_frames(sources.tetrahedra[:, other_corners(4)].reshape(-1, 3, 3))
        arguments = (
            TETRAHEDRON.points @ tests.tetrahedra,
            tests.groups[1][0],
            faces.reshape(-1, 4, *faces.shape[1:]),
            sources.groups[1][0],
            volumes(sources.tetrahedra),
        )
        rows, columns = 3 * len(tests.triangles) + pairs[:, 0], 3 * len(sources.triangles) + pairs[:, 1]
        return self._integrate(singular.tetrahedron_pairs, pairs, arguments, rows, columns)

    def _integrate(
        self, integrals: Callable[..., Array], pairs: Array, arguments: tuple, rows: Array, columns: Array
    ) -> _Correction:
        tasks = np.array_split(pairs, len(pairs) // _PAIRS_A_TASK + 1)
        blocks = parallel_map(
            lambda task: integrals(task, *arguments, self._cutoff).astype(np.float32), tasks
        )
        return _Correction(
            rows, columns, *(np.concatenate([block[:, n] for block in blocks]) for n in (0, 1))
        )


def triangle_pair_arguments(tests: Array, sources: Array, *, rough: bool = False) -> tuple[Array, ...]:
    """What `singular_kernels.triangle_pairs` takes between the pairs and the cutoff."""
    reaches, rules = zip(*(_ROUGH_OUTER_RULES if rough else _OUTER_RULES), strict=True)
    return (
        singular.triangle_frames(tests),
        singular.triangle_frames(sources),
        TRIANGLE.points @ tests,
        TRIANGLE.points @ sources,
        TRIANGLE_SHARES,
        _GAP_PROBES,
        np.concatenate([rule.points for rule in rules]),
        np.concatenate([rule.weights for rule in rules]),
        np.cumsum([0] + [len(rule.weights) for rule in rules]),
        np.array(reaches),
    )


def near_pairs(tests: Array, sources: Array, reach: float, upper: bool) -> Array:
    """The pairs of cells whose bounding spheres are less than `reach` radii of the larger apart."""
    from scipy.spatial.distance import cdist

    centres = [cells.mean(axis=1) for cells in (tests, sources)]
    radii = [
        np.linalg.norm(cells - centre[:, None], axis=2).max(axis=1)
        for cells, centre in zip((tests, sources), centres, strict=True)
    ]
    pairs = [np.zeros((0, 2), np.int64)]
    for start in range(0, len(tests), 256):
        own = radii[0][start : start + 256, None]
        limit = own + radii[1] + reach * np.maximum(own, radii[1])
        pairs.append(
            np.argwhere(cdist(centres[0][start : start + 256], centres[1]) < limit) + np.array([start, 0])
        )
    found = np.concatenate(pairs)
    return np.ascontiguousarray(found[found[:, 1] >= found[:, 0]] if upper else found)
