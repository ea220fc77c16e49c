"""The tables and keys of a case file, and the rules that hold within one table."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import model_validator

from patchmom.case import values as v
from patchmom.case.board_schema import (
    MAX_ELEMENTS,
    MAX_ENTRIES,
    MAX_LAYERS,
    MAX_SHAPES,
    MAX_VIAS,
    ArrayTable,
    BoardTable,
    CopperTable,
    FeedTable,
    LineTable,
    LoadTable,
    PatchTable,
    PinTable,
    ProbeTable,
    ViaTable,
)
from patchmom.case.catalogue import CONDUCTIVITIES, SUBSTRATES
from patchmom.case.imported.schema import LayoutTable, StoredLayoutTable
from patchmom.case.table import CaseTable, KeyFault
from patchmom.core.materials import Dielectric

MAX_POINTS = 10_001
MAX_ANGLES = 10_000
DEFAULT_POINTS = 101
LEAST_TOLERANCE, MOST_TOLERANCE = 1e-4, 0.5


class FrequencyTable(CaseTable):
    design: v.Frequency
    start: v.Frequency | None = None
    stop: v.Frequency | None = None
    points: Annotated[int, v.whole_number(1, MAX_POINTS)] = DEFAULT_POINTS

    @model_validator(mode="after")
    def _band(self) -> Self:
        if self.given("start", "stop", "points"):
            self.need("start", "stop", reason="a band needs start and stop")
        if self.start is None or self.stop is None:
            return self
        if self.stop < self.start or (self.stop == self.start and self.points > 1):
            raise KeyFault("stop", "must be above start; for one frequency give design alone")
        if self.stop > self.start and self.points == 1:
            raise KeyFault("points", "a band needs at least 2; for one frequency give design alone")
        if not self.start <= self.design <= self.stop:
            band = f"{self.start / 1e9:g} to {self.stop / 1e9:g} GHz"
            raise KeyFault("design", f"{self.design / 1e9:g} GHz is outside the band, {band}")
        return self


class MaterialTable(CaseTable):
    material: Annotated[str, v.named_in(SUBSTRATES)] | None = None
    permittivity: Annotated[float, v.number(1, 10_000)] = 1.0
    loss_tangent: Annotated[float, v.number(0, 100)] = 0.0

    @model_validator(mode="after")
    def _named_or_stated(self) -> Self:
        self.need_one("permittivity", "material")
        if self.material:
            self.forbid("loss_tangent", reason="contradicts material; give a name or the two values")
        return self

    @property
    def dielectric(self) -> Dielectric:
        return (
            SUBSTRATES[self.material] if self.material else Dielectric(self.permittivity, self.loss_tangent)
        )


class LayerTable(MaterialTable):
    thickness: v.Length


class MetalTable(CaseTable):
    material: Annotated[str, v.named_in(CONDUCTIVITIES)] | None = None
    conductivity: v.Conductivity = 0.0
    thickness: v.Length
    sides: Annotated[int, v.whole_number(1, 2)] = 1
    roughness: v.Distance = 0.0
    edges: Annotated[str, v.word("thin", "thick")] = "thin"

    @model_validator(mode="after")
    def _named_or_stated(self) -> Self:
        self.need_one("conductivity", "material")
        if self.roughness > self.thickness:
            raise KeyFault(
                "roughness", "must be less than the thickness; it is an rms height, such as 0.5 um"
            )
        return self


class LatticeTable(CaseTable):
    pitch: v.Size
    skew: v.Coordinate = 0.0

    @model_validator(mode="after")
    def _within_one_pitch(self) -> Self:
        if abs(self.skew) >= self.pitch[0]:
            raise KeyFault("skew", "must be less than the pitch along x; a whole pitch is the same lattice")
        return self


class ScanTable(CaseTable):
    theta: Annotated[tuple[v.Theta, ...], v.listed(1, MAX_ANGLES)] = (0.0,)
    phi: Annotated[tuple[v.Phi, ...], v.listed(1, MAX_ANGLES)] = (0.0,)

    @model_validator(mode="after")
    def _distinct_and_few(self) -> Self:
        for key, angles in (("theta", self.theta), ("phi", self.phi)):
            if len(set(angles)) < len(angles):
                raise KeyFault(key, "lists an angle twice")
        if (pairs := len(self.theta) * len(self.phi)) > MAX_ANGLES:
            raise KeyFault("theta", f"{pairs} pairs with phi are more than the limit of {MAX_ANGLES}")
        return self


class PortTable(CaseTable):
    impedance: v.Resistance = 50.0
    series_capacitance: v.Capacitance | None = None
    series_inductance: v.Inductance | None = None


class SolveTable(CaseTable):
    tolerance: Annotated[float, v.number(LEAST_TOLERANCE, MOST_TOLERANCE)]


class GapTable(CaseTable):
    position: v.SpacePoint
    direction: v.Direction


class MeshTable(CaseTable):
    file: v.Text
    unit: v.LengthUnit | None = None
    size: v.Length | None = None
    names: dict[str, v.Text] | None = None
    port: Annotated[tuple[GapTable, ...], v.listed(0, MAX_ELEMENTS)] = ()


class CaseTables(CaseTable):
    frequency: FrequencyTable
    substrate: LayerTable | None = None
    layer: Annotated[tuple[LayerTable, ...], v.listed(1, MAX_LAYERS)] = ()
    copper: Annotated[tuple[CopperTable, ...], v.listed(1, MAX_SHAPES)] = ()
    via: Annotated[tuple[ViaTable, ...], v.listed(0, MAX_VIAS)] = ()
    feed: Annotated[tuple[FeedTable, ...], v.listed(1, MAX_SHAPES)] = ()
    patch: Annotated[tuple[PatchTable, ...], v.listed(1, MAX_ENTRIES)] = ()
    probe: Annotated[tuple[ProbeTable, ...], v.listed(1, MAX_ENTRIES)] = ()
    line: LineTable | None = None
    pin: Annotated[tuple[PinTable, ...], v.listed(0, MAX_ENTRIES)] = ()
    load: Annotated[tuple[LoadTable, ...], v.listed(0, MAX_ENTRIES)] = ()
    metal: MetalTable | None = None
    mask: LayerTable | None = None
    board: BoardTable | None = None
    array: ArrayTable | None = None
    lattice: LatticeTable | None = None
    scan: ScanTable | None = None
    port: PortTable | None = None
    solve: SolveTable | None = None
    layout: LayoutTable | None = None
    stored_layout: StoredLayoutTable | None = None
    mesh: MeshTable | None = None
    materials: dict[str, MaterialTable] | None = None

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        if self.lattice:
            self.forbid("array", "board", reason="does not go with [lattice], which is infinite")
        else:
            self.forbid("scan", reason="needs [lattice]; a finite array is steered after it is solved")
        if self.mesh:
            geometry = (
                "substrate",
                "layer",
                "copper",
                "via",
                "feed",
                "patch",
                "probe",
                "line",
                "pin",
                "board",
                "layout",
                "mask",
            )
            self.forbid(*geometry, reason="does not go with [mesh], which holds the whole geometry")
            if self.array and (keys := self.array.given("positions", "rotations", "skew")):
                raise KeyFault(f"array.{keys[0]}", "does not go with [mesh], which repeats on a plain grid")
            if self.metal and self.metal.edges == "thick":
                raise KeyFault(
                    "metal.edges", "is for printed copper; give the metal of a [mesh] its true shape"
                )
            if self.metal and not self.metal.given("sides"):
                advice = "give 1 for closed bodies and microstrip, 2 for sheets with field on both faces"
                raise KeyFault("metal.sides", f"missing; with [mesh], {advice}")
            return self
        self.forbid("materials", reason="is only for [mesh]; a layer states its own material")
        if self.layout:
            return self._with_layout()
        if any(feed.pad for feed in self.feed):
            raise KeyFault("feed.pad", "needs a [layout] from KiCad; give a position")
        self.need_one("substrate", "layer")
        if not self.copper:
            self.need("patch", reason="give a [patch], or [[copper]] of any shape")
        if not self.patch:
            self.forbid(
                "probe", "line", "pin", reason="ends on a [patch]; with [[copper]], use [[feed]] and [[via]]"
            )
        if not self.feed and not self.line:
            self.need("probe" if self.patch else "feed")
        if not self.lattice:
            self.need("board", reason="give [board] with its size, or [lattice] for an infinite array")
        return self

    def _with_layout(self) -> Self:
        """The stack and the board may come from the layout's files."""
        reason = "does not go with [layout]; use [[feed]], [[via]] and [[copper]]"
        self.forbid("patch", "probe", "line", "pin", reason=reason)
        self.need("feed", reason="`inspect` draws the layout with its coordinates")
        if self.substrate:
            self.need_one("substrate", "layer")
        if self.array:
            self.need("board", reason="an array of a layout needs a board of its own")
        return self
