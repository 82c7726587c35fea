"""Finds a tape's columns, and applies its map file to them."""

from collections.abc import Collection, Mapping, Sequence

import polars as pl

from mortgage_risk.errors import InputError, suggestion
from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.grid import Row, simplified
from mortgage_risk.sources.header_matching import Field, find_header, match_header, named
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.tables import AS_OF, DETAILS
from mortgage_risk.sources.tapes import servicing_fields
from mortgage_risk.sources.tapes.implied_fields import VALUE

_DATES = ("origination_date", "month", AS_OF.name, *servicing_fields.DUE_DATES)
_INCIDENTAL = (*DETAILS, AS_OF.name, *servicing_fields.FIELDS)


def best_header(file: InputTable, fields: Collection[str]) -> Row | None:
    """The row that names most of the fields, if any names one."""
    header = find_header(file.grid.head, _as_mapped(file, fields))
    return header.row if header else None


def lacking(file: InputTable, header: Row, required: Collection[str]) -> list[str]:
    """The `required` fields that neither the header nor the map's constants give."""
    given = {*file.map.constants, *(["loan_id"] if file.map.number_rows else [])}
    unnamed = match_header(header, _as_mapped(file, required)).lacking(required)
    return [name for name in unnamed if name not in given]


def _as_mapped(file: InputTable, fields: Collection[str]) -> dict[str, Field]:
    return {name: named(file.map.columns.get(name, name)) for name in fields}


def check_map(file: InputTable, fields: Collection[str], scalable: Collection[str] = ()) -> None:
    """Refuse a map that names a column which the tape does not have."""
    allowed: dict[str, tuple[Collection[str], Collection[str]]] = {
        "columns": (file.map.columns, fields),
        "constants": (file.map.constants, set(fields) - {"loan_id"}),
        "values": (file.map.values, fields),
        "formats": (file.map.formats, [f for f in fields if f in _DATES]),
        "scale": (file.map.scale, scalable),
    }
    for section, (given, known) in allowed.items():
        if unknown := set(given) - set(known):
            name = min(unknown)
            hint = suggestion(name, sorted(known))
            raise InputError(f"{file.map_name}: [{section}] cannot have {name!r}. {hint}")
    if unknown := set(file.map.confirmed) - set(fields):
        hint = suggestion(min(unknown), sorted(fields))
        raise InputError(f"{file.map_name}: `confirmed` cannot have {min(unknown)!r}. {hint}")
    answers = {"constants": file.map.constants}
    answers |= {f"values.{name}": codes for name, codes in file.map.values.items()}
    if unanswered := [
        f"[{section}]" for section, given in answers.items() if "?" in given.values()
    ]:
        raise InputError(f'{file.map_name}: replace each "?" under {", ".join(unanswered)}.')
    if in_both := set(file.map.columns) & set(file.map.constants):
        name = min(in_both)
        raise InputError(f"{file.map_name}: {name} is under both [columns] and [constants].")


def check_sheets(files: Sequence[InputTable]) -> None:
    """Refuse a map that names a sheet which the workbook does not have."""
    present = [file.grid.path.rpartition("/")[2] for file in files]
    for sheet in files[0].map.sheets if len(files) > 1 else ():
        if sheet not in present:
            hint = suggestion(sheet, present)
            raise InputError(f"{files[0].map_name}: the workbook has no sheet {sheet!r}. {hint}")


def columns_of(file: InputTable, header: Row, fields: Collection[str]) -> dict[str, str]:
    """Our name and the file's for each column to read."""
    for ours, theirs in file.map.columns.items():
        if not named(theirs).places(header):
            raise file.grid.error(
                header.line,
                f"has no column {theirs!r}, which {file.map_name} gives for {ours}. "
                + suggestion(theirs, filter(None, header.cells))
                + file.how_to_leave_folder_map,
            )
    taken = {simplified(theirs) for theirs in file.map.columns.values()}
    # An LTV is worked out from a home's value only if the map says so.
    unmapped = [
        n for n in fields if n not in (*file.map.constants, VALUE) and simplified(n) not in taken
    ]
    # Two columns with a detail's name leave it in doubt, which must not stop the tape.
    unmapped = [n for n in unmapped if n not in _INCIDENTAL or len(named(n).places(header)) == 1]
    return {name: name for name in unmapped} | file.map.columns


def mapped(cells: InputCells) -> InputCells:
    """Add the map's constants, and translate its codes. `""` stands for an empty cell."""
    mapping = cells.file.map
    frame = cells.frame.with_columns(
        pl.lit(value or None, pl.String).alias(name) for name, value in mapping.constants.items()
    )
    if mapping.number_rows:
        table = cells.file.grid.path.rpartition("/")[2]  # so that two sheets' rows differ
        frame = frame.with_columns(loan_id=pl.format("{} row {}", pl.lit(table), "line"))
    for name, codes in mapping.values.items():
        if name in frame.columns:
            frame = frame.with_columns(translated(frame[name], codes))
    return cells.with_frame(frame)


def translated(texts: pl.Series, codes: Mapping[str, str]) -> pl.Series:
    by_key = {as_key(code): value for code, value in codes.items()}
    texts = texts.fill_null("")
    new_texts = {text: codes.get(text, by_key.get(as_key(text), text)) for text in texts.unique()}
    return texts.replace(new_texts).replace("", None) if new_texts else texts
