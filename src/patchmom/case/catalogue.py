"""Materials that a case may name. The sources of the values are in docs/case-file.md."""

from __future__ import annotations

import re
from collections.abc import Mapping
from types import MappingProxyType

from patchmom.core.materials import Dielectric

AIR = Dielectric(1.0)

# Design permittivities, which predict a circuit's resonance; a data sheet's process values are lower.
SUBSTRATES: Mapping[str, Dielectric] = MappingProxyType(
    {
        "RT/duroid 5880": Dielectric(2.20, 0.0009),
        "RO4003C": Dielectric(3.55, 0.0027),
        "RO4350B": Dielectric(3.66, 0.0037),
        "FR-4": Dielectric(4.5, 0.02),
        "air": AIR,
    }
)

CONDUCTIVITIES: Mapping[str, float] = MappingProxyType({"copper": 5.8e7})


def catalogue_name(name: object, catalogue: Mapping[str, object]) -> str:
    """The catalogue's spelling of `name`. Letter case, spaces, punctuation and the maker's name are free."""
    for known in catalogue:
        if _essence(known) == _essence(str(name)):
            return known
    raise ValueError(f"{name!r} is not a named material; the names are {', '.join(catalogue)}")


def _essence(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower()).removeprefix("rogers").removeprefix("rt")
