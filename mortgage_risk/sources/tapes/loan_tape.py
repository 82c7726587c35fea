"""The loan tape: any table of loans with our column names, or with a map file that gives them."""

import math
import re
from dataclasses import replace
from functools import partial

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.cell_parsing import YES_NO, as_key
from mortgage_risk.files.column_decisions import Evidence
from mortgage_risk.files.grid import Body, Grid, Row
from mortgage_risk.files.numbers import ALL_NINES, parse_numbers
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import named
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_details import details, with_kept_columns
from mortgage_risk.sources.loan_records import as_file_loans, not_in_future
from mortgage_risk.sources.own_columns import as_written
from mortgage_risk.sources.reader_types import (
    SAMPLED_COLUMNS,
    SAMPLED_LOANS,
    ColumnUse,
    InputTable,
    Plan,
    Reading,
    TapeSample,
    unusable,
)
from mortgage_risk.sources.tables import AS_OF, DETAILS, FILE_LOANS, LOAN_FIELDS, LOAN_ID
from mortgage_risk.sources.tapes import servicing_fields, tape_mapping, worst_months
from mortgage_risk.sources.tapes.implied_fields import (
    FIRST_CHANGE,
    IMPLIED_BY,
    implied,
    one_of_several,
)
from mortgage_risk.sources.tapes.refining_flags import REFINEMENTS
from mortgage_risk.sources.tapes.tape_batches import TapeLoans, read_in_batches
from mortgage_risk.sources.temporary_rows import Step, TemporaryRows
from mortgage_risk.store.schema import Column, flag, text, whole
from mortgage_risk.vocabulary.codes import CONVENTIONAL, SIMULATED_MARK
from mortgage_risk.vocabulary.layouts import Layout

REQUIRED = ("loan_id", "origination_date", "segment")
_WORST_MONTHS = whole(worst_months.NAME, "The most months that the loan was ever late.")
_REFINING = [flag(name, f"Yes makes it {how.exact}.") for name, how in REFINEMENTS.items()]
_IMPLYING = [text(name, f"It implies {field}.") for field, name in IMPLIED_BY.items()]
FIELDS = {
    column.name: column
    for column in (LOAN_ID, *LOAN_FIELDS, AS_OF, _WORST_MONTHS, *_REFINING, *_IMPLYING)
    if column.name != "borrower_score"
}
NUMERIC = [name for name, column in FIELDS.items() if column.type in ("DOUBLE", "INTEGER")]
# A publisher's file takes only the fields above from a map.
MAPPABLE = (*FIELDS, *servicing_fields.FIELDS)
SCALABLE = (*NUMERIC, servicing_fields.BALANCE)

_USUAL_TERM = 360
# These flags are often given as a length or a size, such as 120 months or a coverage of 25%.
_SIZED = (
    "interest_only",
    "negative_amortization",
    "balloon",
    "prepayment_penalty",
    "mortgage_insurance",
)

# A column whose median is below this is in other units, and would be multiplied by this much.
_UNITS = {
    **dict.fromkeys(("ltv", "cltv", "dti", "tract_income"), (2.0, "fractions, not percent", 100)),
    "interest_rate": (0.3, "fractions, not percent", 100),
    **dict.fromkeys(("loan_amount", "income"), (2000.0, "thousands, not dollars", 1000)),
    "term_months": (51.0, "years, not months", 12),
}
_SYNONYMS = {
    "segment": {CONVENTIONAL: CONVENTIONAL},
    "rate_type": {"frm": "fixed", "arm": "adjustable"},
    "purpose": {"refi": "refinance", "cash_out_refinance": "cash_out"},
    "occupancy": {"owner_occupied": "owner", "primary": "owner", "investment": "investor"},
    "lien": {"1": "first", "2": "junior", "second": "junior"},
    "property_type": {"condominium": "condo", "townhouse": "single_family"},
}


