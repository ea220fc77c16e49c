"""TICRA GRASP spherical cuts (.cut)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.core.pattern import Pattern
from patchmom.validation.formats.contents import Entry
from patchmom.validation.formats.grid import (
    from_circular,
    from_ludwig3,
    pattern_from_samples,
    volts_for_one_watt,
)
from patchmom.validation.formats.lines import Line, fault, is_numeric, matrix, numbers, plain, whole_number
from patchmom.validation.formats.source import Source

_THETA_PHI, _CIRCULAR, _LUDWIG3 = 1, 2, 3
_POLAR, _CONICAL = 1, 2
_HEADER_NUMBERS = 7


@dataclass(frozen=True, eq=False)
class _Cut:
    identity: tuple[float, float]
    theta: Array
    phi: Array
    e_theta: Array
    e_phi: Array


def recognises(source: Source) -> bool:
    return any(_is_header(line) for line in source.head[:3])


def read(source: Source) -> list[Entry]:
    lines = source.lines
    at = max(0, next(index for index, line in enumerate(lines) if _is_header(line)) - 1)
    sets: list[list[_Cut]] = []
    while at < len(lines):
        # The line of free text above a header may be blank, or look like numbers.
        at += not _is_header(lines[at]) or (at + 1 < len(lines) and _is_header(lines[at + 1]))
        if at == len(lines) or not _is_header(lines[at]):
            raise fault(lines[min(at, len(lines) - 1)], "expected V_INI V_INC V_NUM C ICOMP ICUT NCOMP")
        cut = _read_cut(lines, at)
        if not sets or any(cut.identity == other.identity for other in sets[-1]):
            sets.append([])
        sets[-1].append(cut)
        at += 1 + len(cut.theta)
    if len(sets[-1]) < len(sets[0]):
        raise InputError(f"the last set has {len(sets[-1])} of {len(sets[0])} cuts; is the file cut short?")
    return [Entry(_pattern(cuts), {"set": index}) for index, cuts in enumerate(sets, 1)]


def _is_header(line: Line) -> bool:
    try:
        values = numbers(plain([line])[0]) if is_numeric(line) else []
    except InputError:
        return False
    return len(values) == _HEADER_NUMBERS and values[5] in (1, 2) and values[6] in (2, 3)


def _read_cut(lines: list[Line], at: int) -> _Cut:
    header = lines[at]
    start, step, samples, constant, basis, kind, components = numbers(plain([header])[0])
    if components != 2:
        raise fault(header, "three components mean a near field; export the far field")
    if basis not in (_THETA_PHI, _CIRCULAR, _LUDWIG3):
        raise fault(header, f"ICOMP {basis:g} does not give the complex field; export ICOMP 1, 2 or 3")
    count = whole_number(samples, header, "V_NUM")
    rows = lines[at + 1 : at + 1 + count]
    if len(rows) < count:
        raise fault(header, f"{count} rows are announced and {len(rows)} follow; is the file cut short?")
    first, second = matrix(plain(rows), 4).view(complex).T
    swept, fixed = start + step * np.arange(count), np.full(count, constant)
    theta, phi = (swept, fixed) if kind == _POLAR else (fixed, swept)
    if basis == _CIRCULAR:
        first, second = from_circular(first, second)
    # GRASP can give a conical cut on the axis in the unit vectors of phi = 0 throughout.
    frozen = (
        kind == _CONICAL and constant == 0 and np.allclose(first, first[0]) and np.allclose(second, second[0])
    )
    if basis != _THETA_PHI or frozen:
        first, second = from_ludwig3(first, second, phi)
    return _Cut((kind, constant), theta, phi, first, second)


def _pattern(cuts: list[_Cut]) -> Pattern:
    theta, phi, e_theta, e_phi = (
        np.concatenate([getattr(cut, name) for cut in cuts]) for name in ("theta", "phi", "e_theta", "e_phi")
    )
    scale = volts_for_one_watt(np.ones(1))
    notes = ["the field is taken as scaled to dBi, as GRASP does for a total power of 4 pi watts"]
    return pattern_from_samples(theta, phi, scale * e_theta, scale * e_phi, radiated_power=1.0, notes=notes)
