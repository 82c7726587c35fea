"""The default tables, and the national and local series that are averaged from the loans."""

from collections.abc import Iterator
from dataclasses import asdict

import polars as pl

from mortgage_risk.evidence import fits
from mortgage_risk.evidence.cohorts import with_cohorts
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS, RATE_SCOPES, SCOPES, TABLE_FITS
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.tables import CLEANED_LOANS, IMPUTATIONS
from mortgage_risk.loans.weights.market import with_weights
from mortgage_risk.loans.weights.tables import SOURCE_WEIGHTS
from mortgage_risk.measures.stressed_default import local, series, tables, vintages
from mortgage_risk.measures.stressed_default.analysis_tables import LOCAL_QUINTILES
from mortgage_risk.measures.stressed_default.estimation import (
    Tables,
    cohort_counts,
    estimate_tables,
    pooled,
)
from mortgage_risk.measures.stressed_default.scoring import RATED_ON
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.steps.evidence import claims_audit, rated_scopes, usable_loans
from mortgage_risk.pipeline.steps.shocks import SHOCK_TABLES, shocked
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import quarters_of
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.vocabulary import PURPOSES, SEGMENTS

TABLE_SETS = ("baseline", "shock")
DRAWS = (tables.CELL_DRAWS, tables.FACTOR_DRAWS, tables.MODEL_DRAWS)
SUMS = (tables.RATE_SUMS, tables.CELL_EXPOSURES, tables.FACTOR_EXPOSURES)
_POOLED = (tables.DEFAULT_TABLES, tables.ADJUSTMENT_FACTORS, tables.DEFAULT_MODELS)


def read_tables(parts: list[Part], *without: str) -> Tables:
    return Tables(*(scan(table, parts).drop(without, strict=False).collect() for table in DRAWS))


