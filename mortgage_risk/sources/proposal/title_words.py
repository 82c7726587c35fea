"""Splits a column's title into plain words: `OrigLoanAmt` and `ORIGLNAMT` give the same three."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache

from mortgage_risk.sources.proposal.title_spellings import SPELLINGS

_MEANINGS = {
    spelling: tuple(phrase.split())
    for phrase, spellings in SPELLINGS.items()
    for spelling in (*spellings.split(), *([phrase] if " " not in phrase else []))
}
_FILLERS = {"of", "at", "on", "the", "in", "to", "as", "end", "usd", "s", "or", "for", "avg"}
_LONGEST_TITLE = 120
_PAIRED_LETTERS = ({"o": "original", "c": "current"}, {"borrower": "back", "f": "front"})
# These are part of no other word, so they count wherever they stand.
_MARKS = re.compile("fico|hcltv|cltv|ltv|dti|score|zip|purp")

KNOWN_WORDS = frozenset(word for words in _MEANINGS.values() for word in words)


def words_of_each(titles: Sequence[str]) -> list[frozenset[str]]:
    """The words of a header's titles, in the light of one another."""
    # A database may start every name with its type or its table: strLoanNo, curAmount, LNRATE.
    typed = [
        re.sub("^(str|txt|int|lng|dbl|dec|num|cur|dtm|dt|bln|mem)(?=[A-Z])", "", t) for t in titles
    ]
    if sum(new != old for new, old in zip(typed, titles, strict=True)) > 0.8 * len(titles):
        titles = typed
    if len(titles) > 5 and len({title[:2] for title in titles}) == 1 and "".join(titles).isalnum():
        titles = [f"{title[:2]} {title[2:]}" for title in titles]
    return _with_letters_told(_without_shared_affixes([words_of(title) for title in titles]))


@lru_cache(1 << 14)
def words_of(title: str) -> frozenset[str]:
    """The words of a title. One that is not among `KNOWN_WORDS` stays as it was written."""
    spaced = title[:_LONGEST_TITLE].replace("#", " number ").replace("%", " percent ")
    pieces = [piece.lower() for piece in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", spaced)]
    words: list[str] = []
    while pieces:
        # The longest run of pieces that spells one word: "Loan-To-Value", "Co-Borrower".
        run = next((n for n in range(len(pieces), 1, -1) if "".join(pieces[:n]) in _MEANINGS), 1)
        spelling, pieces = "".join(pieces[:run]), pieces[run:]
        if spelling not in _FILLERS:
            words += _unglued(spelling) or _shortened(spelling) or _around_mark(spelling)
    return frozenset(words)


@cache
def _unglued(letters: str) -> tuple[str, ...] | None:
    """The words of `origloanamt`, longest first, or None if a part of it is no known spelling."""
    if letters in _MEANINGS:
        return _MEANINGS[letters]
    for cut in range(len(letters) - 2, 1, -1):
        if letters[:cut] in _MEANINGS and (rest := _unglued(letters[cut:])):
            return _MEANINGS[letters[:cut]] + rest
    return None


@cache
def _shortened(letters: str) -> tuple[str, ...] | None:
    """The word that `ocpncy` or `purp` is short for, if there is only one."""
    if len(letters) < 4:
        return None
    undoubled = _single(letters)
    meanings = {
        words
        for spelling, words in _MEANINGS.items()
        if len(words) == 1
        and (spelling.startswith(letters) or _consonants(spelling).startswith(undoubled))
    }
    return meanings.pop() if len(meanings) == 1 else None


@cache
def _consonants(word: str) -> str:
    return _single(word[0] + re.sub("[aeiou]", "", word[1:]))


def _single(letters: str) -> str:
    return re.sub(r"(.)\1", r"\1", letters)


def _around_mark(letters: str) -> tuple[str, ...]:
    """`ofico` is `o` and `fico`. Letters with no such mark in them stay as they are."""
    if not (mark := _MARKS.search(letters)):
        return (letters,)
    parts = filter(None, (letters[: mark.start()], mark[0], letters[mark.end() :]))
    return tuple(word for part in parts for word in _unglued(part) or (part,))


def _without_shared_affixes(titles: Sequence[frozenset[str]]) -> list[frozenset[str]]:
    """A strange word that many titles have, such as a table's name, tells none of them apart."""
    counts = Counter(word for words in titles for word in words - KNOWN_WORDS)
    shared = {word for word, count in counts.items() if count >= max(3, len(titles) / 4)}
    return [words - shared for words in titles]


def _with_letters_told(titles: Sequence[frozenset[str]]) -> list[frozenset[str]]:
    """Beside `LTV_O`, `LTV_C` is the current one. Beside `DTI_F`, `DTI_B` is the back-end one."""
    told: dict[frozenset[str], frozenset[str]] = {}
    for pair in _PAIRED_LETTERS:
        for words in titles:
            stem = words.difference(pair)
            if all(stem | {letter} in titles for letter in pair):
                told |= {stem | {letter}: stem | {word} for letter, word in pair.items()}
    return [told.get(words, words) - {"o"} for words in titles]
