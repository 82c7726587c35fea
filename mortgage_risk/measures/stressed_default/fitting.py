"""Section 3: one segment and purpose's default tables, from the loans of the cohort years."""

from collections.abc import Iterator
from dataclasses import asdict

import polars as pl

from mortgage_risk.evidence.cohorts import COHORT, with_usable_outcomes
from mortgage_risk.evidence.fits import describe_fit
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import TABLE_FITS
from mortgage_risk.loans.places import with_shock_cltv
from mortgage_risk.measures.stressed_default.cohort import cohort_counts, merged
from mortgage_risk.measures.stressed_default.copies import (
    LOAN,
    completed_cases,
    imputed_values_near,
)
from mortgage_risk.measures.stressed_default.estimation import (
    Tables,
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
BATCH_LOANS = 200_000  # times the imputations, held at once
_MOST_BATCHES = 10  # whose counts are held before they are merged
_PLACED_BY = ("state", "msa", "origination_date", "origination_quarter")
_NEEDED = {*LOAN, *_PLACED_BY, *RATED_ON, "defaulted_180"} - {"year", "shock_cltv"}


def fit_default_tables(
    segment: str,
    purpose: str,
    cleaned_loans: ByKey,
    imputations: ByKey,
    cohorts: pl.DataFrame,
    shocks: pl.LazyFrame,
    metro_codes: pl.DataFrame,
    copies: int,
    settings: StressedDefaultSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """The loans are counted a batch at a time, so that their completed copies fit in memory."""
    kind = {"segment": segment, "purpose": purpose}
    shocks_of_years = shocks.filter(pl.col("year").is_in(settings.cohort_years)).collect()
    counts: dict[str, list[pl.DataFrame]] = {table_set: [] for table_set in TABLE_SETS}
    origins = []
    for quarter, loans in cleaned_loans.items():
        usable = with_usable_outcomes(loans.filter(**kind), cohorts).drop_nulls("defaulted_180")
        for batch in usable.select(sorted(_NEEDED)).collect().iter_slices(BATCH_LOANS):
            shocked = with_shock_cltv(batch, shocks_of_years, metro_codes)
            traits = shocked.select(*LOAN, "defaulted_180", *RATED_ON)
            cases = completed_cases(
                traits, imputed_values_near(batch, imputations[quarter]), copies
            )
            for table_set in TABLE_SETS:
                counts[table_set].append(cohort_counts(cases, table_set, settings))
                if len(counts[table_set]) > _MOST_BATCHES:
                    counts[table_set] = [merged(counts[table_set])]
            origins.append(
                shocked.group_by(*COHORT, "state", quarter="origination_quarter").len("loans")
            )
    if not origins:
        return

    for table_set in TABLE_SETS:
        if estimated := estimate_tables(
            pl.concat(counts.pop(table_set)), table_set, settings, copies
        ):
            yield from _rows(
                estimated.named(table_set, segment, purpose), f"{table_set} {segment} {purpose}"
            )
            if table_set == "baseline":
                standing = pl.concat(origins).join(cohorts.select(*COHORT, "stands_for"), on=COHORT)
                fit = describe_fit(standing, settings.cohort_years, evidence)
                yield Rows(TABLE_FITS, pl.DataFrame([kind | asdict(fit)]))


def _rows(tables: Tables, key: str) -> Iterator[Rows]:
    yield Rows(CELL_DRAWS, tables.cells, key)
    yield Rows(FACTOR_DRAWS, tables.factors, key)
    yield Rows(MODEL_DRAWS, tables.models, key)
    yield Rows(DEFAULT_TABLES, pooled(tables.cells, DEFAULT_TABLES), key)
    yield Rows(ADJUSTMENT_FACTORS, pooled(tables.factors, ADJUSTMENT_FACTORS), key)
    yield Rows(DEFAULT_MODELS, pooled(tables.models, DEFAULT_MODELS), key)
