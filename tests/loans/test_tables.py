"""What the declarations of the loans' tables say of their columns."""

from mortgage_risk.loans.tables import IMPUTATIONS


def test_an_imputed_value_descends_from_the_other_risk_factors_and_the_outcome():
    (value,) = (column for column in IMPUTATIONS.columns if column.name == "value")
    predictors = ("credit_score", "dti", "documentation", "occupancy", "cltv", "defaulted_180")
    assert {("loans", name) for name in predictors} <= set(value.parents)
