"""Turn three mesh levels of openems_stacks.py into Touchstone files and extrapolated observables.

openems_stacks_export.py SCRATCH ANTENNA OUTDIR
"""

import argparse
import json
from pathlib import Path

import numpy as np
import openems_tools as fdtd
from openems_stacks import ANTENNAS, FIELD_FREQUENCIES, run_folder
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

BANDS = {"stacked": np.linspace(8.0e9, 10.8e9, 141), "circular": np.linspace(8.4e9, 10.3e9, 96)}
DESIGN_FREQUENCIES = {"stacked": 9.35e9, "circular": 9.45e9}  # each is one of FIELD_FREQUENCIES
SEARCH_STEP = 0.5e6
MATCHED = 10 ** (-10 / 20)
ORDERS = (1.0, 2.0)  # metal edges and the staircase converge at first order, smooth fields at second
SAFETY = 1.25  # Roache's factor for a study on three meshes


def reflection(folder, frequencies):
    incident, outgoing = fdtd.waves(folder, 1, np.atleast_1d(frequencies))
    return (outgoing / incident)[:, 0]


def impedance(s11):
    return fdtd.PORT_RESISTANCE * (1 + s11) / (1 - s11)


def port_observables(folder, band, design):
    f = np.arange(band[0], band[-1], SEARCH_STEP)
    s11 = reflection(folder, f)
    r = impedance(s11).real
    z = impedance(reflection(folder, design))[0]
    values = {"resistance_ohm": z.real, "reactance_ohm": z.imag}
    peaks = 1 + np.flatnonzero((r[1:-1] > r[:-2]) & (r[1:-1] >= r[2:]))
    for number, peak in enumerate(peaks, 1):
        values |= {f"peak{number}_frequency_hz": f[peak], f"peak{number}_resistance_ohm": r[peak]}
    if abs(reflection(folder, design)) < MATCHED:
        matched = f[abs(s11) < MATCHED]
        values |= {"match_start_hz": matched[0], "match_stop_hz": matched[-1]}
    return values


def broadside_fields(folder):
    """r*(E_x, E_y) along +z for one watt incident, at each of FIELD_FREQUENCIES."""
    zero = np.zeros(1)
    fields = [fdtd.far_field(folder, f, zero, zero, k)[:, 0] for k, f in enumerate(FIELD_FREQUENCIES)]
    return np.array(fields) / fdtd.waves(folder, 1, FIELD_FREQUENCIES)[0]


def field_index(frequency):
    return int(abs(FIELD_FREQUENCIES - frequency).argmin())


def broadside_directivity_dbi(folder, design):
    zero, index = np.zeros(1), field_index(design)
    intensity = (abs(fdtd.far_field(folder, design, zero, zero, index)) ** 2).sum() / (2 * fdtd.Z0)
    return 10 * np.log10(4 * np.pi * intensity / fdtd.radiated_power(folder, design, index))


def run_record(folder, design):
    incident, outgoing = abs(np.ravel(fdtd.waves(folder, 1, [design]))) ** 2
    ratio = fdtd.radiated_power(folder, design, field_index(design)) / (incident - outgoing)
    return json.loads((folder / "stats.json").read_text()) | {"radiated_over_accepted": ratio}


def circular_parts(fields):
    """Right- and left-hand amplitudes (IEEE) of a wave along +z, for exp(+jwt)."""
    ex, ey = fields.T
    return abs(ex + 1j * ey), abs(ex - 1j * ey)


def axial_ratio_db(fields):
    right, left = circular_parts(fields)
    return 20 * np.log10((right + left) / abs(right - left))


def polarisation_observables(folder, design):
    fields = broadside_fields(folder)
    f = np.arange(FIELD_FREQUENCIES[0], FIELD_FREQUENCIES[-1], SEARCH_STEP)
    ratio = axial_ratio_db(CubicSpline(FIELD_FREQUENCIES, fields)(f))
    return {
        "axial_ratio_db": axial_ratio_db(fields[field_index(design)]),
        "least_axial_ratio_db": ratio.min(),
        "least_axial_ratio_frequency_hz": f[ratio.argmin()],
        "axial_ratio_3db_bandwidth_hz": np.ptp(f[ratio < 3]),
    }


