"""Tells a book's loans from its repeated rows, by the rule that a run follows."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from mortgage_risk.loans.file_matches import file_matches, match_notices
from mortgage_risk.loans.latest_versions import latest_versions
from mortgage_risk.sources.loan_records import last_month_in
from mortgage_risk.sources.source_names import in_order_of_version, with_sources
from mortgage_risk.sources.table_reading import TableContents
from mortgage_risk.sources.tables import FILE_CONTENTS, FILE_HISTORIES, FILE_LOANS, FILE_VERSIONS
from mortgage_risk.vocabulary.notices import Notice


class CountedRows(NamedTuple):
    loans: pl.DataFrame  # every row, with each counted one at its loan's latest version
    counted: pl.Series
    notices: list[Notice]


def counted_rows(loans: Sequence[pl.DataFrame], tables: Sequence[TableContents]) -> CountedRows:
    """`loans` has a frame for each of the file's `tables` that has loans."""
    paths = [table.path for table in tables if FILE_LOANS in table.reading.tables]
    rows = pl.concat(of.with_columns(path=pl.lit(at)) for of, at in zip(loans, paths, strict=True))
    if len(paths) == 1:
        records = rows.with_columns(source=pl.lit(""), file=0)
        order, in_order = FILE_VERSIONS.empty(), pl.Series("path", paths)
    else:
        files = pl.DataFrame(list(map(_contents, tables)), FILE_CONTENTS.schema)
        order = in_order_of_version(with_sources(files, rows.lazy()))
        in_order = order["path"]
        places = order.unique("path", keep="last").select("path", "source", file="version")
        records = rows.join(places, on="path", how="left", maintain_order="left")
    versions = latest_versions(records)
    matches = file_matches(in_order, versions, orphans=records.clear())
    return CountedRows(
        versions.records.select(loans[0].columns),
        versions.is_counted.alias("counted"),
        list(match_notices(matches, order)),
    )


def _contents(table: TableContents) -> dict[str, object]:
    """As much of a row of `file_contents` as decides a table's source and version."""
    reading = table.reading
    dated = (reading.tables.get(kind, kind.empty()) for kind in (FILE_LOANS, FILE_HISTORIES))
    return {
        "path": table.path,
        "layout": reading.layout_name,
        "publisher": reading.layout.publisher,
        "kind": reading.layout.kind,
        "source": table.source,
        "named": table.named,
        "loans": reading.height_of(FILE_LOANS),
        "last_month": max(filter(None, map(last_month_in, dated)), default=None),
        "has_map": False,
    }
