"""Fits the shipped life model again: `python -m mortgage_risk.cli.reference_life`."""

from pathlib import Path

import click
import polars as pl

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.loans.metro_areas import with_metro
from mortgage_risk.loans.tables import CLEANED_LOANS
from mortgage_risk.measures.life.model import LifeModel
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES, LIFE_COEFFICIENTS, LIFE_COHORTS
from mortgage_risk.measures.life.terms import LOAN_COLUMNS
from mortgage_risk.measures.life.undated_fit import fit_undated, with_undated_ends
from mortgage_risk.measures.stressed_default.tables import METRO_CODES
from mortgage_risk.store.lake import Lake
from mortgage_risk.vocabulary.geography import STATES
from mortgage_risk.vocabulary.quarters import FIRST_YEAR

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command()
@click.argument("data", type=_FOLDER)
@click.argument("payoffs", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.argument("output", type=_FOLDER)
def refit(data: Path, payoffs: Path, output: Path) -> None:
    """Fit the model on DATA, a folder that has been run, and save it and its series in OUTPUT.

    DATA has Freddie Mac's samples with their outcomes, FHFA's house prices, unemployment and
    mortgage rates. PAYOFFS is a Parquet file of `loan_id`, `last_month` and `paid_off`.
    """
    loans, series = fitting_data(DataFolder.at(data), payoffs)
    save_series(series, output)
    save_model(fit_undated(loans, Paths.of(loans, series)), output)


def fitting_data(folder: DataFolder, payoffs: Path) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The folder's loans with their ends, and its economic series."""
    stored = Lake(folder.lake).contents().stored
    series = stored(ECONOMIC_SERIES).read()
    loans = with_metro(stored(CLEANED_LOANS).scan(), stored(METRO_CODES).read())
    columns = (*LOAN_COLUMNS, "source", "loan_id", "defaulted_180", "observed_through")
    with_ends = with_undated_ends(loans.select(columns).collect(), pl.read_parquet(payoffs))
    if series["series"].n_unique() < 3 or not with_ends["paid_off"].any():
        raise click.ClickException(
            f"{folder.root} must have been run with house prices, unemployment, mortgage rates, "
            f"and loans with outcomes, some of which are paid off in {payoffs}."
        )
    return with_ends, series


def save_series(series: pl.DataFrame, output: Path) -> None:
    """Those of the states, and the nation's mortgage rate."""
    is_rate = pl.col("series") == "mortgage_rate"
    shipped = series.filter(
        pl.col("area").is_in(list(STATES)) | is_rate, pl.col("day").dt.year() >= FIRST_YEAR
    ).with_columns(pl.col("value").round(2))
    for (name,), rows in shipped.partition_by("series", as_dict=True).items():
        wide = rows.pivot("area", index="day", values="value", sort_columns=True)
        wide.sort("day").write_csv(output / f"{name}.csv")


def save_model(model: LifeModel, output: Path) -> None:
    coefficients = model.coefficients.with_columns(pl.col(pl.Float64).round(4) + 0.0)
    coefficients.write_csv(output / f"{LIFE_COEFFICIENTS.name}.csv")
    model.cohorts.write_csv(output / f"{LIFE_COHORTS.name}.csv")


if __name__ == "__main__":
    refit()
