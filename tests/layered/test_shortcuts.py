"""Mirrors and reused factors, each against the whole matrix factorised in double precision."""

import numpy as np
import pytest

import patchmom
from patchmom.core.constants import wavenumber
from patchmom.mom.layered import near
from patchmom.mom.layered import solver as solver_module
from patchmom.mom.layered import space as space_module
from patchmom.mom.layered import system as system_module
from patchmom.mom.layered.solver import LayeredSolver, even_bands
from patchmom.mom.layered.system import LayeredSystem
from patchmom.solving.model import ACCURACIES, Model

BAND = np.array([9.0e9, 9.3e9, 9.6e9])


def solver_of(case, *, mirrors=True, direct=False):
    system = LayeredSystem(
        Model(case, ACCURACIES["draft"]).layered, *wavenumber(BAND[[0, -1]]), mirrors=mirrors
    )
    return system, LayeredSolver(system, 1e-3, direct=direct)


def feeds(kind, *positions):
    return [{"position": [f"{x} mm", f"{y} mm"], "radius": "0.17 mm", "feed": kind} for x, y in positions]


@pytest.mark.parametrize(
    ("values", "images", "driven"),
    [
        ({}, 2, 1),
        ({"probe": feeds("via", (0, -2), (0, 2))}, 4, 2),
        pytest.param({"probe": feeds("coax", (-3, -2), (3, -2))}, 2, 2, marks=pytest.mark.slow),
        ({"probe": feeds("coax", (0, -2))}, 2, 1),
        # The copper and the posts are symmetric, but one is a port and the other a load.
        ({"load": [{"position": ["0 mm", "1.683 mm"], "radius": "0.17 mm", "resistance": "20 ohm"}]}, 2, 1),
    ],
    ids=["one plane", "two planes", "coaxes beside the plane", "coax on the plane", "unequal ends"],
)
def test_mirrors_change_nothing(infinite, values, images, driven):
    case = infinite(values)
    system, folded = solver_of(case)
    assert (system.green_shape[0], len(system.parities)) == (images, driven)
    shown = np.ones(system.space.ports.shape[0])
    found, plain = (
        each.sample(BAND[1], {}, lambda s: shown) for each in (folded, solver_of(case, mirrors=False)[1])
    )
    assert abs(found.s - plain.s).max() < 3e-4
    assert abs(found.losses - plain.losses).max() < 1e-4
    assert abs(found.coefficients - plain.coefficients).max() < 2e-3 * abs(plain.coefficients).max()


def test_one_factor_in_single_precision_serves_the_band(infinite, monkeypatch):
    case = infinite({"probe": feeds("probe", (0, -2), (0, 3))})
    plain = solver_of(case, direct=True)[1]
    expected = [plain.sample(frequency, {}) for frequency in BAND]

    made, factorise = [], system_module.symmetric_solver
    monkeypatch.setattr(solver_module, "_UNKNOWNS_A_STEP", 5)
    monkeypatch.setattr(solver_module, "_LEAST_SINGLE_UNKNOWNS", 0)
    monkeypatch.setattr(system_module, "_MOST_SMALL_UNKNOWNS", 0)
    monkeypatch.setattr(
        system_module,
        "symmetric_solver",
        lambda matrix, block: made.append(matrix.dtype) or factorise(matrix, block),
    )
    solver = solver_of(case)[1]
    for frequency, direct in zip(BAND, expected, strict=True):
        sample = solver.sample(frequency, {})
        assert sample.converged
        assert abs(sample.s - direct.s).max() < 2e-5
        assert abs(sample.coefficients - direct.coefficients).max() < 1e-3 * abs(direct.coefficients).max()
    assert made == [np.complex64]


def test_a_wide_band_is_swept_in_few_groups():
    frequencies = np.linspace(0.1e9, 10e9, 100)
    groups = even_bands(frequencies)
    assert len(groups) == 4
    assert np.array_equal(np.concatenate(groups), frequencies)
    assert len(even_bands(BAND)) == len(even_bands(BAND[:1])) == 1


@pytest.mark.usefixtures("error_bars")
@pytest.mark.parametrize("kind", ["probe", "coax"])
def test_a_sketchs_rough_integrals_leave_the_error_bar_as_it_is(infinite, monkeypatch, kind):
    case = infinite({"probe": feeds(kind, (0, -2)), "substrate.thickness": "0.25 mm"})
    rough = patchmom.solve(case).mesh_error.max()
    monkeypatch.setattr(space_module, "_LEAST_EXACT_LEVEL", 0)
    full = patchmom.solve(case).mesh_error.max()
    assert 0 < abs(rough - full) < 0.1 * full


@pytest.mark.filterwarnings("ignore:this patch will radiate")
def test_a_few_images_serve_a_thin_dense_substrate(monkeypatch):
    """With images at doubling depths alone, S would be 0.01 off."""
    case = patchmom.new("1.575 GHz", 10.2, "0.254 mm", loss_tangent=0.001, feed="probe")
    case = case.with_values({"board.size": "infinite", "solve": None})
    few = patchmom.solve(case).network.s
    monkeypatch.setattr(near, "_IMAGE_DEPTHS", 1.3 ** np.arange(60))
    difference = abs(few - patchmom.solve(case).network.s).max()
    print(difference)
    assert 0 < difference < 0.003
