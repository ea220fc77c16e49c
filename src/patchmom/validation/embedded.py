"""A network with the embedded pattern of each of its ports."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.core.network import Network
from patchmom.core.pattern import Pattern


@dataclass(frozen=True, eq=False)
class Embedded:
    """`patterns[n]` is the field for 1 W incident on port n + 1, with the other ports terminated.

    All patterns share one grid, the `frequency` in hertz and one phase origin. `positions` are those of
    the ports, in metres and shaped (port, 3), where they are known.
    """

    network: Network
    patterns: Sequence[Pattern]
    frequency: float
    positions: Array | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        ports = self.network.ports
        if len(self.patterns) != ports:
            raise InputError(f"{ports} ports need {ports} patterns, not {len(self.patterns)}")
        if self.positions is not None and np.shape(self.positions) != (ports, 3):
            raise InputError(f"the positions of {ports} ports must be shaped ({ports}, 3)")
        for port, pattern in enumerate(self.patterns, 1):
            if not same_grid(pattern, self.patterns[0]):
                raise InputError(f"the patterns of ports 1 and {port} are sampled at different angles")

    @property
    def s(self) -> Array:
        """The scattering matrix at the frequency of the patterns."""
        return self.network.at(self.frequency).s[0]


def same_grid(first: Pattern, second: Pattern) -> bool:
    return first.e_theta.shape == second.e_theta.shape and all(
        np.allclose(getattr(first, name), getattr(second, name), atol=1e-3)
        for name in ("theta_deg", "phi_deg")
    )


def meridians(pattern: Pattern, phi_deg: Array | Sequence[float]) -> Array | None:
    """The index of each of these azimuths in the pattern, or None if one is not sampled."""
    apart = abs((np.subtract.outer(phi_deg, pattern.phi_deg) + 180) % 360 - 180)
    return apart.argmin(axis=1) if apart.min(axis=1).max() < 1e-3 else None


def mirrored(pattern: Pattern) -> Pattern:
    """The field of the source's image in the plane x = 0."""
    if (image := meridians(pattern, 180 - pattern.phi_deg)) is None:
        raise InputError("mirroring a pattern needs a sample at 180 - phi for every phi")
    x, y, z = pattern.origin
    return replace(
        pattern, e_theta=pattern.e_theta[:, image], e_phi=-pattern.e_phi[:, image], origin=(-x, y, z)
    )
