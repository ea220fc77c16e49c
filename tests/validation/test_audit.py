"""Each check passes good data, and finds the fault planted for it."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from patchmom.array import deembed, grid_positions
from patchmom.core.network import Network
from patchmom.core.pattern import Pattern
from patchmom.core.scan import Scan
from patchmom.validation import audit, read_embedded


def with_fields(line, change, ports=(1, 2, 3, 4)):
    patterns = list(line.patterns)
    for port in ports:
        e_theta, e_phi = change(patterns[port - 1], port)
        patterns[port - 1] = replace(patterns[port - 1], e_theta=e_theta, e_phi=e_phi)
    return replace(line, patterns=patterns)


def failed(found):
    return [finding.check for finding in found.failures]


def broadside_gain_dbi(line):
    """Without loss, the sum of the dipoles' currents fixes the broadside gain."""
    z = line.network.z[0]
    currents = np.linalg.solve(z + 50 * np.eye(4), np.full(4, 2 * np.sqrt(2 * 50)))
    return 10 * np.log10(1.5 * abs(currents.sum()) ** 2 * z[0, 0].real / 2 / 4)


def test_good_data_passes_every_check(line):
    found = audit(line, symmetric=True, claimed_gain_dbi=broadside_gain_dbi(line))
    assert {finding.status for finding in found.findings} == {"pass"}
    assert found["power balance"].value == approx(1, abs=1e-8)
    assert found["coupled power balance"].value == approx(0, abs=1e-8)
    assert found["I4 absolute level"].value == approx(0, abs=1e-8)


def test_a_real_fdtd_array_passes(data):
    with pytest.warns(UserWarning, match="1 W incident is assumed"):
        array = read_embedded(
            data / "openems/line4.s4p",
            files="line4*sphere*",
            mirror=True,
            frequency=9.35e9,
            positions=grid_positions(4, 16.032e-3),
        )
    found = audit(array, symmetric=True)
    assert found.passed and found["power balance"].value == approx(0.98, abs=0.003)


def test_reciprocity_finds_a_reversed_polarity(line):
    s = line.network.s * [1, -1, 1, 1]
    finding = audit(Network(line.frequency, s))["reciprocity"]
    assert finding.status == "fail" and "polarity" in finding.cause and 2 in finding.ports


def test_passivity_looks_at_the_matrix_and_not_its_entries():
    assert audit(Network(1e9, np.full((1, 2, 2), 0.6)))["passivity"].value == approx(1.2)
    assert not audit(Scan(np.array([1e9]), np.zeros(2), np.zeros(2), np.array([[-5, np.nan]]))).passed


def test_mirror_symmetry_finds_swapped_ports(line):
    order = [1, 0, 2, 3]
    swapped = Network(line.frequency, line.network.s[:, order][:, :, order])
    assert failed(audit(swapped, symmetric=True)) == ["mirror symmetry"]
    assert audit(swapped).passed


def test_power_balance_finds_a_pattern_with_all_ports_driven(line):
    total = [sum(getattr(p, name) for p in line.patterns) for name in ("e_theta", "e_phi")]
    found = audit(with_fields(line, lambda *_: total, ports=[3]))
    assert found["power balance"].ports == (3,) and "other ports driven" in found["power balance"].cause
    assert found["coupled power balance"].status == "pass"


def test_a_common_error_of_level_is_told_from_a_single_one(line):
    high = audit(with_fields(line, lambda p, _: (np.sqrt(2) * p.e_theta, np.sqrt(2) * p.e_phi)))
    assert high["power balance"].value == approx(2) and "every level" in high["power balance"].cause
    assert (
        audit(with_fields(line, lambda p, _: (p.e_theta / 10, p.e_phi / 10)))["power balance"].status
        == "marginal"
    )


def test_coupled_balance_finds_a_wrong_sign(line):
    flipped = with_fields(line, lambda p, _: (-p.e_theta, -p.e_phi), ports=[2])
    assert failed(audit(flipped)) == ["coupled power balance"]


def test_accepted_power_finds_patterns_out_of_order(line):
    assert audit(replace(line, patterns=[line.patterns[i] for i in (1, 0, 2, 3)]))[
        "accepted power"
    ].ports == (1, 2)


def test_i1_finds_an_uncorrected_fold(line):
    def unfolded(pattern, _):
        sign = np.where(pattern.phi_deg >= 180, -1, 1)
        return sign * pattern.e_theta, sign * pattern.e_phi

    found = audit(with_fields(line, unfolded, ports=[2]))
    assert found["I1 fold continuity"].value == approx(180, abs=2) and found["I1 fold continuity"].ports == (
        2,
    )
    assert found["I3 on-axis agreement"].status == "pass"


def test_i1_does_not_mistake_a_null_on_the_axis_for_a_fault(dipole):
    e_theta = np.sin(np.radians(dipole.theta_deg))[:, None] * np.ones(len(dipole.phi_deg), complex)
    monopole = Pattern(dipole.theta_deg, dipole.phi_deg, e_theta, 0 * e_theta)
    assert audit(monopole)["I1 fold continuity"].status == "skipped"


def test_i2_finds_the_opposite_time_convention(line):
    finding = audit(with_fields(line, lambda p, _: (p.e_theta.conj(), p.e_phi.conj())))[
        "I2 slow residual phase"
    ]
    assert finding.status == "fail" and "wrong sign" in finding.cause


def test_i2_finds_per_port_origins(line):
    own = [deembed(p, at, line.frequency) for p, at in zip(line.patterns, line.positions, strict=True)]
    found = audit(replace(line, patterns=own))
    assert failed(found) == ["coupled power balance", "I2 slow residual phase"]
    assert all("its own port" in finding.cause for finding in found.failures)


def test_i2_names_a_single_displaced_pattern(line):
    patterns = [*line.patterns[:3], deembed(line.patterns[3], (0, 0.012, 0), line.frequency)]
    assert audit(replace(line, patterns=patterns))["I2 slow residual phase"].ports == (4,)


def test_i3_finds_ludwig_components_under_spherical_names(line):
    found = audit(with_fields(line, lambda pattern, _: pattern.ludwig3(0.0), ports=[4]))
    assert found["I3 on-axis agreement"].ports == (4,)


def test_i4_finds_20_log_n(line):
    found = audit(line, claimed_gain_dbi=broadside_gain_dbi(line) + 10 * np.log10(4))
    assert failed(found) == ["I4 absolute level"] and "20 log N" in found.failures[0].cause


@pytest.mark.parametrize(
    ("ratio", "status"), [(1.03, "pass"), (0.9, "marginal"), (1.16, "fail"), (0.8, "fail")]
)
def test_i5_finds_a_directivity_that_does_not_integrate_to_4_pi(dipole, ratio, status):
    finding = audit(replace(dipole, radiated_power=1 / ratio))["I5 sphere integral"]
    assert (finding.status, finding.value) == (status, approx(abs(ratio - 1)))
