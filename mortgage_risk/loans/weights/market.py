"""Chooses each loan's weight: from control totals, HMDA or the published shares, or else one."""

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.loans.weights.hmda import LENDING
from mortgage_risk.store.tables.weights import MARKET_WEIGHTS
from mortgage_risk.vocabulary import CHANNEL_OF_SEGMENT, CHANNELS

GROUP = list(MARKET_WEIGHTS.key)
_BASES = ("control_totals", "hmda", "published_shares")
_CONTROLS = ("quarter", "segment", "channel", "purpose", "state")
_CELL = ["year", "lending", "segment", "amount_bucket"]


def market_weights(
    counts: pl.DataFrame, totals: pl.DataFrame, hmda: pl.DataFrame, volumes: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A weight for each group of `counts`, and the cells that the weights aim at.

    `counts` has each group's `loans` and those `in_volumes`. `hmda` has the states' cells. The
    published `volumes` serve purchases, in the quarters where all three channels have loans.
    """
    groups = counts.sort(GROUP).with_columns(
        LENDING,
        year=pl.col("quarter").str.head(4).cast(pl.Int32),
        channel=pl.col("segment").replace_strict(CHANNEL_OF_SEGMENT, return_dtype=pl.String),
    )
    distinct = totals.unique(["year", *_CONTROLS, "total"], keep="first", maintain_order=True)
    controlled = _controlled(groups, distinct)
    weights = (
        groups.join(
            controlled.select(*GROUP, "control_totals"), on=GROUP, how="left", nulls_equal=True
        )
        .join(hmda.select(*_CELL, state="area", hmda="weight"), on=[*_CELL, "state"], how="left")
        .join(_published(groups, volumes), on=["quarter", "channel", "purpose"], how="left")
        .with_columns(
            weight=pl.coalesce(*_BASES, 1.0),
            basis=pl.coalesce(
                *(pl.when(pl.col(basis).is_not_null()).then(pl.lit(basis)) for basis in _BASES),
                pl.lit("unweighted"),
            ),
        )
    )
    overridden = controlled.select("year", "lending", "segment").unique()
    from_hmda = hmda.join(overridden, on=overridden.columns, how="anti").with_columns(
        purpose="lending", basis=pl.lit("hmda"), state="area"
    )
    cells = [_control_cells(distinct, controlled), from_hmda]
    return weights, pl.concat(cells, how="diagonal_relaxed")


def with_weights(loans: pl.DataFrame, weights: pl.DataFrame, metros: pl.DataFrame) -> pl.DataFrame:
    """Add `market_weight`, and `metro_weight` from the `metros`' cells where HMDA is the basis."""
    placed = loans.with_columns(LENDING, quarter="origination_quarter")
    in_metro = metros.select(*_CELL, cbsa="area", metro_weight="weight")
    return (
        placed.join(
            weights.select(*GROUP, "basis", market_weight="weight"),
            on=GROUP,
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
        .join(in_metro, on=[*_CELL, "cbsa"], how="left", maintain_order="left")
        .with_columns(
            metro_weight=pl.coalesce(pl.when(basis="hmda").then("metro_weight"), "market_weight")
        )
    )


def _controlled(groups: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    matches = [groups.clear().with_columns(total=pl.lit(0.0), place=pl.lit(""))]
    given = [pl.col(name).is_not_null().alias(f"has_{name}") for name in _CONTROLS]
    for has, rows in totals.group_by(given):
        on = ["year", *(name for name, stated in zip(_CONTROLS, has, strict=True) if stated)]
        matches.append(groups.join(rows.select(*on, "total", "place"), on=on))
    matched = pl.concat(matches).sort(*GROUP, "place")
    for group in matched.filter(pl.struct(GROUP).is_duplicated()).head(2).partition_by(GROUP):
        quarter, segment, purpose = group.select(GROUP[:3]).row(0)
        raise InputError(
            f"{group['place'][1]}: this control total overlaps the one at {group['place'][0]}. "
            f"Both cover {segment} {purpose} loans of {quarter}. Keep one."
        )
    return matched.with_columns(
        control_totals=pl.col("total") / pl.col("loans").sum().over("place")
    )


def _control_cells(totals: pl.DataFrame, controlled: pl.DataFrame) -> pl.DataFrame:
    filled = controlled.group_by("place").agg(
        pl.col("loans").sum(), weight=pl.col("control_totals").first()
    )
    return totals.join(filled, on="place", how="left").with_columns(
        pl.col("loans").fill_null(0),
        target="total",
        basis=pl.lit("control_totals"),
        status=pl.when(pl.col("loans") > 0).then(pl.lit("weighted")).otherwise(pl.lit("empty")),
    )


def _published(groups: pl.DataFrame, volumes: pl.DataFrame) -> pl.DataFrame:
    return (
        groups.filter(pl.col("in_volumes") > 0)
        .group_by("quarter", "channel", "purpose")
        .agg(pl.col("in_volumes").sum())
        .filter(pl.len().over("quarter") == len(CHANNELS))
        .join(volumes, on=["quarter", "channel"])
        .select(
            "quarter",
            "channel",
            "purpose",
            published_shares=pl.col("volume") / pl.col("in_volumes"),
        )
    )
