"""Every fast path against its plain twin, on one mesh."""

from dataclasses import replace

import numpy as np
import pytest

from patchmom.core.constants import wavenumber
from patchmom.core.materials import Conductor, Lumped
from patchmom.mesh.printed.arrays import mesh_array, weld
from patchmom.mesh.printed.boards import mesh_board
from patchmom.mesh.printed.geometry import Post
from patchmom.mom.basis.space import Space
from patchmom.mom.green.radiation import far_field
from patchmom.mom.linalg import products as algebra
from patchmom.mom.tiled.array_solver import MacroSolver, StructuredSolver
from patchmom.mom.tiled.layout import Layout
from patchmom.mom.whole.solver import WholeSolver
from patchmom.mom.whole.system import WholeSystem
from patchmom.runtime import threads

MM = 1e-3
BOARD, PITCH = (18 * MM, 20 * MM), (16.032 * MM, 16.032 * MM)
FREQUENCY = 9.45e9
DIRECTIONS = np.radians([[0, 40, 70, 120], [0, 20, 200, 90]])


def solved(solver, frequency=FREQUENCY, ports=1):
    sample = solver.sample(frequency, {}, lambda s: np.ones(ports))
    assert sample.converged
    return sample, far_field(solver.emitters, sample.coefficients, wavenumber(frequency), *DIRECTIONS)


def whole(mesh, physics, *, symmetry=True, dense=False):
    system = WholeSystem(Space(mesh, physics), symmetry=symmetry, waves=not dense)
    return WholeSolver(system, 10e9, dense=dense)


@pytest.mark.parametrize(
    "feeds", ["centred", pytest.param("off every mirror, with a via and a load", marks=pytest.mark.slow)]
)
def test_gmres_with_mirrors_equals_dense_lu_without(element, physics, crude, feeds):
    if feeds != "centred":
        posts = (
            Post("via", "port1", (2 * MM, -2 * MM), 0.4 * MM),
            Post("probe", "load1", (-2 * MM, 2 * MM), 0.3 * MM),
        )
        element = replace(element, posts=posts)
        physics = replace(physics, conductor=Conductor(5.8e7, 35e-6), loads={"load1": Lumped(200.0, 1e-9)})
    mesh = mesh_board(element, BOARD, crude)
    assert len(WholeSystem(Space(mesh, physics)).mirrors.signs) >= (4 if feeds == "centred" else 2)
    fast, fast_field = solved(whole(mesh, physics))
    plain, plain_field = solved(whole(mesh, physics, symmetry=False, dense=True))
    assert abs(fast.s - plain.s).max() < 1e-4
    np.testing.assert_allclose(fast_field, plain_field, atol=2e-3 * abs(plain_field).max())
    np.testing.assert_allclose(fast.losses, plain.losses, rtol=5e-3)


@pytest.mark.parametrize("frequency", [1e8, FREQUENCY, 2e10])
def test_plane_waves_equal_the_stored_imaginary_part(element, physics, crude, frequency, monkeypatch):
    monkeypatch.setattr("patchmom.mom.whole.green_matrix._MOST_WAVES_A_MOMENT", 100)
    space, k = Space(mesh_board(element, BOARD, crude), physics), wavenumber(frequency)
    fast, plain = WholeSystem(space), WholeSystem(space, waves=False)
    sources = np.random.default_rng(0).normal(size=(fast.mirrors.unfold.shape[0], 3)) + 0j
    moments = fast.mirrors.split(space.moments[:, :300])
    found = []
    for system in (fast, plain):
        system.set_wavenumber(k)
        projected = system.green.project(moments, np.array([1, -(k**2), -(k**2), -(k**2)]))
        found.append((system.green.times(sources, double=True), projected))
    assert fast.green._blocks[0].imaginary is None
    for ours, theirs in zip(*found, strict=True):
        np.testing.assert_allclose(ours.real, theirs.real, atol=1e-6 * abs(theirs.real).max())
        np.testing.assert_allclose(ours.imag, theirs.imag, atol=1e-5 * max(k, abs(theirs.imag).max()))


def test_assembled_matrix_equals_the_product(element, physics, crude):
    system = WholeSystem(Space(mesh_board(element, BOARD, crude), physics))
    system.set_wavenumber(wavenumber(FREQUENCY))
    columns = np.random.default_rng(0).normal(size=(system.space.size, 2)) + 0j
    own = slice(system.space.surface_size)
    np.testing.assert_allclose(
        (system.matrix() @ columns)[own], system.times(columns)[own], rtol=1e-6, atol=1e-6
    )


