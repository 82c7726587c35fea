"""Weights from HMDA, as in Davis et al. (2019), Appendix A.

A cell is a year, an area, a bucket of loan amount, a segment, and purchases or refinances. HMDA
did not tell cash-out refinances from others until 2018, so the two share their cells.
"""

from collections.abc import Sequence

import polars as pl

from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.vocabulary.codes import CONVENTIONAL, GOVERNMENT, PURPOSES, RELIEF, SEGMENTS

PLACE = ["year", "lending", "area", "amount_bucket"]
LENDING = pl.col("purpose").replace(["cash_out", RELIEF], "refinance").alias("lending")
_YEAR = ["year", "lending"]
_PARTIAL_UNTIL, _COMPLETE_FROM = 1996, 2010


def amount_bucket(ends: Sequence[int]) -> pl.Expr:
    amount, lows = pl.col("loan_amount"), [0, *ends]
    return pl.coalesce(
        *(
            pl.when(amount <= end).then(pl.lit(f"{low}-{end}"))
            for low, end in zip(lows, ends, strict=False)
        ),
        pl.when(amount > ends[-1]).then(pl.lit(f">{ends[-1]}")),
    ).alias("amount_bucket")


def count_market(records: pl.LazyFrame, settings: WeightSettings) -> pl.DataFrame:
    """First liens by `kind`: those made, by loan type, and the conventional ones sold."""
    loans = records.filter(
        "home_loan", ~pl.col("junior_lien"), pl.col("purpose").is_in(PURPOSES)
    ).with_columns(LENDING, amount_bucket(settings.amount_buckets))
    made = loans.filter(action=1).with_columns(kind="loan_type")
    # A loan may reach an Enterprise through a reporter that lists it as purchased (note 53).
    sold = loans.filter(pl.col("action").is_in([1, 6]), loan_type=CONVENTIONAL)
    return (
        pl.concat([made, sold.with_columns(kind="purchaser")])
        .drop_nulls(["kind", "amount_bucket"])
        .group_by("year", "lending", "state", "cbsa", "amount_bucket", "kind")
        .len("loans")
        .collect()
    )


def undercount(
    market: pl.DataFrame, loaded: pl.DataFrame, settings: WeightSettings
) -> pl.DataFrame:
    """The share of conventional loans that HMDA reports, by year and purpose (Figure A.1).

    HMDA is taken to miss the same share of all conventional loans as of Enterprise ones. It shows
    a sale only if that is made in the same year, which is allowed for first.
    """
    sold = pl.col("loans").filter(kind="enterprise").sum() / (1 - settings.late_sale_share)
    enterprise = (
        loaded.join(market, on=[*_YEAR, "state"], how="semi")
        .group_by(_YEAR)
        .agg(loaded_loans=pl.col("reported").filter(segment="enterprise").sum())
    )
    hmda, files = pl.col("hmda_loans"), pl.col("loaded_loans").fill_null(0)
    return (
        market.group_by(_YEAR)
        .agg(hmda_loans=sold)
        .join(enterprise, on=_YEAR, how="left")
        .with_columns(
            files,
            purpose="lending",
            reported_share=pl.when(hmda > 0, files > hmda).then(hmda / files).otherwise(1.0),
        )
    )


def weight_cells(
    market: pl.DataFrame, loaded: pl.DataFrame, area: str, settings: WeightSettings
) -> pl.DataFrame:
    """Each cell's `loans`, `target`, `weight` and `status`, with `area` as `state` or `cbsa`.

    `market` is from `count_market`. `loaded` has `loans`, and `reported` before cleaning.
    """
    shares = undercount(market, loaded, settings).select(*_YEAR, "reported_share")
    loaded = loaded.join(market, on=[*_YEAR, "state"], how="semi")
    market, loaded = (side.with_columns(area=area) for side in (market, loaded))
    counts = market.group_by(PLACE).agg(
        pl.col("loans").filter(kind=kind).sum().cast(pl.Float64).alias(f"hmda_{kind}")
        for kind in (CONVENTIONAL, *GOVERNMENT, "enterprise", "pls")
    )
    reported = loaded.group_by(PLACE).agg(
        pl.col("reported").filter(segment=name).sum().alias(name) for name in ("enterprise", "pls")
    )
    targets = (
        counts.join(reported, on=PLACE, how="full", coalesce=True, nulls_equal=True)
        .fill_null(0)
        .join(shares, on=_YEAR)
        .sort(PLACE)
        .with_columns(**_targets(settings))
        .drop_nulls(PLACE)
        .unpivot(SEGMENTS, index=PLACE, variable_name="segment", value_name="target")
    )
    loans, target = pl.col("loans"), pl.col("target")
    return (
        targets.join(
            loaded.drop_nulls(PLACE).group_by(*PLACE, "segment").agg(loans.sum()),
            on=[*PLACE, "segment"],
            how="full",
            coalesce=True,
        )
        .join(market, on=[*_YEAR, "area"], how="semi")
        .with_columns(loans.fill_null(0), target.fill_null(0))
        .filter((loans > 0) | (target > 0))
        .with_columns(
            weight=pl.when(loans > 0).then((target / loans).clip(1)),  # footnote 52
            status=pl.when(loans == 0)
            .then(pl.lit("empty"))
            .when(target < loans)
            .then(pl.lit("held_at_one"))
            .otherwise(pl.lit("weighted")),
        )
    )


def _targets(settings: WeightSettings) -> dict[str, pl.Expr]:
    """The loans that each segment really made in a cell."""

    def yearly(count: pl.Expr) -> pl.Expr:
        return count.sum().over(_YEAR)

    def universe(files: pl.Expr, hmda: pl.Expr) -> pl.Expr:
        """The paper had every loan. Files that have fewer than HMDA are only a sample."""
        return pl.when(yearly(files) >= yearly(hmda)).then(files).otherwise(hmda)

    # 1. HMDA misses some government loans: 7% in 1996, and none from 2010.
    progress = ((pl.col("year") - _PARTIAL_UNTIL) / (_COMPLETE_FROM - _PARTIAL_UNTIL)).clip(0, 1)
    covered = 1 - (1 - settings.early_government_coverage) * (1 - progress)
    # 2. Enterprise and PLS loans are counted from their own files.
    sold = pl.col("hmda_enterprise") / (1 - settings.late_sale_share)
    enterprise = universe(pl.col("enterprise"), sold)
    pls = universe(pl.col("pls"), pl.col("hmda_pls"))
    # 3. Portfolio loans are the conventional ones that remain.
    conventional = pl.col(f"hmda_{CONVENTIONAL}") / pl.col("reported_share")
    portfolio = (conventional - enterprise - pls).clip(0)
    government = {name: pl.col(f"hmda_{name}") / covered for name in GOVERNMENT}
    return {**government, "enterprise": enterprise, "pls": pls, "portfolio": portfolio}
