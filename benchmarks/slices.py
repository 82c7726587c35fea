"""Times the whole `measure` command: `python benchmarks/slices.py BUILT_FOLDER [LOANS ...]`.

The folder's loans are repeated until there are at least about so many, by default a million.
"""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
from measuring import in_seconds, in_size, print_table, quickest

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.store.existing_database import sql_text

RUNS = 3
COLUMNS = ("Question", "Loans", "Time", "Of which start-up", "A plain `GROUP BY`", "Peak memory")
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


def timings(built: DataFolder, sizes: list[int]) -> Iterator[list[str]]:
    start = quickest(RUNS, sys.executable, "-c", START)
    with tempfile.TemporaryDirectory() as root:
        file = DataFolder(Path(root)).database
        for size in sizes:
            loans = repeat_loans(built.database, file, size)
            for name, by, figure in QUESTIONS:
                ours = quickest(RUNS, *COMMAND, "measure", name, "--data", root, "--by", by)
                keys = by.replace("year", "year(origination_date)")
                query = f"SELECT {keys}, purpose, {figure} FROM loans GROUP BY ALL"
                plain = quickest(RUNS, sys.executable, "-c", PLAIN, file, query)
                times = (in_seconds(run.seconds) for run in (ours, start, plain))
                yield [f"`{name} --by {by}`", f"{loans:,}", *times, in_size(ours.peak_bytes)]


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    sizes = [int(given) for given in sys.argv[2:]] or [1_000_000]
    print_table("`measure`", COLUMNS, timings(DataFolder(Path(sys.argv[1])), sizes))
