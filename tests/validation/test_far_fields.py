"""Each format is written here from the closed-form field of a displaced dipole."""

import re
from dataclasses import replace

import h5py
import numpy as np
import pytest
from pytest import approx

from patchmom.core.constants import ETA0, wavenumber
from patchmom.core.errors import InputError
from patchmom.validation import read_file, read_pattern, write_pattern

SPHERE = np.meshgrid(np.arange(0, 181, 15.0), np.arange(0, 361, 30.0))
SIGNED = np.arange(-180, 181, 5.0)
TO_GAIN = np.sqrt(2 * np.pi / ETA0)


@pytest.fixture
def check(field):
    def against_closed_form(pattern, scale=1.0):
        expected = scale * np.array(field(pattern.theta_deg[:, None], pattern.phi_deg))
        assert abs(np.array([pattern.e_theta, pattern.e_phi]) - expected).max() < 1e-5 * abs(expected).max()

    return against_closed_form


def components(basis, e_theta, e_phi, phi):
    cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    x, y = e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos
    return {
        "Theta Phi": (e_theta, e_phi),
        "Cross Copol": (x, y),
        "Left Right": ((e_theta - 1j * e_phi) / np.sqrt(2), (e_theta + 1j * e_phi) / np.sqrt(2)),
        "GRASP circular": ((x + 1j * y) / np.sqrt(2), (x - 1j * y) / np.sqrt(2)),
    }[basis]


@pytest.fixture
def cst(field, rows):
    def text(theta, phi, quantity="Dir.", unit="dBi", basis="Theta Phi", level=None):
        level = level or (lambda volts: 20 * np.log10(volts * TO_GAIN + 1e-30))
        first, second = components(basis, *field(theta, phi), phi)
        header = f"Theta [deg.]  Phi   [deg.]  Abs({quantity})[{unit}  ]  "
        header += "".join(f"Abs({name:5})[{unit}  ]  Phase({name:5})[deg.]  " for name in basis.split())
        columns = [part for e in (first, second) for part in (level(abs(e)), np.angle(e, deg=True))]
        total = level(np.hypot(abs(first), abs(second)))
        return f"{header}Ax.Ratio[dB    ]\n{'-' * 80}\n" + rows(theta, phi, total, *columns, 40.0)

    return text


@pytest.mark.parametrize("basis", ["Theta Phi", "Cross Copol", "Left Right"])
@pytest.mark.parametrize(
    ("quantity", "unit", "level", "power"),
    [
        ("Dir.", "dBi", None, "radiated_power"),
        ("Grlz", "dB", None, "incident_power"),
        ("Gain", "", lambda volts: (volts * TO_GAIN) ** 2, "accepted_power"),
        ("E   ", "mV/m", lambda volts: 1e3 * volts, None),
        ("E   ", "dBV/m", lambda volts: 20 * np.log10(volts + 1e-30), None),
    ],
)
def test_cst_sphere(saved, cst, check, basis, quantity, unit, level, power):
    pattern = read_pattern(saved(cst(*SPHERE, quantity, unit, basis, level)))
    check(pattern)
    stated = {name: value for name, value in vars(pattern).items() if name.endswith("_power") and value}
    assert stated == ({power: 1} if power else {}) and pattern.covers_sphere


def test_cst_folded_cut_gains_both_poles(saved, cst, check):
    theta = np.r_[0:181:5, 175:0:-5].astype(float)
    pattern = read_pattern(saved(cst(theta, np.where(np.arange(72) < 37, 40.0, 220.0))))
    check(pattern)
    assert pattern.phi_deg.tolist() == [40, 220] and len(pattern.theta_deg) == 37


@pytest.mark.parametrize("theta", [SIGNED, SIGNED[:-1] + 180, SIGNED[18:54]])
def test_theta_outside_0_to_180_is_folded(saved, cst, check, theta):
    check(read_pattern(saved(cst(theta, 30.0))))


def test_cst_angle_columns_are_taken_by_name(saved, cst, check):
    text = re.sub(r"(?m)^(\S*\d) (\S+)", r"\2 \1", cst(*SPHERE))
    check(read_pattern(saved(text.replace("Theta [deg.]  Phi   [deg.]", "Phi [deg.]  Theta [deg.]"))))


