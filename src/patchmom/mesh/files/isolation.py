"""Running a reader in a process of its own.

On a damaged file gmsh and OpenCASCADE may crash or print from C++, and some of meshio's readers never
return. In a child process each of these becomes one message.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from patchmom.core.errors import InputError, PatchmomError

Result = TypeVar("Result")


def run_isolated(reader: Callable[..., Result], *arguments: Any, seconds: float) -> Result:
    """`reader(*arguments)`, with an empty scratch folder as its working directory."""
    search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    with tempfile.TemporaryDirectory(prefix="patchmom-") as folder:
        exchange = Path(folder) / "exchange"
        exchange.write_bytes(pickle.dumps((reader, arguments)))
        try:
            child = subprocess.run(
                [sys.executable, "-c", f"from {__name__} import serve; serve()"],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": search_path, "PYTHONUTF8": "1"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=seconds,
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"reading did not end within {seconds:.0f} s; the file may be damaged") from None
        if child.returncode:
            raise InputError(f"the reader crashed (code {child.returncode}); the file may be damaged")
        outcome = pickle.loads(exchange.read_bytes())
    if isinstance(outcome, PatchmomError):
        raise outcome
    return outcome


def serve() -> None:
    """The child's side of `run_isolated`."""
    exchange = Path("exchange")
    reader, arguments = pickle.loads(exchange.read_bytes())
    try:
        outcome = reader(*arguments)
    except PatchmomError as error:
        outcome = error
    except Exception as error:  # gmsh raises nothing more specific
        outcome = InputError(f"cannot be read: {one_line(error)}")
    exchange.write_bytes(pickle.dumps(outcome))


def one_line(error: BaseException | str) -> str:
    return " ".join(str(error).split())[:160] or type(error).__name__
