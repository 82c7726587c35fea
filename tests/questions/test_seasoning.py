"""The warnings on a book whose loans are old, or are no longer current."""

import pytest
from made_up import CASES, write

from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.questions.seasoning import seasoning_warnings

FORECLOSED = "in default, or in or past foreclosure"


def warnings(path):
    return {one.code: dict(one.values) for one in seasoning_warnings(read_book(path), None)}


def test_old_foreclosed_and_repaid_loans_are_counted():
    assert warnings(CASES / "seasoned.csv") == {
        "seasoned_book": {"loans": 1, "before": 2021, "first": 2006},
        "loans_not_current": {"counts": (("paid off", 1), (FORECLOSED, 1))},
    }


@pytest.mark.parametrize(
    ("title", "cells", "status"),
    [
        ("Loan Status", ("Active", "Paid in Full"), "paid off"),
        ("Current UPB", ("150000", "0.00"), "paid off"),
        ("STAT", ("Current", "REO"), FORECLOSED),
        ("In Foreclosure", ("N", "Y"), FORECLOSED),
        ("DaysPastDue", ("12", "60"), "late now or before"),
        ("DLQ_STATUS", ("0", "3"), "late now or before"),
        ("Status", ("Not delinquent", "Delinquent"), "late now or before"),
        ("Status", ("Non-Delinquent", "Non-Performing"), "late now or before"),
        ("Status", ("Current - never late", "30 days past due"), "late now or before"),
        ("Status", ("0 days past due", "Nondelinquent"), None),
        (
            "Status",
            ("Active - not in foreclosure", "Non-judicial foreclosure"),
            FORECLOSED,
        ),
        ("Non-Delinquent", ("Y", "Y"), None),
        ("defaulted_90", ("no", "yes"), "late now or before"),
        ("Late Fee", ("25", "40"), None),
        ("Marital Status", ("Married", "Separated"), None),
        ("Street", ("Late Road", "Reo Drive"), None),
    ],
)
def test_a_status_is_found_in_the_users_own_columns(tmp_path, title, cells, status):
    rows = "".join(f"L{n},2024-06,fha,700,80,36,{cell}\n" for n, cell in enumerate(cells))
    header = f"loan_id,origination_date,segment,credit_score,ltv,dti,{title}\n"
    expected = {"loans_not_current": {"counts": ((status, 1),)}} if status else {}
    assert warnings(write(tmp_path / "book.csv", header + rows)) == expected