def is_described(file: InputTable) -> bool:
    """Whether the map's [columns] describe a tape, and not additions to a publisher's layout."""
    header = tape_mapping.best_header(file, FIELDS)
    if not header or not file.map.columns:
        return False
    lacking = tape_mapping.lacking(file, header, REQUIRED)
    return not lacking or ("loan_id" in file.map.columns and "loan_id" not in lacking)


def identify(file: InputTable) -> Plan | None:
    if file.map.sheets and not file.grid.path.endswith(tuple(f"/{s}" for s in file.map.sheets)):
        return unusable(file, notices.SHEET_NOT_IN_MAP())
    header = tape_mapping.best_header(file, FIELDS)
    if not header:
        return None
    # What a folder's map says of a column that the tape lacks may be meant for its history.
    titles = {name: file.map.columns.get(name, name) for name in servicing_fields.FIELDS}
    file = file.with_map_for([*FIELDS, *(n for n in titles if named(titles[n]).places(header))])
    has_map = bool(file.map.columns or file.map.constants)
    lacking = tape_mapping.lacking(file, header, REQUIRED)
    # A folder's map does not say that every file in the folder is a tape.
    if lacking and (not has_map or (file.has_folder_map and not is_described(file))):
        return None
    tape_mapping.check_map(file, MAPPABLE, SCALABLE)
    body = file.grid.under(header, tape_mapping.columns_of(file, header, MAPPABLE))
    if lacking:
        raise file.grid.error(
            header.line,
            f"a loan tape needs {' and '.join(lacking)}. Name its column under [columns] in "
            f"{file.map_name}, or give one value under [constants].",
        )
    body = with_kept_columns(file, body)
    body = replace(body, incidental=(*body.incidental, *(n for n in titles if n in body.columns)))
    return Plan(Layout.LOAN_TAPE, partial(_read, file, header, body))


def _read(file: InputTable, header: Row, body: Body) -> Reading:
    read_loans = read_in_batches(file, body, _with_rate_types)
    _note_unread(file, header, body)
    if conventional := _conventional_count(read_loans):
        file.note(notices.CONVENTIONAL_LOANS(count=conventional))
    filled = {*REQUIRED, *read_loans.tally.filled}
    if not {"rate_type", "fixed_period_months", FIRST_CHANGE} & read_loans.fields_with_text:
        filled.discard("rate_type")
    if "ltv" not in filled and "cltv" in filled:
        file.note(notices.CLTV_FOR_LTV())
    loans = read_loans.spool
    titles = {
        name: header[place]
        for name, place in body.columns.items()
        if name in read_loans.fields_with_text and name in FIELDS
    }
    use = ColumnUse(titles, file.map, file.map_name)
    reading = Reading(
        Layout.LOAN_TAPE,
        loans.height,
        as_written=partial(_as_written, file.grid, header, loans),
        use=use,
        servicing=read_loans.servicing.findings(),
    )
    if not loans.height:
        return replace(reading, tables={FILE_LOANS: FILE_LOANS.empty()})
    read_loans.tally.note(file, filled)
    as_records = partial(as_file_loans, filled=filled, source_kind="tape")
    return replace(
        reading,
        spooled={FILE_LOANS: loans.pipe(as_records)},
        sample=partial(_sample, file.grid, header, use, loans, as_records),
    )


def _with_rate_types(cells: InputCells) -> dict[str, pl.Series]:
    """Where no column gives it, a rate is adjustable if it is fixed for only part of the term."""
    columns = values_of(cells)
    if "fixed_period_months" in columns and "rate_type" not in columns:
        period = columns["fixed_period_months"]
        term = columns.get("term_months", period.clear(period.len())).fill_null(_USUAL_TERM)
        is_adjustable = (period > 0) & (period < term.clip(upper_bound=_USUAL_TERM))
        kinds = is_adjustable.fill_null(False).replace_strict({True: "adjustable", False: "fixed"})
        columns["rate_type"] = kinds.cast(pl.String)
    return columns


