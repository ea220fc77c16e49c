import gzip
import json

import numpy as np
import pytest

from patchmom.core.errors import InputError
from patchmom.core.files import atomic_path, to_json, write_csv, write_text
from patchmom.core.text import decode, read_text
from patchmom.report.page import Page, new_figure


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_text(target := tmp_path / "kept.txt", "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(target) as scratch:
        scratch.write_text("new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(InputError, match="cannot be used as a folder"):
        write_text(target / "below.txt", "")


def test_json_is_strict():
    data = {"s": np.array([1 + 2j]), "gap": np.float64("nan"), 3: (np.int64(1),)}
    assert json.loads(to_json(data)) == {"s": [[1, 2]], "gap": None, "3": [1]}


def test_csv_text_never_becomes_a_formula(tmp_path):
    write_csv(path := tmp_path / "table.csv", ["name", "x"], [["=1+1", -0.5]])
    assert path.read_text() == "name,x\n'=1+1,-0.5\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding):
    assert decode("35 µm\r\nthick\r".encode(encoding), "here") == "35 µm\nthick\n"


def test_only_the_start_of_a_file_may_stop_inside_a_character():
    cut = "35 µ".encode("utf-8-sig")[:-1]
    assert decode(cut, "here", whole=False) == "35 "
    with pytest.raises(InputError, match="not text"):
        decode(cut, "here")


def test_the_limit_holds_for_unpacked_content(tmp_path):
    (path := tmp_path / "packed").write_bytes(gzip.compress(b"0" * 2000))
    assert read_text(path, 2000) == "0" * 2000
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(path, 1999)


def test_a_page_escapes_all_text_and_holds_its_pictures(tmp_path):
    page, text = Page("<x>", "<x>"), '"><x>'
    page.heading(text), page.paragraph(text), page.warnings([text]), page.table([text], [[text]], text)
    page.figure(new_figure(1, 1), text)
    page.write(path := tmp_path / "report.html")
    html = path.read_text()
    assert "<x>" not in html and html.count("&lt;x&gt;") >= 9 and "data:image/png;base64," in html
