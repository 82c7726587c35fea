"""Runs the command on a pseudo-terminal, and shows what a person would see there."""

import os
import pty
import select
import subprocess
import sys
import termios
import time
from contextlib import contextmanager, suppress

import pyte

_PATIENCE_SECONDS = 300  # only so that a command that hangs ends its test
_ROWS = 200  # so that nothing scrolls away
_OVERRIDES = ("COLUMNS", "LINES", "NO_COLOR")


class Terminal:
    def __init__(self, process, reader, columns):
        self.process, self._reader = process, reader
        self.screen = pyte.Screen(columns, _ROWS)
        self._stream = pyte.ByteStream(self.screen)
        self.received = b""
        self._deadline = time.monotonic() + _PATIENCE_SECONDS

    @property
    def lines(self):
        shown = (self.screen.buffer[row] for row in sorted(self.screen.buffer))
        columns = range(self.screen.columns)
        lines = ("".join(cells[column].data for column in columns).rstrip() for cells in shown)
        return [line for line in lines if line]

    def frames(self):
        """The screen's lines each time that more has come, until the command ends."""
        while data := self._read():
            self.received += data
            self._stream.feed(data)
            yield self.lines

    def wait_for(self, *texts):
        """Until they stand in one line."""
        for lines in self.frames():
            if any(all(text in line for text in texts) for line in lines):
                return
        raise AssertionError(f"{texts} never showed. The screen ended as {self.lines}")

    def finish(self):
        for _ in self.frames():
            pass
        return self.process.wait()

    def _read(self):
        left = self._deadline - time.monotonic()
        if left <= 0 or not select.select([self._reader], [], [], left)[0]:
            raise AssertionError(f"The command hangs, showing {self.lines}")
        with suppress(OSError):  # which is how Linux says that the other end is closed
            return os.read(self._reader, 1 << 16)
        return b""


@contextmanager
def on_terminal(*args, columns=80, **environment):
    """Only stderr goes to the terminal. The process's `stdout` is a pipe."""
    reader, writer = pty.openpty()
    termios.tcsetwinsize(writer, (_ROWS, columns))
    inherited = {name: value for name, value in os.environ.items() if name not in _OVERRIDES}
    with subprocess.Popen(
        [sys.executable, "-m", "mortgage_risk", *map(str, args)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=writer,
        env=inherited | {"TERM": "xterm-256color", "PYTHONUTF8": "1"} | environment,
    ) as process:
        os.close(writer)
        try:
            yield Terminal(process, reader, columns)
        finally:
            process.kill()
            os.close(reader)
