"""The one place where users' text files are opened and decoded."""

from __future__ import annotations

import codecs
import gzip
import os
import zlib
from pathlib import Path

from patchmom.core.errors import InputError

MIB = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(source: str | Path, limit: int) -> bytes:
    """The file's content, unpacked if it is gzip. More than `limit` bytes are refused unread."""
    path = Path(source)
    if (os.path.isfile(path) and path.stat().st_size > limit) or len(
        data := read_head(path, limit + 1)
    ) > limit:
        raise InputError(f"{path}: larger than the limit of {limit / MIB:g} MiB for this kind of file")
    return data


def read_head(source: str | Path, count: int) -> bytes:
    """The first `count` bytes of the file's content, unpacked if it is gzip."""
    path = Path(source)
    try:
        with path.open("rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            return (gzip.GzipFile(fileobj=file) if packed else file).read(count)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip data is truncated or damaged") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def decode(data: bytes, place: str | Path, *, whole: bool = True, any_code_page: bool = False) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or cp1252, with every line end turned into a newline.

    With `whole=False` the data is the start of a file, and may stop inside a character.
    `any_code_page` is for files whose meaning lies in their ASCII, so that other letters may come out wrong.
    """
    encodings = _candidate_encodings(data)
    for encoding in encodings + ("latin-1",) * (any_code_page and "cp1252" in encodings):
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(data, final=whole)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    raise InputError(f"{place}: not text in UTF-8, UTF-16 or cp1252")


def read_text(source: str | Path, limit: int) -> str:
    return decode(read_bytes(source, limit), source)


def _candidate_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    head = data[:400]
    # Unmarked UTF-16 of mostly ASCII text has a zero in every other byte.
    if head[1::2].count(0) > len(head) / 4:
        return ("utf-16-le",)
    if head[0::2].count(0) > len(head) / 4:
        return ("utf-16-be",)
    return ("utf-8", "cp1252")
