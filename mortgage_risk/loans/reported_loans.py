"""Gives each loan one row, at its latest version, with the outcome of its history."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from mortgage_risk.loans import outcomes
from mortgage_risk.loans.cleaning import dated_loans
from mortgage_risk.loans.file_matches import file_matches
from mortgage_risk.loans.latest_versions import (
    Versions,
    history_owners,
    latest_versions,
    without_superseded,
)
from mortgage_risk.loans.settings import OutcomeSettings
from mortgage_risk.loans.tables import (
    FILE_MATCHES,
    HISTORY_YEARS,
    OUTCOME_COUNTS,
    RENAMED_HISTORIES,
    REPORTED_LOANS,
    SAMPLE_COUNTS,
    SOURCE_QUARTERS,
    UNPLACED,
)
from mortgage_risk.loans.weights.freddie_mac_samples import count_samples
from mortgage_risk.sources.shards import Shard, shard_and_path
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS
from mortgage_risk.store.rows import ByKey, Rows, split_by
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.codes import CONVENTIONAL
from mortgage_risk.vocabulary.layouts import Publisher


@dataclass(frozen=True)
class LoanFile:
    path: str
    source: str
    publisher: Publisher  # of its source
    extract: str | None = None  # as in `file_versions`


def reported_loans(
    files: list[LoanFile],
    all_records: ByKey,
    all_histories: ByKey,
    shard: Shard | None,
    settings: OutcomeSettings,
) -> Iterator[Rows]:
    """Of some of the files' ids, among which a loan's repeats and its histories meet.

    They are those of a `shard`, if the parts have others too. The preferred files come last.
    """
    versions = latest_versions(_rows_of(FILE_LOANS, all_records, files, shard))
    histories = _rows_of(FILE_HISTORIES, all_histories, files, shard)
    owners = history_owners(histories, versions)
    publishers = {file.source: file.publisher for file in files}
    for source, publisher in sorted(publishers.items()):
        its_ids = (rows.filter(source=source)["loan_id"] for rows in (versions.records, histories))
        _refuse_mismatched_files(source, publisher, *its_ids)
    paths = pl.Series("path", [file.path for file in files])
    yield Rows(
        FILE_MATCHES, file_matches(paths, versions, histories.filter(owners["loan_id"].is_null()))
    )

    histories = histories.with_columns(
        *owners, paths.gather(histories["file"]), history_id="loan_id", its_source="source"
    ).drop_nulls("loan_id")
    is_renamed = (pl.col("loan_id") != pl.col("history_id")) | (
        pl.col("source") != pl.col("its_source")
    )
    yield from split_by(RENAMED_HISTORIES, histories.filter(is_renamed), pl.col("path"))

    records = versions.records.with_columns(versions.loans["loan_id"], _extracts(files, versions))
    loans, unplaced = dated_loans(records, versions.is_counted)
    del records, versions  # of which `loans` may be a copy
    yield Rows(UNPLACED, unplaced)
    yield Rows(SAMPLE_COUNTS, count_samples(loans))
    for source, publisher in sorted(publishers.items()):
        its_loans, its_histories = (rows.filter(source=source) for rows in (loans, histories))
        yield from _of_source(source, publisher, its_loans, its_histories, settings)


def _rows_of(
    table: Table, parts: ByKey, files: list[LoanFile], shard: Shard | None
) -> pl.DataFrame:
    """The parts' rows, each with its `source` and the number of its `file`."""
    numbers = {file.path: number for number, file in enumerate(files)}
    numbered = [(rows, numbers[shard_and_path(key)[1]]) for key, rows in parts.items()]
    rows = pl.concat(
        rows.with_columns(file=pl.lit(number, pl.UInt32), source=pl.lit(files[number].source))
        for rows, number in numbered or [(table.empty().lazy(), 0)]
    )
    return (rows.filter(shard.holds) if shard else rows).collect().rechunk()


