"""A scope's words, and whether it is national, from its fields."""

import polars as pl
import pytest

from mortgage_risk.evidence.scope import Pooling, Scope, Source, Subset, scope_columns


def test_a_scope_names_its_loans_and_then_how_they_were_rated():
    scope = Scope(
        "FHA loans and VA loans",
        part_year="Q1+Q2+Q4",
        pooling=Pooling.BY_TOTALS,
        unweighted_sources="the book named ours",
        only=Subset.RATED,
        tables_from="FHA loans in OH",
    )
    assert str(scope) == (
        "FHA loans and VA loans; only Q1, Q2 and Q4; weighted to their totals; "
        "plus the book named ours, unweighted; only the loans that can be rated; "
        "rated on the defaults of FHA loans in OH"
    )
    assert scope.rated_on == "rated on the defaults of FHA loans in OH"


def test_a_source_names_its_periods_its_places_and_what_is_assumed():
    source = Source("VA loans", "Q1", absent_states=("TX", "CA"), assumed="fixed-rate")
    assert str(source) == "VA loans of Q1 outside CA and TX (taken as fixed-rate)"


@pytest.mark.parametrize(
    ("fields", "is_national"),
    [
        ({}, True),
        ({"pooling": Pooling.BY_TOTALS}, True),
        ({"national": False}, False),
        ({"only": Subset.RATED}, False),
        ({"borrowed": True}, False),
        ({"on_reference": True}, False),
        ({"tables_from": "a book"}, False),
        ({"lookup_from": "a book"}, False),
    ],
)
def test_a_figure_is_national_only_with_no_loans_left_out_and_its_own_tables(fields, is_national):
    assert Scope(**{"sources": "the nation", "national": True} | fields).is_national is is_national


def test_each_row_of_a_frame_is_worded_from_its_own_fields():
    rows = pl.DataFrame({"sources": ["a", "b", "a"], "only": [None, None, "jumbo"]})
    found = rows.select(
        scope_columns(sources=pl.col("sources"), only=pl.col("only"), national=pl.lit(True))
    )
    assert found.rows() == [
        ("A", True, False),
        ("B", True, False),
        ("A; only jumbo loans", False, False),
    ]
