"""The paper's tables of the index and of lending volumes, by period."""

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scales import across_years
from mortgage_risk.evidence.scope import SCOPE_COLUMNS
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.vocabulary.codes import CHANNELS

_PERIOD_ENDS = {
    "earlier": "1997Q4",
    "pre_bubble": "2003Q4",
    "bubble": "2007Q2",
    "crisis": "2009Q2",
    "post_crisis": "2013Q4",
}
_PERIOD = pl.coalesce(
    *(pl.when(pl.col("quarter") <= end).then(pl.lit(name)) for name, end in _PERIOD_ENDS.items()),
    pl.lit("later"),
).alias("period")
_WEIGHT, _RISKY, _VALUE = pl.col("weighted_loans"), pl.col("risky_loans"), pl.col("value")
_SPREAD = {
    "quarters": _VALUE.count(),
    "quarter_min": _VALUE.min(),
    "quarter_mean": _VALUE.mean(),
    "quarter_median": _VALUE.median(),
    "quarter_max": _VALUE.max(),
}


def periods(index: pl.DataFrame, settings: EvidenceSettings) -> pl.DataFrame:
    """Table 1: the index over each period's loans, and its range over the quarters.

    `index` is from `index.with_limits`. A quarter too thin for a figure of its own still counts.
    """
    key = ["period", "channel", "lookup", "scenario"]
    effective, scored = pl.col("effective_loans"), pl.col("scored")
    is_counted = pl.col("stopped").is_null() & ~pl.col("overflow")
    size = pl.when(pl.col("scale").n_unique().over(key) == 1).then(_WEIGHT).otherwise("loans")
    rows = (
        index.sort("quarter")
        .with_columns(_PERIOD, counts=is_counted)
        .filter(pl.col("counts") | ~pl.col("counts").any().over(key))
        .with_columns(scored=size * pl.col("scored_share"))
        .rename({f"{risk}_risk": risk for risk in ("total", "borrower", "product")})
        .unpivot(
            ["total", "borrower", "product"],
            index=[*key, "scored", "effective_loans", *SCOPE_COLUMNS, "stopped"],
            variable_name="risk",
            value_name="mean",
        )
        .with_columns(value=pl.when(effective >= settings.min_effective_loans).then("mean"))
        .group_by(*key, "risk")
        .agg(
            period_risk=ratio((scored * pl.col("mean")).sum(), scored.sum()),
            **(_SPREAD | {"quarters": pl.len()}),
            **figures.one_scope(),
            stopped=pl.coalesce(pl.col("stopped").min(), figures.scopes_differ()),
            effective_loans=figures.effective_loans(
                scored.sum(), ratio(scored**2, effective).sum()
            ),
        )
    )
    values = ["period_risk", "quarter_min", "quarter_median", "quarter_max"]
    return figures.withholding(
        rows, values, pl.col("stopped"), figures.too_few(settings.min_effective_loans)
    )


def volumes(counts: pl.DataFrame, scopes: pl.DataFrame) -> pl.DataFrame:
    """Table A.3: each quarter's loans by channel, and the share that are risky products."""
    return (
        figures.in_groups(counts, (*CHANNELS, "all"), "channel")
        .group_by("quarter", "channel")
        .agg(
            pl.col("loans").sum(),
            _WEIGHT.sum(),
            pl.col("scale").first(),
            risky_loans=_WEIGHT.filter(product="risky").sum(),
        )
        .sort("quarter", "channel")
        .with_columns(
            market_share=_share(_WEIGHT, "quarter"),
            risky_share=ratio(_RISKY, _WEIGHT),
            purpose=pl.lit("purchase"),
        )
        .pipe(figures.with_scope, scopes.drop("scale"), "quarter", pl.lit("all"))
    )


def volume_summary(quarters: pl.DataFrame) -> pl.DataFrame:
    """Table 2: the range of `volumes` over each period's quarters."""
    statistics = ["weighted_loans", "non_risky_loans", "risky_loans", "risky_share"]
    return (
        quarters.with_columns(_PERIOD, non_risky_loans=_WEIGHT - _RISKY)
        .unpivot(statistics, index=["period", "channel", *SCOPE_COLUMNS], variable_name="statistic")
        .group_by("period", "channel", "statistic")
        .agg(**_SPREAD, **figures.one_scope())
    )


def channel_shares(quarters: pl.DataFrame) -> pl.DataFrame:
    """Table 3: each channel's part in a period's loans, risky and not."""
    size = across_years("weighted_loans", unweighted=pl.col("loans")).over("period")
    return (
        quarters.with_columns(_PERIOD)
        .with_columns(size, risky_loans=(size * pl.col("risky_share")).fill_null(0))
        .group_by("period", "channel")
        .agg(_WEIGHT.sum(), _RISKY.sum(), **figures.one_scope())
        .with_columns(
            market_share=_share(_WEIGHT, "period"),
            risky_share=ratio(_RISKY, _WEIGHT),
            share_of_risky=_share(_RISKY, "period"),
            share_of_non_risky=_share(_WEIGHT - _RISKY, "period"),
        )
    )


def _share(loans: pl.Expr, within: str) -> pl.Expr:
    return ratio(loans, loans.filter(channel="all").sum().over(within)).clip(0, 1)
