"""Decides which source each file of loans or histories belongs to, and how late a version it is."""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import date
from itertools import combinations
from pathlib import PurePosixPath

import polars as pl

from mortgage_risk.sources import same_loans
from mortgage_risk.sources.named_dates import dates_in_names
from mortgage_risk.sources.same_loans import FileVersion
from mortgage_risk.vocabulary.layouts import IS_LENDERS_LOANS, Kind, Layout, Publisher

_HISTORY_NAME = r"(?i)(.*)(?:history|histories|performance)(.*)"
_SEPARATORS = " _.-"
_ONE_BOOK = 0.1  # of the smaller tape's loans. Two lenders' loans never match so often by chance


def with_sources(files: pl.DataFrame, tape_loans: pl.LazyFrame) -> pl.DataFrame:
    """Rows of `file_contents` with their final `source`, and as `extract` the one they came with.

    `tape_loans` are the lenders' records, or those of some of their ids, each with its `path`.
    """
    files = _with_distinct_names(files)
    book_of = _books(files, _shared_loans(files, tape_loans))
    files = files.with_columns(extract="source", source=pl.col("source").replace(book_of))
    return _with_histories_adopted(files)


def _with_distinct_names(files: pl.DataFrame) -> pl.DataFrame:
    """Tapes of one name in different folders are different sources, whose ids may collide.

    A history takes its tape's name. `stem` is the name without the folder.
    """
    rows = files.with_columns(stem="source").to_dicts()
    unnamed = [row for row in rows if row["source"] and not row["named"]]
    tapes = {row["source"] for row in rows if row["kind"] == Kind.LOANS}
    folders: dict[str, set[str]] = {}
    for row in unnamed:
        folder = PurePosixPath(row["path"].rpartition(row["source"])[0] + "_").parent
        if row["layout"] == Layout.HISTORY_TAPE:
            row["source"] = row["stem"] = _tape_name(row["source"], tapes)
        else:
            folders.setdefault(row["source"], set()).add(str(folder))
        row["in_folder"] = str(folder / row["source"])
    for row in unnamed:
        if len(folders.get(row["source"], ())) > 1:
            row["source"] = row["in_folder"]
    return pl.DataFrame(rows, schema={**files.schema, "stem": pl.String})


def _tape_name(history: str, tapes: set[str]) -> str:
    """`book_history_06` goes with `book_06`, or else with `book`."""
    if not (parts := re.fullmatch(_HISTORY_NAME, history)):
        return history
    before, after = parts[1].rstrip(_SEPARATORS), parts[2]
    names = ((before + after).lstrip(_SEPARATORS), history, before)
    return next((name for name in names if name in tapes), before or history)


def _shared_loans(files: pl.DataFrame, tape_loans: pl.LazyFrame) -> dict[tuple[str, str], float]:
    """For each two tapes that have loans in common, what share of the smaller's those are."""
    tapes = files.filter(IS_LENDERS_LOANS).drop_nulls("source").select("path", "source")
    if tapes["source"].n_unique() < 2:
        return {}
    compared = tape_loans.join(tapes.lazy(), on="path").select(
        "source", *same_loans.COMPARED, file="path"
    )
    records = compared.drop_nulls("loan_id").collect()
    sizes = dict(records.group_by("source").agg(pl.col("loan_id").n_unique()).rows())
    records = records.filter(same_loans.may_repeat(records)).sort(pl.all(), nulls_last=True)
    holders = (
        records.hstack(same_loans.loan_numbers(records))
        .group_by("loan")
        .agg(pl.col("source").unique().sort())
    )
    shared = Counter[tuple[str, str]]()
    for names, loans in holders["source"].value_counts().rows():
        shared.update(dict.fromkeys(combinations(names, 2), loans))
    return {pair: loans / min(sizes[name] for name in pair) for pair, loans in shared.items()}


