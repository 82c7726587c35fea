"""What happened to the loans that have monthly histories."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.outstanding_loans import stock_scale, stock_sources
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.settings import OutcomeSettings
from mortgage_risk.measures.curves import roll_rates as rolls
from mortgage_risk.measures.curves.settings import CurveSettings
from mortgage_risk.measures.curves.tables import MONTHLY_MOVES, ROLL_RATES, VINTAGE_CURVES
from mortgage_risk.measures.curves.vintage_curves import curves_of_year
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece

from .support.asset_checks import claims_supported
from .support.asset_declaration import Quarters
from .support.table_assets import table_assets


def _years_with_histories(source_weights: Stored, cohorts: Stored) -> dict[str, list[str]]:
    """Each with its quarters."""
    years = set(cohorts.read().filter(pl.col("histories") > 0)["year"])
    return {year: own for year, own in source_weights.keys_by_year().items() if int(year) in years}


@table_assets(
    VINTAGE_CURVES, group="histories", audits=[claims_supported({VINTAGE_CURVES: "default_rate"})]
)
def vintage_curves(
    cleaned_loans: Stored,
    source_weights: Stored,
    cohorts: Stored,
    scopes: Stored,
    life_coefficients: Stored,
    life_cohorts: Stored,
    economic_series: Stored,
    metro_codes: Stored,
    quarters: Quarters,
    outcomes: OutcomeSettings,
    evidence: EvidenceSettings,
    curves: CurveSettings,
) -> Iterator[Piece]:
    """The shares of each vintage that had defaulted, and been paid off, by each age."""
    for year, in_year in _years_with_histories(source_weights.only(quarters), cohorts).items():
        yield Piece(
            year,
            curves_of_year,
            year=int(year),
            cleaned_loans=cleaned_loans.only(in_year),
            source_weights=source_weights.only(in_year),
            cohorts=cohorts.only([year]),
            scopes=scopes.only([year]),
            life={
                "coefficients": life_coefficients,
                "cohorts": life_cohorts,
                "series": economic_series,
                "metro_codes": metro_codes,
            },
            outcomes=outcomes,
            evidence=evidence,
            confidence=curves.confidence,
        )


@table_assets(MONTHLY_MOVES, group="histories")
def monthly_moves(
    cleaned_loans: Stored, source_weights: Stored, cohorts: Stored, quarters: Quarters
) -> Iterator[Piece]:
    """Each vintage's moves between states of delinquency, counted by month."""
    if years := _years_with_histories(source_weights.only(quarters), cohorts):
        scale = stock_scale(cohorts.only(years).read(), source_weights.scan())
        for year, in_year in years.items():
            yield Piece(
                year,
                rolls.moves_of_year,
                cleaned_loans=cleaned_loans.only(in_year),
                source_weights=source_weights.only(in_year),
                scale=scale,
            )


@table_assets(ROLL_RATES, group="histories", audits=[claims_supported({ROLL_RATES: "rate"})])
def roll_rates(
    monthly_moves: Stored,
    source_weights: Stored,
    cohorts: Stored,
    evidence: EvidenceSettings,
    curves: CurveSettings,
) -> Iterator[Piece]:
    """The share of the loans in each state that were in each state a month later."""
    if not monthly_moves.rows:
        return
    places = source_weights.scan().group_by("source", "segment", "state").agg(pl.sum("loans"))
    sources = stock_sources(cohorts.only(monthly_moves.keys).read(), places.collect(), evidence)
    yield Piece(
        "periods",
        rolls.roll_rates,
        moves=monthly_moves,
        sources=sources.sort("source", "investor").rows(),
        evidence=evidence,
        confidence=curves.confidence,
    )
