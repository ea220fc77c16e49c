"""Other people's exports, against the values printed in them. They are not part of the project."""

import numpy as np
import pytest
from pytest import approx

from patchmom.validation import audit, read_embedded, read_file, read_network, read_pattern

pytestmark = pytest.mark.filterwarnings("ignore::patchmom.core.errors.PatchmomWarning")


def polar(size, degrees):
    return size * np.exp(1j * np.radians(degrees))


def decibels(level, degrees):
    return polar(10 ** (level / 20), degrees)


@pytest.fixture
def formats(shared):
    return shared / "formats"


@pytest.mark.parametrize(
    ("name", "ports", "hertz", "ohms", "entry", "value"),
    [
        ("cst_4port_ma.s4p", 4, 0, 50, (2, 1), polar(1.31661e-5, -11.4801)),
        ("cst_6port_v2.ts.gz", 6, 0, 15.063, (1, 1), -0.999987),
        ("hfss2018_3port_not_renormalised.s3p", 3, 2e7, 6.467545, (2, 1), polar(0.696804, -9.88744)),
        ("hfss2019_8port.s8p", 8, 4.5e7, 30.0546, (1, 1), polar(0.819488, 165.9565)),
        ("hfss2019_16port.s16p", 16, 9e8, 0, (1, 1), -0.00233014),
        ("hfss_terminal_z0_matrix.s4p", 4, 0, 51, (1, 3), 0.998622),
        ("hfss2024_horn_array.s40p", 40, 3e10, 50, (1, 1), polar(0.807294, -0.88138)),
        ("ansys_v2_reference.ts", 3, 0, 1, (1, 1), 0.9613004),
        ("postfeko_patch_db.s1p", 1, 4e9, 50, (1, 1), decibels(-15.365461, -136.41556)),
        ("ads_cpw.s2p", 2, 2e8, 50, (2, 1), polar(0.998851798, -9.52444404)),
        ("vna_e5071b_db_75ohm.s4p", 4, 5e8, 75, (2, 1), decibels(-52.52684, -135.0884)),
        ("vna_p9374a_ifa.s1p", 1, 3e5, 50, (1, 1), decibels(-0.029370686, -179.36349)),
        ("vna_zvb8_two_antennas_ri.s2p", 2, 6e8, 50, (2, 1), -3.782799e-3 - 1.319123e-3j),
        ("example_lower_v2.ts", 4, 5e9, 50, (1, 2), polar(0.4, -42.2)),
        ("../array_cst_11port/array.s11p", 11, 4.5e9, 50, (1, 1), polar(0.154773107, 87.7202892)),
        ("../cst_1d/s11_mag_phase_refimp.txt", 1, 7e8, 50, (1, 1), polar(0.9527301, 53.887582)),
    ],
)
def test_networks(command, formats, name, ports, hertz, ohms, entry, value):
    facts = command("inspect", formats / "touchstone" / name, "--json").json
    assert (facts["kind"], facts["ports"]) == ("network", ports)
    assert (facts["frequency_hz"][0], facts["reference_ohm"][0]) == approx((hertz, ohms), rel=1e-6)
    assert complex(*facts["s_first"][entry[0] - 1][entry[1] - 1]) == approx(value, rel=1e-5)


@pytest.mark.parametrize("name", ["example_z_v1.s1p", "example_z_v2.ts"])
def test_impedance_files(formats, name):
    assert read_network(formats / "touchstone" / name).z[0, 0, 0] == approx(polar(74.25, -4))


def test_only_the_commented_impedances_make_the_ambiguous_hfss_file_passive(formats):
    path = formats / "touchstone/hfss2019_8port.s8p"
    assert audit(read_network(path))["passivity"].value < 1
    assert audit(read_network(path, port_impedances="option-line"))["passivity"].status == "fail"


