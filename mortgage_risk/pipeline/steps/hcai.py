"""The Housing Credit Availability Index and its summary tables."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk import published
from mortgage_risk.measures.hcai import summaries
from mortgage_risk.measures.hcai.index import hcai
from mortgage_risk.measures.hcai.levels import count_cells
from mortgage_risk.measures.hcai.lookup import estimate_lookup
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.settings import HcaiSettings
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.tables import hcai as tables
from mortgage_risk.store.tables.loans import CLEANED_LOANS
from mortgage_risk.store.tables.weights import MARKET_WEIGHTS


def _plan(inputs: Inputs) -> Iterator[Task]:
    args = (inputs.parts(*INDEX.reads), sorted(inputs.quarters), inputs.settings.hcai)
    yield Task("hcai", _hcai, args)


def _hcai(parts: list[Part], quarters: list[str], settings: HcaiSettings) -> Iterator[Output]:
    # The estimated lookup uses its vintages whether or not their quarters were asked for.
    counts = count_cells(scan(CLEANED_LOANS, parts), read(MARKET_WEIGHTS, parts), settings)
    printed = published.hcai_lookup().with_columns(
        lookup=pl.lit("published"), method=pl.lit("published"), loans=None
    )
    estimated = estimate_lookup(counts, settings).with_columns(lookup=pl.lit("estimated"))
    lookups = pl.concat(map(tables.HCAI_LOOKUPS.conform, (printed, estimated)))
    asked = counts.filter(pl.col("quarter").is_in(quarters))
    index, volumes = hcai(asked, lookups, settings), summaries.volumes(asked)
    yield tables.HCAI, "", index
    yield tables.HCAI_LOOKUPS, "", lookups
    yield tables.HCAI_PERIODS, "", summaries.periods(index)
    yield tables.HCAI_VOLUMES, "", volumes
    yield tables.HCAI_VOLUME_SUMMARY, "", summaries.volume_summary(volumes)
    yield tables.HCAI_CHANNEL_SHARES, "", summaries.channel_shares(volumes)


INDEX = Step(
    "hcai",
    "hcai",
    "The index by quarter, channel and scenario, split into borrower and product risk.",
    (CLEANED_LOANS, MARKET_WEIGHTS),
    (
        tables.HCAI,
        tables.HCAI_LOOKUPS,
        tables.HCAI_PERIODS,
        tables.HCAI_VOLUMES,
        tables.HCAI_VOLUME_SUMMARY,
        tables.HCAI_CHANNEL_SHARES,
    ),
    _plan,
)