def _conventional_count(loans: TapeLoans) -> int:
    if not loans.has_conventional:
        return 0
    buckets = loans.spool.in_buckets(["loan_id", "segment"])
    return sum(rows.filter(segment=CONVENTIONAL)["loan_id"].n_unique() for rows in buckets)


def _as_written(grid: Grid, header: Row, loans: TemporaryRows) -> pl.DataFrame:
    return as_written(grid, header, pl.concat(loans.in_buckets(["line"]))["line"].sort())


def _sample(
    grid: Grid, header: Row, use: ColumnUse, loans: TemporaryRows, as_records: Step
) -> TapeSample:
    """The loans are spread over the whole tape, which may be sorted by product."""
    step = math.ceil(loans.height / SAMPLED_LOANS)
    rows = pl.concat(bucket.gather_every(step) for bucket in loans.in_buckets()).sort("line")
    rows = rows.filter(pl.col("loan_id").is_first_distinct())
    return TapeSample(
        use,
        size=rows.height if step == 1 else loans.height,
        loans=FILE_LOANS.conform(as_records(rows)).select(*SAMPLED_COLUMNS).write_csv(),
        cells=as_written(grid, header, rows["line"]).to_dict(as_series=False),
    )


def _note_unread(file: InputTable, header: Row, body: Body) -> None:
    others = (name for place, name in enumerate(header.cells) if place not in body.columns.values())
    if unread := [name for name in others if name not in ("", SIMULATED_MARK)]:
        file.note(notices.COLUMNS_NOT_USED(columns=notices.distinct(unread)))


def values_of(cells: InputCells) -> dict[str, pl.Series]:
    """The tape's columns among the cells, under their names in the declared table."""
    columns = {
        "borrower_score" if name == "credit_score" else name: _column(cells, column)
        for name, column in FIELDS.items()
        if cells.has(name) and name not in (worst_months.NAME, *IMPLIED_BY.values(), *DETAILS)
    } | details(cells)
    columns |= implied(cells, columns)
    for flag_name, (name, general, exact) in REFINEMENTS.items():
        if (is_exact := columns.pop(flag_name, None)) is not None and name in columns:
            applies = (is_exact & (columns[name] == general)).fill_null(False)
            columns[name] = columns[name].set(applies, exact)
    if {"defaulted_90", "defaulted_180"} <= set(columns):
        cells.refuse(
            "defaulted_180",
            columns["defaulted_180"] & ~columns["defaulted_90"],
            "but defaulted_90 says that the loan was never 90 days late",
        )
    if cells.has(worst_months.NAME):
        columns |= worst_months.default_flags(cells, columns)
    return columns


def words_for(name: str) -> dict[str, str]:
    """The words that a field's column may hold, each with the one that it stands for."""
    return {word: word for word in FIELDS[name].values} | _SYNONYMS.get(name, {})


def _column(cells: InputCells, column: Column) -> pl.Series:
    name = column.name
    hint = f". Translate it under [values.{name}] in {cells.file.map_name}"
    if column.values:
        return cells.coded(name, words_for(name), hint)
    if column.type == "BOOLEAN":
        return _flags(cells, name, hint)
    if name in NUMERIC:
        return _numbers(cells, column)
    match name:
        case "loan_id":
            return cells.ids(name)
        case "origination_date":
            return not_in_future(cells, name, cells.dates(name))
        case "as_of":
            return cells.dates_or_blank(name)
        case "state":
            return cells.state(name)
        case "msa":
            return cells.digits(name, 5)
    return _zip_codes(cells)


