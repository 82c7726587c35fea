import ast
import gc
import re
import tomllib
from pathlib import Path

import pytest

from mortgage_risk.settings import Settings

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "mortgage_risk"

# What each layer may import of the others.
LAYERS = {
    "arrays": set(),
    "files": {"arrays"},
    "store": {"files"},
    "sources": {"files", "store"},
    "evidence": {"store"},
    "loans": {"arrays", "store", "sources", "evidence"},
    "measures": {"arrays", "store", "sources", "evidence", "loans"},
    "fetching": {"files", "sources"},
    "summary": {"store", "evidence", "measures"},
    "questions": {"files", "store", "sources", "evidence", "loans", "measures", "summary"},
    "report": {"store", "evidence", "loans", "measures", "summary", "questions"},
    "demo": {"files", "store", "sources", "loans", "measures"},
}


def imports(folder):
    gc.collect()  # Python 3.11's parser can fail if an earlier test's garbage is collected under it
    nodes = [
        node for path in folder.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))
    ]
    plain = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    parts = [node for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return plain | {f"{node.module}.{alias.name}" for node in parts for alias in node.names}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_go_one_way(layer):
    found = imports(PACKAGE / layer)
    ours = {name.split(".")[1] for name in found if name.startswith("mortgage_risk.")}
    folders = {*LAYERS, "assets", "resources", "cli", "definitions"}
    assert ours & folders <= LAYERS[layer] | {layer}
    assert not any(name.startswith("dagster") for name in found)


@pytest.mark.parametrize("layer", ["measures", "loans", "evidence"])
def test_computation_knows_no_file(layer):
    io = r"(pathlib|os|io|duckdb|mortgage_risk\.store\.(lake|parts|pieces|database))\b"
    assert not [name for name in imports(PACKAGE / layer) if re.match(io, name)]


def test_every_setting_is_used():
    files = [*PACKAGE.rglob("*.py"), *ROOT.glob("resources/*.py"), *ROOT.glob("assets/*.py")]
    code = "".join(path.read_text() for path in files if path.name != "settings.py")
    keys = [key for section in Settings().model_dump().values() for key in section]
    assert [key for key in keys if not re.search(rf"\.{key}\b", code)] == []


def test_files_know_no_mortgage():
    ours = {name.split(".")[1] for name in imports(PACKAGE / "files") if "mortgage_risk." in name}
    assert ours == {"arrays", "files", "errors"}


def test_resources_know_no_asset():
    assert not [name for name in imports(ROOT / "resources") if ".assets." in name]


def test_nothing_private_is_taken_from_dagster():
    names = imports(PACKAGE) | imports(ROOT / "assets") | imports(ROOT / "resources")
    assert [name for name in names if name.startswith("dagster")] == ["dagster"]


def test_our_modules_are_imported_in_the_form_that_code_versions_follow():
    code = "".join(path.read_text() for path in PACKAGE.rglob("*.py"))
    assert re.findall(r"^ *(?:import mortgage_risk|from \.).*", code, re.MULTILINE) == []


def test_every_file_of_the_package_goes_into_the_wheel():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    packed = {
        file for kind in settings["package-data"]["mortgage_risk"] for file in PACKAGE.glob(kind)
    }
    files = (file for file in PACKAGE.rglob("*.*") if "__pycache__" not in file.parts)
    assert [file for file in files if file not in packed and not file.name.startswith(".")] == []
