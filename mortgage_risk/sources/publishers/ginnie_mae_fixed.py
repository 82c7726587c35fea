"""Ginnie Mae's layouts 1.0 to 1.8, in fixed width.

A file has a header (H), then for each pool a header (P), its loans (L) and a trailer (T), and
last a trailer for the file (Z). L records have grown from 140 characters to 142, 154 and 192.
"""

from collections import Counter
from functools import partial

import polars as pl

from mortgage_risk.files.delimited import DelimitedGrid
from mortgage_risk.files.fixed_width import require_length
from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.position_matching import looks
from mortgage_risk.sources.publishers.ginnie_mae_loans import LoanPass
from mortgage_risk.sources.reader_types import InputTable, NearMiss, Plan, Reading
from mortgage_risk.vocabulary.layouts import Layout

_LOAN = {
    **{"pool": (2, 7), "sequence": (8, 17), "agency": (22, 22), "purpose": (23, 23)},
    **{"refinance_kind": (24, 24), "first_payment": (25, 32), "interest_rate": (41, 45)},
    **{"loan_amount": (46, 56), "term_months": (79, 81), "months_late": (88, 88)},
    **{"balance": (68, 78), "origination_channel": (134, 134)},
    **{"margin": (90, 93), "ltv": (94, 98), "cltv": (99, 103), "dti": (104, 108)},
    **{"borrower_score": (109, 111), "units": (126, 126), "state": (127, 128), "msa": (129, 133)},
    **{"servicer": (18, 21), "borrowers": (124, 124), "first_time_buyer": (125, 125)},
}
_FIRST_VERSION = {"month": (135, 140)}
_LATER_VERSIONS = {
    **{"removal": (136, 136), "month": (137, 142), "origination_date": (143, 150)},
    **{"left_pool": (135, 135), "lender": (151, 154), "index": (155, 159)},
}
_DIVISORS = {
    "interest_rate": 1000,
    **dict.fromkeys(("loan_amount", "balance", "ltv", "cltv", "dti"), 100),
}
_SHORTEST, _LONGEST_KNOWN = 140, 192
_LONGEST = _LONGEST_KNOWN + _SHORTEST - 1  # any more may be two records that have run together
_LOAN_RECORD = r"L\w{6}\d{10}[\d ]{4}[FVRN][\d ]{20}.*\n"
_KIND = pl.col("text").str.head(1)
_LENGTH = pl.col("text").str.len_chars()


def identify(file: InputTable) -> Plan | None:
    grid = file.grid
    if not isinstance(grid, DelimitedGrid):
        return None
    starts = enumerate(grid.first_lines[:5], 1)
    first_line = next((line for line, text in starts if text.startswith("HGNMA_MBS_LL_")), None)
    if not first_line:
        if any(looks(_LOAN_RECORD, text) for text in grid.first_lines[:5]):
            missing = "it does not start with the header record, HGNMA_MBS_LL_"
            file.near_misses.append(NearMiss("Ginnie Mae's fixed-width file", 0.9, missing))
        return None

    return Plan(Layout.GINNIE_MAE, partial(_read, file, grid, first_line))


def _read(file: InputTable, grid: DelimitedGrid, first_line: int) -> Reading:
    if file.map.keep:
        cause = (
            f"has no column {file.map.keep[0]!r} for {file.map_name} to keep: its width is fixed."
        )
        raise grid.error(first_line, cause + file.how_to_leave_folder_map)
    loans, tally = LoanPass(file, _DIVISORS), _Tally(file)
    for lines in grid.lines(first_line):
        tally.add(lines)
        records = lines.filter(_KIND == "L")
        require_length(grid, records, shortest=_SHORTEST, longest=_LONGEST)
        if records.select((_LENGTH > _LONGEST_KNOWN).any()).item():
            file.note(notices.LONGER_RECORDS(length=_LONGEST_KNOWN))
        for (is_first,), of_version in records.group_by(_LENGTH == _SHORTEST, maintain_order=True):
            spans = _LOAN | (_FIRST_VERSION if is_first else _LATER_VERSIONS)
            loans.add(InputCells.of_fixed_width(file, of_version, spans))
    tally.finish()
    return loans.reading()


class _Tally:
    """Compares the records with the counts in the trailers."""

    def __init__(self, file: InputTable) -> None:
        self._grid = file.grid
        self._seen = Counter[str]()  # since the last Z: files may have been joined end to end
        self._before_pool = 0
        self._last_line = 0

    def add(self, lines: pl.DataFrame) -> None:
        loans = (_KIND == "L").cum_sum()
        others = lines.with_columns(loans=loans).filter(_KIND != "L")
        counted = 0
        for line, text, so_far in others.iter_rows():
            self._seen["L"] += so_far - counted
            counted = so_far
            self._record(line, text)
        self._seen["L"] += lines.filter(_KIND == "L").height - counted
        self._last_line = max([self._last_line, *lines["line"].tail(1)])

    def finish(self) -> None:
        if self._seen.total():
            raise self._grid.error(
                self._last_line, "the file ends without its Z record, so it is incomplete."
            )

    def _record(self, line: int, text: str) -> None:
        kind, seen = text[0], self._seen
        if kind not in "HPTZ":
            raise self._grid.error(line, f"starts with {kind!r}, which is no kind of record.")
        seen[kind] += 1
        if kind == "P":
            self._before_pool = seen["L"]
        elif kind == "T":
            self._compare(line, "loans in the pool", text[37:44], seen["L"] - self._before_pool)
        elif kind == "Z":
            self._compare(line, "pools", text[26:33], seen["P"])
            self._compare(line, "loans", text[33:42], seen["L"])
            # The layout does not say whether the file's own header and trailer are counted.
            records = seen.total()
            self._compare(line, "records", text[42:51], records, records - 1, records - 2)
            seen.clear()

    def _compare(self, line: int, what: str, stated: str, *accepted: int) -> None:
        if not stated.strip().isdecimal() or int(stated) not in accepted:
            raise self._grid.error(
                line,
                f"the trailer counts {stated.strip().lstrip('0') or 'no'} {what}, but there are "
                f"{accepted[0]}. Download the file again.",
            )
