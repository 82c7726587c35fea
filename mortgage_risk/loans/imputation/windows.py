"""For each month of loans, the shortest window of months that has enough donors."""

from collections.abc import Iterator
from itertools import count

import numpy as np
import polars as pl

from mortgage_risk.store.tables.loans import IMPUTATION_WINDOWS, RISK_FACTORS

# Months since January of the year 0.
MONTH = (
    pl.col("origination_date").dt.year() * 12 + pl.col("origination_date").dt.month() - 1
).cast(pl.Int32)


def choose_windows(loans: pl.LazyFrame, min_donors: int) -> pl.DataFrame:
    """A row for each segment, purpose, month and variable that has missing values.

    A month's variables share one window, because each is a predictor of the others.
    """
    counts = (
        loans.group_by("segment", "purpose", month=MONTH)
        .agg(pl.len(), *(pl.col(name).count() for name in RISK_FACTORS))
        .collect()
    )
    rows = []
    for (segment, purpose), group in counts.group_by("segment", "purpose"):
        months = group["month"].to_numpy()
        reported = group.select(RISK_FACTORS).to_numpy().astype(np.int64)
        missing = group["len"].to_numpy()[:, None] - reported
        attainable = np.minimum(reported.sum(axis=0), min_donors)
        for month, gaps in zip(months.tolist(), missing, strict=True):
            for window in _widening(month):
                first, last = months_of(window)
                donors = reported[(months >= first) & (months <= last)].sum(axis=0)
                if (donors >= attainable)[gaps > 0].all():
                    break
            rows += [
                (segment, purpose, _label(month), name, window, gap, n, _status(n, min_donors))
                for name, gap, n in zip(RISK_FACTORS, gaps.tolist(), donors.tolist(), strict=True)
                if gap
            ]
    return pl.DataFrame(rows, schema=IMPUTATION_WINDOWS.schema, orient="row")


def months_of(window: str) -> tuple[int, int]:
    """The first and last month of a window, counted as `MONTH` is."""
    start, kind, number = 12 * int(window[:4]), window[4:5], int(window[5:] or 1)
    if number > 12:
        return start, 12 * number + 11
    length = {"-": 1, "Q": 3, "H": 6, "": 12}[kind]
    return start + length * (number - 1), start + length * number - 1


def _label(month: int) -> str:
    return f"{month // 12}-{month % 12 + 1:02}"


def _widening(month: int) -> Iterator[str]:
    year, within = divmod(month, 12)
    yield from (_label(month), f"{year}Q{within // 3 + 1}", f"{year}H{within // 6 + 1}", str(year))
    yield from (f"{year - reach}-{year + reach}" for reach in count(1))


def _status(donors: int, min_donors: int) -> str:
    return "imputed" if donors >= min_donors else "thin" if donors else "no_donors"
