"""Buyers, lenders and places in the report, and the page that `measure` saves."""

import shutil
import subprocess
import sys
from datetime import date

import duckdb
import numpy as np
import polars as pl
import pytest
from browsing import MARKUP, downloaded, figure, flaws, opened, unexplained
from click.testing import CliRunner
from made_up import FEW_TREES, build, random_tape
from mortgage_risk.assets.report import _slices
from summarized import reading

from mortgage_risk import api
from mortgage_risk.cli.commands import main
from mortgage_risk.errors import InputError
from mortgage_risk.report.findings import findings
from mortgage_risk.report.market_page import render
from mortgage_risk.report.slices import Slices
from mortgage_risk.store.provenance import SIMULATED_LABEL

CARELESS = f"Careless </script>{MARKUP}"
KINDS = {"Alder": "bank", "Birch": "bank", CARELESS: "nonbank", "Other sellers": None, "Tiny": None}
WRITER = "import sys, duckdb; file = duckdb.connect(sys.argv[1]); print(flush=True); input()"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One lender's loans default far more than they should. A book with no such columns joins."""
    loans, random = random_tape(6000, years=(2006, 2007, 2008)), np.random.default_rng(1)
    lender = pl.Series(random.choice(list(KINDS), loans.height, p=[0.3, 0.25, 0.2, 0.24, 0.01]))
    is_unlucky = (lender == CARELESS) & pl.Series(random.random(loans.height) < 0.15)
    book = loans.with_columns(
        lender=lender,
        lender_type=lender.replace_strict(KINDS),
        first_time_buyer=pl.col("ltv") > 80,
        defaulted_180=pl.col("defaulted_180") | is_unlucky,
    )
    other = random_tape(400, seed=2, years=(2006,)).with_columns(origination_date=date(2008, 5, 1))
    settings = FEW_TREES + "[imputation]\nimputations = 2\niterations = 2\n"
    files = {"book.csv": book, "other.csv": other}
    return build(tmp_path_factory.mktemp("groups"), files, settings, report=True)


def values(page, title):
    rows = downloaded(page, figure(page, title))[1]
    return {
        next(row[key] for key in ("Lender", "Place", "Period") if key in row): row for row in rows
    }


def test_the_report_marks_only_the_lender_that_differs(folder, page):
    faults = opened(page, folder.root / "report.html", width=360)
    ratios = values(page, "Actual against expected defaults, by lender")
    (marked,) = (name for name, row in ratios.items() if row["Against all"] == "higher")
    assert marked.startswith("Careless")
    assert (ratios["Tiny"]["Value"], bool(ratios["Tiny"]["Withheld"])) == ("", True)
    assert ratios["Other sellers"]["Against all"] == ""
    risks = values(page, "Risk taken by the largest lenders")
    assert {row["Against all"] for row in risks.values()} == {""}
    risk, pooled = folder.one(
        """SELECT 100 * avg(stressed_default_rate), avg((lender = 'Other sellers')::INTEGER)
        FROM loans WHERE lender IS NOT NULL"""
    )
    assert float(risks["All lenders"]["Value"]) == pytest.approx(risk, abs=1e-3)
    notes = page.evaluate("Object.fromEntries(charts.map(c => [c.title, c.lead + c.note]))")
    assert [title for title, note in notes.items() if "Other sellers" in note] == [
        *("Risk taken by the largest lenders", "Actual against expected defaults, by lender")
    ]
    assert [title for title, note in notes.items() if f"{pooled:.0%} of the" in note] == [
        "Risk taken by the largest lenders"
    ]

    shares = values(page, "First-time buyers' share")
    expected = "SELECT year(origination_date)::VARCHAR, 100 * avg(first_time_buyer::INTEGER)"
    assert {year: float(row["Value"]) for year, row in shares.items()} == pytest.approx(
        dict(folder.rows(f"{expected} FROM loans GROUP BY 1")), abs=1e-3
    )
    assert shares["2006"]["Scope"] == shares["2007"]["Scope"] != shares["2008"]["Scope"]
    assert not page.locator("#places-and-house-prices, main img").count()
    assert (flaws(page), faults, page.evaluate("window.ran")) == ([], [], None)


def test_the_demos_places_and_denials_agree_with_its_tables(demo, report):
    exposed = values(report, "The most exposed places, by loan-to-value")
    everyone = exposed.pop("All places")
    means = dict(
        demo.rows(
            """SELECT metro, sum(metro_weight * shock_cltv) / sum(metro_weight) FROM loans
            WHERE origination_quarter >= '2022' AND purpose = 'purchase' AND shock_cltv IS NOT NULL
            GROUP BY 1"""
        )
    )
    assert exposed
    for name, row in exposed.items():
        assert float(row["Value"]) == pytest.approx(means[name], abs=0.01)
        assert (row["Against all"], float(row["Low"]) > float(everyone["Value"])) == (
            "higher",
            True,
        )
    denials = values(report, "Denials by the largest lenders")
    year = denials.pop("All lenders")["Years"]
    rates = demo.rows(
        f"""SELECT lender, 100 * denied / applications FROM denials_by_lender
        WHERE year = {year} AND channel = 'all' AND purpose = 'purchase'"""
    )
    given = {name: float(row["Value"]) for name, row in denials.items() if row["Value"]}
    assert len(given) > 1
    assert given == pytest.approx({name: rate for name, rate in rates if name in given}, abs=1e-3)


