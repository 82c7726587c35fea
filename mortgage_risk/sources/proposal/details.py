"""Finds the columns that say who borrowed and who lent. One that is in doubt is left out."""

import re
from collections.abc import Collection, Sequence

from mortgage_risk.sources.header_matching import abbreviated
from mortgage_risk.sources.loan_details import is_understood
from mortgage_risk.sources.proposal.columns import TapeColumn

# Patterns for whole titles, as `abbreviated` gives them, the surest first.
_TITLES = {
    "first_time_buyer": ["(is)?((first|1st)time(home)?(buyer|owner)|fthb|ftb)(yn)?|first"],
    "borrowers": ["(num|no|cnt|total)(of)?(borrowers?|borrs?|bo)|(borrowers?|borr)(count|cnt)"],
    "lender": [
        "(originating|orig)?lender(name)?",
        "originator(name|company)?",
        "(loan)?seller(name)?",
    ],
    "lender_type": ["(lender|seller|originator|institution)type"],
    "servicer": ["(cur|primary)?servicer(name)?"],
    "mortgage_insurance_percent": ["(primary)?p?mi((coverage|cov|cvg)(pct|level)?|pct)"],
}
_MOST_ODD = 0.1  # the share of its filled cells that may not be understood


def detail_titles(table: Sequence[TapeColumn], taken: Collection[str]) -> dict[str, str]:
    """The title of each detail's column. Those that are `taken` are read as something else."""
    titles: dict[str, str] = {}
    for name, patterns in _TITLES.items():
        # A column of coverage also shows which loans are insured.
        free = [c for c in table if c.title not in taken or name == "mortgage_insurance_percent"]
        for pattern in patterns:
            named = (
                c
                for c in free
                if re.fullmatch(
                    pattern, abbreviated(c.title.replace("%", "pct").replace("#", "num"))
                )
            )
            fitting = [column.title for column in named if _fits(name, column)]
            if fitting:
                titles |= {name: fitting[0]} if len(fitting) == 1 else {}
                break
    return titles


def _fits(name: str, column: TapeColumn) -> bool:
    if name in ("lender", "servicer"):
        return not column.is_empty
    odd = [text for text in column.filled.unique() if not is_understood(name, text)]
    if name == "mortgage_insurance_percent" and odd:
        return False  # fractions would leave only the zeros
    return not column.is_empty and column.share_of(odd) <= _MOST_ODD
