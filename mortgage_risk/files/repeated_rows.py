"""Finds the rows that repeat the one before.

In a long panel, nearly every row is its predecessor but for two columns, such as a date and an
amount. Only the first row of each such run needs trimming, checking and converting.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

Places = NDArray[np.integer]
Tidier = Callable[[pl.DataFrame], pl.DataFrame]


class IrregularRowError(Exception):
    """A row has a quote, another width or an outsize cell, and so needs the general parser."""


@dataclass(frozen=True)
class Runs:
    """A batch of rows in runs. `heads` has the first row of each, which is at one of `starts`.

    In the column that varies, each row has the text of the row at `examples[text_codes[row]]`.
    """

    starts: Places
    heads: pl.DataFrame
    text_codes: Places
    examples: Places
    # The `line`, varying and ignored column of some rows, in rising order. They are not trimmed.
    rest_of: Callable[[Places], pl.DataFrame]
    last_line: int
    # Some of the `heads`, in rising order, with the columns that are seldom wanted too.
    full_heads: Callable[[Places], pl.DataFrame]


def find_runs(cells: pl.DataFrame, tidied: Tidier, varying: str, ignored: str) -> Runs:
    """Split rows into runs. `tidied` trims cells, and drops the rows that hold no data."""
    steady = pl.exclude("line", varying, ignored)
    is_first = pl.int_range(pl.len()) == 0
    changed = cells.select(pl.any_horizontal(is_first, steady.ne_missing(steady.shift())))
    starts = changed.to_series().arg_true()
    heads = tidied(cells.filter(changed.to_series()))
    if heads.height < len(starts):  # some rows are not data
        return find_runs(tidied(cells), lambda rows: rows, varying, ignored)
    # A map file may give the varying column as a constant.
    texts = cells[varying] if varying in cells else pl.repeat("", cells.height, eager=True)
    text_codes = texts.fill_null("").cast(pl.Categorical(pl.Categories.random())).to_physical()
    first_uses = text_codes.arg_unique()
    rest = cells.select(pl.selectors.by_name("line", varying, ignored, require_all=False)).rechunk()
    return Runs(
        starts=starts.to_numpy(),
        heads=heads,
        text_codes=text_codes.to_numpy(),
        examples=first_uses[text_codes[first_uses].arg_sort()].to_numpy(),
        rest_of=lambda rows: rest[rows],
        last_line=cells["line"][-1] if cells.height else 0,
        full_heads=lambda runs: heads[runs],
    )
