"""Meshes: of printed antennas through gmsh, and the user's own through meshio."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from patchmom.mesh.model import EdgeGap, Mesh

if TYPE_CHECKING:
    from patchmom.mesh.reading import describe_mesh_file, read_mesh

__all__ = ["EdgeGap", "Mesh", "describe_mesh_file", "read_mesh"]


def __getattr__(name: str) -> Any:
    # The readers need SciPy, which reading a case file should not wait for.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from patchmom.mesh import reading

    return getattr(reading, name)
