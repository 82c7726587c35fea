"""Times the whole `measure` command: `python benchmarks/slices.py [BUILT_FOLDER]`.

The folder's loans are repeated until there are about a million, and then ten million. With no
folder, it builds the SIMULATED demo.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import duckdb
from measuring import Measured, measure

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.store.existing_database import sql_text

MOST_SECONDS, MOST_TIMES, MOST_GIGABYTES = 2, 3, 2
MILLION, RUNS = 1_000_000, 3
COMMAND = (sys.executable, "-m", "mortgage_risk")
# Each question's measure and `--by`, and the figure of the plain query that it is set against.
QUESTIONS = (
    ("stressed_default_rate", "state", "wavg(stressed_default_rate, weight)"),
    ("hcai", "first_time_buyer,year", "wavg(hcai, weight)"),
    ("actual_to_expected", "lender", "sum(defaulted_to_date::INT) / sum(stressed_default_rate)"),
)
START = "import mortgage_risk.cli.measure_command"
PLAIN = "import duckdb, sys; duckdb.connect(sys.argv[1], True).execute(sys.argv[2]).fetchall()"


def repeat_loans(source: Path, target: Path, wanted: int) -> int:
    """Copy the file with each loan repeated under new ids, and return the number of its loans."""
    shutil.copyfile(source, target)
    with duckdb.connect(target) as file:
        file.execute(
            f"SET enable_progress_bar = false; ATTACH {sql_text(str(source))} AS one (READ_ONLY)"
        )
        (loans,) = file.execute("SELECT count(*) FROM loans").fetchone()
        times = -(-wanted // loans) if wanted > 1.1 * loans else 1
        for number in range(1, times):
            for table in ("loans", "imputed_rates"):
                renamed = f"SELECT * REPLACE ('{number}-' || loan_id AS loan_id) FROM one.{table}"
                file.execute(f"INSERT INTO {table} {renamed}")
    return loans * times


def quickest(*command: object) -> Measured:
    return min((measure(*command) for _ in range(RUNS)), key=lambda run: run.seconds)


def report(folder: DataFolder, is_large: bool) -> None:
    for name, by, figure in QUESTIONS:
        asked = (*COMMAND, "measure", name, "--data", folder.root, "--by", by)
        ours = quickest(*asked)
        line = f"  {name} by {by}: {_times(ours)}, {ours.gigabytes:.2f} GB"
        is_met = ours.seconds < MOST_SECONDS
        if is_large:
            keys = by.replace("year", "year(origination_date)")
            query = f"SELECT {keys}, purpose, {figure} FROM loans GROUP BY ALL"
            plain = quickest(sys.executable, "-c", PLAIN, folder.database, query)
            start = quickest(sys.executable, "-c", START)
            ratio = ours.seconds / (plain.seconds + start.seconds)
            line += f"; {ratio:.1f} times the plain {_times(plain)} plus start-up {_times(start)}"
            is_met = ratio < MOST_TIMES and ours.gigabytes < MOST_GIGABYTES
        print(f"{line}: {'met' if is_met else 'MISSED'}", flush=True)


def _times(run: Measured) -> str:
    return f"{run.seconds:.2f} s ({run.cpu_seconds:.2f} s of CPU)"


def main(built: Path | None) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, source = DataFolder(Path(name)), DataFolder(built or Path(name) / "demo")
        if not built:
            measure(*COMMAND, "demo", "--data", source.root)
        for wanted in (MILLION, 10 * MILLION):
            print(f"{repeat_loans(source.database, folder.database, wanted):,} loans")
            report(folder, is_large=wanted > MILLION)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