def test_mirrored_mesh_with_an_unmirrored_load_keeps_every_parity(element, physics, crude):
    posts = [Post("probe", f"load{n}", (x * MM, 2 * MM), 0.2 * MM) for n, x in ((1, -3), (2, 3))]
    mesh = mesh_board(replace(element, posts=(*element.posts, *posts)), BOARD, crude)
    physics = replace(physics, loads={"load1": Lumped(20.0), "load2": Lumped(2000.0)})
    (fast, fast_field), (plain, plain_field) = (
        solved(whole(mesh, physics, symmetry=s)) for s in (True, False)
    )
    assert abs(fast.s - plain.s).max() < 1e-4
    np.testing.assert_allclose(fast_field, plain_field, atol=2e-3 * abs(plain_field).max())


def test_sheets_carry_the_vector_potential_like_the_tetrahedra(element, physics, crude, monkeypatch):
    # The twin needs a ground that is made of the tetrahedra's faces.
    monkeypatch.setattr("patchmom.mesh.printed.boards.has_own_ground", lambda _: False)
    mesh = mesh_board(element, BOARD, replace(crude, patch_cell=3 * MM, rings=(0.4 * MM,)))
    sheets, tetrahedra = (solved(whole(each, physics))[0] for each in (mesh, replace(mesh, slabs=None)))
    # 0.1 % in resonance is 0.015 in S here.
    assert abs(sheets.s - tetrahedra.s).max() < 0.015


@pytest.mark.parametrize(
    ("count", "board"),
    [((4, 1), (93, 22)), ((2, 2), (36, 50)), pytest.param((2, 2), (61, 58), marks=pytest.mark.slow)],
    ids=["line of 4", "2 x 2, narrow margin", "2 x 2"],
)
def test_array_methods_equal_the_whole_matrix(element, physics, crude, count, board):
    tiling = mesh_array(element, count, PITCH, tuple(np.array(board) * MM), crude)
    spaces = [Space(tile.mesh, physics, walls=tile.walls) for tile in tiling.tiles]
    band, plain = np.array([8.8e9, FREQUENCY, 9.9e9]), whole(weld(tiling), physics)
    macro, structured = (kind(Layout(tiling), spaces, band, 1e-3) for kind in (MacroSolver, StructuredSolver))
    macro.train(FREQUENCY, 10_000, lambda *_: None)
    structured.restore(macro.stored())
    for frequency in (FREQUENCY, 9.8e9):
        truth, field = solved(plain, frequency, 4)
        for solver in (macro, structured):
            sample, own_field = solved(solver, frequency, 4)
            error = abs(sample.s - truth.s).max()
            print(type(solver).__name__, f"error {error:.1e}, estimate {sample.error:.1e}")
            assert error < min(3e-4, sample.error + 1e-4)
            assert abs(own_field - field).max() < (0.02 if solver is macro else 0.01) * abs(field).max()
            assert abs(sample.losses - truth.losses).max() < 0.03 * abs(truth.losses).max()


def test_structured_solver_mends_a_poor_basis(element, physics, crude):
    tiling = mesh_array(element, (2, 1), PITCH, (50 * MM, 20 * MM), crude)
    spaces = [Space(tile.mesh, physics, walls=tile.walls) for tile in tiling.tiles]
    arguments = Layout(tiling), spaces, np.array([FREQUENCY])
    poor, structured = MacroSolver(*arguments, 0.3), StructuredSolver(*arguments, 1e-3)
    poor.train(FREQUENCY, 10_000, lambda *_: None)
    structured.restore(poor.stored())
    truth, rough, mended = (
        solved(each, ports=2)[0] for each in (whole(weld(tiling), physics), poor, structured)
    )
    assert 1e-3 < abs(rough.s - truth.s).max() < rough.error
    assert abs(mended.s - truth.s).max() < 2e-4


def test_an_array_comes_out_bit_for_bit_the_same_on_any_count_of_threads(
    element, physics, crude, monkeypatch
):
    tiling = mesh_array(element, (2, 1), PITCH, (50 * MM, 20 * MM), crude)
    spaces = [Space(tile.mesh, physics, walls=tile.walls) for tile in tiling.tiles]
    monkeypatch.setattr(algebra, "_DENSE_TASK", 1e5)

    def scattering(count):
        monkeypatch.setattr(threads, "thread_count", lambda: count)
        solver = MacroSolver(Layout(tiling), spaces, np.array([FREQUENCY]), 0.03)
        solver.train(FREQUENCY, 10_000, lambda *_: None)
        return solver.sample(FREQUENCY, {}).s

    np.testing.assert_array_equal(scattering(1), scattering(3))


def test_recycled_sweep_equals_solves_that_start_afresh(element, physics, crude):
    mesh = mesh_board(element, BOARD, crude)
    sweeping = whole(mesh, physics)
    solved(sweeping)
    for frequency in (8.9e9, 9.9e9):
        (fast, fast_field), (plain, plain_field) = (
            solved(solver, frequency) for solver in (sweeping, whole(mesh, physics))
        )
        assert fast.products < plain.products
        assert abs(fast.s - plain.s).max() < 1e-4
        np.testing.assert_allclose(fast_field, plain_field, atol=2e-3 * abs(plain_field).max())
