"""Computes the reference market again: `python -m mortgage_risk.cli.reference_market`."""

from pathlib import Path

import click
import polars as pl

from mortgage_risk import api
from mortgage_risk.measures.changes.tables import RISK_CELLS
from mortgage_risk.quarters import QUARTER_YEAR
from mortgage_risk.questions import reference_market
from mortgage_risk.results import Results
from mortgage_risk.summary.series import STRESSED_BY_YEAR
from mortgage_risk.summary.vocabulary import ALL_LOADED
from mortgage_risk.vocabulary import PURPOSES

_YEARS = 2


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("output", type=click.Path(exists=True, file_okay=False, path_type=Path))
def recompute(data: Path, output: Path) -> None:
    """Save in OUTPUT the last two years of DATA, which was built from Freddie Mac's files alone."""
    newest_cells(api.open_results(data)).write_csv(output / reference_market.FILE_NAME)


def newest_cells(results: Results) -> pl.DataFrame:
    years = results.read(STRESSED_BY_YEAR).filter(
        pl.col("year") > pl.col("year").max() - _YEARS,
        pl.col("purpose").is_in(PURPOSES),
        channel=ALL_LOADED,
    )
    if set(years["scope"]) != {reference_market.SCOPE}:
        raise click.ClickException(
            f"{results.path} must hold only Freddie Mac's loans, with those of 2006 and 2007."
        )
    cells = results.read(RISK_CELLS).with_columns(QUARTER_YEAR)
    return reference_market.as_shipped(cells.join(years, on=["year", "purpose"]))


if __name__ == "__main__":
    recompute()
