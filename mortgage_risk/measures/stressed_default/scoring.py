"""Section 3: each loan's stressed default rate is its cell's rate times its adjustment factors."""

import polars as pl

from mortgage_risk.loans.tables import RISK_FACTORS
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.stressed_default.cells import CELL, FEATURES, TERMS, TRAITS, in_cells
from mortgage_risk.measures.stressed_default.estimation import Tables
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings

RATED_ON = (
    *("year", "segment", "purpose", "rate_type", "term_months", "cltv", "shock_cltv"),
    *RISK_FACTORS,
)
MODEL = ["table_segment", "purpose", "imputation"]
# Of a rated loan: its features in words, such as `adjustable low_documentation investor`.
PRODUCT = pl.concat_str(
    *(
        pl.when(pl.col(name) == trait.risky).then(pl.lit(trait.term))
        for name, trait in TRAITS.items()
    ),
    *(pl.when(pl.col(feature).is_not_null()).then(pl.lit(feature)) for feature in FEATURES),
    separator=" ",
    ignore_nulls=True,
).replace("", "plain")
FALLBACK_SEGMENT = "enterprise"  # for portfolio loans, and for a segment with no tables (note 27)
_ROUNDING = 1e-12  # the median loan itself belongs to the lower group


def rate_loans(
    completed: pl.DataFrame, tables: Tables, table_set: str, settings: StressedDefaultSettings
) -> pl.DataFrame:
    """Give each copy of each loan its `rate`: null unless every imputation gives it one."""
    keep = ["row", "imputation", "year", "segment", "purpose", "weight"]
    if "in_market" in completed:
        keep.append("in_market")
    loans = _with_estimates(in_cells(completed, table_set, settings, *keep), tables, table_set)
    log_odds = sum(
        (value.cast(pl.Float64) * pl.col(f"{term}_effect") for term, value in TERMS.items()),
        pl.lit(0),
    )
    loans = loans.with_columns(risk=1 / (1 + (-log_odds).exp()))
    adjustment, risk_groups = pl.lit(1.0), {}
    for feature in FEATURES:
        is_high = pl.col("risk") > pl.col(f"{feature}_median") + _ROUNDING
        factor = pl.when(is_high).then(f"{feature}_high").otherwise(f"{feature}_low")
        adjustment *= pl.when(feature).then(factor).otherwise(1.0)
        risk_groups[feature] = pl.when(feature).then(
            pl.when(is_high).then(pl.lit("high")).otherwise(pl.lit("low"))
        )
    rated = loans.select(
        *keep,
        "table_segment",
        *CELL,
        **risk_groups,
        adjustment=adjustment,
        rate=(pl.col("default_rate") * adjustment).clip(upper_bound=1),
    ).collect()
    is_always_rated = pl.col("rate").is_not_null().all().over("row")
    return rated.with_columns(rate=pl.when(is_always_rated).then("rate"))


def _with_estimates(loans: pl.DataFrame, tables: Tables, table_set: str) -> pl.LazyFrame:
    """Join each loan to its cell's rate, and to its tables' coefficients and adjustment factors."""
    cells, factors, models = (
        frame.filter(table_set=table_set).rename({"segment": "table_segment"}).lazy()
        for frame in (tables.cells, tables.factors, tables.models)
    )
    table_segments = models.select("purpose", "table_segment", segment="table_segment").unique()
    rates_by_cell = cells.select(*MODEL, *CELL, "default_rate")
    coefficients = models.group_by(MODEL).agg(
        pl.col("coefficient").filter(pl.col("term") == term).sum().alias(f"{term}_effect")
        for term in TERMS
    )
    adjustments = factors.group_by(MODEL).agg(
        pl.col(column).filter(feature=feature, risk_group=group).first().alias(f"{feature}_{name}")
        for feature in FEATURES
        for name, column, group in (
            ("median", "median_rate", "low"),
            ("low", "factor", "low"),
            ("high", "factor", "high"),
        )
    )
    return (
        loans.lazy()
        .join(table_segments, on=["segment", "purpose"], how="left", maintain_order="left")
        .with_columns(pl.col("table_segment").fill_null(FALLBACK_SEGMENT))
        .join(rates_by_cell, on=[*MODEL, *CELL], how="left", maintain_order="left")
        .join(coefficients, on=MODEL, how="left", maintain_order="left")
        .join(adjustments, on=MODEL, how="left", maintain_order="left")
    )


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
    key = ["year", "segment", "purpose"]
    return completed.join(
        shifts.select(*key, "shift"), on=key, how="left", maintain_order="left"
    ).with_columns((pl.col("credit_score") + pl.col("shift")).round().clip(300, 850))


def mean_rates(rated: pl.DataFrame) -> pl.DataFrame:
    """Each loan's `rate` over the imputations, and the segment whose tables gave it, in order."""
    # A benchmark weights the imputations unequally. This mean keeps the sum of weight times rate.
    rate, weight = pl.col("rate"), pl.col("weight")
    mean = pl.coalesce(
        ratio((weight * rate).sum(), weight.filter(rate.is_not_null()).sum()), rate.mean()
    )
    return (
        rated.group_by("row")
        .agg(mean.alias("rate"), pl.col("table_segment").first())
        .sort("row")
        .select("rate", table_segment=pl.when(pl.col("rate").is_not_null()).then("table_segment"))
    )
