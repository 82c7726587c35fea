"""Writes the library's log to stderr, as plain lines."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from mortgage_risk import progress

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # all but tab and newline


class _Lines(logging.Handler):
    write_above_bars: Callable[[str], None] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        line = printable(record.getMessage())
        if self.write_above_bars is None:
            click.echo(line, err=True)
        elif record.name != progress.log.name:
            self.write_above_bars(line)


_LINES = _Lines()


def show_messages() -> None:
    log = logging.getLogger("mortgage_risk")
    log.addHandler(_LINES)
    log.setLevel(logging.INFO)


@contextmanager
def messages_above_bars(write: Callable[[str], None]) -> Iterator[None]:
    """Send the log to `write`, without the lines that only say what the bars show."""
    _LINES.write_above_bars = write
    try:
        yield
    finally:
        _LINES.write_above_bars = None


def printable(text: str) -> str:
    """Return the text with its control characters spelled out, lest they command the terminal."""
    return _CONTROL_CHARACTER.sub(lambda found: f"\\x{ord(found[0]):02x}", text)
