"""The worked example of docs/development.md, followed on a copy of the source."""

import subprocess
import sys

import pytest
from docs.pages import PAGES, blocks
from made_up import Published, random_tape, write


def test_the_steps_for_adding_a_measure_work(code, tmp_path):
    files = [block for page in PAGES for block in blocks(page, "python") if block.source_file]
    assert len(files) == 6
    for file in files:
        write(code / "mortgage_risk" / file.source_file.removeprefix("mortgage_risk/"), file.text)
    data, book = tmp_path / "data", random_tape(600, years=(2010,))
    write(data / "raw/book.csv", book.write_csv())
    write(data / "settings.toml", "[high_ltv]\nthreshold = 80\n[run]\nworkers = 1\n")
    for command in (
        ["mortgage_risk", "run", "--data", data],
        ["mortgage_risk.cli.reference_pages", tmp_path],
    ):
        subprocess.run([sys.executable, "-m", *command], cwd=code, check=True)
    file = Published(data)
    assert file.one("SELECT share FROM high_ltv") == pytest.approx((book["ltv"] > 80).mean())
    assert {"high_ltv_years", "unweighted_loans"} <= set(file.notices("high_ltv"))
    assert file.coverage("high_ltv")[0] == "partial"
    assert "## [high_ltv]" in (tmp_path / "settings.md").read_text("utf-8")
