"""The Housing Credit Availability Index and its summary tables."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk import published
from mortgage_risk.loans.weights.market import with_weights
from mortgage_risk.measures.hcai import index, summaries
from mortgage_risk.measures.hcai.levels import count_cells
from mortgage_risk.measures.hcai.lookup import estimate_lookup
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.steps.evidence import claims_audit, usable_loans
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import QUARTER_YEAR
from mortgage_risk.settings import EvidenceSettings, HcaiSettings
from mortgage_risk.store.lake import Part, read
from mortgage_risk.store.tables import hcai as tables
from mortgage_risk.store.tables.evidence import COHORTS, SCOPES
from mortgage_risk.store.tables.loans import CLEANED_LOANS
from mortgage_risk.store.tables.weights import SOURCE_WEIGHTS


def _plan(inputs: Inputs) -> Iterator[Task]:
    args = (inputs.parts(*INDEX.reads), sorted(inputs.quarters), inputs.settings.hcai)
    yield Task("hcai", _hcai, (*args, inputs.settings.evidence))


def _hcai(
    parts: list[Part], quarters: list[str], settings: HcaiSettings, evidence: EvidenceSettings
) -> Iterator[Output]:
    # The estimated lookup uses its vintages whether or not their quarters were asked for.
    loans = with_weights(
        usable_loans(parts), read(SOURCE_WEIGHTS, parts), "basis", "scale", "in_market"
    )
    counts, scopes = count_cells(loans, settings).with_columns(QUARTER_YEAR), read(SCOPES, parts)
    printed = published.hcai_lookup().with_columns(
        lookup=pl.lit("published"), method=pl.lit("published"), loans=None
    )
    estimated = estimate_lookup(counts, settings).with_columns(lookup=pl.lit("estimated"))
    lookups = pl.concat(map(tables.HCAI_LOOKUPS.conform, (printed, estimated)))
    asked = counts.filter(pl.col("quarter").is_in(quarters))
    by_quarter, by_year = (
        index.with_limits(index.hcai(asked, period, lookups, settings), period, scopes, evidence)
        for period in ("quarter", "year")
    )
    volumes = summaries.volumes(asked, scopes)
    yield tables.HCAI, "", index.supported(by_quarter, evidence)
    yield tables.HCAI_BY_YEAR, "", index.supported(by_year, evidence)
    yield tables.HCAI_LOOKUPS, "", lookups
    yield tables.HCAI_PERIODS, "", summaries.periods(by_quarter, evidence)
    yield tables.HCAI_VOLUMES, "", volumes
    yield tables.HCAI_VOLUME_SUMMARY, "", summaries.volume_summary(volumes)
    yield tables.HCAI_CHANNEL_SHARES, "", summaries.channel_shares(volumes)


INDEX = Step(
    "hcai",
    "hcai",
    "The index by quarter, channel and scenario, split into borrower and product risk.",
    (CLEANED_LOANS, COHORTS, SOURCE_WEIGHTS, SCOPES),
    (
        tables.HCAI,
        tables.HCAI_BY_YEAR,
        tables.HCAI_LOOKUPS,
        tables.HCAI_PERIODS,
        tables.HCAI_VOLUMES,
        tables.HCAI_VOLUME_SUMMARY,
        tables.HCAI_CHANNEL_SHARES,
    ),
    _plan,
    audits=claims_audit(
        (tables.HCAI, "total_risk"),
        (tables.HCAI_BY_YEAR, "total_risk"),
        (tables.HCAI_PERIODS, "period_risk"),
    ),
)
