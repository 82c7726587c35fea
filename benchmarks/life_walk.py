"""Times the life model's walk of loans over 30 years: `python benchmarks/life_walk.py [LOANS ...]`.

The target is a million loans in 15 seconds on two cores and under 2 GB, and time in proportion at
ten times the loans. The loans are SIMULATED, in 4,000 places, and are made a million at a time
outside the clock, as a caller would read them. The paths are made inside it.
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
from measuring import measure
from threadpoolctl import threadpool_limits

from mortgage_risk.measures.life.model import shipped_model
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.life.projection import projections
from mortgage_risk.vocabulary.geography import STATES

MILLION, CORES = 1_000_000, 2
TARGET_SECONDS, TARGET_GIGABYTES = 15, 2


def simulated(count: int, seed: int) -> pl.DataFrame:
    random = np.random.default_rng(seed)
    place = pl.Series(random.integers(4000, size=count))
    return pl.select(
        origination_date=pl.date(pl.Series(random.integers(1999, 2025, count)), 1 + place % 12, 1),
        state=pl.Series(list(STATES)).gather(place % len(STATES)),
        zip=(place % 1000).cast(pl.String).str.zfill(3),
        credit_score=pl.Series(random.uniform(600, 820, count)),
        dti=pl.Series(random.uniform(15, 50, count)),
        ltv=pl.Series(random.uniform(40, 100, count)),
        interest_rate=pl.Series(random.uniform(3, 8, count)),
        loan_amount=pl.Series(random.uniform(50_000, 700_000, count)),
        term_months=360,
    )


def ends(loans: pl.DataFrame, paths: Paths) -> float:
    blocks = projections(loans, shipped_model(), paths)
    return sum(block.default.sum() + block.payoff.sum() for _, block in blocks)


def walk(count: int) -> None:
    """Prints the seconds that it took, and those of the processors."""
    seconds = np.zeros(2)
    for first in range(0, count, MILLION):
        loans = simulated(min(MILLION, count - first), seed=first)
        started = np.array([time.perf_counter(), time.process_time()])
        paths, halves = Paths.of(loans), loans.iter_slices(-(-loans.height // CORES))
        with threadpool_limits(1), ThreadPoolExecutor(CORES) as pool:
            total = sum(pool.map(ends, halves, [paths] * CORES))
        seconds += [time.perf_counter(), time.process_time()] - started
        assert abs(total / loans.height - 1) < 1e-9, "The chances of all ends must sum to 1."
    print(*seconds)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--walk"]:
        walk(int(sys.argv[2]))
        sys.exit()
    for count in map(int, sys.argv[1:] or (MILLION, 10 * MILLION)):
        run = measure(sys.executable, __file__, "--walk", count)
        seconds, cpu_seconds = map(float, run.output.split()[-2:])
        each = seconds * MILLION / count
        is_met = each <= TARGET_SECONDS and run.gigabytes < TARGET_GIGABYTES
        print(
            f"{count:,} loans: {seconds:.1f} s, {cpu_seconds:.1f} CPU s, {run.gigabytes:.2f} GB;",
            f"{each:.1f} s a million, for {TARGET_SECONDS}: {'met' if is_met else 'MISSED'}",
        )
