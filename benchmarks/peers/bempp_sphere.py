"""Time bempp-cl's dense Maxwell EFIE assembly on a unit sphere at ka = 2.

Needs `pip install bempp-cl` and, for OpenCL, `pip install pyopencl` with Debian's
pocl-opencl-icd. Set NUMBA_NUM_THREADS, OMP_NUM_THREADS and POCL_MAX_PTHREAD_COUNT to 1.

    python bempp_sphere.py numba
    python bempp_sphere.py opencl
"""

import argparse
import json
import resource
import time

import bempp_cl.api as bempp
import numpy as np
from bempp_cl.api.operators import far_field
from bempp_cl.api.operators.boundary import maxwell

KA = 2.0


def assemble(refinement, backend):
    """Dense matrix on a refined octahedron (12 * 4**refinement edges), and its CPU time."""
    grid = bempp.shapes.regular_sphere(refinement)
    rwg = bempp.function_space(grid, "RWG", 0)
    snc = bempp.function_space(grid, "SNC", 0)
    start = time.process_time()
    operator = maxwell.electric_field(
        rwg, rwg, snc, KA, assembler="dense", device_interface=backend, precision="double"
    )
    matrix = operator.weak_form().to_dense()
    return matrix, time.process_time() - start, rwg, snc


def backscatter(matrix, rwg, snc):
    """The radar cross-section for a wave along +z that is polarised along x."""

    @bempp.complex_callable
    def trace(point, normal, _domain, result):
        result[:] = np.cross(np.array([np.exp(1j * KA * point[2]), 0j, 0j]), normal)

    drive = bempp.GridFunction(rwg, fun=trace, dual_space=snc).projections(snc)
    current = bempp.GridFunction(rwg, coefficients=np.linalg.solve(matrix, drive))
    field = far_field.maxwell.electric_field(rwg, np.array([[0.0], [0.0], [-1.0]]), KA) * current
    return float(4 * np.pi * np.sum(abs(field) ** 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("backend", choices=("numba", "opencl"))
    parser.add_argument("--repeats", type=int, default=2)
    opt = parser.parse_args()

    warm_up = assemble(2, opt.backend)[1]
    print(f"warm-up (compilation): {warm_up:.1f} CPU s", flush=True)
    times = []
    for _ in range(opt.repeats):
        matrix, seconds, rwg, snc = assemble(4, opt.backend)
        times.append(seconds)
    quadrature = bempp.GLOBAL_PARAMETERS.quadrature
    result = {
        "backend": opt.backend,
        "unknowns": len(matrix),
        "quadrature_orders": [quadrature.regular, quadrature.singular],
        "warm_up_s": warm_up,
        "assembly_s": times,
        "backscatter": backscatter(matrix, rwg, snc),
        "frobenius_norm": float(np.linalg.norm(matrix)),
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
