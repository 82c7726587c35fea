"""The shipped model's fit: on defaults that have no dates, and on payoffs of which some have."""

import math

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.life import fitting
from mortgage_risk.measures.life.expected import age_at
from mortgage_risk.measures.life.model import LifeModel
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.life.tables import OUTCOMES
from mortgage_risk.measures.life.terms import AGES, TERMS
from mortgage_risk.vocabulary.loan_terms import IS_LONG_TERM

# The odds of default in each band of age, over those of the third year. Outcomes with no dates
# cannot show these. A loan can hardly be 180 days late in its first six months.
FALLING_AGE_CURVE = (0.02, 0.4, 0.85, 1, 1, 1, 0.84, 0.68, 0.52, 0.36, 0.2)
LEVEL_AGE_CURVE = (0.02, 0.4, 0.85, 1, 1, 1, 1, 1, 1, 1, 1)
# The dated payoffs are all of 30-year loans, so they cannot show the effect of a short term.
ASSUMED = {*(("default", age) for age in AGES), ("payoff", "short_term")}
SAMPLED_DEFAULTS, SAMPLED_OTHERS = 40_000, 80_000
_FIRST_GUESSES = (-6.5, -3)  # of the two intercepts


def with_undated_ends(loans: pl.DataFrame, payoffs: pl.DataFrame) -> pl.DataFrame:
    """The loans with a known `defaulted_180`, and the ends that `fitting.blocks_of` reads.

    Terms over 30 years are left out: the samples have 172, too few to show their effect.

    `payoffs` gives the `last_month` of some of them, and whether they were `paid_off` then. A
    defaulted loan's is not used: it says when the loan left, which may be years after it defaulted.
    """
    defaulted, last = pl.col("defaulted_180"), pl.col("last_month")
    is_dated = last.is_not_null() & ~defaulted
    flagged = (age_at("observed_through") + 1) // 3
    in_file = age_at("file_end") // 3  # whole quarters, and not the last one of the term
    in_file = pl.min_horizontal(in_file, (pl.col("term_months") - 1) // 3)
    ended_in = ((age_at("last_month") + 2) // 3).clip(1)
    is_payoff = is_dated & pl.col("paid_off") & (ended_in <= in_file)
    quarters = (
        pl.when(is_payoff)
        .then(ended_in)
        .when(is_dated)
        .then(pl.min_horizontal(age_at("last_month") // 3, in_file))
        .otherwise(flagged)
    )
    return (
        loans.drop_nulls(["defaulted_180", "observed_through", "ltv"])
        .filter(IS_LONG_TERM.not_())
        .join(payoffs.with_columns(file_end=last.max()), on="loan_id", how="left")
        .with_columns(
            defaulted=defaulted,
            quarters=quarters,
            # The payoffs run on after the flags of default end.
            default_from=pl.when(defaulted).then(0).when(~is_payoff).then(flagged),
            payoff_from=pl.when(is_payoff).then(quarters - 1).when(~is_dated & ~defaulted).then(0),
            may_outlast=~defaulted & ~is_payoff,
        )
    )


def assumptions(age_curve: tuple[float, ...] = FALLING_AGE_CURVE) -> Floats:
    """The prior: the assumed effect of age on default, and no effect of anything else."""
    prior = np.zeros((len(OUTCOMES), len(TERMS)))
    prior[:, TERMS.index("intercept")] = _FIRST_GUESSES
    prior[OUTCOMES.index("default"), -len(AGES) :] = [math.log(odds) for odds in age_curve]
    return prior


def fit_undated(
    loans: pl.DataFrame, paths: Paths, age_curve: tuple[float, ...] = FALLING_AGE_CURVE
) -> LifeModel:
    """The model of loans `with_undated_ends`."""
    sample = fitting.sampled(loans.lazy(), SAMPLED_DEFAULTS, SAMPLED_OTHERS)
    traits = fitting.described_traits(sample, paths, EvidenceSettings(), {})
    blocks, held = fitting.blocks_of(sample, paths, traits), ASSUMED | fitting.unvarying(traits)
    estimate = fitting.fit(blocks, assumptions(age_curve), held)
    return LifeModel(
        fitting.coefficient_rows(estimate, traits, dict.fromkeys(ASSUMED, "assumed")),
        fitting.cohort_rows(loans.lazy(), shipped=True),
    )
