"""A note in `coverage` says what a measure rests on. These are the phrases that they share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import SupportsInt

import polars as pl

from mortgage_risk.quarters import spans, year_spans


@dataclass(frozen=True)
class Note:
    """`gaps` make a measure partial. Empty texts are left out."""

    basis: str
    gaps: Iterable[str] = ()
    skipped: bool = False
    from_paper: bool = False  # it rests on no loaded file, so it is never simulated


def skipped(reason: str) -> Note:
    return Note(reason, skipped=True)


def listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, sorted(set(values), key=str)))


def share(part: SupportsInt, whole: SupportsInt) -> str:
    return f"{int(part):,} of {int(whole):,} loans"


def cohorts_named(cohorts: pl.DataFrame) -> str:
    """Each source with its years: `fannie_mae (2006-2007), own_book (2007)`."""
    by_source = cohorts.group_by("source").agg("year").sort("source").rows()
    return ", ".join(f"{source} ({year_spans(years)})" for source, years in by_source)


def withheld(rows: pl.DataFrame, period: str, table: str) -> str:
    """The periods of a main series that have no figure."""
    periods = rows.drop_nulls("withheld")[period]
    named = spans(periods) if period == "quarter" else year_spans(periods)
    return f"Withheld in {named}: `{table}` says why." if named else ""


def trusted(cohorts: pl.DataFrame) -> str:
    trusted = cohorts_named(cohorts.filter(outcomes="trusted"))
    advice = (
        "are trusted to be a lifetime's: give `observed_through` in the map to have it checked."
    )
    return f"The default flags of {trusted} {advice}" if trusted else ""
