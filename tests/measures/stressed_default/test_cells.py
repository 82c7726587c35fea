"""Section 3 of Davis et al.: the table, the cell and the features that a loan has."""

import pytest
from made_up import loans

from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_cells import (
    FEATURES,
    TERMS,
    bucket_labels,
    in_cells,
)


def cell(table_set="baseline", **changes):
    return in_cells(loans(**changes), table_set, StressedDefaultSettings())


@pytest.mark.parametrize(
    ("changes", "features"),
    [
        ({"term_months": 180}, ["short_term"]),
        ({"term_months": 240}, ["short_term"]),
        ({"term_months": 252}, ["short_term"]),
        ({"term_months": 253}, []),
        ({"term_months": 360}, []),
        ({"term_months": 372}, []),
        ({"term_months": 373}, ["long_term"]),
        ({"occupancy": "investor"}, ["investor"]),
        ({"occupancy": "second_home", "term_months": 480}, ["long_term", "second_home"]),
    ],
)
def test_a_term_is_short_up_to_about_20_years_and_long_beyond_about_30(changes, features):
    assert [name for name in FEATURES if cell(**changes)[name].item()] == features


@pytest.mark.parametrize("feature", ["interest_only", "negative_amortization", "balloon"])
def test_any_one_feature_makes_amortization_less_than_full(feature):
    assert cell(**{feature: [True, False]})["amortization"].to_list() == ["less", "full"]


def test_the_shock_tables_use_the_shock_cltv_and_its_own_buckets():
    buckets = [cell(name, cltv=83, shock_cltv=114.6)["cltv"][0] for name in ("baseline", "shock")]
    assert buckets == ["81-85", "101-115"]


def test_labels_cover_the_whole_numbers_once():
    assert bucket_labels([33, 38, 43]) == ["<=33", "34-38", "39-43", ">=44"]


def test_the_logits_terms():
    loan = cell(credit_score=650, cltv=94.5, dti=41.4, documentation="low", term_months=180)
    assert loan.select(**TERMS).row(0, named=True) == pytest.approx(
        dict.fromkeys(TERMS, False)
        | {"intercept": 1, "credit_score": -0.5, "cltv": 1.5, "dti": 0.5}
        | {"low_documentation": True, "short_term": True}
    )
