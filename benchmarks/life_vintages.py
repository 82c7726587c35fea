"""Leaves each vintage out of the life model's fit in turn, and compares its prediction with it.

    python benchmarks/life_vintages.py DATA PAYOFFS

The arguments are those of `mortgage_risk.cli.reference_life`. It then fits the model with the other
assumption on the effect of age, and shows how far that moves a seasoned loan's result.
"""

import argparse
from datetime import date
from pathlib import Path

import polars as pl
from sklearn.metrics import roc_auc_score

from mortgage_risk.cli.reference_life import fitting_data
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.life import fitting, undated_fit
from mortgage_risk.measures.life.expected import age_at, expected_by
from mortgage_risk.measures.life.model import LifeModel
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.life.projection import project

YEAR = pl.col("origination_date").dt.year()
LAST_JUDGED = 2014  # later vintages are shown, but most of their defaults were forbearance
PAYOFF_MONTHS = 60


def compared(loans: pl.DataFrame, model: LifeModel, paths: Paths) -> dict[str, float | None]:
    """Default to the end of the data, and payoffs within five years among the dated loans."""
    default, by_state = (
        expected_by(loans, model, one, age_at("observed_through"))["expected_default"]
        for one in (paths, Paths.of(loans))
    )
    dated = loans.filter(age_at("file_end") >= PAYOFF_MONTHS)
    paid = pl.col("paid_off") & ~pl.col("defaulted") & (age_at("last_month") <= PAYOFF_MONTHS)
    payoff = expected_by(dated, model, paths, pl.lit(PAYOFF_MONTHS))["expected_payoff"]
    return {
        "default": loans["defaulted"].mean(),
        "predicted": default.mean(),
        "by_state": by_state.mean(),  # on the shipped series alone
        "auc": roc_auc_score(loans["defaulted"], default),
        "payoffs": dated.select(paid.mean()).item(),
        "predicted_payoffs": payoff.mean(),
    }


def left_out(
    loans: pl.DataFrame, series: pl.DataFrame
) -> tuple[pl.DataFrame, dict[str, LifeModel]]:
    """A row for each vintage up to 2019, and the model of all the loans under each age curve."""
    paths = Paths.of(loans, series)
    sample = fitting.sampled(loans.lazy(), undated_fit.SAMPLED_DEFAULTS, undated_fit.SAMPLED_OTHERS)
    traits = fitting.described_traits(sample, paths, EvidenceSettings(), {})
    years = sorted(sample.select(YEAR.unique()).to_series())
    blocks = {
        year: fitting.blocks_of(sample.filter(YEAR.eq(year)), paths, traits) for year in years
    }

    def without(year, start=None, age_curve=undated_fit.FALLING_AGE_CURVE):
        others = [block for other in years if other != year for block in blocks[other]]
        prior = undated_fit.assumptions(age_curve)
        return fitting.fit(others, prior, undated_fit.ASSUMED | fitting.unvarying(traits), start)

    def as_model(estimate):
        return LifeModel(fitting.coefficient_rows(estimate, traits, {}), pl.DataFrame())

    whole, rows = without(None), []
    for year in (year for year in years if year <= 2019):
        model = as_model(without(year, start=whole.coefficients))
        rows.append({"vintage": year} | compared(loans.filter(YEAR.eq(year)), model, paths))
    level = without(None, whole.coefficients, undated_fit.LEVEL_AGE_CURVE)
    return pl.DataFrame(rows), {"falling": as_model(whole), "level": as_model(level)}


def seasoned(models: dict[str, LifeModel]) -> pl.DataFrame:
    """One loan's remaining chance of default at several ages, were it made at the start of 2025."""
    made = date(2025, 1, 1)
    loans = pl.DataFrame({"years": [0, 2, 5, 8, 12]}).with_columns(
        origination_date=made,
        as_of=pl.date(made.year + pl.col("years"), 1, 1),
        **{"credit_score": 700, "ltv": 90, "dti": 40, "interest_rate": 6.8, "loan_amount": 300_000},
    )
    paths = Paths.of(loans)
    return loans.select("years").with_columns(
        pl.Series(name, project(loans, model, paths).default.sum(axis=1))
        for name, model in models.items()
    )


def report(rows: pl.DataFrame) -> bool:
    """Print the table, and say whether it meets the two targets."""
    miss = (pl.col("predicted") - pl.col("default")).abs()
    rows = rows.with_columns(near=(miss <= pl.col("default") / 4) | (miss <= 0.005))
    judged = rows.filter(pl.col("vintage") <= LAST_JUDGED)
    worst = (judged["predicted_payoffs"] - judged["payoffs"]).abs().max()
    with pl.Config(
        tbl_rows=-1,
        tbl_cols=-1,
        tbl_width_chars=120,
        float_precision=4,
        tbl_hide_column_data_types=True,
    ):
        print(rows)
    print(
        f"To {LAST_JUDGED}, default is within a quarter or half a point for {judged['near'].sum()} "
        f"of {judged.height} vintages, and {100 * judged.select(miss.mean()).item():.2f} points "
        f"off on average. Payoffs are at most {100 * worst:.1f} points off."
    )
    return judged["near"].mean() >= 11 / 14 and worst <= 0.1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("payoffs", type=Path)
    given = parser.parse_args()
    rows, models = left_out(*fitting_data(DataFolder.at(given.data), given.payoffs))
    is_met = report(rows)
    print(seasoned(models))
    raise SystemExit(0 if is_met else 1)
