"""A file on its way through a reader."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from patchmom.core.errors import InputError
from patchmom.core.text import MIB, decode, read_bytes, read_head
from patchmom.validation.formats.lines import Line, check_last_number, split_lines

_HEAD_BYTES = MIB // 4
_MOST_LINES = 5_000_000


@dataclass
class Source:
    """The format is told from `start` or `head` alone, so a large stray file is never read whole."""

    path: Path
    frequency_unit: str | None = None
    port_impedances: str | None = None
    limit: int = 256 * MIB
    notes: list[str] = field(default_factory=list)

    @cached_property
    def start(self) -> bytes:
        return read_head(self.path, _HEAD_BYTES)

    @cached_property
    def head(self) -> list[Line]:
        return split_lines(decode(self.start, self.path, whole=False, any_code_page=True))

    @cached_property
    def content(self) -> bytes:
        return read_bytes(self.path, self.limit)

    @cached_property
    def lines(self) -> list[Line]:
        text = decode(read_bytes(self.path, self.limit), self.path, any_code_page=True)
        if text.count("\n") > _MOST_LINES:
            raise InputError(f"longer than the limit of {_MOST_LINES} lines")
        lines = split_lines(text)
        self.notes += check_last_number(text, lines)
        return lines


@contextmanager
def located(path: Path) -> Iterator[None]:
    """Put the file's name in front of any message raised inside the block."""
    try:
        yield
    except InputError as error:
        message = str(error)
        raise InputError(message if message.startswith(f"{path}:") else f"{path}: {message}") from None