def test_signed_cut_in_local_unit_vectors_is_recognised(saved, field, rows, check):
    fields = np.array(field(SIGNED, 30.0)) * np.where(SIGNED < 0, -1, 1)
    pattern = read_pattern(saved("-180 180 73\n30 30 1\n" + rows(*fields)))
    check(pattern)
    assert any("already folded" in note for note in pattern.notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("Dir.", "RCS"), r"Abs\(rcs\) is not read"),
        (lambda text: text.replace("(Theta)", "(Alpha)"), "components alpha and phi"),
        (lambda text: text.replace("dBi", ""), "not dB"),
        (lambda text: "".join(text.splitlines(True)[:35]), "directions of the grid are missing"),
        (lambda text: text + "90 0 9 9 0 9 0 40\n", "given twice"),
    ],
)
def test_cst_refusals(saved, cst, change, message):
    with pytest.raises(InputError, match=message):
        read_pattern(saved(change(cst(*SPHERE))))


def test_broadband_ffs(saved, field, rows, check):
    theta, phi = SPHERE
    text = "// CST Farfield Source File\n// Version:\n3.0\n// Data Type\nFarfield\n// #Frequencies\n2\n"
    text += "0 0 0.003\n0 0 1\n1 0 0\n1\n1.1\n1.2\n10e9\n\n4\n-1\n-1\n11e9\n"
    for scale in (1, 2):
        text += "// >> Total\n13 13\n// >> Phi\n" + rows(phi, theta, *(scale * np.array(field(theta, phi))))
    first, second = (read_pattern(saved(text), frequency=hertz) for hertz in (10e9, 11e9))
    check(first), check(second, 2)
    assert (first.radiated_power, first.accepted_power, first.incident_power) == (1, 1.1, 1.2)
    assert second.incident_power is None and first.origin == (0, 0, 0.003)
    assert second.directivity.max() == approx(1.5)
    with pytest.raises(InputError, match="holds 2 patterns; select one of: frequency_hz=1e"):
        read_pattern(saved(text))
    with pytest.raises(InputError, match="no far field at 12 GHz, only 10, 11"):
        read_pattern(saved(text), frequency=12e9)


def test_ffd_has_phi_fastest_from_minus_180(saved, field, rows, check):
    theta, phi = np.meshgrid(np.arange(0, 181, 15.0), np.arange(-180, 181, 30.0), indexing="ij")
    blocks = "".join(f"Frequency {n}e10\n" + rows(*(n * np.array(field(theta, phi)))) for n in (1, 2))
    path = saved("0 180 13\n-180 180 13\nFrequencies 2\n" + blocks)
    pattern = read_pattern(path, frequency=2e10, incident_power=8.0)
    check(pattern, 2)
    assert pattern.realised_gain.max() == approx(0.75)


def test_ffe_blocks_and_their_reference_power(saved, field, rows, check):
    fields = np.array(field(*SPHERE))
    gain = 10 * np.log10(np.sum(abs(fields * TO_GAIN) ** 2, axis=0) / 2 + 1e-30)
    text = "##File Type: Far Field\n##File Format: 8\n** comment\n"
    for hertz, scale in ((1e10, 1), (2e10, 0)):
        text += f"#Frequency: {hertz}\n#Origin: (0, 0, 0.01)\n"
        text += "#No. of Theta Samples: 13\n#No. of Phi Samples: 13\n"
        text += '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "Gain(Total)"\n'
        text += rows(*SPHERE, *scale * fields, gain)
    whole, gain_only = (entry.value for entry in read_file(saved(text)).entries)
    check(whole)
    assert whole.accepted_power == approx(2) and whole.origin == (0, 0, 0.01)
    assert not gain_only.has_phase and gain_only.gain == approx(whole.gain, abs=1e-8)


@pytest.mark.parametrize(("code", "basis"), [(1, "Theta Phi"), (2, "GRASP circular"), (3, "Cross Copol")])
def test_grasp_polar_cuts_in_two_sets(saved, field, rows, check, code, basis):
    text = "".join(
        f"{title}\n-180 5 73 {phi} {code} 1 2\n"
        + rows(*components(basis, *(scale * TO_GAIN * np.array(field(SIGNED, phi))), phi))
        for scale in (1, 3)
        for phi, title in ((0, "Field data"), (45, ""), (90, "1 2 3 4"))
    )
    check(read_pattern(saved(text), select=1))
    check(read_pattern(saved(text), select={"set": 2}), 3)


