"""The commands and their options.

Each imports what it needs when it runs, so that `--help` is quick and worker processes start
without Dagster.
"""

import atexit
import gc
import os
import sys
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import click

from mortgage_risk import __version__, progress
from mortgage_risk.cli.messages import printable, show_messages
from mortgage_risk.cli.systems import require_supported_system, spare_address_space
from mortgage_risk.config.data_folder import DATA_VARIABLE, DataFolder
from mortgage_risk.errors import MortgageRiskError

_FOLDER = click.Path(file_okay=False, path_type=Path)
_data_option = click.option(
    "--data",
    type=_FOLDER,
    metavar="DIR",
    help=f"The folder that holds raw/.  [default: ${DATA_VARIABLE}, or data]",
)
_data_or_book_option = click.option(
    "--data",
    type=_FOLDER,
    metavar="DIR",
    help=f"A built data folder.  [default: ${DATA_VARIABLE}, or with no book, data]",
)
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_map_option = click.option(
    "--map", "map_file", type=_FILE, metavar="FILE", help="A saved map, in place of any beside it."
)
_output_option = partial(
    click.option,
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .csv, .parquet or .xlsx file.",
)
_period_option = click.option(
    "--period", metavar="PERIOD", help="Like 2006, 2006Q1 or 2005-2007.  [default: all]"
)
_by_option = click.option(
    "--by", multiple=True, metavar="A,B", help="Columns of loans, or year, loan_size and the like."
)
_where_option = click.option(
    "--where", metavar="SQL", help="A condition on the loans, like \"state = 'OH'\"."
)

_CANNOT_REDRAW = ("", "dumb", "unknown")


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except MortgageRiskError as error:
            raise click.ClickException(printable(str(error))) from None
        except OSError as error:
            if isinstance(error, BrokenPipeError):  # Click ends quietly, as after `| head`
                raise
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(printable(f"{place}{error.strerror or error}.")) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mortgage-risk")
def main() -> None:
    """Measure risk and access in the US mortgage market, from raw files to one DuckDB file."""
    require_supported_system()
    spare_address_space()
    gc.set_threshold(50_000)  # Dagster makes millions of objects, and few are garbage
    atexit.register(gc.freeze)  # and collecting them all at the exit takes most of a second
    show_messages()


@main.command()
@_data_option
@click.option("--from", "first", metavar="QUARTER", help="First origination quarter, like 2006Q1.")
@click.option("--to", "last", metavar="QUARTER", help="Last origination quarter.")
@click.option("--details", is_flag=True, help="Also print every measure's limits and file's notes.")
def run(data: Path | None, first: str | None, last: str | None, details: bool) -> None:
    """Read DIR/raw and publish DIR/mortgage_risk.duckdb.

    Only what has changed is recomputed. A range of quarters is added to those published before.
    """
    _run(DataFolder.at(data), first, last, with_details=details)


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
    with progress_shown():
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
@_data_option
@click.option("--keep", type=click.IntRange(min=1), metavar="N", default=10, show_default=True)
def prune(data: Path | None, keep: int) -> None:
    """Delete the history of old runs, except the last N and any that the UI still needs."""
    from mortgage_risk.cli import pruning

    click.echo(printable(pruning.prune(DataFolder.at(data), keep)))


@main.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--write-map", is_flag=True, help="Save the map proposed for a tape beside it.")
@_map_option
def inspect(files: tuple[Path, ...], write_map: bool, map_file: Path | None) -> None:
    """Say what each of FILES is taken for, and show its first rows as read."""
    from mortgage_risk.cli.inspection import describe

    failed = False
    for file in files:
        try:
            for text in describe(file, write_map, map_file):
                click.echo(printable(text))
        except MortgageRiskError as error:
            click.echo(printable(f"Error: {error}"), err=True)
            failed = True
    if failed:
        raise SystemExit(1)


@main.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@_data_option
@click.option(
    "--year",
    "years",
    type=int,
    multiple=True,
    help="For hmda, hmda-lenders and scf. May be repeated.",
)
@click.option("--state", "states", multiple=True, metavar="XX", help="For hmda. May be repeated.")
def fetch(
    sources: tuple[str, ...], data: Path | None, years: tuple[int, ...], states: tuple[str, ...]
) -> None:
    """Download public files into DIR/raw/downloads.

    Each SOURCE is one of house-prices, cpi, rates, unemployment, scf, nmdb, hmda and hmda-lenders.
    For hud and nsmo, which only a person can download, it says what to get.
    """
    from mortgage_risk.fetching.downloading import fetch_sources

    folder = DataFolder.at(data)
    with progress_shown():
        failures = fetch_sources(folder.root, sources, years, states, folder.settings().fetch)
    if failures:
        raise MortgageRiskError("\n".join([*failures, "The copies that you had are unchanged."]))


