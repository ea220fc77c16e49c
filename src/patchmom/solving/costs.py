"""Memory and time of each method, counted from the arrays that it holds and the products that it makes.

Counts that only a solve reveals (steps, samples, macro functions) are typical values. `patchmom scaling` measures
the real figures beside these.
"""

from __future__ import annotations

import math

import numpy as np

from patchmom.core.constants import C0, wavenumber
from patchmom.mesh.model import Tiling
from patchmom.mom.basis.symmetry import Mirrors
from patchmom.mom.layered.solver import even_bands, single_precision_serves, steps_worth_a_factor
from patchmom.mom.sweep import WIDEST_BAND, WIDEST_WHOLE_BAND, split_band
from patchmom.mom.tiled.training import MANY_TILES
from patchmom.mom.whole.green_matrix import waves_serve
from patchmom.mom.whole.iterative import COLUMNS_AT_A_TIME, KRYLOV_BYTES, MOST_SLOW
from patchmom.runtime.machine import flop_rate
from patchmom.runtime.threads import thread_count
from patchmom.solving.cell_cost import cell_cost
from patchmom.solving.layered_array import array_cost
from patchmom.solving.model import Model

# The interpreter with NumPy, SciPy, numba and gmsh loaded.
_BASE_BYTES = 235e6
# Sparse maps, their products and the volume's factor.
_BYTES_AN_UNKNOWN = 4000
# GMRES takes so many steps at the first frequency for each wavelength in the dielectric that the structure spans,
# and a share of that at the others.
_LEAST_STEPS, _STEPS_A_WAVELENGTH, _LATER_STEPS = 18, 12, 0.4
# A recycled direction, its image and the copies made on the way.
_VECTORS_A_DIRECTION = 5
_MOST_WELDED_UNKNOWNS = 300_000
# The real or the imaginary part of an entry of G, with its share of the near integrals or of the plane waves.
_BYTES_A_PART = 5
# A little over half the matrix is stored, in double precision at most.
_BYTES_A_FACTOR_ENTRY = 9
# Work that waits on memory, in the floating-point operations that would take as long.
_FLOPS_A_MOMENT_PAIR = 2200
_FLOPS_AN_UNKNOWN = 3e6
_FLOPS_AN_UNKNOWN_A_STEP = 6e4
_FLOPS_A_LAYERED_PAIR, _LAYERED_STEPS = 1000, 10
_START_SECONDS = 2.0
_FUNCTIONS_AN_ELEMENT, _FUNCTIONS_A_MARGIN = 50, 25

Cost = tuple[int, int, float]


