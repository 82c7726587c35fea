"""Finds the table of loans in a file that has no map, and proposes one."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from mortgage_risk.files.grid import Grid, Row, simplified
from mortgage_risk.sources.header_matching import header_with
from mortgage_risk.sources.identification import OpenFile, open_file
from mortgage_risk.sources.proposal.assumptions import RISK_FIELDS
from mortgage_risk.sources.proposal.columns import are_pools, columns_below, loan_header
from mortgage_risk.sources.proposal.hints import UNREAD_SHEET_OF_LOANS
from mortgage_risk.sources.proposal.matching import Match, candidates
from mortgage_risk.sources.proposal.proposed_map import Proposal, propose, shared_columns
from mortgage_risk.sources.proposal.servicing_columns import (
    field_named,
    has_statuses,
    servicing_matches,
    with_servicing,
)
from mortgage_risk.sources.tapes import loan_tape, tape_mapping
from mortgage_risk.sources.tapes.implied_fields import VALUE
from mortgage_risk.vocabulary.layouts import Layout

_SAME_TABLE = 0.6  # the share of two sheets' titles that they must have in common


def propose_for(file: Path) -> Proposal | None:
    """The map of the first tape in the file, or None if there is none or it needs no map."""
    for opened in open_file(file, file.name, None):
        if headers := tape_headers(opened):
            return propose_map(opened, headers)
    return None


def tape_headers(file: OpenFile) -> dict[Grid, Row]:
    """The header of each tape that has no map.

    A tape is a table with our required columns, or one that looks like loans and that no reader
    knows.
    """
    headers = {}
    for number, table in enumerate(file.tables):
        if table.map_path:
            continue
        if own_header := header_with(table.grid, loan_tape.REQUIRED):
            headers[table.grid] = own_header
        elif not file.plans[number] and (header := _header_of_loans(table.grid)):
            headers[table.grid] = header
    return headers


def _header_of_loans(grid: Grid) -> Row | None:
    header = loan_header(grid.head)
    return None if header and are_pools(columns_below(header, grid.head)) else header


def leaves_a_risk_field_unread(headers: Mapping[Grid, Row]) -> bool:
    """Whether a tape in our own names has another column for a risk field that it lacks."""
    for grid, header in headers.items():
        table = columns_below(header, grid.head)
        read = {simplified(column.title) for column in table if not column.is_empty}
        lacked = [name for name in RISK_FIELDS if simplified(name) not in read]
        lacked += [VALUE] if {"ltv", "cltv"} <= set(lacked) else []
        if any(match.is_usable for match in candidates(table, lacked)):
            return True
    return False


def with_servicing_columns(file: OpenFile) -> tuple[OpenFile, dict[str, Match]]:
    """The file, with what its tapes' own names and maps leave out of how the loans stand."""
    tables = list(file.tables)
    added: dict[str, Match] = {}
    for number, (table, plan) in enumerate(zip(file.tables, file.plans, strict=True)):
        is_tape = plan and plan.layout == Layout.LOAN_TAPE
        if not is_tape or not (header := tape_mapping.best_header(table, loan_tape.FIELDS)):
            continue
        mapped = {n: t for n, t in table.map.columns.items() if simplified(t) in header.names}
        head = columns_below(header, table.grid.head)
        read = {simplified(title) for title in (*mapped.values(), *loan_tape.MAPPABLE)}
        taken = [column.title for column in head if simplified(column.title) in read]
        if any(field_named(one) or has_statuses(one) for one in head if one.title not in taken):
            own = (name for name in loan_tape.MAPPABLE if simplified(name) in header.names)
            given = (*mapped, *table.map.constants, *own)
            matches = servicing_matches(shared_columns({table.grid: header}), taken, given)
            tables[number] = replace(table, map=with_servicing(table.map, matches), notices=[])
            added |= matches
    return OpenFile(file.path, tables) if added else file, added


def propose_map(file: OpenFile, headers: Mapping[Grid, Row]) -> Proposal | None:
    """The map of a file's tape, or None if it needs none.

    A workbook's tape is its widest sheet of loans, with those that have nearly the same header.
    """
    widest = max(map(_titles, headers.values()), key=len)
    tapes = {
        grid: header
        for grid, header in headers.items()
        if len(_titles(header) & widest) >= _SAME_TABLE * len(_titles(header) | widest)
    }
    sheet_of = {grid: grid.path.removeprefix(f"{file.path}/") for grid in headers}
    sheets = [sheet_of[grid] for grid in tapes]
    proposal = propose(tapes, sheets if len(tapes) < len(file.tables) else ())
    warnings = [
        UNREAD_SHEET_OF_LOANS(sheet=sheet_of[grid]) for grid in headers if grid not in tapes
    ]
    return None if proposal.changes_nothing else replace(proposal, sheet_warnings=warnings)


def _titles(header: Row) -> set[str]:
    return set(header.cells) - {""}
