from dataclasses import replace

import numpy as np
import pytest

from patchmom.core.materials import Dielectric
from patchmom.mesh.printed.geometry import Element, Layer, Patch, Polygon, Post
from patchmom.mesh.printed.sizes import choose_sizes
from patchmom.mom.basis.terms import Physics
from patchmom.runtime.threads import blas_threads

MM = 1e-3


@pytest.fixture(scope="package", autouse=True)
def _single_threaded_blas():
    with blas_threads(1):
        yield


@pytest.fixture(scope="session")
def element():
    patch = Patch(Polygon.rectangle(12.674 * MM, 9.968 * MM))
    return Element(
        (Layer(0.787 * MM, "board"),), (patch,), (Post("probe", "port1", (0, -1.683 * MM), 0.17 * MM),)
    )


@pytest.fixture(scope="session")
def physics():
    return Physics({"board": Dielectric(2.2, 0.0009)})


@pytest.fixture(scope="session")
def crude(element):
    """Far too coarse for a right answer, and quick: for comparing two solvers on one mesh."""
    sizes = choose_sizes(element, 2, 30 * MM, 30 * MM / np.sqrt(2.2))
    return replace(sizes, level=1, patch_cell=7 * MM, board_cell=12 * MM, rings=(0.9 * MM,), board_rings=())
