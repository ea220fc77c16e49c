"""A lattice's cell: its shortcuts against the whole matrix, its losses, and the cases that it leaves to others."""

import numpy as np
import pytest

import patchmom
from patchmom.core.constants import wavenumber
from patchmom.mom.basis.terms import port_drive, scattering
from patchmom.mom.layered.periodic.floquet import reaction
from patchmom.mom.layered.periodic.system import CellSystem
from patchmom.solving.model import ACCURACIES, Model

COPPER = {"material": "copper", "thickness": "35 um"}


def mm(*lengths):
    return [f"{length} mm" for length in lengths]


def rectangle(width, length, centre=(0, 0), **more):
    return {"width": f"{width} mm", "length": f"{length} mm", "centre": mm(*centre), **more}


def probe(x, y, kind="probe", **more):
    return {"kind": kind, "position": mm(x, y), "radius": "0.17 mm", **more}


def cell(**changes):
    """A patch in a skewed lattice. A change to None removes a table."""
    tables = {
        "frequency": {"design": "9.35 GHz"},
        "substrate": {"permittivity": 2.2, "loss_tangent": 0.002, "thickness": "0.787 mm"},
        "copper": [rectangle(12, 10)],
        "feed": [probe(0, -1.7)],
        "lattice": {"pitch": mm(16, 16), "skew": "5 mm"},
        "scan": {"theta": [40], "phi": [30]},
    }
    return patchmom.Case.from_dict({key: value for key, value in (tables | changes).items() if value})


def whole_matrix_s(system, k, beta):
    """Every unknown, with the kernels made at this very wavenumber and scan."""
    space, ties, unit = system.space, system.ties, np.eye(system.space.size)
    moments = system.moments(unit)
    spectra = system.floquet.spectra(system.floquet.transform(beta), moments.mT.astype(np.float32))
    kernels = system.floquet.kernels(space.stack, k, system.floquet.wavevectors(beta))
    matrix = reaction(spectra.astype(complex), kernels) + space.local_matrix(k).toarray()
    (blocks,) = system.short.fill(np.array([k])).blocks
    for number, (each, block) in enumerate(zip(system.short.neighbours, blocks, strict=True)):
        ahead = sum(own[each.rows].T @ block[min(n, 1)] @ own[each.columns] for n, own in enumerate(moments))
        phase = np.exp(-1j * each.offset @ beta)
        matrix += phase * ahead + ahead.T / phase if number else ahead
    tied = unit.astype(complex)
    tied[ties.followers, ties.leaders] = np.exp(-1j * ties.shifts @ beta)
    tied = np.delete(tied, ties.followers, axis=1)
    ports = space.ports @ tied
    currents = np.linalg.solve(tied.conj().T @ matrix @ tied, port_drive(space.physics, k) * ports.conj().T)
    return scattering(space.physics, ports @ currents)


@pytest.mark.parametrize("width", [12, 16], ids=["apart", "joined"])
def test_the_small_basis_and_its_interpolation_give_the_whole_matrix_at_any_split(width):
    band = {"design": "9.35 GHz", "start": "8.8 GHz", "stop": "9.9 GHz", "points": 23}
    case = cell(frequency=band, copper=[rectangle(width, 10)], scan={"theta": [0, 40], "phi": [30]})
    found = patchmom.solve(case, accuracy="draft").scan
    own = Model(case, ACCURACIES["draft"]).layered_cell
    k = wavenumber(found.frequency[8])
    beta = k * np.sin(np.radians(40)) * np.array([np.cos(np.radians(30)), 0.5])
    other_split = CellSystem(own.space, own.lattice, k, k, reach=0.7 * own.split.reach)
    for system in (own, other_split):
        difference = abs(found.reflection[8, 1] - whole_matrix_s(system, k, beta).item())
        print(difference)
        assert difference < 5e-4


def test_copper_cut_by_three_walls_is_the_same_lattice():
    centred = patchmom.solve(cell(), accuracy="draft")
    moved = patchmom.solve(cell(copper=[rectangle(12, 10, (6, 5))], feed=[probe(6, 3.3)]), accuracy="draft")
    assert abs(moved.scan.reflection - centred.scan.reflection).max() < 0.006
    assert moved.element_gain() == pytest.approx(centred.element_gain(), rel=0.003)


