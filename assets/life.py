"""The model of each loan's life, and the economy that it walks loans along."""

from collections.abc import Iterator

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.life import series
from mortgage_risk.measures.life.dated_fit import choose_model, years_with_histories
from mortgage_risk.measures.life.settings import LifeSettings
from mortgage_risk.measures.life.tables import (
    ECONOMIC_SERIES,
    LIFE_CHOICE,
    LIFE_COEFFICIENTS,
    LIFE_COHORTS,
)
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import quarters_of

from .support.table_assets import table_assets


@table_assets(ECONOMIC_SERIES, group="life")
def economic_series(file_house_prices: Stored, file_series: Stored) -> Iterator[Piece]:
    """House prices, unemployment and mortgage rates, each from its newest release."""
    yield Piece(
        "series", series.economic_series, price_files=file_house_prices, series_files=file_series
    )


@table_assets(LIFE_COEFFICIENTS, LIFE_COHORTS, LIFE_CHOICE, group="life")
def life_coefficients(
    cleaned_loans: Stored,
    cohorts: Stored,
    metro_codes: Stored,
    economic_series: Stored,
    life: LifeSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """Each quarter's chance of default and of payoff: from your histories, or else as shipped."""
    years = years_with_histories(cohorts.read())
    yield Piece(
        "model",
        choose_model,
        cleaned_loans=cleaned_loans.only(quarters_of(*years)),
        cohorts=cohorts.only(years),
        metro_codes=metro_codes,
        series=economic_series,
        settings=life,
        evidence=evidence,
    )
