"""McManus averages by dollars at risk: a loan's balance times the loans that it stands for."""

import polars as pl
import pytest

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.outstanding import published
from mortgage_risk.measures.outstanding.series import Models, outstanding_risk
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.measures.outstanding.tables import OUTSTANDING_LOANS, OUTSTANDING_SUPPORT
from mortgage_risk.sources.tables import FILE_SERIES


def test_a_loan_counts_by_its_balance_times_its_weight():
    plain = {"quarter": "2012Q1", "investor": "gse", "age": 24, "months_late": 0}
    plain |= {"credit_score": 720, "product": "fixed"}
    small = plain | {"balance": 100, "weight": 6, "current_ltv": 50}
    large = plain | {"balance": 200, "weight": 1, "current_ltv": 90}
    loans = pl.DataFrame([small, large], OUTSTANDING_LOANS.schema)
    printed = published.outstanding_logits().with_columns(basis=pl.lit("published"))
    risk = outstanding_risk(
        loans.with_columns(label=pl.lit("two loans"), stands=False),
        Models(printed, OUTSTANDING_SUPPORT.empty()),
        FILE_SERIES.empty(),
        OutstandingSettings(),
        EvidenceSettings(min_effective_loans=0),
    )
    found = risk.filter(investor="gse").select("balance", "current_ltv")
    assert found.row(0) == pytest.approx((800, (600 * 50 + 200 * 90) / 800))
