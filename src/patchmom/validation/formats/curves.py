"""Curves of a 1D export, put together into networks where they are complete."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.core.network import Network
from patchmom.validation.formats.contents import Entry, Trace, Variables
from patchmom.validation.formats.source import Source
from patchmom.validation.formats.units import complex_values
from patchmom.validation.formats.waves import s_from_complex_reference, s_from_parameters

FREQUENCY = "frequency_hz"
_ELEMENT = re.compile(
    r"([szy])t?\s*(?:\((.+?),(.+)\)|(\d+(?:\(\d+\))?),(\d+(?:\(\d+\))?)|(\d)(\d))", re.IGNORECASE
)
_UNITS = {"db": "dB", "db10": "dB", "db20": "dB", "deg": "deg", "rad": "rad"}


@dataclass(frozen=True, eq=False)
class Curve:
    """One quantity against `x`. `parts` holds what is known of it: re, im, mag, db, deg and so on."""

    name: str
    axis: str
    x: Array
    parts: dict[str, Array] = field(default_factory=dict)
    reference: Array | None = None


def matrix_element(name: str) -> tuple[str, str, str] | None:
    """The parameter, row and column that a name such as "S2,1" or "Z(a,b)" stands for."""
    if not (match := _ELEMENT.fullmatch(name.strip())):
        return None
    row, column = (port.strip().lower() for port in match.groups()[1:] if port)
    return match[1].lower(), row, column


def entries_from_curves(curves: list[Curve], variables: Variables, source: Source) -> list[Entry]:
    """One network if the curves hold a whole S, Z or Y matrix, and a trace for every other curve."""
    for parameter in "szy":
        elements = {
            element[1:]: curve
            for curve in curves
            if (element := matrix_element(curve.name)) and element[0] == parameter
        }
        if network := _network(parameter, elements, source):
            rest = [curve for curve in curves if curve not in elements.values()]
            return [Entry(network, variables), *_traces(rest, variables)]
    return _traces(curves, variables)


def _traces(curves: list[Curve], variables: Variables) -> list[Entry]:
    traces = []
    for curve in curves:
        if (values := complex_values(curve.parts)) is not None:
            traces.append(Trace(curve.name, curve.axis, curve.x, values))
            continue
        for part, values in curve.parts.items():
            name = f"{part}({curve.name})" if part in ("re", "im") else curve.name
            traces.append(Trace(name, curve.axis, curve.x, values, _UNITS.get(part, "")))
    return [Entry(trace, {**variables, "trace": trace.name}) for trace in traces]


def _network(parameter: str, elements: dict[tuple[str, str], Curve], source: Source) -> Network | None:
    ports = sorted({port for pair in elements for port in pair}, key=_natural_order)
    if not ports or len(elements) != len(ports) ** 2:
        return None
    curves = [elements[row, column] for row in ports for column in ports]
    values, x = [complex_values(curve.parts) for curve in curves], curves[0].x
    if any(value is None for value in values) or any(curve.axis != FREQUENCY for curve in curves):
        return None
    if any(curve.x.shape != x.shape or not np.allclose(curve.x, x) for curve in curves):
        raise InputError("the curves of the matrix have different frequencies; is the file cut short?")
    order = np.argsort(x, kind="stable")
    matrix = np.array(values).T.reshape(len(x), len(ports), len(ports))[order]
    if ports != [str(number) for number in range(1, len(ports) + 1)]:
        source.notes.append(f"the ports are numbered in the order {', '.join(ports)}")
    if parameter != "s":
        return Network(x[order], s_from_parameters(matrix, parameter, np.full(len(ports), 50.0)))
    references = [elements[port, port].reference for port in ports]
    if any(reference is None for reference in references):
        source.notes.append("the reference impedance is not stated; 50 ohm is assumed")
        return Network(x[order], matrix)
    ohms = np.array(references).T[order]
    if np.allclose(ohms, ohms[0].real, rtol=1e-6):
        return Network(x[order], matrix, ohms[0].real)
    source.notes.append("the reference impedance varies or is complex; S is renormalised to 50 ohm")
    return Network(x[order], s_from_complex_reference(matrix, ohms, "traveling", 50.0))


def _natural_order(name: str) -> list[str]:
    return [piece.zfill(12) if piece.isdigit() else piece for piece in re.split(r"(\d+)", name)]
