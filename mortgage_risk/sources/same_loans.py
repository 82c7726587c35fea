"""The rule for which records are one loan, and which file is the later version.

docs/methods.md states it, under "The same loan twice". A run and `score` both follow it.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import connected
from mortgage_risk.sources.shards import PLAIN_ID, SHARD_NUMBER

ROUNDING = 1000  # publishers round an amount, or cut it off, at a thousand dollars
_MONTHS_APART = 2  # a date may be estimated from the first payment, or be a quarter's label

FEW = 5  # so many loans may be corrections, and say nothing of their files
_ENOUGH_PAIRS = 10  # to judge two files as a whole
_ABOVE_CHANCE = 0.3  # by which the share of pairs that agree on a fact must exceed chance
_PAID_DOWN = 0.9  # a balance that is this much of an amount still agrees with it
_PIGGYBACK = 0.5  # amounts that are typically a smaller part of the others are other liens

_LASTING = ("month", "loan_amount", "state", "credit_score")  # what a loan keeps for life
_FACTS = (*_LASTING, "ltv", "dti", "lien")
COMPARED = ("loan_id", "origination_date", *_FACTS[1:])
IS_JUNIOR = pl.col("lien").eq_missing("junior")
_ID = ("source", "loan_id", "is_junior")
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

    Records have a `source`, a `file` and `COMPARED`, with the preferred ones first. One
    `shares_id` if its source gives the same id to another loan, as a spreadsheet's rounding does.
    """
    made = pl.col("origination_date").dt
    records = records.select(
        "source",
        "file",
        "loan_id",
        *_FACTS[1:],
        month=12 * made.year() + made.month(),
        plain_id=PLAIN_ID,
        is_junior=IS_JUNIOR,
    )
    records = records.with_columns(shares_id=_shares_id(records))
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


def _shares_id(records: pl.DataFrame) -> pl.Series:
    """Sets each record against the first of its id in its source.

    The id is believed against one difference, which is a correction, unless the repeated ids of
    the two records' files say otherwise as a whole.
    """
    records = records.with_row_index("row").with_columns(first=pl.col("row").first().over(_ID))
    firsts = records.select(pl.col("file", *_FACTS).gather("first").name.suffix("_right"))
    pairs = records.hstack(firsts).filter(pl.col("row") != pl.col("first"))
    is_same = pl.all_horizontal(pl.col(n).eq_missing(pl.col(f"{n}_right")) for n in _FACTS)
    if pairs.select(is_same.all()).item():
        return pl.repeat(False, records.height, eager=True)
    pairs = _judged(pairs, ["source", "file", "file_right"], ["source"])
    is_alike = is_same | (_is_near() & _is_one_loan()).fill_null(False)
    ids = pairs.group_by("first").agg(
        is_upheld=(is_alike | _is_version()).all(),
        is_refuted=(pl.col("same_loans").eq_missing(False) & ~is_alike).any(),
    )
    shares_id = pl.col("is_refuted") | ((_differences().over("first") > 1) & ~pl.col("is_upheld"))
    judged = records.join(ids, on="first", how="left", maintain_order="left")
    return judged.select(shares_id.fill_null(False)).to_series()


def _differences() -> pl.Expr:
    """In how many of the lasting facts some records differ."""
    amount = pl.col("loan_amount")
    differs = (pl.col(n).min() != pl.col(n).max() for n in _LASTING if n != "loan_amount")
    return pl.sum_horizontal(amount.max() - amount.min() >= ROUNDING, *differs)


def _judged(pairs: pl.DataFrame, *groupings: list[str]) -> pl.DataFrame:
    """Pairs of records of one id, with whether those of their group are the `same_loans`.

    The first grouping that can tell decides, and it is null if none can. A fact speaks for the
    same loans if most pairs agree on it, and far fewer do when they are paired off wrongly.
    """
    pairs = pairs.sort(SHARD_NUMBER, "plain_id", maintain_order=True)
    shares = [one.mean() for one in _agreements()]
    chances = [one.mean() for one in _agreements(pl.Expr.reverse)]
    in_favor = pl.sum_horizontal(
        (share > 0.5) & (share - chance > _ABOVE_CHANCE)
        for share, chance in zip(shares, chances, strict=True)
    )
    against = pl.sum_horizontal(share <= 0.5 for share in shares)
    ratio = _ratio(pl.col("loan_amount"), pl.col("loan_amount_right")).median().fill_null(1)
    verdict = (
        pl.when(pl.len() < _ENOUGH_PAIRS)
        .then(None)
        .when((in_favor > 1) | ((in_favor == 1) & (against == 0)), ratio >= _PIGGYBACK)
        .then(True)
        .when(in_favor == 0, against > 1)
        .then(False)
    )
    return pairs.with_columns(same_loans=pl.coalesce(verdict.over(by) for by in groupings))


