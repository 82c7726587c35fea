"""Gives each loan of a source one row, with the outcome of its history."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from mortgage_risk.loans import outcomes
from mortgage_risk.loans.cleaning import one_row_each
from mortgage_risk.loans.settings import OutcomeSettings
from mortgage_risk.loans.tables import (
    HISTORY_MATCHES,
    HISTORY_YEARS,
    REPORTED_LOANS,
    SAMPLE_COUNTS,
    SOURCE_QUARTERS,
    UNPLACED,
)
from mortgage_risk.loans.weights.freddie_mac_samples import count_samples
from mortgage_risk.sources.shards import Shard, shard_and_path
from mortgage_risk.sources.tables import FILE_HISTORIES
from mortgage_risk.store.rows import ByKey, Rows
from mortgage_risk.vocabulary.codes import CONVENTIONAL
from mortgage_risk.vocabulary.layouts import Publisher


def reported_loans(
    source: str,
    publisher: Publisher,
    all_records: pl.LazyFrame,
    all_histories: ByKey,
    shard: Shard | None,
    settings: OutcomeSettings,
) -> Iterator[Rows]:
    """Of some of the source's ids, among which a loan's repeats and its history meet.

    They are those of a `shard`, if the parts have others too.
    """
    records, histories = (
        (rows.filter(shard.holds) if shard else rows).collect().rechunk()
        for rows in (all_records, _with_paths(all_histories))
    )
    record_ids = records.select("loan_id")
    loans, unplaced = one_row_each(records.with_columns(source=pl.lit(source)))
    del records  # of which `loans` may be a copy
    yield Rows(UNPLACED, unplaced)
    yield Rows(SAMPLE_COUNTS, count_samples(loans))
    yield Rows(HISTORY_YEARS, _history_years(histories, loans).with_columns(source=pl.lit(source)))

    loans = loans.join(outcomes.first_months(histories), on="loan_id", how="left")
    if publisher == Publisher.GINNIE_MAE:
        histories = outcomes.whole_histories(histories, loans)
    known = outcomes.outcomes(histories, settings)
    _refuse_mismatched_files(source, publisher, loans["loan_id"], known["loan_id"])
    matched = known.select("loan_id").join(record_ids, on="loan_id", how="semi").height
    counts = (source, loans.height, matched, known.height - matched)
    yield Rows(HISTORY_MATCHES, pl.DataFrame([counts], HISTORY_MATCHES.schema, orient="row"))

    loans = _with_holders(outcomes.with_outcomes(loans, known)).select(*REPORTED_LOANS.schema)
    sizes = []
    for quarter, of_quarter in _by_quarter(loans):
        sizes.append((source, quarter, of_quarter.height))
        yield Rows(REPORTED_LOANS, of_quarter, quarter)
    yield Rows(SOURCE_QUARTERS, pl.DataFrame(sizes, SOURCE_QUARTERS.schema, orient="row"))


def _with_paths(histories: ByKey) -> pl.LazyFrame:
    paths = {key: shard_and_path(key)[1] for key in histories}
    kind = pl.Enum(sorted(set(paths.values())))
    if not paths:
        return FILE_HISTORIES.empty().lazy().with_columns(path=pl.lit(None, kind))
    return pl.concat(histories[key].with_columns(path=pl.lit(paths[key], kind)) for key in paths)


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
        histories.select("loan_id", "path", pl.col("months").cast(pl.Int64))
        .join(vintages, on="loan_id")
        .group_by("path", "year")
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