def test_an_order_that_runs_level_in_a_lossless_layer_is_nothing_special():
    """At half a wavelength's pitch, the first orders have just the wavenumber of a permittivity of 4."""
    lattice, found = {"pitch": [f"{np.pi / wavenumber(9.35e9)} m"] * 2}, []
    for permittivity in (4, 4.0001):
        substrate = {"permittivity": permittivity, "thickness": "0.8 mm"}
        case = cell(substrate=substrate, copper=[rectangle(9, 7.5)], lattice=lattice, scan={"theta": [0]})
        found.append(patchmom.solve(case, accuracy="draft").scan.reflection.item())
    assert found[0] == pytest.approx(found[1], abs=1e-3)


def test_a_fine_grid_of_connected_dipoles_is_a_current_sheet():
    """Wheeler: at broadside it sees free space beside the shorted line down to the ground."""
    height, frequency = 25e-3, 2e9
    case = cell(
        frequency={"design": f"{frequency} Hz"},
        substrate={"material": "air", "thickness": f"{height} m"},
        copper=[rectangle(4, 1)],
        feed=[{"kind": "gap", "position": mm(0, 0), "length": "1 mm"}],
        lattice={"pitch": mm(4, 2)},
        scan={"theta": [0]},
    )
    found = patchmom.solve(case, accuracy="draft").scan.impedance.item()
    expected = 2 * 376.73 / (1 - 1j / np.tan(wavenumber(frequency) * height))
    # The narrow gap adds a capacitance, which leaves the conductance alone.
    assert (1 / found).real == pytest.approx((1 / expected).real, rel=0.03)


@pytest.mark.slow
@pytest.mark.ci
def test_every_loss_is_counted_and_is_that_of_the_other_engine():
    load = {"position": mm(4, 3), "radius": "0.2 mm", "resistance": "2 kohm"}
    case = cell(metal=COPPER, load=[load], feed=[probe(0, -1.7, "via")], lattice={"pitch": mm(16, 16)})
    summary = patchmom.solve(case, accuracy="draft").summary
    assert summary["power_balance_error"] < 1e-4
    ours = summary["scan"][0]["power"]
    theirs = patchmom.solve(case, accuracy="draft", method="macro").summary["scan"][0]["power"]
    for sink in ("radiated", "dielectric", "metal", "loads"):
        assert ours[sink] / ours["accepted"] == pytest.approx(theirs[sink] / theirs["accepted"], rel=0.1)


SLOTTED = {"copper": [{"layer": 0, "slot": [rectangle(6, 1, (0, 3))]}, rectangle(12, 10, layer=1)]}
TWO_LAYERS = {"substrate": None, "layer": [{"permittivity": 2.2, "thickness": "0.8 mm"}] * 2}
INFINITE = {"lattice": None, "scan": None, "board": {"size": "infinite"}}


def test_a_slotted_ground_falls_to_the_other_engine_and_says_why():
    with pytest.warns(
        patchmom.PatchmomWarning, match="not the layered one, as layer 0 is not a whole ground"
    ):
        assert patchmom.estimate(cell(**SLOTTED), accuracy="draft").method == "macro"


@pytest.mark.parametrize(
    ("changes", "method", "reason"),
    [
        (SLOTTED, "layered", "cannot solve this lattice, as layer 0 is not a whole ground"),
        (SLOTTED | INFINITE, "auto", "cannot be infinite, as layer 0 is not a whole ground"),
        (
            TWO_LAYERS | INFINITE | {"copper": [{"layer": 1}, rectangle(12, 10, layer=2)]},
            "auto",
            "layer 1 is a plane above the ground",
        ),
        (
            TWO_LAYERS
            | {"copper": [{"layer": 1}, rectangle(12, 10, layer=2)], "feed": [probe(0, -2, "coax")]},
            "layered",
            "the coax of port 1 stands on layer 1",
        ),
        (INFINITE, "iterative", "needs a finite one"),
        (INFINITE | {"board": {"size": mm(20, 20)}}, "layered", 'write size = "infinite"'),
    ],
    ids=["slot", "infinite slot", "inner plane", "raised coax", "other engine", "finite board"],
)
def test_what_an_engine_cannot_solve_is_refused_with_the_reason(changes, method, reason):
    with pytest.raises(patchmom.InputError, match=reason):
        patchmom.solve(cell(**changes), method=method)
