"""How far a month's loans look for donors, and whether they find enough."""

from datetime import date

import polars as pl
import pytest

from mortgage_risk.loans.imputation.windows import choose_windows, months_of
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.tables import RISK_FACTORS


def some(count, year, month, *blank, stands=True):
    known = {name: None if name in blank else 1 for name in RISK_FACTORS}
    return [known | {"origination_date": date(year, month, 1), "stands": stands}] * count


def windows(loans, segment="enterprise", min_donors=5):
    frame = pl.LazyFrame(loans).with_columns(segment=pl.lit(segment), purpose=pl.lit("purchase"))
    found = choose_windows(frame, ImputationSettings(min_donors=min_donors))
    return found.sort("month", "variable").drop("segment", "purpose").rows()


@pytest.mark.parametrize(
    ("window", "first", "last"),
    [
        ("2007-01", (2007, 1), (2007, 1)),
        ("2007-12", (2007, 12), (2007, 12)),
        ("2007Q3", (2007, 7), (2007, 9)),
        ("2007H2", (2007, 7), (2007, 12)),
        ("2007", (2007, 1), (2007, 12)),
        ("2006-2008", (2006, 1), (2008, 12)),
    ],
)
def test_a_windows_first_and_last_month(window, first, last):
    assert months_of(window) == tuple(12 * year + month - 1 for year, month in (first, last))


@pytest.mark.parametrize(
    ("month", "donors", "window"),
    [
        (12, (2007, 12), "2007-12"),
        (12, (2007, 10), "2007Q4"),
        (4, (2007, 6), "2007Q2"),
        (7, (2007, 12), "2007H2"),
        (7, (2007, 6), "2007"),
        (12, (2008, 1), "2006-2008"),
        (1, (2009, 12), "2005-2009"),
    ],
)
def test_a_window_widens_by_the_calendar(month, donors, window):
    found = windows(some(2, 2007, month, "dti") + some(5, *donors))
    assert found == [(f"2007-{month:02}", "dti", window, 2, 5, "imputed")]


def test_donors_over_two_years_away_are_not_used():
    found = windows(some(1, 2007, 1, "dti") + some(5, 2004, 12) + some(5, 2010, 1))
    assert found == [("2007-01", "dti", "2007-01", 1, 0, "no_donors")]


@pytest.mark.parametrize(
    ("donors", "recipients", "status"),
    [
        (40, 50, "imputed"),
        (39, 50, "thin"),
        (30, 50, "thin"),
        (29, 50, "no_donors"),
        (10, 10, "thin"),
        (10, 11, "no_donors"),
    ],
)
def test_under_30_donors_serve_only_as_many_loans_as_they_are(donors, recipients, status):
    blank = some(1, 2007, 1, "dti") + some(recipients - 1, 2007, 2, "dti")
    found = windows(blank + some(donors, 2007, 3), min_donors=40)
    assert found[0] == ("2007-01", "dti", "2007Q1", 1, donors, status)


def test_a_months_missing_variables_share_the_window_that_all_of_them_need():
    loans = some(1, 2007, 1, "dti") + some(2, 2007, 1, "credit_score") + some(4, 2007, 2, "balloon")
    loans += some(1, 2007, 5, "balloon") + some(9, 2007, 12)
    assert windows(loans, min_donors=6)[:2] == [
        ("2007-01", "credit_score", "2007H1", 2, 6, "imputed"),
        ("2007-01", "dti", "2007H1", 1, 7, "imputed"),
    ]


@pytest.mark.parametrize(("stands", "window"), [(True, "2007Q1"), (False, "2007-01")])
def test_a_book_is_no_donor_to_loans_that_stand_for_more(stands, window):
    loans = some(1, 2007, 1, "dti", stands=stands) + some(5, 2007, 1, stands=False)
    loans += some(5, 2007, 2) + some(1, 2007, 9, "dti")
    assert windows(loans)[0] == ("2007-01", "dti", window, 1, 5, "imputed")


def test_a_months_blanks_are_counted_in_books_and_other_sources_alike():
    loans = some(2, 2007, 1, "dti") + some(3, 2007, 1, "dti", stands=False) + some(5, 2007, 1)
    assert windows(loans) == [("2007-01", "dti", "2007-01", 5, 5, "imputed")]


@pytest.mark.parametrize(
    ("segment", "own", "in_1996", "window"),
    [
        ("fha", 0, 9, "1991-1996"),
        ("va", 4, 9, "1991-1996"),
        ("fha", 5, 9, "1991-03"),
        ("fha", 3, 3, "1991-03"),
        ("rural", 0, 9, "1991-03"),
    ],
)
def test_early_fha_and_va_loans_with_too_few_dtis_take_those_of_1996(segment, own, in_1996, window):
    loans = some(1, 1991, 3, "dti") + some(own, 1991, 3) + some(in_1996, 1996, 12)
    assert windows(loans, segment)[0][2] == window


def test_borrowed_dtis_do_not_widen_the_other_variables_window_and_later_loans_borrow_none():
    loans = some(5, 1995, 3, "dti") + some(1, 1995, 3, "dti", "credit_score") + some(9, 1996, 1)
    assert windows(loans + some(1, 1997, 1, "dti"), "fha") == [
        ("1995-03", "credit_score", "1995-03", 1, 5, "imputed"),
        ("1995-03", "dti", "1995-1996", 6, 9, "imputed"),
        ("1997-01", "dti", "1996-1998", 1, 9, "imputed"),
    ]
