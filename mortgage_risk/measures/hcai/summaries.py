"""The paper's tables of the index and of lending volumes, by period."""

import polars as pl

from mortgage_risk.measures.aggregates import ratio, with_total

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


def periods(index: pl.DataFrame) -> pl.DataFrame:
    """Table 1: the index over each period's loans, and its range over the quarters."""
    key = ["period", "channel", "lookup", "scenario"]
    scored = pl.col("scored")
    return (
        index.sort("quarter")
        .with_columns(_PERIOD, scored=_WEIGHT * pl.col("scored_share"))
        .rename({f"{risk}_risk": risk for risk in ("total", "borrower", "product")})
        .unpivot(["total", "borrower", "product"], index=[*key, "scored"], variable_name="risk")
        .group_by(*key, "risk")
        .agg(period_risk=ratio((scored * _VALUE).sum(), scored.sum()), **_SPREAD)
    )


def volumes(counts: pl.DataFrame) -> pl.DataFrame:
    """Table A.3: each quarter's loans by channel, and the share that are risky products."""
    return (
        with_total(counts, "channel")
        .group_by("quarter", "channel")
        .agg(
            pl.col("loans").sum(), _WEIGHT.sum(), risky_loans=_WEIGHT.filter(product="risky").sum()
        )
        .sort("quarter", "channel")
        .with_columns(market_share=_share(_WEIGHT, "quarter"), risky_share=ratio(_RISKY, _WEIGHT))
    )


def volume_summary(quarters: pl.DataFrame) -> pl.DataFrame:
    """Table 2: the range of `volumes` over each period's quarters."""
    statistics = ["weighted_loans", "non_risky_loans", "risky_loans", "risky_share"]
    return (
        quarters.with_columns(_PERIOD, non_risky_loans=_WEIGHT - _RISKY)
        .unpivot(statistics, index=["period", "channel"], variable_name="statistic")
        .group_by("period", "channel", "statistic")
        .agg(**_SPREAD)
    )


def channel_shares(quarters: pl.DataFrame) -> pl.DataFrame:
    """Table 3: each channel's part in a period's loans, risky and not."""
    return (
        quarters.group_by(_PERIOD, "channel")
        .agg(_WEIGHT.sum(), _RISKY.sum())
        .with_columns(
            market_share=_share(_WEIGHT, "period"),
            risky_share=ratio(_RISKY, _WEIGHT),
            share_of_risky=_share(_RISKY, "period"),
            share_of_non_risky=_share(_WEIGHT - _RISKY, "period"),
        )
    )


def _share(loans: pl.Expr, within: str) -> pl.Expr:
    return ratio(loans, loans.filter(channel="all").sum().over(within)).clip(0, 1)
