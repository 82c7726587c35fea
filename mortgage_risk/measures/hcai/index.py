"""The index: the mean of a lookup's default rates over each period's loans."""

from statistics import NormalDist

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.aggregates import KINDS_OF_WEIGHT, ratio
from mortgage_risk.measures.hcai.lookup_cells import AVERAGE, CELL, LEVELS
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.vocabulary.codes import CHANNEL_SERIES

NO_SCORE = "most of its loans have no credit score: add it"
RISKS = (
    "total_risk",
    "total_risk_low",
    "total_risk_high",
    "total_risk_imputed",
    "borrower_risk",
    "product_risk",
)


def cell_risks(lookups: pl.DataFrame, settings: HcaiSettings) -> pl.DataFrame:
    """Each cell's `total` and `borrower` risk by lookup and scenario, where it has them all."""
    rate = pl.col("default_rate")
    # 1. Blend the normal and the stressed experience.
    both = lookups.filter(scenario="normal").join(
        lookups.filter(scenario="stressed"), on=["lookup", *CELL], suffix="_stressed"
    )
    rates = pl.concat(
        both.select(
            "lookup",
            *CELL,
            scenario=pl.lit(scenario),
            total=(1 - chance) * rate + chance * pl.col("default_rate_stressed"),
        )
        for scenario, chance in _chances_of_stress(settings).items()
    )
    # 2. Borrower risk is the rate of the same borrower with a product that is not risky.
    borrower_risks = rates.filter(product="non_risky").drop("product").rename({"total": "borrower"})
    return rates.join(borrower_risks, on=["lookup", "scenario", *LEVELS])


def hcai(
    counts: pl.DataFrame, period: str, lookups: pl.DataFrame, settings: HcaiSettings
) -> pl.DataFrame:
    """The index by `period`, channel, lookup and scenario, from `lookup_cells.count_cells`."""
    weight, squares, total = pl.col("weighted_loans"), pl.col("squares"), pl.col("total")
    series = [period, "channel"]
    loans = figures.in_groups(counts, CHANNEL_SERIES, "channel")
    totals = loans.group_by(series).agg(
        pl.col("loans").sum(),
        weight.sum(),
        weights=KINDS_OF_WEIGHT,
        with_score=ratio(weight.filter(pl.col("credit_score") != AVERAGE).sum(), weight.sum()),
    )
    rates = cell_risks(lookups, settings).join(
        _rate_variances(lookups, settings), on=["lookup", "scenario", *CELL]
    )
    # 3. Average over the loans. Product risk is what borrower risk leaves.
    mean = (weight * total).sum() / weight.sum()
    variance = (squares * (total - mean) ** 2 + weight**2 * pl.col("rate_variance")).sum()
    risks = (
        loans.group_by(*series, *CELL, maintain_order=True)
        .agg(weight.sum(), squares.sum())
        .join(rates, on=CELL, maintain_order="left")
        .group_by(*series, "lookup", "scenario")
        .agg(
            scored=weight.sum(),
            total_risk=ratio((weight * total).sum(), weight.sum()),
            borrower_risk=ratio((weight * pl.col("borrower")).sum(), weight.sum()),
            error=ratio(variance.sqrt(), weight.sum()),
            effective_loans=figures.effective_loans(weight.sum(), squares.sum()),
        )
    )
    risk = pl.col("total_risk")
    half_width = NormalDist().inv_cdf((1 + settings.confidence) / 2) * pl.col("error")
    return (
        totals.join(rates.select("lookup", "scenario").unique(), how="cross")
        .join(risks, on=[*series, "lookup", "scenario"], how="left")
        .with_columns(
            pl.col("effective_loans").fill_null(0),
            total_risk_low=(risk - half_width).clip(0),
            total_risk_high=(risk + half_width).clip(0, 1),
            product_risk=risk - pl.col("borrower_risk"),
            scored_share=ratio(pl.col("scored").fill_null(0), weight).clip(0, 1),
        )
    )


def with_imputed(index: pl.DataFrame, imputed: pl.DataFrame, period: str) -> pl.DataFrame:
    """Add the `hcai` of the same loans with `imputed` values, and widen the interval to hold it.

    A margin is the mean of the whole market. It can be far from that of the loans that take it.
    """
    key = [period, "channel", "lookup", "scenario"]
    imputed_risks = imputed.select(
        *key, total_risk_imputed="total_risk", low="total_risk_low", high="total_risk_high"
    )
    return index.join(imputed_risks, on=key, how="left").with_columns(
        pl.min_horizontal("total_risk_low", "low"), pl.max_horizontal("total_risk_high", "high")
    )


def with_limits(
    index: pl.DataFrame,
    period: str,
    scopes: pl.DataFrame,
    settings: EvidenceSettings,
    lookup_from: str | None = None,
) -> pl.DataFrame:
    """Add each row's scope, and as `stopped` any reason to withhold it other than its size.

    `lookup_from` names the loans behind the estimated lookup.
    """
    share = pl.col("scored_share")
    rows = index.with_columns(purpose=pl.lit("purchase"))
    return figures.with_scope(rows, scopes, period, "channel").with_columns(
        figures.rescoped(
            only=figures.narrowed(share, Subset.IN_LOOKUP, settings),
            lookup_from=pl.when(lookup="estimated").then(pl.lit(lookup_from, pl.String)),
        ),
        stopped=pl.coalesce(
            figures.UNSUPPORTED,
            figures.NO_DONORS,
            # The margin that a missing score takes is the whole market's, not these loans'.
            figures.too_little_scored(pl.col("with_score"), NO_SCORE, settings),
            figures.too_little_scored(
                share,
                "the lookup has no rate for most of its loans: use the published one",
                settings,
            ),
            figures.short_of_market(share, "channel", settings),
        ),
    )


def supported(index: pl.DataFrame, settings: EvidenceSettings) -> pl.DataFrame:
    """The rows of `with_limits`, with only the figures that their data supports."""
    return figures.withholding(
        index, RISKS, pl.col("stopped"), figures.too_few(settings.min_effective_loans)
    )


def _chances_of_stress(settings: HcaiSettings) -> dict[str, float]:
    return {"normal": 0.0, "stressed": 1.0, "weighted": settings.stressed_weight}


def _rate_variances(lookups: pl.DataFrame, settings: HcaiSettings) -> pl.DataFrame:
    """Each estimated rate's variance. A logit's rate has that of the smallest observed cell."""
    rate, loans = pl.col("default_rate"), pl.col("loans").clip(settings.min_cell_loans)
    variance = (rate * (1 - rate) / loans).fill_null(0)
    is_stressed = pl.col("scenario") == "stressed"
    return pl.concat(
        lookups.group_by("lookup", *CELL).agg(
            scenario=pl.lit(scenario),
            rate_variance=(
                variance * pl.when(is_stressed).then(chance).otherwise(1 - chance) ** 2
            ).sum(),
        )
        for scenario, chance in _chances_of_stress(settings).items()
    )
