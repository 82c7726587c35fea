"""A million real loans: Freddie Mac's yearly samples, as a user saved them."""

import shutil

import polars as pl
import pytest
from made_up import build

from mortgage_risk import api
from mortgage_risk.questions.backtest.testing import OUTSIDE_STRESSED

YEARS = sorted(set(range(1999, 2023)) - {2003, 2008, 2016, 2018})


@pytest.fixture(scope="module")
def history(real, tmp_path_factory):
    root = tmp_path_factory.mktemp("history")
    for folder in ("history", "market/house_prices", "market/economy", "market/geography"):
        shutil.copytree(real / folder, root / "raw" / folder, copy_function=shutil.copyfile)
    # Little is missing from these files, and the further models are not at issue.
    quick = "[imputation]\nimputations = 2\n[analyses]\nforest_trees = 1\ntree_folds = 2\n"
    return build(root, settings=quick, workers=2, report=True)


def test_the_report_on_a_million_loans_is_under_eight_megabytes(history):
    assert (history.root / "report.html").stat().st_size < 8_000_000


def gaps(history, figure):
    return history.one(
        f"SELECT count(*), 100 * avg(abs(difference)) FROM validation WHERE figure = '{figure}'"
    )


@pytest.mark.parametrize(
    ("table", "value"),
    [
        ("stressed_default", "rate"),
        ("vintage_defaults", "defaulted_180"),
        ("hcai_by_year", "total_risk"),
        ("local_risk", "shock_cltv"),
    ],
)
def test_each_sampled_year_has_a_figure_and_no_other_year_does(history, table, value):
    rows = history.rows(f"SELECT DISTINCT year FROM {table} WHERE {value} IS NOT NULL ORDER BY 1")
    assert [year for (year,) in rows] == YEARS


def test_the_default_table_is_near_table_3(history):
    cells, gap = gaps(history, "Default table")
    assert cells == 80
    assert gap < 1.5


def test_the_vintages_are_near_fannie_maes(history):
    vintages, gap = gaps(history, "Ever 180 days late, by vintage")
    assert vintages == 13
    assert gap < 0.5


def test_the_hcai_is_half_of_urbans_before_the_crisis_and_most_of_it_after(history):
    shares = dict(
        history.rows(
            "SELECT item[:4]::int, avg(ours) / avg(published) FROM validation "
            "WHERE figure = 'HCAI by quarter' GROUP BY 1"
        )
    )
    assert all(0.4 < share < 0.55 for year, share in shares.items() if year < 2008)
    assert all(0.74 < share < 0.97 for year, share in shares.items() if year > 2008)
    assert len(shares) == 18


def test_nothing_claims_to_be_the_market(history):
    assert history.rows("SELECT DISTINCT scope FROM hcai_by_year WHERE lookup = 'published'") == [
        ("Freddie Mac's public loans",)
    ]
    assert history.one("SELECT count(*) FROM stressed_default WHERE segment = 'market'") == 0


def test_young_vintages_are_not_lifetimes(history):
    young = history.rows("SELECT DISTINCT year FROM vintage_defaults WHERE NOT lifetime ORDER BY 1")
    assert [year for (year,) in young] == [2015, 2017, 2019, 2020, 2021, 2022]


def test_relief_refinances_above_the_cltv_limit_are_kept(history):
    purposes = history.rows("SELECT DISTINCT purpose FROM loans WHERE cltv > 135")
    assert purposes == [("relief_refinance",)]


@pytest.mark.parametrize(("year", "share", "hcai"), [(2001, 0.24, 0.0368), (2021, 0.47, 0.0235)])
def test_first_time_buyers_share_and_index(history, year, share, hcai):
    found = history.one(
        "SELECT sum(weight * first_time_buyer::INT) / sum(weight), "
        "sum(weight * hcai * first_time_buyer::INT) / sum(weight * first_time_buyer::INT) "
        "FROM loans "
        "WHERE hcai IS NOT NULL AND purpose = 'purchase' AND occupancy = 'owner' "
        f"AND year(origination_date) BETWEEN {year} AND {year + 1}"
    )
    assert (round(found[0], 2), round(found[1], 4)) == (share, hcai)


@pytest.fixture(scope="module")
def results(history):
    return api.open_results(history.root)


def test_first_time_buyers_hcai_fell_by_more_than_chance(results):
    found = api.measure(
        results, "hcai", where="first_time_buyer", period="2021-22", against="2001-02"
    )
    row = found.row(0, named=True)
    assert (row["value"], row["against_value"]) == pytest.approx((0.0235, 0.0368), abs=5e-5)
    assert row["change_high"] < 0


def test_large_sellers_of_the_boom_differ_in_their_defaults(results):
    asked = {"where": "purpose = 'purchase'", "period": "2006-07"}
    found = api.measure(results, "actual_to_expected", "lender", **asked)
    large = found.filter(pl.col("loans") >= 1000)
    assert (large["value"].min(), large["value"].max()) == pytest.approx((0.73, 1.46), abs=0.02)
    assert large.sort("value")["differs"].gather([0, -1]).to_list() == ["lower", "higher"]


@pytest.mark.parametrize(
    ("by", "period", "groups", "years"),
    [
        ("year,lender_type", None, "year(origination_date), lender_type", (1999, 2022)),
        (
            "loan_size,cbsa",
            "2019-22",
            "len([n FOR n IN [1, 2, 3, 4, 6] IF loan_amount > n * 1e5]), cbsa",
            (2019, 2022),
        ),
    ],
)
def test_slices_of_the_stressed_rate_match_separate_sql(
    history, results, by, period, groups, years
):
    found = api.measure(results, "stressed_default_rate", by, "purpose = 'purchase'", period)
    expected = history.rows(
        f"""SELECT {groups}, sum(weight * stressed_default_rate) / sum(weight) FROM loans
        WHERE purpose = 'purchase' AND stressed_default_rate IS NOT NULL
            AND year(origination_date) BETWEEN {years[0]} AND {years[1]}
        GROUP BY 1, 2 HAVING count(*) > 0 ORDER BY 1, 2"""
    )
    rows = zip(found.filter(pl.col("loans") > 0)["value"], expected, strict=True)
    given = [(value, row[2]) for value, row in rows if value is not None]
    assert len(given) > 40
    assert [value for value, _ in given] == pytest.approx([value for _, value in given])


def test_outside_its_fit_the_smooth_rate_beats_the_tables_and_is_near_the_challenger(history):
    rows = api.backtest(api.open_results(history.root)).filter(group=OUTSIDE_STRESSED)
    leads = dict(rows.filter(ranked_fit="outside")["model", "auc_gap"].rows())
    assert leads["tables"] < -0.02
    assert abs(leads["challenger"]) < 0.01
