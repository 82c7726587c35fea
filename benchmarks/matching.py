"""How the HMDA match grows with its input: `python benchmarks/matching.py [RECORDS ...]`.

The SIMULATED loans have only a state, which is the hardest case: any record could be any loan.
Each round times ten small matches and then the large one, so that both take about as long and
meet the same noise. The medians are given.
"""

import statistics
import sys
import time
from collections.abc import Callable

import polars as pl
from measuring import in_seconds, print_table

from mortgage_risk.demo.market import simulate
from mortgage_risk.measures.access.matching import match
from mortgage_risk.measures.access.place_overlap import place_loans
from mortgage_risk.measures.access.registers import state_batches
from mortgage_risk.vocabulary.codes import GOVERNMENT

ROUNDS = 3
COLUMNS = ("Year", "Records", "Time", "Ten times the records", "The same, in one batch")
Match = Callable[[pl.DataFrame, pl.DataFrame], None]


def records_and_loans(size: int, year: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    loans = simulate(size).with_columns(cbsa=pl.lit(None, pl.String), low=pl.col("planted_rate"))
    segment = pl.col("segment")
    records = loans.select(
        *("state", "cbsa", "purpose", "loan_amount", "interest_rate", "term_months", "cltv"),
        dti=pl.col("dti").clip(36, 49),
        year=year,
        tract_id="zip",
        loan_type=pl.when(segment.is_in(GOVERNMENT))
        .then(segment)
        .otherwise(pl.lit("conventional")),
        purchaser=pl.when(segment == "enterprise").then(segment),
        owner_occupied=pl.col("occupancy") == "owner",
        junior_lien=False,
    )
    return records, place_loans(loans, None, records["cbsa"].drop_nulls())


def at_once(records: pl.DataFrame, loans: pl.DataFrame) -> None:
    """As if all were one state's, which the pipeline cannot split."""
    match(records, loans, None, ["low"])


def in_batches(records: pl.DataFrame, loans: pl.DataFrame) -> None:
    """As the pipeline does it."""
    for here in state_batches(records.lazy()):
        at_once(records.filter(here), loans.filter(here))


def seconds(way: Match, inputs: tuple[pl.DataFrame, pl.DataFrame], repeats: int) -> float:
    started = time.perf_counter()
    for _ in range(repeats):
        way(*inputs)
    return (time.perf_counter() - started) / repeats


def compare(size: int, year: int) -> list[object]:
    small, large = records_and_loans(size, year), records_and_loans(10 * size, year)
    rounds = [
        (seconds(in_batches, small, 10), seconds(in_batches, large, 1), seconds(at_once, large, 1))
        for _ in range(ROUNDS)
    ]
    medians = map(statistics.median, zip(*rounds, strict=True))
    return [year, f"{size:,}", *map(in_seconds, medians)]


if __name__ == "__main__":
    sizes = [int(given) for given in sys.argv[1:]] or [50_000]
    rows = (compare(size, year) for size in sizes for year in (2007, 2020))
    print_table("The HMDA match", COLUMNS, rows)
