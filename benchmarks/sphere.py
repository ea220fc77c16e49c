"""The dense first-order matrix of a sphere with 3,072 unknowns, beside bempp-cl's. One thread each.

The mesh is the same for both: an octahedron refined four times, at ka = 2. Accuracy is the error of the
backscatter against the Mie series. Neither solver uses the sphere's symmetry.
"""

import argparse
import json
import os
import sys
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np
from measure import measure
from scipy.special import spherical_jn, spherical_yn

KA, REFINEMENTS = 2.0, 4


def mie_backscatter():
    """The radar cross-section of a conducting sphere of radius one."""
    n = np.arange(1, 20)
    j, dj = spherical_jn(n, KA), spherical_jn(n, KA, derivative=True)
    h, dh = j - 1j * spherical_yn(n, KA), dj - 1j * spherical_yn(n, KA, derivative=True)
    return (
        np.pi / KA**2 * abs(np.sum((-1.0) ** n * (2 * n + 1) * (j / h - (j + KA * dj) / (h + KA * dh)))) ** 2
    )


def sphere(refinements):
    from patchmom.mesh import Mesh
    from patchmom.mesh.refine import subdivide

    mesh = Mesh(np.r_[np.eye(3), -np.eye(3)], np.array(list(np.ndindex(2, 2, 2))) * 3 + np.arange(3))
    for _ in range(refinements):
        mesh = subdivide(mesh)
        mesh = Mesh(mesh.vertices / np.linalg.norm(mesh.vertices, axis=1, keepdims=True), mesh.triangles)
    return mesh


def ours(repeats):
    from patchmom.core.constants import ETA0
    from patchmom.mom.basis.space import Space
    from patchmom.mom.basis.terms import Physics
    from patchmom.mom.whole.solver import WholeSolver
    from patchmom.mom.whole.system import WholeSystem

    times = []
    for refinements in [1] + [REFINEMENTS] * repeats:
        mesh, start = sphere(refinements), time.process_time()
        system = WholeSystem(Space(mesh, Physics(), order=1), symmetry=False)
        system.set_wavenumber(KA)
        matrix = system.matrix()
        times.append(time.process_time() - start)
    drive = WholeSolver(system, 1e8).plane_wave(KA, np.array([0, 0, 1]), np.array([1, 0, 0]))[:, 0]
    back = ETA0**2 / (4 * np.pi) * abs(drive @ np.linalg.solve(matrix, drive))
    return {"unknowns": len(matrix), "assembly_s": times[1:], "backscatter": 4 * np.pi * back**2}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--bempp-python", default=os.environ.get("BEMPP_PYTHON", sys.executable))
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        print(json.dumps(ours(options.repeats)))
        return
    options.out.mkdir(parents=True, exist_ok=True)
    commands = {
        "patchmom": [sys.executable, __file__, "--child", "--out", options.out],
        "bempp": [options.bempp_python, Path(__file__).parent / "peers" / "bempp_sphere.py", "opencl"],
    }
    record = {}
    for name, command in commands.items():
        path = options.out / f"{name}.log"
        with path.open("w") as log:
            cost = measure([*command, "--repeats", str(options.repeats)], log=log)
        run = json.loads([line for line in path.read_text().splitlines() if line.startswith("{")][-1])
        record[name] = run | asdict(cost) | {"error": run["backscatter"] / mie_backscatter() - 1}
    record["speed_up"] = min(record["bempp"]["assembly_s"]) / min(record["patchmom"]["assembly_s"])
    (options.out / "sphere.json").write_text(json.dumps(record, indent=2))
    print(json.dumps(record, indent=2))


if __name__ == "__main__":
    main()
