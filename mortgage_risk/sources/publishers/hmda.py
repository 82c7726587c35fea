"""HMDA loan application registers, in each public layout since 1990."""

import re
from collections.abc import Iterable, Iterator

import polars as pl

from mortgage_risk.files.delimited import DelimitedGrid
from mortgage_risk.files.fixed_width import require_length
from mortgage_risk.files.grid import Body, simplified
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.positional import Fields, looks, place
from mortgage_risk.sources.publishers.hmda_codes import ETHNICITIES, RACES, Decoder
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.tables import FILE_APPLICATIONS

_REQUIRED = ("action", "loan_type", "purpose", "loan_amount")
# Each field's names, over the layouts that have a header.
_NAMES = {
    "year": ("activity_year", "as_of_year"),
    "lender": ("lei", "respondent_id"),
    "action": ("action_taken", "action_type"),
    "loan_type": ("loan_type",),
    "purpose": ("loan_purpose",),
    "loan_amount": ("loan_amount_000s", "loan_amount"),
    "state": ("state_code", "state_abbr", "state"),
    "county": ("county_code", "county"),
    "msa": ("derived_msa_md", "msamd", "msa_md"),
    "tract": ("census_tract_number", "census_tract"),
    "income": ("applicant_income_000s", "income"),
    "sex": ("applicant_sex",),
    "interest_rate": ("interest_rate",),
    "term_months": ("loan_term",),
    "cltv": ("combined_loan_to_value_ratio", "loan_to_value_ratio"),
    "dti": ("debt_to_income_ratio",),
    "purchaser": ("purchaser_type",),
    "occupancy": ("occupancy_type", "owner_occupancy", "occupancy"),
    "lien": ("lien_status",),
    "property": ("property_type",),
    "units": ("total_units",),
    "reverse": ("reverse_mortgage",),
    "open_end": ("open_end_line_of_credit",),
    **{name: (f"applicant_{name}",) for name in (*RACES, *ETHNICITIES)},
    "ethnicity_1": ("applicant_ethnicity_1", "applicant_ethnicity"),
}
_BEFORE_2018 = {
    **{"year": 1, "lender": 2, "loan_type": 4, "property": 5, "purpose": 6},
    **{"occupancy": 7, "loan_amount": 8, "action": 10, "msa": 11, "state": 12, "county": 13},
    **{"tract": 14, "ethnicity_1": 15, "sex": 27, "income": 29, "purchaser": 30, "lien": 36},
    **dict(zip(RACES, range(17, 22), strict=True)),
}
_MODIFIED = {
    **{"year": 1, "lender": 2, "loan_type": 3, "purpose": 4, "occupancy": 7, "loan_amount": 8},
    **{"action": 9, "state": 10, "county": 11, "purchaser": 46, "lien": 49, "units": 74},
    **{"reverse": 83, "open_end": 84, "tract": 12, "sex": 37, "income": 45},
    **{"interest_rate": 61, "dti": 63, "cltv": 64, "term_months": 65},
    **dict(zip(ETHNICITIES, range(13, 18), strict=True)),
    **dict(zip(RACES, range(25, 30), strict=True)),
}
_ARCHIVES = {
    **{"year": (1, 4), "lender": (5, 14), "loan_type": (16, 16)},
    **{"purpose": (17, 17), "occupancy": (18, 18), "loan_amount": (19, 23), "action": (24, 24)},
}
_ARCHIVES_BY_LENGTH = {
    60: {
        **{"state": (29, 30), "county": (31, 33), "tract": (34, 40), "race_1": (41, 41)},
        **{"sex": (43, 43), "income": (45, 48), "purchaser": (49, 49)},
    },
    80: {
        **{"msa": (25, 29), "state": (30, 31), "county": (32, 34), "purchaser": (48, 48)},
        **{"tract": (35, 41), "sex": (42, 42), "income": (44, 47)},
        **{"property": (53, 53), "ethnicity_1": (55, 55), "lien": (73, 73)},
        **{name: (at, at) for at, name in enumerate(RACES, 57)},
    },
}
_ARCHIVE_RECORD = re.compile(r"(199\d|20[01]\d)[^,|;\t]{11}\d{3}[ \dNA]{5}\d[^,|;\t]{36,56}")


def read(file: InputFile) -> Reading | None:
    return _read_named(file) or _read_positional(file) or _read_archives(file)


def _read_named(file: InputFile) -> Reading | None:
    for header in file.grid.head:
        columns = {
            ours: theirs
            for ours, names in _NAMES.items()
            for theirs in reversed(names)
            if simplified(theirs) in header.names
        }
        if set(_REQUIRED) <= set(columns):
            if absent := sorted({"lender", "state", "race_1", "purchaser"} - set(columns)):
                file.note(f"It has no {', '.join(absent)}.")
            return _read(file, "hmda", _batches(file, file.grid.under(header, columns)))
    return None


def _read_positional(file: InputFile) -> Reading | None:
    for layout, fits, widths, positions in (
        ("hmda_modified", _is_modified_row, range(85, 86), _MODIFIED),
        ("hmda_before_2018", _is_older_row, range(36, 48), _BEFORE_2018),
    ):
        if placement := place(file.grid, fits, widths):
            fields = dict(positions)
            if set(placement.values(1)) == {"2"}:  # a record's identifier, in place of its year
                del fields["year"]
            return _read(file, layout, _batches(file, placement.body(fields)))
    return None


def _read_archives(file: InputFile) -> Reading | None:
    grid = file.grid
    if not isinstance(grid, DelimitedGrid):
        return None
    texts = {n: text.rstrip() for n, text in enumerate(grid.first_lines[:60], 1) if text.strip()}
    fitting = [text for text in texts.values() if _ARCHIVE_RECORD.fullmatch(text)]
    if not fitting or 2 * len(fitting) < len(texts):
        return None
    first_line = next(n for n, text in texts.items() if text[:4].isdigit())
    length = 80 if fitting[0] >= "2004" else 60

    def batches() -> Iterator[InputCells]:
        for lines in grid.lines(first_line):
            require_length(grid, lines, shortest=length, longest=length)
            yield InputCells.of_fixed_width(file, lines, _ARCHIVES | _ARCHIVES_BY_LENGTH[length])

    return _read(file, f"hmda_archives_{length}", batches())


def _is_modified_row(field: Fields) -> bool:
    return (
        looks(r"20\d\d|2", field(1))
        and looks(r"[A-Z0-9]{20}", field(2))
        and looks("[1-4]", field(3))
        and looks("[1-8]", field(9))
    )


def _is_older_row(field: Fields) -> bool:
    return (
        looks(r"20[01]\d|2", field(1))
        and all(looks(code, field(at)) for at, code in ((3, r"\d"), (4, "[1-4]"), (5, "[1-3]")))
        and looks("[1-8]", field(10))
    )


def _batches(file: InputFile, body: Body) -> Iterator[InputCells]:
    return (InputCells(file, body, batch) for batch in file.grid.batches(body))


def _read(file: InputFile, layout: str, batches: Iterable[InputCells]) -> Reading:
    """A national year has 27 million rows, so its text is held as categories."""
    decoder = Decoder(file)
    frames = [decoder.decode(cells).cast({pl.String: pl.Categorical}) for cells in batches]
    decoder.finish()
    records = pl.concat(frames or [FILE_APPLICATIONS.empty()], rechunk=False)
    return Reading(layout, records.height, {FILE_APPLICATIONS: records})
