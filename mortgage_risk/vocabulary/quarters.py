"""Quarters, written as text that sorts in time order: `2007Q4`."""

import re
from collections.abc import Iterable
from datetime import date
from itertools import groupby

import polars as pl

from mortgage_risk.errors import InputError

FIRST_YEAR = 1990  # where Davis et al. (2019) begin
QUARTER_YEAR = pl.col("quarter").str.head(4).cast(pl.Int32).alias("year")


def all_quarters() -> list[str]:
    """Every quarter that a kept loan can belong to, up to today's."""
    today = date.today()
    last = f"{today.year}Q{(today.month + 2) // 3}"
    years = range(FIRST_YEAR, today.year + 1)
    return [quarter for year in years for quarter in quarters_of(year) if quarter <= last]


def quarters_of(*years: int) -> list[str]:
    return [f"{year}Q{number}" for year in years for number in (1, 2, 3, 4)]


def year_of(quarter: str) -> int:
    return int(quarter[:4])


def between(first: str | None, last: str | None) -> list[str]:
    """The quarters from `first` to `last`, both included. A missing end is open."""
    known = all_quarters()
    start = _parse(first, known) if first else known[0]
    end = _parse(last, known) if last else known[-1]
    if start > end:
        raise InputError(f"The first quarter, {start}, comes after the last, {end}.")
    return [quarter for quarter in known if start <= quarter <= end]


def unbroken_ranges(quarters: Iterable[str]) -> list[list[str]]:
    """Return the quarters in order, as lists of consecutive ones."""
    numbered = enumerate(sorted(set(quarters)))
    runs = groupby(numbered, lambda pair: 4 * year_of(pair[1]) + int(pair[1][-1]) - pair[0])
    return [[quarter for _, quarter in run] for _, run in runs]


def from_spans(text: str) -> list[str]:
    """The quarters that `spans` wrote as this text."""
    ends = (span.split("-") for span in text.split(", ") if span)
    return [quarter for span in ends for quarter in between(span[0], span[-1])]


def spans(quarters: Iterable[str]) -> str:
    """Quarters in few words: `2006Q1-2007Q4, 2020Q1`."""
    ranges = unbroken_ranges(quarters)
    return ", ".join(run[0] if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in ranges)


def year_spans(years: Iterable[int]) -> str:
    """Years in few words: `1999-2002, 2004`."""
    runs = groupby(enumerate(sorted(set(years))), lambda pair: pair[1] - pair[0])
    listed = ([year for _, year in run] for _, run in runs)
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in listed)


def quarter_of(day: pl.Expr) -> pl.Expr:
    return pl.format("{}Q{}", day.dt.year(), day.dt.quarter())


def _parse(text: str, known: list[str]) -> str:
    match = re.fullmatch(r"(\d{4})[- ]?Q([1-4])", text.strip().upper())
    if not match:
        raise InputError(f"{text!r} is not a quarter. Write it like 2007Q4.")
    quarter = f"{match[1]}Q{match[2]}"
    if quarter not in known:
        raise InputError(f"{quarter} is outside the quarters covered, {known[0]} to {known[-1]}.")
    return quarter
