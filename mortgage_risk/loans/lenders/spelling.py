"""The plain rules for a firm's name: which spellings are the same, and what type the name shows."""

import re
from functools import lru_cache

# What follows these is another name or a role, as in "Nationstar Mortgage LLC DBA Mr. Cooper".
_ASIDE = re.compile(
    r"(?<=.)(\(|\b(d/?b/?a|f/?k/?a|formerly|a division of|a subsidiary of|as subservicer)\b).*"
)
_LEGAL_FORM = re.compile(
    r"( (and|inc|incorporated|llc|llp|lp|ltd|limited|corp|corporation|co|company"
    r"|na|n a|national association|fsb|fa|ssb))+$"
)
_SMALL_WORDS = ("and", "of", "the", "for")
_CREDIT_UNION = re.compile(r"\b(credit union|fcu)\b(?! mortgage)|\bcu$")
_BANK = re.compile(
    r"(?<!mortgage )(?<!farm credit )bank\b|\bsavings (and loan|association)\b"
    r"|\b(fsb|ssb|national association)$"
)


def _words(name: str) -> str:
    """A name in lower case, without its asides and punctuation."""
    plain = _ASIDE.sub("", re.sub(r"[.'\u2019]", "", name.casefold()))
    return " ".join(re.findall(r"[^\W_]+", plain.replace("&", " and ")))


def _without_legal_form(name: str) -> str:
    return _LEGAL_FORM.sub("", _words(name)).removeprefix("the ")


@lru_cache(1 << 16)
def name_key(name: str) -> str:
    """What all the spellings of one name have in common."""
    return _without_legal_form(name).replace(" ", "") or name


def tidied(name: str) -> str:
    """One spelling for a name that no table lists. A code, such as L-17, stays as it is."""
    words = _without_legal_form(name).split()
    if not words or re.fullmatch(r"\S*\d\S*", name):
        return name
    return " ".join(
        [_capitalized(words[0]), *(w if w in _SMALL_WORDS else _capitalized(w) for w in words[1:])]
    )


def _capitalized(word: str) -> str:
    is_initials = re.fullmatch(r"[b-df-hj-np-tv-xz]+|usa?|f?cu", word)
    return word.upper() if is_initials else word.capitalize()


def type_by_name(name: str) -> str | None:
    """No name shows a nonbank, since a mortgage company may be a bank's subsidiary."""
    words = _words(name)
    if _CREDIT_UNION.search(words):
        return "credit_union"
    return "bank" if _BANK.search(words) else None
