"""A first draft of the map file for a table of loans that was not recognized."""

import json
import re

from mortgage_risk.files.cells import YES_NO, as_key
from mortgage_risk.files.grid import Grid, Row
from mortgage_risk.sources.tapes.tape import FIELDS, REQUIRED

# What vendors and lenders call each column, without case or punctuation.
_NAMES = {
    "loan_id": r"(loan)?(id|no|num|number|key|seq\w*)|idloan|account(no|number)?",
    "origination_date": r"(orig\w*|clos\w+|note|fund\w*)(date|dt|month)|closed",
    "credit_score": r"(orig\w*)?(fico\w*|cscoreb?|score|creditscore)",
    "co_borrower_score": r"cscorec|co\w*(fico|score)",
    "ltv": r"(o|orig\w*)?(ltv|loantovalue)(ratio)?",
    "cltv": r"(o|orig\w*)?(cltv|combinedltv)(ratio)?",
    "dti": r"(orig\w*|back\w*)?(dti|debttoincome)(ratio)?",
    "interest_rate": r"(orig\w*|note|int|interest)(int)?(rate|rt)|rate|coupon",
    "loan_amount": r"(orig\w*|loan)(upb|amt|amount|bal\w*)|amount|upb",
    "term_months": r"(orig\w*|loan)?term",
    "state": r"(prop\w*)?(st|state)",
    "zip": r"(prop\w*)?(zip\w*|postalcode)",
    "purpose": r"(loan)?purp\w*",
    "occupancy": r"occ\w*",
    "documentation": r"doc\w*",
    "property_type": r"prop\w*type?",
}


def propose_map(grid: Grid) -> str | None:
    """TOML to be checked by the user, or None if the table does not look like loans."""
    header = max(grid.head, key=lambda row: len(_guessed_places(row)), default=None)
    if not header or len(columns := _guessed_places(header)) < 3:
        return None
    lines = [
        "[columns]",
        *(f"{ours} = {_quoted(header[place])}" for ours, place in columns.items()),
    ]
    hints = {
        "segment": "enterprise, fha, va, rural, pls or portfolio",
        "origination_date": "like 2007-10-01",
    }
    if absent := [name for name in REQUIRED[1:] if name not in columns]:
        lines += ["", "[constants]", *(f'{name} = "?"  # {hints[name]}' for name in absent)]
    for ours, place in columns.items():
        words = tuple(YES_NO) if FIELDS[ours].type == "BOOLEAN" else FIELDS[ours].values
        seen = sorted({row[place] for row in grid.head if row.line > header.line} - {""})
        if words and (codes := [code for code in seen if as_key(code) not in map(as_key, words)]):
            lines += ["", f"[values.{ours}]  # each one of: {', '.join(words)}"]
            lines += [f'{_quoted(code)} = "?"' for code in codes]
    return "\n".join(lines)


def _guessed_places(header: Row) -> dict[str, int]:
    place_of: dict[str, int] = {}
    for ours in FIELDS:
        for pattern in (as_key(ours), _NAMES.get(ours, as_key(ours))):
            places = (p for p, name in enumerate(header.names) if re.fullmatch(pattern, name))
            if free := [place for place in places if place not in place_of.values()]:
                place_of.setdefault(ours, free[0])
    return place_of


def _quoted(value: str) -> str:
    return json.dumps(value, ensure_ascii=not value.isprintable())