def _books(files: pl.DataFrame, shares: Mapping[tuple[str, str], float]) -> dict[str, str]:
    """The source of each tape that is a copy, a part or another extract of the same book.

    As one source they are one cohort, so the loans that only an earlier extract has, which are
    those that ended, are weighted and judged with the rest. Sources that maps name stay apart.
    """
    tapes = {
        row["source"]: row for row in files.filter(kind=Kind.LOANS).sort("last_month").to_dicts()
    }
    books = {name: frozenset([name]) for pair in shares for name in pair}
    for (one, other), share in sorted(shares.items(), key=lambda item: (-item[1], item[0])):
        book = books[one] | books[other]
        if share >= _ONE_BOOK and sum(tapes[name]["named"] for name in book) < 2:
            books.update(dict.fromkeys(book, book))

    def is_derived(name: str, other: str) -> bool:
        """Whether it is named after the other, as `book (1)` is, or is a longer-named copy."""
        ours, theirs = tapes[name], tapes[other]
        if ours["content_hash"] == theirs["content_hash"] and ours["file"] == ours["path"]:
            return (len(other), other) < (len(name), name)
        return ours["stem"] != theirs["stem"] and theirs["stem"] in ours["stem"]

    def fitness(name: str) -> tuple[object, ...]:
        """A source takes the name that a map gives it, or else that of its latest original."""
        tape, is_original = tapes[name], not any(is_derived(name, one) for one in books[name])
        made, order = tape["last_month"] or date.min, same_loans.in_natural_order(name)
        return tape["named"], is_original, -name.count("/"), made, tape["loans"], order, name

    names = {book: max(book, key=fitness) for book in set(books.values())}
    return {name: names[book] for name, book in books.items()}


def _with_histories_adopted(files: pl.DataFrame) -> pl.DataFrame:
    """`book_history` goes with `book_2024_05` and `book_2024_06`, if those are one source."""
    tapes = files.filter(layout=Layout.LOAN_TAPE)
    strays = files.filter(~pl.col("named"), layout=Layout.HISTORY_TAPE).join(
        files.filter(kind=Kind.LOANS), on="source", how="anti"
    )
    adopted = {}
    for source, stem in strays.select("source", "stem").rows():
        is_dated = pl.col("stem").str.contains(rf"^{pl.escape_regex(stem)}([\W_][\W\d_]*)?$")
        if len(sources := set(tapes.filter(is_dated)["source"])) == 1:
            adopted[source] = sources.pop()
    return files.with_columns(pl.col("source").replace(adopted))


def in_order_of_version(files: pl.DataFrame) -> pl.DataFrame:
    """The rows of `file_versions`, with the preferred file last. `files` are `with_sources`."""
    has_rows = (pl.col("loans") > 0) | (pl.col("kind") == Kind.HISTORIES)
    files = files.drop_nulls("source").filter(
        pl.col("kind").is_in([Kind.LOANS, Kind.HISTORIES]), has_rows
    )
    tapes = files.filter(publisher=Publisher.USER).group_by("source").agg("path")["path"].to_list()
    named = {
        path: day for paths in tapes for path, day in zip(paths, dates_in_names(paths), strict=True)
    }
    files = files.with_columns(
        named_date=pl.Series([named.get(path) for path in files["path"]], dtype=pl.Int32)
    )
    facts = files.select(
        "path",
        "extract",
        "last_month",
        "loans",
        "has_map",
        pl.when(pl.col("path") == pl.col("file")).then("content_hash").otherwise(pl.lit("")),
        "source",
        "named_date",
    )
    versions = [FileVersion(*row) for row in facts.rows()]
    order, months = same_loans.earliest_first(versions), same_loans.months_reached(versions)
    return (
        files.with_columns(
            # A map can add a tape to a publisher's source, which stays the publisher's.
            pl.col("publisher").min().over("source"),
            last_month=pl.Series([months[path] for path in files["path"]], dtype=pl.Date),
            place=pl.col("path").replace_strict(order, range(len(order)), return_dtype=pl.Int32),
            extract=pl.when(pl.col("source") != pl.col("extract")).then("extract"),
        )
        # A loan that a tape shares with a publisher stays in the publisher's source.
        .sort(pl.col("publisher") != Publisher.USER, "place")
        .with_row_index("version")
    )
