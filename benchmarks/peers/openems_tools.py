"""What the openEMS models share: graded mesh lines, the strip port, running, and far fields.

Needs the openEMS executable and its Python bindings (Debian: openems and python3-openems, under
the system interpreter). Lengths are in mm and the time convention is exp(+jwt).
"""

import json
import re
import resource
import subprocess
import time
import xml.etree.ElementTree as ET
from itertools import pairwise

import h5py
import numpy as np

np.float, np.int, np.complex = float, int, complex  # noqa: NPY001 (the bindings use these aliases)

from CSXCAD import ContinuousStructure  # noqa: E402
from openEMS.nf2ff import nf2ff  # noqa: E402
from openEMS.physical_constants import C0, EPS0, Z0  # noqa: E402
from openEMS.ports import LumpedPort  # noqa: E402

FEED_WIDTH, PORT_RESISTANCE = 0.76, 50.0
AIR_CELL = 6.0  # largest cell, times the level
GROWTH = 1.35  # slope of cell size against distance, times the level
BOX_GAP = 3.0  # board to near-field box
PREDICTOR_TERMS, PREDICTED_SAMPLES = 14, 3000


def thirds(edge, outward, cell):
    """Lines a third of a cell inside and two thirds outside a metal edge."""
    return [(edge - outward * cell / 3, cell), (edge + outward * 2 * cell / 3, cell)]


def graded(anchors, caps, level, pml_cells):
    """Fill between (position, cell size) anchors; caps are (lo, hi, largest cell)."""
    anchors = sorted(anchors)
    slope = GROWTH / level
    lines = [anchors[0][0]]
    for (a, _), (b, _) in pairwise(anchors):
        s = np.linspace(a, b, 801)
        size = np.full_like(s, AIR_CELL / level)
        for lo, hi, cell in caps + [(p, p, c) for p, c in anchors]:
            distance = np.maximum(0, np.maximum(lo - s, s - hi))
            size = np.minimum(size, cell + slope * distance)
        count = np.r_[0, np.cumsum(np.diff(s) * 2 / (size[1:] + size[:-1]))]
        cells = max(1, int(np.ceil(count[-1] - 0.25)))
        lines += list(np.interp(np.linspace(0, count[-1], cells + 1)[1:], count, s))
    pml = np.arange(1, pml_cells + 1) * AIR_CELL / level
    return np.round(np.r_[lines[0] - pml[::-1], lines, lines[-1] + pml], 3)


def feed_lines(x_centre, level):
    """Lines of one port; their dual cells together span exactly the strip width."""
    return x_centre + (np.arange(level) - (level - 1) / 2) * FEED_WIDTH / level


def snap(lines, value):
    return lines[np.argmin(abs(lines - value))]


def empty_structure(mesh):
    csx = ContinuousStructure()
    csx.GetGrid().SetDeltaUnit(1e-3)
    for axis, lines in zip("xyz", mesh, strict=True):
        csx.GetGrid().SetLines(axis, lines)
    return csx


def add_dielectric(csx, name, permittivity, loss_tangent, frequency):
    """A material whose constant conductivity gives the loss tangent at one frequency."""
    kappa = 2 * np.pi * frequency * EPS0 * permittivity * loss_tangent
    return csx.AddMaterial(name, epsilon=permittivity, kappa=kappa)


def add_strip_port(csx, port, xs, y, top, driven, resistance=PORT_RESISTANCE):
    """A lumped port from the ground up to `top`, with a voltage probe on each of its lines."""
    start, stop = [xs[0], y, 0], [xs[-1], y, top]
    LumpedPort(csx, port, resistance, start, stop, "z", excite=float(driven), priority=5)
    for k, x in enumerate(xs):
        probe = csx.AddProbe(f"line_ut_{port}_{k}", p_type=0, weight=-1)
        probe.AddBox([x, y, 0], [x, y, top])


