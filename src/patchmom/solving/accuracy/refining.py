"""Giving a solve its error, and refining the mesh until that meets a tolerance."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from patchmom.core.errors import PatchmomError
from patchmom.runtime.notes import silenced
from patchmom.solving.accuracy.attempts import Attempt, CaseSolver
from patchmom.solving.accuracy.difference import telling_rows
from patchmom.solving.accuracy.estimate import OnMesh, mesh_error
from patchmom.solving.accuracy.locus import Locus
from patchmom.solving.accuracy.meshes import SKETCH, Family, at_level, companions, family_of
from patchmom.solving.model import ACCURACIES, Accuracy, TooLargeError

# Each of the solver's shortcuts may take this share of the tolerance, but is not pressed beyond the least.
_SHORTCUT_SHARE, _LEAST_SHORTCUT = 0.1, 1e-4
# The next mesh aims at this share of the tolerance, so that one step usually suffices.
_AIM = 0.7
# A step is at least this large, or the two meshes would differ mostly by chance; and at most that.
_LEAST_STEP, _MOST_STEP = 1.25, 2.0
# The slabs may take this share of the tolerance.
_SLAB_SHARE, _THINNEST_SLABS = 0.7, 1 / 8
# A tolerance of this or more is first tried on the draft mesh.
_DRAFT_TOLERANCE = 0.1
# A sketch convinces of a draft's error if it makes that this many times the usual one, or more.
_CONVINCING = 1.15
# A guide lies mostly above its frequency, as a coarser mesh resonates higher.
_GUIDE_SHIFTS = 1e-3 * np.arange(-4, 15)

Compared = Sequence[tuple[str, OnMesh]]


def estimated(solver: CaseSolver, attempt: Attempt) -> Attempt:
    """With its error from a companion solve, or the reason why there is none."""
    return _with_companion(solver, attempt, extrapolate=False)[0]


def judged(solver: CaseSolver, attempt: Attempt, others: Compared, *, extrapolate: bool = False) -> Attempt:
    """With its error from one or two named meshes that have been solved; the nearest comes last."""
    family = family_of(solver.case, attempt.planned.method)
    names, levels = zip(*others, strict=True)
    on_mesh = replace(attempt.on_mesh, guide=levels[-1].guide)
    error = mesh_error(on_mesh, levels, family, extrapolate=extrapolate)
    return replace(attempt, on_mesh=on_mesh, error=error, compared=names, reason="")


def first_mesh(tolerance: float) -> Accuracy:
    return ACCURACIES["draft" if tolerance >= _DRAFT_TOLERANCE else "normal"]


def refined(solver: CaseSolver, tolerance: float, start: Accuracy) -> Attempt:
    """The first attempt that meets the tolerance, or else the best there is."""
    attempt, obstacle = _climb(solver, tolerance, start)
    return replace(attempt, tolerance=tolerance, obstacle=obstacle)


def _climb(solver: CaseSolver, tolerance: float, start: Accuracy) -> tuple[Attempt, str]:
    attempt, others = _with_companion(solver, _first(solver, tolerance, start), extrapolate=True)
    while not (attempt.error and attempt.error.largest <= tolerance):
        if not attempt.result.converged:
            return attempt, "the solve did not converge"
        if attempt.error:
            solver.report(f"The estimated error is {attempt.error.largest:.2g}, so the mesh is refined")
        finer, obstacle = _finer(solver, attempt, tolerance)
        if finer is None:
            return attempt, obstacle
        if finer.accuracy.slab_scale != attempt.accuracy.slab_scale:
            # Meshes with other slabs would differ by those too.
            attempt, others = _with_companion(solver, finer, extrapolate=True)
            continue
        # Draft was compared with a finer mesh, or with one too coarse to show an order.
        earlier = others[-1:] if attempt.accuracy.level > ACCURACIES["draft"].level else []
        others = [*earlier, (attempt.accuracy.name, attempt.on_mesh)]
        attempt = judged(solver, finer, others, extrapolate=True)
    return attempt, ""


def _with_companion(solver: CaseSolver, attempt: Attempt, *, extrapolate: bool) -> tuple[Attempt, Compared]:
    locus = attempt.on_mesh.locus
    if not attempt.result.converged:
        return replace(attempt, reason="the solve did not converge"), []
    if locus.is_singular.all():
        return replace(attempt, reason="every point is singular"), []
    solver.report("Estimating the error of the mesh")
    method = attempt.planned.method
    family = family_of(solver.case, method)
    needs_guide = extrapolate and len(locus.frequencies) == 1 and bool(family.doubt)
    others: Compared = []
    for accuracy in companions(solver.case, attempt.accuracy, method, to_extrapolate=extrapolate):
        try:
            own = [(accuracy.name, _companion(solver, attempt, accuracy, needs_guide))]
            attempt = judged(solver, attempt, own, extrapolate=extrapolate and accuracy.name != SKETCH)
        except Exception as error:  # whatever befalls the second mesh, the result on the first stands
            cause = error if isinstance(error, PatchmomError) else f"{type(error).__name__}: {error}"
            if attempt.error is None:
                attempt = replace(attempt, reason=f"a second mesh could not be solved ({cause})")
            continue
        others = own
        if _is_convincing(attempt, family):
            break
    return attempt, others


def _is_convincing(attempt: Attempt, family: Family) -> bool:
    """A sketch may err little more than a draft, so a draft that seems unusually good needs a second opinion."""
    error, own = attempt.error, attempt.on_mesh
    if error is None or not error.is_in_proportion:
        return False
    if attempt.compared != (SKETCH,) or attempt.accuracy.level > ACCURACIES["draft"].level:
        return True
    usual = family.usual_shift * own.size**family.order
    return not own.locus.is_resolved or error.in_frequency.max() >= _CONVINCING * usual


def _companion(solver: CaseSolver, attempt: Attempt, accuracy: Accuracy, needs_guide: bool) -> OnMesh:
    locus = attempt.on_mesh.locus
    if not needs_guide:
        # In a lattice, a second frequency costs half as much again as the first.
        rows = telling_rows(locus, with_quiet=not solver.case.lattice)
        return solver.companion(attempt, accuracy, locus.frequencies[rows])
    found = solver.companion(attempt, accuracy, locus.frequencies[0] * (1 + _GUIDE_SHIFTS))
    return replace(
        found, locus=Locus(locus.frequencies, found.locus.s[_GUIDE_SHIFTS == 0]), guide=found.locus
    )


def _first(solver: CaseSolver, tolerance: float, accuracy: Accuracy) -> Attempt:
    """On that mesh, or on the finest short of it that fits."""
    for coarser in [each for each in reversed(ACCURACIES.values()) if each.level < accuracy.level]:
        try:
            return solver.in_full(_held_to(accuracy, tolerance))
        except TooLargeError:
            accuracy = coarser
    return solver.in_full(_held_to(accuracy, tolerance))


def _finer(solver: CaseSolver, attempt: Attempt, tolerance: float) -> tuple[Attempt | None, str]:
    """On the mesh that should meet the tolerance, or on the finest short of it that can be solved."""
    obstacle = "this is the finest mesh there is"
    for accuracy in _finer_meshes(solver, attempt, tolerance):
        try:
            with silenced():
                finer = solver.in_full(_held_to(accuracy, tolerance))
        except (TooLargeError, MemoryError):
            obstacle = "no finer mesh fits in the memory"
        except PatchmomError as error:
            return None, f"the solve on a finer mesh failed ({error})"
        else:
            if finer.result.converged:
                return finer, ""
            return None, "the solve on a finer mesh did not converge"
    return None, obstacle


def _finer_meshes(solver: CaseSolver, attempt: Attempt, tolerance: float) -> Iterator[Accuracy]:
    now, error = attempt.accuracy, attempt.error
    if solver.case.mesh:
        count = now.subdivisions + (now.order == 2)
        named = ACCURACIES["fine" if count else "normal"]
        yield named if count < 2 else replace(named, name=f"subdivided {count} times", subdivisions=count)
        return
    family = family_of(solver.case, attempt.planned.method)
    step, slab_scale, of_slabs = _LEAST_STEP, now.slab_scale, 0.0
    if error:
        if error.of_slabs.max() > _SLAB_SHARE * tolerance and slab_scale > _THINNEST_SLABS:
            # The error goes as the square of a slab's thickness.
            of_slabs = float(error.of_slabs.max())
            slab_scale /= 2 ** math.ceil(math.log(of_slabs / (_SLAB_SHARE * tolerance), 4))
            slab_scale = max(slab_scale, _THINNEST_SLABS)
        of_cells = math.sqrt(max(error.largest**2 - of_slabs**2, 0))
        step = (of_cells / (_AIM * tolerance)) ** (1 / error.order)
    # Thinner slabs may be all that is needed. They would add a cut to draft alone, so that must not be the companion.
    least = (
        round(max(now.level, ACCURACIES["fine"].level)) if of_slabs else math.ceil(now.level * _LEAST_STEP)
    )
    wanted = max(least, round(now.level * min(step, _MOST_STEP)))
    for level in range(min(wanted, family.finest_level), least - 1, -1):
        yield replace(at_level(level), slab_scale=slab_scale)


def _held_to(accuracy: Accuracy, tolerance: float) -> Accuracy:
    shortcuts = max(_SHORTCUT_SHARE * tolerance, _LEAST_SHORTCUT)
    return replace(accuracy, tolerance=min(accuracy.tolerance, shortcuts))
