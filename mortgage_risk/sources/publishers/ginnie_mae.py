"""Ginnie Mae's loan-level disclosures: one month's FHA, VA and rural loans, in fixed width.

A file has a header (H), then for each pool a header (P), its loans (L) and a trailer (T), and
last a trailer for the file (Z). L records have grown from 140 characters to 142, 154 and 192.
"""

from collections import Counter

import polars as pl

from mortgage_risk.files.delimited import DelimitedGrid
from mortgage_risk.files.fixed_width import require_length
from mortgage_risk.sources.histories import HistoryPass
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_records import loan_records, not_in_future
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.tables import FILE_LOANS

SOURCE = "ginnie_mae"

_LOAN = {
    **{"pool": (2, 7), "sequence": (8, 17), "agency": (22, 22), "purpose": (23, 23)},
    **{"refinance_kind": (24, 24), "first_payment": (25, 32), "interest_rate": (41, 45)},
    **{"loan_amount": (46, 56), "term_months": (79, 81), "months_late": (88, 88)},
    **{"balance": (68, 78), "origination_channel": (134, 134)},
    **{"margin": (90, 93), "ltv": (94, 98), "cltv": (99, 103), "dti": (104, 108)},
    **{"borrower_score": (109, 111), "units": (126, 126), "state": (127, 128), "msa": (129, 133)},
}
_FIRST_VERSION = {"month": (135, 140)}
_LATER_VERSIONS = {
    **{"removal": (136, 136), "month": (137, 142), "origination_date": (143, 150)},
    "index": (155, 159),
}
_DIVISORS = {"interest_rate": 1000, "loan_amount": 100, "ltv": 100, "cltv": 100, "dti": 100}
_SEGMENTS = {"F": "fha", "V": "va", "R": "rural", "N": None}
_PURPOSES = {"1": "purchase", "2": "refinance", "3": "old", "4": "old", "5": "old"}
_ENDINGS = {"1": "paid_off", "3": "lost_home", **dict.fromkeys("2456", "removed")}
_CHANNELS = {"1": "wholesale", "2": "other", "3": "retail"}
_KIND = pl.col("text").str.head(1)


def read(file: InputFile) -> Reading | None:
    grid = file.grid
    if not isinstance(grid, DelimitedGrid):
        return None
    starts = enumerate(grid.first_lines[:5], 1)
    first_line = next((line for line, text in starts if text.startswith("HGNMA_MBS_LL_")), None)
    if not first_line:
        return None

    if file.map.columns or file.map.constants:
        file.note(
            f"The columns and constants of {file.map_name} are NOT used: Ginnie Mae's layout has "
            "no room for added columns."
        )
    histories, batches, tally = HistoryPass(), [], _Tally(file)
    for lines in grid.lines(first_line):
        tally.add(lines)
        records = lines.filter(_KIND == "L")
        require_length(grid, records, shortest=140, longest=192)
        is_first_version = pl.col("text").str.len_chars() == 140
        for (is_first,), of_version in records.group_by(is_first_version, maintain_order=True):
            spans = _LOAN | (_FIRST_VERSION if is_first else _LATER_VERSIONS)
            cells = InputCells.of_fixed_width(file, of_version, spans)
            loans = _loans(cells)
            batches.append(loans)
            histories.add(_history_rows(cells, loans["loan_id"]))
    tally.finish()
    if not batches:
        return Reading(SOURCE, 0, source=SOURCE)
    # New issues' files leave whole fields blank, which must not exclude their loans.
    columns = {
        column.name: column
        for column in pl.concat(batches)
        if column.count() or column.name in ("segment", "purpose")
    }
    tables = {FILE_LOANS: loan_records(file, columns), **histories.tables()}
    return Reading(SOURCE, histories.rows, tables, SOURCE)


def _loans(cells: InputCells) -> pl.DataFrame:
    made = cells.dates("first_payment").dt.month_start().dt.offset_by("-2mo")
    if cells.has("origination_date"):
        stated = not_in_future(cells, "origination_date", cells.dates("origination_date"))
        made = stated.fill_null(made)
    pool, sequence = (cells.require(name, cells.frame[name]) for name in ("pool", "sequence"))
    adjustable = cells.number("margin").fill_null(0) > 0
    if cells.has("index"):
        adjustable |= cells.frame["index"].is_not_null()
    purpose = cells.coded("purpose", _PURPOSES)
    return pl.DataFrame(
        {
            "loan_id": pool + "-" + sequence,
            "origination_date": made,
            "segment": cells.coded("agency", _SEGMENTS),
            **{name: cells.number(name) / divisor for name, divisor in _DIVISORS.items()},
            "borrower_score": cells.number("borrower_score"),
            **{name: cells.whole(name) for name in ("term_months", "units")},
            "origination_channel": cells.coded("origination_channel", _CHANNELS),
            "state": cells.state("state"),
            "msa": cells.digits("msa", 5),
            "rate_type": adjustable.replace_strict({True: "adjustable", False: "fixed"}),
        }
    ).with_columns(
        purpose=pl.when((purpose == "refinance") & (cells.frame["refinance_kind"] == "2"))
        .then(pl.lit("cash_out"))
        .when(purpose != "old")
        .then(purpose),
        set_aside=pl.when(purpose == "old")
        .then(pl.lit("pooled_again"))
        .when(cells.frame["agency"] == "N")
        .then(pl.lit("native_american_program")),
    )


def _history_rows(cells: InputCells, ids: pl.Series) -> pl.DataFrame:
    month = cells.require("month", cells.dates("month"))
    return pl.DataFrame([ids, month, cells.whole("months_late")]).with_columns(
        ending=cells.coded("removal", _ENDINGS)
        if cells.has("removal")
        else pl.lit(None, pl.String),
        balance=cells.number("balance") / 100,
        forbearance=False,
    )


class _Tally:
    """Compares the records with the counts in the trailers."""

    def __init__(self, file: InputFile) -> None:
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
