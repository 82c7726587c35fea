"""Computes the reference market again: `python -m mortgage_risk.cli.reference_market`."""

from pathlib import Path

import click
import polars as pl

from mortgage_risk import api
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.questions import reference_market
from mortgage_risk.questions.book_against_market import loan_cells
from mortgage_risk.questions.scoring import score
from mortgage_risk.results.reading import Results
from mortgage_risk.sources.tapes.loan_tape import FIELDS
from mortgage_risk.summary.series import STRESSED_BY_YEAR
from mortgage_risk.summary.vocabulary import ALL_LOADED, HCAI, STRESSED_RATE

_YEARS = 2


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("output", type=click.Path(exists=True, file_okay=False, path_type=Path))
def recompute(data: Path, output: Path) -> None:
    """Save in OUTPUT the last two years of DATA, which was built from Freddie Mac's files alone."""
    newest_cells(api.open_results(data)).write_csv(output / reference_market.FILE_NAME)


def newest_cells(results: Results) -> pl.DataFrame:
    """The loans are scored as a book's are, on the reference tables, and keep their weights."""
    years = results.read(STRESSED_BY_YEAR).filter(
        pl.col("year") > pl.col("year").max() - _YEARS, channel=ALL_LOADED, purpose="purchase"
    )
    if set(results.read(COHORTS)["source"]) != {"freddie_mac"} or set(years["national"]) != {True}:
        raise click.ClickException(
            f"{results.path} must hold only Freddie Mac's loans, with those of 2006 and 2007."
        )
    cells = []
    for year, period in years.select("year", "period").rows():
        loans = results.read(LOANS, f"year(origination_date) = {year}")
        book = api.as_loans(loans.select(name for name in FIELDS if name in loans))
        scored = score(book).kept
        weighted = scored.with_columns(weight=loans["weight"].gather(scored["place"]))
        for measure in (HCAI, STRESSED_RATE):
            rated = weighted.drop_nulls(measure)
            cells.append(
                loan_cells(rated, measure, Settings()).with_columns(
                    *rated.select("purpose", "weight"),
                    weighted_risk=rated["weight"] * rated[measure],
                    measure=pl.lit(measure),
                    period=pl.lit(period),
                )
            )
    return reference_market.as_shipped(pl.concat(cells))


if __name__ == "__main__":
    recompute()