@pytest.mark.parametrize(
    ("name", "options", "dbi", "theta", "phi"),
    [
        ("array_cst_11port/farfield_source_(f=5)_[1].ffs.gz", "", 4.31, 14, 294),
        ("array_hfss_2x2/exportfield_1.ffd.gz", "--frequency 26GHz --incident-power 0.01", 3.06, 15, 60),
        ("cst_farfield_ascii/sphere_directivity_db.txt", "", 1.901, 0, 0),
        ("cst_farfield_ascii/cut_phi90_realized_gain_db.txt", "", 3.771, 178, 270),
        ("cst_farfield_ascii/cut_theta90_realized_gain_db.txt", "", 0.0192, 90, 301),
        ("cst_ffs/single_5deg.ffs", "", 15.48, 0, 0),
        ("hfss_ffd/single_cut_no_frequency.ffd", "", None, 176, 0),
        ("hfss_csv/gain_cuts_linear.csv", "--frequency 3GHz", 10 * np.log10(2.71360268), 174, 270),
        ("feko_ffe/patch.ffe", "", 8.80555565, 0, 0),
        ("openems_nf2ff/patch_nf2ff.h5", "", 10 * np.log10(4.736325), 0, 0),
        ("grasp_cut/polar_thetaphi.cut", "--select 3", 42.20, 0, 0),
        ("grasp_cut/conical_thetaphi.cut", "", 39.28, 0, 0),
    ],
)
def test_pattern_peaks(command, formats, name, options, dbi, theta, phi):
    facts = command("inspect", formats / name, *options.split(), "--json").json
    assert (facts["kind"], facts["peak_theta_deg"], facts["peak_phi_deg"]) == ("pattern", theta, phi)
    assert facts.get("peak_dbi") == approx(dbi, abs=0.005)


@pytest.mark.parametrize(
    ("name", "component", "at", "volts"),
    [
        ("cst_ffs/broadband.ffs.gz", "e_theta", (0, 0), 11.3334 - 3.0835j),
        ("array_hfss_2x2/exportfield_0.ffd.gz", "e_theta", (0, 36), -0.24418130 - 0.27908897j),
        ("feko_ffe/patch.ffe", "e_theta", (0, 0), 2.10555295 - 1.92484186j),
        ("hfss_csv/re_field_mv.csv", "e_phi", (1, 0), 0.029054056 + 0.068862425j),
        ("cst_farfield_ascii/imitation_dipole_linear.txt.gz", "e_theta", (1, 0), -0.9991),
        ("cst_farfield_ascii/efield_linear_ludwig3_excerpt.txt", "e_theta", (0, 0), polar(9.180, 7.707)),
    ],
)
def test_first_samples(formats, name, component, at, volts):
    assert getattr(read_pattern(formats / name, select=1), component)[at] == approx(volts, rel=1e-4)


@pytest.mark.parametrize("name", ["polar_ludwig3", "polar_circular"])
def test_grasp_bases_give_one_field(formats, name):
    one, other = (read_pattern(formats / f"grasp_cut/{n}.cut", select=2) for n in ("polar_thetaphi", name))
    assert (
        abs(np.array([one.e_theta - other.e_theta, one.e_phi - other.e_phi])).max()
        < 1e-6 * abs(one.e_theta).max()
    )


@pytest.mark.parametrize(
    ("name", "count", "index", "least", "at"),
    [
        ("s11_sweep_4_runs.txt", 4, 3, -42.262, 3.7113e12),
        ("s11_db.txt", 1, 0, -27.60509, 868.4e6),
        ("old_style_sweep_12_runs.txt.gz", 12, 0, -12.481714, 784.8),
    ],
)
def test_cst_traces(formats, name, count, index, least, at):
    entries = read_file(formats / "cst_1d" / name).entries
    trace = entries[index].value
    assert (len(entries), trace.unit) == (count, "dB")
    assert (trace.values.min(), trace.x[trace.values.argmin()]) == approx((least, at), rel=1e-6)


def test_hfss_network_tables(formats):
    assert read_network(formats / "hfss_csv/s_mag_angle.csv").s[1, 0, 0] == approx(-0.0555111512j)
    floquet = read_network(formats / "hfss_csv/floquet_scan_excerpt.csv", select={"scan_theta": 30})
    assert floquet.s[0, 0, 0] == approx(-0.673163748 + 0.739473455j)


def test_audit_passes_the_cst_array(formats):
    found = audit(read_embedded(formats / "array_cst_11port"))
    assert found.passed and found["accepted power"].value < 2e-4
    assert found["coupled power balance"].value == approx(-0.032, abs=0.001)


def test_audit_finds_both_faults_of_the_hfss_array(command, formats):
    def failures(*options):
        outcome = command("audit", formats / "array_hfss_2x2", *options, "--json")
        assert outcome.code == 1
        return {one["check"]: one for one in outcome.json["findings"] if one["status"] == "fail"}

    found = failures()
    assert found["power balance"]["ports"] == [1]
    assert all(
        "its own port" in found[check]["cause"]
        for check in ("coupled power balance", "I2 slow residual phase")
    )
    assert list(failures("--phase-origin", "port")) == ["power balance"]
