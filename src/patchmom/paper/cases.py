"""The paper's structures, as cases built from its printed dimensions."""

from __future__ import annotations

from typing import Any

from patchmom.case import Case
from patchmom.matching import Feed
from patchmom.paper.printed import printed

FREQUENCY = printed("frequency")
ELEMENTS, ROWS = round(printed("elements")), round(printed("rows"))
EDGE, INTERIOR = 1, ELEMENTS // 2
SECTOR = (0, 10, 20, 30, 40, 50, 60)
ANGLES = (0, 30, 60)
BUILT = Feed(printed("length"), printed("inset"))
LINE_DESIGN = Feed(printed("line_length"), printed("line_inset"))
CELL_DESIGN = Feed(BUILT.length, printed("minimax_inset"), capacitance=printed("minimax_capacitance"))
# The frequencies of the openEMS data; and fewer for the cell, which pays for each at every angle.
_POINTS, _CELL_POINTS = 111, 23


def element(*, on_line_board: bool = False) -> Case:
    """One patch on a board one pitch wide, over the band; or alone on the line's board."""
    size = _pair(printed("board_x" if on_line_board else "pitch"), printed("board_y"))
    name = "element-on-board" if on_line_board else "element"
    return _case(name, BUILT, not on_line_board, board={"size": size})


def array(name: str, feed: Feed = BUILT, *, count: tuple[int, int] = (ELEMENTS, 1)) -> Case:
    """An array with the margins of the line. A line is solved over the band."""
    pitch = printed("pitch")
    size = _pair(
        printed("board_x") + (count[0] - ELEMENTS) * pitch, printed("board_y") + (count[1] - 1) * pitch
    )
    layout = {"count": list(count), "pitch": _pair(pitch, pitch)}
    return _case(name, feed, count[1] == 1, array=layout, board={"size": size})


def cell(name: str, feed: Feed = BUILT, *, theta: tuple[int, ...] = SECTOR, band: bool = False) -> Case:
    pitch = printed("pitch")
    return _case(name, feed, band, lattice={"pitch": _pair(pitch, pitch)}, scan={"theta": list(theta)})


def length_sweep() -> list[Feed]:
    """Four lengths across the paper's sweep, with the probe at the same fraction of each."""
    low, high = printed("sweep_shortest"), printed("sweep_longest")
    return [Feed.from_n2(low + (high - low) * step / 3, BUILT.n2) for step in range(4)]


def _case(name: str, feed: Feed, band: bool, **layout: Any) -> Case:
    points = _CELL_POINTS if "lattice" in layout else _POINTS
    sweep = {"start": _ghz(printed("band_start")), "stop": _ghz(printed("band_stop")), "points": points}
    tables = {
        "frequency": {"design": _ghz(FREQUENCY), **(sweep if band else {})},
        "substrate": {
            "permittivity": printed("permittivity"),
            "loss_tangent": printed("loss_tangent"),
            "thickness": _mm(printed("thickness")),
        },
        "patch": {"width": _mm(printed("width")), "length": _mm(feed.length)},
        "probe": {"offset": _mm(feed.offset), "radius": _mm(printed("probe_radius"))},
    }
    if feed.capacitance:
        tables["port"] = {"series_capacitance": f"{feed.capacitance * 1e12:.4g} pF"}
    elif feed.inductance:
        tables["port"] = {"series_inductance": f"{feed.inductance * 1e12:.4g} pH"}
    return Case.from_dict(tables | layout, name=name)


def _mm(metres: float) -> str:
    # To the micrometre, so that rounding in a design does not make a new case of it.
    return f"{metres * 1e3:.3f} mm"


def _ghz(hertz: float) -> str:
    return f"{hertz / 1e9:g} GHz"


def _pair(x: float, y: float) -> list[str]:
    return [_mm(x), _mm(y)]