def test_states_with_weights_of_their_own_are_tested_against_the_nation(folder, tmp_path):
    """California's own weights would draw the whole towards it, and make the others seem lower."""
    with duckdb.connect(shutil.copy(folder.path, tmp_path)) as file:
        file.execute("UPDATE loans SET state_weight = 1000 * weight WHERE state = 'CA'")
        file.execute("UPDATE loans SET cltv = cltv + if(state = 'CA', 10, -10) WHERE state <> 'OH'")
    rows = api.measure(api.open_results(tmp_path), "cltv", "state")
    assert dict(rows["state", "differs"].rows()) == {"CA": "higher", "OH": None, "TX": "lower"}


def found(name, by, *rows):
    """The findings from pooled rows, each a label, a value and what `differs` says of it."""
    plain = {"measure": name, "by": by, "purpose": "purchase", "period": "2019-22", "year": 2022}
    plain |= {"complete": True, "scope": "A", "loans": 500}
    pooled = pl.DataFrame(
        [plain | {"label": one, "value": x, "low": x - 1, "differs": gap} for one, x, gap in rows],
        Slices().pooled.schema,
    )
    return [f"{one.claim} {one.evidence}" for one in findings(reading(), [], Slices(pooled=pooled))]


@pytest.mark.parametrize(
    ("name", "by"), [("shock_cltv", "state"), ("actual_to_expected", "lender")]
)
def test_the_highest_figure_is_named_only_if_it_differs(name, by):
    whole, lucky = ("", 100, None), ("Lucky", 180, None)
    assert found(name, by, whole, lucky, ("Safe", 60, "lower")) == []
    (text,) = found(name, by, whole, lucky, ("Exposed", 140, "higher"))
    assert ("Exposed" in text, "140" in text, "Lucky" in text) == (True, True, False)


def test_a_file_that_is_open_for_writing_gives_the_same_rows(folder):
    command = [sys.executable, "-c", WRITER, folder.path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as analyst:
        analyst.stdout.readline()
        slices = _slices(folder.path)
        analyst.communicate(b"\n")
    assert "Alder" in slices.pooled["label"]
    assert not list(folder.root.glob(".*.copy"))


def test_a_file_that_cannot_be_read_leaves_those_sections_out_and_says_so(folder, tmp_path):
    (damaged := tmp_path / folder.path.name).write_text("no database")
    text = render(api.open_results(folder.root).read, lambda: _slices(damaged))
    assert ("could not be read" in text, 'id="lenders"' in text) == (True, False)


def traces(page):
    return page.locator(".chart").first.evaluate("chart => chart.data")


def test_a_saved_series_has_bands_and_breaks_at_a_new_scope(folder, tmp_path, page):
    path = tmp_path / "series.html"
    asked = [
        "measure",
        "stressed_default_rate",
        "--by",
        "year",
        "--data",
        str(folder.root),
        "-o",
        str(path),
    ]
    assert CliRunner().invoke(main, asked).exit_code == 0
    faults = opened(page, path)
    band, *_, line = traces(page)
    means = folder.rows(
        """SELECT 100 * avg(stressed_default_rate), year(origination_date)
        FROM loans GROUP BY 2 ORDER BY 2"""
    )
    assert (line["x"], set(band["x"])) == ([2006, 2007, None, 2008, None], {2006, 2007})
    assert list(filter(None, line["y"])) == pytest.approx([one for one, _ in means], abs=1e-3)
    assert page.locator(".listed ol li").count() == 2
    assert "imputation" in page.locator("#assumptions").inner_text()
    assert (faults, unexplained(page)) == ([], [])


def test_a_saved_change_names_what_is_withheld_and_keeps_text_as_text(folder, tmp_path, page):
    results, path = api.open_results(folder.root), tmp_path / "change.html"
    rows = api.measure(results, "cltv", "lender_as_given", f"state <> '{MARKUP}'", "2007", "2006")
    api.save_chart(results, rows.with_columns(simulated=True), path)
    faults = opened(page, path, width=360)
    (dots,), changes = traces(page), rows.drop_nulls("change")
    assert dots["x"] == pytest.approx(changes["change"].to_list(), abs=1e-3)
    above = changes["change_high"] - changes["change"]
    assert dots["error_x"]["array"] == pytest.approx(above.to_list(), abs=2e-3)
    assert "Tiny" in page.locator(".withheld").inner_text()
    assert CARELESS in page.locator(".listed table").inner_text()
    assert MARKUP in page.locator(".scopes").first.inner_text()
    assert page.locator(".banner").inner_text() == SIMULATED_LABEL
    assert (flaws(page), faults, page.evaluate("window.ran")) == ([], [], None)


def test_withheld_rows_give_a_page_and_a_wrong_path_or_frame_an_error(folder, tmp_path):
    results, path = api.open_results(folder.root), tmp_path / "chart.html"
    rows = api.measure(results, "hcai", "state", "lender = 'Tiny'", "2006")
    api.save_chart(results, rows.rename({"state": "^.*$"}), path)
    api.save_chart(results, rows, path)
    text = path.read_text("utf-8")
    assert ("<figure" in text, "California" in text) == (False, True)
    wrong = [(rows, folder.root / "report.html"), (rows, tmp_path / "chart.png")]
    for given, place in [*wrong, (rows.clear(), path), (rows.drop("scope"), path)]:
        with pytest.raises(InputError):
            api.save_chart(results, given, place)
    assert path.read_text("utf-8") == text


def test_a_saved_access_rate_names_the_settings_behind_its_loans(demo, tmp_path):
    results, path = api.open_results(demo.root), tmp_path / "dopr.html"
    api.save_chart(results, api.measure(results, "dopr", "race"), path)
    assert "imputation.imputations" in path.read_text("utf-8")
