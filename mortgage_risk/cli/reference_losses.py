"""Calibrates the shipped severity model again: `python -m mortgage_risk.cli.reference_losses`."""

from pathlib import Path

import click
import polars as pl

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES
from mortgage_risk.measures.losses.calibration import calibrate
from mortgage_risk.measures.losses.tables import SEVERITY_MODEL
from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICE_SHOCKS
from mortgage_risk.results.reading import Results
from mortgage_risk.vocabulary.quarters import FIRST_YEAR

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command()
@click.argument("data", type=_FOLDER)
@click.argument("sales", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.argument("output", type=_FOLDER)
def recalibrate(data: Path, sales: Path, output: Path) -> None:
    """Calibrate on DATA, a folder that has been run, and save the model and shocks in OUTPUT.

    DATA has Freddie Mac's samples with their outcomes, FHFA's house prices and the CPI. SALES is a
    CSV file of its sold loans of 2009, with `original_upb`, `original_cltv` and `actual_loss`.
    """
    results = Results(DataFolder.at(data).database)
    sold = read_sales(sales)
    model = calibrate(results.read(LOANS, "defaulted_180"), results.read(ECONOMIC_SERIES), sold)
    model.write_csv(output / f"{SEVERITY_MODEL.name}.csv")
    shocks = results.read(HOUSE_PRICE_SHOCKS, f"area_type = 'state' AND year >= {FIRST_YEAR}")
    wide = shocks.pivot("area", index="year", values="loss", sort_columns=True).sort("year")
    wide.write_csv(output / "state_shocks.csv", float_precision=3)


def read_sales(file: Path) -> pl.DataFrame:
    """The file writes a loss as a negative."""
    return pl.read_csv(file, infer_schema_length=None).select(
        loan_amount="original_upb", cltv="original_cltv", net_loss=-pl.col("actual_loss")
    )


if __name__ == "__main__":
    recalibrate()
