"""Section 3: one segment and purpose's default tables, from the loans of the cohort years."""

from collections.abc import Iterator
from dataclasses import asdict

import polars as pl

from mortgage_risk.evidence.cohorts import COHORT, with_usable_outcomes
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import describe_fit
from mortgage_risk.evidence.tables import TABLE_FITS
from mortgage_risk.loans.batching import in_batches
from mortgage_risk.loans.imputation.completed import LOAN, imputed_values_near
from mortgage_risk.loans.metro_areas import PriceShocks, with_shock_cltv
from mortgage_risk.measures.stressed_default.crisis_cohort import cohort_counts, merged
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.rate_lookup import FALLBACK_SEGMENT, RatingTables
from mortgage_risk.measures.stressed_default.rating import RATED_ON
from mortgage_risk.measures.stressed_default.reference import (
    has_reference,
    reference_fits,
    reference_tables,
)
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_errors import rate_errors
from mortgage_risk.measures.stressed_default.table_estimates import estimate_tables, pooled
from mortgage_risk.measures.stressed_default.tables import (
    BY_IMPUTATION,
    POOLED,
    RATE_ERRORS,
    TABLE_SETS,
)
from mortgage_risk.store.rows import ByKey, Rows

_MOST_BATCHES = 10  # whose counts are held before they are merged
_PLACED_BY = ("state", "msa", "origination_date", "origination_quarter")
_NEEDED = {*LOAN, *_PLACED_BY, *RATED_ON, "defaulted_180"} - {"year", "shock_cltv"}


def fit_default_tables(
    segment: str,
    purpose: str,
    cleaned_loans: ByKey,
    imputations: ByKey,
    cohorts: pl.DataFrame,
    shocks: PriceShocks,
    copies: int,
    settings: StressedDefaultSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """Both sets of tables, and the loans that the baseline ones were fitted on.

    The reference tables take the place of Enterprise ones that cannot be fitted.
    """
    kind = {"segment": segment, "purpose": purpose}
    counts: dict[str, list[pl.DataFrame]] = {table_set: [] for table_set in TABLE_SETS}
    origins = []
    for quarter, of_quarter in cleaned_loans.items():
        for batch in in_batches(_with_outcomes(of_quarter.filter(**kind), cohorts).lazy(), copies):
            loans = with_shock_cltv(batch.collect(), shocks)
            imputed_values = imputed_values_near(loans, imputations[quarter])
            traits = loans.select(*LOAN, "defaulted_180", *RATED_ON)
            cases = Copies.of(traits, copies, imputed_values).cases
            for table_set, batches in counts.items():
                batches.append(cohort_counts(cases, table_set, settings))
                if len(batches) > _MOST_BATCHES:
                    batches[:] = [merged(batches)]
            places = loans.group_by(*COHORT, "state", quarter="origination_quarter")
            origins.append(places.len("loans"))

    for table_set in TABLE_SETS:
        cohort = pl.concat(counts.pop(table_set) or [pl.DataFrame()])
        estimated = estimate_tables(cohort, table_set, settings, copies)
        if not estimated:
            if (segment, table_set) == (FALLBACK_SEGMENT, "baseline") and has_reference(settings):
                reference = reference_tables(copies, [purpose])
                yield from _rows(reference, settings, key=f"reference {purpose}")
                yield Rows(TABLE_FITS, reference_fits([purpose]))
            continue
        tables = estimated.named(table_set, segment, purpose)
        yield from _rows(tables, settings, key=f"{table_set} {segment} {purpose}")
        if table_set == "baseline":
            standing = pl.concat(origins).join(cohorts.select(*COHORT, "stands_for"), on=COHORT)
            fit = describe_fit(standing, settings.cohort_years, evidence)
            yield Rows(TABLE_FITS, pl.DataFrame([kind | asdict(fit)]))


def _with_outcomes(loans: pl.LazyFrame, cohorts: pl.DataFrame) -> pl.DataFrame:
    """The loans that can fill a table."""
    usable = with_usable_outcomes(loans, cohorts).drop_nulls("defaulted_180")
    return usable.select(sorted(_NEEDED)).collect()


def _rows(tables: RatingTables, settings: StressedDefaultSettings, key: str) -> Iterator[Rows]:
    yield Rows(RATE_ERRORS, rate_errors(tables, settings), key)
    for rows, by_imputation, table in zip(tables, BY_IMPUTATION, POOLED, strict=True):
        yield Rows(by_imputation, rows, key)
        yield Rows(table, pooled(rows, table), key)
