"""Holdings with too few loans for a figure, or with loans unlike those they are set against."""

import polars as pl
import pytest
from made_up import build, freddie_row
from patchy import STATES, crisis_loans, hold, rate, tape, without_flags

from mortgage_risk import api
from mortgage_risk.cli import answers
from mortgage_risk.cli.run_summary import summary
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.report import charts, market_page
from mortgage_risk.report.headlines import headlines
from mortgage_risk.summary.series import STRESSED_BY_YEAR


@pytest.fixture(scope="module")
def patchy(tmp_path_factory):
    """Enterprise loans of 2006-10, of which 2008 has one, and FHA loans of 2010 alone."""
    later = [
        tape("enterprise", year, count, score=750)
        for year, count in ((2008, 1), (2009, 2000), (2010, 2000))
    ]
    files = {
        "gse.csv": pl.concat([crisis_loans(), *later]),
        "gse.map.toml": 'stands_for = "market"',
        "fha.csv": without_flags(tape("fha", 2010, 2000, score=690)),
    }
    return hold(tmp_path_factory.mktemp("patchy"), files)


@pytest.fixture(scope="module")
def freddie_alone(tmp_path_factory):
    """A file of 2000Q1, from which 15 loans spill into 1999."""
    ids = [f"F99Q4{n:07}" for n in range(15)] + [f"F00Q1{n:07}" for n in range(2000)]
    rows = (
        freddie_row(loan_id, f2=200003, f1=650 + n % 150, f17=STATES[n % len(STATES)])
        for n, loan_id in enumerate(ids)
    )
    return build(tmp_path_factory.mktemp("freddie"), {"orig_2000Q1.txt": "".join(rows)})


def test_the_overflow_of_a_file_is_withheld_and_compared_with_nothing(freddie_alone):
    risk, is_overflow, why = freddie_alone.one(
        "SELECT total_risk, overflow, withheld FROM hcai_by_year "
        "WHERE year = 1999 AND channel = 'all' AND scenario = 'weighted'"
    )
    assert (risk, is_overflow) == (None, True)
    assert "add the period's own files" in why
    assert freddie_alone.one("SELECT count(*) FROM validation WHERE figure LIKE 'Rise%'") == 0


def test_one_loan_gives_no_rate_and_explains_no_change(patchy):
    assert rate(patchy, 2008, columns="loans, rate, rate_low, rate_high") == (1, None, None, None)
    results = api.open_results(patchy.root)
    parts = api.why_risk_moved(results, "2007", "2008")
    assert parts["contribution"].count() == 0
    assert parts["withheld"].str.starts_with("in the later period").all()
    assert "withheld, as in the later period" in "".join(answers.changes(parts))
    assert patchy.one(
        "SELECT count(contribution), count(withheld) FROM risk_changes WHERE year IN (2008, 2009)"
    ) == (0, 20)
    assert api.why_risk_moved(results, "2007", "2009")["contribution"].null_count() == 0
    by_year = api.what_if(results, api.CreditBox(max_dti=43)).filter(by="year")
    assert by_year.filter(pl.col("shut_out").is_null())["group"].to_list() == ["2008"]


def test_no_line_change_or_peak_joins_two_scopes(patchy):
    results = api.open_results(patchy.root)
    assert rate(patchy, 2010) > 1.2 * rate(patchy, 2009)
    changes = patchy.rows(
        "SELECT DISTINCT contribution, withheld FROM risk_changes WHERE year = 2010"
    )
    assert changes == [
        (None, "the two periods describe different loans: load the same sources for both")
    ]
    line = charts.over_time(results.read(STRESSED_BY_YEAR).filter(channel="all_loaded"))
    stretches = line.drop_nulls("value").group_by("stretch", maintain_order=True).agg("x")
    assert stretches["x"].to_list() == [[2006, 2007], [2009], [2010]]
    _, stressed = (headline.row for headline in headlines(results.read))
    assert (stressed["year"], stressed["year_ago"], stressed["boom"]) == (2010, None, None)


def test_the_summary_and_the_report_name_the_same_figures(patchy):
    text, html = (
        summary(DataFolder(patchy.root)),
        market_page.render(api.open_results(patchy.root).read, lambda: None),
    )
    figure = rate(patchy, 2010)
    scope = patchy.one("SELECT scope FROM summary.latest WHERE measure = 'hcai'")
    for shown in (text, html):
        assert f"{figure:.2%}" in shown
        assert scope in " ".join(shown.split())


def test_one_enterprises_loans_meet_only_the_enterprises_figures(freddie_alone):
    items = freddie_alone.rows(
        "SELECT DISTINCT item, scope FROM validation WHERE figure = 'HCAI by quarter'"
    )
    assert items == [("2000Q1, gse", "Freddie Mac's public loans")]
    assert (
        freddie_alone.one(
            "SELECT count(*) FROM validation "
            "WHERE figure = 'HCAI by period' AND item NOT LIKE '%gse%'"
        )
        == 0
    )


def test_a_book_meets_no_published_figure(tmp_path):
    book = tape("enterprise", 2007, 3000, states=["OH"])
    published = hold(tmp_path, {"lender.csv": book}, only="stressed_default validation")
    assert rate(published, 2007) is not None
    assert published.one("SELECT count(*) FROM validation WHERE from_loaded_data") == 0


def test_the_papers_dopr_is_no_headline(freddie_alone):
    assert "DOPR" not in summary(DataFolder(freddie_alone.root))
    assert freddie_alone.one("SELECT DISTINCT basis FROM summary.access_by_race") == "paper"
