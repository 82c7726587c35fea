import ast
import gc
import re
import tomllib
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

from mortgage_risk.config.run_settings import SECTIONS

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "mortgage_risk"

# What each layer may import of the others, beside the SHARED ones.
SHARED = {"vocabulary", "config"}
LAYERS = {
    "vocabulary": set(),
    "config": {"files", "fetching"},  # for its settings
    "arrays": set(),
    "files": {"arrays"},
    "store": {"files"},
    "sources": {"arrays", "files", "store"},
    "evidence": {"store"},
    "loans": {"arrays", "store", "sources", "evidence"},
    "measures": {"arrays", "store", "sources", "evidence", "loans"},
    "fetching": {"files", "sources"},
    "summary": {"store", "evidence", "measures"},
    "results": {"store", "evidence"},
    "questions": {
        "arrays",
        "files",
        "store",
        "sources",
        "evidence",
        "loans",
        "measures",
        "summary",
        "results",
    },
    "report": {"store", "evidence", "loans", "measures", "summary", "results", "questions"},
    "demo": {"arrays", "files", "store", "sources", "loans", "measures"},
}


@cache
def modules():
    """The syntax tree of each file of the source."""
    gc.collect()  # Python 3.11's parser can fail if an earlier test's garbage is collected under it
    folders = (PACKAGE, ROOT / "assets", ROOT / "resources")
    return {path: ast.parse(path.read_text()) for one in folders for path in one.rglob("*.py")}