def _flags(cells: InputCells, name: str, hint: str) -> pl.Series:
    flags = cells.coded(name, YES_NO, hint, also=_sizes(cells, name))
    map_explains_blanks = "" in cells.file.map.values.get(name, {})
    seen = {"known": flags.count(), "yes": int(flags.sum()), "empty": flags.null_count()}
    if not map_explains_blanks and cells.judge(f"blanks of {name}", seen, _never_says_no):
        cells.refuse(
            name,
            flags.is_null(),
            f'and the column never says no. If empty means no, put "" = "no" under '
            f'[values.{name}] in {cells.file.map_name}; if it means unknown, put "" = ""',
        )
    return flags


def _sizes(cells: InputCells, name: str) -> dict[str, bool]:
    """The numbers that mean yes without being listed. Those that may be codes must be listed."""
    listed = {
        size: YES_NO.get(as_key(answer))
        for code, answer in cells.file.map.values.get(name, {}).items()
        if (size := parse_numbers(pl.Series([code]), large=False)[0]) and size > 0
        if not re.fullmatch(ALL_NINES, code)
    }
    if name not in _SIZED or not all(listed.values()):
        return {}
    texts = cells.frame[name].drop_nulls().unique()
    sizes = parse_numbers(texts, large=False)
    is_size = sizes >= 10 if max(listed, default=1) == 1 else sizes > 0
    is_code = texts.str.contains(rf"{ALL_NINES}|^(7{{2,}}|8{{2,}}|1{{4,}})$")
    return dict.fromkeys(texts.filter(is_size & ~is_code), True)


def _never_says_no(seen: Evidence) -> bool:
    """Read as unknown, its blanks would be imputed as yes, or give a default rate of 100%."""
    return seen["yes"] == seen["known"] >= 8 and seen["empty"] >= 20


def _numbers(cells: InputCells, column: Column) -> pl.Series:
    name, scale = column.name, cells.file.map.scale.get(column.name)
    cells = cells.with_frame(cells.frame.with_columns(one_of_several(name, cells.frame[name])))
    values = cells.number(name, large=column.unit == "dollars" and (scale or 1) < 1000)
    if scale:
        values = (values * scale).round(9)  # 0.82 times 100 must not fall short of 82
    elif name in _UNITS:
        limit, units, factor = _UNITS[name]
        advice = f"Put {name} = {factor} under [scale] in {cells.file.map_name}, or 1 if not"
        small = (values > 0) & (values < limit)
        seen = {"small": int(small.sum()), "positive": int((values > 0).sum())}
        if cells.judge(
            f"units of {name}", seen, lambda tally: 2 * tally["small"] > tally["positive"]
        ):
            cells.refuse(name, small, f"so the column seems to be in {units}. {advice}")
    if column.type == "INTEGER":
        wrong = (values % 1 != 0) | (values.abs() > 2e9)
        cells.refuse(name, wrong, "which is not a whole number")
        return values.cast(pl.Int32, strict=False)
    return values


def _zip_codes(cells: InputCells) -> pl.Series:
    """ZIP codes of three or five digits, with lost zeros put back. An invalid one is missing."""

    def digits(text: str) -> str | None:
        match = re.fullmatch(r"(\d{1,5})([.,]0|[- ]\d{4}|xx)?|(\d{4,5})\d{4}", text.lower())
        code = match and (match[1] or match[3])
        # Only the territories have ZIP codes that can lose two zeros, so three digits are a ZIP3.
        return code.zfill(3 if len(code) <= 3 else 5) if code and int(code) else None

    def whole_codes(texts: pl.Series) -> pl.Series:
        is_whole = texts.str.contains(r"^(\d{3}|\d{5})$") & (texts.cast(pl.Float64) > 0)
        return texts.set(~is_whole, None)

    return cells.convert("zip", digits, pl.String(), "", whole_codes)


def refuse_unmatched_map(file: InputTable) -> None:
    """Stop if an unrecognized file has a map that describes a tape, and so should be one."""
    if file.map.columns or file.map.constants:
        tape_mapping.check_map(file, MAPPABLE, SCALABLE)
        raise InputError(
            f"{file.grid.path}: none of its first rows has the columns that {file.map_name} names."
        )
