"""The commands and their options.

Each imports what it needs when it runs, so that `--help` is quick and worker processes start
without Dagster.
"""

import logging
from pathlib import Path
from typing import Any

import click

from mortgage_risk import __version__
from mortgage_risk.errors import MortgageRiskError
from mortgage_risk.pipeline.folder import DATA_VARIABLE, DataFolder

_FOLDER = click.Path(file_okay=False, path_type=Path)
_data_option = click.option(
    "--data",
    type=_FOLDER,
    metavar="DIR",
    help=f"The folder that holds raw/.  [default: ${DATA_VARIABLE}, or data]",
)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except MortgageRiskError as error:
            raise click.ClickException(str(error)) from None
        except OSError as error:
            if not error.filename:
                raise
            raise click.ClickException(f"{error.filename}: {error.strerror}.") from None


class _Progress(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage(), err=True)


_PROGRESS = _Progress()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mortgage-risk")
def main() -> None:
    """Measure risk and access in the US mortgage market, from raw files to one DuckDB file."""
    log = logging.getLogger("mortgage_risk")
    log.addHandler(_PROGRESS)
    log.setLevel(logging.INFO)


@main.command()
@_data_option
@click.option("--from", "first", metavar="QUARTER", help="First origination quarter, like 2006Q1.")
@click.option("--to", "last", metavar="QUARTER", help="Last origination quarter.")
def run(data: Path | None, first: str | None, last: str | None) -> None:
    """Read DIR/raw and publish DIR/mortgage_risk.duckdb.

    Only what has changed is recomputed. A range of quarters is added to those published before.
    """
    _run(DataFolder.at(data), first, last)


@main.command()
@click.option("--data", type=_FOLDER, metavar="DIR", default="data/demo", show_default=True)
@click.option(
    "--loans",
    type=click.IntRange(100, 50_000_000),
    metavar="N",
    default=150_000,
    show_default=True,
    help="How many loans to simulate.",
)
def demo(data: Path, loans: int) -> None:
    """Write a SIMULATED market into an empty DIR/raw, and run it."""
    from mortgage_risk.demo.writing import write_demo

    folder = DataFolder.at(data)
    write_demo(folder.root, loans)
    _run(folder, None, None)


@main.command()
@_data_option
@click.option("--port", type=click.IntRange(1, 65535), metavar="P", default=3000, show_default=True)
def ui(data: Path | None, port: int) -> None:
    """Serve Dagster's UI and daemon for DIR, on 127.0.0.1."""
    from mortgage_risk.cli.dagster_home import serve

    serve(DataFolder.at(data), port)


@main.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
def inspect(files: tuple[Path, ...]) -> None:
    """Say what each of FILES is taken for, and show its first rows as read."""
    from mortgage_risk.cli.inspection import describe

    failed = False
    for file in files:
        try:
            for text in describe(file):
                click.echo(text)
        except MortgageRiskError as error:
            click.echo(f"Error: {error}", err=True)
            failed = True
    if failed:
        raise SystemExit(1)


def _run(folder: DataFolder, first: str | None, last: str | None) -> None:
    from mortgage_risk.cli.materializing import materialize
    from mortgage_risk.cli.summary import summary
    from mortgage_risk.quarters import between

    quarters = between(first, last)
    folder.require_raw()
    folder.settings()  # a mistake there is reported before any work starts
    materialize(folder, quarters)
    click.echo(summary(folder.database))
