"""How many loans in the market each loaded loan stands for."""

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.vocabulary import CHANNEL_OF_SEGMENT, CHANNELS

GROUP = ["quarter", "segment", "purpose", "state"]
_CONTROLS = ("quarter", "segment", "channel", "purpose", "state")


def market_weights(
    counts: pl.DataFrame, totals: pl.DataFrame, volumes: pl.DataFrame
) -> pl.DataFrame:
    """A weight for each group of `counts`, which has its `loans` and those `in_volumes`.

    A group takes the user's control `totals` if one covers it. Otherwise purchases take the
    published `volumes` of their channel, in the quarters where all three channels have loans.
    Every other loan counts once.
    """
    groups = counts.sort(GROUP).with_columns(
        year=pl.col("quarter").str.head(4).cast(pl.Int32),
        channel=pl.col("segment").replace_strict(CHANNEL_OF_SEGMENT, return_dtype=pl.String),
    )
    return (
        groups.join(_controlled(groups, totals), on=GROUP, how="left", nulls_equal=True)
        .join(_published(groups, volumes), on=["quarter", "channel", "purpose"], how="left")
        .with_columns(
            weight=pl.coalesce("control_totals", "published_shares", 1.0),
            basis=pl.coalesce(
                *(
                    pl.when(pl.col(basis).is_not_null()).then(pl.lit(basis))
                    for basis in ("control_totals", "published_shares")
                ),
                pl.lit("unweighted"),
            ),
        )
    )


def with_weights(loans: pl.DataFrame, weights: pl.DataFrame) -> pl.DataFrame:
    return loans.join(
        weights.select(*GROUP, "weight"),
        left_on=["origination_quarter", *GROUP[1:]],
        right_on=GROUP,
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )


def _controlled(groups: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    distinct = totals.unique(["year", *_CONTROLS, "total"], keep="first", maintain_order=True)
    matches = [groups.clear().with_columns(total=pl.lit(0.0), place=pl.lit(""))]
    given = [pl.col(name).is_not_null().alias(f"has_{name}") for name in _CONTROLS]
    for has, rows in distinct.group_by(given):
        on = ["year", *(name for name, stated in zip(_CONTROLS, has, strict=True) if stated)]
        matches.append(groups.join(rows.select(*on, "total", "place"), on=on))
    matched = pl.concat(matches).sort(*GROUP, "place")
    for group in matched.filter(pl.struct(GROUP).is_duplicated()).head(2).partition_by(GROUP):
        quarter, segment, purpose = group.select(GROUP[:3]).row(0)
        raise InputError(
            f"{group['place'][1]}: this control total overlaps the one at {group['place'][0]}. "
            f"Both cover {segment} {purpose} loans of {quarter}. Keep one."
        )
    return matched.select(
        *GROUP, control_totals=pl.col("total") / pl.col("loans").sum().over("place")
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
