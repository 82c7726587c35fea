"""Chooses each loan's weight: from control totals, HMDA, NMDB or the published shares, or one.

Only the loans of a source that stands for something are weighted. `evidence.scales` then keeps the
weights that put a year's loans on one scale.
"""

from typing import NamedTuple

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.evidence import scales
from mortgage_risk.evidence.cohorts import COHORT, STANDS
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.weights import nmdb
from mortgage_risk.loans.weights.hmda import LENDING
from mortgage_risk.loans.weights.tables import MARKET_WEIGHTS, SOURCE_WEIGHTS
from mortgage_risk.sources.tables import FILE_NMDB
from mortgage_risk.vocabulary.codes import CHANNEL_OF_SEGMENT, CHANNELS, RELIEF
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR

GROUP = list(SOURCE_WEIGHTS.key)
_BASES = ("control_totals", "hmda", "nmdb", "published_shares")
_CONTROLS = ("quarter", "segment", "channel", "purpose", "state")
_CELL = ["year", "lending", "segment", "amount_bucket"]
_NO_STATISTICS = FILE_NMDB.empty()
_SAMPLE_WEIGHT = pl.col("sample_weight").fill_null(1)
SCALED_LOANS = pl.col("loans") * _SAMPLE_WEIGHT


class SourceWeights(NamedTuple):
    weights: pl.DataFrame  # for each group of loans
    cells: pl.DataFrame  # the totals that the weights aim at


def with_standing(counts: pl.DataFrame, cohorts: pl.DataFrame) -> pl.DataFrame:
    """Counts of `loans` summed into groups, with whether each `stands`, and its sample weight."""
    loans, scale = pl.col("loans"), pl.col("sample_weight")
    return (
        counts.group_by(GROUP, maintain_order=True)
        .agg(
            pl.col("loans", "in_volumes").sum(),
            sample_weight=(
                (loans * scale).sum() / loans.filter(scale.is_not_null()).sum()
            ).fill_nan(None),
        )
        .with_columns(
            LENDING,
            year=QUARTER_YEAR,
            channel=pl.col("segment").replace_strict(CHANNEL_OF_SEGMENT, default=None),
        )
        .join(cohorts.select(*COHORT, "stands_for", "survivors"), on=COHORT, maintain_order="left")
        .with_columns(stands=STANDS)
        .with_columns(sample_weight=scales.sample_weight())
    )


