"""Section 4: market shares, risk factors, imputed shares and rate spreads."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import with_rate_scopes
from mortgage_risk.loans.tables import RISK_FACTORS
from mortgage_risk.measures import rubin
from mortgage_risk.measures.aggregates import KINDS_OF_WEIGHT, ratio, with_total
from mortgage_risk.measures.stressed_default.analysis_sums import AMORTIZATION, risk_tiers
from mortgage_risk.measures.stressed_default.analysis_tables import (
    IMPUTED_SHARES,
    MARKET_SHARES,
    RATE_SPREADS,
    RATE_VARIABLES,
    RISK_FACTOR_SERIES,
    SHARE_VARIABLES,
)
from mortgage_risk.measures.stressed_default.settings import AnalysisSettings
from mortgage_risk.store.rows import Rows, by_year
from mortgage_risk.vocabulary.codes import SEGMENT_SERIES
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR

_SERIES = ["year", "segment", "purpose"]
_SIZES = {"jumbo": Subset.JUMBO.value, "private_conforming": Subset.CONFORMING.value}


def analyze_years(
    loans: pl.LazyFrame,
    risk_factor_sums: pl.DataFrame,
    spread_sums: pl.DataFrame,
    source_weights: pl.DataFrame,
    scopes: pl.DataFrame,
    rate_scopes: pl.DataFrame,
    copies: int,
    confidence: float,
    settings: AnalysisSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """Some years' rows of each of the section's series."""
    scopes = with_rate_scopes(scopes, rate_scopes)
    factors = risk_factors(risk_factor_sums, confidence)
    year = pl.col("origination_date").dt.year().alias("year")
    reported = loans.select(year, "segment", "purpose", "weight", *RISK_FACTORS)
    yield from by_year(RISK_FACTOR_SERIES, supported_factors(factors, scopes, evidence))
    yield from by_year(MARKET_SHARES, market_shares(source_weights, scopes, evidence))
    yield from by_year(IMPUTED_SHARES, imputed_shares(reported))
    lowest_tier = risk_tiers(settings)[0]
    yield from by_year(
        RATE_SPREADS, rate_spreads(spread_sums, lowest_tier, copies, scopes, evidence)
    )


def market_shares(
    weights: pl.DataFrame, scopes: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """Figure 2. A share is of all the loans loaded, so it makes their claim."""
    loans, weight, market = pl.col("loans"), pl.col("weight"), ("year", "purpose")
    weighted, squares = pl.col("weighted_loans"), pl.col("squares")
    shares = (
        weights.group_by("purpose", "segment", QUARTER_YEAR)
        .agg(
            loans.sum(),
            weighted_loans=(loans * weight).sum(),
            squares=(loans * weight**2).sum(),
            weights=KINDS_OF_WEIGHT,
        )
        .sort(_SERIES)
        .with_columns(
            share=ratio(weighted, weighted.sum().over(market)),
            effective_loans=figures.effective_loans(weighted.sum(), squares.sum()).over(market),
        )
    )
    return figures.withholding(
        figures.with_scope(shares, scopes, "year", pl.lit("all")),
        ["share"],
        figures.UNSUPPORTED,
        figures.too_few(settings.min_effective_loans),
    )


def imputed_shares(loans: pl.LazyFrame) -> pl.DataFrame:
    """Table 1 and Figure 1, from the loans as reported."""
    names = ("credit_score", "dti", "documentation", "occupancy")
    missing = {name: pl.col(name).is_null() for name in names}
    missing["amortization"] = pl.any_horizontal(pl.col(AMORTIZATION).is_null())
    # Counted by weight first, since a count does not depend on the order of the loans.
    alike = (
        loans.select(*_SERIES, "weight", **missing)
        .group_by(pl.all())
        .len("loans")
        .collect()
        .sort(pl.all())
    )
    count, weight = pl.col("loans").cast(pl.Int64), pl.col("weight")
    sums = alike.group_by(*_SERIES, *missing, maintain_order=True).agg(
        count.sum(), weight=(count * weight).sum()
    )
    return (
        with_total(sums, "segment")
        .unpivot(list(missing), index=[*_SERIES, "loans", "weight"], value_name="missing")
        .group_by(*_SERIES, "variable")
        .agg(
            count.sum(),
            share=count.filter("missing").sum() / count.sum(),
            weighted_share=ratio(weight.filter("missing").sum(), weight.sum()),
        )
    )


def risk_factors(sums: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """Figures 4 to 10, 12 and 13, and the conforming and jumbo panels of Figure 3."""
    key = [*_SERIES, "score_group", "variable"]
    by_size = sums.drop_nulls("size").with_columns(segment="size")
    groups = pl.concat([figures.in_groups(sums, SEGMENT_SERIES), by_size])
    totals = (
        with_total(groups, "score_group")
        .drop_nulls("score_group")
        .group_by(*key, "imputation")
        .agg(pl.col(rubin.SUMS).sum())
        .sort(*key, "imputation")
    )
    weight = pl.col("w")
    draws = totals.filter(weight > 0).with_columns(**rubin.mean_of_sums())
    # An interval for a rate would leave out the tables' own error.
    has_interval = ~pl.col("variable").is_in(RATE_VARIABLES)
    is_share = pl.col("variable").is_in(SHARE_VARIABLES)
    return (
        totals.group_by(key)
        .agg(pl.col("loans", "w", "ww").mean())
        .join(rubin.pooled_interval(draws, key, confidence), on=key, how="left")
        .with_columns(
            effective_loans=figures.effective_loans(weight, pl.col("ww")),
            # Some variables, such as the term, are known of every loan.
            known_share=ratio(weight, weight.max().over(*_SERIES, "score_group")),
            low=pl.when(has_interval).then("low"),
            high=pl.when(is_share).then(pl.col("high").clip(0, 1)).when(has_interval).then("high"),
        )
    )


def supported_factors(
    factors: pl.DataFrame, scopes: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """The rows of `risk_factors` with their scope, and only the means that their data supports."""
    variable, share = pl.col("variable"), pl.col("known_share")
    segments = pl.col("segment").replace(dict.fromkeys(_SIZES, "pp"))
    is_rate = variable.is_in(RATE_VARIABLES)
    scoped = figures.with_scope(factors, scopes, "year", segments).with_columns(
        figures.rescoped(
            loan_size=pl.col("segment").replace_strict(_SIZES, default=None),
            only=figures.narrowed(share, Subset.WITH_VALUE, settings),
            **{name: pl.when(is_rate).then(field) for name, field in figures.RATING.items()},
        )
    )
    needs_score = variable.is_in(["credit_score", "low_score_share"]) | (
        pl.col("score_group") != "all"
    )
    no_pre_crisis_scores = (
        "most of its loans are not later than pre-crisis vintages of the same loans: see "
        "`pre_crisis_scores`"
    )
    rated_share = (
        share.filter(variable == "stressed_default_rate").first().over(*_SERIES, "score_group")
    )
    return figures.withholding(
        scoped,
        ("value", "low", "high"),
        figures.UNSUPPORTED,
        pl.when(needs_score).then(figures.NO_SCORE_DONORS),
        pl.when(variable == "dti").then(figures.NO_DTI_DONORS),
        pl.when(is_rate).then(figures.rate_reasons(rated_share, settings)),
        pl.when(variable == "rate_with_pre_crisis_scores").then(
            figures.too_little_scored(share, no_pre_crisis_scores, settings)
        ),
        figures.too_little_scored(share, "most of its loans do not report it: add it", settings),
        figures.short_of_market(share, "segment", settings),
        figures.too_few(settings.min_effective_loans),
    )


def rate_spreads(
    sums: pl.DataFrame,
    lowest_tier: str,
    imputations: int,
    scopes: pl.DataFrame,
    settings: EvidenceSettings,
) -> pl.DataFrame:
    """Figure 11. Note rates vary little, so a tier needs only as many loans as an area."""
    rate, draw = pl.col("interest_rate"), [*_SERIES, "imputation"]
    weight, is_lowest = pl.col("w").sum(), pl.col("risk_tier") == lowest_tier
    tiers = (
        sums.group_by(*draw, "risk_tier")
        .agg(
            pl.col("loans").sum(),
            interest_rate=ratio(pl.col("wx").sum(), weight),
            effective_loans=figures.effective_loans(weight, pl.col("ww").sum()),
        )
        .sort(*draw, "risk_tier")
        .with_columns(spread=rate - rate.filter(is_lowest).first().over(draw))
        .group_by(*_SERIES, "risk_tier")
        .agg(
            pl.col("loans", "effective_loans").sum() / imputations,
            pl.col("interest_rate", "spread").mean(),
        )
    )
    spreads = figures.withholding(
        figures.with_scope(tiers, scopes, "year", "segment"),
        ("interest_rate", "spread"),
        figures.UNSUPPORTED,
        figures.NO_DONORS,
        figures.too_few(settings.min_area_loans),
    )
    has_base = (is_lowest & rate.is_not_null()).any().over(_SERIES)
    no_base = pl.when(~has_base).then(pl.lit("the lowest tier, which is its base, is too small"))
    return figures.withholding(spreads, ["spread"], pl.col("withheld"), no_base)


def jumps(shares: pl.DataFrame, least: float) -> list[str]:
    """A sudden rise in an imputed share suggests that a column has moved or been left out."""
    series, share = ["segment", "purpose", "variable"], pl.col("share")
    years = shares.filter(pl.col("loans") >= 100, pl.col("segment") != "all").sort("year", *series)
    risen = years.with_columns(before=share.shift().over(series)).filter(
        share - pl.col("before") > least
    )
    return [
        f"{variable} is missing for {now:.0%} of {year}'s {segment} {purpose} loans, "
        f"up from {before:.0%}"
        for segment, purpose, variable, year, now, before in risen.select(
            *series, "year", share, "before"
        ).rows()
    ]
