"""A case turned into meshes and unknowns, at one accuracy and for one method."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from patchmom.case import Case
from patchmom.core.constants import C0, Array, wavenumber
from patchmom.core.errors import InputError
from patchmom.core.materials import Dielectric
from patchmom.mesh.model import Mesh, Tiling
from patchmom.mesh.printed.arrays import repeat_mesh, weld
from patchmom.mesh.printed.boards import cell_tiling
from patchmom.mesh.printed.connectors import insulator
from patchmom.mesh.printed.sizes import Sizes, choose_sizes
from patchmom.mesh.refine import subdivide
from patchmom.mom.basis.space import Space
from patchmom.mom.basis.terms import Physics
from patchmom.mom.green.ewald import FloquetLattice
from patchmom.mom.layered.arrays.space import ArraySpace
from patchmom.mom.layered.periodic.system import CellSystem
from patchmom.mom.layered.posts import Slicing
from patchmom.mom.layered.space import LayeredSpace
from patchmom.mom.layered.stack import Stack
from patchmom.mom.layered.system import LayeredSystem
from patchmom.mom.tiled.layout import Layout
from patchmom.runtime.threads import parallel_map
from patchmom.solving.feeds.run_on import RunOn, plan_run_ons, with_run_ons
from patchmom.solving.layered import copper_mesh, stack_of
from patchmom.solving.layered_array import array_of_pieces, pieces_pay
from patchmom.solving.meshing import MOST_PLAN_TRIANGLES, BoardMesher
from patchmom.solving.meshing import TooLargeError as TooLargeError
from patchmom.solving.thick_copper import thick_edges

# In cells of level 1, which bounds what the track behind a line feed adds to the unknowns.
_LONGEST_RUN_ON = 13


@dataclass(frozen=True)
class Accuracy:
    """`level` is that of a printed mesh; `order` and `subdivisions` are for the user's own.

    `tolerance` is the error allowed in S for each shortcut: the sweep, the iteration and the macro basis.
    `meshed_for` is the frequency that sets the size of the cells, if not the highest that is solved.
    """

    name: str
    level: float
    order: int
    subdivisions: int
    tolerance: float
    slab_scale: float = 1.0
    meshed_for: float | None = None


ACCURACIES = {
    "draft": Accuracy("draft", 2, 1, 0, 3e-3),
    "normal": Accuracy("normal", 3, 2, 0, 1e-3),
    "fine": Accuracy("fine", 4, 2, 1, 5e-4),
}


def accuracy_named(name: str) -> Accuracy:
    if str(name).lower() not in ACCURACIES:
        raise InputError(f"accuracy: {name!r} is not one of {', '.join(ACCURACIES)}")
    return ACCURACIES[name.lower()]


class Model:
    """Everything is built when first needed. `whole` is one mesh of it all, and `tiling` the same in tiles."""

    def __init__(self, case: Case, accuracy: Accuracy, *, need_port: bool = True) -> None:
        self.case, self.accuracy, self._need_port = case, accuracy, need_port
        posts = case.element.posts if case.element else ()
        insulators = {insulator(each): Dielectric(each.permittivity) for each in posts if each.kind == "coax"}
        self._swelling, recesses = thick_edges(case)
        self.physics = Physics(
            case.materials | insulators,
            case.conductor,
            case.loads,
            case.port_impedance,
            case.series,
            recesses,
        )
        self.elements = math.prod(case.array.count) if case.array else 1
        self._order = accuracy.order if case.mesh else 2

    @cached_property
    def frequencies(self) -> Array:
        """The case's frequencies, with the design frequency among them."""
        listed, design = self.case.frequencies, self.case.design_frequency
        return (
            listed if np.isclose(listed, design, rtol=1e-9, atol=0).any() else np.sort(np.r_[listed, design])
        )

    @property
    def design_index(self) -> int:
        return int(abs(self.frequencies - self.case.design_frequency).argmin())

    @property
    def sheet_spacing(self) -> float:
        """No slab of a printed dielectric is thicker than this."""
        return self._sizes.sheet_spacing

    @property
    def densest(self) -> float:
        """The largest permittivity."""
        return max([1.0, *(abs(each.complex_permittivity) for each in self.case.materials.values())])

    @property
    def _wavelength(self) -> float:
        return C0 / (self.accuracy.meshed_for or self.frequencies[-1])

    @cached_property
    def run_ons(self) -> list[RunOn]:
        if not (self.case.element and self.case.element.line_feeds):
            return []
        longest = _LONGEST_RUN_ON * self._sizes.patch_cell * self._sizes.level
        return plan_run_ons(self.case, self._wavelength, longest)

    @cached_property
    def meshed_case(self) -> Case:
        """With the track that its line feeds add."""
        return with_run_ons(self.case, self.run_ons)

    @cached_property
    def whole(self) -> Space:
        return Space(self._whole_mesh(), self.physics, order=self._order)

    @cached_property
    def stack(self) -> Stack:
        return stack_of(self.case)

    @property
    def slicing(self) -> Slicing:
        return Slicing.at_level(self.accuracy.level, self._wavelength / self.stack.densest)

    @cached_property
    def layered(self) -> LayeredSpace:
        """All the copper of an infinite board."""
        return LayeredSpace(
            copper_mesh(self.meshed_case, self._sizes), self.stack, self.physics, self.slicing
        )

    @cached_property
    def pieces(self) -> ArraySpace | None:
        """The same as copies of its distinct pieces, where that is the cheaper way to solve it."""
        space = self.all_pieces
        return space if space and pieces_pay(space) else None

    @cached_property
    def all_pieces(self) -> ArraySpace | None:
        return array_of_pieces(
            self.meshed_case,
            self._sizes,
            self._wavelength / self.stack.densest,
            lambda mesh: LayeredSpace(mesh, self.stack, self.physics, self.slicing),
        )

    @cached_property
    def layered_system(self) -> LayeredSystem:
        """Its equation, of which nothing costly is done yet. A solver fills a copy, and so frees it when done."""
        return LayeredSystem(self.layered, *wavenumber(self.frequencies[[0, -1]]))

    @cached_property
    def layered_cell(self) -> CellSystem:
        """The copper of a lattice's cell, and its equation."""
        tiling = self._mesher.copper_cell()
        assert tiling.lattice is not None
        (tile,) = tiling.tiles
        space = LayeredSpace(tile.mesh, self.stack, self.physics, self.slicing, walls=tile.walls)
        return CellSystem(space, FloquetLattice(tiling.lattice), *wavenumber(self.frequencies[[0, -1]]))

    @cached_property
    def tiling(self) -> Tiling:
        case = self.case
        if case.element:
            return self._mesher.tiling()
        if case.lattice:
            return cell_tiling(self._own_mesh, case.lattice.pitch, case.lattice.skew)
        if case.array is None or case.array.pitch is None:
            raise InputError("method: a single [mesh] has no tiles; use iterative or dense")
        return repeat_mesh(self._own_mesh, case.array.count, case.array.pitch)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.tiling)

    @cached_property
    def untiled_reason(self) -> str | None:
        """Why a finite printed board cannot be cut into repeated tiles, if it cannot."""
        return self._mesher.untiled_reason() if self.case.element and self.case.outline else None

    @cached_property
    def tiles(self) -> list[Space]:
        return parallel_map(
            lambda tile: Space(tile.mesh, self.physics, order=self._order, walls=tile.walls),
            self.tiling.tiles,
        )

    @cached_property
    def _own_mesh(self) -> Mesh:
        mesh = self.case.load_mesh(need_port=self._need_port)
        for _ in range(self.accuracy.subdivisions):
            if 4 * len(mesh.triangles) + 8 * len(mesh.tetrahedra) > 20 * MOST_PLAN_TRIANGLES:
                raise TooLargeError("mesh.file: too many cells to subdivide for this accuracy")
            mesh = subdivide(mesh)
        return mesh

    @cached_property
    def _sizes(self) -> Sizes:
        assert self.case.element is not None
        wavelength = self._wavelength
        sizes = choose_sizes(
            self.case.element, self.accuracy.level, wavelength, wavelength / math.sqrt(self.densest)
        )
        sizes = replace(sizes, swelling=self._swelling)
        if self.accuracy.slab_scale == 1:
            return sizes
        thickest = max(layer.thickness for layer in self.case.element.layers)
        return replace(sizes, sheet_spacing=self.accuracy.slab_scale * min(sizes.sheet_spacing, thickest))

    @cached_property
    def _mesher(self) -> BoardMesher:
        return BoardMesher(self.meshed_case, self._sizes, self._wavelength)

    def _whole_mesh(self) -> Mesh:
        if self.case.element is None:
            return weld(self.tiling) if self.case.array else self._own_mesh
        self._mesher.refuse_large_board()
        return weld(self.tiling) if self.elements > 1 and not self.untiled_reason else self._mesher.whole()