@main.command()
@click.argument("tape", type=_FILE)
@click.option(
    "--data", type=_FOLDER, metavar="DIR", envvar=DATA_VARIABLE, help="A built data folder."
)
@_output_option(required=False)
@click.option(
    "--report",
    is_flag=False,
    flag_value="",
    metavar="[PAGE]",
    help="Write an .html page that sets the book against the market.  "
    "[default: the name of the output, or else of TAPE]",
)
@_map_option
def score(
    tape: Path, data: Path | None, output: Path | None, report: str | None, map_file: Path | None
) -> None:
    """Score each loan of TAPE: with the tables in the package, and with DIR's if it is given.

    A tape that has no map file is read with a proposed map, which is printed.
    """
    from mortgage_risk.cli.score_command import score_book

    if output is None and report is None:
        raise click.UsageError("Missing option '-o' / '--output', or '--report'.")
    page = None if report is None else Path(report or (output or tape).with_suffix(".html"))
    score_book(tape, data, output, page, map_file)


@main.command()
@click.argument("names", nargs=-1, required=True, metavar="NAME...")
@_data_option
@_by_option
@_where_option
@_period_option
@click.option("--against", metavar="PERIOD", help="Another period, to give the change from.")
@click.option(
    "--weight", type=click.Choice(["loans", "balance"]), default="loans", show_default=True
)
@_output_option(required=False, help="A .csv, .parquet or .xlsx file, or an .html chart.")
def measure(
    names: tuple[str, ...],
    data: Path | None,
    by: tuple[str, ...],
    output: Path | None,
    **question: Any,
) -> None:
    """Give measures for any groups of the loaded loans, with their intervals.

    Each NAME is one of hcai, stressed_default_rate, shock_default_rate, actual_default_rate,
    actual_to_expected, cltv, shock_cltv, share and denial_rate, or any other measure of the
    summary views.
    """
    from mortgage_risk.cli import answers
    from mortgage_risk.cli.measure_command import measure_lines, save_page
    from mortgage_risk.cli.saving import PAGE_SUFFIXES
    from mortgage_risk.questions.slices import measuring
    from mortgage_risk.results.reading import Results

    results = Results(DataFolder.at(data).database)
    with results.held_open():
        rows = measuring.measure(results, names, ",".join(by), **question)
        assumptions = measuring.assumptions(results, rows)
    if output and output.suffix.lower() in PAGE_SUFFIXES:
        save_page(results, rows, output)
        output = None
    answers.show(rows, measure_lines(rows, assumptions), output, assumptions=assumptions)


@main.command()
@click.argument("before")
@click.argument("after")
@_data_option
@_output_option(required=False)
def why(before: str, after: str, data: Path | None, output: Path | None) -> None:
    """Split the change in risk between two periods, like 1998 and 2005Q3-2006Q2, by cause."""
    from mortgage_risk import api
    from mortgage_risk.cli import answers

    results = api.open_results(data)
    parts = api.why_risk_moved(results, before, after)
    assumptions = results.assumptions(*answers.MEASURES)
    answers.show(parts, [*answers.changes(parts), *assumptions], output, assumptions=assumptions)


@main.command("what-if")
@click.argument("box", type=_FILE)
@click.argument("book", type=_FILE, required=False)
@_data_or_book_option
@_period_option
@_by_option
@_where_option
@click.option(
    "--against", type=_FILE, metavar="OTHER", help="Another box, to give the change from."
)
@click.option(
    "--loosen",
    is_flag=True,
    help="The loans were made under OTHER: estimate those that BOX would add.",
)
@click.option(
    "--borrow-from",
    metavar="PERIOD",
    help="Loosen with this period's loans.  [default: the nearest year that had them]",
)
@_map_option
@_output_option(required=False)
def what_if(
    box: Path,
    book: Path | None,
    against: Path | None,
    data: Path | None,
    map_file: Path | None,
    output: Path | None,
    by: tuple[str, ...],
    **question: Any,
) -> None:
    """Show whom the credit box in the TOML file BOX shuts out, and the risk that remains.

    It is tried on the loaded loans, or else on BOOK, which is any file that `score` reads.
    """
    from mortgage_risk.cli.what_if_command import answer

    answer(box, book, against, data, map_file, output, question | {"by": ",".join(by)})


