"""The family of meshes that a case is solved on, and how its error falls from one to the next."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from patchmom.case import Case
from patchmom.core.constants import wavenumber
from patchmom.mesh.printed.sizes import GRADING
from patchmom.solving.model import ACCURACIES, Accuracy, Model

# A printed mesh that is coarser than draft. It serves only to be compared with.
SKETCH = "sketch"
_COMPANION_TOLERANCE = 2e-3
# A slab moves a resonance either way, by up to this times the square of its phase thickness.
_SHIFT_A_SLAB = 0.006


@dataclass(frozen=True)
class Family:
    """The error falls as the size of the cells to the power `order`.

    Cells and rings come in whole numbers, so a level in `errs_as` has the error that another should have.
    Extrapolation leaves the share `doubt` of the step it takes; where that is None, it is not sound. Three meshes of
    an erratic family show no order. The user's own meshes have no levels.

    `usual_shift` is the error in a patch's resonance, carried to level 1. Two meshes can agree by chance, so no
    resonance is claimed to be nearer than `least_of_usual` times that, and no S nearer than `least_in_s`.
    """

    order: float
    sketch_level: float = 0.0
    finest_level: int = 0
    errs_as: Mapping[float, float] = field(default_factory=dict, hash=False)
    doubt: float | None = None
    usual_shift: float = 0.0
    least_of_usual: float = 0.25
    least_in_s: float = 0.0
    is_erratic: bool = False

    def size(self, accuracy: Accuracy) -> float:
        """That of the cells, relative to level 1 or to the user's mesh as given."""
        if not self.finest_level:
            # Currents of the second order do for a mesh what halving its cells would.
            return 0.5 ** (accuracy.subdivisions + accuracy.order - 1)
        return 1 / self.errs_as.get(accuracy.level, accuracy.level)

    def floor(self, size: float) -> float:
        """The least error in S that is claimed for a mesh of this size. Beyond fine, it falls as any error does."""
        return self.least_in_s * min(ACCURACIES["fine"].level * size, 1) ** self.order


# The edges, the cells and the feed each leave the layered engine a small error, of either sign. Their sum falls
# too unevenly to be extrapolated. In the other engine the edges rule.
LAYERED = Family(
    order=GRADING,
    sketch_level=1.35,
    finest_level=12,
    errs_as={1.35: 1.25, 3: 2.75},
    usual_shift=0.002,
    least_of_usual=0.6,
    least_in_s=0.0035,
    is_erratic=True,
)
SURFACE_VOLUME = Family(
    order=GRADING, sketch_level=1.2, finest_level=8, errs_as={1.2: 1.55}, doubt=0.25, usual_shift=0.033
)
# A mesh that is not graded converges at first order where the metal has an edge.
OWN = Family(order=1.0)


def family_of(case: Case, method: str) -> Family:
    return OWN if case.mesh else LAYERED if method == "layered" else SURFACE_VOLUME


def at_level(level: float) -> Accuracy:
    """A printed mesh, by the name that it has if it has one."""
    if level < ACCURACIES["draft"].level:
        return replace(ACCURACIES["draft"], name=SKETCH, level=level)
    named = (each for each in ACCURACIES.values() if each.level == level)
    return next(named, replace(ACCURACIES["fine"], name=f"level {level:g}", level=level))


def companions(case: Case, accuracy: Accuracy, method: str, *, to_extrapolate: bool) -> list[Accuracy]:
    """The meshes to compare with, the first choice first."""
    family, level = family_of(case, method), accuracy.level
    if family is OWN and accuracy.subdivisions:
        found = [replace(accuracy, name="normal", subdivisions=0)]
    elif family is OWN:
        # Nothing is coarser than the mesh as given with currents of the first order, so that takes a finer one.
        found = [ACCURACIES["draft" if accuracy.order == 2 else "normal"]]
    else:
        is_draft = level <= ACCURACIES["draft"].level
        sketch, near = at_level(family.sketch_level), at_level(level + 1 if is_draft else level - 1)
        # The layered engine's sketch may be no worse than its draft, and is too far from fine to tell of that.
        is_normal = level == ACCURACIES["normal"].level
        needs_near = not is_normal if family is LAYERED else to_extrapolate and not is_draft
        found = [near, sketch] if needs_near else [sketch, near]
    top = float(max(case.frequencies[-1], case.design_frequency))
    return [
        replace(each, tolerance=_COMPANION_TOLERANCE, meshed_for=top, slab_scale=accuracy.slab_scale)
        for each in found
    ]


def slab_shift(case: Case, accuracy: Accuracy, method: str) -> float:
    """The error in resonance that the slabs leave. A thin substrate is one slab on every mesh, so none shows it."""
    if family_of(case, method) is not SURFACE_VOLUME:
        return 0.0
    assert case.element is not None
    spacing, k = Model(case, accuracy).sheet_spacing, wavenumber(case.design_frequency)
    layers = [each for each in case.element.layers if each.region]
    squares = [
        case.materials[str(each.region)].permittivity
        * (k * each.thickness / math.ceil(each.thickness / spacing)) ** 2
        for each in layers
    ]
    weighted = sum(square * each.thickness for square, each in zip(squares, layers, strict=True))
    return _SHIFT_A_SLAB * weighted / sum(each.thickness for each in case.element.layers)
