"""`python -m mortgage_risk.cli.reference_tables` fits the reference tables and logit again."""

from pathlib import Path

import click

from mortgage_risk.cli import main
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.tables import CLEANED_LOANS
from mortgage_risk.measures.smooth_rate.fitting import cohort_of, fit_reference
from mortgage_risk.measures.smooth_rate.tables import SMOOTH_COEFFICIENTS
from mortgage_risk.measures.stressed_default.rate_lookup import RatingTables
from mortgage_risk.measures.stressed_default.reference import as_shipped, has_reference
from mortgage_risk.measures.stressed_default.tables import (
    BY_IMPUTATION,
    DEFAULT_MODELS,
)
from mortgage_risk.store.lake import Lake
from mortgage_risk.vocabulary.codes import PURPOSES
from mortgage_risk.vocabulary.quarters import quarters_of


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("output", type=click.Path(exists=True, file_okay=False, path_type=Path))
def refit(data: Path, output: Path) -> None:
    """Run DATA, whose raw/ has Freddie Mac's samples of 2006-07, and save its tables in OUTPUT."""
    main(["run", "--data", str(data)], standalone_mode=False)
    save_tables(DataFolder.at(data), output)


def save_tables(folder: DataFolder, output: Path) -> None:
    """From the lake, since the DuckDB file leaves out how the estimates' errors go together."""
    contents = Lake(folder.lake).contents()
    fitted = RatingTables._make(contents.stored(table).read() for table in BY_IMPUTATION)
    shipped = as_shipped(fitted)
    if set(shipped[DEFAULT_MODELS.name]["purpose"]) != set(PURPOSES):
        raise click.ClickException(
            f"{folder.root} has no Enterprise tables for some purpose. Add Freddie Mac's samples "
            "of 2006 and 2007, with their histories."
        )
    if not has_reference(folder.settings().stressed_default):
        raise click.ClickException(f"{folder.settings_file}: leave [stressed_default] as it comes.")
    years = folder.settings().stressed_default.cohort_years
    loans = contents.stored(CLEANED_LOANS).only(quarters_of(*years)).read().lazy()
    cohort = cohort_of("enterprise", loans, contents.stored(COHORTS).read())
    shipped[SMOOTH_COEFFICIENTS.name] = fit_reference(cohort)
    for name, rows in shipped.items():
        rows.write_csv(output / f"reference_{name}.csv")


if __name__ == "__main__":
    refit()
