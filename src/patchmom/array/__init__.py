"""Array analysis on networks and patterns from any source: active match, scan loss and beams."""

from patchmom.array.active import (
    ActiveResponse,
    active_response,
    band_response,
    lattice_response,
    scan_response,
)
from patchmom.array.bands import Band, matched_band, passive_band
from patchmom.array.beam import Lobes, measure_lobes
from patchmom.array.coupling import Coupling, coupling_table, partial_row_sums
from patchmom.array.embedding import deembed, mirrored, phase_sign
from patchmom.array.excitation import array_factor, grid_positions, steering_weights, taper_weights
from patchmom.array.power import ModulePower, element_gain, scan_loss_db
from patchmom.array.synthesis import Beam, EmbeddedArray

__all__ = [
    "ActiveResponse",
    "Band",
    "Beam",
    "Coupling",
    "EmbeddedArray",
    "Lobes",
    "ModulePower",
    "active_response",
    "array_factor",
    "band_response",
    "coupling_table",
    "deembed",
    "element_gain",
    "grid_positions",
    "lattice_response",
    "matched_band",
    "measure_lobes",
    "mirrored",
    "partial_row_sums",
    "passive_band",
    "phase_sign",
    "scan_loss_db",
    "scan_response",
    "steering_weights",
    "taper_weights",
]
