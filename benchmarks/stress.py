"""Times the whole `stress` command on an extract: `python benchmarks/stress.py [LOANS ...]`.

The targets, with three scenarios on two cores, are 10,000 loans in 5 seconds, and a million in a
minute and 2 GB. The loans are SIMULATED, in a servicer's column names and with no map. The command
saves every row as Parquet, and writes the board's page.
"""

import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from measuring import apart, in_seconds, in_size, print_table, quickest
from tape_files import simulated_loans

COLUMNS = ("Book", "Scenarios", "Time", "CPU time", "Peak memory")
SCENARIOS = 3
_REPEATS, _MOST_REPEATED = 3, 100_000
_AREAS_OF_A_STATE = 18  # of three-digit ZIP codes, of which there are about 900
_TITLES = {
    "loan_id": "Loan Number",
    "origination_date": "Note Date",
    "loan_amount": "Original Amount",
    "interest_rate": "Note Rate",
    "term_months": "Term",
    "credit_score": "FICO",
    "ltv": "Original LTV",
    "dti": "DTI",
    "state": "Property State",
    "zip": "Zip Code",
    "purpose": "Purpose",
    "occupancy": "Occupancy",
    "rate_type": "Rate Type",
}


def write_extract(path: Path, count: int) -> float:
    """Returns the dollars that its loans owe."""
    random, loans = np.random.default_rng(count), simulated_loans(0, count)
    area = pl.col("state").rank("dense") * _AREAS_OF_A_STATE + random.integers(
        _AREAS_OF_A_STATE, size=count
    )
    loans = loans.with_columns(zip=pl.format("{}01", area).str.zfill(5))
    days = pl.Series(random.choice([0, 30, 60, 90, 210], count, p=[0.95, 0.02, 0.01, 0.01, 0.01]))
    extract = loans.select(
        *(pl.col(name).alias(title) for name, title in _TITLES.items()),
        (pl.col("loan_amount") * random.uniform(0.4, 1, count)).round(2).alias("Current Balance"),
        days.alias("Days Past Due"),
        pl.lit(date(2020, 1, 31)).alias("As Of Date"),
        pl.format("Branch {}", pl.Series(random.integers(40, size=count))).alias("Branch"),
    )
    extract.write_csv(path)
    return extract["Current Balance"].sum()


def time_stress(count: int) -> list[object]:
    with tempfile.TemporaryDirectory() as root:
        book, output = Path(root, "extract.csv"), Path(root, "losses.parquet")
        owed = apart(write_extract, book, count)
        command = [sys.executable, "-m", "mortgage_risk", "stress", book, "-o", output, "--report"]
        run = quickest(_REPEATS if count <= _MOST_REPEATED else 1, *command)
        rated = pl.read_parquet(output, columns=["balance", "expected_loss"]).drop_nulls()
    if rated.height != SCENARIOS * count or abs(rated["balance"].sum() / SCENARIOS - owed) > 1:
        sys.exit(f"Not every loan was rated at its balance:\n{run.output}")
    times = map(in_seconds, (run.seconds, run.cpu_seconds))
    return [f"{count:,} loans", SCENARIOS, *times, in_size(run.peak_bytes)]


if __name__ == "__main__":
    sizes = [int(given) for given in sys.argv[1:]] or [10_000, 1_000_000]
    print_table("`stress`", COLUMNS, map(time_stress, sizes))