def add_near_field_box(csx, mesh, low, high, frequencies):
    """Record the fields on a box round the board whose corners are `low` and `high`."""
    low = [snap(lines, v - BOX_GAP) for lines, v in zip(mesh, low, strict=True)]
    high = [snap(lines, v + BOX_GAP) for lines, v in zip(mesh, high, strict=True)]
    return nf2ff(csx, "nf2ff", low, high, frequency=list(frequencies))


def simulate(folder, csx, mesh, pulse, steps, pml_cells, driven):
    """Run on one thread; `pulse` is a Gaussian's centre and -20 dB half width. Writes stats.json."""
    folder.mkdir(parents=True, exist_ok=True)
    csx.Write2XML(str(folder / "geometry.xml"))
    root = ET.Element("openEMS")
    centre, half_width = pulse
    fdtd = ET.SubElement(
        root, "FDTD", NumberOfTimesteps=str(steps), endCriteria="1e-12", f_max=str(centre + half_width)
    )
    ET.SubElement(fdtd, "Excitation", Type="0", f0=str(centre), fc=str(half_width))
    wall = f"PML_{pml_cells}" if pml_cells else "MUR"
    ET.SubElement(fdtd, "BoundaryCond", {a + s: wall for a in "xyz" for s in ("min", "max")})
    root.append(ET.parse(folder / "geometry.xml").getroot())
    ET.ElementTree(root).write(folder / "model.xml")

    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.time()
    with open(folder / "log.txt", "w") as log:
        command = ["openEMS", "model.xml", "--engine=multithreaded", "--numThreads=1"]
        subprocess.run(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    text = (folder / "log.txt").read_text()
    steps, stepping = re.search(r"Time for (\d+) iterations.*: ([\d.]+) sec", text).groups()
    energy = re.findall(r"\(-\s*([\d.]+)dB\)", text)
    stats = {
        "run": folder.name,
        "lines": [len(m) for m in mesh],
        "cells": int(np.prod([len(m) for m in mesh])),
        "steps": int(steps),
        "dt_s": float(re.search(r"timestep is: (\S+) s", text).group(1)),
        "cpu_s": round(sum(after[:2]) - sum(before[:2]), 1),
        "wall_s": round(time.time() - start, 1),
        "stepping_wall_s": float(stepping),
        "last_logged_energy_db": -float(energy[-1]) if energy else None,
        "port_ringdown_db": round(ringdown_db(folder, driven, 1 / centre), 1),
    }
    (folder / "stats.json").write_text(json.dumps(stats))
    print(json.dumps(stats), flush=True)


def ringdown_db(folder, driven, period):
    """Largest voltage on any port in the last period, against the driven peak."""
    peak = abs(np.loadtxt(folder / f"port_ut_{driven}", comments="%")[:, 1]).max()
    signals = [np.loadtxt(p, comments="%").T for p in folder.glob("port_ut_*")]
    return 20 * np.log10(max(abs(v[t > t[-1] - period]).max() for t, v in signals) / peak)


def rung_down(t, v, free_from):
    """A signal carried on by linear prediction, from its free ringing after the time `free_from`."""
    windows = np.lib.stride_tricks.sliding_window_view(v[t > free_from], PREDICTOR_TERMS + 1)
    weights = np.linalg.lstsq(windows[:, :-1], windows[:, -1], rcond=1e-5)[0]
    longer = list(v)
    for _ in range(PREDICTED_SAMPLES):
        longer.append(weights @ longer[-PREDICTOR_TERMS:])
    if max(map(abs, longer[-100:])) > 1e-3 * abs(v).max():
        raise ValueError("the predicted signal does not die away; run for longer")
    return t[0] + (t[-1] - t[0]) / (len(t) - 1) * np.arange(len(longer)), np.array(longer)


def spectrum(path, frequencies, free_from=None):
    """Single-sided transform, scaled like the frequency-domain dumps of openEMS."""
    t, v = np.loadtxt(path, comments="%").T
    if free_from:
        t, v = rung_down(t, v, free_from)
    return 2 * (t[-1] - t[0]) / (len(t) - 1) * np.exp(-2j * np.pi * np.outer(frequencies, t)) @ v


def waves(folder, ports, frequencies, free_from=None):
    """Incident and outgoing waves [frequency, port], with |a|^2 in watts.

    The voltage is the mean across the strip, which conserves power with the uniform port current.
    The native port_ut file holds the centre line only.
    """
    u, i = np.empty((2, len(frequencies), ports), complex)
    for p in range(ports):
        lines = folder.glob(f"line_ut_{p + 1}_*")
        u[:, p] = np.mean([spectrum(f, frequencies, free_from) for f in lines], 0)
        i[:, p] = spectrum(folder / f"port_it_{p + 1}", frequencies, free_from)
    scale = np.sqrt(8 * PORT_RESISTANCE)
    return (u + PORT_RESISTANCE * i) / scale, (u - PORT_RESISTANCE * i) / scale


def read_face(path, index):
    with h5py.File(path, "r") as f:
        data = f["FieldData/FD"]
        field = data[f"f{index}_real"][()] + 1j * data[f"f{index}_imag"][()]
        return [f["Mesh"][a][()].astype(float) for a in "xyz"], field.transpose(0, 3, 2, 1)


def far_field(folder, frequency, theta_deg, phi_deg, index=0):
    """r*(E_theta, E_phi) without exp(-jkr), about the origin, for pairs of angles.

    `index` is the place of `frequency` among those that the near-field box recorded. This is the
    surface integral of the native nf2ff tool, done separably for speed.
    """
    k = 2 * np.pi * frequency / C0
    t, p = np.radians(theta_deg), np.radians(phi_deg)
    r_hat = np.array([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)])
    t_hat = np.array([np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)])
    p_hat = np.array([-np.sin(p), np.cos(p), 0 * p])
    total = np.zeros((6, len(t)), complex)
    for face in range(6):
        lines, e = read_face(folder / f"nf2ff_E_{face}.h5", index)
        _, h = read_face(folder / f"nf2ff_H_{face}.h5", index)
        axis = face // 2
        normal = np.eye(3)[axis] * (1 if face % 2 else -1)
        currents = np.r_[np.cross(normal, h, axis=0), -np.cross(normal, e, axis=0)]
        kernels = []
        for a in (a for a in range(3) if a != axis):
            s = lines[a]
            weight = np.diff(np.r_[s[0], (s[1:] + s[:-1]) / 2, s[-1]])
            kernels.append(weight[:, None] * np.exp(1j * k * np.outer(s, r_hat[a])))
        offset = np.exp(1j * k * lines[axis][0] * r_hat[axis])
        for c, current in enumerate(currents.squeeze(axis + 1)):
            if c % 3 != axis:
                total[c] += offset * (kernels[0] * (current @ kernels[1])).sum(0)
    n, m = Z0 * total[:3], total[3:]
    e_theta = -(m * p_hat + n * t_hat).sum(0)
    e_phi = (m * t_hat - n * p_hat).sum(0)
    return 1j * k / (4 * np.pi) * np.array([e_theta, e_phi])


def radiated_power(folder, frequency, index=0, order=16):
    """Integral of the far field's power density over the sphere, by a Gauss rule in cos(theta)."""
    cosines, weights = np.polynomial.legendre.leggauss(order)
    theta, phi = np.meshgrid(np.degrees(np.arccos(cosines)), np.arange(2 * order) * 180 / order)
    field = far_field(folder, frequency, theta.ravel(), phi.ravel(), index)
    intensity = (abs(field) ** 2).sum(0).reshape(theta.shape) / (2 * Z0)
    return 2 * np.pi * intensity.mean(0) @ weights


def write_touchstone(path, frequencies, s, title):
    with open(path, "w") as f:
        f.write(f"! {title}\n# GHz S RI R {PORT_RESISTANCE:g}\n")
        for frequency, matrix in zip(frequencies, s, strict=True):
            lead = f"{frequency / 1e9:.2f}"
            for row in matrix:
                for k in range(0, len(row), 4):
                    pairs = " ".join(f"{v.real:.6f} {v.imag:.6f}" for v in row[k : k + 4])
                    f.write(f"{lead:4} {pairs}\n")
                    lead = ""
