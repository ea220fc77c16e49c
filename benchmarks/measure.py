"""Run a command on a set number of threads and report its CPU time, wall time and peak memory.

python benchmarks/measure.py --threads 1 -- patchmom solve examples/element.toml --out out/element
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO

THREAD_VARIABLES = (
    "NUMBA_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "POCL_MAX_PTHREAD_COUNT",
)
MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Cost:
    """CPU time adds up the command and its children; peak memory is that of the largest process."""

    cpu_s: float
    wall_s: float
    peak_memory_bytes: int

    def then(self, other: "Cost") -> "Cost":
        """The cost of this job followed by another."""
        peak = max(self.peak_memory_bytes, other.peak_memory_bytes)
        return Cost(self.cpu_s + other.cpu_s, self.wall_s + other.wall_s, peak)


def measure(
    command: Sequence[str | Path], threads: int = 1, log: IO | None = None, cwd: Path | None = None
) -> Cost:
    """Run `command` with its output in `log`. Raises CalledProcessError if it fails."""

    def keep_to_cores() -> None:
        # Holds the libraries that read none of the variables, such as the meshers.
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-threads:])

    environment = os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads))
    # pip compiles the peers' bytecode, so the warm-up must be free to compile that of a checkout.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    start = time.perf_counter()
    with subprocess.Popen(
        command, env=environment, cwd=cwd, stdout=log, stderr=log, preexec_fn=keep_to_cores
    ) as child:
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, [str(word) for word in command])
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss * MAXRSS_UNIT)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--threads", type=positive, default=1)
    parser.add_argument("command", nargs="+")
    options = parser.parse_args()
    try:
        cost = measure(options.command, options.threads, log=sys.stderr)
    except (subprocess.CalledProcessError, OSError) as error:
        sys.exit(f"error: {error}")
    print(json.dumps(asdict(cost)))


if __name__ == "__main__":
    main()
