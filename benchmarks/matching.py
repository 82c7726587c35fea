"""How the HMDA match grows with its input: `python benchmarks/matching.py [RECORDS]`.

The SIMULATED loans have only a state, which is the hardest case: any record could be any loan.
"""

import sys
import time

import polars as pl

from mortgage_risk.demo.market import simulate
from mortgage_risk.measures.access.matching import match
from mortgage_risk.measures.access.places import place_loans
from mortgage_risk.vocabulary import GOVERNMENT


def seconds(size: int, year: int) -> float:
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
    placed = place_loans(loans, None, records["cbsa"].drop_nulls())
    times = []
    for _ in range(3):
        started = time.perf_counter()
        match(records, placed, None, ["low"])
        times.append(time.perf_counter() - started)
    return min(times)


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 50_000
    for year in (2007, 2020):
        small, large = seconds(size, year), seconds(10 * size, year)
        print(f"{year}: {size:,} in {small:.2f} s; ten times that takes {large / small:.1f}x")
