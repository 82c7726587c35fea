"""Decides which source each file belongs to, sets copies aside, and adds the hints."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.sources import notices
from mortgage_risk.sources.proposal.hints import hints
from mortgage_risk.sources.reader_types import HEAD_AS_JSON
from mortgage_risk.store.provenance import FILE_NOTICES, SOURCES
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.layouts import Layout
from mortgage_risk.vocabulary.notices import notice_rows

_HISTORY_SUFFIX = r"(?i)[ _.-]*(history|histories|performance)$"


def list_sources(
    files: pl.DataFrame, reading_notices: pl.DataFrame, loan_digests: dict[str, str]
) -> Iterator[Rows]:
    """`loan_digests` tells, by path, which files hold the same loans."""
    _refuse_mixing(files)
    files = _without_copies(files, loan_digests)
    noticed = _all_notices(files, reading_notices)
    texts: dict[str, list[str]] = {}
    for path, severity, text in noticed.select("path", "severity", "text").iter_rows():
        texts.setdefault(path, []).append(notices.labelled(severity, text))
    notes = [" ".join(texts.get(path, ())) or None for path in files["path"]]
    yield Rows(
        SOURCES, _with_distinct_names(files.with_columns(notes=pl.Series(notes, dtype=pl.String)))
    )
    yield Rows(FILE_NOTICES, noticed)


def _all_notices(files: pl.DataFrame, of_reading: pl.DataFrame) -> pl.DataFrame:
    """Each file's hints, and then the notices of its reading. A copy says only that it is one."""
    firsts = [FILE_NOTICES.empty()]
    for path, head, original in files.select("path", "head", "original").iter_rows():
        first = (
            [notices.COPY(original=original)]
            if original
            else hints(HEAD_AS_JSON.validate_json(head))
        )
        firsts.append(notice_rows(first).with_columns(path=pl.lit(path)))
    later = of_reading.join(files.drop_nulls("original"), on="path", how="anti")
    return (
        pl.concat([*firsts, later.sort("position")], how="diagonal")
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


def _without_copies(files: pl.DataFrame, digests: dict[str, str]) -> pl.DataFrame:
    """A copy of a tape would be a source of its own, and every loan in it would count twice."""
    path = pl.col("path")
    digest = path.replace_strict(digests, default=path, return_dtype=pl.String)
    original = path.sort_by(~pl.col("named"), path.str.len_chars(), path).first().over(digest)
    is_copy = path != original
    return files.with_columns(
        loans=pl.when(is_copy).then(0).otherwise("loans"),
        source=pl.when(~is_copy).then("source"),
        original=pl.when(is_copy).then(original),
    )


def _with_distinct_names(files: pl.DataFrame) -> pl.DataFrame:
    """Tapes of one name in different folders are different sources, whose ids may collide."""
    rows = files.to_dicts()
    unnamed = [row for row in rows if row["source"] and not row["named"]]
    folders: dict[str, set[str]] = {}
    for row in unnamed:
        folder = PurePosixPath(row["path"].rpartition(row["source"])[0] + "_").parent
        if row["layout"] == Layout.HISTORY_TAPE:
            row["source"] = re.sub(_HISTORY_SUFFIX, "", row["source"]) or row["source"]
        else:
            folders.setdefault(row["source"], set()).add(str(folder))
        row["in_folder"] = str(folder / row["source"])
    for row in unnamed:
        if len(folders.get(row["source"], ())) > 1:
            row["source"] = row["in_folder"]
    return pl.DataFrame(rows, schema=SOURCES.schema)
