"""Section 3 of Davis et al.: loans rated on tables that are small enough to read."""

import polars as pl
import pytest
from made_up import loans

from mortgage_risk.arrays.groups import floats, nullable
from mortgage_risk.measures.stressed_default import rating as scoring
from mortgage_risk.measures.stressed_default.counterfactuals import without_risky_features
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.rate_lookup import RateLookup, RatingTables
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings

CELL = {"rate_type": "fixed", "documentation": "full", "amortization": "full"}
CELL |= {"credit_score": "690-719", "cltv": "76-80", "dti": "34-38"}
# With both features, a score of 700 has log odds of -1 + 0.25 + 0.75, and so a risk of one half.
EFFECTS = {"intercept": -1, "credit_score": -1, "short_term": 0.25, "investor": 0.75}
FACTORS = [("short_term", "low", 0.3, 0.5), ("short_term", "high", 0.3, 0.7)]
FACTORS += [("investor", "low", 0.5, 2), ("investor", "high", 0.5, 1.5)]


def tables():
    models = pl.DataFrame(
        [
            ("baseline", "enterprise", "purchase", 1, 0.1),
            ("baseline", "enterprise", "purchase", 2, 0.2),
            ("baseline", "fha", "purchase", 1, 0.3),
            ("baseline", "fha", "cash_out", 1, 0.4),
            ("shock", "enterprise", "purchase", 1, 0.9),
        ],
        ["table_set", "segment", "purpose", "imputation", "default_rate"],
        orient="row",
    )
    parts = (
        pl.DataFrame([CELL]),
        pl.DataFrame(FACTORS, ["feature", "risk_group", "median_rate", "factor"], orient="row"),
        pl.DataFrame({"term": list(EFFECTS), "coefficient": map(float, EFFECTS.values())}),
    )
    return RatingTables(*(models.join(part, how="cross") for part in parts))


def rated(row=0, imputation=1, **changes):
    copies = loans(**changes).with_columns(row=row, imputation=imputation, year=2007)
    lookup = RateLookup.of(tables(), "baseline", StressedDefaultSettings())
    rating = scoring.rate(Copies(copies, count=2), lookup)
    groups = (groups.keys(groups.of_row) for groups in (rating.cell, rating.risk_groups))
    return pl.concat(groups, how="horizontal").with_columns(nullable("rate", rating.rate))


@pytest.mark.parametrize(
    ("changes", "rate"),
    [
        ({}, 0.1),
        ({"imputation": 2}, 0.2),
        ({"segment": "fha"}, 0.3),
        ({"segment": "fha", "purpose": "cash_out"}, 0.4),
        ({"segment": "portfolio"}, 0.1),
        ({"term_months": 253}, 0.1),
        ({"term_months": 240}, 0.1 * 0.7),  # a risk of 1 / (1 + e^0.75), or 0.32
        ({"term_months": 240, "credit_score": 709}, 0.1 * 0.7),  # 0.302
        ({"term_months": 240, "credit_score": 710}, 0.1 * 0.5),  # 0.299
        ({"term_months": 240, "occupancy": "investor"}, 0.1 * 0.7 * 2),  # the median is low
        ({"term_months": 240, "occupancy": "investor", "credit_score": 699}, 0.1 * 0.7 * 1.5),
        ({"occupancy": "second_home"}, None),
    ],
)
def test_a_rate_is_the_cells_times_a_factor_for_each_feature(changes, rate):
    assert rated(**changes)["rate"].item() == pytest.approx(rate)


def test_a_loan_has_a_rate_in_every_imputation_or_in_none():
    found = rated(pl.Series([0, 1, 0, 1]), pl.Series([1, 1, 2, 2]), dti=[36, 36, 36, 50])
    assert found["rate"].to_list() == [0.1, None, 0.2, None]


def test_a_rated_loan_names_its_features_and_risk_groups():
    found = rated(term_months=[360, 180], occupancy=["owner", "investor"], balloon=[False, True])
    assert found.select(scoring.PRODUCT, "short_term", "investor").rows() == [
        ("plain", None, None),
        ("less_amortization short_term investor", "high", "low"),
    ]


def test_a_loans_rate_is_the_mean_of_its_imputations_by_their_weights():
    copies = pl.DataFrame(
        {
            "row": [0, 0, 1, 1, 2, 2],
            "rate": [0.1, 0.5, 0.1, 0.5, None, None],
            "weight": [3.0, 2, 0, 0, 1, 1],
            "imputation": [1, 2] * 3,
        }
    )
    found = Copies(copies, count=2).loan_means(floats(copies["rate"]))
    assert found.to_list() == pytest.approx([0.26, 0.3, None])


def test_only_a_rated_loan_names_the_segment_whose_tables_rated_it():
    book = loans(segment=["fha", "portfolio", "fha"], dti=[36, 36, None])
    lookup = RateLookup.of(tables(), "baseline", StressedDefaultSettings())
    found = scoring.rate(Copies.of(book, 1), lookup).table_segments()
    assert found.to_list() == ["fha", "enterprise", None]


def test_a_short_term_is_no_risky_feature():
    risky = loans(term_months=[180, 480], interest_only=True, negative_amortization=True)
    assert without_risky_features(risky).equals(loans(term_months=[180, 360]))
