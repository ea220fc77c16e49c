"""The meshed metal that a method solves, for results and for drawings."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from patchmom.case import Case
from patchmom.core.constants import Array
from patchmom.mom.tiled.system import metal_corners, port_positions
from patchmom.solving.model import Model, accuracy_named
from patchmom.solving.planning import plan


class MeshedMetal(NamedTuple):
    """`triangles` (triangle, corner, 3) and `port_positions` (port, 3) are in metres."""

    triangles: Array
    port_positions: Array


def metal_of(model: Model, method: str) -> MeshedMetal:
    """Of a lattice, one cell."""
    triangles, positions = _as_meshed(model, method)
    # A line feed's port is where the user put it, and the gaps in its run-on are no ports of theirs.
    if not model.run_ons:
        return MeshedMetal(triangles, positions)
    by_element = positions.reshape(model.elements, -1, 3).copy()
    for own in model.run_ons:
        places = [place(np.array(own.feed.position)) for place in model.case._placements]
        by_element[:, (own.feed.port or 0) - 1, :2] = places
    users = by_element.shape[1] - sum(own.gaps for own in model.run_ons)
    return MeshedMetal(triangles, by_element[:, :users].reshape(-1, 3))


def _as_meshed(model: Model, method: str) -> MeshedMetal:
    space: Any
    if model.case.lattice:
        space = model.layered_cell.space if method == "layered" else model.tiles[0]
    elif method in ("macro", "structured"):
        layout = model.layout
        return MeshedMetal(metal_corners(layout, model.tiles), port_positions(layout, model.tiles))
    else:
        space = (model.pieces or model.layered) if method == "layered" else model.whole
    return MeshedMetal(space.metal_corners, space.port_positions)


def meshed_metal(case: Case, accuracy: str) -> MeshedMetal:
    """By the method that `solve` would choose."""
    model = Model(case, accuracy_named(accuracy))
    return metal_of(model, plan(model, "auto", None).method)
