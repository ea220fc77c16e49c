"""The lattice case (7 angles, 111 frequencies) over the single element's sweep. No peer solves it."""

import sys

import jobs
import runner


def main() -> int:
    parser = runner.common_options(__doc__, peers=())
    parser.add_argument("--accuracy", choices=jobs.ACCURACIES, default="normal")
    options = parser.parse_args()
    chosen = [
        jobs.patchmom(case, options.accuracy, setting=f"{case} {options.accuracy}")
        for case in ("element", "lattice")
    ]
    element, lattice = runs = runner.run_jobs(chosen, options)
    ratios = {}
    if runner.finished(runs) == runs:
        ratios["cpu: lattice / element"] = lattice["cpu_s"] / element["cpu_s"]
    return runner.report(options.out / "lattice.json", runs, ratios)


if __name__ == "__main__":
    sys.exit(main())
