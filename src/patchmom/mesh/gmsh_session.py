"""A quiet, private gmsh model."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from patchmom.core.errors import PatchmomError

# gmsh keeps one global state for the whole process.
_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def gmsh_session() -> Iterator[Any]:
    """Yield the gmsh module with a fresh model. A session that the caller had open stays open."""
    try:
        import gmsh
    except OSError as error:
        raise PatchmomError(
            f"gmsh cannot load a system library ({error}); on Debian or Ubuntu, run: "
            "apt-get install libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1"
        ) from None
    with _ONE_AT_A_TIME:
        callers_model = gmsh.model.getCurrent() if gmsh.isInitialized() else None
        if callers_model is None:
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.model.add("patchmom")
            yield gmsh
        finally:
            if callers_model is None:
                gmsh.finalize()
            else:
                gmsh.model.remove()
                gmsh.model.setCurrent(callers_model)
