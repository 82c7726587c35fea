"""Sets the loss model beside Fannie Mae's published losses: `loss_vintages.py DATA SALES`.

The arguments are those of `mortgage_risk.cli.reference_losses`. Each of Freddie Mac's vintages is
walked from origination through what did happen, with the shipped models.
"""

import argparse
from pathlib import Path

import polars as pl

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES
from mortgage_risk.measures.losses.calibration import SIZES, VINTAGES, fannie_mae_losses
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


def sales_of_2009(file: Path) -> pl.DataFrame:
    """The file gives no LTV, insurance or date but the id's quarter. Relief loans lack a DTI."""
    quarter = pl.col("loan_sequence_number").str.slice(4, 1).cast(pl.Int32)
    return pl.read_csv(file, infer_schema_length=None).select(
        "credit_score",
        origination_date=pl.date(2009, 3 * quarter - 1, 1),
        segment=pl.lit("enterprise"),
        **{"cltv": "original_cltv", "loan_amount": "original_upb", "state": "property_state"},
        interest_rate="original_int_rate",
        purpose=pl.when(original_dti_ratio=999).then(pl.lit(RELIEF)),
        actual=-pl.col("actual_loss"),
    )


def by_band(sales: pl.DataFrame, column: str, ends: tuple[int, ...]) -> pl.DataFrame:
    """The loss of `walked` loans that were sold, in percent of their original amount."""
    above = pl.max_horizontal(0, *((pl.col(column) > end) * end for end in ends))
    return (
        sales.group_by(above.alias(f"{column} above"))
        .agg(
            loans=pl.len(),
            actual=100 * pl.sum("actual") / AMOUNT.sum(),
            model=100 * (LOSS / pl.col("sale_probability")).sum() / AMOUNT.sum(),
        )
        .sort(pl.first())
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sales", type=Path)
    given = parser.parse_args()
    results = Results(DataFolder.at(given.data).database)
    loans = results.read(LOANS, "year(origination_date) <= 2015").drop("simulated", strict=False)
    sales = walked(sales_of_2009(given.sales))
    with pl.Config(tbl_rows=-1, float_precision=2, tbl_hide_column_data_types=True):
        for title, series in (
            ("The folder's series", results.read(ECONOMIC_SERIES)),
            ("The shipped series", None),
        ):
            print(title, by_vintage(walked(loans, series)))
        print(by_band(sales, "loan_amount", SIZES), by_band(sales, "cltv", (60, 70, 80, 90, 95)))