def _agreements(paired: Callable[[pl.Expr], pl.Expr] = lambda values: values) -> list[pl.Expr]:
    """Whether a pair agrees on each telling fact. Dates are none, since ids run in their order."""
    ours = {name: pl.col(name) for name in _FACTS}
    theirs = {name: paired(pl.col(f"{name}_right")) for name in _FACTS}
    return [
        ours["state"] == theirs["state"],
        _ratio(ours["loan_amount"], theirs["loan_amount"]) >= _PAID_DOWN,
        *((ours[name] - theirs[name]).abs() <= most for name, most in _TOLERANCES.items()),
    ]


def _ratio(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    """The smaller over the larger."""
    return pl.min_horizontal(one / other, other / one)


def _is_version() -> pl.Expr:
    """For a `_judged` pair: its files hold the same loans, and it is no plain exception."""
    same_state, *agrees = _agreements()
    return pl.all_horizontal(
        "same_loans",
        _is_near(),
        same_state.fill_null(True),
        pl.any_horizontal(agrees),
        pl.col("lien_right").eq_missing("junior") == IS_JUNIOR,
    ).fill_null(False)


def _is_near() -> pl.Expr:
    return pair_gap("month") <= _MONTHS_APART


def _links(records: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The pairs that are one loan. Each record is set against the next few in id and month."""
    records = records.sort("plain_id", "month", "source", "row")
    records = records.select("row", "source", "loan_id", "plain_id", *_FACTS)
    others = records.select(pl.all().name.suffix("_right"))
    sources = ("source", "source_right")
    for step in count(1):
        pairs = records.hstack(others.shift(-step)).filter(
            pl.col("plain_id") == pl.col("plain_id_right"), _is_near()
        )
        if pairs.is_empty():
            return
        pairs = pairs.filter((pl.col("lien") == pl.col("lien_right")).fill_null(True))
        pairs = pairs.with_columns(one=pl.min_horizontal(sources), other=pl.max_horizontal(sources))
        yield _judged(pairs, ["one", "other"]).filter(_is_one_loan() | _is_version()).select(*_LINK)


def _is_one_loan() -> pl.Expr:
    """For two records of one id, made within `_MONTHS_APART`."""
    same_month, amounts_apart = pair_gap("month") == 0, pair_gap("loan_amount")
    agrees = [pair_gap(name) <= tolerance for name, tolerance in _TOLERANCES.items()]
    nothing_differs = pl.all_horizontal(
        one.fill_null(True) for one in (amounts_apart < ROUNDING, *agrees)
    )
    is_exact = same_month & (amounts_apart < 1)
    is_confirmed = nothing_differs & pl.any_horizontal(same_month, *agrees)
    return (pl.col("state") == pl.col("state_right")).fill_null(True) & (is_exact | is_confirmed)


def pair_gap(name: str) -> pl.Expr:
    """How far apart the two loans of a joined pair are in a column."""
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
    source: str = ""
    named_date: int | None = None  # as `dates_in_names` gives it


def earliest_first(files: Sequence[FileVersion]) -> list[str]:
    """The paths, from the earliest version to the latest.

    The data decide. In a tie, paths that have dates or differ only in their numbers are in the
    order of those, and otherwise the larger file is the later. Of two identical files, the one
    with a map is.
    """

    def series(file: FileVersion) -> tuple[str, str]:
        return (file.source, "") if file.named_date else ("", _letters(file.path))

    most_loans = {series(one): one.loans for one in sorted(files, key=lambda one: one.loans)}
    own = {
        one: (most_loans[series(one)], one.named_date or 0, in_natural_order(one.path))
        for one in files
    }
    of_content = {one.content or one.path: own[one] for one in sorted(files, key=own.__getitem__)}
    months = months_reached(files)

    def lateness(file: FileVersion) -> tuple[object, ...]:
        tie_break = of_content[file.content or file.path]
        return months[file.path], tie_break, file.has_map, own[file], file.path

    return [file.path for file in sorted(files, key=lateness)]


def months_reached(files: Sequence[FileVersion]) -> dict[str, date]:
    """For each path, the last month of its data and of the histories that came with it."""
    histories = [file for file in files if not file.loans]
    return {
        file.path: max(
            one.last_month or date.min for one in (file, *_histories_of(file, histories))
        )
        for file in files
    }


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
