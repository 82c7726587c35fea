"""Finds the table of loans in a file that has no map, and proposes one."""

from dataclasses import replace
from pathlib import Path

from mortgage_risk.files.archives import members
from mortgage_risk.files.formats import grids
from mortgage_risk.files.grid import Grid, Row
from mortgage_risk.files.map_names import is_map, stem
from mortgage_risk.sources.headers import header_with
from mortgage_risk.sources.proposal.codes import meaning_by_words
from mortgage_risk.sources.proposal.columns import loan_header
from mortgage_risk.sources.proposal.drafting import Proposal, propose
from mortgage_risk.sources.proposal.lookalikes import WARNING
from mortgage_risk.sources.reading import InputFile
from mortgage_risk.sources.recognition import needs_map
from mortgage_risk.sources.tapes import tape

_SAME_TABLE = 0.6  # the share of two sheets' titles that they must have in common


def propose_for(file: Path) -> Proposal | None:
    """The map of the first tape in the file, or None if there is none or it needs no map.

    A tape is a table with our required columns, or one that looks like loans and that no reader
    takes. A workbook's tape is its widest such sheet, with those that have nearly the same header.
    """
    for member in members(file, file.name):
        if member.map or is_map(member.path):
            continue
        tables = grids(member)
        headers = {grid: header for grid in tables if (header := _tape_header(grid))}
        if not headers:
            continue
        widest = max(map(_titles, headers.values()), key=len)
        tapes = {
            grid: header
            for grid, header in headers.items()
            if len(_titles(header) & widest) >= _SAME_TABLE * len(_titles(header) | widest)
        }
        sheet_of = {grid: grid.path.removeprefix(f"{member.path}/") for grid in tables}
        sheets = [sheet_of[grid] for grid in tapes]
        proposal = propose(tapes, sheets if len(tapes) < len(tables) else ())
        warnings = [
            f"{WARNING}The sheet {sheet_of[grid]!r} looks like loans too, but has other columns "
            "and is not read. If they are loans, save it as a file of its own."
            for grid in headers
            if grid not in tapes
        ]
        are_types = len(sheets) > 1 and any(meaning_by_words("segment", name) for name in sheets)
        if are_types and "segment" not in proposal.matches:
            warnings.append(
                f"{WARNING}The sheets' names look like loan types. Add a column of them."
            )
        proposal = replace(proposal, sheet_warnings=warnings)
        return None if proposal.changes_nothing else proposal
    return None


def _tape_header(grid: Grid) -> Row | None:
    if own_header := header_with(grid, tape.REQUIRED):
        return own_header
    header = loan_header(grid)
    return header if header and needs_map(InputFile(grid, stem(grid.path))) else None


def _titles(header: Row) -> set[str]:
    return set(header.cells) - {""}