def imports(folder):
    trees = (tree for path, tree in modules().items() if path.is_relative_to(folder))
    nodes = [node for tree in trees for node in ast.walk(tree)]
    plain = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    parts = [node for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return plain | {f"{node.module}.{alias.name}" for node in parts for alias in node.names}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_go_one_way(layer):
    found = imports(PACKAGE / layer)
    ours = {name.split(".")[1] for name in found if name.startswith("mortgage_risk.")}
    folders = {*LAYERS, "assets", "resources", "cli", "definitions"}
    assert ours & folders <= LAYERS[layer] | SHARED | {layer}
    assert not any(name.startswith("dagster") for name in found)


@pytest.mark.parametrize("layer", ["measures", "loans", "evidence"])
def test_computation_knows_no_file(layer):
    io = r"(pathlib|os|io|duckdb|mortgage_risk\.store\.(lake|parts|pieces|database))\b"
    assert not [name for name in imports(PACKAGE / layer) if re.match(io, name)]


def settings_read(tree):
    """Each `heading.key` that a module reads.

    A value is taken for a section if it is named for the heading, or if its annotation or the
    expression assigned to it names the section's class or heading.
    """
    headings = {name: one.heading for one in SECTIONS for name in (one.__name__, one.heading)}
    for definition in tree.body:
        sections = defaultdict(set)
        for node in ast.walk(definition):
            match node:
                case (
                    ast.arg(arg=name, annotation=ast.expr() as origin)
                    | ast.AnnAssign(target=ast.Name(id=name), annotation=origin)
                    | ast.Assign(targets=[ast.Name(id=name)], value=origin)
                ):
                    words = re.findall(r"\w+", ast.unparse(origin))
                    sections[name] |= {headings[word] for word in words if word in headings}
        for node in ast.walk(definition):
            match node:
                case ast.Attribute(value=ast.Name(id=name) | ast.Attribute(attr=name), attr=key):
                    own = name.lstrip("_")
                    yield from (f"{heading}.{key}" for heading in sections[own] or {own})


def test_every_setting_is_used():
    read = {name for tree in modules().values() for name in settings_read(tree)}
    declared = {f"{one.heading}.{key}" for one in SECTIONS for key in one.model_fields}
    assert declared - read == set()


def test_a_key_that_sections_share_counts_only_for_the_one_that_is_read():
    code = (
        "def index(settings: HcaiSettings): return settings.confidence\n"
        "def tables(settings: StressedDefaultSettings): return settings.min_loans\n"
        "def risk(settings: Settings): return settings.outstanding.min_defaults\n"
    )
    assert set(settings_read(ast.parse(code))) == {
        *("hcai.confidence", "stressed_default.min_loans"),
        *("settings.outstanding", "outstanding.min_defaults"),
    }


OUR_TEXT = r"(?<![a-z])(?:(?:scope|note|reason)s?|rated_on|withheld|error|message|cause)(?![a-z])"
TEXT_METHODS = r"(?:starts|ends)_?with|contains\w*|r?(?:find|partition|split)|extract\w*|\w+fix"
SQL_SEARCH = (
    rf"{OUR_TEXT} (?:NOT )?(?:I?LIKE|SIMILAR)\b"
    rf"|\b(?:{TEXT_METHODS}|regexp_\w+|replace|split_part)\({OUR_TEXT}"
)


def searches_of_our_text(tree):
    """The code that looks inside a value whose name says that it is a sentence of ours."""
    for node in ast.walk(tree):
        match node:
            case ast.Compare(left=part, ops=[ast.In() | ast.NotIn()], comparators=[text]):
                is_search = re.match(r"f?['\"]|[A-Z_]+$", ast.unparse(part))
            case ast.Call(func=ast.Attribute(attr="search" | "match" | "sub"), args=[*_, text]):
                is_search = True
            case ast.Call(func=ast.Attribute(value=text, attr=method), args=[part, *_]):
                is_search = re.fullmatch(TEXT_METHODS, method) and ast.unparse(part) != repr("\n")
            case ast.Constant(value=str(sql)) as text:
                is_search = re.search(SQL_SEARCH, sql)
            case _:
                continue
        if is_search and re.search(OUR_TEXT, ast.unparse(text).lower()):
            yield ast.unparse(node)


def test_no_code_decides_by_searching_our_own_sentences():
    found = [
        f"{path.relative_to(ROOT)}: {search}"
        for path, tree in modules().items()
        if path
        != PACKAGE / "results/migrations.py"  # it reads a release's wording, which never changes
        for search in searches_of_our_text(tree)
    ]
    assert found == []


@pytest.mark.parametrize(
    "code",
    [
        "'national' in row['scope']",
        "OVERFLOW not in scope",
        "pl.col('withheld').str.starts_with('too few')",
        "re.search('line', str(error))",
        "file.notes.partition('WARNING')",
        "query(\"FROM hcai WHERE scope LIKE '%book%'\")",
    ],
)
def test_each_way_of_searching_a_sentence_is_found(code):
    assert len(list(searches_of_our_text(ast.parse(code)))) == 1


def test_files_know_no_mortgage():
    ours = {name.split(".")[1] for name in imports(PACKAGE / "files") if "mortgage_risk." in name}
    assert ours == {"arrays", "files", "errors"}


def test_resources_know_no_asset():
    assert not [name for name in imports(ROOT / "resources") if ".assets." in name]


def test_nothing_private_is_taken_from_dagster_but_the_base_of_our_storage_class():
    names = imports(PACKAGE) | imports(ROOT / "assets") | imports(ROOT / "resources")
    base = "dagster._core.storage.event_log.SqliteEventLogStorage"  # as dagster.yaml names it
    assert {name for name in names if name.startswith("dagster")} == {"dagster", base}


def test_our_modules_are_imported_in_the_form_that_code_versions_follow():
    code = "".join(path.read_text() for path in PACKAGE.rglob("*.py"))
    assert re.findall(r"^ *from \..*", code, re.MULTILINE) == []


def test_every_file_of_the_package_goes_into_the_wheel():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    packed = {
        file for kind in settings["package-data"]["mortgage_risk"] for file in PACKAGE.glob(kind)
    }
    files = (file for file in PACKAGE.rglob("*.*") if "__pycache__" not in file.parts)
    assert [file for file in files if file not in packed and not file.name.startswith(".")] == []
