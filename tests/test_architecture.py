"""The layering, the cost of importing, and the public names, which later releases must keep."""

import ast
import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

import patchmom

SOURCE = Path(patchmom.__file__).parent
PUBLIC_NAMES = Path(__file__).parent / "data" / "public_names.json"
STORED_RESULT = Path(__file__).parent / "data" / "format1" / "array.h5"

SOLVER = {"core", "mesh", "mom", "case", "results", "solving"}
MAY_IMPORT = {
    "core": set(),
    "mesh": {"core"},
    "mom": {"core", "mesh"},
    "array": {"core"},
    "matching": {"core", "array"},
    "validation": {"core", "array", "matching"},
    "case": {"core", "mesh"},
    "results": {"core", "mom", "case"},
    "solving": SOLVER,
}
TOP_LAYER_ONLY = {"matplotlib", "rich", "typer", "jinja2", "dask", "distributed"}


def nodes(package):
    return [
        (path, node)
        for path in (SOURCE / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
    ]


def imports(package):
    for path, node in nodes(package):
        if isinstance(node, ast.Import):
            yield from ((path.name, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ((path.name, [*node.module.split("."), alias.name]) for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    allowed = MAY_IMPORT[package] | {package}
    found = list(imports(package))
    assert found
    assert [each for each in found if each[1][0] == "patchmom" and not allowed & set(each[1][1:2])] == []
    assert [each for each in found if each[1][0] in TOP_LAYER_ONLY] == []


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_only_the_top_layer_prints(package):
    assert [
        path.name for path, node in nodes(package) if isinstance(node, ast.Name) and node.id == "print"
    ] == []


@pytest.mark.parametrize(
    "code",
    [
        "from patchmom.cli.main import run; assert run(['--help']) == 0",
        "import patchmom, patchmom.array, patchmom.matching, patchmom.validation",
        f"import patchmom; patchmom.load_result({str(STORED_RESULT)!r}).pattern(2, None, 0, 0)",
    ],
    ids=["help", "tools for files", "a stored result"],
)
def test_heavy_libraries_stay_unloaded(code):
    check = "import sys; sys.exit(' '.join({'numba', 'gmsh', 'cvxpy', 'matplotlib'} & set(sys.modules)) or 0)"
    done = subprocess.run([sys.executable, "-c", f"{code}; {check}"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("module", "names"), json.loads(PUBLIC_NAMES.read_text()).items())
def test_released_names_are_still_there(module, names):
    """Add new names to the list when they are released. Never take one out."""
    loaded = importlib.import_module(module)
    assert sorted(loaded.__all__) == names
    assert [name for name in names if not hasattr(loaded, name)] == []
