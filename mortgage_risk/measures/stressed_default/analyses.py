"""Section 4: market shares, risk factors, imputed shares and rate spreads."""

from itertools import pairwise

import polars as pl

from mortgage_risk.measures import rubin
from mortgage_risk.measures.aggregates import KINDS_OF_WEIGHT, ratio, with_total
from mortgage_risk.settings import AnalysisSettings

ANALYZED = ("ltv", "jumbo", "interest_rate", "mortgage_insurance")  # besides what rating needs
_SERIES = ["year", "segment", "purpose"]
_RATES = ("stressed_default_rate", "rate_without_risky_features")
_AMORTIZATION = ("interest_only", "negative_amortization", "balloon")
_IS_PRIVATE = pl.col("segment").is_in(["pls", "portfolio"])


def market_shares(weights: pl.DataFrame) -> pl.DataFrame:
    """Figure 2."""
    weighted = pl.col("weighted_loans")
    return (
        weights.group_by("purpose", "segment", year=pl.col("quarter").str.head(4).cast(pl.Int32))
        .agg(
            pl.col("loans").sum(),
            weighted_loans=(pl.col("loans") * pl.col("weight")).sum(),
            weights=KINDS_OF_WEIGHT,
        )
        .sort(_SERIES)
        .with_columns(share=ratio(weighted, weighted.sum().over("year", "purpose")))
    )


def imputed_shares(loans: pl.DataFrame) -> pl.DataFrame:
    """Table 1 and Figure 1, from the loans as reported."""
    names = ("credit_score", "dti", "documentation", "occupancy")
    missing = {name: pl.col(name).is_null() for name in names}
    missing["amortization"] = pl.any_horizontal(pl.col(_AMORTIZATION).is_null())
    weight = pl.col("weight")
    return pl.concat(
        with_total(loans.select(*_SERIES, weight, missing=blank), "segment")
        .group_by(_SERIES)
        .agg(
            variable=pl.lit(name),
            loans=pl.len(),
            share=pl.col("missing").mean(),
            weighted_share=ratio(weight.filter("missing").sum(), weight.sum()),
        )
        for name, blank in missing.items()
    )


def sum_risk_factors(rated: pl.DataFrame, settings: AnalysisSettings) -> pl.DataFrame:
    """Sums over completed loans that have their two rates. Batches can be stacked."""
    low_score = pl.col("credit_score") < settings.low_score
    values = {
        **{name: pl.col(name) for name in ("credit_score", "cltv", "dti", *_RATES)},
        "low_score_share": low_score,
        "low_documentation_share": pl.col("documentation") == "low",
        "less_amortization_share": pl.any_horizontal(_AMORTIZATION),
        "adjustable_share": pl.col("rate_type") == "adjustable",
        "investor_share": pl.col("occupancy") == "investor",
        "short_term_share": pl.col("term_months") <= 240,
        "piggyback_share": pl.col("cltv") - pl.col("ltv") >= settings.piggyback_gap,
    }
    key = [*_SERIES, "size", "score_group", "imputation"]
    sizes = {True: "jumbo", False: "private_conforming"}
    return (
        rated.select(
            *_SERIES,
            "imputation",
            "weight",
            size=pl.when(_IS_PRIVATE).then(pl.col("jumbo").replace_strict(sizes, default=None)),
            score_group=low_score.replace_strict({True: "low", False: "higher"}, default=None),
            **{name: value.cast(pl.Float64) for name, value in values.items()},
        )
        .group_by(key, maintain_order=True)
        .agg(
            pl.struct(part.alias(label) for label, part in rubin.sums(pl.col(name)).items()).alias(
                name
            )
            for name in values
        )
        .unpivot(index=key)
        .unnest("value")
    )


def risk_factors(sums: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """Figures 4 to 10, 12 and 13, and the conforming and jumbo panels of Figure 3."""
    key = [*_SERIES, "score_group", "variable"]
    by_size = sums.drop_nulls("size").with_columns(segment="size")
    groups = pl.concat([with_total(sums, "segment"), by_size])
    draws = (
        with_total(groups, "score_group")
        .drop_nulls("score_group")
        .group_by(*key, "imputation")
        .agg(pl.col("loans", "^w.*$").sum())
        .filter(pl.col("w") > 0)
        .with_columns(**rubin.mean_of_sums())
        .sort(*key, "imputation")
    )
    # An interval for a rate would leave out the tables' own error.
    has_interval = ~pl.col("variable").is_in(_RATES)
    is_share = pl.col("variable").str.ends_with("_share")
    return (
        rubin.pooled_interval(draws, key, confidence)
        .join(draws.group_by(key).agg(pl.col("loans").mean()), on=key)
        .with_columns(
            low=pl.when(has_interval).then("low"),
            high=pl.when(is_share).then(pl.col("high").clip(0, 1)).when(has_interval).then("high"),
        )
    )


def sum_spreads(rated: pl.DataFrame, settings: AnalysisSettings) -> pl.DataFrame:
    """Sums of note rates by tier, on the loans whose lender bears all of the risk."""
    percent, ends = 100 * pl.col("stressed_default_rate"), settings.risk_tiers
    tier = pl.coalesce(
        *(
            pl.when(percent <= high).then(pl.lit(f"{low}-{high}"))
            for low, high in pairwise([0, *ends])
        ),
        pl.lit(f">{ends[-1]}"),
    )
    # Where a source does not say, a loan above 80% of value is taken as insured.
    insured = pl.coalesce("mortgage_insurance", pl.col("ltv") > 80)
    return (
        rated.drop_nulls(["stressed_default_rate", "interest_rate"])
        .filter(
            _IS_PRIVATE, ~insured, pl.col("term_months").is_between(241, 360), rate_type="fixed"
        )
        .group_by(*_SERIES, "imputation", risk_tier=tier, maintain_order=True)
        .agg(**rubin.sums(pl.col("interest_rate")))
    )


def rate_spreads(sums: pl.DataFrame, imputations: int) -> pl.DataFrame:
    """Figure 11."""
    rate, draw = pl.col("interest_rate"), [*_SERIES, "imputation"]
    lowest = rate.filter(pl.col("risk_tier").str.starts_with("0-")).first().over(draw)
    return (
        sums.group_by(*draw, "risk_tier")
        .agg(pl.col("loans").sum(), interest_rate=ratio(pl.col("wx").sum(), pl.col("w").sum()))
        .sort(*draw, "risk_tier")
        .with_columns(spread=rate - lowest)
        .group_by(*_SERIES, "risk_tier")
        .agg(pl.col("loans").sum() / imputations, pl.col("interest_rate", "spread").mean())
    )
