"""The edges of Table A.1 of Davis et al."""

from datetime import date

import polars as pl
import pytest
from made_up import loans, one_row_each

from mortgage_risk.loans.cleaning import clean
from mortgage_risk.loans.exclusions import unaccounted_loans
from mortgage_risk.loans.settings import CleaningSettings


@pytest.mark.parametrize(
    ("changes", "reason", "true_loan"),
    [
        ({"units": 4, "ltv": 25, "cltv": 135}, None, None),
        ({"cltv": None}, None, None),
        ({"ltv": None, "lacks": "ltv"}, None, None),
        ({"occupancy": None}, None, None),
        ({"occupancy": None, "segment": "pls"}, "missing_occupancy", True),
        ({"ltv": None, "cltv": None, "lacks": "ltv"}, "missing_ltv", True),
        ({"ltv": None, "cltv": 24, "lacks": "ltv"}, "low_ltv", True),
        ({"cltv": 135.1}, "high_cltv", True),
        ({"units": 5}, "over_four_units", False),
        ({"state": "PR"}, "outside_states", False),
    ],
)
def test_a_dropped_loan_was_in_the_market_if_only_its_record_is_at_fault(
    changes, reason, true_loan
):
    _, dropped = clean(loans(**changes), CleaningSettings())
    rows = dropped.select("reason", "is_true_loan").rows()
    assert rows == ([(reason, true_loan)] if reason else [])


def test_loans_of_1990_stay_and_records_with_no_id_share_no_default():
    records = loans(loan_id=["a", None, None], origination_date=date(1990, 1, 1))
    kept, dropped = one_row_each(records)
    assert kept["loan_id"].to_list() == ["a"]
    assert dropped.select("reason", "loans").rows() == [("missing_loan_id", 2)]


def test_a_default_stays_with_its_own_id():
    records = loans(loan_id=[*"aabb"], defaulted_180=[False, True, False, False])
    kept, _ = one_row_each(records)
    assert dict(kept.select("loan_id", "defaulted_180").rows()) == {"a": True, "b": False}


def test_a_lost_loan_is_found():
    read, dropped = (pl.LazyFrame({"source": "x", "loans": [n]}) for n in (5, 3))
    assert unaccounted_loans(read, pl.LazyFrame({"source": ["x"]}), dropped)
    assert not unaccounted_loans(read, pl.LazyFrame({"source": ["x", "x"]}), dropped)