def _extracts(files: list[LoanFile], versions: Versions) -> pl.Series:
    """The `extract` of each record's loan. One that its source's own tape has too has none."""
    of_files = pl.Series("extract", [file.extract for file in files], pl.String)
    extracts = of_files.gather(versions.records["file"])
    if not extracts.count():
        return extracts
    rows = versions.loans["counted_row"]
    return extracts.set(rows.is_in(rows.filter(extracts.is_null()).implode()), None)


def _of_source(
    source: str,
    publisher: Publisher,
    loans: pl.DataFrame,
    histories: pl.DataFrame,
    settings: OutcomeSettings,
) -> Iterator[Rows]:
    histories = without_superseded(histories)
    yield Rows(HISTORY_YEARS, _history_years(histories, loans).with_columns(source=pl.lit(source)))
    loans = loans.join(outcomes.timelines(histories, settings, publisher), on="loan_id", how="left")
    if publisher == Publisher.GINNIE_MAE:
        histories = outcomes.whole_histories(histories, loans)
    known = outcomes.outcomes(histories, settings)
    told = outcomes.outcome_counts(loans, histories)
    yield Rows(OUTCOME_COUNTS, told.with_columns(source=pl.lit(source)))
    loans = _with_holders(outcomes.with_outcomes(loans, known)).select(*REPORTED_LOANS.schema)
    sizes = []
    for quarter, of_quarter in _by_quarter(loans):
        sizes.append((source, quarter, of_quarter.height))
        yield Rows(REPORTED_LOANS, of_quarter, quarter)
    yield Rows(SOURCE_QUARTERS, pl.DataFrame(sizes, SOURCE_QUARTERS.schema, orient="row"))


def _by_quarter(loans: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each quarter's loans in order of id, which takes only one copy of them."""
    by_id, day = loans["loan_id"].arg_sort().to_numpy(), loans["origination_date"]
    quarters = (4 * day.dt.year() + day.dt.quarter()).cast(pl.Int16).to_numpy()[by_id]
    loans = loans[by_id[np.argsort(quarters, kind="stable")]]
    sizes = np.bincount(quarters)
    for start, size in zip((sizes.cumsum() - sizes)[sizes > 0], sizes[sizes > 0], strict=True):
        of_quarter = loans.slice(start, size)
        yield of_quarter["origination_quarter"][0], of_quarter


def _history_years(histories: pl.DataFrame, loans: pl.DataFrame) -> pl.DataFrame:
    vintages = loans.select("loan_id", year=pl.col("origination_date").dt.year())
    return (
        histories.select("loan_id", "path", "file_last_month", pl.col("months").cast(pl.Int64))
        .join(vintages, on="loan_id")
        .group_by("path", "file_last_month", "year")
        .agg(pl.col("months").sum())
        .sort("path", "year")
    )


def _with_holders(loans: pl.DataFrame) -> pl.DataFrame:
    """A conventional loan with no history of its investors is kept, as a lender's own.

    Many such loans were sold, so their tape is a book: it cannot stand for the nation's portfolios.
    """
    is_kept = (pl.col("segment") == CONVENTIONAL) & pl.col("private_share").is_null()
    return loans.with_columns(
        segment=pl.when(is_kept).then(pl.lit("portfolio")).otherwise("segment"),
        source_kind=pl.when(is_kept, source_kind="tape")
        .then(pl.lit("book"))
        .otherwise("source_kind"),
    )


def _refuse_mismatched_files(
    source: str, publisher: Publisher, loan_ids: pl.Series, history_ids: pl.Series
) -> None:
    is_freddie_mac = publisher == Publisher.FREDDIE_MAC
    if is_freddie_mac:
        outcomes.refuse_mixed_releases(loan_ids, history_ids)
    # Fannie Mae's ids do not say which file they belong in.
    if publisher != Publisher.FANNIE_MAE and not history_ids.is_in(loan_ids.implode()).all():
        by = r"\d\dQ\d" if is_freddie_mac else "^"
        outcomes.refuse_unmatched(source, loan_ids, history_ids, by)
