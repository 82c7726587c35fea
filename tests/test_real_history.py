"""A million real loans: Freddie Mac's yearly samples, as a user saved them."""

import shutil

import pytest
from made_up import build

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
        "SELECT avg(first_time_buyer::INT), avg(hcai) FILTER (first_time_buyer) FROM loans "
        "WHERE purpose = 'purchase' AND occupancy = 'owner' "
        f"AND year(origination_date) BETWEEN {year} AND {year + 1}"
    )
    assert (round(found[0], 2), round(found[1], 4)) == (share, hcai)
