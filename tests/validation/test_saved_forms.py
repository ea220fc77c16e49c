"""Every text format, as people and spreadsheets save it, cut short, and too large."""

import gzip
import re

import numpy as np
import pytest

from patchmom.core.errors import InputError
from patchmom.core.text import MIB
from patchmom.validation import read_file

FIELDS = "1.5 0.25 0.5 0.0\n1.25 0.5 0.25 -0.5\n"
FILES = {
    "Touchstone": "! µ\n# GHz S MA R 50.5\n1.0 0.5 -10.5\n2.0 0.25 20.5\n",
    "Touchstone 2": "[Version] 2.0\n# GHz S RI\n[Number of Ports] 1\n"
    "[Reference]\n20.5\n[Network Data]\n1.0 0.5 0.1\n",
    "HFSS Touchstone": "!Data is not renormalized\n# GHZ S MA\n1.5 0.5 10.5\n! Port Impedance30.5 -0.5\n",
    "CST 1D": '#"Frequency / GHz"\t"S1,1 [Mag]"\t"S1,1 [Pha / deg]"\n#-------\n'
    "1.0 0.5 -10.5\n2.0 0.25 20.5\n",
    "CST ASCII": "Theta [deg.] Phi [deg.] Abs(E)[V/m] Abs(Theta)[V/m] Phase(Theta)[deg.] Abs(Phi)[V/m] "
    "Phase(Phi)[deg.]\n-------\n0.0 0.0 0.5 0.3 10.5 0.4 20.5\n5.0 0.0 1.3 1.2 11.5 0.5 21.5\n",
    "ffs": "// CST Farfield Source File\n3.0\nFarfield\n1\n0 0 0.5\n0 0 1\n1 0 0\n"
    "0.4\n0.45\n0.5\n1.5e9\n1 2\n"
    "0.0 0.0 1.5 0.25 0.5 0.0\n0.0 5.0 1.25 0.5 0.25 -0.5\n",
    "ffd": "0.0 5.0 2\n0.0 0.0 1\nFrequencies 1\nFrequency 1.5e9\n" + FIELDS,
    "ffe": "##File Type: Far field\n#Frequency: 1.5E+009\n#No. of Theta Samples: 1\n#No. of Phi Samples: 1\n"
    '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"\n5.0 0.0 1.25 0.5 0.25 -0.5\n',
    "cut": "Field data\n0.0 2.5 2 0.0 1 1 2\n" + FIELDS,
    "signal": "% t/s\tvoltage\n0.0 0.5\n1.5e-12 0.25\n3.0e-12 -0.5\n",
    "scan": "frequency_hz,theta_deg,phi_deg,z_re,z_im\n1.5e9,0,0,24.5,-3.25\n1.5e9,30,0,22.5,3.5\n",
    "HFSS table": '"Freq [GHz]","re(S(1,1)) []","im(S(1,1)) []"\n1.0,0.5,-0.25\n2.0,0.25,0.5\n',
    "field table": "theta_deg,phi_deg,re_E_theta,im_E_theta,re_E_phi,im_E_phi\n5,0,1.5,0.25,0.5,0\n",
}


def respelt(separator, decimal):
    def change(text):
        def row(match):
            return re.sub("[ ,]", separator, match[0])

        return re.sub(r"(?<=\d)\.(?=\d)", decimal, re.sub(r"(?m)^\d.*", row, text))

    return change


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "unmarked UTF-16": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "empty rows": lambda text: text.replace("\n", "\n;;;\n"),
    "title": lambda text: "Patch, second run\n" + text,
    "upper case": str.upper,
    "lower case": str.lower,
    "minus sign": lambda text: re.sub(r"-(?=\d)", "−", text),
    "tabs": respelt("\t", "."),
    "commas": respelt(",", "."),
    "semicolons": respelt(";", "."),
    "decimal commas": respelt(" ", ","),
    "semicolons and decimal commas": respelt(";", ","),
}


def numbers_in(path):
    values = vars(read_file(path).entries[0].value).values()
    return np.concatenate([np.ravel(value) for value in values if isinstance(value, np.ndarray | float)])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", FILES)
def test_another_form_gives_the_same_numbers(saved, name, form):
    clean = numbers_in(saved(FILES[name]))
    assert np.array_equal(numbers_in(saved(FORMS[form](FILES[name]))), clean)


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_inside_its_last_row_is_refused(saved, name):
    with pytest.raises(InputError, match=r"export\.txt: "):
        read_file(saved(re.sub(r"[ ,][^ ,]+$", "", FILES[name])))


def test_a_file_cut_inside_its_last_number_is_refused(saved, rows):
    text = "# GHz S RI\n" + rows(np.arange(1.0, 12), 0.002 + 0.001j)
    with pytest.raises(InputError, match=r"line 12: .*cut short"):
        read_file(saved(text[:-2]))


def test_comments_in_any_code_page_do_no_harm(saved):
    assert numbers_in(saved("! 測定、結果\n# Hz S RI\n1 0.5 0\n".encode("cp932"))).tolist() == [1, 0.5, 50]


@pytest.mark.parametrize(
    ("body", "message"),
    [("1,500;0;0", "decimals or thousands"), ("1.000,5;0,25;0,5", "one decimal mark")],
)
def test_ambiguous_commas_are_refused(saved, body, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        read_file(saved(f"# MHz S RI\n{body}\n"))


def test_an_oversized_file_is_refused_unread(saved):
    path = saved(FILES["scan"] + "1.5e9,30,0,22.5,3.5\n" * 20_000)
    with path.open("r+b") as file:
        file.truncate(65 * MIB)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read_file(path)


def test_a_small_gzip_of_endless_rows_is_refused(saved):
    with pytest.raises(InputError, match="limit of 5000000 lines"):
        read_file(saved(gzip.compress(b"# Hz S RI\n" + b"1 0 0\n" * 5_000_000, 1)))


def test_a_huge_announced_grid_is_refused_unbuilt(saved):
    with pytest.raises(InputError, match="rows are announced"):
        read_file(saved("0 180 2000000000\n0 360 2000000000\n" + FIELDS))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"Dear colleague,\nhere it is.\n", "not a network, scan or far-field format"),
        (b"name,age\n1,2\n", "columns 'name', 'age'"),
        (b"\x80\x04\x95\x00\x00\x00\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09", "not text"),
        (gzip.compress(FILES["ffs"].encode())[:-20], "gzip data is truncated"),
    ],
)
def test_stray_files(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_file(saved(content))
