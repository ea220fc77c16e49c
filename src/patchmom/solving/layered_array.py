"""When an infinite board is solved as an array of pieces, and what that costs."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from patchmom.case import Case
from patchmom.core.constants import Array, wavenumber
from patchmom.mesh.model import Mesh
from patchmom.mesh.printed.copper_only import mesh_copper
from patchmom.mesh.printed.repeats import find_repeats, is_one_piece, repeats_of_array
from patchmom.mesh.printed.sizes import Sizes
from patchmom.mom.green.radiation import electrical_radius
from patchmom.mom.layered.arrays.macro import MOST_PROBED_PORTS, RANDOM_DRIVES
from patchmom.mom.layered.arrays.solver import MOST_TRAINING_COPIES
from patchmom.mom.layered.arrays.space import ArraySpace, Copies
from patchmom.mom.layered.radiation import StackEmitter
from patchmom.mom.layered.solver import even_bands, single_precision_serves
from patchmom.mom.layered.space import LayeredSpace
from patchmom.mom.layered.system import LayeredSystem

# Pieces are equal within the rounding of a CAD file (0.1 mil, on both of them), unless the wavelength is too short.
_ROUNDING, _ROUNDING_PER_WAVELENGTH = 5e-6, 3e-4
# Up to so many unknowns, keeping them all is as quick: if some piece repeats, and if none does.
_MOST_WHOLE_REPEATED, _MOST_WHOLE_DISTINCT = 4000, 12_000
# Pieces are worth it if their own matrices together are no more than this share of the whole one.
_MOST_OWN_SHARE = 0.35
# Typical counts, which only a solve reveals. A patch's skeleton far away has about 27 points.
_FUNCTIONS_A_PIECE, _LEAST_POINTS, _POINTS_A_RADIAN = 12, 12, 3.5
# Near neighbours have skeletons of several times the points.
_NEAR_PAIRS_A_COPY = 100
# One pass over the pairs fills the matrix and two check it. A small array takes this many rounds of them.
_PASSES, _ROUNDS = 3, 3
# Work that waits on memory, in the floating-point operations that would take as long.
_FLOPS_A_POINT_PAIR, _FLOPS_A_MOMENT_PAIR, _FLOPS_AN_UNKNOWN = 2500, 1000, 4e6
# The check holds so many vectors over all the unknowns for each drive.
_VECTORS_A_DRIVE = 7


def array_of_pieces(
    case: Case, sizes: Sizes, shortest_wavelength: float, space_of: Callable[[Mesh], LayeredSpace]
) -> ArraySpace | None:
    """The board as copies of its distinct pieces, or None if it has just one."""
    assert case.element is not None
    if not case.array and is_one_piece(case.element, sizes):
        return None
    slack = min(_ROUNDING, _ROUNDING_PER_WAVELENGTH * shortest_wavelength)
    if case.array:
        repeats = repeats_of_array(case.element, case.array.placements, sizes, slack)
    else:
        repeats = find_repeats(case.element, sizes, slack)
    if sum(len(each.placements) for each in repeats) == 1:
        return None
    return ArraySpace(
        [
            Copies(
                space_of(mesh_copper(each.element, sizes)),
                np.array([place.turned(np.eye(2)).T for place in each.placements]),
                np.array([place.centre for place in each.placements], float),
                np.array(each.ports, int) - 1,
            )
            for each in repeats
        ]
    )


def pieces_pay(space: ArraySpace) -> bool:
    """Whether solving it by pieces is cheaper than keeping every unknown."""
    repeats = space.starts[-1] > len(space.kinds)
    own = sum(each.space.size**2 for each in space.kinds)
    # Copies of one piece are always worth it, so that an array's meshes are alike at every accuracy.
    is_large = len(space.kinds) == 1 or space.size > (
        _MOST_WHOLE_REPEATED if repeats else _MOST_WHOLE_DISTINCT
    )
    return is_large and own <= _MOST_OWN_SHARE * space.size**2


def typical_functions(space: ArraySpace) -> int:
    return sum(len(each) * _FUNCTIONS_A_PIECE for each in space.kinds)


def most_functions(space: ArraySpace, spare_bytes: float) -> int:
    """How far the macro matrix can grow, with so much memory beyond the estimate."""
    return math.isqrt(typical_functions(space) ** 2 + int(max(spare_bytes, 0)) // 10)


def array_cost(space: ArraySpace, frequencies: Array) -> tuple[float, float]:
    """Bytes and floating-point operations."""
    lowest, highest = wavenumber(frequencies[[0, -1]])
    functions, ports, copies = float(typical_functions(space)), float(space.port_count), int(space.starts[-1])
    size = space.stack.densest * max(each.space.sources.extent for each in space.kinds)
    # Each half wavelength of a piece may add a resonance to the band, and so may each row of elements.
    resonances = size * (highest - lowest) / math.pi + math.sqrt(copies) / 2
    samples = min(len(frequencies), 6 * len(even_bands(frequencies)) + resonances)

    held, a_sample = _cost_of_kinds(space, lowest, highest)
    points = _LEAST_POINTS + _POINTS_A_RADIAN * highest * size
    small = min(copies, MOST_TRAINING_COPIES)
    # A large array is also solved a neighbourhood at a time, which costs about as much as its near pairs.
    pairs = _ROUNDS * _pairs(small) + (copies > small) * (_pairs(copies) + copies * _NEAR_PAIRS_A_COPY)
    a_sample += _PASSES * _FLOPS_A_POINT_PAIR * pairs * points**2
    emitter = StackEmitter.over(space.stack, space.profiles, space.bounds, highest)
    coefficients = len(emitter.index)
    a_sample += 4 / 3 * functions**3 + 8 * functions**2 * ports + 4 * coefficients * functions * ports
    # The rule that integrates the far field has about so many directions, however thinly the array fills its circle.
    radius = electrical_radius([emitter], highest)
    directions = 1.5 * (radius + 55) * (radius + 15)
    powers = 4 * functions**2 * ports + directions * ports * (4 * coefficients + 50 * ports)
    once = powers + _FLOPS_AN_UNKNOWN * sum(each.space.size for each in space.kinds) + 1e9 * ports

    drives = ports if ports <= MOST_PROBED_PORTS else RANDOM_DRIVES
    passing = max(
        9 * functions**2 + 24 * functions * ports,
        16 * _VECTORS_A_DRIVE * space.size * drives,
        112 * directions * ports,
    )
    results = 16 * samples * coefficients * ports + 16 * ports**2 * (12 + 3 * len(frequencies))
    return held + passing + results, samples * a_sample + once


def _cost_of_kinds(space: ArraySpace, lowest: float, highest: float) -> tuple[float, float]:
    """The bytes that the distinct pieces hold, and the operations that they take at each frequency."""
    held = flops = 0.0
    for each in space.kinds:
        system = LayeredSystem(each.space, lowest, highest, undriven=True)
        pairs = math.prod(system.green_shape) / 2
        blocks = np.array([parity.basis.shape[1] for parity in system.parities], float)
        width = 8 if single_precision_serves(system, lowest) else 16
        held += 16 * pairs + width * blocks @ blocks
        flops += _FLOPS_A_MOMENT_PAIR * (pairs + blocks @ blocks) + width / 6 * (blocks**3).sum()
    return held, flops


def _pairs(copies: int) -> float:
    return copies * (copies / 2 + _NEAR_PAIRS_A_COPY)
