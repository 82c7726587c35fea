"""The cells behind a change in risk, from two loans."""

from made_up import loans

from mortgage_risk.measures.changes.sums import sum_risk_cells
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.rate_lookup import RateLookup
from mortgage_risk.measures.stressed_default.rating import rate
from mortgage_risk.measures.stressed_default.reference import reference_tables
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings


def test_a_loan_with_no_weight_adds_nothing_to_its_cell():
    book = loans(weight=[3, None]).with_columns(
        year=2007, in_market=True, market_weight="weight", hcai_cell=0, hcai=0.1
    )
    lookup = RateLookup.of(reference_tables(1), "baseline", StressedDefaultSettings())
    found = sum_risk_cells(book, rate(Copies.of(book, 1), lookup))
    assert found.select("measure", "weight", "weight_squared").sort("measure").rows() == [
        ("hcai", 3, 9),
        ("stressed_default", 3, 9),
    ]