@pytest.mark.parametrize(
    ("header", "message"), [("0 1 1 0 4 1 2", "ICOMP 4"), ("0 1 1 0 1 1 3", "near field")]
)
def test_grasp_refusals(saved, header, message):
    with pytest.raises(InputError, match=message):
        read_pattern(saved(f"Field data\n{header}\n1 0 0 0\n"))


@pytest.mark.parametrize("whole", [False, True])
def test_openems_far_field_loses_its_radius_and_pulse_level(tmp_path, field, check, whole):
    theta, phi, radius = SIGNED, np.array([0.0, 90.0]), 2.0
    scale = 1e-13 * np.exp(-1j * wavenumber(1e10) * radius) / radius
    with h5py.File(path := tmp_path / "far", "w") as file:
        file["Mesh/theta"], file["Mesh/phi"] = np.radians(theta).astype("f4"), np.radians(phi).astype("f4")
        file["Mesh/r"] = [radius]
        for name, values in zip(("E_theta", "E_phi"), field(theta, phi[:, None]), strict=True):
            e = scale * values
            for key, part in ({"f0": e.T} if whole else {"f0_real": e.real, "f0_imag": e.imag}).items():
                file[f"nf2ff/{name}/FD/{key}"] = part
        file["nf2ff"].attrs.update(Frequency=[1e10], Prad=[1e-26])
    check(read_pattern(path))
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="damaged, cut short"):
        read_pattern(path)


def test_hfss_table_of_fields_and_gain(saved, field, rows, check):
    e_theta, e_phi = field(*SPHERE)
    gain = 10 * np.log10((abs(e_theta) ** 2 + abs(e_phi) ** 2) * TO_GAIN**2 / 4 + 1e-30)
    header = '"Freq [GHz]","Phi [deg]","Theta [deg]","re(rEPhi) [mV]","im(rEPhi) [mV]","mag(rETheta) [V]",'
    header += '"ang_rad(rETheta) [rad]","dB(RealizedGainTotal) []"\n'
    body = rows(10, *SPHERE[::-1], 1e3 * e_phi, abs(e_theta), np.angle(e_theta), gain, separator=",")
    pattern = read_pattern(saved(header + body))
    check(pattern)
    assert (pattern.frequency, pattern.incident_power) == approx((1e10, 4))


def test_hfss_wide_table_of_gain(saved):
    titles = [f"\"dB(GainTotal) [] - Freq='77GHz' Phi='{phi}deg'\"" for phi in (0, 90)]
    pattern = read_pattern(saved(f'"Theta [deg]",{",".join(titles)}\n-30,0,-10\n0,10,10\n30,-20,20\n'))
    assert pattern.gain == approx(np.array([[10, 10, 10, 10], [0.01, 100, 1, 0.1]]))
    assert pattern.frequency == 77e9 and not pattern.has_phase


@pytest.mark.parametrize("ending", [".ffs", ".csv"])
def test_written_patterns_keep_everything(tmp_path, dipole, check, ending):
    write_pattern(replace(dipole, origin=(0.001, 0.0, 0.0)), path := tmp_path / f"pattern{ending}")
    read = read_pattern(path)
    check(read)
    assert (read.frequency, read.incident_power, read.accepted_power, read.radiated_power) == (
        1e10,
        2,
        1.25,
        1,
    )
    assert read.origin == (0.001, 0, 0)


def test_ffd_is_written_for_one_watt_about_the_origin(tmp_path, dipole, check):
    write_pattern(dipole.with_origin((0.01, 0, 0)), path := tmp_path / "pattern.ffd")
    check(read_pattern(path), 2**-0.5)


def test_a_pattern_without_phase_is_written_only_as_a_magnitude(tmp_path, dipole):
    blind = replace(dipole, has_phase=False)
    write_pattern(blind, path := tmp_path / "pattern.csv")
    assert read_pattern(path).gain == approx(dipole.gain, abs=1e-8) and not read_pattern(path).has_phase
    with pytest.raises(InputError, match="holds no phase"):
        write_pattern(blind, tmp_path / "pattern.ffs")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("theta,phi,gain\n0,0,3\n5,0,2\n", "may be linear or in dB"),
        ("theta,phi,gain_dbi\n0,0,3\n3.1416,0,2\n", "look like radians"),
        ("theta,gain_dbi\n0,3\n5,2\n", "both theta and phi"),
        ("theta,phi,re_E_theta,im_E_theta\n0,0,3,1\n", "do not give the whole field"),
    ],
)
def test_ambiguous_tables_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_pattern(saved(text))
