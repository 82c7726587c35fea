"""Simulated loans, and their lives month by month, with a known effect of age."""

from datetime import date

import numpy as np
import polars as pl

LAST_MONTH = date(2019, 12, 1)
# Unlike the shipped curve, this peaks early and then returns.
DEFAULT_BY_YEAR = (0.7, 1.8, 1.0, 0.5, 0.5, 1.0, 1.5, 1.5, 1.5, 1.5)
SCORE_EFFECT = 0.5  # on the log of the chance of default, of 50 points less


def random_loans(count, seed=0, years=(1999, 2012)):
    random = np.random.default_rng(seed)
    ltv = random.uniform(40, 100, count).round()
    return pl.DataFrame(
        {
            "source": "simulated",
            "loan_id": [f"L{number}" for number in range(count)],
            "year": random.integers(years[0], years[1] + 1, count),
            "month": random.integers(1, 13, count),
            "state": random.choice(["NV", "CA", "FL", "OH", "TX", "ND"], count),
            "credit_score": random.uniform(600, 800, count).round(),
            "dti": random.uniform(20, 50, count).round(),
            "ltv": ltv,
            "cltv": ltv,
            "interest_rate": random.uniform(4, 8, count).round(2),
            "loan_amount": random.uniform(80, 400, count).round() * 1000,
            "term_months": random.choice([180, 360], count),
        }
    ).select(pl.exclude("year", "month"), origination_date=pl.date("year", "month", 1))


def with_lives(loans, seed=0, last_month=LAST_MONTH):
    """Adds the dates that a monthly history gives. No part of the life model is used."""
    random, ages = np.random.default_rng(seed), np.arange(1, 180)
    by_age = np.array(DEFAULT_BY_YEAR).take((ages - 1) // 12, mode="clip")
    by_score = np.exp(SCORE_EFFECT * (700 - loans["credit_score"].to_numpy()) / 50)

    def first_month(chances):
        happens = random.random((loans.height, len(ages))) < chances
        return pl.Series(np.where(happens.any(axis=1), happens.argmax(axis=1) + 1, 9999))

    def at_age(months):
        return pl.col("origination_date").dt.offset_by(pl.format("{}mo", months))

    default, payoff = pl.col("default"), pl.col("payoff")
    end = at_age(pl.min_horizontal(default, payoff))
    is_seen = end <= last_month
    return loans.with_columns(
        default=first_month(0.003 * by_score[:, None] * by_age),
        payoff=first_month(0.008).clip(upper_bound=180),
    ).select(
        pl.exclude("default", "payoff"),
        default_month=pl.when(is_seen, default <= payoff).then(end),
        payoff_month=pl.when(is_seen, payoff < default).then(end),
        first_seen=at_age(pl.lit(1)),
        last_seen=pl.min_horizontal(end, pl.lit(last_month)),
        observed_through=pl.lit(last_month),
    )
