"""The vintage default tables, from which every loan's stressed default rate is read."""

from collections.abc import Iterator
from itertools import product

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import TABLE_FITS
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.measures.stressed_default.rate_lookup import FALLBACK_SEGMENT
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_fitting import fit_default_tables
from mortgage_risk.measures.stressed_default.tables import (
    BY_IMPUTATION,
    POOLED,
    RATE_ERRORS,
)
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.codes import PURPOSES, SEGMENTS
from mortgage_risk.vocabulary.quarters import quarters_of

from .support.table_assets import table_assets

# Portfolio loans use the Enterprise tables, as in the paper.
_SEGMENTS = [segment for segment in SEGMENTS if segment != "portfolio"]


@table_assets(*POOLED, TABLE_FITS, *BY_IMPUTATION, RATE_ERRORS, group="default_tables")
def default_tables(
    cleaned_loans: Stored,
    imputations: Stored,
    cohorts: Stored,
    house_price_shocks: Stored,
    metro_codes: Stored,
    stressed_default: StressedDefaultSettings,
    imputation: ImputationSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """The default experience of the 2006-07 loans, by CLTV and again by shock CLTV."""
    quarters = quarters_of(*stressed_default.cohort_years)
    of_years = cohorts.only(stressed_default.cohort_years)
    loaded = {FALLBACK_SEGMENT, *of_years.read()["segment"]}
    for segment, purpose in product(_SEGMENTS, PURPOSES):
        if segment in loaded:
            yield Piece(
                f"{segment} {purpose}",
                fit_default_tables,
                segment=segment,
                purpose=purpose,
                cleaned_loans=cleaned_loans.only(quarters),
                imputations=imputations.only(quarters),
                cohorts=of_years,
                shocks={"losses": house_price_shocks, "metro_codes": metro_codes},
                copies=imputation.imputations,
                settings=stressed_default,
                evidence=evidence,
            )
