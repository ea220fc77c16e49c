"""Time EMerge 2.8.9 on the `element` patch, set up the way its patch example teaches.

Needs `pip install emerge`. That example's recipe: whole model, an air sphere with
an absorbing boundary, quarter-wavelength mesh, a size on the patch's outline and
on the port, 7 frequencies, vector fit. Set OMP_NUM_THREADS, MKL_NUM_THREADS and
NUMBA_NUM_THREADS to 1, and discard the first run, which compiles the kernels.

    python emerge_patch.py --edge 0.6 --complete --points 5 --s1p element.s1p
"""

import argparse
import json
import resource
import time

import emerge as em
import numpy as np

MM = 1e-3
EPS_R, TAN_D = 2.2, 0.0009
H, W, L, YC, STRIP = (v * MM for v in (0.787, 12.674, 9.968, 1.683, 0.76))
BOARD_X, BOARD_Y = 16.032 * MM, 42.03 * MM
BAND, CENTRE = (8.8e9, 9.9e9), 9.35e9


def centred_metal(wx, wy, z):
    return em.geo.XYPlate(wx, wy, position=(-wx / 2, -wy / 2, z)).set_material(em.lib.PEC)


def build(opt):
    sim = em.Simulation("element", loglevel=opt.log)
    slab = em.geo.Box(BOARD_X, BOARD_Y, H, position=(-BOARD_X / 2, -BOARD_Y / 2, 0))
    slab.set_material(em.Material(er=EPS_R, tand=TAN_D))
    air = em.geo.Sphere(opt.radius * MM).background()
    centred_metal(BOARD_X, BOARD_Y, 0)
    patch = centred_metal(W, L, H)
    strip = em.geo.Plate(np.array([-STRIP / 2, -YC, 0]), np.array([STRIP, 0, 0]), np.array([0, 0, H]))

    sim.mw.set_resolution(opt.resolution)
    sim.mw.set_frequency_range(*BAND, opt.points)
    if opt.complete:
        sim.mw.set_basis_space(2, complete=True)
    sim.commit_geometry()
    sim.mesher.set_boundary_size(patch, opt.edge * MM)
    sim.mesher.set_face_size(strip, opt.port * MM)
    sim.generate_mesh()

    outside = air.boundary()
    sim.mw.bc.LumpedPort(strip, 1, width=STRIP, height=H, direction=em.ZAX, Z0=50)
    sim.mw.bc.AbsorbingBoundary(outside)
    return sim, outside


def broadside_dbi(field, outside):
    far = field.farfield_3d(outside, origin=(0, 0, 0))
    power = abs(far.normE) ** 2
    return float(10 * np.log10(power.flat[far.theta.argmin()] / np.average(power, weights=np.sin(far.theta))))


def write_touchstone(path, freqs, s11):
    columns = np.c_[freqs / 1e9, s11.real, s11.imag]
    np.savetxt(path, columns, fmt="%.8f", header="! EMerge, vector fit\n# GHz S RI R 50", comments="")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("--edge", type=float, default=0.5, help="mesh size on the patch's outline, mm")
    add("--port", type=float, default=0.25, help="mesh size on the port, mm")
    add("--resolution", type=float, default=0.25, help="largest element, in wavelengths")
    add("--radius", type=float, default=32.0, help="air sphere, mm")
    add("--points", type=int, default=7, help="frequencies solved (odd, to include the centre)")
    add("--complete", action="store_true", help="complete second-order basis")
    add("--log", default="WARNING")
    add("--directivity", action="store_true", help="also compute the far field")
    add("--json")
    add("--s1p", help="write the fit at 111 frequencies")
    opt = parser.parse_args()

    t_import = time.process_time()
    sim, outside = build(opt)
    t_mesh = time.process_time()
    data = sim.mw.run_sweep()
    t_sweep = time.process_time()
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20

    freqs = np.linspace(*BAND, 11001)
    s11 = data.scalar.grid.model_S(1, 1, freqs)
    z = 50 * (1 + s11) / (1 - s11)
    top, centre = z.real.argmax(), z[len(z) // 2]
    result = {
        "tetrahedra": int(sim.mesh.n_tets),
        "unknowns": int(sim.mw.basis.n_field),
        "f_peak": freqs[top] / 1e9,
        "r_peak": z[top].real,
        "z_centre": [centre.real, centre.imag],
        "import_s": t_import,
        "mesh_s": t_mesh - t_import,
        "sweep_s": t_sweep - t_mesh,
        "per_frequency_s": (t_sweep - t_mesh) / opt.points,
        "peak_gb": peak_gb,
    }
    if opt.directivity:
        result["directivity_dbi"] = broadside_dbi(data.field.find(freq=CENTRE), outside)
    print(json.dumps(result))
    if opt.s1p:
        write_touchstone(opt.s1p, freqs[::100], s11[::100])
    if opt.json:
        solved = [[s.real, s.imag] for s in np.ravel(data.scalar.grid.S(1, 1))]
        with open(opt.json, "w") as out:
            json.dump({"options": vars(opt), **result, "s11_solved": solved}, out)


if __name__ == "__main__":
    main()
