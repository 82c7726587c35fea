"""Holdings whose outcomes are not a cohort's lifetime, or whose donors are far away."""

from datetime import date

import polars as pl
import pytest
from made_up import build, freddie_row
from patchy import crisis_loans, history, hold, rate, tape, true_rates, without_flags

from mortgage_risk.demo.government_files import with_ginnie_ids, write_ginnie_files
from mortgage_risk.demo.market import simulate


def test_survivors_do_not_become_a_segments_tables(tmp_path):
    files = {
        "gse.csv": crisis_loans(),
        "fha.csv": without_flags(tape("fha", 2021, 2000, score=660)),
    }
    before = rate(hold(tmp_path, files, only="stressed_default"), 2021, "fha")
    # Enough of them default, late, to have filled tables of their own.
    old = tape("fha", 2007, 1500, score=660)
    survivors = history(
        old.with_columns(origination_date=date(2015, 1, 1)), date(2019, 1, 1), date(2020, 12, 1)
    )
    added = {"old.csv": without_flags(old), "old_history.csv": survivors}
    after = hold(tmp_path, added, only="stressed_default default_tables")
    assert survivors["ending"].count() > 100
    assert rate(after, 2021, "fha") == before is not None
    assert dict(after.rows("SELECT DISTINCT purpose, segment FROM default_tables")) == {
        "purchase": "enterprise",
        "refinance": "reference",
        "cash_out": "reference",
    }
    assert after.rows("FROM default_tables WHERE segment = 'fha'") == []
    assert "only the survivors" in rate(after, 2007, "fha", "withheld")


@pytest.mark.parametrize("stated_by", ["a history", "the map"])
def test_outcomes_that_end_in_2008_fill_no_tables(tmp_path, stated_by):
    loans = crisis_loans()
    early = loans.with_columns(origination_date=pl.col("origination_date").dt.offset_by("-3y"))
    months = history(early, date(2003, 1, 1), date(2008, 12, 1), every="1mo")
    months = (
        months.join(loans, on="loan_id")
        .filter(pl.col("month") >= pl.col("origination_date"))
        .select(months.columns)
    )
    files = {
        "a history": {"gse.csv": without_flags(loans), "gse_history.csv": months},
        "the map": {"gse.csv": loans, "gse.map.toml": 'observed_through = "2008-12"'},
    }[stated_by]
    published = hold(tmp_path, files, only="default_tables rate_scopes vintage_defaults notices")
    assert published.one("SELECT DISTINCT segment FROM default_tables") == "reference"
    assert published.one("SELECT DISTINCT on_reference FROM rate_scopes WHERE year = 2007")
    left_out = published.notices("stressed_default")["outcomes_not_lifetime"]
    assert left_out == {"cohorts": [["gse", [2006, 2007]]]}
    so_far = "SELECT DISTINCT lifetime, months_observed FROM vintage_defaults WHERE year = 2007"
    assert published.one(so_far) == (False, 13)  # nine in ten were made by November


def test_one_stock_file_gives_only_the_vintages_that_are_nearly_whole(tmp_path):
    made = pl.col("origination_date")
    pooled = with_ginnie_ids(simulate(60_000)).filter(segment="fha", purpose="purchase").head(900)
    years = pl.Series([2019, 2020, 2020] * 300)
    (tmp_path / "raw").mkdir()
    write_ginnie_files(
        pooled.with_columns(origination_date=pl.date(years, made.dt.month(), 1)), tmp_path / "raw"
    )
    (tmp_path / "raw/ginnie_mae/GNMA_MBS_LL_MON_202001_001.txt").unlink()
    rows = build(tmp_path, only="hcai_by_year").rows(
        "SELECT year, total_risk IS NOT NULL, withheld LIKE '%only the survivors%' "
        "FROM hcai_by_year WHERE channel = 'all' AND scenario = 'weighted' ORDER BY year"
    )
    assert rows == [(2019, False, True), (2020, True, None)]


def test_coverage_names_only_the_vintage_that_has_outcomes(tmp_path):
    files = {
        "a.csv": without_flags(tape("enterprise", 2006, 2000)),
        "b.csv": tape("enterprise", 2007, 3000),
    }
    notices = hold(tmp_path, files, only="notices").notices("stressed_default")
    assert notices["own_default_tables"] == {"segments": ["enterprise"], "years": [2007]}
    assert notices["outcomes_unchecked"] == {"cohorts": [["b", [2007]]]}


def test_scores_are_not_borrowed_from_fifteen_years_later(tmp_path):
    unscored = tape("fha", 2006, 2000, score=645, credit_score=pl.lit(None, pl.Float64))
    scored = tape("fha", 2021, 2000, score=680)
    files = {"gse.csv": crisis_loans(), "fha.csv": pl.concat([unscored, scored])}
    published = hold(tmp_path, files, only="imputations risk_factors stressed_default")
    assert published.one("SELECT count(*) FROM imputations") == 0
    means = published.rows(
        "SELECT variable, value FROM risk_factors WHERE year = 2006 AND segment = 'fha' "
        "AND score_group = 'all' "
        "AND variable IN ('credit_score', 'cltv', 'low_score_share') ORDER BY 1"
    )
    assert means == [
        ("cltv", pytest.approx(unscored["ltv"].mean())),
        ("credit_score", None),
        ("low_score_share", None),
    ]
    for segment in ("fha", "all"):
        assert "add FHA loans of about 2006" in rate(published, 2006, segment, "withheld")
    assert rate(published, 2021, "fha") == pytest.approx(true_rates(scored).mean(), rel=0.1)


def test_missing_scores_are_not_low_scores(tmp_path):
    scores = pl.Series([600.0] * 17 + [None] * 150 + [760.0] * 833)
    loans = tape("fha", 2015, 1000).with_columns(credit_score=scores)
    published = hold(tmp_path, {"fha.csv": loans}, only="risk_factors")
    share = (
        "SELECT DISTINCT value FROM risk_factors "
        "WHERE variable = 'low_score_share' AND score_group = 'all'"
    )
    assert published.one(share) == pytest.approx(0.02, abs=0.006)  # and not 0.167


def test_relief_refinances_are_kept_apart_and_take_no_dti(tmp_path):
    def row(number, **changes):
        return freddie_row(f"F12Q2{number:07}", f2=201206, f21="N", **changes)

    ordinary = [row(n, f10=20 + n % 20) for n in range(600)]
    relief = [
        row(600 + n, f9=100 + n % 100, f12=100 + n % 100, f10=999, f29="Y") for n in range(300)
    ]
    files = {"orig_2012.txt": "".join([*ordinary, *relief, row(999, f9=150, f12=150)])}
    published = build(tmp_path, files, only="exclusions imputations risk_factors")
    assert published.rows("SELECT reason, loans FROM exclusions") == [("high_cltv", 1)]
    assert published.one("SELECT count(*) FROM imputations WHERE variable = 'dti'") == 0
    assert published.rows(
        "SELECT purpose, variable, value FROM risk_factors WHERE segment = 'all' "
        "AND score_group = 'all' AND variable IN ('cltv', 'dti') ORDER BY ALL"
    ) == [
        ("refinance", "cltv", 75),
        ("refinance", "dti", 29.5),
        ("relief_refinance", "cltv", 149.5),
        ("relief_refinance", "dti", None),
    ]
