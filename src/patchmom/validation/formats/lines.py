"""Numbers from lines of text, whatever separates them and marks their decimals."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError

_TYPOGRAPHY = {"\u2212": "-", "\u200b": "", "\ufeff": ""}
_COMPARED, _ENOUGH = 30, 8
_STARTS_WITH_NUMBER = re.compile(r"""["'\s;]*[+-]?[.,]?\d[\d.,]*(?:[ed][+-]?\d+)?(?:$|[\s;,"'!])""", re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+")


class Line(NamedTuple):
    number: int
    text: str


def split_lines(text: str) -> list[Line]:
    """The lines that hold anything but separators, with their numbers counted from 1."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        for mark, plain in _TYPOGRAPHY.items():
            text = text.replace(mark, plain)
    return [Line(number, row) for number, row in enumerate(text.split("\n"), 1) if row.strip(' \t;,"')]


def bare(line: Line) -> str:
    """A heading or keyword line without the padding and quotes that a spreadsheet adds."""
    return line.text.strip(' \t;,"')


def is_numeric(line: Line) -> bool:
    return bool(_STARTS_WITH_NUMBER.match(line.text))


def fault(line: Line, problem: str) -> InputError:
    return InputError(f"line {line.number}: {problem}")


def plain(lines: Sequence[Line]) -> list[Line]:
    """Lines of numbers, rewritten with decimal points and with blanks as separators."""
    text = "\n".join(line.text for line in lines)
    if not any(mark in text for mark in ",;\"'dD"):
        return list(lines)
    text = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", text.replace("'", " "))
    decimal = _has_decimal_commas(text, lines)
    text = re.sub(r'[;"]|,(?!\d)', " ", text).replace(",", "." if decimal else " ")
    return [Line(line.number, row) for line, row in zip(lines, text.split("\n"), strict=True)]


def _has_decimal_commas(text: str, lines: Sequence[Line]) -> bool:
    if not re.search(r",\d", text):
        return False
    if ";" not in text and not re.search(r'"[^",\n]*\d,\d[^",\n]*"', text):
        commas_separate = "." in text or re.search(r',[^\s,"]+,\S', text)
        if commas_separate and not re.search(r"\d,\d\S*[ \t]+[-+.\d]", text):
            return False
    check_decimal_commas(lines, (re.findall(r"[-+]?[\d.]+(?:,[\d.]+)*", line.text) for line in lines))
    return True


def check_decimal_commas(lines: Sequence[Line], cells: Iterable[Sequence[str]]) -> None:
    """Refuse commas within numbers unless they can only be decimal marks."""
    comma: tuple[Line, str] | None = None
    point: tuple[Line, str] | None = None
    certain = False
    for line, row in zip(lines, cells, strict=True):
        for cell in row:
            if "," in cell:
                comma = comma or (line, cell)
                certain = certain or not _THOUSANDS.fullmatch(cell)
            if "." in cell:
                point = point or (line, cell)
    if comma and point:
        raise fault(
            comma[0],
            f"{comma[1]!r} has a comma and {point[1]!r} (line {point[0].number}) a point; "
            "save the numbers with one decimal mark and no thousands separator",
        )
    if comma and not certain:
        raise fault(comma[0], f"the comma in {comma[1]!r} may mark decimals or thousands; write a point")


def numbers(line: Line, count: int | None = None) -> list[float]:
    """The finite numbers of one line that `plain` has rewritten."""
    values = [number(token, line) for token in line.text.split()]
    if count is not None and len(values) != count:
        raise fault(line, f"expected {count} numbers, found {len(values)}; is the file cut short?")
    return values


def number(token: str, line: Line) -> float:
    try:
        value = float(token.replace("_", "?"))
    except ValueError:
        raise fault(line, f"{token[:30]!r} is not a number") from None
    if not np.isfinite(value):
        raise fault(line, f"{token[:30]!r} is not a finite number")
    return value


def whole_number(value: float, line: Line, meaning: str) -> int:
    if value < 1 or value != int(value):
        raise fault(line, f"{meaning} must be a whole number above zero, not {value:g}")
    return int(value)


def matrix(lines: Sequence[Line], columns: int) -> Array:
    """Lines that `plain` has rewritten, as finite numbers shaped (line, column)."""
    if not lines:
        raise InputError("a heading has no data under it; is the file cut short?")
    try:
        values = np.loadtxt((line.text for line in lines), ndmin=2, comments=None)
        if values.shape == (len(lines), columns) and np.isfinite(values).all():
            return values
    except ValueError:
        pass
    return np.array([numbers(line, columns) for line in lines])


def check_last_number(text: str, lines: Sequence[Line]) -> list[str]:
    """Notes on a file that may stop inside its last number. Where that is plain, it is refused."""
    if not re.search(r"\d[.,]?([eE][-+]?)?\Z", text[-4:]) or len(lines) < 4:
        return []
    ends = [
        re.search(r"[.,]\d*(e[-+]?\d*)?$|$", line.text[-40:].rstrip(), re.I) for line in lines[-_COMPARED:]
    ]
    *above, last = (re.sub(r"\d", "0", re.sub("[-+]", "", end[0])) for end in ends if end)
    above = [form for form in above if form]
    if len(above) < 3 or len(last) >= sorted(map(len, above))[len(above) // 4]:
        return []
    problem = "the file ends without a line end, in a number shorter than those above; is it cut short?"
    # Dropped trailing zeros can shorten a number by a digit or two, but not in fixed columns.
    fixed = len(set(above)) == 1 and ("e" in above[0].lower() or len(above) >= _COMPARED - 2)
    if len(above) >= _ENOUGH and (fixed or len(last) + 3 <= min(map(len, above))):
        raise fault(lines[-1], problem + " If not, add the line end")
    return [problem]