def _plan_tables(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings.stressed_default
    cohort = [quarter for year in settings.cohort_years for quarter in quarters_of(year)]
    parts = inputs.parts(CLEANED_LOANS, IMPUTATIONS, keys=cohort)
    loaded = scan(CLEANED_LOANS, parts).select("segment", "purpose").unique().collect().rows()
    shared = inputs.parts(*SHOCK_TABLES) + inputs.parts(COHORTS, keys={q[:4] for q in cohort})
    # Portfolio loans use the Enterprise tables, as in the paper.
    for segment in (segment for segment in SEGMENTS if segment != "portfolio"):
        for purpose in (purpose for purpose in PURPOSES if (segment, purpose) in loaded):
            for table_set in TABLE_SETS:
                names = (table_set, segment, purpose)
                chosen = (
                    inputs.settings.imputation.imputations,
                    settings,
                    inputs.settings.evidence,
                )
                yield Task(" ".join(names), _tables, (*names, parts, shared, *chosen))


def _tables(
    table_set: str,
    segment: str,
    purpose: str,
    parts: list[Part],
    shared: list[Part],
    copies: int,
    settings: StressedDefaultSettings,
    evidence: EvidenceSettings,
) -> Iterator[Output]:
    counts = []
    for quarter in by_key(parts).values():
        loans = usable_loans(quarter + shared).filter(segment=segment, purpose=purpose).collect()
        needed = shocked(loans, shared).select("source", "loan_id", "defaulted_180", *RATED_ON)
        drawn = scan(IMPUTATIONS, quarter).join(needed.lazy(), on=["source", "loan_id"], how="semi")
        counts.append(
            cohort_counts(completed(needed, drawn.collect(), copies), table_set, settings)
        )
    if estimated := estimate_tables(pl.concat(counts), table_set, settings):
        named = estimated.named(table_set, segment, purpose)
        frames = (named.cells, named.factors, named.models)
        for draws, by_imputation, table in zip(frames, DRAWS, _POOLED, strict=True):
            yield by_imputation, "", draws
            yield table, "", pooled(draws, table)
        if table_set == "baseline":
            key = {"segment": segment, "purpose": purpose}
            known = usable_loans(parts + shared).filter(**key).drop_nulls("defaulted_180")
            fit = fits.fit_of(known, read(COHORTS, shared), settings.cohort_years, evidence)
            yield TABLE_FITS, "", pl.DataFrame([key | asdict(fit)])


def _plan_series(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings
    for year, quarters in inputs.years(SOURCE_WEIGHTS).items():
        parts = inputs.parts(*SUMS, SOURCE_WEIGHTS, SCOPES, keys=[year, *quarters])
        args = (parts + inputs.parts(*DRAWS, TABLE_FITS), settings.stressed_default.confidence)
        yield Task(year, _series, (year, *args, settings.evidence))


def _series(
    year: str, parts: list[Part], confidence: float, evidence: EvidenceSettings
) -> Iterator[Output]:
    sums = series.Sums(*(read(table, parts) for table in SUMS))
    rates = series.yearly_rates(sums, read(SOURCE_WEIGHTS, parts), read_tables(parts), confidence)
    of_rates = fits.rate_scopes(
        sums.rates.rename({"w": "weight"}), read(TABLE_FITS, parts), evidence
    )
    scopes = fits.with_rate_scopes(read(SCOPES, parts), of_rates)
    yield tables.STRESSED_DEFAULT, year, series.supported(rates, scopes, evidence)
    yield RATE_SCOPES, year, of_rates


def _plan_vintages(inputs: Inputs) -> Iterator[Task]:
    for year, quarters in inputs.years(SOURCE_WEIGHTS).items():
        parts = inputs.parts(*VINTAGES.reads, keys=[year, *quarters])
        yield Task(year, _vintages, (parts, inputs.settings.evidence))


def _vintages(parts: list[Part], evidence: EvidenceSettings) -> Iterator[Output]:
    weighted = with_weights(scan(CLEANED_LOANS, parts), read(SOURCE_WEIGHTS, parts), "in_market")
    loans = with_cohorts(weighted, read(COHORTS, parts), "outcomes", "months_observed")
    stressed, scopes = read(tables.STRESSED_DEFAULT, parts), read(SCOPES, parts)
    found = vintages.vintage_defaults(vintages.sum_outcomes(loans), stressed, scopes, evidence)
    yield tables.VINTAGE_DEFAULTS, "", found


def _plan_local(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings
    ranking = (settings.stressed_default.cohort_years, settings.analyses.min_area_loans)
    yield Task("local risk", _local, (inputs.parts(*LOCAL.reads), *ranking, settings.evidence))


def _local(
    parts: list[Part], years: list[int], min_loans: int, evidence: EvidenceSettings
) -> Iterator[Output]:
    risks = local.local_risk(read(tables.LOCAL_SUMS, parts))
    given = local.supported(risks, rated_scopes(parts), evidence)
    yield tables.LOCAL_RISK, "", given
    yield LOCAL_QUINTILES, "", local.quintiles(given.sort("year"), years, min_loans)


TABLES = Step(
    "default_tables",
    "stressed_default",
    "The default experience of the 2006-07 loans, by CLTV and again by shock CLTV.",
    (CLEANED_LOANS, COHORTS, IMPUTATIONS, *SHOCK_TABLES),
    (*_POOLED, *DRAWS, TABLE_FITS),
    _plan_tables,
)
SERIES = Step(
    "stressed_default",
    "stressed_default",
    "The stressed default rate by year, segment and purpose, with its interval.",
    (*SUMS, SOURCE_WEIGHTS, SCOPES, *DRAWS, TABLE_FITS),
    (tables.STRESSED_DEFAULT, RATE_SCOPES),
    _plan_series,
    audits=claims_audit((tables.STRESSED_DEFAULT, "rate")),
)
VINTAGES = Step(
    "vintage_defaults",
    "stressed_default",
    "The share of each vintage that did default, beside its stressed default rate.",
    (CLEANED_LOANS, COHORTS, SOURCE_WEIGHTS, SCOPES, tables.STRESSED_DEFAULT),
    (tables.VINTAGE_DEFAULTS,),
    _plan_vintages,
    audits=claims_audit((tables.VINTAGE_DEFAULTS, "defaulted_180")),
)
LOCAL = Step(
    "local_risk",
    "stressed_default",
    "Shock CLTV and the rate built on it, for the nation, states and metro areas.",
    (tables.LOCAL_SUMS, SCOPES, RATE_SCOPES),
    (tables.LOCAL_RISK, LOCAL_QUINTILES),
    _plan_local,
    audits=claims_audit((tables.LOCAL_RISK, "shock_cltv")),
)
