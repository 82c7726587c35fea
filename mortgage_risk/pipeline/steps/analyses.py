"""The further analyses of Davis et al.: yearly series, and other models beside the tables."""

from collections.abc import Callable, Iterator
from functools import partial

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS, RATE_SCOPES, SCOPES
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.tables import CLEANED_LOANS, IMPUTATIONS, LOANS, RISK_FACTORS
from mortgage_risk.loans.weights.market import with_weights
from mortgage_risk.loans.weights.tables import SOURCE_WEIGHTS
from mortgage_risk.measures.stressed_default import analyses, pre_crisis
from mortgage_risk.measures.stressed_default import analysis_tables as tables
from mortgage_risk.measures.stressed_default.other_models import compare_models
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    StressedDefaultSettings,
)
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.steps.evidence import claims_audit, rated_scopes, usable_loans
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import quarters_of
from mortgage_risk.seeding import generator
from mortgage_risk.store.checks import jumps
from mortgage_risk.store.lake import Part, read, scan

_YEAR = pl.col("origination_date").dt.year().alias("year")


def _plan_shifts(inputs: Inputs) -> Iterator[Task]:
    years, evidence = inputs.settings.analyses.pre_crisis_years, inputs.settings.evidence
    yield Task("shifts", _shifts, (inputs.parts(*SHIFTS.reads), years, evidence))


def _shifts(parts: list[Part], years: list[int], evidence: EvidenceSettings) -> Iterator[Output]:
    means = pre_crisis.mean_scores(
        with_weights(scan(CLEANED_LOANS, parts), read(SOURCE_WEIGHTS, parts))
    )
    shifts = pre_crisis.score_shifts(means, read(SCOPES, parts), years, evidence)
    for (year,), rows in sorted(shifts.partition_by("year", as_dict=True).items()):
        yield tables.PRE_CRISIS_SCORES, str(year), rows


def _plan_series(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings
    for year, quarters in inputs.years(LOANS).items():
        parts = inputs.parts(*SERIES.reads, keys=[year, *quarters])
        args = (parts, settings.imputation.imputations, settings.stressed_default.confidence)
        yield Task(year, _series, (*args, settings.evidence))


def _series(
    parts: list[Part], copies: int, confidence: float, evidence: EvidenceSettings
) -> Iterator[Output]:
    loans = scan(LOANS, parts).select(_YEAR, "segment", "purpose", "weight", *RISK_FACTORS)
    factors = analyses.risk_factors(read(tables.RISK_FACTOR_SUMS, parts), confidence)
    weights, spreads = read(SOURCE_WEIGHTS, parts), read(tables.SPREAD_SUMS, parts)
    scopes = rated_scopes(parts)
    yield tables.RISK_FACTOR_SERIES, "", analyses.supported_factors(factors, scopes, evidence)
    yield tables.MARKET_SHARES, "", analyses.market_shares(weights, scopes, evidence)
    yield tables.IMPUTED_SHARES, "", analyses.imputed_shares(loans.collect().rechunk())
    yield tables.RATE_SPREADS, "", analyses.rate_spreads(spreads, copies, scopes, evidence)


def _jumps(inputs: Inputs) -> list[str]:
    return jumps(inputs.read(tables.IMPUTED_SHARES), inputs.settings.run.imputed_share_jump)


def _plan_models(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings
    cohort = [q for year in settings.stressed_default.cohort_years for q in quarters_of(year)]
    parts = inputs.parts(LOANS, IMPUTATIONS) + inputs.parts(CLEANED_LOANS, keys=cohort)
    chosen = (settings.stressed_default, settings.analyses, settings.evidence)
    judged = inputs.parts(COHORTS, SCOPES, RATE_SCOPES)
    for segment in ("enterprise", "pls"):
        yield Task(segment, _models, (segment, parts, judged, *chosen))


def _models(
    segment: str,
    parts: list[Part],
    judged: list[Part],
    table_settings: StressedDefaultSettings,
    settings: AnalysisSettings,
    evidence: EvidenceSettings,
) -> Iterator[Output]:
    def sample(
        load: Callable[[list[Part]], pl.LazyFrame], keep: pl.Expr, most: int
    ) -> pl.DataFrame:
        """Each quarter's purchases, or some of them, completed with the first imputation."""
        samples = [
            completed(load([]).collect(), IMPUTATIONS.empty(), 1).with_columns(stands_for=1.0)
        ]
        for quarter, own in by_key(parts).items():
            loans = load(own + judged).filter(keep, segment=segment, purpose="purchase").collect()
            if loans.height:
                order = generator("models", segment, quarter).permutation(loans.height)
                chosen = loans.sort("loan_id", "source")[order[:most]]
                drawn = scan(IMPUTATIONS, own).filter(imputation=1)
                filled = completed(chosen, drawn.collect(), 1)
                samples.append(filled.with_columns(stands_for=loans.height / chosen.height))
        return pl.concat(samples).drop("row").with_row_index("row").with_columns(_YEAR)

    known, most = pl.col("defaulted_180").is_not_null(), settings.sample_loans
    cohort = sample(usable_loans, known, most).with_columns(weight=1.0)
    if cohort.is_empty():
        return
    loans = sample(partial(scan, LOANS), pl.col("table_segment") == segment, most // 4)
    loans = loans.with_columns(pl.col("weight") * pl.col("stands_for"))
    if found := compare_models(cohort, loans, table_settings, settings):
        named = found.rates.with_columns(purpose=pl.lit("purchase"))
        scoped = figures.with_scope(named, rated_scopes(judged), "year", pl.lit(segment))
        rates = figures.withholding(
            scoped.with_columns(figures.rate_scope()),
            ["rate"],
            figures.UNSUPPORTED,
            figures.NO_DONORS,
            figures.too_few(evidence.min_effective_loans),
        )
        frames = (rates, found.scores, found.importances)
        for table, rows in zip(MODELS.writes, frames, strict=True):
            yield table, "", rows.with_columns(segment=pl.lit(segment))


SHIFTS = Step(
    "pre_crisis_scores",
    "stressed_default",
    "How far each later year's credit scores stand above those before the crisis.",
    (CLEANED_LOANS, SOURCE_WEIGHTS, SCOPES),
    (tables.PRE_CRISIS_SCORES,),
    _plan_shifts,
)
SERIES = Step(
    "risk_factors",
    "stressed_default",
    "Yearly risk factors, market shares, imputed shares and rate spreads.",
    (tables.RISK_FACTOR_SUMS, tables.SPREAD_SUMS, LOANS, SOURCE_WEIGHTS, SCOPES, RATE_SCOPES),
    (tables.RISK_FACTOR_SERIES, tables.MARKET_SHARES, tables.IMPUTED_SHARES, tables.RATE_SPREADS),
    _plan_series,
    audits=claims_audit((tables.RISK_FACTOR_SERIES, "value"), (tables.MARKET_SHARES, "share")),
    warnings={"imputed_share_steady": _jumps},
)
MODELS = Step(
    "model_rates",
    "stressed_default",
    "A logit, a regression tree and a random forest, beside the default tables.",
    (CLEANED_LOANS, COHORTS, IMPUTATIONS, LOANS, SCOPES, RATE_SCOPES),
    (tables.MODEL_RATES, tables.MODEL_SCORES, tables.MODEL_IMPORTANCES),
    _plan_models,
    audits=claims_audit((tables.MODEL_RATES, "rate")),
)
