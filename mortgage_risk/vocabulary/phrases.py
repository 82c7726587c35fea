"""Small pieces of English that every layer's sentences share."""

import re
from collections.abc import Iterable

from mortgage_risk.vocabulary.quarters import year_spans


def in_words(names: Iterable[str], conjunction: str = "and") -> str:
    """The names as a list in a sentence: "A, B and C"."""
    *others, last = names
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def years_in_words(years: Iterable[int]) -> str:
    """Such as 1999-2002, 2004-07 and 2010."""
    return in_words(re.sub(r"\b(\d\d)(\d\d)-\1", r"\1\2-", year_spans(years)).split(", "))


def capitalized(text: str) -> str:
    """The text with its first letter a capital, and the others as they are."""
    return text[:1].upper() + text[1:]
