"""What a solve returns, and its file. Opening a result needs neither the solver nor gmsh."""

from patchmom.results.finite import Result
from patchmom.results.lattice import LatticeResult
from patchmom.results.storage import load_result, save_result

__all__ = ["LatticeResult", "Result", "load_result", "save_result"]
