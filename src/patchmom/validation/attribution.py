"""Why a coupled array and pattern multiplication give different scanned gains (after W. Khalili Jr.)."""

from __future__ import annotations

import math
from dataclasses import dataclass

from patchmom.array import EmbeddedArray, scan_loss_db, scan_response
from patchmom.core.errors import InputError
from patchmom.core.pattern import Pattern
from patchmom.validation.embedded import Embedded


@dataclass(frozen=True, kw_only=True)
class Attribution:
    """The terms of a divergence at `theta_deg`. Every level is in dB against its own value at broadside.

    The inputs are the level of the isolated element, of the coupled array and, if known, of one element
    alone on the array's board; and the array's rms active reflection at broadside and when scanned.
    """

    theta_deg: float
    element_db: float
    array_db: float
    broadside_reflection: float
    scanned_reflection: float
    on_board_db: float | None = None

    def __post_init__(self) -> None:
        if not abs(self.theta_deg) < 90:
            raise InputError(f"the scan angle must be within 90 degrees of broadside, not {self.theta_deg:g}")
        if not (0 <= self.broadside_reflection < 1 and 0 <= self.scanned_reflection < 1):
            raise InputError("the reflections must be magnitudes below 1, not decibels")
        if not math.isfinite(self.element_db + self.array_db + (self.on_board_db or 0)):
            raise InputError("every level must be finite")

    @property
    def divergence_db(self) -> float:
        """The array over pattern multiplication: the array environment less the element environment."""
        return self.array_db - self.element_db

    @property
    def projected_area_db(self) -> float:
        return -float(scan_loss_db(self.theta_deg))

    @property
    def element_environment_db(self) -> float:
        """The isolated element over the projected-area law."""
        return self.element_db - self.projected_area_db

    @property
    def array_environment_db(self) -> float:
        """The array over the projected-area law: the active mismatch plus the finite-array remainder."""
        return self.array_db - self.projected_area_db

    @property
    def active_mismatch_db(self) -> float:
        """What the element-pattern identity credits to the change in active reflection."""
        return -float(scan_loss_db(0.0, self.scanned_reflection, self.broadside_reflection))

    @property
    def finite_array_db(self) -> float:
        return self.array_environment_db - self.active_mismatch_db

    @property
    def coupling_bounds_db(self) -> tuple[float, float]:
        """The range of `coupling_db`, if the element on the board falls off between cos(theta) and its
        isolated pattern. That is an assumption: a wider ground plane can make it fall off faster than both.
        """
        low, high = sorted((self.array_environment_db, self.divergence_db))
        return low, high

    @property
    def board_db(self) -> float | None:
        """What the larger board alone does to the element. With `coupling_db` it makes the divergence."""
        return None if self.on_board_db is None else self.on_board_db - self.element_db

    @property
    def coupling_db(self) -> float | None:
        """What the neighbours do, on the same board."""
        return None if self.on_board_db is None else self.array_db - self.on_board_db


def attribute(
    array: Embedded,
    element: Pattern,
    theta_deg: float,
    *,
    phi_deg: float = 0.0,
    on_board: Pattern | None = None,
    beam_peak: bool = False,
) -> Attribution:
    """The attribution for a uniformly driven array, from patterns of any source.

    Levels are read in the steered direction, or with `beam_peak` at the top of the beam.
    """
    positions, frequency = array.positions, array.frequency
    if positions is None:
        raise InputError("the attribution needs the ports' positions")

    def level(model: EmbeddedArray) -> float:
        beams = [model.beam(angle, phi_deg) for angle in (0.0, theta_deg)]
        broadside, scanned = (beam.lobes.peak if beam_peak else beam.steered_intensity for beam in beams)
        if not (broadside > 0 and scanned > 0):
            raise InputError("a pattern has a null at broadside or at the scan angle")
        return 10 * math.log10(scanned / broadside)

    def multiplied(pattern: Pattern) -> float:
        return level(EmbeddedArray.from_element(pattern, positions, frequency))

    reflections = scan_response(array.network, positions, frequency, [0.0, theta_deg], phi_deg).rms
    return Attribution(
        theta_deg=theta_deg,
        element_db=multiplied(element),
        array_db=level(EmbeddedArray.from_patterns(array.patterns, positions, frequency)),
        broadside_reflection=float(reflections[0]),
        scanned_reflection=float(reflections[1]),
        on_board_db=None if on_board is None else multiplied(on_board),
    )
