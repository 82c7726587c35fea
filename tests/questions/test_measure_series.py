"""`measure` against the series that the demo publishes, which has every kind of source."""

import polars as pl
import pytest
from judged import keyed
from polars.testing import assert_frame_equal

from mortgage_risk import api
from mortgage_risk.errors import InputError

FIGURES = ["value", "low", "high"]
OWN = "basis = 'loan_files' AND channel"


@pytest.fixture(scope="module")
def results(demo):
    return api.open_results(demo.root)


def assert_agree(found, published, key, tolerance=1e-9):
    """Each published row is found, with its figures or else withheld as it is."""
    both = published.select(key).join(found, on=key, how="left")
    assert published["value"].count() > 5
    assert_frame_equal(
        both.select(*key, *FIGURES).sort(key),
        published.select(*key, *FIGURES).sort(key),
        check_dtypes=False,
        abs_tol=tolerance,
        rel_tol=0,
    )


@pytest.mark.parametrize(
    ("name", "view"),
    [
        ("hcai", "availability_by_year"),
        ("stressed_default_rate", "stressed_by_year"),
        ("actual_default_rate", "defaults_by_vintage"),
    ],
)
@pytest.mark.parametrize(
    ("channel", "where"), [("all_loaded", None), ("fannie_freddie", "segment = 'enterprise'")]
)
def test_the_yearly_series_are_slices(results, name, view, channel, where):
    published = results.query(f"FROM summary.{view} WHERE {OWN} = '{channel}' AND loans > 0")
    found = api.measure(results, name, "year", where)
    assert_agree(found, published, ["year", "purpose"])
    assert found["simulated"].all()
    if not where and name != "actual_default_rate":
        given = published.drop_nulls("value").join(found, on=["year", "purpose"])
        assert given["scope"].to_list() == given["scope_right"].to_list()


@pytest.mark.parametrize(("kind", "column"), [("state", "state"), ("cbsa", "cbsa")])
@pytest.mark.parametrize(("name", "figure"), [("shock_cltv",) * 2, ("shock_default_rate", "rate")])
def test_the_figures_of_places_are_slices(results, kind, column, name, figure):
    published = results.query(
        f"""SELECT area AS {column}, year, purpose, {figure} AS value, {figure}_low AS low,
            {figure}_high AS high FROM local_risk WHERE area_type = '{kind}'"""
    )
    assert_agree(api.measure(results, name, [column, "year"]), published, published.columns[:3])


def test_denials_are_pooled_by_race_and_by_lender(demo, results):
    published = results.query(
        "FROM summary.denials_by_race WHERE channel = 'all_loaded' AND race <> 'all'"
    ).filter(pl.col("purpose") != "all")
    key = ["year", "race", "purpose"]
    assert_agree(api.measure(results, "denial_rate", key), published, key, tolerance=1e-7)
    expected = demo.rows(
        """SELECT lender, sum(denied) / sum(applications) FROM denials_by_lender
        WHERE channel = 'all' AND purpose = 'purchase' GROUP BY 1"""
    )
    found = api.measure(results, "denial_rate", "lender", "purpose = 'purchase'")
    assert keyed(found, "lender", "value") == pytest.approx(dict(expected))
    assert keyed(api.measure(results, "denial_rate", "race"), "race", "differs")["white"] == "lower"
    periods = {"period": "2021-23", "against": "2006-07"}
    assert api.measure(results, "denial_rate", **periods)["change"].item() < 0
    changes = keyed(api.measure(results, "denial_rate", "purpose", **periods), "purpose", "change")
    # HMDA counted cash-outs among the refinances until 2018.
    assert (changes["purchase"] < 0, changes["refinance"]) == (True, None)
    with pytest.raises(InputError, match="not published by lender and race"):
        api.measure(results, "denial_rate", "lender,race")


@pytest.mark.parametrize(
    ("name", "view"),
    [
        ("dopr", "access_by_race"),
        ("accept_rate", "acceptance_by_year"),
        ("unexpected_loss_rate", "outstanding_by_quarter"),
    ],
)
def test_the_other_measures_are_their_published_rows(results, name, view):
    totals = "channel = 'all_loaded'" + " AND race = 'all' AND purpose = 'all'" * (name == "dopr")
    published = results.query(
        f"FROM summary.{view} WHERE measure = '{name}' AND year IN (2006, 2007) AND {totals}"
    )
    found = api.measure(results, name, period="2006-07")
    assert found["value"].count()
    assert found["value", "scope"].sort(pl.all()).equals(published["value", "scope"].sort(pl.all()))
    with pytest.raises(InputError, match="a period at a time"):
        api.measure(results, name, period="2007", against="2006")
