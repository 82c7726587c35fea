"""A row of figures gets its scope, and keeps its figures or says why not."""

import polars as pl
import pytest
from judged import Says, keyed, rows_like, scope_rows

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import Subset
from mortgage_risk.evidence.settings import EvidenceSettings

SETTINGS, SHARE = EvidenceSettings(), pl.col("share")


def given(expression, **columns):
    return pl.DataFrame(columns, strict=False).select(expression).to_series().to_list()


def test_a_row_is_repeated_in_each_group_that_holds_it():
    rows = pl.DataFrame({"segment": ["fha", "va", "pls"], "in_market": [True, False, True]})
    found = figures.in_groups(rows, ["va", "fvr", "all", "market"], "group")
    assert keyed(
        found.group_by("group").agg(pl.col("segment").str.join(" ")), "group", "segment"
    ) == {
        "va": "va",
        "fvr": "fha va",
        "all": "fha va pls",
        "market": "fha pls",
    }


def test_a_row_takes_the_scope_of_its_period_purpose_and_group_and_no_market_is_invented():
    scopes = scope_rows(
        {"sources": "right"}, {"period": "2007Q1"}, {"purpose": "cash_out"}, {"segments": "fha"}
    )
    rows = pl.DataFrame({"year": 2007, "purpose": "purchase", "segment": ["market", "all"]})
    found = figures.with_scope(rows, scopes, "year", "segment")
    assert found.select("segment", "scope").rows() == [("all", "Right")]


def test_effective_loans_are_the_squared_sum_over_the_sum_of_squares():
    # Weights of 1 and 3, of 0.25 twice, and none.
    effective = figures.effective_loans(pl.col("w"), pl.col("ww"))
    assert given(effective, w=[4.0, 0.5, 0], ww=[10.0, 0.125, 0]) == pytest.approx([1.6, 2, 0])


def test_rounding_does_not_cost_200_equal_weights_their_figure():
    weight = pl.col("w")
    assert given(figures.effective_loans(weight.sum(), (weight**2).sum()), w=[0.1] * 200) == [200]


def test_the_nation_needs_200_effective_loans_and_an_area_30():
    found = given(
        figures.too_few(figures.least_for_area(SETTINGS)),
        area_type=["nation", "nation", "state", "cbsa"],
        effective_loans=[200.0, 199.9, 30, 29.9],
    )
    assert found == [None, Says("fewer than 200"), None, Says("fewer than 30")]


def test_a_figure_needs_half_of_its_loans():
    found = given(figures.too_little_scored(SHARE, "why", SETTINGS), share=[0.5, 0.49, None])
    assert found == [None, "why", "why"]


def test_a_scope_narrows_where_under_95_percent_of_the_loans_have_the_figure():
    found = given(figures.narrowed(SHARE, Subset.RATED, SETTINGS), share=[0.95, 0.94, 0, None])
    assert found == [None, Subset.RATED, None, None]


def test_a_market_figure_is_withheld_instead_of_narrowed():
    short = figures.short_of_market(SHARE, "segment", SETTINGS)
    found = given(short, segment=["market", "market", "all"], share=[0.95, 0.94, 0.94])
    assert found == [None, Says("part of the market"), None]


def test_a_rates_reasons_come_in_order():
    found = given(
        figures.rate_reasons(SHARE, SETTINGS),
        unsupported=["mixed", None, None, None, None],
        no_score_donors=["scores", "scores", None, None, None],
        no_dti_donors=["DTIs", "DTIs", "DTIs", None, None],
        tables_unsupported=["a book"] * 5,
        share=[0.1, 0.1, 0.1, 0.1, 0.5],
    )
    assert found == ["mixed", "scores", "DTIs", Says("cannot be rated"), "a book"]


def test_a_withheld_row_stays_with_null_figures_and_its_first_reason():
    rows = pl.DataFrame({"rate": 0.1, "loans": 7, "a": ["x", None, None], "b": ["y", "y", None]})
    found = figures.withholding(rows, ["rate"], pl.col("a"), pl.col("b"))
    assert found.select("rate", "loans", "withheld").rows() == [
        (None, 7, "x"),
        (None, 7, "y"),
        (0.1, 7, None),
    ]


@pytest.mark.parametrize(
    ("scopes", "named", "reason"),
    [(["A", "A"], "A", None), (["B", "A", "B"], "A | B", Says("different loans"))],
)
def test_periods_make_one_figure_only_if_they_share_a_scope(scopes, named, reason):
    assert given(figures.one_scope()["scope"], scope=scopes) == [named]
    assert given(figures.scopes_differ(), scope=scopes) == [reason]


def test_periods_are_national_only_if_all_are_and_overflow_if_any_is():
    periods = pl.DataFrame({"scope": "A", "national": [True, False], "overflow": [True, False]})
    assert periods.select(**figures.one_scope()).row(0) == ("A", False, True)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({}, None),
        ({"rate": None, "withheld": "why", "effective_loans": 3}, None),
        ({"area_type": "state", "effective_loans": 30}, None),
        ({"scope": None}, "no scope"),
        ({"rate": None}, "no reason"),
        ({"withheld": "why"}, "although they are withheld"),
        ({"effective_loans": 199}, "too few loans"),
        ({"area_type": "state", "effective_loans": 29}, "too few loans"),
    ],
)
def test_the_check_counts_the_rows_that_break_a_rule(changes, fault):
    sound = {"rate": 0.1, "scope": "A", "withheld": None, "effective_loans": 200}
    found = figures.broken_claims(rows_like(sound, {}, changes, changes), "rate", SETTINGS)
    assert found == ([Says(fault)] if fault else [])
    assert all(finding.startswith("2 values of rate") for finding in found)
