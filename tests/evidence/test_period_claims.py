"""Figures over several periods: a change between two, and a pool of many."""

import polars as pl
import pytest
from judged import Says, rated, scope_rows

from mortgage_risk.evidence import period_claims
from mortgage_risk.evidence.period_claims import Claim
from mortgage_risk.evidence.settings import EvidenceSettings

SPILL = {"period": "2008Q1", "overflow": True, "national": False, "unsupported": "a trickle"}
LATER = {"period": "2008"}


@pytest.mark.parametrize(
    ("asked", "described"),
    [
        (["2007Q1", "2007Q2"], [("2007", 2007)]),
        (["2007Q2"], [("2007Q2", 2007)]),
        (["2007Q2", "2008Q1", "2008Q2"], [("2007Q2", 2007), ("2008", 2008)]),
        (["2009Q1"], []),
    ],
)
def test_a_whole_year_is_described_by_its_own_row_and_a_part_by_its_quarters(asked, described):
    known = scope_rows(*({"period": p} for p in ("2007", "2007Q1", "2007Q2", "2008", "2008Q1")))
    assert period_claims.scopes_of(known, asked).select("period", "year").rows() == described


@pytest.mark.parametrize(
    ("rows", "loans", "share", "scope", "withheld"),
    [
        ([{}, LATER], 200, 1.0, "The nation", None),
        ([{}, SPILL], 200, 1.0, "The nation", None),
        ([SPILL], 200, 1.0, Says("stray loans"), "a trickle"),
        ([{}], 199, 1.0, "The nation", Says("fewer than 200")),
        ([{}], 200, 0.9, Says("; only the loans that"), None),
        ([{}], 200, 0.4, Says("; only the loans that"), Says("cannot be rated")),
        (
            [{}, LATER | {"sources": "a book"}],
            200,
            1.0,
            "A book | The nation",
            Says("different loans"),
        ),
        ([{}, LATER | {"scale": "loaded"}], 200, 1.0, "The nation", Says("different totals")),
        ([{}, LATER | {"no_dti_donors": "no DTIs"}], 200, 1.0, "The nation", "no DTIs"),
        ([LATER | {"unsupported": "b"}, {"unsupported": "a"}], 200, 1.0, "The nation", "a"),
        ([], 5, 1.0, period_claims.UNJUDGED, None),
    ],
)
def test_a_span_needs_one_scope_one_scale_and_enough_loans(rows, loans, share, scope, withheld):
    found = period_claims.span_claim(rated(scope_rows(*rows)), loans, share, EvidenceSettings())
    assert (found.scope, found.effective_loans, found.withheld) == (scope, loans, withheld)


@pytest.mark.parametrize(
    ("before", "after", "change"),
    [
        (("A", 300, None), ("A", 250, None), ("A", 250, None)),
        (("A", None, None), ("A", 250, None), ("A", 250, None)),
        (("B", None, None), ("A", None, None), ("B | A", None, Says("different loans"))),
        (("A", 9, "thin"), ("B", 8, "odd"), ("A | B", 8, Says("earlier period, thin"))),
        (("A", 9, None), ("A", 10, "odd"), ("A", 9, Says("later period, odd"))),
    ],
)
def test_a_change_rests_on_its_smaller_side_and_needs_the_same_loans(before, after, change):
    assert period_claims.change_claim(Claim(*before), Claim(*after)) == Claim(*change)


def test_only_the_purposes_whose_years_differ_in_scale_are_pooled_unweighted():
    scopes = scope_rows({}, LATER | {"scale": "loaded"}, {"purpose": "cash_out"})
    loans = pl.DataFrame({"purpose": ["purchase", "purchase", "cash_out"], "w": [7.0, 0.0, 7.0]})
    assert loans.select(period_claims.pooled_weight(pl.col("w"), scopes))["w"].to_list() == [
        1,
        0,
        7,
    ]


@pytest.mark.parametrize(
    ("scale", "note"), [("nation", ""), ("loaded", " | each loan counted once")]
)
def test_a_pool_names_each_scope_with_its_years(scale, note):
    scopes = scope_rows(
        {"period": "2009", "sources": "a book", "scale": scale}, {}, LATER, {"period": "2010"}
    ).with_columns(year=pl.col("period").cast(int))
    assert (
        period_claims.scope_of_years(scopes)
        == f"The nation (2007-2008, 2010) | A book (2009){note}"
    )
    assert period_claims.scope_of_years(scopes.clear()) == period_claims.UNJUDGED
