import numpy as np
import polars as pl
import pytest
from made_up import loans
from scipy.optimize import minimize
from scipy.special import expit

from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.tables import IMPUTATIONS
from mortgage_risk.measures.changes.tables import IMPUTED_RATES
from mortgage_risk.measures.logit import fit_logit
from mortgage_risk.measures.rubin import pooled_interval
from mortgage_risk.measures.stressed_default import table_estimates as tables
from mortgage_risk.measures.stressed_default import yearly_rates
from mortgage_risk.measures.stressed_default.counterfactuals import without_risky_features
from mortgage_risk.measures.stressed_default.crisis_cohort import cohort_counts
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.local_rates import quintiles
from mortgage_risk.measures.stressed_default.rate_lookup import RateLookup
from mortgage_risk.measures.stressed_default.rate_sums import loan_rate_columns
from mortgage_risk.measures.stressed_default.rating import (
    rate,
)
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_cells import in_cells
from mortgage_risk.measures.stressed_default.table_errors import rate_errors

SETTINGS = StressedDefaultSettings()
CELL = {"credit_score": "690-719", "cltv": "76-80", "dti": "34-38"}


def copies(frame, imputations=None, count=1):
    drawn = IMPUTATIONS.empty() if imputations is None else imputations
    return completed(frame.with_columns(year=2007), drawn, count)


def true_rate(frame):
    return expit(
        -2
        - (frame["credit_score"] - 700) / 100
        + 0.3 * (frame["cltv"] - 80) / 10
        + 0.6 * (frame["occupancy"] == "investor").cast(pl.Float64)
    ).to_numpy()


def cohort(seed, count=20_000):
    random = np.random.default_rng(seed)
    frame = loans(
        credit_score=random.normal(705, 25, count).round(),
        cltv=random.normal(78, 6, count).round(),
        dti=random.normal(36, 4, count).round(),
        occupancy=np.where(random.random(count) < 0.2, "investor", "owner"),
    )
    return frame.with_columns(defaulted_180=random.random(count) < true_rate(frame))


def estimate(frame, count=1):
    counts = cohort_counts(copies(frame, count=count), "baseline", SETTINGS)
    found = tables.estimate_tables(counts, "baseline", SETTINGS)
    return found and found.named("baseline", "enterprise", "purchase")


@pytest.fixture(scope="module")
def fitted():
    frame = cohort(0)
    found = estimate(frame, count=2)
    effects = dict(found.default_models.select("term", "coefficient").rows())

    def logit(score, cltv, dti, investor=False):
        terms = {"intercept": 1, "credit_score": (score - 700) / 100, "cltv": (cltv - 80) / 10}
        terms |= {"dti": (dti - 36) / 10, "investor": investor}
        return expit(sum(effects[term] * value for term, value in terms.items()))

    return frame, found, logit


def cell(found, **where):
    return found.default_tables.filter(imputation=1, **CELL | where).row(0, named=True)


@pytest.mark.parametrize(
    ("name", "value", "bucket"),
    [
        ("cltv", 80.49, "76-80"),
        ("cltv", 80.5, "81-85"),
        ("cltv", 60, "<=60"),
        ("dti", 38.5, "39-43"),
        ("dti", 50.5, ">=51"),
        ("credit_score", 579, "<=579"),
        ("credit_score", 770, ">=770"),
        ("dti", None, None),
    ],
)
def test_halves_round_up_before_bucketing(name, value, bucket):
    assert in_cells(loans(**{name: value}), "baseline", SETTINGS)[name].item() == bucket


def test_the_three_ways_to_fill_a_cell(fitted):
    frame, found, logit = fitted
    assert found.default_tables.height == 2 * 320
    base = frame.filter(pl.col("cltv").is_between(76, 80), pl.col("dti").is_between(34, 38))
    base = base.filter(occupancy="owner")

    thick = base.filter(pl.col("credit_score").is_between(690, 719))
    assert (cell(found)["method"], cell(found)["loans"]) == ("observed", thick.height)
    assert cell(found)["default_rate"] == pytest.approx(thick["defaulted_180"].mean())

    thin, row = (
        base.filter(pl.col("credit_score").is_between(640, 659)),
        cell(found, credit_score="640-659"),
    )
    assert row["method"] == "logit_mean"
    factors = thin.select("credit_score", "cltv", "dti").to_numpy().T
    assert row["default_rate"] == pytest.approx(logit(*factors).mean())

    empty = cell(found, credit_score="580-619", dti="44-50")
    assert empty["method"] == "logit_midpoint"
    assert empty["default_rate"] == pytest.approx(logit(599.5, 78, 47))


def test_adjustment_factors_split_at_the_median(fitted):
    frame, found, logit = fitted
    factors = frame.filter(occupancy="investor").select("credit_score", "cltv", "dti").to_numpy().T
    with_it, without = logit(*factors, investor=True), logit(*factors)
    high = with_it > np.median(with_it)
    expected = [with_it[half].mean() / without[half].mean() for half in (high, ~high)]
    assert found.adjustment_factors.filter(imputation=1)["factor"].to_list() == pytest.approx(
        expected, 1e-4
    )


def rates(frame, found, imputations=None):
    loans_to_rate = Copies.of(frame, 2, None if imputations is None else imputations.lazy())
    rating = rate(loans_to_rate, RateLookup.of(found, "baseline", SETTINGS))
    return pl.DataFrame({"rate": rating.loan_rates(), "table_segment": rating.table_segments()})


