"""The board's page of `stress --report`."""

import polars as pl
import pytest
from browsing import MARKUP, downloaded, figure, flaws, opened, unexplained
from click.testing import CliRunner
from extracts import random_extract, saved

from mortgage_risk.cli import main
from mortgage_risk.report.wording import dollars


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root, row = tmp_path_factory.mktemp("board"), pl.int_range(pl.len())
    loans = random_extract(200).with_columns(
        pl.col("Branch").replace("South", MARKUP),
        loan_id=pl.when(row == 0).then(pl.lit(MARKUP)).otherwise("loan_id"),
        ltv=pl.when(row > 1).then("ltv").when(row == 0).then(125),
        months_late=pl.when(row == 0).then(12).otherwise("months_late"),
    )
    last = loans.head(190).with_columns(as_of=pl.lit("2023-11-30"), months_late=0)
    arguments = [
        *("stress", saved(root / "<b>book.csv", loans), "--against", saved(root / "nov.csv", last)),
        *(
            "--by",
            "Branch,state,delinquency",
            "--loss",
            "2m",
            "-o",
            root / "out.parquet",
            "--report",
        ),
    ]
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return root


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_has_the_saved_rows_sums(folder, page, width):
    faults = opened(page, folder / "out.html", width)
    assert (flaws(page), faults, page.evaluate("window.ran")) == ([], [], None)
    rows = pl.read_parquet(folder / "out.parquet")
    totals = rows.group_by("scenario", maintain_order=True).agg(pl.sum("expected_loss"))
    shown = page.locator("#totals td[data-heading='Loss']").all_inner_texts()
    assert shown == list(map(dollars, totals["expected_loss"]))
    assert "<b>book.csv" in page.locator("h1").inner_text()
    assert "1 loan that could not be rated" in page.locator(".dateline").inner_text()
    assert MARKUP in page.locator("#groups tbody th").all_inner_texts()
    assert MARKUP in page.locator("#largest tbody th").all_inner_texts()
    assert "if house prices fall by" in page.locator("#findings").inner_text()
    assert page.locator("#change tbody th").first.inner_text() == "nov.csv, November 2023"

    _, bars = downloaded(page, figure(page, "Lifetime loss"))
    unit = {"Thousands": 1e3, "Millions": 1e6}[bars[0]["Unit"].split()[0]]
    drawn = [unit * float(bar["Value"]) for bar in bars]
    assert drawn == pytest.approx(totals["expected_loss"].to_list(), abs=unit / 100)
    assert max(drawn) < 2000 * unit  # or the axis would count thousands of thousands
    assert unexplained(page) == []
