"""Reads a loan's features out of a description, such as `5/1 ARM IO` or `2-4 Units`."""

import re
from collections.abc import Callable

from mortgage_risk.sources.proposal.code_fit import says, spaced
from mortgage_risk.sources.proposal.code_spellings import ADJUSTABLE, FEATURES
from mortgage_risk.sources.proposal.columns import ColumnFit, TapeColumn

_JUNIOR = r"\b(2 nd|second|junior)\b(?! home)|\bhelo(c|an)\b|home equity"
_USUAL_TERM = "360"
_NUMBER_WORDS = {"two": 2, "duplex": 2, "three": 3, "triplex": 3, "four": 4, "fourplex": 4}


def described_fit(name: str, column: TapeColumn) -> ColumnFit | None:
    """One field as the descriptions give it, or None if none of them speaks of it."""
    words = {text: spaced(text) for text in column.codes or ()}
    if name in FEATURES:
        has = {text: says(FEATURES[name], its) for text, its in words.items()}
        codes = {text: "yes" if has_it else "no" for text, has_it in has.items()}
        if column.cells.has_nulls():
            codes[""] = "no"
        return ColumnFit(codes) if any(has.values()) else None
    if name == "lien":
        liens = {text: "junior" if says(_JUNIOR, its) else "first" for text, its in words.items()}
        return ColumnFit(liens) if "junior" in liens.values() else None
    stated = {text: _READERS[name](its) for text, its in words.items()}
    if not any(stated.values()):
        return None
    otherwise = {"term_months": _USUAL_TERM, "units": "1"}.get(name, "")
    codes = {text: str(number or otherwise) for text, number in stated.items()}
    if name == "term_months" and (silent := [text for text in stated if not stated[text]]):
        return ColumnFit(
            codes, assumptions=(f"In {column}, the term of {', '.join(silent)} is 360.",)
        )
    if name == "units":
        return ColumnFit(
            codes, assumptions=(f"{column} gives the units. A range counts as its least.",)
        )
    return ColumnFit(codes)


def _fixed_months(words: str) -> int | None:
    if not says(ADJUSTABLE, words) or not re.search("arm|adj|hybrid|/", words):
        return None  # "6 Mo LIBOR" is an index
    if months := re.search(r"\b(\d+) (mo|month)s?\b", words.partition("/")[0]):
        return int(months[1])
    words = re.sub(r"\b\d/\d/\d\b", "", words)  # its caps
    hybrid = re.search(r"\b(\d+)(?: yr?)?[/ ](1|3|5|6|25|27|28)\b", words)
    if months := re.search(r"\barm (12|24|60|84|120)$", words):
        return int(months[1])
    hybrid = hybrid or re.search(r"\b(10|[1-7])(1|6|27|28)\b", words)  # ARM71
    years = hybrid or re.search(r"\b(\d|10) (?:yr|year)|\barm (\d|10)$", words)
    return 12 * int(years[1] or years[2]) if years else None


def _term_months(words: str) -> int | None:
    words = re.sub(r"\d+/\d+|\d+ (yr |year )?i/?o\b|\bi/?o \d+", "", words)
    if months := re.search(r"\b(120|180|240|300|360|480)\b", words):
        return int(months[1])
    years = re.search(r"\b(15|20|25|30|40)\b", words)
    years = years or (None if re.search(ADJUSTABLE, words) else re.search(r"\b(10)\b", words))
    return 12 * int(years[1]) if years else None


def _units(words: str) -> int | None:
    if count := re.search(r"(?<![1] )\b([2-4])( (to )?4)?( unit| fam| plex| f$|$)", words):
        return int(count[1])
    return next((count for word, count in _NUMBER_WORDS.items() if word in words.split()), None)


_READERS: dict[str, Callable[[str], int | None]] = {
    "fixed_period_months": _fixed_months,
    "term_months": _term_months,
    "units": _units,
}
PRODUCT_FIELDS = (*FEATURES, "fixed_period_months", "term_months", "lien")
