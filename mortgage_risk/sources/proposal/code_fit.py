"""What the codes of a column mean, for the fields that take one of a few words, and for flags."""

import re
from dataclasses import replace
from functools import cache, lru_cache

import polars as pl

from mortgage_risk.files.cell_parsing import YES_NO, as_key
from mortgage_risk.files.dates import could_be_date, is_placeholder
from mortgage_risk.files.numbers import ALL_NINES, parse_numbers
from mortgage_risk.sources.proposal.code_spellings import (
    ADJUSTABLE,
    CODINGS,
    FEATURES,
    FIXED,
)
from mortgage_risk.sources.proposal.columns import NONE, UNKNOWN, ColumnFit, TapeColumn
from mortgage_risk.sources.tapes.refining_flags import REFINEMENTS

_NO_VALUE = r"^(none|not (available|provided|reported|known)|unk\w*|missing|u|x+)$"
# A 2/1 buydown is no 2/1 ARM.
_BUYDOWN = r"\b\d([/ ]\d)+ (temp\w* )?(buy ?down|bd)\b|\bbuy ?down( \d([/ ]\d)+\b)?"
_NEARLY_ALL, _MOST = 0.9, 0.6
_REMEMBERED = 1 << 14  # each text of a column is tried as each field

FLAGS = (
    *("interest_only", "negative_amortization", "balloon", "prepayment_penalty"),
    *("mortgage_insurance", "subprime", "relief_refinance", "defaulted_90", "defaulted_180"),
)


@lru_cache(_REMEMBERED)
def spaced(text: str) -> str:
    """`CashOutRefi`, `CASH-OUT_REFI` and `cash out refi` alike, with digits apart from letters."""
    answered = re.sub(r"(?i)^no( -|[,:]) ", "no/", text)  # "No - rental" denies no rental
    undotted = re.sub(r"(?<=\b[A-Za-z])\.", "", answered).replace("FmHA", "FMHA")
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])", " ", undotted)
    apart = re.sub(r"(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", apart)
    words = " ".join(re.findall(r"[a-z0-9/&]+", apart.lower()))
    return re.sub(_BUYDOWN, "", words).strip()


# The patterns are more than `re` itself remembers.
_compiled = cache(re.compile)


def says(pattern: str, words: str) -> bool:
    """Whether the words have a pattern that is not denied, as it is in `non IO`."""
    starts = (found.start() for found in _compiled(pattern).finditer(words))
    return any(not re.search(r"\b(no|non|not|without|w/o) ?$", words[:start]) for start in starts)


def coded_fit(name: str, column: TapeColumn, is_named: bool) -> ColumnFit | None:
    """Translate each code. Unless the column `is_named` as the field, its words must show it."""
    coding, texts = CODINGS[name], column.codes
    if not texts:
        return None
    if is_named and (answers := _answered(name, column)):
        return answers
    by_words = {text: meaning for text in texts if (meaning := meaning_by_words(name, text))}
    is_purchase_or_refinance = name == "purpose" and {"p", "r"} <= set(map(as_key, texts))
    has_words = bool(by_words) or is_purchase_or_refinance
    if not (is_named or has_words):
        return None
    codes = {text: by_words.get(text) or _guessed(name, text) for text in texts}
    told = column.share_of(by_words)
    understood = column.share_of(text for text in texts if codes[text] != UNKNOWN)
    is_varied = len(set(codes.values()) - {"", UNKNOWN}) > 1
    is_evident = told >= _NEARLY_ALL or (
        is_varied and (told >= _MOST or (has_words and understood >= _NEARLY_ALL))
    )
    # "30 Yr Fixed" is a conventional loan only beside "30 Yr FHA".
    is_other_field = name == "segment" and not by_words and is_product(column)
    if is_other_field or not (is_named or is_evident):
        return None
    guessed = [
        f"{text} is {meaning}"
        for text, meaning in codes.items()
        if text not in by_words and meaning not in ("", UNKNOWN) and as_key(text) != meaning
    ]
    # A column that is filled only for the unusual loans, as an ARM's index is.
    usual = coding.if_empty
    if usual and column.cells.has_nulls() and by_words and usual not in codes.values():
        codes[""] = usual
        guessed.append(f"an empty cell is {usual}")
    said = f"In {column}, {', '.join(guessed)}."
    return ColumnFit(codes, assumptions=(said,) if guessed else (), is_evident=is_evident)


def is_product(column: TapeColumn) -> bool:
    """Whether most of its cells name a kind of rate or a feature."""
    pattern = "|".join([ADJUSTABLE, FIXED, *FEATURES.values()])
    telling = [text for text in column.codes or () if re.search(pattern, spaced(text))]
    return column.share_of(telling) >= 0.5


