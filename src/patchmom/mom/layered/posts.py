"""Currents on probes, vias and pins.

A post stands on edges of the plan. Each edge carries an upward current of its own, even along the edge and linear
between cuts in z. Where it meets copper, a joint hands that current over.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from patchmom.core.constants import Array
from patchmom.mesh.model import BandGap, CoaxGap, Mesh, Probe
from patchmom.mesh.topology import find_rows, sides
from patchmom.mom.layered.stack import Profile, Stack

# At level 1, in the densest layer.
_SLICES_A_WAVELENGTH = 8
# A fed post is cut at least this many times a level, for the charge that gathers at its foot.
_FED_CUTS_A_LEVEL = 1
# A grounded pin lower than this share of the tallest slice carries one even current: its charge is of second order.
_EVEN_PIN = 1.0


@dataclass(frozen=True)
class Slicing:
    """No slice of a post is higher than `tallest`. `level` is that of the mesh."""

    tallest: float
    level: float

    @classmethod
    def at_level(cls, level: float, shortest_wavelength: float) -> Slicing:
        return cls(shortest_wavelength / (_SLICES_A_WAVELENGTH * level), level)


@dataclass(frozen=True, eq=False)
class Span:
    """One edge of a post, `ends` (2, 2) in plan, from one joint or end to the next.

    `joints` numbers those at its foot and its head, or is -1. `rises` are its currents, one a function.
    `terminal` is the index of the probe or the gap that it belongs to, or -1.
    """

    ends: Array
    cuts: tuple[float, ...]
    joints: tuple[int, int]
    rises: tuple[Profile, ...]
    terminal: int

    @property
    def width(self) -> float:
        return float(np.linalg.norm(self.ends[1] - self.ends[0]))

    @property
    def bands(self) -> tuple[Profile, ...]:
        """Where it can hold charge."""
        if all(len(set(rise.values)) == 1 for rise in self.rises):
            return ()
        return tuple(Profile.band(low, high) for low, high in pairwise(self.cuts))

    @property
    def values(self) -> Array:
        """Each function's current at the cuts, shaped (cut, function)."""
        return self.values_at(np.array(self.cuts))

    def values_at(self, heights: Array) -> Array:
        return np.array([np.interp(heights, rise.heights, rise.values, 0, 0) for rise in self.rises]).T


def find_spans(mesh: Mesh, stack: Stack, slicing: Slicing) -> tuple[list[Span], Array]:
    """The spans of all posts, and the edges (joint, 2) of the copper that they join."""
    upright = mesh.is_upright
    owner = np.full(len(mesh.triangles), -1)
    faces, owners = [mesh.triangles[upright]], []
    for number, terminal in enumerate(mesh.terminals):
        if isinstance(terminal, BandGap):
            owner[terminal.triangles] = number
        elif isinstance(terminal, Probe):
            faces.append(terminal.faces)
            owners.append(np.full(len(terminal.faces), number))
    edges = sides(np.sort(np.concatenate(faces)))
    level = mesh.vertices[edges[:, 0], 2] == mesh.vertices[edges[:, 1], 2]
    edges, belongs = edges[level], np.repeat(np.concatenate([owner[upright], *owners]), 3)[level]
    reaches = np.sort(mesh.vertices[np.concatenate(faces), 2])[:, ::2].repeat(3, axis=0)[level]
    joined = find_rows(edges, sides(np.sort(mesh.triangles[~upright]))) >= 0
    joints = np.unique(edges[joined], axis=0)
    joint = find_rows(edges, joints)

    by_line = defaultdict(list)
    for number, ends in enumerate(mesh.vertices[edges, :2].tolist()):
        by_line[tuple(sorted(map(tuple, ends)))].append(number)
    spans = []
    for ends, own in by_line.items():
        joint_at = {mesh.vertices[edges[n, 0], 2]: int(joint[n]) for n in own if joint[n] >= 0}
        steps = sorted({(*reaches[n], belongs[n]) for n in own})
        for run in _runs(steps):
            spans += _spans(np.array(ends), np.array(run), joint_at, mesh, stack, slicing)
    return spans, joints


def _runs(steps: list[tuple]) -> list[list[tuple]]:
    """Slices of the mesh (low, high, terminal) in unbroken runs, since two vias may stand one above the other."""
    runs = [steps[:1]]
    for before, step in pairwise(steps):
        if step[0] > before[1]:
            runs.append([])
        runs[-1].append(step)
    return runs


def _spans(
    ends: Array, steps: Array, joint_at: dict[float, int], mesh: Mesh, stack: Stack, slicing: Slicing
) -> list[Span]:
    foot, head, terminal = steps[0, 0], steps[-1, 1], int(steps[:, 2].max())
    is_probe = terminal >= 0 and isinstance(mesh.terminals[terminal], Probe)
    is_short_pin = terminal < 0 and foot == 0 and head <= _EVEN_PIN * slicing.tallest and head in joint_at
    gap = steps[steps[:, 2] >= 0, :2]
    required = [*stack.heights, *([gap.min(), gap.max()] if len(gap) else [])]
    if terminal >= 0 and isinstance(coax := mesh.terminals[terminal], CoaxGap):
        # The field of the hole fades over about its width.
        graded = (coax.outer_radius - coax.radius) * np.linspace(0, 1, math.ceil(slicing.level) + 1)[1:] ** 2
        required = [*stack.heights, *graded[graded < (head - foot) / (2 * slicing.level)]]
    tallest = slicing.tallest
    if terminal >= 0:
        tallest = min(tallest, (head - foot) / (_FED_CUTS_A_LEVEL * slicing.level))

    spans = []
    cuts: tuple[float, ...]
    for low, high in pairwise(sorted({foot, head, *(z for z in joint_at if foot < z < head)})):
        joints = joint_at.get(low, -1), joint_at.get(high, -1)
        if is_probe or is_short_pin:
            cuts, rises = (low, high), [Profile.rise((low, high), (1, 1))]
        else:
            cuts = _cuts(low, high, required, tallest, stack.slack)
            # No current leaves a free end.
            first, last = int(low > 0 and joints[0] < 0), len(cuts) - int(joints[1] < 0)
            rises = [_hat(cuts, peak) for peak in range(first, last)]
        if rises:
            spans.append(Span(ends, cuts, joints, tuple(rises), terminal))
    return spans


def _cuts(low: float, high: float, required: list[float], tallest: float, slack: float) -> tuple[float, ...]:
    stops = np.array(sorted([low, *(z for z in required if low + slack < z < high - slack), high]))
    cuts = [low]
    for start, stop in pairwise(stops[np.diff(stops, prepend=-np.inf) > slack]):
        cuts += np.linspace(start, stop, math.ceil((stop - start) / tallest - 1e-6) + 1)[1:].tolist()
    return tuple(cuts)


def _hat(cuts: tuple[float, ...], peak: int) -> Profile:
    around = range(max(peak - 1, 0), min(peak + 2, len(cuts)))
    return Profile.rise(tuple(cuts[n] for n in around), tuple(float(n == peak) for n in around))