def test_scoring(fitted):
    _, found, _ = fitted
    high, low = found.adjustment_factors.filter(imputation=1)["factor"]
    plain, safe = cell(found)["default_rate"], cell(found, credit_score="720-769")["default_rate"]
    book = loans(
        segment=["enterprise", "portfolio", "fha", "enterprise", "enterprise"],
        occupancy=["owner"] * 3 + ["investor"] * 2,
        credit_score=[700, 700, 700, 690, 760],
    )
    assert rates(book, found)["rate"].to_list() == pytest.approx(
        [plain] * 3 + [plain * high, safe * low]
    )
    assert set(rates(book, found)["table_segment"]) == {"enterprise"}


@pytest.mark.parametrize(
    "changes",
    [{"rate_type": "adjustable"}, {"term_months": 180}, {"purpose": "cash_out"}, {"dti": None}],
)
def test_no_rate_for_what_the_cohort_lacks(fitted, changes):
    assert rates(loans(**changes), fitted[1]).rows() == [(None, None)]


def test_a_rate_never_passes_one(fitted):
    found = fitted[1]
    steep = found._replace(adjustment_factors=found.adjustment_factors.with_columns(factor=50.0))
    assert rates(loans(occupancy="investor"), steep)["rate"].item() == 1


def test_rates_are_averaged_and_not_the_imputed_values(fitted):
    found = fitted[1]
    rows = [("book", "L0000000", "credit_score", n, "", v, None) for n, v in ((1, 600), (2, 800))]
    drawn = pl.DataFrame(rows, IMPUTATIONS.schema, orient="row")
    ends = [cell(found, credit_score=bucket)["default_rate"] for bucket in ("580-619", ">=770")]
    assert rates(loans(credit_score=None), found, drawn)["rate"].item() == pytest.approx(
        np.mean(ends)
    )


def test_unknown_outcomes_are_in_no_denominator(fitted):
    frame, found, _ = fitted
    assert cell(estimate(pl.concat([frame, loans(5000)]))) == cell(found)


def test_too_few_loans_or_defaults_give_no_tables():
    assert estimate(cohort(0, 150)) is None
    assert estimate(cohort(0, 1000).with_columns(defaulted_180=False)) is None


def yearly(book, found):
    book = book.with_columns(in_market=False, year=2007)
    rating = rate(Copies.of(book, 1), RateLookup.of(found, "baseline", SETTINGS))
    rated = book.with_columns(
        *loan_rate_columns(rating, "baseline"), table_segment=rating.table_segments()
    )
    sums = yearly_rates.sum_rates(rated, IMPUTED_RATES.empty())
    weights = book.group_by(
        "segment", "purpose", "weight", "in_market", quarter="origination_quarter"
    ).len("loans")
    errors = rate_errors(found, SETTINGS)
    rows = yearly_rates.yearly_rates(sums, weights.with_columns(basis=pl.lit("x")), errors, 0.95)
    return rows.filter(segment="all").row(0, named=True)


def test_the_series_is_weighted_and_says_what_it_scored(fitted):
    found = fitted[1]
    book = loans(credit_score=[700, 750, 700], dti=[36, 36, None], weight=[1, 3, 4])
    row = yearly(book, found)
    expected = (
        cell(found)["default_rate"] + 3 * cell(found, credit_score="720-769")["default_rate"]
    ) / 4
    assert (row["rate"], row["scored_share"], row["loans"]) == (pytest.approx(expected), 0.5, 3)


def test_the_interval_is_as_wide_as_the_estimate_really_varies():
    rows = [yearly(cohort(1000 + n, 2000), estimate(cohort(n, 4000))) for n in range(60)]
    stated = np.mean([(row["rate_high"] - row["rate_low"]) / 2 / 1.96 for row in rows])
    # A standard deviation from 60 draws is itself uncertain by 9%.
    assert np.std([row["rate"] for row in rows], ddof=1) == pytest.approx(stated, rel=0.25)


def test_rubins_rules_by_hand():
    draws = pl.DataFrame({"g": 1, "value": [0.10, 0.12, 0.14], "variance": [1e-4, 2e-4, 3e-4]})
    # T = 0.0002 + (4/3)(0.0004), with 3.78 degrees of freedom, where t is 2.841.
    half = 2.841 * (0.0002 + 4 / 3 * 0.0004) ** 0.5
    assert pooled_interval(draws, ["g"], 0.95).row(0) == pytest.approx(
        (1, 0.12, 0.12 - half, 0.12 + half), abs=1e-4
    )


def test_the_logit_against_a_direct_fit():
    design = np.column_stack([np.ones(4), [-1, 0, 1, 2]])
    counts, defaults = np.full(4, 5000.0), np.array([200.0, 450, 1100, 2000])

    def loss(beta):
        return np.sum(counts * np.logaddexp(0, design @ beta) - defaults * (design @ beta))

    direct = minimize(loss, [0.0, 0.0], method="Nelder-Mead", tol=1e-9).x
    assert fit_logit(design, counts, defaults).coefficients == pytest.approx(direct, abs=1e-4)


def test_quintiles_rank_the_mean_of_the_years():
    rows = [
        ("state", f"S{n}", year, "purchase", 20, n / 100)
        for n in range(10)
        for year in (2006, 2007)
    ]
    rows += [("state", "few", 2006, "purchase", 5, 0.5)]
    local = pl.DataFrame(
        rows, ["area_type", "area", "year", "purpose", "loans", "rate"], orient="row"
    )
    ranked = quintiles(local, 30).sort("area")
    assert ranked["quintile"].to_list() == [1, 1, 2, 2, 3, 3, 4, 4, 5, 5]


def test_without_risky_features_a_loan_is_the_plain_one():
    risky = loans(documentation="low", balloon=True, term_months=480, rate_type="adjustable")
    plain = in_cells(without_risky_features(risky), "baseline", SETTINGS)
    assert plain.equals(in_cells(loans(rate_type="adjustable"), "baseline", SETTINGS))
