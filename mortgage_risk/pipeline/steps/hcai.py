"""The Housing Credit Availability Index and its summary tables."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence import fits
from mortgage_risk.evidence.figures import rate_scope
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS, SCOPES
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.kinds import IN_SCOPE
from mortgage_risk.loans.tables import CLEANED_LOANS, IMPUTATIONS
from mortgage_risk.loans.weights.market import with_weights
from mortgage_risk.loans.weights.tables import SOURCE_WEIGHTS
from mortgage_risk.measures.hcai import index, published, summaries, tables
from mortgage_risk.measures.hcai.levels import count_cells
from mortgage_risk.measures.hcai.lookup import estimate_lookup
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.steps.evidence import claims_audit, usable_loans
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import QUARTER_YEAR
from mortgage_risk.store.lake import Part, read, scan


def _plan(inputs: Inputs) -> Iterator[Task]:
    args = (inputs.parts(*INDEX.reads), sorted(inputs.quarters), inputs.settings.hcai)
    yield Task("hcai", _hcai, (*args, inputs.settings.evidence))


def _hcai(
    parts: list[Part], quarters: list[str], settings: HcaiSettings, evidence: EvidenceSettings
) -> Iterator[Output]:
    # The estimated lookup uses its vintages whether or not their quarters were asked for.
    counts, scopes = _counts(usable_loans(parts), parts, settings), read(SCOPES, parts)
    printed = published.hcai_lookup().with_columns(
        lookup=pl.lit("published"), method=pl.lit("published"), loans=None
    )
    estimated = estimate_lookup(counts, settings).with_columns(lookup=pl.lit("estimated"))
    lookups = pl.concat(map(tables.HCAI_LOOKUPS.conform, (printed, estimated)))
    fitted_on = _fitted_on(parts, settings, evidence) if estimated.height else None
    asked = counts.filter(pl.col("quarter").is_in(quarters))
    imputed = pl.concat([asked.clear(), *_imputed_counts(parts, quarters, settings)])

    def by(period: str) -> pl.DataFrame:
        reported, filled = (
            index.hcai(cells, period, lookups, settings) for cells in (asked, imputed)
        )
        rows = index.with_imputed(reported, filled, period)
        limited = index.with_limits(rows, period, scopes, evidence)
        return limited.with_columns(
            rated_on=pl.when(lookup="estimated").then(pl.lit(fitted_on))
        ).with_columns(rate_scope())

    by_quarter, by_year = by("quarter"), by("year")
    volumes = summaries.volumes(asked, scopes)
    yield tables.HCAI, "", index.supported(by_quarter, evidence)
    yield tables.HCAI_BY_YEAR, "", index.supported(by_year, evidence)
    yield tables.HCAI_LOOKUPS, "", lookups
    yield tables.HCAI_PERIODS, "", summaries.periods(by_quarter, evidence)
    yield tables.HCAI_VOLUMES, "", volumes
    yield tables.HCAI_VOLUME_SUMMARY, "", summaries.volume_summary(volumes)
    yield tables.HCAI_CHANNEL_SHARES, "", summaries.channel_shares(volumes)


def _fitted_on(parts: list[Part], settings: HcaiSettings, evidence: EvidenceSettings) -> str:
    """One lookup rates every channel, so its loans are named even if they are national."""
    years = [*settings.normal_years, *settings.stressed_years]
    known = usable_loans(parts).filter(
        IN_SCOPE,
        pl.col("defaulted_90").is_not_null(),
        pl.col("origination_date").dt.year().is_in(years),
    )
    fit = fits.fit_of(known, read(COHORTS, parts), years, evidence)
    return f"lookup from {fit.fitted_on}"


def _counts(loans: pl.LazyFrame, parts: list[Part], settings: HcaiSettings) -> pl.DataFrame:
    weighted = with_weights(loans, read(SOURCE_WEIGHTS, parts), "basis", "scale", "in_market")
    return count_cells(weighted, settings).with_columns(QUARTER_YEAR)


def _imputed_counts(
    parts: list[Part], quarters: list[str], settings: HcaiSettings
) -> Iterator[pl.DataFrame]:
    """With the first imputation. The others would move a mean far less than its own error."""
    for quarter, own in by_key(parts).items():
        if quarter in quarters:
            loans = scan(CLEANED_LOANS, own).filter(purpose="purchase").collect()
            drawn = scan(IMPUTATIONS, own).filter(imputation=1).collect()
            yield _counts(completed(loans, drawn, 1).lazy(), own, settings)


INDEX = Step(
    "hcai",
    "hcai",
    "The index by quarter, channel and scenario, split into borrower and product risk.",
    (CLEANED_LOANS, IMPUTATIONS, COHORTS, SOURCE_WEIGHTS, SCOPES),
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
