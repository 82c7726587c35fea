"""Appendix B: the samples on which a segment's other models are fitted and compared."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import with_rate_scopes
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.tables import RISK_FACTORS
from mortgage_risk.measures.stressed_default.analysis_tables import (
    MODEL_IMPORTANCES,
    MODEL_NODES,
    MODEL_RATES,
    MODEL_SCORES,
    MODEL_TERMS,
)
from mortgage_risk.measures.stressed_default.other_models import (
    OtherModels,
    compare_models,
    yearly_rates,
)
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    StressedDefaultSettings,
)
from mortgage_risk.store.rows import ByKey, Rows

_RATED_COLUMNS = (
    *("source", "loan_id", "origination_date", "segment", "purpose", "weight"),
    *("stressed_default_rate", "cltv", "rate_type", "term_months", *RISK_FACTORS),
)


def fit_on_sample(
    segment: str,
    cohort_loans: ByKey,
    imputations: pl.LazyFrame,
    cohorts: pl.DataFrame,
    table_settings: StressedDefaultSettings,
    settings: AnalysisSettings,
) -> Iterator[Rows]:
    with_outcomes = {
        quarter: with_usable_outcomes(_purchases(loans, segment), cohorts).drop_nulls(
            "defaulted_180"
        )
        for quarter, loans in cohort_loans.items()
    }
    cohort = _sample(with_outcomes, imputations, segment, settings.sample_loans)
    if cohort is None:
        return
    if comparison := compare_models(cohort.with_columns(weight=1.0), table_settings, settings):
        name = pl.lit(segment).alias("segment")
        yield Rows(MODEL_SCORES, comparison.scores.with_columns(name))
        yield Rows(MODEL_IMPORTANCES, comparison.importances.with_columns(name))
        yield Rows(MODEL_TERMS, comparison.models.terms.with_columns(name))
        for model, nodes in comparison.models.nodes.items():
            yield Rows(
                MODEL_NODES, nodes.with_columns(name, model=pl.lit(model)), f"{segment} {model}"
            )


def rate_sample(
    rated_loans: ByKey,
    imputations: pl.LazyFrame,
    terms: ByKey,
    nodes: ByKey,
    scopes: pl.DataFrame,
    rate_scopes: pl.DataFrame,
    table_settings: StressedDefaultSettings,
    settings: AnalysisSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """The rates of a year's loans, in each segment that has models."""
    rates = []
    for segment, logit in terms.items():
        on_own_tables = {
            quarter: _purchases(loans.filter(table_segment=segment), segment).select(_RATED_COLUMNS)
            for quarter, loans in rated_loans.items()
        }
        loans = _sample(on_own_tables, imputations, segment, settings.sample_loans // 4)
        if loans is not None:
            grown = {
                model: nodes[f"{segment} {model}"].drop("segment", "model", "node").collect()
                for model in ("tree", "forest")
            }
            weighted = loans.with_columns(pl.col("weight") * pl.col("stands_for"))
            by_year = yearly_rates(weighted, OtherModels(logit.collect(), grown), table_settings)
            rates.append(by_year.with_columns(segment=pl.lit(segment), purpose=pl.lit("purchase")))
    if rates:
        all_scopes = with_rate_scopes(scopes, rate_scopes)
        scoped = figures.with_scope(pl.concat(rates), all_scopes, "year", pl.col("segment"))
        supported = figures.withholding(
            scoped.with_columns(figures.rescoped(**figures.RATING)),
            ["rate"],
            figures.UNSUPPORTED,
            figures.NO_DONORS,
            figures.too_few(evidence.min_effective_loans),
        )
        yield Rows(MODEL_RATES, supported)


def _purchases(loans: pl.LazyFrame, segment: str) -> pl.LazyFrame:
    return loans.filter(segment=segment, purpose="purchase")


def _sample(
    purchases: ByKey, imputations: pl.LazyFrame, segment: str, most: int
) -> pl.DataFrame | None:
    """Up to `most` of each quarter's purchases, completed with the first imputation."""
    samples = []
    for quarter, of_quarter in purchases.items():
        loans = of_quarter.collect()
        if loans.height:
            by_id = loans.select(pl.arg_sort_by("loan_id", "source")).to_series().to_numpy()
            order = generator("models", segment, quarter).permutation(loans.height)
            sample = loans[by_id[order[:most]]]
            samples.append(sample.with_columns(stands_for=loans.height / sample.height))
    if not samples:
        return None
    sample = pl.concat(samples)
    is_sampled = pl.col("loan_id").is_in(sample["loan_id"].implode())
    imputed_values = imputations.filter(pl.col("imputation") == 1, is_sampled).collect()
    return completed(sample, imputed_values, 1).with_columns(
        year=pl.col("origination_date").dt.year()
    )
