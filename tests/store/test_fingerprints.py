import inspect
import subprocess
import sys

import pytest

from mortgage_risk.measures.hcai.series import hcai_tables
from mortgage_risk.store import fingerprints

VERSIONS = """
from mortgage_risk.assets.support.staleness import assets_by_name
for name, assets in assets_by_name().items():
    print(name, *{spec.code_version for spec in assets})
"""


def code_versions(code):
    done = subprocess.run(
        [sys.executable, "-c", VERSIONS], cwd=code, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return dict(line.split() for line in done.stdout.splitlines())


def test_an_edit_changes_the_code_version_of_only_what_uses_it(code):
    before = code_versions(code)
    for edited in (
        "report/templates/charts.js",
        "measures/access/published/lcp_borrowers.csv",
        "measures/scorecards/limits.py",
    ):
        with (code / "mortgage_risk" / edited).open("a") as file:
            file.write("\n")
    changed = {name for name, version in code_versions(code).items() if version != before[name]}
    assert {"report", "lcp_tables", "scorecard_results"} <= changed
    untouched = {"input_files", "cleaned_loans", "imputations", "default_tables", "loans", "hcai"}
    assert changed.isdisjoint(untouched)


def test_imports_are_found_wherever_they_stand_and_not_in_text(tmp_path):
    module = tmp_path / "module.py"
    module.write_text(
        "import mortgage_risk.arrays.seeding\n"
        "from mortgage_risk.store import (  # (two of them)\n    lake as water,\n    parts,\n)\n"
        "def later():\n    if True: from mortgage_risk.errors import InputError\n"
        "TEXT = '''\nfrom mortgage_risk.vocabulary.quarters import spans\n'''\n"
    )
    found = {file.stem for file in fingerprints._imported_by(module)}
    assert found == {"seeding", "lake", "parts", "errors"}


@pytest.mark.parametrize("library", ["polars", "numpy", "numba"])
def test_a_new_version_of_a_library_changes_every_code_version(library, monkeypatch):
    uncached, module = fingerprints.code_version.__wrapped__, inspect.getfile(hcai_tables)
    before, installed = uncached(module), fingerprints.library_versions()
    assert library in installed
    monkeypatch.setattr(fingerprints, "library_versions", lambda: installed | {library: "99"})
    assert uncached(module) != before


def test_an_edit_to_the_proposer_reads_no_raw_file_again(code):
    before = code_versions(code)
    for module in (code / "mortgage_risk" / "sources" / "proposal").glob("*.py"):
        with module.open("a") as file:
            file.write("\n")
    changed = {name for name, version in code_versions(code).items() if version != before[name]}
    assert "sources" in changed  # which adds the proposer's hints
    assert changed.isdisjoint({"input_files", "reported_loans", "cleaned_loans", "loans"})
