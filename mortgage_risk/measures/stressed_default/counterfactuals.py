"""Section 4's counterfactuals: loans without risky features, and with pre-crisis credit scores."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.weights.weight_choice import with_weights
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.stressed_default.analysis_tables import MEAN_SCORES, PRE_CRISIS_SCORES
from mortgage_risk.measures.stressed_default.rate_lookup import RateLookup
from mortgage_risk.measures.stressed_default.rating import Rating, rate
from mortgage_risk.store.rows import Rows, by_year

_SERIES = ["year", "segment", "purpose"]


class Counterfactuals(NamedTuple):
    """Each copy's rates, in the order of its baseline rating, and NaN where it has none."""

    rate_without_risky_features: Floats
    rate_with_pre_crisis_scores: Floats


def counterfactual_rates(
    baseline: Rating, tables: RateLookup, shifts: pl.DataFrame
) -> Counterfactuals:
    """The rates that the same `tables` give. `shifts` are the year's `score_shifts`."""
    loans = baseline.copies
    plain = rate(loans, tables, as_if=without_risky_features(loans.cases)).rate
    plain[np.isnan(baseline.rate)] = np.nan
    shifted = np.full(len(plain), np.nan)
    if shifts.height:
        shifted = rate(loans, tables, as_if=with_shifted_scores(loans.cases, shifts)).rate
    return Counterfactuals(plain, shifted)


def without_risky_features(completed: pl.DataFrame) -> pl.DataFrame:
    """The same loans with nothing that the qualified mortgage rule forbids (section 4)."""
    return completed.with_columns(
        documentation=pl.lit("full"),
        interest_only=False,
        negative_amortization=False,
        balloon=False,
        term_months=pl.col("term_months").clip(upper_bound=360),
    )


def with_shifted_scores(completed: pl.DataFrame, shifts: pl.DataFrame) -> pl.DataFrame:
    """The same loans with each score moved by its series' `shift`, or unknown without one."""
    series = completed.select(_SERIES)
    by_series = shifts.select(*_SERIES, "shift").cast(series.schema)
    shift = series.join(by_series, on=_SERIES, how="left", maintain_order="left")["shift"]
    return completed.with_columns((pl.col("credit_score") + shift).round().clip(300, 850))


def means_of_year(cleaned_loans: pl.LazyFrame, source_weights: pl.DataFrame) -> Iterator[Rows]:
    yield Rows(MEAN_SCORES, mean_scores(with_weights(cleaned_loans, source_weights)))


def shifts_by_year(
    means: pl.DataFrame,
    scopes: pl.DataFrame,
    pre_crisis_years: list[int],
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    shifts = score_shifts(means, scopes, pre_crisis_years, evidence)
    yield from by_year(PRE_CRISIS_SCORES, shifts)


def mean_scores(loans: pl.LazyFrame) -> pl.DataFrame:
    """Each year's weighted mean of the reported scores."""
    # Summed by weight first, since a sum of whole scores does not depend on their order.
    score, year = pl.col("credit_score"), pl.col("origination_date").dt.year()
    alike = loans.group_by("segment", "purpose", "weight", year=year).agg(
        score.sum(), scored=score.count()
    )
    weight, scored = pl.col("weight"), pl.col("scored")
    total = (weight * scored).sum()
    return (
        alike.collect()
        .sort(*_SERIES, "weight")
        .group_by(_SERIES)
        .agg(
            credit_score=ratio((weight * score).sum(), total).round(6),
            effective_loans=figures.effective_loans(total, (weight**2 * scored).sum()),
        )
    )


def score_shifts(
    means: pl.DataFrame, scopes: pl.DataFrame, years: list[int], settings: EvidenceSettings
) -> pl.DataFrame:
    """The `shift` that brings each later year's mean score to that of the same loans in `years`."""
    usable = (
        figures.with_scope(means, scopes, "year", "segment")
        .filter(
            pl.coalesce(figures.UNSUPPORTED, figures.NO_SCORE_DONORS).is_null(),
            pl.col("effective_loans") >= settings.min_effective_loans,
        )
        .drop_nulls("credit_score")
        .sort(_SERIES)
    )
    same_loans = ["segment", "purpose", "scope"]
    pre_crisis = (
        usable.filter(pl.col("year").is_in(years))
        .group_by(same_loans)
        .agg(pre_crisis_score=pl.col("credit_score").mean(), vintages=pl.len())
    )
    return (
        usable.filter(pl.col("year") > max(years))
        .join(pre_crisis, on=same_loans)
        .with_columns(shift=pl.col("pre_crisis_score") - pl.col("credit_score"))
    )
