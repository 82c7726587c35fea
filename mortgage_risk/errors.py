"""The errors that are shown as a message, without a traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class MortgageRiskError(Exception):
    """A failure whose message says all that the user needs."""


class InputError(MortgageRiskError):
    """A file, setting or argument that the user can correct."""


class CheckError(MortgageRiskError):
    """A computed table broke its declaration, so nothing is published."""


class ConvergenceError(CheckError):
    """A model could not be fitted."""


def bad_line(file: str, line: int, cause: str) -> InputError:
    return InputError(f"{file}, line {line}: {cause}")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Point to the choice nearest to a misspelt word, or list them all."""
    known = list(choices)
    lowered = {choice.lower(): choice for choice in known}
    if nearest := difflib.get_close_matches(word.lower(), lowered, n=1):
        return f"Did you mean {lowered[nearest[0]]!r}?"
    return f"Expected one of: {', '.join(known)}."


@contextmanager
def disk_errors_reported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise InputError(f"{place}{error.strerror or error}. Nothing was published.") from None
