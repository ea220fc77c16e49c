"""Opening whatever a command is pointed at: another solver's files, or a result of our own."""

from __future__ import annotations

import importlib
import os
from pathlib import Path
from typing import Any

from patchmom.core.errors import InputError
from patchmom.core.network import Network
from patchmom.core.text import read_head
from patchmom.validation import read_embedded, read_file, read_port_signals
from patchmom.validation.files import choose_pattern, chosen_with_warnings
from patchmom.validation.formats.contents import Variables
from patchmom.validation.formats.openems import HDF5_MARK, holds_signals

RESULT_FILE = "result.h5"


def load_source(
    path: str | Path, *, frequency: float | None = None, select: Variables | int | None = None
) -> Any:
    """A `Network`, `Scan`, `Pattern`, `Embedded`, `Result` or `LatticeResult`.

    `frequency` chooses among far fields, and `select` among the runs of a sweep.
    """
    place = Path(path)
    if is_result(place):
        results = importlib.import_module("patchmom.results")
        return results.load_result(place / RESULT_FILE if place.is_dir() else place)
    if holds_signals(place):
        return read_port_signals(place)
    if os.path.isdir(place):
        return read_embedded(place, frequency=frequency)
    contents = read_file(place)
    kinds = {entry.kind for entry in contents.entries}
    if "pattern" in kinds:
        return choose_pattern(contents, frequency, select, None)[0]
    return chosen_with_warnings(contents, "scan" if "scan" in kinds else "network", select)


def load_network(path: str | Path, *, frequency: float | None = None) -> Network:
    """The network of any source that has one."""
    source = load_source(path, frequency=frequency)
    network = getattr(source, "network", source)
    if not isinstance(network, Network):
        raise InputError(f"{path}: holds no network of ports")
    return network


def is_result(place: Path) -> bool:
    """Whether this is a result.h5 of our own, or a folder that holds one."""
    file = place / RESULT_FILE if os.path.isdir(place) else place
    if not os.path.isfile(file) or read_head(file, len(HDF5_MARK)) != HDF5_MARK:
        return False
    import h5py

    try:
        with h5py.File(file, "r") as opened:
            return str(opened.attrs.get("format")) == "patchmom-result"
    except OSError:
        return False


def parse_selection(items: list[str] | None) -> Variables | int | None:
    """From `--select 2`, or from `--select name=value`, which may be repeated."""
    if not items:
        return None
    if len(items) == 1 and items[0].isdecimal():
        return int(items[0])
    selection: dict[str, float | str] = {}
    for item in items:
        name, equals, text = (piece.strip() for piece in item.partition("="))
        if not equals:
            raise InputError(f"--select: {item!r} is neither a number nor name=value")
        try:
            selection[name] = float(text)
        except ValueError:
            selection[name] = text
    return selection
