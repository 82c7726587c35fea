"""Section 3 of Davis et al.: every cell and factor of a small cohort, worked out loan by loan."""

import numpy as np
import polars as pl
import pytest
from by_hand import delta_method_error, logistic, ridge_logit
from made_up import loans

from mortgage_risk.measures.stressed_default.crisis_cohort import cohort_counts
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_estimates import (
    estimate_tables,
    pooled,
)
from mortgage_risk.measures.stressed_default.tables import DEFAULT_MODELS, DEFAULT_TABLES

BUCKETS = {"score_buckets": [619, 659, 719], "cltv_buckets": [60, 80, 95], "dti_buckets": [38]}
OPEN = 999
SCORES = {"<=619": (0, 619), "620-659": (620, 659), "660-719": (660, 719), ">=720": (720, OPEN)}
CLTVS = {"<=60": (0, 60), "61-80": (61, 80), "81-95": (81, 95), ">=96": (96, OPEN)}
DTIS = {"<=38": (0, 38), ">=39": (39, OPEN)}
TERMS = ["intercept", "credit_score", "cltv", "dti", "adjustable", "short_term", "investor"]
THICK = 15


def estimate(*imputations, **settings):
    chosen = StressedDefaultSettings(**BUCKETS | {"min_feature_loans": 20} | settings)
    copies = pl.concat(copy.with_columns(imputation=n) for n, copy in enumerate(imputations, 1))
    return estimate_tables(cohort_counts(copies, "baseline", chosen), "baseline", chosen)


def terms_of(score, cltv, dti, adjustable, short_term=0, investor=0):
    scaled = ((score - 700) / 100, (cltv - 80) / 10, (dti - 36) / 10)
    return np.column_stack(np.broadcast_arrays(1.0, *scaled, adjustable, short_term, investor))


def design(frame):
    return terms_of(
        *frame.select("credit_score", "cltv", "dti").to_numpy().T,
        (frame["rate_type"] == "adjustable").to_numpy(),
        (frame["term_months"] == 180).to_numpy(),
        (frame["occupancy"] == "investor").to_numpy(),
    )


