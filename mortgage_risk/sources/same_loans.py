"""The rule for which records are one loan, and which file is the later version.

docs/methods.md states it, under "The same loan twice". A run and `score` both follow it.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import connected
from mortgage_risk.sources.shards import PLAIN_ID

ROUNDING = 1000  # publishers round an amount, or cut it off, at a thousand dollars
_MONTHS_APART = 2  # a date may be estimated from the first payment, or be a quarter's label

COMPARED = ("loan_id", "origination_date", "loan_amount", "state", "credit_score", "ltv", "dti")
_ID = ("source", "loan_id")
_LASTING = ("month", "loan_amount", "state", "credit_score")  # what a loan keeps for life
_FACTS = (*_LASTING, "ltv", "dti")
_TOLERANCES = {"credit_score": 0, "ltv": 1, "dti": 1}  # a ratio may be rounded
_LINK = {"row": pl.UInt32, "row_right": pl.UInt32}


def may_repeat(records: pl.DataFrame) -> pl.Series:
    """Whether another record has each one's id. Only those can be the same loan."""
    hashes = records.select(PLAIN_ID.hash()).to_series()
    if hashes.n_unique() == records.height:
        return pl.repeat(False, records.height, eager=True)
    return hashes.is_duplicated() & records["loan_id"].is_not_null()


def loan_numbers(records: pl.DataFrame) -> pl.DataFrame:
    """For each record, a number that its `loan`'s other records share, and if it `shares_id`.

    Records have a `source`, an id and the rest of `COMPARED`, with the preferred ones first. One
    `shares_id` if its source gives the same id to another loan, as a spreadsheet's rounding does.
    """
    made = pl.col("origination_date").dt
    records = records.select(
        *_ID, *_FACTS[1:], month=12 * made.year() + made.month(), plain_id=PLAIN_ID
    ).with_columns(shares_id=_differences().over(_ID) > 1)
    # A source's own id is believed against one difference, which is a correction.
    records = records.with_columns(
        pl.when("shares_id").then(name).otherwise(pl.col(name).first(ignore_nulls=True).over(_ID))
        for name in _FACTS
    )
    alike = records.with_row_index("row").with_columns(
        pl.col("row").first().over("plain_id", *_FACTS)
    )
    distinct = alike.filter(pl.col("row").is_first_distinct(), ~pl.col("shares_id"))
    links = pl.concat([pl.DataFrame(schema=_LINK), *_links(distinct)])
    loans = connected(records.height, links["row"].to_numpy(), links["row_right"].to_numpy())
    numbers = loans[alike["row"].to_numpy()].astype(np.uint32)
    return pl.DataFrame({"loan": numbers, "shares_id": records["shares_id"]})


def _differences() -> pl.Expr:
    """In how many of the lasting facts some records differ."""
    amount = pl.col("loan_amount")
    differs = (pl.col(n).min() != pl.col(n).max() for n in _LASTING if n != "loan_amount")
    return pl.sum_horizontal(amount.max() - amount.min() >= ROUNDING, *differs)


def _links(records: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The pairs that are one loan. Each record is set against the next few in id and month."""
    records = records.sort("plain_id", "month").select("row", "plain_id", *_FACTS)
    others = records.select(pl.all().name.suffix("_right"))
    is_near = (pl.col("plain_id") == pl.col("plain_id_right")) & (_gap("month") <= _MONTHS_APART)
    for step in count(1):
        pairs = records.hstack(others.shift(-step)).filter(is_near)
        if pairs.is_empty():
            return
        yield pairs.filter(_is_one_loan()).select(*_LINK)


def _is_one_loan() -> pl.Expr:
    """For two records of one id, made within `_MONTHS_APART`."""
    same_month, amounts_apart = _gap("month") == 0, _gap("loan_amount")
    agrees = [_gap(name) <= tolerance for name, tolerance in _TOLERANCES.items()]
    nothing_differs = pl.all_horizontal(
        one.fill_null(True) for one in (amounts_apart < ROUNDING, *agrees)
    )
    is_exact = same_month & (amounts_apart < 1)
    is_confirmed = nothing_differs & pl.any_horizontal(same_month, *agrees)
    return (pl.col("state") == pl.col("state_right")).fill_null(True) & (is_exact | is_confirmed)


def _gap(name: str) -> pl.Expr:
    return (pl.col(name) - pl.col(f"{name}_right")).abs()


@dataclass(frozen=True)
class FileVersion:
    """What tells how late a file of loans or histories is."""

    path: str
    name: str  # of its source, before tapes that share loans became one
    last_month: date | None  # of its newest loan, its as-of date or its own histories
    loans: int = 1  # none, in a file of histories
    has_map: bool = False
    content: str = ""  # a hash, if it is a whole file


def earliest_first(files: Sequence[FileVersion]) -> list[str]:
    """The paths, from the earliest version to the latest.

    The data decide. In a tie, paths that differ only in their numbers are in the order of those,
    and otherwise the larger file is the later. Of two identical files, the one with a map is.
    """
    histories = [file for file in files if not file.loans]
    most_loans = {_letters(one.path): one.loans for one in sorted(files, key=lambda one: one.loans)}
    own = {one: (most_loans[_letters(one.path)], in_natural_order(one.path)) for one in files}
    of_content = {one.content or one.path: own[one] for one in sorted(files, key=own.__getitem__)}

    def lateness(file: FileVersion) -> tuple[object, ...]:
        months = (one.last_month or date.min for one in (file, *_histories_of(file, histories)))
        tie_break = of_content[file.content or file.path]
        return max(months), tie_break, file.has_map, own[file], file.path

    return [file.path for file in sorted(files, key=lateness)]


def _histories_of(file: FileVersion, histories: Iterable[FileVersion]) -> list[FileVersion]:
    """Those of its source that came with it, which are the nearest among the folders."""

    def nearness(other: FileVersion) -> tuple[int, int]:
        ours, theirs = (one.path.split("/")[:-1] for one in (file, other))
        return sum(ours[: n + 1] == theirs[: n + 1] for n in range(len(ours))), -len(theirs)

    of_source = [one for one in histories if file.loans and one.name == file.name]
    nearest = max(map(nearness, of_source), default=None)
    return [one for one in of_source if nearness(one) == nearest]


def _letters(path: str) -> str:
    return "".join(
        letter for text, _ in in_natural_order(path) for letter in text if letter.isalpha()
    )


def in_natural_order(name: str) -> list[tuple[str, int]]:
    """A key by which `book` is before `book (1)`, and `book_9` is before `book_10`."""
    parts = re.findall(r"(\D*)(\d{0,18})", re.sub(r"\.[a-z]\w*", "", name.lower()))
    return [(text, int(digits or -1)) for text, digits in parts]
