"""The National Archives' registers of 1990 to 2014, whose fields have fixed widths."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mortgage_risk.files.delimited import DelimitedGrid
from mortgage_risk.files.fixed_width import require_length
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.publishers.hmda.codes import RACES
from mortgage_risk.sources.reader_types import InputTable, NearMiss

_SPANS = {
    **{"year": (1, 4), "lender": (5, 14), "agency": (15, 15), "loan_type": (16, 16)},
    **{"purpose": (17, 17), "occupancy": (18, 18), "loan_amount": (19, 23), "action": (24, 24)},
}
_SPANS_BY_LENGTH = {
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
_RECORD_START = re.compile(r"(199\d|20[01]\d)[^,|;\t]{11}\d{3}[ \dNA]{5}\d[^,|;\t]*")


class Records(NamedTuple):
    length: int
    batches: Callable[[], Iterator[InputCells]]


def find_records(file: InputTable) -> Records | None:
    grid = file.grid
    if not isinstance(grid, DelimitedGrid):
        return None
    texts = {n: text.rstrip() for n, text in enumerate(grid.first_lines[:60], 1) if text.strip()}
    alike = [text for text in texts.values() if _RECORD_START.fullmatch(text)]
    if not alike or 2 * len(alike) < len(texts):
        return None
    length = 80 if alike[0] >= "2004" else 60
    if 2 * sum(60 <= len(text) <= 80 for text in alike) < len(texts):
        missing = f"its lines have {len(alike[0])} characters where {length} are expected"
        file.near_misses.append(NearMiss("a HMDA register of the National Archives", 0.9, missing))
        return None
    first_line = next(n for n, text in texts.items() if text[:4].isdigit())

    def batches() -> Iterator[InputCells]:
        for lines in grid.lines(first_line):
            require_length(grid, lines, shortest=length, longest=length)
            yield InputCells.of_fixed_width(file, lines, _SPANS | _SPANS_BY_LENGTH[length])

    return Records(length, batches)