def lower_median(values):
    return sorted(values)[(len(values) - 1) // 2]


@pytest.fixture(scope="module")
def cohort():
    """No CLTV is in an open bucket, and many loans are alike."""
    random, count = np.random.default_rng(0), 700
    frame = loans(
        credit_score=random.choice([560, 600, 610, 640, 680, 700, 730, 760, 800], count),
        cltv=random.choice([70, 80, 90], count),
        dti=random.choice([20, 30, 35, 45, 55], count),
        rate_type=random.choice(["fixed", "adjustable"], count, p=[0.85, 0.15]),
        term_months=random.choice([360, 180], count, p=[0.85, 0.15]),
        occupancy=random.choice(["owner", "investor"], count, p=[0.85, 0.15]),
    )
    risk = logistic(design(frame) @ [-1.5, -1, 0.4, 0.2, 0.5, -0.8, 0.7])
    return frame.with_columns(defaulted_180=random.random(count) < risk)


@pytest.fixture(scope="module")
def tables(cohort):
    return estimate(cohort, cohort, min_cell_loans=THICK)


@pytest.fixture(scope="module")
def logit(cohort):
    return ridge_logit(design(cohort), cohort["defaulted_180"].to_numpy())


def test_the_logit_has_the_terms_that_vary(tables, logit):
    model = tables.default_models.filter(imputation=2)
    assert model["term"].to_list() == TERMS
    assert model["coefficient"].to_numpy() == pytest.approx(logit[0], abs=1e-6)
    assert model["standard_error"].to_numpy() == pytest.approx(np.diag(logit[1]) ** 0.5)


def test_each_cells_rate_and_error(cohort, tables, logit):
    def middle(name, low, high):
        if low > 0 and high < OPEN:
            return (low + high) / 2
        inside = [value for value in cohort[name] if low <= value <= high]
        return lower_median(inside) if inside else low or high

    cells = tables.default_tables.filter(imputation=1)
    assert (cells.height, cells["method"].n_unique()) == (2 * 4 * 4 * 2, 3)
    for cell in cells.iter_rows(named=True):
        ranges = {"credit_score": SCORES, "cltv": CLTVS, "dti": DTIS}
        ranges = {name: buckets[cell[name]] for name, buckets in ranges.items()}
        members = cohort.filter(
            *(pl.col(name).is_between(*ends) for name, ends in ranges.items()),
            rate_type=cell["rate_type"],
            term_months=360,
            occupancy="owner",
        )
        if members.height >= THICK:
            rate = members["defaulted_180"].mean()
            method, error, from_logit = "observed", (rate * (1 - rate) / members.height) ** 0.5, 0
        else:
            middles = (middle(name, *ends) for name, ends in ranges.items())
            at_middle = terms_of(*middles, cell["rate_type"] == "adjustable")
            x = design(members) if members.height else at_middle
            method = "logit_mean" if members.height else "logit_midpoint"
            rate = logistic(x @ logit[0]).mean()
            error = from_logit = delta_method_error(lambda b, x=x: logistic(x @ b).mean(), *logit)
        assert (cell["method"], cell["loans"]) == (method, members.height)
        found = cell["default_rate"], cell["standard_error"], np.linalg.norm(cell["loadings"])
        assert found == pytest.approx((rate, error, from_logit), abs=1e-6), cell


@pytest.mark.parametrize("feature", ["short_term", "investor"])
@pytest.mark.parametrize("group", ["low", "high"])
def test_each_adjustment_factor_and_its_error(cohort, tables, logit, feature, group):
    place = TERMS.index(feature)
    x = design(cohort)[design(cohort)[:, place] == 1]
    rates = logistic(x @ logit[0])
    x = x[(rates > lower_median(rates)) == (group == "high")]

    def factor(b):
        return logistic(x @ b).mean() / logistic(x @ b - b[place]).mean()

    row = tables.adjustment_factors.filter(imputation=1, feature=feature, risk_group=group).row(
        0, named=True
    )
    found = row["loans"], row["median_rate"], row["factor"], np.linalg.norm(row["loadings"])
    expected = len(x), lower_median(rates), factor(logit[0]), delta_method_error(factor, *logit)
    assert found == pytest.approx(expected, abs=1e-6)


def alike(count, defaults, **changes):
    return loans(defaulted_180=np.arange(count) < defaults, **changes)


@pytest.mark.parametrize(
    ("count", "defaults", "enough"),
    [(200, 20, True), (200, 180, True), (199, 50, False), (200, 19, False), (200, 181, False)],
)
def test_each_imputation_needs_200_loans_and_20_of_each_outcome(count, defaults, enough):
    assert bool(estimate(alike(300, 50), alike(count, defaults))) is enough


@pytest.mark.parametrize(("owners", "enough"), [(20, True), (19, False)])
def test_tables_need_20_loans_with_no_feature(owners, enough):
    mostly_investors = pl.concat([alike(200, 50, occupancy="investor"), alike(owners, 5)])
    assert bool(estimate(mostly_investors)) is enough


@pytest.mark.parametrize(
    ("changes", "term"),
    [({"occupancy": "second_home"}, "second_home"), ({"balloon": True}, "less_amortization")],
)
@pytest.mark.parametrize(("count", "rated"), [(20, True), (19, False)])
def test_a_feature_needs_20_loans_in_every_imputation(changes, term, count, rated):
    found = estimate(*(pl.concat([alike(200, 50), alike(n, 5, **changes)]) for n in (30, count)))
    assert (term in found.default_models["term"]) is rated


def test_dropping_one_rare_feature_can_make_another_rare():
    rare = [alike(15, 5, occupancy="investor", balloon=True), alike(10, 5, occupancy="investor")]
    found = estimate(pl.concat([alike(200, 50), *rare]))
    assert set(found.default_models["term"]) == {"intercept"}


def test_loans_that_are_all_alike_give_both_risk_groups_one_factor():
    found = estimate(pl.concat([alike(1000, 100), alike(1000, 300, occupancy="investor")]))
    assert found.adjustment_factors["loans"].to_list() == [1000, 0]
    assert found.adjustment_factors["factor"].to_list() == pytest.approx([3, 3], abs=0.01)


@pytest.mark.parametrize(("second", "method"), [(110, "observed"), (109, "logit_mean")])
def test_a_cell_is_thick_by_its_mean_size_over_the_imputations(second, method):
    copies = (pl.concat([alike(200, 50, cltv=90), alike(n, 9)]) for n in (90, second))
    cells = estimate(*copies).default_tables.filter(pl.col("loans") > 0, cltv="61-80")
    assert cells["method"].to_list() == [method] * 2


def test_imputations_are_pooled_by_rubins_rules():
    def draws(table, **columns):
        return pl.DataFrame(dict.fromkeys(table.key, "x") | columns)

    # The mean variance is 0.00125, and 1.5 times the variance between the two is 0.0075.
    errors, total = [0.03, 0.04], 0.00875**0.5
    cells = draws(
        DEFAULT_TABLES,
        loans=[3, 0],
        default_rate=[0.1, 0.2],
        standard_error=errors,
        method=["logit_mean", "logit_midpoint"],
    )
    found = pooled(cells, DEFAULT_TABLES).select(
        "loans", "default_rate", "standard_error", "method"
    )
    assert found.row(0) == pytest.approx((1.5, 0.15, total, "logit_mean"))
    models = draws(DEFAULT_MODELS, coefficient=[-0.1, -0.2], standard_error=errors)
    assert pooled(models, DEFAULT_MODELS).row(0)[-2:] == pytest.approx((-0.15, total))


@pytest.mark.parametrize(("count", "rated"), [(100, True), (99, False)])
def test_by_default_a_factor_needs_as_many_loans_as_a_cell(count, rated):
    cohort = pl.concat([alike(200, 50), alike(count, 40, term_months=480)])
    found = estimate(cohort, min_feature_loans=StressedDefaultSettings().min_feature_loans)
    assert ("long_term" in found.adjustment_factors["feature"]) is rated
    assert ("long_term" in found.default_models["term"]) is rated