def standing_loans(kept: pl.DataFrame, dropped: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """What HMDA's cells count: the `loans` that stand, and those `reported` before cleaning.

    `kept` and `dropped` count `loans` by quarter and metro. Samples are scaled up.
    """
    standing = groups.filter("stands")
    scaled = kept.drop("sample_weight").join(
        standing.select(*GROUP, "sample_weight"), on=GROUP, nulls_equal=True
    )
    by_cohort = standing.group_by(COHORT).agg(pl.col("sample_weight").mean())
    restored = dropped.with_columns(QUARTER_YEAR).join(by_cohort, on=COHORT)
    return pl.concat(
        [
            scaled.with_columns(loans=SCALED_LOANS, reported=SCALED_LOANS),
            restored.with_columns(loans=0.0, reported=SCALED_LOANS),
        ],
        how="diagonal_relaxed",
    ).with_columns(LENDING, QUARTER_YEAR)


def source_weights(
    groups: pl.DataFrame,
    totals: pl.DataFrame,
    hmda: pl.DataFrame,
    volumes: pl.DataFrame,
    settings: EvidenceSettings,
    statistics: pl.DataFrame = _NO_STATISTICS,
) -> SourceWeights:
    """Weight each of the `groups` by the best totals that cover it.

    `groups` are from `with_standing`, and count those `in_volumes`. `hmda` has the states' cells.
    The published `volumes` serve purchases, in the quarters where all three channels stand.
    The `statistics` are the National Mortgage Database's.
    """
    standing = groups.filter("stands").sort(GROUP)
    distinct = totals.unique(["year", *_CONTROLS, "total"], keep="first", maintain_order=True)
    controlled = _with_control_totals(standing, distinct)
    loaded = standing.group_by("year", "segment", *nmdb.CELL).agg(SCALED_LOANS.sum())
    by_nmdb = nmdb.weights_by_cell(loaded, statistics, settings)
    candidates = _candidate_weights(standing, controlled, hmda, by_nmdb, volumes, settings)
    with_candidates = groups.join(candidates, on=GROUP, how="left", nulls_equal=True).sort(GROUP)
    basis = pl.col("basis")
    weights = scales.on_one_scale(with_candidates, settings).with_columns(
        registered=pl.col("registered").fill_null(False) & pl.col("state_has_totals"),
        basis=pl.when(pl.col("national").is_not_null())
        .then(pl.coalesce(basis, basis.min().over(scales.SEGMENT)))
        .when(pl.col("sample_weight") > 1)
        .then(pl.lit("sample"))
        .otherwise(pl.lit("unweighted")),
    )
    overridden = controlled.select("year", "lending", "segment").unique()
    from_hmda = hmda.join(overridden, on=overridden.columns, how="anti").with_columns(
        purpose="lending", basis=pl.lit("hmda"), state="area"
    )
    cells = [_control_cells(distinct, controlled), from_hmda]
    return SourceWeights(weights, pl.concat(cells, how="diagonal_relaxed"))


def _candidate_weights(
    standing: pl.DataFrame,
    controlled: pl.DataFrame,
    hmda: pl.DataFrame,
    by_nmdb: pl.DataFrame,
    volumes: pl.DataFrame,
    settings: EvidenceSettings,
) -> pl.DataFrame:
    """Each group's `national` weight with its `basis`, and its `local` one for its state."""
    local = pl.coalesce("control_totals", "hmda")
    has_total = scales.covers(
        pl.col("control_totals").is_not_null(), pl.col("stands"), scales.SEGMENT, settings
    )
    return (
        standing.join(
            controlled.select(*GROUP, "control_totals"), on=GROUP, how="left", nulls_equal=True
        )
        .join(hmda.select(*_CELL, state="area", hmda="weight"), on=[*_CELL, "state"], how="left")
        .join(by_nmdb, on=nmdb.CELL, how="left")
        .join(_by_volumes(standing, volumes), on=["quarter", "channel", "purpose"], how="left")
        .with_columns(has_total=has_total)
        .with_columns(
            # A channel's volume would count again the segments that have totals of their own.
            pl.when(~pl.col("has_total").any().over(*scales.YEAR, "channel")).then(
                pl.col("nmdb", "published_shares")
            ),
            local=local * _SAMPLE_WEIGHT,
            registered=pl.col("control_totals").is_null() & pl.col("hmda").is_not_null(),
            # The registers of a few states would make those states most of the nation.
            hmda=pl.when(
                scales.covers(local.is_not_null(), pl.col("stands"), scales.YEAR, settings)
            ).then("hmda"),
        )
        .select(
            *GROUP,
            "local",
            "registered",
            national=pl.coalesce(_BASES) * _SAMPLE_WEIGHT,
            basis=pl.coalesce(pl.when(pl.col(b).is_not_null()).then(pl.lit(b)) for b in _BASES),
        )
    )


def across_sources(weights: pl.DataFrame) -> pl.DataFrame:
    """The weights of the sources together, with the basis of the one that weighs most."""
    weighted = pl.col("loans") * pl.col("weight")
    return weights.group_by(MARKET_WEIGHTS.key, maintain_order=True).agg(
        pl.col("loans").sum(),
        pl.col("basis", "scale").get(weighted.arg_max()),
        weight=weighted.sum() / pl.col("loans").sum(),
    )


def whole_metros(
    cells: pl.DataFrame, standing: pl.DataFrame, registers: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """The `cells` of the metro areas whose loans are nearly all in the states of `registers`."""
    states = registers.select("year", "state", registered=True).unique()
    placed = standing.drop_nulls("cbsa").join(states, on=["year", "state"], how="left")
    registered = pl.col("registered").is_not_null()
    whole = placed.filter(scales.covers(registered, pl.lit(True), ["year", "cbsa"], settings))
    return cells.join(whole.select("year", area="cbsa"), on=["year", "area"], how="semi")


def with_weights(loans: pl.LazyFrame, weights: pl.DataFrame, *columns: str) -> pl.LazyFrame:
    """Add each cleaned loan's `quarter`, its `weight`, and any other `columns` of the weights."""
    return loans.with_columns(quarter="origination_quarter").join(
        weights.lazy().select(*GROUP, "weight", *columns),
        on=GROUP,
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )


def with_local_weights(
    loans: pl.DataFrame, weights: pl.DataFrame, metros: pl.DataFrame
) -> pl.DataFrame:
    """Add `market_weight`, `state_weight`, and `metro_weight` from the `metros`' cells."""
    columns = ("in_market", "state_weight", "registered", "sample_weight")
    in_metro = metros.lazy().select(*_CELL, cbsa="area", metro_weight="weight")
    by_register = pl.when("registered").then(pl.col("metro_weight") * _SAMPLE_WEIGHT)
    return (
        with_weights(loans.lazy().drop("sample_weight"), weights, *columns)
        .rename({"weight": "market_weight"})
        .with_columns(LENDING)
        .join(in_metro, on=[*_CELL, "cbsa"], how="left", maintain_order="left")
        .with_columns(metro_weight=pl.coalesce(by_register, "market_weight"))
        .collect()
    )


def _with_control_totals(groups: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """Each group's total, if it has one. A total of refinances includes relief refinances."""
    groups = groups.with_columns(total_purpose=pl.col("purpose").replace(RELIEF, "refinance"))
    matches = [groups.clear().with_columns(total=pl.lit(0.0), place=pl.lit(""))]
    given = [pl.col(name).is_not_null().alias(f"has_{name}") for name in _CONTROLS]
    for is_given, alike in totals.group_by(given):
        stated = [name for name, has in zip(_CONTROLS, is_given, strict=True) if has]
        keys = ["year", *("total_purpose" if name == "purpose" else name for name in stated)]
        renamed = alike.rename({"purpose": "total_purpose"})
        matches.append(groups.join(renamed.select(*keys, "total", "place"), on=keys))
    matched = pl.concat(matches).sort(*GROUP, "place")
    overlaps = matched.filter(pl.struct(GROUP).is_duplicated())
    if overlaps.height:
        first, second = overlaps["place"].head(2)
        quarter, segment, purpose = overlaps.select(GROUP[:3]).row(0)
        raise InputError(
            f"{second}: this control total overlaps the one at {first}. "
            f"Both cover {segment} {purpose} loans of {quarter}. Keep one."
        )
    return matched.with_columns(control_totals=pl.col("total") / SCALED_LOANS.sum().over("place"))


def _control_cells(totals: pl.DataFrame, controlled: pl.DataFrame) -> pl.DataFrame:
    loaded = controlled.group_by("place").agg(
        loans=SCALED_LOANS.sum().round(), weight=pl.col("control_totals").first()
    )
    return totals.join(loaded, on="place", how="left").with_columns(
        pl.col("loans").fill_null(0),
        target="total",
        basis=pl.lit("control_totals"),
        status=pl.when(pl.col("loans") > 0).then(pl.lit("weighted")).otherwise(pl.lit("empty")),
    )


def _by_volumes(groups: pl.DataFrame, volumes: pl.DataFrame) -> pl.DataFrame:
    return (
        groups.filter(pl.col("in_volumes") > 0)
        .group_by("quarter", "channel", "purpose")
        .agg((pl.col("in_volumes") * _SAMPLE_WEIGHT).sum())
        .filter(pl.len().over("quarter") == len(CHANNELS))
        .join(volumes, on=["quarter", "channel"])
        .select(
            "quarter",
            "channel",
            "purpose",
            published_shares=pl.col("volume") / pl.col("in_volumes"),
        )
    )
