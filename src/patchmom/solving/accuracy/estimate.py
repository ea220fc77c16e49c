"""From S on two or three meshes to the error of the finest, and to a better S where that is sound."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from patchmom.core.constants import Array
from patchmom.solving.accuracy.bars import ErrorBar, error_bar
from patchmom.solving.accuracy.difference import Difference, difference
from patchmom.solving.accuracy.locus import Locus
from patchmom.solving.accuracy.meshes import OWN, Family

# No two passive networks are further apart.
_MOST_ERROR = 2.0
# A rest beyond the first is too large to take a step along; beyond the second, it no longer grows with the error.
_REST_TO_EXTRAPOLATE, _PROPORTIONAL_REST = 0.1, 0.25


@dataclass(frozen=True, eq=False)
class OnMesh:
    """S on one mesh, whose cells have this relative size.

    Its slabs may cause the `slab_shift`, and the solver's shortcuts may hide a difference of `noise` in S. Where the
    case has one frequency, `guide` may hold S round it on any mesh, to show how S curves there.
    """

    locus: Locus
    size: float
    slab_shift: float = 0.0
    noise: float = 1e-4
    guide: Locus | None = None


@dataclass(frozen=True, eq=False)
class MeshError:
    """`in_s` is the error of the worst entry of S, and `in_frequency` that of a resonance, as a share of it.

    If `extrapolated` is given, they are its errors. `of_slabs` is the part of `in_s` that the slabs leave. All
    three are shaped (frequency, angle). An error that is not in proportion came from too distant a mesh, and
    is rough.
    """

    in_s: Array
    in_frequency: Array
    of_slabs: Array
    order: float
    is_in_proportion: bool
    extrapolated: Array | None = None

    @property
    def largest(self) -> float:
        return float(np.nanmax(self.in_s))


def mesh_error(
    own: OnMesh, others: Sequence[OnMesh], family: Family, *, extrapolate: bool = False
) -> MeshError:
    """The error of `own`, judged by one or two other meshes; the nearest to it comes last."""
    if own.guide and own.guide.is_resolved:
        return _along_guide(own, own.guide, others, family, extrapolate)
    locus, nearest = own.locus, others[-1]
    if not locus.is_resolved:
        # A mesh that was solved at a few frequencies needs a curve to carry it to the others.
        others = [each for each in others if len(each.locus.frequencies) == len(locus.frequencies)]
    found = difference(locus, nearest.locus)
    shares = _shares(own, others, found, family)
    doubt, reach = shares.error, shares.reach
    usual = family.usual_shift * own.size**family.order
    floor, rest, better = np.hypot(own.slab_shift, family.least_of_usual * usual), doubt * found.rest, None
    if extrapolate and family.doubt and reach > 0 and found.rest.max() < _REST_TO_EXTRAPOLATE:
        better = _extrapolated(locus, found, reach)
        # A third mesh shows how far off the step is, which takes the place of half the doubt.
        doubt = family.doubt * reach if shares.miss is None else family.doubt * reach / 2 + shares.miss
        rest = (reach if found.whole_rest is None else min(doubt, shares.error)) * found.rest
        floor = np.hypot(own.slab_shift, reach * (nearest.slab_shift - own.slab_shift))

    def effect(shift: Array) -> Array:
        """How far S moves with these shifts in frequency."""
        if locus.is_resolved:
            return locus.travel(shift)
        # With no curve to read, the meshes are taken to differ by their usual shift.
        apart = abs(family.usual_shift * nearest.size**family.order - usual)
        return abs(shift) / apart * found.rest if apart else 0 * shift

    shift = np.copysign(np.hypot(doubt * found.shift, floor), reach * found.shift)
    in_s = np.clip(np.sqrt(effect(shift) ** 2 + rest**2 + own.noise**2), family.floor(own.size), _MOST_ERROR)
    if better is None and len(others) == 2:
        # The last two meshes may agree by chance, which the first would show.
        by_first = mesh_error(own, others[:1], family)
        in_s, shift = np.maximum(in_s, by_first.in_s), np.maximum(abs(shift), by_first.in_frequency)
    in_s[locus.is_singular] = np.nan
    of_slabs = effect(np.full_like(shift, own.slab_shift)) if own.slab_shift else 0 * shift
    return MeshError(in_s, abs(shift), of_slabs, shares.order, found.rest.max() < _PROPORTIONAL_REST, better)


def _along_guide(
    own: OnMesh, guide: Locus, others: Sequence[OnMesh], family: Family, extrapolate: bool
) -> MeshError:
    """At one frequency: the guide is moved to pass through S there, and is judged as if it were this mesh's."""
    rows, at = np.arange(len(guide.frequencies)), np.searchsorted(guide.frequencies, own.locus.frequencies)
    curve = guide.moved(rows, -difference(guide, own.locus).shift)
    curve += own.locus.s - curve[at]
    error = mesh_error(
        replace(own, locus=Locus(guide.frequencies, curve), guide=None),
        others,
        family,
        extrapolate=extrapolate,
    )
    better = None if error.extrapolated is None else error.extrapolated[at]
    return replace(
        error,
        in_s=error.in_s[at],
        in_frequency=error.in_frequency[at],
        of_slabs=error.of_slabs[at],
        extrapolated=better,
    )


