"""The further analyses of Davis et al.: yearly series, and other models beside the tables."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.measures.stressed_default import analyses
from mortgage_risk.measures.stressed_default.other_models import compare_models
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import quarters_of
from mortgage_risk.seeding import generator
from mortgage_risk.settings import AnalysisSettings, StressedDefaultSettings
from mortgage_risk.store.checks import jumps
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.schema import Table
from mortgage_risk.store.tables import analyses as tables
from mortgage_risk.store.tables.loans import CLEANED_LOANS, IMPUTATIONS, LOANS, RISK_FACTORS
from mortgage_risk.store.tables.weights import MARKET_WEIGHTS

_YEAR = pl.col("origination_date").dt.year().alias("year")


def _plan_series(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings
    for year, quarters in inputs.years(LOANS).items():
        parts = inputs.parts(*SERIES.reads, keys=quarters)
        args = (parts, settings.imputation.imputations, settings.stressed_default.confidence)
        yield Task(year, _series, args)


def _series(parts: list[Part], copies: int, confidence: float) -> Iterator[Output]:
    loans = scan(LOANS, parts).select(_YEAR, "segment", "purpose", "weight", *RISK_FACTORS)
    sums = read(tables.RISK_FACTOR_SUMS, parts)
    yield tables.RISK_FACTOR_SERIES, "", analyses.risk_factors(sums, confidence)
    yield tables.MARKET_SHARES, "", analyses.market_shares(read(MARKET_WEIGHTS, parts))
    yield tables.IMPUTED_SHARES, "", analyses.imputed_shares(loans.collect().rechunk())
    yield tables.RATE_SPREADS, "", analyses.rate_spreads(read(tables.SPREAD_SUMS, parts), copies)


def _jumps(inputs: Inputs) -> list[str]:
    return jumps(inputs.read(tables.IMPUTED_SHARES), inputs.settings.run.imputed_share_jump)


def _plan_models(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings
    cohort = [q for year in settings.stressed_default.cohort_years for q in quarters_of(year)]
    parts = inputs.parts(LOANS, IMPUTATIONS) + inputs.parts(CLEANED_LOANS, keys=cohort)
    for segment in ("enterprise", "pls"):
        yield Task(segment, _models, (segment, parts, settings.stressed_default, settings.analyses))


def _models(
    segment: str,
    parts: list[Part],
    table_settings: StressedDefaultSettings,
    settings: AnalysisSettings,
) -> Iterator[Output]:
    def sample(table: Table, keep: pl.Expr, most: int) -> pl.DataFrame:
        """Each quarter's purchases, or some of them, completed with the first imputation."""
        samples = [completed(table.empty(), IMPUTATIONS.empty(), 1).with_columns(stands_for=1.0)]
        for quarter, own in by_key(parts).items():
            loans = scan(table, own).filter(keep, segment=segment, purpose="purchase").collect()
            if loans.height:
                order = generator("models", segment, quarter).permutation(loans.height)
                chosen = loans.sort("loan_id", "source")[order[:most]]
                drawn = scan(IMPUTATIONS, own).filter(imputation=1)
                filled = completed(chosen, drawn.collect(), 1)
                samples.append(filled.with_columns(stands_for=loans.height / chosen.height))
        return pl.concat(samples).drop("row").with_row_index("row").with_columns(_YEAR)

    known, most = pl.col("defaulted_180").is_not_null(), settings.sample_loans
    cohort = sample(CLEANED_LOANS, known, most).with_columns(weight=1.0)
    if cohort.is_empty():
        return
    loans = sample(LOANS, pl.col("table_segment") == segment, most // 4)
    loans = loans.with_columns(pl.col("weight") * pl.col("stands_for"))
    if found := compare_models(cohort, loans, table_settings, settings):
        frames = (found.rates, found.scores, found.importances)
        for table, rows in zip(MODELS.writes, frames, strict=True):
            yield table, "", rows.with_columns(segment=pl.lit(segment))


SERIES = Step(
    "risk_factors",
    "stressed_default",
    "Yearly risk factors, market shares, imputed shares and rate spreads.",
    (tables.RISK_FACTOR_SUMS, tables.SPREAD_SUMS, LOANS, MARKET_WEIGHTS),
    (tables.RISK_FACTOR_SERIES, tables.MARKET_SHARES, tables.IMPUTED_SHARES, tables.RATE_SPREADS),
    _plan_series,
    warnings={"imputed_share_steady": _jumps},
)
MODELS = Step(
    "model_rates",
    "stressed_default",
    "A logit, a regression tree and a random forest, beside the default tables.",
    (CLEANED_LOANS, IMPUTATIONS, LOANS),
    (tables.MODEL_RATES, tables.MODEL_SCORES, tables.MODEL_IMPORTANCES),
    _plan_models,
)
