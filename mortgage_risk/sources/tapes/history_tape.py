"""The monthly history tape: a row for each loan and month, for the loans of a loan tape."""

from functools import partial

import polars as pl

from mortgage_risk.files.cell_parsing import YES_NO
from mortgage_risk.files.grid import Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.monthly_history import MOVING
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading
from mortgage_risk.sources.tapes import tape_mapping
from mortgage_risk.sources.tapes.long_history import LongHistory
from mortgage_risk.vocabulary.layouts import Layout

REQUIRED = ("loan_id", "month", "months_late")
FIELDS = (*REQUIRED, "ending", "forbearance", "investor", "balance", "foreclosure")
_ENDINGS = {word: word for word in ("paid_off", "lost_home", "removed")}
_INVESTORS = {word: word for word in ("private", "enterprise", "other")}


def identify(file: InputTable) -> Plan | None:
    file = file.with_map_for(FIELDS)
    header = tape_mapping.best_header(file, FIELDS)
    if not header or tape_mapping.lacking(file, header, REQUIRED):
        return None
    if "origination_date" in file.map.columns:  # its map is a loan tape's, with `months_late`
        return None
    return Plan(Layout.HISTORY_TAPE, partial(_read, file, header))


def _read(file: InputTable, header: Row) -> Reading:
    tape_mapping.check_map(file, FIELDS)
    body = file.grid.under(header, tape_mapping.columns_of(file, header, FIELDS))
    histories = LongHistory()
    for runs in file.grid.runs(body, *MOVING):
        histories.pass_for(runs).add_runs(
            runs, lambda rows: tape_mapping.mapped(InputCells(file, body, rows)), _states, usual=""
        )
    if "ending" not in body.columns:
        file.note(notices.NO_ENDING_COLUMN())
    return histories.reading()


def _states(cells: InputCells) -> pl.DataFrame:
    late = cells.whole("months_late")
    cells.refuse("months_late", late < 0, "which is below zero")
    states = pl.DataFrame([cells.require("loan_id", cells.ids("loan_id")), late])
    if cells.has("foreclosure"):
        states = states.with_columns(cells.coded("foreclosure", YES_NO))
    if cells.has("investor"):
        hint = f". Translate it under [values.investor] in {cells.file.map_name}"
        states = states.with_columns(cells.coded("investor", _INVESTORS, hint))
    return states.with_columns(
        ending=cells.coded("ending", _ENDINGS) if cells.has("ending") else pl.lit(None, pl.String),
        forbearance=cells.coded("forbearance", YES_NO).fill_null(False)
        if cells.has("forbearance")
        else None,
    )
