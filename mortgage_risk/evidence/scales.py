"""Rule 3: a figure's loans are all weighted to the same population, or none is.

Every figure of a year and purpose shares one weight for each loan, so that is where the scale is
chosen. It is the `nation` where totals cover the loans, the `publisher`s' public loans where those
are all that was loaded, and otherwise the loans as `loaded`.
"""

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.vocabulary.codes import CHANNELS

YEAR = ["year", "purpose"]
SEGMENT = [*YEAR, "segment"]

_LOANS, _STANDS = pl.col("loans"), pl.col("stands")


def sample_weight() -> pl.Expr:
    """What scales a sample to its publisher's loans. Beside a tape of unknown volume, it is one."""
    is_known = (pl.col("stands_for") == "publisher") & pl.col("sample_weight").is_not_null()
    comparable = (is_known | ~_STANDS).all().over(SEGMENT)
    return pl.when(_STANDS & comparable).then("sample_weight")


def covers(
    covered: pl.Expr, among: pl.Expr, within: list[str], settings: EvidenceSettings
) -> pl.Expr:
    """Whether nearly all of the loans `among` those of each group are `covered`."""
    part = (_LOANS * (covered & among)).sum().over(within)
    whole = (_LOANS * among).sum().over(within)
    return (part > 0) & (part >= settings.min_weighted_share * whole)


def on_one_scale(groups: pl.DataFrame, settings: EvidenceSettings) -> pl.DataFrame:
    """Add each group of loans' `weight`, `state_weight`, `scale` and `in_market`.

    A group has `loans`, whether it `stands`, its `sample_weight`, and where totals cover it, its
    `national` and its `local` weight.
    """
    national, is_counted = pl.col("national"), ~pl.col("survivors")
    base = pl.col("sample_weight").fill_null(1)
    is_weighted = national.is_not_null()

    def in_segment(values: pl.Expr, which: pl.Expr) -> pl.Expr:
        return (_LOANS * values).filter(which).sum().over(SEGMENT)

    # 1. Totals weight a whole segment or none of it. The few loans that they miss take the mean.
    mean = in_segment(national, is_weighted) / in_segment(base, is_weighted)
    groups = groups.with_columns(
        national=pl.when(_STANDS, covers(is_weighted, _STANDS, SEGMENT, settings)).then(
            pl.coalesce(national, base * mean)
        )
    )
    # 2. The year's scale is the widest that nearly all of its loans, or every channel, can be on.
    has_every_channel = pl.col("channel").filter(is_weighted).n_unique().over(YEAR) == len(CHANNELS)
    groups = groups.with_columns(
        scale=pl.when(covers(is_weighted, is_counted, YEAR, settings) | has_every_channel)
        .then(pl.lit("nation"))
        .when(covers(pl.col("sample_weight").is_not_null(), is_counted, YEAR, settings))
        .then(pl.lit("publisher"))
        .otherwise(pl.lit("loaded"))
    )
    # 3. On a narrower scale a segment keeps the mix that its weights give it, but not their sum.
    best_weight = pl.coalesce(national, base)
    weight_by_scale = {"nation": best_weight, "publisher": base, "loaded": pl.lit(1.0)}
    segment_total = pl.coalesce(
        pl.when(scale=name).then(in_segment(weight, _STANDS))
        for name, weight in weight_by_scale.items()
    )
    unweighted = pl.when(is_counted).then(1.0).otherwise(0.0)
    groups = groups.with_columns(
        weight=pl.when(_STANDS)
        .then(best_weight * (segment_total / in_segment(best_weight, _STANDS)))
        .otherwise(unweighted),
        in_market=is_weighted & (pl.col("scale") == "nation"),
    )
    # 4. A state that has totals of its own uses them, whatever the nation can do.
    has_totals = covers(pl.col("local").is_not_null(), is_counted, [*YEAR, "state"], settings)
    return groups.with_columns(
        state_has_totals=has_totals,
        state_weight=pl.when(has_totals).then(pl.coalesce("local", unweighted)).otherwise("weight"),
    )


def across_years(weight: str = "weight", unweighted: pl.Expr | None = None) -> pl.Expr:
    """The weight for a figure that pools years: none, unless they are all on the same `scale`.

    Rows that are not single loans give their number of loans as `unweighted`.
    """
    is_counted = pl.col(weight) > 0
    is_shared = pl.col("scale").filter(is_counted).n_unique() <= 1
    once = is_counted.cast(pl.Float64) * (1 if unweighted is None else unweighted)
    return pl.when(is_shared).then(weight).otherwise(once).alias(weight)
