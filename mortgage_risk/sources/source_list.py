"""Lists each file with its source, its hints and the notices of its reading."""

from collections.abc import Callable, Iterator

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.sources import notices
from mortgage_risk.sources.reader_types import HEAD_AS_JSON, Head
from mortgage_risk.sources.shards import Shard, shard_and_path
from mortgage_risk.sources.source_names import in_order_of_version, with_sources
from mortgage_risk.sources.tables import FILE_LOANS, FILE_VERSIONS
from mortgage_risk.store.provenance import FILE_NOTICES, SOURCES
from mortgage_risk.store.rows import ByKey, Rows
from mortgage_risk.vocabulary.layouts import Layout
from mortgage_risk.vocabulary.notices import Notice, notice_rows

Hints = Callable[[Head], list[Notice]]


def list_sources(
    files: pl.DataFrame,
    reading_notices: pl.DataFrame,
    tape_loans: ByKey,
    shard: Shard,
    hints: Hints,
) -> Iterator[Rows]:
    """`tape_loans` are those of the lenders' tapes, of which one `shard` is compared."""
    _refuse_mixing(files)
    compared = pl.concat(
        rows.with_columns(path=pl.lit(shard_and_path(key)[1]))
        for key, rows in (tape_loans or {"0/1 ": FILE_LOANS.empty().lazy()}).items()
    )
    files = with_sources(files, compared.filter(shard.holds))
    noticed = _all_notices(files, reading_notices, hints)
    texts: dict[str, list[str]] = {}
    for path, severity, text in noticed.select("path", "severity", "text").iter_rows():
        texts.setdefault(path, []).append(notices.labelled(severity, text))
    notes = [" ".join(texts.get(path, ())) or None for path in files["path"]]
    yield Rows(SOURCES, files.with_columns(notes=pl.Series(notes, dtype=pl.String)))
    yield Rows(FILE_NOTICES, noticed)
    yield Rows(FILE_VERSIONS, in_order_of_version(files))


def _all_notices(files: pl.DataFrame, of_reading: pl.DataFrame, hints: Hints) -> pl.DataFrame:
    """Each file's hints, and then the notices of its reading."""
    firsts = [FILE_NOTICES.empty()]
    for path, head, source, extract in files.select("path", "head", "source", "extract").rows():
        first = [*hints(HEAD_AS_JSON.validate_json(head))]
        if source != extract:
            first.append(notices.JOINED_TO_SOURCE(source=source))
        firsts.append(notice_rows(first).with_columns(path=pl.lit(path)))
    return (
        pl.concat([*firsts, of_reading.sort("position")], how="diagonal")
        .with_columns(position=pl.int_range(1, pl.len() + 1).over("path"))
        .sort(FILE_NOTICES.key)
    )


def _refuse_mixing(files: pl.DataFrame) -> None:
    used = files.filter(
        ~pl.col("layout").is_in([Layout.UNRECOGNIZED, Layout.MAP_FILE]), pl.col("rows") > 0
    )
    simulated, real = (used.filter(simulated=kind)["path"] for kind in (True, False))
    if simulated.len() and real.len():
        raise InputError(
            f"{simulated[0]} is simulated and {real[0]} is not. The demo's files cannot be mixed "
            "with others. Give each kind a data folder of its own."
        )
