"""Reads each file under raw/, and then decides which source each belongs to."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.map_names import MapIndex, is_folder_map, is_map
from mortgage_risk.pipeline.raw_files import raw_files
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.tasks import Output, RawFile, Task
from mortgage_risk.sources.lots import in_lots, lot_and_path
from mortgage_risk.sources.recognition import MAP_LAYOUT, UNRECOGNIZED, read_file
from mortgage_risk.sources.tables import (
    FILE_APPLICATIONS,
    FILE_CONTENTS,
    FILE_HISTORIES,
    FILE_LOANS,
    FILE_TABLES,
)
from mortgage_risk.sources.tapes import history_tape
from mortgage_risk.store.lake import Part, read
from mortgage_risk.store.provenance import SOURCES
from mortgage_risk.store.schema import Table

# Reading is the slow part, so a change to a measure does not make it run again.
_READING_CODE = (
    *("readers", "geography.py", "vocabulary.py", "toml_models.py", "pipeline/steps/sources.py"),
    *("store/schema.py", "store/tables/inputs.py", "store/tables/provenance.py"),
    "pipeline/lots.py",
)
LOT_ROWS = 50_000
_PIECE_ROWS = 1_000_000
_HISTORY_SUFFIX = r"(?i)[ _.-]*(history|histories|performance)$"


def _plan_reading(inputs: Inputs) -> Iterator[Task]:
    files = {file.path: file for file in raw_files(inputs.folder, inputs.lake)}
    index = MapIndex(files)
    maps = {path: index.map_of(path) for path in files if not is_map(path)}
    used_maps = set(maps.values())
    for path, file in files.items():
        beside = files.get(maps.get(path) or "")
        why_unused = _why_unused(path) if is_map(path) and path not in used_maps else None
        yield Task(path, _read, (file, beside, why_unused), _READING_CODE)


def _why_unused(map_path: str) -> str:
    if is_folder_map(map_path):
        return "no file in its folder is without a map, and it does not reach into sub-folders"
    return "no file beside it has its name"


def _read(file: RawFile, beside: RawFile | None, why_unused: str | None) -> Iterator[Output]:
    map_file = (beside.path, beside.location.read_bytes()) if beside else None
    contents = []
    for found in read_file(file.location, file.path, map_file):
        tables = found.reading.tables
        for table, rows in tables.items():
            yield from _pieces(table, found.path, rows)
        notes = (f"Not used: {why_unused}.",) if why_unused else found.notes
        contents.append(
            {
                "path": found.path,
                "file": file.path,
                "layout": found.reading.layout,
                "source": found.source,
                "rows": found.reading.rows,
                "loans": tables[FILE_LOANS].height if FILE_LOANS in tables else 0,
                "content_hash": file.digest,
                "simulated": found.simulated,
                "notes": " ".join(notes) or None,
                "named": found.named,
                "servicer": found.servicer,
            }
        )
    yield FILE_CONTENTS, file.path, pl.DataFrame(contents, schema=FILE_CONTENTS.schema)


def _pieces(table: Table, path: str, rows: pl.DataFrame) -> Iterator[Output]:
    if table in (FILE_LOANS, FILE_HISTORIES):
        yield from ((table, key, own) for key, own in in_lots(path, rows, LOT_ROWS))
    elif table is FILE_APPLICATIONS:
        # A national register is held in compact types, and widened a piece at a time.
        for piece in rows.iter_slices(_PIECE_ROWS):
            for (year,), own in piece.group_by("year", maintain_order=True):
                yield table, f"{year} {path}", own
    else:
        yield table, path, rows


def _plan_sources(inputs: Inputs) -> Iterator[Task]:
    yield Task("sources", _sources, (inputs.parts(FILE_CONTENTS, FILE_LOANS),))


def _sources(parts: list[Part]) -> Iterator[Output]:
    files = read(FILE_CONTENTS, parts)
    _refuse_mixing(files)
    digests: dict[str, str] = {}
    for part in (part for part in parts if part.table == FILE_LOANS.name):
        path = lot_and_path(part)[1]
        digests[path] = digests.get(path, "") + part.digest
    yield SOURCES, "", _with_distinct_names(_without_copies(files, digests))


def _refuse_mixing(files: pl.DataFrame) -> None:
    used = files.filter(~pl.col("layout").is_in([UNRECOGNIZED, MAP_LAYOUT]), pl.col("rows") > 0)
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
        notes=pl.when(is_copy)
        .then(pl.format("Not used: it has the same loans as {}.", original))
        .otherwise("notes"),
    )


def _with_distinct_names(files: pl.DataFrame) -> pl.DataFrame:
    """Tapes of one name in different folders are different sources, whose ids may collide."""
    rows = files.to_dicts()
    unnamed = [row for row in rows if row["source"] and not row["named"]]
    folders: dict[str, set[str]] = {}
    for row in unnamed:
        folder = PurePosixPath(row["path"].rpartition(row["source"])[0] + "_").parent
        if row["layout"] == history_tape.LAYOUT:
            row["source"] = re.sub(_HISTORY_SUFFIX, "", row["source"]) or row["source"]
        else:
            folders.setdefault(row["source"], set()).add(str(folder))
        row["in_folder"] = str(folder / row["source"])
    for row in unnamed:
        if len(folders.get(row["source"], ())) > 1:
            row["source"] = row["in_folder"]
    return pl.DataFrame(rows, schema=SOURCES.schema)


INPUT_FILES = Step(
    "input_files",
    "inputs",
    "Recognizes and reads each file under raw/. Monthly history is reduced as it streams by.",
    (),
    (FILE_CONTENTS, *FILE_TABLES),
    _plan_reading,
)
SOURCE_LIST = Step(
    "sources",
    "inputs",
    "Lists what each file was taken for, and sets copies aside.",
    (FILE_CONTENTS, FILE_LOANS),
    (SOURCES,),
    _plan_sources,
)
