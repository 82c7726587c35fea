"""Counts how each file's records pair up with loans, and warns where that rests on a guess."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.latest_versions import Versions
from mortgage_risk.sources.named_dates import FIRST_WITH_YEAR
from mortgage_risk.sources.notices import SHARED_IDS
from mortgage_risk.sources.same_loans import FEW
from mortgage_risk.vocabulary.layouts import Publisher
from mortgage_risk.vocabulary.notices import ALL_FROM_LOANS, Notice, NoticeKind, Severity

ROWS_DISAGREE = NoticeKind(
    "rows_disagree",
    Severity.WARNING,
    "{loans:,} loans have several rows in {path} that disagree on a risk factor, and no date says "
    "which is later. The most complete row was used, then the one with the highest amount, then "
    "the one with the lowest values. Give each row's date in a column `as_of`, or name that column "
    "in the map.",
    ALL_FROM_LOANS,
)
ORDER_GUESSED = NoticeKind(
    "order_guessed",
    Severity.WARNING,
    "{path} disagrees with {others:few} on a risk factor of {records:,} {records:record|records}. "
    "Its values were used, on a guess that it is the later file. To say which is, give each tape "
    "its date as `as_of`, in a column or under [constants] in its map.",
    ALL_FROM_LOANS,
)
DEFAULTS_REVERSED = NoticeKind(
    "defaults_reversed",
    Severity.WARNING,
    "{loans:,} loans had defaulted in an earlier version, and have not in {path}. They count as "
    "defaulted, since the flags mean ever late. If the column is the current status, it misses the "
    "defaults that were cured: give a monthly history instead. If the earlier flags were wrong, "
    "remove them.",
    ALL_FROM_LOANS,
)


def file_matches(paths: pl.Series, versions: Versions, orphans: pl.DataFrame) -> pl.DataFrame:
    """The rows of `file_matches`."""
    records = versions.records.select(
        "file",
        *versions.loans.select("conflicts", "reversals"),
        counted_in=pl.col("file").gather(versions.loans["counted_row"]),
        repeats=~versions.is_counted,
        undated=pl.col("as_of").is_null()
        & pl.col("as_of").is_not_null().gather(versions.loans["counted_row"]),
        shared_ids=versions.loans["shares_id"],
    ).filter(pl.col("repeats") | pl.col("shared_ids"))
    histories = orphans.select("file", counted_in="file", orphans=pl.lit(True))
    counts = (
        pl.concat([records, histories], how="diagonal")
        .group_by("file", "counted_in")
        .sum()
        .sort("file", "counted_in")
    )
    return counts.with_columns(
        paths.gather(counts["file"]), counted_in=paths.gather(counts["counted_in"])
    )


def match_notices(matches: pl.DataFrame, files: pl.DataFrame) -> Iterator[Notice]:
    """The warnings on some `file_matches`. `files` are the rows of `file_versions`."""

    def totals(rows: pl.DataFrame, by: str, name: str, above: int) -> list[tuple[str, int]]:
        return rows.group_by(by).agg(pl.sum(name)).filter(pl.col(name) > above).sort(by).rows()

    for path, rows in totals(matches, "path", "shared_ids", 0):
        yield SHARED_IDS(path=path, rows=rows)
    is_within = pl.col("path") == pl.col("counted_in")
    for path, loans in totals(matches.filter(is_within), "path", "conflicts", FEW):
        yield ROWS_DISAGREE(path=path, loans=loans)
    guessed = _in_guessed_order(matches.filter(~is_within, pl.col("conflicts") > 0), files)
    for path, records in totals(guessed, "counted_in", "conflicts", 0):
        others = set(guessed.filter(counted_in=path)["path"])
        yield ORDER_GUESSED(path=path, others=others, records=records)
    for path, loans in totals(matches, "counted_in", "reversals", FEW):
        yield DEFAULTS_REVERSED(path=path, loans=loans)


def _in_guessed_order(matches: pl.DataFrame, files: pl.DataFrame) -> pl.DataFrame:
    """Those of two tapes whose order neither data nor dated names give, or whose names deny it."""
    tapes = files.filter(publisher=Publisher.USER).select("path", "last_month", "named_date")
    tapes = tapes.unique("path")
    pairs = matches.join(tapes, on="path").join(tapes, left_on="counted_in", right_on="path")
    earlier, later = pl.col("named_date"), pl.col("named_date_right")
    has_year = earlier >= FIRST_WITH_YEAR
    is_denied = (earlier > later) & (has_year == (later >= FIRST_WITH_YEAR))
    # A tape with no `as_of` may be later than one that has it, however old its newest loan is.
    is_reached = (pl.col("last_month") < pl.col("last_month_right")) & (pl.col("undated") == 0)
    is_told = is_reached | (has_year & (earlier < later))
    return pairs.filter(is_denied.fill_null(False) | ~is_told.fill_null(False))
