"""How the estimated error of the mesh compares with the true one, and what the estimate costs.

Every solve is kept in --out, so a run that is stopped goes on from there. See README.md.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import numpy as np
from drawn_cases import HELD_OUT_SEEDS, TUNING_SEEDS, drawn_structures
from error_cases import DATA, structures

import patchmom
from patchmom.solving import run
from patchmom.solving.accuracy.meshes import at_level
from patchmom.solving.model import Model

# The true error may be this many times the estimate; the estimate that many times the true error, or the floor.
MOST_UNDER, MOST_OVER, FLOOR = 1.5, 4.0, 0.004
# A normal solve that is quicker than this is timed so many times, and the least of each part counts.
QUICK_SECONDS, REPEATS = 5, 3


def kept(path, compute):
    if not path.exists():
        np.savez(path, **compute())
    return dict(np.load(path))


def solved(structure, setting):
    """`setting` is an accuracy or a tolerance. The CPU time of the estimate is taken within the same solve."""
    real, spent, rest = run.estimated, [], []

    def timed(*arguments):
        start = time.process_time()
        found = real(*arguments)
        spent[-1] += time.process_time() - start
        return found

    request = {"accuracy": setting} if setting.isalpha() else {"tolerance": float(setting)}
    run.estimated = timed
    try:
        for _ in range(REPEATS):
            spent.append(0.0)
            result = patchmom.solve(structure.case, method=structure.method, **request)
            rest.append(result.summary["cpu_seconds"] - spent[-1])
            if setting != "normal" or rest[-1] > QUICK_SECONDS:
                break
    finally:
        run.estimated = real
    facts = {key: result.summary[key] for key in ("accuracy", "method", "warnings")}
    facts |= {"cpu_seconds": min(rest) + min(spent), "estimate_seconds": min(spent)}
    error = np.full(result._s.shape[:-2], np.nan) if result.mesh_error is None else result._mesh_error
    return {"frequencies": result._frequencies, "s": result._s, "error": error, "facts": json.dumps(facts)}


def finer(structure):
    model = Model(structure.case, at_level(structure.truth))
    return {"s": run.solve_model(model, structure.truth_method or structure.method, None, None, None)._s}


def reference(name, structure, frequencies, shape):
    """S from a file, and NaN at the points that it does not have."""
    s, path = np.full(shape, complex(np.nan)), DATA / structure.truth
    if path.suffix == ".s1p":
        table = np.loadtxt(path, comments=["!", "#"])
        hertz = table[:, 0] * (1e9 if table[0, 0] < 1e3 else 1)
        s[:, 0, 0] = np.interp(frequencies, hertz, table[:, 1] + 1j * table[:, 2])
        return s
    for row in np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8"):
        if "cell" in row.dtype.names and row["cell"] != name.split()[0]:
            continue
        place = [np.isclose(frequencies, row["frequency_hz"], rtol=1e-5)]
        if structure.case.lattice:
            place.append(np.isclose(structure.case.scan_angles[:, 0], row["theta_deg"]))
        impedance = row["z_re"] + 1j * row["z_im"]
        s[np.ix_(*place)] = (impedance - 50) / (impedance + 50)
    return s


def compared(name, structure, setting, folder):
    own = kept(folder / f"{name}, {setting}.npz", lambda: solved(structure, setting))
    if isinstance(structure.truth, str):
        truth = reference(name, structure, own["frequencies"], own["s"].shape)
    else:
        truth = kept(folder / f"{name}, level {structure.truth}.npz", lambda: finer(structure))["s"]
    errors = abs(own["s"] - truth).max(axis=(-2, -1))
    known, facts = np.isfinite(errors), json.loads(own["facts"].item())
    true, estimate = errors[known].max(), own["error"][known].max()
    return {
        "structure": name,
        "setting": setting,
        "half": "held out" if structure.held_out else "tuning",
        "true": true,
        "estimate": estimate,
        "holds": bool(true <= MOST_UNDER * estimate <= MOST_UNDER * max(MOST_OVER * true, FLOOR)),
        "points_covered": np.mean(errors[known] <= MOST_UNDER * own["error"][known]),
        "added_cost": facts["estimate_seconds"] / (facts["cpu_seconds"] - facts["estimate_seconds"]),
    } | facts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", nargs="*", help="names of structures; by default all")
    parser.add_argument(
        "--settings", nargs="*", help="accuracies or tolerances; by default each structure's own"
    )
    parser.add_argument("--seeds", nargs="*", type=int, help="only the structures drawn with these")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", patchmom.PatchmomWarning)
    rows, chosen = [], {} if arguments.seeds else structures()
    for seed in arguments.seeds or (*TUNING_SEEDS, *HELD_OUT_SEEDS):
        chosen |= drawn_structures(seed)
    for name, structure in chosen.items():
        if arguments.only and name not in arguments.only:
            continue
        for setting in arguments.settings or structure.accuracies:
            rows.append(row := compared(name, structure, setting, arguments.out))
            print(
                "{structure:20} {setting:7} {accuracy:8} {half:9} true {true:.4f}  estimate {estimate:.4f}  "
                "covered {points_covered:4.0%}  {cpu_seconds:5.1f} s, adds {added_cost:4.0%}".format(**row),
                "" if row["holds"] else "MISSED",
                flush=True,
            )
    for half in ("tuning", "held out"):
        own = [row["holds"] for row in rows if row["half"] == half]
        print(f"{half}: {sum(own)} of {len(own)} hold")
    (arguments.out / "errors.json").write_text(json.dumps(rows, indent=1))


if __name__ == "__main__":
    main()
