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


def quarters_in(period: str | None) -> list[str]:
    """From `2006`, `2006Q1`, `2005-2007`, `2005-07` or `2005Q3-2006Q2`. None is all quarters."""
    if period is None:
        return between(None, None)
    match = re.fullmatch(r"(\d{4})(Q\d)?(?:-(\d{4}|\d\d)(Q\d)?)?", period.strip().upper())
    if not match:
        raise InputError(f"{period!r} is not a period. Write it like 2006, 2006Q1 or 2005-2007.")
    first_year, first_quarter, last_year, last_quarter = match.groups()
    if not last_year:
        last_year, last_quarter = first_year, first_quarter
    last_year = first_year[: 4 - len(last_year)] + last_year
    return between(first_year + (first_quarter or "Q1"), last_year + (last_quarter or "Q4"))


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


def shortest_spans(quarters: Iterable[str]) -> str:
    """As `spans`, with whole years as years: `2006-2007, 2021Q1-2022Q2`."""

    def words(run: list[str]) -> str:
        is_whole = run[0].endswith("Q1") and run[-1].endswith("Q4")
        return year_spans(map(year_of, run)) if is_whole else spans(run)

    return ", ".join(map(words, unbroken_ranges(quarters)))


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