def _answered(name: str, column: TapeColumn) -> ColumnFit | None:
    """A column such as "Is ARM" or "Owner Occ?", whose cells are yes, no or the field's words."""
    coding, named = CODINGS[name], meaning_by_words(name, column.title)
    asked = [coding.answers[word] for word in coding.answers.keys() & column.words]
    if named not in (None, UNKNOWN, coding.usual) and len(asked) < 2:
        asked = [(str(named), coding.usual)]
    elif named and not asked:
        asked = [pair for pair in coding.answers.values() if pair[0] == named]
    worded = {text: its for text in column.codes or () if (its := meaning_by_words(name, text))}
    others = [text for text in column.codes or () if text not in worded]
    if len(asked) != 1 or not (answers := _answers(replace(column, codes=others))):
        return None
    if worded and "yes" not in answers.codes.values():
        return None  # a lone N may be a code
    if_yes, if_no = asked[0]
    codes = {text: if_yes if answer == "yes" else if_no for text, answer in answers.codes.items()}
    said = f"In {column}, yes is {if_yes} and no is {if_no}."
    return ColumnFit(codes | worded, assumptions=(said, *answers.assumptions))


def likeliest(name: str, text: str) -> str:
    """What a code that cannot be placed is read as. Every loan needs a segment."""
    if name != "segment":
        return ""
    return "fha" if says(r"gnma|ginnie|\bgov", spaced(text)) else CODINGS[name].usual


@lru_cache(_REMEMBERED)
def meaning_by_words(name: str, text: str) -> str | None:
    words = spaced(text)
    if name == "rate_type" and says(FIXED, words) and not says("arm|adj|hybrid|var", words):
        return UNKNOWN if says(ADJUSTABLE, words) else "fixed"  # "30 Yr Fixed 2/1" may be either
    patterns = CODINGS[name].patterns
    return next((ours for pattern, ours in patterns.items() if says(pattern, words)), None)


@cache
def _short_spellings(name: str) -> dict[str, str]:
    return {word: ours for ours, words in CODINGS[name].short.items() for word in words.split()}


@lru_cache(_REMEMBERED)
def _guessed(name: str, text: str) -> str:
    key, spellings = as_key(text), _short_spellings(name)
    if key in spellings:
        return spellings[key]
    for pattern, ours in {_NO_VALUE: "", **CODINGS[name].guesses}.items():
        if says(pattern, spaced(text)):
            return ours
    if not re.fullmatch("[a-z]{3,12}", key):
        return UNKNOWN
    # "CNDO" and "MANU" each have the letters of only one meaning's word, in their order.
    meanings = {ours for word, ours in spellings.items() if _abbreviates(key, word)}
    return meanings.pop() if len(meanings) == 1 else UNKNOWN


def _abbreviates(letters: str, word: str) -> bool:
    rest = iter(word)
    return word.startswith(letters[0]) and all(letter in rest for letter in letters)


def refinement_fit(name: str, column: TapeColumn) -> ColumnFit | None:
    """A second column that tells which refinances took cash out, or which loans were sold."""
    refined, _, exact = REFINEMENTS[name]
    meant = {text: meaning_by_words(refined, text) == exact for text in column.codes or ()}
    if any(meant.values()):
        return ColumnFit({text: "yes" if is_meant else "no" for text, is_meant in meant.items()})
    return _answers(column) if "cashout" in column.words else None


def flag_fit(column: TapeColumn) -> ColumnFit | None:
    """A column of yes and no, or of a feature's length or size, in which 0 is no."""
    if answers := _answers(column):
        return answers
    if not column.codes:
        return None
    codes = flags_of(column.codes)
    is_small_code = all(re.fullmatch(r"[1-9]", text) for text in codes) and "2" in codes
    if is_small_code and not column.words & {"term", "years", "period"}:
        return ColumnFit(
            dict.fromkeys(codes, UNKNOWN)
        )  # 1 and 2 may be yes and no, in either order
    return _with_blanks(column, codes)


def flags_of(texts: list[str]) -> dict[str, str]:
    """What each answer, length, size or date says of whether a loan has a feature."""
    if set(texts) == {"0", "-1"}:  # as Access writes them
        return {"0": "no", "-1": "yes"}
    sizes = parse_numbers(pl.Series(texts, dtype=pl.String), large=False)
    return {text: _flag_of(text, size) for text, size in zip(texts, sizes, strict=True)}


def _flag_of(text: str, size: float | None) -> str:
    if is_placeholder(text):
        return "no"
    if size is not None:
        return "" if re.fullmatch(ALL_NINES, text) else "yes" if size > 0 else "no"
    if could_be_date(text) or YES_NO.get(as_key(text)):
        return "yes"
    if re.search(r"^(no|not|none?|n|false)\b", spaced(text)):
        return "no"
    return "yes" if re.search(r"^(yes|y|hard|soft|[1-9]\d*)\b", spaced(text)) else UNKNOWN


def _answers(column: TapeColumn) -> ColumnFit | None:
    answers = {**YES_NO, "x": True, "-1": True, NONE: False}
    if not column.codes or any(as_key(text) not in answers for text in column.codes):
        return None
    codes = {text: "yes" if answers[as_key(text)] else "no" for text in column.codes}
    return _with_blanks(column, codes)


def _with_blanks(column: TapeColumn, codes: dict[str, str]) -> ColumnFit:
    if "no" in codes.values() or not column.cells.has_nulls():
        return ColumnFit(codes)
    return ColumnFit(codes | {"": "no"}, assumptions=(f"An empty cell in {column} means no.",))
