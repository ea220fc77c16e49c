"""How far a solved array is from another solver's, and from its own conservation laws."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from patchmom.array import mirrored
from patchmom.core.constants import ETA0
from patchmom.core.pattern import Pattern
from patchmom.results import Result
from patchmom.validation import Embedded, audit, compare, compare_patterns

_MAIN_LOBE_DB = 3.0


@dataclass(frozen=True)
class Agreement:
    """Largest differences: of complex S over the band, and of any port's directivity in its main lobe.

    The main lobe is every direction within 3 dB of the reference's peak. `shift` and `reactance` are what the
    solved array has over the reference, and `remainder` is the largest difference in S that they leave.
    """

    reflection: float
    coupling: float
    directivity_db: float
    shift: float | None
    reactance: float
    remainder: float


@dataclass(frozen=True)
class Soundness:
    """The first three are the worst over the band.

    `power_balance` is the largest entry of I - S^H S less the patterns' overlap and the losses, as a share of
    the least power that a port accepts. `pattern_symmetry` is the largest difference of a port's field from
    the image of its opposite's, as a share of the peak.
    """

    largest_singular_value: float
    reciprocity: float
    mirror_symmetry: float
    power_balance: float
    pattern_symmetry: float


def agreement(reference: Embedded, solved: Embedded) -> Agreement:
    """The patterns of both must be on one grid over the sphere."""
    found = compare(reference.network, solved.network)
    gap, own = abs(found.b - found.a), np.eye(reference.network.ports, dtype=bool)
    return Agreement(
        float(gap[..., own].max()),
        float(gap[..., ~own].max()),
        max(map(_main_lobe_difference, reference.patterns, solved.patterns)),
        found.resonance_shift,
        found.port_reactance(reference.frequency),
        found.parts["remainder"].largest,
    )


def soundness(result: Result, patterns: Sequence[Pattern]) -> Soundness:
    """`patterns` are the line's own over the sphere. Their overlap is integrated here, afresh."""
    checks = audit(result.network, symmetric=True)
    fields = np.array([[pattern.e_theta, pattern.e_phi] for pattern in patterns])
    overlap = np.einsum("mctp,nctp->mn", fields.conj(), fields * patterns[0].solid_angles) / (2 * ETA0)
    s = result.design_network.s[0]
    accepted = np.eye(len(s)) - s.conj().T @ s
    lost = sum(form for name, form in result.power.items() if name != "radiated")
    passive, reciprocal, mirror = (
        float(np.asarray(checks[name].value)) for name in ("passivity", "reciprocity", "mirror symmetry")
    )
    balance = abs(accepted - overlap - lost).max() / accepted.diagonal().real.min()
    images = np.array([[image.e_theta, image.e_phi] for image in map(mirrored, patterns[::-1])])
    uneven = np.linalg.norm(fields - images, axis=1).max() / np.linalg.norm(fields, axis=1).max()
    return Soundness(passive, reciprocal, mirror, float(balance), float(uneven))


def _main_lobe_difference(reference: Pattern, solved: Pattern) -> float:
    # With no other power stated, the two are compared as directivities.
    found = compare_patterns(
        *(replace(p, incident_power=None, accepted_power=None) for p in (reference, solved))
    )
    theirs, ours = found.a.intensity, found.b.intensity
    lobe = theirs >= theirs.max() * 10 ** (-_MAIN_LOBE_DB / 10)
    return float(abs(10 * np.log10(ours[lobe] / theirs[lobe])).max())
