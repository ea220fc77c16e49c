"""The line of 16 patches, all ports and the whole band, on one and two threads beside openEMS."""

import argparse
import sys
from pathlib import Path

import jobs
import runner
from measure import positive


def parse_options() -> argparse.Namespace:
    parser = runner.common_options(__doc__, ("openems",))
    add = parser.add_argument
    add("--accuracy", choices=jobs.ACCURACIES, default="normal")
    add("--threads", nargs="*", type=positive, default=[1, 2], help="one run of patchmom for each")
    ports = jobs.OPENEMS_LINE_PORTS
    add("--openems-ports", nargs="+", type=int, choices=ports, default=ports, help="scaled up to all eight")
    add("--openems-wall", choices=jobs.OPENEMS_WALLS, default="pml")
    add("--reference", type=Path, help="a Touchstone file of the same case to compare with")
    options = parser.parse_args()
    if options.reference and not options.reference.is_file():
        parser.error(f"--reference: {options.reference} is not a file")
    return options


def scale_to_all_ports(run: runner.Run, ports: list[int]) -> None:
    """Every port's run has the same cells and time steps, so the cost is in proportion."""
    total = len(jobs.OPENEMS_LINE_PORTS)
    factor = total / len(ports)
    run["measured"] = {"ports": ports, "cpu_s": run["cpu_s"], "wall_s": run["wall_s"]}
    run["cpu_s"] *= factor
    run["wall_s"] *= factor
    run["note"] = f"estimate: {len(ports)} of {total} ports were run, and their time multiplied by {factor:g}"


def differences(path: Path, reference: Path) -> dict[str, float]:
    import numpy as np
    import skrf

    difference = abs(skrf.Network(path).s - skrf.Network(reference).s).max(axis=0)
    diagonal = np.eye(len(difference), dtype=bool)
    return {"max_reflection": difference[diagonal].max(), "max_coupling": difference[~diagonal].max()}


def thread_gains(runs: list[runner.Run]) -> dict[str, float]:
    wall = {run["threads"]: run["wall_s"] for run in runner.finished(runs) if run["solver"] == "patchmom"}
    return {f"wall: 1 thread / {n} threads": wall[1] / wall[n] for n in wall if n > 1 and 1 in wall}


def main() -> int:
    options = parse_options()
    ports = sorted(set(options.openems_ports))
    chosen = [
        jobs.patchmom("line16", options.accuracy, threads, f"{options.accuracy} threads {threads}")
        for threads in options.threads
    ]
    if options.peers:
        chosen.append(jobs.openems_line16(options.openems_python, ports, options.openems_wall))
    runs = runner.run_jobs(chosen, options)
    for job, run in zip(chosen, runs, strict=True):
        if "failure" in run:
            continue
        if job.solver == "openEMS" and len(ports) < len(jobs.OPENEMS_LINE_PORTS):
            scale_to_all_ports(run, ports)
        elif options.reference:
            run["errors"] = differences(
                runner.folder_of(job, options.out) / "network.s16p", options.reference
            )
    return runner.report(options.out / "line16.json", runs, runner.cpu_ratios(runs) | thread_gains(runs))


if __name__ == "__main__":
    sys.exit(main())