@dataclass(frozen=True)
class _Shares:
    """Of the difference from the nearest mesh: the `error`, and the step to the limit, or 0 where there is none.

    `miss` is how far a third mesh puts the limit from that step.
    """

    error: float
    reach: float
    order: float
    miss: float | None = None


def _shares(own: OnMesh, others: Sequence[OnMesh], found: Difference, family: Family) -> _Shares:
    def bar(meshes: Sequence[OnMesh], values: Sequence[float], order: float) -> ErrorBar:
        """Of a value that is 0 on the mesh to be judged, and 1 on the nearest."""
        return error_bar([each.size for each in (*meshes, own)], [*values, 0], best_order=order)

    assumed = bar(others[-1:], [1], family.order)
    error, reach = assumed.mesh_error or 0.0, -assumed.estimate.real
    if len(others) == 1 or family.is_erratic:
        return _Shares(error, reach, family.order)
    ratio = _ratio(own.locus, others[0].locus, found)
    from_first = -bar(others[:1], [ratio], family.order).estimate.real
    if abs(from_first) > reach:
        # The last step is smaller than the first would have it, so no order that it shows can be kept up.
        return _Shares(error, reach * (ratio > 0), family.order, from_first - reach)
    observed = bar(others, [ratio, 1], family.order)
    if observed.order is None or observed.order < OWN.order:
        return _Shares(bar(others[-1:], [1], OWN.order).mesh_error or 0.0, 0.0, family.order)
    return _Shares(observed.mesh_error or 0.0, reach, observed.order, abs(observed.estimate + reach))


def _ratio(own: Locus, far: Locus, found: Difference) -> float:
    """How many times as far off another mesh is as the nearest, where S is most sensitive."""
    further = difference(own, far)
    if own.is_resolved:
        steps = own.speeds * further.shift, own.speeds * found.shift
    else:
        assert further.whole_rest is not None and found.whole_rest is not None
        steps = further.whole_rest, found.whole_rest
    return float(np.vdot(steps[1], steps[0]).real / max(np.vdot(steps[1], steps[1]).real, 1e-300))


def _extrapolated(locus: Locus, found: Difference, reach: float) -> Array:
    s = locus.s.copy()
    for rows in locus.in_pieces(np.arange(len(s))):
        better = locus.moved(rows, reach * found.shift[rows]) if locus.is_resolved else s[rows]
        if found.whole_rest is not None:
            better -= reach * found.whole_rest[rows]
        s[rows] = _passive(np.nan_to_num(better))
    s[locus.is_singular] = complex(np.nan, np.nan)
    return s


def _passive(s: Array) -> Array:
    """A step along a tangent leaves the unit circle, and would give a lossless network gain."""
    left, gains, right = np.linalg.svd(s)
    return s - (left * np.maximum(gains - 1, 0)[..., None, :]) @ right