def handedness(folder, design):
    right, left = circular_parts(broadside_fields(folder)[field_index(design)])
    return "right" if right > left else "left"


def observables(folder, name):
    design = DESIGN_FREQUENCIES[name]
    values = port_observables(folder, BANDS[name], design)
    values["broadside_directivity_dbi"] = broadside_directivity_dbi(folder, design)
    return values | polarisation_observables(folder, design) if ANTENNAS[name].layers[0].cut else values


def observed_order(levels, values):
    """The p of value = limit + C / level**p through three levels; None if no p from 0.1 to 6 fits."""
    first, second = np.diff(values)

    def mismatch(order):
        steps = np.diff(np.power(levels, -order))
        return first * steps[1] - second * steps[0]

    return brentq(mismatch, 0.1, 6.0) if mismatch(0.1) * mismatch(6.0) < 0 else None


def extrapolate(levels, values):
    """Richardson's limit and its error bar; the finest value and the spread if there is no order."""
    order = observed_order(levels, values)
    if order is None:
        return values[-1], SAFETY * np.ptp(values), None

    def correction(p):
        return (values[2] - values[1]) / ((levels[2] / levels[1]) ** p - 1)

    # The bar reaches back to the finest level, and on to the first-order limit.
    applied = correction(np.clip(order, *ORDERS))
    bar = SAFETY * max(abs(applied), abs(correction(ORDERS[0]) - applied))
    return values[2] + applied, bar, order


def summarise(name, levels, folders, check):
    by_level = [observables(folder, name) for folder in folders]
    checked = observables(check, name)
    summary = {}
    for key in by_level[-1]:
        values = [float(level[key]) for level in by_level]
        value, mesh_error, order = extrapolate(levels, values)
        check_change = abs(checked[key] - values[0])
        summary[key] = {
            "levels": values,
            "observed_order": order,
            "value": value,
            "error": mesh_error + check_change,
            "check_change": check_change,
        }
    return summary


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scratch", type=Path)
    parser.add_argument("antenna", choices=ANTENNAS)
    parser.add_argument("out", type=Path)
    parser.add_argument("--levels", type=int, nargs=3, default=[3, 5, 7])
    parser.add_argument(
        "--check", default="_check", help="tag of the coarsest level's longer run in more air"
    )
    args = parser.parse_args()
    name, levels, band = args.antenna, sorted(args.levels), BANDS[args.antenna]
    folders = [run_folder(args.scratch, name, level) for level in levels]
    check = run_folder(args.scratch, name, levels[0], args.check)

    args.out.mkdir(parents=True, exist_ok=True)
    for level, folder in zip(levels, folders, strict=True):
        title = f"openEMS FDTD, {name} patch, mesh level {level}, exp(+jwt)"
        s = reflection(folder, band)[:, None, None]
        fdtd.write_touchstone(args.out / f"{name}_level{level}.s1p", band, s, title)
    design = DESIGN_FREQUENCIES[name]
    record = {"design_frequency_hz": design, "levels": levels}
    if ANTENNAS[name].layers[0].cut:
        record["handedness"] = handedness(folders[-1], design)
    record["observables"] = summarise(name, levels, folders, check)
    record["check_max_s11_change"] = abs(reflection(check, band) - reflection(folders[0], band)).max()
    record["runs"] = [run_record(folder, design) for folder in (*folders, check)]
    rounded = json.loads(json.dumps(record), parse_float=lambda text: float(f"{float(text):.5g}"))
    (args.out / f"{name}.json").write_text(json.dumps(rounded, indent=2) + "\n")


if __name__ == "__main__":
    main()
