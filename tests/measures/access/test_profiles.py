"""Which borrowers have a low credit profile."""

import numpy as np
import polars as pl
import pytest
from made_up import loans

from mortgage_risk.loans.tables import IMPUTATIONS
from mortgage_risk.measures.access import published
from mortgage_risk.measures.access.credit_profiles import (
    PUBLISHED,
    in_imputation,
    lcp_chances,
    lcp_tables,
    with_lcp_chances,
)
from mortgage_risk.measures.access.settings import AccessSettings

CELL = ["cltv", "dti", "credit_score"]


def tables(*books, **changes):
    return lcp_tables(pl.concat(books).lazy(), published.lcp_borrowers(), AccessSettings(**changes))


def cell(score, defaults, count=1000, **changes):
    return loans(credit_score=score, defaulted_180=np.arange(count) < defaults, **changes)


@pytest.mark.parametrize(
    ("cltv", "dti", "score", "low"),
    [
        (70, 39, 600, 0),
        (70, 40, 620, 1),
        (81, 30, 640, 0),
        (82, 30, 640, 1),
        (97, 60, 661, 0),
        (80, None, 600, None),
    ],
)
def test_table_a8(cltv, dti, score, low):
    book = loans(cltv=cltv, dti=dti, credit_score=score).with_row_index("row")
    assert lcp_chances(book, tables(loans().clear())).rows() == [(low,)]


def test_a_loans_chance_is_its_share_of_imputations():
    copies = loans(cltv=97, credit_score=[700, 600, 700, 700, 700, 700])
    copies = copies.with_columns(row=pl.Series([1, 1, 1, 0, 0, 0]))
    assert lcp_chances(copies, tables(loans().clear())).rows() == [(0,), (pytest.approx(1 / 3),)]


@pytest.mark.parametrize(
    ("name", "values", "counts"),
    [
        (
            "cltv",
            [end + more for end in (60, 70, 79, 81, 85, 90, 95) for more in (0, 0.5)],
            {"0-60": 1, ">95": 1}
            | dict.fromkeys(("60-70", "70-79", "79-81", "81-85", "85-90", "90-95"), 2),
        ),
        ("dti", [39.5, 40, 41], {"<40": 1, ">=40": 2}),
        (
            "credit_score",
            [620, 621, 640, 641, 660, 661],
            {"<=620": 1, "620-640": 2, "640-660": 2, ">660": 1},
        ),
    ],
)
def test_the_ends_of_table_a8s_ranges(name, values, counts):
    book = [loans(defaulted_180=np.arange(500) < 50, **{name: value}) for value in values]
    found = tables(*book).filter(definition="7%").group_by(name).agg(pl.col("loans").sum() // 500)
    assert dict(found.rows()) == counts


def test_a_cell_is_low_where_its_rate_passes_the_cutoff():
    found = tables(cell(700, 10), cell(650, 70), cell(630, 71), cell(600, 81))
    low = found.filter("low_credit_profile", pl.col("loans") > 0)
    assert set(low["definition", "credit_score"].rows()) == {
        *(("6%", "640-660"), ("6%", "620-640"), ("7%", "620-640")),
        *(("6%", "<=620"), ("7%", "<=620"), ("8%", "<=620")),
    }


@pytest.mark.parametrize(
    ("changes", "counted"),
    [
        ({"term_months": 253}, True),
        ({"term_months": 240}, False),
        ({"term_months": 373}, False),
        ({"rate_type": "adjustable"}, False),
        ({"documentation": "low"}, False),
        ({"segment": "pls"}, False),
        ({"interest_only": True}, False),
        ({"negative_amortization": True}, False),
        ({"balloon": True}, False),
        ({"defaulted_180": None}, False),
    ],
)
def test_only_standard_enterprise_loans_calibrate(changes, counted):
    found = tables(cell(700, 50), loans(**{"defaulted_180": True} | changes))
    assert found.filter(definition="7%")["loans"].sum() == 1000 + counted


@pytest.mark.parametrize(
    ("count", "defaults", "definitions"),
    [(1000, 20, 4), (999, 20, 1), (1000, 19, 1), (1000, 980, 4), (1000, 981, 1)],
)
def test_what_a_calibration_needs(count, defaults, definitions):
    assert tables(cell(700, defaults, count))["definition"].n_unique() == definitions


@pytest.mark.parametrize(("count", "rate"), [(100, 0.9), (99, 0.5)])
def test_a_thin_cell_takes_the_rate_that_its_neighbours_imply(count, rate):
    # A low score and a high DTI each triple odds of 1 to 9, so together they make them even.
    many = 40_000
    thick = cell(700, 4000, many), cell(650, 10_000, many), cell(700, 10_000, many, dti=45)
    found = tables(*thick, cell(650, 90, count, dti=45))
    thin = found.filter(definition="7%", cltv="79-81", dti=">=40", credit_score="640-660")
    assert thin["default_rate"].item() == pytest.approx(rate, abs=0.01)


def test_a_loan_has_a_status_in_each_imputation_and_in_no_other():
    book = loans(cltv=97, credit_score=[600, None])
    score = {"source": "book", "loan_id": book["loan_id"][1], "variable": "credit_score"}
    draws = [score | {"imputation": 1, "value": 600}, score | {"imputation": 2, "value": 700}]
    imputations = pl.LazyFrame(draws, IMPUTATIONS.schema)
    found = with_lcp_chances(book, imputations, tables(loans().clear()), copies=2)
    assert found.sort("loan_id").drop(book.columns).to_dict(as_series=False) == {
        PUBLISHED: [1, 0.5],
        in_imputation(PUBLISHED, 1): [1, 1],
        in_imputation(PUBLISHED, 2): [1, 0],
    }


def test_the_vintages_of_a_calibration_are_those_of_table_a8():
    assert list(AccessSettings().lcp_years) == [2000, 2001, 2002, 2003]
