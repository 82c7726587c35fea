"""The losses of the loans that are still owed, added up by vintage, state and metro area."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

import polars as pl

from mortgage_risk.arrays.groups import summed_by
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import Scope
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.life.late_loans import with_own_roll_chances
from mortgage_risk.measures.life.model import LifeModel
from mortgage_risk.measures.losses.expected_losses import Models, error_factor, expected_losses
from mortgage_risk.measures.losses.scenarios import (
    DEFAULTS,
    federal_reserve_scenarios,
    named_scenario,
)
from mortgage_risk.measures.losses.severity import Severity
from mortgage_risk.measures.market_losses import stock
from mortgage_risk.measures.market_losses.settings import StressSettings
from mortgage_risk.measures.market_losses.tables import STOCK_WEIGHTS, STRESS_LOSSES
from mortgage_risk.store.rows import Rows

ALL, NONE = "all", "none"
GROUPS = {
    "vintage": pl.col("origination_date").dt.year(),
    "state": pl.col("state"),
    "metro": pl.col("metro"),
}
_FIGURES = ("default_probability", "gross_loss", "expected_loss", "low", "high", "loss_rate")
_NOISY = "the sample is too small for it: raise `sample_loans` under `[stress]`, or add more loans"
_UNRATED = "most of its balance cannot be rated: add its loans' LTVs"


class ModelTables(NamedTuple):
    """The tables of those names."""

    life_coefficients: pl.DataFrame
    life_cohorts: pl.DataFrame
    severity_model: pl.DataFrame
    economic_series: pl.DataFrame
    roll_rates: pl.DataFrame
    house_price_shocks: pl.DataFrame
    supervisory_scenarios: pl.DataFrame


def stress_losses(
    loans: pl.LazyFrame,
    outstanding_loans: pl.LazyFrame,
    cohorts: pl.DataFrame,
    source_weights: pl.LazyFrame,
    tables: ModelTables,
    settings: StressSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    weights = stock.stock_weights(source_weights, cohorts)
    yield Rows(STOCK_WEIGHTS, weights)
    market = stock.Market(loans.select(stock.COLUMNS), outstanding_loans, cohorts, weights)
    life = LifeModel(tables.life_coefficients, tables.life_cohorts)
    models = Models(life, Severity.of(tables.severity_model), tables.economic_series)
    month = market.latest_month
    owed = stock.owed_loans(market, month, models, settings.sample_loans, evidence)
    if owed.is_empty():
        return
    owed = with_own_roll_chances(owed, tables.roll_rates, evidence.min_seen_loans)
    scenarios = [
        *(named_scenario(name, tables.house_price_shocks) for name in DEFAULTS),
        *federal_reserve_scenarios(tables.supervisory_scenarios),
    ]
    losses = expected_losses(owed, models, scenarios, month, evidence).loans
    by_scenario = {rows["scenario"][0]: rows for rows in losses.iter_slices(owed.height)}
    groups = {column.name: column for column in owed.select(**GROUPS) if column.count()}
    scope = stock.stock_scope(market, owed, month, evidence)
    yield Rows(
        STRESS_LOSSES, loss_rows(owed, by_scenario, groups, month, scope, settings, evidence)
    )


def loss_rows(
    loans: pl.DataFrame,
    by_scenario: Mapping[str, pl.DataFrame],
    groups: Mapping[str, pl.Series],
    month: date | None,
    scope: Scope,
    settings: StressSettings,
    evidence: EvidenceSettings,
) -> pl.DataFrame:
    """The rows of `stress_losses`, for `owed_loans` with their figures and their `groups`."""
    is_rated, weight = pl.col("expected_loss").is_not_null(), pl.col("weight")
    owed, lost = weight * pl.col("balance") * is_rated, weight * pl.col("expected_loss")
    terms = {
        "loans": is_rated,
        "balance": owed,
        "squares": owed**2,
        "estimated": owed * pl.col("is_estimated"),
        "approximate_balance": owed * pl.col("approximate").is_not_null(),
        "unrated_balance": weight * pl.coalesce("current_balance", "loan_amount") * ~is_rated,
        "defaults": owed * pl.col("default_probability"),
        "gross_loss": weight * pl.col("gross_loss"),
        "expected_loss": lost,
        "variance": pl.col("is_drawn") * lost**2,  # Horvitz and Thompson's, for independent draws
    }
    names = {ALL: pl.repeat(ALL, loans.height, eager=True), **groups}
    parts = []
    for scenario, own in by_scenario.items():
        values = loans.with_columns(own.get_columns()).select(**terms)
        for grouping, name in names.items():
            named = values.with_columns(name=name.cast(pl.String).fill_null(NONE))
            keys = {"scenario": pl.lit(scenario), "grouping": pl.lit(grouping)}
            parts.append(summed_by(named, ["name"]).with_columns(**keys))
    loss, balance, error = pl.col("expected_loss"), pl.col("balance"), pl.col("sampling_error")
    # The two errors are independent, and the model's is taken as two standard errors.
    factor = (error_factor(pl.col("loss_rate")).log() ** 2 + (2 * error) ** 2).sqrt().exp()
    rows = (
        pl.concat(parts)
        .with_columns(
            **scope.columns(),
            as_of=pl.lit(month, pl.Date),
            estimated_share=ratio("estimated", balance).clip(0, 1),
            default_probability=ratio("defaults", balance).clip(0, 1),
            loss_rate=ratio(loss, balance),
            sampling_error=ratio(pl.col("variance").sqrt(), loss).fill_null(0),
            effective_loans=figures.effective_loans(balance, pl.col("squares")),
        )
        .with_columns(low=loss / factor, high=loss * factor)
    )
    return figures.withholding(
        rows,
        _FIGURES,
        figures.too_little_scored(
            ratio(balance, balance + pl.col("unrated_balance")), _UNRATED, evidence
        ),
        pl.when(error > settings.max_sampling_error).then(pl.lit(_NOISY)),
        figures.too_few(figures.least_for_area(evidence, "grouping")),
    ).select(*STRESS_LOSSES.schema)
