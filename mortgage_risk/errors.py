"""The errors that are shown as a message, without a traceback."""

import difflib
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_ERRORS = 20


class MortgageRiskError(Exception):
    """A failure whose message says all that the user needs."""


class InputError(MortgageRiskError):
    """A file, setting or argument that the user can correct."""


class QueryError(InputError):
    """DuckDB refused a query on the published file."""

    def __init__(self, path: Path, refusal: str) -> None:
        super().__init__(path, refusal)
        self.path, self.refusal = path, refusal

    def __str__(self) -> str:
        return f"{self.path}: {self.refusal}"


class CheckError(MortgageRiskError):
    """A computed table broke its declaration, so nothing is published."""


class ConvergenceError(CheckError):
    """A model could not be fitted."""


class AssumptionWarning(UserWarning):
    """A file's loans may not be what they were read as, or a projection is in doubt."""

    def __init__(self, message: str) -> None:
        super().__init__(message)


def bad_line(file: str, line: int, cause: str) -> InputError:
    return InputError(f"{file}, line {line}: {cause}")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Point to the choice nearest to a misspelt word, or list them all."""
    known = list(choices)
    lowered = {choice.lower(): choice for choice in known}
    if nearest := difflib.get_close_matches(word.lower(), lowered, n=1):
        return f"Did you mean {lowered[nearest[0]]!r}?"
    return f"Expected one of: {', '.join(known)}."


def past_errors(
    work: Callable[[Item], Iterable[Result]], items: Iterable[Item]
) -> Iterator[Result]:
    """The results of each item. One error at the end names every input that is at fault."""
    messages: dict[str, None] = {}
    try:
        for item in items:
            try:
                yield from work(item)
            except InputError as error:
                messages[str(error)] = None
            if len(messages) == _MOST_ERRORS:
                raise InputError("There may be more faults than these.")
    except InputError as error:
        messages[str(error)] = None
    if messages:
        raise InputError("\n".join(messages))


@contextmanager
def write_errors_reported(path: Path, *wrappers: type[Exception]) -> Iterator[None]:
    """The error of a full disk names no file. `wrappers` are what a library raises in its place."""
    kinds: tuple[type[Exception], ...] = (OSError, *wrappers)
    try:
        yield
    except kinds as error:
        raise InputError(f"{path}: cannot be written: {_cause(error)}.") from None


@contextmanager
def temporary_errors_reported(*wrappers: type[Exception]) -> Iterator[None]:
    kinds: tuple[type[Exception], ...] = (OSError, *wrappers)
    try:
        yield
    except kinds as error:
        raise InputError(
            f"{tempfile.tempdir or 'TMPDIR'}: cannot hold a temporary file: {_cause(error)}. "
            "Make room there, or name another folder in TMPDIR."
        ) from None


def _cause(error: Exception) -> object:
    return getattr(error, "strerror", None) or error


@contextmanager
def disk_errors_reported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise InputError(f"{place}{error.strerror or error}. Nothing was published.") from None