def of_method(model: Model, method: str) -> Cost:
    """Unknowns, peak bytes and seconds."""
    if method == "layered" and not model.case.lattice and model.pieces:
        held, flops = array_cost(model.pieces, model.frequencies)
        return model.pieces.size, round(_BASE_BYTES + held), _seconds(flops)
    if method == "layered":
        return _of_layered_cell(model) if model.case.lattice else _of_layered(model)
    if method in ("macro", "structured"):
        return of_tiles(model, model.tiling, method)
    if (
        model.elements > 1
        and not model.untiled_reason
        and (size := unknowns(model, model.tiling)) > _MOST_WELDED_UNKNOWNS
    ):
        # Too large to weld for an estimate, so no mirror is counted on.
        sizes = [(tile.surface_size, tile.cells.size, tile.ports.shape[0]) for tile in model.tiles]
        surface, moments, ports = np.bincount(model.tiling.kinds) @ sizes
        return _of_whole(model, method, size, ports, moments, 1, [surface])
    space, own = model.whole, slice(model.whole.surface_size)
    mirrors = Mirrors(space.cells)
    bases = mirrors.parity_bases(space.anchor[own], space.direction[own], space.surface.probes)
    blocks = sorted(basis.shape[1] for basis in bases if basis.shape[1] > space.surface.probes)
    # One feed is usually on a mirror plane, and then reaches half the parities.
    reached = blocks[len(blocks) // 2 :] if space.ports.shape[0] == 1 else blocks
    return _of_whole(
        model, method, space.size, space.ports.shape[0], mirrors.originals.size, len(mirrors.signs), reached
    )


def unknowns(model: Model, tiling: Tiling) -> int:
    """Each wall's unknowns belong to two tiles."""
    own = [tile.size - np.count_nonzero(tile.wall >= 0) / 2 for tile in model.tiles]
    return round(float(np.bincount(tiling.kinds) @ own))


def of_tiles(model: Model, tiling: Tiling, method: str) -> Cost:
    copies, tiles = np.bincount(tiling.kinds), model.tiles
    sizes, surfaces, moments, walls, ports = np.array(
        [
            (t.size, t.surface_size, t.cells.size, np.count_nonzero(t.wall >= 0), t.ports.shape[0])
            for t in tiles
        ],
        float,
    ).T
    total, port_count, bands = unknowns(model, tiling), copies @ ports, len(split_band(model.frequencies))
    wide = 1 + (len(model.frequencies) > 1)
    functions = (
        np.where(ports > 0, _FUNCTIONS_AN_ELEMENT * np.sqrt(ports), _FUNCTIONS_A_MARGIN) * (1 + wide) / 2
    )
    reduced = copies @ functions
    samples = (
        len(model.frequencies) * len(model.case.scan_angles)
        if model.case.lattice
        else _samples(model, len(tiling.kinds))
    )

    held = (
        (_BYTES_AN_UNKNOWN + 8 * walls + 40 * functions) @ sizes
        + 5 * wide * moments @ moments
        + 16 * surfaces @ surfaces
    )
    setting_up = max(24 * surfaces.max() ** 2, 12 * moments.max() ** 2)
    columns = 2 if len(tiling.kinds) > MANY_TILES else 6
    matrix, residuals = 8 * reduced**2, 70 * columns * total
    solving = 8 * (samples * 2 + 6) * reduced * port_count
    if method == "structured":
        solving += matrix + residuals + 16 * total * (5 * port_count + 100)
    else:
        # The projected matrix is freed before the residuals are taken.
        solving += max(matrix, residuals)
    memory = _BASE_BYTES + held + max(setting_up, solving) + 48 * samples * port_count**2

    has_neighbours_all_round = len(tiles) > 3 or tiling.lattice is not None
    near_blocks = 12 if has_neighbours_all_round else 4
    set_up = near_blocks * _FLOPS_A_MOMENT_PAIR * moments @ moments
    training = 60 * _FLOPS_AN_UNKNOWN * sizes.sum() / 6
    a_sample = 4 / 3 * reduced**3 + 16 * reduced**2 * port_count + 3e8
    if tiling.lattice is None:
        a_sample += _FLOPS_AN_UNKNOWN_A_STEP * total * (6 + 14 * port_count * (method == "structured"))
    flops = (
        bands * (set_up + training * (1 + (len(tiling.kinds) > 8))) + (samples + 2 * (wide - 1)) * a_sample
    )
    return total, round(memory), _seconds(flops)


def _of_whole(
    model: Model, method: str, size: int, ports: int, moments: int, images: int, blocks: list[int]
) -> Cost:
    """G has `images` blocks of `moments` rows, and the preconditioner has dense `blocks`."""
    pairs, span = images * float(moments) ** 2, _span(model)
    bands = len(split_band(model.frequencies, WIDEST_WHOLE_BAND))
    samples = _samples(model, max(1, round(span**2 / 4)), WIDEST_WHOLE_BAND)
    in_air = 2 * math.pi * span / math.sqrt(model.densest)
    green = (_BYTES_A_PART if waves_serve(moments, in_air) else 2 * _BYTES_A_PART) * pairs
    memory = _BASE_BYTES + _BYTES_AN_UNKNOWN * size + green + 16.0 * size * ports * (samples / bands + 4)
    flops = _FLOPS_A_MOMENT_PAIR * pairs * (3 + samples) + _FLOPS_AN_UNKNOWN * size
    if method == "dense":
        memory += 16.0 * size**2
        flops += samples * (16 / 3 * float(size) ** 3 + 1000.0 * size**2)
    else:
        sides = np.array(blocks, float)
        steps = max(_LEAST_STEPS, _STEPS_A_WAVELENGTH * span)
        krylov = min(16 * size * min(ports, COLUMNS_AT_A_TIME) * steps, KRYLOV_BYTES)
        recycled = 16 * size * _VECTORS_A_DIRECTION * min(steps / 2 + 6, MOST_SLOW)
        memory += _BYTES_A_FACTOR_ENTRY * sides @ sides + krylov + recycled
        flops += bands * (8 / 3 * sides**3 + 2e3 * sides**2).sum()
        a_step = _FLOPS_AN_UNKNOWN_A_STEP * size * ports / 3 + 20 * (pairs + sides @ sides) * (4 + ports)
        flops += (bands + _LATER_STEPS * (samples - bands)) * steps * a_step
    return size, round(memory), _seconds(flops)


def _of_layered(model: Model) -> Cost:
    space, ports = model.layered, model.layered.ports.shape[0]
    system = model.layered_system
    pairs = math.prod(system.green_shape) / 2
    # A resonance takes about two samples, and each half wavelength of copper may add one to the band.
    lengths = space.stack.densest * space.sources.extent * wavenumber(np.ptp(model.frequencies)) / math.pi
    samples = min(len(model.frequencies), 5 * len(even_bands(model.frequencies)) + 2 * lengths)
    single = single_precision_serves(system, wavenumber(model.frequencies[0]))
    kept, passing = 0.0, 0.0
    flops = _FLOPS_A_LAYERED_PAIR * pairs * (samples + 2) + _FLOPS_AN_UNKNOWN * space.size
    for size in (float(parity.basis.shape[1]) for parity in system.parities):
        if steps := steps_worth_a_factor(int(size), ports):
            kept += (8 if single else 16) * size**2 + 16 * size * ports * (2 * min(steps, 120) + samples)
            factors = (1 + samples * _LAYERED_STEPS / steps) * (1 if single else 2)
        else:
            passing, factors = max(passing, 16 * size**2), 2 * samples
        flops += factors * (4 / 3 * size**3 + _FLOPS_A_LAYERED_PAIR * size**2)
    memory = _BASE_BYTES + 3 * _BYTES_AN_UNKNOWN * space.size + 16 * pairs + kept + passing
    return space.size, round(memory), _seconds(flops) - _START_SECONDS / 2


def _of_layered_cell(model: Model) -> Cost:
    size, held, flops = cell_cost(model.layered_cell, model.frequencies, len(model.case.scan_angles))
    return size, round(_BASE_BYTES + held), _seconds(flops) - _START_SECONDS / 2


def _span(model: Model) -> float:
    """The size of the structure in wavelengths of its densest material, by which its resonant modes multiply."""
    if model.elements > 1 and not model.untiled_reason:
        extent = np.linalg.norm(np.ptp(model.tiling.offsets, axis=0)) + model.tiles[0].cells.extent
    else:
        extent = model.whole.cells.extent
    return extent * model.frequencies[-1] * math.sqrt(model.densest) / C0


def _samples(model: Model, tiles: int, widest: float = WIDEST_BAND) -> int:
    bands = split_band(model.frequencies, widest)
    return sum(min(len(band), 5 + math.ceil(math.sqrt(tiles - 1))) for band in bands)


def _seconds(flops: float) -> float:
    return float(_START_SECONDS + flops / flop_rate() / thread_count() ** 0.7)
