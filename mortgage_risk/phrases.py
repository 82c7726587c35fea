"""Small pieces of English that every layer's sentences share."""

from collections.abc import Iterable


def in_words(names: Iterable[str]) -> str:
    """The names as a list in a sentence: "A, B and C"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def capitalized(text: str) -> str:
    """The text with its first letter a capital, and the others as they are."""
    return text[:1].upper() + text[1:]
