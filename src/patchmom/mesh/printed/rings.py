"""Rings: lines beside an edge of the metal, which resolve its singular charge with long, thin cells."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from patchmom.core.constants import Array
from patchmom.mesh.printed.lines import LineIndex, are_parallel, as_complex, as_pairs, clipped, steps_of

# A ring gives way to another line that comes nearer than this share of the ring's offset.
_CLEARANCE = 0.4
# Two rings of one rank both give way if they come nearer than this share.
_CLEARANCE_OF_EQUALS = 0.1
# A ring needs this many offsets between its edge and the one opposite, which has a ring too.
LEAST_ROOM = 2.6
# A ring without that room may move in to this share of it, if that is so many times as far out as the ring before.
_SQUEEZED_SHARE, _LEAST_SQUEEZED_RATIO = 0.25, 3.0
# A node stays this many offsets clear of its ring's corner.
_CORNER_SHADOW = 1.05
# Round a sharp tip, the corner of a ring lies at most this many offsets ahead.
_LONGEST_TIP = 3.0
# Edges that turn by less than this share one offset where they meet.
_NEARLY_STRAIGHT = math.radians(30)


@dataclass(frozen=True)
class Banks:
    """Straight edges, each with its rings on its left. An edge with rings on both sides is listed both ways.

    `lines` (bank, 2) are their ends, and `following` is the bank that goes on round the same face. Node i lies on
    bank `owners[i]` at `distances[i]` from its start; they are in order, ends included. `offsets` (node, ring)
    are NaN where a ring is absent.
    """

    lines: Array
    following: Array
    owners: Array
    distances: Array
    offsets: Array


def following_banks(ends: Array, points: Array) -> Array:
    """For banks given by the numbers of their ends, with the reverse of bank i at i + n/2: the next on the left."""
    count = len(ends)
    order = np.lexsort((np.angle(steps_of(points[ends])), ends[:, 0]))
    nodes = ends[order, 0]
    first, last = np.searchsorted(nodes, nodes), np.searchsorted(nodes, nodes, side="right") - 1
    clockwise = np.empty(count, int)
    clockwise[order] = order[np.where(np.arange(count) == first, last, np.arange(count) - 1)]
    return np.roll(clockwise, count // 2)


def squeezed(banks: Banks, snap: float) -> Banks:
    """With rings moved in where they have no room, if the track would otherwise be nearly one cell wide."""
    owners, offsets = banks.owners, banks.offsets.copy()
    cells = np.flatnonzero((owners[:-1] == owners[1:]) & ~np.isnan(offsets[:-1]).all(axis=1))
    if not len(cells):
        return banks
    lines = banks.lines[owners[cells]]
    ways = steps_of(lines) / abs(steps_of(lines))
    middles = lines[:, 0] + ways * (banks.distances[cells] + banks.distances[cells + 1]) / 2
    of_cells = LineIndex(banks.lines).room(middles, 1j * ways, snap, LEAST_ROOM * np.nanmax(offsets))
    room = np.full((len(owners), 1), np.inf)
    np.minimum.at(room[:, 0], np.r_[cells, cells + 1], np.tile(of_cells, 2))
    moved = _SQUEEZED_SHARE * room
    moves = (LEAST_ROOM * offsets[:, 1:] > room) & (moved >= _LEAST_SQUEEZED_RATIO * offsets[:, :-1])
    offsets[:, 1:] = np.where(moves, moved, offsets[:, 1:])
    return replace(banks, offsets=offsets)


def draw_rings(banks: Banks, marks: LineIndex, box: tuple[float, float, float, float], snap: float) -> Array:
    """The pieces of every ring that have room, inside the box. A ring may cross a mark, but not run along it."""
    edges, drawn = LineIndex(banks.lines), np.zeros((0, 2), complex)
    for offsets in banks.offsets.T:
        pieces, reach, feet, normals = _ring(banks, offsets)
        roomy = np.isinf(edges.room(feet, normals, snap, LEAST_ROOM * reach))
        pieces, reach = _inside(pieces[roomy], reach[roomy], box)
        clear = ~LineIndex(np.r_[banks.lines, drawn]).has_near(pieces, _CLEARANCE * reach)
        piece, mark = marks.near(pieces, _CLEARANCE * reach)
        clear[piece[are_parallel(steps_of(pieces[piece]), steps_of(marks.lines[mark]))]] = False
        drawn = np.r_[drawn, _apart(pieces[clear], reach[clear], snap)]
    return drawn


def _ring(banks: Banks, offsets: Array) -> tuple[Array, Array, Array, Array]:
    """The pieces of one ring, with the offset of each, the middle of its edge and the way from there to it."""
    owners, along = banks.owners, banks.distances.copy()
    steps = steps_of(banks.lines)
    ways = steps / abs(steps)
    first = np.searchsorted(owners, np.arange(len(steps)))
    last = np.searchsorted(owners, np.arange(len(steps)), side="right") - 1
    places = banks.lines[owners, 0] + ways[owners] * (along + 1j * offsets)

    after = banks.following
    corners = _corners(offsets[last], offsets[first[after]], ways[after] / ways)
    corners = banks.lines[:, 1] + ways * corners
    places[last] = np.where(np.isnan(offsets[last]), np.nan, corners)
    places[first[after]] = np.where(np.isnan(offsets[first[after]]), np.nan, corners)
    for ends in (first, last):
        moved = ((places[ends] - banks.lines[:, 0]) / ways).real
        along[ends] = np.where(np.isnan(moved), along[ends], moved)

    shadow = _CORNER_SHADOW * offsets
    kept = ~((along < along[first[owners]] + shadow) | (along > along[last[owners]] - shadow))
    kept[first] = kept[last] = True
    nodes = np.flatnonzero(kept)
    pairs = np.c_[nodes[:-1], nodes[1:]][owners[nodes[:-1]] == owners[nodes[1:]]]
    reach = offsets[pairs].min(axis=1)
    forwards = np.diff(along[pairs])[:, 0] > _CLEARANCE_OF_EQUALS * reach
    pairs, reach = pairs[forwards], reach[forwards]
    bank = owners[pairs[:, 0]]
    feet = banks.lines[bank, 0] + ways[bank] * banks.distances[pairs].mean(axis=1)
    return places[pairs], reach, feet, 1j * ways[bank]


def _corners(before: Array, after: Array, turns: Array) -> Array:
    """Where the rings of two edges meet, from their common end, for a first edge along the real axis."""
    before, after = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
    angles = np.angle(turns)
    least = np.minimum(before, after)
    bent = (abs(angles) > _NEARLY_STRAIGHT) & (abs(angles) < np.pi - _NEARLY_STRAIGHT)
    ahead = np.where(
        bent,
        (before * turns.real - after) / np.where(bent, turns.imag, 1),
        -least * np.tan(np.where(abs(angles) < np.pi - 1e-6, angles, 0) / 2),
    )
    corners = ahead + 1j * np.where(bent, before, least)
    tip = _LONGEST_TIP * np.maximum(before, after)
    return np.where(angles < 0, corners * np.minimum(1, tip / abs(corners)), corners)


def _inside(pieces: Array, reach: Array, box: tuple[float, float, float, float]) -> tuple[Array, Array]:
    """Ends that come near the box's frame are moved onto it, and pieces that run along it are left out."""
    points, where = np.unique(pieces, return_inverse=True)
    slack = np.full(len(points), np.inf)
    np.minimum.at(slack, where.reshape(-1, 2), _CLEARANCE * reach[:, None])
    places = as_pairs(points)
    for side, limit in enumerate(box):
        places[abs(places[:, side % 2] - limit) < slack, side % 2] = limit
    pieces, kept = clipped(as_complex(places)[where.reshape(-1, 2)], box)
    off_frame = (
        abs(np.tile(as_pairs(pieces.mean(axis=1)), 2) - box).min(axis=1) > _CLEARANCE * reach[kept] / 2
    )
    return pieces[off_frame], reach[kept][off_frame]


def _apart(pieces: Array, reach: Array, snap: float) -> Array:
    one, other = LineIndex(pieces).near(pieces, _CLEARANCE_OF_EQUALS * reach)
    joined = (abs(pieces[one, :, None] - pieces[other, None]) < snap).any(axis=(1, 2))
    return np.delete(pieces, one[~joined], axis=0)