@main.command()
@click.argument("book", type=_FILE, required=False)
@_data_or_book_option
@_by_option
@_map_option
@click.option(
    "--report",
    is_flag=False,
    flag_value="",
    metavar="[PAGE]",
    help="Write an .html page for a model validator.  "
    "[default: the name of the output, or else backtest.html]",
)
@_output_option(required=False)
def backtest(
    book: Path | None,
    data: Path | None,
    by: tuple[str, ...],
    map_file: Path | None,
    report: str | None,
    output: Path | None,
) -> None:
    """Set each model's predicted defaults beside the actual ones, and test how well it ranks.

    It is run on the loaded loans, or else on BOOK, a file with outcomes that `score` reads.
    """
    from mortgage_risk.cli.backtest_command import run_backtest

    usual = (output or Path("backtest")).with_suffix(".html")
    page = None if report is None else Path(report or usual)
    run_backtest(book, data, ",".join(by), map_file, output, page)


@main.command()
@click.argument("book", type=_FILE, required=False)
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="NAME|FILE",
    help="baseline, repeat_2007, shock, actual, or a file: the Federal Reserve's or your own. May "
    "be repeated.  [default: the first three]",
)
@click.option(
    "--prices",
    type=float,
    multiple=True,
    metavar="PERCENT",
    help="A change in house prices over two years, like -20. May be repeated.",
)
@click.option(
    "--as-of",
    metavar="MONTH",
    help="The month of the balances, like 2024-12, or origination.  "
    "[default: the book's own, or else today]",
)
@click.option(
    "--by",
    multiple=True,
    metavar="A,B",
    help="Our columns or the book's own, each in turn.  "
    "[default: vintage,state,current_ltv_band,delinquency]",
)
@click.option("--loss", metavar="SUM", help="Find the fall in prices that costs so much, like 5m.")
@click.option(
    "--against",
    type=_FILE,
    metavar="LAST_BOOK",
    help="An earlier extract, to split the change from.",
)
@click.option(
    "--against-as-of",
    metavar="MONTH",
    help="The month of LAST_BOOK.  [default: its own, or else the month before]",
)
@click.option(
    "--report",
    is_flag=False,
    flag_value="",
    metavar="[PAGE]",
    help="Write an .html page for a board.  [default: the name of the output, or else stress.html]",
)
@_map_option
@_data_or_book_option
@_output_option(required=False)
def stress(
    book: Path | None, data: Path | None, report: str | None, output: Path | None, **question: Any
) -> None:
    """Give the dollars that loans would lose under each of some scenarios.

    BOOK is a servicing extract, or any file that `score` reads. It needs no data folder. With no
    BOOK, the loans are those of the data folder that are still owed.
    """
    from mortgage_risk.cli.stress_command import run_stress
    from mortgage_risk.questions.stress.answering import Question

    usual = (output or Path("stress")).with_suffix(".html")
    page = None if report is None else Path(report or usual)
    run_stress(book, data, Question(**question), output, page)


def _run(
    folder: DataFolder, first: str | None, last: str | None, with_details: bool = False
) -> None:
    from mortgage_risk.cli.run_stamp import RunStamp
    from mortgage_risk.cli.run_summary import summary
    from mortgage_risk.resources.process_pool import started_early
    from mortgage_risk.store.locks import waiting_for
    from mortgage_risk.store.raw_files import has_little
    from mortgage_risk.vocabulary.quarters import between

    quarters = between(first, last)
    folder.require_raw()
    run = folder.settings().run  # a mistake there is reported before any work starts
    stamp = RunStamp(folder, quarters)
    if stamp.matches():
        click.echo("Nothing has changed since the last run.", err=True)
    else:
        needs_pool = not (run.scheduler or has_little(folder.raw))
        with progress_shown(), started_early(run.workers) if needs_pool else nullcontext():
            with progress.step("Starting Dagster"):
                from mortgage_risk.cli.running import is_up_to_date, materialize

            materialize(folder, quarters)
            with progress.step("Checking that all is up to date"), waiting_for(folder.lock):
                if is_up_to_date(folder):
                    stamp.save()
    click.echo(summary(folder, with_details))


def progress_shown() -> AbstractContextManager[None]:
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not is_terminal or os.environ.get("TERM", "").lower() in _CANNOT_REDRAW:
        return nullcontext()
    from mortgage_risk.cli.progress_bars import bars_drawn  # only a terminal waits for Rich to load

    return bars_drawn()
