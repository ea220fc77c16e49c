"""The documented examples run as written, and the pages' links lead somewhere."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = {"design.md", "sweeps.md", "tutorial.md"}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A copy of what the examples read, so that what they write stays out of the real one."""
    for folder in ("examples", "tests/data", "src/patchmom/validation/reference"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.filterwarnings("ignore::patchmom.PatchmomWarning")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in SLOW))
        for page in PAGES
        if blocks(page, "python")
    ],
)
def test_python_examples_run_and_show_something(page, checkout, capsys):
    namespace = {}
    for code in blocks(page, "python"):
        exec(code, namespace)
    assert capsys.readouterr().out or "assert" in "".join(blocks(page, "python"))


def test_ten_line_script_does_the_job_of_the_command(checkout):
    script = checkout / "examples" / "solve_element.py"
    assert len(script.read_text().splitlines()) <= 10
    result = runpy.run_path(str(script))["result"]
    assert result.summary["resonance"]["frequency_hz"] == pytest.approx(9.2817e9, rel=0.002)
    assert {"network.s1p", "report.html"} < {path.name for path in (checkout / "out" / "element").iterdir()}


@pytest.mark.slow
def test_commands_of_the_tutorial_succeed(checkout, command):
    lines = "".join(blocks(ROOT / "docs" / "tutorial.md", "sh")).splitlines()
    assert [command(*shlex.split(line)[1:]).code for line in lines] == [0] * len(lines)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
