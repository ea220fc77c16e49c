"""The design variables: patch length, probe position and one series part."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from patchmom.array.checks import positive
from patchmom.core.constants import Array
from patchmom.core.errors import InputError


@dataclass(frozen=True)
class Feed:
    """A probe `inset` from the nearer radiating edge of a patch of resonant `length`, in metres.

    It may have a capacitor (farads) or an inductor (henries) in series.
    """

    length: float
    inset: float
    _: KW_ONLY
    capacitance: float | None = None
    inductance: float | None = None

    def __post_init__(self) -> None:
        positive(self.length, "the patch length")
        if not 0 <= self.inset <= self.length / 2:
            raise InputError(
                f"the probe's inset, {self.inset * 1e3:g} mm (offset {self.offset * 1e3:g} mm), must lie "
                f"between the nearer radiating edge, 0, and the patch centre, {self.length * 500:g} mm"
            )
        for name, value in (("capacitance", self.capacitance), ("inductance", self.inductance)):
            if value is not None:
                positive(value, f"the series {name}")

    @classmethod
    def from_offset(cls, length: float, offset: float) -> Feed:
        """A probe `offset` from the patch centre."""
        return cls(length, length / 2 - offset)

    @classmethod
    def from_n2(cls, length: float, n2: float) -> Feed:
        """The probe that gives the transformer ratio `n2`."""
        if not 0 <= n2 <= 1:
            raise InputError(f"no probe position gives n2 = {n2:g}; it must lie between 0 and 1")
        return cls(length, length * (math.acos(math.sqrt(n2)) / math.pi))

    @property
    def offset(self) -> float:
        return self.length / 2 - self.inset

    @property
    def n2(self) -> float:
        """The transformer ratio cos^2(pi inset / length): 1 at the edge, 0 at the centre."""
        return math.cos(math.pi * self.inset / self.length) ** 2

    def with_series(self, reactance: float, frequency: float) -> Feed:
        """This probe with the capacitor or inductor that has `reactance` at `frequency`; none for zero."""
        omega = 2 * math.pi * positive(frequency, "the frequency")
        return replace(
            self,
            capacitance=float(-1 / (omega * reactance)) if reactance < 0 else None,
            inductance=float(reactance / omega) if reactance > 0 else None,
        )

    def series_reactance(self, frequency: ArrayLike) -> Array:
        omega = 2 * np.pi * np.asarray(frequency, float)
        return omega * (self.inductance or 0.0) - 1 / (omega * (self.capacitance or np.inf))


def check_off_centre(feed: Feed) -> None:
    # Below this, a micrometre of probe position moves the extracted resonator by several percent.
    if feed.n2 < 1e-4:
        raise InputError(
            "the probe is at the patch centre, where it does not excite the patch; data from a probe away "
            "from the centre is needed (an inset counts from the radiating edge, an offset from the centre)"
        )
