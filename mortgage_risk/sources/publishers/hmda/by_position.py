"""Finds HMDA's fields by position, in the delimited layouts that are published with no header."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass

from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.grid import Body
from mortgage_risk.sources.position_matching import Fields, looks, place
from mortgage_risk.sources.publishers.hmda import transmittal
from mortgage_risk.sources.publishers.hmda.by_name import UNREAD
from mortgage_risk.sources.publishers.hmda.codes import DENIALS, ETHNICITIES, RACES
from mortgage_risk.sources.reader_types import InputTable, NearMiss
from mortgage_risk.vocabulary.layouts import Layout

_BEFORE_2018 = {
    **{"year": 1, "lender": 2, "agency": 3, "loan_type": 4, "property": 5, "purpose": 6},
    **{"occupancy": 7, "loan_amount": 8, "action": 10, "msa": 11, "state": 12, "county": 13},
    **{"tract": 14, "ethnicity_1": 15, "sex": 27, "income": 29, "purchaser": 30, "lien": 36},
    **dict(zip(RACES, range(17, 22), strict=True)),
}
_MODIFIED = {
    **{"year": 1, "lender": 2, "loan_type": 3, "purpose": 4, "occupancy": 7, "loan_amount": 8},
    **{"action": 9, "state": 10, "county": 11, "purchaser": 46, "lien": 49, "units": 74},
    **{"reverse": 83, "open_end": 84, "tract": 12, "sex": 37, "income": 45},
    **{"interest_rate": 61, "dti": 63, "cltv": 64, "term_months": 65},
    **{"penalty_months": 62, "fixed_period_months": 66, "balloon": 67, "interest_only": 68},
    **{"negative_amortization": 69, **dict(zip(DENIALS, range(52, 56), strict=True))},
    **dict(zip(ETHNICITIES, range(13, 18), strict=True)),
    **dict(zip(RACES, range(25, 30), strict=True)),
}
# Record 2 of the Filing Instructions Guide, from 2018.
_FILING = {
    **{"lender": 2, "loan_id": 3, "loan_type": 5, "purpose": 6, "construction": 8, "occupancy": 9},
    **{"loan_amount": 10, "action": 11, "action_date": 12, "state": 15, "zip": 16, "county": 17},
    **{"tract": 18, "sex": 51, "income": 57, "purchaser": 58, "lien": 61, "borrower_score": 62},
    **{"co_borrower_score": 63, "interest_rate": 78, "penalty_months": 79, "dti": 80, "cltv": 81},
    **{"term_months": 82, "fixed_period_months": 83, "balloon": 84, "interest_only": 85},
    **{"negative_amortization": 86, "property_value": 88, "units": 91, "submission": 93},
    **{"reverse": 108, "open_end": 109, **dict(zip(DENIALS, range(68, 72), strict=True))},
    **dict(zip(ETHNICITIES, range(19, 24), strict=True)),
    **dict(zip(RACES, range(33, 38), strict=True)),
}
_LEI = "[A-Z0-9]{20}"


@dataclass(frozen=True)
class Placed:
    layout: Layout
    body: Body
    has_own_width: bool  # so no column seems to have been added or dropped

    def agrees_with(self, named: Body) -> bool:
        """Whether each name that a header is known by stands where the layout has that field."""
        columns, header = self.body.columns, named.header
        if any(columns.get(name, at) != at for name, at in named.columns.items()):
            return False
        unnamed = {at for name, at in columns.items() if name not in named.columns}
        is_another = header and unnamed.intersection(UNREAD.places(header))
        return not is_another and unnamed.isdisjoint(named.columns.values())


@dataclass(frozen=True)
class _Positions:
    name: Layout
    in_words: str
    fits: Callable[[Fields], bool]
    widths: tuple[int, ...]  # of its editions, in rising order
    positions: Mapping[str, int]


def _has(field: Fields, patterns: Mapping[int, str]) -> bool:
    return all(looks(pattern, as_key(field(at))) for at, pattern in patterns.items())


def _is_modified_row(field: Fields) -> bool:
    return _has(field, {1: r"20\d\d|2", 2: _LEI, 3: "[1-4]", 9: "[1-8]"})


def _is_older_row(field: Fields) -> bool:
    return _has(field, {1: r"20[01]\d|2", 3: r"\d", 4: "[1-4]", 5: "[1-3]", 10: "[1-8]"})


def _is_filed_row(field: Fields) -> bool:
    has_date = looks(r".*\d.{4,}\d.*", field(12))
    return has_date and _has(field, {2: _LEI, 5: "[1-4]", 6: "[1245]|3[12]", 11: "[1-8]"})


_LAYOUTS = (
    _Positions(Layout.HMDA_FILING, "a lender's HMDA filing", _is_filed_row, (110,), _FILING),
    _Positions(
        Layout.HMDA_MODIFIED, "a modified HMDA register", _is_modified_row, (85,), _MODIFIED
    ),
    _Positions(
        Layout.HMDA_BEFORE_2018,
        "a HMDA register of 2004 to 2017",
        _is_older_row,
        (36, 42, 45, 47),
        _BEFORE_2018,
    ),
)


def find_columns(file: InputTable) -> Placed | None:
    grid = copy(file.grid)
    if sheet := transmittal.find(grid):
        grid.head = [row for row in grid.head if row.line > sheet.line]
    for layout in _LAYOUTS:
        if placement := place(grid, layout.fits, range(layout.widths[0], layout.widths[-1] + 1)):
            positions = dict(layout.positions)
            if set(map(as_key, placement.values(1))) == {"2"}:  # a record's identifier, not a year
                positions.pop("year", None)
            return Placed(layout.name, placement.body(positions), placement.width in layout.widths)
        if malformed := place(grid, layout.fits, range(1, 1000)):
            expected = " or ".join(map(str, layout.widths))
            missing = f"its rows have {malformed.width} fields where {expected} are expected"
            file.near_misses.append(NearMiss(layout.in_words, 0.9, missing))
    return None
