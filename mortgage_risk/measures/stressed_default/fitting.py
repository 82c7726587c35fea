"""Section 3: one segment and purpose's default tables, from the loans of the cohort years."""

from collections.abc import Iterator
from dataclasses import asdict

import polars as pl

from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.evidence.fits import fit_of
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import TABLE_FITS
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.places import with_shock_cltv
from mortgage_risk.measures.stressed_default.estimation import (
    cohort_counts,
    estimate_tables,
    pooled,
)
from mortgage_risk.measures.stressed_default.scoring import RATED_ON
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.tables import (
    ADJUSTMENT_FACTORS,
    CELL_DRAWS,
    DEFAULT_MODELS,
    DEFAULT_TABLES,
    FACTOR_DRAWS,
    MODEL_DRAWS,
)
from mortgage_risk.store.rows import ByKey, Rows

TABLE_SETS = ("baseline", "shock")


def fit_default_tables(
    table_set: str,
    segment: str,
    purpose: str,
    cleaned_loans: ByKey,
    imputations: ByKey,
    cohorts: pl.DataFrame,
    shocks: pl.DataFrame,
    metro_codes: pl.DataFrame,
    copies: int,
    settings: StressedDefaultSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """The loans are counted a quarter at a time, so that their completed copies fit in memory."""
    kind = {"segment": segment, "purpose": purpose}
    usable = {
        quarter: with_usable_outcomes(loans, cohorts).filter(**kind)
        for quarter, loans in cleaned_loans.items()
    }
    counts = []
    for quarter, loans in usable.items():
        shocked = with_shock_cltv(loans.collect(), shocks, metro_codes)
        traits = shocked.select("source", "loan_id", "defaulted_180", *RATED_ON)
        imputed_values = imputations[quarter].join(
            traits.lazy(), on=["source", "loan_id"], how="semi"
        )
        completed_loans = completed(traits, imputed_values.collect(), copies)
        counts.append(cohort_counts(completed_loans, table_set, settings))
    estimated = estimate_tables(pl.concat(counts), table_set, settings)
    if not estimated:
        return

    tables = estimated.named(table_set, segment, purpose)
    yield Rows(CELL_DRAWS, tables.cells)
    yield Rows(FACTOR_DRAWS, tables.factors)
    yield Rows(MODEL_DRAWS, tables.models)
    yield Rows(DEFAULT_TABLES, pooled(tables.cells, DEFAULT_TABLES))
    yield Rows(ADJUSTMENT_FACTORS, pooled(tables.factors, ADJUSTMENT_FACTORS))
    yield Rows(DEFAULT_MODELS, pooled(tables.models, DEFAULT_MODELS))
    if table_set == "baseline":
        with_outcomes = pl.concat(usable.values()).drop_nulls("defaulted_180")
        fit = fit_of(with_outcomes, cohorts, settings.cohort_years, evidence)
        yield Rows(TABLE_FITS, pl.DataFrame([kind | asdict(fit)]))
