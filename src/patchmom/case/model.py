"""A checked case, and the ways to make, change and save one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from patchmom.case.arrangement import ArrayLayout, array_layout
from patchmom.case.catalogue import CONDUCTIVITIES
from patchmom.case.description import describe, layer_names
from patchmom.case.document import parse_toml, plain, set_value
from patchmom.case.element import board_outline, build_element
from patchmom.case.imported.building import LayoutSource, import_board
from patchmom.case.imported.storing import LARGEST_TEXT, without_layout
from patchmom.case.messages import validate
from patchmom.case.own_mesh import MeshSource, build_source
from patchmom.case.placement import check_placement
from patchmom.case.plausibility import explained
from patchmom.case.schema import CaseTables, FrequencyTable, MetalTable, PortTable, ScanTable
from patchmom.core.constants import Array
from patchmom.core.errors import InputError
from patchmom.core.files import write_text
from patchmom.core.materials import Conductor, Dielectric, Lumped
from patchmom.core.text import MIB, read_text
from patchmom.mesh.model import Mesh
from patchmom.mesh.printed.built import BuiltBoard
from patchmom.mesh.printed.copies import Placement
from patchmom.mesh.printed.geometry import Element, Polygon
from patchmom.plots.axes import users_axes
from patchmom.plots.board import board_figures, draw_plan
from patchmom.plots.notebook import Table, notebook_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST_FILE = MIB
_NOT_CONTENT = ("name", "text", "_folder", "layout", "tolerance")


@dataclass(frozen=True)
class Lattice:
    """The lattice vectors are (pitch[0], 0) and (skew, pitch[1])."""

    pitch: tuple[float, float]
    skew: float = 0.0


@dataclass(frozen=True, eq=False)
class Case:
    """What is to be solved, in SI. Exactly one of `element` and `mesh` is set.

    `materials` is by region name and `loads` by terminal name. `scan_angles` (A, 2) holds theta and phi
    in degrees, theta fastest. `series` is the part in series with every port. `text` is the TOML.

    `outline` is that of a finite board, and `board` its extent along x and y. Both are None for a lattice,
    a mesh and an infinite board. `layout` says where the copper of a [layout] came from, and how it was cleaned.
    `tolerance` is the error in S that a solve aims at unless it is told otherwise.
    """

    name: str
    design_frequency: float
    frequencies: Array = field(repr=False)
    element: Element | None
    mesh: MeshSource | None
    materials: dict[str, Dielectric]
    conductor: Conductor | None
    loads: dict[str, Lumped]
    board: tuple[float, float] | None
    array: ArrayLayout | None
    lattice: Lattice | None
    scan_angles: Array = field(repr=False)
    port_impedance: float
    series: Lumped | None
    text: str = field(repr=False)
    _folder: Path = field(default=Path(), repr=False)
    outline: Polygon | None = field(default=None, repr=False)
    layout: LayoutSource | None = field(default=None, repr=False)
    tolerance: float | None = None

    @property
    def has_infinite_board(self) -> bool:
        """Whether a lone element or a finite array lies on a board without end."""
        return self.element is not None and self.lattice is None and self.outline is None

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], *, folder: str | Path = ".", name: str = "case") -> Case:
        """The case whose file would hold `data`: the same tables and keys, and strings with units."""
        if not isinstance(data, Mapping):
            raise InputError(f"a case is a dict of tables, not a {type(data).__name__}")
        document = plain(data)
        return _checked(document, None, Path(folder), name)

    def with_values(self, values: Mapping[str, Any]) -> Case:
        """A copy with other values for dotted keys such as patch.length or layer.2.thickness.

        None removes a key or a table. A probe's offset, inset and position replace one another.
        """
        document, _ = parse_toml(self.text)
        for key, value in values.items():
            set_value(document, key, value)
        return Case.from_dict(document, folder=self._folder, name=self.name)

    def load_mesh(self, *, need_port: bool = True) -> Mesh:
        """Read the file of a [mesh] case, and check it against the materials, the loads and the band."""
        if self.mesh is None:
            raise InputError(f"{self.name}: the case has no [mesh] table")
        from patchmom.case.loading import check_cell, load_mesh
        from patchmom.mesh.reading import naming

        mesh = load_mesh(self.mesh, self.materials, self.loads, self.frequencies.max(), need_port)
        if (cell := self.lattice or self.array) and cell.pitch:
            with naming(self.mesh.file):
                check_cell(mesh, cell.pitch, self.array.count if self.array else None)
        return mesh

    def write(self, path: str | Path) -> None:
        """Save the case. A relative path of a mesh or a layout is rewritten so that it still leads to the same file.

        A layout whose files are not at hand is saved within the case.
        """
        write_text(path, self._text_in(Path(path).parent))

    def _text_in(self, place: Path) -> str:
        """The text for a case file in another folder."""
        text, folder = self.text, place.resolve()
        table, source = "mesh", self.mesh and self.mesh.file
        if self.layout and self.layout.file.exists():
            table, source, text = "layout", self.layout.file, without_layout(text)
        if source and folder != self._folder:
            document, _ = parse_toml(text)
            if not Path(document[table]["file"]).is_absolute():
                nearby = Path(os.path.relpath(source, folder)) if source.anchor == folder.anchor else source
                document[table]["file"] = nearby.as_posix()
                text = tomli_w.dumps(document)
        return text

    def plot(self, ax: Axes | None = None) -> Axes:
        """The board from above, with its dimensions, on `ax` or on new axes."""
        board = self._built
        return draw_plan(users_axes(ax), board)

    def _repr_html_(self) -> str:
        """How a notebook shows a case."""
        return notebook_html(
            self.name, [self._description()], board_figures(self._built) if self.element else []
        )

    def _description(self) -> Table:
        title, header, rows = describe(
            self._tables, self.element, self._built.layer_names if self.element else ()
        )
        return title, header, [*rows, *(self.layout.rows if self.layout else ())]

    @cached_property
    def _tables(self) -> CaseTables:
        return validate(parse_toml(self.text)[0])

    @cached_property
    def _built(self) -> BuiltBoard:
        if self.element is None:
            raise InputError(f"{self.name}: is a [mesh], and has no printed board")
        return BuiltBoard(
            self.element,
            layer_names(self._tables, self.element, self.materials),
            self.outline,
            self.lattice.pitch if self.lattice else None,
            self._placements,
        )

    @property
    def _placements(self) -> list[Placement]:
        return self.array.placements if self.array else [Placement()]

    def _permittivity_between(self, first: int, second: int) -> complex:
        """That of the layers between two levels, as capacitors in series."""
        assert self.element is not None
        layers = self.element.layers[min(first, second) : max(first, second)]
        as_air = sum(
            each.thickness / (self.materials[each.region].complex_permittivity if each.region else 1 + 0j)
            for each in layers
        )
        return sum(each.thickness for each in layers) / as_air


def load_case(path: str | Path) -> Case:
    """Read and check a case file."""
    file = Path(path)
    text = read_text(file, LARGEST_TEXT)
    try:
        return parse_case(text, folder=file.parent, name=file.stem)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def parse_case(text: str, *, folder: str | Path = ".", name: str = "case") -> Case:
    """Check the TOML of a case. A relative mesh path starts from `folder`."""
    if len(text) > LARGEST_TEXT or len(without_layout(text)) > _LARGEST_FILE:
        raise InputError(f"the case is larger than the limit of {_LARGEST_FILE // MIB} MiB")
    document, text = parse_toml(text)
    return _checked(document, text, Path(folder), name)


def _checked(document: dict[str, Any], text: str | None, folder: Path, name: str) -> Case:
    def build(data: dict[str, Any]) -> Case:
        return _build(validate(data), text or tomli_w.dumps(data), folder, name)

    try:
        return build(document)
    except InputError as error:
        raise explained(error, document, build) from None


def _build(tables: CaseTables, text: str, folder: Path, name: str) -> Case:
    element, source, layout = None, None, None
    outline, array = board_outline(tables), array_layout(tables.array)
    if tables.mesh:
        source, materials = build_source(tables.mesh, tables, folder)
    elif tables.layout:
        board = import_board(tables, text, folder)
        tables, text, outline, layout = board.tables, board.text, board.outline, board.source
        try:
            element, materials = build_element(tables, outline, board.patches, board.pins)
            check_placement(element, tables, outline, array)
        except InputError as error:
            raise InputError(layout.frame.as_shown(str(error))) from None
    else:
        element, materials = build_element(tables, outline)
        check_placement(element, tables, outline, array)
    scan, port = tables.scan or ScanTable(), tables.port or PortTable()
    series = Lumped(inductance=port.series_inductance, capacitance=port.series_capacitance)
    return Case(
        name=name,
        design_frequency=tables.frequency.design,
        frequencies=_frequencies(tables.frequency),
        element=element,
        mesh=source,
        materials=materials,
        conductor=_conductor(tables.metal) if tables.metal else None,
        loads={f"load{number}": load.lumped for number, load in enumerate(tables.load, 1)},
        board=_extent(outline) if outline else None,
        array=array,
        lattice=Lattice(tables.lattice.pitch, tables.lattice.skew) if tables.lattice else None,
        scan_angles=np.array([(theta, phi) for phi in scan.phi for theta in scan.theta]),
        port_impedance=port.impedance,
        series=None if series == Lumped() else series,
        text=text,
        _folder=folder.resolve(),
        outline=outline,
        layout=layout,
        tolerance=tables.solve.tolerance if tables.solve else None,
    )


def _extent(outline: Polygon) -> tuple[float, float]:
    x, y = np.ptp(outline.corners, axis=0).tolist()
    return x, y


def _frequencies(table: FrequencyTable) -> Array:
    if table.start is None or table.stop is None:
        return np.array([table.design])
    return np.linspace(table.start, table.stop, table.points)


def _conductor(metal: MetalTable) -> Conductor:
    conductivity = CONDUCTIVITIES[metal.material] if metal.material else metal.conductivity
    return Conductor(conductivity, metal.thickness, metal.sides, metal.roughness, metal.edges == "thick")


def content(case: Case, *left_out: str) -> dict[str, Any]:
    """What decides a case's results: its fields, without its name, its wording and its place."""
    names = (each.name for each in fields(case))
    return {name: getattr(case, name) for name in names if name not in (*_NOT_CONTENT, *left_out)}
