"""What every result holds."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError

if TYPE_CHECKING:
    from patchmom.case import Case


@dataclass(frozen=True, eq=False, kw_only=True)
class Solved:
    """`summary` is the content of summary.json.

    `triangles` (triangle, corner, 3) is the metal, in metres. `currents`, of the same shape, is its current density
    in A/m at the design frequency, with one watt incident at the first port of every element.

    Fields that start with an underscore are the storage of this version, not part of the interface.
    """

    summary: dict[str, Any] = field(repr=False)
    design_frequency: float
    port_positions: Array = field(repr=False)
    triangles: Array = field(repr=False)
    currents: Array = field(repr=False)
    _case_text: str = field(repr=False)
    # The case's frequencies, which `_listed` marks, and the design frequency.
    _frequencies: Array = field(repr=False)
    _listed: Array = field(repr=False)
    _s: Array = field(repr=False)
    _reference: float = field(repr=False)

    @cached_property
    def case(self) -> Case:
        """The case that was solved. A relative mesh path in it starts from the working folder."""
        from patchmom.case import parse_case

        return parse_case(self._case_text, name=self.summary["case"])

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def _frequency_index(self, frequency: float | None) -> int:
        wanted = self.design_frequency if frequency is None else frequency
        index = int(np.argmin(abs(self._frequencies - wanted)))
        if not abs(self._frequencies[index] / wanted - 1) < 1e-7:
            raise InputError(
                f"{wanted / 1e9:g} GHz is not one of the frequencies of this result; "
                f"the nearest is {self._frequencies[index] / 1e9:.9g} GHz"
            )
        return index

    def _port_index(self, port: int) -> int:
        count = len(self.port_positions)
        if isinstance(port, bool) or not isinstance(port, int | np.integer) or not 1 <= port <= count:
            raise InputError(f"there is no port {port!r}; ports are numbered from 1 to {count}")
        return int(port) - 1
