"""A book against the market: the level of its risk, and the causes of the difference."""

from operator import itemgetter

import numpy as np
import polars as pl
import pytest
from made_up import CASES, FEW_TREES, build

from mortgage_risk import api
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.questions.book_against_market import comparisons, taken_together
from mortgage_risk.questions.reference_market import reference_cells
from mortgage_risk.questions.scoring import score

BOTH_MEASURES = itemgetter("hcai", "stressed_default_rate")


def loans(count=4000, seed=0, year=2021, **changes):
    random = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "loan_id": [f"{seed}-{n}" for n in range(count)],
            "origination_date": [f"{year}-{1 + n % 12:02}" for n in range(count)],
            "segment": "enterprise",
            "credit_score": random.integers(660, 820, count),
            "ltv": random.integers(55, 96, count),
            "dti": random.integers(20, 48, count),
        }
    ).with_columns(**changes)


def compared(book, results=None):
    checked = api.as_loans(book)
    settings = results.settings() if results else Settings()
    scored = score(checked, results).kept
    return {one.measure: one for one in comparisons(scored, results, settings)}


def parts(comparison):
    return dict(comparison.benchmark.parts.select("factor", "contribution").rows())


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    files = {"market.csv": pl.concat([loans(), loans(seed=1, year=2010)])}
    files["market.map.toml"] = 'stands_for = "market"'
    return api.open_results(build(tmp_path_factory.mktemp("market"), files).root)


def test_the_markets_own_loans_differ_from_it_in_nothing(market):
    for comparison in BOTH_MEASURES(compared(loans(segment=pl.lit("portfolio")), market)):
        assert comparison.benchmark.level.periods == ["2021"]
        assert comparison.risk == pytest.approx(comparison.benchmark.level.risk)
        assert list(parts(comparison).values()) == pytest.approx([0] * 5, abs=1e-6)


@pytest.mark.parametrize(
    ("factor", "change"),
    [
        ("credit_score", {"credit_score": pl.col("credit_score") - 50}),
        ("cltv", {"ltv": pl.col("ltv") + 5}),
        ("dti", {"dti": pl.col("dti") + 8}),
    ],
)
def test_the_one_factor_that_was_changed_takes_the_difference(market, factor, change):
    for comparison in BOTH_MEASURES(compared(loans(**change), market)):
        gap = comparison.risk - comparison.benchmark.level.risk
        assert sum(parts(comparison).values()) == pytest.approx(gap)
        assert parts(comparison)[factor] == pytest.approx(gap, rel=0.1)


def test_a_book_is_not_its_own_benchmark(tmp_path):
    results = api.open_results(build(tmp_path, {"book.csv": loans(900)}).root)
    scopes = {one.benchmark.level.scope for one in compared(loans(900), results).values()}
    assert scopes == {"Freddie Mac's public loans"}


@pytest.mark.parametrize(("year", "period"), [(2019, "2021"), (2021, "2021"), (2024, "2022Q1+Q2")])
def test_without_a_folder_it_takes_freddie_macs_nearest_year(year, period):
    index = compared(loans(50, year=year))["hcai"]
    assert (*index.benchmark.level.periods, index.benchmark.level.scope) == (
        period,
        "Freddie Mac's public loans",
    )
    assert index.nation.periods == [str(min(year, 2019))]


def test_the_shipped_cells_have_the_risks_that_score_gives_their_loans():
    book = compared(loans())
    key = ["credit_score", "cltv", "dti", "product"]
    for measure in book:
        shipped = reference_cells().filter(measure=measure, purpose="purchase", period="2021")
        both = book[measure].cells.join(shipped.select(*key, "risk"), on=key)
        assert both.height > 3800
        assert (both["weighted_risk"] - both["risk"]).abs().max() < 1e-5  # as they are rounded


def test_fha_loans_are_not_set_against_freddie_macs():
    rate = compared(pl.read_csv(CASES / "fha_beside_conventional.csv"))["stressed_default_rate"]
    figures = (rate.risk, rate.benchmark.book_risk, rate.benchmark.level.risk)
    assert figures == pytest.approx((0.0978, 0.0574, 0.0687), abs=1e-4)
    assert [(one.kind, one.loans) for one in rate.unmatched] == [("FHA", 12)]
    assert sum(parts(rate).values()) == pytest.approx(rate.benchmark.gap)


def test_a_book_that_is_mostly_too_new_takes_the_latest_loans_as_another_times():
    for new, is_other_time, matched in ((40, True, 50), (5, False, 10)):
        book = pl.concat([loans(10), loans(new, seed=1, year=2026)])
        benchmark = compared(book)["hcai"].benchmark
        assert benchmark.level.is_other_time == is_other_time
        assert benchmark.book_cells.height == matched


def test_a_folders_old_loans_are_no_benchmark_for_later_ones(market):
    assert compared(loans(50, year=2013), market)["hcai"].benchmark is None


@pytest.mark.parametrize("year", [2006, 2018])
def test_loans_of_another_time_have_no_benchmark(year):
    for comparison in compared(loans(50, year=year)).values():
        assert comparison.benchmark is None
        assert [(one.years, one.loans) for one in comparison.unmatched] == [((year,), 50)]


def test_the_mix_of_kinds_and_years_is_no_difference(tmp_path):
    fha = loans(600, seed=2, segment=pl.lit("fha"), credit_score=pl.col("credit_score") - 80)
    old = loans(600, seed=1, year=2010, dti=pl.col("dti") + 10)
    own = loans(300, seed=3, segment=pl.lit("va"))
    files = {
        "market.csv": pl.concat([loans(), old, fha]),
        "market.map.toml": 'stands_for = "market"',
    }
    results = api.open_results(build(tmp_path, files | {"own.csv": own}, FEW_TREES).root)
    for comparison in BOTH_MEASURES(compared(pl.concat([fha, old, own]), results)):
        assert comparison.benchmark.gap == pytest.approx(0, abs=1e-9)
        assert comparison.benchmark.level.periods == ["2010", "2021"]
        assert [(one.kind, one.loans) for one in comparison.unmatched] == [("VA", 300)]


def test_purposes_are_taken_together_in_the_books_own_mix():
    few, many = (
        compared(loans(count, purpose=pl.lit(purpose)))["stressed_default_rate"].benchmark
        for count, purpose in ((100, "purchase"), (300, "cash_out"))
    )
    whole = taken_together([few, many])
    assert whole.level.risk == pytest.approx((few.level.risk + 3 * many.level.risk) / 4)
    assert whole.parts["contribution"].sum() == pytest.approx((few.gap + 3 * many.gap) / 4)


def test_risky_products_are_not_set_against_files_that_leave_them_out():
    index = compared(loans(100, interest_only=pl.int_range(100) < 30))["hcai"]
    assert (index.benchmark.book_cells.height, index.unmatched[0].loans) == (70, 30)
    assert parts(index)["product"] == pytest.approx(0, abs=1e-4)
