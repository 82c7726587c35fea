"""A run ends early only if nothing that it reads or writes has been touched."""

import os
import shutil

import pytest
from made_up import TAPE, write

from mortgage_risk.cli import run_stamp
from mortgage_risk.cli.run_stamp import RunStamp
from mortgage_risk.config.data_folder import DataFolder

FILES = (
    *("raw/old/book.csv", "settings.toml", "lake/loans/a.parquet", "lake/manifests/loans.json"),
    *("mortgage_risk.duckdb", "report.html", "dagster/history/runs/index.db"),
)


@pytest.fixture
def folder(tmp_path):
    for name in FILES:
        os.utime(write(tmp_path / "data" / name, TAPE), (0, 0))
    folder = DataFolder(tmp_path / "data")
    assert not RunStamp(folder, ["2007Q1"]).matches()
    RunStamp(folder, ["2007Q1"]).save()
    assert RunStamp(folder, ["2007Q1"]).matches()
    return folder


@pytest.mark.parametrize("name", [*FILES, "raw/new.csv", "mortgage_risk.duckdb.wal"])
def test_a_file_that_is_written(folder, name):
    write(folder.root / name, TAPE.upper())
    assert not RunStamp(folder, ["2007Q1"]).matches()


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_deleted(folder, name):
    (folder.root / name).unlink()
    assert not RunStamp(folder, ["2007Q1"]).matches()


def test_other_quarters_libraries_or_a_copy_of_the_folder(folder, tmp_path, monkeypatch):
    assert not RunStamp(folder, ["2007Q1", "2007Q2"]).matches()
    copy = shutil.copytree(folder.root, tmp_path / "copy")
    assert not RunStamp(DataFolder(copy), ["2007Q1"]).matches()
    monkeypatch.setattr(run_stamp, "library_versions", lambda: {"polars": "99"})
    assert not RunStamp(folder, ["2007Q1"]).matches()


def test_an_edit_during_the_run(folder):
    stamp = RunStamp(folder, ["2007Q1"])
    write(folder.root / "raw/old/book.csv", TAPE.upper())
    stamp.save()
    assert not RunStamp(folder, ["2007Q1"]).matches()


def test_the_stamp_covers_the_code_of_every_package():
    names = {f"{file.parent.name}/{file.name}" for file in run_stamp._source_files()}
    assert {"assets/sources.py", "resources/process_pool.py", "store/lake.py"} <= names
    assert {"templates/page.html", "templates/style.css", "templates/charts.js"} <= names
