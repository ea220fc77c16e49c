"""The origin and axes that a far-field file may state for itself."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.core.pattern import Pattern
from patchmom.validation.formats.contents import Entry, Variables


def in_frame(pattern: Pattern, position: Array, x_axis: Array, z_axis: Array, variables: Variables) -> Entry:
    """Record the frame. Fields and angles stay as the file gives them, so the origin is put in its axes."""
    axes = np.array([x_axis, np.cross(z_axis, x_axis), z_axis])
    lengths = np.linalg.norm(axes, axis=1, keepdims=True)
    if not lengths.all():
        raise InputError("the pattern's axes are zero or parallel")
    axes, notes = axes / lengths, list(pattern.notes)
    if not np.allclose(axes, np.eye(3), atol=1e-6):
        notes.append(f"angles are in the file's own frame, with x along {x_axis} and z along {z_axis}")
    x, y, z = (axes @ position).tolist()
    if position.any():
        notes.append(f"the phase refers to the point ({1e3 * x:g}, {1e3 * y:g}, {1e3 * z:g}) mm")
    return Entry(replace(pattern, origin=(x, y, z), notes=tuple(notes)), variables, {"axes": axes})
