"""The patch that a design changes, and the probe or the inset line that feeds it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from patchmom.case import Case
from patchmom.case.schema import CaseTables
from patchmom.core.constants import C0, Array
from patchmom.core.errors import InputError
from patchmom.mesh.printed.geometry import Circle, Patch, Point, Polygon, Post
from patchmom.starting.microstrip import microstrip

# Of the length. A notch moves the null of the resistance from the centre towards the edge.
DEEPEST_INSET = 0.46
_OUTLINE_SIDES = 64


@dataclass(frozen=True)
class Driven:
    """`contact` is where the feed meets the patch. `probe` is None for an inset line, which has a `gap`.

    `track` is the length of that line from the contact to its port.
    """

    patch: Patch
    contact: Point
    probe: Post | None = None
    gap: float = 0.0
    track: float = 0.0

    def span(self, axis: int = 1) -> tuple[float, float]:
        """The centre and the extent of the patch along an axis."""
        outline = self.patch.outline
        if isinstance(outline, Circle):
            return outline.centre[axis], 2 * outline.radius
        assert isinstance(outline, Polygon)
        places = [corner[axis] for corner in outline.corners]
        return (min(places) + max(places)) / 2, max(places) - min(places)


def driven(case: Case) -> Driven:
    """The one feed and its patch, or the reason why the case cannot be designed."""
    if case.element is None:
        raise InputError("design needs a [patch] and a [probe] to move; it cannot change your own [mesh]")
    tables = case._tables
    if tables.copper or tables.feed or not tables.patch:
        raise InputError(
            "design changes a plain patch with a probe, a coax, or an inset track from -y; to change other "
            "[[copper]] or a [layout], use sweep"
        )
    if (count := len(case.element.ports)) != 1:
        raise InputError(f"design moves one probe or line in each element, and this element has {count}")
    found = _by_line(case, tables) if tables.line else _by_probe(case)
    centre = found.span()[0]
    for post in case.element.posts:
        shorts = post.kind == "pin" and _patch_under(post, case) is found.patch
        if shorts and abs(post.position[1] - centre) > post.radius:
            raise InputError(
                f"design needs a half-wave patch, and {post.name} shorts it away from its centre"
            )
    return found


def round_trip(case: Case, frequency: Array) -> Array:
    """The reflection at the port over that at the contact: 1 for a probe, and the delay and loss of a line.

    A closed form will do, because the solves correct the circuit and the match depends on magnitudes alone.
    """
    element, feed = case.element, driven(case)
    assert element is not None
    if feed.probe:
        return np.ones(len(frequency))
    height = element.height(feed.patch.level)
    permittivity = case._permittivity_between(0, feed.patch.level)
    line = microstrip(element.strips[0].width, height, permittivity.real, case.design_frequency)
    filling = (line.effective_permittivity - 1) / max(permittivity.real - 1, 1e-6)
    effective = line.effective_permittivity + 1j * filling * permittivity.imag
    return np.exp(-4j * np.pi * frequency / C0 * np.sqrt(effective) * feed.track)


def _by_probe(case: Case) -> Driven:
    assert case.element is not None
    (probe,) = (post for post in case.element.posts if post.port)
    found = Driven(_patch_under(probe, case), probe.position, probe)
    if abs(probe.position[1] - found.span()[0]) < probe.radius:
        raise InputError(
            "design moves the probe along y, the resonant direction; start it off the centre that way"
        )
    return found


def _by_line(case: Case, tables: CaseTables) -> Driven:
    assert case.element is not None and tables.line is not None
    line, patch = tables.line, tables.patch[0]
    if not line.gap:
        raise InputError("line.gap: missing; design cuts a notch for the track, with this gap on each side")
    if line.inset > DEEPEST_INSET * patch.length:
        raise InputError(
            "line.inset: start it well short of the centre, where a line does not excite the patch"
        )
    contact = patch.centre[0], patch.centre[1] - patch.length / 2 + line.inset
    track = contact[1] - case.element.strips[0].position[1]
    return Driven(case.element.patches[0], contact, None, line.gap, track)


def _patch_under(post: Post, case: Case) -> Patch:
    import shapely

    from patchmom.mesh.printed.outlines import patch_shape

    assert case.element is not None
    level = [patch for patch in case.element.patches if patch.level == post.level]
    place = shapely.Point(post.position)
    return min(level, key=lambda patch: patch_shape(patch, _OUTLINE_SIDES).distance(place))
