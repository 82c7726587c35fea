"""The shipped model, on its own state series, beside real loans that it was fitted on."""

from datetime import date

import polars as pl
import pytest

from mortgage_risk.measures.life.expected import age_at, expected_by
from mortgage_risk.measures.life.model import shipped_model
from mortgage_risk.measures.life.paths import Paths

PURPOSES = {"P": "purchase", "N": "refinance", "C": "cash_out"}


@pytest.mark.parametrize("year", [2002, 2005, 2014])
def test_the_shipped_model_is_near_a_vintages_defaults(real, year):
    sample = pl.read_parquet(real / f"history/sample_{year}.parquet").gather_every(4)
    first_payment = pl.col("FirstPaymentDate")
    loans = sample.select(
        origination_date=pl.date(first_payment // 100, first_payment % 100, 1).dt.offset_by("-2mo"),
        credit_score=pl.when(pl.col("CreditScore") < 900).then("CreditScore"),
        dti=pl.when(pl.col("OrigDTI") < 100).then("OrigDTI"),
        ltv="OrigLTV",
        interest_rate="OrigInterestRate",
        loan_amount="OrigUPB",
        term_months="OrigLoanTerms",
        state="PropertyState",
        purpose=pl.col("LoanPurpose").replace_strict(PURPOSES, default=None),
        borrowers="NumBorrowers",
        defaulted=pl.col("CurrentLoanDelinquincyStatus_fix") >= 6,
        end=date(2022, 9, 1),
    )
    expected = expected_by(loans, shipped_model(), Paths.of(loans), age_at("end"))
    assert expected["expected_default"].mean() == pytest.approx(loans["defaulted"].mean(), rel=0.25)
