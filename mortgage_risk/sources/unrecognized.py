"""Says why no reader took a table."""

from mortgage_risk.sources.headers import lacking_columns
from mortgage_risk.sources.proposal.columns import loan_header
from mortgage_risk.sources.reading import InputFile
from mortgage_risk.sources.tapes import tape

_WORTH_NAMING = 0.4  # the likeness at which another layout is named beside the loan tape
_NAMES_SHOWN = 5


def explain(file: InputFile) -> None:
    """Note what came closest, and what was missing.

    A reader that left a note knows what the file is, and has said why it cannot be used.
    """
    if file.notes:
        return
    if not file.grid.head:
        file.note("It is empty, or is not text.")
        return
    if file.grid.head[0][0].lower().startswith(("<!doctype html", "<html")):
        file.note("It is a web page, perhaps saved by a download that failed.")
        return
    if file.has_folder_map and file.map.columns:
        file.note(f"It is in no known layout, and is not a tape that {file.map_name} describes.")
    as_tape = lacking_columns(file.grid, "a loan tape", tape.REQUIRED)
    closest = max([as_tape, *file.near_misses], key=lambda miss: miss.likeness)
    if loan_header(file.grid):
        file.note(f"{as_tape} `mortgage-risk inspect --write-map` proposes a map file for it.")
        if closest is not as_tape and closest.likeness >= _WORTH_NAMING:
            file.note(f"It is also like {closest.layout}, but {closest.missing}.")
    else:
        file.note(str(closest) if closest.likeness else _like_nothing(file))


def _like_nothing(file: InputFile) -> str:
    widest = max(file.grid.head, key=lambda row: len(row.cells))
    start = ", ".join(repr(cell[:30]) for cell in widest.cells[:_NAMES_SHOWN])
    return (
        f"No layout comes close: its {file.grid.row_word} {widest.line} has "
        f"{len(widest.cells)} fields, starting with {start}. The closest would be a loan tape, "
        f"which needs columns named {', '.join(tape.REQUIRED)}."
    )
