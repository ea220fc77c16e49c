"""Draws overview.png from the tutorial's results: python docs/images/overview.py out/element out/lattice"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection

import patchmom
from patchmom.report.page import new_figure
from patchmom.validation import read_network, read_scan

DATA = Path(__file__).parents[2] / "tests" / "data"


def draw_current(axes, result):
    on_patch = result.triangles[:, :, 2].min(axis=1) > 0
    density = np.linalg.norm(result.currents[on_patch].mean(axis=1), axis=1)
    cells = PolyCollection(
        result.triangles[on_patch, :, :2] * 1e3, array=density, edgecolor="w", linewidth=0.2
    )
    cells.set_clim(0, np.percentile(density, 85))
    axes.add_collection(cells)
    axes.autoscale()
    axes.set(aspect="equal", xlabel="x, mm", ylabel="y, mm", title="Current on the patch")


def draw_impedance(axes, result):
    ours, reference = result.network, read_network(DATA / "fem" / "element.s1p")
    for part, name in ((np.real, "resistance"), (np.imag, "reactance")):
        axes.plot(ours.frequency / 1e9, part(ours.z[:, 0, 0]), label=name)
        (dots,) = axes.plot(reference.frequency[::5] / 1e9, part(reference.z[::5, 0, 0]), "k.", markersize=4)
    dots.set_label("finite elements")
    axes.set(xlabel="frequency, GHz", ylabel="ohm", title="Alone")
    axes.legend(frameon=False)


def draw_scan(axes, result):
    ours, reference = result.design_scan, read_scan(DATA / "spectral" / "cell_scan.csv")
    in_plane = reference.phi_deg == 0
    axes.plot(ours.theta_deg, abs(ours.reflection[0]), label="patchmom")
    axes.plot(
        reference.theta_deg[in_plane], abs(reference.reflection[0, in_plane]), "k.", label="spectral domain"
    )
    axes.set(
        xlabel="scan angle, degrees", ylabel="active reflection", ylim=(0, 0.6), title="In an infinite array"
    )
    axes.legend(frameon=False)


element, lattice = map(patchmom.load_result, sys.argv[1:3])
figure = new_figure(11, 2.8)
left, middle, right = figure.subplots(1, 3)
draw_current(left, element)
draw_impedance(middle, element)
draw_scan(right, lattice)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
