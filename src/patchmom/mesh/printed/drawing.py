"""The lines that a plan mesh must follow: metal edges, fittings, and rings that grade the mesh towards edges."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from patchmom.core.constants import Array
from patchmom.mesh.printed.artwork import Artwork
from patchmom.mesh.printed.density import Density
from patchmom.mesh.printed.lines import LineIndex, as_pairs, clipped, lines_of, steps_of
from patchmom.mesh.printed.linework import joined
from patchmom.mesh.printed.rings import Banks, draw_rings, following_banks, squeezed

Box = tuple[float, float, float, float]

# An outline has a corner where it turns by more than a circle's polygon does.
_CORNER = math.radians(40)
# An edge is divided only if it is this many cells long.
_SLACK = 1.1
# The size of the cells is looked up at so many points between two nodes.
_SAMPLES = 8
# Edges are followed this many rings' offsets beyond the box, since their rings may reach into it.
_MARGIN = 2.0
# A ring hugs its edge if it lies within this share of a pin's face from it.
_HUGGING = 0.2


class Drawing:
    """What lies in and around one rectangle of the board. Only `region` is meshed, if it is given."""

    def __init__(self, box: Box, artwork: Artwork, region: shapely.Geometry | None = None) -> None:
        self.box, self.artwork, self.region = box, artwork, region
        self.sizes, self.tolerance = artwork.sizes, artwork.sizes.tolerance
        self.cell_size = Density(artwork)
        self._levels = {
            level: LineIndex(lines_of([shape.boundary]))
            for level, shape in artwork.copper.items()
            if not shape.is_empty
        }
        self._marks = LineIndex(lines_of([mark.line for mark in artwork.marks]))
        self._rim = LineIndex(lines_of([artwork.board.boundary] if artwork.board else []))

    @cached_property
    def segments(self) -> Array:
        """Mesh edges, shaped (n, 2 ends, 2), that meet only at their ends."""
        points, ends, is_metal = self._straight_edges()
        if not len(ends):
            return np.zeros((0, 2, 2))
        both_ways = np.r_[ends[is_metal], ends[is_metal, ::-1]]
        following = following_banks(both_ways, points)
        cuts = self._divided(points[ends], self._graded_ends(points, both_ways, following)[ends])
        fixed = np.concatenate([_pieces(line, own) for line, own in zip(points[ends], cuts, strict=True)])

        banks = self._banks(points[both_ways], following, [cuts[n] for n in np.flatnonzero(is_metal)])
        rings = self._rings(banks)
        points, ends = joined([fixed[self._is_inside(fixed.mean(axis=1))], rings], self.sizes.snap)
        return as_pairs(points[ends])

    def fill(self, ends: Array, cuts: Array) -> Array:
        """`cuts` (shares of the way between complex `ends`), with 0, 1 and more where they are too far apart."""
        stops, step = np.unique(np.r_[0.0, cuts, 1.0]), ends[1] - ends[0]
        filled = [stops[:1]]
        for start, stop in pairwise(stops):
            count = _SAMPLES * math.ceil(abs(step) * (stop - start) / self.sizes.board_cell)
            samples = np.linspace(start, stop, count + 1)
            wanted = self.cell_size(ends[0] + step * (samples[1:] + samples[:-1]) / 2)
            cells = np.r_[0, np.cumsum(abs(step) * np.diff(samples) / wanted)]
            parts = max(1, math.ceil(cells[-1] / _SLACK - 1e-6))
            filled.append(np.interp(np.linspace(0, cells[-1], parts + 1)[1:], cells, samples))
        return np.concatenate(filled)

    def _straight_edges(self) -> tuple[Array, Array, Array]:
        """The nodes where lines end, meet or leave the box; the edges between; and which of those bound metal."""
        sizes, (x0, y0, x1, y1) = self.sizes, self.box
        margin = _MARGIN * max((*sizes.rings, *sizes.board_rings))
        around = x0 - margin, y0 - margin, x1 + margin, y1 + margin
        frame = lines_of([shapely.box(*self.box).boundary])
        drawn = [self._rim, self._marks, *self._levels.values()]
        points, ends = joined([frame, *(clipped(index.lines, around)[0] for index in drawn)], sizes.snap)
        middles = points[ends].mean(axis=1)
        on = np.array([index.has_near(middles, sizes.snap) for index in drawn])
        # A line that ends on the frame must not claim a short piece of it.
        on_frame = LineIndex(frame).has_near(middles, self.tolerance)
        kept = on.any(axis=0) | ~on_frame
        is_metal = np.asarray(on[2:].any(axis=0) | ~on.any(axis=0))
        return points, ends[kept], is_metal[kept]

    def _rings(self, banks: Banks) -> Array:
        snap = self.sizes.snap
        if self.sizes.has_dielectric:
            return draw_rings(banks, self._marks, self.box, snap)
        rings = draw_rings(squeezed(banks, snap), self._marks, self.box, snap)
        return rings[~self._cut_a_pin(rings)]

    def _cut_a_pin(self, rings: Array) -> Array:
        """A pin's current is even on each of its faces, so faces cut on one side would draw it off its centre.

        The rings that hug an edge are needed more than that.
        """
        faces = lines_of([mark.line for mark in self.artwork.marks if mark.is_pin])
        ring, face = LineIndex(faces).near(rings, self.sizes.snap)
        offsets = self.cell_size.edges.distances(rings[ring].mean(axis=1))
        return np.isin(np.arange(len(rings)), ring[offsets > _HUGGING * abs(steps_of(faces[face]))])

    def _have_rings(self, lines: Array) -> Array:
        return np.ones(len(lines), bool)

    def _are_whole(self, lines: Array) -> Array:
        """Which edges must not be divided."""
        return np.zeros(len(lines), bool)

    def _is_inside(self, points: Array) -> Array:
        low, high = np.reshape(self.box, (2, 2))
        places = as_pairs(points)
        return ((places > low - self.tolerance) & (places < high + self.tolerance)).all(axis=-1)

    def _widths(self, points: Array, normals: Array) -> Array:
        """The width of the copper, or of the gap beside it, at points of its edge, on the narrowest level."""
        sizes, found = self.sizes, np.full(len(points), np.inf)
        for index in self._levels.values():
            own = index.has_near(points, sizes.snap)
            widths = index.widths(points[own], normals[own], 2 * sizes.snap, sizes.narrow_width)
            found[own] = np.minimum(found[own], widths)
        return found

    def _widths_at_starts(self, lines: Array) -> Array:
        steps = steps_of(lines)
        ways = steps / abs(steps)
        return self._widths(lines[:, 0] + ways * np.minimum(abs(steps), self.sizes.patch_cell) / 4, 1j * ways)

    def _graded_ends(self, points: Array, banks: Array, following: Array) -> Array:
        """For each node, the distances (node, n) from it at which its edges are cut. All are NaN but at a corner."""
        lines = points[banks]
        steps = steps_of(lines)
        widths = np.full(len(points), np.inf)
        np.minimum.at(widths, banks[:, 0], self._widths_at_starts(lines))
        distances = self.sizes.corner_cuts(widths)
        is_fine = self.cell_size.edges.has_near(lines.mean(axis=1), self.sizes.snap) & self._have_rings(lines)
        # The corners of a step much smaller than the cuts are not worth them.
        is_long = abs(steps) > distances[banks[:, 1], 0] / 2
        turns = abs(np.angle(steps[following] / steps)) > _CORNER
        is_corner = turns & (is_fine | is_fine[following]) & is_long & is_long[following]
        return np.where(np.isin(np.arange(len(points)), banks[is_corner, 1])[:, None], distances, np.nan)

    def _divided(self, lines: Array, graded: Array) -> list[Array]:
        """The nodes of each edge, as shares of its length. The longest come first, and their neighbours face them."""
        steps, reach = steps_of(lines), self.sizes.facing_reach
        lengths = abs(steps)
        line, neighbour = LineIndex(lines).near(lines, reach)
        order = np.argsort(line, kind="stable")
        neighbours = np.split(neighbour[order], np.searchsorted(line[order], np.arange(1, len(lines))))
        inside, finest = self._is_inside(lines.mean(axis=1)), self.cell_size.finest
        whole, cuts = self._are_whole(lines), [np.array([0.0, 1.0])] * len(lines)
        nodes = [own * 1 if is_inside else own[:0] for own, is_inside in zip(lines, inside, strict=True)]
        # Of a track's two edges, the one beside another track must lead, or it would have two sets of nodes to face.
        for n in np.lexsort((-np.bincount(line), -np.round(lengths / self.tolerance))):
            if whole[n] or not inside[n]:
                continue
            from_ends = graded[n].T / lengths[n]
            wishes = [(abs(end - cut), cut) for pair in from_ends for end, cut in enumerate(pair) if cut > 0]
            local = (np.concatenate([nodes[other] for other in neighbours[n]]) - lines[n, 0]) / steps[n]
            local = local[(abs(local.imag) < reach / lengths[n]) & (local.real > 0) & (local.real < 1)]
            least = self.sizes.rings[-1] / 2 / lengths[n]
            wishes += [(at.real, max(abs(at.imag), least)) for at in local[np.argsort(abs(local.imag))]]
            kept = _thinned(wishes)
            cuts[n] = self.fill(lines[n], kept) if lengths[n] > finest else np.sort(np.r_[0.0, kept, 1.0])
            nodes[n] = lines[n, 0] + cuts[n] * steps[n]
        return cuts

    def _banks(self, lines: Array, following: Array, cuts: list[Array]) -> Banks:
        shares = [*cuts, *(1 - own[::-1] for own in cuts)]
        owners = np.repeat(np.arange(len(lines)), [len(own) for own in shares])
        along, steps = np.concatenate([np.zeros(0), *shares]), steps_of(lines)
        places = lines[owners, 0] + along * steps[owners]

        # A node takes the least width beside it, and the two banks that meet at a corner agree on it.
        widths, cell = np.full(len(places), np.inf), np.flatnonzero(owners[:-1] == owners[1:])
        for start, stop in ((cell, cell + 1), (cell + 1, cell)):
            widths[start] = np.minimum(
                widths[start], self._widths_at_starts(np.c_[places[start], places[stop]])
            )
        last, first = np.flatnonzero(along == 1), np.flatnonzero(along == 0)[following]
        widths[last] = widths[first] = np.minimum(widths[last], widths[first])

        middles = lines.mean(axis=1)
        is_fine = self.cell_size.edges.has_near(middles, self.sizes.snap)
        offsets = self.sizes.ring_offsets(widths, is_fine[owners])
        offsets[~self._have_rings(lines)[owners]] = np.nan
        if self.region is not None:
            left = middles + 2j * self.sizes.snap * steps / abs(steps)
            offsets[~shapely.contains_xy(self.region, left.real, left.imag)[owners]] = np.nan
        return Banks(lines, following, owners, along * abs(steps[owners]), offsets)


def _pieces(line: Array, cuts: Array) -> Array:
    nodes = line[0] + cuts * (line[1] - line[0])
    nodes[-1] = line[1]
    return np.c_[nodes[:-1], nodes[1:]]


def _thinned(wishes: list[tuple[float, float]]) -> Array:
    """Of cuts that each need some room from the ends and the others, those that have it, first come first kept."""
    kept = [0.0, 1.0]
    for cut, room in wishes:
        if 0 < cut < 1 and all(abs(cut - other) > 0.6 * room for other in kept):
            kept.append(cut)
    return np.array(kept[2:])
