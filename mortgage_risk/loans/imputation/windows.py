"""For each month of loans, the shortest window of months that has enough donors."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.tables import IMPUTATION_WINDOWS, RISK_FACTORS
from mortgage_risk.vocabulary.codes import GROUPS

# Months since January of the year 0.
MONTH = (
    pl.col("origination_date").dt.year() * 12 + pl.col("origination_date").dt.month() - 1
).cast(pl.Int32)

Counts = NDArray[np.int64]
_LEAST_DONORS = 30  # fewer serve only as many loans as they are
_DTI = RISK_FACTORS.index("dti")
_COUNTS = [pl.len(), pl.col(RISK_FACTORS).count()]


class _MonthlyCounts:
    """A count of one segment's and purpose's loans, by month and risk factor."""

    def __init__(self, months: Counts, loans: Counts) -> None:
        in_order = months.argsort()
        self._months: list[int] = months[in_order].tolist()
        self._running = np.vstack(
            [np.zeros(len(RISK_FACTORS), int), loans[in_order].cumsum(axis=0)]
        )

    def within(self, window: str) -> list[int]:
        first, last = months_of(window)
        start, stop = bisect_left(self._months, first), bisect_right(self._months, last)
        counts: list[int] = (self._running[stop] - self._running[start]).tolist()
        return counts


def choose_windows(loans: pl.LazyFrame, settings: ImputationSettings) -> pl.DataFrame:
    """A row for each segment, purpose, month and variable that has missing values.

    Each loan says whether it `stands` for more than itself. A book or a stock of survivors is no
    guide to those that do, so it is not counted among their donors.
    """
    return windows_of_counts(monthly_counts(loans, "stands").collect(), settings)


def monthly_counts(loans: pl.LazyFrame, by: str) -> pl.LazyFrame:
    """The loans, as `len`, and those that report each risk factor."""
    return loans.group_by("segment", "purpose", by, month=MONTH).agg(_COUNTS)


def windows_of_counts(counts: pl.DataFrame, settings: ImputationSettings) -> pl.DataFrame:
    """As `choose_windows`, from the `monthly_counts` by `stands`."""
    rows = []
    for (segment, purpose), group in counts.group_by("segment", "purpose"):
        months, stands = group["month"].to_numpy(), group["stands"].to_numpy()
        reported = group.select(RISK_FACTORS).to_numpy().astype(np.int64)
        missing = group["len"].to_numpy()[:, None] - reported
        blanks, reports = _MonthlyCounts(months, missing), _MonthlyCounts(months, reported)
        standing_reports = _MonthlyCounts(months[stands], reported[stands])
        has_gaps = missing.any(axis=1)
        with_standing_gaps = set(months[has_gaps & stands].tolist())
        for month in np.unique(months[has_gaps]).tolist():
            donors = standing_reports if month in with_standing_gaps else reports
            gaps = blanks.within(_label(month))
            for factor, window in _windows(month, segment, gaps, donors, settings).items():
                donor_count = donors.within(window)[factor]
                status = _status(donor_count, blanks.within(window)[factor], settings.min_donors)
                key = (segment, purpose, _label(month), RISK_FACTORS[factor])
                rows.append((*key, window, gaps[factor], donor_count, status))
    return pl.DataFrame(rows, schema=IMPUTATION_WINDOWS.schema, orient="row")


@lru_cache(maxsize=4096)
def months_of(window: str) -> tuple[int, int]:
    """The first and last month of a window, counted as `MONTH` is."""
    start, kind, number = 12 * int(window[:4]), window[4:5], int(window[5:] or 1)
    if number > 12:
        return start, 12 * number + 11
    length = {"-": 1, "Q": 3, "H": 6, "": 12}[kind]
    return start + length * (number - 1), start + length * number - 1


def _windows(
    month: int, segment: str, gaps: list[int], donors: _MonthlyCounts, settings: ImputationSettings
) -> dict[int, str]:
    """Each missing factor's window. They share one, because each is a predictor of the others."""
    year, dti_year = month // 12, settings.government_dti_year
    # The note to Table A.2: early FHA and VA loans take their DTIs from a later year.
    borrows_dtis = (
        segment in GROUPS["fha_va"]
        and year < dti_year
        and donors.within(str(year))[_DTI]
        < min(settings.min_donors, donors.within(str(dti_year))[_DTI])
    )
    lacking = [factor for factor, gap in enumerate(gaps) if gap]
    borrowed = {_DTI: f"{year}-{dti_year}"} if borrows_dtis else {}
    *narrower, widest = _widening(month, settings.donor_years)
    most = donors.within(widest)
    needed = {
        factor: min(most[factor], settings.min_donors)
        for factor in lacking
        if factor not in borrowed
    }

    def has_enough(window: str) -> bool:
        counts = donors.within(window)
        return all(counts[factor] >= least for factor, least in needed.items())

    shared = next(filter(has_enough, narrower), widest)
    return {factor: borrowed.get(factor, shared) for factor in lacking}


def _label(month: int) -> str:
    return f"{month // 12}-{month % 12 + 1:02}"


def _widening(month: int, years: int) -> Iterator[str]:
    year, within = divmod(month, 12)
    yield from (_label(month), f"{year}Q{within // 3 + 1}", f"{year}H{within // 6 + 1}", str(year))
    yield from (f"{year - reach}-{year + reach}" for reach in range(1, years + 1))


def _status(donors: int, recipients: int, min_donors: int) -> str:
    if donors >= min_donors:
        return "imputed"
    return "thin" if donors >= min(_LEAST_DONORS, recipients) else "no_donors"
