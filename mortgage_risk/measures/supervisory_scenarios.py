"""The scenarios in the Federal Reserve's files, each with the quarter of history before it."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import polars as pl

_IS_HISTORY = pl.col("scenario").str.to_lowercase() == "actual"


class Supervisory(NamedTuple):
    name: str  # which ends in its year
    quarters: pl.DataFrame  # its rows of `file_scenarios`, in order
    start: dict[str, Any] | None  # the row before them, if that year's historic file is there


def supervisory_scenarios(files: Sequence[pl.DataFrame]) -> Iterator[Supervisory]:
    # Each year's index has its own base, so a scenario starts from the history that ends before it.
    last_history_by_day = {
        row["day"]: row
        for file in files
        for row in file.filter(_IS_HISTORY).sort("day").tail(1).drop_nulls().to_dicts()
    }
    for file in files:
        for (name,), rows in (
            file.filter(~_IS_HISTORY).sort("day").group_by("scenario", maintain_order=True)
        ):
            first_day = rows["day"].head(1)
            # Until 2015, a year's scenarios began in the last quarter of the year before.
            year = first_day.dt.offset_by("3mo").item().year
            label = re.sub(r"[^a-z0-9]+", "_", f"{name} {year}".lower())
            start = last_history_by_day.get(first_day.dt.offset_by("-3mo").item())
            yield Supervisory(label, rows, start)
