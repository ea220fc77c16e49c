from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from patchmom.core.constants import wavenumber
from patchmom.core.errors import InputError
from patchmom.validation import Attribution, attribute

PRINTED = {"theta_deg": 60, "element_db": -5.09, "array_db": 1.064}


def test_the_papers_table_follows_from_its_inputs():
    found = Attribution(**PRINTED, broadside_reflection=0.4688, scanned_reflection=0.3146)
    terms = ("projected_area", "element_environment", "array_environment", "active_mismatch", "finite_array")
    assert [getattr(found, f"{term}_db") for term in terms] == approx(
        [-3.01, -2.08, 4.07, 0.62, 3.45], abs=0.006
    )
    assert found.coupling_bounds_db == approx((4.07, 6.15), abs=0.006) and found.coupling_db is None


def test_decibels_are_not_taken_for_a_reflection():
    with pytest.raises(InputError, match="not decibels"):
        Attribution(**PRINTED, broadside_reflection=-6.6, scanned_reflection=-10)


def test_terms_from_patterns_match_the_dipoles_currents(line, dipole):
    """A dipole is isotropic in its H-plane, so the array's level is that of its summed currents."""

    def level_and_reflection(theta):
        waves = np.exp(-1j * wavenumber(line.frequency) * line.positions[:, 0] * np.sin(np.radians(theta)))
        currents = np.linalg.solve(line.network.z[0] + 50 * np.eye(4), waves)
        return 20 * np.log10(abs(np.vdot(waves, currents))), np.linalg.norm(line.s @ waves) / 2

    (broadside, at_rest), (scanned, steered) = level_and_reflection(0), level_and_reflection(60)
    cosine = np.cos(np.radians(dipole.theta_deg))[:, None]
    found = attribute(line, replace(dipole, e_phi=dipole.e_phi * cosine), 60, on_board=dipole)
    assert (found.element_db, found.board_db) == approx((-6.0206, 6.0206), abs=1e-3)
    assert found.coupling_db == approx(scanned - broadside, abs=1e-3)
    assert found.active_mismatch_db == approx(10 * np.log10((1 - steered**2) / (1 - at_rest**2)))
