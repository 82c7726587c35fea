"""Every example in the manual works, in a new folder that holds only what its page asks for."""

import os
import shutil
import sys
from unittest.mock import patch

import pytest
from docs.following import follow
from docs.mirror import serving
from docs.not_run import check_inline
from docs.pages import PAGES, blocks_in, inline_code, text_of
from docs.stand_ins import ON_THE_DEMO, STAND_INS
from made_up import write
from unrecorded import materialize_all

from mortgage_risk.config.data_folder import DATA_VARIABLE
from mortgage_risk.errors import InputError
from mortgage_risk.fetching import downloading


def run_unrecorded(folder, quarters, *args, **kwargs):
    """Dagster's record would take most of each run's time, and tests/cli covers it."""
    assert not folder.settings().run.scheduler, "no example may reach a cluster"
    folder.dagster_home.mkdir(exist_ok=True)
    materialize_all(folder.root, quarters, last="report")


@pytest.fixture
def folder(tmp_path, monkeypatch, demo):
    """The reader's clone and home, from which every download goes to a server on loopback."""
    (tmp_path / ".venv").symlink_to(sys.prefix)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mortgage_risk.cli.running.materialize", run_unrecorded)
    variables = {"HOME": str(tmp_path), "no_proxy": "127.0.0.1", DATA_VARIABLE: ""}
    with serving(demo.root / "raw") as address, patch.dict(os.environ, variables):
        fetch, mirrored = downloading.fetch, {"mirror": address, "retries": 0}
        monkeypatch.setattr(
            downloading,
            "fetch",
            lambda file, to, settings: fetch(file, to, settings.model_copy(update=mirrored)),
        )
        yield tmp_path


def copy_demo(demo, folder):
    shutil.copytree(demo.root, folder / "data/demo")


@pytest.mark.parametrize("page", [page for page in PAGES if any(blocks_in(text_of(page)))])
def test_a_reader_can_follow_the_page(page, folder, demo):
    text = text_of(page)
    if page in ON_THE_DEMO or "data/demo" in text or "make demo" in text:
        copy_demo(demo, folder)
    for add_files in STAND_INS.get(page, ()):
        add_files(folder)
    follow(text, page)


@pytest.mark.parametrize("page", PAGES)
def test_commands_in_the_text_exist_with_their_options(page):
    for span in inline_code(text_of(page)):
        check_inline(span)


@pytest.mark.parametrize(
    ("language", "example", "message"),
    [
        ("sh", "mortgage-risk why 2001 2006", "no such file"),
        ("sh", "mortgage-risk why 2001 2006 --data data/demo --all", "No such option"),
        ("sh", "mortgage-risk why 2011Q1 2012Q4 --data data/demo", "No answer"),
        ("sh", "mortgage-risk inspect notes.txt", "No answer"),
        ("sh", "mv ~/Downloads/nsmo*.zip .", "failed"),
        ("sh", "unheard-of --flag", "BY_BASH"),
        ("sh", "make bench LOAN=5", "variable LOAN"),
        ("sh", "dask worker --workers 4", "no option"),
        ("sh", "pip install '.[spark]'", "no extra spark"),
        ("bash", "ls", "mark it"),
        ("sql", "SELECT year, rate FROM stressed_default WHERE withheld NOTNULL", "No answer"),
        ("python", "import polars\nprint(polars.DataFrame({'withheld': ['few']}))", "No answer"),
        ("toml", "max_dti = 43\nmax_ltv = 95", "unknown key 'max_ltv'"),
        ("toml", "# settings.toml\nmax_dti = 43", "unknown key 'max_dti'"),
        ("toml", '[columns]\nfico = "FICO"', "no tape has"),
    ],
)
def test_a_broken_example_is_caught(folder, demo, language, example, message):
    write(folder / "notes.txt", "hello")
    write(folder / "data/demo/mortgage_risk.duckdb", demo.path.read_bytes())
    with pytest.raises((AssertionError, InputError), match=message):
        follow(f"1. Do this:\n\n   ```{language}\n{example}\n   ```\n", "a page")


@pytest.mark.parametrize(
    "span", ["mortgage-risk rerun", "mortgage-risk run [--since 2006Q1]", "why --all", "make tests"]
)
def test_a_wrong_command_in_the_text_is_caught(span):
    with pytest.raises(AssertionError, match=r"no command|no option|no target"):
        check_inline(span)
