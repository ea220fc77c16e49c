"""The unknowns of the copper above the ground, and every sparse map of the layered formulation.

With S and V the moments of the scalar and the vector kernel, the equation is

    [Q' S Q + Bx' V Bx + By' V By + sum of local terms] x = (jk / eta) v

It is scaled like that of `basis.space`, and has the same functions and local terms on the flat copper.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.mesh.model import BandGap, CoaxGap, Mesh, Probe, Terminal, Wall
from patchmom.mom.basis.metal import Metal
from patchmom.mom.basis.terms import LocalTerm, Physics, Unknowns, impedance_term, terminal_terms
from patchmom.mom.basis.tubes import square_tubes
from patchmom.mom.layered.coaxes import Coaxes
from patchmom.mom.layered.posts import Slicing, Span, find_spans
from patchmom.mom.layered.sources import CHANNELS, Group, Sources
from patchmom.mom.layered.stack import Profile, Stack
from patchmom.mom.linalg.products import Sparse, scatter, times

# F'F with this F integrates the square of a linear function over a unit length, from its two end values.
_LINEAR_ROOT = np.linalg.cholesky((1 + np.eye(2)) / 6).T
# A coarser mesh than this serves only to estimate the error of another.
_LEAST_EXACT_LEVEL = 2


class LayeredSpace(Unknowns):
    """For a mesh with neither ground nor dielectric. The functions of the flat copper come first, then the posts',
    then the coaxes'.

    `moments` maps coefficients to the moments of `sources`, with rows (moment, channel). `anchor`, `direction` and
    `wall` are as in `basis.functions`.
    """

    def __init__(
        self, mesh: Mesh, stack: Stack, physics: Physics, slicing: Slicing, *, walls: Sequence[Wall] = ()
    ) -> None:
        self.mesh, self.stack, self.physics, self.walls = mesh, stack, physics, tuple(walls)
        self._spans, joints = find_spans(mesh, stack, slicing)
        self._flat = Metal(_flat_copper(mesh), physics, walls, 2, joints)
        flat = self._flat.surface.functions
        self.flat_size = flat.local.shape[1] - len(joints)
        # Each span's functions are numbered from its start. `tie` joins those of a probe into one.
        self._starts = np.cumsum([0, *(len(span.rises) for span in self._spans)])
        tie = self._tie()
        self._coaxes = coaxes = Coaxes(mesh, self.flat_size + tie.shape[1])
        self.size = coaxes.stop
        self._on_posts = Sparse(tie @ sparse.eye_array(tie.shape[1], self.size, k=self.flat_size))
        own = sparse.eye_array(self.flat_size, self.size)
        self._on_flat = Sparse(sparse.vstack([own, self._drained(len(joints)) @ self._on_posts]))

        parts = [
            *coaxes.sources(),
            *self._flat_sources(slicing.level < _LEAST_EXACT_LEVEL),
            *self._post_sources(),
        ]
        self.sources = Sources(tuple(group for group, _ in parts))
        self.moments = Sparse(sparse.vstack([moments for _, moments in parts]))

        means = Sparse(tie.T / tie.sum(axis=0)[:, None])
        self.anchor = np.r_[flat.anchor[: self.flat_size], means @ self._post_anchors(), coaxes.anchor]
        upward = np.tile([0.0, 0, 1], (tie.shape[1], 1))
        self.direction = np.r_[flat.direction[: self.flat_size], upward, coaxes.direction]
        self.wall = np.r_[flat.wall[: self.flat_size], np.full(self.size - self.flat_size, -1)]

        self.ports, self.local_terms = terminal_terms(
            physics, mesh.terminals, self._terminal_currents(), self.size
        )
        self.local_terms += [term.restricted(self._on_flat) for term in self._flat.local_terms()]
        self.local_terms += self._post_loss() + self._tube_excess() + coaxes.local_terms()

    @property
    def metal_corners(self) -> Array:
        """The flat copper. Posts are not shown."""
        return self._flat.corners

    def metal_currents(self, columns: Array) -> Array:
        """Current density in A/m, shaped (triangle, corner, component, column)."""
        return self._flat.currents(times(self._on_flat, columns))

    def _is_probe(self, span: Span) -> bool:
        return span.terminal >= 0 and isinstance(self.mesh.terminals[span.terminal], Probe)

    def _tie(self) -> Sparse:
        """From the posts' unknowns to the spans' functions. A probe's ampere is spread evenly over its width."""
        columns, shares = np.arange(self._starts[-1]), np.ones(self._starts[-1])
        probes = defaultdict(list)
        for number, span in enumerate(self._spans):
            if self._is_probe(span):
                probes[span.terminal].append(number)
        for terminal, numbers in probes.items():
            spans = [self._spans[number] for number in numbers]
            for span in spans:
                if span.joints[1] < 0 or (span.joints[0] < 0 and span.cuts[0] > 0):
                    x, y = span.ends.mean(axis=0) * 1e3
                    raise InputError(f"the probe at ({x:.4g}, {y:.4g}) mm does not end on metal")
            foot = min(span.cuts[0] for span in spans)
            width = sum(span.width for span in spans if span.cuts[0] == foot)
            columns[self._starts[numbers]] = len(columns) + terminal
            shares[self._starts[numbers]] = [span.width / width for span in spans]
        used, columns = np.unique(columns, return_inverse=True)
        return scatter(shares, np.arange(len(columns)), columns, (len(columns), len(used)))

    def _by_span(self, blocks: Sequence[Array], numbers: Sequence[int]) -> Sparse:
        """Blocks (row, function) of the numbered spans, one below another, as a map from all unknowns."""
        if not blocks:
            return Sparse((0, self.size))
        chosen = np.concatenate([np.arange(*self._starts[n : n + 2]) for n in numbers])
        return Sparse(sparse.block_diag(blocks, format="csr") @ self._on_posts[chosen])

    def _drained(self, joints: int) -> Sparse:
        """From the spans' functions to the currents that they take out of the copper at each joint."""
        drained = sparse.lil_array((joints, self._starts[-1]))
        for span, start, stop in zip(self._spans, self._starts, self._starts[1:], strict=False):
            for joint, function, sign in zip(span.joints, (start, stop - 1), (1, -1), strict=True):
                if joint >= 0:
                    drained[joint, function] = sign
        return Sparse(drained)

    def _flat_sources(self, rough: bool) -> list[tuple[Group, Sparse]]:
        corners, surface = self._flat.surface.corners, self._flat.surface
        moment = np.arange(3 * len(corners)).reshape(-1, 3, 1)
        # Rows of the charge, then of the current's x and y components.
        rows = np.concatenate([moment, moment.size + 3 * moment + np.arange(2)], axis=2)
        maps = Sparse(sparse.vstack([surface.charge, surface.current], format="csr") @ self._on_flat)
        heights = corners[:, 0, 2]
        return [
            (
                Group(corners[heights == z, :, :2], (Profile.sheet(z),), rough=rough),
                maps[rows[heights == z].ravel()],
            )
            for z in np.unique(heights)
        ]

    def _post_sources(self) -> list[tuple[Group, Sparse]]:
        alike = defaultdict(list)
        for number, span in enumerate(self._spans):
            alike[span.rises + span.bands].append(number)
        parts = []
        for profiles, numbers in alike.items():
            first = self._spans[numbers[0]]
            strengths = np.r_[np.eye(len(first.rises)), np.diff(first.values, axis=0)][: len(profiles)]
            by_span = self._by_span([strengths] * len(numbers), numbers)
            place, profile = np.divmod(np.arange(by_span.shape[0]), len(profiles))
            shape = (CHANNELS * by_span.shape[0], by_span.shape[0])
            placing = scatter(1, CHANNELS * (profile * len(numbers) + place), np.arange(shape[1]), shape)
            parts.append(
                (Group(np.array([self._spans[n].ends for n in numbers]), profiles), placing @ by_span)
            )
        return parts

    def _post_anchors(self) -> Array:
        anchors = [
            [*span.ends.mean(axis=0), np.mean(rise.heights)] for span in self._spans for rise in span.rises
        ]
        return np.reshape(anchors, (-1, 3))

    def _terminal_currents(self) -> list[Sparse]:
        flat = iter(self._flat.surface.terminal_currents)
        return [
            self._post_current(number) if _is_on_post(terminal) else Sparse(next(flat) @ self._on_flat)
            for number, terminal in enumerate(self.mesh.terminals)
        ]

    def _post_current(self, number: int) -> Sparse:
        """The current of a terminal along its direction, averaged over its height; or that in a coax."""
        terminal = self.mesh.terminals[number]
        assert isinstance(terminal, BandGap | Probe)
        if isinstance(terminal, CoaxGap):
            return self._coaxes.current(terminal)
        faces = terminal.faces if isinstance(terminal, Probe) else self.mesh.triangles[terminal.triangles]
        heights = self.mesh.vertices[faces, 2]
        numbers = [n for n, span in enumerate(self._spans) if span.terminal == number]
        rows = []
        for span in (self._spans[n] for n in numbers):
            within = np.clip(span.cuts, heights.min(), heights.max())
            rows.append(np.trapezoid(span.values, within, axis=0)[None] / np.ptp(heights))
        return Sparse(Sparse(np.full((1, len(rows)), terminal.direction[2])) @ self._by_span(rows, numbers))

    def _tube_excess(self) -> list[LocalTerm]:
        on_edge = defaultdict(list)
        for number, span in enumerate(self._spans):
            on_edge[frozenset(span.ends @ [1, 1j])].append(number)
        numbers: list[int] = []
        blocks, rows, count = [], [], 0
        for tube in square_tubes(self.mesh, linear=False):
            own = [number for edge in tube.edges for number in on_edge[frozenset(edge)]]
            cuts = np.unique([cut for number in own for cut in self._spans[number].cuts])
            middles, weights = (cuts[1:] + cuts[:-1]) / 2, np.sqrt(tube.excess * np.diff(cuts))
            blocks += [weights[:, None] * self._spans[number].values_at(middles) for number in own]
            rows += [count + np.arange(len(middles))] * len(own)
            numbers, count = numbers + own, count + len(middles)
        if not blocks:
            return []
        by_span = self._by_span(blocks, numbers)
        summed = scatter(1, np.concatenate(rows), np.arange(by_span.shape[0]), (count, by_span.shape[0]))
        return [LocalTerm(Sparse(summed @ by_span), lambda k: k**2, "none")]

    def _post_loss(self) -> list[LocalTerm]:
        numbers = [n for n, span in enumerate(self._spans) if not self._is_probe(span)]
        if not (numbers and self.physics.conductor):
            return []
        blocks = []
        for span in (self._spans[n] for n in numbers):
            ends = np.stack([span.values[:-1], span.values[1:]], axis=1)
            squares = np.diff(span.cuts)[:, None, None] / span.width
            blocks.append((np.sqrt(squares) * _LINEAR_ROOT @ ends).reshape(-1, len(span.rises)))
        return [
            impedance_term(self._by_span(blocks, numbers), self.physics.conductor.surface_impedance, "metal")
        ]


def _is_on_post(terminal: Terminal) -> bool:
    return isinstance(terminal, BandGap | Probe) and terminal.direction[2] != 0


def _flat_copper(mesh: Mesh) -> Mesh:
    flat = ~mesh.is_upright
    numbers = np.cumsum(flat) - 1
    terminals = [
        replace(terminal, triangles=numbers[terminal.triangles])
        for terminal in mesh.terminals
        if not isinstance(terminal, Probe) and not _is_on_post(terminal)
    ]
    # Having slabs marks a mesh as printed, which tells how the current divides between the copper's faces.
    return Mesh(
        mesh.vertices, mesh.triangles[flat], terminals=tuple(terminals), slabs=np.zeros((0, 2, 3), int)
    )
