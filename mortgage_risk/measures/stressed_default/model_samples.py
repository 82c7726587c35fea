"""Appendix B: the samples on which a segment's other models are fitted and compared."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.evidence.fits import with_rate_scopes
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.tables import IMPUTATIONS, LOANS
from mortgage_risk.measures.stressed_default.analysis_tables import (
    MODEL_IMPORTANCES,
    MODEL_RATES,
    MODEL_SCORES,
)
from mortgage_risk.measures.stressed_default.other_models import compare_models
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    StressedDefaultSettings,
)
from mortgage_risk.seeding import generator
from mortgage_risk.store.rows import ByKey, Rows


def compare_on_samples(
    segment: str,
    cohort_loans: ByKey,
    rated_loans: ByKey,
    imputations: ByKey,
    cohorts: pl.DataFrame,
    scopes: pl.DataFrame,
    rate_scopes: pl.DataFrame,
    table_settings: StressedDefaultSettings,
    settings: AnalysisSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    with_outcomes = {
        quarter: with_usable_outcomes(loans, cohorts).drop_nulls("defaulted_180")
        for quarter, loans in cohort_loans.items()
    }
    cohort = _sample(with_outcomes, imputations, segment, settings.sample_loans)
    if cohort is None:
        return
    on_own_tables = {
        quarter: loans.filter(table_segment=segment) for quarter, loans in rated_loans.items()
    }
    loans = _sample(on_own_tables, imputations, segment, settings.sample_loans // 4)
    if loans is None:
        loans = _dated(
            completed(LOANS.empty(), IMPUTATIONS.empty(), 1).with_columns(stands_for=1.0)
        )
    comparison = compare_models(
        cohort.with_columns(weight=1.0),
        loans.with_columns(pl.col("weight") * pl.col("stands_for")),
        table_settings,
        settings,
    )
    if not comparison:
        return

    name = pl.lit(segment).alias("segment")
    purchases = comparison.rates.with_columns(purpose=pl.lit("purchase"))
    scoped = figures.with_scope(
        purchases, with_rate_scopes(scopes, rate_scopes), "year", pl.lit(segment)
    )
    rates = figures.withholding(
        scoped.with_columns(figures.rate_scope()),
        ["rate"],
        figures.UNSUPPORTED,
        figures.NO_DONORS,
        figures.too_few(evidence.min_effective_loans),
    )
    yield Rows(MODEL_RATES, rates.with_columns(name))
    yield Rows(MODEL_SCORES, comparison.scores.with_columns(name))
    yield Rows(MODEL_IMPORTANCES, comparison.importances.with_columns(name))


def _sample(loans: ByKey, imputations: ByKey, segment: str, most: int) -> pl.DataFrame | None:
    """Up to `most` of each quarter's purchases, completed with the first imputation."""
    samples = []
    for quarter, of_quarter in loans.items():
        purchases = of_quarter.filter(segment=segment, purpose="purchase").collect()
        if purchases.height:
            order = generator("models", segment, quarter).permutation(purchases.height)
            sample = purchases.sort("loan_id", "source")[order[:most]]
            imputed_values = imputations[quarter].filter(imputation=1).collect()
            stands_for = purchases.height / sample.height
            samples.append(completed(sample, imputed_values, 1).with_columns(stands_for=stands_for))
    return _dated(pl.concat(samples)) if samples else None


def _dated(sample: pl.DataFrame) -> pl.DataFrame:
    numbered = sample.drop("row").with_row_index("row")
    return numbered.with_columns(year=pl.col("origination_date").dt.year())
