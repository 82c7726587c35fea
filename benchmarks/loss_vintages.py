"""Sets the loss model beside Fannie Mae's published losses: `loss_vintages.py DATA SALES`.

The arguments are those of `mortgage_risk.cli.reference_losses`. Each of Freddie Mac's vintages is
walked from origination through what did happen, with the shipped models.
"""

import argparse
from pathlib import Path

import polars as pl

from mortgage_risk.cli.reference_losses import read_sales
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES
from mortgage_risk.measures.losses.calibration import (
    BANDS,
    SALES_VINTAGE,
    VINTAGES,
    fannie_mae_losses,
)
from mortgage_risk.measures.losses.expected_losses import Models, expected_losses
from mortgage_risk.measures.losses.scenarios import ACTUAL, named_scenario
from mortgage_risk.results.reading import Results
from mortgage_risk.vocabulary.codes import RELIEF

LOSS, AMOUNT = pl.col("expected_loss"), pl.col("loan_amount")


def walked(loans: pl.DataFrame, series: pl.DataFrame | None = None) -> pl.DataFrame:
    models = Models.shipped() if series is None else Models.shipped()._replace(series=series)
    losses = expected_losses(loans, models, [named_scenario(ACTUAL)], None, EvidenceSettings())
    return loans.hstack(losses.loans).drop_nulls("expected_loss")


def by_vintage(loans: pl.DataFrame) -> pl.DataFrame:
    """Of `walked` loans, in percent. Fannie Mae's tables have no relief refinances."""
    is_usual = pl.col("purpose") != RELIEF
    exact = 100 * pl.col("net_loss_m") / pl.col("original_upb_m")
    published = fannie_mae_losses().select(
        "year", published=exact.fill_null(pl.col("loss_rate_pct"))
    )
    rates = loans.group_by(year=pl.col("origination_date").dt.year().cast(pl.Int64)).agg(
        model=100 * LOSS.sum() / AMOUNT.sum(),
        without_relief=100 * LOSS.filter(is_usual).sum() / AMOUNT.filter(is_usual).sum(),
    )
    seen = pl.col("year").is_in(VINTAGES)
    return published.join(rates, on="year").with_columns(calibrated_on=seen).sort("year")


def by_band(loans: pl.DataFrame, file: Path, column: str, ends: tuple[int, ...]) -> pl.DataFrame:
    """The loss on the loans of 2009 that were sold, in percent of their original amount.

    The file of sales gives no LTV or insurance, so the model's are those of the `walked` sample.
    """
    above = pl.max_horizontal(0, *((pl.col(column) > end) * end for end in ends)).alias("above")
    actual = (
        read_sales(file)
        .group_by(above)
        .agg(sales=pl.len(), actual=100 * pl.sum("net_loss") / AMOUNT.sum())
    )
    model = (
        loans.filter(pl.col("origination_date").dt.year() == SALES_VINTAGE)
        .group_by(above)
        .agg(model=100 * LOSS.sum() / AMOUNT.dot("sale_probability"))
    )
    return actual.join(model, on="above").sort("above")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sales", type=Path)
    given = parser.parse_args()
    results = Results(DataFolder.at(given.data).database)
    loans = results.read(LOANS, "year(origination_date) <= 2015").drop("simulated", strict=False)
    with pl.Config(tbl_rows=-1, float_precision=2, tbl_hide_column_data_types=True):
        print("On the shipped series", by_vintage(walked(loans)))
        loans = walked(loans, results.read(ECONOMIC_SERIES))
        print("On the folder's series", by_vintage(loans))
        for column, ends in BANDS.items():
            print(f"By {column}", by_band(loans, given.sales, column, ends))
