"""What a file is taken for, and its first rows as read."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from mortgage_risk.cli.saving import replacing
from mortgage_risk.errors import InputError
from mortgage_risk.files.map_names import MAP_SUFFIX, stem
from mortgage_risk.questions.assumption_weights import file_hints
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.questions.factors_as_read import as_lines, factors_as_read
from mortgage_risk.sources.identification import given_map, map_beside
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.notices import labelled
from mortgage_risk.sources.proposal.proposed_map import Proposal
from mortgage_risk.sources.proposal.tape_finding import propose_for
from mortgage_risk.store.provenance import SIMULATED_LABEL

_ROWS = 3


def describe(file: Path, write_map: bool = False, map_file: Path | None = None) -> Iterator[str]:
    if file.is_dir():
        raise InputError(f"{file}: is a folder. Name the files in it.")
    its_map = given_map(map_file) if map_file else map_beside(file)
    proposal = None if its_map else propose_for(file)
    map_path = file.with_name(stem(file.name) + MAP_SUFFIX)
    if proposal and write_map:
        text = _with_warnings(file, proposal)
        with replacing(map_path) as saved:
            saved.write(text.encode())
        yield from (f"Saved {map_path}:\n", text)
        if proposal.questions:
            yield "Answer each UNSURE line there before you use it."
        else:
            yield from _contents(file, map_beside(file))
        return
    try:
        yield from _contents(file, its_map)
    except InputError as error:
        advice = "\n`mortgage-risk inspect --write-map` proposes a map file for it."
        raise InputError(f"{error}{advice if proposal else ''}") from None
    if proposal:
        yield f"  Check this map, and save it with --write-map or as {map_path.name}:\n"
        yield _with_warnings(file, proposal)
    elif write_map:
        why = f"it already has {its_map[0]}" if its_map else "it is no tape that needs one"
        yield f"  No map was written, since {why}."


def _with_warnings(file: Path, proposal: Proposal) -> str:
    """The map, below what `score` would show of the loans if it can read them with it."""
    try:
        book = read_book(file)
    except InputError:  # its questions are in the map, and any fault shows when that is used
        return proposal.toml()
    if not book.proposal:
        return proposal.toml()
    weighed = (labelled(one.severity, one.text) for one in book.assumptions)
    return proposal.toml([*weighed, "Risk factors as read:", *as_lines(book.factors)])


def _contents(file: Path, its_map: tuple[str, bytes] | None) -> Iterator[str]:
    for found in read_file(file, file.name, its_map):
        reading = found.reading
        yield f"{found.path}: {reading.layout_name}, {reading.rows:,} rows"
        if found.simulated:
            yield f"  {SIMULATED_LABEL}"
        weighed = file_hints(reading.sample()) if reading.sample else []
        noticed = (*weighed, *found.notices, *reading.servicing.notices)
        yield from (f"  {labelled(one.severity, one.text)}" for one in noticed)
        for table, frame in reading.tables.items():
            rows = table.conform(frame)
            yield f"  {table.name.removeprefix('file_').replace('_', ' ')}: {rows.height:,}"
            yield from _sideways(rows.drop("lacks", "place", "weights", strict=False))
            if reading.use and rows.height:
                yield "  Risk factors as read:"
                yield from (f"  {line}" for line in as_lines([*factors_as_read(rows, reading.use)]))


def _sideways(rows: pl.DataFrame) -> Iterator[str]:
    """A line for each column that has any value, since a loan has too many to fit across."""
    for column in rows.iter_columns():
        if column.count():
            cells = ("" if value is None else str(value) for value in column.head(_ROWS))
            shown = "".join(f"{cell if cell.isprintable() else ascii(cell):<17} " for cell in cells)
            empty = f"{column.null_count():,} empty" if column.null_count() else ""
            yield f"    {column.name:<24}{shown}{empty}".rstrip()
