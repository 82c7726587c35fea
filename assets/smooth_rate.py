"""The logits from which every loan's smooth stressed rate is computed."""

from collections.abc import Iterator

from mortgage_risk.measures.smooth_rate.fitting import fit_segment
from mortgage_risk.measures.smooth_rate.tables import SMOOTH_COEFFICIENTS
from mortgage_risk.measures.stressed_default.rate_lookup import FALLBACK_SEGMENT
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import quarters_of

from .support.table_assets import table_assets


@table_assets(SMOOTH_COEFFICIENTS, group="default_tables")
def smooth_coefficients(
    cleaned_loans: Stored, cohorts: Stored, stressed_default: StressedDefaultSettings
) -> Iterator[Piece]:
    """A continuous, monotone logit of the 2006-07 loans' defaults, for each segment."""
    of_years = cohorts.only(stressed_default.cohort_years)
    # Portfolio loans take the Enterprise logit, as they take the Enterprise tables.
    for segment in sorted({FALLBACK_SEGMENT, *of_years.read()["segment"]} - {"portfolio"}):
        yield Piece(
            segment,
            fit_segment,
            segment=segment,
            cleaned_loans=cleaned_loans.only(quarters_of(*stressed_default.cohort_years)),
            cohorts=of_years,
            settings=stressed_default,
        )
