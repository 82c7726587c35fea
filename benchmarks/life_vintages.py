"""Leaves each vintage out of the life model's fit in turn, and compares its prediction with it.

    python benchmarks/life_vintages.py DATA PAYOFFS

The arguments are those of `mortgage_risk.cli.reference_life`. `--level-age` fits with the other
assumption on the effect of age.
"""

import argparse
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

YEAR = pl.col("origination_date").dt.year()
LAST_JUDGED = 2014  # later vintages are shown, but most of their defaults were forbearance
PAYOFF_MONTHS = 60


def compared(loans: pl.DataFrame, model: LifeModel, paths: Paths) -> dict[str, float | None]:
    """Default to the end of the data, and payoffs within five years among the dated loans."""
    default = expected_by(loans, model, paths, age_at("observed_through"))["expected_default"]
    dated = loans.filter(age_at("file_end") >= PAYOFF_MONTHS)
    paid = pl.col("paid_off") & ~pl.col("defaulted") & (age_at("last_month") <= PAYOFF_MONTHS)
    payoff = expected_by(dated, model, paths, pl.lit(PAYOFF_MONTHS))["expected_payoff"]
    return {
        "default": loans["defaulted"].mean(),
        "predicted": default.mean(),
        "auc": roc_auc_score(loans["defaulted"], default),
        "payoffs": dated.select(paid.mean()).item(),
        "predicted_payoffs": payoff.mean(),
    }


def left_out(
    loans: pl.DataFrame, series: pl.DataFrame, age_curve: tuple[float, ...]
) -> tuple[pl.DataFrame, LifeModel]:
    """A row for each vintage up to 2019, and the model of all the loans."""
    paths, prior = Paths.of(loans, series), undated_fit.assumptions(age_curve)
    sample = fitting.sampled(loans.lazy(), undated_fit.SAMPLED_DEFAULTS, undated_fit.SAMPLED_OTHERS)
    traits = fitting.described_traits(sample, paths, EvidenceSettings(), {})
    years = sorted(sample.select(YEAR.unique()).to_series())
    blocks = {
        year: fitting.blocks_of(sample.filter(YEAR.eq(year)), paths, traits) for year in years
    }

    def without(year, start=None):
        others = [block for other in years if other != year for block in blocks[other]]
        return fitting.fit(others, prior, undated_fit.ASSUMED | fitting.unvarying(traits), start)

    def as_model(estimate):
        return LifeModel(fitting.coefficient_rows(estimate, traits, {}), pl.DataFrame())

    whole, rows = without(None), []
    for year in (year for year in years if year <= 2019):
        model = as_model(without(year, start=whole.coefficients))
        rows.append({"vintage": year} | compared(loans.filter(YEAR.eq(year)), model, paths))
    return pl.DataFrame(rows), as_model(whole)


def report(rows: pl.DataFrame) -> bool:
    """Print the table, and say whether it meets the two targets."""
    miss = (pl.col("predicted") - pl.col("default")).abs()
    rows = rows.with_columns(near=(miss <= pl.col("default") / 4) | (miss <= 0.005))
    judged = rows.filter(pl.col("vintage") <= LAST_JUDGED)
    worst = (judged["predicted_payoffs"] - judged["payoffs"]).abs().max()
    with pl.Config(tbl_rows=-1, float_precision=4, tbl_hide_column_data_types=True):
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
    parser.add_argument("--level-age", action="store_true")
    given = parser.parse_args()
    curve = undated_fit.LEVEL_AGE_CURVE if given.level_age else undated_fit.FALLING_AGE_CURVE
    rows, _ = left_out(*fitting_data(DataFolder.at(given.data), given.payoffs), curve)
    raise SystemExit(0 if report(rows) else 1)
