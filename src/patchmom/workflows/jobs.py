"""One solve, packed so that any machine can run it and named after its content."""

from __future__ import annotations

import hashlib
import tempfile
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from patchmom.case import Case, parse_case
from patchmom.core.errors import PatchmomError, PatchmomWarning
from patchmom.mesh.model import Mesh

# A solve gathers its warnings and limits its threads for the whole process, so two at once would mix them.
_ONE_AT_A_TIME = threading.Lock()
_NOT_CONTENT = ("name", "text", "_folder")


@dataclass(frozen=True, eq=False)
class _CaseWithMesh(Case):
    """A [mesh] case whose file was read elsewhere."""

    loaded: Mesh | None = None
    notes: tuple[str, ...] = ()

    def load_mesh(self, *, need_port: bool = True) -> Mesh:
        assert self.loaded is not None
        for note in self.notes:
            warnings.warn(note, PatchmomWarning, stacklevel=2)
        return self.loaded


@dataclass(frozen=True, eq=False)
class Job:
    """It carries the user's mesh as read, because a file may include others that the worker cannot see."""

    name: str
    text: str
    mesh: Mesh | None
    mesh_notes: tuple[str, ...]
    accuracy: str
    method: str
    version: str

    @classmethod
    def of(cls, case: Case, accuracy: str, method: str) -> Job:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PatchmomWarning)
            mesh = case.load_mesh() if case.mesh else None
        notes = tuple(str(each.message) for each in caught if issubclass(each.category, PatchmomWarning))
        return cls(case.name, case.text, mesh, notes, accuracy, method, installed_version())

    def case(self) -> Case:
        case = parse_case(self.text, name=self.name)
        if self.mesh is None:
            return case
        parts = {each.name: getattr(case, each.name) for each in fields(case)}
        return _CaseWithMesh(**parts, loaded=self.mesh, notes=self.mesh_notes)

    @cached_property
    def key(self) -> str:
        """The same for the same problem, whatever its name, comments, units or mesh path."""
        return digest(
            content(self.case(), "mesh", "loaded", "notes"),
            self.mesh,
            self.accuracy,
            self.method,
            self.version,
        )


@cache
def installed_version() -> str:
    return version("patchmom")


def content(case: Case, *left_out: str) -> dict[str, Any]:
    names = (each.name for each in fields(case))
    return {name: getattr(case, name) for name in names if name not in (*_NOT_CONTENT, *left_out)}


def digest(*values: Any) -> str:
    total = hashlib.sha256()
    for piece in _pieces(values):
        total.update(len(piece).to_bytes(8, "little") + piece)
    return total.hexdigest()[:16]


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):  # its repr leaves out digits and entries
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif is_dataclass(value):
        yield from _pieces([type(value).__name__, *(getattr(value, each.name) for each in fields(value))])
    elif isinstance(value, dict):
        yield from _pieces(sorted(value.items()))
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}]".encode()
        for item in value:
            yield from _pieces(item)
    else:
        yield repr(value).encode()


def run_job(job: Job) -> bytes:
    """Solve on a worker, and return the bytes of result.h5."""
    from patchmom.results import save_result
    from patchmom.solving.run import solve

    if job.version != installed_version():
        raise PatchmomError(f"the worker has patchmom {installed_version()}, and the client {job.version}")
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.simplefilter("ignore", PatchmomWarning)  # the result holds them
        result = solve(job.case(), accuracy=job.accuracy, method=job.method)
    with tempfile.TemporaryDirectory(prefix="patchmom-") as folder:
        save_result(result, path := Path(folder) / "result.h5")
        return path.read_bytes()


def failure_message(error: BaseException) -> str:
    text = " ".join(str(error).split())[:400]
    return text if isinstance(error, PatchmomError) else f"{type(error).__name__}: {text}".removesuffix(": ")
